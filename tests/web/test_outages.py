"""The Outages view, against reference/day/secure.json."""

import io
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from dispatch.study.bundle import Bundle
from dispatch.web import studies

REFERENCE = Path(__file__).parents[1] / "reference"


def test_from_what_if_to_an_outage_and_its_cure(dashboard):
    page = dashboard.open("cap=none&points=3").page
    assert dashboard.text("#outages-line") == "Of 87 outages: 8 unsolvable, 1 insecure, 1 islanding"
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")

    dashboard.click("#outages-line a")
    expect(page.locator("#outages-answer")).to_contain_text("17.2 minutes to survive losing Brown coal")
    rows = dashboard.settle().rows("outage-table")
    assert [row["verdict"] for row in rows[:11]] == [*["unsolvable"] * 8, "insecure", "islanding", "secure"]
    assert (rows[8]["name"], rows[8]["minutes_needed"]) == ("Brown coal", "17.2")
    assert dashboard.text("#trip-title") == "Losing Brown coal"
    ranking = pd.read_csv(io.BytesIO(dashboard.download("#outages-csv")[1]))
    assert ranking["name"][:11].tolist() == [row["name"] for row in rows[:11]] and len(ranking) == 87

    dashboard.click("#outage-table >> text='32-33'")
    assert "cuts off bus 33, with 3.8 MW of demand" in dashboard.text("#trip-words")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    expect(page.locator("#trip-title")).to_have_text("Losing Brown coal")
    assert "Lost" in [trace.get("name") for trace in dashboard.settle().figure("trip-chart")]

    dashboard.click("#trip-cure button")
    expect(page.locator("#answer")).to_contain_text("With Brown coal lost, cost rises")
    assert "The moves take 18 minutes" in dashboard.text("#answer")


def test_make_it_secure(dashboard):
    dashboard.open("view=outages&cap=none&points=3").click("#make-secure > summary")
    expect(dashboard.page.locator("#secure-answer")).to_contain_text("within 15 minutes costs €194/h")
    assert "29,159" in dashboard.settle().text("#secure-figures")
    outputs = [row["redispatched_mw"] for row in dashboard.rows("secure-table")[:7]]
    assert outputs == ["110.0", "50.0", "62.0", "220.0", "335.8", "118.4", "110.0"]
    plain, secure = dashboard.figure("secure-front-chart")[:2]
    assert [plain["y"][-1], secure["y"][-1]] == pytest.approx([28965.245, 29158.765], rel=1e-5)
    book = pd.read_excel(io.BytesIO(dashboard.download("#secure-xlsx")[1]))
    assert book["Cost change (EUR/h)"].iloc[-1] == pytest.approx(193.52, abs=0.05)

    dashboard.type("#minutes-field input", "18")
    assert "survives 78 of 87 outages within 18 minutes" in dashboard.text("#outages-answer")
    assert "9 of 87 outages cannot be secured. Against the others" in dashboard.text("#secure-answer")


def test_without_a_dispatch_nothing_is_screened(dashboard, stored):
    dashboard.open(f"view=outages&open=secure&study={stored()}&demand=900")
    assert "There is no dispatch to screen" in dashboard.text("#outages-answer")
    assert dashboard.page.get_attribute("#outages-csv", "href") is None


@pytest.mark.without_charts
def test_a_day_is_screened_made_secure_and_opened(dashboard):
    study = studies.add(Bundle.from_path(REFERENCE / "operation" / "secure57.toml"))
    page = dashboard.open(f"view=day&study={study}&co2-budget=none&samples=2").page
    assert "This plan is not secure in 5 of 8 steps" in dashboard.text("#day-security")
    assert page.locator("#day-strip button").all_inner_texts()[3:] == ["✕"] * 5

    dashboard.click("#secure-switch")
    expect(page.locator("#day-answer")).to_contain_text("Security within 15 minutes costs €99")
    assert "✕" not in dashboard.settle().text("#day-strip") and not dashboard.text("#day-security")

    dashboard.click("#day-strip button >> nth=4")
    expect(page.locator("#outages-answer")).to_contain_text("survives all 6 outages")
    dashboard.click("#whole-day > summary")
    expect(page.locator("#whole-day-answer")).to_contain_text("survives every single outage")
    dashboard.click("#whole-day-table tr:has-text('Brown coal') button >> nth=6")
    assert dashboard.text("#trip-title") == "Losing Brown coal" and "step=12%3A00" in page.url


def test_the_strip_stands_under_the_charts_steps_and_gives_what_is_shed(dashboard):
    """Power costs 20 EUR/MWh at least, so at 10 all of the 150 MW is shed."""
    bundle = Bundle.from_path(REFERENCE / "operation" / "cases" / "surprise.toml")
    study = studies.add(Bundle({**bundle.document, "operation": {"unserved_eur_per_mwh": 10}}, bundle.files))
    page = dashboard.open(f"view=day&study={study}&co2-budget=none&samples=2").page
    assert page.get_attribute("#day-strip button >> nth=0", "title").startswith("00:00: 150.0 MW of demand")
    page.wait_for_function(
        """() => {
          const box = (selector) => document.querySelector(selector)?.getBoundingClientRect();
          const [plot, cells] = [box("#day-chart .nsewdrag"), box("#day-strip .cells")];
          return plot && Math.abs(plot.left - cells.left) + Math.abs(plot.right - cells.right) < 2;
        }"""
    )
