"""The answer to a question about a day, as the page, the commands and the files all word it."""

import numpy as np

from dispatch.analysis.day.answer import SAME_COST, DayAnswer, extra_cost_eur
from dispatch.analysis.moves import SMALLEST_MOVE_MW
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.components.ramps import edge_mw
from dispatch.opf.components.reserve import rule_name
from dispatch.opf.day.plan import Plan, Schedule
from dispatch.opf.rules import FLEET
from dispatch.opf.solution import BindingLimit, Status
from dispatch.report.breaches import in_a_sentence
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import counted, figure
from dispatch.report.day import events
from dispatch.report.day.sources import turned_down_mwh
from dispatch.report.day.status import still_broken, tonnes, why_not
from dispatch.report.day.tables import switch_changes
from dispatch.report.day.words import doubt, part, when
from dispatch.report.hour.answer import family
from dispatch.report.hour.events import joined
from dispatch.report.reserves import reserve_sentences
from dispatch.report.security import day as security
from dispatch.study.model import Study

_NOTICEABLE_MWH = 0.5
_MANY_PRODUCTS = 3


def sentences(study: Study, answer: DayAnswer) -> list[str]:
    """The main one first, then what qualifies it."""
    plan, case = answer.actual, answer.case
    if plan.schedule is None:
        parts = _no_plan(study, answer)
    else:
        parts = (
            _as_issued(study, answer, plan.schedule)
            if answer.first_replanned is None
            else _replanned(study, answer, plan.schedule)
        )
        parts += [_unserved(study, answer, plan.schedule), _curtailed(study, answer, plan.schedule)]
        parts += [*_switch_changes(study, answer), _notice(study, answer)]
        parts.append(_commitment(study, plan, plan.schedule))
    if beyond := security.unsecured(answer):
        parts[0] += f" {beyond}"
    parts += [
        *security.price(study, answer),
        part(answer.day),
        _look_ahead(study, answer),
        _cost_of(study, events.forcing(study, case), answer, answer.unforced, "left free"),
        _cost_of(study, events.maintenance(study, case), answer, answer.unmaintained, "without that"),
        _needless_reserve(study, answer),
        *_rules(study, answer),
        _wind_cut_short(study, answer),
        *_sources(study, answer),
        *_against_the_inputs(study, answer),
        events.rounding(study, case),
    ]
    if plan.searched and plan.searched.was_cut_short and plan.schedule:
        parts[0] = f"The search was cut short, so this may be far too dear. {parts[0]}"
    return [part for part in parts if part]


def _as_issued(study: Study, answer: DayAnswer, schedule: Schedule) -> list[str]:
    plan, date = answer.actual, when(answer.day)
    costs, emits = money(schedule.cost_eur, study.currency), tonnes(schedule.co2_t)
    if study.lacks_co2:
        return [f"{date} costs {costs}."]
    if plan.budget_t is None:
        return [f"With no CO₂ budget, {date} costs {costs} and emits {emits}."]
    loosest = answer.unbudgeted if answer.unbudgeted and answer.unbudgeted.schedule else plan
    extra = extra_cost_eur(plan, loosest)
    is_dearer, dearer = extra > 0, f"{money(extra, study.currency)} more than with no budget"
    if plan.searched and plan.searched.look_ahead_h:
        dearer += f", counting the next {plan.searched.look_ahead_h:g} h"
    if plan.status is Status.CAP_UNREACHABLE:
        cleanest = "the cleanest plan found" if plan.searched else "the cleanest plan"
        return [
            f"{tonnes(plan.budget_t)} cannot be held on {date}: {cleanest} emits {emits}.",
            f"It costs {costs}, {dearer}." if is_dearer else f"It costs {costs}.",
        ]
    if not is_dearer:
        return [
            f"{date} costs {costs} and emits {emits}.",
            f"The budget of {tonnes(plan.budget_t)} costs nothing.",
        ]
    parts = [
        f"Within {tonnes(plan.budget_t)} of CO₂, {date} costs {costs}.",
        f"That is {dearer}.{doubt(study, plan, loosest)}",
    ]
    if plan.co2_price_eur_per_t is not None:
        parts.append(f"One tonne less would add {money(plan.co2_price_eur_per_t, study.currency)}.")
    return parts


def _replanned(study: Study, answer: DayAnswer, after: Schedule) -> list[str]:
    plan, lead, emits = answer.actual, _lead(study, answer), tonnes(after.co2_t)
    change = f"{_cost_change(study, answer, after)}{moves(study, answer, after)}."
    if study.lacks_co2:
        return [f"{lead} {change}"]
    if plan.status is Status.CAP_UNREACHABLE:
        missed = f"{lead} {tonnes(plan.limit_t)} cannot be held: the cleanest plan left emits {emits}."
        return [missed, f"With it, {change}"]
    return [
        f"{lead} {change}",
        f"CO₂ is {emits}." if plan.budget_t is None else f"CO₂ is {emits}, within the budget.",
    ]


def _no_plan(study: Study, answer: DayAnswer) -> list[str]:
    day, nearest, is_replanned = answer.day, answer.nearest, answer.first_replanned is not None
    if is_replanned and answer.issued.schedule:
        main = f"{_lead(study, answer)} no plan for the rest of the day holds every rule."
    elif is_replanned:
        main = f"{_lead(study, answer)} no plan was found for {when(day)}, nor was there one to start from."
    else:
        main = f"No plan was found for {when(day)}."
    parts = [main, why_not(study, day, answer.actual)]
    if nearest and nearest.schedule:
        costs, moved = (
            money(nearest.schedule.cost_eur, study.currency),
            moves(study, answer, nearest.schedule),
        )
        parts.append(f"The nearest plan, which is not a valid one, costs {costs}{moved}.")
        parts += [f"Still unmet: {still_broken(day, nearest)}."] if nearest.breaches else []
        parts += _switch_changes(study, answer)
    return parts


def _lead(study: Study, answer: DayAnswer) -> str:
    if phrases := events.happened(study, answer.case):
        return f"With {joined(phrases, most=5)},"
    return f"Planned again from {answer.day.clocks[answer.first_replanned or 0]},"


def _cost_change(study: Study, answer: DayAnswer, after: Schedule) -> str:
    costs = money(after.cost_eur, study.currency)
    # A schedule that ends early is continued by a plan that was not made from it, so it is no baseline.
    record = answer.case.record
    if (before := answer.since) is None or (record and len(record.p_mw) < len(after.steps)):
        return f"the day costs {costs}"
    extra = after.cost_eur - before.cost_eur
    if abs(extra) <= SAME_COST * abs(before.cost_eur):
        return f"the day's cost stays at {costs}"
    way = "rises" if extra > 0 else "falls"
    return f"the day's cost {way} by {money(abs(extra), study.currency)}, to {costs}"


def moves(study: Study, answer: DayAnswer, after: Schedule) -> str:
    """Energy by kind of plant, over the rest of the day."""
    if (before := answer.since) is None:
        return ""
    change_mw = after.p_mw - before.p_mw
    by_store_mw = after.discharge_mw - after.charge_mw - before.discharge_mw + before.charge_mw
    if max(np.abs(change_mw).max(), np.abs(by_store_mw).max(initial=0)) < SMALLEST_MOVE_MW:
        return ", and nothing needs to move"
    lost, by_family = {outage.name for outage in answer.case.outages}, dict[str, float]()
    with_a_loss = {family(plant) for plant in study.plants if plant.name in lost}
    for plant, mwh in zip(study.plants, answer.day.step_h * change_mw.sum(axis=0), strict=True):
        if plant.name not in lost:  # it needs no telling
            name = f"other {family(plant)}" if family(plant) in with_a_loss else family(plant)
            by_family[name] = by_family.get(name, 0) + mwh
    largest = sorted(
        (move for move in by_family.items() if abs(move[1]) >= _NOTICEABLE_MWH),
        key=lambda move: -abs(move[1]),
    )
    words = [f"{name} {'up' if mwh > 0 else 'down'} {abs(mwh):,.0f} MWh" for name, mwh in largest[:3]]
    if len(largest) > len(words):
        words.append("and more in the table")
    return f": {', '.join(words)}" if words else ""


def _switch_changes(study: Study, answer: DayAnswer) -> list[str]:
    """Every start and stop that is new, and every one that is dropped."""
    changes = switch_changes(study, answer)
    leads = {"start": "Start", "stop": "Stop", "start dropped": "Do not start", "stop dropped": "Do not stop"}
    by_action = {action: changes[changes["action"] == action] for action in leads}
    return [
        f"{leads[action]} {joined(map('{} at {}'.format, some['plant'], some['time']), most=6)}."
        for action, some in by_action.items()
        if len(some)
    ]


def _notice(study: Study, answer: DayAnswer) -> str:
    """Where a start that is ordered within the day relies on a notice that the study does not give."""
    if not (answer.first_replanned or answer.case.outages):
        return ""
    changes = switch_changes(study, answer)
    started = set(changes["plant"][changes["action"] == "start"])
    names = [plant.name for plant in study.plants if plant.name in started and plant.notice_h is None]
    return f"No notice is given for {joined(names)}, so a start is taken to need none." if names else ""


def _look_ahead(study: Study, answer: DayAnswer) -> str:
    """Where it is less than was asked for."""
    case, searched = answer.case, answer.actual.searched
    if case.look_ahead_h and not case.method.commit:
        return "All plants stay on, so there are no starts and stops to look ahead for."
    if searched is None or searched.look_ahead_h >= case.hours_ahead(study):
        return ""
    if searched.look_ahead_h:
        return f"The profile goes on for only {searched.look_ahead_h:g} h after this day."
    return "The profile does not go on after this day, so the plan looks no further."


def _commitment(study: Study, plan: Plan, schedule: Schedule) -> str:
    if plan.searched is None:
        return ""
    count = int(schedule.starts.sum())
    starts = {0: "no starts", 1: "1 start"}.get(count, f"{count} starts")
    if cost := float(schedule.start_cost_eur.sum()):
        starts += f", costing {money(cost, study.currency)}"
    best = (
        "best commitment found when the time limit came"
        if plan.searched.was_cut_short
        else "best commitment found"
    )
    ahead_h = plan.searched.look_ahead_h
    return f"It is the {best}{f', looking {ahead_h:g} h ahead' if ahead_h else ''}, with {starts}."


def _cost_of(study: Study, phrases: list[str], answer: DayAnswer, free: Plan | None, otherwise: str) -> str:
    """What the issued plan pays for being forced, or for maintenance. `free` has the same budget."""
    if not phrases:
        return ""
    plan = answer.issued
    lead = f"{'With' if answer.first_replanned is None else 'As issued, with'} {joined(phrases)}"
    if free is None:
        return f"The plan is made with {joined(phrases)}."
    if plan.schedule is None or free.schedule is None:
        return f"{lead}. {otherwise.capitalize()}, the day has {'a plan' if free.schedule else 'no plan'}."
    extra = extra_cost_eur(plan, free)
    change = f"{money(abs(extra), study.currency)} {'more' if extra > 0 else 'less'} than"
    change = change if extra else "the same as"
    loses_budget = free.status is Status.OPTIMAL and plan.status is not Status.OPTIMAL
    ending = ", and misses a budget that it would hold." if loses_budget else "."
    return f"{lead}, {_span(plan)} {change} the plan {otherwise}{ending}{doubt(study, plan, free)}"


def _needless_reserve(study: Study, answer: DayAnswer) -> str:
    asked = answer.case.reserve
    is_of_wind = (asked and asked.is_percent) or any(each.wind_share is not None for each in study.reserves)
    said = "With no wind farms, a reserve for a share of the wind's misses is 0 MW."
    return said if is_of_wind and not study.farms else ""


def _span(plan: Plan) -> str:
    ahead_h = plan.searched.look_ahead_h if plan.searched else 0
    return f"the day and the next {ahead_h:g} h cost" if ahead_h else "the day costs"


def _rules(study: Study, answer: DayAnswer) -> list[str]:
    """The reserve that is held, and what each operating rule that binds is worth."""
    plan, parts = answer.actual, []
    if plan.schedule is None:
        return []
    parts += reserve_sentences(study, plan.schedule.dispatches, answer.day.clocks)
    by_rule: dict[tuple[str, str], list[BindingLimit]] = {}
    for limit in plan.limits:
        by_rule.setdefault((limit.kind, limit.element), []).append(limit)
    savings_eur = {
        rule: answer.day.step_h * sum(each.worth_eur_per_h or 0 for each in limits)
        for rule, limits in by_rule.items()
    }
    # Every product's price is in the tables, so of many only the dearest is named.
    products = [(rule_name(product), FLEET.element) for product in study.reserves]
    unnamed = sorted((rule for rule in products if rule in by_rule), key=savings_eur.__getitem__)[:-1]
    for (name, element), limits in by_rule.items():
        if (name, element) in unnamed and len(unnamed) >= _MANY_PRODUCTS - 1:
            continue
        rule = f"The {name}" if element == FLEET.element else f"The {name} of {in_a_sentence(element)}"
        steps = (
            f"at {answer.day.clocks[limits[0].snapshot]}" if len(limits) == 1 else f"in {len(limits)} steps"
        )
        saving = money(savings_eur[name, element], study.currency)
        eased = f"{limits[0].step:g} {limits[0].unit}"
        parts.append(f"{rule} binds {steps}: easing it by {eased} would save {saving}.")
    for name, cost_eur in answer.rule_costs_eur.items():
        parts.append(
            f"The {name} costs {money(cost_eur, study.currency)}, against the best plan found without it."
        )
    return parts


def _unserved(study: Study, answer: DayAnswer, schedule: Schedule) -> str:
    by_step_mw = schedule.unserved_mw.sum(axis=1)
    if not len(steps := np.flatnonzero(by_step_mw >= SMALLEST_MOVE_MW)):
        return ""
    unserved_mwh = answer.day.step_h * by_step_mw.sum()
    costs = money(unserved_mwh * (study.operation.unserved_eur_per_mwh or 0), study.currency)
    times = joined(answer.day.clocks[step] for step in steps)
    return f"{figure(unserved_mwh)} MWh of demand is not served, at {times}, for {costs} of that cost."


def _curtailed(study: Study, answer: DayAnswer, schedule: Schedule) -> str:
    nouns = {"wind": "wind", "solar": "sun", "hydro": "water"}
    by_kind = turned_down_mwh(study, answer.day, schedule)
    amounts = [f"{mwh:,.0f} MWh of {nouns[kind]}" for kind, mwh in by_kind.items() if mwh >= _NOTICEABLE_MWH]
    return f"The plan curtails {joined(amounts)}." if amounts else ""


def _wind_cut_short(study: Study, answer: DayAnswer) -> str:
    news = answer.case.news
    if not news.deviation:
        return ""
    offered = news.forecast or answer.case.day(study)
    offered_mw, actual_mw = (day.offers_mw[news.moment.step :].sum(axis=1) for day in (offered, answer.day))
    wanted_mw = np.array([news.deviation.of(mw) for mw in offered_mw])
    if not (count := int((np.abs(actual_mw - offered_mw - wanted_mw) > SMALLEST_MOVE_MW).sum())):
        return ""
    end = "falls to nothing" if news.deviation.value < 0 else "reaches the farms' capacity"
    return f"In {counted(count, 'step')} the wind {end} first."


def _against_the_inputs(study: Study, answer: DayAnswer) -> list[str]:
    """Where two inputs disagree, the one that was followed."""
    if (schedule := answer.shown.schedule) is None:
        return []
    case, day, names, parts = answer.case, answer.shown.conditions, [p.name for p in study.plants], []
    is_lost = case.is_lost(study)
    if len(kept := np.argwhere(is_lost & (schedule.p_mw >= SMALLEST_MOVE_MW))):
        step, k = kept[0]
        parts.append(
            f"Your schedule has {names[k]} giving {schedule.p_mw[step, k]:,.0f} MW "
            f"at {answer.day.clocks[step]}, after it is lost, and its past is kept as it is."
        )
    is_dropped = (
        ~schedule.is_on[0] & ~is_lost[0] & (day.initial_mw > edge_mw(study, day).down + SMALLEST_MOVE_MW)
    )
    if is_dropped.any():
        dropped = joined(np.compress(is_dropped, names))
        parts.append(f"Being off in the first step asks a faster fall of {dropped} than the ramps allow.")
    if (
        case.record
        and not case.method.commit
        and (answer.since and (schedule.starts & ~answer.since.starts).any())
    ):
        parts.append("All plants are set to stay on, also those that your schedule has off.")
    return parts


def _sources(study: Study, answer: DayAnswer) -> list[str]:
    """What the day starts from, and what its moves are counted from."""
    case, clocks = answer.case, answer.day.clocks
    parts = [f"The day starts as {case.after.origin} ends."] if case.after else []
    if case.record is None or answer.issued.schedule is None:
        return parts
    count = len(case.record.p_mw)
    own = f"Moves are counted from your schedule, {case.record.origin}"
    if count == len(clocks):
        parts.append(f"{own}.")
    elif answer.since:
        parts.append(f"{own}, and from {clocks[count]} on from the plan that would have been issued.")
    off_mw = [
        sum(each.amount for each in step.breaches if each.rule == ACTIVE_POWER)
        for step in answer.issued.schedule.steps
    ]
    if off_mw[worst := int(np.abs(off_mw).argmax())]:
        way = "little" if off_mw[worst] > 0 else "much"
        parts.append(
            f"Against the profile, it gives up to {abs(off_mw[worst]):,.1f} MW too {way}, at {clocks[worst]}"
            f"{', if voltages are set for the least losses' * (off_mw[worst] < 0)}."
        )
    return parts
