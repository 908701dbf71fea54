"""What a worker does before its first job, so that no user waits for it."""

import contextlib
import gc

from dispatch.analysis import extremes
from dispatch.analysis.cheapest import checked
from dispatch.analysis.front import DEFAULT_POINTS
from dispatch.analysis.progress import Progress, unwatched
from dispatch.errors import InputError
from dispatch.opf import engines
from dispatch.study.bundle import Bundle
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity
from dispatch.web import studies


def prepare_briefly(served: Bundle, progress: Progress) -> None:
    """For a worker that a user may be waiting for already."""
    import dispatch.web.views.catalogue  # noqa: F401

    studies.serve_by_default(served)
    engines.use_batch_when_ready()
    gc.freeze()  # or each full collection would walk through all these libraries, in the middle of a job


def prepare_worker(served: Bundle, progress: Progress) -> None:
    prepare_briefly(served, progress)
    with contextlib.suppress(InputError):  # the job that meets it again will report it
        study = studies.load("")
        written = Conditions.of(study)
        checked(study, extremes.least_by(engines.solver_for(study), Quantity.COST, Quantity.COST, written))
        engines.solver_for(study, engines.EngineName.AUTO, DEFAULT_POINTS).engine  # noqa: B018
    gc.freeze()


def compile_kernels(progress: Progress = unwatched) -> None:
    from dispatch.opf.security import flows  # importing numba takes half a second

    engines.warm_up()
    flows.warm_up()
