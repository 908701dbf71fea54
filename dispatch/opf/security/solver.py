"""The solvers of the quickest recovery and of the security-constrained dispatch.

Statuses are as in `statuses`.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf import models
from dispatch.opf.components.contingency import WINDOW, Contingencies, Ramping, Recoveries
from dispatch.opf.formulation import Formulation, Horizons
from dispatch.opf.outcomes import Outcomes, generator_outputs, read_solutions
from dispatch.opf.problem import Attempts
from dispatch.opf.rules import LEAST_SHORTAGE
from dispatch.opf.solution import Breach, Goal, Solution, Status
from dispatch.opf.statuses import BaseSolver
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

# A reach binds when its dual is this large, in the problem's scale.
_BINDING = 1e-5
_MINUTE_DECIMALS = 4


@dataclass(frozen=True)
class Quickest:
    """One row a contingency. Without a state within the limits, the figures are NaN."""

    outcomes: Outcomes
    minutes: Floats
    p_mw: Floats
    """By generator: one of the states that are reached in that time."""


class RecoverySolver(BaseSolver[Recoveries]):
    @functools.cached_property
    def shortage_model(self) -> Formulation:
        """Given time, every state is within reach. So the hour's own, smaller, problem serves."""
        return models.hour(self.model.study).softened(LEAST_SHORTAGE)

    def quickest(self, states: Conditions, initial_mw: Floats, are_doubtful: bool = False) -> Quickest:
        """From a dispatch, by generator, to the state in each lane.

        Doubtful lanes are first tested for a shortage: IPOPT is slow to give up on one that has it.
        """
        model, lanes = self.model, Recoveries(**vars(states), initial_mw=initial_mw)
        outcomes = Outcomes.blank(model, lanes.lane_count, self.name)
        if are_doubtful:
            outcomes = self._diagnosed(lanes, model.weights({Quantity.COST: 1}), outcomes)
        if len(rows := outcomes.rows_with(Status.FAILED)):
            outcomes.put(rows, self.least(Quantity.COST, lanes.take(rows)))
        x = np.where(outcomes.has_dispatch[:, None], outcomes.attempts.x, np.nan)
        minutes = model.values(WINDOW, x)[:, 0] * Ramping.of(model.snapshot).unit_minutes
        return Quickest(outcomes, minutes.round(_MINUTE_DECIMALS) + 0.0, generator_outputs(model, x, lanes))


class Candidate(NamedTuple):
    """A dispatch that survives some contingencies, if not yet all the others."""

    solution: Solution
    binds: Flags
    """By contingency: whether it holds the dispatch back."""
    minutes: float


class SecureSolver(BaseSolver[Horizons[Contingencies]]):
    def best(self, goal: Goal, states: Contingencies, caps: Floats) -> list[Candidate]:
        return self._read(self.under_cap(goal, Horizons((states,) * len(caps)), caps), goal, states, caps)

    def extreme(self, quantity: Quantity, then: Quantity, states: Contingencies) -> Candidate:
        outcomes = self.least(quantity, Horizons((states,)), then)
        return self._read(outcomes, Goal(capped=Quantity.COST), states, np.array([np.inf]))[0]

    def shortest_window(self, states: Contingencies) -> Candidate:
        return self.extreme(Quantity.COST, Quantity.COST, replace(states, minutes=None))

    def _read(self, outcomes: Outcomes, goal: Goal, states: Contingencies, caps: Floats) -> list[Candidate]:
        model, attempts = self.model, outcomes.attempts
        base = states.take(0).plain.repeated(len(caps))
        solutions = read_solutions(model, outcomes, goal, base, caps)
        # Where the reach is next to nothing, both of its limits have large duals, which cancel.
        links = [model.duals(rows, attempts)[:, 1:] for rows in model.snapshot.rows_of(False, is_link=True)]
        binds = np.zeros((len(caps), states.lane_count - 1), bool)
        for upward, downward in zip(links[::2], links[1::2], strict=True):
            binds |= (np.abs(upward - downward) > _BINDING).any(axis=2) & outcomes.has_dispatch[:, None]
        windows = model.values(WINDOW, attempts.x)[:, 0] * Ramping.of(model.snapshot).unit_minutes
        minutes = windows.tolist() if states.minutes is None else [states.minutes] * len(caps)
        return [
            Candidate(replace(solution, secure_minutes=window), flags, window)
            for solution, flags, window in zip(solutions, binds, minutes, strict=True)
        ]

    def _shortfall(self, lanes: Horizons[Contingencies], row: int, relaxed: Attempts) -> tuple[Breach, ...]:
        """Of the state that is furthest from balancing."""
        breaches = super()._shortfall(lanes, row, relaxed)
        worst = np.bincount(
            [each.snapshot or 0 for each in breaches], [abs(each.amount) for each in breaches]
        ).argmax()
        return tuple(replace(each, snapshot=0) for each in breaches if each.snapshot == worst)
