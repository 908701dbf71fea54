"""From an engine's attempts to a status for every task, each with its evidence.

An engine's word is never enough for `cap_unreachable` or `infeasible`. The first needs the least (or
greatest) emission at that wind; the second, the least shortage. What is still open goes to the fallback.
"""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf import relaxation
from dispatch.opf.formulation import Model
from dispatch.opf.outcomes import Outcomes, plant_outputs
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, Engine, Problem, Tasks
from dispatch.opf.solution import Goal, Status
from dispatch.opf.starts import scattered_starts
from dispatch.study.quantity import Quantity

# A tie is broken by adding a little of the second quantity. The result is kept if the first loses nothing
# and the second gains much: at a smooth minimum, any weight buys a slight gain that is not a tie.
TIE_WEIGHTS = 100.0, 1e-3
TIE_TOLERANCE, LEAST_TIE_GAIN = 1e-6, 1e-3
# A dual this large suggests a cap at the very end of its range.
SUSPECT_DUAL = 1e3
# A plant this near a limit, as a share of its range, rests on it. A limit with a dual this large binds.
AT_LIMIT = 1e-4


class Solver:
    def __init__(
        self, model: Model, name: str, build: Callable[[Problem], Engine], fallback: "Solver | None" = None
    ) -> None:
        self.model, self.name, self.fallback = model, name, fallback
        self._build = build

    @functools.cached_property
    def engine(self) -> Engine:
        return self._build(self.model.problem)

    @functools.cached_property
    def relaxed_engine(self) -> Engine:
        return self._build(relaxation.relax(self.model))

    def check_serves(self, goal: Goal, task_count: int) -> None:
        """Raises InputError, before any work is done, if this engine cannot serve the request."""

    def under_cap(self, goal: Goal, wind_mw: Floats, caps: Floats) -> Outcomes:
        """The best dispatch for each wind and cap. A cap of infinity is none."""
        self.check_serves(goal, len(caps))
        tasks = self._tasks(goal, wind_mw, caps)
        found = self._attempt(tasks)
        found.status[np.abs(found.attempts.cap_dual) > SUSPECT_DUAL] = Status.FAILED
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self._with_evidence(goal, tasks.take(rows)))
        return self._hand_over(found, lambda other, rows: other.under_cap(goal, wind_mw[rows], caps[rows]))

    def one_under_cap(self, goal: Goal, wind_mw: Floats, cap: float) -> Outcomes:
        """As `under_cap` for one wind, with prices that hold for a cap at either end of the front.

        Where the front ends in a corner, many duals fit, and an engine converges to any of them.
        """
        tasks = self._tasks(goal, wind_mw[None], np.array([cap]))
        found = self.under_cap(goal, tasks.wind_mw, np.array([cap]))
        if not (np.isfinite(cap) and found.is_priced[0] and self._may_be_corner(found)):
            return found
        free = self._attempt(Tasks.uncapped(tasks.wind_mw, tasks.weights, is_feasible=True))
        if not goal.exact and free.has_dispatch[0] and _holds_as_well(free, found, tasks):
            free.attempts.cap_dual[:] = 0
            return free
        end = self._with_evidence(goal, tasks)
        return end if end.status[0] is Status.OPTIMAL and not end.is_priced[0] else found

    def least(self, quantity: Quantity, wind_mw: Floats, then: Quantity | None = None) -> Outcomes:
        """The least of a quantity at each wind; among equals, the one with the least of `then`."""
        found = self._least(quantity, wind_mw)
        if then is not None:
            self._break_ties(found, found.rows_with(Status.OPTIMAL), quantity, then, wind_mw)
        found.is_priced[:] = False
        return found

    def greatest(self, quantity: Quantity, wind_mw: Floats, then: Quantity | None = None) -> Outcomes:
        """The highest of the local maxima reached from a few fixed starts. Ties are as in `least`."""
        weights, position = self.model.weights({quantity: -1}), self.model.position(quantity)
        best, *others = (
            self._attempt(Tasks.uncapped(wind_mw, weights, x, is_feasible=True))
            for x in scattered_starts(self.model)
        )
        for other in others:
            is_higher = other.attempts.totals[:, position] > best.attempts.totals[:, position]
            wins = other.has_dispatch & (is_higher | ~best.has_dispatch)
            best.put(wins, other.take(wins))
        if then is not None:
            self._break_ties(best, best.rows_with(Status.OPTIMAL), quantity, then, wind_mw, sign=-1)
        best.is_priced[:] = False
        return self._hand_over(best, lambda other, rows: other.greatest(quantity, wind_mw[rows], then))

    def _tasks(self, goal: Goal, wind_mw: Floats, caps: Floats) -> Tasks:
        model = self.model
        weights, capped = model.weights({goal.minimised: 1}), model.position(goal.capped)
        return Tasks(wind_mw, weights, caps / model.scales[goal.capped], capped, goal.exact)

    def _may_be_corner(self, found: Outcomes) -> bool:
        """Whether the balance and the binding limits alone could fix every plant's output."""
        study = self.model.study
        movable = sum(
            min(p_mw - plant.p_min_mw, plant.p_max_mw - p_mw) > AT_LIMIT * (plant.p_max_mw - plant.p_min_mw)
            and not plant.curves[Quantity.COST].points
            for plant, p_mw in zip(study.plants, plant_outputs(self.model, found)[0].tolist(), strict=True)
        )
        binding = np.count_nonzero(found.attempts.limit_duals[0] > AT_LIMIT) + len(study.other_caps_t_per_h)
        return bool(movable <= 1 + binding)

    def _with_evidence(self, goal: Goal, tasks: Tasks) -> Outcomes:
        """Settle tasks that did not converge by where their caps lie in the range at their winds."""
        found = self._least(goal.capped, tasks.wind_mw)
        above_least = tasks.cap - found.attempts.totals[:, tasks.capped]
        at_floor = np.flatnonzero(found.has_dispatch & (above_least <= TIE_TOLERANCE))
        within = np.flatnonzero(found.has_dispatch & (above_least > TIE_TOLERANCE))
        self._break_ties(found, at_floor, goal.capped, goal.minimised, tasks.wind_mw)
        found.status[at_floor[above_least[at_floor] < -FEASIBILITY_TOLERANCE]] = Status.CAP_UNREACHABLE

        if goal.exact and len(rows := within[np.isfinite(tasks.cap[within])]):
            top = self.greatest(goal.capped, tasks.wind_mw[rows], goal.minimised)
            below_top = top.attempts.totals[:, tasks.capped] - tasks.cap[rows]
            top.status[top.has_dispatch & (below_top < -FEASIBILITY_TOLERANCE)] = Status.CAP_UNREACHABLE
            found.put(rows, top)
            within = np.setdiff1d(within, rows[~top.has_dispatch | (below_top <= FEASIBILITY_TOLERANCE)])
        found.is_priced[:] = False

        if len(within):
            again = dataclasses.replace(tasks.take(within), start=found.attempts.x[within], is_feasible=True)
            found.put(within, self._attempt(again))
        return found

    def _least(self, quantity: Quantity, wind_mw: Floats) -> Outcomes:
        tasks = Tasks.uncapped(wind_mw, self.model.weights({quantity: 1}))
        found = self._attempt(tasks)
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self._diagnosed(tasks.take(rows), found.take(rows)))
        return self._hand_over(found, lambda other, rows: other._least(quantity, wind_mw[rows]))

    def _diagnosed(self, tasks: Tasks, failures: Outcomes) -> Outcomes:
        """Find the least shortage. If there is none, the point that shows it is a better start."""
        engine = self.relaxed_engine
        relaxed = engine.attempt(
            Tasks.uncapped(tasks.wind_mw, np.ones(1), engine.problem.start, is_feasible=True)
        )
        shortages_pu = relaxation.shortages_pu(self.model, relaxed.x)
        is_short = shortages_pu.any(axis=1)
        for row in np.flatnonzero(relaxed.converged & is_short):
            failures.status[row] = Status.INFEASIBLE
            failures.imbalances[row] = relaxation.imbalances(self.model, shortages_pu[row])
        if len(rows := np.flatnonzero(relaxed.converged & ~is_short)):
            start = relaxed.x[rows, : len(self.model.problem.start)]
            failures.put(
                rows, self._attempt(dataclasses.replace(tasks.take(rows), start=start, is_feasible=True))
            )
        return failures

    def _break_ties(
        self, found: Outcomes, rows: Ints, first: Quantity, then: Quantity, wind_mw: Floats, sign: int = 1
    ) -> None:
        """`sign` is −1 where `first` was maximised. That is not convex, so it starts from the top found."""
        if first is then or not len(rows):
            return
        weights = self.model.weights({first: sign * TIE_WEIGHTS[0], then: TIE_WEIGHTS[1]})
        start = found.attempts.x[rows] if sign < 0 else None
        tied = self._weighted(Tasks.uncapped(wind_mw[rows], weights, start, is_feasible=True))
        change = tied.attempts.totals - found.attempts.totals[rows]
        loss, gain = sign * change[:, self.model.position(first)], -change[:, self.model.position(then)]
        holds = tied.has_dispatch & (loss <= TIE_TOLERANCE) & (gain >= LEAST_TIE_GAIN)
        found.put(rows[holds], tied.take(holds))

    def _weighted(self, tasks: Tasks) -> Outcomes:
        return self._hand_over(self._attempt(tasks), lambda other, rows: other._weighted(tasks.take(rows)))

    def _attempt(self, tasks: Tasks) -> Outcomes:
        return Outcomes.of(self.engine.attempt(tasks), self.name)

    def _hand_over(self, found: Outcomes, ask: Callable[["Solver", Ints], Outcomes]) -> Outcomes:
        if self.fallback and len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, ask(self.fallback, rows))
        return found


def _holds_as_well(free: Outcomes, capped: Outcomes, tasks: Tasks) -> bool:
    """Whether the dispatch found with no cap meets the cap, and is no worse a local optimum."""
    loss = (free.attempts.totals - capped.attempts.totals)[0] @ tasks.weights
    return bool(tasks.cap_miss(free.attempts.totals)[0] <= FEASIBILITY_TOLERANCE and loss <= TIE_TOLERANCE)
