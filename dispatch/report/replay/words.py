"""What a replay came to, as the page, the command and the files all word it."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np

from dispatch.analysis.day.answer import SAME_COST
from dispatch.analysis.day.case import day_of
from dispatch.analysis.replay.case import ReplayCase, Span, has_actuals
from dispatch.analysis.replay.ledger import Ledger, Sums
from dispatch.opf.solution import Status
from dispatch.report.breaches import rule_name
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import counted, figure
from dispatch.report.day.status import tonnes
from dispatch.report.day.words import CUT_SHORT_DOUBT, assumed_price
from dispatch.report.hour.events import joined, window
from dispatch.report.hour.status import gave_up
from dispatch.study.model import Study

FORECASTS_STAND_IN = "The later days' forecasts stand for what is expected of the season."


def sentences(study: Study, ledger: Ledger) -> list[str]:
    """The main one first, then what qualifies it."""
    last = ledger.entries[-1]
    if last.status is Status.FAILED:
        done = counted(len(ledger.entries) - 1, "day")
        return [
            f"The replay stops at {on(last.date)}, after {done}, so it has no totals.",
            gave_up(last.solver_message or "no plan was found"),
        ]
    parts = [_totals(study, ledger), _allowance(study, ledger), _against_the_plans(study, ledger)]
    if ledger.unlimited and ledger.is_whole:
        parts += comparison(ledger.sums(study), ledger.unlimited.sums(study), "with no allowance")
    parts += [_unserved(study, ledger), _breaches(ledger), _left_out(ledger), _starts(study, ledger)]
    if names := {name for entry in ledger.entries for name in entry.left_out}:
        parts[0] += f" {counted(len(names), 'outage')} could not be secured."
    if cut_short := [entry.date for entry in ledger.entries if entry.was_cut_short]:
        parts[0] = f"The search was cut short on {dates(cut_short)}, so this may be far too dear. {parts[0]}"
    return [part for part in parts if part]


def basis(study: Study, ledger: Ledger) -> list[str]:
    """What the answer rests on."""
    case = ledger.case
    lacking = [each for each in case.dates if not has_actuals(study, each)]
    parts = [
        "The study has no actuals, so every forecast comes true."
        if study.actuals is None
        else f"The actuals lack {dates(lacking)}, where the forecasts are taken to come true."
        if lacking
        else "",
        FORECASTS_STAND_IN if case.allowance and len(case.dates) > 1 else "",
        _security(case),
        _rounding(study, case),
        f"It starts as {after.origin} ends." if (after := case.each_day.after) else "",
    ]
    following = case.dates[-1] + timedelta(days=1)
    if study.profile and following not in study.profile.dates and following < study.profile.dates[-1]:
        parts.append(f"The profile lacks {on(following)}, so a replay cannot go on to its later days.")
    return [part for part in parts if part]


def comparison(own: Sums, other: Sums, against: str) -> list[str]:
    """`against` reads as "the pinned replay"."""
    more_eur, more_t = own.cost_eur - other.cost_eur, own.co2_t - other.co2_t
    if not np.isfinite(more_eur):
        return [f"It cannot be compared with {against}, since a day failed."]
    if not own.is_like(other):
        return [f"It cannot be compared with {against}, which has other days or another currency."]
    is_same_cost = abs(more_eur) <= SAME_COST * abs(other.cost_eur)
    is_same_co2 = abs(more_t) <= SAME_COST * other.co2_t
    cost = "the same" if is_same_cost else f"{money(abs(more_eur), own.currency)} {_way(more_eur)}"
    emits = ""
    if np.isfinite(more_t):
        emits = " and emits the same" if is_same_co2 else f" and emits {tonnes(abs(more_t))} {_way(more_t)}"
    # Only a tighter allowance buys tonnes. After an outage, say, the same ratio is no price.
    is_a_trade = (
        own.allowance_t < other.allowance_t and more_eur > 0 > more_t and not (is_same_cost or is_same_co2)
    )
    for_each = f": {money(-more_eur / more_t, own.currency)} for each tonne saved" if is_a_trade else ""
    lead = "Against the replay" if against.startswith("with ") else "Against"
    parts = [f"{lead} {against}, it costs {cost}{emits}{for_each}."]
    if abs(more_mwh := own.unserved_mwh - other.unserved_mwh) >= 0.05:
        parts.append(f"It sheds {figure(abs(more_mwh), 2)} MWh {_way(more_mwh)} than that one.")
    if own.was_cut_short or other.was_cut_short:
        parts.append(CUT_SHORT_DOUBT)
    elif (noise_eur := own.search_noise_eur + other.search_noise_eur) > SAME_COST * abs(own.cost_eur):
        verdict = ", so the difference in cost may be only noise" if abs(more_eur) <= noise_eur else ""
        parts.append(f"The searches' own gaps come to {money(noise_eur, own.currency)}{verdict}.")
    return parts


def described(case: ReplayCase) -> list[str]:
    """Phrases for a label."""
    allowance, each_day = case.allowance, case.each_day
    limit = f"allowance {allowance}{'' if allowance.is_percent else ' t'}" if allowance else "no allowance"
    phrases = [period(case.dates), limit.replace("-", "−")]
    phrases += ["with starts and stops"] if each_day.method.commit else []
    if reserve := each_day.reserve:
        phrases.append(f"reserve {reserve.value:g}{'%' if reserve.is_percent else ' MW'}")
    phrases += [] if each_day.secure_minutes is None else [f"secure {window(each_day.secure_minutes)}"]
    return [*phrases, *events(case)]


def events(case: ReplayCase) -> list[str]:
    def times(span: Span) -> str:
        start = "" if span.start == datetime.min else f" from {span.start:%Y-%m-%d %H:%M}"
        return start + ("" if span.end == datetime.max else f" to {span.end:%Y-%m-%d %H:%M}")

    return [
        *(f"{span.name} under maintenance{times(span)}" for span in case.maintenance),
        *(f"{span.name} lost{times(span)}" for span in case.outages),
    ]


def on(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def period(days: Sequence[date]) -> str:
    first, last = days[0], days[-1]
    if first == last:
        return on(first)
    begins = (
        on(first)
        if first.year != last.year
        else f"{first.day} {first:%B}"
        if first.month != last.month
        else first.day
    )
    return f"{begins} to {on(last)}"


def dates(days: Sequence[date]) -> str:
    return joined((f"{day.day} {day:%B}" for day in days), most=3)


def _security(case: ReplayCase) -> str:
    if (minutes := case.each_day.secure_minutes) is None:
        return ""
    return (
        f"Each step is held to recover from any single outage {window(minutes)}, "
        "but for those that no dispatch survives."
    )


def _left_out(ledger: Ledger) -> str:
    if not (days := [entry.date for entry in ledger.entries if entry.left_out]):
        return ""
    names = Counter(name for entry in ledger.entries for name in entry.left_out)
    lost = joined(name for name, _ in names.most_common())
    return f"In some steps of {dates(days)}, no dispatch was found that survives losing {lost}."


def _rounding(study: Study, case: ReplayCase) -> str:
    is_inside = any(
        span.splits_a_step(day_of(study, end.date()))
        for span in (*case.maintenance, *case.outages)
        for end in (span.start, span.end)
        if end.date() in case.dates
    )
    return "What is out of service is out for the whole of each step that it touches." if is_inside else ""


def _totals(study: Study, ledger: Ledger) -> str:
    done, count = len(ledger.entries), len(ledger.case.dates)
    lead = period(ledger.case.dates) if ledger.is_whole else f"So far, {done:,} of {count:,} days"
    emits = "" if study.lacks_co2 else f" and emitted {tonnes(ledger.total('co2_t'))} of CO₂"
    return f"{lead} cost {money(ledger.total('cost_eur'), study.currency)}{emits}."


def _against_the_plans(study: Study, ledger: Ledger) -> str:
    planned_eur = ledger.total("planned_cost_eur")
    if abs(more_eur := ledger.total("cost_eur") - planned_eur) <= SAME_COST * abs(planned_eur):
        return "The cost is as planned."
    return f"The cost is {money(abs(more_eur), study.currency)} {_way(more_eur)} than planned."


def _allowance(study: Study, ledger: Ledger) -> str:
    if ledger.allowance_t is None:
        return ""
    allowance, prices = f"The allowance of {tonnes(ledger.allowance_t)}", ledger.prices_eur_per_t(study)
    left_t = max(ledger.allowance_t - ledger.total("co2_t"), 0)
    is_cleanest = np.isnan(prices)
    if ledger.missed_t:
        missed = f"{'missed by' if ledger.is_whole else 'already passed by'} {tonnes(ledger.missed_t)}"
        if is_cleanest.all():
            return f"{allowance} is out of reach, and is {missed} with every day at its cleanest."
        return f"{allowance} is {missed}."
    held = f"{allowance} holds" if ledger.is_whole else f"{allowance} holds so far"
    held += f", with {tonnes(left_t)} left" if left_t >= 0.5 else ""
    if not prices.any():
        # Its last day is still held to what is left, which may cost, and the ledger cannot tell.
        return f"{held}. No plan needed a price on CO₂ for it."
    parts = [f"{held}."]
    if len(prices := prices[~is_cleanest]):
        low, high = (money(price, study.currency) for price in (prices.min(), prices.max()))
        parts.append(f"A tonne was priced {f'at {low}' if low == high else f'from {low} to {high}'}.")
    if is_cleanest.any():
        parts.append(f"For it, {counted(int(is_cleanest.sum()), 'day')} ran at the least CO₂.")
    return " ".join(parts)


def _unserved(study: Study, ledger: Ledger) -> str:
    if not (days := [entry.date for entry in ledger.entries if entry.unserved_mwh > 0]):
        return ""
    amount, hours = figure(ledger.total("unserved_mwh"), 2), counted(ledger.total("loss_of_load_h"), "hour")
    where = f", on {dates(days)}" if len(ledger.case.dates) > 1 else ""
    said = f"{amount} MWh of demand was not served, in {hours}{where}. The cost counts it."
    return f"{said} {assumed_price(study)}".strip()


def _breaches(ledger: Ledger) -> str:
    if not (days := [entry.date for entry in ledger.entries if entry.breaches]):
        return ""
    rules = dict.fromkeys(rule_name(breach) for entry in ledger.entries for _, breach in entry.breaches)
    return f"On {dates(days)} no dispatch held every rule, and the nearest one is counted: {joined(rules)}."


def _starts(study: Study, ledger: Ledger) -> str:
    starts, planned = (int(ledger.total(name)) for name in ("starts", "planned_starts"))
    if not (starts or planned):
        return ""
    said = f"It had {counted(starts, 'start')}, against {planned:,} in the plans."
    lacks_notice = any(plant.gains_by_stopping and plant.notice_h is None for plant in study.plants)
    return (
        f"{said} A plant that has no notice is taken to need none."
        if starts > planned and lacks_notice
        else said
    )


def _way(more: float) -> str:
    return "more" if more > 0 else "less"
