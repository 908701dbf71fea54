"""From a profile's table to its days, checked against the study that it belongs to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.grid.model import Grid
from dispatch.reading.choices import words
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.times import Times
from dispatch.study.file.errors import listing
from dispatch.study.file.schema import DayEntry
from dispatch.study.model import Study
from dispatch.study.profile.columns import DEMAND_COLUMN, Column, Subject, identify
from dispatch.study.profile.days import NO_COLUMN, Spread, TabledProfile
from dispatch.study.profile.steps import find_times, read_steps

_ROUNDING = 1e-9
_FAR_ABOVE_THE_FLEET = 20
_WELL_ABOVE_MAXIMUM = 1.5


def read_profile(
    table: Table, entry: DayEntry, study: Study, plant_names: Sequence[str]
) -> tuple[TabledProfile, list[str]]:
    """The profile, and what is doubtful in it. `plant_names` include those out of service."""
    times = find_times(table, entry.date_order)
    steps, rows = read_steps(table, times, entry.timezone)
    usual_mw = {
        Subject.FARM: {farm.name: farm.offer_mw for farm in study.farms},
        Subject.PLANT: {plant.name: np.inf for plant in study.plants},
        Subject.STORE: {store.name: store.inflow_mw for store in study.storage},
    }
    names = {subject: list(by_name) for subject, by_name in usual_mw.items()} | {
        Subject.PLANT: [*plant_names]
    }
    columns = identify(table, times.columns, names, entry.columns)
    load = spread_demand(table, columns, study.grid)
    values_mw = {column: column.read_mw(table, steps.step_s) for column in columns}
    check_sizes(table, values_mw, study)
    days = TabledProfile.pack(steps, np.column_stack(list(values_mw.values()))[rows])
    offers, available, inflow = (_by_name(columns, subject, usual) for subject, usual in usual_mw.items())
    profile = TabledProfile(
        table.name,
        steps,
        tuple(columns),
        days,
        load,
        offers,
        available,
        inflow,
        entry.date or min(days),
        entry,
    )
    return profile, [f"{table.name}: {doubt}" for doubt in _doubts(times, values_mw, load, study)]


def _by_name(columns: Sequence[Column], subject: Subject, usual_mw: Mapping[str, float]) -> Spread:
    positions = {column.name: k for k, column in enumerate(columns) if column.subject is subject}
    column = np.array([positions.get(name, NO_COLUMN) for name in usual_mw], np.int64)
    return Spread(column, np.where(column == NO_COLUMN, list(usual_mw.values()), 1.0))


def spread_demand(table: Table, columns: Sequence[Column], grid: Grid) -> Spread:
    """Each column is spread over its buses as the grid's loads are, P and Q alike."""
    demands = {k: column for k, column in enumerate(columns) if column.subject.is_demand}
    if not demands:
        raise InputError(
            f"{table.name} gives no demand. Add a column {DEMAND_COLUMN}, or one for each area or bus, like "
            '"area 1" or "bus 12".'
        )
    load_mva = replace(grid, load_scale=1.0).load_mva.astype(complex)
    column_of_bus, per_mw = np.full(len(load_mva), NO_COLUMN), load_mva.copy()
    for k, column in demands.items():
        place = f"{table.name}, column {quoted(column.heading)}"
        buses = _buses_of(column, grid, place)
        if (other := column_of_bus[buses].max()) != NO_COLUMN:
            cause = f"column {quoted(columns[other].heading)} holds this demand too"
            raise InputError(f"{place}: {cause}. Give it in total, by area or by bus, but only once.")
        total_mw = load_mva[buses].real.sum()
        if total_mw <= 0 and column.subject is not Subject.BUS:
            raise InputError(f"{place}: the grid has no load there to spread it over. Give it by bus.")
        column_of_bus[buses], per_mw[buses] = k, load_mva[buses] / total_mw if total_mw else 1
    return Spread(column_of_bus, grid.load_scale * per_mw)


def _buses_of(column: Column, grid: Grid, place: str) -> list[int]:
    numbers = grid.network.buses.number.tolist()
    if column.subject is Subject.TOTAL:
        return list(range(len(numbers)))
    if column.subject is Subject.AREA:
        areas = [grid.origin.areas.get(number, "") for number in numbers]
        if buses := [k for k, area in enumerate(areas) if " ".join(words(area)) == column.name]:
            return buses
        known = f"It has {listing(sorted(set(areas) - {''}))}." if any(areas) else "Its file names none."
        raise InputError(f"{place}: the grid has no such area. {known}")
    try:
        return [grid.bus_position(int(column.name))]
    except KeyError:
        raise InputError(f"{place}: the grid has no bus {column.name} in service.") from None


def check_sizes(table: Table, values_mw: Mapping[Column, Floats], study: Study) -> None:
    capacities_mw = {farm.name: farm.capacity_mw for farm in study.farms}
    fleet_mw = sum(max(plant.p_max_mw, 0) for plant in study.plants) + sum(capacities_mw.values())
    grid_mw = np.abs(replace(study.grid, load_scale=1.0).load_mva.real).sum()
    for column, mw in values_mw.items():
        if column.subject is Subject.FARM:
            most_mw = capacities_mw[column.name] * (1 + _ROUNDING)
            cause = f"the offer, {{:g}} MW, is above the farm's capacity_mw, {most_mw:g} MW."
        elif column.subject.is_demand:
            most_mw = _FAR_ABOVE_THE_FLEET * max(fleet_mw, grid_mw)
            cause = f"{{:g}} MW is far beyond a fleet of {fleet_mw:g} MW. For kW, end the heading in [kW]."
        else:
            continue
        for row in np.flatnonzero(mw > most_mw).tolist():
            raise InputError(f"{table.place(row, column.heading)}: {cause.format(mw[row])}")


def _doubts(times: Times, values_mw: Mapping[Column, Floats], load: Spread, study: Study) -> Iterator[str]:
    if len(orders := times.stamps.date_orders) > 1:
        yield f"its dates are taken as {DATE_ORDERS[orders[0]]}. If they are not, set date_order under [day]."
    if len(left := study.grid.network.buses.number[(load.column == NO_COLUMN) & (load.per_mw != 0)]):
        yield f"no column gives the demand at buses {listing(left)}, so it stays as in the grid all day."
    given = {column.name for column in values_mw if column.subject is Subject.PLANT}
    held = [plant.name for plant in study.plants if plant.p_min_mw <= plant.available_mw < plant.p_max_mw]
    if lacking := [name for name in held if name not in given]:
        yield (
            f"no column for {listing(lacking)}, so p_max_mw is on offer all day. "
            "A plant's available_mw holds only in questions about one hour."
        )
    maxima_mw = {plant.name: plant.p_max_mw for plant in study.plants if plant.p_max_mw > 0}
    if beyond := [
        column.name
        for column, mw in values_mw.items()
        if column.subject is Subject.PLANT
        and mw.max() > _WELL_ABOVE_MAXIMUM * maxima_mw.get(column.name, np.inf)
    ]:
        yield f"far above p_max_mw, which still holds: {listing(beyond)}. Is the column in MW?"
