from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from dispatch.storage import bundles

NAME = "<b>Winter</b> peak"
EIGHT_TABS = """() => {
  const group = document.querySelector(".top-bar nav > div");
  for (const title of ["Day", "Outages"].filter((each) => !group.textContent.includes(each))) {
    group.append(Object.assign(group.firstChild.cloneNode(), { textContent: title }));
  }
}"""


def save(page, name):
    page.fill("#case-name", name)
    page.press("#case-name", "Enter")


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


@pytest.mark.parametrize("width", [1440, 390])
def test_the_top_bar_holds_the_fold_and_eight_tabs(new_dashboard, stored, width):
    page = new_dashboard(width=width).open(f"study={stored()}").page
    page.evaluate(EIGHT_TABS)
    page.click("#cases summary")
    expect(page.locator("#case-name")).to_be_in_viewport(ratio=1)
    tabs = page.locator(".top-bar nav a").all()
    assert len(tabs) == 8
    for part in (*tabs, page.locator("#cases summary")):
        expect(part).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.querySelector('.top-bar').offsetHeight") <= (50 if width == 1440 else 80)
