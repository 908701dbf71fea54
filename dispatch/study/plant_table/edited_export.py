"""An export that comes back is read by its new outputs, so an edit to its old ones must not pass."""

from collections.abc import Sequence

import numpy as np

from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.study.model import Plant
from dispatch.study.quantity import Quantity

# Three figures, each as a spreadsheet may have rounded it.
_ADDS_UP_MW = 0.15
_SAME_T_PER_H = 2e-4


def heading(column: str) -> str:
    """Its words, less the MW."""
    return " ".join(word for word in words(column) if word not in ("mw", "in"))


def check_old_outputs(table: Table, new: str, plants: Sequence[Plant | None]) -> None:
    """Ask which column is meant where a row no longer adds up, unless its old output is plainly as it was.

    `new` is the column that is read, and `plants` has each row's plant.
    """
    columns = {heading(column): column for column in table.columns}
    old, change = columns.get("scheduled"), columns.get("change")
    if not (old and change) or old == new or table.kind(change) is not Kind.NUMBER:
        return
    old_mw, new_mw, change_mw = (table.numbers(column) for column in (old, new, change))
    co2, limit = columns.get("co 2 change t per h") or columns.get("co 2 change t h"), columns.get("limit")
    for row in np.flatnonzero(np.abs(old_mw + change_mw - new_mw) > _ADDS_UP_MW).tolist():
        if (plant := plants[row]) is None:
            continue
        # Where the plant ended, if its old output is as it was, and if its new one is.
        ends_mw = old_mw[row] + change_mw[row], new_mw[row]
        if limit and table.texts(limit)[row] in ("minimum", "maximum"):
            limit_mw = plant.p_min_mw if table.texts(limit)[row] == "minimum" else plant.p_max_mw
            if abs(ends_mw[0] - limit_mw) < _ADDS_UP_MW < abs(ends_mw[1] - limit_mw):
                continue
        if co2 and (curve := plant.curves.get(Quantity.CO2)):
            changes = curve(np.array(ends_mw)) - curve(np.array(ends_mw) - change_mw[row])
            errors = np.abs(changes - table.numbers(co2)[row])
            if errors[0] < _SAME_T_PER_H < errors[1]:
                continue
        raise InputError(
            f"{table.place(row)}: the figures of {quoted(plant.name)} were edited, and no longer add up. "
            f"Which column is your schedule, {quoted(old)} or {quoted(new)}? Delete the other one."
        )
