"""Cells that pandapower's power flow never reads. Whatever they hold, they are blanked before any check."""

import numpy as np
import pandas as pd

from dispatch.grid.bridge.generators import flagged
from dispatch.grid.islands import listed
from dispatch.grid.pandapower_json.columns import COLUMNS, is_blank

_TAP_NUMBERS = ("pos", "neutral", "step_percent", "step_degree")
_MOVING_TYPES = ("Ratio", "Symmetrical", "Ideal")
_SOURCE_LIMITS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")


def without_unused(element: str, cells: pd.DataFrame, is_before_3: bool, notes: list[str]) -> pd.DataFrame:
    cells = cells.copy()
    for tap in ("tap", "tap2"):
        if f"{tap}_pos" in COLUMNS[element]:
            _blank_idle_taps(element, cells, tap, is_before_3, notes)
    if element == "sgen":
        _blank(cells, ~flagged(cells, "controllable"), _SOURCE_LIMITS)
    if element == "switch":
        _blank(cells, ~_column(cells, "et").isin(["b"]), ["z_ohm"])
    if element in ("line", "trafo", "trafo3w", "impedance"):
        _fill_idle_branches(element, cells)
    return cells


def _blank_idle_taps(
    element: str, cells: pd.DataFrame, tap: str, is_before_3: bool, notes: list[str]
) -> None:
    """A tap changer acts only if it has a side and a type."""
    kind, side = f"{tap}_changer_type", f"{tap}_side"
    if kind not in cells and (is_before_3 or f"{tap}_phase_shifter" in cells):
        # Before version 3, it altered the ratio unless it was marked as a phase shifter.
        cells[kind] = np.where(flagged(cells, f"{tap}_phase_shifter"), "Ideal", "Ratio").astype(object)
    sides = ("hv", "lv") if element == "trafo" else ("hv", "mv", "lv")
    idle = ~(_among(_column(cells, kind), _MOVING_TYPES) & _among(_column(cells, side), sides))
    position, neutral, percent, degree = (
        _column(cells, f"{tap}_{name}").map(_number).astype(float) for name in _TAP_NUMBERS
    )
    is_off_neutral = ((position - neutral).abs() > 0) & ((percent.abs() > 0) | (degree.abs() > 0))
    if (ignored := idle & is_off_neutral & ~flagged(cells, "in_service", False)).any():
        which = listed(element, cells.index[ignored])
        notes.append(f"Without a known {kind} and {side}, {tap}_pos is ignored, as in pandapower: {which}.")
    _blank(cells, idle, [kind, side, *(f"{tap}_{name}" for name in _TAP_NUMBERS)])
    for name in cells.columns.intersection([f"{tap}_{name}" for name in _TAP_NUMBERS]):
        cells[name] = pd.Series([0 if each is False else each for each in cells[name]], cells.index, object)


def _fill_idle_branches(element: str, cells: pd.DataFrame) -> None:
    """One that is out of service keeps its row, so that its parallel branches keep their names."""
    if (idle := flagged(cells, "in_service", False)).any():
        for name in cells.columns.intersection(list(COLUMNS[element])):
            if name != "in_service" and not name.endswith("bus"):
                stand_in = 0.5 if name.startswith("vkr") else 1.0
                cells.loc[idle, name] = stand_in if COLUMNS[element][name].is_required else None


def _blank(cells: pd.DataFrame, rows: pd.Series, names: list[str] | tuple[str, ...]) -> None:
    for name in cells.columns.intersection(list(names)):
        cells.loc[rows, name] = None


def _column(cells: pd.DataFrame, name: str) -> pd.Series:
    return cells[name] if name in cells else pd.Series(None, cells.index, object)


def _among(values: pd.Series, choices: tuple[str, ...]) -> pd.Series:
    return values.map(lambda value: value in choices).astype(bool)


def _number(value: object) -> float:
    return (
        float(value)
        if isinstance(value, int | float) and not is_blank(value) and abs(value) < 1e9
        else np.nan
    )
