"""From an engine's attempts to a status for every task, each with its evidence.

An engine's word is never enough for `cap_unreachable` or `infeasible`. The first needs the least (or
greatest) emission in those conditions; the second, the least shortage. What is still open goes to the
fallback.
"""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf import relaxation
from dispatch.opf.formulation import Model
from dispatch.opf.outcomes import Outcomes, generator_outputs
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, Attempts, Engine, Problem, Tasks
from dispatch.opf.solution import Goal, Status
from dispatch.opf.starts import scattered_starts
from dispatch.opf.variables import Unknown
from dispatch.study.conditions import Conditions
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

    def under_cap(self, goal: Goal, lanes: Conditions, caps: Floats) -> Outcomes:
        """The best dispatch in each lane, under its cap. A cap of infinity is none."""
        self.check_serves(goal, len(caps))
        lanes = self.with_wind_held(lanes) if goal.exact else lanes
        found = self._attempt(self._tasks(goal, lanes, caps))
        found.status[np.abs(found.attempts.cap_dual) > SUSPECT_DUAL] = Status.FAILED
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self._with_evidence(goal, lanes.take(rows), caps[rows]))
        return self._hand_over(found, lambda other, rows: other.under_cap(goal, lanes.take(rows), caps[rows]))

    def one_under_cap(self, goal: Goal, conditions: Conditions, cap: float) -> Outcomes:
        """As `under_cap` for one lane, with prices that hold for a cap at either end of the front.

        Where the front ends in a corner, many duals fit, and an engine converges to any of them.
        """
        lane, caps = conditions.repeated(), np.array([cap])
        lane = self.with_wind_held(lane) if goal.exact else lane
        found = self.under_cap(goal, lane, caps)
        if not (np.isfinite(cap) and found.is_priced[0] and self._may_be_corner(found, conditions)):
            return found
        tasks = self._tasks(goal, lane, caps)
        free = self._attempt(self.model.tasks(lane, tasks.weights, is_feasible=True))
        if not goal.exact and free.has_dispatch[0] and _holds_as_well(free, found, tasks):
            free.attempts.cap_dual[:] = 0
            return free
        end = self._with_evidence(goal, lane, caps)
        return end if end.status[0] is Status.OPTIMAL and not end.is_priced[0] else found

    def least(self, quantity: Quantity, lanes: Conditions, then: Quantity | None = None) -> Outcomes:
        """The least of a quantity in each lane; among equals, the one with the least of `then`."""
        found = self._least(quantity, lanes)
        if then is not None:
            self._break_ties(found, found.rows_with(Status.OPTIMAL), quantity, then, lanes)
        found.is_priced[:] = False
        return found

    def greatest(self, quantity: Quantity, lanes: Conditions, then: Quantity | None = None) -> Outcomes:
        """The highest of the local maxima reached from a few fixed starts. Ties are as in `least`."""
        weights, position = self.model.weights({quantity: -1}), self.model.position(quantity)
        lanes = self.with_wind_held(lanes)
        best, *others = (
            self._attempt(self.model.tasks(lanes, weights, start=x, is_feasible=True))
            for x in scattered_starts(self.model)
        )
        for other in others:
            is_higher = other.attempts.totals[:, position] > best.attempts.totals[:, position]
            wins = other.has_dispatch & (is_higher | ~best.has_dispatch)
            best.put(wins, other.take(wins))
        if then is not None:
            self._break_ties(best, best.rows_with(Status.OPTIMAL), quantity, then, lanes, sign=-1)
        best.is_priced[:] = False
        return self._hand_over(best, lambda other, rows: other.greatest(quantity, lanes.take(rows), then))

    def with_wind_held(self, lanes: Conditions) -> Conditions:
        """At what the cheapest dispatch takes. Otherwise emitting more would mean throwing wind away."""
        if not lanes.may_curtail:
            return lanes
        cheapest = self._least(Quantity.COST, lanes)
        taken, found = (
            self.model.variables.pick(Unknown.CURTAILED, cheapest.attempts.x),
            cheapest.has_dispatch,
        )
        least, most = (
            np.where(found[:, None], taken, end) for end in (lanes.least_curtailed, lanes.most_curtailed)
        )
        return dataclasses.replace(lanes, least_curtailed=least, most_curtailed=most)

    def least_shortage(self, lanes: Conditions) -> Attempts:
        """Solutions of the relaxed problem, for `relaxation.shortages_pu`."""
        engine, data = self.relaxed_engine, relaxation.relaxed_data(self.model, self.model.data(lanes))
        uncapped = np.full(lanes.lane_count, np.inf)
        return engine.attempt(Tasks(data, np.ones(1), uncapped, start=engine.problem.start, is_feasible=True))

    def _tasks(self, goal: Goal, lanes: Conditions, caps: Floats) -> Tasks:
        model = self.model
        weights, capped = model.weights({goal.minimised: 1}), model.position(goal.capped)
        return model.tasks(
            lanes, weights, cap=caps / model.scales[goal.capped], capped=capped, exact=goal.exact
        )

    def _may_be_corner(self, found: Outcomes, conditions: Conditions) -> bool:
        """Whether the balance and the binding limits alone could fix every plant's output."""
        study = self.model.study
        p_mw = generator_outputs(self.model, found.attempts.x[0], conditions, Unknown.ACTIVE)
        room_mw = np.minimum(p_mw - conditions.p_min_mw, conditions.p_max_mw - p_mw)
        movable = sum(
            conditions.is_running[plant.generator]
            and room_mw[plant.generator] > AT_LIMIT * (plant.p_max_mw - plant.p_min_mw)
            and not plant.curves[Quantity.COST].points
            for plant in study.plants
        )
        binding = np.count_nonzero(found.attempts.limit_duals[0] > AT_LIMIT) + len(study.other_caps_t_per_h)
        return bool(movable <= 1 + binding)

    def _with_evidence(self, goal: Goal, lanes: Conditions, caps: Floats) -> Outcomes:
        """Settle tasks that did not converge by where their caps lie in their lanes' ranges."""
        tasks, found = self._tasks(goal, lanes, caps), self._least(goal.capped, lanes)
        above_least = tasks.cap - found.attempts.totals[:, tasks.capped]
        at_floor = np.flatnonzero(found.has_dispatch & (above_least <= TIE_TOLERANCE))
        within = np.flatnonzero(found.has_dispatch & (above_least > TIE_TOLERANCE))
        self._break_ties(found, at_floor, goal.capped, goal.minimised, lanes)
        found.status[at_floor[above_least[at_floor] < -FEASIBILITY_TOLERANCE]] = Status.CAP_UNREACHABLE

        if goal.exact and len(rows := within[np.isfinite(tasks.cap[within])]):
            top = self.greatest(goal.capped, lanes.take(rows), goal.minimised)
            below_top = top.attempts.totals[:, tasks.capped] - tasks.cap[rows]
            top.status[top.has_dispatch & (below_top < -FEASIBILITY_TOLERANCE)] = Status.CAP_UNREACHABLE
            found.put(rows, top)
            within = np.setdiff1d(within, rows[~top.has_dispatch | (below_top <= FEASIBILITY_TOLERANCE)])
        found.is_priced[:] = False

        if len(within):
            again = dataclasses.replace(tasks.take(within), start=found.attempts.x[within], is_feasible=True)
            found.put(within, self._attempt(again))
        return found

    def _least(self, quantity: Quantity, lanes: Conditions) -> Outcomes:
        weights = self.model.weights({quantity: 1})
        found = self._attempt(self.model.tasks(lanes, weights))
        if len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, self._diagnosed(lanes.take(rows), weights, found.take(rows)))
        return self._hand_over(found, lambda other, rows: other._least(quantity, lanes.take(rows)))

    def _diagnosed(self, lanes: Conditions, weights: Floats, failures: Outcomes) -> Outcomes:
        """Find the least shortage. If there is none, the point that shows it is a better start."""
        relaxed = self.least_shortage(lanes)
        shortages_pu = relaxation.shortages_pu(self.model, relaxed.x)
        is_short = shortages_pu.any(axis=1)
        for row in np.flatnonzero(relaxed.converged & is_short):
            failures.status[row] = Status.INFEASIBLE
            failures.imbalances[row] = relaxation.imbalances(self.model, shortages_pu[row])
        if len(rows := np.flatnonzero(relaxed.converged & ~is_short)):
            start = relaxed.x[rows, : len(self.model.problem.start)]
            failures.put(
                rows,
                self._attempt(self.model.tasks(lanes.take(rows), weights, start=start, is_feasible=True)),
            )
        return failures

    def _break_ties(
        self, found: Outcomes, rows: Ints, first: Quantity, then: Quantity, lanes: Conditions, sign: int = 1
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

    def _hand_over(self, found: Outcomes, ask: Callable[["Solver", Ints], Outcomes]) -> Outcomes:
        if self.fallback and len(rows := found.rows_with(Status.FAILED)):
            found.put(rows, ask(self.fallback, rows))
        return found


def _holds_as_well(free: Outcomes, capped: Outcomes, tasks: Tasks) -> bool:
    """Whether the dispatch found with no cap meets the cap, and is no worse a local optimum."""
    loss = (free.attempts.totals - capped.attempts.totals)[0] @ tasks.weights
    return bool(tasks.cap_miss(free.attempts.totals)[0] <= FEASIBILITY_TOLERANCE and loss <= TIE_TOLERANCE)
