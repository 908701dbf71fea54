"""The search for a day's unit commitment. Only a pattern that the whole AC day has been solved for is kept.

A stopped plant takes its reactive power with it, so a pattern with enough MW may have no AC solution. The
linear model cannot see that. So its proposals are mended step by step in AC, and what that shows goes back
into it. The best plan is then polished among its neighbours.
"""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment import feasibility, neighbours
from dispatch.opf.commitment.feasibility import Stores
from dispatch.opf.commitment.linear_day import LinearDay, Linearisation, Objective, Proposal
from dispatch.opf.commitment.linear_grid import LinearGrid
from dispatch.opf.commitment.milp import HighsError, Watch
from dispatch.opf.commitment.minimum_times import Allowed
from dispatch.opf.day.plan import Plan, Searched
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.formulation import Horizons
from dispatch.opf.models import DAY_QUANTITIES
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Status
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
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
        self.allowed, self.grid = Allowed.of(self.study, day), LinearGrid(hours.model)
        self.weights = {Quantity.COST: _TIE_WEIGHT, Quantity.CO2: 0.0} | {minimised: 1.0}
        self.best: _Candidate | None = None
        self.seen: dict[bytes, bool] = {}
        """The patterns solved, and whether each has a plan."""

    def run(self, seeds: list[Flags]) -> Plan:
        """`seeds` are patterns to try besides all on. Among equals the first stays."""
        try:
            return self._search(seeds)
        except HighsError:  # the best pattern so far would pass for the end of a whole search
            return Plan(Status.FAILED, self.day, None, None)

    def _search(self, seeds: list[Flags]) -> Plan:
        if conflict := self.allowed.conflict(self.study):
            budget_t = self.budget_t if np.isfinite(self.budget_t) else None
            return Plan(Status.INFEASIBLE, self.day, budget_t, None, breaches=(conflict,))
        self._solve([*seeds, self.allowed.may_run])
        proposal = self._propose() if self.allowed.is_free.any() else None
        for _ in range(MOST_POLISHES if proposal else 0):
            if (before := self.best) is None or self.watch():
                break
            self._solve(self._around(before.on, self._stores_in(before)))
            if self._gained_under(LEAST_GAIN, before):
                break
        if self.best is None and np.isfinite(self.budget_t) and not self.watch():
            return self._from_the_cleanest(seeds)
        return self._plan(proposal)

    def _from_the_cleanest(self, seeds: list[Flags]) -> Plan:
        """No pattern held the budget. The cleanest one found shows that it cannot be held, or holds it."""
        cleanest = Search(self.days, self.hours, self.day, Quantity.CO2, np.inf, self.watch).run(seeds)
        if cleanest.schedule is None:
            return cleanest
        outcomes = self.days.plans(Horizons((cleanest.conditions,)), np.array([self.budget_t]))
        plan = self.days.read(outcomes, cleanest.conditions, self.budget_t)
        return replace(plan, searched=cleanest.searched)

    def _propose(self) -> Proposal | None:
        """Returns the last proposal."""
        study, scales = self.study, self.days.model.scales
        unit = scales[self.minimised]
        prices = {quantity: weight * unit / scales[quantity] for quantity, weight in self.weights.items()}
        slope_per_mwh = unit / study.grid.network.base_mva
        of_shedding = prices[Quantity.COST] * (study.operation.unserved_eur_per_mwh or 0)
        objective = Objective(prices, self.budget_t, max(_PENALTY * slope_per_mwh, 3 * of_shedding))
        linear, linearisation = LinearDay(study, self.day, self.allowed), self._first_linearisation()
        last, fruitless = None, 0
        for _ in range(MOST_PROPOSALS):
            proposal = None if self.watch() else linear.propose(objective, linearisation, self.watch)
            if proposal is None:
                break
            last, stores = proposal, proposal.stores
            before = self.best
            mended, cuts = feasibility.mend(
                self.hours, self.day, self.allowed, proposal.on, stores, self._burden(prices), self.watch
            )
            on = self.allowed.nearest(mended, self.watch)
            self._solve([on, *(self._around(on, stores) if self.allowed.is_small else ())])

            has_plan = self.seen.get(on.tobytes(), False)
            is_fruitless = (has_plan or cuts) and self._gained_under(NEAR_ENOUGH, before)
            fruitless = fruitless + 1 if is_fruitless else 0
            expected = proposal.objective / unit
            is_near = self.best and self.best.value <= expected + NEAR_ENOUGH * abs(expected)
            if is_near or fruitless == MOST_FRUITLESS:
                break
            linearisation.cuts += cuts
            self._linearise(
                linearisation, feasibility.lanes_of(study, self.day, np.arange(len(on)), on, stores)
            )
            if not (has_plan or cuts):  # no step is at fault by itself, so the ramps or the budget are
                linearisation.margin = max(2 * linearisation.margin, FIRST_MARGIN)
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

    def _first_linearisation(self) -> Linearisation:
        """From each step's best dispatch if no plant had a minimum. With them, all on often has none."""
        steps = self.day.plain
        flat = [
            self.grid.near(self.hours.model.problem.start, steps.take(k))[0] for k in range(steps.lane_count)
        ]
        linearisation = Linearisation(flat, [[] for _ in flat])
        self._linearise(linearisation, replace(steps, p_min_mw=np.minimum(steps.p_min_mw, 0)))
        return linearisation

    def _linearise(self, linearisation: Linearisation, steps: Conditions) -> None:
        """Each step that has a solution gets its losses anew, and the ratings that are near."""
        model = self.hours.model
        steps = feasibility.grid_alone(model, steps)
        outcomes = self.hours.engine.attempt(
            model.tasks(steps, model.weights(self._priced_weights()), start=model.problem.start)
        )
        for step in np.flatnonzero(outcomes.converged).tolist():
            linearisation.balances[step], limits = self.grid.near(outcomes.x[step], steps.take(step))
            linearisation.limits[step].append(limits)

    def _priced_weights(self) -> dict[Quantity, float]:
        """A step by itself knows the budget only by its price in the best plan."""
        price = self.best.outcome.attempts.cap_dual[0] if self.best and np.isfinite(self.budget_t) else 0
        return self.weights | {Quantity.CO2: self.weights[Quantity.CO2] + float(price)}

    def _around(self, on: Flags, stores: Stores) -> list[Flags]:
        """The best path through the neighbours, whole and then plant by plant, in case ramps spoil a part."""
        weights = self._priced_weights()
        tried = neighbours.try_patterns(self.hours, self.day, self.allowed, on, stores, weights, self.watch)
        values = {
            quantity: weights[quantity] / self.days.model.scales[quantity] for quantity in DAY_QUANTITIES
        }
        path = neighbours.best_path(self.study, self.day, self.allowed, tried, values, self.watch)
        if path is None:
            return []

        def with_path_of(plant: int) -> Flags:
            pattern = on.copy()
            pattern[:, plant] = path[:, plant]
            return pattern

        return [path, *map(with_path_of, np.flatnonzero((path != on).any(axis=0)).tolist())]

    def _solve(self, patterns: list[Flags]) -> None:
        fresh = {on.tobytes(): on for on in patterns if on.tobytes() not in self.seen and self._may_work(on)}
        if not (patterns := list(fresh.values())[:DAYS_A_ROUND]):
            return
        lanes = Horizons(tuple(self.day.running_as(self.study, on) for on in patterns))
        outcomes = self.days.tries(lanes, self.weights, self.budget_t)
        self.seen |= {
            on.tobytes(): bool(has) for on, has in zip(patterns, outcomes.has_dispatch, strict=True)
        }
        values = outcomes.attempts.totals @ self.days.model.weights(self.weights)
        for row in outcomes.rows_with(Status.OPTIMAL).tolist():
            if self.best is None or values[row] < self.best.value - 1e-7 * abs(self.best.value):
                self.best = _Candidate(patterns[row], float(values[row]), outcomes.take(np.array([row])))

    def _may_work(self, on: Flags) -> bool:
        least_mw = (on * self.day.p_min_mw[:, self.study.generators]).sum(axis=1)
        taken_mw = self.day.demand_mw.sum(axis=1) + sum(store.charge_mw for store in self.study.storage)
        return self.allowed.includes(on) and bool((least_mw <= 1.15 * taken_mw).all())

    def _stores_in(self, candidate: _Candidate) -> Stores:
        model = self.days.model
        return Stores.of(model, model.snapshots(candidate.outcome.attempts.x[0]), self.day)

    def _plan(self, proposal: Proposal | None) -> Plan:
        """With no plan in hand, the last proposal is solved in full, for its evidence."""
        was_cut_short = self.watch()  # then the plan in hand may be far from the last proposal, and its gap
        gap = proposal.gap if proposal and not was_cut_short else None
        searched = Searched(gap, len(self.seen), was_cut_short)
        on = self.best.on if self.best else proposal.on if proposal else self.allowed.may_run
        day = self.day.running_as(self.study, on)
        if self.best:
            outcomes = self.best.outcome
            outcomes.is_priced[:] = self.minimised is Quantity.COST
        elif searched.was_cut_short or not self.allowed.includes(on):
            return Plan(Status.FAILED, day, None, None, searched=searched)
        elif self.minimised is Quantity.COST:
            outcomes = self.days.plans(Horizons((day,)), np.array([self.budget_t]))
        else:
            outcomes = self.days.cleanest(Horizons((day,)))
        return replace(self.days.read(outcomes, day, self.budget_t), searched=searched)
