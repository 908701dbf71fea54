"""A profile's figures in MW: step by step, and the days on which one is missing or wrong."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.errors import InputError
from dispatch.reading.cells import is_missing, text_of
from dispatch.reading.clock import shown, time_step_s
from dispatch.reading.numbers import quoted
from dispatch.reading.stamps import HOUR_S
from dispatch.reading.table import Table
from dispatch.reading.units import Unit, units_in_titles
from dispatch.study.profile.columns import Column
from dispatch.study.profile.layout import NO_ROW, Layout
from dispatch.study.profile.sizes import Cause, Sizes
from dispatch.study.profile.steps import Timeline


@dataclass(frozen=True, eq=False)
class Cells:
    """The numbers that one column has at each time, as written."""

    rows: Ints
    """Labels by the table's rows, as in `Layout.rows_by_label`."""
    numbers: Floats
    """By the table's rows. NaN where there is none."""

    def at(self, rows: Ints) -> Floats:
        """Labels by `rows`."""
        own_rows = self.rows[:, rows]
        return np.where(own_rows == NO_ROW, np.nan, self.numbers[own_rows])

    def has_figure(self, rows: Ints) -> Flags:
        return np.isfinite(self.at(rows)).sum(axis=0) > 0


def read_cells(table: Table, layout: Layout, columns: Sequence[Column]) -> dict[Column, Cells]:
    """Footers are not read, so they may hold anything."""
    is_record = np.zeros(len(table), bool)
    for rows in layout.rows_by_label.values():
        is_record[rows[layout.rows][rows[layout.rows] != NO_ROW]] = True
    records = table if is_record.all() else table.select(is_record)
    numbers = {column.heading: np.full(len(table), np.nan) for column in columns}
    for heading, values in numbers.items():
        values[is_record] = records.numbers(heading, words_are_missing=True)
    return {
        column: Cells(np.array([layout.rows_by_label[k] for k in column.labels]), numbers[column.heading])
        for column in columns
    }


def coarser_step_s(written_s: Floats, has_figure: Flags) -> float | None:
    """The step of a column that fills only the rows on the hour or half hour, among finer ones."""
    if has_figure.all() or np.count_nonzero(has_figure) < 3:
        return None
    step_s = time_step_s(written_s[has_figure])
    if step_s is None or step_s > HOUR_S or step_s == time_step_s(written_s):
        return None
    return None if (written_s[has_figure] % step_s).any() else step_s


@dataclass
class Figures:
    """Reads one column after another, and gathers what is wrong or doubtful in them."""

    table: Table
    timeline: Timeline
    mark_ends: bool
    chosen_unit: str | None
    """For the columns that state none."""
    sizes: Sizes
    units: dict[Column, Unit] = field(default_factory=dict)
    faults: dict[dt.date, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def read_mw(self, cells: Mapping[Column, Cells], gives_all_demand: bool) -> dict[Column, Floats]:
        """By step. `gives_all_demand` if no bus keeps the demand that it has in the grid."""
        values_mw = {column: self._in_mw(column, cells[column]) for column in cells}
        self.doubts += self.sizes.mend_signs(values_mw, gives_all_demand)
        for column, mw in values_mw.items():
            for is_faulty, cause in self.sizes.out_of_range(column, mw):
                self._block(column, cells[column], mw, is_faulty, cause)
        return values_mw

    def _in_mw(self, column: Column, cells: Cells) -> Floats:
        timeline = self.timeline
        values, step_s = cells.at(timeline.rows), timeline.step_s
        if own_step_s := coarser_step_s(timeline.written_s, cells.has_figure(timeline.rows)):
            values, step_s = self._held(values, own_step_s), np.maximum(step_s, own_step_s)
        total = values.sum(axis=0)
        for on, step in timeline.first_of_each_day(np.isnan(total)).items():
            if on not in self.faults:
                self.faults[on] = self._missing(column, cells, int(np.isnan(values[:, step]).argmax()), step)
        unit = self.units[column] = self.sizes.unit(self.table, column, total, step_s, self.chosen_unit)
        titled = [
            name for name in units_in_titles(self.table) if np.any(Unit(name).factor_to_mw(step_s) != 1)
        ]
        if unit.assumed and titled:
            self.doubts.append(
                f"a title names {min(titled)}, but {column.shown} is taken as MW, by its size."
            )
        return total * unit.factor_to_mw(step_s)

    def _held(self, values: Floats, own_step_s: float) -> Floats:
        """Each figure, through all the finer steps that it covers."""
        elapsed_s, written_s = self.timeline.elapsed_s, self.timeline.written_s
        wanted_s = elapsed_s + (-written_s % own_step_s if self.mark_ends else -(written_s % own_step_s))
        source = np.minimum(np.searchsorted(elapsed_s, wanted_s), len(elapsed_s) - 1)
        return np.where(elapsed_s[source] == wanted_s, values[:, source], np.nan)

    def _missing(self, column: Column, cells: Cells, label: int, step: int) -> str:
        table, first_row = self.table, self.timeline.rows[step]
        if (row := cells.rows[label, first_row]) == NO_ROW:
            time = shown(self.timeline.written_s[step])
            cause = f"{quoted(column.labels[label])} has no row for {time}. Fill the gap."
            return f"{table.place(first_row)}: {cause}"
        text = text_of(table.cells[row, table.columns.index(column.heading)])
        cause = (
            "the value is missing. Give every step one."
            if is_missing(text)
            else f"{quoted(text)} is not a number."
        )
        return f"{table.place(row, column.heading)}: {cause}"

    def _block(self, column: Column, cells: Cells, mw: Floats, is_faulty: Flags, cause: Cause) -> None:
        """On most days, such a figure means that the column is misread, and then the rest are wrong too."""
        steps = self.timeline.first_of_each_day(is_faulty)
        for on, step in steps.items():
            row = cells.rows[0, self.timeline.rows[step]]
            fault = f"{self.table.place(row, column.heading)}: {cause(mw[step])}"
            if 2 * len(steps) > len(self.timeline.days):
                raise InputError(fault)
            self.faults.setdefault(on, fault)
