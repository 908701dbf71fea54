"""The risk study as an operator asks for it: their own cap beside the usual three."""

import math
from dataclasses import dataclass, replace

from dispatch.analysis import extremes
from dispatch.analysis.case import Cap, Case
from dispatch.analysis.progress import Progress, part_of, unwatched
from dispatch.analysis.risk import DEFAULT_CAPS, CapRisk, Risk, simulate
from dispatch.analysis.sampling import Sampling, Winds, draw
from dispatch.cache import remembered
from dispatch.study.model import Study


@dataclass(frozen=True)
class Outlook:
    risk: Risk
    """Its caps run from the tightest to the loosest."""
    own: CapRisk
    """The one of them that is the case's."""


def outlook(
    study: Study,
    case: Case,
    sampling: Sampling,
    progress: Progress = unwatched,
    beside: tuple[Cap, ...] = DEFAULT_CAPS,
    secure_minutes: float | None = None,
) -> Outlook:
    """Each cap is cached by itself, so a new cap costs only its own solves.

    If the offered wind has no dispatch, caps in per cent do not exist: the case's then counts as no cap.
    """
    winds = likely_winds(study, sampling)
    beside = () if study.lacks_co2 else beside
    caps = _distinct(study, (case.cap, *beside), case.events.curtail) or [None]

    def under(cap: Cap | None, watch: Progress) -> CapRisk:
        return _cap_risk(study, replace(case, cap=cap, wind_mw=None), sampling, watch, secure_minutes)

    solved = [under(cap, part_of(progress, k, len(caps))) for k, cap in enumerate(caps)]
    ordered = tuple(sorted(solved, key=lambda each: each.cap_t_per_h))
    deviation_mw = (winds.actual_mw - study.offers_mw).sum(axis=1)
    return Outlook(
        Risk(winds, deviation_mw, case.exact, ordered, case.events, secure_minutes=secure_minutes), solved[0]
    )


def likely_winds(study: Study, sampling: Sampling) -> Winds:
    """Without farms every scenario is the same, so one is enough."""
    if not study.farms:
        winds = draw(study, sampling)
        return replace(
            winds, actual_mw=winds.actual_mw[:1], origin="one scenario, as there are no wind farms"
        )
    return remembered(draw)(study, sampling)


@remembered
def _cap_risk(
    study: Study, case: Case, sampling: Sampling, progress: Progress, secure_minutes: float | None
) -> CapRisk:
    winds = likely_winds(study, sampling)
    return simulate(study, case, winds, [case.cap], progress, secure_minutes=secure_minutes).caps[0]


def _distinct(study: Study, caps: tuple[Cap | None, ...], curtail: bool) -> list[Cap | None]:
    """Of caps that come to the same t/h, the first."""
    kept: dict[float, Cap | None] = {}
    for cap in caps:
        try:
            level = extremes.cap_t_per_h(study, cap, curtail)
        except extremes.NoDispatchError:
            continue
        if not any(math.isclose(level, other, rel_tol=1e-6, abs_tol=1e-9) for other in kept):
            kept[level] = cap
    return list(kept.values())
