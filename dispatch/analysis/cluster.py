"""Spreading chunks of scenarios over a Dask cluster. Needs the `cluster` extra."""

import contextlib
import pickle
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from dispatch.analysis.scenarios import Runner, Work
from dispatch.cache import code_version
from dispatch.errors import InputError
from dispatch.study.model import Study

CONNECT_TIMEOUT_S = 3
WORKER_TIMEOUT_S = 30

# A chunk already uses every core of its worker, and CasADi's symbols are not thread-safe.
_one_chunk_at_a_time = threading.Lock()


@contextlib.contextmanager
def cluster_runner(address: str) -> Iterator[Runner]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise InputError(f"No Dask scheduler answers at {address}: {fault}") from None
    with client:
        yield lambda study, chunks: _run(client, address, study, chunks)


def _run(client: Any, address: str, study: Study, chunks: Sequence[Work]) -> Iterator[Any]:
    # A task, unlike scattered data, is made again if the only worker that held it dies.
    shared = client.submit(pickle.loads, pickle.dumps(study))
    pending = [client.submit(_solve_on_worker, shared, chunk, code_version(), pure=False) for chunk in chunks]
    while pending:
        yield _result(client, address, pending.pop(0))


def _result(client: Any, address: str, future: Any) -> Any:
    from distributed import KilledWorker

    try:
        while True:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=1)
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start one: dask worker {address}"
        ) from None
    except (CancelledError, KilledWorker, OSError) as fault:
        raise InputError(f"The cluster at {address} did not finish the study: {fault}") from None


def _solve_on_worker(study: Study, chunk: Work, version: str) -> Any:
    if version != code_version():
        raise InputError(
            "A worker runs another version of dispatch or its libraries. Install the same on all."
        )
    with _one_chunk_at_a_time:
        return chunk.solve(study)
