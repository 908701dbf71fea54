"""Pairs of forecast and actual output from operators' own files, and an account of how they were read."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.numbers import quoted
from dispatch.reading.table import read_table
from dispatch.reading.zones import is_fixed
from dispatch.wind.records.clock import shown, shown_step
from dispatch.wind.records.columns import Role, split_by_role
from dispatch.wind.records.pairing import join
from dispatch.wind.records.regions import check_filters, filter_rows
from dispatch.wind.records.series import Series, Skip
from dispatch.wind.records.source import Source, in_mw, on_utc, read_source
from dispatch.wind.records.units import Unit, choose_unit, stated_unit

__all__ = ["ChoiceNeeded", "Column", "Records", "read_records"]

_SUSPECT_RATIO = 3
_SUSPECT_NEGATIVE_SHARE = 0.1


@dataclass(frozen=True)
class Column:
    file: str
    name: str
    unit: Unit

    def __str__(self) -> str:
        return f"{quoted(self.name)} in {self.file}, in {self.unit}"


@dataclass(frozen=True, eq=False)
class Records:
    """Complete pairs, oldest first."""

    forecast_mw: Floats
    actual_mw: Floats
    times: NDArray[np.datetime64] | None
    """UTC if `in_utc`, else as written. None for a file without dates."""
    in_utc: bool
    time_step: dt.timedelta | None
    forecast_column: Column
    actual_column: Column
    skips: tuple[Skip, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.forecast_mw)

    @property
    def deviation_mw(self) -> Floats:
        return self.actual_mw - self.forecast_mw

    @property
    def skipped(self) -> int:
        """Rows that gave no pair. Those that a filter left out are not counted."""
        return sum(skip.count for skip in self.skips)

    def describe(self) -> list[str]:
        """What was understood, as sentences for the user to check."""
        extent = f"Complete pairs: {len(self):,}"
        if self.times is not None:
            first_s, last_s = self.times[[0, -1]].astype(float)
            extent += f", from {shown(first_s)} to {shown(last_s)}{' UTC' if self.in_utc else ''}"
        if self.time_step:
            extent += f", at a step of {shown_step(self.time_step.total_seconds())}"
        return [
            f"Forecast: {self.forecast_column}.",
            f"Actual: {self.actual_column}.",
            *self.notes,
            f"{extent}.",
            *(f"Rows skipped {skip.reason}: {skip.count:,} (first at {skip.first})." for skip in self.skips),
        ]


def read_records(
    files: Sequence[tuple[str, bytes]],
    forecast: str | None = None,
    actual: str | None = None,
    where: Mapping[str, str] = MappingProxyType({}),
    *,
    unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    forecast_timezone: str | None = None,
    actual_timezone: str | None = None,
    sheet: str | None = None,
) -> Records:
    """Read one file, or a file of forecasts and a file of actuals, each given by its name and content.

    No option is needed unless the files are ambiguous. `ChoiceNeeded` then names one, with its candidates;
    those of `where` read `COLUMN=VALUE`. A unit or a time zone applies only where the file states none.
    """
    if len(files) not in (1, 2):
        raise InputError(
            f"Wind records come in one file, or in two (forecasts, then actuals), not {len(files)}."
        )
    if date_order is not None and date_order not in DATE_ORDERS:
        raise ChoiceNeeded(f"{quoted(date_order)} is not an order of dates.", "date_order", DATE_ORDERS)
    tables = [read_table(name, content, sheet=sheet, decimal=decimal) for name, content in files]
    check_filters(tables, where)
    tables = [filter_rows(table, where) for table in tables]
    if len(tables) == 1:
        tables = split_by_role(tables[0])
    chosen = {Role.FORECAST: forecast, Role.ACTUAL: actual}
    roles = [chosen] if len(tables) == 1 else [{role: name} for role, name in chosen.items()]
    sources = [read_source(table, wanted, date_order) for table, wanted in zip(tables, roles, strict=True)]
    columns = _columns(sources, unit)
    if len(sources) == 1:
        source = in_mw(sources[0], [column.unit for column in columns])
        if forecast_timezone or actual_timezone or (source.times and is_fixed(source.times.stamps.zone)):
            option = "actual_timezone" if actual_timezone else "forecast_timezone"
            source = on_utc(source, actual_timezone or forecast_timezone, option)
    else:
        forecasts, actuals = (in_mw(s, [column.unit]) for s, column in zip(sources, columns, strict=True))
        source = join(forecasts, actuals, forecast_timezone, actual_timezone)
    return _complete_pairs(source, columns, where)


def _columns(sources: list[Source], unit: str | None) -> list[Column]:
    found = [(source.table, column) for source in sources for column in source.columns]
    partner_units = [stated_unit(table, column) for table, column in reversed(found)]
    return [
        Column(table.name, column, choose_unit(table, column, unit, partner_unit))
        for (table, column), partner_unit in zip(found, partner_units, strict=True)
    ]


def _complete_pairs(source: Source, columns: list[Column], where: Mapping[str, str]) -> Records:
    series = source.series.without(~source.series.has_value, "without values")
    for position, reason in enumerate(("without a forecast", "without an actual")):
        series = series.without(np.isnan(series.values[:, position]), reason)
    if not len(series.rows):
        raise InputError(
            f"No time has both a forecast ({columns[0].file}) and an actual ({columns[1].file})."
        )
    filters = [f"Only rows where {quoted(column)} is {quoted(value)}." for column, value in where.items()]
    return Records(
        forecast_mw=series.values[:, 0].copy(),
        actual_mw=series.values[:, 1].copy(),
        times=series.seconds.astype("datetime64[s]") if source.times else None,
        in_utc=series.in_utc,
        time_step=dt.timedelta(seconds=source.step_s) if source.step_s else None,
        forecast_column=columns[0],
        actual_column=columns[1],
        skips=series.skips,
        notes=(*filters, *source.notes, *_doubts(series)),
    )


def _doubts(series: Series) -> list[str]:
    """Signs that the columns are not what they seem."""
    doubts = []
    forecast_mw, actual_mw = np.abs(series.values).mean(axis=0)
    if max(forecast_mw, actual_mw) > _SUSPECT_RATIO * min(forecast_mw, actual_mw):
        doubts.append(
            f"Check the columns and units: forecasts average {forecast_mw:.4g} MW, "
            f"but actuals {actual_mw:.4g} MW."
        )
    if (lowest_mw := series.values.min()) < -_SUSPECT_NEGATIVE_SHARE * series.values.max():
        doubts.append(f"Check the value of {lowest_mw:g} MW: it is far below what a farm at rest draws.")
    return doubts
