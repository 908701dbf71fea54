"""How long work reports its progress, and is cancelled."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the solves done and the solves in all. It may raise, to cancel the work."""


def unwatched(done: int, total: int) -> None:
    """For callers that do not follow the progress."""


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one of several equal parts, as progress of the whole."""
    return lambda done, total: progress(index * total + done, count * total)
