import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from dispatch.curve import Curve
from dispatch.errors import InputError
from dispatch.grid.load import load_grid, read_grid

SHIPPED = Path(pp.__file__).parent / "networks"
pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


def edited(text, **tables):
    """Sets whole columns of the file's tables; None removes one, and a new table gets one row."""
    file = json.loads(text)
    for name, columns in tables.items():
        entry = file["_object"].setdefault(name, dict(file["_object"]["dcline"]))
        table = json.loads(entry["_object"])
        rows = [dict(zip(table["columns"], row, strict=True)) | columns for row in table["data"]] or [columns]
        rows = [{key: value for key, value in row.items() if columns.get(key, 0) is not None} for row in rows]
        data = [list(row.values()) for row in rows]
        entry["_object"] = json.dumps(
            {"columns": list(rows[0]), "index": table["index"] or [0], "data": data}
        )
    return json.dumps(file)


def read(text):
    return read_grid("net.json", text.encode())


def assert_agrees_with_runpp(grid, text):
    """pandapower's reader and power flow give voltages. At those, our arrays must balance at every bus."""
    net = pp.from_json_string(text, convert=True)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    network, size = grid.network, len(grid.network.buses.number)
    buses, branches = network.buses, network.branches
    admittance = np.diag(buses.shunt_pu)
    start, end = branches.from_bus, branches.to_bus
    entries = np.r_[branches.y_ff_pu, branches.y_ft_pu, branches.y_tf_pu, branches.y_tt_pu]
    np.add.at(admittance, (np.r_[start, start, end, end], np.r_[start, end, start, end]), entries)
    real = buses.number >= 0
    found = net.res_bus.loc[buses.number[real]]
    voltage = np.zeros(size, complex)
    voltage[real] = found.vm_pu * np.exp(1j * np.radians(found.va_degree))
    voltage[~real] = np.linalg.solve(admittance[~real][:, ~real], -(admittance @ voltage)[~real])
    supply_mva = -(buses.demand_mw + 1j * buses.demand_mvar)
    net.sgen["in_service"] &= net.sgen.get("controllable", False)
    for element in ("ext_grid", "gen", "sgen"):
        for label, bus in net[element].bus[net[element].in_service].items():
            result = net[f"res_{element}"].loc[label]
            supply_mva[grid.bus_position(bus)] += result.p_mw + 1j * result.q_mvar
    np.testing.assert_allclose(
        network.base_mva * voltage * (admittance @ voltage).conj(), supply_mva, atol=1e-6
    )
    assert abs(np.angle(voltage * np.exp(-1j * np.radians(buses.va_start_deg)), deg=True)).max() < 25


def test_one_of_everything_agrees_with_runpp(substation, substation_json):
    assert_agrees_with_runpp(substation, substation_json)


@pytest.mark.parametrize("file", ["mv_oberrhein.json", "power_system_test_case_jsons/case24_ieee_rts.json"])
def test_pandapowers_own_files_agree_with_runpp(file):
    assert_agrees_with_runpp(load_grid(SHIPPED / file), (SHIPPED / file).read_text())


def test_names_ratings_and_auxiliary_buses(substation):
    network = substation.network
    ratings = dict(zip(network.branches.name, network.branches.rating_mva, strict=True))
    assert list(network.buses.number) == [1, 2, 5, 6, 7, 8, 9, 10, 11, -1, -2, -3, -4]
    assert {"3-5-6:hv", "3-5-6:mv", "3-5-6:lv", "2-7#2", "8-9", "9-10"} < set(ratings)
    assert "5-7" not in ratings
    assert ratings["1-2"] == ratings["1-2#2"] == pytest.approx(0.8 * 0.47 * 110 * 3**0.5)
    assert (ratings["2-7"], ratings["5-8"]) == (25, np.inf)


def test_generators_are_external_grids_then_gens_then_controllable_sgens(substation):
    generators = substation.network.generators
    assert list(substation.network.buses.number[generators.bus]) == [1, 7, 9]
    assert list(generators.p_max_mw) == [60, 60, 2]
    assert generators.cost_eur_per_h == tuple(Curve((0, price, 0.5)) for price in (30, 40, 10))


def test_what_is_missing_is_assumed_and_said(substation_json):
    no_limits = dict.fromkeys(["min_p_mw", "max_p_mw", "controllable"])
    text = edited(
        substation_json, bus={"max_vm_pu": None}, gen=no_limits | {"max_vm_pu": 1.03}, ext_grid=no_limits
    )
    grid = read(text)
    assert list(grid.network.buses.vm_max_pu[3:6]) == [1.1, 1.03, 1.1]
    assert list(grid.network.generators.p_min_mw) == [-np.inf, 4, 0]
    assert list(grid.network.generators.p_max_mw) == [np.inf, 4, 2]
    for fact in ("0.9 and 1.1 pu", "Held at p_mw", "taken as none: ext_grid 0"):
        assert fact in " ".join(grid.notes)


def test_a_piecewise_cost_is_read_as_slopes(substation_json):
    cost = {"element": 0, "et": "gen", "power_type": "p", "points": [[10, 20, 3], [20, 60, 5]]}
    text = edited(substation_json, poly_cost={"et": "load"}, pwl_cost=cost)
    assert read(text).network.generators.cost_eur_per_h[1].points == ((10, 30), (20, 60), (60, 260))


def test_the_layout_of_version_2_reads_the_same(substation, substation_json):
    old_taps = {"tap_changer_type": None, "tap_dependency_table": None, "tap_phase_shifter": False}
    old = edited(
        substation_json, trafo=old_taps, trafo3w=old_taps, bus={"geo": None}, bus_geodata={"x": 3.5, "y": 4}
    )
    file = json.loads(old)
    grid = read(json.dumps(file | {"_object": json.dumps(file["_object"])}))
    np.testing.assert_array_equal(grid.network.branches.y_ff_pu, substation.network.branches.y_ff_pu)
    assert grid.coordinates == {0: (3.5, 4)}


SECOND_TAP = {"tap2_side": "lv", "tap2_pos": 4, "tap2_neutral": 0, "tap2_step_percent": 1.5}


@pytest.mark.parametrize(
    ("columns", "is_noted"),
    [
        (SECOND_TAP, True),
        (SECOND_TAP | {"tap2_changer_type": "Ratio", "tap2_step_degree": 0}, False),
        ({"tap_side": "HV"}, True),
        ({"tap_changer_type": False}, True),
    ],
    ids=["no type", "a type", "odd side", "odd type"],
)
def test_a_tap_acts_only_where_pandapowers_does(substation_json, columns, is_noted):
    text = edited(substation_json, trafo=columns)
    grid = read(text)
    assert_agrees_with_runpp(grid, text)
    assert any("_pos is ignored" in note for note in grid.notes) == is_noted


def test_cells_that_no_power_flow_reads_may_hold_anything(substation_json):
    idle_tap = {"tap_side": 0, "tap_pos": "none", "tap_step_degree": [], "tap_neutral": False}
    odd = {"trafo": idle_tap, "gen": {"q_mvar": "n/a"}, "load": {"controllable": "nan"}}
    odd["line"] = {"in_service": False, "r_ohm_per_km": "?", "parallel": 0}
    odd["load"] |= {"in_service": False}
    fed = {"ext_grid": {"bus": 2}, "sgen": {"in_service": False}}
    branches = read(edited(substation_json, **odd, **fed)).network.branches
    assert branches.tap_ratio[branches.name.index("2-7")] == pytest.approx(1)


def test_classes_are_never_loaded(substation_json, tmp_path):
    marker = tmp_path / "made"
    call = {"_module": "os", "_class": "mkdir", "_object": str(marker)}
    grid = read(edited(substation_json, controller={"object": call, "in_service": True}, bus={"name": call}))
    assert any("Controllers are not run" in note for note in grid.notes)
    file = json.loads(substation_json)
    file["_object"]["extra"] = call
    with pytest.raises(InputError, match=r"extra names the Python class os\.mkdir"):
        read(json.dumps(file))
    assert not marker.exists()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"load": {"const_z_p_percent": 30}}, "load 0: voltage-dependent loads"),
        ({"load": {"const_i_percent": 30}}, "load 0: voltage-dependent loads"),
        ({"storage": {"controllable": True}}, "storage 0: controllable storage"),
        ({"trafo": {"tap_dependency_table": True}}, "trafo 0: tap-dependent impedances"),
        ({"gen": {"reactive_capability_curve": True}}, "gen 0: capability curves"),
        (
            {"line_dc": {"from_bus_dc": 1, "to_bus_dc": 2, "in_service": True}},
            "line_dc 0: DC grids are not modelled",
        ),
        ({"svc": {"bus": 1, "in_service": True}}, "svc 0: elements of the svc table are not modelled"),
        ({"ext_grid": {"in_service": False}}, "no slack bus"),
        (
            {"impedance": {"in_service": False}},
            "island of buses 9, 10 has demand or generation, but no slack",
        ),
        ({"line": {"length_km": 0}}, "branches 1-2, 5-8, .*: the impedance is zero"),
        ({"trafo": {"vkr_percent": 50}}, "trafo 0: vk_percent is zero, or less than vkr_percent"),
        ({"load": {"bus": 4}}, "load 0: bus 4 is not in the bus table"),
        ({"load": {"p_mw": "5,2"}}, "load 0: p_mw must be a finite number, not '5,2'"),
        ({"load": {"p_mw": None}}, "load 0: p_mw is missing"),
        ({"load": {"p_kw": 5}}, "in kW"),
        ({"switch": {"et": "l", "element": 0}}, "switch 1: bus 5 is not an end of line 0"),
        ({"gen": {"min_p_mw": 70}}, "gen 0: min_p_mw leaves no room below max_p_mw"),
        ({"poly_cost": {"et": "gen"}}, "gen 0: it has two costs"),
    ],
)
def test_faults_are_refused_by_name_and_place(substation_json, tables, message):
    with pytest.raises(InputError, match=f"^net.json.*{message}"):
        read(edited(substation_json, **tables))


def test_a_stored_option_that_changes_the_model_is_refused(substation_json):
    with pytest.raises(InputError, match="trafo_model is modelled only as 't'"):
        read(substation_json.replace('"user_pf_options": {}', '"user_pf_options": {"trafo_model": "pi"}'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"bus": ', "line 1, column 9"),
        ("[1]", "no bus table"),
        ('{"bus": 3}', "not a table"),
        ("[" * 10**5, "nested"),
    ],
    ids=["cut short", "a list", "no table", "deep"],
)
def test_other_json_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
