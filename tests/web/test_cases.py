from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from dispatch.storage import bundles
from dispatch.web.jobs.pool import Pool
from dispatch.web.server import create_server
from dispatch.web.views.catalogue import VIEWS

NAME = "<b>Winter</b> peak"


def save(page, name):
    page.fill("#case-name", name)
    page.press("#case-name", "Enter")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_case_is_saved_found_by_someone_else_replaced_and_removed(new_dashboard, stored):
    dashboard = new_dashboard().open(f"study={stored()}&cap=70&demand=110&view=plants")
    page = dashboard.page
    saved = parse_qs(urlsplit(page.url).query)
    page.click("#cases summary")
    save(page, NAME)
    expect(page.locator("#cases-list strong")).to_have_text([NAME])
    assert "Plants · Cap 70 t/h" in dashboard.text("#cases-list .note")

    dashboard.open("cap=800&outage=1-15").page.click("#cases summary")
    dashboard.click("#cases-list a")
    assert parse_qs(urlsplit(page.url).query) == saved
    assert page.get_attribute("[data-view=plants]", "aria-current") == "page"

    page.go_back()
    dashboard.settle().page.click("#cases summary")
    save(page, NAME.upper())
    expect(page.locator("#cases-word")).to_contain_text("already a case")
    page.click("text=Replace it")
    expect(page.locator("#cases-list strong")).to_have_text([NAME.upper()])
    on_served = parse_qs(page.get_attribute("#cases-list a", "href")[1:])
    assert on_served["outage"] == ["1-15"]
    assert "57" in bundles.read(on_served["study"][0]).document["name"]  # it outlives this server's choice

    page.click("#cases-list button")
    page.click("text=Remove it")
    expect(page.locator("#cases-list")).to_contain_text("None yet")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_the_top_bar_holds_the_fold_and_every_tab(dashboard, stored):
    page = dashboard.open(f"study={stored()}").page
    page.click("#cases summary")
    tabs = page.locator(".top-bar nav a").all()
    assert len(tabs) == len(VIEWS) >= 8
    for width, most_height in ((1440, 50), (920, 50), (390, 102)):  # a phone has two rows of tabs
        page.set_viewport_size({"width": width, "height": 900})
        for part in (*tabs, *page.locator("#cases summary, #case-name, #study-name").all()):
            expect(part).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.querySelector('.top-bar').offsetHeight") <= most_height


def test_every_view_can_be_named_and_nonsense_cannot(monkeypatch, tmp_path):
    monkeypatch.setenv("DISPATCH_DATA_DIR", str(tmp_path))
    monkeypatch.setattr(Pool, "start", lambda pool, **_: None)
    client = create_server().test_client()

    def post(**wish):
        return client.post(
            "/cases", json={"action": "save", **wish}, headers={"X-Requested-With": "dispatch"}
        )

    for view in VIEWS:
        newest = post(name=view.key, query=f"view={view.key}&cap=700&step=18:00&outage=1-15").json["cases"][0]
        assert view.title in newest["description"].split(" · ")
    assert "has no study" in post(name="Lost", query="study=nothing").json["error"]
    assert post(name=7).status_code == 400
    assert client.post("/cases", json={"action": "remove", "name": "grid"}).status_code == 400
    assert len(client.get("/cases").json["cases"]) == len(VIEWS)
