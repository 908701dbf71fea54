"""A plan of record: a day's outputs as they were issued, or as they have been metered so far."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import listed
from dispatch.reading.clock import shown_step
from dispatch.reading.numbers import quoted
from dispatch.reading.stamps import HOUR_S
from dispatch.reading.table import Table
from dispatch.study.day import Day
from dispatch.study.day_table import (
    DayTable,
    as_clock,
    choices_of,
    on_day,
    other_day,
    with_times,
    without_options,
)
from dispatch.study.model import Study
from dispatch.study.plant_table.schedule import ROUNDING_MW
from dispatch.study.profile.columns import Subject, meanings
from dispatch.study.profile.sizes import Sizes
from dispatch.study.record import forms
from dispatch.study.record.model import Record
from dispatch.study.record.units import Fleet, Unit

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class _Outputs:
    """At the file's own times, oldest first."""

    name: str
    mw: dict[Unit, Floats]
    """NaN for an empty cell."""
    shares: Floats
    """The day's steps by the file's times, as in `DayTable`."""
    place: Callable[[Unit, int], str]
    passed_over: tuple[str, ...] = ()


def read_record(study: Study, day: Day, name: str, content: bytes) -> Record:
    """From our wide or long export, or from a table with a time column and a column for each unit."""
    fleet = Fleet(study)
    with without_options():
        source = forms.Source.of(name, content)
        table = source.table(source.sheet(forms.PLAN_SHEETS))
        if forms.clock_columns(table):
            outputs = _wide(fleet, day, source, table)
        elif long := forms.Long.of(table, fleet):
            outputs = _long(fleet, day, long)
        else:
            outputs = _metered(fleet, day, table)
    return _by_step(fleet, day, outputs)


def _wide(fleet: Fleet, day: Day, source: forms.Source, table: Table) -> _Outputs:
    if forms.holds_changes(table):
        raise InputError(
            f"{table.name} holds only the changes to a plan, not its outputs. "
            "Use the workbook (.xlsx) or the long export."
        )
    table, units = forms.wide_rows(table, fleet)
    fleet.check_has_plants(table.name, units)
    dates = forms.wide_dates(source, table, choices_of(fleet.study).date_order)
    if dates and day.date not in dates:
        raise other_day(source.name, dates[0], dates[0], day)
    steps = {clock: step for step, clock in enumerate(day.clocks)}
    columns = sorted(forms.clock_columns(table), key=lambda c: steps.get(as_clock(c) or "", len(steps)))
    for step, column in enumerate(columns):
        if step >= len(day.clocks) or as_clock(column) != day.clocks[step]:
            expected = f"the step at {day.clocks[step]}" if step < len(day.clocks) else "no further step"
            raise InputError(
                f"{table.name} has a column {quoted(column)} where the day has {expected}. Its steps are "
                f"{shown_step(round(day.step_h * HOUR_S))} long, from {day.clocks[0]} to {day.clocks[-1]}."
            )
    outputs_mw = np.column_stack([table.numbers(column) for column in columns])
    return _Outputs(
        table.name,
        dict(zip(units, outputs_mw, strict=True)),
        np.eye(len(day.times), len(columns)),
        lambda unit, k: table.place(units.index(unit), columns[k]),
    )


def _long(fleet: Fleet, day: Day, long: forms.Long) -> _Outputs:
    times = _on_day(fleet, day, long.times)
    rows = {unit: each[times.rows] for unit, each in long.rows.items()}
    outputs_mw = np.append(long.table.numbers(long.output), np.nan)  # the last stands for a missing row

    def place(unit: Unit, k: int) -> str:
        if rows[unit][k] < 0:
            return f"{long.table.name}, at {times.table.texts(times.time_columns[-1])[k]}"
        return long.table.place(rows[unit][k], long.output)

    return _Outputs(
        long.table.name, {unit: outputs_mw[each] for unit, each in rows.items()}, times.shares, place
    )


def _metered(fleet: Fleet, day: Day, table: Table) -> _Outputs:
    if not any(c.subject is Subject.PLANT for each in table.columns for c in meanings(each, fleet.names)):
        raise InputError(
            f"{table.name} is no plan of a day. It needs a time column and a column of MW for each plant: "
            f"{listed(fleet.names[Subject.PLANT])}. An exported plan will do too."
        )
    times = _on_day(fleet, day, table.without_trimmings())
    table = times.table
    outputs_mw: dict[Unit, Floats] = {}
    headings: dict[Unit, str] = {}
    others = []
    for heading in (heading for heading in table.columns if heading not in times.time_columns):
        place = f"{table.name}, column {quoted(heading)}"
        found = [column for column in meanings(heading, fleet.names) if not column.subject.is_demand]
        if len(found) > 1:
            raise InputError(f"{place}: a {found[0].subject} and a {found[1].subject} have this name.")
        if not found:
            others += [heading] if table.kind(heading) is Kind.NUMBER else []
            continue
        column = found[0]
        unit = Unit(column.subject, fleet.names[column.subject].index(column.name), column.name)
        if headings.setdefault(unit, heading) != heading:
            raise InputError(f"{place}: it gives the same as column {quoted(headings[unit])}. Remove one.")
        outputs = table.numbers(heading)
        written_in = Sizes.of(fleet.study).unit(table, column, outputs, times.row_s)
        outputs_mw[unit] = outputs * written_in.factor_to_mw(times.row_s)
    return _Outputs(
        table.name, outputs_mw, times.shares, lambda unit, k: table.place(k, headings[unit]), tuple(others)
    )


def _on_day(fleet: Fleet, day: Day, table: Table) -> DayTable:
    choices = choices_of(fleet.study)
    times = on_day(*with_times(table, day, choices), day, choices.timezone)
    if times.row_s > max(day.step_h, 1) * HOUR_S:
        raise InputError(
            f"{table.name}: its times are {shown_step(times.row_s)} apart. Give every step a row."
        )
    return times


def _by_step(fleet: Fleet, day: Day, outputs: _Outputs) -> Record:
    fleet.check_has_plants(outputs.name, outputs.mw)
    shares = _whole_steps(fleet, day, outputs)
    means_mw = {
        Subject.PLANT: np.zeros((len(shares), len(fleet.study.plants))),
        Subject.STORE: np.zeros((len(shares), len(fleet.study.storage))),
        Subject.FARM: np.full((len(shares), len(fleet.study.farms)), np.nan),
    }
    idle, rounded = list(fleet.names[Subject.STORE]), []
    for unit, values_mw in outputs.mw.items():
        if unit.kind is not Subject.PLANT and np.isnan(values_mw[shares.any(axis=0)]).all():
            continue
        if unit.kind is Subject.STORE:
            idle.remove(unit.name)
        for step, of_step in enumerate(shares):
            times = np.flatnonzero(of_step)
            mw = float(of_step[times] @ values_mw[times])
            place = outputs.place(unit, times[np.isnan(values_mw[times]).argmax()])
            if len(times) > 1 and not np.isnan(mw):
                place += f", as the mean of the step at {day.clocks[step]}"
            if (whole_mw := _on_or_off_mw(fleet, unit, mw, values_mw[times])) is not None:
                mw = whole_mw
                rounded.append(f"{unit.name} at {day.clocks[step]}")
            means_mw[unit.kind][step, unit.position] = fleet.checked_mw(unit, mw, place)
    remarks = {
        "taken as idle": idle,
        "starting or stopping, so taken as off or at the minimum": rounded,
        "columns passed over": outputs.passed_over,
    }
    said = "; ".join(f"{remark}: {listed(names)}" for remark, names in remarks.items() if names)
    return Record(f"{outputs.name} ({said})" if said else outputs.name, *means_mw.values())


def _whole_steps(fleet: Fleet, day: Day, outputs: _Outputs) -> Floats:
    """The shares of the steps that are over. What follows the plants' last figures is yet to come."""
    plants_mw = np.array([outputs.mw[plant] for plant in fleet.all(Subject.PLANT)])
    is_given = np.count_nonzero(~np.isnan(plants_mw), axis=0) > 0
    is_past = np.logical_or.accumulate(is_given[::-1])[::-1]
    covered = outputs.shares @ is_past
    count = int(np.logical_and.accumulate(covered > 1 - _ROUNDING).sum())
    if not count or covered[count + 1 :].any():
        raise InputError(
            f"{outputs.name} does not cover the step at {day.clocks[count]}. "
            f"Give the outputs from {day.clocks[0]} on, with no gap."
        )
    return outputs.shares[:count]


def _on_or_off_mw(fleet: Fleet, unit: Unit, mean_mw: float, values_mw: Floats) -> float | None:
    """A plant is on or off for a whole step. Where it passes its minimum within one, the nearer is taken."""
    if unit.kind is not Subject.PLANT:
        return None
    least_mw = fleet.study.plants[unit.position].p_min_mw
    if 0 < mean_mw < least_mw - ROUNDING_MW and (values_mw.min() <= 0 or values_mw.max() >= least_mw):
        return least_mw if mean_mw >= least_mw / 2 else 0.0
    return None
