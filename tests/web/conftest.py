"""One real server and one Chromium for each process. `benchmarks.live.Dashboard` lists the actions.

def test_the_cap_is_held(dashboard):
    dashboard.open("cap=716.7").type("#deviation-input", "-93.95")
    assert "4,722" in dashboard.text("#answer")
"""

import copy
import json

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from benchmarks.live import PATIENCE_S, Dashboard, Server, chromium_path
from dispatch.study.bundle import Bundle
from dispatch.study.load import DEFAULT_STUDY
from dispatch.web import studies

expect.set_options(timeout=1000 * PATIENCE_S)
# A page lives for seconds, so V8 would never earn back what it spends on optimising and on a small heap.
V8_FLAGS = (
    "--no-flush-bytecode",
    "--invocation-count-for-maglev=5000",
    "--invocation-count-for-turbofan=60000",
    "--min-semi-space-size=64",
    "--max-semi-space-size=64",
    "--initial-old-space-size=512",
    "--single-threaded-gc",
)
# The tabs of a context share one process, which keeps what V8 has compiled.
FLAGS = ("--disable-gpu", "--process-per-site", f"--js-flags={' '.join(V8_FLAGS)}")
# As if Plotly were still on its way.
WITHHOLD_PLOTLY = """
Object.defineProperty(window, "Plotly", { get: () => new Promise(() => {}), set() {} });
Object.defineProperty(window, "_dashPlotlyJSURL", { get: () => "data:text/javascript,//", set() {} });
"""
# As if it never finished the charts that are not named.
WITHHOLD_OTHER_CHARTS = """(ids) => {
  let plotly;
  const isWanted = (plot) => ids.some((id) => plot.closest(`#${id}`));
  const react = (own) => (plot, ...rest) => (isWanted(plot) ? own(plot, ...rest) : new Promise(() => {}));
  const set = (given) => (plotly = given.react ? Object.assign(given, { react: react(given.react) }) : given);
  Object.defineProperty(window, "Plotly", { get: () => plotly, set });
}"""
# They ask nothing of the server until `releasePanels()`.
WITHHOLD_PANELS = """(ids) => addEventListener("DOMContentLoaded", () => {
  const [settle, held] = [window.dispatch?.panels.settle, new Map()];
  if (!settle) return;
  dispatch.panels.settle = (panel, outcome) => {
    if (outcome || !ids.includes(panel.id)) return settle(panel, outcome);
    held.set(panel.id, panel);
    document.getElementById(panel.id).dataset.state = "withheld";
  };
  window.releasePanels = () => ids.splice(0).forEach((id) => held.has(id) && settle(held.get(id)));
})"""


@pytest.fixture(scope="session")
def server():
    """It shares this process's folders, so `dispatch.web.studies.add(bundle)` gives it a study."""
    with Server() as running:
        yield running
        assert "Traceback" not in running.log, running.log


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    """A context with a folder, since no other kind keeps compiled scripts from one page to the next."""
    with sync_playwright() as playwright:
        try:
            context = playwright.chromium.launch_persistent_context(
                tmp_path_factory.mktemp("profile"), executable_path=chromium_path(), args=FLAGS
            )
        except Error:
            if chromium_path():
                raise
            pytest.skip("Chromium is not installed")
        yield context
        context.close()


@pytest.fixture(scope="session")
def warm_context(profile, server, stored):
    """Its first tab stays open, so the others find the page's scripts fetched and compiled: half the work."""
    Dashboard(profile, server.url).open(f"study={stored()}&cap=70&points=3").figure("front-chart")
    return profile


def withholding(test):
    """The scripts that its marks ask for."""
    if mark := test.get_closest_marker("without_charts"):
        drawn = mark.kwargs.get("but")
        yield f"({WITHHOLD_OTHER_CHARTS})({json.dumps(drawn)})" if drawn else WITHHOLD_PLOTLY
    if mark := test.get_closest_marker("without_panels"):
        yield f"({WITHHOLD_PANELS})({json.dumps(mark.args)})"


@pytest.fixture
def new_dashboard(profile, request):
    """Opens a tab: `new_dashboard(width=390)`. A console error fails the test.

    With a `url` or an option such as `color_scheme="dark"`, it shares nothing with other tabs.
    """
    tabs = []

    def new(url=None, width=1440, height=900, **options):
        parent = profile.browser if url or options else request.getfixturevalue("warm_context")
        tabs.append(Dashboard(parent, url or request.getfixturevalue("server").url, width, height, **options))
        for script in withholding(request.node):
            tabs[-1].page.add_init_script(script)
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
