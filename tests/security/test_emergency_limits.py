"""A grid file's own ratings and voltage limits for after an outage."""

import numpy as np
import pytest
from pytest import approx

import dispatch
from dispatch.report.security import words
from tests.grid.raw import BUSES, generator, raw_text, three_windings

# Three equal lines share 210 MW. Once one trips, the others carry 105 MW each.
CASE = """function mpc = g
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 2 2 210 0 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1 100 1 400 0; 2 0 0 300 -300 1 100 1 400 0];
mpc.branch = [1 2 0 0.002 0 80 120 130 0 0 1; 1 2 0 0.002 0 90 100 0 0 0 1; 1 2 0 0.002 0 100 0 0 0 0 1];
mpc.gencost = [2 0 0 2 20 0; 2 0 0 2 70 0];
"""


def started(folder, name, text, old="", new=""):
    """The study that `init` writes, filled in, and with one edit."""
    (folder / name).write_text(text, "utf-8")
    path = dispatch.init_study(folder / name, output=folder / "s.toml")
    written = path.read_text("utf-8").replace(old, new)
    written = written.replace("# cost_eur_per_h = (fill in)", "cost_eur_per_h = [0]")
    written = written.replace("# co2_t_per_h = (fill in)", "co2_t_per_h = [0]\nramp_mw_per_min = 1")
    path.write_text(written, "utf-8")
    return dispatch.load_study(path)


@pytest.mark.parametrize(
    ("old", "new", "ratings_mva", "said"),
    [
        ("", "", [120, 100, 100], "emergency ratings on 2 of 3 rated branches"),
        ('"rate_b"', '"rate_c"', [130, 100, 100], "emergency ratings"),
        ("[wind]", "[security]\nrating_factor = 1.1\n[wind]", [120, 100, 110], "other ratings × 1.1"),
        ('emergency_limits = "rate_b"', "", [80, 90, 100], "emergency limits are not used"),
    ],
)
def test_the_study_chooses_the_ratings(tmp_path, old, new, ratings_mva, said):
    study = started(tmp_path, "g.m", CASE, old, new)
    assert study.emergency_rating_factors * study.grid.network.branches.rating_mva == approx(ratings_mva)
    assert said in words.limits(study)


def test_each_branch_is_held_to_its_own_rating(tmp_path):
    found = {each["name"]: each for each in dispatch.outages(started(tmp_path, "g.m", CASE)).attrs["outages"]}
    lost = found["1-2#3"]
    assert (lost["fullest_branch"], lost["worst_loading_percent"]) == ("1-2", approx(100 * 105 / 80, abs=0.1))
    assert (lost["emergency_branch"], lost["emergency_loading_percent"]) == ("1-2#2", approx(105, abs=0.1))
    assert lost["straight_after"] == "beyond limits"
    # The 100 MVA line lets 200 MW through in all, so the other 10 MW take 10 minutes.
    assert lost["minutes_needed"] == approx(10, abs=0.02)


@pytest.mark.parametrize("version", [33, 35])
def test_a_raw_file_keeps_them_by_branch_winding_and_bus(tmp_path, version):
    name = "''," if version == 35 else ""
    status = ",0" * (13 if version == 35 else 4) + ",1"
    text = raw_text(
        version,
        bus=BUSES.replace("1.08,0.93", "1.08,0.93,1.12,0.85").replace("1.1,0.9\n", "1.1,0.9,1.05,0.88\n"),
        branch=f"1,2,'1',0,0.05,0,{name}150,180,0{status}\n2,3,'1',0,0.05,0,{name}150,120,0{status}",
        transformer=three_windings().replace(",300", ",300,0,390").replace(",200", ",200,220,240"),
    )
    study = started(tmp_path, "g.raw", text, "[wind]", "[security]\nvoltage_margin_pu = 0.01\n[wind]")
    assert study.emergency_rating_factors == approx([1.2, 1, 1.3, 1.1, 1])
    expected_pu = [[0.85, 0.88, 0.89, 0.5], [1.12, 1.11, 1.11, 1.5]]
    assert np.array(study.emergency_vm_limits_pu) == approx(np.array(expected_pu))
    assert any("not used where the first is higher" in note and "2-3" in note for note in study.grid.notes)


def weak_line(reactor_mvar=0):
    """Over one line of 0.3 pu from 1 pu, 100 MW and no Mvar arrive at sqrt(0.9) = 0.949 pu."""
    return f"""function mpc = g
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1 1; 2 1 100 0 0 {-reactor_mvar} 1 1 0 220 1 1.04 0.96];
mpc.gen = [1 0 0 300 -300 1 100 1 400 0];
mpc.branch = [1 2 0 0.3 0 0 0 0 0 0 1; 1 2 0 0.01 0 0 0 0 0 0 1];
"""


def test_a_reactor_that_stays_connected_is_named(tmp_path):
    study = started(tmp_path, "g.m", weak_line(50), "[wind]", "[security]\noutages = ['1-2#2']\n[wind]")
    (found,) = dispatch.outages(study, engine="ipopt").attrs["outages"]
    assert found["verdict"] == "unsolvable"
    assert found["evidence"].endswith("the 50 Mvar reactor at bus 2 is assumed to stay connected")


@pytest.mark.parametrize(
    ("assumed", "reactor_mvar", "is_said"),
    [('"voltages"', 0, True), ("", 0, False), ('"voltages"', 50, False)],
)
def test_a_verdict_says_when_an_assumed_limit_decides_it(tmp_path, assumed, reactor_mvar, is_said):
    """0.949 pu misses 0.96, but not 0.91. With the reactor the voltage is far below either."""
    study = started(tmp_path, "g.m", weak_line(reactor_mvar), "[grid]", f"assumed = [{assumed}]\n[grid]")
    answer = dispatch.outages(study, engine="ipopt").attrs
    found = next(each for each in answer["outages"] if each["name"] == "1-2#2")
    assert found["verdict"] == "unsolvable"
    assert ("are assumed, and if they were 0.05 pu wider, it would be secure" in found["evidence"]) == is_said
    assert ("only assumed decide the verdict on 1 outage." in " ".join(answer["summary"])) == is_said


def test_limits_that_the_file_lacks_are_assumed(tmp_path):
    text = raw_text(bus=BUSES.replace(",1.08,0.93", ""))
    assert started(tmp_path, "g.raw", text).is_vm_limit_assumed.tolist() == [True, False, False]


@pytest.mark.parametrize(("old", "verdict"), [("", "secure"), ('emergency_limits = "rate_b"', "unsolvable")])
def test_the_files_emergency_voltage_decides_the_verdict(tmp_path, old, verdict):
    """The grid of `weak_line`, whose 0.949 pu lies between NVLO and EVLO."""
    text = raw_text(
        bus="1,'A',220,3,1,1,1,1,0,1,1,1,1\n2,'B',220,1,1,1,1,1,0,1.04,0.96,1.04,0.94",
        load="2,'1',1,1,1,100,0",
        generator=generator(33, 1, "1"),
        branch="1,2,'1',0,0.3,0\n1,2,'2',0,0.01,0",
    )
    found = dispatch.outages(started(tmp_path, "g.raw", text, old), engine="ipopt").attrs["outages"]
    assert {each["name"]: each["verdict"] for each in found}["1-2#2"] == verdict
