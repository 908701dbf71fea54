"""Pairs of forecast and actual output from operators' own files, and an account of how they were read."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.clock import shown, shown_step
from dispatch.reading.code_pages import ENCODINGS
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.numbers import quoted
from dispatch.reading.regions import check_filters, filter_rows
from dispatch.reading.table import Table, read_table
from dispatch.reading.units import Unit, assumed_unit, known_unit, stated_unit, units_in_titles
from dispatch.reading.zones import is_fixed
from dispatch.wind.records.columns import Role, split_by_role
from dispatch.wind.records.doubts import doubts
from dispatch.wind.records.pairing import UNMATCHED, join
from dispatch.wind.records.runs import LATEST
from dispatch.wind.records.series import COPIES, Series, Skip
from dispatch.wind.records.source import Source, at_starts, in_mw, on_utc, read_source
from dispatch.wind.records.time_choices import TimeChoices, names_no_zone

__all__ = ["ChoiceNeeded", "Column", "Records", "read_records"]

WARNING = "Warning: "
_FEW_ROWS = 5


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
    warnings: tuple[str, ...]
    """Signs of a misreading, and choices that go against the file. They belong beside every result."""
    has_end_times: bool = False
    """Whether they come from a lone file that gives the end of each interval. `times` are the starts."""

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
            *(f"{WARNING}{warning}" for warning in self.warnings),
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
    time: str | None = None,
    run: str | None = None,
    encoding: str | None = None,
    forecast_unit: str | None = None,
    actual_unit: str | None = None,
) -> Records:
    """Read one file, or a file of forecasts and a file of actuals, each given by its name and content.

    No option is needed unless the files are ambiguous. `ChoiceNeeded` then names one, with its candidates;
    those of `where` read `COLUMN=VALUE`. The options also overrule what the reader would decide.
    """
    if len(files) not in (1, 2):
        raise InputError(
            f"Wind records come in one file, or in two (forecasts, then actuals), not {len(files)}."
        )
    if date_order is not None and date_order not in DATE_ORDERS:
        raise ChoiceNeeded(f"{quoted(date_order)} is not an order of dates.", "date_order", DATE_ORDERS)
    tables = [read_table(*file, (), sheet, decimal, encoding, needs_header=False) for file in files]
    check_filters(tables, where)
    tables = [filter_rows(table, where) for table in tables]
    if len(tables) == 1:
        tables = split_by_role(tables[0])
    chosen = {Role.FORECAST: forecast, Role.ACTUAL: actual}
    zones = {Role.FORECAST: forecast_timezone, Role.ACTUAL: actual_timezone}
    if len(files) == 1:
        zones = {role: zones[role] or zones[role.other] for role in Role}
    choices = []
    for role, time_columns in zip(Role, _time_columns(tables, time), strict=False):
        zone_role = Role.ACTUAL if len(tables) == 1 and actual_timezone else role
        own_run = run if role is Role.FORECAST else run and LATEST  # actuals may have been revised
        choices.append(
            TimeChoices(time_columns, date_order, zones[zone_role], f"{zone_role}_timezone", own_run)
        )
    is_one_zone = len(files) == 2 and forecast_timezone and forecast_timezone == actual_timezone
    if is_one_zone and any(map(names_no_zone, tables, choices)):
        choices = [replace(each, is_zone_the_others=True) for each in choices]
    sources = [
        read_source(table, chosen if len(tables) == 1 else {role: chosen[role]}, own)
        for table, role, own in zip(tables, Role, choices, strict=False)
    ]
    own_units = [known_unit(forecast_unit, "forecast_unit"), known_unit(actual_unit, "actual_unit")]
    columns, unit_warnings = _columns(sources, known_unit(unit, "unit"), own_units)
    if len(sources) == 1:
        source = at_starts(in_mw(sources[0], [column.unit for column in columns]))
        if source.choices.zone or (source.times and is_fixed(source.times.stamps.zone)):
            source = on_utc(source)
    else:
        source = join(*(in_mw(s, [column.unit]) for s, column in zip(sources, columns, strict=True)))
    notes = [f"Only rows where {quoted(column)} is {quoted(value)}." for column, value in where.items()]
    notes += dict.fromkeys(_encoding_note(table, encoding) for table in tables if table.code_page)
    source = replace(source, notes=(*notes, *source.notes), warnings=(*source.warnings, *unit_warnings))
    has_end_times = len(sources) == 1 and bool(source.times and source.times.mark_ends and source.step_s)
    return replace(_complete_pairs(source, columns), has_end_times=has_end_times)


def _time_columns(tables: list[Table], time: str | None) -> list[tuple[str, ...]]:
    """For each table, those of the named columns that it has. Commas part several names."""
    if time is None:
        return [()] * len(tables)
    names = [time] if any(table.named(time) for table in tables) else time.split(",")
    for name in names:
        if not any(table.named(name) for table in tables):
            problem = f"There is no column {quoted(name.strip())} in {' or '.join(t.name for t in tables)}."
            timed = [c for table in tables for c in table.columns if table.kind(c) is Kind.TIME]
            raise ChoiceNeeded(problem, "time", dict.fromkeys(timed or tables[0].columns))
    return [tuple(column for name in names for column in table.named(name)) for table in tables]


def _encoding_note(table: Table, chosen: str | None) -> str:
    script = f" ({ENCODINGS[table.code_page]})" if table.code_page in ENCODINGS else ""
    reason = "as chosen" if chosen else "a guess from its words"
    return f"Encoding: {table.code_page}{script} in {table.name}, {reason}."


def _columns(
    sources: list[Source], unit: str | None, own_units: list[str | None]
) -> tuple[list[Column], list[str]]:
    """With a warning for each stated unit that is overruled. `unit` is for a column without one, if any."""
    found = [(source.table, column) for source in sources for column in source.columns]
    stated = [stated_unit(table, column) for table, column in found]
    chosen = [
        own or (unit if all(stated) or not says else None)
        for own, says in zip(own_units, stated, strict=True)
    ]
    columns = []
    for (table, column), own, says, partner_says in zip(found, chosen, stated, reversed(stated), strict=True):
        nearby = units_in_titles(table) | {partner_says or "MW"}
        name = own or says
        columns.append(
            Column(table.name, column, Unit(name) if name else assumed_unit(table, column, nearby))
        )
    return columns, [
        f"{column.file}, column {quoted(column.name)}, says {says}, "
        f"but is read as {column.unit.name}, as chosen."
        for column, says in zip(columns, stated, strict=True)
        if says and says != column.unit.name
    ]


def _complete_pairs(source: Source, columns: list[Column]) -> Records:
    series = source.series.without(~source.series.has_value, "without values")
    for position, reason in enumerate(("without a forecast", "without an actual")):
        series = series.without(np.isnan(series.values[:, position]), reason)
    if not len(series.rows):
        raise InputError(
            f"No time has both a forecast ({columns[0].file}) and an actual ({columns[1].file})."
        )
    return Records(
        forecast_mw=series.values[:, 0].copy(),
        actual_mw=series.values[:, 1].copy(),
        times=series.seconds.astype("datetime64[s]") if source.times else None,
        in_utc=series.in_utc,
        time_step=dt.timedelta(seconds=source.step_s) if source.step_s else None,
        forecast_column=columns[0],
        actual_column=columns[1],
        skips=series.skips,
        notes=source.notes,
        warnings=(*_few_rows(series), *doubts(series, source.step_s), *source.warnings),
    )


def _few_rows(series: Series) -> list[str]:
    """One file may well run on for longer than the other, so that alone is no sign."""
    unmatched = [sum(skip.count for skip in series.skips if skip.reason == reason) for reason in UNMATCHED]
    lost = [skip for skip in series.skips if skip.reason not in UNMATCHED and skip.reason != COPIES]
    used, count = len(series.rows), sum(skip.count for skip in lost) + min(unmatched)
    if count <= max(used, _FEW_ROWS):
        return []
    chief = max(series.skips, key=lambda skip: skip.count)
    return [
        f"Only {used:,} of {used + count:,} rows gave a pair. {chief.count:,} were skipped {chief.reason}, "
        f"first at {chief.first}. Check that the rest stand for them all."
    ]
