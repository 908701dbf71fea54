from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import ks_2samp

import dispatch
from dispatch.analysis.day.winds import draw_days
from dispatch.analysis.sampling import Sampling, draw
from tests.day.reading import by_step


def with_records(study, hourly_correlation, minutes):
    """Errors of 5 MW around a steady forecast, from a first-order series."""
    kept, count = hourly_correlation ** (minutes / 60), 20_000
    errors = lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(1).standard_normal(count))
    times = (np.arange(count) * minutes * 60).astype("datetime64[s]")
    history = replace(
        study.histories["B"],
        capacity_mw=100,
        forecast_mw=np.full(count, 50.0),
        actual_mw=50 + 5 * errors,
        times=times,
    )
    return replace(study, histories={"B": history})


@pytest.mark.parametrize(("correlation", "minutes"), [(0.9, 60), (0.5, 15)])
def test_drawn_days_have_the_records_persistence_and_each_hours_own_spread(tiny, correlation, minutes):
    study = with_records(tiny([100] * 6, wind_mw=[50] * 6), correlation, minutes)
    winds = draw_days(study, study.profile.day(), Sampling(4000))
    drawn_mw = winds.actual_mw[:, :, 0]
    assert np.corrcoef(drawn_mw.T)[1, 1:] == approx(correlation ** np.arange(5), abs=0.05)
    hour = replace(study, farms=(replace(study.farms[0], offer_mw=50),))
    assert ks_2samp(drawn_mw[:, 3], draw(hour, Sampling(4000, seed=5)).actual_mw[:, 0]).pvalue > 0.01
    assert "assumed" not in winds.origin


def test_records_without_times_get_an_assumed_persistence_and_say_so(tiny):
    study = tiny([100] * 2, wind_mw=[50] * 2)
    study = replace(study, histories={"B": replace(study.histories["B"], times=None)})
    assert "0.90 (assumed)" in draw_days(study, study.profile.day(), Sampling(5)).origin


def test_each_drawn_days_cost_by_arithmetic(tiny):
    study = tiny([150] * 3, wind_mw=[60, 50, 40])
    days = dispatch.day_risk(study, co2_budget=125, samples=60)
    net_mwh = 300 - days["wind_deviation_mwh"]
    coal_mwh = np.clip((125 - 0.4 * net_mwh) / 0.6, 0, net_mwh)
    assert days["cost_eur"].tolist() == approx((20 * coal_mwh + 50 * (net_mwh - coal_mwh)).tolist(), rel=1e-6)
    missed = int((0.4 * net_mwh > 125).sum())
    assert 0 < missed == days.attrs["counts"]["cap_unreachable"] < 60
    assert days.attrs["mean_cost_eur"] == approx(days["cost_eur"].mean())
    assert "real costs are higher" in " ".join(days.attrs["summary"])


def test_days_without_a_plan_are_counted_in_the_same_sentence(tiny):
    days = dispatch.day_risk(tiny([440], wind_mw=[50]), samples=40)
    lost = int((days["wind_deviation_mwh"] < -10).sum())
    assert 0 < lost == days.attrs["counts"]["infeasible"]
    assert f"{lost} have no plan and are left out" in days.attrs["summary"][0]


def test_a_reserve_in_per_cent_covers_that_share_of_the_shortfalls(tiny):
    study = with_records(tiny([240] * 2, gas={"ramp_mw_per_min": 0}, wind_mw=[50] * 2), 0.9, 60)
    found = dispatch.day(replace(study, digest="steady"), reserve="97.5%")
    assert [step["reserve_mw"] for step in found.attrs["steps"]] == approx([1.96 * 5] * 2, abs=0.8)
    assert (200 - by_step(found)[0]).min() >= found.attrs["steps"][0]["reserve_mw"] - 0.5
