"""A new forecast for a day: a table like the profile, which may give any part of it."""

from dataclasses import replace

import numpy as np

from dispatch.arrays import Complexes, Floats
from dispatch.errors import InputError
from dispatch.reading.cells import is_missing, text_of
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.numbers import quoted
from dispatch.reading.regions import filter_rows
from dispatch.reading.table import Table, read_table
from dispatch.reading.units import known_unit
from dispatch.study.day import Day
from dispatch.study.day_table import DayTable, choices_of, on_day, with_times, without_options
from dispatch.study.file.schema import DayEntry
from dispatch.study.model import Study
from dispatch.study.profile.columns import DEMAND_COLUMN, Column, Subject
from dispatch.study.profile.days import TabledProfile
from dispatch.study.profile.figures import Cells, read_cells
from dispatch.study.profile.layout import NO_ROW, find_layout
from dispatch.study.profile.read import find_columns, spread_demand
from dispatch.study.profile.sizes import Sizes

_ROUNDING = 1e-9


def read_forecast(study: Study, day: Day, name: str, content: bytes) -> Day:
    """The day with the file's figures. Whatever the file lacks stays as it was."""
    choices = choices_of(study)
    with without_options():
        try:
            return _forecast(study, day, read_table(name, content), choices)
        except ChoiceNeeded:  # the file's own evidence comes before the profile's habits
            table = read_table(name, content, sheet=choices.sheet, decimal=choices.decimal)
            return _forecast(study, day, table, choices)


def _forecast(study: Study, day: Day, table: Table, choices: DayEntry) -> Day:
    table, times = with_times(filter_rows(table.without_trimmings(), choices.where), day, choices)
    layout = find_layout(table, times, [heading for heading, meant in choices.columns.items() if not meant])
    rows = on_day(table, times, day, choices.timezone, layout.rows)
    names = {
        Subject.FARM: [farm.name for farm in study.farms],
        Subject.PLANT: [plant.name for plant in study.plants],
        Subject.STORE: [store.name for store in study.storage],
        Subject.RESERVE: [product.name for product in study.reserves],
    }
    known = names | {Subject.PLANT: [*names[Subject.PLANT], *_plants_out_of_service(study)]}
    columns = find_columns(table, times, layout, choices, known, study.grid)
    sizes, values_mw = Sizes.of(study), {}
    for column, cells in read_cells(table, layout, columns).items():
        values = _without_gaps(table, column, cells, rows)
        unit = sizes.unit(table, column, values, rows.row_s, _profiles_unit(study, column))
        values_mw[column] = values * unit.factor_to_mw(rows.row_s)
    values_mw = {column: mw for column, mw in values_mw.items() if not np.isnan(mw).all()}
    if not values_mw:
        raise InputError(
            f"{table.name} gives no figure for {day.date}. Add a column {DEMAND_COLUMN}, or one with the "
            "name of a farm, a plant or a store."
        )
    sizes.mend_signs(values_mw, gives_all_demand=False)
    sizes.check(rows.table, values_mw)

    def updated(subject: Subject, before_mw: Floats, unlimited_mw: Floats | None = None) -> Floats:
        after_mw = before_mw.copy()
        for column, mw in values_mw.items():
            if column.subject is subject and column.name in names[subject]:
                k = names[subject].index(column.name)
                usual_mw = before_mw[:, k]
                if unlimited_mw is not None:
                    usual_mw = np.minimum(usual_mw, unlimited_mw[k])
                means_mw = _by_step(rows, mw, usual_mw)
                after_mw[:, k] = np.where(np.isnan(means_mw), before_mw[:, k], means_mw)
        return after_mw

    maxima_mw = np.array([plant.p_max_mw for plant in study.plants])
    return replace(
        day,
        load_mva=_load_mva(study, day, rows, {c: mw for c, mw in values_mw.items() if c.subject.is_demand}),
        offers_mw=updated(Subject.FARM, day.offers_mw),
        available_mw=updated(Subject.PLANT, day.available_mw, maxima_mw),
        inflow_mw=updated(Subject.STORE, day.inflow_mw),
        reserve_mw=updated(Subject.RESERVE, day.reserve_mw),
    )


def _plants_out_of_service(study: Study) -> list[str]:
    """Those that the profile has a column for."""
    columns = study.profile.columns if isinstance(study.profile, TabledProfile) else ()
    in_service = {plant.name for plant in study.plants}
    return [c.name for c in columns if c.subject is Subject.PLANT and c.name not in in_service]


def _profiles_unit(study: Study, column: Column) -> str | None:
    """The unit that was chosen for the profile, if that has this column too."""
    profile = study.whole.profile
    if isinstance(profile, TabledProfile) and column in profile.columns:
        return known_unit(profile.choices.unit, "unit")
    return None


def _without_gaps(table: Table, column: Column, cells: Cells, rows: DayTable) -> Floats:
    """Its figures as written. NaN for the empty cells at either end."""
    by_label = cells.at(rows.rows)
    is_given = cells.has_figure(rows.rows)
    is_inside = np.logical_or.accumulate(is_given) & np.logical_or.accumulate(is_given[::-1])[::-1]
    for label, k in np.argwhere(np.isnan(by_label)).tolist():
        row = cells.rows[label, rows.rows[k]]
        text = "" if row == NO_ROW else text_of(table.cells[row, table.columns.index(column.heading)])
        if not is_missing(text):
            raise InputError(f"{table.place(row, column.heading)}: {quoted(text)} is not a number.")
        if is_inside[k] and row == NO_ROW:
            raise InputError(
                f"{rows.table.place(k)}: {quoted(column.labels[label])} has no row for this time."
            )
        if is_inside[k]:
            raise InputError(
                f"{table.place(row, column.heading)}: the value is missing. Give every step one."
            )
    return by_label.sum(axis=0)


def _by_step(rows: DayTable, values_mw: Floats, before_mw: Floats) -> Floats:
    """Each step's mean, with `before_mw` for any part of it that has no figure. NaN if all of it has none."""
    is_given = ~np.isnan(values_mw)
    shares = rows.shares[:, is_given]
    covered = shares.sum(axis=1)
    rest_mw = np.where(covered < 1 - _ROUNDING, (1 - covered) * before_mw, 0.0)
    return np.where(covered > 0, shares @ values_mw[is_given] + rest_mw, np.nan)


def _load_mva(study: Study, day: Day, rows: DayTable, demands_mw: dict[Column, Floats]) -> Complexes:
    """A total keeps the day's own division among its areas and buses."""
    load_mva = day.load_mva.astype(complex)
    if not demands_mw:
        return load_mva
    spread = spread_demand(rows.table, list(demands_mw), study.grid)
    for k, values_mw in enumerate(demands_mw.values()):
        buses = np.flatnonzero(spread.column == k)
        scale = spread.per_mw[buses].real.sum()  # the grid's load_scale
        before_mw = load_mva[:, buses].real.sum(axis=1)
        after_mw = _by_step(rows, scale * values_mw, before_mw)
        for step in np.flatnonzero(np.abs(after_mw - before_mw) > _ROUNDING * np.abs(before_mw)):
            if before_mw[step] > 0:
                load_mva[step, buses] *= after_mw[step] / before_mw[step]
            else:
                load_mva[step, buses] = spread.per_mw[buses] * after_mw[step] / scale
    return load_mva
