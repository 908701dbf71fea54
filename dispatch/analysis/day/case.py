"""What the operator sets for a day: its date, its CO2 budget, and a wind that differs from some step on."""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from dispatch.analysis.day.winds import draw_days
from dispatch.analysis.sampling import Sampling
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.errors import InputError
from dispatch.opf.engines import EngineName
from dispatch.reading.choices import listed, matching
from dispatch.reading.numbers import parse_number, quoted
from dispatch.study.day import Day
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.wind.statistics.scenarios import spread_deviation

DEFAULT_TIME_LIMIT_S = 300.0
NO_DAY = (
    "This study has no day. Upload a profile in the Study view, or name one in the study file, as in "
    '[day] profiles = "day.csv". It needs a time column and demand_mw.'
)


@dataclass(frozen=True)
class Budget:
    """In t, or in per cent of the way from the day's least CO2 to that of its cheapest plan."""

    value: float
    is_percent: bool = False

    def __post_init__(self) -> None:
        if self.is_percent and not 0 <= self.value <= 100:
            raise InputError(f"A CO2 budget in per cent must be between 0% and 100%, not {self}.")
        if not 0 <= self.value < np.inf:
            raise InputError(f"The CO2 budget must be a number of t from 0 up, not {self}.")

    @classmethod
    def parse(cls, given: str | float) -> Self:
        return cls(*_amount(given, "The CO2 budget, in t (17000) or per cent (50%),"))

    def __str__(self) -> str:
        return f"{self.value:.12g}{'%' * self.is_percent}"


@dataclass(frozen=True)
class Deviation:
    """From one step to the day's end, the wind differs by so many MW, or per cent of each step's offers."""

    value: float
    is_percent: bool
    first_step: int

    @classmethod
    def parse(cls, day: Day, given: str | float, start: str | None) -> Self:
        """`start` is a step's time, such as "14:00". Without one, the whole day differs."""
        value, is_percent = _amount(given, "The wind deviation, in MW (-80) or per cent (-30%),")
        if not np.isfinite(value) or (is_percent and value < -100):
            raise InputError(f"The wind deviation must be a number of MW, or from -100% up, not {given}.")
        if value and not day.offers_mw.size:
            raise InputError("The study has no wind farms, so the wind cannot deviate.")
        return cls(value, is_percent, 0 if start is None else step_at(day, start))

    def wind_mw(self, study: Study, offers_mw: Floats) -> Floats:
        """Steps by farms. Where a step has less wind to lose, or less room to gain, it takes what it can."""
        actual_mw = offers_mw.copy()
        for step, offered_mw in list(enumerate(offers_mw))[self.first_step :]:
            wanted_mw = self.value / 100 * offered_mw.sum() if self.is_percent else self.value
            possible_mw = np.clip(wanted_mw, -offered_mw.sum(), (study.capacities_mw - offered_mw).sum())
            actual_mw[step] = spread_deviation(offered_mw, study.capacities_mw, float(possible_mw))
        return actual_mw


@dataclass(frozen=True)
class Reserve:
    """Upward, in MW, or as the per cent of each step's likely winds whose shortfall it covers."""

    value: float
    is_percent: bool = False

    @classmethod
    def parse(cls, given: str | float) -> Self:
        value, is_percent = _amount(given, "The reserve, in MW (150) or per cent (95%),")
        if not (0 <= value <= 100 if is_percent else 0 <= value < np.inf):
            raise InputError(f"The reserve must be MW from 0 up, or from 0% to 100%, not {given}.")
        return cls(value, is_percent)

    def by_step_mw(self, study: Study, day: Day) -> Floats:
        if not self.is_percent:
            return np.full(len(day.times), self.value)

        def drawn() -> Floats:
            shortfalls_mw = (day.offers_mw - draw_days(study, day, Sampling()).actual_mw).sum(axis=2)
            return np.quantile(shortfalls_mw, self.value / 100, axis=0).clip(0)

        return cached(("reserve", study.digest, day.date, self.value), drawn)


@dataclass(frozen=True)
class Forced:
    """The operator holds a plant on, or off, for some steps."""

    plant: int
    is_on: bool
    steps: range

    @classmethod
    def parse(cls, study: Study, day: Day, text: str, is_on: bool) -> Self:
        """From `Lignite=06:00-12:00`, which ends as the step at 12:00 begins. A bare name means all day."""
        names = [plant.name for plant in study.plants]
        name, _, hours = (text, "", "") if matching(text, names) or "=" not in text else text.rpartition("=")
        if not (found := matching(name, names)):
            raise InputError(f"The study has no plant {quoted(name)} in service. It has {listed(names)}.")
        start, dash, end = (part.strip() for part in hours.replace("–", "-").partition("-"))
        first = step_at(day, start) if start else 0
        is_to_the_end = end in ("24", "24:00", "00:00") or (not end and bool(dash or not start))
        last = len(day.times) if is_to_the_end else step_at(day, end) if end else first + 1
        if last <= first:
            raise InputError(f"{quoted(text)} must end after it begins, as in {found[0]}=06:00-12:00.")
        return cls(names.index(found[0]), is_on, range(first, last))


@dataclass(frozen=True)
class Method:
    commit: bool = False
    """Whether plants may start and stop."""
    engine: EngineName = EngineName.AUTO
    time_limit_s: float = DEFAULT_TIME_LIMIT_S
    """For each search for a commitment."""

    def __post_init__(self) -> None:
        if not self.time_limit_s > 0:
            raise InputError(
                f"The time limit must be a number of seconds above 0, not {self.time_limit_s:g}."
            )


@dataclass(frozen=True)
class DayCase:
    budget: Budget | None = None
    on: date | None = None
    """None for the day that the study opens on."""
    method: Method = field(default_factory=Method)
    reserve: Reserve | None = None
    forced: tuple[Forced, ...] = ()

    def day(self, study: Study) -> Day:
        if study.profile is None:
            raise InputError(NO_DAY)
        return study.profile.day(self.on)

    def conditions(self, study: Study) -> DayConditions:
        """With commitment, the plants that run in them are those that may."""
        day = self.day(study)
        conditions = DayConditions.of(study, day)
        on, is_forced_on = conditions.running(study).copy(), conditions.is_forced_on.copy()
        for each in sorted(self.forced, key=lambda each: each.is_on):
            steps, name = list(each.steps), study.plants[each.plant].name
            if each.is_on and not on[steps, each.plant].all():
                at = day.clocks[steps[int(on[steps, each.plant].argmin())]]
                raise InputError(
                    f"{name} cannot be forced on at {at}: it is forced off, or not available, then."
                )
            on[steps, each.plant] = is_forced_on[steps, each.plant] = each.is_on
        reserve_mw = self.reserve.by_step_mw(study, day) if self.reserve else conditions.reserve_mw
        return replace(conditions.running_as(study, on), is_forced_on=is_forced_on, reserve_mw=reserve_mw)


def as_date(given: str | date | None) -> date | None:
    if not isinstance(given, str):
        return given and date(given.year, given.month, given.day)
    try:
        return date.fromisoformat(given.strip())
    except ValueError:
        raise InputError(f"The date must be written as 2026-01-14, not {quoted(given)}.") from None


def step_at(day: Day, clock: str) -> int:
    """From "14:00", "14" or "2:00b"."""
    if found := re.fullmatch(r"(\d{1,2})(?:[:.h](\d\d)(?::00)?)?h?(b?)", str(clock).strip(), re.ASCII):
        spelt = f"{int(found[1]):02}:{found[2] or '00'}{found[3]}"
        if spelt in day.clocks:
            return day.clocks.index(spelt)
    raise InputError(
        f"No step of the day begins at {quoted(str(clock))}. They begin every {60 * day.step_h:g} minutes, "
        f"from {day.clocks[0]} to {day.clocks[-1]}."
    )


def _amount(given: str | float, what: str) -> tuple[float, bool]:
    if not isinstance(given, str):
        return float(given), False
    return parse_number(given.strip().removesuffix("%"), what), given.strip().endswith("%")
