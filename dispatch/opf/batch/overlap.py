"""Keeping the cores busy with one chunk's kernel while Python prepares or reads another chunk."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

Result = TypeVar("Result")
_AT_ONCE = 2
_FEWEST_TASKS = 100  # fewer are done before the other call could use the time


@dataclass(frozen=True)
class _Turns:
    at_python: threading.Lock = field(default_factory=threading.Lock)
    at_kernel: threading.Lock = field(default_factory=threading.Lock)


_turns: ContextVar[_Turns | None] = ContextVar("turns", default=None)


def overlapped(calls: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    """Their results, in order. The calls take turns, and change over only at `letting_another_run`.

    So nothing else that they use need be safe for threads, as CasADi is not.
    """
    turns = _Turns()

    def in_its_turn(call: Callable[[], Result]) -> Result:
        _turns.set(turns)
        with turns.at_python:
            return call()

    with ThreadPoolExecutor(_AT_ONCE) as pool:
        futures = (pool.submit(in_its_turn, call) for call in calls)
        begun = deque(islice(futures, _AT_ONCE))
        while begun:
            result = begun.popleft().result()
            with turns.at_python:  # the caller takes its turn too
                yield result
            begun.extend(islice(futures, 1))


@contextlib.contextmanager
def letting_another_run(task_count: int) -> Iterator[None]:
    """Around a kernel, which touches only its own arrays."""
    if (turns := _turns.get()) is None or task_count < _FEWEST_TASKS:
        yield
        return
    turns.at_python.release()
    try:
        with turns.at_kernel:
            yield
    finally:
        turns.at_python.acquire()
