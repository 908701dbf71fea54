"""Dash's diskcache manager, with its jobs run on the pool instead of in a new process each."""

import contextlib
import functools
import math
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from dash import DiskcacheManager

from dispatch.web.jobs.pool import Job, Pool
from dispatch.web.jobs.store import JobStore
from dispatch.web.jobs.worker import Outcome, explain
from dispatch.web.panel import Panel, Report, Request

LOST = "The server has lost track of this request."
_LONG_POLL_S = 0.25
_FIRST_POLL_S = 0.5
_GLANCE_S = 0.003
"""Between looks for an answer that another process is computing."""
_TICK_S = 0.05
_QUIET_S = 0.3  # news of a shorter job would only hold its answer up
_ALONE_S = 4.0  # a job that shares its work gets no second worker before
_HEARTBEAT_S = 1.0
_SILENCE_S = 5.0
"""After this long without a heartbeat, a job's process is taken for dead."""
_ANSWER_KEPT_S = 60.0
_JOB_KEPT_S = 3600.0
_MOST_FOLLOWERS = 256


@dataclass(frozen=True)
class _Callback:
    panel: Panel
    publish: Callable[..., None]
    """Dash's own job function. It puts the progress and the answer into the store."""


@dataclass(frozen=True)
class _Run:
    """A job that this process has taken on."""

    panel_id: str
    request: Request
    job: Job
    began: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)
    has_a_result: threading.Event = field(default_factory=threading.Event)
    """Its answer, or a result so far that no poll has taken."""

    def end(self) -> None:
        self.ended.set()
        self.has_a_result.set()

    @property
    def name(self) -> str:
        """Stands where Dash's own manager has a process id."""
        return f"{self.panel_id}:{self.request.page}:{self.request.serial}"

    def replaces(self, other: "_Run") -> bool:
        """A page's newer request does, and so does the same question from any page."""
        own, others = self.request, other.request
        return self.panel_id == other.panel_id and (own.page == others.page or own.query == others.query)


class _Abandoned(BaseException):
    """Passes through Dash's job function, so that a page that polls after all finds no answer stored."""


class PoolManager(DiskcacheManager):
    """Starts a job on a warm worker, and stops it by asking. Each panel of a page has one: its newest.

    Any process of the server can be polled, since beside Dash's own entries the store holds:

    - `KEY-job`: the request, and the last heartbeat of the process that runs it
    - `KEY-polled`: there while another process is being polled for it
    - `PANEL:PAGE`: the serial below which that panel's requests are stopped
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._callbacks: dict[str, _Callback] = {}
        self._runs: dict[str, _Run] = {}
        self._unwatched: list[_Run] = []
        self._lock = threading.Lock()
        self._followers = ThreadPoolExecutor(_MOST_FOLLOWERS, "follower")
        super().__init__(JobStore(), expire=_ANSWER_KEPT_S)

    def make_job_fn(self, fn: Any, progress: bool, key: str | None = None) -> _Callback:
        callback = _Callback(fn.__self__, super().make_job_fn(fn, progress, key))
        self._callbacks[callback.panel.id] = callback
        return callback

    def call_job_fn(self, key: str, job_fn: _Callback, args: list[Any], context: Any) -> str:
        request = Request.read(args[0]) or Request(page=secrets.token_hex(8), serial=0, query=None)
        return self._begin(key, job_fn.panel.id, request).name

    def terminate_job(self, job: str) -> None:
        """Dash also calls this once it has taken a job's answer."""
        with self._lock:
            answered = [key for key, run in self._runs.items() if run.ended.is_set() and run.name == job]
            for key in answered:
                del self._runs[key]
            left = [run for run in self._runs.values() if run.name == job and run.job.outcome is None]
        for run in left:
            self._go_on(run)
        if not answered:
            panel_id, page, serial = job.split(":")
            self._stop_below(panel_id, page, int(serial) + 1)

    def job_running(self, job: str) -> bool:
        """Dash would end the callback in silence otherwise. Every ending has an answer of its own."""
        return True

    def get_progress(self, key: str) -> Any:
        """A poll asks this first. It waits a little, so that a result leaves the moment that it is ready."""
        if (run := self._runs.get(key)) and not run.ended.is_set():
            # Most main answers come before a bar of progress would show, and a second poll would delay them.
            is_main = not self._callbacks[run.panel_id].panel.is_aside
            run.has_a_result.wait(max(_LONG_POLL_S, is_main * (run.began + _FIRST_POLL_S - time.monotonic())))
            run.has_a_result.clear()
        return None if run and run.ended.is_set() else super().get_progress(key)

    def get_result(self, key: str, job: str | None) -> Any:
        take = functools.partial(super().get_result, key, None)
        if (run := self._runs.get(key)) and not run.ended.is_set():
            run.job.wanted_at = time.monotonic() + _LONG_POLL_S
            return self.UNDEFINED
        if (answer := take()) is not self.UNDEFINED or job is None:
            return answer
        panel_id, page, serial = job.split(":")
        query, heartbeat = self.handle.get(f"{key}-job", (run and run.request.query, 0.0))
        request = Request(page=page, serial=int(serial), query=query)
        if not run and not heartbeat:
            return self._callbacks[panel_id].panel.response(request, Outcome(error=LOST))
        if time.time() - heartbeat > _SILENCE_S:
            self._begin(key, panel_id, request)
            return self.UNDEFINED
        self.handle.set(f"{key}-polled", True, expire=_HEARTBEAT_S)
        deadline = time.monotonic() + _LONG_POLL_S
        while (answer := take()) is self.UNDEFINED and time.monotonic() < deadline:
            time.sleep(_GLANCE_S)
        return answer

    def _begin(self, key: str, panel_id: str, request: Request) -> _Run:
        panel = self._callbacks[panel_id].panel
        run = _Run(panel_id, request, Job(functools.partial(panel.answer, request), panel.is_long))
        with self._lock:
            since = time.monotonic() - _ANSWER_KEPT_S
            self._runs = {name: kept for name, kept in self._runs.items() if kept.job.wanted_at > since}
            self._runs[key] = run
            replaced = [each for each in self._unwatched if run.replaces(each) or each.job.outcome]
            self._unwatched = [each for each in self._unwatched if each not in replaced]
        for each in replaced:
            self._pool.stop(each.job)
        if self._stop_below(panel_id, request.page, request.serial) == request.serial:
            self._pool.enqueue(run.job)
        self._beat(key, request)
        try:
            self._followers.submit(self._publish, key, run)
        except (RuntimeError, MemoryError) as error:  # no room for another thread
            self._pool.stop(run.job)
            self.handle.set(key, panel.response(request, Outcome(error=explain(error))), expire=self.expire)
            run.end()
        return run

    def _go_on(self, run: _Run) -> None:
        """Work that keeps what it has done is taken up again for nobody, once its page has left it."""
        if self._callbacks[run.panel_id].panel.goes_on:
            job = _spare_copy(run.job)
            with self._lock:
                self._unwatched.append(_Run(run.panel_id, run.request, job))
            self._pool.enqueue(job)

    def _stop_below(self, panel_id: str, page: str, serial: int) -> int:
        """Returns the oldest serial that is still wanted, which a newer request may have raised already."""
        with self._lock:
            oldest_wanted = self.handle.get(f"{panel_id}:{page}", 0)
            if serial > oldest_wanted:
                self.handle.set(f"{panel_id}:{page}", oldest_wanted := serial, expire=_ANSWER_KEPT_S)
            runs = [run for run in self._runs.values() if run.job.outcome is None]
        for run in runs:
            if (run.panel_id, run.request.page) == (panel_id, page) and run.request.serial < oldest_wanted:
                self._pool.stop(run.job)
        return oldest_wanted

    def _beat(self, key: str, request: Request) -> None:
        self.handle.set(f"{key}-job", (request.query, time.time()), expire=_JOB_KEPT_S)

    def _publish(self, key: str, run: _Run) -> None:
        arguments = [run.request, functools.partial(self._follow, key, run)]
        publish = self._callbacks[run.panel_id].publish
        try:
            with contextlib.suppress(_Abandoned):
                publish(key, self._make_progress_key(key), arguments, {}, expire=self.expire)
        except Exception as error:  # the answer could not be stored
            failure = self._callbacks[run.panel_id].panel.response(run.request, Outcome(error=explain(error)))
            self.handle.set(key, failure, expire=self.expire)
        finally:
            run.job.outcome = Outcome(stopped=True)  # lets go of the answer
            run.end()

    def _follow(self, key: str, run: _Run, report: Report) -> Outcome:
        """Until the job ends, passes on its progress, and heeds what other processes have been told."""
        job, reported, beaten_at = run.job, (0.0, "", list[Any]()), time.monotonic()
        began, second, shares_work = beaten_at, None, self._callbacks[run.panel_id].panel.shares_work
        while not job.finished.wait(_TICK_S):
            news = job.progress, job.doing, job.so_far or []
            if news != reported and time.monotonic() - began > _QUIET_S:
                is_better, reported = news[-1] != reported[-1], news
                report(*news)
                if is_better:
                    run.has_a_result.set()
            if self.handle.get(f"{run.panel_id}:{run.request.page}", 0) > run.request.serial:
                self._pool.stop(job)
            if self.handle.get(f"{key}-polled"):
                job.wanted_at = time.monotonic()
            if time.monotonic() - beaten_at > _HEARTBEAT_S:
                beaten_at = time.monotonic()
                self._beat(key, run.request)
            if shares_work and not second and job.started_at and time.monotonic() - job.started_at > _ALONE_S:
                second = self._pool.enqueue(_spare_copy(job))
        if second:
            self._pool.stop(second)
        if job.is_abandoned:
            self._go_on(run)
        if job.is_abandoned or job.outcome is None:
            raise _Abandoned
        return job.outcome


def _spare_copy(job: Job) -> Job:
    return Job(job.call, is_long=True, wanted_at=math.inf, is_spare=True)
