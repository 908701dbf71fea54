"""Writing CSV in which text stays text, whichever list separator a spreadsheet opens it with."""

import functools
import re
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
_BEFORE_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?="*[=+@-])')
_APOSTROPHE = re.compile(r"""^'(?=[=+@-])|(?<=[;\t\r\n])'(?="*[=+@-])""")


def csv_file(rows: Iterable[Iterable[object]]) -> bytes:
    """Commas, and UTF-8 with a BOM. None is an empty cell."""
    lines = (",".join([_cell(cell, k == 0) for k, cell in enumerate(row)]) or '""' for row in rows)
    return "".join(f"{line}\r\n" for line in lines).encode("utf-8-sig")


def without_apostrophes(text: str) -> str:
    """The text as it was before `csv_file` wrote it."""
    return _APOSTROPHE.sub("", text) if "'" in text else text


def _cell(cell: object, starts_line: bool) -> str:
    return _text(cell, starts_line) if isinstance(cell, str) else "" if cell is None else str(cell)


@functools.lru_cache(maxsize=1024)
def _text(text: str, starts_line: bool) -> str:
    if not starts_line:
        # To a spreadsheet that splits at semicolons, a quotation mark after a comma opens nothing.
        text = _BEFORE_INNER_FORMULA.sub("'", text)
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
