"""Times of a day as users write them: the moment `10:20`, and the window `Lignite=06:00-12:00`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dispatch.analysis.events import element_named, losable
from dispatch.errors import InputError
from dispatch.reading.choices import matching
from dispatch.reading.numbers import quoted
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.record import Record

_CLOCK = re.compile(r"(\d{1,2}|\d{3}(?=:))(?:[:.h]([0-5]\d)(?::00)?)?h?(b?)", re.ASCII)
_MINUTES_A_DAY = 1440
# A longer window that ends before it begins is more likely a slip than a night's work.
_LONGEST_NIGHT_MINUTES = 720


@dataclass(frozen=True)
class Moment:
    step: int = 0
    inside: str = ""
    """The time that was given, where it lies inside the step and so counts from the step's beginning."""


@dataclass(frozen=True)
class Window:
    """Something named, for some steps."""

    name: str
    start: Moment
    end: Moment
    """The first step after it. An end inside a step counts to that step's end."""

    @property
    def steps(self) -> slice:
        return slice(self.start.step, self.end.step)


def moment_at(day: Day, clock: str) -> Moment:
    """From "14:00", "14", "10:20" or "2:00b"."""
    minute, is_repeat = _minute(clock)
    for step, (begins, own_clock) in enumerate(zip(day.minutes, day.clocks, strict=True)):
        if begins <= minute < begins + 60 * day.step_h and is_repeat == own_clock.endswith("b"):
            return Moment(step, "" if minute == begins else _written(minute))
    if day.minutes[0] <= minute < day.minutes[-1]:
        cause = "it does not come twice" if is_repeat else "the clocks skip it"
        raise InputError(f"There is no {quoted(str(clock))} on {day.date}: {cause}.")
    raise InputError(
        f"The time {quoted(str(clock))} is outside the day, "
        f"which runs from {day.clocks[0]} to {end_clock(day)}."
    )


def end_clock(day: Day) -> str:
    """When the last step ends."""
    return _written(day.minutes[-1] + round(60 * day.step_h))


def moment_of_news(day: Day, clock: str | None, record: Record | None) -> Moment:
    """By default the day's beginning, or where a schedule that is metered so far ends."""
    recorded = len(record.p_mw) if record else len(day.times)
    if clock is None:
        return Moment(recorded if recorded < len(day.times) else 0)
    moment = moment_at(day, clock)
    if record and moment.step > recorded:
        raise InputError(
            f"The schedule, {record.origin}, ends at {day.clocks[recorded]}, "
            f"so it cannot be kept until {clock}."
        )
    return moment


def read_forcing(study: Study, day: Day, text: str) -> Window:
    """A plant's. A bare name means all day, and a lone time that one step."""
    name, hours = _split(text, {"plant": losable(study)["plant"]})
    if hours and "-" not in hours:
        start = moment_at(day, hours)
        return Window(name, start, Moment(start.step + 1))
    return _window(day, text, name, hours, Moment())


def read_absence(study: Study, day: Day, text: str, default_start: Moment | None = None) -> Window:
    """Of a plant, farm, store or branch. Without an end it lasts for the rest of the day."""
    by_kind = losable(study)
    stores = [store.name for store in study.storage]
    name, hours = _split(text, {"plant": (), "wind farm": (), "store": stores} | by_kind)
    return _window(day, text, name, hours, default_start or Moment())


def _split(text: str, by_kind: Mapping[str, Sequence[str]]) -> tuple[str, str]:
    """The name as the study spells it, and the hours. A name may itself hold an equals sign."""
    is_name = matching(text, [name for names in by_kind.values() for name in names])
    name, _, hours = (text, "", "") if is_name or "=" not in text else text.rpartition("=")
    return element_named(name, by_kind), hours.replace("–", "-").strip()


def _window(day: Day, text: str, name: str, hours: str, default_start: Moment) -> Window:
    first, _, last = (part.strip() for part in hours.partition("-"))
    start, whole = moment_at(day, first) if first else default_start, Moment(len(day.times))
    if not last:
        return Window(name, start, whole)
    begins = _minute(first)[0] if first else day.minutes[start.step]
    ends, day_ends = _minute(last)[0], _minute(end_clock(day))[0]
    is_overnight = ends < begins and (not ends or ends + _MINUTES_A_DAY - begins <= _LONGEST_NIGHT_MINUTES)
    runs_into_tomorrow = is_overnight and (day_ends == _MINUTES_A_DAY or not ends)
    if ends == day_ends or (not day.is_long and (ends == _MINUTES_A_DAY or runs_into_tomorrow)):
        return Window(name, start, whole)
    end = moment_at(day, last)
    if (end.step, ends) <= (start.step, begins):
        raise InputError(f"{quoted(text)} must end after it begins, as in {name}=06:00-12:00.")
    return Window(name, start, Moment(end.step + 1, end.inside) if end.inside else end)


def _minute(clock: str) -> tuple[int, bool]:
    """Of the day, and whether it is the second such, on a day when the clocks go back."""
    if not (parts := _CLOCK.fullmatch(str(clock).strip())):
        raise InputError(f"A time of day is written as 14:00, not {quoted(str(clock))}.")
    return 60 * int(parts[1]) + int(parts[2] or 0), bool(parts[3])


def _written(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
