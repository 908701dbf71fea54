"""What slow work is doing, for whoever waits on it."""

import contextlib
from collections.abc import Callable, Iterator

_doings = [""]
_listeners: list[Callable[[str], None]] = []


def listen(listener: Callable[[str], None]) -> None:
    """From now on it is told each change, and "" when no slow work is left."""
    _listeners.append(listener)


@contextlib.contextmanager
def doing(what: str) -> Iterator[None]:
    """Also a decorator. `what` reads as "Solving the likely winds", and the innermost one counts."""
    _doings.append(what)
    _tell()
    try:
        yield
    finally:
        _doings.remove(what)
        _tell()


def _tell() -> None:
    for listener in _listeners:
        listener(_doings[-1])
