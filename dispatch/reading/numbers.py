"""Numbers as people write them. The command line loads this at start-up, so it imports nothing heavy."""

import math
import re
from collections.abc import Iterable, Sequence

from dispatch.errors import InputError

DECIMAL_MARKS = (".", ",")

_PLAIN_SIGNS = str.maketrans("−–‒‐‑－\u00a0\u202f\u2009’．，０１２３４５６７８９", "------   '.,0123456789")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"(?:[+-] ?)?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_SHAPE = str.maketrans("23456789", "11111111")
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def read_number(text: str, decimal: str) -> float | None:
    """The finite number that `text` spells with this decimal mark, if any. Thousands must come in threes."""
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    number = float(text.translate(_TO_PYTHON[decimal]))
    return number if math.isfinite(number) else None


def read_numbers(texts: Sequence[str], decimal: str) -> list[float]:
    """`read_number` for many texts, but not finite where it gives None. Each shape is matched only once."""
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):  # no texts, or one that holds the separator
        return [math.nan if (number := read_number(text, decimal)) is None else number for text in texts]
    if not joined.isascii():
        joined = joined.translate(_PLAIN_SIGNS)
    shapes = joined.translate(_TO_SHAPE).split("\0")
    valid = set(filter(_SPELLINGS[decimal].fullmatch, set(shapes)))
    spellings = joined.translate(_TO_PYTHON[decimal]).split("\0")
    return [
        float(text) if shape in valid else math.nan for text, shape in zip(spellings, shapes, strict=True)
    ]


def is_number(text: str) -> bool:
    return any(read_number(text, decimal) is not None for decimal in DECIMAL_MARKS)


def shown_decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark of numbers that were pasted together, if some can have only that one and none the other."""
    fitting = ([mark for mark in DECIMAL_MARKS if read_number(t.strip(), mark) is not None] for t in texts)
    proven = {marks[0] for marks in fitting if len(marks) == 1}
    return proven.pop() if len(proven) == 1 else None


def parse_number(text: str, what: str, decimal: str | None = None) -> float:
    """One typed number, with a decimal point or comma. `what` names it in the message, as in "The cap".

    `1.234` has a decimal point, as everywhere in this product. `1,234` could be either and is refused.
    Where the likely mark is known, `decimal` settles both.
    """
    text = text.strip()
    if decimal and (likely := read_number(text, decimal)) is not None:
        return likely
    with_point, with_comma = (read_number(text, decimal) for decimal in DECIMAL_MARKS)
    if "," in text and with_point is not None and with_comma is not None:
        raise InputError(f"{what} is ambiguous: for {quoted(text)}, write {with_point:g} or {with_comma:g}.")
    number = with_comma if with_point is None else with_point
    if number is None:
        raise InputError(f"{what} must be a number, not {quoted(text) if text else 'empty'}.")
    return number


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    line = " ".join(text.split())
    return f"'{line}'" if len(line) <= 80 else f"'{line[:77]}...'"
