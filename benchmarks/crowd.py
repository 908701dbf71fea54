"""Several operators at once, each in a browser session of their own, who keep moving the sliders."""

import contextlib
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import psutil

from benchmarks.live import SETTLED, Dashboard, Server

# Runs in the page, so that all the operators act at once. One driver could move only one mouse at a time.
_KEEP_DRAGGING = f"""([shares, duration_ms]) => void (async () => {{
  const pause = () => new Promise((done) => setTimeout(done, 100));
  const sliders = [...document.querySelectorAll(".controls input[type=range]:enabled")];
  const [end, waits] = [performance.now() + duration_ms, []];
  for (let move = 0; performance.now() < end || move % 2; move++) {{
    const slider = sliders[move % sliders.length];
    slider.value = Number(slider.min) + shares[move] * (slider.max - slider.min);
    for (const type of ["input", "change"]) slider.dispatchEvent(new Event(type));
    const released = performance.now();
    do await pause(); while (move % 2 && !({SETTLED})());
    if (move % 2) waits.push((performance.now() - released) / 1000);
  }}
  window.waits = waits;
}})()"""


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


def keep_dragging(server: Server, dashboards: Sequence[Dashboard], duration_s: int = 60) -> Strain:
    """Each makes two moves, so that one supersedes the other, and starts again once it has its answer."""
    chance, strain = random.Random(0), Strain()
    for dashboard in dashboards:
        shares = [chance.uniform(0.1, 0.9) for _ in range(10 * duration_s + 2)]
        dashboard.page.evaluate(_KEEP_DRAGGING, [shares, 1000 * duration_s])
    for _ in range(duration_s):
        strain.sample(server)
        time.sleep(1)
    for dashboard in dashboards:
        strain.waits_s += dashboard.page.wait_for_function("window.waits").json_value()
    return strain
