"""The solvers of the minutes problem and of the secure problem: every status as in `statuses`."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf import relaxation
from dispatch.opf.outcomes import Outcomes, generator_outputs, read_solutions
from dispatch.opf.problem import Attempts
from dispatch.opf.security.formulation import Guard, MinutesModel, SecureModel, Trips
from dispatch.opf.solution import Goal, Imbalance, Solution, Status
from dispatch.opf.solver import Solver
from dispatch.opf.statuses import BaseSolver
from dispatch.opf.variables import Unknown
from dispatch.study.quantity import Quantity

# A reach binds when its dual is this large, in the problem's scale.
_BINDING = 1e-5
_MINUTE_DECIMALS = 4
_NONE_SECURE = "No secure dispatch was found."


@dataclass(frozen=True)
class Recoveries:
    """One row an outage. Without a state within the limits, the figures are NaN."""

    outcomes: Outcomes
    minutes: Floats
    p_mw: Floats
    """By generator: one of the states that are reached in that time."""


class MinutesSolver(BaseSolver[MinutesModel, Trips]):
    def quickest(self, trips: Trips, are_doubtful: bool = False) -> Recoveries:
        """Doubtful lanes are first tested for a shortage: IPOPT is slow to give up on one that has it."""
        model, found = (
            self.model,
            Outcomes.of(Attempts.blank(self.model.problem, trips.lane_count), self.name),
        )
        if are_doubtful:
            found = self._diagnosed(trips, model.weights({Quantity.COST: 1}), found)
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self.least(Quantity.COST, trips.take(rows)))
        x = np.where(found.has_dispatch[:, None], found.attempts.x, np.nan)
        minutes = (x[:, -1] * model.reach.unit_minutes).round(_MINUTE_DECIMALS) + 0.0
        return Recoveries(found, minutes, generator_outputs(model.hour, x, trips.after, Unknown.ACTIVE))

    def least_shortage(self, lanes: Trips) -> Attempts:
        """Given time, every state is within reach. So the hour's own, smaller, relaxed problem serves."""
        relaxed = self._of_hour.least_shortage(lanes.after)
        return replace(relaxed, x=np.insert(relaxed.x, len(self.model.hour.problem.start), 1, axis=1))

    @functools.cached_property
    def _of_hour(self) -> Solver:
        return Solver(self.model.hour, self.name, self._build)

    def _shortfall(self, lane: Trips, relaxed: Attempts) -> tuple[Imbalance, ...]:
        return relaxation.imbalances(self.model.hour, relaxation.shortages_pu(self.model, relaxed.x)[0])


class Candidate(NamedTuple):
    """A dispatch that survives the outages of a guard, if not yet all the others."""

    solution: Solution
    binds: Flags
    """By outage: whether it holds the dispatch back."""
    minutes: float


class SecureSolver(BaseSolver[SecureModel, Guard]):
    def best(self, goal: Goal, guard: Guard, caps: Floats) -> list[Candidate]:
        return self._read(self.under_cap(goal, replace(guard, lane_count=len(caps)), caps), goal, guard, caps)

    def extreme(self, quantity: Quantity, then: Quantity, guard: Guard) -> Candidate:
        found = self.least(quantity, guard, then)
        return self._read(found, Goal(capped=Quantity.COST), guard, np.array([np.inf]))[0]

    def shortest_window(self, guard: Guard) -> Candidate:
        return self.extreme(Quantity.COST, Quantity.COST, replace(guard, minutes=None))

    def _read(self, found: Outcomes, goal: Goal, guard: Guard, caps: Floats) -> list[Candidate]:
        hour, attempts, count = self.model.hour, found.attempts, len(guard.after)
        # More demand at a bus is more demand in every state, so its price is the sum of their duals.
        duals = attempts.balance_duals.reshape(len(caps), 1 + count, -1).sum(axis=1)
        first = replace(attempts, x=attempts.x[:, : len(hour.problem.start)], balance_duals=duals)
        lanes = guard.before.repeated(len(caps))
        solutions = read_solutions(hour, replace(found, attempts=first), goal, lanes, caps)
        of_links = attempts.limit_duals[:, (1 + count) * hour.problem.limit_count :]
        upward, downward = np.split(of_links.reshape(len(caps), count, -1), 2, axis=2)
        # Where the reach is next to nothing, both of its limits have large duals, which cancel.
        binds = (np.abs(upward - downward) > _BINDING).any(axis=2) & found.has_dispatch[:, None]
        windows = attempts.x[:, len(hour.problem.start)] * self.model.reach.unit_minutes
        return [
            Candidate(
                replace(each, message=_message(each)),
                flags,
                minutes if guard.minutes is None else guard.minutes,
            )
            for each, flags, minutes in zip(solutions, binds, windows.tolist(), strict=True)
        ]

    def _shortfall(self, lane: Guard, relaxed: Attempts) -> tuple[Imbalance, ...]:
        """Of the state that is furthest from balancing."""
        by_state = relaxation.shortages_pu(self.model, relaxed.x)[0].reshape(1 + len(lane.after), -1)
        return relaxation.imbalances(self.model.hour, by_state[np.abs(by_state).sum(axis=1).argmax()])


def _message(solution: Solution) -> str:
    if solution.status is Status.INFEASIBLE:
        return _NONE_SECURE
    return solution.message.replace("in these conditions", "of a secure dispatch")
