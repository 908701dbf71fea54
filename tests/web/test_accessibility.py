"""axe-core on every view, with every fold open, on a light desktop and on a dark phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from dispatch.web.views.catalogue import VIEWS

OPEN_FOLDS = "document.querySelectorAll('details').forEach((fold) => (fold.open = true))"
FADED_IN = "Promise.allSettled(document.getAnimations().map((animation) => animation.finished))"


def violations(dashboard):
    dashboard.settle().page.evaluate(FADED_IN)
    found = Axe().run(dashboard.page, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        f"{rule['id']} at {node['target']}: {node['failureSummary']}"
        for rule in found
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"]
    ]


@pytest.mark.parametrize("view", [view.key for view in VIEWS])
def test_no_serious_violation(dashboard, view):
    dashboard.open(f"view={view}&cap=660&deviation=-60&outage=1-15&samples=20&points=3")
    dashboard.page.evaluate(OPEN_FOLDS)
    found = violations(dashboard)
    dashboard.page.emulate_media(color_scheme="dark")
    dashboard.page.set_viewport_size({"width": 390, "height": 844})
    assert [*found, *violations(dashboard)] == []


def test_a_draft_has_none_either(dashboard, stored):
    def spoil(document):
        document["plants"][0]["p_max_mw"] = "much"
        del document["plants"][1]["co2_t_per_h"]

    assert violations(dashboard.open(f"view=study&study={stored(edit=spoil)}")) == []


def test_a_drop_down_list_is_worked_by_keyboard(dashboard):
    page = dashboard.open("view=plants").page
    page.focus("#plant-field .dash-dropdown")
    page.keyboard.press("Tab")
    expect(page.locator("#curve-field .dash-dropdown")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator(".dash-dropdown-content :focus")).to_have_count(1)
    assert violations(dashboard) == []
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#other-curve-title")).to_have_text("SO₂")
