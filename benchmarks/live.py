"""A real server on loopback, and a real Chromium on its page. The browser tests use these too."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Browser, BrowserContext, Page, sync_playwright

PATIENCE_S = 90
SERVE = (sys.executable, "-c", "from dispatch.cli import main; main()", "serve")

SETTLED = """() => {
  const panels = [...document.querySelectorAll(".panel")];
  const isOpen = document.querySelector("#view > *, #notice:not(:empty)");
  const isBusy = (panel) => !panel.dataset.state || panel.dataset.state === "working";
  const isIdle = panels.some((panel) => panel.dataset.state === "idle");
  return isOpen && !document.querySelector("#view[data-dash-is-loading]") && !panels.some(isBusy)
    && (!isIdle || document.querySelector("#notice:not(:empty), [data-draft]"))
    && !document.querySelector("#view [aria-busy=true]");
}"""


class Server:
    """Runs `command`, which must print the address that it serves, and waits until it can solve."""

    def __init__(
        self,
        command: Sequence[str] = (*SERVE, "--port", "0"),
        env: Mapping[str, str] = {},
        until_it_solves: bool = True,
    ) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="dispatch-server-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name) / "log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, env={**os.environ, **env}, stdout=log, stderr=log)
        try:
            self.url = self._wait_until_ready(until_it_solves)
        except BaseException:
            self.stop()
            raise

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    @property
    def workers(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children(recursive=True)

    def busy_workers(self, over_s: float = 0.4) -> list[psutil.Process]:
        workers = self.workers
        before_s = [worker.cpu_times().user for worker in workers]
        time.sleep(over_s)
        used_s = [worker.cpu_times().user - each for worker, each in zip(workers, before_s, strict=True)]
        return [worker for worker, each in zip(workers, used_s, strict=True) if each > over_s / 20]

    def wait_until_idle(self, worker_count: int) -> None:
        """Some workers start only after the first answer, and then prepare themselves."""
        deadline = time.monotonic() + PATIENCE_S
        while len(self.workers) < worker_count or self.busy_workers(over_s=1):
            assert time.monotonic() < deadline, "The server's workers never came to rest."
            time.sleep(0.1)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        self.process.send_signal(how)
        self.process.wait(PATIENCE_S)

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()

    def _wait_until_ready(self, until_it_solves: bool) -> str:
        deadline = time.monotonic() + PATIENCE_S
        while self.process.poll() is None and time.monotonic() < deadline:
            if found := re.search(r"http://\S+(?=\s)", self.log):
                url = found[0].replace("0.0.0.0", "127.0.0.1").removesuffix("/") + "/"
                if not until_it_solves:
                    return url
                with contextlib.suppress(OSError), open_url(f"{url}healthz"):
                    return url
            time.sleep(0.02)
        raise RuntimeError(f"The server did not start:\n{self.log}")


def open_url(request: str | urllib.request.Request) -> Any:
    """Past any proxy that the environment names."""
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE_S)


def chromium_path() -> str | None:
    """The headless shell is the same engine without a window's trimmings, and loads a page a third sooner."""
    preferred = os.environ.get("CHROMIUM", "chromium-headless-shell")
    names = (preferred, "chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium(*flags: str) -> Iterator[Browser]:
    """The one on the PATH, or else Playwright's own."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=["--disable-gpu", *flags])
        yield browser
        browser.close()


class Dashboard:
    """A browser's window, or a context's tab. Every action returns once each panel has had its answer."""

    def __init__(
        self,
        browser: Browser | BrowserContext,
        url: str,
        width: int = 1440,
        height: int = 900,
        **options: Any,
    ) -> None:
        self.url = url
        self.page: Page = browser.new_page(**options)
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.set_default_timeout(1000 * PATIENCE_S)
        self.errors: list[str] = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: self.errors.append(line.text) if line.type == "error" else None)

    def open(self, query: str = "") -> "Dashboard":
        self.page.goto(f"{self.url}?{query}" if query else self.url)
        return self.settle()

    def settle(self) -> "Dashboard":
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done, 30)))")
        self.page.wait_for_function(SETTLED, polling=30)  # by frames, it would keep the browser painting
        return self

    def type(self, selector: str, text: str) -> "Dashboard":
        self.page.fill(selector, text)
        self.page.press(selector, "Enter")
        return self.settle()

    def click(self, selector: str) -> "Dashboard":
        self.page.click(selector)
        return self.settle()

    def drag(self, slider: str, share: float) -> None:
        """Press at the middle of a slider and release at a share of its length. It does not wait."""
        box = self.page.locator(slider).bounding_box()
        assert box is not None
        level = box["y"] + box["height"] / 2
        self.page.mouse.move(box["x"] + box["width"] / 2, level)
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + share * box["width"], level, steps=2)
        self.page.mouse.up()

    def text(self, selector: str) -> str:
        return self.page.inner_text(selector)

    def figure(self, chart_id: str) -> list[dict[str, Any]]:
        """The traces that a chart has drawn."""
        plot = f"document.querySelector('#{chart_id} .js-plotly-plot')"
        return self.page.wait_for_function(f"{plot}?.data?.length && {plot}.data").json_value()

    def rows(self, table_id: str) -> list[dict[str, str]]:
        """The text of the rows in sight, by column, with any totals last."""
        self.page.wait_for_selector(f"#{table_id} .ag-cell")
        return self.page.eval_on_selector_all(
            f"#{table_id} .ag-cell",
            """(cells) => {
              const rows = {};
              for (const cell of cells) {
                const index = cell.closest(".ag-row").getAttribute("row-index");
                (rows[index] ??= {})[cell.getAttribute("col-id")] = cell.textContent;
              }
              return Object.values(rows);
            }""",
        )

    def download(self, selector: str) -> tuple[str, bytes]:
        with self.page.expect_download() as started:
            self.page.click(selector)
        return started.value.suggested_filename, started.value.path().read_bytes()
