"""The cheapest plan of a day under a CO2 budget, and the two ends that a budget lies between."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dispatch.analysis import cheapest as hourly
from dispatch.analysis.amount import Budget
from dispatch.analysis.day.audit import audit, audited
from dispatch.analysis.day.case import DEFAULT_TIME_LIMIT_S, DayCase, Method
from dispatch.analysis.day.searches import timed_search
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.security.day import secure_plan
from dispatch.arrays import Flags
from dispatch.cache import cached, cached_once, put_aside, remembered, taken_up
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.opf.commitment.directions import directed
from dispatch.opf.commitment.highs import Watch
from dispatch.opf.commitment.minimum_times import MINIMUM_TIMES, Allowed, resting_long_enough
from dispatch.opf.commitment.search import Search, Seed
from dispatch.opf.commitment.trials import Aim, State, Trials
from dispatch.opf.day.plan import Plan
from dispatch.opf.day.solver import Days, DaySolver
from dispatch.opf.engines import day_solver_for
from dispatch.opf.formulation import Horizons
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Solution, Status
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.waiting import doing

# A budget this near an end, as a share of it, is that end: solving there is degenerate.
_AT_END = 1e-7
_USUAL_SEARCH_S = 10
_NEAR_AN_END = 0.15  # of the range


class TakenError(Exception):
    """Another process is at work on this plan."""


@dataclass(frozen=True)
class Ends:
    """Where there is no cheapest plan, `cleanest` is that same failure."""

    cleanest: Plan
    cheapest: Plan

    @property
    def co2_t(self) -> tuple[float, float] | None:
        """The least, and the cheapest plan's."""
        if not (self.cleanest.schedule and self.cheapest.schedule):
            return None
        return min(self.cleanest.schedule.co2_t, self.cheapest.schedule.co2_t), self.cheapest.schedule.co2_t

    def days(self, count: int) -> Days:
        """With every plant on. Every budget has the same start: the middle of the range."""
        day = self.cheapest.conditions
        return Horizons((day,) * count, day, float(np.mean(self.co2_t or np.inf)))


@dataclass(frozen=True)
class Planner:
    """Plans one day's conditions by one method. Every answer is cached."""

    study: Study
    day: DayConditions
    method: Method
    progress: Progress = unwatched
    hints: tuple[Flags, ...] = ()
    """Commitments of plans that it will be compared with, which each search tries too."""
    ahead: DayConditions | None = None
    """The steps after the day that inform its starts and stops."""
    tell_better: Callable[[Plan], None] | None = field(default=None, compare=False)
    """Told each better plan while the search for the cheapest goes on. It may raise, to put that aside."""
    waits_its_turn: bool = field(default=True, compare=False)
    """For a plan that another process is at work on. Otherwise that raises TakenError."""

    @classmethod
    def of(cls, study: Study, case: DayCase, progress: Progress = unwatched) -> "Planner":
        """Of the plan to be issued."""
        return cls(
            case.planned_on(study),
            resting_long_enough(study, case.conditions(study), case.method.commit),
            case.method,
            progress,
            ahead=case.ahead(study),
        )

    @property
    def solver(self) -> DaySolver:
        return day_solver_for(self.study, self.day, self.method.engine)

    def within(self, budget: Budget | None) -> Plan:
        if budget is None:
            return self.cheapest()
        plan = self._within(budget)
        return self._no_dearer(plan) if self.method.commit else plan

    def _no_dearer(self, plan: Plan) -> Plan:
        """One of its searches' plans or, if that is cheaper, the pattern of one found under a tighter budget.

        The choice is made once for each budget, so that an export is always of the plan that was shown.
        """
        if (
            plan.schedule is None
            or plan.status is not Status.OPTIMAL
            or (plan.searched and plan.searched.was_cut_short)
        ):
            return plan
        key, cost_eur = (self.study, self.day, self.ahead, self._method_key), plan.schedule.cost_eur

        def cheaper_before() -> Plan | None:
            found: dict[float, tuple[float, Plan]] = taken_up(("plans found", *key)) or {}
            bare = replace(plan, schedule=None, learned=None)
            put_aside(("plans found", *key), found | {plan.limit_t: (cost_eur, bare)})
            tighter = [each for budget_t, each in found.items() if budget_t < plan.limit_t]
            least_eur, other = min(tighter, key=lambda each: each[0], default=(np.inf, None))
            return other if least_eur < cost_eur - _AT_END * abs(cost_eur) else None

        if (other := cached(("cheaper before", *key, plan.limit_t), cheaper_before)) is None:
            return plan
        again = replace(self.with_pattern_of(other, plan.limit_t), learned=plan.learned)
        is_better = again.status is Status.OPTIMAL and again.schedule and again.schedule.cost_eur < cost_eur
        return again if is_better else plan

    def _within(self, budget: Budget) -> Plan:
        untold = replace(self, tell_better=None)
        loosest = untold.cheapest()
        if not budget.is_percent:
            if loosest.schedule is None or budget.value >= loosest.schedule.co2_t:
                return replace(loosest, budget_t=budget.value)
            # With commitment the cleanest end is another search. Where load may be shed, it is no end at all.
            if self.method.commit or self.study.operation.unserved_eur_per_mwh is not None:
                return self.under(budget.value, [loosest])
        ends = untold.ends()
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
            return self.between(ends, budget_t)
        return self._under(budget_t, ends.days(1))

    def under(self, budget_t: float, seeds: Sequence[Plan] = (), beside: Plan | None = None) -> Plan:
        """Without a look at the ends. A search tries the commitments of `seeds` first.

        It begins with what their searches learned of the grid, or with what that of `beside` did.
        """
        if not self.method.commit:
            return self._under(budget_t, Horizons((self.day,)))
        plan = self._searched(Quantity.COST, budget_t, seeds, beside)
        if (
            plan.status is Status.OPTIMAL
            or budget_t == np.inf
            or not plan.searched
            or plan.searched.was_cut_short
        ):
            return plan
        # No pattern held the budget. The cleanest one found shows that it cannot be held, or holds it.
        cleanest = replace(self, tell_better=None)._searched(Quantity.CO2, np.inf, seeds, beside)
        return self.with_pattern_of(cleanest, budget_t) if cleanest.schedule else cleanest

    def between(self, ends: Ends, budget_t: float) -> Plan:
        """With commitment.

        A large fleet tries an end's pattern only near that end, since a try takes long.
        """
        assert ends.co2_t
        if Allowed.of(self.study, self.day).is_small:
            return self.under(budget_t, [ends.cleanest, ends.cheapest])
        least_t, most_t = ends.co2_t
        near_t = _NEAR_AN_END * (most_t - least_t)
        is_near = (ends.cleanest, budget_t < least_t + near_t), (ends.cheapest, budget_t > most_t - near_t)
        return self.under(budget_t, [end for end, is_tried in is_near if is_tried], ends.cheapest)

    def with_pattern_of(self, other: Plan, budget_t: float) -> Plan:
        """The cheapest plan with another's commitment, and with no search."""
        day = self.day.running_as(self.study, other.conditions.running(self.study))
        plan = replace(self, day=day)._under(budget_t, Horizons((day,)))
        return replace(plan, searched=other.searched, learned=other.learned)

    def cheapest(self) -> Plan:
        if self.method.commit or self.method.co2_price_eur_per_t:
            return self.under(np.inf)
        return self._solved(np.inf, lambda: self.solver.cheapest(Horizons((self.day,))), "cheapest")

    def ends(self) -> Ends:
        if (loosest := self.cheapest()).schedule is None:
            return Ends(loosest, loosest)
        # The least CO2 is that of the demand which the cheapest plan serves: shedding does not count.
        served = replace(self, day=self.day.shedding_at_most(loosest.schedule.unserved_mw))
        if self.method.commit:
            return Ends(served._searched(Quantity.CO2, np.inf, [loosest]), loosest)
        cleanest = served._solved(np.inf, lambda: self.solver.cleanest(Horizons((served.day,))), "cleanest")
        return Ends(cleanest, loosest)

    @remembered
    @doing("Finding the nearest plan")
    def nearest(self, plan: Plan) -> Plan | None:
        """For one of its plans that is `infeasible`, one with a schedule that breaks the rules least."""
        nearest = self.solver.nearest(plan) if plan.status is Status.INFEASIBLE else None
        conflicts = tuple(breach for breach in plan.breaches if breach.rule == MINIMUM_TIMES)
        return nearest and replace(nearest, breaches=(*conflicts, *nearest.breaches))

    def _under(self, budget_t: float, days: Days) -> Plan:
        price = self.method.co2_price_eur_per_t
        return self._solved(budget_t, lambda: self.solver.plans(days, np.array([budget_t]), price), "plan")

    @doing("Planning the day")
    def _solved(self, budget_t: float, solve: Callable[[], Outcomes], name: str) -> Plan:
        key = name, self.study, self.day, budget_t, self._method_key
        return self._audited_once(key, lambda _: self.solver.read(solve(), self.day, budget_t))

    @doing("Searching for the best starts and stops")
    def _searched(
        self, minimised: Quantity, budget_t: float, seeds: Sequence[Plan] = (), beside: Plan | None = None
    ) -> Plan:
        def as_seed(plan: Plan, is_on: Flags) -> Seed:
            # It may be of a longer day, which this one is the rest of. One that is not priced is a cleanest.
            is_alike = self._has_grid_of(plan) and plan.co2_price_eur_per_t is not None
            ahead_eur = plan.searched.cost_ahead_eur if plan.searched and is_alike else None
            return Seed(is_on[-self.day.step_count :], None if self.method.co2_price_eur_per_t else ahead_eur)

        patterns = [as_seed(seed, seed.schedule.is_on) for seed in seeds if seed.schedule]
        patterns += map(Seed, self.hints)
        learned = next((p.learned for p in (beside, *reversed(seeds)) if p and self._has_grid_of(p)), None)
        aim = Aim(minimised, budget_t, self.method.co2_price_eur_per_t)
        key = "search", self.study, self.day, self.ahead, self._method_key, aim, patterns, learned

        def build(state: State, watch: Watch) -> Search:
            return Search(Trials(self.solver, self.day, self.ahead, aim, state, watch), patterns)

        def tell_better(plan: Plan) -> None:
            if self.tell_better and (plan := audited(self.study, self.day, plan)).schedule:
                self.tell_better(plan)

        def search(still_at_it: Callable[[], None]) -> Plan:
            def tell_time(spent_s: float) -> None:
                still_at_it()
                self._waiting(spent_s)

            return timed_search(
                key, build, State(learned), self.method, tell_time, self.tell_better and tell_better
            )

        return self._audited_once(key, search)

    @property
    def _method_key(self) -> Method:
        """A search that ends by itself gives the same plan under any time limit."""
        return replace(self.method, time_limit_s=DEFAULT_TIME_LIMIT_S)

    def _has_grid_of(self, plan: Plan) -> bool:
        """Whether what its search learned holds here too."""
        steps = self.day.step_count + (self.ahead.step_count if self.ahead else 0)
        names = "demand_mw", "wind_mw", "capacity_mw", "is_closed", "is_dc_closed", "is_connected"
        is_same_day = all(
            np.array_equal(getattr(plan.conditions, name), getattr(self.day, name)) for name in names
        )
        return is_same_day and plan.learned is not None and len(plan.learned.balances) == steps

    def _audited_once(self, key: tuple[object, ...], make: Callable[[Callable[[], None]], Plan]) -> Plan:
        def finished(still_at_it: Callable[[], None]) -> Plan:
            return audited(self.study, self.day, self._with_best_directions(make(still_at_it)))

        def waiting(spent_s: float) -> None:
            if not self.waits_its_turn:
                raise TakenError
            self._waiting(spent_s)

        return cached_once(key, finished, waiting)

    def _with_best_directions(self, plan: Plan) -> Plan:
        price, budget_t = self.method.co2_price_eur_per_t, plan.limit_t
        if (day := directed(self.solver, plan, Aim(Quantity.COST, budget_t, price))) is None:
            return plan
        outcomes = self.solver.plans(Horizons((day,)), np.array([budget_t]), price)
        other = self.solver.read(outcomes, plan.conditions, budget_t)
        if not (plan.schedule and other.schedule and other.status is Status.OPTIMAL):
            return plan
        more_t = other.schedule.co2_t - plan.schedule.co2_t
        is_better = other.schedule.cost_eur + price * more_t < plan.schedule.cost_eur
        return replace(other, searched=plan.searched, learned=plan.learned) if is_better else plan

    def _waiting(self, spent_s: float) -> None:
        """A search does not know how far it has to go, so its progress only ever nears the end."""
        self.progress(round(100 * spent_s / (spent_s + _USUAL_SEARCH_S)), 100)


def issue(
    study: Study,
    case: DayCase,
    progress: Progress = unwatched,
    tell_better: Callable[[Plan], None] | None = None,
) -> Plan:
    """The plan before any event.

    A budget in per cent is of the day with nothing forced and nothing under maintenance, so neither moves it.
    """
    tell_better = tell_better if case.secure_minutes is None else None  # no plan on the way is secure
    budget, planner = case.budget, replace(Planner.of(study, case, progress), tell_better=tell_better)
    is_share, is_restricted = (
        budget and budget.is_percent,
        case.forced_on or case.forced_off or case.maintenance,
    )
    if is_restricted and (is_share or case.method.commit):
        free = issue(
            study, replace(case, forced_on=(), forced_off=(), maintenance=(), secure_minutes=None), progress
        )
        budget = Budget(max(free.budget_t, 0)) if is_share and free.budget_t is not None else budget
        if case.method.commit and _meets(planner, free):  # another search could differ only by chance
            return secure_plan(planner, planner.with_pattern_of(free, free.limit_t), case.secure_minutes)
        planner = replace(planner, hints=(free.schedule.is_on,) if free.schedule else ())
    return secure_plan(planner, planner.within(budget), case.secure_minutes)


def _meets(planner: Planner, plan: Plan) -> bool:
    """Whether another planner's plan holds all of this one's rules too."""
    if plan.schedule is None or plan.status is not Status.OPTIMAL:
        return False
    is_allowed = Allowed.of(planner.study, planner.day).includes(plan.schedule.is_on)
    return is_allowed and audit(planner.study, planner.day, plan.schedule, plan.budget_t).passed


def without_storage(study: Study, case: DayCase, progress: Progress = unwatched) -> Plan:
    """The issued plan's day and budget with every store idle, which also leaves any inflow unused."""
    issued, planner = issue(study, case, progress), Planner.of(study, case, progress)
    idle = replace(planner, day=planner.day.without_storage())
    return secure_plan(idle, idle.under(issued.limit_t, [issued]), case.secure_minutes)


def checked(study: Study, plan: Plan, progress: Progress = unwatched) -> Plan:
    """With every step replayed through pandapower. That takes longer than the plan, so a page asks apart."""
    if (schedule := plan.schedule) is None:
        return plan
    checks = _checks(study, schedule.steps, progress)
    steps = tuple(replace(step, check=check) for step, check in zip(schedule.steps, checks, strict=True))
    return replace(plan, schedule=replace(schedule, steps=steps))


@remembered
@doing("Checking each step with a power flow")
def _checks(study: Study, steps: Sequence[Solution], progress: Progress) -> list[PowerFlowCheck | None]:
    checks = []
    for done, step in enumerate(steps):
        progress(done, len(steps))
        checks.append(hourly.checked(study, step).check)
    return checks
