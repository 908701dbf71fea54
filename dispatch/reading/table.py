"""A table from a CSV file or an Excel workbook, with the file's own line numbers kept for messages."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dispatch.arrays import Flags, Floats, Ints
from dispatch.errors import InputError
from dispatch.limits import MAX_ROWS, MAX_UNPACKED_BYTES
from dispatch.reading.cells import UNSAVED, Cell, Kind, Row, is_missing, kind_of, text_of
from dispatch.reading.choices import ChoiceNeeded, listed, matching
from dispatch.reading.code_pages import respellings
from dispatch.reading.delimited import delimited_rows, find_separator
from dispatch.reading.file_kinds import FileKind, file_kind
from dispatch.reading.header import SAMPLE_ROWS, Header, count_expected, find_header
from dispatch.reading.number_column import Readings
from dispatch.reading.numbers import DECIMAL_MARKS, quoted
from dispatch.reading.text import check_size, decode_as
from dispatch.reading.workbook import is_workbook, read_sheets

FRAME_ENDING = " DataFrame"
"""Ends the name of a CSV file that was written from one. Messages count its rows as pandas does."""
_MAX_CELLS = MAX_UNPACKED_BYTES // 8
_MAX_COLUMNS = 5_000
_SENTENCE_WORDS = 6
SUMMARIES = ("total", "sum", "mean", "average")
"""Labels that mark a summary in any table. `SUMMARY_LABEL` has more, which could also be a plant's name."""
SUMMARY_LABEL = re.compile(
    r"(grand |daily )?(tota+l[se]?|sum(me)?|gesamt|mean|average|avg|min(imum)?|max(imum)?|peak)\b:?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below a header. Blank rows, comments and repeats of the header are not among them."""

    name: str
    columns: tuple[str, ...]
    """As in the header. One without a heading is called `column 3`, or left out if it is empty too."""
    lines: Ints
    """Each row's line in the file, or its row in the sheet."""
    cells: NDArray[np.object_]
    titles: tuple[str, ...]
    """The rows above the header."""
    separator: str | None
    """None for a workbook."""
    decimal: str | None
    """The decimal mark, if the user named it."""
    positions: tuple[int, ...] = ()
    """Of the columns in the file, counted from 1."""
    code_page: str = ""
    """Empty for Unicode."""
    header_line: int = 0

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int, column: str | None = None) -> str:
        """The start of a message about a row (counted from 0) or a cell."""
        line = f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"
        if self.name.endswith(FRAME_ENDING):
            line = f"{self.name}, row {self.lines[row] - 2}"
        return line if column is None else f"{line}, column {quoted(column)}"

    def named(self, wanted: str) -> list[str]:
        """The columns with this heading, or the one at a position such as `column 3`."""
        at_position = [
            c for c, k in zip(self.columns, self.positions, strict=False) if matching(wanted, [f"column {k}"])
        ]
        return self.matching(wanted, self.columns) or at_position

    def matching(self, wanted: str, texts: Collection[str]) -> list[str]:
        """Also if `wanted` was copied from this file as read in another code page."""
        spellings = [wanted, *(respellings(wanted, self.code_page) if self.code_page else ())]
        return next(filter(None, (matching(spelling, texts) for spelling in spellings)), [])

    def select(self, rows: Flags) -> "Table":
        return replace(self, lines=self.lines[rows], cells=self.cells[rows])

    def without_trimmings(self) -> "Table":
        """Less a first row of dashes where units would stand, and a last row of totals."""
        kept = np.ones(len(self), bool)
        if len(self):
            kept[0] = not all(is_missing(text_of(cell)) for cell in self.cells[0])
            kept[-1] &= text_of(self.cells[-1, 0]).casefold().rstrip(":") not in SUMMARIES
        return self if kept.all() else self.select(kept)

    def texts(self, column: str) -> list[str]:
        codes, cells = self.distinct(column)
        return np.array([text_of(cell) for cell in cells], object)[codes].tolist()

    def numbers(self, column: str, words_are_missing: bool = False) -> Floats:
        """NaN for blanks and for markers such as `-` or `n/a`. Other cells must be numbers."""
        codes, cells = self.distinct(column)
        readings = Readings.of(cells)
        decimal = self.decimal or self._decimal_mark(column, readings)
        values = readings.using(decimal)
        for code in np.flatnonzero(np.isnan(values)):
            text = text_of(cells[code])
            if not (is_missing(text) or (words_are_missing and not any(map(str.isdigit, text)))):
                mark = (
                    "" if readings.unreadable[code] else f" with the decimal mark '{decimal}' used elsewhere"
                )
                place = self.place(int(np.argmax(codes == code)), column)
                raise InputError(f"{place}: {quoted(text)} is not a number{mark}.")
        return values[codes]

    def distinct(self, column: str) -> tuple[Ints, list[Cell]]:
        """Each row's index into the column's different cells, and those cells in order of appearance."""
        if column not in self.columns:
            raise InputError(f"{self.name} has no column {quoted(column)}. It has {listed(self.columns)}.")
        if self.columns.count(column) > 1:
            raise InputError(
                f"{self.name} has more than one column named {quoted(column)}. Rename or remove one."
            )
        codes, cells = pd.factorize(self.cells[:, self.columns.index(column)])
        if self.separator is None and _unsaved(cells):
            raise InputError(
                f"{self.name} has formulas with no saved value, in {listed(_unsaved(self.cells.ravel()))}. "
                "Open it in a spreadsheet, recalculate it and save it, or put the values in their place."
            )
        return codes, cells.tolist()

    def is_unsaved(self, column: str) -> bool:
        """Whether it holds nothing but formulas with no saved value."""
        cells = [cell for cell in self._sample(self.columns.index(column)) if cell != ""]
        return 0 < len(cells) == len(_unsaved(cells))

    def kind(self, column: str) -> Kind:
        """What most of a column's cells hold, judged on a sample of the different ones."""
        if column not in self._kinds:
            kinds = [kind_of(cell) for cell in self._sample(self.columns.index(column))]
            commonest = max((Kind.NUMBER, Kind.TIME, Kind.TEXT), key=kinds.count)
            self._kinds[column] = commonest if commonest in kinds else Kind.MISSING
        return self._kinds[column]

    @cached_property
    def _kinds(self) -> dict[str, Kind]:
        return {}

    def _sample(self, position: int) -> list[Cell]:
        cells = pd.unique(self.cells[:, position])
        return cells[:: len(cells) // SAMPLE_ROWS + 1].tolist()

    def _decimal_mark(self, column: str, readings: Readings) -> str:
        """The column's own evidence decides, then all the columns', then the file's separator."""
        if readings.proven_marks or not readings.ambiguous.any():
            return max(DECIMAL_MARKS, key=lambda decimal: readings.only_with(decimal).sum())
        numeric = [k for k, other in enumerate(self.columns) if self.kind(other) is Kind.NUMBER]
        samples = [Readings.of(self._sample(position)) for position in numeric]
        proven = {mark for sample in samples for mark in sample.proven_marks}
        marks = proven or {mark for sample in (readings, *samples) for mark in sample.implied_marks}
        if len(marks) == 1:
            return marks.pop()
        codes, cells = self.distinct(column)
        code = int(np.argmax(readings.ambiguous))
        if self.separator == "," and not any("," in text_of(cell) for cell in cells):
            return "."
        raise ChoiceNeeded(
            f"{self.place(int(np.argmax(codes == code)), column)}: {quoted(text_of(cells[code]))} could be "
            f"{readings.with_point[code]:g} or {readings.with_comma[code]:g}, and nothing else in the file "
            "shows its decimal mark.",
            "decimal",
            DECIMAL_MARKS,
        )


def read_table(
    name: str,
    content: bytes,
    expected: Collection[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    needs_header: bool = True,
) -> Table:
    """Read a CSV file or a workbook. Names of `expected` columns help to find the header and the sheet."""
    check_size(content, name)
    if (kind := file_kind(name, content)) and kind is not FileKind.TABLE:
        raise kind.instead_of(name, "a table in a CSV or Excel file")
    if decimal is not None and decimal not in DECIMAL_MARKS:
        raise ChoiceNeeded(f"{quoted(decimal)} is not a decimal mark.", "decimal", DECIMAL_MARKS)
    if is_workbook(content):
        rows = _without_unsaved_totals(_choose_sheet(name, read_sheets(name, content), expected, sheet))
        return _assemble(name, rows, expected, None, decimal, needs_header)
    text, code_page = decode_as(content, name, encoding)
    separator = find_separator(text)
    table = _assemble(name, delimited_rows(name, text, separator), expected, separator, decimal, needs_header)
    return replace(table, code_page=code_page)


def _choose_sheet(
    name: str, sheets: dict[str, list[tuple[int, Row]]], expected: Collection[str], chosen: str | None
) -> list[tuple[int, Row]]:
    if chosen is not None:
        if not (found := matching(chosen, sheets)):
            raise ChoiceNeeded(f"{name} has no sheet {quoted(chosen)}.", "sheet", sheets)
        return sheets[found[0]]

    def promise(title: str) -> tuple[int, bool, bool, bool, bool]:
        sample = [row for _, row in sheets[title][:SAMPLE_ROWS]]
        named = max((count_expected(row, expected) for row in sample), default=0)
        values = [sum(kind_of(cell) in (Kind.NUMBER, Kind.TIME) for cell in row) for row in sample]
        has_saved = sum(values) > len(_unsaved(chain(*sample)))
        return named, sum(count > 1 for count in values) > 1, any(values), has_saved, bool(sample)

    best = max(map(promise, sheets), default=None)
    titles = [title for title in sheets if sheets[title] and promise(title) == best]
    if len(titles) > 1:
        raise ChoiceNeeded(f"{name} has several sheets that could hold the table.", "sheet", titles)
    return sheets[titles[0]] if titles else []


def _without_unsaved_totals(rows: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
    """Nothing reads them: formulas beside a label such as `Total`, or alone in the last row."""

    def is_totals(line: int, row: Row) -> bool:
        if not _unsaved(row):
            return False
        labels = [text_of(cell) for cell in row if cell != "" and not _unsaved([cell])]
        return all(map(SUMMARY_LABEL.fullmatch, labels)) if labels else line == rows[-1][0]

    return [(line, row) for line, row in rows if not is_totals(line, row)]


def _assemble(
    name: str,
    numbered_rows: Iterable[tuple[int, Row]],
    expected: Collection[str],
    separator: str | None,
    decimal: str | None,
    needs_header: bool,
) -> Table:
    rest = iter(numbered_rows)
    head = list(islice(rest, SAMPLE_ROWS))
    if not head:
        raise InputError(f"{name} is empty.")
    if max(len(row) for _, row in head) > _MAX_COLUMNS:
        raise InputError(f"{name} has more than the limit of {_MAX_COLUMNS:,} columns.")
    header = find_header([row for _, row in head], expected)
    if header is None and needs_header:
        raise InputError(f"{name} has no header. Add a first row that names the columns.")
    header = header or Header(("",) * max(len(row) for _, row in head), 0, 0)
    body_start = header.position + header.height
    header_rows = {row for _, row in head[header.position : body_start]}
    # In a sheet a note beside the table is harmless. In a CSV file it may mean that the cells have shifted.
    width = len(header.names)
    lines, rows = [], []
    for line, row in chain(head[body_start:], rest):
        if row in header_rows or _is_comment(row):
            continue
        if separator and any(row[width:]) and _is_sentence(row):
            row = (f"{separator} ".join(map(text_of, row)),)
        elif separator and any(row[width:]):
            hint = " Decimal commas need quotes, or another separator." if separator == "," else ""
            raise InputError(f"{name}, line {line}: {len(row)} cells, but the header has {width}.{hint}")
        lines.append(line)
        rows.append(row[:width] + ("",) * (width - len(row)))
        if len(rows) > MAX_ROWS or len(rows) * width > _MAX_CELLS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells.")
    cells = np.array(rows, object).reshape(len(rows), width)
    used = [k for k in range(width) if header.names[k] or (cells[:, k] != "").any()]
    columns = tuple(header.names[k] or f"column {k + 1}" for k in used)
    titles = tuple(" ".join(map(text_of, row)).strip() for _, row in head[: header.position])
    positions = tuple(k + 1 for k in used)
    return Table(
        name,
        columns,
        np.array(lines, np.int64),
        cells[:, used],
        titles,
        separator,
        decimal,
        positions,
        header_line=head[header.position][0],
    )


def _unsaved(cells: Iterable[Cell]) -> list[str]:
    return [c.removeprefix(UNSAVED) for c in cells if isinstance(c, str) and c.startswith(UNSAVED)]


def _is_sentence(row: Row) -> bool:
    """Prose that was split at its commas, as a note below a table is."""
    word_count = sum(len(text_of(cell).split()) for cell in row)
    is_wordy = word_count >= max(_SENTENCE_WORDS, 2 * len(row))
    return is_wordy and all(kind_of(cell) is not Kind.NUMBER for cell in row)


def _is_comment(row: Row) -> bool:
    """A row of words that starts with `#`. One with numbers is data, such as a plant called #1."""
    if not (isinstance(row[0], str) and row[0].startswith("#")) or is_missing(row[0]):
        return False
    return not any(kind_of(cell) is Kind.NUMBER for cell in row)
