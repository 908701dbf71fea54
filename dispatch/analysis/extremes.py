"""The least and the greatest of a quantity, and caps that are given as a share of that range."""

from dataclasses import dataclass

import numpy as np

from dispatch.analysis.case import Cap
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.opf.engines import solver_for
from dispatch.opf.outcomes import Outcomes, read_solutions
from dispatch.opf.solution import Goal, Solution
from dispatch.opf.solver import Solver
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


class NoDispatchError(Exception):
    """The question rests on a dispatch that is `infeasible` or `failed`."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.solution = solution

    def __str__(self) -> str:
        return self.solution.message


@dataclass(frozen=True)
class Range:
    least: float
    greatest_found: float

    def at(self, share: float) -> float:
        return self.least + share * (self.greatest_found - self.least)

    def share_of(self, value: float) -> float:
        """The value normalised to 0–1. In a range of zero, everything is at 0."""
        width = self.greatest_found - self.least
        return (value - self.least) / width if width > 0 else 0.0


def least(study: Study, quantity: Quantity, wind_mw: Floats) -> Solution:
    """Ties go to the cheapest dispatch, or, for cost itself, to the cleanest."""
    then = Quantity.CO2 if quantity is Quantity.COST and Quantity.CO2 in study.quantities else Quantity.COST
    return cached(
        ("least", study.digest, quantity, wind_mw.tolist()),
        lambda: least_by(solver_for(study), quantity, then, wind_mw),
    )


def least_by(solver: Solver, quantity: Quantity, then: Quantity, wind_mw: Floats) -> Solution:
    return _only(solver, solver.least(quantity, wind_mw[None], then), wind_mw)


def greatest(study: Study, quantity: Quantity, wind_mw: Floats) -> Solution:
    """Always by IPOPT, so that a cap in per cent is the same number whatever the engine."""
    solver = solver_for(study)
    return cached(
        ("greatest", study.digest, quantity, wind_mw.tolist()),
        lambda: _only(solver, solver.greatest(quantity, wind_mw[None]), wind_mw),
    )


def value_range(study: Study, quantity: Quantity, wind_mw: Floats) -> Range:
    """Raises NoDispatchError if this wind cannot be served."""
    lowest = total_of(least(study, quantity, wind_mw), quantity)
    return Range(lowest, max(lowest, total_of(greatest(study, quantity, wind_mw), quantity)))


def cap_t_per_h(study: Study, cap: Cap | None) -> float:
    """Infinity for no cap. A cap in per cent raises NoDispatchError if the offered wind cannot be served."""
    if cap is None:
        return np.inf
    return (
        value_range(study, Quantity.CO2, study.offers_mw).at(cap.value / 100) if cap.is_percent else cap.value
    )


def total_of(solution: Solution, quantity: Quantity) -> float:
    if solution.dispatch is None:
        raise NoDispatchError(solution)
    return solution.dispatch.totals[quantity]


def _only(solver: Solver, outcomes: Outcomes, wind_mw: Floats) -> Solution:
    uncapped = Goal(capped=Quantity.COST)
    return read_solutions(solver.model, outcomes, uncapped, wind_mw[None], np.array([np.inf]))[0]
