"""The cheapest plan of a day under a CO2 budget, and the two ends that a budget lies between."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis import cheapest as hourly
from dispatch.analysis.day.case import Budget, DayCase
from dispatch.cache import cached
from dispatch.opf.day.plan import Plan, read_plan
from dispatch.opf.engines import EngineName, day_solver_for
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.model import Study

# A budget this near an end, as a share of it, is that end: solving there is degenerate.
_AT_END = 1e-7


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

    def days(self, each: tuple[DayConditions, ...]) -> Days:
        """Started from the middle of the range, so that every budget has the same start."""
        return Days(each, self.cheapest.conditions, float(np.mean(self.co2_t or np.inf)))


def plan(study: Study, case: DayCase) -> Plan:
    return within_budget(study, case.conditions(study), case.budget, case.engine)


def within_budget(study: Study, day: DayConditions, budget: Budget | None, engine: EngineName) -> Plan:
    loosest = cheapest(study, day, engine)
    if budget is None:
        return loosest
    if not budget.is_percent and (loosest.course is None or budget.value >= loosest.course.co2_t):
        return replace(loosest, budget_t=budget.value)
    found = ends(study, day, engine)
    if found.co2_t is None:
        return found.cleanest if budget.is_percent else solved(study, Days((day,)), budget.value, engine)
    least_t, most_t = found.co2_t
    budget_t = least_t + budget.value / 100 * (most_t - least_t) if budget.is_percent else budget.value
    margin_t = _AT_END * max(abs(least_t), abs(most_t), 1)
    if budget_t >= most_t - margin_t:
        return replace(loosest, budget_t=budget_t)
    if budget_t <= least_t + margin_t:
        status = Status.OPTIMAL if budget_t >= least_t - margin_t else Status.CAP_UNREACHABLE
        return replace(found.cleanest, status=status, budget_t=budget_t)
    return solved(study, found.days((day,)), budget_t, engine)


def solved(study: Study, days: Days, budget_t: float, engine: EngineName) -> Plan:
    """One day, whatever its ends."""
    (day,) = days.each

    def solve() -> Plan:
        solver = day_solver_for(study, day, engine)
        return read_plan(solver.model, solver.plans(days, np.array([budget_t])), 0, day, budget_t)

    return cached(("plan", study.digest, day.digest, budget_t, engine), solve)


def cheapest(study: Study, day: DayConditions, engine: EngineName) -> Plan:
    """Of equally cheap plans, the cleanest."""

    def solve() -> Plan:
        solver = day_solver_for(study, day, engine)
        return read_plan(solver.model, solver.cheapest(Days((day,))), 0, day, np.inf)

    return cached(("cheapest plan", study.digest, day.digest, engine), solve)


def ends(study: Study, day: DayConditions, engine: EngineName) -> Ends:
    def solve() -> Plan:
        solver = day_solver_for(study, day, engine)
        return read_plan(solver.model, solver.cleanest(Days((day,))), 0, day, np.inf)

    loosest = cheapest(study, day, engine)
    if loosest.course is None:
        return Ends(loosest, loosest)
    return Ends(cached(("cleanest plan", study.digest, day.digest, engine), solve), loosest)


def without_storage(study: Study, found: Plan, engine: EngineName) -> Plan:
    """The same day and budget with every store idle, which also leaves any inflow unused."""
    budget_t = np.inf if found.budget_t is None else found.budget_t
    return solved(study, Days((found.conditions.without_storage(),)), budget_t, engine)


def checked(study: Study, found: Plan) -> Plan:
    """With every step replayed through pandapower. That takes longer than the plan, so a page asks apart."""
    if (course := found.course) is None:
        return found
    key = ("replayed plan", study.digest, found.conditions.digest, course.p_mw.tobytes(), found.engine)
    checks = cached(key, lambda: [hourly.checked(study, step).check for step in course.steps])
    steps = tuple(replace(step, check=check) for step, check in zip(course.steps, checks, strict=True))
    return replace(found, course=replace(course, steps=steps))
