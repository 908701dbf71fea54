"""A real Dask cluster of separate processes, on loopback."""

import socket
import subprocess
import sys

import pandas as pd
import pytest
from distributed import Client

import dispatch


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def cluster(tmp_path):
    address = free_address()

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen([sys.executable, "-m", "dask", *arguments, *local], cwd=tmp_path, **quiet)

    scheduler = start("scheduler", "--host", "127.0.0.1", "--port", address.rpartition(":")[2])
    workers = [
        start("worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "2") for _ in range(2)
    ]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()


def test_the_same_numbers_as_a_local_run_although_a_worker_dies(study, cluster):
    address, workers = cluster
    options = {"samples": 4000, "caps": [650, 793, 869]}
    local = dispatch.montecarlo(study, **options)
    pd.testing.assert_frame_equal(
        dispatch.montecarlo(study, scheduler=address, **options), local, check_exact=True
    )

    days = {"co2_budget": 17000, "samples": 8}
    pd.testing.assert_frame_equal(
        dispatch.day_risk(study, scheduler=address, **days),
        dispatch.day_risk(study, **days),
        check_exact=True,
    )

    def kill_a_worker(done, total):
        workers[0].kill()

    shaken = dispatch.montecarlo(study, scheduler=address, progress=kill_a_worker, **options)
    assert workers[0].wait() != 0
    pd.testing.assert_frame_equal(shaken, local, check_exact=True)


def test_an_unreachable_scheduler(study, monkeypatch):
    monkeypatch.setattr("dispatch.analysis.cluster.CONNECT_TIMEOUT_S", 0.2)
    address = free_address()
    with pytest.raises(dispatch.InputError, match=f"No Dask scheduler answers at {address}"):
        dispatch.montecarlo(study, scheduler=address)
