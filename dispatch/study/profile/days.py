"""A profile once it is read. It keeps only the table's own columns, and spreads one day at a time."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from dispatch.arrays import Complexes, Floats, Ints
from dispatch.errors import InputError
from dispatch.limits import MAX_STEPS_TIMES_BUSES
from dispatch.reading.stamps import HOUR_S
from dispatch.study.day import Day
from dispatch.study.profile.steps import Steps


@dataclass(frozen=True, eq=False)
class Series:
    """A power for each farm, plant or store: from its column, or else the same at every step."""

    usual_mw: Floats
    positions: Ints
    """Of those that have a column."""
    columns_mw: Floats

    def at(self, rows: slice) -> Floats:
        values_mw = np.tile(self.usual_mw, (len(self.columns_mw[rows]), 1))
        values_mw[:, self.positions] = self.columns_mw[rows]
        return values_mw


@dataclass(frozen=True, eq=False)
class Demand:
    columns_mw: Floats
    column_of_bus: Ints
    mva_per_mw: Complexes
    """By bus, its load for each MW of its column."""
    fixed_mva: Complexes
    """The load of the buses that no column covers."""

    def at(self, rows: slice) -> Complexes:
        return self.columns_mw[rows][:, self.column_of_bus] * self.mva_per_mw + self.fixed_mva


@dataclass(frozen=True, eq=False)
class TabledProfile:
    source: str
    steps: Steps
    demand: Demand
    offers: Series
    available: Series
    inflow: Series
    opening_date: date | None = None
    """None for the first."""

    @property
    def dates(self) -> tuple[date, ...]:
        return tuple(self.steps.by_date())

    def day(self, on: date | None = None) -> Day:
        rows = self.rows_of(on)
        step_count, bus_count = rows.stop - rows.start, len(self.demand.fixed_mva)
        if step_count * bus_count > MAX_STEPS_TIMES_BUSES:
            raise InputError(
                f"{self.source}: {step_count:,} steps on {bus_count:,} buses are above the limit of "
                f"{MAX_STEPS_TIMES_BUSES:,} for steps × buses. On this grid a day can have "
                f"{MAX_STEPS_TIMES_BUSES // bus_count:,}: give it longer steps, or fewer."
            )
        powers = (part.at(rows) for part in (self.offers, self.available, self.inflow))
        return Day(self.steps.times(rows), self.steps.step_s / HOUR_S, self.demand.at(rows), *powers)

    def rows_of(self, on: date | None) -> slice:
        by_date = self.steps.by_date()
        first, last = min(by_date), max(by_date)
        on = on or self.opening_date or first
        if on not in by_date:
            held = f"only {first}" if first == last else f"{first} to {last}"
            raise InputError(f"{self.source} has no day {on}. It holds {held}.")
        return by_date[on]
