"""The winds that the paper singles out: their fronts, and the plant mix on the way down."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis.case import Case, actual_wind
from dispatch.analysis.front import DEFAULT_POINTS, Front, sweep
from dispatch.analysis.progress import Progress, part_of, unwatched
from dispatch.analysis.redispatch import solve
from dispatch.analysis.sampling import Winds
from dispatch.opf.solution import Solution
from dispatch.study.model import Study


@dataclass(frozen=True)
class NamedFront:
    name: str
    deviation_mw: float
    front: Front


@dataclass(frozen=True)
class MixStep:
    deviation_mw: float
    solution: Solution


def four_fronts(
    study: Study, case: Case, winds: Winds, points: int = DEFAULT_POINTS, progress: Progress = unwatched
) -> tuple[NamedFront, ...]:
    totals_mw = winds.actual_mw.sum(axis=1)
    named = {
        "Highest wind": winds.actual_mw[totals_mw.argmax()],
        "Offered wind": study.offers_mw,
        "Lowest wind": winds.actual_mw[totals_mw.argmin()],
        "No wind": np.zeros(len(study.farms)),
    }
    return tuple(
        NamedFront(
            name,
            float((wind_mw - study.offers_mw).sum()),
            sweep(
                study,
                replace(case, wind_mw=tuple(wind_mw)),
                points,
                progress=part_of(progress, k, len(named)),
            ),
        )
        for k, (name, wind_mw) in enumerate(named.items())
    )


def mix_by_shortfall(study: Study, case: Case, winds: Winds) -> tuple[MixStep, ...]:
    """Under the case's cap: at the offer, then at each third of the worst total shortfall among the winds."""
    deviations_mw = (winds.actual_mw - study.offers_mw)[:, case.events.connected_farms(study)]
    worst_mw = min(0.0, float(deviations_mw.sum(axis=1).min()))
    return tuple(
        MixStep(mw, solve(study, replace(case, wind_mw=actual_wind(study, mw, events=case.events))))
        for mw in dict.fromkeys(np.linspace(0, worst_mw, 4).tolist())
    )
