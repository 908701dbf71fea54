"""One real server and one Chromium for the whole session. `benchmarks.live.Dashboard` lists the actions.

def test_the_cap_is_held(dashboard):
    dashboard.open("cap=716.7").type("#deviation-input", "-93.95")
    assert "4,722" in dashboard.text("#answer")
"""

import copy

import pytest
from playwright.sync_api import Error, expect

from benchmarks.live import PATIENCE_S, Dashboard, Server, chromium, chromium_path
from dispatch.study.bundle import Bundle
from dispatch.study.load import DEFAULT_STUDY
from dispatch.web import studies

expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="session")
def server():
    """It shares this process's folders, so `dispatch.web.studies.add(bundle)` gives it a study."""
    with Server() as running:
        yield running
        assert "Traceback" not in running.log, running.log


@pytest.fixture(scope="session")
def browser():
    try:
        with chromium() as launched:
            yield launched
    except Error:
        if chromium_path():
            raise
        pytest.skip("Chromium is not installed")


@pytest.fixture
def new_dashboard(browser, request):
    """Opens a window: `new_dashboard(width=390, color_scheme="dark")`. A console error fails the test."""
    windows = []

    def new(url=None, **options):
        windows.append(Dashboard(browser, url or request.getfixturevalue("server").url, **options))
        return windows[-1]

    yield new
    errors = [error for window in windows for error in window.errors]
    for window in windows:
        window.page.context.close()
    assert not errors


@pytest.fixture
def dashboard(new_dashboard):
    return new_dashboard()


@pytest.fixture(scope="session")
def stored(reference):
    """Stores a reference study, after an optional edit to its document, and gives its id."""

    def store(name="coal_and_gas", edit=lambda document: None):
        bundle = Bundle.from_path(
            DEFAULT_STUDY if name == "default" else reference / "cases" / f"{name}.toml"
        )
        document = copy.deepcopy(bundle.document)
        edit(document)
        return studies.add(Bundle(document, bundle.files))

    return store
