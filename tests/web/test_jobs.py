"""Long, cancelled, superseded and killed jobs, and many at once."""

from urllib.parse import parse_qs, urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from benchmarks.crowd import keep_dragging
from benchmarks.live import PATIENCE_S


def begin_long_sweep(dashboard, deviation):
    """A thousand IPOPT solves. Returns once they report progress."""
    changes = {"engine": "ipopt", "points": "501", "deviation": str(deviation)}
    dashboard.page.evaluate("changes => dispatch.address.go(changes)", changes)
    dashboard.page.wait_for_selector("#front-panel[data-state=working] > progress[value]")
    dashboard.page.wait_for_selector("#check-panel[data-state=current]")


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel")
def test_a_running_job_looks_stale_and_can_be_cancelled_or_superseded(dashboard):
    page = dashboard.open("cap=800&deviation=0").page
    begin_long_sweep(dashboard, -11)
    expect(page.locator("#front-panel")).to_have_css("opacity", "0.42")
    assert dashboard.text("#front-panel-label") == "Cap 800 t/h · wind as offered"

    assert "Cancelled" in dashboard.click("#cancel").text("#notice")
    assert page.get_attribute("#front-panel", "data-state") == "cancelled"
    page.click("#retry")
    page.wait_for_selector("#front-panel[data-state=working] > progress[value]")

    page.click("#advanced summary")
    dashboard.type("#points-field input", "5")
    assert (
        dashboard.text("#front-panel-label") == "Cap 800 t/h · wind −11 MW · Engine: IPOPT · Front points: 5"
    )
    assert len(dashboard.figure("front-chart")[1]["x"]) == 5
    assert not page.is_visible("#notice")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_late_answer_never_replaces_a_newer_one(dashboard, stored):
    page = dashboard.open(f"study={stored()}&cap=70").page
    held = []

    def hold_the_first(route):
        if "cap=50" in route.request.post_data:
            held.append(route)
        else:
            route.continue_()

    page.route("**/_dash-update-component*", hold_the_first)
    page.evaluate("dispatch.address.go({cap: '50'})")
    page.wait_for_selector("#answer-panel[data-state=working]")
    assert "Holding 90 t/h" in dashboard.type("#cap-input", "90").text("#answer")
    assert held
    with page.expect_response(lambda response: "answer-panel-outcome" in response.text()):
        for route in held:
            route.continue_()
    assert "Holding 90 t/h" in dashboard.settle().text("#answer")
    assert page.get_attribute("#answer-panel", "data-state") == "current"


@pytest.mark.without_charts(but=["front-chart"])
def test_a_killed_job_is_reported_and_the_next_request_works(dashboard, server):
    page = dashboard.open("cap=800&deviation=0").page
    count = len(server.workers)
    begin_long_sweep(dashboard, -12)
    page.wait_for_selector("#outages-line-panel[data-state=current]")  # or the sweep may be waiting its turn
    killed = server.busy_workers()
    assert killed
    for worker in killed:
        worker.kill()
    assert "process ended" in dashboard.settle().text("#notice")
    assert not page.is_visible("#front-chart")

    page.go_back()
    assert dashboard.settle().page.is_visible("#front-chart")
    assert not page.is_visible("#notice")
    assert not any(psutil.pid_exists(worker.pid) for worker in killed)  # a zombie would still exist
    assert len(server.workers) <= count


@pytest.mark.without_charts
def test_an_abandoned_job_ends(dashboard, server):
    """Its 150,000 solves by IPOPT would take half an hour."""
    dashboard.page.goto(f"{server.url}?view=risk&engine=ipopt&samples=50000")
    dashboard.page.wait_for_selector("#risk-panel[data-state=working] > progress[value]")
    assert any(server.busy_workers() for _ in range(PATIENCE_S))
    dashboard.page.close()
    assert any(not server.busy_workers() for _ in range(PATIENCE_S))


@pytest.mark.without_charts
def test_eight_browsers_drag_at_once_and_each_ends_on_its_own_answer(new_dashboard, server, stored):
    def with_gas_at(price):
        return stored(edit=lambda document: document["plants"][1].update(cost_eur_per_h=[0, price]))

    prices = range(30, 110, 10)
    dashboards = {  # each a browser of its own, since tabs would share six connections
        price: new_dashboard(server.url).open(f"study={with_gas_at(price)}&cap=70&points=3")
        for price in prices
    }
    count = len(server.workers)
    strain = keep_dragging(server, list(dashboards.values()), duration_s=5)
    assert len({dashboard.page.url.partition("cap=")[2] for dashboard in dashboards.values()}) > 1
    assert 0 < strain.most_processes <= count + 1
    assert strain.most_memory_bytes < (count + 1) * 2**30
    for price, dashboard in dashboards.items():
        gas_mw = (100 - float(parse_qs(urlsplit(dashboard.page.url).query)["cap"][0])) / 0.6
        cost = float(dashboard.text("#answer").split("€")[1].split("/h")[0].replace(",", ""))
        assert cost == pytest.approx(20 * (100 - gas_mw) + price * gas_mw, abs=0.51)
