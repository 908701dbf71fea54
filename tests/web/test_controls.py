from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect


def address(dashboard):
    return {key: values[0] for key, values in parse_qs(urlsplit(dashboard.page.url).query).items()}


def edit(dashboard, sheet, row, column, text):
    dashboard.click("a[data-view=study]")
    dashboard.page.click(f'#study-{sheet} [row-index="{row}"] [col-id="{column}"]')
    if text:
        dashboard.page.keyboard.type(text)
        dashboard.page.keyboard.press("Enter")
    return dashboard.settle().click("a[data-view=what-if]")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_typo_is_answered_at_its_box_and_costs_no_result(dashboard):
    page = dashboard.open("cap=716.7&deviation=-93.95").page
    answer, url = dashboard.text("#answer"), page.url
    for fold, box, typo, fault in [
        ("", "#cap-input", "71o", "not '71o'"),
        ("", "#deviation-input", "-900", "between -276.42 MW (no wind)"),
        ("#farms", "#farm-0", "1e6", "must be between 0 and"),
        ("#advanced", "#points-field input", "1", "from 2 to 501"),
    ]:
        if fold:
            dashboard.click(f"{fold} summary")
        dashboard.type(box, typo)
        assert fault in dashboard.text("#" + page.get_attribute(box, "aria-describedby"))
        assert page.input_value(box) == typo
        assert (dashboard.text("#answer"), page.url, dashboard.text("#notice")) == (answer, url, "")
        assert page.get_attribute("#answer-panel", "data-state") == "current"

    dashboard.type("#points-field input", "5").type("#cap-input", "1,000").type("#deviation-input", "-20%")
    assert page.locator(".fault").count() == 0
    assert dashboard.text("#answer-panel-label") == "Cap 1000 t/h · wind −55.28 MW"  # of 276.42 MW
    assert dashboard.text("#deviation-hint") == "221.1 MW of 276.4 MW offered"


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel", "check-panel")
def test_the_cap_slider_reaches_both_ends_of_the_fronts(dashboard):
    dashboard.open("cap=716.7&points=3")
    for wind, share, end in [("Full wind", 0, min), ("No wind", 1, max)]:
        dashboard.click(f"button:text-is('{wind}')")
        assert address(dashboard)["deviation"] == {"Full wind": "236.83", "No wind": "-276.42"}[wind]
        offered, actual, *_ = dashboard.figure("front-chart")
        assert end(actual["x"]) == end(offered["x"] + actual["x"])
        dashboard.drag("#cap-slider", share)
        cap = float(dashboard.settle().page.input_value("#cap-input"))
        assert cap == pytest.approx(end(actual["x"]), abs=0.1) or min(actual["x"]) < end(actual["x"]) < cap
        assert dashboard.page.get_attribute("#cap-hint", "data-beyond") is None


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel", "check-panel", "study-effect-panel")
def test_an_edit_moves_neither_the_cap_nor_the_pin_and_is_named(dashboard):
    page = dashboard.open().click("#pin").page
    cap, pinned_cost = page.input_value("#cap-input"), dashboard.figure("front-chart")[-1]["y"]
    edit(dashboard, "settings", 2, "value", "1.05")
    assert page.input_value("#cap-input") == address(dashboard)["cap"] == cap == "717.4"
    assert address(dashboard)["deviation"] == "-92"
    assert dashboard.figure("front-chart")[-1]["y"] == pinned_cost
    assert "before the edits" in dashboard.text("#pin-controls")
    assert dashboard.text("#study-edits summary") == "Edited: demand factor set to 1.05"

    edit(dashboard, "plants", 1, "name", "Mine")
    page.reload()
    dashboard.settle().click("#study-edits summary")
    expect(page.locator("#study-edits li")).to_have_text(
        ["demand factor set to 1.05", "Plant Lignite renamed Mine"]
    )
    versus = {row["plant"]: row["versus_pinned_mw"] for row in dashboard.rows("redispatch-table")}
    assert (versus["Mine"], versus["Lignite"], versus["Hard coal"]) == ("+50.0", "−50.0", "0.0")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel", "wind-check")
def test_a_view_shows_only_the_controls_that_it_obeys(dashboard):
    page = dashboard.open("view=risk&cap=716.7&deviation=-276.42&samples=20").page
    assert page.is_visible("#cap-input") and page.is_hidden("#deviation-input") and page.is_hidden("#farms")
    assert "wind" not in dashboard.text("#risk-panel-label")
    assert "735.2" not in dashboard.text("#cap-hint")
    assert dashboard.click("a[data-view=wind]").page.is_hidden("#controls")
    assert "735.2" in dashboard.click("a[data-view=what-if]").text("#cap-hint")
    assert page.get_by_role("group", name="Data").inner_text().split() == ["Grid", "Wind", "Plants", "Study"]
