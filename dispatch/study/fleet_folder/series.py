"""The time series that timeseries_pointers.csv leads to. Their figures are in MW."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dispatch.errors import InputError
from dispatch.reading.choices import folded
from dispatch.reading.numbers import quoted
from dispatch.study.fleet_folder.folder import Folder, Sheet
from dispatch.study.profile.steps import find_times, read_steps

_DAY_AHEAD, _REAL_TIME = "day_ahead", "real_time"
_LOAD, _MAXIMUM, _INFLOW = "mw load", "pmax mw", "natural_inflow"
_TIME_HEADINGS = ("Year", "Month", "Day", "Period")
_AREA_COLUMNS = {"zone": "Zone", "loadzone": "Zone", "bus": "Bus ID"}


@dataclass(frozen=True)
class Series:
    """By the time at which each step begins."""

    load_mw: pd.DataFrame
    """By area."""
    area_column: str
    """The column of bus.csv that says which area a bus is in."""
    forecast_mw: pd.DataFrame
    """By unit: the most that it can give, or what flows into its store."""
    actual_mw: pd.DataFrame
    """By wind farm, averaged over the forecasts' steps."""

    @property
    def peak(self) -> pd.Timestamp:
        return self.load_mw.sum(axis=1).idxmax()


def read_series(folder: Folder, farms: set[str], unit_of_store: dict[str, str]) -> Series | None:
    """None for a folder with no day-ahead load."""
    pointers = folder.optional("timeseries_pointers.csv")
    if pointers is None:
        return None
    wanted: dict[tuple[str, bool], dict[str, list[str]]] = {}
    rows = zip(
        *map(pointers.labels, ("Simulation", "Category", "Parameter", "Object", "Data File")), strict=True
    )
    area_column = "Area"
    for simulation, category, parameter, name, file in rows:
        simulation, parameter = folded(simulation), folded(parameter)
        if (simulation, parameter) == (_DAY_AHEAD, _LOAD):
            area_column = _AREA_COLUMNS.get(folded(category), "Area")
        is_forecast = simulation == _DAY_AHEAD and parameter in (_LOAD, _MAXIMUM, _INFLOW)
        if is_forecast or (simulation == _REAL_TIME and parameter == _MAXIMUM and name in farms):
            wanted.setdefault((simulation, parameter == _LOAD), {}).setdefault(file, []).append(name)
    if (_DAY_AHEAD, True) not in wanted:
        return None

    def frames(simulation: str, is_load: bool) -> list[tuple[Sheet, pd.DataFrame]]:
        sheets = [
            (folder.sheet(file, _TIME_HEADINGS), names)
            for file, names in wanted.get((simulation, is_load), {}).items()
        ]
        return [(sheet, _frame(sheet, names, unit_of_store)) for sheet, names in sheets]

    loads = frames(_DAY_AHEAD, True)
    times = loads[0][1].index
    actuals = [(sheet, _averaged(frame, times)) for sheet, frame in frames(_REAL_TIME, False)]
    return Series(
        _joined(loads, times),
        area_column,
        _joined(frames(_DAY_AHEAD, False), times),
        _joined(actuals, times, True),
    )


def _frame(sheet: Sheet, names: list[str], unit_of_store: dict[str, str]) -> pd.DataFrame:
    """A store's column is headed by its own name, or by its unit's."""
    steps, rows = read_steps(sheet.table, find_times(sheet.table, None), None)
    columns = {}
    for name in names:
        unit = unit_of_store.get(name, name)
        heading = name if sheet.has(name) else unit
        values_mw = sheet.numbers(heading)
        sheet.refuse(values_mw < 0, heading, "must be at least 0, not {}.")
        columns[unit] = values_mw[rows]
    frame = pd.DataFrame(columns, pd.to_datetime(steps.wall_s, unit="s"))
    if frame.index.has_duplicates:
        raise InputError(
            f"{sheet.table.name}: its clock goes back. This layout keeps standard time all year."
        )
    return frame


def _averaged(frame: pd.DataFrame, times: pd.Index) -> pd.DataFrame:
    step = times[1] - times[0] if len(times) > 1 else pd.Timedelta(hours=1)
    return frame.resample(step, origin=times[0]).mean()


def _joined(
    frames: list[tuple[Sheet, pd.DataFrame]], times: pd.Index, may_lack: bool = False
) -> pd.DataFrame:
    for sheet, frame in frames:
        if not may_lack and len(lacking := times.difference(frame.index)):
            raise InputError(
                f"{sheet.table.name} has no row for {lacking[0]:%Y-%m-%d %H:%M}, "
                f"so {quoted(frame.columns[0])} has no value where the load has one."
            )
    empty = pd.DataFrame(np.empty((len(times), 0)), times)
    return pd.concat([empty, *(frame.reindex(times) for _, frame in frames)], axis=1)
