"""Check an installed dispatch: the command gives the reference answer, and the dashboard comes styled."""

import json
import re
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("dispatch"))
local_only = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url: str) -> str:
    with local_only.open(url, timeout=10) as response:
        return response.read().decode()


def wait_until_healthy(origin: str) -> None:
    for _ in range(240):
        try:
            fetch(f"{origin}/healthz")
            return
        except OSError:
            time.sleep(0.5)
    sys.exit("The server never became healthy.")


def check_redispatch() -> None:
    arguments = ["redispatch", "--cap", "716.7", "--wind-deviation", "-93.95", "--json"]
    answer = json.loads(subprocess.check_output([COMMAND, *arguments]))
    assert abs(answer["cost_eur_per_h"] - 38938.47) < 0.01, answer
    subprocess.check_output([COMMAND, "report", "--samples", "10"])
    assert Path("report.html").stat().st_size


def check_dashboard() -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    origin = f"http://127.0.0.1:{port}"
    server = subprocess.Popen([COMMAND, "serve", "--port", str(port)])
    try:
        wait_until_healthy(origin)
        sheets = re.findall(r'href="(/assets/[^"]+\.css[^"]*)"', fetch(origin))
        assert any("prefers-color-scheme" in fetch(origin + sheet) for sheet in sheets), sheets
    finally:
        server.terminate()
        server.wait(30)


check_redispatch()
check_dashboard()
