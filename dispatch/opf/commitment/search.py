"""The search for a day's commitment. Only a pattern that the whole AC day has been solved for is kept.

A stopped plant takes its reactive power with it, so a pattern with enough MW may have no AC solution. The
linear model cannot see that. So its proposals are mended step by step in AC, and what that shows goes back
into it. The best plan is then polished among its neighbours.
"""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment import choice, mending, neighbours
from dispatch.opf.commitment.linear_grid import LinearGrid
from dispatch.opf.commitment.milp import Watch
from dispatch.opf.commitment.rules import Rules
from dispatch.opf.day.formulation import QUANTITIES, Stored
from dispatch.opf.day.plan import Plan, Searched, read_plan
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Status
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.quantity import Quantity

MOST_PROPOSALS, MOST_FRUITLESS, MOST_POLISHES, DAYS_A_ROUND = 10, 2, 6, 16
# Proposing ends this near what the linear model expects, or with gains this small; polishing, at the second.
NEAR_ENOUGH, LEAST_GAIN = 2e-3, 2e-4
FIRST_MARGIN = 2e-3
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
        self.seen: dict[bytes, bool] = {}
        """The patterns solved, and whether each has a plan."""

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
            self._solve(self._around(before.on, self._taken_mw(before)))
            if self._gained_under(LEAST_GAIN, before):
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
        scales, lessons, last, fruitless = self.days.model.scales, self._first_lessons(), None, 0
        unit = scales[self.minimised]
        prices = {quantity: weight * unit / scales[quantity] for quantity, weight in self.weights.items()}
        aim = choice.Aim(prices, self.budget_t, _PENALTY * unit / self.study.grid.network.base_mva)
        for _ in range(MOST_PROPOSALS):
            if self.watch() or not (
                proposal := choice.propose(self.study, self.day, self.rules, aim, lessons, self.watch)
            ):
                break
            before, last, taken_mw = self.best, proposal, proposal.taken_mw
            mended, cuts = mending.mend(
                self.hours, self.day, self.rules, proposal.on, taken_mw, self._burden(prices), self.watch
            )
            on = mending.lawful(self.rules, mended, self.watch)
            self._solve([on, *(self._around(on, taken_mw) if self.rules.is_small else ())])
            expected, has_plan = proposal.objective / unit, self.seen.get(on.tobytes(), False)
            fruitless = fruitless + 1 if (has_plan or cuts) and self._gained_under(NEAR_ENOUGH, before) else 0
            is_near = self.best and self.best.value <= expected + NEAR_ENOUGH * abs(expected)
            if is_near or fruitless == MOST_FRUITLESS:
                break
            lessons.cuts += cuts
            self._linearise(lessons, mending.lanes_of(self.study, self.day, np.arange(len(on)), on, taken_mw))
            if not (has_plan or cuts):  # no step is at fault by itself, so the ramps or the budget are
                lessons.margin = max(2 * lessons.margin, FIRST_MARGIN)
        return last

    def _gained_under(self, share: float, before: _Candidate | None) -> bool:
        return bool(self.best and before and before.value - self.best.value <= share * abs(before.value))

    def _burden(self, prices: dict[Quantity, float]) -> Floats:
        """By plant, roughly what an hour of running it adds to the objective."""
        study = self.study
        least_mw = np.array([plant.p_min_mw for plant in study.plants])
        rates = [
            price * (study.plant_rates(q, least_mw) + study.start_rates(q) / 8) for q, price in prices.items()
        ]
        return np.maximum(np.sum(rates, axis=0), 1e-6)

    def _first_lessons(self) -> choice.Lessons:
        """From each step's best dispatch if no plant had a minimum. With them, all on often has none."""
        steps = self.day.steps
        flat = [
            self.grid.near(self.hours.model.problem.start, steps.take(k))[0] for k in range(steps.lane_count)
        ]
        lessons = choice.Lessons(flat, [[] for _ in flat])
        self._linearise(lessons, replace(steps, p_min_mw=np.minimum(steps.p_min_mw, 0)))
        return lessons

    def _linearise(self, lessons: choice.Lessons, steps: Conditions) -> None:
        """Each step that has a solution gets its losses anew, and the ratings that are near."""
        model = self.hours.model
        found = self.hours.engine.attempt(
            model.tasks(steps, model.weights(self._priced_weights()), start=model.problem.start)
        )
        for step in np.flatnonzero(found.converged).tolist():
            lessons.balances[step], limits = self.grid.near(found.x[step], steps.take(step))
            lessons.limits[step].append(limits)

    def _priced_weights(self) -> dict[Quantity, float]:
        """A step by itself knows the budget only by its price in the best plan."""
        price = self.best.outcome.attempts.cap_dual[0] if self.best and np.isfinite(self.budget_t) else 0
        return self.weights | {Quantity.CO2: self.weights[Quantity.CO2] + float(price)}

    def _around(self, on: Flags, taken_mw: Floats) -> list[Flags]:
        """The best path through the neighbours, whole and then plant by plant, in case ramps spoil a part."""
        weights = self._priced_weights()
        tried = neighbours.try_patterns(self.hours, self.day, self.rules, on, taken_mw, weights, self.watch)
        starts = sum(weights[q] * self.study.start_rates(q) / self.days.model.scales[q] for q in QUANTITIES)
        path = neighbours.best_path(self.rules, tried, self.day.step_h, np.asarray(starts), self.watch)
        if path is None:
            return []
        changed = np.flatnonzero((path != on).any(axis=0))
        return [path, *(np.where(np.arange(on.shape[1]) == k, path, on) for k in changed)]

    def _solve(self, patterns: list[Flags]) -> None:
        fresh = {on.tobytes(): on for on in patterns if on.tobytes() not in self.seen and self._may_work(on)}
        if not (patterns := list(fresh.values())[:DAYS_A_ROUND]):
            return
        lanes = Days(tuple(self.day.running_as(self.study, on) for on in patterns))
        found = self.days.tries(lanes, self.weights, self.budget_t)
        self.seen |= {on.tobytes(): bool(has) for on, has in zip(patterns, found.has_dispatch, strict=True)}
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
