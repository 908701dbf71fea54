import numpy as np
import pytest
from pytest import approx

import dispatch
from dispatch.analysis import front
from dispatch.analysis.case import Case
from dispatch.analysis.cheapest import under_caps
from dispatch.opf.engines import EngineName, solver_for
from dispatch.opf.solution import Goal, Status
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity


def test_it_runs_from_the_cleanest_to_the_cheapest(study):
    points = dispatch.front(study)
    assert points["cap_t_per_h"].tolist() == approx(np.linspace(641.5061, 905.8782, 21), rel=1e-6)
    assert points["cost_eur_per_h"].iloc[[0, -1]].tolist() == approx([37762.972, 28965.245], rel=1e-5)
    assert points["pareto"].all()
    assert np.flatnonzero(points["co2_price_eur_per_t"].isna()).tolist() == [0, 20]
    assert points.attrs["co2_range_t_per_h"] == approx([641.5061, 945.0946], rel=1e-5)


@pytest.mark.parametrize(
    ("case", "cost", "co2"), [("coal_and_gas", [1, 0.5, 0], [0, 0.5, 1]), ("equally_clean", [0], [0])]
)
def test_each_objective_is_normalised_over_its_range(variant, case, cost, co2):
    points = dispatch.front(variant(case), points=3)
    assert points["normalised_cost"].tolist() == approx(cost, abs=1e-6)
    assert points["normalised_co2"].tolist() == approx(co2, abs=1e-6)


def test_the_abatement_price_is_the_fronts_slope(study):
    points = dispatch.front(study, points=201)
    slopes = -np.gradient(points["cost_eur_per_h"], points["co2_t_per_h"])
    for k in (20, 60, 100, 140):
        assert points["co2_price_eur_per_t"][k] == approx(slopes[k], rel=1e-3)


def test_the_dirty_end_of_an_exact_sweep_is_dominated(study):
    points = dispatch.front(study, cap_mode="exact")
    assert points["cap_t_per_h"].iloc[-1] == approx(945.0946, rel=1e-5)
    assert points["pareto"].tolist() == (points["cap_t_per_h"] < 905.9).tolist()


def test_a_point_that_only_its_price_shows_to_be_dominated(study):
    # The 9th of 10 caps is 911.4 t/h. It is the cheapest of the sweep, yet past the cheapest dispatch.
    points = dispatch.front(study, cap_mode="exact", points=10)
    assert points["cost_eur_per_h"].idxmin() == 8
    assert not points["pareto"][8]


def test_equal_costs_leave_only_the_cleanest(variant):
    def same_cost(document):
        document["plants"][1]["cost_eur_per_h"] = [0, 20]

    study = variant("coal_and_gas", same_cost)
    assert dispatch.front(study)["co2_t_per_h"].tolist() == approx([40], abs=1e-3)
    assert dispatch.front(study, cap_mode="exact", points=4)["pareto"].tolist() == [True, False, False, False]


def test_the_strict_test_finds_a_cleaner_dispatch_at_the_same_cost(variant):
    def same_cost(document):
        document["plants"][1]["cost_eur_per_h"] = [0, 20]

    solver, goal = solver_for(variant("coal_and_gas", same_cost)), Goal(exact=True)
    (weak,) = under_caps(solver, goal, Conditions.of(solver.model.study), np.array([70.0]))
    assert weak.dispatch.cap_price == approx(0, abs=1e-6)
    assert front._pareto(solver, goal, [weak], best=weak).tolist() == [False]


def test_the_dominance_filter():
    x, y = np.array([1, 2, 3, 3, 4, np.nan]), np.array([5, 3, 3, 1, 2, np.nan])
    assert front.dominated(x, y, 0.01, 0.01).tolist() == [False, False, True, False, True, False]


def test_a_failed_point_leaves_a_gap(study, monkeypatch):
    solver = solver_for(study)
    solve = solver.under_cap

    def stumble(goal, lanes, caps):
        found = solve(goal, lanes, caps)
        found.status[np.abs(caps - 773.69) < 0.1] = Status.FAILED
        return found

    monkeypatch.setattr(solver, "under_cap", stumble)
    swept = front.sweep(study, Case(engine=EngineName.IPOPT), points=5)
    assert swept.pareto.tolist() == [True, True, False, True, True]
    assert swept.points[2].dispatch is None
    assert np.isnan(swept.values(Quantity.COST)).tolist() == [False, False, True, False, False]


def test_the_best_compromise_on_a_straight_front_is_its_middle(variant):
    points = dispatch.front(variant("coal_and_gas"), points=7)
    assert points.loc[points["best_compromise"], "cost_eur_per_h"].tolist() == approx([3500])


def test_swapping_the_axes_gives_the_same_curve(study):
    middle = dispatch.front(study, x="cost", y="co2", points=3).iloc[1]
    assert middle["cap_eur_per_h"] == approx((28965.245 + 37762.972) / 2, rel=1e-5)
    back = dispatch.solve(study, cap=middle["co2_t_per_h"]).attrs
    assert back["cost_eur_per_h"] == approx(middle["cap_eur_per_h"], rel=1e-6)


@pytest.mark.parametrize(
    ("x", "key"),
    [("so2", "so2_t_per_h"), ("nox", "nox_t_per_h"), ("heat", "heat_gj_per_h"), ("fuel", "fuel_t_per_h")],
)
def test_other_objectives_trade_against_cost(study, x, key):
    points = dispatch.front(study, x=x, points=6)
    assert points[key].is_monotonic_increasing and points["cost_eur_per_h"].is_monotonic_decreasing
    assert points["cost_eur_per_h"].iloc[-1] == approx(28965.245, rel=1e-5)
    assert points["pareto"].all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"points": 1}, "between 2 and"),
        ({"x": "cost"}, "two different"),
        ({"x": "so2"}, "'Coal' has no data"),
    ],
)
def test_bad_requests(variant, options, words):
    with pytest.raises(dispatch.InputError, match=words):
        dispatch.front(variant("coal_and_gas"), **options)
