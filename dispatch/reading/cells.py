"""What one cell of a table holds."""

import re
from enum import Enum, auto

from dispatch.reading.csv_text import without_apostrophes
from dispatch.reading.numbers import is_number

Cell = str | float
"""Stripped text, or a number that a spreadsheet stored as one."""

Row = tuple[Cell, ...]

UNSAVED = "=unsaved "
"""With its address, stands for a formula whose result the workbook does not hold."""

_MISSING = re.compile(
    r"[-–—−?.*_'\"]*|n[./]?[aedv]\.?|nan|nat|null|none|nil|missing|no data|k\.a\.|<na>|\\n|#[a-zä/]+[0!?]*",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"\d[AB]?:\d\d|\d[-/.]\d\d?[-/.]\d|\d\.?[- /]?[^\W\d]{3,}\.?[- /]?\d\d|[^\W\d]{3} \d\d?,? \d{4}"
)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


def kind_of(cell: Cell) -> Kind:
    if isinstance(cell, float) or is_number(cell) or cell.startswith(UNSAVED):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    return Kind.TIME if _TIME.search(cell) else Kind.TEXT


def is_missing(text: str) -> bool:
    """Whether a cell is blank or a usual marker for no value, such as `-`, `n/e` or `#N/A`."""
    return _MISSING.fullmatch(text) is not None


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return without_apostrophes(cell)
