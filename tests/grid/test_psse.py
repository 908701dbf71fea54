"""The RAW reader, against the formulas of the format applied by hand."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx

from dispatch.errors import InputError
from dispatch.grid.load import read_grid
from dispatch.grid.psse import sections, tables
from dispatch.limits import MAX_BUSES
from tests.grid.raw import BUSES, generator, line, raw_grid, raw_text, three_windings, two_terminal

VERSIONS = [32, 33, 34, 35]
Z_PU = 0.004 + 0.08j


def two_port(grid, name):
    branches = grid.network.branches
    k = branches.name.index(name)
    return [branches.y_ff_pu[k], branches.y_ft_pu[k], branches.y_tf_pu[k], branches.y_tt_pu[k]]


def says(grid, *words):
    return any(all(word in note for word in words) for note in grid.notes)


@pytest.mark.parametrize("version", VERSIONS)
def test_each_version_gives_the_same_grid(version):
    switched = "3,'1'," if version == 35 else "3,"
    switched += f"1,0,1,1.05,0.95,0,{'0,' * (version == 35)}100,'',12,{'1,' * (version == 35)}3,6"
    grid = raw_grid(
        version,
        load="3,'1',1,1,1,100,20,0,0,2,-4,1,1\n2,'off',0,1,1,99,9,0,0,0,0,1,1",
        shunt="2,'1',1,1,-30",
        generator="\n".join(generator(version, *each) for each in [(1, "1"), (2, "A", 0), (2, "B")]),
        branch="\n".join(
            [
                line(version, 1, 2, status=0),
                line(version, 1, -2, "0.004,0.08,0.06", shunts="0.001,0.01,0,-0.02"),
                line(version, 2, 3),
            ]
        ),
        switched_shunt=switched,
    )
    buses, generators = grid.network.buses, grid.network.generators
    assert grid.bus_names == {1: "NORTH, A/B", 2: "Südhafen", 3: "WORKS"}
    assert grid.origin.generator_names == ("NORTH, A/B G1", "Südhafen GB")
    assert (buses.demand_mw + 1j * buses.demand_mvar).tolist() == [0, 0, 100 + 20j]
    assert buses.shunt_pu == approx([0, 0.01 - 0.3j, 0.02 + 0.08j])
    assert (buses.vm_min_pu[0], buses.vm_max_pu[0]) == ((0.93, 1.08) if version > 32 else (0.9, 1.1))
    assert says(grid, "voltage limits are assumed") == (version == 32)
    limits = [generators.p_min_mw, generators.p_max_mw, generators.q_min_mvar, generators.q_max_mvar]
    assert np.transpose(limits).tolist() == [[10, 200, -70, 90]] * 2
    assert grid.network.branches.rating_mva == approx([150, 150])
    assert two_port(grid, "1-2#2") == approx(
        [1 / Z_PU + 0.001 + 0.04j, -1 / Z_PU, -1 / Z_PU, 1 / Z_PU + 0.01j]
    )
    assert says(
        grid, "Out of service", "load 'off' at bus 2 (Südhafen)", "generator Südhafen GA", "branch 1-2"
    )
    assert says(grid, "holds no solved state")


# One transformer of 250 MVA, with turns of 1.05 and 0.98 of the buses' voltages, under each of the codes.
@pytest.mark.parametrize(
    ("codes", "magnetising", "impedance", "first", "second"),
    [
        ("1,1,1", "0.003,-0.004", "0.004,0.08,250", "1.05,0", "0.98,0"),
        ("2,1,1", "0.003,-0.004", "0.004,0.08,250", "231,0", "107.8,0"),
        ("3,1,1", "0.003,-0.004", "0.004,0.08,250", "1.05,0", f"{107.8 / 115},115"),
        ("1,2,1", "0.003,-0.004", "0.01,0.2,250", "1.05,0", "0.98,0"),
        ("1,3,2", "300000,0.002", f"2500000,{abs(0.01 + 0.2j)},250", "1.05,220", "0.98,110"),
    ],
)
def test_transformer_codes(codes, magnetising, impedance, first, second):
    record = f"2,3,0,'T',{codes},{magnetising},2,'',1\n{impedance}\n{first},30,240\n{second}"
    grid = raw_grid(branch=line(33, 1, 2), transformer=record)
    t1, t2, y = cmath.rect(1.05, math.radians(30)), 0.98, 1 / Z_PU
    expected = [y / 1.05**2 + 0.003 - 0.004j, -y / (t1.conjugate() * t2), -y / (t1 * t2), y / t2**2]
    assert two_port(grid, "2-3") == approx(expected, rel=1e-9)
    assert grid.network.branches.rating_mva[-1] == approx(240)


@pytest.mark.parametrize(
    ("version", "winding", "table"),
    [
        (33, "240,0,0,0,0,1.1,0.9,1.1,0.9,33,7", "7,0.9,0.8,1.1,1.2"),
        (35, "240" + ",0" * 11 + ",0,0,0,1.1,0.9,1.1,0.9,33,7", "7,0.9,0.8,0,1.1,1.2,0,0,0,0"),
    ],
)
def test_an_impedance_follows_its_correction_table(version, winding, table):
    record = f"2,3,0,'T',1,1,1,0,0,2,'',1\n0.004,0.08,100\n1.05,0,0,{winding}\n1,0"
    grid = raw_grid(version, branch=line(version, 1, 2), transformer=record, correction=table)
    assert two_port(grid, "2-3")[3] == approx(1 / (1.1 * Z_PU))


def test_three_windings_are_kept_and_go_out_together():
    grid = raw_grid(transformer=three_windings())
    assert grid.network.buses.number.tolist() == [1, 2, 3, -1]
    names = ["1-2-3:hv", "1-2-3:mv", "1-2-3:lv"]
    turns = [1.05, 1, cmath.rect(0.95, math.radians(-30))]
    for name, z, t, magnetising in zip(names, [0.1j, 0.2j, 0.3j], turns, [0.003 - 0.004j, 0, 0], strict=True):
        expected = [1 / z / abs(t) ** 2 + magnetising, -1 / z / np.conj(t), -1 / z / t, 1 / z]
        assert two_port(grid, name) == approx(expected)
    assert grid.network.branches.rating_mva[2:] == approx([300, 200, 100])
    assert grid.without(["1-2-3:mv"]).network.branches.name == ("1-2", "2-3")
    with pytest.raises(KeyError):
        grid.bus_position(4)  # the star point is no bus of the user's


@pytest.mark.parametrize(("status", "kept"), [(0, ""), (2, "hv lv"), (3, "hv mv"), (4, "mv lv")])
def test_a_winding_out_of_service(status, kept):
    grid = raw_grid(transformer=three_windings(status))
    assert [name[-2:] for name in grid.network.branches.name[2:]] == kept.split()
    assert says(grid, "Out of service", "transformer 1-2-3")


def test_a_switch_or_a_line_of_no_impedance_makes_one_bus():
    switch = "1,2,'1',0.0001" + ",0" * 12 + ",1,1,1,2,''"
    for grid in (
        raw_grid(34, branch=line(34, 2, 3), switch=switch),
        raw_grid(branch=f"{line(33, 1, 2, '0,0,0')}\n{line(33, 2, 3)}"),
    ):
        assert grid.network.buses.number.tolist() == [1, 3]
        assert grid.bus_position(2) == 0
        assert says(grid, "no impedance", "branch 1-2")


@pytest.mark.parametrize("setting", ["1,10,201.6", "1,10,-200", "2,10,400"])
def test_a_line_commutated_dc_line(setting):
    """400 A through 10 ohms: 504 kV and 201.6 MW at the rectifier, 500 kV and 200 MW at the inverter."""
    lines = raw_grid(two_terminal=two_terminal(setting)).network.dc_lines
    assert lines.name == ("DC 1-3",)
    assert (lines.p_min_mw[0], lines.p_max_mw[0], lines.loss_share[0]) == approx((0, 201.6, 1.6 / 201.6))
    no_load_kv = 4 * 3 * math.sqrt(2) / math.pi * 110
    drawn_mvar = [0.4 * math.sqrt(no_load_kv**2 - kv**2) for kv in (504, 500)]
    assert [-lines.q_from_max_mvar[0], -lines.q_to_min_mvar[0]] == approx(drawn_mvar)


def test_a_voltage_source_dc_line():
    """The setter takes 49 MW and loses 1 MW: 0.25 kA from 200 kV, as the line has no resistance."""
    ends = "1,1,1,200,1,500,0,0,120,0,1,60,-50,0,100\n3,2,1,49,1,0,4,0,130,0,1,200,-40,0,100"
    lines = raw_grid(vsc=f"'CABLE',1,0\n{ends}").network.dc_lines
    assert (lines.p_min_mw[0], lines.p_max_mw[0], lines.fixed_loss_mw[0]) == approx((-120, 120, 0.5))
    assert lines.loss_share[0] == approx(1 / 50.5)
    assert (lines.q_from_min_mvar[0], lines.q_to_max_mvar[0]) == (-50, 130)


@pytest.mark.parametrize(
    ("version", "given", "words"),
    [
        (33, {"two_terminal": two_terminal("0,10,200")}, ["Out of service", "DC line POLE"]),
        (33, {"induction": "3,'M',0"}, ["Out of service", "induction machine 'M'"]),
        (33, {"facts": "'SVC',3,0,1,0,0,1,50"}, ["reactive power alone", "SVC"]),
        (33, {"area": "1,0,120,10,'COAST'"}, ["interchange is not held", "COAST"]),
        (33, {"multi_section": "1,3,'&1',1,2"}, ["multi-section line 1-3"]),
        (33, {"load": "3,'1',1,1,1,9,2,0,0,0,0,1,0"}, ["not scalable", "bus 3 (WORKS)"]),
        (34, {"load": "3,'1',1,1,1,9,2,0,0,0,0,1,1,0,4,0,1"}, ["Distributed generation", "bus 3"]),
        (33, {"generator": "1,'1'"}, ["look unset", "NORTH, A/B G1"]),
        (33, {"generator": generator(33, 3, "1")}, ["load bus", "WORKS G1"]),
        (33, {"generator": generator(33, 1, "W", more=",1,1,0,1,0,1,0,1,2,0.9")}, ["power factor", "GW"]),
        (33, {}, ["outside the file's own limits", "Südhafen GB (0.0 MW, limits 10 to 200)"]),
        (33, {"bus": BUSES + "\n4,'OLD',110,4"}, ["Out of service", "bus 4 (OLD)"]),
    ],
)
def test_what_is_simplified_is_noted_by_name(version, given, words):
    assert says(raw_grid(version, **given), *words)


SPLIT_STATION = """\
1,'YARD',0,0,0.1
1,'A',2,1
2,'B',2,1
0
1,2,'1','COUPLER',2,0,1,0.0001
0
2,1,'B',1,'1'
2,1,'L','1'
2,2,'B',3,'1'
2,2,'M','B'
0"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1" + raw_text(branch=line(33, 1, 9))[1:], "change case .* save the whole case"),
        (raw_text(induction="3,'M',1"), "induction machine 'M' at bus 3"),
        (raw_text(facts="'UPFC',2,3,1"), "FACTS device 'UPFC'"),
        (raw_text(gne="'BOX','MODEL',1,3,0,0,0"), "GNE device 'BOX'"),
        (raw_text(multi_terminal="'RING',1,0,0,1\n1,2"), "'RING': DC grids"),
        (raw_text(two_terminal=two_terminal(end="9")), "'POLE': series capacitors"),
        (raw_text(35, substation=SPLIT_STATION), r"split bus 2 \(Südhafen\)"),
        (raw_text(branch=line(33, 1, 9)), "line 14: this branch is at bus 9, which is not"),
        (raw_text(branch=line(33, 1, 2)), r"island of bus 3 \(WORKS\).*no slack"),
        (raw_text(bus=f"{BUSES}\n2,'AGAIN',220,1"), "line 7: bus 2 is listed twice"),
        (raw_text(branch=line(33, 1, 2, "0,O.05,0")), "line 14: field 5, 'O.05', is not a number"),
        (raw_text(transformer="2,3,0,'T'\n0,0.1\n1,0"), "transformer record is cut short"),
        (raw_text().partition("2,3,'1'")[0], "is cut short"),
        (raw_text().replace(", 33,", ", 30,"), "version 30. Save the case as RAW version 32 to 35"),
        ("name,bus\nMill,1", "not a PSS/E RAW file"),
    ],
    ids=lambda value: "" if "\n" in value else value[:30],
)
def test_what_is_not_modelled_or_is_wrong_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=f"^ours.raw.*{message}"):
        read_grid("ours.raw", text.encode())


def test_the_size_limits_come_before_the_library(monkeypatch):
    monkeypatch.delattr(tables, "parsed")
    with pytest.raises(InputError, match=f"line {MAX_BUSES + 4}: there are more bus records than the limit"):
        raw_grid(bus="\n".join(f"{k},'',110" for k in range(1, 2 * MAX_BUSES)))
    monkeypatch.setattr(sections, "MAX_BRANCHES", 2)
    with pytest.raises(InputError, match="more branches and transformers than the limit of 2"):
        raw_grid(transformer=three_windings())


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("'", '"').encode(),
        lambda text: text.replace(",", " ").replace("NORTH  A", "NORTH, A").encode(),
        lambda text: text.replace("\n0\n", "\n 0 / END\n\n@! a heading\n").removesuffix("Q\n").encode(),
    ],
)
def test_however_it_is_saved(save):
    text = raw_text(transformer=three_windings())
    plain, other = (read_grid("OURS.RAW", content) for content in (text.encode(), save(text)))
    assert (other.bus_names, other.notes) == (plain.bus_names, plain.notes)
    assert other.network.branches.y_ft_pu.tolist() == plain.network.branches.y_ft_pu.tolist()


@pytest.mark.parametrize(
    ("codes", "written", "omitted"),
    [
        ("1,1,1", "0,0.1,100\n1,0,0,100\n1,0", ",0.1,100\n1,0,0,100\n1,0"),
        ("1,1,1", "0,0.1,100\n1,0,0,100\n1,0", "0,0.1\n ,,,100\n,0"),
        ("2,1,1", "0,0.1,100\n220,0,0,100\n110,0", "0,0.1,100\n,0,0,100\n,0"),
    ],
)
def test_an_omitted_first_field_takes_its_default(codes, written, omitted):
    for rest in (written, omitted):
        text = raw_text(branch=line(33, 1, 2), transformer=f"2,3,0,'T',{codes},0,0,2,'',1\n{rest}")
        grid = read_grid("ours.raw", text.replace("0, 100.0, 33", ", , 33").encode())
        assert two_port(grid, "2-3") == approx([-10j, 10j, 10j, -10j])
        assert (grid.network.base_mva, grid.network.branches.rating_mva[-1]) == approx((100, 100))


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("'O''NEIL'", "O'NEIL"),
        ("'O'NEIL'", "O'NEIL"),
        ('"O\'NEIL"', "O'NEIL"),
        ("'KINGS'' 2'''", "KINGS' 2'"),
    ],
)
def test_an_apostrophe_in_a_name(written, name):
    grid = raw_grid(bus=BUSES.replace("'WORKS'", written))
    assert (grid.bus_names[3], grid.network.buses.demand_mw[2]) == (name, 100)


def test_a_load_of_constant_current_is_taken_at_nominal_voltage():
    """At 0.9 pu its 50 MW are 45, which cross 0.1 pu from 1 pu at an angle of asin(0.05)."""
    angle = math.asin(0.05)
    sent_mvar, received_mvar = 1000 * (1 - 0.9 * math.cos(angle)), 900 * (math.cos(angle) - 0.9)
    grid = raw_grid(
        bus=f"1,'A',220,3,1,1,1,1,0\n3,'B',220,1,1,1,1,0.9,{-math.degrees(angle)}",
        load=f"3,'1',1,1,1,0,{received_mvar - 9},50,10",
        generator=f"1,'1',45,{sent_mvar}",
        branch=line(33, 1, 3, "0,0.1,0"),
    )
    assert grid.load_mva[1] == approx(50 + 1j * (received_mvar + 1))
    assert says(grid, "constant current", "load '1' at bus 3")
    assert says(grid, "within 0.001 MW and 0.001 Mvar")


@pytest.mark.parametrize("version", [33, 35])
def test_an_infeed_machine_keeps_its_saved_q(version):
    infeed = generator(version, 1, "W", more=",1,1,0,1,0,1,0,1,4,0.9").replace(",0,0,90,", ",20,7,90,")
    generators = raw_grid(version, generator=infeed).network.generators
    assert (generators.q_min_mvar[0], generators.q_max_mvar[0]) == (7, 7)


@pytest.mark.parametrize(("units", "named"), [("0, 0", ""), ("0, 1", "1-2"), ("1, 0", "1-2-3")])
def test_ratings_that_are_currents_are_noted(units, named):
    text = raw_text(branch=line(33, 1, 2), transformer=three_windings()).replace("33, 0, 1", f"33, {units}")
    notes = [note for note in read_grid("ours.raw", text.encode()).notes if "currents" in note]
    assert [note.rpartition(" ")[2] for note in notes] == ([f"{named}."] if named else [])


def test_a_change_case_that_stands_alone_is_warned_of_first():
    assert "change case (IC = 1)" in read_grid("ours.raw", f"1{raw_text()[1:]}".encode()).notes[0]
