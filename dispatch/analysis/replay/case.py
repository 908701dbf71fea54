"""What is asked of a replay: its days, their allowance, and what is out of service when."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from dispatch.analysis.amount import Allowance
from dispatch.analysis.day.case import DayCase, News, day_of
from dispatch.analysis.day.windows import Moment, Window, read_absence
from dispatch.errors import InputError
from dispatch.reading.numbers import quoted
from dispatch.study.day import Day
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.record import Handover

DEFAULT_LOOK_AHEAD_H = 12.0
_A_DAY = timedelta(days=1)
_DATE, _CLOCK = r"\d{4}-\d\d-\d\d", r"\d\d?:[0-5]\d"
_SPAN = re.compile(
    rf"(?:({_DATE})[ T]*)?({_CLOCK})?(\s*(?:\.\.|[-–/]|to)\s*)?(?:({_DATE})[ T]*)?({_CLOCK})?", re.ASCII
)


@dataclass(frozen=True)
class Span:
    """Something named, between two times by the local clock."""

    name: str
    start: datetime
    end: datetime

    def within(self, day: Day) -> Window | None:
        """Every step of a day that it touches."""
        step = timedelta(hours=day.step_h)
        begins = (each.replace(tzinfo=None) for each in day.times)
        touched = [k for k, begin in enumerate(begins) if begin < self.end and self.start < begin + step]
        return Window(self.name, Moment(touched[0]), Moment(touched[-1] + 1)) if touched else None

    def splits_a_step(self, day: Day) -> bool:
        step = timedelta(hours=day.step_h)
        begins = (each.replace(tzinfo=None) for each in day.times)
        return any(begin < end < begin + step for begin in begins for end in (self.start, self.end))


@dataclass(frozen=True)
class ReplayCase:
    dates: tuple[date, ...]
    each_day: DayCase
    """How every day is planned. Its `after` is the state that the first one starts from."""
    allowance: Allowance | None = None
    maintenance: tuple[Span, ...] = ()
    outages: tuple[Span, ...] = ()
    """Each is a surprise on its first day, and known on the later ones."""

    def on(self, study: Study, today: date, after: Handover | None = None) -> DayCase:
        day = day_of(study, today)
        begins = day.times[0].replace(tzinfo=None)
        surprises = (span for span in self.outages if span.start >= begins)
        maintenance, outages = (
            tuple(window for span in spans if (window := span.within(day)))
            for spans in (self._known(day), surprises)
        )
        return replace(
            self.each_day,
            on=today,
            after=after or self.each_day.after,
            maintenance=maintenance,
            outages=outages,
        )

    def known_of_tomorrow(self, study: Study, today: date) -> tuple[Window, ...]:
        """What is out in the next day's steps, as far as that is known when today is planned."""
        assert study.profile
        known, tomorrow = self._known(day_of(study, today)), today + _A_DAY
        if not known or tomorrow not in study.profile.dates:
            return ()
        return tuple(window for span in known if (window := span.within(day_of(study, tomorrow))))

    def _known(self, day: Day) -> tuple[Span, ...]:
        begins = day.times[0].replace(tzinfo=None)
        return *self.maintenance, *(span for span in self.outages if span.start < begins)


def has_actuals(study: Study, on: date) -> bool:
    return study.actuals is not None and on in study.actuals.dates


def actual_day(study: Study, on: date) -> Day:
    """What the actuals lack came as forecast."""
    return study.actuals.day(on) if study.actuals and has_actuals(study, on) else day_of(study, on)


def as_it_happened(study: Study, case: DayCase) -> DayConditions:
    """The plants that run in it are those that could."""
    day = actual_day(study, day_of(study, case.on).date)
    return replace(case, news=News(forecast=day)).conditions(study, knowing=len(day.times))


def period(study: Study, start: date | None, count: int | None) -> tuple[date, ...]:
    """By default from the profile's first day, for as long as it has no gap."""
    day_of(study, start)  # for a study with no day, or a date that it lacks
    assert study.profile
    if count is not None and count < 1:
        raise InputError(f"A replay needs at least 1 day, not {count:,}.")
    known, dates = set(study.profile.dates), [start or study.profile.dates[0]]
    while len(dates) != count and dates[-1] + _A_DAY in known:
        dates.append(dates[-1] + _A_DAY)
    if count and len(dates) < count:
        raise InputError(
            f"The profile has no day on {dates[-1] + _A_DAY}, so a replay from {dates[0]} "
            f"can have at most {len(dates):,} day{'s' * (len(dates) > 1)}, not {count:,}."
        )
    return tuple(dates)


def read_span(study: Study, dates: tuple[date, ...], text: str) -> Span:
    """From `Coal=2026-01-14 08:00..2026-01-16 16:00`.

    A date without a time is all of that day. A lone time, or a bare name, lasts to the replay's end.
    """
    first_day, (name, _, when) = day_of(study, dates[0]), text.rpartition("=")
    try:
        name, when = read_absence(study, first_day, f"{text}=").name, ""
    except InputError:
        name = read_absence(study, first_day, f"{name or text}=").name
    example = f"{name}={dates[0]} 08:00..{dates[-1]} 16:00"
    if not when.strip():
        return Span(name, datetime.min, datetime.max)
    parts = _SPAN.fullmatch(when.strip())
    if (
        not parts
        or not (parts[1] or (parts[2] and len(dates) == 1))
        or (any(parts.group(4, 5)) and not parts[3])
    ):
        raise InputError(f"In a replay, {quoted(text)} needs dates, as in {quoted(example)}.")
    first, begins, until, last, ends = parts.groups()
    start = _moment(text, first or str(dates[0]), begins or "0:00")
    is_open = not (last or ends) and (begins or until)
    end = datetime.max if is_open else _moment(text, last or first or str(dates[0]), ends or "24:00")
    if end <= start:
        raise InputError(f"{quoted(text)} must end after it begins, as in {quoted(example)}.")
    if start.date() > dates[-1] or end <= datetime.combine(dates[0], time()):
        raise InputError(
            f"{quoted(text)} lies outside the replay, which runs from {dates[0]} to {dates[-1]}."
        )
    return Span(name, start, end)


def _moment(text: str, day: str, clock: str) -> datetime:
    hours, minutes = map(int, clock.split(":"))
    try:
        if 60 * hours + minutes <= 1440:
            return datetime.fromisoformat(day) + timedelta(hours=hours, minutes=minutes)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(text)} names a date or a time that does not exist.")
