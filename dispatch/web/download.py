"""A file that a worker makes from the settings in its link."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dispatch.analysis.progress import Progress
from dispatch.web import studies
from dispatch.web.address import ALWAYS, ORIGIN, STUDY, Address
from dispatch.web.jobs.pool import Pool
from dispatch.web.jobs.worker import Call
from dispatch.web.setting import Setting

SHUTTING_DOWN = "The server is shutting down."
_LONGEST_STEM = 60
_NEWS_EVERY_S = 0.25


@dataclass(frozen=True)
class Download:
    name: str
    """Such as `redispatch.csv`."""
    compute: Callable[[Address, Progress], bytes]
    """A module-level function. It runs in a worker."""
    uses: Sequence[Setting[Any]] = ()
    is_long: bool = False

    def href(self, address: Address) -> str:
        """A panel gives this as one of its outputs, so the file belongs to the result on the screen."""
        return f"download/{self.name}?{address.query([ORIGIN, *self.uses])}"

    def make(self, query: str, progress: Progress) -> tuple[str, bytes]:
        """The file's name and content."""
        address = Address(query, [*ALWAYS, *self.uses])
        name = studies.name_of(address[STUDY])
        stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[:_LONGEST_STEM].strip(". ")
        return f"{stem} - {self.name}", self.compute(address, progress)


def with_progress(pool: Pool, make: Call, is_long: bool) -> Iterator[bytes]:
    """Lines of JSON with the progress, then one with an `error`, or one with a `name` and the file after it.

    All goes through one connection, so closing that cancels the job, on a server of any number of processes.
    """
    job = pool.submit(make, is_long)
    while (outcome := job.wait(_NEWS_EVERY_S)) is None:
        try:
            yield _line(progress=job.progress, doing=job.doing)
        except GeneratorExit:
            pool.stop(job)
            raise
    if outcome.value is None:
        yield _line(error=outcome.error or SHUTTING_DOWN)
        return
    name, content = outcome.value
    yield _line(name=name, bytes=len(content))
    yield content


def _line(**news: object) -> bytes:
    return f"{json.dumps(news)}\n".encode()
