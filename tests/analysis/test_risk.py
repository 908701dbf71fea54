import numpy as np
import pandas as pd
import pytest
import scipy.stats
from pytest import approx

import dispatch
from dispatch.analysis import landmarks
from dispatch.analysis.case import Cap, Case
from dispatch.analysis.risk import Spread
from dispatch.analysis.sampling import Winds


@pytest.fixture(scope="module")
def windy(variant):
    """Coal at 20 EUR and 1 t a MWh, gas at 50 and 0.4, 100 MW of demand and an offer of 20 MW."""
    farm = {"name": "Farm", "bus": 2, "capacity_mw": 150, "offer_mw": 20, "history": "A"}
    history = {"source": "farm-a", "capacity_mw": 13, "bin_width_mw": 1}
    return variant("coal_and_gas", farms=[farm], histories={"A": history})


@pytest.fixture
def winds(tmp_path):
    def write(*outputs_mw):
        (tmp_path / "winds.csv").write_text("\n".join(map(str, ["Farm", *outputs_mw])))
        return tmp_path / "winds.csv"

    return write


def test_no_scenario_is_dropped(windy, winds):
    rows = dispatch.montecarlo(windy, caps=[38], scenarios=winds(20, 0, 80, 130))
    (summary,) = rows.attrs["caps"]
    assert rows["status"].tolist() == ["optimal", "cap_unreachable", "optimal", "infeasible"]
    assert rows["cost_eur_per_h"].tolist() == approx([3700, 5000, 400, np.nan], nan_ok=True, rel=1e-6)
    assert "30.0 MW of active power in excess" in rows["message"][3]
    assert summary["counts"] == {"optimal": 2, "cap_unreachable": 1, "infeasible": 1, "failed": 0}
    assert summary["mean_extra_cost_eur_per_h"] == approx((0 + 1300 - 3300) / 3, rel=1e-5)
    assert summary["miss_probability"] == 0.5


def test_a_study_with_no_dispatch_at_all_is_infeasible(windy, winds):
    found = dispatch.montecarlo(windy, caps=[38], scenarios=winds(130, 140)).attrs
    assert (found["status"], found["caps"][0]["mean_cost_eur_per_h"]) == ("infeasible", None)


def test_the_statistics():
    values = np.arange(1.0, 101.0)
    spread = Spread.of(np.r_[values, np.nan])
    assert (spread.mean, spread.p5, spread.p95, spread.worst_5_percent_mean) == approx(
        (50.5, 5.95, 95.05, 98)
    )
    interval = scipy.stats.t.interval(0.95, 99, 50.5, scipy.stats.sem(values))
    assert (spread.mean_low, spread.mean_high) == approx(interval)


def test_a_seed_fixes_the_study(study):
    first, again, other = (dispatch.montecarlo(study, samples=20, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not np.allclose(first["cost_eur_per_h"], other["cost_eur_per_h"])
    assert first["cap_t_per_h"].unique() == approx([717.4, 793.3, 869.2], abs=0.01)
    assert first.attrs["wind_is_synthetic"]


def test_reserve(windy, winds):
    # With no cap coal alone follows the wind: 0 to 39 MW, less the two highest and the two lowest.
    plants = dispatch.reserve(windy, share=0.9, scenarios=winds(*range(40)))
    assert plants["up_mw"].tolist() == approx([18, 0], abs=1e-4)
    assert plants["down_mw"].tolist() == approx([17, 0], abs=1e-4)
    assert plants.attrs["joint_share"] == 0.9


def test_the_band(windy, winds):
    # At 56 t/h, each MW of wind saves 70 EUR/h: it displaces gas, and lets coal displace more.
    middle = dispatch.band(windy, points=3, scenarios=winds(*range(10, 31))).iloc[1]
    assert middle["cap_t_per_h"] == approx(56, abs=1e-3)
    costs = middle[["p5_cost_eur_per_h", "median_cost_eur_per_h", "p95_cost_eur_per_h"]].tolist()
    assert costs == approx([2800 - 9 * 70, 2800, 2800 + 9 * 70], rel=1e-5)


def test_the_tightest_cap(windy, winds):
    scenarios = winds(*range(0, 90, 10), 130)
    found = [dispatch.tightest_cap(windy, probability=p, scenarios=scenarios).attrs for p in (0.5, 0.9, 0.95)]
    assert [each["cap_t_per_h"] for each in found] == [approx(0.4 * 60), approx(0.4 * 100), None]


@pytest.mark.parametrize(
    ("cap", "shortfall_mw", "beyond"),
    [(36, 10, "cap_unreachable"), (41, 20, None), (30, None, "cap_unreachable")],
)
def test_the_largest_shortfall(windy, cap, shortfall_mw, beyond):
    found = dispatch.largest_shortfall(windy, cap=cap).attrs
    assert (found["shortfall_mw"], found["beyond"]) == (approx(shortfall_mw, abs=0.01), beyond)


@pytest.mark.parametrize(
    ("budget", "status", "cost", "co2"),
    [
        (34216.962, "optimal", 34216.962, 716.7),
        (5e4, "optimal", 37762.972, 641.5061),
        (2e4, "cap_unreachable", 28965.245, 905.8782),
    ],
)
def test_the_least_co2_within_a_budget(study, budget, status, cost, co2):
    found = dispatch.cleanest_within(study, budget_eur_per_h=budget).attrs
    assert found["status"] == status
    assert (found["cost_eur_per_h"], found["co2_t_per_h"]) == approx((cost, co2), rel=1e-5)


def test_independence_understates_the_tail(study):
    found = dispatch.correlation_effect(study, cap=793, correlation=0.7, samples=500).attrs
    plain = dispatch.montecarlo(study, caps=[793], samples=500).attrs["caps"][0]
    assert found["independent"]["mean_cost_eur_per_h"] == approx(plain["mean_cost_eur_per_h"])
    assert found["understated_tail_eur_per_h"] > 1000
    assert not found["correlation_is_assumed"]
    assert dispatch.correlation_effect(study, samples=20).attrs["correlation_is_assumed"]


def test_the_papers_landmarks(windy):
    drawn = Winds(np.array([[50.0], [5.0], [30.0]]), "three winds")
    fronts = landmarks.four_fronts(windy, Case(), drawn, points=3)
    assert [each.deviation_mw for each in fronts] == [30, 0, -15, -20]
    assert [each.front.caps[-1] for each in fronts] == approx([50, 80, 95, 100], abs=1e-3)
    steps = landmarks.mix_by_shortfall(windy, Case(Cap(200)), drawn)
    assert [step.solution.dispatch.p_mw[0] for step in steps] == approx([80, 85, 90, 95], abs=1e-4)


def test_comparing_with_a_pinned_case(windy):
    plants = dispatch.compare(windy, pinned={"cap": 56}, cap=56, wind_deviation_mw=-6)
    assert plants["pinned_mw"].tolist() == approx([40, 40], abs=1e-4)
    assert plants["change_mw"].tolist() == approx([-4, 10], abs=1e-4)
