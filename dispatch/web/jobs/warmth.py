"""What a worker does before its first job, so that no user waits for it."""

import contextlib
import gc

from dispatch.analysis.case import Case
from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import cheapest, checked
from dispatch.errors import InputError
from dispatch.opf import engines
from dispatch.study.bundle import Bundle
from dispatch.web import studies


def prepare_worker(served: Bundle, progress: Progress) -> None:
    import dispatch.web.views.catalogue  # noqa: F401

    studies.serve_by_default(served)
    engines.use_batch_when_ready()
    with contextlib.suppress(InputError):  # the job that meets it again will report it
        study = studies.load("")
        checked(study, cheapest(study, Case()))
    gc.freeze()  # or each full collection would walk through all these libraries, in the middle of a job


def compile_kernels(progress: Progress) -> None:
    engines.warm_up()
