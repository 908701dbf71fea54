"""All that is solved to answer a question about a day. `report.day` words it."""

from dataclasses import dataclass, field, replace

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.plans import Planner
from dispatch.analysis.day.replan import Operated, operate
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.security.day import DayScreening, left_out, screen_day, secure_plan
from dispatch.opf.day.plan import Plan, Schedule
from dispatch.opf.engines import solver_for
from dispatch.opf.solution import Status
from dispatch.study.day import Day
from dispatch.study.model import Study

SAME_COST = 1e-6


@dataclass(frozen=True)
class DayAnswer:
    case: DayCase
    day: Day
    """As it turns out."""
    issued: Plan
    actual: Plan
    nearest: Plan | None
    """Where `actual` is `infeasible`."""
    unbudgeted: Plan | None = None
    """The issued plan without its budget, its forcing or its maintenance, where the case has those."""
    unforced: Plan | None = None
    unmaintained: Plan | None = None
    rule_costs_eur: dict[str, float] = field(default_factory=dict)
    """For each rule on which plants run that binds: what the plan would save without it."""
    unsecured: Plan | None = None
    """Where the case asks for security: the actual plan without it, and the screening of the one shown."""
    screening: DayScreening | None = None

    @property
    def first_replanned(self) -> int | None:
        return min(self.case.replanning_steps, default=None)

    @property
    def shown(self) -> Plan:
        """The actual plan or, if that is `infeasible`, the nearest."""
        return self.nearest or self.actual

    @property
    def since(self) -> Schedule | None:
        """What the changes are from, where the day is planned again."""
        schedule = self.issued.schedule
        is_whole = schedule is not None and len(schedule.steps) == len(self.day.times)
        return schedule if is_whole and self.first_replanned is not None else None

    def checked(self, study: Study, progress: Progress = unwatched) -> "DayAnswer":
        """With the actual plan's steps replayed through pandapower."""
        return replace(self, actual=plans.checked(study, self.actual, progress))


def answer(study: Study, case: DayCase, progress: Progress = unwatched) -> DayAnswer:
    operated = operate(study, case, progress)
    issued, day = operated.issued, case.day(study, knowing=case.news.moment.step)
    result = DayAnswer(
        case,
        day,
        issued,
        operated.actual,
        operated.nearest,
        rule_costs_eur=_rule_costs_eur(operated, case, progress),
    )
    if (minutes := case.secure_minutes) is not None:
        unsecured = operate(study, replace(case, secure_minutes=None), progress).actual
        if not case.replanning_steps and _is_cheaper_search(issued, unsecured):
            unsecured = issued
        screening = screen_day(Planner.of(study, case), result.shown, minutes, progress)
        result = replace(result, unsecured=unsecured, screening=screening)
    if issued.status is Status.GIVEN:
        return result

    def issued_with(**changes: object) -> Plan:
        return plans.issue(study, replace(case, **changes), progress)  # type: ignore[arg-type]

    def looser(plan: Plan) -> Plan:
        """The issued plan does for a looser question too, so it overrules a search that did worse.

        Not so if it is secure against fewer outages, which saves money.
        """
        is_as_secure = left_out(issued) <= left_out(plan)
        return issued if is_as_secure and _is_cheaper_search(issued, plan) else plan

    unmaintained = issued_with(maintenance=()) if case.maintenance else None
    # A plant that may stop could be left off anyway. Any other absence, such as a branch's, may even pay.
    may_stop = {plant.name for plant in study.plants if plant.is_committed}
    if unmaintained and all(window.name in may_stop for window in case.maintenance):
        unmaintained = looser(unmaintained)
    is_compared_with_no_budget = case.budget is not None and not case.replanning_steps
    return replace(
        result,
        unbudgeted=looser(issued_with(budget=None)) if is_compared_with_no_budget else None,
        unforced=looser(issued_with(forced_on=(), forced_off=()))
        if case.forced_on or case.forced_off
        else None,
        unmaintained=unmaintained,
    )


def extra_cost_eur(plan: Plan, free: Plan) -> float:
    """What a restriction costs, in the hours ahead too.

    Zero where only the solver's tolerance tells them apart.
    """
    extra_eur = plan.compared_cost_eur - free.compared_cost_eur
    return 0.0 if abs(extra_eur) <= SAME_COST * abs(free.compared_cost_eur) else extra_eur


def _is_cheaper_search(plan: Plan, other: Plan) -> bool:
    if not (
        plan.searched and plan.schedule and other.schedule and plan.status is other.status is Status.OPTIMAL
    ):
        return False
    return plan.compared_cost_eur < other.compared_cost_eur


def _rule_costs_eur(operated: Operated, case: DayCase, progress: Progress) -> dict[str, float]:
    """Such a rule has no dual. With the commitment given, it cannot bind either."""
    planner, plan = replace(operated.rest.planner, progress=progress), operated.last_plan
    if not planner.method.commit or plan.status is not Status.OPTIMAL or plan.schedule is None:
        return {}
    model, costs_eur = solver_for(planner.study).model, {}
    for name in (block.rule.name for block in model.snapshot.blocks if model.is_on_commitment(block)):
        waiving = replace(planner, day=replace(planner.day, waived=(name,)))
        free = secure_plan(waiving, waiving.under(plan.limit_t, [plan]), case.secure_minutes).schedule
        if free and plan.schedule.cost_eur - free.cost_eur > SAME_COST * abs(free.cost_eur):
            costs_eur[name] = plan.schedule.cost_eur - free.cost_eur
    return costs_eur
