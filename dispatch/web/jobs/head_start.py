"""Workers that start before the server has loaded its own libraries, so that both load at once."""

import contextlib
from collections.abc import Iterator

from dispatch.folders import cache_folder
from dispatch.web.jobs.worker import Worker


@contextlib.contextmanager
def early_workers() -> Iterator[list[Worker]]:
    """One for the first answer. On a first start, another begins on the kernels, which take longest."""
    workers = [Worker("import dispatch.web.views.catalogue")]
    if not (cache_folder() / "kernels").is_dir():
        workers.append(Worker("from dispatch.opf import engines; engines.warm_up()"))
    try:
        yield workers
    finally:
        for worker in workers:
            worker.kill()
