"""What the operator sets: a cap, the wind, other events, and how to solve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dispatch.analysis.events import NO_EVENTS, Events
from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.opf.engines import EngineName
from dispatch.opf.solution import Goal
from dispatch.reading.numbers import parse_number, quoted
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.wind.statistics.scenarios import spread_deviation

Wind = tuple[float, ...]
"""Actual MW, by farm."""


@dataclass(frozen=True)
class Cap:
    """In t/h, or in per cent of the way from the least CO2 to the greatest, of the study as written."""

    value: float
    is_percent: bool = False

    def __post_init__(self) -> None:
        if self.is_percent and not 0 <= self.value <= 100:
            raise InputError(f"A cap in per cent must be between 0% and 100%, not {self}.")
        if not 0 <= self.value < np.inf:
            raise InputError(f"The cap must be a number of t/h from 0 up, not {self}.")

    @classmethod
    def parse(cls, given: str | float) -> Self:
        """From `716.7`, `"716,7"` or `"25%"`."""
        if not isinstance(given, str):
            return cls(float(given))
        text = given.strip()
        value = parse_number(text.removesuffix("%"), "The cap, in t/h (716.7) or per cent (25%),")
        return cls(value, text.endswith("%"))

    def __str__(self) -> str:
        return f"{self.value:.12g}{'%' * self.is_percent}"


@dataclass(frozen=True)
class Case:
    cap: Cap | None = None
    wind_mw: Wind | None = None
    """None for the offers."""
    exact: bool = False
    engine: EngineName = EngineName.AUTO
    events: Events = NO_EVENTS

    def goal(self, study: Study) -> Goal:
        """A grid file's own study has no CO2 to cap."""
        capped = Quantity.CO2 if Quantity.CO2 in study.quantities else Quantity.COST
        return Goal(Quantity.COST, capped, self.exact)

    def wind(self, study: Study) -> Floats:
        return study.offers_mw if self.wind_mw is None else np.array(self.wind_mw, float)


def actual_wind(
    study: Study, deviation_mw: float | None = None, wind_mw: Sequence[float] | None = None
) -> Wind:
    """Checked outputs, from a total deviation or farm by farm. With neither, the offers."""
    if wind_mw is None:
        return tuple(spread_deviation(study.offers_mw, study.capacities_mw, deviation_mw or 0).tolist())
    if deviation_mw is not None:
        raise InputError("Give the wind as a total deviation or farm by farm, not both.")
    if len(wind_mw) != len(study.farms):
        names = ", ".join(farm.name for farm in study.farms) or "the study has none"
        raise InputError(
            f"The wind needs {len(study.farms)} values, one a farm ({names}), not {len(wind_mw)}."
        )
    for farm, output_mw in zip(study.farms, wind_mw, strict=True):
        if not 0 <= output_mw <= farm.capacity_mw:
            raise InputError(
                f"The wind at farm {quoted(farm.name)} must be between 0 and {farm.capacity_mw:g} MW, "
                f"not {output_mw:g}."
            )
    return tuple(map(float, wind_mw))


def require(study: Study, quantity: Quantity) -> None:
    if lacking := [plant.name for plant in study.plants if quantity not in plant.curves]:
        raise InputError(
            f"{quantity.label} cannot be computed: plant {quoted(lacking[0])} has no data for it. "
            f"This study has {', '.join(study.quantities)}."
        )
