"""What an operator waits for, timed inside Chromium: from letting go of a slider to the new pixels."""

import contextlib
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.live import Dashboard, Server, chromium, open_url

Timer = Callable[[], float]
Move = Callable[[float], None]
"""Ends with a release of the mouse, at a share of some range."""

_WARM_UP_MOVES = 3
_TABLE = "document.querySelector('#redispatch-table')?.textContent"
_CHART = (
    "JSON.stringify(document.querySelector('{} .js-plotly-plot')?.data?.map((trace) => [trace.x, trace.y]))"
)
_FRONT = _CHART.format("#front-chart")
_HISTOGRAMS = _CHART.format("#view")

# Resolves after the first frame that is painted with new content.
_START_WATCH = """() => {
  const read = () => CONTENT;
  const before = read();
  // With the same winds, only the histogram at the new cap would be solved.
  const address = new URL(location);
  address.searchParams.set("seed", Number(address.searchParams.get("seed")) + 1);
  if (address.searchParams.get("view") === "risk") history.replaceState(null, "", address);
  window.waited = new Promise((done, fail) => addEventListener("pointerup", (release) => {
    setTimeout(fail, 60000, "Nothing changed.");
    const check = () => {
      if (read() === before) requestAnimationFrame(check);
      else setTimeout(() => done((performance.now() - release.timeStamp) / 1000));
    };
    requestAnimationFrame(check);
  }, { once: true, capture: true }));
}"""


@dataclass(frozen=True)
class Wait:
    """Medians, over moves of a slider to values that the server has not seen."""

    seconds: float
    units: float
    """The unit is timed after each move, since a shared machine's speed drifts within a run."""


@contextlib.contextmanager
def warm_server() -> Iterator[Server]:
    """With a cache of its own, which holds the compiled kernels and one small risk study."""
    with tempfile.TemporaryDirectory() as folder, Server(env={"DISPATCH_CACHE_DIR": folder}) as server:
        open_url(f"{server.url}download/scenarios.csv?samples=500").close()
        server.wait_until_idle(3)
        yield server


def latencies(server: Server, unit_s: Timer, moves: int = 15) -> Iterator[tuple[str, Wait]]:
    with chromium() as browser:
        dashboard = Dashboard(browser, server.url)
        wind, cap = (partial(dashboard.drag, slider) for slider in ("#deviation-slider", "#cap-slider"))
        rows: dict[str, tuple[str, Move, str]] = {
            "Wind slider to redispatch table": ("", wind, _TABLE),
            "A change of demand to redispatch table": ("", partial(_change_demand, dashboard), _TABLE),
            "Wind slider to 21-point front": ("", wind, _FRONT),
            "Cap slider to four histograms of 2,000": ("view=risk", cap, _HISTOGRAMS),
        }
        for series, (what, (query, move, content)) in enumerate(rows.items()):
            shares = np.linspace(0.11, 0.89, moves + _WARM_UP_MOVES) + series / 100
            yield what, release_to(dashboard.open(query), move, content, shares.tolist(), unit_s)


def _change_demand(dashboard: Dashboard, share: float) -> None:
    dashboard.page.evaluate("document.querySelector('#events').open = true")
    dashboard.page.fill("#demand-input", f"{100 - 5 * share:.2f}%")
    dashboard.page.click("[data-adds=demand-input]")


def release_to(
    dashboard: Dashboard, move: Move, content: str, shares: Sequence[float], unit_s: Timer
) -> Wait:
    """The wait for the JavaScript expression `content` to change. The first moves only warm up."""
    waits_s, units = [], []
    for share in shares:
        dashboard.page.evaluate(_START_WATCH.replace("CONTENT", content))
        move(share)
        waits_s.append(dashboard.page.evaluate("waited"))
        dashboard.settle().page.wait_for_timeout(200)
        units.append(waits_s[-1] / unit_s())
    return Wait(*(statistics.median(each[_WARM_UP_MOVES:]) for each in (waits_s, units)))
