"""One file of wind records, read as far as MW at known times, with what was understood on the way."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded, listed
from dispatch.reading.clock import other_step_s, shown_step, starts_of, time_step_s, zones_of
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.time_columns import names_issue
from dispatch.reading.times import Times, read_times
from dispatch.reading.units import Unit
from dispatch.reading.zones import USUAL_ZONES, chosen_zone, find_zone
from dispatch.wind.records.columns import Role, choose_columns
from dispatch.wind.records.runs import one_run
from dispatch.wind.records.series import Series, in_utc, one_for_each_time, read_series
from dispatch.wind.records.time_choices import TimeChoices, with_chosen_zone


@dataclass(frozen=True, eq=False)
class Source:
    columns: tuple[str, ...]
    times: Times | None
    series: Series
    step_s: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    choices: TimeChoices

    @property
    def table(self) -> Table:
        return self.series.table

    @property
    def names_its_zone(self) -> bool:
        return self.series.in_utc or (
            self.times is not None and find_zone(self.times.stamps.zone) is not None
        )

    def noting(self, note: str, series: Series) -> "Source":
        return replace(self, series=series, notes=(*self.notes, note))


def read_source(table: Table, chosen: Mapping[Role, str | None], choices: TimeChoices) -> Source:
    """Read a column for each role in `chosen`: both from a lone file, or one from each of two."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no records.")
    times, warnings = read_times(table, choices.date_order, choices.columns, choices.zone), list[str]()
    if times:
        times, warnings = with_chosen_zone(table, times, choices)
    columns = choose_columns(table, chosen, times)
    series, run_notes = read_series(table, columns, times), list[str]()
    if times:
        series, run_notes = one_run(series, times, columns, choices.run)
    series = one_for_each_time(series, columns, times)
    if not series.has_value.any():
        raise InputError(
            f"{table.name} has no record with a time and a value in column {quoted(columns[0])}."
        )
    step_s = time_step_s(series.seconds) if times else None
    notes = (*_time_notes(series, times, step_s), *run_notes)
    if times and not choices.columns and names_issue(times.columns[0]) and len(times.columns) == 1:
        warnings.append(
            f"The only times in {table.name}, {quoted(times.columns[0])}, seem to say when each row was "
            "issued, not which time it is about. If they are right, name that column as the time."
        )
    return Source(tuple(columns), times, series, step_s, notes, tuple(warnings), choices)


def _time_notes(series: Series, times: Times | None, step_s: float | None) -> tuple[str, ...]:
    name = series.table.name
    if times is None:
        return (f"{name} has no dates, so its rows are taken in order.",)
    reading = ""
    if orders := times.stamps.date_orders:
        reading = f", {DATE_ORDERS[orders[0]]}" + (" (assumed; no pair depends on it)" if orders[1:] else "")
    unused = [column for column in (*times.issued, *times.rivals) if column not in times.columns]
    reading += f" (not {listed(unused)})" * bool(unused)
    notes = [f"Time: {' and '.join(map(quoted, times.columns))} in {name}{reading}."]
    if series.second_pass.any():
        notes.append(f"The clock goes back at {series.place(series.second_pass)}. Both passes are kept.")
    if (repeats := series.repeats).any():
        notes.append(
            f"Rows kept though they repeat a time: {repeats.sum():,} (first at {series.place(repeats)})."
        )
    if step_s and (other_s := other_step_s(series.seconds, step_s)):
        notes.append(
            f"{name} also has a stretch at a step of {shown_step(other_s)}. Each record counts once."
        )
    return tuple(notes)


def in_mw(source: Source, units: list[Unit]) -> Source:
    for column, unit in zip(source.columns, units, strict=True):
        if unit.is_energy and (source.step_s is None or other_step_s(source.series.seconds, source.step_s)):
            raise InputError(
                f"{source.table.name}, column {quoted(column)}: {unit.name} can be converted to MW only "
                "if the rows have times at one steady step."
            )
    factors = np.array([unit.factor_to_mw(source.step_s or 1) for unit in units])
    return replace(source, series=replace(source.series, values=source.series.values * factors))


def on_utc(source: Source) -> Source:
    """By the zone that the file's times keep or, if they name none, by the one that the user gave."""
    if source.times is None or source.series.in_utc:
        return source
    name, label, series = source.table.name, source.times.stamps.zone, source.series
    chosen, option = source.choices.zone, source.choices.zone_option
    zone = _zone_of(source)
    if zone is None:
        raise ChoiceNeeded(
            f"The two files may keep different clocks, and {name} does not name its time zone.",
            option,
            USUAL_ZONES,
        )
    if chosen and not find_zone(label):
        note = f"The times in {name} are taken as {chosen}"
        series, is_fixed_for_it = in_utc(series, chosen, zone, option), zone != chosen_zone(chosen, option)
    else:
        note = f"{name} gives its time zone as {'UTC' if label == 'Z' else label}"
        series, is_fixed_for_it = in_utc(series, label, zone, None), zone != find_zone(label)
    if is_fixed_for_it:
        note += f", taken as {zone} all year, since it shows no clock change"
    return source.noting(f"{note}.", series)


def _zone_of(source: Source) -> dt.tzinfo | None:
    assert source.times
    return zones_of(
        source.times.stamps, source.series.seconds, source.choices.zone, source.choices.zone_option
    )[0]


def ready_to_join(source: Source) -> Source:
    """Refuse times that cannot be matched with another file's."""
    name = source.table.name
    if source.times is None:
        raise InputError(
            f"{name} has no column of dates and times, so it cannot be joined to the other file."
        )
    if len(orders := source.times.stamps.date_orders) > 1:
        readings = " or ".join(DATE_ORDERS[order] for order in orders)
        raise ChoiceNeeded(f"The dates in {name} could be {readings}.", "date_order", orders)
    return at_starts(source)


def at_starts(source: Source) -> Source:
    if not (source.times and source.times.mark_ends and source.step_s):
        return source
    series = source.series
    zone = dt.UTC if series.in_utc else _zone_of(source) or dt.UTC
    seconds, second_pass = starts_of(series.seconds, series.second_pass, source.step_s, zone)
    series = replace(series, seconds=seconds, second_pass=second_pass).in_time_order()
    return source.noting(
        f"The times in {source.table.name} are the ends of intervals, and were moved to their starts.", series
    )
