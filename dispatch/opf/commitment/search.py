"""The search for a day's commitment. Only a pattern that the whole AC day has been solved for is kept.

A stopped plant takes its reactive power with it, so a pattern with enough MW may have no AC solution. The
linear model cannot see that. So its proposals are tried step by step in AC beside their neighbours, and
what that shows goes back into it.
"""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment import choice, neighbours
from dispatch.opf.commitment.linear_grid import LinearGrid
from dispatch.opf.commitment.milp import Watch
from dispatch.opf.commitment.rules import Rules
from dispatch.opf.day.formulation import QUANTITIES, Stored
from dispatch.opf.day.plan import Plan, Searched, read_plan, with_storage
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Status
from dispatch.opf.solver import Solver
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.quantity import Quantity

MOST_PROPOSALS, MOST_POLISHES, DAYS_A_ROUND = 8, 6, 16
# Proposing ends when the best plan is this near what the linear model expects; polishing, at this gain.
NEAR_ENOUGH, LEAST_GAIN = 2e-3, 1e-4
_TIE_WEIGHT = 1e-4
_PENALTY = 300


@dataclass(frozen=True)
class _Candidate:
    on: Flags
    value: float
    """The objective, in the problem's scale."""
    outcome: Outcomes


class Search:
    def __init__(
        self,
        days: DaySolver,
        hours: Solver,
        day: DayConditions,
        minimised: Quantity,
        budget_t: float,
        watch: Watch,
    ) -> None:
        self.days, self.hours, self.day, self.budget_t, self.watch = days, hours, day, budget_t, watch
        self.study, self.minimised = days.model.study, minimised
        self.rules, self.grid = Rules.of(self.study, day), LinearGrid(hours.model)
        self.weights = {Quantity.COST: _TIE_WEIGHT, Quantity.CO2: 0.0} | {minimised: 1.0}
        self.best: _Candidate | None = None
        self.seen: set[bytes] = set()

    def run(self, seeds: list[Flags]) -> Plan:
        """`seeds` are patterns to try besides all on. Among equals the first stays."""
        if obstacle := self.rules.obstacle(self.study):
            return Plan(
                Status.INFEASIBLE,
                self.day,
                self.budget_t if np.isfinite(self.budget_t) else None,
                None,
                obstacle=obstacle,
            )
        self._solve([*seeds, self.rules.may_run])
        proposal = self._propose() if self.rules.is_free.any() else None
        for _ in range(MOST_POLISHES if proposal else 0):
            if (before := self.best) is None or self.watch():
                break
            self._solve(self._around(before.on, self._taken_mw(before))[1])
            if self.best is None or before.value - self.best.value <= LEAST_GAIN * abs(before.value):
                break
        if self.best is None and np.isfinite(self.budget_t) and not self.watch():
            return self._from_the_cleanest(seeds)
        return self._plan(proposal)

    def _from_the_cleanest(self, seeds: list[Flags]) -> Plan:
        """No pattern held the budget. The cleanest one found shows that it cannot be held, or holds it."""
        cleanest = Search(self.days, self.hours, self.day, Quantity.CO2, np.inf, self.watch).run(seeds)
        if cleanest.course is None:
            return cleanest
        found = self.days.plans(Days((cleanest.conditions,)), np.array([self.budget_t]))
        plan = read_plan(self.days.model, found, 0, cleanest.conditions, self.budget_t)
        return replace(plan, searched=cleanest.searched)

    def _propose(self) -> choice.Proposal | None:
        """Returns the last proposal."""
        scales, lessons, last = self.days.model.scales, self._first_lessons(), None
        unit = scales[self.minimised]
        prices = {quantity: weight * unit / scales[quantity] for quantity, weight in self.weights.items()}
        aim = choice.Aim(prices, self.budget_t, _PENALTY * unit / self.study.grid.network.base_mva)
        for _ in range(MOST_PROPOSALS):
            if self.watch() or not (
                proposal := choice.propose(self.study, self.day, self.rules, aim, lessons, self.watch)
            ):
                break
            is_stuck, last = last is not None and (proposal.on == last.on).all(), proposal
            tried, others = self._around(proposal.on, proposal.taken_mw)
            self._solve([proposal.on, *others])
            expected = proposal.objective / unit
            if self.best and (is_stuck or self.best.value <= expected + NEAR_ENOUGH * abs(expected)):
                break
            self._learn(lessons, proposal, tried)
            if is_stuck:  # no step is at fault by itself, so it is the budget or the links that are too tight
                aim = (
                    replace(aim, budget_t=aim.budget_t - 2e-3 * abs(self.budget_t))
                    if np.isfinite(self.budget_t)
                    else aim
                )
        return last

    def _first_lessons(self) -> choice.Lessons:
        """From each step's best dispatch if no plant had a minimum. With them, all on often has none."""
        steps, model = self.day.steps, self.hours.model
        eased = replace(steps, p_min_mw=np.minimum(steps.p_min_mw, 0))
        found = self.hours.engine.attempt(
            model.tasks(eased, model.weights(self.weights), start=model.problem.start)
        )
        points = np.where(found.converged[:, None], found.x, model.problem.start)
        rows = [self.grid.near(x, steps.take(step)) for step, x in enumerate(points)]
        return choice.Lessons([balances for balances, _ in rows], [[limits] for _, limits in rows])

    def _learn(
        self, lessons: choice.Lessons, proposal: choice.Proposal, tried: list[neighbours.Tried]
    ) -> None:
        for step, each in enumerate(tried):
            if np.isfinite(each.value[each.x_pattern]):
                pattern = np.broadcast_to(each.on[each.x_pattern], proposal.on.shape)
                own = with_storage(
                    self.study, self.day.running_as(self.study, pattern).steps, proposal.taken_mw
                )
                lessons.balances[step], limits = self.grid.near(each.x, own.take(step))
                lessons.limits[step].append(limits)
            if np.isinf(each.value[0]) and not (self.best and (self.best.on[step] == each.on[0]).all()):
                switched = each.on[np.isfinite(each.value)] != each.on[0]
                distance = switched.sum(axis=1)
                fixes = (
                    switched[distance == distance.min()].any(axis=0)
                    if len(switched)
                    else self.rules.is_free[step]
                )
                lessons.refusals += [(step, each.on[0], fixes)] * bool(fixes.any())

    def _around(self, on: Flags, taken_mw: Floats) -> tuple[list[neighbours.Tried], list[Flags]]:
        """The best path through the neighbours, whole and then plant by plant, in case ramps spoil a part."""
        price = (
            float(self.best.outcome.attempts.cap_dual[0]) if self.best and np.isfinite(self.budget_t) else 0.0
        )
        weights = self.weights | {Quantity.CO2: self.weights[Quantity.CO2] + price}
        tried = neighbours.try_patterns(self.hours, self.day, self.rules, on, taken_mw, weights, self.watch)
        starts = sum(weights[q] * self.study.start_rates(q) / self.days.model.scales[q] for q in QUANTITIES)
        path = neighbours.best_path(self.rules, tried, self.day.step_h, np.asarray(starts), self.watch)
        if path is None:
            return tried, []
        changed = np.flatnonzero((path != on).any(axis=0))
        return tried, [path, *(np.where(np.arange(on.shape[1]) == k, path, on) for k in changed)]

    def _solve(self, patterns: list[Flags]) -> None:
        fresh = {on.tobytes(): on for on in patterns if on.tobytes() not in self.seen and self._may_work(on)}
        if not (patterns := list(fresh.values())[:DAYS_A_ROUND]):
            return
        self.seen.update(on.tobytes() for on in patterns)
        lanes = Days(tuple(self.day.running_as(self.study, on) for on in patterns))
        found = self.days.tries(lanes, self.weights, self.budget_t)
        values = found.attempts.totals @ self.days.model.weights(self.weights)
        for row in found.rows_with(Status.OPTIMAL).tolist():
            if self.best is None or values[row] < self.best.value - 1e-7 * abs(self.best.value):
                self.best = _Candidate(patterns[row], float(values[row]), found.take(np.array([row])))

    def _may_work(self, on: Flags) -> bool:
        least_mw = (on * self.day.steps.p_min_mw[:, self.study.generators]).sum(axis=1)
        taken_mw = self.day.steps.demand_mw.sum(axis=1) + sum(store.charge_mw for store in self.study.storage)
        return self.rules.allow(on) and bool((least_mw <= 1.15 * taken_mw).all())

    def _taken_mw(self, candidate: _Candidate) -> Floats:
        stored = self.days.model.by_step(candidate.outcome.attempts.x[0])[1]
        return stored[Stored.CHARGE] - stored[Stored.DISCHARGE]

    def _plan(self, proposal: choice.Proposal | None) -> Plan:
        """With no plan in hand, the last proposal is solved in full, for its evidence."""
        searched = Searched(proposal.gap if proposal else None, len(self.seen), was_cut_short=self.watch())
        on = self.best.on if self.best else proposal.on if proposal else self.rules.may_run
        day = self.day.running_as(self.study, on)
        if self.best:
            found = self.best.outcome
            found.is_priced[:] = self.minimised is Quantity.COST
        elif searched.was_cut_short or not self.rules.allow(on):
            message = (
                "the time limit came before any plan" if searched.was_cut_short else "no pattern was proposed"
            )
            return Plan(Status.FAILED, day, None, None, solver_message=message, searched=searched)
        elif self.minimised is Quantity.COST:
            found = self.days.plans(Days((day,)), np.array([self.budget_t]))
        else:
            found = self.days.cleanest(Days((day,)))
        return replace(read_plan(self.days.model, found, 0, day, self.budget_t), searched=searched)
