"""Finding a table's header among title rows, notes and a row of units."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from dispatch.reading.cells import Kind, Row, kind_of, text_of
from dispatch.reading.choices import folded

SAMPLE_ROWS = 300
_VALUES = (Kind.NUMBER, Kind.TIME)
_UNIT = re.compile(
    r"[\[(]?(?:in )?(?:[kmg]?w ?h?(?:/[\w ]+)?|mvar|m/s|h|eur|usd|gbp|[$€£%]|p\.?u\.?|"
    r"(?:[kg]j|eur|usd|gbp|[$€£%]|t|k?g|lbs?|(?:mm)?btu)/\w+)[\])]?",
    re.IGNORECASE,
)
_QUANTITY_AND_UNIT = re.compile(
    r"(?:power|energy|price|share|leistung|energie|preis|anteil|puissance|potencia) ?[\[(](.+)[\])]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    position: int
    """How many rows come before it."""
    height: int
    """Two if a row of units follows the names."""


def find_header(rows: Sequence[Row], expected: Collection[str]) -> Header | None:
    """The row with the most expected names or, without any, the best heading above the first record."""
    sample = rows[:SAMPLE_ROWS]
    position = _row_naming(sample, expected)
    if position is None:
        position = _row_above_records(sample)
    if position is None:
        return None
    names = [" ".join(text_of(cell).split()) for cell in sample[position]]
    names[0] = names[0].removeprefix("# ")  # as NumPy writes headers
    has_units = position + 1 < len(sample) and _is_unit_row(sample[position + 1])
    if has_units:
        units = (_QUANTITY_AND_UNIT.sub(r"\1", text_of(cell)).strip("[]()") for cell in sample[position + 1])
        names = [
            f"{name} [{unit}]" if unit else name for name, unit in zip_longest(names, units, fillvalue="")
        ]
    return Header(tuple(names), position, 1 + has_units)


def count_expected(row: Row, expected: Collection[str]) -> int:
    return len({folded(text_of(cell)) for cell in row} & set(map(folded, expected)))


def _row_naming(sample: Sequence[Row], expected: Collection[str]) -> int | None:
    counts = [count_expected(row, expected) for row in sample] if expected else []
    return counts.index(max(counts)) if 2 * max(counts, default=0) > len(expected) else None


def _row_above_records(sample: Sequence[Row]) -> int | None:
    kinds = [[kind_of(cell) for cell in row] for row in sample]
    value_columns = _value_columns(kinds)
    best, best_score = None, (0, 0)
    for position, row in enumerate(kinds):
        where_values_belong = [kind for column, kind in enumerate(row) if column in value_columns]
        headings = where_values_belong.count(Kind.TEXT)
        values = sum(kind in _VALUES for kind in where_values_belong)
        is_record = not headings and 2 * values > len(value_columns)
        if is_record and best is not None and _heads_table(kinds[best], value_columns):
            break
        score = (headings if value_columns else 0, len(row) - row.count(Kind.MISSING))
        is_heading = headings >= max(values, 1) or not value_columns
        # Of equals take the later, as titles come first; but in a table of words the later are records.
        is_better = score >= best_score if value_columns else score > best_score
        if is_heading and is_better and not (best is not None and _continues(sample, best, position)):
            best, best_score = position, score
    return best


def _continues(sample: Sequence[Row], header: int, position: int) -> bool:
    """Whether a row repeats a header, or gives the units of its columns."""
    names, row = sample[header], sample[position]
    is_named = sum(cell != "" for cell in names) >= sum(cell != "" for cell in row)
    return row == names or (position == header + 1 and is_named and _is_unit_row(row))


def _heads_table(row: list[Kind], value_columns: set[int]) -> bool:
    """Whether a row spans the table in words, unlike a title or a line such as `Capacity;46.6;MW`."""
    headings = sum(kind is Kind.TEXT and column in value_columns for column, kind in enumerate(row))
    return 2 * headings >= len(value_columns) and Kind.NUMBER not in row


def _value_columns(kinds: list[list[Kind]]) -> set[int]:
    """The columns that mostly hold numbers or times, judged on later rows, which are past any preamble."""
    records = [row for row in kinds if any(kind in _VALUES for kind in row)]
    columns = zip_longest(*records[len(records) // 2 :], fillvalue=Kind.MISSING)
    counts = [Counter(column) for column in columns]
    return {column for column, n in enumerate(counts) if n[Kind.NUMBER] + n[Kind.TIME] > n[Kind.TEXT]}


def _is_unit_row(row: Row) -> bool:
    cells = [text_of(cell) for cell in row if kind_of(cell) is not Kind.MISSING]
    units = sum(_UNIT.fullmatch(cell) is not None for cell in cells)
    if kind_of(row[0]) is Kind.MISSING:  # with a name for its first column, "Power (GW)" would be a header
        units += sum(_QUANTITY_AND_UNIT.fullmatch(cell) is not None for cell in cells)
    return 2 * units >= len(cells) > 0 and not any(kind_of(cell) in _VALUES for cell in row)
