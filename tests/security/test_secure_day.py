"""A day that survives every single outage: reference answers, arithmetic, and every pattern enumerated."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import dispatch
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.plans import Planner
from dispatch.analysis.progress import unwatched
from dispatch.analysis.security.outages import outages_of
from dispatch.analysis.security.quick import assess_quickly
from dispatch.analysis.security.screening import BaseCase, assess
from dispatch.opf.readiness import Readiness
from tests.security.fleets import fleet, plant

OPERATION = Path(__file__).parents[1] / "reference" / "operation"
COAL = plant("Coal", 0, 200, 20, bus=1, co2=1.0, ramp_mw_per_min=10)
GAS = plant("Gas", 0, 200, 50, co2=0.4, ramp_mw_per_min=2)


def outputs(plan):
    return np.array([[each["p_mw"] for each in step["plants"]] for step in plan.attrs["steps"]])


@pytest.mark.parametrize("budget", [None, 5870])
@pytest.mark.parametrize("minutes", [None, 15])
def test_the_reference_morning(minutes, budget):
    line = "day" + (" --secure 15" if minutes else "") + (" --co2-budget 5870" if budget else "")
    expected = json.loads((OPERATION / "secure57.json").read_text())[line]
    plan = dispatch.day(OPERATION / "secure57.toml", secure_minutes=minutes, co2_budget=budget)
    assert plan.attrs["cost_eur"] == approx(expected["cost_eur"], rel=2e-5)
    assert plan.attrs["co2_price_eur_per_t"] == approx(expected["co2_price_eur_per_t"], abs=0.02)
    assert approx(np.array(expected["p_mw"]), abs=0.2) == outputs(plan).T


def test_a_day_is_screened_and_made_secure(tmp_path):
    """In 15 minutes Gas adds 30 MW, and one line carries 60."""
    study = fleet(tmp_path, [COAL, GAS], (80, 110), (60, 60), security={"outages": ["1-2", "Gas"]})
    screened = dispatch.day_outages(study)
    assert [step["counts"]["insecure"] for step in screened.attrs["steps"]] == [0, 1]
    assert [step["counts"]["unsolvable"] for step in screened.attrs["steps"]] == [0, 0]
    assert screened.query("name == '1-2'")["minutes_needed"].tolist() == approx([25, 10], abs=0.01)
    assert "This plan is not secure" in screened.attrs["summary"][1]

    plan = dispatch.day(study, secure_minutes=15)
    assert outputs(plan) == approx(np.array([[80, 0], [90, 20]]), abs=0.02)
    assert plan.attrs["security_cost_eur"] == approx(20 * 30, abs=0.5)
    assert plan.attrs["security_co2_t"] == approx(-20 * 0.6, abs=0.02)
    assert plan.attrs["set_by"] == [{"time": "2026-01-14T01:00", "name": "1-2"}]
    assert [step["price_eur_per_mwh"] for step in plan.attrs["steps"]] == approx([20, 50], abs=0.05)
    step = dispatch.day_step(study, time="01:00", secure_minutes=15)
    assert dispatch.outages(step).attrs["counts"]["secure"] == 2

    front = dispatch.day_front(study, secure_minutes=15, points=3)
    assert front["co2_t"].tolist() == approx([76, 127, 178], abs=0.02)
    assert front["cost_eur"].tolist() == approx([9500, 6950, 4400], abs=1)
    again = dispatch.day(study, secure_minutes=15, from_time="01:00", demand=100)
    assert outputs(again)[1] == approx([90, 10], abs=0.02)


def test_a_replanning_moves_least_only_among_secure_plans(tmp_path):
    """Coal may give 30 MW in each step. To move least, it would give more in one and less in the other."""
    study = fleet(tmp_path, [COAL, GAS], (80, 150, 50), security={"outages": ["Coal"]})
    plan = dispatch.day(study, secure_minutes=15, from_time="01:00", demand="+10%")
    assert outputs(plan) == approx(np.array([[30, 50], [30, 135], [30, 25]]), abs=0.02)


def test_an_outage_that_nothing_survives_is_left_out_beside_the_cost(tmp_path):
    study = fleet(tmp_path, [COAL, GAS | {"p_max_mw": 90}], (80, 110), security={"outages": ["Coal"]})
    plan = dispatch.day(study, secure_minutes=15)
    assert outputs(plan) == approx(np.array([[30, 50], [110, 0]]), abs=0.02)
    assert [(each["time"][-5:], each["name"]) for each in plan.attrs["outages_left_out"]] == [
        ("01:00", "Coal")
    ]
    assert plan.attrs["summary"][0].endswith("1 outage cannot be secured.")
    said = "Against the others, security within 15 minutes costs €1,500"
    assert any(line.startswith(said) for line in plan.attrs["summary"])


def test_maintenance_that_makes_an_outage_unsolvable_is_not_said_to_cost_the_same(tmp_path):
    """While Gas is out, Coal gives the 50 MW that Gas gave for security, at 30 EUR/MWh less."""
    plants = [COAL, GAS | {"p_min_mw": 10, "notice_h": 1}]
    study = fleet(tmp_path, plants, (80, 80), commit=True, security={"outages": ["Coal"]})
    plan = dispatch.day(study, secure_minutes=15, maintenance="Gas=00:00-01:00").attrs
    assert plan["maintenance_cost_eur"] == approx(-50 * 30, abs=1)
    assert plan["summary"][0].endswith("1 outage cannot be secured.")


def test_a_requirement_of_nothing_does_not_bind_where_there_is_no_room(tmp_path):
    nothing = {"name": "Spinning", "direction": "up", "minutes": 10, "requirement": 0}
    plan = dispatch.day(fleet(tmp_path, [COAL, GAS], (400, 100), reserves=[nothing])).attrs
    assert plan["limits"] == []
    assert plan["steps"][0]["reserves"][0]["price_eur_per_mwh"] == 0


@pytest.mark.parametrize("commit", [False, True])
def test_with_no_secure_plan_the_step_and_the_outage_are_named(tmp_path, commit):
    """Each covers the other's loss at 2 MW a minute, so 100 MW take 25 minutes at best."""
    plants = [COAL | {"ramp_mw_per_min": 2}, GAS]
    study = fleet(tmp_path, plants, (50, 100), commit=commit, security={"outages": ["Coal", "Gas"]})
    facts = dispatch.day(study, secure_minutes=15).attrs
    assert (facts["status"], facts["failing_step"][-5:]) == ("infeasible", "01:00")
    assert "takes 25 minutes to recover from" in facts["message"]
    breaches = facts["nearest"]["breaches"]
    assert {each["place"]: each["amount"] for each in breaches} == approx({"Coal": 10, "Gas": 10}, abs=0.02)
    assert [each["p_mw"] for each in facts["nearest"]["steps"][0]["plants"]] == approx([30, 20], abs=0.02)


@pytest.mark.parametrize(("responds", "coal_mw"), [(False, 30), (True, 55)])
def test_a_planned_store_responds_as_far_as_its_level_lasts(tmp_path, responds, coal_mw):
    store = {"name": "B", "bus": 2, "energy_mwh": 25, "charge_mw": 40, "discharge_mw": 40, "initial_mwh": 25}
    store |= {"charge_efficiency": 1, "discharge_efficiency": 1, "cost_eur_per_mwh": 100}
    study = fleet(
        tmp_path, [COAL, GAS], storage=[store], security={"outages": ["Coal"], "stores_respond": responds}
    )
    assert outputs(dispatch.day(study, secure_minutes=15))[:, 0] == approx([coal_mw] * 2, abs=0.02)


def least_cost(plants, demands_mw, minutes, lost, line_mw):
    """Of every pattern, each step by a linear program that has every set of starts after every outage."""

    def step_cost(on, demand_mw):
        off = [k for k, each in enumerate(plants) if not on[k] and 60 * each["notice_h"] <= minutes]
        sets = [some for size in range(len(off) + 1) for some in itertools.combinations(off, size)]
        names = [name for name in lost if name == "1-2" or on[[each["name"] for each in plants].index(name)]]
        return min(
            solved(on, demand_mw, names, starts) for starts in itertools.product(sets, repeat=len(names))
        )

    def solved(on, demand_mw, names, starts):
        count, states = len(plants), np.eye(len(names) + 1)
        bounds, rows, sides = [], [], []
        for state, (name, started) in enumerate([(None, ()), *zip(names, starts, strict=True)]):
            rows.append(np.kron(states[state], [each["bus"] == 1 for each in plants]))
            sides.append(line_mw * (1 if name == "1-2" else 2))
            for k, each in enumerate(plants):
                low, high, rate = each["p_min_mw"], each["p_max_mw"], each["ramp_mw_per_min"]
                runs = on[k] and each["name"] != name
                reach = min(high, low + rate * (minutes - 60 * each["notice_h"]))
                bounds.append((low, high) if runs else (low, reach) if k in started else (0, 0))
                if runs and state:
                    move = np.kron(states[state] - states[0], np.eye(count)[k])
                    rows += [move, -move]
                    sides += [rate * minutes] * 2
        prices = np.kron(states[0], [each["cost_eur_per_h"][1] for each in plants])
        found = linprog(
            prices, rows, sides, np.kron(states, np.ones(count)), [demand_mw] * len(states), bounds
        )
        return (
            found.fun + on @ np.array([each["cost_eur_per_h"][0] for each in plants])
            if found.success
            else np.inf
        )

    patterns = list(map(np.array, itertools.product([0, 1], repeat=len(plants))))
    costs = [[step_cost(on, mw) for on in patterns] for mw in demands_mw]
    of_starts = np.array([each["start_cost_eur"] for each in plants])
    return min(
        sum(costs[step][k] for step, k in enumerate(path))
        + sum((patterns[b] > patterns[a]) @ of_starts for a, b in itertools.pairwise(path))
        for path in itertools.product(range(len(patterns)), repeat=len(demands_mw))
    )


@pytest.mark.parametrize(
    ("lost", "line_mw", "notice_h"),
    [
        (["Coal", "Gas", "Oil"], 500, 2),
        (["Coal", "Gas"], 500, 0.1),
        (["1-2"], 70, 2),
        (["1-2", "Gas"], 70, 0.2),
    ],
)
def test_commitment_agrees_with_every_pattern(tmp_path, lost, line_mw, notice_h):
    plants = [
        plant("Coal", 20, 150, 20, bus=1, idle=100, ramp_mw_per_min=5, notice_h=8, start_cost_eur=900),
        plant("Gas", 20, 120, 45, idle=400, ramp_mw_per_min=4, notice_h=3, start_cost_eur=300),
        plant("Oil", 10, 70, 90, idle=50, ramp_mw_per_min=4, notice_h=notice_h, start_cost_eur=40),
    ]
    demands_mw = 60, 95, 135
    study = fleet(tmp_path, plants, demands_mw, (line_mw, line_mw), commit=True, security={"outages": lost})
    plan = dispatch.day(study, secure_minutes=15)
    assert plan.attrs["outages_left_out"] == []
    assert plan.attrs["cost_eur"] == approx(least_cost(plants, demands_mw, 15, lost, line_mw), abs=1)
    assert plan.attrs["security_cost_eur"] > 1
    # Another pattern survives what the plan without security does not.
    counts = dispatch.day_outages(study).attrs["counts"]
    assert counts["insecure"] and not counts["unsolvable"]


def test_each_wind_gets_its_own_secure_dispatch(tmp_path):
    """Without a line, 60 MW can be brought in, and Gas adds 30. The wind covers 20 MW or 45 of the 130."""
    farm = {"name": "W", "bus": 2, "capacity_mw": 50, "offer_mw": 40, "history": "A"}
    history = {"A": {"source": "farm-a", "capacity_mw": 13.0, "bin_width_mw": 1.0}}
    tables = {"farms": [farm], "histories": history, "security": {"outages": ["1-2", "Coal"]}}
    study = fleet(tmp_path, [COAL, GAS | {"p_max_mw": 82}], (130,), (60, 60), **tables)
    (tmp_path / "winds.csv").write_text("W\n20\n45\n50\n")
    winds = dispatch.montecarlo(study, caps=[None], scenarios=tmp_path / "winds.csv", secure_minutes=15)
    # Only in the last can Gas make up for Coal at all, and then it must.
    assert winds["cost_eur_per_h"].tolist() == approx([90 * 20 + 20 * 50, 85 * 20, 30 * 20 + 50 * 50], abs=1)
    assert winds.attrs["outages_left_out"] == [{"name": "Coal", "scenarios": 2}]

    (tmp_path / "winds.csv").write_text("W\n50\n")
    winds = dispatch.montecarlo(study, caps=[None], scenarios=tmp_path / "winds.csv", secure_minutes=15)
    assert "Every dispatch is secure within 15 minutes." in " ".join(winds.attrs["summary"])


def test_a_power_flow_shows_secure_only_what_is():
    study = dispatch.load_study()
    planner = Planner.of(study, DayCase())
    plan = planner.cheapest()
    bases = [BaseCase.of(study, plan.schedule.steps[k], Readiness.of_steps(study, plan)[k]) for k in (4, 18)]
    outages = [outages_of(study, base.conditions) for base in bases]
    quick, exact = (
        sum(way(study, bases, outages, 15, "batch", unwatched), ()) for way in (assess_quickly, assess)
    )
    assert [each.verdict(15) for each in quick] == [each.verdict(15) for each in exact]
    bounds = [(one.minutes, other.minutes) for one, other in zip(quick, exact, strict=True) if one.is_bound]
    assert len(bounds) > 100 and all(least <= bound + 1e-3 for bound, least in bounds)
