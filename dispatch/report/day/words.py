"""What stands beside a day's answer, in plain words: its switches, its front, its risk and its checks."""

from collections.abc import Mapping

import numpy as np

from dispatch.analysis.day.answer import SAME_COST, DayAnswer, extra_cost_eur
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.front import DayFront
from dispatch.analysis.day.risk import DayRisk
from dispatch.analysis.replay.operation import ASSUMED_UNSERVED_EUR_PER_MWH
from dispatch.analysis.security.day import SecurePlan
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.opf.day.plan import Plan
from dispatch.opf.solution import Status
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import counted, figure
from dispatch.report.day.status import tonnes
from dispatch.report.day.tables import switch_table
from dispatch.report.hour import words as hour_words
from dispatch.report.hour.events import joined
from dispatch.study.day import Day
from dispatch.study.model import Study

_ASSUMED = {
    "day": "the day's profile",
    "storage": "the stores",
    "ramps": "the ramp rates",
    "starts": "the starts",
    "notice": "the notice for a start",
}

CUT_SHORT_DOUBT = "A search was cut short, so that difference may mean little."
_NOTICEABLE_MWH = 0.01
OWN_FIGURES_STAND = "Demand and wind that your days give are taken as they are, whatever the events."
_FEWEST_FOR_PERCENTILES = 10


def switches(study: Study, answer: DayAnswer) -> list[str]:
    """A sentence for each step in which a plant is to be started or stopped. A trip is no order."""
    day, plan = answer.day, answer.shown
    if plan.schedule is None:
        return []
    trips = {(day.clocks[step], study.plants[k].name) for step, k in np.argwhere(answer.case.is_lost(study))}
    by_step: dict[str, list[str]] = {}
    for (time, action), some in switch_table(study, day, plan).groupby(["time", "action"]):
        if ordered := [name for name in some["plant"] if (time, name) not in trips]:
            by_step.setdefault(str(time), []).append(f"{action} {joined(ordered)}")
    return [f"{clock}: {'; '.join(by_step[clock])}." for clock in day.clocks if clock in by_step]


def so_far(study: Study, case: DayCase, plan: Plan) -> str:
    """For a valid plan of the day as it is issued, while the search goes on."""
    assert plan.schedule
    costs = money(plan.schedule.cost_eur, study.currency)
    later = " This plan does not yet meet what happens later." if case.replanning_steps else ""
    return f"The best plan so far for {when(case.day(study))} costs {costs}. The search goes on.{later}"


def doubt(study: Study, plan: Plan, free: Plan) -> str:
    """A sentence to follow the difference between two plans, if their searches cannot vouch for it."""
    if any(each.searched and each.searched.was_cut_short for each in (plan, free)):
        return f" {CUT_SHORT_DOUBT}"
    resolution_eur = max(plan.resolution_eur, free.resolution_eur)
    if 0 < abs(extra_cost_eur(plan, free)) < resolution_eur:
        about = money(resolution_eur, study.currency)
        return f" That is less than the search can resolve, which is about {about}."
    return ""


def milp_gap(study: Study, plan: Plan) -> str:
    if plan.searched and plan.schedule and (bound_eur := plan.searched.lower_bound_eur) is not None:
        gap = max(plan.schedule.cost_eur - bound_eur, 0) / max(abs(plan.schedule.cost_eur), 1e-9)
        bound = money(bound_eur, study.currency)
        return f"No plan costs less than {bound}, which is {100 * gap:.2f} % below this one."
    if plan.searched is None or plan.searched.milp_gap is None:
        return ""
    return (
        f"The linear model behind the choice was solved to within {100 * plan.searched.milp_gap:.2f} % "
        "of its own optimum. It only approximates the grid, so that is no bound on the AC plan."
    )


def risk(study: Study, found: DayRisk) -> list[str]:
    solved = found.solved
    days = (
        f"your {counted(len(solved.status), 'day')}"
        if found.is_own
        else counted(len(solved.status), "likely day")
    )
    if not found.is_uncertain:
        return ["With no wind farms, nothing about the day is uncertain."]
    if lacking := int(np.isnan(solved.cost_eur).sum()):
        fault = "no plan" if found.has_hindsight else "a step that the solvers failed on"
        have = "has" if lacking == 1 else "have"
        return [f"Of {days}, {lacking:,} {have} {fault}, so there are no statistics.", _method(found)]
    parts = [_spread(study, found, days)]
    if (budget_t := found.planned.budget_t) is not None:
        missed = int(((solved.status != Status.OPTIMAL) & (solved.co2_t > budget_t)).sum())
        how = "cannot be held" if found.has_hindsight else "is missed"
        parts.append(f"The budget {how} in {missed:,} of them." if missed else "The budget holds in all.")
    if shedding := int((solved.loss_of_load_h > 0).sum()):
        means = f"{figure(found.unserved_mwh, 2)} MWh and {figure(found.loss_of_load_h, 2)} h"
        parts.append(
            f"Demand is shed in {shedding:,} of them: {means} a day, as a mean of all. The cost counts it."
        )
        parts.append(assumed_price(study))
    if broken := solved.counts[Status.INFEASIBLE]:
        parts.append(f"In {broken:,} a step breaks a rule, and its nearest dispatch is counted.")
    return [*filter(None, parts), _method(found)]


def _spread(study: Study, found: DayRisk, days: str) -> str:
    """A few days have no percentiles worth the name, so their whole range is given."""
    costs_eur, extra_eur = found.solved.cost_eur, found.extra_cost.mean
    has_percentiles = len(costs_eur) >= _FEWEST_FOR_PERCENTILES
    ends_eur = (found.cost.p5, found.cost.p95) if has_percentiles else (costs_eur.min(), costs_eur.max())
    low, high = (money(amount, study.currency) for amount in ends_eur)
    extra = f"{money(abs(extra_eur), study.currency)} {'more' if extra_eur >= 0 else 'less'} than planned"
    if len(costs_eur) == 1:
        return f"{days.capitalize()} costs {low}, {extra}."
    if has_percentiles:
        return f"Of {days}, 9 in 10 cost from {low} to {high}, on average {extra}."
    return f"Of {days}, the cheapest costs {low} and the dearest {high}. On average they cost {extra}."


def assumed_price(study: Study) -> str:
    """Empty where the study has a price of its own for what is shed."""
    if study.operation.unserved_eur_per_mwh is not None:
        return ""
    price = money(ASSUMED_UNSERVED_EUR_PER_MWH, study.currency)
    return f"The study has no price for that, so {price} a MWh is assumed."


def _method(found: DayRisk) -> str:
    unsecured = (
        " Only the plan is held to N-1, so these days do not pay for it as the plan does."
        if isinstance(found.planned, SecurePlan)
        else ""
    )
    if not found.has_hindsight:
        starts = ", starting plants as their notice allows" if found.planned.searched else ""
        start = " from the last re-planning" if found.first_drawn else ""
        return f"Each is operated step by step{start}, with no hindsight{starts}.{unsecured}"
    kept = ", with the planned starts and stops" if found.planned.searched else ""
    start = "at the last re-planning, before which all is as it ran" if found.first_drawn else "at its start"
    return f"Each is planned as if its wind were known {start}{kept}, so real costs are higher.{unsecured}"


def storage_saving(study: Study, plan: Plan, idle: Plan) -> str:
    """`idle` is the same day and budget without the stores."""
    if not study.storage or plan.schedule is None:
        return ""
    if any(each.searched and each.searched.was_cut_short for each in (plan, idle)):
        return "What the stores save is not known, since a search was cut short."
    if idle.schedule is None:
        lack = "no plan was found" if idle.status is Status.FAILED else "the day has no plan"
        return f"Without the stores, {lack}."
    if Status.CAP_UNREACHABLE in (idle.status, plan.status):
        least = tonnes(idle.schedule.co2_t)
        return f"Without the stores, the budget cannot be held: the least CO₂ is {least}."
    saving = idle.compared_cost_eur - plan.compared_cost_eur
    inflow = ", counting their inflow" if plan.conditions.inflow_mw.any() else ""
    if saving < 0:
        return f"Bringing the stores to their end levels costs {money(-saving, study.currency)}."
    return f"The stores save {money(saving, study.currency)}{inflow}."


def front_range(front: DayFront, currency: str) -> str:
    cleanest, cheapest = front.points[0], front.points[-1]
    ends = [f"{tonnes(point.co2_t)}, at {money(point.cost_eur, currency)}" for point in (cleanest, cheapest)]
    if len(front.points) == 1:
        return f"The cheapest plan is also the cleanest: {ends[1]}."
    if not any(point.cost_eur < (1 - SAME_COST) * cheapest.cost_eur for point in front.points):
        return f"The day's CO₂ runs from {ends[0]}, to the cheapest plan's {ends[1]}."
    return (
        f"The day's CO₂ runs from {ends[0]}, to {ends[1]} with no budget. "
        "A tighter budget costs less here, since its plan happens to meet the events better."
    )


def front_shedding(front: DayFront) -> str:
    """Empty where all demand is served."""
    most_mwh = max((point.unserved_mwh for point in front.points if point.unserved_mwh > 0), default=0)
    is_shed = most_mwh >= _NOTICEABLE_MWH
    return f"Up to {figure(most_mwh)} MWh of demand is not served, at its price." if is_shed else ""


def power_flow_checks(day: Day, checks: Mapping[int, PowerFlowCheck]) -> str:
    """`checks` are by step. Those of a plan of record have none."""
    if failing := [step for step, check in checks.items() if not check.agrees]:
        at = joined(day.clocks[step] for step in failing)
        return f"Not confirmed at {at}. At the first, {hour_words.power_flow_check(checks[failing[0]])}"
    if not checks:
        return ""
    gap_mw = max(check.p_mismatch_mw for check in checks.values())
    is_all = len(checks) == len(day.times) > 1
    steps = f"all {len(checks)} steps" if is_all else f"the {counted(len(checks), 'planned step')}"
    return f"pandapower's power flow confirms {steps}, to {gap_mw:.0e} MW."


def assumptions(study: Study, uses_actuals: bool = False) -> str:
    kinds = ["the actuals"] if uses_actuals and "actuals" in study.assumed else []
    kinds += [words for kind, words in _ASSUMED.items() if kind in study.assumed]
    return f"Assumed, not measured: {joined(kinds, most=len(kinds))}." if kinds else ""


def when(day: Day) -> str:
    first, last = (f"{time.day} {time:%B %Y}" for time in (day.times[0], day.times[-1]))
    return f"{first} to {last}" if day.is_long else first


def part(day: Day) -> str:
    """Empty for a whole day."""
    return f"The profile gives only a part of a day: {day.part}." if day.part else ""
