import numpy as np
import pytest
from scipy import stats

from dispatch.wind.statistics.error_model import fit_errors
from dispatch.wind.statistics.scenarios import draw_winds
from dispatch.wind.synthetic import synthetic_records


@pytest.mark.parametrize(
    ("source", "capacity_mw", "hours", "bias"), [("farm-a", 13, 9503, 1), ("farm-b", 46.6, 8760, -1)]
)
def test_the_stand_ins_are_lifelike(source, capacity_mw, hours, bias):
    forecast, actual = np.array(synthetic_records(source)) / capacity_mw
    error = actual - forecast
    assert len(error) == hours
    assert 0 <= min(forecast.min(), actual.min()) < max(forecast.max(), actual.max()) <= 1
    assert np.corrcoef(actual[1:], actual[:-1])[0, 1] > 0.85
    assert 0 < bias * error.mean() < 0.04
    assert stats.kurtosis(error) > 1.4
    assert stats.skew(error[forecast < 0.2]) > 0.5 > -0.5 > stats.skew(error[forecast > 0.8])
    assert error[np.abs(forecast - 0.5) < 0.1].std() > 2 * error[forecast < 0.05].std()
    np.testing.assert_array_equal(synthetic_records(source), synthetic_records(source))


def test_the_default_study_deviates_as_in_the_paper(study):
    models = [fit_errors(study.histories[f.history], f.capacity_mw, f.offer_mw) for f in study.farms]
    assert (draw_winds(models, 2000) - study.offers_mw).sum(axis=1).min() == pytest.approx(-140, abs=5)
    totals_mw = np.array(
        [(draw_winds(models, 2000, seed) - study.offers_mw).sum(axis=1) for seed in range(40)]
    )
    assert -25 < totals_mw.mean(axis=1).min() < totals_mw.mean(axis=1).max() < -15
    assert np.median(totals_mw.min(axis=1)) == pytest.approx(-140, abs=10)
