"""How much treating the farms as independent understates the cost of a bad hour."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis import sampling as drawing
from dispatch.analysis.case import Case
from dispatch.analysis.progress import Progress, part_of, unwatched
from dispatch.analysis.risk import CapRisk, simulate
from dispatch.analysis.sampling import Sampling
from dispatch.study.model import Study

ASSUMED_CORRELATION = 0.5
"""Used, and flagged, when none is given. It is mid-range for neighbouring farms."""


@dataclass(frozen=True)
class CorrelationEffect:
    """Both studies use the same random numbers, so their difference is the correlation's alone."""

    independent: CapRisk
    correlated: CapRisk
    coefficient: float | None
    """None for a matrix whose coefficients differ."""
    is_assumed: bool
    from_records: bool = False

    @property
    def is_censored(self) -> bool:
        """Whether some winds have no dispatch, which leaves them out of the tails of cost."""
        return not all(each.scenarios.has_dispatch.all() for each in (self.independent, self.correlated))

    @property
    def understated_tail_eur_per_h(self) -> float:
        if self.is_censored:
            return math.nan
        return self.correlated.cost.worst_5_percent_mean - self.independent.cost.worst_5_percent_mean


def correlation_effect(
    study: Study, case: Case, sampling: Sampling, progress: Progress = unwatched
) -> CorrelationEffect:
    """Under the case's cap."""
    given = drawing.correlation(study, sampling)
    between = np.zeros(1) if given is None else np.unique(given[np.triu_indices(len(given), 1)])
    if is_assumed := not between.any():
        sampling, between = (
            replace(sampling, correlation=ASSUMED_CORRELATION),
            np.array([ASSUMED_CORRELATION]),
        )
    independent, correlated = (
        simulate(study, case, drawing.draw(study, each), [case.cap], part_of(progress, k, 2)).caps[0]
        for k, each in enumerate((replace(sampling, correlation=0.0), sampling))
    )
    coefficient = float(between[0]) if len(between) == 1 else None
    from_records = drawing.is_from_records(study, sampling)
    return CorrelationEffect(independent, correlated, coefficient, is_assumed, from_records)
