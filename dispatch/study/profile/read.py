"""From a profile's file to its days, checked against the study that it belongs to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.grid.model import Grid
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.study.file.schema import DayEntry
from dispatch.study.model import Study
from dispatch.study.profile.columns import DEMAND_COLUMN, Column, Subject, identify
from dispatch.study.profile.days import Demand, Series, TabledProfile
from dispatch.study.profile.steps import find_times, read_steps

_ROUNDING = 1e-9


def read_profile(table: Table, entry: DayEntry, study: Study, plant_names: Sequence[str]) -> TabledProfile:
    """`plant_names` include those out of service, whose columns are passed over."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows.")
    times = find_times(table, entry.date_order)
    steps, rows = read_steps(table, times, entry.timezone)
    names = {
        Subject.FARM: [farm.name for farm in study.farms],
        Subject.PLANT: list(plant_names),
        Subject.STORE: [store.name for store in study.storage],
    }
    headings = [heading for heading in table.columns if heading not in times.columns]
    columns = identify(table, headings, names, entry.columns)
    written_mw = {column: column.read_mw(table, steps.step_s) for column in columns}
    _check_offers(table, written_mw, study)
    values_mw = {column: mw[rows] for column, mw in written_mw.items()}

    def series(subject: Subject, usual_mw: Mapping[str, float]) -> Series:
        given = {c.name: mw for c, mw in values_mw.items() if c.subject is subject and c.name in usual_mw}
        positions = np.array([list(usual_mw).index(name) for name in given], np.int64)
        columns_mw = np.reshape(list(given.values()), (len(given), len(rows))).T
        return Series(np.array(list(usual_mw.values()), float), positions, columns_mw)

    return TabledProfile(
        table.name,
        steps,
        _demand(table, {c: mw for c, mw in values_mw.items() if c.subject not in names}, study.grid),
        series(Subject.FARM, {farm.name: farm.offer_mw for farm in study.farms}),
        series(Subject.PLANT, {plant.name: np.inf for plant in study.plants}),
        series(Subject.STORE, {store.name: store.inflow_mw for store in study.storage}),
        entry.date,
    )


def _check_offers(table: Table, values_mw: Mapping[Column, Floats], study: Study) -> None:
    capacities_mw = {farm.name: farm.capacity_mw for farm in study.farms}
    for column, offers_mw in values_mw.items():
        if column.subject is Subject.FARM:
            capacity_mw = capacities_mw[column.name]
            for row in np.flatnonzero(offers_mw > capacity_mw * (1 + _ROUNDING)).tolist():
                raise InputError(
                    f"{table.place(row, column.heading)}: the offer, {offers_mw[row]:g} MW, is above the "
                    f"farm's capacity_mw, {capacity_mw:g} MW."
                )


def _demand(table: Table, values_mw: Mapping[Column, Floats], grid: Grid) -> Demand:
    """Each column is spread over its buses as the grid's loads are, P and Q alike."""
    if not values_mw:
        raise InputError(
            f"{table.name} gives no demand. Add a column {DEMAND_COLUMN}, or one for each area or bus, like "
            '"area 1" or "bus 12".'
        )
    columns, load_mva = list(values_mw), replace(grid, load_scale=1.0).load_mva
    column_of_bus, mva_per_mw = np.full(len(load_mva), -1), np.zeros_like(load_mva)
    for k, column in enumerate(columns):
        place = f"{table.name}, column {quoted(column.heading)}"
        buses = _buses_of(column, grid, place)
        if (other := column_of_bus[buses].max()) >= 0:
            cause = f"column {quoted(columns[other].heading)} holds this demand too"
            raise InputError(f"{place}: {cause}. Give it in total, by area or by bus, but only once.")
        total_mw = load_mva[buses].real.sum()
        if total_mw <= 0 and column.subject is not Subject.BUS:
            raise InputError(f"{place}: the grid has no load there to spread it over. Give it by bus.")
        column_of_bus[buses], mva_per_mw[buses] = k, load_mva[buses] / total_mw if total_mw else 1
    fixed_mva = np.where(column_of_bus < 0, grid.load_mva, 0)
    return Demand(
        np.column_stack(list(values_mw.values())), column_of_bus, grid.load_scale * mva_per_mw, fixed_mva
    )


def _buses_of(column: Column, grid: Grid, place: str) -> list[int]:
    if column.subject is Subject.TOTAL:
        return list(range(len(grid.network.buses.number)))
    try:
        if column.subject is Subject.AREA:
            raise KeyError(column.name)
        return [grid.bus_position(int(column.name))]
    except KeyError:
        raise InputError(f"{place}: the grid has no {column.subject} {column.name} in service.") from None
