"""Two managers on one store stand for two processes of a server."""

import os
import shutil
import stat
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import diskcache
import pytest
from dash.background_callback.managers import BaseBackgroundCallbackManager

from dispatch.web.jobs import manager
from dispatch.web.jobs.manager import LOST, PoolManager
from dispatch.web.jobs.pool import Pool
from dispatch.web.jobs.worker import Outcome
from dispatch.web.panel import Panel

PANEL = Panel("sample", print, ())


class HandPool(Pool):
    """It has no workers: the test finishes its jobs."""

    def __init__(self):
        super().__init__(0, print)
        self.jobs = self._queue


@pytest.fixture
def process(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPATCH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(BaseBackgroundCallbackManager, "managers", [])
    pools = []

    def new():
        pools.append(HandPool())
        made = PoolManager(pools[-1])
        made.register("sample", PANEL.respond, True)
        return made, pools[-1].jobs

    yield new
    for pool in pools:
        pool.close()


def begin(through, serial=1):
    key, request = f"key{serial}", {"page": "p", "serial": serial, "query": "cap=70"}
    return key, through.call_job_fn(key, through.func_registry["sample"], [request], {})


def eventually(get):
    deadline = time.monotonic() + 60
    while not (value := get()) or value is PoolManager.UNDEFINED:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def test_the_job_its_progress_and_its_answer_pass_through_diskcache(process, tmp_path):
    (first, jobs), (second, no_jobs) = process(), process()
    key, job = begin(first)
    with diskcache.Cache(tmp_path / "cache" / "jobs") as plain:
        assert plain[f"{key}-job"][0] == "cap=70"
        jobs[0].note_progress(0.5)
        jobs[0].note_progress("Sweeping")
        assert eventually(lambda: second.get_progress(key)) == ["0.500", "1 Sweeping"]
        wanted_at = jobs[0].wanted_at
        assert second.get_result(key, job) is second.UNDEFINED
        eventually(lambda: jobs[0].wanted_at > wanted_at)
        jobs[0].finish(Outcome(["label", []]))
        assert eventually(lambda: plain.get(key))[0] == "label"
        assert second.get_result(key, job) == [
            "label",
            {"serial": 1, "state": "current", "message": "", "slow": []},
        ]
        assert key not in plain
    assert not no_jobs


def test_a_waiting_poll_leaves_with_a_result_so_far(process, monkeypatch):
    monkeypatch.setattr(manager, "_LONG_POLL_S", 3600)
    only, jobs = process()
    key, _ = begin(only)
    with ThreadPoolExecutor(1) as browser:
        poll = browser.submit(only.get_progress, key)
        jobs[0].note_progress(["A first plan"])
        try:
            assert poll.result(timeout=60) == [None, "1 Starting the solver"]
        finally:
            jobs[0].finish(Outcome(["label", []]))


@pytest.mark.parametrize("how", ["cancelled", "superseded", "late"])
def test_another_process_can_stop_a_job(process, how):
    (first, jobs), (second, _) = process(), process()
    if how == "late":
        begin(second, 2)
    key, job = begin(first)
    if how == "cancelled":
        second.terminate_job(job)
    if how == "superseded":
        begin(second, 2)
    assert eventually(lambda: second.get_result(key, job))[-1]["state"] == "cancelled"
    assert not jobs


@pytest.mark.parametrize("how", ["left", "closed"])
def test_work_that_goes_on_outlives_its_page_until_it_is_asked_for_again(process, how):
    made, jobs = process()
    made.register("sample", Panel("sample", print, (), goes_on=True).respond, True)
    _, job = begin(made)
    if how == "left":
        made.terminate_job(job)
    else:
        jobs[0].is_abandoned = True
        jobs.pop().finish(Outcome(stopped=True))
    eventually(lambda: [each.is_spare for each in jobs] == [True])
    made.call_job_fn("new", made.func_registry["sample"], [{"page": "q", "serial": 1, "query": "cap=70"}], {})
    assert [each.is_spare for each in jobs] == [False]


def test_the_job_of_a_silent_process_is_taken_on(process, monkeypatch):
    (first, _), (second, jobs) = process(), process()
    handles = begin(first)
    monkeypatch.setattr(manager, "_SILENCE_S", 0)
    second.get_result(*handles)
    jobs[0].finish(Outcome(["label", []]))
    assert eventually(lambda: second.get_result(*handles))[0] == "label"


def test_a_job_outlives_its_store_in_its_own_process_and_is_called_lost_in_another(process, tmp_path):
    (first, jobs), (second, _) = process(), process()
    handles = begin(first)
    shutil.rmtree(tmp_path / "cache")
    lost = {"serial": 1, "state": "failed", "message": LOST, "slow": []}
    assert second.get_result("unknown", handles[1])[-1] == lost
    jobs[0].finish(Outcome(["label", []]))
    assert eventually(lambda: first.get_result(*handles))[0] == "label"


@pytest.mark.parametrize("is_cache_usable", [True, False])
def test_processes_that_start_at_once_agree_on_the_secret(process, tmp_path, is_cache_usable):
    if not is_cache_usable:
        (tmp_path / "cache").write_text("a file in the folder's place")
    with ThreadPoolExecutor(4) as threads:
        found = set(
            threads.map(lambda _: process()[0].get_or_create_signing_secret(lambda: os.urandom(8)), "abcd")
        )
    assert len(found) == 1
    temporary = list(tmp_path.glob("dispatch-*"))
    assert len(temporary) == (not is_cache_usable)
    assert os.name == "nt" or all(stat.S_IMODE(folder.stat().st_mode) == 0o700 for folder in temporary)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not delete an open file")
def test_the_secret_outlives_a_deleted_cache(process, tmp_path):
    first, _ = process()
    assert first.get_or_create_signing_secret(lambda: b"first") == b"first"
    shutil.rmtree(tmp_path / "cache")
    begin(first)
    assert process()[0].get_or_create_signing_secret(lambda: b"second") == b"first"


def test_an_idle_worker_joins_a_long_job_that_shares_its_work_until_that_ends(process, monkeypatch):
    monkeypatch.setattr(manager, "_ALONE_S", 0.01)
    through, jobs = process()
    through.register("sample", Panel("sample", print, (), shares_work=True).respond, True)
    begin(through)
    first = jobs.pop()
    first.started_at = time.monotonic()
    (second,) = eventually(lambda: list(jobs))
    assert second.is_spare
    assert second.call is first.call
    first.finish(Outcome([None, []]))
    assert eventually(lambda: second.outcome).stopped
    assert not jobs
