"""A click acts on what is on screen, and every wait can be ended. Coal costs 20 EUR/MWh and gas 50."""

import json
import tomllib
import zipfile
from io import BytesIO
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from dispatch.study.bundle import Bundle
from dispatch.web import studies
from dispatch.web.download import with_progress
from dispatch.web.jobs.pool import Pool
from dispatch.web.jobs.worker import Outcome

TWO_DAYS = b"time,demand_mw\n" + b"".join(
    b"2026-01-%d %s,%d\n" % (day, clock, 10 * day) for day in (14, 15) for clock in (b"00:00", b"12:00")
)


def address(dashboard):
    return parse_qs(urlsplit(dashboard.page.url).query)


@pytest.fixture(scope="module")
def two_days(reference):
    bundle = Bundle.from_path(reference / "cases" / "coal_and_gas.toml")
    document = bundle.document | {"day": {"profiles": "days.csv"}}
    return studies.add(Bundle(document, {**bundle.files, "days.csv": TWO_DAYS}))


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_click_waits_for_what_was_typed_before_it(dashboard, stored):
    page = dashboard.open(f"study={stored()}&cap=70&points=2&pin=study%3Dlost").page
    assert "has no study 'lost'" in dashboard.text("#pin-controls")
    assert "€3,500/h" in dashboard.text("#answer")
    dashboard.click("text=Unpin")

    page.fill("#cap-input", "55")
    assert b"Gas,2,,75,75," in dashboard.download("#export-csv")[1]  # 25 + 0.4 * 75 = 55 t/h
    page.fill("#cap-input", "85")
    page.click("#pin", delay=300)
    expect(page.locator("#pin-controls")).to_contain_text("Pinned: Cap 85 t/h")

    dashboard.click("a[data-view=study]").page.click('#study-plants [row-id="0"] [col-id="cost_c1"]')
    page.fill(".ag-cell input:focus", "23")
    bundle = zipfile.ZipFile(BytesIO(dashboard.download("#study-download")[1]))
    assert tomllib.loads(bundle.read("study.toml").decode())["plants"][0]["cost_eur_per_h"][1] == 23

    page.click("#cases summary")
    page.fill("#case-name", "Twice")
    page.dblclick("#cases-sheet .primary")
    expect(page.locator("#cases-list")).to_contain_text("Twice")
    page.click("#cases-sheet .primary")
    assert dashboard.settle().text("#cases-word") == "Saved “Twice”."
    page.click("[aria-label='Remove Twice']")
    page.click("text=Remove it")
    expect(page.locator("#cases-list")).not_to_contain_text("Twice")


@pytest.mark.without_charts
def test_a_cure_has_a_way_back_and_the_real_fleet_keeps_the_pin(dashboard, stored):
    page = dashboard.open(f"study={stored()}&cap=70&view=outages&trip=Coal&points=2").page
    own = address(dashboard)
    assert page.is_hidden("#way-back")
    assert address(dashboard.click("#trip-cure button"))["cap"] == ["none"]
    pin = address(dashboard.click("#pin"))["pin"]
    assert address(dashboard.click("#way-back")) == own | {"pin": pin}

    page.goto(f"{dashboard.url}?view=wind&samples=1&pin=cap%3D700")
    page.route("**/?study=rts-gmlc*", lambda route: route.fulfill(body=""))
    page.click("text=Try a real fleet")
    page.wait_for_url("**/?study=rts-gmlc*")
    assert parse_qs(address(dashboard)["pin"][0]).keys() == {"study", "cap"}


@pytest.mark.without_charts(but=["day-front-chart"])
def test_one_cancel_stops_a_search_with_all_that_follows_it(dashboard, two_days):
    page = dashboard.open(f"study={two_days}&view=day&co2-budget=none").page
    asked = []

    def hold_the_plan(route):
        request = route.request.post_data_json["inputs"][0]
        query = (request.get("value") or {}).get("query") or ""
        if "date=" in query:
            asked.append((request["id"], parse_qs(query)["date"][0]))
        if "date=" not in query or len(asked) > 1:
            route.continue_()

    page.route("**/_dash-update-component*", hold_the_plan)
    page.click("#date-input", position={"x": 14, "y": 14})
    page.keyboard.type("0115")  # on its way, the box holds 1 January too
    page.keyboard.press("Enter")
    dashboard.click("#cancel").page.wait_for_timeout(700)  # longer than an aside is put off
    assert asked == [("day-panel-request", "2026-01-15")]
    assert page.locator("#view .panel:not([data-state=cancelled], [data-state=folded])").count() == 0
    assert page.is_hidden("#day-front-chart") and page.is_hidden(".activity")

    dashboard.type("#budget-input", "9000")
    assert page.locator("#view .panel:not([data-state=current], [data-state=folded])").count() == 0
    assert "72,000" in dashboard.text("#day-figures")  # 150 MW of coal for 24 h
    assert page.is_visible("#day-front-chart") and page.is_hidden("#notice")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_download_can_be_cancelled_and_a_failure_is_said_in_view(new_dashboard, stored):
    dashboard = new_dashboard(width=390, height=600).open(f"study={stored()}&cap=70&points=2")
    page = dashboard.page
    page.route("**/download/report.html*", lambda route: None)
    page.click("#export-report")
    expect(page.locator("#downloads")).to_have_text("Making “Report”…")
    page.click("#cancel")
    expect(page.locator("#downloads li")).to_have_count(0)
    assert page.is_hidden("#notice")

    page.eval_on_selector("#export-csv", "link => link.search = '?study=lost'")
    page.click("#export-csv")
    expect(page.locator("#notice")).to_contain_text("“CSV” failed. This server has no study 'lost'")
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    expect(page.locator("#notice")).to_be_in_viewport(ratio=1)

    dashboard.click("a[data-view=study]")
    page.route("**/study/change", lambda route: route.abort("connectionreset"))
    page.set_input_files("#study-upload-wind", {"name": "w.csv", "mimeType": "text/csv", "buffer": b"1"})
    expect(page.locator("#study-report")).to_contain_text("no room for temporary files")
    assert page.is_hidden("#notice")
    dashboard.errors[:] = [error for error in dashboard.errors if "net::ERR_" not in error]


def test_a_download_tells_its_progress_and_its_job_ends_with_its_connection(monkeypatch):
    pool, jobs = Pool(2, print), []
    monkeypatch.setattr(pool, "enqueue", lambda job: jobs.append(job) or job)
    news = with_progress(pool, print, is_long=True)
    next(news)
    jobs[0].note_progress(0.4)
    assert json.loads(next(news))["progress"] == 0.4
    news.close()
    assert jobs[0].outcome == Outcome(stopped=True)
