import itertools
import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import dispatch
from tests.day.reading import by_step, store


def patterns(answer):
    return ["".join(map(str, row)) for row in by_step(answer, "on").astype(int)]


def test_the_reference_commitment(reference):
    expected = json.loads((reference / "day" / "commit57.json").read_text())
    study = dispatch.load_study(reference / "day" / "commit57.toml")
    found = dispatch.day(study, commit=True)
    assert found.attrs["cost_eur"] == approx(expected["cost_eur"], rel=1e-6)
    assert patterns(found) == list(expected["on"].values())
    assert found.attrs["power_flow_check"]["agrees"]
    assert "best commitment found" in " ".join(found.attrs["summary"])
    assert dispatch.day(study).attrs["cost_eur"] == approx(expected["all_on_cost_eur"], rel=1e-6)


def keeps_its_times(on, plant):
    """A run that began within the day, and ended within it too, is at least as long as the minimum."""
    history = [plant["initial_mw"] > 0] * plant["initial_h"] if "initial_mw" in plant else []
    runs = [(state, len(list(run))) for state, run in itertools.groupby([*history, *on])]
    return all(
        hours >= plant["min_up_h" if state else "min_down_h"] for state, hours in runs[(not history) : -1]
    )


def cheapest_by_enumeration(plants, demand_mw, budget_t):
    count, best = len(demand_mw), np.inf
    allowed = [
        [on for on in itertools.product([0, 1], repeat=count) if keeps_its_times(on, p)] for p in plants
    ]
    for pattern in itertools.product(*allowed):
        fixed, bounds, rows, sides = 0, [], [np.repeat([1, 0.4], count)], [budget_t]
        for k, (plant, on) in enumerate(zip(plants, pattern, strict=True)):
            states = [plant["initial_mw"] > 0 if "initial_mw" in plant else on[0], *on, on[-1]]
            fixed += (
                plant["cost_eur_per_h"][0] * sum(on) + plant["start_cost_eur"] * (np.diff(states) > 0).sum()
            )
            reach = 60 * plant.get("ramp_mw_per_min", 99)
            for t in range(count):
                top = 200 if states[t] and states[t + 2] else min(200, max(plant["p_min_mw"], reach))
                bounds.append((on[t] * plant["p_min_mw"], on[t] * top))
                if t and on[t] and on[t - 1]:
                    move = np.diff(np.eye(2 * count)[k * count + t - 1 : k * count + t + 1], axis=0)[0]
                    rows, sides = [*rows, move, -move], [*sides, reach, reach]
        found = linprog(np.repeat([20, 50], count), rows, sides, np.tile(np.eye(count), 2), demand_mw, bounds)
        best = min(best, fixed + found.fun) if found.success else best
    return best


@pytest.mark.parametrize("seed", range(12))
def test_tiny_days_against_enumeration(tiny, seed):
    random = np.random.default_rng(seed)
    demand_mw = random.integers(45, 260, 4).tolist()
    plants = [
        {
            "p_min_mw": int(random.integers(10, most_mw)),
            "cost_eur_per_h": [int(random.integers(0, 2500)), slope],
            "start_cost_eur": int(random.integers(0, 2000)),
            "min_up_h": int(random.integers(1, 4)),
            "min_down_h": int(random.integers(1, 4)),
        }
        for slope, most_mw in ((20, 70), (50, 30))
    ]
    if seed % 2:
        plants[1] |= {"initial_mw": 50 * (seed % 4 == 1), "initial_h": 1}
    if seed % 3 == 0:
        plants[0]["ramp_mw_per_min"] = 1.5
    budget_t = 0.8 * sum(demand_mw) if seed > 5 else 1e6
    found = dispatch.day(tiny(demand_mw, *plants), commit=True, co2_budget=budget_t).attrs
    expected = cheapest_by_enumeration(plants, demand_mw, budget_t)
    assert (found["cost_eur"] if found["status"] == "optimal" else np.inf) == approx(expected, rel=1e-6)


GAS = {"p_min_mw": 20, "cost_eur_per_h": [300, 50], "start_cost_eur": 100}


def test_must_run_forcing_and_what_it_costs(tiny):
    study = tiny([100] * 3, gas=GAS)
    assert patterns(dispatch.day(study, commit=True)) == ["111", "000"]
    assert patterns(dispatch.day(tiny([100] * 3, gas=GAS | {"must_run": True}), commit=True)) == [
        "111",
        "111",
    ]
    forced = dispatch.day(study, commit=True, force_on="gas=01:00-02:00")
    assert (patterns(forced)[1], forced.attrs["forcing_cost_eur"]) == ("010", approx(100 + 300 + 20 * 30))
    assert "Gas forced on from 01:00 to 02:00, the day costs €1,000 more" in " ".join(forced.attrs["summary"])
    held = tiny([100] * 3, gas=GAS | {"initial_mw": 0, "initial_h": 1, "min_down_h": 3})
    assert "At 01:00, Gas must be" in dispatch.day(held, commit=True, force_on="Gas=1-2").attrs["message"]


def test_reserve_a_budget_and_a_starts_co2_each_change_the_choice(tiny):
    study = tiny([60, 150], gas=GAS | {"initial_mw": 0, "start_co2_t": 5})
    assert patterns(dispatch.day(study, commit=True, reserve=80))[1] == "01"
    found = dispatch.day(study, commit=True, co2_budget=155)
    assert (patterns(found)[1], found.attrs["cost_eur"]) == ("01", approx(110 * 20 + 100 * 50 + 400))
    assert dispatch.day(study, commit=True, co2_budget=80).attrs["co2_t"] == approx(89, rel=1e-5)
    front = dispatch.day_front(study, commit=True, points=3)
    assert front["budget_t"].tolist() == approx([89, 149.5, 210], rel=1e-5)
    assert front["cost_eur"].is_monotonic_decreasing


def test_a_store_spares_a_start(tiny):
    found = dispatch.day(tiny([100, 230], gas=GAS, storage=[store()]), commit=True)
    assert (patterns(found)[1], found.attrs["cost_eur"]) == ("00", approx(330 * 20))


@pytest.mark.parametrize(("min_down_h", "gas"), [(1, "1011"), (3, None)])
def test_a_replan_starts_a_plant_only_if_its_minimum_time_allows(tiny, min_down_h, gas):
    study = tiny([300, 100, 240, 240], gas=GAS | {"min_down_h": min_down_h}, wind_mw=[0, 0, 60, 60])
    assert patterns(dispatch.day(study, commit=True))[1] == "1000"
    found = dispatch.day(study, commit=True, wind_deviation="-100%", from_time="02:00")
    if gas:
        assert patterns(found)[1] == gas
        assert "Start Gas at 02:00." in found.attrs["summary"]
    else:
        assert (found.attrs["status"], found.attrs["failing_step"]) == ("infeasible", "2026-01-14T02:00")


def test_a_time_limit_gives_the_best_so_far_and_progress_can_cancel(tiny):
    study = tiny([100, 101], gas=GAS)
    found = dispatch.day(study, commit=True, time_limit_s=1e-9)
    assert (patterns(found), found.attrs["commitment"]["was_cut_short"]) == (["11", "11"], True)

    def cancel(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dispatch.day(study, commit=True, progress=cancel)
    assert patterns(dispatch.day(study, commit=True)) == ["11", "00"]
