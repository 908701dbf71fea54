import numpy as np
import pytest
from playwright.sync_api import expect

from dispatch.errors import InputError
from dispatch.study.bundle import Bundle
from dispatch.web import studies
from dispatch.web.sampling import BANDWIDTHS

AWKWARD = "<b>x</b>; 1:2, 50%"


@pytest.fixture(scope="module")
def known_errors(reference):
    """Forecasts of 50 MW miss by −6 and +2 in turn, and those of 20 MW are exact. Farms are half as big."""
    pairs = [(50, 44), (50, 52), (20, 20), (20, 20)] * 100
    hours = np.datetime64("2025-01-01T00:00") + np.arange(len(pairs)) * np.timedelta64(1, "h")
    rows = [f"{hour},{forecast},{actual}" for hour, (forecast, actual) in zip(hours, pairs, strict=True)]
    bundle = Bundle.from_path(reference / "cases" / "coal_and_gas.toml")
    farm = {"bus": 2, "capacity_mw": 50, "history": AWKWARD}
    document = bundle.document | {
        "farms": [{"name": "<i>Hill</i>", "offer_mw": 25, **farm}, {"name": "Dale", "offer_mw": 10, **farm}],
        "histories": {AWKWARD: {"source": "wind.csv", "capacity_mw": 100, "bin_width_mw": 10}},
    }
    records = "\n".join(["time,forecast_mw,actual_mw", *rows]).encode()
    return studies.add(Bundle(document, {**bundle.files, "wind.csv": records}))


def test_the_statistics_of_a_known_history(dashboard, known_errors):
    dashboard.open(f"view=wind&study={known_errors}")
    (whole,), (hill, dale) = dashboard.rows("history-table"), dashboard.rows("farm-table")
    assert (whole["history"], whole["records"]) == (AWKWARD, "400")
    assert (whole["mean_deviation_mw"], whole["std_deviation_mw"]) == ("−1.00", "3.00")
    assert (hill["farm"], hill["records"]) == ("<i>Hill</i>", "200")
    assert (hill["mean_deviation_mw"], hill["std_deviation_mw"]) == ("−1.00", "2.01")
    assert dale["std_deviation_mw"] == "0.00"
    assert "200 of its 400 forecasts lie in the bin, from 45 to 55 MW" in dashboard.text(
        "#sorted-history-caption"
    )
    assert "synthetic" not in dashboard.text("#view")


@pytest.mark.without_charts(but=["offer-bin-chart"])
def test_the_statistics_follow_the_controls(dashboard, known_errors):
    dashboard.open(f"view=wind&study={known_errors}").click("#farm-field label:has-text('Dale')")
    expect(dashboard.page.locator("#offer-bin-chart")).to_contain_text("all 200 deviateby exactly +0 MW")

    dashboard.click("#sampling summary").type("input[name=bandwidth]", "0,5")
    dashboard.type("input[name=bin-width]", "70").type("#samples-field input", "300")
    expect(dashboard.page.locator("#farm-table [row-index='0'] [col-id=records]")).to_have_text("400")
    assert dashboard.rows("farm-table")[0]["bandwidth_mw"] == "0.250"
    assert dashboard.text("#wind-origin").startswith("300 winds drawn with seed 0")

    dashboard.page.reload()
    dashboard.settle().click("#sampling summary")
    expect(dashboard.page.locator("input[name=bandwidth]")).to_have_value("0,5")
    dashboard.type("input[name=bandwidth]", "-1")
    assert "the bandwidth must be above 0" in dashboard.text(".fault")
    dashboard.click("#sampling-reset")
    expect(dashboard.page.locator("input[name=bin-width]")).to_have_value("")
    assert dashboard.text("#wind-origin").startswith("2,000 winds")


def test_the_default_histories_are_called_synthetic_wherever_they_show(dashboard):
    dashboard.open("view=wind")
    assert [(row["history"], row["records"]) for row in dashboard.rows("history-table")] == [
        ("A (synthetic)", "9,503"),
        ("B (synthetic)", "8,760"),
    ]
    assert all("synthetic" in row["history"] for row in dashboard.rows("farm-table"))
    for chart in ("drawn-total", "sorted-history", "whole-history", "offer-bin", "drawn-farm"):
        assert "synthetic" in dashboard.figure(f"{chart}-chart")[0]["name"]


def test_a_study_without_farms_says_so(dashboard, stored):
    assert "no wind farms" in dashboard.open(f"view=wind&study={stored()}").text("#view")
    assert not dashboard.text("#notice")


def test_widths_by_history_are_read_from_the_address():
    assert BANDWIDTHS.read("B:2;a%3Ab%3B:0,5") == (("B", 2), ("a:b;", 0.5))
    with pytest.raises(InputError, match="needs a history and MW"):
        BANDWIDTHS.read("0.5")
    with pytest.raises(InputError, match="bandwidth of history 'A' must be a number, not 'nan'"):
        BANDWIDTHS.read("A:nan")


@pytest.mark.without_charts(but=["wind-check-chart"])
def test_the_check_of_the_tails_is_pictured_and_risk_repeats_it(dashboard):
    dashboard.open("view=wind")
    assert "held-out times of synthetic records" in dashboard.text("#wind-check-answer")
    names = [trace["name"] for trace in dashboard.figure("wind-check-chart")]
    assert names == ["As predicted", "Too low (synthetic)", "Too high (synthetic)"]
    assert "tails are about right" in dashboard.open("view=risk&samples=20").text("#risk-origin")
