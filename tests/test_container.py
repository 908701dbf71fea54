"""What the Docker image runs, without Docker."""

import http.server
import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from dispatch import cores

ROOT = Path(__file__).parent.parent
DOCKERFILE = (ROOT / "Dockerfile").read_text()
V1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.fixture
def on_64_cores(tmp_path, monkeypatch):
    def inside(memberships, files):
        for name, text in {"cgroup": memberships, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(cores, "_MEMBERSHIPS", tmp_path / "cgroup")
        monkeypatch.setattr(cores, "_GROUPS", tmp_path)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        monkeypatch.setattr(os, "environ", {})

    return inside


@pytest.mark.parametrize(
    ("memberships", "files", "expected", "workers"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2, 3),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64, 6),
        ("0::/pod/box\n", {"pod/cpu.max": "600000 100000\n", "pod/box/cpu.max": "max 100000\n"}, 6, 4),
        ("5:cpuset:/\n4:cpu,cpuacct:/docker/ab12\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "25000\n"}, 1, 3),
        ("4:cpu,cpuacct:/\n0::/\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, 64, 6),
        ("0::/\n", {"cpu.max": "9900000 100000\n"}, 64, 6),
        ("nonsense", {"cpu.max": ""}, 64, 6),
    ],
)
def test_workers_and_threads_follow_the_cpu_quota(on_64_cores, memberships, files, expected, workers):
    from dispatch.web.server import _worker_count

    on_64_cores(memberships, files)
    cores.hold_blas_to_the_quota()
    assert (cores.usable_cores(), _worker_count()) == (expected, workers)
    assert os.environ.get("OPENBLAS_NUM_THREADS") == ("1" if expected < 64 else None)


def test_the_image_compiles_every_kernel(monkeypatch):
    from dispatch.opf.batch import queue
    from dispatch.opf.security import flow_kernel

    ran = set()
    for module in (queue, flow_kernel):
        monkeypatch.setattr(module, "run", lambda *_, module=module: ran.add(module))
    exec(re.search(r'^RUN python -c "(.+)"', DOCKERFILE, re.MULTILINE)[1], {})
    assert ran == {queue, flow_kernel}
    sources = (path for path in (ROOT / "dispatch").rglob("*.py") if b"@cached_kernel" in path.read_bytes())
    assert {path.name for path in sources} == {Path(module.__file__).name for module in ran}


@pytest.mark.parametrize("status", [200, 503])
def test_the_health_check_asks_the_server_and_no_proxy(status):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)  # a proxy is asked for the whole address
            self.send_response(status)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        port = str(server.server_port)
        _, *arguments = json.loads(
            re.search(r"HEALTHCHECK.*\n +CMD (.+)", DOCKERFILE)[1].replace("8050", port)
        )
        environment = os.environ | {"http_proxy": f"http://127.0.0.1:{port}", "no_proxy": "", "NO_PROXY": ""}
        checked = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)
    assert (asked, checked.returncode == 0) == (["/healthz"], status == 200)


@pytest.mark.parametrize("as_in_the_manual", [True, False])
def test_the_manuals_container_refuses_other_names_and_one_without_the_setting_answers(
    as_in_the_manual, monkeypatch
):
    from dispatch.web.jobs.pool import Pool
    from dispatch.web.server import create_server

    monkeypatch.setattr(Pool, "start", lambda *_, **__: None)
    monkeypatch.delenv("DISPATCH_ALLOWED_HOSTS", raising=False)
    if as_in_the_manual:
        manual = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
        monkeypatch.setenv(*re.search(r"\$ docker run .*-e (\w+)=(\S+)", manual).groups())
    client = create_server(is_public=True).test_client()
    names = ("localhost:8050", "127.0.0.1:8050", "grid.example")
    statuses = [client.get("/check", headers={"Host": name}).status_code for name in names]
    assert statuses == [200, 200, 400 if as_in_the_manual else 200]
