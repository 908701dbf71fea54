"""The CGMES reader, on a set whose solved state was worked out in ohms and kV."""

import math
import re

import pytest
from pytest import approx

from dispatch.errors import InputError
from dispatch.grid.cgmes import files, inventory, model
from dispatch.grid.checks.saved_state import is_stale
from dispatch.grid.load import read_grid
from dispatch.reading.archive import Archive, write_archive
from tests.grid.cim import woods

EXACT = "within 0.001 MW and 0.001 Mvar at every bus"


def read(cim):
    return read_grid("woods.zip", cim.zipped())


def edited(old, new, profile="EQ"):
    members = woods().files()
    content = members[f"woods_{profile}.xml"]
    assert old.encode() in content
    return write_archive(members | {f"woods_{profile}.xml": content.replace(old.encode(), new.encode(), 1)})


@pytest.mark.parametrize("version", [2, 3])
def test_a_set_matches_its_solved_state_and_keeps_its_names(version):
    grid = read(woods(version))
    buses, branches, generators = grid.network.buses, grid.network.branches, grid.network.generators
    assert EXACT in " ".join(grid.notes)
    assert grid.bus_names == {1: "Alder", 2: "Birch", 3: "Cedar", 4: "Dørby"}
    assert grid.origin.generator_names == ("Mill", "Weir")
    assert branches.name == ("1-2", "2-3-4:hv", "2-3-4:mv", "2-3-4:lv", "2-3")
    assert buses.number[buses.is_slack].tolist() == [1]
    assert (buses.vm_min_pu[0], buses.vm_max_pu[0]) == approx((0.95, 1.05))
    assert (generators.p_max_mw.tolist(), generators.q_min_mvar.tolist()) == ([300, 60], [-80, -80])


def test_permanent_limits_are_ratings_and_voltage_limits():
    cim = woods()
    cim.limit("ApparentPowerLimit", "Two-1", "Summer", 200)
    cim.limit("CurrentLimit", "Three-2", "PATL", 400, acceptableDuration=45000)
    cim.limit("VoltageLimit", "Mill-1", "Least", 215.6, "low")
    cim.limit("VoltageLimit", "Bank-1", "Most", 115.5, "high")
    grid = read(cim)
    expected_mva = [math.sqrt(3) * 220, math.inf, math.sqrt(3) * 44, math.inf, 200]
    assert grid.network.branches.rating_mva == approx(expected_mva)
    assert (grid.network.buses.vm_min_pu[0], grid.network.buses.vm_max_pu[2]) == approx((0.98, 1.05))
    assert any("15 minutes or more: limit type TATL (600 s)." in note for note in grid.notes)


def test_temporary_limits_that_last_are_emergency_ratings():
    cim = woods()
    limits_mva = {"PATL": (200, 0), "TATL60": (230, 3600), "TATL15": (260, 900), "TATL1": (240, 60)}
    for name, (mva, duration_s) in limits_mva.items():
        cim.limit("ApparentPowerLimit", "Two-1", name, mva, acceptableDuration=duration_s)
    cim.limit("ApparentPowerLimit", "Two-2", "PATL", 250)
    branches = read(cim).network.branches
    assert (branches.rating_mva[-1], branches.rate_b_mva[-1], branches.rate_c_mva[-1]) == approx(
        (200, 230, 250)
    )


def test_the_solved_tap_and_sections_count_before_the_scheduled():
    for kind, values in {
        "SvTapStep": {"TapChanger": "#Two-end2-tap", "position": 3},
        "SvShuntCompensatorSections": {"ShuntCompensator": "#Bank", "sections": 2},
    }.items():
        cim = woods()
        old = "step>3<" if kind == "SvTapStep" else "sections>2<"
        cim.objects["SSH"] = [text.replace(old, old[:-2] + "0<") for text in cim.objects["SSH"]]
        assert is_stale(read(cim))
        cim.add("SV", kind, "solved", **values)
        assert EXACT in " ".join(read(cim).notes)


def test_demand_that_changed_since_the_solution_loads_with_a_warning():
    cim = woods()
    cim.load("New works", "Cedar", 30 + 0j)
    cim.add("SV", "SvPowerFlow", "flow", Terminal="#New works-1", p=0, q=0)
    assert re.match(
        r"Warning: .* stale.* 1 of 4 buses: by up to 3[01] MW at bus 3 \(Cedar\)", read(cim).notes[0]
    )


def test_what_is_open_or_simplified_is_noted_by_name():
    cim = woods()
    cim.load("Idle works", "Cedar", 30 + 0j, open_ends=[1])
    cim.equipment("ACLineSegment", "Spare", ["Alder", "Birch"], open_ends=[2], r=0, x=20, bch=0)
    cim.equipment("VsConverter", "Link", ["Birch"], open_ends=[1])
    cim.add("EQ", "ControlArea", "area", IdentifiedObject__name="Forest")
    cim.schedule("ControlArea", "area", netInterchange=40)
    notes = " ".join(read(cim).notes)
    for words in ("EnergyConsumer Idle works", "VsConverter Link", "1-2#2 (Spare)", "area Forest", EXACT):
        assert words in notes


@pytest.mark.parametrize(("is_open", "count"), [(False, 1), (True, 2)])
def test_a_closed_breaker_makes_one_bus_of_two(is_open, count):
    cim = woods()
    cim.node("Elm", 220)
    cim.equipment("Breaker", "Coupler", ["Alder", "Elm"], "Switch", retained=True, normalOpen=not is_open)
    cim.schedule("Breaker", "Coupler", "Switch", open=is_open)
    cim.equipment("ACLineSegment", "Spur", ["Elm", "Birch"], r=0, x=20, bch=0)
    grid = read(cim)
    assert len({grid.bus_position(1), grid.bus_position(5)}) == count
    assert ("Closed switches make one bus of each: pair 1 and 5." in grid.notes) != is_open


@pytest.mark.parametrize(
    ("kind", "cause"), [("CsConverter", "DC links in CGMES are not"), ("FrequencyChanger", "such equipment")]
)
def test_other_equipment_is_refused_by_name(kind, cause):
    cim = woods()
    cim.equipment(kind, "Oddity", ["Birch"])
    with pytest.raises(InputError, match=f"^woods_EQ.xml in woods.zip, {kind} 'Oddity': {cause}"):
        read(cim)


@pytest.mark.parametrize(
    ("profile", "message"), [("EQ", "no equipment"), ("TP", "TP"), ("SSH", "Add the SSH")]
)
def test_a_missing_file_is_named(profile, message):
    cim = woods()
    del cim.objects[profile]
    with pytest.raises(InputError, match=message):
        read(cim)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "<rdf:RDF",
            '<!DOCTYPE x [<!ENTITY a "b">]><rdf:RDF',
            r"woods_EQ.xml in woods.zip, line 2: .*DOCTYPE",
        ),
        ("</cim:Substation>", "", r"woods_EQ.xml in woods.zip, line \d+: this is not valid XML"),
        (".x>16<", ".x>1,6<", "'Long' property ACLineSegment.x has invalid value '1,6'"),
        ("highStep>10<", "highStep>2<", "'Two': its tap is at 3, outside -10 to 2"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(old, new, message):
    with pytest.raises(InputError, match=message):
        read_grid("woods.zip", edited(old, new))


def test_each_file_may_be_zipped_on_its_own():
    members = {f"set/{name}.zip": write_archive({name: text}) for name, text in woods().files().items()}
    grid = read_grid("woods.zip", write_archive(members | {"readme.txt": b"Ours", "__MACOSX/._a.xml": b"\0"}))
    assert EXACT in " ".join(grid.notes)


def test_the_cap_on_unpacking_comes_before_the_unpacking(monkeypatch):
    inner = write_archive({"a.xml": b" " * 700_000})
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_grid("big.zip", write_archive({"a.zip": inner, "b.zip": inner}))
    with pytest.raises(InputError, match="more than 3 deep"):
        read_grid(
            "deep.zip", write_archive({"a.zip": write_archive({"b.zip": write_archive({"c.zip": inner})})})
        )
    monkeypatch.delattr(Archive, "read")
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_grid("big.zip", write_archive({"a.xml": b" " * 2**21}))


@pytest.mark.parametrize(("things", "most"), [("buses", 3), ("branches", 2), ("generators", 1)])
def test_the_size_limits_come_before_the_library(monkeypatch, things, most):
    monkeypatch.delattr(model, "parsed")
    monkeypatch.setitem(inventory._MOST, things, most)
    with pytest.raises(InputError, match=f"woods.zip has more {things} than the limit of {most}"):
        read(woods())
