"""One file of wind records, read as far as MW at known times, with what was understood on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.times import Times, read_times
from dispatch.reading.zones import USUAL_ZONES, chosen_zone, find_zone
from dispatch.wind.records.clock import other_step_s, shown_step, time_step_s
from dispatch.wind.records.columns import Role, check_both_roles, choose_column, number_columns
from dispatch.wind.records.series import Series, in_utc, read_series
from dispatch.wind.records.units import Unit


@dataclass(frozen=True, eq=False)
class Source:
    columns: tuple[str, ...]
    times: Times | None
    series: Series
    step_s: float | None
    notes: tuple[str, ...]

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


def read_source(table: Table, chosen: Mapping[Role, str | None], date_order: str | None) -> Source:
    """Read a column for each role in `chosen`: both from a lone file, or one from each of two."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no records.")
    times = read_times(table, date_order)
    numeric = number_columns(table, times.columns if times else ())
    alone = len(chosen) == 1
    if not alone and None in chosen.values():
        check_both_roles(table, numeric)
    columns: list[str] = []
    for role, name in chosen.items():
        taken = [] if name else [*columns, *chosen.values()]
        columns.append(choose_column(table, [c for c in numeric if c not in taken], role, name, alone))
    if len(set(columns)) < len(columns):
        raise InputError(
            f"{table.name}: column {quoted(columns[0])} cannot be both the forecast and the actual."
        )
    series = read_series(table, columns, times)
    if not series.has_value.any():
        raise InputError(
            f"{table.name} has no record with a time and a value in column {quoted(columns[0])}."
        )
    step_s = time_step_s(series.seconds) if times else None
    return Source(tuple(columns), times, series, step_s, _time_notes(series, times, step_s))


def _time_notes(series: Series, times: Times | None, step_s: float | None) -> tuple[str, ...]:
    name = series.table.name
    if times is None:
        return (f"{name} has no dates, so its rows are taken in order.",)
    reading = ""
    if orders := times.stamps.date_orders:
        reading = f", {DATE_ORDERS[orders[0]]}" + (" (assumed; no pair depends on it)" if orders[1:] else "")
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
    factors = [unit.factor_to_mw(source.step_s or 1) for unit in units]
    return replace(source, series=replace(source.series, values=source.series.values * factors))


def on_utc(source: Source, zone_name: str | None, option: str) -> Source:
    """By the zone that the file names or, if it names none, by the one that the user gave with `option`."""
    if source.times is None or source.series.in_utc:
        return source
    name, label = source.table.name, source.times.stamps.zone
    if zone := find_zone(label):
        series = in_utc(source.series, label, zone, None)
        return source.noting(f"{name} gives its time zone as {'UTC' if label == 'Z' else label}.", series)
    if zone_name is None:
        raise ChoiceNeeded(
            f"The two files may keep different clocks, and {name} does not name its time zone.",
            option,
            USUAL_ZONES,
        )
    series = in_utc(source.series, zone_name, chosen_zone(zone_name, option), option)
    return source.noting(f"The times in {name} are taken as {zone_name}.", series)


def ready_to_join(source: Source) -> Source:
    """Refuse times that cannot be matched with another file's, and make each the start of its interval."""
    name = source.table.name
    if source.times is None:
        raise InputError(
            f"{name} has no column of dates and times, so it cannot be joined to the other file."
        )
    if len(orders := source.times.stamps.date_orders) > 1:
        readings = " or ".join(DATE_ORDERS[order] for order in orders)
        raise ChoiceNeeded(f"The dates in {name} could be {readings}.", "date_order", orders)
    if not (source.times.mark_ends and source.step_s):
        return source
    series = replace(source.series, seconds=source.series.seconds - source.step_s)
    return source.noting(
        f"The times in {name} are the ends of intervals, and were moved to their starts.", series
    )
