"""Several operators at once, each in a browser session of their own, who keep moving the sliders."""

import contextlib
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import psutil

from benchmarks.live import SETTLED, Dashboard, Server

_SLIDERS = ("#cap-slider", "#deviation-slider")

_START_WATCH = f"""() => {{
  const released = performance.now();
  window.waited = null;
  const timer = setInterval(() => {{
    if (!({SETTLED})()) return;
    clearInterval(timer);
    window.waited = (performance.now() - released) / 1000;
  }}, 100);
}}"""


@dataclass
class Strain:
    waits_s: list[float] = field(default_factory=list)
    """From a release to that operator's whole view being current."""
    most_processes: int = 0
    most_memory_bytes: int = 0
    """The resident sets of the server and its workers, added up."""

    def sample(self, server: Server) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [psutil.Process(server.process.pid), *server.workers]
            self.most_processes = max(self.most_processes, len(family))
            self.most_memory_bytes = max(self.most_memory_bytes, sum(p.memory_info().rss for p in family))


def keep_dragging(server: Server, dashboards: Sequence[Dashboard], duration_s: float = 60) -> Strain:
    """Each makes two moves, so that one supersedes the other, and starts again once it has its answer."""
    chance, strain = random.Random(0), Strain()

    def move_twice(dashboard: Dashboard) -> None:
        sliders = [slider for slider in _SLIDERS if dashboard.page.is_enabled(slider)]
        for _ in range(2):
            dashboard.drag(chance.choice(sliders), chance.uniform(0.1, 0.9))
        dashboard.page.evaluate(_START_WATCH)

    end = time.monotonic() + duration_s
    for dashboard in dashboards:
        move_twice(dashboard)
    while time.monotonic() < end:
        for dashboard in dashboards:
            if (wait_s := dashboard.page.evaluate("waited")) is not None:
                strain.waits_s.append(wait_s)
                move_twice(dashboard)
        strain.sample(server)
        time.sleep(0.05)
    strain.waits_s += [dashboard.page.wait_for_function("waited").json_value() for dashboard in dashboards]
    return strain
