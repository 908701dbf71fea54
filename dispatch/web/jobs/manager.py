"""Dash's background callbacks, run on the pool instead of in a new process each."""

import base64
import contextlib
import functools
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dash import DiskcacheManager
from dash.background_callback.managers import BaseBackgroundCallbackManager
from pydantic import TypeAdapter

from dispatch.cache import cached
from dispatch.web.jobs.pool import Job, Pool
from dispatch.web.jobs.worker import Outcome
from dispatch.web.panel import Panel, Request

_LONG_POLL_S = 0.25
_REMEMBERED_S = 60.0
_TICKET = TypeAdapter(tuple[str, Request])


@dataclass(frozen=True)
class _Latest:
    request: Request
    job: Job


class PoolManager(DiskcacheManager):
    """Keeps one job for each panel of each open page: the one for its newest request.

    The key that the page polls with spells out the request. So a server process that has never seen it,
    one of several or one just restarted, simply takes the job on. Answers travel through memory and only
    results go to the disk cache, so that a full or broken disk costs nothing but time.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._panels: dict[str, Panel] = {}
        self._latest: dict[tuple[str, str], _Latest] = {}
        self._lock = threading.Lock()
        BaseBackgroundCallbackManager.__init__(self, cache_by=None)

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        return cached(("signing secret",), generate)

    def make_job_fn(self, fn: Any, progress: bool, key: str | None = None) -> Panel:
        panel: Panel = fn.__self__
        self._panels[panel.id] = panel
        return panel

    def build_cache_key(self, fn: Any, args: list[Any], *_: Any, **__: Any) -> str:
        request = Request.read(args[0]) or Request(page=secrets.token_hex(8), serial=0, query=None)
        return base64.urlsafe_b64encode(_TICKET.dump_json((fn.__self__.id, request))).decode()

    def call_job_fn(self, key: str, *_: Any) -> str:
        panel, request = self._read(key)
        self._job(panel, request)
        return f"{panel.id}:{request.page}:{request.serial}"

    def get_progress(self, key: str) -> list[str] | None:
        job = self._job(*self._read(key))
        return [f"{job.progress:.3f}"] if job and job.progress and not job.outcome else None

    def get_result(self, key: str, job: str | None) -> Any:
        """Waits a little, so that an answer leaves the moment that it is ready."""
        panel, request = self._read(key)
        current = self._job(panel, request)
        outcome = current.wait(_LONG_POLL_S) if current else Outcome(stopped=True)
        return self.UNDEFINED if outcome is None else panel.response(request, outcome)

    def job_running(self, job: str) -> bool:
        """Dash would end the callback in silence otherwise. `get_result` reports every ending."""
        return True

    def terminate_job(self, job: str) -> None:
        panel_id, page, serial = job.split(":")
        with self._lock, contextlib.suppress(KeyError):
            latest = self._latest[panel_id, page]
            if latest.request.serial == int(serial):
                self._pool.stop(latest.job)

    def get_updated_props(self, key: str | None) -> dict[str, Any]:
        return {}

    def _read(self, key: str) -> tuple[Panel, Request]:
        panel_id, request = _TICKET.validate_json(base64.urlsafe_b64decode(key))
        return self._panels[panel_id], request

    def _job(self, panel: Panel, request: Request) -> Job | None:
        """The job for this request, begun now if need be. None when a newer request has replaced it."""
        with self._lock:
            latest = self._latest.get((panel.id, request.page))
            if latest and latest.request.serial > request.serial:
                return None
            if latest and latest.request == request and not latest.job.is_abandoned:
                return latest.job
            if latest:
                self._pool.stop(latest.job)
            job = self._pool.submit(functools.partial(panel.answer, request), panel.is_long)
            since = time.monotonic() - _REMEMBERED_S
            self._latest = {slot: kept for slot, kept in self._latest.items() if kept.job.wanted_at > since}
            self._latest[panel.id, request.page] = _Latest(request, job)
            return job
