import csv
import io

import pytest
from playwright.sync_api import expect
from pytest import approx

from dispatch.study.bundle import Bundle
from dispatch.web import studies


def by_name(rows):
    return {row["name"]: row for row in rows}


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel", "day-front-panel")
def test_the_budget_a_replan_its_export_and_a_step(dashboard):
    page = dashboard.page
    page.set_viewport_size({"width": 1280, "height": 900})
    dashboard.open("view=day&co2-budget=17000&samples=16")
    hidden_px = "(columns) => columns.scrollWidth - columns.clientWidth"
    assert page.eval_on_selector("#day-table .ag-center-cols-viewport", hidden_px) == 0
    assert "Within 17,000 t of CO₂, 14 January 2026 costs €697,607" in dashboard.text("#day-answer")
    assert "30.37" in dashboard.text("#day-figures")
    assert "save €37,235" in dashboard.text("#day-saving")  # 734,842.54 without them
    assert "Of 16 likely days" in dashboard.text("#day-risk-answer")
    assert "agrees at every step" in dashboard.text("#day-check")
    planned = by_name(dashboard.rows("day-table"))

    page.select_option("#step-choice", "18:00")
    dashboard.click("[data-opens=what-if]")
    assert "The step at 18:00" in dashboard.text("#event-chips")
    for row in dashboard.rows("redispatch-table")[:-1]:
        assert float(row["scheduled_mw"]) == approx(float(planned[row["plant"]]["s18"]), abs=0.6)
    page.go_back()

    dashboard.settle().drag("#budget-slider", 0.2)
    budget_t = float(dashboard.settle().page.input_value("#budget-input"))
    assert budget_t == approx(14545 + 0.2 * (18948 - 14545), abs=100)
    assert f"Within {budget_t:,.0f} t" in dashboard.text("#day-answer")

    dashboard.type("#replan-from", "14:00").type("#replan-input", "-30%")
    assert "With 30 % less wind from 14:00, the day's cost rises" in dashboard.text("#day-answer")
    exported = by_name(csv.DictReader(io.StringIO(dashboard.download("#day-csv")[1].decode("utf-8-sig"))))
    for name, row in by_name(dashboard.rows("day-table")).items():
        assert float(exported[name]["13:00"]) == 0
        assert float(exported[name]["18:00"]) == approx(float(row["s18"].replace("−", "-")), abs=0.51)
    wind_mw = float(planned["Wind 29"]["s18"])
    assert float(exported["Wind 29"]["18:00"]) == approx(-0.3 * wind_mw, abs=0.2)


@pytest.mark.without_charts(but=["day-chart"])
@pytest.mark.without_panels(
    "outages-line-panel", "front-panel", "check-panel", "day-front-panel", "day-risk-panel"
)
def test_starts_forcing_a_typo_and_a_click_on_a_step(dashboard, reference):
    bundle = Bundle.from_path(reference / "day" / "cases" / "half_hours.toml")
    bundle.document["plants"][1].update(p_min_mw=20, cost_eur_per_h=[300, 50], start_cost_eur=100)
    page = dashboard.open(
        f"view=day&co2-budget=none&study={studies.add(Bundle(bundle.document, bundle.files))}"
    ).page
    dashboard.click("text=May start and stop")
    assert "best commitment found" in dashboard.text("#day-answer")
    assert by_name(dashboard.rows("day-table"))["Gas"]["s0"] == "off"

    page.click("#forcing summary")
    page.select_option("#force-plant", "Gas")
    page.fill("#force-from", "05:45")
    dashboard.click("#force-on")
    assert "is outside the day, which runs from 00:00 to 02:00" in dashboard.text("#forcing .fault")
    page.fill("#force-from", "00:30")
    page.fill("#force-to", "01:30")
    dashboard.click("#force-on")
    assert f"the day costs €{100 + 300 + 20 * 30:,} more" in dashboard.text("#day-answer")
    assert dashboard.text("#day-switches").splitlines() == ["00:30: start Gas.", "01:30: stop Gas."]
    dashboard.click("#day-chips button")
    assert "forced" not in dashboard.text("#day-answer")

    box = page.locator("#day-chart .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 0.7 * box["height"])
    page.mouse.click(box["x"] + 0.86 * box["width"], box["y"] + 0.7 * box["height"], delay=120)
    expect(page.locator("#event-chips")).to_contain_text("The step at 01:30")
    assert [row["scheduled_mw"] for row in dashboard.settle().rows("redispatch-table")[:2]] == [
        "100.0",
        "0.0",
    ]


def test_a_study_with_no_day_says_how_to_add_one(dashboard, stored):
    assert "Upload a profile in the Study view" in dashboard.open(f"view=day&study={stored()}").text(
        "#day-answer"
    )
    expect(dashboard.page.locator("#budget-slider")).to_be_hidden()


@pytest.mark.without_charts
@pytest.mark.without_panels("day-front-panel", "day-risk-panel")
def test_the_folds_on_reserve_and_on_why_a_plant_runs(dashboard, reference):
    bundle = Bundle.from_path(reference / "day" / "cases" / "half_hours.toml")
    bundle.document["plants"][1].update(p_min_mw=20, cost_eur_per_h=[300, 50], start_cost_eur=100)
    study = studies.add(Bundle(bundle.document, bundle.files))
    dashboard.open(f"view=day&co2-budget=none&commit=1&reserve=150&study={study}")
    assert dashboard.text("#day-reasons") == ""
    dashboard.click("[data-fold=why] > summary").click("[data-fold=reserve] > summary")
    assert "Without it, at 00:00: reserve is 50.0 MW short. 3 more steps fail too." in dashboard.text(
        "#day-reasons"
    )
    assert "Up in 30 min" in dashboard.text("#day-reserve")
