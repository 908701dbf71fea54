"""What an operator waits for, timed inside Chromium: from letting go of a slider to the new pixels."""

import contextlib
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from benchmarks.live import Dashboard, Server, chromium, open_url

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
  window.waited = new Promise((done) => addEventListener("pointerup", (release) => {
    const check = () => {
      if (read() === before) requestAnimationFrame(check);
      else setTimeout(() => done((performance.now() - release.timeStamp) / 1000));
    };
    requestAnimationFrame(check);
  }, { once: true, capture: true }));
}"""


@dataclass(frozen=True)
class Latencies:
    """Medians, each over moves of a slider to values that the server has not seen."""

    table_s: float
    front_s: float
    histograms_s: float


@contextlib.contextmanager
def warm_server() -> Iterator[Server]:
    """With a cache of its own, which holds the compiled kernels and one small risk study."""
    with tempfile.TemporaryDirectory() as folder, Server(env={"DISPATCH_CACHE_DIR": folder}) as server:
        open_url(f"{server.url}download/scenarios.csv?samples=500").close()
        yield server


def latencies(server: Server, moves: int = 15) -> Latencies:
    with chromium() as browser:
        dashboard = Dashboard(browser, server.url)
        return Latencies(
            release_to(dashboard.open(), "#deviation-slider", _TABLE, _shares(0, moves)),
            release_to(dashboard.open(), "#deviation-slider", _FRONT, _shares(1, moves)),
            release_to(dashboard.open("view=risk"), "#cap-slider", _HISTOGRAMS, _shares(0, moves)),
        )


def release_to(dashboard: Dashboard, slider: str, content: str, shares: Sequence[float]) -> float:
    """The median wait for the JavaScript expression `content` to change. The first moves only warm up."""
    waits_s = []
    for share in shares:
        dashboard.page.evaluate(_START_WATCH.replace("CONTENT", content))
        dashboard.drag(slider, share)
        waits_s.append(dashboard.page.evaluate("waited"))
        dashboard.settle().page.wait_for_timeout(200)
    return statistics.median(waits_s[_WARM_UP_MOVES:])


def _shares(series: int, moves: int) -> list[float]:
    """Places along a slider. The two series have none in common."""
    count = moves + _WARM_UP_MOVES
    return [0.11 + 0.8 * (2 * move + series) / (2 * count) for move in range(count)]
