"""The solves behind the view, which its panels share through the cache."""

from dataclasses import replace

from dispatch.analysis.case import Case
from dispatch.analysis.front import Front, sweep
from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import Redispatch, cheapest, checked
from dispatch.cache import cached
from dispatch.opf.solution import Solution
from dispatch.study.model import Study


def solution(study: Study, case: Case) -> Solution:
    """Not yet replayed through the power flow, which takes several times as long as the solve."""
    return cached(("cheapest", *_key(study, case), case.cap), lambda: cheapest(study, case))


def replayed(study: Study, case: Case) -> Solution:
    """The very dispatch that is shown, with its power-flow check."""
    return cached(("replayed", *_key(study, case), case.cap), lambda: checked(study, solution(study, case)))


def change(study: Study, case: Case) -> Redispatch:
    deviation_mw = float((case.wind(study) - study.offers_mw).sum())
    return Redispatch(case, solution(study, replace(case, wind_mw=None)), solution(study, case), deviation_mw)


def front(study: Study, case: Case, points: int, progress: Progress) -> Front:
    return cached(
        ("front", *_key(study, case), points), lambda: sweep(study, case, points, progress=progress)
    )


def _key(study: Study, case: Case) -> tuple[object, ...]:
    return study.digest, case.wind(study).tolist(), case.exact, case.engine
