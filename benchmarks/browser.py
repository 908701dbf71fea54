"""What an operator waits for, timed inside Chromium: from letting go of a slider to the new pixels."""

import concurrent.futures
import contextlib
import random
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import psutil

from benchmarks.live import Dashboard, Server, chromium, open_url

SLIDERS = ("#cap-slider", "#deviation-slider")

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


@dataclass(frozen=True)
class Crowd:
    latencies_s: list[float]
    """From a release to that browser's whole view being current."""
    most_processes: int
    most_memory_bytes: int
    """The resident sets of the server and its workers, added up."""
    final_pages: list[tuple[str, str]]
    """Each browser's last address and answer."""
    errors: list[str]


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


_WARM_UP_MOVES = 3


def _shares(series: int, moves: int) -> list[float]:
    """Places along a slider. The two series have none in common."""
    count = moves + _WARM_UP_MOVES
    return [0.11 + 0.8 * (2 * move + series) / (2 * count) for move in range(count)]


def crowd(server: Server, queries: Sequence[str], duration_s: float = 60) -> Crowd:
    """A browser for each query. Each drags its sliders, and half the time does not wait for the answer."""
    processes, memory_bytes = [], []
    with concurrent.futures.ThreadPoolExecutor(len(queries)) as threads:
        users = [
            threads.submit(_user, server.url, query, seed, duration_s) for seed, query in enumerate(queries)
        ]
        while concurrent.futures.wait(users, timeout=0.5).not_done:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [psutil.Process(server.process.pid), *server.workers]
                processes.append(len(family))
                memory_bytes.append(sum(process.memory_info().rss for process in family))
    waits_s, pages, errors = zip(*(user.result() for user in users), strict=True)
    return Crowd(list(chain(*waits_s)), max(processes), max(memory_bytes), list(pages), list(chain(*errors)))


def _user(
    url: str, query: str, seed: int, duration_s: float
) -> tuple[list[float], tuple[str, str], list[str]]:
    chance = random.Random(seed)
    waits_s: list[float] = []
    with chromium() as browser:
        dashboard = Dashboard(browser, url).open(query)
        sliders = [slider for slider in SLIDERS if dashboard.page.is_enabled(slider)]
        end = time.monotonic() + duration_s
        while not waits_s or time.monotonic() < end:
            for _ in range(2):
                dashboard.drag(chance.choice(sliders), chance.uniform(0.1, 0.9))
            released = time.monotonic()
            dashboard.settle()
            waits_s.append(time.monotonic() - released)
        return waits_s, (dashboard.page.url, dashboard.text("#answer")), dashboard.errors
