"""The search for a commitment: its look-ahead, its time limit, its comparisons, and a large fleet."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dispatch
from dispatch.analysis.day import plans, searches
from dispatch.analysis.day.reasons import Cause, runs_of
from dispatch.analysis.progress import unwatched
from dispatch.analysis.request import day_case
from dispatch.opf.commitment import neighbours
from dispatch.opf.commitment.feasibility import Stores
from dispatch.opf.commitment.minimum_times import Allowed
from dispatch.opf.formulation import Horizons
from dispatch.report.day.reasons import reason_table, reserve_table
from tests.day.reading import by_step

GAS = {"p_min_mw": 20, "cost_eur_per_h": [300, 50], "start_cost_eur": 100}


def patterns(answer):
    return ["".join(map(str, row)) for row in by_step(answer, "on").astype(int)]


@pytest.fixture(scope="module")
def evening(tiny):
    """Two days in steps of six hours. Gas is needed by day only, and dear to start again."""
    gas = GAS | {"start_cost_eur": 20_000, "initial_mw": 50}
    return tiny(
        [250, 250, 250, 100] * 2, gas=gas, minutes=360, day={"profiles": "half_hours.csv", "commit": True}
    )


def test_a_look_ahead_keeps_a_plant_on_for_tomorrow_and_the_cost_stays_the_days(evening):
    by_day_eur, idling_eur = 6 * (3 * (200 * 20 + 300 + 50 * 50) + 100 * 20), 6 * (300 + 20 * 30)
    blind, ahead = (dispatch.day(evening, date="2026-01-14", look_ahead_h=hours) for hours in (0, 12))
    assert (patterns(blind)[1], blind.attrs["cost_eur"]) == ("1110", approx(by_day_eur))
    assert (patterns(ahead)[1], ahead.attrs["cost_eur"]) == ("1111", approx(by_day_eur + idling_eur))
    assert "looking 12 h ahead" in " ".join(ahead.attrs["summary"])

    forced = dispatch.day(evening, date="2026-01-14", look_ahead_h=12, force_off="Gas=18:00-24:00")
    assert forced.attrs["forcing_cost_eur"] == approx(20_000 - idling_eur)
    assert "the day and the next 12 h cost €14,600 more" in " ".join(forced.attrs["summary"])


def test_a_look_ahead_ends_with_the_profile_and_has_limits(evening):
    last = dispatch.day(evening, date="2026-01-15", look_ahead_h=12)
    assert patterns(last)[1] == "1110"
    assert "The profile does not go on after this day" in " ".join(last.attrs["summary"])
    with pytest.raises(dispatch.InputError, match="from 0 to 48 hours, not -1"):
        dispatch.day(evening, look_ahead_h=-1)


def test_a_search_that_was_cut_short_goes_on_when_asked_again(tiny, monkeypatch):
    study, ticks = tiny([100, 102], gas=GAS), iter(range(10**6))
    monkeypatch.setattr(searches, "working_time_s", lambda: next(ticks))
    # Each look at the clock takes a second, so the limit allows the first round and no more.
    first = dispatch.day(study, commit=True, time_limit_s=2.5)
    assert (patterns(first)[1], first.attrs["milp_gap"]) == ("11", None)
    assert first.attrs["summary"][0].startswith("The search was cut short")

    begun = []
    monkeypatch.setattr(plans.Search, "_begin", lambda search: begun.append(search))
    again = dispatch.day(study, commit=True, time_limit_s=1000)
    assert (patterns(again)[1], again.attrs["commitment"]["was_cut_short"], begun) == ("00", False, [])
    assert dispatch.day(study, commit=True, time_limit_s=2.5).attrs["cost_eur"] == approx(202 * 20)


def test_each_better_plan_is_told_and_the_search_survives_being_put_aside(tiny):
    study, told = tiny([100, 103], gas=GAS), []

    def put_aside(plan):
        told.append((plan.schedule.cost_eur, plan.searched.was_cut_short))
        raise InterruptedError

    for _ in range(2):
        with pytest.raises(InterruptedError):
            plans.issue(study, day_case(study, commit=True), tell_better=put_aside)
    final = plans.issue(study, day_case(study, commit=True), tell_better=put_aside)
    assert told == [(approx(203 * 20 + 2 * (300 + 20 * 30)), True), (approx(203 * 20), True)]
    assert (final.schedule.cost_eur, final.searched.was_cut_short) == (approx(203 * 20), False)


def test_why_each_plant_runs_and_who_holds_the_reserve(tiny):
    study = tiny(
        [100, 150, 100, 230],
        coal={"p_min_mw": 10, "must_run": True},
        gas=GAS,
        columns={"Up": [0, 80, 0, 0]},
        reserves=[{"name": "Up", "direction": "up", "minutes": 10}],
    )
    planner = plans.Planner.of(study, day_case(study, commit=True))
    plan, clocks = planner.cheapest(), ["00:00", "01:00", "02:00", "03:00"]
    runs = runs_of(planner, plan, unwatched)
    assert [(run.plant, run.steps, run.cause) for run in runs] == [
        (0, range(4), Cause.MUST_RUN),
        (1, range(1, 2), Cause.NEEDED),
        (1, range(3, 4), Cause.NEEDED),
    ]
    # At 01:00 it sells 20 MW for 20 that cost 50. At 03:00 it sets the price, and loses only its fixed costs.
    cells = [row.cells for row in reason_table(study, clocks, runs).rows[1:]]
    assert [[*figures, why.partition(" (")[0]] for *figures, why in cells] == [
        ["01:00 to 02:00", "−€1,000", "Without it, at 01:00: Up reserve is 30.0 MW short."],
        ["From 03:00", "−€400", "Without it, at 03:00: 30.0 MW of active power short"],
    ]
    (row,) = reserve_table(study, clocks, plan.schedule).rows
    assert row.cells[:2] == ["Up in 10 min", "0 to 80"]


def test_a_plant_that_pays_needs_no_other_reason(tiny):
    study = tiny([230], coal={"p_min_mw": 10}, gas=GAS)
    planner = plans.Planner.of(study, day_case(study, commit=True))
    coal = runs_of(planner, planner.cheapest(), unwatched)[0]
    assert (coal.cause, coal.profit_eur) == (Cause.PAYS, approx(200 * (50 - 20), rel=1e-5))


@pytest.fixture(scope="module")
def large_fleet(reference):
    """Twenty plants of 100 MW on two lossless buses, each dearer in every way than the one before."""
    demand_mw = 900 + 650 * np.sin(np.arange(24) * np.pi / 24) ** 2 + 7
    plants = [
        {
            "name": f"Unit {k}",
            "bus": 1 + k % 2,
            "fuel": "gas",
            "p_min_mw": 40,
            "p_max_mw": 100,
            "cost_eur_per_h": [200 + 10 * k, 20 + k],
            "co2_t_per_h": [0, 0.5],
            "new_generator": k > 1,
        }
        for k in range(20)
    ]
    profile = pd.DataFrame(
        {"time": pd.date_range("2026-01-14", periods=24, freq="h"), "demand_mw": demand_mw}
    )
    document = {
        "grid": {"source": str(reference / "day" / "cases" / "two_buses.m")},
        "plants": plants,
        "reserves": [{"name": "Up", "direction": "up", "minutes": 10, "requirement": 50}],
        "day": {"profiles": profile, "commit": True},
    }
    return dispatch.load_study(document), demand_mw


def test_a_large_fleet_comes_near_its_optimum_and_compares_consistently(large_fleet):
    study, demand_mw = large_fleet
    assert not Allowed.of(study, day_case(study).conditions(study)).is_small

    def hour_eur(mw):
        """Starts are free, so each hour runs the first few plants that hold its reserve, in merit order."""
        k = np.arange(int(np.ceil((mw + 50) / 100)))
        p_mw = 40 + np.clip(mw - 40 * len(k) - 60 * k, 0, 60)
        return (200 + 10 * k + (20 + k) * p_mw).sum()

    least_eur, free = sum(map(hour_eur, demand_mw)), dispatch.day(study).attrs
    assert least_eur * (1 - 1e-7) <= free["cost_eur"] <= least_eur * 1.002
    assert free["audit"]["passed"] and free["power_flow_check"]["agrees"] and free["lower_bound_eur"] is None
    idle = dispatch.day(study, force_off="Unit 19=10:00-14:00").attrs
    assert (idle["forcing_cost_eur"], idle["cost_eur"]) == (0, approx(free["cost_eur"], rel=1e-7))


def test_polishing_mixes_a_pattern_with_those_that_were_solved(large_fleet):
    study = large_fleet[0]
    day, own = day_case(study).conditions(study), np.tile(np.arange(20) < 17, (24, 1))
    other = own.copy()
    other[5, [0, 18, 19]] ^= True
    patterns = neighbours.between(
        study, day, own, np.array([own, other]), Stores(np.zeros((24, 0)), day.reserve_mw)
    )
    assert [len(each) for each in patterns] == [1] * 5 + [2**3] + [1] * 18
    assert (patterns[5][0] == own[5]).all() and (patterns[5][:, 1:18] == own[5, 1:18]).all()


def test_a_large_fleet_has_a_valid_plan_to_show_before_its_first_proposal(large_fleet):
    study, told = large_fleet[0], []
    final = plans.issue(study, day_case(study, reserve=10), tell_better=told.append)
    assert told[0].searched.patterns_solved == 0 and told[0].searched.was_cut_short
    assert told[0].audited_cost_eur == approx(told[0].schedule.cost_eur)
    assert final.schedule.cost_eur <= told[0].schedule.cost_eur * (1 + 1e-6)


def test_a_front_that_was_cut_short_says_so_and_is_not_kept(tiny, monkeypatch):
    study, ticks = tiny([100, 104], gas=GAS), iter(range(10**6))
    monkeypatch.setattr(searches, "working_time_s", lambda: next(ticks))
    short = dispatch.day_front(study, commit=True, points=2, time_limit_s=0.5)
    assert short.attrs["summary"][0].startswith("A search was cut short") and short["was_cut_short"].all()
    monkeypatch.setattr(searches, "working_time_s", lambda: 0)
    whole = dispatch.day_front(study, commit=True, points=2, time_limit_s=0.5)
    assert "was_cut_short" not in whole and whole["cost_eur"].iloc[-1] == approx(204 * 20)


def test_a_looser_budget_is_no_dearer_although_its_own_search_does_worse(tiny, monkeypatch):
    study = tiny([100, 104], gas=GAS)
    assert patterns(dispatch.day(study, commit=True, co2_budget=180))[1].count("1") == 1
    searched = plans.Planner._searched

    def all_on(planner, minimised, budget_t, *rest):
        plan = searched(planner, minimised, budget_t, *rest)
        if budget_t != 190:
            return plan
        return replace(planner._under(budget_t, Horizons((planner.day,))), searched=plan.searched)

    monkeypatch.setattr(plans.Planner, "_searched", all_on)
    looser = dispatch.day(study, commit=True, co2_budget=190)
    # 14 t less takes 14 / 0.6 MWh of gas, in one step and with no start.
    assert (patterns(looser)[1], looser.attrs["cost_eur"]) == ("10", approx(204 * 20 + 300 + 30 * 14 / 0.6))


def test_a_front_leaves_a_search_that_another_process_has_begun_to_the_last(tiny, monkeypatch):
    study, asked = tiny([100, 105], gas=GAS), []
    cached_once = plans.cached_once

    def first_is_taken(key, compute, waiting):
        if key[0] == "search" and np.isfinite(budget_t := key[5].budget_t):
            asked.append(budget_t)
            if budget_t == asked[0]:
                waiting(0.0)
        return cached_once(key, compute, waiting)

    monkeypatch.setattr(plans, "cached_once", first_is_taken)
    front = dispatch.day_front(study, commit=True, points=4)
    assert asked == approx([123, 164, 123])  # from 0.4 to 1 t for each of 205 MWh
    assert front["budget_t"].tolist() == approx([82, 123, 164, 205], rel=1e-5)
    assert front["co2_t"].tolist() == approx([82, 123, 164, 205], rel=1e-5)
