"""The cheapest plan of a day under a CO2 budget, and the two ends that a budget lies between."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis import cheapest as hourly
from dispatch.analysis.day.case import Budget, DayCase, Method
from dispatch.analysis.progress import Progress, unwatched
from dispatch.cache import cached, cached_once
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.opf.commitment.search import Search
from dispatch.opf.day.plan import Plan, read_plan
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.engines import SMALLEST_BATCH, day_solver_for, solver_for
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.waiting import doing

# A budget this near an end, as a share of it, is that end: solving there is degenerate.
_AT_END = 1e-7
_USUAL_SEARCH_S = 10


@dataclass(frozen=True)
class Ends:
    """Where there is no cheapest plan, `cleanest` is that same failure."""

    cleanest: Plan
    cheapest: Plan

    @property
    def co2_t(self) -> tuple[float, float] | None:
        """The least, and the cheapest plan's."""
        if not (self.cleanest.course and self.cheapest.course):
            return None
        return min(self.cleanest.course.co2_t, self.cheapest.course.co2_t), self.cheapest.course.co2_t

    def days(self, count: int) -> Days:
        """With every plant on. Every budget has the same start: the middle of the range."""
        day = self.cheapest.conditions
        return Days((day,) * count, day, float(np.mean(self.co2_t or np.inf)))


@dataclass(frozen=True)
class Planner:
    """Plans one day's conditions by one method. Every answer is cached."""

    study: Study
    day: DayConditions
    method: Method
    progress: Progress = unwatched

    @classmethod
    def of(cls, study: Study, case: DayCase, progress: Progress = unwatched) -> "Planner":
        return cls(study, case.conditions(study), case.method, progress)

    @property
    def solver(self) -> DaySolver:
        return day_solver_for(self.study, self.day, self.method.engine)

    def within(self, budget: Budget | None) -> Plan:
        loosest = self.cheapest()
        if budget is None:
            return loosest
        if not budget.is_percent:
            if loosest.course is None or budget.value >= loosest.course.co2_t:
                return replace(loosest, budget_t=budget.value)
            if self.method.commit:  # its cleanest end is another search, which a budget in t rarely needs
                return self.under(budget.value, [loosest])
        ends = self.ends()
        if ends.co2_t is None:
            return ends.cleanest if budget.is_percent else self.under(budget.value, [loosest])
        least_t, most_t = ends.co2_t
        budget_t = least_t + budget.value / 100 * (most_t - least_t) if budget.is_percent else budget.value
        margin_t = _AT_END * max(abs(least_t), abs(most_t), 1)
        if budget_t >= most_t - margin_t:
            return replace(loosest, budget_t=budget_t)
        if budget_t <= least_t + margin_t:
            status = Status.OPTIMAL if budget_t >= least_t - margin_t else Status.CAP_UNREACHABLE
            return replace(ends.cleanest, status=status, budget_t=budget_t)
        if self.method.commit:
            return self.under(budget_t, [ends.cleanest, loosest])
        return self._solved(budget_t, lambda: self.solver.plans(ends.days(1), np.array([budget_t])), "plan")

    def under(self, budget_t: float, seeds: Sequence[Plan] = ()) -> Plan:
        """Without a look at the ends. A search tries the commitments of `seeds` first."""
        if self.method.commit:
            return self._searched(Quantity.COST, budget_t, seeds)
        return self._solved(
            budget_t, lambda: self.solver.plans(Days((self.day,)), np.array([budget_t])), "plan"
        )

    def cheapest(self) -> Plan:
        if self.method.commit:
            return self._searched(Quantity.COST, np.inf)
        return self._solved(np.inf, lambda: self.solver.cheapest(Days((self.day,))), "cheapest")

    def ends(self) -> Ends:
        if (loosest := self.cheapest()).course is None:
            return Ends(loosest, loosest)
        if self.method.commit:
            return Ends(self._searched(Quantity.CO2, np.inf, [loosest]), loosest)
        return Ends(
            self._solved(np.inf, lambda: self.solver.cleanest(Days((self.day,))), "cleanest"), loosest
        )

    @doing("Planning the day")
    def _solved(self, budget_t: float, solve: Callable[[], Outcomes], name: str) -> Plan:
        key = (name, self.study.digest, self.day.digest, budget_t, self.method.engine)
        return cached_once(
            key, lambda _: read_plan(self.solver.model, solve(), 0, self.day, budget_t), self._waiting
        )

    @doing("Searching for the best starts and stops")
    def _searched(self, minimised: Quantity, budget_t: float, seeds: Sequence[Plan] = ()) -> Plan:
        # A seed may be of a longer day, which this one is the rest of.
        patterns = [seed.course.is_on[-self.day.step_count :] for seed in seeds if seed.course]

        def search(still_at_it: Callable[[], None]) -> Plan:
            began = time.monotonic()

            def time_is_up() -> bool:
                still_at_it()
                self._waiting(spent_s := time.monotonic() - began)
                return spent_s > self.method.time_limit_s

            hours = solver_for(
                self.study, self.method.engine, max(SMALLEST_BATCH, self.day.is_forced_on.size)
            )
            return Search(self.solver, hours, self.day, minimised, budget_t, time_is_up).run(patterns)

        key = (
            "search",
            self.study.digest,
            self.day.digest,
            minimised,
            budget_t,
            self.method,
            [on.tobytes() for on in patterns],
        )
        return cached_once(key, search, self._waiting)

    def _waiting(self, spent_s: float) -> None:
        """A search does not know how far it has to go, so its progress only ever nears the end."""
        self.progress(round(100 * spent_s / (spent_s + _USUAL_SEARCH_S)), 100)


def plan(study: Study, case: DayCase, progress: Progress = unwatched) -> Plan:
    """A budget in per cent is of the day before any plant is forced, so that forcing one does not move it."""
    budget = case.budget
    if case.forced and budget and budget.is_percent:
        free = unforced(study, case, progress)
        if free.budget_t is None:
            return free
        budget = Budget(max(free.budget_t, 0))
    return Planner.of(study, case, progress).within(budget)


def unbudgeted(study: Study, case: DayCase, progress: Progress = unwatched) -> Plan:
    return plan(study, replace(case, budget=None), progress)


def unforced(study: Study, case: DayCase, progress: Progress = unwatched) -> Plan:
    return plan(study, replace(case, forced=()), progress)


def without_storage(study: Study, case: DayCase, progress: Progress = unwatched) -> Plan:
    """The same day and budget with every store idle, which also leaves any inflow unused."""
    found, planner = plan(study, case, progress), Planner.of(study, case, progress)
    idle = replace(planner, day=planner.day.without_storage())
    return idle.under(np.inf if found.budget_t is None else found.budget_t, [found])


@doing("Checking each step with a power flow")
def checked(study: Study, found: Plan, progress: Progress = unwatched) -> Plan:
    """With every step replayed through pandapower. That takes longer than the plan, so a page asks apart."""
    if (course := found.course) is None:
        return found
    key = ("replayed plan", study.digest, found.conditions.digest, course.p_mw.tobytes(), found.engine)

    def check(step: int) -> PowerFlowCheck | None:
        progress(step, len(course.steps))
        return hourly.checked(study, course.steps[step]).check

    checks = cached(key, lambda: list(map(check, range(len(course.steps)))))
    steps = tuple(replace(step, check=check) for step, check in zip(course.steps, checks, strict=True))
    return replace(found, course=replace(course, steps=steps))
