"""From typing `dispatch serve` to an answer in a browser that is already open, in imports of pandapower."""

import compileall
import functools
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from playwright.sync_api import Browser

from benchmarks.engines import seconds
from benchmarks.live import SERVE, Dashboard, Server, chromium
from dispatch.folders import PACKAGE

_ANSWER = (
    "document.querySelector('#answer')?.textContent && document.querySelector('#redispatch-table .ag-cell')"
)
_HISTOGRAMS = "document.querySelector('#cost-histograms .bars .point')"


def report() -> Iterator[str]:
    compileall.compile_dir(PACKAGE, quiet=1)  # as an install does
    help_s, import_s = (
        seconds(functools.partial(subprocess.check_output, [sys.executable, *arguments]), 5)
        for arguments in (["-m", "dispatch", "--help"], ["-c", "import pandapower"])
    )
    yield f"--help takes {help_s:.2f} s, {help_s / import_s:.0%} of importing pandapower ({import_s:.2f} s)."
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache, chromium() as browser:
        first_s = _serve_until(browser, cache, "view=risk", _HISTOGRAMS)
        _serve_until(browser, cache, "", _ANSWER)
        warm_s = statistics.median(_serve_until(browser, cache, "", _ANSWER) for _ in range(3))
    yield f"The very first serve, to the histograms: {first_s:.1f} s, {first_s / import_s:.1f} imports."
    yield f"serve with a warm cache, to the answer: {warm_s:.1f} s, {warm_s / import_s:.1f} imports."


def _serve_until(browser: Browser, cache: str, query: str, condition: str) -> float:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    dashboard, began = Dashboard(browser, f"http://127.0.0.1:{port}/"), time.perf_counter()
    with Server((*SERVE, "--port", str(port)), {"DISPATCH_CACHE_DIR": cache}, until_it_solves=False):
        dashboard.page.goto(f"{dashboard.url}?{query}", wait_until="commit")
        dashboard.page.wait_for_function(condition)
        taken_s = time.perf_counter() - began
        dashboard.settle().page.context.close()
    return taken_s
