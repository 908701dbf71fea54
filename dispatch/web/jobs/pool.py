"""A fixed number of workers, which keep their studies and solvers warm from one job to the next."""

import atexit
import threading
import time
from dataclasses import dataclass, field

from dispatch.web.jobs.worker import Call, Outcome, Worker, WorkerDied

POOL_KEY = "dispatch.pool"
"""Among the Flask server's extensions."""
WORKER_DIED = "The solver's process ended before it had an answer."
_TICK_S = 0.1
_RESPAWN_PAUSE_S = 1.0


@dataclass(frozen=True)
class Patience:
    abandoned_s: float = 5.0
    """A job that nobody has waited on for this long is stopped."""
    grace_s: float = 5.0
    """A job that ignores the request to stop for this long is killed with its worker."""
    short_s: float = 2.0
    """A job that runs for longer makes way when it holds up short ones."""


@dataclass(eq=False)
class Job:
    call: Call
    is_long: bool
    wanted_at: float = field(default_factory=time.monotonic)
    progress: float = 0.0
    outcome: Outcome | None = None
    started_at: float = 0.0
    stopped_at: float | None = None
    is_making_way: bool = False
    is_abandoned: bool = False
    finished: threading.Event = field(default_factory=threading.Event)

    def wait(self, timeout_s: float) -> Outcome | None:
        self.wanted_at = time.monotonic() + timeout_s
        self.finished.wait(timeout_s)
        return self.outcome

    def note_progress(self, share: float) -> None:
        self.progress = share

    def finish(self, outcome: Outcome) -> None:
        """The first outcome stands."""
        self.outcome = self.outcome or outcome
        self.finished.set()


class Pool:
    """First come, first served, except that long jobs never hold every worker."""

    def __init__(self, size: int, prepare: Call, patience: Patience | None = None) -> None:
        self._size = size
        self._prepare = prepare
        self._patience = patience or Patience()
        self._changed = threading.Condition()
        self._queue: list[Job] = []
        self._running: dict[Job, Worker] = {}
        self._workers: set[Worker] = set()
        self._ready: set[Worker] = set()
        self._is_started = False
        self._closed = threading.Event()

    @property
    def is_ready(self) -> bool:
        return bool(self._ready)

    def start(self) -> bool:
        """True for the one call that did start it."""
        with self._changed:
            if self._is_started:
                return False
            self._is_started = True
        atexit.register(self.close)
        for duty in [self._watch, *[self._keep_a_worker] * self._size]:
            threading.Thread(target=duty, daemon=True).start()
        return True

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            for job in [*self._queue, *self._running]:
                job.finish(Outcome(stopped=True))
            for worker in self._workers:
                worker.kill()

    def submit(self, call: Call, is_long: bool = False) -> Job:
        job = Job(call, is_long)
        with self._changed:
            self._queue.append(job)
            self._changed.notify_all()
        return job

    def run(self, call: Call, is_long: bool = False) -> Outcome:
        job = self.submit(call, is_long)
        while (outcome := job.wait(1)) is None:
            pass
        return outcome

    def stop(self, job: Job) -> None:
        with self._changed:
            job.finish(Outcome(stopped=True))
            if job in self._queue:
                self._queue.remove(job)
            elif job in self._running and job.stopped_at is None:
                job.stopped_at = time.monotonic()
                self._running[job].ask_to_stop()

    def _keep_a_worker(self) -> None:
        while True:
            with self._changed:
                if self._closed.is_set():
                    return
                worker = Worker()
                self._workers.add(worker)
            if self._prepared(worker):
                while job := self._begin_next(worker):
                    self._see_through(job, worker)
            with self._changed:
                self._workers.discard(worker)
                self._ready.discard(worker)
            worker.close()

    def _prepared(self, worker: Worker) -> bool:
        worker.begin(self._prepare)
        try:
            error = worker.wait().error
        except WorkerDied:
            error = WORKER_DIED
        with self._changed:
            if not error:
                self._ready.add(worker)
                return True
            while self._queue and not self._ready:
                self._queue.pop().finish(Outcome(error=error))
        self._closed.wait(_RESPAWN_PAUSE_S)
        return False

    def _begin_next(self, worker: Worker) -> Job | None:
        """None once the worker has died."""
        with self._changed:
            while worker.is_alive:
                has_room_for_long = sum(job.is_long for job in self._running) < max(len(self._ready) - 1, 1)
                if job := next((job for job in self._queue if has_room_for_long or not job.is_long), None):
                    self._queue.remove(job)
                    self._running[job] = worker
                    job.started_at, job.is_making_way = time.monotonic(), False
                    worker.begin(job.call)
                    return job
                self._changed.wait(5 * _TICK_S)
        return None

    def _see_through(self, job: Job, worker: Worker) -> None:
        try:
            outcome = worker.wait(job.note_progress)
        except WorkerDied:
            worker.kill()
            outcome = Outcome(error=WORKER_DIED)
        with self._changed:
            del self._running[job]
            if outcome.stopped and job.outcome is None:
                job.is_long, job.progress = True, 0.0
                self._queue.append(job)
            else:
                job.finish(outcome)
            self._changed.notify_all()

    def _watch(self) -> None:
        while not self._closed.wait(_TICK_S):
            with self._changed:
                now = time.monotonic()
                for job in [*self._queue, *self._running]:
                    if now - job.wanted_at > self._patience.abandoned_s:
                        job.is_abandoned = job.is_abandoned or job.outcome is None
                        self.stop(job)
                for job, worker in self._running.items():
                    if job.stopped_at is not None and now - job.stopped_at > self._patience.grace_s:
                        worker.kill()
                self._make_way(now)

    def _make_way(self, now: float) -> None:
        """When every worker is on a slow job, send one that passed for short back to the queue as long."""
        slow = [job for job in self._running if job.is_long or now - job.started_at > self._patience.short_s]
        if len(slow) < len(self._ready) or all(job.is_long for job in self._queue):
            return
        # Only a job that reports progress can hear the request.
        candidates = [job for job in slow if not job.is_long and job.progress]
        if candidates and not any(job.is_making_way for job in slow):
            youngest = max(candidates, key=lambda job: job.started_at)
            youngest.is_making_way = True
            self._running[youngest].ask_to_stop()
