"""A table whose numbers are already written out, so that the page and the report show the same text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from dispatch.report.common.columns import Column

MISSING = "–"


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[str] = ()
    """A row without cells is a heading for those below it."""
    help: str = ""
    kind: Literal["", "strong", "minor"] = ""
    alarms: Sequence[int] = ()
    """The positions of the cells that must catch the eye."""


@dataclass(frozen=True)
class TextTable:
    corner: str
    headings: Sequence[str]
    """A line break in one sets the rest below it."""
    rows: Sequence[Row]
    own_column: int | None = None
    """The one to highlight."""

    def classes(self, column: int, row: Row | None = None) -> str:
        """Of a heading, or of a row's cell."""
        is_alarming = row is not None and column in row.alarms
        return ("own " * (column == self.own_column) + "alert" * is_alarming).strip()


def written(value: float, decimals: int = 0, sign: str = "") -> str:
    """With a true minus sign, and no sign on what rounds to zero."""
    if not math.isfinite(value):
        return MISSING
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''},.{decimals}f}".replace("-", "−")


def from_frame(frame: pd.DataFrame, currency: str, has_totals: bool = False) -> TextTable:
    """The first column labels the rows."""
    first, *others = map(str, frame.columns)
    columns = [_cells(name, frame[name]) for name in others]
    rows = [Row(str(label), cells) for label, *cells in zip(frame[first], *columns, strict=True)]
    if has_totals:
        rows[-1] = replace(rows[-1], kind="strong")
    named = [Column.named(name, currency) for name in others]
    headings = [f"{column.title}\n{column.unit}".strip() for column in named]
    return TextTable(Column.named(first).title, list(map(subscripted, headings)), rows)


def _cells(name: str, values: pd.Series) -> list[str]:
    if values.dtype != float:
        return [str(value).replace("_", " ") if name == "fuel" else str(value) for value in values]
    decimals = Column.named(name).decimals_for(values.abs().max())
    return [written(value, decimals, "+" if "change" in name else "") for value in values]


def subscripted(text: str) -> str:
    """For a page. Words that also go to terminals and files spell these with a plain 2."""
    return text.replace("CO2", "CO₂").replace("SO2", "SO₂")
