"""A day's plan in plain words."""

from collections.abc import Sequence

import numpy as np

from dispatch.analysis.day.case import Deviation, Forced
from dispatch.analysis.day.front import DayFront
from dispatch.analysis.day.replan import Replan
from dispatch.analysis.day.risk import DayRisk
from dispatch.analysis.moves import SMALLEST_MOVE_MW
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.opf.day.plan import Plan
from dispatch.opf.solution import Status
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import figure
from dispatch.report.day.tables import switch_table
from dispatch.report.hour import words as hour_words
from dispatch.report.hour.answer import family
from dispatch.report.hour.events import joined
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

_SAME_COST = 1e-6
_ASSUMED = {
    "day": "the day's profile",
    "storage": "the stores",
    "ramps": "the ramp rates",
    "starts": "the starts",
}


def answer(study: Study, day: Day, plan: Plan, cheapest: Plan) -> list[str]:
    """The main sentence, then what qualifies it. `cheapest` is the plan with no budget."""
    if (course := plan.course) is None:
        return [f"No plan was found for {when(day)}.", why_not(day, plan)]
    costs, emits = money(course.cost_eur, study.currency), tonnes(course.co2_t)
    extra = course.cost_eur - cheapest.course.cost_eur if cheapest.course else np.nan
    dearer = f", {money(extra, study.currency)} more than with no budget" * bool(
        extra > _SAME_COST * abs(course.cost_eur)
    )
    if plan.budget_t is None:
        parts = [f"With no CO₂ budget, {when(day)} costs {costs} and emits {emits}."]
    elif plan.status is Status.CAP_UNREACHABLE:
        parts = [
            f"{tonnes(plan.budget_t)} cannot be held on {when(day)}: "
            f"the cleanest plan{' found' * bool(plan.searched)} emits {emits}.",
            f"It costs {costs}{dearer}.",
        ]
    elif not dearer:
        parts = [
            f"{when(day)} costs {costs} and emits {emits}.",
            f"The budget of {tonnes(plan.budget_t)} costs nothing.",
        ]
    else:
        parts = [f"Within {tonnes(plan.budget_t)} of CO₂, {when(day)} costs {costs}."]
        parts.append(f"That is {dearer.removeprefix(', ')}.")
        if plan.co2_price_eur_per_t is not None:
            parts.append(f"One tonne less would add {money(plan.co2_price_eur_per_t, study.currency)}.")
    if day.part:
        parts.append(f"The profile gives only a part of a day: {day.part}.")
    return [*parts, *_curtailed(plan), *commitment(study, plan)]


def replan_answer(study: Study, day: Day, found: Replan) -> list[str]:
    before, after, lead = (
        found.planned.course,
        found.actual.course,
        f"With {deviation(day, found.deviation)},",
    )
    if before is None:
        return [f"There is no plan for {when(day)} to start from.", why_not(day, found.planned)]
    if after is None:
        return [f"{lead} the rest of the day has no plan.", why_not(day, found.actual)]
    extra = after.cost_eur - before.cost_eur
    change = f"the day's cost {'rises' if extra > 0 else 'falls'} by {money(abs(extra), study.currency)}, to"
    if abs(extra) <= _SAME_COST * abs(before.cost_eur):
        change = "the day's cost stays at"
    change += f" {money(after.cost_eur, study.currency)}{_moves(study, found)}."
    emits, budget_t = tonnes(after.co2_t), found.actual.budget_t
    if budget_t is not None and found.actual.status is Status.CAP_UNREACHABLE:
        parts = [
            f"{lead} {tonnes(budget_t)} cannot be held: the cleanest plan left emits {emits}.",
            f"With it, {change}",
        ]
    else:
        parts = [f"{lead} {change}", f"CO₂ is {emits}{'' if budget_t is None else ', within the budget'}."]
    return [
        *parts,
        *_cut_short(found),
        *_curtailed(found.actual),
        *_new_starts(study, day, found),
        *commitment(study, found.actual),
    ]


def why_not(day: Day, plan: Plan) -> str:
    """For any status but `optimal`."""
    if plan.status is Status.CAP_UNREACHABLE and plan.course and plan.budget_t is not None:
        excess = tonnes(plan.course.co2_t - plan.budget_t)
        least = f"The least CO2 {'found for' if plan.searched else 'of'} this day"
        return f"{least} is {tonnes(plan.course.co2_t)}, {excess} above the budget."
    if plan.status is Status.FAILED:
        return f"The solver gave up ({plan.solver_message})."
    if (obstacle := plan.obstacle) is None:
        return ""
    later = [day.clocks[step] for step in obstacle.later_steps]
    also = f" Nor can it be balanced at {joined(later)}." if later else ""
    tried = " That is with the last commitment tried: none had a plan." * bool(
        plan.searched and obstacle.imbalances
    )
    return f"At {day.clocks[obstacle.step]}, {obstacle.cause}{also}{tried}"


def commitment(study: Study, plan: Plan) -> list[str]:
    if plan.searched is None or plan.course is None:
        return []
    starts = plan.course.starts
    cost = float(starts.sum(axis=0) @ study.start_rates(Quantity.COST))
    count = f"{starts.sum()} start{'s' * (int(starts.sum()) != 1)}" if starts.any() else "no starts"
    costing = f", costing {money(cost, study.currency)}" * bool(cost)
    when_stopped = " when the time limit came" * plan.searched.was_cut_short
    return [f"It is the best commitment found{when_stopped}, with {count}{costing}."]


def switches(study: Study, day: Day, plan: Plan) -> list[str]:
    """A sentence for each step that starts or stops a plant."""
    if plan.course is None:
        return []
    by_step: dict[str, list[str]] = {}
    for (time, action), some in switch_table(study, day, plan).groupby(["time", "action"]):
        by_step.setdefault(str(time), []).append(f"{action} {joined(some['plant'])}")
    return [f"{clock}: {'; '.join(by_step[clock])}." for clock in day.clocks if clock in by_step]


def milp_gap(plan: Plan) -> str:
    if plan.searched is None or plan.searched.milp_gap is None:
        return ""
    return (
        f"The linear model behind the choice was solved to within {100 * plan.searched.milp_gap:.2f} % "
        "of its own optimum. It only approximates the grid, so that is no bound on the AC plan."
    )


def forcing(study: Study, day: Day, forced: Sequence[Forced]) -> list[str]:
    """A phrase for each, such as "Lignite forced on from 06:00 to 12:00"."""

    def phrase(each: Forced) -> str:
        hours = f"from {day.clocks[each.steps.start]} to {[*day.clocks, '24:00'][each.steps.stop]}"
        hours = "all day" if len(each.steps) == len(day.times) else hours
        return f"{study.plants[each.plant].name} forced {'on' if each.is_on else 'off'} {hours}"

    return list(map(phrase, forced))


def forcing_cost(study: Study, day: Day, forced: Sequence[Forced], plan: Plan, free: Plan) -> str:
    """`free` is the plan under the same budget with nothing forced."""
    if not forced:
        return ""
    lead = f"With {joined(forcing(study, day, forced))}"
    if plan.course is None or free.course is None:
        return f"{lead}. Left free, the day has {'a plan' if free.course else 'no plan'}."
    extra = plan.course.cost_eur - free.course.cost_eur
    change = f"{money(abs(extra), study.currency)} {'more' if extra > 0 else 'less'} than"
    change = "the same as" if abs(extra) <= _SAME_COST * abs(free.course.cost_eur) else change
    lost = ", and misses a budget that it would hold" * (plan.status is not free.status is Status.OPTIMAL)
    return f"{lead}, the day costs {change} the plan left free{lost}."


def risk(study: Study, found: DayRisk) -> list[str]:
    counts, cost, extra = found.solved.counts, found.cost, found.extra_cost
    count, planless = len(found.solved.status), counts[Status.INFEASIBLE] + counts[Status.FAILED]
    if not study.farms:
        return ["With no wind farms, nothing about the day is uncertain."]
    if planless == count:
        return [f"None of the {count:,} likely days has a plan."]
    among = (
        f"Of {count:,} likely days, {planless:,} have no plan and are left out: of the rest,"
        if planless
        else f"Of {count:,} likely days,"
    )
    low, high, mean = (money(amount, study.currency) for amount in (cost.p5, cost.p95, abs(extra.mean)))
    parts = [
        f"{among} 9 in 10 cost from {low} to {high}, "
        f"on average {mean} {'more' if extra.mean >= 0 else 'less'} than planned."
    ]
    if found.planned.budget_t is not None:
        missed = counts[Status.CAP_UNREACHABLE]
        parts.append(
            f"The budget cannot be held in {missed:,} of them."
            if missed
            else "The budget holds wherever there is a plan."
            if planless
            else "The budget holds in all."
        )
    kept = ", with the planned starts and stops" * bool(found.planned.searched)
    return [
        *parts,
        f"Each is planned as if its wind were known at its start{kept}, so real costs are higher.",
    ]


def storage_saving(study: Study, plan: Plan, idle: Plan) -> str:
    """`idle` is the same day and budget without the stores."""
    if not study.storage or plan.course is None:
        return ""
    if idle.course is None:
        lack = "no plan was found" if idle.status is Status.FAILED else "the day has no plan"
        return f"Without the stores, {lack}."
    if Status.CAP_UNREACHABLE in (idle.status, plan.status):
        return f"Without the stores, the budget cannot be held: the least CO₂ is {tonnes(idle.course.co2_t)}."
    saving = idle.course.cost_eur - plan.course.cost_eur
    inflow = ", counting their inflow" * bool(plan.conditions.inflow_mw.any())
    if saving < 0:
        return f"Bringing the stores to their end levels costs {money(-saving, study.currency)}."
    return f"The stores save {money(saving, study.currency)}{inflow}."


def front_range(front: DayFront, currency: str) -> str:
    cleanest, cheapest = front.points[0], front.points[-1]
    ends = [f"{tonnes(point.co2_t)}, at {money(point.cost_eur, currency)}" for point in (cleanest, cheapest)]
    if len(front.points) == 1:
        return f"The cheapest plan is also the cleanest: {ends[1]}."
    return f"The day's CO₂ runs from {ends[0]}, to the cheapest plan's {ends[1]}."


def power_flow_checks(day: Day, checks: Sequence[PowerFlowCheck]) -> str:
    if failing := [step for step, check in enumerate(checks) if not check.agrees]:
        at = joined(day.clocks[step] for step in failing)
        return f"Not confirmed at {at}. At the first, {hour_words.power_flow_check(checks[failing[0]])}"
    gap_mw = max(check.p_mismatch_mw for check in checks)
    return f"pandapower's power flow confirms all {len(checks)} steps, to {gap_mw:.0e} MW."


def assumptions(study: Study) -> str:
    kinds = [words for kind, words in _ASSUMED.items() if kind in study.assumed]
    return f"Assumed, not measured: {joined(kinds)}." if kinds else ""


def when(day: Day) -> str:
    return f"{day.date.day} {day.date:%B %Y}"


def tonnes(co2_t: float) -> str:
    return f"{co2_t:,.0f} t" if abs(co2_t) >= 1000 else f"{figure(co2_t)} t"


def deviation(day: Day, given: Deviation) -> str:
    size = f"{figure(abs(given.value))} {'%' if given.is_percent else 'MW'}"
    wind = f"{size} {'less' if given.value < 0 else 'more'} wind" if given.value else "the wind as offered"
    return f"{wind} from {day.clocks[given.first_step]}"


def _moves(study: Study, found: Replan) -> str:
    """Energy by kind of plant, over the rest of the day."""
    before, after = found.planned.course, found.actual.course
    assert before and after
    change_mw = after.p_mw - before.p_mw
    by_store_mw = after.discharge_mw - after.charge_mw - before.discharge_mw + before.charge_mw
    if max(np.abs(change_mw).max(), np.abs(by_store_mw).max(initial=0)) < SMALLEST_MOVE_MW:
        return ", and nothing needs to move"
    by_family: dict[str, float] = {}
    for plant, mwh in zip(study.plants, found.actual.conditions.step_h * change_mw.sum(axis=0), strict=True):
        by_family[family(plant)] = by_family.get(family(plant), 0) + mwh
    largest = sorted(
        (move for move in by_family.items() if abs(move[1]) >= 0.5), key=lambda move: -abs(move[1])
    )
    words = [f"{name} {'up' if mwh > 0 else 'down'} {abs(mwh):,.0f} MWh" for name, mwh in largest[:3]]
    return f": {', '.join([*words, *['and more in the table'] * (len(largest) > 3)])}" if words else ""


def _new_starts(study: Study, day: Day, found: Replan) -> list[str]:
    before, after = found.planned.course, found.actual.course
    assert before and after
    new = [
        f"{study.plants[k].name} at {day.clocks[step]}"
        for step, k in np.argwhere(after.starts & ~before.is_on)
    ]
    return [f"Start {joined(new)}."] if new else []


def _cut_short(found: Replan) -> list[str]:
    given, first = found.deviation, found.deviation.first_step
    offered_mw, actual_mw = (
        plan.conditions.steps.wind_mw[first:].sum(axis=1) for plan in (found.planned, found.actual)
    )
    wanted_mw = given.value / 100 * offered_mw if given.is_percent else given.value
    if not (count := int((np.abs(actual_mw - offered_mw - wanted_mw) > SMALLEST_MOVE_MW).sum())):
        return []
    end = "falls to nothing" if given.value < 0 else "reaches the farms' capacity"
    return [f"In {count} step{'s' * (count > 1)} the wind {end} first."]


def _curtailed(plan: Plan) -> list[str]:
    curtailed_mwh = plan.conditions.step_h * plan.course.curtailed_mw.sum() if plan.course else 0
    return [f"The plan curtails {curtailed_mwh:,.0f} MWh of wind."] if curtailed_mwh >= 0.5 else []
