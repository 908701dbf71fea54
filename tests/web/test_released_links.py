"""Addresses as the first release wrote them."""

import pytest

from benchmarks.live import open_url

STUDY = "study=75d3da5905a1ba75b40c"


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel")
def test_a_link_with_a_pin_opens_on_the_same_numbers(dashboard):
    dashboard.open(f"{STUDY}&cap=716.7&deviation=-93.95&cap-mode=at-most&points=5&pin=cap%3D716.7")
    figures = dashboard.text("#headline-figures")
    assert "38,938" in figures
    assert "+4,722 vs pinned" in figures


@pytest.mark.parametrize("view", ["what-if", "risk", "wind", "plants", "grid", "study"])
@pytest.mark.without_charts
def test_links_to_every_view_open(dashboard, view):
    dashboard.open(
        f"{STUDY}&view={view}&cap=25%25&wind=1,2,3,4,5,6&points=3&samples=50&seed=2&bin-width=A%3A2"
    )
    assert dashboard.text("#notice") == ""
    assert dashboard.page.get_attribute(f"a[data-view={view}]", "aria-current") == "page"


@pytest.mark.parametrize(
    "name", ["redispatch.csv", "redispatch.xlsx", "report.html", "scenarios.csv", "reserve.csv"]
)
def test_download_routes_answer(server, name):
    with open_url(f"{server.url}download/{name}?{STUDY}&cap=716.7&samples=50&points=3") as response:
        assert name in response.headers["Content-Disposition"]
