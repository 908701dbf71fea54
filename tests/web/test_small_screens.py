"""What must stay in sight on a laptop of 1280 px, and on a phone."""

from itertools import pairwise

from playwright.sync_api import expect

from dispatch.web import schedules, studies
from tests.web.test_risk import with_a_farm

LONG_NAME = "Northern combined cycle, second block"
TEXT_EDGES = """(tabs) => tabs.map((tab) => {
  const text = document.createRange();
  text.selectNodeContents(tab);
  return text.getBoundingClientRect().toJSON();
})"""


def with_wide_columns(document):
    with_a_farm(document)
    document["plants"][0] |= {"name": LONG_NAME, "ramp_mw_per_min": 2}


def test_no_column_sheet_or_name_is_out_of_sight(new_dashboard, stored):
    study_id = stored(edit=with_wide_columns)
    own = schedules.store(studies.load(study_id), f"{LONG_NAME}, {LONG_NAME}.xlsx", [50, 20])
    query = f"study={study_id}&cap=50&schedule={own}&pin=cap%3D60&points=2&samples=5"
    dashboard = new_dashboard(width=1280, height=720).open(query)
    page = dashboard.page
    page.locator("#redispatch-table").scroll_into_view_if_needed()
    expect(page.locator("#redispatch-table .ag-header-cell").last).to_be_in_viewport(ratio=0.99)
    dashboard.click("a[data-view=wind]").page.click("#sampling summary")
    expect(page.locator("#sampling-reset")).to_be_in_viewport(ratio=0.99)

    page.set_viewport_size({"width": 390, "height": 720})
    dashboard.click("a[data-view=plants]")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    for left, right in pairwise(page.eval_on_selector_all("nav a", TEXT_EDGES)):
        assert right["top"] > left["bottom"] or right["left"] - left["right"] >= 12
    page.locator("#plant-table").scroll_into_view_if_needed()
    page.eval_on_selector("#plant-table .ag-center-cols-viewport", "columns => columns.scrollLeft = 2000")
    expect(
        page.locator("#plant-table [row-index='0'] [col-id=marginal_cost_eur_per_mwh]")
    ).not_to_be_in_viewport()
    expect(page.locator("#plant-table [row-index='0'] [col-id=plant]")).to_be_in_viewport(ratio=0.99)
