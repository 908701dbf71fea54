"""Events with times in the Day view, on a case whose answers are worked by hand."""

import pytest
from playwright.sync_api import expect

from dispatch.study.bundle import Bundle
from dispatch.web import studies


@pytest.fixture
def day(dashboard, reference):
    study = studies.add(Bundle.from_path(reference / "operation" / "cases" / "trip.toml"))
    return dashboard.open(f"view=day&co2-budget=none&study={study}")


def add(dashboard, text):
    """Two actions: open the sheet, and type."""
    dashboard.click("#events summary")
    expect(dashboard.page.locator("#outage-input")).to_be_focused()
    dashboard.page.keyboard.type(f"{text}\n")
    return dashboard.settle()


@pytest.mark.without_charts
@pytest.mark.without_panels("day-front-panel", "day-risk-panel")
def test_a_trip_maintenance_and_windows_that_make_no_sense(day):
    page = day.page
    assert "With Coal lost from 02:00, the day's cost rises by €27,000" in add(day, "coal 2:20").text(
        "#day-answer"
    )
    assert (day.text("#day-switches"), day.click(".chip button").text("#event-chips")) == ("", "")

    day.click("#events summary")
    faults = {
        "Coal 02:00-02:00": "must end after it begins",
        "Coal 09:00": "outside the day, which runs from 00:00 to 04:00",
        "Peat 02:00": "has no plant, wind farm, store or branch 'Peat'",
    }
    for text, fault in faults.items():
        assert fault in day.type("#outage-input", text).text("#events .fault")
        assert (page.locator(".fault").count(), day.text("#notice")) == (1, "")
    page.check("#maintenance-input")
    assert "€24,600" in day.type("#outage-input", "Coal 02:00-04:00").text("#day-answer")


@pytest.mark.without_charts
@pytest.mark.without_panels("day-front-panel", "day-risk-panel")
def test_two_events_at_once_and_an_export_as_the_plan_of_record(day):
    page = day.page
    name, content = day.download("#day-csv")
    day.click("#events summary")
    page.set_input_files("#plan-schedule-input", {"name": name, "mimeType": "text/csv", "buffer": content})
    expect(page.locator(".chip")).to_have_count(1)

    day.settle().click("#events summary")
    page.fill("#demand-input", "160")
    page.fill("#known-input", "02:00")
    page.fill("#outage-input", "Gas 03:00")
    day.click("[data-adds=demand-input]")
    expect(page.locator(".chip")).to_have_count(3)
    assert f"rises by €{2 * 10 * 20}" in day.settle().text("#day-answer")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_removing_the_only_chip_does_not_bring_the_example(dashboard):
    dashboard.open("outage=Hard+coal&points=2").click(".chip button")
    assert "At the offered wind" in dashboard.text("#answer")
    assert "With no cap" in dashboard.text("#answer")
