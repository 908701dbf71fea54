"""The user's own winds: one column a farm, one row a scenario, in actual MW."""

import re
from collections.abc import Sequence

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.limits import MAX_SCENARIOS
from dispatch.reading.choices import ChoiceNeeded, listed, matching
from dispatch.reading.numbers import quoted
from dispatch.reading.table import SUMMARIES, Table, read_table

_ROUNDING_MW = 0.005 + 1e-9  # a capacity rounded to two decimals
_MW_SUFFIX = re.compile(r"\s*[\[(]MW[\])]$|[ _]MW$", re.IGNORECASE)
_WEIGHTS = ("probability", "weight")
_REMEDIES = {"decimal": "Write one of its numbers with a fourth decimal.", "sheet": "Keep only one."}


def read_scenarios(name: str, content: bytes, farm_names: Sequence[str], capacities_mw: Floats) -> Floats:
    """Scenarios by farms, in the order of `farm_names`. Other columns, such as a row number, are not read."""
    if not farm_names:
        raise InputError(f"The study has no wind farms, so it cannot use the scenarios in {name}.")
    try:
        table = read_table(name, content, expected=farm_names)
        columns = _farm_columns(table, farm_names)
        _check_rows(table, columns)
        farms = zip(columns, capacities_mw, strict=True)
        return np.column_stack([_outputs_mw(table, column, capacity_mw) for column, capacity_mw in farms])
    except ChoiceNeeded as choice:  # a scenario file has no options to choose with
        raise InputError(f"{choice.question} {_REMEDIES[choice.option]}") from None


def _farm_columns(table: Table, farm_names: Sequence[str]) -> list[str]:
    columns = []
    for farm in farm_names:
        free = [column for column in table.columns if column == farm or column not in farm_names]
        found = matching(farm, free) or [c for c in free if matching(farm, [_MW_SUFFIX.sub("", c)])]
        if not found:
            raise InputError(
                f"{table.name} has no column for the farm {quoted(farm)}. It has {listed(table.columns)}."
            )
        if len(found) > 1:
            raise InputError(f"{table.name} has more than one column for the farm {quoted(farm)}.")
        columns.append(found[0])
    return columns


def _check_rows(table: Table, farm_columns: list[str]) -> None:
    if not len(table):
        raise InputError(f"{table.name} has a header but no scenarios.")
    if len(table) > MAX_SCENARIOS:
        raise InputError(f"{table.name} has {len(table):,} scenarios. The limit is {MAX_SCENARIOS:,}.")
    for column in table.columns:
        if column not in farm_columns and table.columns.count(column) == 1:
            _check_labels(table, column)


def _check_labels(table: Table, column: str) -> None:
    """A column that is not read may still show that the rows are not equally likely winds."""
    labels = [text.casefold() for text in table.texts(column)]
    if column.casefold() in _WEIGHTS and len(set(labels)) > 1:
        raise InputError(
            f"{table.name} gives its scenarios different weights in column {quoted(column)}, "
            "but every scenario counts equally here. Repeat the likelier ones, and remove that column."
        )
    if labels[-1] in SUMMARIES:
        raise InputError(f"{table.place(len(table) - 1)} is a summary, not a scenario. Remove or rename it.")


def _outputs_mw(table: Table, column: str, capacity_mw: float) -> Floats:
    outputs_mw = table.numbers(column)
    usable = (outputs_mw >= -_ROUNDING_MW) & (outputs_mw <= capacity_mw + _ROUNDING_MW)
    if usable.all():
        return np.clip(outputs_mw, 0, capacity_mw)
    row = int(np.argmin(usable))
    if np.isnan(outputs_mw[row]):
        raise InputError(
            f"{table.place(row, column)}: the value is missing. Every scenario needs every farm."
        )
    raise InputError(
        f"{table.place(row, column)}: {outputs_mw[row]:g} MW is outside the farm's range of 0 to "
        f"{capacity_mw:g} MW. Scenarios give actual output, not deviations."
    )
