"""What the operator sets for a day: its date, its CO2 budget, and a wind that differs from some step on."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.opf.engines import EngineName
from dispatch.reading.numbers import parse_number, quoted
from dispatch.study.day import Day
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.wind.statistics.scenarios import spread_deviation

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
class DayCase:
    budget: Budget | None = None
    on: date | None = None
    """None for the day that the study opens on."""
    engine: EngineName = EngineName.AUTO

    def day(self, study: Study) -> Day:
        if study.profile is None:
            raise InputError(NO_DAY)
        return study.profile.day(self.on)

    def conditions(self, study: Study) -> DayConditions:
        return DayConditions.of(study, self.day(study))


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
