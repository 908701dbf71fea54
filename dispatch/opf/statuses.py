"""From an engine's attempts to a status for every task, each with its evidence.

An engine's word is never enough for `cap_unreachable` or `infeasible`. The first needs the least (or
greatest) emission in those conditions; the second, the least shortage. What is still open goes to the
fallback.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Generic, Self

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf import diagnosis
from dispatch.opf.formulation import Formulation, Lanes, conditions_in
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, Attempts, Engine, Problem, Tasks
from dispatch.opf.rules import LEAST_SHORTAGE
from dispatch.opf.solution import Breach, Goal, Status
from dispatch.study.quantity import Quantity
from dispatch.waiting import preparing

# A tie is broken by adding a little of the second quantity. The result is kept if the first loses nothing
# and the second gains much: at a smooth minimum, any weight buys a slight gain that is not a tie.
TIE_WEIGHTS = 100.0, 1e-3
TIE_TOLERANCE, LEAST_TIE_GAIN = 1e-6, 1e-3
# A dual this large suggests a cap at the very end of its range.
SUSPECT_DUAL = 1e3


class BaseSolver(Generic[Lanes]):
    def __init__(
        self, model: Formulation, name: str, build: Callable[[Problem], Engine], fallback: Self | None = None
    ) -> None:
        self.model, self.name, self.fallback = model, name, fallback
        self._build = build

    @functools.cached_property
    @preparing()
    def engine(self) -> Engine:
        return self._build(self.model.problem)

    @functools.cached_property
    def shortage_model(self) -> Formulation:
        return self.model.softened(LEAST_SHORTAGE)

    @functools.cached_property
    @preparing()
    def shortage_engine(self) -> Engine:
        return self._build(self.shortage_model.problem)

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
        outcomes = self._least(quantity, lanes)
        if then is not None:
            self._break_ties(outcomes, outcomes.rows_with(Status.OPTIMAL), quantity, then, lanes)
        outcomes.is_priced[:] = False
        return outcomes

    def least_shortage(self, lanes: Lanes) -> Attempts:
        """Solutions of `shortage_model`, for `diagnosis.breaches`."""
        model = self.shortage_model
        return self.shortage_engine.attempt(
            model.tasks(lanes, np.ones(1), start=model.problem.start, is_feasible=True)
        )

    def _tasks(self, goal: Goal, lanes: Lanes, caps: Floats, start: Floats | None = None) -> Tasks:
        model = self.model
        of_capped = model.weight_at(goal.price_of_capped, goal.capped, goal.minimised)
        weights = model.weights({goal.capped: of_capped, goal.minimised: 1})
        capped = model.position(goal.capped)
        return model.tasks(
            lanes, weights, cap=caps / model.scales[goal.capped], capped=capped, exact=goal.exact, start=start
        )

    def _settled(self, outcomes: Outcomes, goal: Goal, lanes: Lanes, caps: Floats) -> Outcomes:
        """First attempts, with a status for those that did not converge."""
        outcomes.status[np.abs(outcomes.attempts.cap_dual) > SUSPECT_DUAL] = Status.FAILED
        if len(rows := outcomes.rows_with(Status.FAILED)):
            outcomes.put(rows, self._with_evidence(goal, lanes.take(rows), caps[rows]))
        return self._hand_over(
            outcomes, lambda other, rows: other.under_cap(goal, lanes.take(rows), caps[rows])
        )

    def _with_evidence(self, goal: Goal, lanes: Lanes, caps: Floats) -> Outcomes:
        """Settle tasks that did not converge by where their caps lie in their lanes' ranges."""
        tasks, outcomes = self._tasks(goal, lanes, caps), self._least(goal.capped, lanes)
        above_least = tasks.cap - outcomes.attempts.totals[:, tasks.capped]
        at_floor = np.flatnonzero(outcomes.has_dispatch & (above_least <= TIE_TOLERANCE))
        within = np.flatnonzero(outcomes.has_dispatch & (above_least > TIE_TOLERANCE))
        self._break_ties(outcomes, at_floor, goal.capped, goal.minimised, lanes)
        outcomes.status[at_floor[above_least[at_floor] < -FEASIBILITY_TOLERANCE]] = Status.CAP_UNREACHABLE

        if goal.exact:
            within = self._settle_near_the_top(goal, lanes, tasks, outcomes, within)
        outcomes.is_priced[:] = False

        if len(within):
            again = dataclasses.replace(
                tasks.take(within), start=outcomes.attempts.x[within], is_feasible=True
            )
            outcomes.put(within, self._attempt(again))
        return outcomes

    def _least(self, quantity: Quantity, lanes: Lanes) -> Outcomes:
        weights = self.model.weights({quantity: 1})
        outcomes = self._attempt(self.model.tasks(lanes, weights))
        if len(rows := outcomes.rows_with(Status.FAILED)):
            outcomes.put(rows, self._diagnosed(lanes.take(rows), weights, outcomes.take(rows)))
        return self._hand_over(outcomes, lambda other, rows: other._least(quantity, lanes.take(rows)))

    def _diagnosed(self, lanes: Lanes, weights: Floats, failures: Outcomes) -> Outcomes:
        """Find the least shortage. If there is none, the point that shows it is a better start."""
        relaxed, soft = self.least_shortage(lanes), self.shortage_model
        is_short = diagnosis.is_breached(soft, relaxed.x)
        for row in np.flatnonzero(relaxed.converged & is_short).tolist():
            failures.status[row] = Status.INFEASIBLE
            failures.breaches[row] = self._shortfall(lanes, row, relaxed.take(np.array([row])))
        if len(rows := np.flatnonzero(relaxed.converged & ~is_short)):
            start = self.model.adopt(soft, soft.snapshots(relaxed.x[rows])).reshape(len(rows), -1)
            tasks = self.model.tasks(lanes.take(rows), weights, start=start, is_feasible=True)
            failures.put(rows, self._attempt(tasks))
        return failures

    def _break_ties(
        self, outcomes: Outcomes, rows: Ints, first: Quantity, then: Quantity, lanes: Lanes, sign: int = 1
    ) -> None:
        """`sign` is −1 where `first` was maximised. That is not convex, so it starts from the top found."""
        if first is then or not len(rows):
            return
        weights = self.model.weights({first: sign * TIE_WEIGHTS[0], then: TIE_WEIGHTS[1]})
        start = outcomes.attempts.x[rows] if sign < 0 else None
        tied = self._weighted(self.model.tasks(lanes.take(rows), weights, start=start, is_feasible=True))
        change = tied.attempts.totals - outcomes.attempts.totals[rows]
        loss, gain = sign * change[:, self.model.position(first)], -change[:, self.model.position(then)]
        holds = tied.has_dispatch & (loss <= TIE_TOLERANCE) & (gain >= LEAST_TIE_GAIN)
        outcomes.put(rows[holds], tied.take(holds))

    def _weighted(self, tasks: Tasks) -> Outcomes:
        return self._hand_over(self._attempt(tasks), lambda other, rows: other._weighted(tasks.take(rows)))

    def _attempt(self, tasks: Tasks) -> Outcomes:
        return Outcomes.of(self.engine.attempt(tasks), self.name)

    def _hand_over(self, outcomes: Outcomes, ask: Callable[[Self, Ints], Outcomes]) -> Outcomes:
        if self.fallback and len(rows := outcomes.rows_with(Status.FAILED)):
            outcomes.put(rows, ask(self.fallback, rows))
        return outcomes

    def _shortfall(self, lanes: Lanes, row: int, relaxed: Attempts) -> tuple[Breach, ...]:
        """What one lane's least shortage breaks."""
        return diagnosis.breaches(self.shortage_model, relaxed.x[0], conditions_in(lanes, row))

    def _settle_near_the_top(
        self, goal: Goal, lanes: Lanes, tasks: Tasks, outcomes: Outcomes, within: Ints
    ) -> Ints:
        """An exact cap can also be too high. Returns the rows that are still open."""
        return within
