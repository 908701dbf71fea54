import pickle

import numpy as np
import pytest
from scipy import stats

from dispatch.errors import InputError
from dispatch.wind.history import History, Kernel
from dispatch.wind.statistics.error_model import fit_errors, fit_history
from dispatch.wind.statistics.scenarios import draw_winds
from dispatch.wind.statistics.scores import normal_scores
from dispatch.wind.synthetic import synthetic_records

UNIT_VARIANCE_KERNELS = {
    Kernel.NORMAL: stats.norm(),
    Kernel.BOX: stats.uniform(-(3**0.5), 2 * 3**0.5),
    Kernel.TRIANGULAR: stats.triang(0.5, -(6**0.5), 2 * 6**0.5),
    Kernel.EPANECHNIKOV: stats.beta(2, 2, -(5**0.5), 2 * 5**0.5),
}
OUTPUTS_MW = np.random.default_rng(1).beta(0.6, 0.8, 40) * 100  # many near either end


def reflected_cdf(at_mw, kernel, bandwidth_mw):
    """The direct sum over each record and its mirror images in 0 and 100 MW."""
    images_mw = np.concatenate([sign * OUTPUTS_MW + 200 * turn for sign in (1, -1) for turn in range(-3, 4)])
    below = (
        UNIT_VARIANCE_KERNELS[kernel]
        .cdf((np.append(0, at_mw)[:, None] - images_mw) / bandwidth_mw)
        .sum(axis=1)
    )
    return (below[1:] - below[0]) / len(OUTPUTS_MW)


@pytest.mark.parametrize("kernel", Kernel)
@pytest.mark.parametrize("bandwidth_mw", [2.0, 60.0])
def test_the_density_is_the_reflected_sum_of_kernels(history, kernel, bandwidth_mw):
    assert UNIT_VARIANCE_KERNELS[kernel].var() == pytest.approx(1)
    model = fit_errors(history(50, OUTPUTS_MW, kernel=kernel, bandwidth_mw=bandwidth_mw), 100, 50)
    at_mw = np.linspace(0, 100, 41)
    expected = reflected_cdf(at_mw, kernel, bandwidth_mw)
    np.testing.assert_allclose(model.cdf(at_mw - 50), expected, atol=2e-5)

    fine_mw = np.linspace(-50, 50, 100_001)
    assert np.trapezoid(model.pdf(fine_mw), fine_mw) == pytest.approx(1, abs=1e-4)
    assert model.pdf([-50.001, 50.001]).tolist() == [0, 0]


@pytest.mark.parametrize("kernel", Kernel)
def test_samples_follow_the_density_and_stay_in_range(history, kernel):
    model = fit_errors(history(50, OUTPUTS_MW, kernel=kernel, bandwidth_mw=5.0), 100, 50)
    winds_mw = draw_winds([model], 2000)[:, 0]
    assert 0 < winds_mw.min() < winds_mw.max() < 100
    assert stats.kstest(winds_mw, lambda at_mw: reflected_cdf(at_mw, kernel, 5.0)).pvalue > 0.05


def test_records_in_the_bin_are_corrected_to_the_offer_then_scaled_and_clipped(history):
    records = history([44.9, 45, 55, 55.1, 50] + [50] * 30, [0, 36, 66, 0, 105] + [50] * 30, bandwidth_mw=1.5)
    model = fit_errors(records, capacity_mw=200, offer_mw=100)
    assert (model.bin.low_mw, model.bin.high_mw, model.bin.count, model.notes) == (45, 55, 33, ())
    np.testing.assert_allclose(model.deviations_mw[:3], [-20, 20, 100])
    assert model.bandwidth_mw == 3


def test_a_bin_that_reaches_zero_is_not_corrected(history):
    model = fit_errors(history([0, 8] * 15, [3, 6] * 15), 100, 5)
    assert model.deviations_mw[:2].tolist() == [3, -2]


def test_a_sparse_bin_is_widened_to_thirty_records(history):
    model = fit_errors(history(np.arange(60), np.arange(60) + 1), 100, 90)
    assert model.bin.members.tolist() == list(range(30, 60))
    assert "widened from 10 to 120 MW" in model.notes[0]
    assert "above every forecast" in model.notes[1]


def test_a_short_history_is_used_whole_and_said_to_be_short(history):
    model = fit_errors(history([10, 50, 90], [12, 45, 80]), 100, 50)
    assert model.bin.count == 3
    assert "only 3 of the 30 records" in model.notes[0]
    assert model.comparison is None


@pytest.mark.parametrize(
    ("deviations_mw", "sigma_mw"),
    [([-2, -1, 0, 1, 40] * 6, 1 / 0.6745), ([0] * 29 + [30], 30**0.5)],
    ids=["median deviation", "standard deviation where that is zero"],
)
def test_the_default_bandwidth(history, deviations_mw, sigma_mw):
    model = fit_errors(history(50, np.add(50, deviations_mw)), 100, 50)
    assert model.bandwidth_mw == pytest.approx(sigma_mw * (4 / 90) ** 0.2)


def test_identical_records_give_a_point_mass(history):
    forecast_mw = np.linspace(46, 54, 300)
    model = fit_errors(history(forecast_mw, 0.9 * forecast_mw), 100, 50)
    assert model.bandwidth_mw == 0
    np.testing.assert_allclose(draw_winds([model], 5), 45)
    assert model.cdf([-5.1, -4.9]).tolist() == [0, 1]
    assert model.comparison.better is None


@pytest.mark.parametrize("offer_mw", [0, 100])
def test_offers_at_the_ends_of_the_range(history, offer_mw):
    model = pickle.loads(pickle.dumps(fit_errors(history(OUTPUTS_MW, OUTPUTS_MW[::-1]), 100, offer_mw)))
    assert model.cdf([-offer_mw, 100 - offer_mw]).tolist() == [0, 1]


def test_a_whole_history_matches_scipy(history):
    fit = fit_history(history(50, OUTPUTS_MW))
    deviations_mw, at_mw = OUTPUTS_MW - 50, np.linspace(-70, 70, 15)
    density = stats.gaussian_kde(deviations_mw, fit.bandwidth_mw / deviations_mw.std(ddof=1))
    np.testing.assert_allclose(fit.pdf(at_mw), density(at_mw), rtol=2e-3)
    np.testing.assert_allclose(
        fit.normal.pdf(at_mw), stats.norm.pdf(at_mw, deviations_mw.mean(), stats.tstd(deviations_mw))
    )
    assert fit.statistics.skewness == pytest.approx(stats.skew(deviations_mw))
    assert fit.statistics.excess_kurtosis == pytest.approx(stats.kurtosis(deviations_mw))


def test_the_kernel_wins_on_two_humps(history):
    random = np.random.default_rng(2)
    actual_mw = random.choice([30, 70], 1000) + random.normal(size=1000)
    assert fit_errors(history(50, actual_mw, kernel=Kernel.BOX), 100, 50).comparison.better == "kernel"


def test_the_score_of_a_true_normal_is_the_known_one(history):
    comparison = fit_history(history(50, np.random.default_rng(3).normal(50, 4, 20_000))).comparison
    assert comparison.normal.crps_mw == pytest.approx(4 / np.sqrt(np.pi), rel=0.02)
    assert comparison.normal.below_5th_percentile == pytest.approx(0.05, abs=0.005)


def test_persistent_errors_do_not_flatter_a_narrow_kernel(history):
    actual_mw = np.repeat(np.random.default_rng(4).normal(50, 10, 30), 20)
    comparison = fit_history(history(50, actual_mw, bandwidth_mw=0.01)).comparison
    assert comparison.kernel.crps_mw > comparison.normal.crps_mw


@pytest.mark.parametrize(
    ("settings", "offer_mw", "message"),
    [
        ({}, 101, "not 101 MW of 100"),
        ({}, np.nan, "not nan"),
        ({"bandwidth_mw": 0.0}, 50, "bandwidth must be above 0"),
    ],
)
def test_impossible_settings_are_refused(history, settings, offer_mw, message):
    with pytest.raises(InputError, match=message):
        fit_errors(history(50, OUTPUTS_MW, **settings), 100, offer_mw)


def test_the_spread_has_no_jump_where_the_bin_leaves_zero():
    records = History("B", *synthetic_records("farm-b"), 46.6, 5.0, True, "farm-b")
    spreads_mw = [fit_errors(records, 46.6, mw / 100).statistics.std_mw for mw in range(240, 520)]
    assert spreads_mw[10] == pytest.approx(1.85, abs=0.005)
    assert np.abs(np.diff(np.log(spreads_mw))).max() < 0.03


def test_normal_scores_recover_the_shocks_whatever_the_forecast(history):
    random = np.random.default_rng(5)
    forecast_mw, shocks = random.uniform(10, 60, 4000), random.normal(size=4000)
    scores = normal_scores(history(forecast_mw, forecast_mw * np.exp(0.15 * shocks))).values
    assert np.abs(scores - shocks).mean() < 0.06


def test_identical_records_score_zero(history):
    assert normal_scores(history(np.zeros(50), 0)).values.tolist() == [0] * 50
