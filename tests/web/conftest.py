"""One real server and one Chromium for each process. `benchmarks.live.Dashboard` lists the actions.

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
# So the tabs of a context share one process, which keeps what V8 has compiled.
FLAGS = ("--process-per-site", "--js-flags=--no-flush-bytecode")


@pytest.fixture(scope="session")
def server():
    """It shares this process's folders, so `dispatch.web.studies.add(bundle)` gives it a study."""
    with Server() as running:
        yield running
        assert "Traceback" not in running.log, running.log


@pytest.fixture(scope="session")
def browser():
    try:
        with chromium(*FLAGS) as launched:
            yield launched
    except Error:
        if chromium_path():
            raise
        pytest.skip("Chromium is not installed")


@pytest.fixture(scope="session")
def warm_context(browser, server):
    """Its first tab stays open, so the others find the page's scripts fetched and compiled: half the work."""
    context = browser.new_context()
    Dashboard(context, server.url).open("cap=716.7&points=3").figure("front-chart")
    return context


@pytest.fixture
def new_dashboard(browser, request):
    """Opens a tab: `new_dashboard(width=390)`. A console error fails the test.

    With a `url` or an option such as `color_scheme="dark"`, it shares nothing with other tabs.
    """
    tabs = []

    def new(url=None, width=1440, height=900, **options):
        parent = browser if url or options else request.getfixturevalue("warm_context")
        tabs.append(Dashboard(parent, url or request.getfixturevalue("server").url, width, height, **options))
        return tabs[-1]

    yield new
    errors = [error for tab in tabs for error in tab.errors]
    for tab in tabs:
        tab.page.close()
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
