import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from dispatch.analysis.sampling import Sampling, Winds
from dispatch.report.common.style import LIGHT
from dispatch.report.wind.figures import drawn_figure, fit_figure, sorted_history_figure
from dispatch.report.wind.tables import farm_table, fit_verdict, history_table, outlook
from dispatch.study.model import Farm
from dispatch.wind.history import History
from dispatch.wind.statistics.error_model import fit_errors, fit_history


def history_of(forecast_mw, actual_mw, **settings):
    return History("H", np.array(forecast_mw), np.array(actual_mw), 100.0, 10.0, False, "h.csv", **settings)


def noisy(records):
    random = np.random.default_rng(1)
    forecast_mw = random.uniform(20, 80, records)
    return history_of(forecast_mw, forecast_mw + random.laplace(-1, 2, records))


def traces(figure):
    return {trace["name"]: trace for trace in figure["data"]}


def test_the_sorted_history_marks_the_records_in_the_bin():
    forecast_mw = np.random.default_rng(0).permutation(np.arange(1000) / 10)
    history = history_of(forecast_mw, forecast_mw - 1)
    figure = sorted_history_figure(history, fit_errors(history, 200, 100).bin, LIGHT)

    assert traces(figure)["Forecast"]["y"] == pytest.approx(np.arange(999, -1, -1) / 10)
    assert traces(figure)["In the offer's bin"]["y"] == pytest.approx(np.arange(540, 439, -1) / 10)
    band, offer = figure["layout"]["shapes"]
    assert (band["x0"], band["x1"], offer["y0"]) == (449.5, 550.5, 50)


def test_bars_and_both_fits_are_densities():
    history = replace(noisy(2000), bandwidth_mw=0.8)
    bars, kernel, normal = fit_figure(fit_history(history), False, LIGHT)["data"]
    deviations_mw = history.deviation_mw

    assert sum(bars["y"]) * (bars["x"][1] - bars["x"][0]) == pytest.approx(1)
    expected_normal = stats.norm.pdf(normal["x"], deviations_mw.mean(), deviations_mw.std(ddof=1))
    assert normal["y"] == pytest.approx(expected_normal, abs=1e-4)
    expected_kernel = stats.norm.pdf(np.array(kernel["x"])[:, None], deviations_mw, 0.8).mean(axis=1)
    assert kernel["y"] == pytest.approx(expected_kernel, abs=2e-4)


def test_a_faulty_reading_is_counted_and_does_not_squeeze_the_histogram():
    figure = drawn_figure(np.r_[np.linspace(-5, 5, 4999), 9999], False, LIGHT)
    assert max(figure["data"][0]["x"]) < 5
    assert figure["layout"]["xaxis"]["title"]["text"].endswith(", 1 beyond this range")


def test_ten_years_of_quarter_hours_make_small_figures():
    history = noisy(10 * 365 * 96)
    model = fit_errors(history, 100, 50)
    figures = [
        sorted_history_figure(history, model.bin, LIGHT),
        fit_figure(fit_history(history), False, LIGHT),
    ]
    assert len(json.dumps(figures)) < 150_000


def test_identical_records_are_described_rather_than_drawn():
    history = history_of([50.0] * 40, [47.0] * 40)
    model = fit_errors(history, 100, 50)
    figure = fit_figure(model, True, LIGHT)
    assert (
        figure["layout"]["annotations"][0]["text"]
        == "Records (synthetic): all 40 deviate<br>by exactly −3 MW."
    )
    assert "all the same" in fit_verdict(model)

    smoothed = fit_errors(replace(history, bandwidth_mw=2.0), 100, 50)
    assert list(traces(fit_figure(smoothed, False, LIGHT))) == ["Records", "Kernel fit"]


def test_the_tables_give_a_historys_statistics_and_a_farms(study):
    history = history_of([50.0] * 4, [44.0, 48.0, 50.0, 50.0])
    small = replace(study, histories={"H": history}, farms=(Farm("F", 1, 200, 100, "H"),))
    (whole,), (farm,) = (table(small, Sampling()).to_dict("records") for table in (history_table, farm_table))

    assert (whole["mean_deviation_mw"], whole["std_deviation_mw"]) == pytest.approx((-2, 8**0.5))
    assert (farm["mean_deviation_mw"], farm["std_deviation_mw"]) == pytest.approx((-4, 2 * 8**0.5))
    assert (farm["records"], farm["better_fit"]) == (4, "untested")


@pytest.mark.parametrize(
    ("actual_mw", "sentence"),
    [
        (
            np.arange(0.0, 101),
            "On average over the drawn winds, the farms deliver 10.0 MW less than the 60 MW offered. "
            "One drawn wind in twenty is at least 55.0 MW short.",
        ),
        (
            np.array([61.0, 63.0]),
            "On average over the drawn winds, the farms deliver 2.0 MW more than the 60 MW offered.",
        ),
        (
            np.array([57.0, 57.0]),
            "In every drawn wind, the farms deliver 3.0 MW less than the 60 MW offered.",
        ),
    ],
)
def test_the_outlook_in_words(study, actual_mw, sentence):
    one_farm = replace(study, farms=(Farm("F", 1, 100, 60, "A"),))
    assert outlook(one_farm, Winds(actual_mw[:, None], "")) == sentence
