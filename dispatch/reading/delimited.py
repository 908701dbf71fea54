"""The rows of a CSV file, whatever its separator."""

import csv
import re
from collections.abc import Iterator

from dispatch.errors import InputError
from dispatch.reading.cells import Row
from dispatch.reading.numbers import is_number

_SEPARATORS = "\t;|,"  # on a tie the comma loses, since it also occurs within numbers
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;]*\n', re.IGNORECASE)
_SAMPLE_CHARACTERS = 50_000


def find_separator(text: str) -> str:
    """The separator that leaves most of the text in whole numbers. A tab for a single column."""
    if (declared := _DECLARED_SEPARATOR.match(text)) and declared[1] in _SEPARATORS:
        return declared[1]
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    if _is_one_column(lines):
        return "\t"
    fits = {separator: _fit(lines, separator) for separator in _SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    in_numbers, split_lines = fits[best]
    return " " if not in_numbers and 2 * split_lines < len(lines) and _fit(lines, " ")[0] else best


def _is_one_column(lines: list[str]) -> bool:
    """A lone heading over numbers, whose commas are therefore decimal commas."""
    has_heading = bool(lines) and not re.search(f"[{_SEPARATORS}]", re.sub(r'"[^"]*"', "", lines[0]))
    return has_heading and all(is_number(line.strip(' "')) for line in lines[1:])


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """The characters that end up in numbers, then the lines that are split at all."""
    rows = [row for line in lines for row in csv.reader([line], delimiter=separator, skipinitialspace=True)]
    split = [row for row in rows if len(row) > 1]
    return sum(len(cell.strip()) for row in split for cell in row if is_number(cell.strip())), len(split)


def delimited_rows(name: str, text: str, separator: str) -> Iterator[tuple[int, Row]]:
    """Each row that is not blank, with the line on which it starts."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    if _DECLARED_SEPARATOR.match(text):
        next(reader)
    seen: dict[str, str] = {}  # records repeat their values a great deal, so each is kept once
    start = reader.line_num + 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_holds_rows(cell, separator) for cell in cells):
                raise _open_quote(name, start)
            stripped = list(map(str.strip, cells))
            row = tuple(map(seen.setdefault, stripped, stripped))
            if any(row):
                yield start, row
            start = reader.line_num + 1
    except csv.Error:
        if reader.line_num > start:
            raise _open_quote(name, start) from None
        raise InputError(f"{name}, line {start}: a cell is too long for this to be a table.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines has swallowed records, as it does after a stray quotation mark."""
    later_cells = (part for line in cell.split("\n")[1:] for part in line.split(separator))
    return any(is_number(part.strip()) for part in later_cells)


def _open_quote(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: a quotation mark is opened and not closed on that line.")
