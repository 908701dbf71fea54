"""The statements of a MATLAB file, and the numbers in its tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from dispatch.errors import InputError
from dispatch.grid.matpower.fields import MOST_FIELDS, Field, Table
from dispatch.limits import MAX_ROWS

_BLOCK_MARK = re.compile(r"\n[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.M)
# A quote after a name or a bracket transposes; anywhere else it opens a string.
_STRING = r"""'(?<![\w\])}.']')(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
# Each alternative starts with a literal, which lets the search skip through a large table.
_NOT_CODE = re.compile(rf"{_STRING}|%.*|#.*|\.\.\..*\n?")
_ROW = re.compile(r"[^\s;][^;\n]*+")
_MOST_ROW_CHARACTERS = 1_000_000
_MOST_MARKS = 1_000_000
_CONTINUED = "\v"
"""Stands for a continued line's end: white space that still counts as a line."""
_PUNCTUATION = re.compile(r"[\[\](){};,\n]")
_BRACKET = re.compile(r"[\[\](){}]")
_UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?"
_NUMBER = re.compile(
    rf"([-+]?(?:{_UNSIGNED}|[Ii]nf|NaN|nan))(?:/({_UNSIGNED})|/sqrt\(({_UNSIGNED})\))?", re.A
)
_PLAIN_ROW = re.compile(r"[-+\d.eE\s,]*", re.A)
_DECIMAL_COMMA = re.compile(r"\d,\d")
_SPACED_NUMBERS = re.compile(r"\d\s+[-+\d]")


@dataclass(frozen=True)
class Written(Field):
    """What the file assigns to one name, as text."""

    line: int
    text: str

    @property
    def is_empty(self) -> bool:
        return not re.search(r"[^\[\]{};\s]", self.text)

    def table(self) -> Table:
        row_count = sum(1 for _ in islice(self._rows(), MAX_ROWS + 1))
        self.check_size(min(row_count, MAX_ROWS), more_than=row_count > MAX_ROWS)
        rows, lines, line, position, size = [], [], self.line, 0, 0
        for row in self._rows():
            line, position = line + _line_count(self.text, position, row.start()), row.start()
            if row.end() - position > _MOST_ROW_CHARACTERS:
                raise self._fault(line, f"this row is longer than {_MOST_ROW_CHARACTERS:,} characters")
            rows.append(np.array(self._numbers(row[0], line)))
            lines.append(line)
            self.check_size(row_count, size := size + len(rows[-1]))
        widths = np.array([len(row) for row in rows], int)
        usual = int(np.bincount(widths).argmax()) if rows else 0
        for odd in (widths != usual).nonzero()[0]:
            raise self._fault(lines[odd], f"this row has {widths[odd]} columns, and others have {usual}")
        return Table(self.file, self.name, np.array(rows, float).reshape(len(rows), usual), lines)

    def _rows(self) -> Iterator[re.Match[str]]:
        bracket = self.text[:1] + self.text[-1:] == "[]"
        return _ROW.finditer(self.text, bracket, len(self.text) - bracket)

    def _numbers(self, row: str, line: int) -> list[float]:
        if "," in row and _DECIMAL_COMMA.search(row) and _SPACED_NUMBERS.search(row):
            raise self._fault(line, "a comma separates columns here; write decimals with a point")
        words = row.replace(",", " ").split()
        if _PLAIN_ROW.fullmatch(row):
            try:
                return [float(word) for word in words]
            except ValueError:
                pass  # the slow way names the culprit
        return [self._number(word, line) for word in words]

    def _number(self, word: str, line: int) -> float:
        match = _NUMBER.fullmatch(word.replace("−", "-"))
        if not match:
            raise self._fault(line, f"{word[:40]!r} is not a number, and code is never run")
        value, divisor, square = (float(re.sub("[dD]", "e", part or "1")) for part in match.groups())
        if divisor * square == 0:
            raise self._fault(line, f"{word[:40]!r} divides by zero")
        return value / divisor / square**0.5

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.file}, line {line}, {self.name}: {cause}.")


def statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Each with its line."""
    code = _code(text)
    start = position = depth = found = 0
    line = 1
    for marks in count():
        if not (mark := (_BRACKET if depth else _PUNCTUATION).search(code, position)):
            break
        if found > MOST_FIELDS or marks > _MOST_MARKS:
            raise InputError(f"{file}, line {line}: there are too many statements for a MATPOWER case.")
        position = mark.end()
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            line += _line_count(code, start, position)
            raise InputError(f"{file}, line {line}: {mark[0]!r} closes a bracket that was never opened.")
        if mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                found += 1
                yield line, statement
            line += _line_count(code, start, position)
            start = position
    if depth:
        raise InputError(f"{file}, line {line}: a bracket is never closed. Is the file cut short?")


def _code(text: str) -> str:
    """Without comments, and with every line where it was. A string is emptied, unless it is a version."""

    def replacement(match: re.Match[str]) -> str:
        found = match[0]
        if found[0] in "'\"":
            return found if found[1:-1] in ("1", "2") else "''"
        return _CONTINUED if found[0] == "." else ""

    return _NOT_CODE.sub(replacement, _without_block_comments(text.replace(_CONTINUED, " "))) + "\n"


def _without_block_comments(text: str) -> str:
    if "%{" not in text and "#{" not in text:
        return text
    text, pieces, depth, start = f"\n{text}", [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        pieces.append("\n" * text.count("\n", start, mark.end()) if depth else text[start : mark.end()])
        depth, start = depth + 1 if mark[1] == "{" else max(depth - 1, 0), mark.end()
    return "".join([*pieces, "" if depth else text[start:]])[1:]


def _line_count(code: str, start: int, end: int) -> int:
    return code.count("\n", start, end) + code.count(_CONTINUED, start, end)
