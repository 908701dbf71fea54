"""A replay: plan, operate, record, and on to the next day from where this one really ended."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from dispatch.analysis.day.case import DayCase, day_of
from dispatch.analysis.day.windows import Window
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.replay.case import ReplayCase, actual_day, as_it_happened
from dispatch.analysis.replay.ledger import Entry, Ledger, Lived
from dispatch.analysis.replay.operation import Duty, operate
from dispatch.analysis.replay.planning import issue
from dispatch.analysis.replay.reservoir import Reservoir
from dispatch.cache import LEDGERS, cached, put_aside, taken_up
from dispatch.opf.solution import Status
from dispatch.study.model import Study


class Midnight(NamedTuple):
    ledger: Ledger
    lived: Callable[[], Lived]
    """The day that has just ended. Only its entry is kept, so this may live it again."""


def replay(study: Study, case: ReplayCase, progress: Progress = unwatched) -> Ledger:
    """Its progress is in days."""
    return functools.reduce(lambda _, later: later, midnights(study, case, progress)).ledger


def lived_on(study: Study, case: ReplayCase, on: date, progress: Progress = unwatched) -> Lived | None:
    """None if the replay stops before that day."""
    passing = midnights(study, case, progress)
    return next(
        (lived() for ledger, lived in passing if ledger.case is case and ledger.entries[-1].date == on), None
    )


def midnights(study: Study, case: ReplayCase, progress: Progress = unwatched) -> Iterator[Midnight]:
    """After each day. An allowance in per cent first needs all the days with none, whose ledgers say so."""
    allowance, count = case.allowance, len(case.dates)
    if allowance is None or not allowance.is_percent:
        yield from _days(study, Ledger(case, (), allowance.value if allowance else None), progress)
        return
    free = Ledger(replace(case, allowance=None))
    for midnight in _days(study, free, lambda done, _: progress(done, 2 * count)):
        yield midnight
        free = midnight.ledger
    if free.is_whole:
        ledger = Ledger(case, (), max(allowance.of(free.total("co2_t")), 0), free)
        yield from _days(study, ledger, lambda done, _: progress(count + done, 2 * count))


def _days(study: Study, ledger: Ledger, progress: Progress) -> Iterator[Midnight]:
    """Each day is kept under all that it knows of the ones before, so a replay goes on where it stopped."""
    case, handover, errors_mw = ledger.case, None, tuple[float, ...]()
    reservoir = None if ledger.allowance_t is None else Reservoir.of(study, case, ledger.allowance_t)

    def still_at_it(*_: int) -> None:
        progress(len(ledger.entries), len(case.dates))

    for today in case.dates:
        still_at_it()
        known = (
            study,
            case.on(study, today, handover),
            case.known_of_tomorrow(study, today),
            reservoir,
            errors_mw,
        )
        live = functools.partial(_live, *known, still_at_it)
        entry, lived = _kept(study, known, case.each_day.method.asking, live)
        ledger = replace(ledger, entries=(*ledger.entries, entry))
        yield Midnight(ledger, lived)
        if entry.status is Status.FAILED:
            return
        handover, errors_mw = entry.handover, entry.errors_mw
        if reservoir:
            calibrated = reservoir.knowing(reservoir.price_eur_per_t, entry.trial_t)
            reservoir = calibrated.after(entry.planned_co2_t, entry.co2_t)
    still_at_it()


def _kept(
    study: Study, key: tuple[object, ...], asking: str, live: Callable[[], Lived]
) -> tuple[Entry, Callable[[], Lived]]:
    """A day whose search was cut short stands only for one asking. The next goes on with that search."""
    of_this_asking = "day cut short", asking, *key

    @functools.cache
    def lived() -> Lived:
        day = taken_up(of_this_asking) or live()
        if day.was_cut_short:
            put_aside(of_this_asking, day)
        return day

    return cached(("replayed day", *key), lambda: Entry.of(study, lived()), LEDGERS), lived


def _live(
    study: Study,
    case: DayCase,
    out_tomorrow: tuple[Window, ...],
    reservoir: Reservoir | None,
    errors_mw: tuple[float, ...],
    progress: Progress,
) -> Lived:
    issued = issue(study, case, out_tomorrow, reservoir, progress)
    day = actual_day(study, day_of(study, case.on).date)
    if issued.plan.schedule is None:
        return Lived(case, day, issued, replace(issued.plan, status=Status.FAILED))
    duty = Duty(
        issued.expected, issued.plan, issued.steering, case.method.engine, errors_mw, case.secure_minutes
    )
    operation = operate(study, duty, [as_it_happened(study, case)], progress)
    actual = operation.as_plan(0, issued.co2_price_eur_per_t)
    errors_mw = tuple(operation.errors_mw[0].tolist())
    return Lived(case, day, issued, actual, operation.totals(), errors_mw, operation.left_out)
