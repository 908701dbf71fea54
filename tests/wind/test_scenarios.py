import numpy as np
import pytest
from scipy import stats

from dispatch.errors import InputError
from dispatch.wind.records.scenario_file import read_scenarios
from dispatch.wind.statistics.error_model import fit_errors
from dispatch.wind.statistics.scenarios import correlation_matrix, draw_winds, spread_deviation

OFFERS_MW, CAPACITIES_MW = np.array([10.0, 30.0]), np.array([40.0, 40.0])


@pytest.fixture(scope="module")
def models(history):
    records = history(50, np.random.default_rng(0).beta(2, 5, 200) * 100)
    return [fit_errors(records, capacity_mw, capacity_mw / 2) for capacity_mw in (10, 100, 300)]


def test_a_seed_fixes_the_winds_and_more_samples_extend_fewer(models):
    winds_mw = draw_winds(models, 20, seed=7)
    np.testing.assert_array_equal(draw_winds(models, 50, seed=7)[:20], winds_mw)
    np.testing.assert_array_equal(draw_winds(models, 20, 7, np.eye(3)), winds_mw)
    assert not np.isin(draw_winds(models, 20, seed=8), winds_mw).any()


@pytest.mark.parametrize("coefficient", [-0.5, 0, 0.7, 1])
def test_the_copula_ties_farms_and_keeps_their_distributions(models, coefficient):
    winds_mw = draw_winds(models, 20_000, correlation=correlation_matrix(coefficient, 3))
    rank_correlation = 6 / np.pi * np.arcsin(coefficient / 2)
    assert stats.spearmanr(winds_mw[:, 0], winds_mw[:, 2]).statistic == pytest.approx(
        rank_correlation, abs=0.02
    )
    for model, farm_mw in zip(models, winds_mw.T, strict=True):
        assert stats.kstest(farm_mw - model.offer_mw, model.cdf).pvalue > 0.01


def test_a_study_without_farms():
    assert draw_winds([], 4, correlation=correlation_matrix(0.5, 0)).shape == (4, 0)
    assert spread_deviation(np.zeros(0), np.zeros(0), 0).shape == (0,)
    with pytest.raises(InputError, match="no wind farms"):
        spread_deviation(np.zeros(0), np.zeros(0), -5)


@pytest.mark.parametrize(("samples", "seed"), [(0, 1), (10**9, 1), (5, -1)])
def test_impossible_draws_are_refused(models, samples, seed):
    with pytest.raises(InputError, match="must be"):
        draw_winds(models, samples, seed)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1.1, "between −1 and 1"),
        (np.nan, "between −1 and 1"),
        (-0.6, "lowest possible is -0.5"),
        ([[1, 0], [0, 1]], "3 rows of 3"),
        ([[1, 0, 0], [0, 1], [0]], "3 rows of 3"),
        (np.diag([1, 0.5, 1]), "row 2 has 0.5"),
        ([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]], "symmetric"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive semidefinite"),
    ],
)
def test_impossible_correlations_are_refused(value, message):
    with pytest.raises(InputError, match=message):
        correlation_matrix(value, 3)


@pytest.mark.parametrize(
    ("deviation_mw", "winds_mw"),
    [(0, [10, 30]), (-20, [5, 15]), (20, [25, 35]), (-40.004, [0, 0]), (40.004, [40, 40])],
)
def test_a_shortfall_follows_the_offers_and_a_surplus_the_headroom(deviation_mw, winds_mw):
    assert spread_deviation(OFFERS_MW, CAPACITIES_MW, deviation_mw).tolist() == winds_mw


@pytest.mark.parametrize("deviation_mw", [-40.1, 40.1, np.nan, np.inf])
def test_a_deviation_beyond_the_farms_is_refused_with_their_range(deviation_mw):
    with pytest.raises(InputError, match=r"between -40\.00 MW \(no wind\) and \+40\.00 MW"):
        spread_deviation(OFFERS_MW, CAPACITIES_MW, deviation_mw)


def read(text):
    return read_scenarios("winds.csv", text.encode(), ["Hill", "17"], CAPACITIES_MW).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Hill,17\n1.5,40\n0,2\n",
        "Our winds\n\nscenario;17;hill\n0;40,004;1,5\n\n1;2;0\n",
        "Hill (MW),17 [MW]\n1.5,40\n0,2\n",
        "Hill,17\nMW,MW\n1.5,40\n0,2\n",
    ],
)
def test_a_scenario_file_is_read_by_the_farms_names(text):
    assert read(text) == [[1.5, 40], [0, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hill,17\n", "no scenarios"),
        ("Hill,Dale\n1,2\n", "no column for the farm '17'"),
        ("Hill [kW],17\n1,2\n", "no column for the farm 'Hill'"),
        ("Hill,17,17\n1,2,3\n", "more than one column for the farm '17'"),
        ("Hill,17\n1,2\n#N/A,#N/A\n", "line 3, column 'Hill': the value is missing"),
        ("Hill,17\n1,2\n3\n", "line 3, column '17': the value is missing"),
        ("Hill,17\ncalm,calm\n1,2\n", "line 2, column 'Hill': 'calm' is not a number"),
        ("Hill,17\n1,2\n1,40.1\n", "line 3, column '17': 40.1 MW is outside the farm's range of 0 to 40"),
        ("Hill,17\n-3,2\n", "line 2, column 'Hill': -3 MW is outside"),
        ("Hill,17,weight\n1,2,0.9\n3,4,0.1\n", "different weights"),
        ("k,Hill,17\n1,1,2\n2,3,4\nMean,2,3\n", "line 4 is a summary"),
        ("Hill;17\n1.234;2\n", "could be 1.234 or 1234.*fourth decimal"),
    ],
)
def test_no_scenario_is_dropped_or_bent(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
