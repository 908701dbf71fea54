"""Start costs by the hours off, stop costs, notice, ramps up and down, and must-take plants."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dispatch
from dispatch.study.plant_table.rows import plant_to_row, row_to_plant, with_value
from tests.day.reading import by_step

CASES = Path(__file__).parents[1] / "reference" / "operation" / "cases"
HOT_AND_COLD = [{"after_h": 0, "cost_eur": 1000, "co2_t": 0}, {"after_h": 4, "cost_eur": 10000, "co2_t": 5}]


def test_a_hot_start_pays_and_a_cold_one_does_not():
    day = dispatch.day(CASES / "hot_start.toml")
    assert (day.attrs["cost_eur"], day.attrs["start_cost_eur"]) == approx((39500, 1000))
    assert np.flatnonzero(by_step(day, "on")[0]).tolist() == [0, 3]
    assert dispatch.day(CASES / "hot_start.toml", long=True)["cost_eur"].sum() == approx(39500)


def cost_by_hand(coal, demand_mw, on):
    """Coal, at 20 EUR/MWh and at least 100 MW, serves all that it can. Gas serves the rest, at 50."""
    cost, was_on, off_h = 0, coal["initial_mw"] > 0, coal["initial_h"]
    for mw, is_on in zip(demand_mw, on, strict=True):
        if is_on and mw < 100:
            return np.inf
        if is_on and not was_on:
            cost += [start for start in coal["start_costs"] if start["after_h"] <= off_h][-1]["cost_eur"]
        if was_on and not is_on:
            cost, off_h = cost + coal["stop_cost_eur"], 0
        cost, was_on, off_h = cost + mw * (20 if is_on else 50), is_on, off_h + 1
    return cost


@pytest.mark.parametrize("seed", range(4))
def test_starts_and_stops_against_enumeration(tiny, seed):
    random = np.random.default_rng(seed)
    demand_mw, costs = (
        random.choice([50, 120, 180], 8).tolist(),
        np.sort(random.integers(0, 8000, 3)).tolist(),
    )
    coal = {"p_min_mw": 100, "initial_mw": 150 * (seed % 2), "initial_h": 1, "stop_cost_eur": 300 * seed}
    coal["start_costs"] = [{"after_h": h, "cost_eur": cost} for h, cost in zip((0, 2, 3), costs, strict=True)]
    least = min(cost_by_hand(coal, demand_mw, on) for on in itertools.product((False, True), repeat=8))
    assert dispatch.day(tiny(demand_mw, coal), commit=True).attrs["cost_eur"] == approx(least)


def test_a_start_after_a_trip_needs_its_notice():
    study = dispatch.load_study(CASES / "notice.toml")
    tripped = dispatch.day(study, outages={"Coal": "01:00-06:00"})
    assert tripped.attrs["cost_eur"] == approx(86600)
    assert by_step(tripped, "on")[1].tolist() == [False] * 3 + [True] * 3
    assert "No notice is given for Oil, so a start is taken to need none." in tripped.attrs["summary"]
    assert dispatch.day(study, maintenance="Coal=01:00-06:00").attrs["cost_eur"] == approx(41500)


@pytest.mark.parametrize("commit", [False, True])
def test_ramps_up_and_down_differ(tiny, commit):
    coal = {"ramp_mw_per_min": 1, "ramp_down_mw_per_min": 0.5, "initial_mw": 50}
    study = tiny([200, 200, 200, 60], coal)
    assert by_step(dispatch.day(study, commit=commit))[0] == approx([110, 120, 90, 60], abs=1e-3)


def test_they_differ_in_an_hour_and_after_an_outage_too(tiny):
    study = tiny([100], {"ramp_mw_per_min": 1, "ramp_down_mw_per_min": 4}, {"ramp_mw_per_min": 10})
    assert dispatch.redispatch(study, demand=60).attrs["minutes_needed"] == approx(10)
    moved = dispatch.redispatch(study, demand=130, within_minutes=10)
    assert moved["redispatched_mw"].tolist() == approx([110, 20], abs=1e-3)
    minutes = dispatch.outages(study, schedule={"Coal": 70, "Gas": 30}).set_index("name")["minutes_needed"]
    assert minutes["Gas"] == approx(30, abs=0.01)


def test_the_most_in_a_first_and_a_last_step(tiny):
    coal = {"p_min_mw": 50, "initial_mw": 0, "start_mw": 70, "stop_mw": 90}
    day = dispatch.day(tiny([150, 150, 150, 20], coal), commit=True)
    assert by_step(day)[0] == approx([70, 150, 90, 0], abs=1e-3)


@pytest.mark.parametrize("commit", [False, True])
def test_a_must_take_plant_is_never_turned_down(tiny, commit):
    coal = {"p_min_mw": 40, "start_cost_eur": 1}
    study = tiny([100, 100], coal, {"must_take": True, "available_mw": 25}, columns={"Gas": [30, 55]})
    assert by_step(dispatch.day(study, commit=commit))[1] == approx([30, 55], abs=1e-3)
    assert dispatch.solve(study)["p_mw"].tolist() == approx([75, 25], abs=1e-3)


def test_a_restriction_that_the_free_plan_meets_costs_nothing():
    forced = dispatch.day(CASES / "hot_start.toml", force_off="Coal=05:00-08:00")
    assert forced.attrs["forcing_cost_eur"] == approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("coal", "cause"),
    [
        ({"start_costs": HOT_AND_COLD, "start_cost_eur": 5}, "cannot stand beside start_cost_eur"),
        ({"start_costs": [HOT_AND_COLD[0], HOT_AND_COLD[0]]}, "two starts after 0 h"),
        ({"start_costs": [HOT_AND_COLD[1], HOT_AND_COLD[0] | {"after_h": 9}]}, "after 9 h must cost"),
        ({"start_costs": [{"after_h": 1}]}, "cost_eur.* is missing"),
        ({"p_min_mw": 50, "stop_mw": 40}, "stop_mw.*40 MW is below the minimum"),
        ({"ramp_down_mw_per_min": 2}, "needs ramp_mw_per_min too"),
    ],
)
def test_faulty_figures_name_their_plant(tiny, coal, cause):
    with pytest.raises(dispatch.InputError, match=f"Coal.*{cause}"):
        tiny([100], coal)


def test_start_costs_outlive_a_plant_table_and_an_edit():
    plant = {"name": "Coal", "bus": 1, "notice_h": 2, "must_take": True, "start_costs": HOT_AND_COLD}
    row = plant_to_row(plant)
    assert (row["start_2_after_h"], row_to_plant(row, 0)) == (4, plant)
    assert with_value(row, "bus", 2) == plant | {"bus": 2}
    del row["start_1_co2_t"]
    assert row_to_plant(row, 0) == plant
