"""The data in a MATLAB file, read without running it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError

_BLOCK_MARK = re.compile(r"\s*[%#]([{}])\s*")
# A quote after a name or a bracket transposes; anywhere else it opens a string.
_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_NOT_CODE = re.compile(rf"(?P<string>{_STRING})|[%#].*|(?P<continuation>\.\.\..*\n?)")
_CONTINUED = "\v"
"""Stands for a continued line's end: white space that still counts as a line."""
_PUNCTUATION = re.compile(r"[\[\](){};,\n]")
_BRACKET = re.compile(r"[\[\](){}]")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*=(?!=)\s*(.*)", re.S)
_HEADER = re.compile(r"function\b\s*(?:\[?([\w\s,]*)\]?\s*=)?.*", re.S)
_HARMLESS = re.compile(r"define_constants|end|endfunction|clc|clear(\s+all)?|\[[\w\s,]*\]\s*=\s*idx_\w+")
_UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?"
_NUMBER = re.compile(
    rf"([-+]?(?:{_UNSIGNED}|[Ii]nf|NaN|nan))(?:/({_UNSIGNED})|/sqrt\(({_UNSIGNED})\))?", re.A
)
_PLAIN_ROW = re.compile(r"[-+\d.eE\s,]*", re.A)
_DECIMAL_COMMA = re.compile(r"\d,\d")
_SPACED_NUMBERS = re.compile(r"\d\s+[-+\d]")


@dataclass(frozen=True)
class Table:
    file: str
    name: str
    values: Floats
    lines: list[int]
    """Where each row stands in the file."""

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}, {self.name} row {row + 1}: {cause}.")


@dataclass(frozen=True)
class Field:
    """What the file assigns to one name, as text."""

    file: str
    name: str
    line: int
    text: str

    def table(self) -> Table:
        body = self.text[1:-1] if self.text[:1] + self.text[-1:] == "[]" else self.text
        rows: list[list[float]] = []
        lines = []
        for line, row in _rows(body, self.line):
            rows.append(self._numbers(row, line))
            lines.append(line)
        widths = np.array([len(row) for row in rows], int)
        usual = int(np.bincount(widths).argmax()) if rows else 0
        for odd in (widths != usual).nonzero()[0]:
            raise self._fault(lines[odd], f"this row has {widths[odd]} columns, and others have {usual}")
        return Table(self.file, self.name, np.array(rows, float).reshape(len(rows), usual), lines)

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


def read_fields(text: str, file: str) -> dict[str, Field]:
    """The fields of the case that the file returns. Code that could change them is refused."""
    fields: dict[str, Field] = {}
    outputs = ["mpc"]
    for line, statement in _statements(_code(text), file):
        if header := _HEADER.fullmatch(statement):
            if fields:
                break  # a local function, which nothing accepted here can call
            outputs = (header[1] or "mpc").replace(",", " ").split() or outputs
        elif statement == "return":
            break
        elif not _HARMLESS.fullmatch(statement):
            assignment = _ASSIGNMENT.fullmatch(statement)
            if not assignment or outputs == [assignment[1]] or re.search(r"\beval", statement):
                raise _code_refusal(file, line, statement)
            variable, _, member = assignment[1].partition(".")
            if variable in outputs:
                # Version 1 of the format returns its tables one by one.
                fields[member or variable] = Field(file, assignment[1], line, assignment[2])
    return fields


def _code_refusal(file: str, line: int, statement: str) -> InputError:
    shown = " ".join(statement.split())
    return InputError(
        f"{file}, line {line}: {shown[:70]!r} is not plain data. Code could change the tables, and is "
        "never run. Load the case in MATPOWER and write it out with savecase."
    )


def _code(text: str) -> str:
    """Without comments, with every string emptied, and with every line where it was."""
    lines, depth = text.replace(_CONTINUED, " ").split("\n"), 0
    for number, line in enumerate(lines):
        if mark := _BLOCK_MARK.fullmatch(line):
            depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
        if depth:
            lines[number] = ""
    replacement = {"string": "''", "continuation": _CONTINUED, None: ""}
    return _NOT_CODE.sub(lambda match: replacement[match.lastgroup], "\n".join(lines))


def _statements(code: str, file: str) -> Iterator[tuple[int, str]]:
    start = position = depth = 0
    line = 1
    code += "\n"
    while mark := (_BRACKET if depth else _PUNCTUATION).search(code, position):
        position = mark.end()
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            line += _line_count(code[start:position])
            raise InputError(f"{file}, line {line}: {mark[0]!r} closes a bracket that was never opened.")
        if mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line += _line_count(code[start:position])
            start = position
    if depth:
        raise InputError(f"{file}, line {line}: a bracket is never closed. Is the file cut short?")


def _rows(body: str, line: int) -> Iterator[tuple[int, str]]:
    for text in body.split("\n"):
        yield from ((line, row) for row in text.split(";") if row.strip())
        line += 1 + _line_count(text)


def _line_count(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)
