"""From an engine's attempts to a status for every task, each with its evidence.

An engine's word is never enough for `cap_unreachable` or `infeasible`. The first needs the least (or
greatest) emission in those conditions; the second, the least shortage. What is still open goes to the
fallback.
"""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf import relaxation
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.posed import Lanes, Posed
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, Attempts, Engine, Problem, Tasks
from dispatch.opf.solution import Goal, Status
from dispatch.study.quantity import Quantity
from dispatch.waiting import doing

# A tie is broken by adding a little of the second quantity. The result is kept if the first loses nothing
# and the second gains much: at a smooth minimum, any weight buys a slight gain that is not a tie.
TIE_WEIGHTS = 100.0, 1e-3
TIE_TOLERANCE, LEAST_TIE_GAIN = 1e-6, 1e-3
# A dual this large suggests a cap at the very end of its range.
SUSPECT_DUAL = 1e3

Formulated = TypeVar("Formulated", bound=Posed)


class BaseSolver(ABC, Generic[Formulated, Lanes]):
    def __init__(
        self, model: Formulated, name: str, build: Callable[[Problem], Engine], fallback: Self | None = None
    ) -> None:
        self.model, self.name, self.fallback = model, name, fallback
        self._build = build

    @functools.cached_property
    @doing("Preparing the solver for this study")
    def engine(self) -> Engine:
        return self._build(self.model.problem)

    @functools.cached_property
    @doing("Preparing the solver for this study")
    def relaxed_engine(self) -> Engine:
        return self._build(relaxation.relax(self.model))

    @property
    def is_built(self) -> bool:
        return "engine" in vars(self)

    def check_serves(self, goal: Goal, task_count: int) -> None:
        """Raises InputError, before any work is done, if this engine cannot serve the request."""

    def under_cap(self, goal: Goal, lanes: Lanes, caps: Floats) -> Outcomes:
        """The best dispatch in each lane, under its cap. A cap of infinity is none."""
        self.check_serves(goal, len(caps))
        return self._settled(self._attempt(self._tasks(goal, lanes, caps)), goal, lanes, caps)

    def least(self, quantity: Quantity, lanes: Lanes, then: Quantity | None = None) -> Outcomes:
        """The least of a quantity in each lane; among equals, the one with the least of `then`."""
        found = self._least(quantity, lanes)
        if then is not None:
            self._break_ties(found, found.rows_with(Status.OPTIMAL), quantity, then, lanes)
        found.is_priced[:] = False
        return found

    def least_shortage(self, lanes: Lanes) -> Attempts:
        """Solutions of the relaxed problem, for `relaxation.shortages_pu`."""
        engine, data = self.relaxed_engine, relaxation.relaxed_data(self.model, self.model.data(lanes))
        uncapped = np.full(lanes.lane_count, np.inf)
        return engine.attempt(Tasks(data, np.ones(1), uncapped, start=engine.problem.start, is_feasible=True))

    def _tasks(self, goal: Goal, lanes: Lanes, caps: Floats, start: Floats | None = None) -> Tasks:
        model = self.model
        weights, capped = model.weights({goal.minimised: 1}), model.position(goal.capped)
        return model.tasks(
            lanes, weights, cap=caps / model.scales[goal.capped], capped=capped, exact=goal.exact, start=start
        )

    def _settled(self, found: Outcomes, goal: Goal, lanes: Lanes, caps: Floats) -> Outcomes:
        """First attempts, with a status for those that did not converge."""
        found.status[np.abs(found.attempts.cap_dual) > SUSPECT_DUAL] = Status.FAILED
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self._with_evidence(goal, lanes.take(rows), caps[rows]))
        return self._hand_over(found, lambda other, rows: other.under_cap(goal, lanes.take(rows), caps[rows]))

    def _with_evidence(self, goal: Goal, lanes: Lanes, caps: Floats) -> Outcomes:
        """Settle tasks that did not converge by where their caps lie in their lanes' ranges."""
        tasks, found = self._tasks(goal, lanes, caps), self._least(goal.capped, lanes)
        above_least = tasks.cap - found.attempts.totals[:, tasks.capped]
        at_floor = np.flatnonzero(found.has_dispatch & (above_least <= TIE_TOLERANCE))
        within = np.flatnonzero(found.has_dispatch & (above_least > TIE_TOLERANCE))
        self._break_ties(found, at_floor, goal.capped, goal.minimised, lanes)
        found.status[at_floor[above_least[at_floor] < -FEASIBILITY_TOLERANCE]] = Status.CAP_UNREACHABLE

        if goal.exact:
            within = self._settle_near_the_top(goal, lanes, tasks, found, within)
        found.is_priced[:] = False

        if len(within):
            again = dataclasses.replace(tasks.take(within), start=found.attempts.x[within], is_feasible=True)
            found.put(within, self._attempt(again))
        return found

    def _least(self, quantity: Quantity, lanes: Lanes) -> Outcomes:
        weights = self.model.weights({quantity: 1})
        found = self._attempt(self.model.tasks(lanes, weights))
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self._diagnosed(lanes.take(rows), weights, found.take(rows)))
        return self._hand_over(found, lambda other, rows: other._least(quantity, lanes.take(rows)))

    def _diagnosed(self, lanes: Lanes, weights: Floats, failures: Outcomes) -> Outcomes:
        """Find the least shortage. If there is none, the point that shows it is a better start."""
        relaxed = self.least_shortage(lanes)
        shortages_pu = relaxation.shortages_pu(self.model, relaxed.x)
        is_short = shortages_pu.any(axis=1)
        for row in np.flatnonzero(relaxed.converged & is_short):
            failures.status[row] = Status.INFEASIBLE
            failures.imbalances[row] = self._shortfall(
                lanes.take(np.array([row])), relaxed.take(np.array([row]))
            )
        if len(rows := np.flatnonzero(relaxed.converged & ~is_short)):
            start = relaxed.x[rows, : len(self.model.problem.start)]
            failures.put(
                rows,
                self._attempt(self.model.tasks(lanes.take(rows), weights, start=start, is_feasible=True)),
            )
        return failures

    def _break_ties(
        self, found: Outcomes, rows: Ints, first: Quantity, then: Quantity, lanes: Lanes, sign: int = 1
    ) -> None:
        """`sign` is −1 where `first` was maximised. That is not convex, so it starts from the top found."""
        if first is then or not len(rows):
            return
        weights = self.model.weights({first: sign * TIE_WEIGHTS[0], then: TIE_WEIGHTS[1]})
        start = found.attempts.x[rows] if sign < 0 else None
        tied = self._weighted(self.model.tasks(lanes.take(rows), weights, start=start, is_feasible=True))
        change = tied.attempts.totals - found.attempts.totals[rows]
        loss, gain = sign * change[:, self.model.position(first)], -change[:, self.model.position(then)]
        holds = tied.has_dispatch & (loss <= TIE_TOLERANCE) & (gain >= LEAST_TIE_GAIN)
        found.put(rows[holds], tied.take(holds))

    def _weighted(self, tasks: Tasks) -> Outcomes:
        return self._hand_over(self._attempt(tasks), lambda other, rows: other._weighted(tasks.take(rows)))

    def _attempt(self, tasks: Tasks) -> Outcomes:
        return Outcomes.of(self.engine.attempt(tasks), self.name)

    def _hand_over(self, found: Outcomes, ask: Callable[[Self, Ints], Outcomes]) -> Outcomes:
        if self.fallback and len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, ask(self.fallback, rows))
        return found

    @abstractmethod
    def _shortfall(self, lane: Lanes, relaxed: Attempts) -> Any:
        """What `Outcomes.imbalances` holds for a lane whose relaxed problem has a shortage."""

    def _settle_near_the_top(
        self, goal: Goal, lanes: Lanes, tasks: Tasks, found: Outcomes, within: Ints
    ) -> Ints:
        """An exact cap can also be too high. Returns the rows that are still open."""
        return within
