"""Servers of their own, since these tests stop them and spoil their folders."""

import contextlib
import http.server
import json
import os
import re
import shutil
import signal
import stat
import sys
import threading
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from benchmarks.live import PATIENCE_S, SERVE, Server, open_url
from tests.web.test_study import cell, effect, type_from

pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="needs Linux's signals, owners and limits")

ANOTHER_WSGI_SERVER = """
import app, werkzeug.serving
server = werkzeug.serving.make_server("127.0.0.1", 0, app.server, threaded=True)
print(f"http://127.0.0.1:{server.port}/", flush=True)
server.serve_forever()
"""


def assert_right_answer(dashboard, gas_mw):
    """On coal_and_gas, each MW moved to gas saves 0.6 t/h and costs 30 EUR/h."""
    dashboard.type("#cap-input", f"{100 - 0.6 * gas_mw:g}")
    assert f"cost stays at €{2000 + 30 * gas_mw:,}/h" in dashboard.text("#answer")
    assert not dashboard.page.is_visible("#notice")


def assert_ends_cleanly(server, how):
    workers = server.workers
    server.stop(how)
    assert workers
    assert not any(psutil.pid_exists(worker.pid) for worker in workers)
    assert server.process.returncode == 0
    assert "Traceback" not in server.log


@contextlib.contextmanager
def full_disk(server):
    """No file can grow."""
    processes = [psutil.Process(server.process.pid), *server.workers]
    soft, hard = processes[0].rlimit(psutil.RLIMIT_FSIZE)
    for process in processes:
        process.rlimit(psutil.RLIMIT_FSIZE, (0, hard))
    yield
    for process in processes:
        process.rlimit(psutil.RLIMIT_FSIZE, (soft, hard))


@contextlib.contextmanager
def read_only(folder):
    """Root ignores modes, but the product keeps out of a folder that is someone else's."""
    paths = [folder, *folder.rglob("*")]
    for path in paths:
        path.chmod(0o500)
    if os.geteuid() == 0:
        os.chown(folder, 1, -1)
    yield
    os.chown(folder, os.geteuid(), -1)
    for path in filter(os.path.exists, paths):
        path.chmod(0o700)


@pytest.mark.without_charts
def test_a_page_and_a_draft_outlive_a_restart_and_a_spoilt_cache(new_dashboard, stored, reference, new_cache):
    cache = new_cache
    env = {"DISPATCH_CACHE_DIR": str(cache), "DISPATCH_WORKERS": "2"}
    command = [*SERVE, str(reference / "cases" / "no_trade_off.toml"), "--port"]
    with Server([*command, "0"], env) as first:
        dashboard = new_dashboard(first.url).open(f"study={stored()}&cap=100")
        editor = new_dashboard(first.url).open(f"view=study&study={stored()}&cap=70")
        type_from(editor, cell("plants", 1, "cost_c1"), "sixty")
        assert editor.text("#study-plants .cell-message") == "Cost: must be a number, not 'sixty'."
        assert stat.S_IMODE(cache.stat().st_mode) == 0o700
        with full_disk(first):
            assert_right_answer(dashboard, 10)
        with read_only(cache):
            assert_right_answer(dashboard, 20)
        for path in filter(os.path.isfile, cache.rglob("*")):
            with path.open("r+b") as file:
                file.write(b"spoilt" * (path.stat().st_size // 6))
        assert_right_answer(dashboard, 30)
        shutil.rmtree(cache)
        assert_right_answer(dashboard, 40)
        assert_ends_cleanly(first, signal.SIGTERM)

    dashboard.page.click("text=50%")
    expect(dashboard.page.locator("#notice")).to_contain_text("not answering")
    assert dashboard.page.get_attribute("#answer-panel", "data-state") != "current"
    editor.page.click(cell("plants", 0, "cost_c1"))
    editor.page.keyboard.type("10\n")
    editor.page.wait_for_selector(".notice[data-kind=offline]")

    shutil.rmtree(cache)
    with Server([*command, str(urlsplit(first.url).port)], env) as second:
        expect(dashboard.page.locator("#notice")).to_be_hidden()
        assert "cost stays at €3,500/h" in dashboard.settle().text("#answer")
        editor.settle().page.reload()
        editor.settle()
        assert [editor.text(cell("plants", row, "cost_c1")) for row in (0, 1)] == ["10", "sixty"]
        type_from(editor, cell("plants", 1, "cost_c1"), "70")
        assert effect(editor)[4] == "Cost, EUR/h 4,000"  # 50 MW each, at 10 and at 70
        assert_ends_cleanly(second, signal.SIGINT)
    for tab in (dashboard, editor):
        tab.errors[:] = [error for error in tab.errors if "net::ERR_" not in error]


@contextlib.contextmanager
def proxy_to(url, prefix):
    """Offers the server under a prefix, which it removes, and under a public name."""

    class Forward(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith(prefix):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            headers = {"Host": "grid.example", "Content-Type": "application/json"}
            with open_url(
                urllib.request.Request(url + self.path.removeprefix(prefix), body, headers)
            ) as answer:
                self.send_response(answer.status)
                for name in {"Content-Type", "Content-Disposition"} & set(answer.headers):
                    self.send_header(name, answer.headers[name])
                self.end_headers()
                return self.wfile.write(answer.read())

        do_POST = do_GET

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Forward) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}{prefix}"
        proxy.shutdown()


def test_another_wsgi_server_behind_a_proxy_and_its_sudden_death(new_dashboard, reference):
    env = {
        "DISPATCH_STUDY": str(reference / "cases" / "coal_and_gas.toml"),
        "DISPATCH_PREFIX": "tools/dispatch",
        "DISPATCH_ALLOWED_HOSTS": "grid.example",
        "DISPATCH_WORKERS": "2",
        "PYTHONPATH": str(reference.parent.parent),
    }
    with Server([sys.executable, "-c", ANOTHER_WSGI_SERVER], env) as server:
        with proxy_to(server.url, "/tools/dispatch/") as url:
            dashboard = new_dashboard(url).open()
            assert_right_answer(dashboard, 50)
            assert b"Gas,2,,50,50," in dashboard.download("#export-csv")[1]
        with open_url(f"{server.url}tools/dispatch?cap=70") as kept_prefix:
            assert kept_prefix.url == f"{server.url}tools/dispatch/?cap=70"

        workers = server.workers
        server.stop(signal.SIGKILL)
        for _ in range(10 * PATIENCE_S):
            _, alive = psutil.wait_procs(workers, timeout=0.1)
            # Reaping them is now init's job, which a container may lack.
            if not (running := [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE]):
                break
        assert workers
        assert not running


@pytest.mark.without_charts
def test_two_gunicorn_workers_serve_one_page(new_dashboard, reference, new_cache):
    env = {
        "DISPATCH_STUDY": str(reference / "cases" / "coal_and_gas.toml"),
        "DISPATCH_CACHE_DIR": str(new_cache),
        "DISPATCH_WORKERS": "2",
        "PYTHONPATH": str(reference.parent.parent),
    }
    options = "--workers 2 --threads 16 --keep-alive 0 --preload --bind 127.0.0.1:0 --no-control-socket"
    log = ["--access-logfile", "-", "--access-logformat", "%(p)s %(q)s"]
    with Server([sys.executable, "-m", "gunicorn", *options.split(), *log, "app:server"], env) as server:
        dashboard = new_dashboard(server.url).open()
        first, second = psutil.Process(server.process.pid).children()
        for gas_mw, idle in ((10, first), (20, second)):  # each must honour the page that one of them gave
            idle.suspend()
            try:
                assert_right_answer(dashboard, gas_mw)
            finally:
                idle.resume()
        for gas_mw in (30, 40, 50):
            assert_right_answer(dashboard, gas_mw)
        assert len(set(re.findall(r"<(\d+)> \S*cacheKey=", server.log))) == 2
        assert "Traceback" not in server.log


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_dropped_job_gets_a_notice(dashboard, stored):
    """As from a process that signs with another secret."""
    page = dashboard.open(f"study={stored()}&cap=70").page
    page.route("**/*cacheKey=*", lambda route: route.continue_(url=route.request.url.replace("~", "~0")))
    assert "signing secret" in dashboard.type("#cap-input", "80").text("#notice")


def upload(server, name, content):
    change = json.dumps({"query": "", "what": {"action": "wind", "names": [name]}})
    part = '--cut\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n'
    head = part.format("change", "") + change + "\r\n" + part.format("files", '; filename="file"')
    headers = {"Content-Type": "multipart/form-data; boundary=cut", "X-Requested-With": "dispatch"}
    body = b"".join([head.encode(), content, b"\r\n--cut--\r\n"])
    try:
        answer = open_url(urllib.request.Request(f"{server.url}study/change", body, headers))
    except urllib.error.HTTPError as refusal:
        answer = refusal
    with answer:
        return answer.read().decode()


def test_a_large_upload_under_a_memory_cap_is_answered_and_the_server_goes_on(reference):
    command = [*SERVE, str(reference / "cases" / "coal_and_gas.toml"), "--port", "0"]
    with Server(command, {"DISPATCH_WORKERS": "2"}) as server:
        server.wait_until_idle(2)
        front = psutil.Process(server.process.pid)
        for process in (front, *server.workers):
            process.rlimit(psutil.RLIMIT_AS, (2 * 2**30, psutil.RLIM_INFINITY))
        content = b"PK\x03\x04" + bytes(190 * 2**20)
        assert "wind.xlsx is damaged" in upload(server, "wind.xlsx", content)
        for short_of_memory in (server.workers, [front]):
            for process in short_of_memory:
                process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 2**27, psutil.RLIM_INFINITY))
            assert "ran out of memory" in upload(server, "wind.xlsx", content)
            for process in (front, *server.workers):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.rlimit(psutil.RLIMIT_AS, (2 * 2**30, psutil.RLIM_INFINITY))
            with open_url(f"{server.url}download/redispatch.csv?cap=70") as answer:
                assert b"Gas,2,,50,50," in answer.read()
        assert "Traceback" not in server.log
