"""Grids of two or three buses, where every verdict and every secure dispatch is arithmetic."""

import pandas as pd
import pytest
from pytest import approx

import dispatch
from dispatch import InputError

TRIANGLE = [(1, 2, 200), (1, 3, 110), (2, 3, 60)]
FLEET = [("Cheap", 1, 20, 1.0, 10), ("Dear", 3, 50, 0.4, 2)]
LINES = '[security]\noutages = ["1-2", "1-3", "2-3"]\n'


def by_name(study, **options):
    return dispatch.outages(study, **options).set_index("name")


@pytest.fixture
def triangle(lossless):
    """150 MW at bus 3. Without 1-3 only 60 MW can be brought there, and without another line 110."""
    return lossless([0, 0, 150], TRIANGLE, FLEET, LINES)


@pytest.mark.parametrize("engine", ["batch", "ipopt"])
def test_a_lost_line_sets_the_dispatch(triangle, engine):
    found = by_name(triangle, minutes=20, engine=engine)
    assert found["minutes_needed"].to_dict() == approx({"1-3": 45, "1-2": 20, "2-3": 20}, abs=0.002)
    assert found["verdict"].tolist() == ["insecure", "secure", "secure"]
    assert found.loc["1-3", "evidence"] == "Dear up 90.0 MW, at full ramp"
    assert found.loc["1-3", "worst_loading_percent"] == approx(100 * 150 / 60, rel=1e-3)

    secure = dispatch.solve(triangle, secure_minutes=15, engine=engine)
    assert secure["p_mw"].tolist() == approx([90, 60], abs=0.01)
    assert secure.attrs["security_cost_eur_per_h"] == approx(60 * 30, abs=0.5)
    assert secure.attrs["security_co2_t_per_h"] == approx(-60 * 0.6, abs=0.01)
    assert secure.attrs["set_by"] == ["1-3"]
    # One more MW at bus 3 must come from the plant there.
    assert [bus["price_eur_per_mwh"] for bus in secure.attrs["buses"]][::2] == approx([20, 50], abs=0.05)


def test_no_time_at_all_and_time_enough(triangle):
    assert dispatch.solve(triangle, secure_minutes=0)["p_mw"].tolist() == approx([60, 90], abs=0.01)
    assert dispatch.solve(triangle, secure_minutes=46).attrs["security_cost_eur_per_h"] == 0


def test_the_secure_front_ends_where_security_does(triangle):
    front = dispatch.front(triangle, secure_minutes=15, points=3)
    assert front["co2_t_per_h"].tolist() == approx([60, 87, 114], abs=0.01)
    assert front["cost_eur_per_h"].tolist() == approx([7500, 6150, 4800], abs=0.5)
    assert front["security_cost_eur_per_h"].tolist() == approx([0, 0, 1800], abs=0.5)
    assert front.attrs["security_cost_eur_per_h"] == approx(1800, abs=0.5)


def test_emergency_ratings(lossless):
    study = lossless([0, 0, 150], TRIANGLE, FLEET, f"{LINES}rating_factor = 1.5\n")
    assert by_name(study)["minutes_needed"].tolist() == approx([30, 0, 0], abs=0.01)
    outputs = [dispatch.solve(study, outages="1-3", emergency=each)["p_mw"][0] for each in (False, True)]
    assert outputs == approx([60, 90], abs=0.01)


def test_events_are_screened_and_what_is_out_cannot_trip(triangle):
    found = by_name(triangle, outages="1-2", demand=120)
    assert found["verdict"].to_dict() == {"1-3": "islanding", "2-3": "secure"}
    assert found.loc["1-3", "cut_off_generation_mw"] == approx(110, abs=0.01)
    assert dispatch.outages(triangle, outages=["1-2", "1-3", "2-3"]).attrs["outages"] == []


def test_an_own_schedule_is_screened_within_a_short_window(triangle):
    found = by_name(triangle, schedule={"Cheap": 80, "Dear": 70}, within_minutes=0.1)
    assert found.loc["1-3", "minutes_needed"] == approx(10.1, abs=0.01)


def test_parallel_lines_the_slacks_plant_and_a_spur(lossless):
    fleet = [("Cheap", 1, 20, 1.0, 10), ("Dear", 2, 50, 0.4, 2)]
    found = by_name(lossless([0, 90, 10], [(1, 2, 80), (1, 2, 90), (2, 3, 50)], fleet))
    minutes = found["minutes_needed"].dropna()
    assert minutes.to_dict() == approx({"Cheap": 50, "1-2#2": 10, "1-2": 5, "Dear": 0}, abs=0.01)
    assert found.loc["1-2#2", "worst_loading_percent"] == approx(125, abs=0.1)
    assert found.loc["Cheap", "worst_loading_percent"] == approx(20, abs=0.1)
    assert found.loc["2-3", ["verdict", "cut_off_demand_mw"]].tolist() == ["islanding", 10]


def test_a_dc_line_is_lost_and_helps_when_another_is(lossless):
    fleet = [("Cheap", 1, 20, 1.0, 10), ("Dear", 2, 50, 0.4, 2)]
    dc_line = "1 2 1 0 0 0 0 1 1 -50 50 -20 20 -20 20 0 0"
    found = by_name(lossless([0, 100], [(1, 2, 70)], fleet, dc_lines=dc_line))
    assert found["minutes_needed"][["DC 1-2", "1-2"]].tolist() == approx([15, 25], abs=0.01)
    assert found.loc["DC 1-2", "worst_loading_percent"] == approx(100 * 100 / 70, abs=0.5)


def test_the_only_plant_cannot_be_lost(lossless):
    study = lossless([0, 100], [(1, 2, 200), (1, 2, 200)], [("Only", 1, 20, 1.0, None)])
    found = dispatch.outages(study).attrs
    worst = found["outages"][0]
    assert (worst["name"], worst["verdict"], worst["straight_after"]) == ("Only", "unsolvable", "no solution")
    assert sum(each["amount"] for each in worst["imbalances"] if each["unit"] == "MW") == approx(
        100, abs=0.01
    )
    assert "no ramp rates" in " ".join(found["summary"])
    (left_out,) = dispatch.solve(study, secure_minutes=15).attrs["outages_left_out"]
    assert left_out["name"] == "Only"


def test_a_plant_that_cannot_ramp_must_start_where_it_is_needed(lossless):
    study = lossless([0, 0, 150], TRIANGLE, [FLEET[0], ("Dear", 3, 50, 0.4, 0)], LINES)
    found = by_name(study)
    assert set(found["verdict"]) == {"insecure"} and found["minutes_needed"].isna().all()
    assert dispatch.solve(study, secure_minutes=15)["p_mw"].tolist() == approx([60, 90], abs=0.01)


def test_where_the_cap_or_the_time_cannot_be_had(lossless):
    """To replace each other in m minutes, the clean one gives from 100 − 3m to 2m MW."""
    fleet = [("Dirty", 1, 20, 1.0, 2), ("Clean", 2, 50, 0.4, 3)]
    study = lossless([0, 100], [(1, 2, 200), (1, 2, 200)], fleet)
    found = dispatch.solve(study, cap=50, secure_minutes=30).attrs
    assert (found["status"], found["co2_t_per_h"]) == ("cap_unreachable", approx(40 + 0.4 * 60, abs=0.01))
    assert "cannot both be had" in " ".join(found["summary"]) and found["security_cost_eur_per_h"] is None
    found = dispatch.redispatch(study, secure_minutes=15).attrs
    assert (found["status"], found["shortest_secure_minutes"]) == ("infeasible", approx(20, abs=0.01))
    assert dispatch.front(study, secure_minutes=15).attrs["status"] == "infeasible"


def test_exports(triangle, tmp_path):
    dispatch.outages(triangle, minutes=30, output=tmp_path / "o.csv")
    ranking = pd.read_csv(tmp_path / "o.csv")
    assert ranking.loc[0, ["name", "verdict", "window_minutes"]].tolist() == ["1-3", "insecure", 30]
    dispatch.redispatch(triangle, secure_minutes=15, output=tmp_path / "s.xlsx")
    book = pd.read_excel(tmp_path / "s.xlsx", sheet_name=None, index_col=0)
    assert book["Secure redispatch"]["Change (MW)"].tolist() == approx([-60, 60, 0], abs=0.01)
    assert "costs €1,800/h" in book["Inputs"]["Value"]["Security"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"minutes": -1}, "from 0 to 1,440 minutes"),
        ({"secure_minutes": float("nan")}, "from 0 to 1,440 minutes"),
        ({"secure_minutes": 15, "cap": 100, "cap_mode": "exact"}, "at-most"),
        ({"secure_minutes": 15, "engine": "pandapower"}, "pandapower engine"),
    ],
)
def test_refusals(triangle, options, cause):
    with pytest.raises(InputError, match=cause):
        dispatch.outages(triangle, **options)
