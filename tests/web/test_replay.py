"""The Replay view."""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect
from pytest import approx

from dispatch.study.bundle import Bundle
from dispatch.web import studies


def stored_case(reference, name, **changes):
    bundle = Bundle.from_path(reference / "operation" / "cases" / f"{name}.toml")
    return studies.add(Bundle({**bundle.document, **changes}, bundle.files))


def test_one_day_opens_beside_its_plan(dashboard, reference):
    dashboard.open(f"view=replay&study={stored_case(reference, 'surprise')}")
    expect(dashboard.page.locator("#replay-answer")).to_contain_text("cost €47,000")
    assert "€35,000 more than planned" in dashboard.text("#morning-answer")
    assert {row["name"]: row["total_mwh"] for row in dashboard.rows("morning-table")}["Gas"] == "+180"
    _, content = dashboard.download("#replay-csv")
    assert pd.read_csv(io.BytesIO(content))["cost_eur"].tolist() == approx([47_000])


@pytest.mark.without_charts
def test_uploaded_actuals_show_their_errors(dashboard, reference):
    dashboard.open(f"view=study&study={stored_case(reference, 'surprise', day={'profiles': 'surprise.csv'})}")
    actuals = reference / "operation" / "cases" / "surprise_actuals.csv"
    dashboard.page.set_input_files("#study-upload-actuals", actuals)
    # Two of the four steps have 200 MW more demand.
    errors = dashboard.page.locator("#study-actuals tbody td:not(:first-child)")
    expect(errors).to_have_text(["+100.0", "100.0", "+0.0", "+200.0"])


def test_an_allowance_against_a_pin_and_a_click_on_a_day(dashboard, reference):
    dashboard.open(f"view=replay&commit=0&study={stored_case(reference, 'midnight')}").click("#pin")
    dashboard.type("#allowance-input", "-10%")
    # All on, Coal gives all 9,000 MWh. A tonne less moves 1 / 0.6 MWh to Gas, at 10 EUR more for each.
    expect(dashboard.page.locator("#replay-answer")).to_contain_text(
        "the pinned replay, it costs €15,000 more"
    )
    assert {"Allowance", "Pinned", "Gas"} <= {trace["name"] for trace in dashboard.figure("replay-chart")}
    dashboard.type("#allowance-input", "-20%")
    expect(dashboard.page.locator("#replay-answer")).to_contain_text("allowance of 7,200 t holds")
    chart = dashboard.page.locator("#replay-chart").bounding_box()
    dashboard.page.mouse.click(chart["x"] + 0.75 * chart["width"], chart["y"] + 0.6 * chart["height"])
    expect(dashboard.page.locator("#morning-answer")).to_contain_text("15 January 2026 cost")

    dashboard.type("#days-input", "3")
    assert "at most 2 days" in dashboard.text(".fault")
    assert "days=" not in dashboard.page.url


def test_it_fills_in_day_by_day_until_it_is_cancelled(dashboard, server):
    dashboard.page.goto(f"{server.url}?view=replay&reserve=11&allowance=-5%25")
    expect(dashboard.page.locator("#replay-answer")).to_contain_text(re.compile(r"So far, \d+ of 28 days"))
    assert not dashboard.page.get_attribute("#replay-csv", "href")
    dashboard.click("#cancel")
    assert dashboard.page.get_attribute("#replay-panel", "data-state") == "cancelled"
