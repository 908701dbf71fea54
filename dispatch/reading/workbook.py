"""The rows of an Excel workbook's sheets."""

import datetime as dt
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from dispatch.errors import InputError, is_out_of_memory
from dispatch.limits import MAX_ROWS, MAX_UNPACKED_BYTES
from dispatch.reading.cells import UNSAVED, Cell, Row

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_MAX_CELLS = MAX_UNPACKED_BYTES // 32


def is_workbook(content: bytes) -> bool:
    """Judged by content, since exports named .xls are often plain text."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(name: str, content: bytes) -> dict[str, list[tuple[int, Row]]]:
    """Each visible sheet's filled rows, with their numbers. Formulas give their last result, or `UNSAVED`."""
    if content.startswith(_COMPOUND_FILE):
        raise InputError(
            f"{name} is an old-style (.xls) or password-protected workbook. Save it as plain .xlsx or as CSV."
        )
    try:
        _check_archive(name, content)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            unsaved = _unsaved_formulas(name, content) if _holds(content, "xl/worksheets/", _FORMULA) else {}
            return {
                title: list(_sheet_rows(name, sheet, unsaved.get(title, {})))
                for title, sheet in _visible_sheets(content).items()
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        if is_out_of_memory(error):
            raise MemoryError(f"reading {name}") from error
        raise InputError(f"{name} is damaged and cannot be opened as an Excel workbook.") from error


def _check_archive(name: str, content: bytes) -> None:
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if not any(member.filename.startswith("xl/") and member.filename.endswith(".xml") for member in members):
        raise InputError(
            f"{name} is an archive, but not an Excel workbook. Unpack it, or save it as .xlsx or CSV."
        )
    # zipfile never unpacks more than the size that a member declares.
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB.")


def _holds(content: bytes, path: str, pattern: re.Pattern[bytes]) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(content))
    return any(pattern.search(archive.read(each)) for each in archive.namelist() if each.startswith(path))


def _visible_sheets(content: bytes, results: bool = True) -> dict[str, Any]:
    """openpyxl gives either the formulas or their results."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results, keep_links=False)
    return {sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"}


def _unsaved_formulas(name: str, content: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """By sheet, row and column, their addresses.

    A program that writes formulas cannot calculate them. It leaves each result out, or puts 0 for all.
    """
    results, unsaved = _visible_sheets(content), {}
    may_hold_zeros = _holds(content, "xl/workbook.xml", _NEVER_CALCULATED)
    for title, sheet in _visible_sheets(content, results=False).items():
        formulas = [
            (formula, result)
            for rows in zip(_all_rows(name, sheet), _all_rows(name, results[title]), strict=True)
            for formula, result in zip(*rows, strict=True)
            if formula.data_type == "f"
        ]
        are_zeros = may_hold_zeros and not any(result.value for _, result in formulas)
        unsaved[title] = {
            (formula.row, formula.column): formula.coordinate
            for formula, result in formulas
            if result.data_type == "n" and (are_zeros or result.value is None)  # empty text is a result
        }
    return unsaved


def _all_rows(name: str, sheet: Any, values_only: bool = False) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some exporters declare a single cell, which would hide the rest
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        cells += len(row)
        if number > MAX_ROWS or cells > _MAX_CELLS:
            raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells.")
        yield row


def _sheet_rows(name: str, sheet: Any, unsaved: dict[tuple[int, int], str]) -> Iterator[tuple[int, Row]]:
    for number, values in enumerate(_all_rows(name, sheet, values_only=True), 1):
        row = tuple(
            UNSAVED + unsaved[number, column] if (number, column) in unsaved else _cell(value)
            for column, value in enumerate(values, 1)
        )
        if row.count("") < len(row):
            yield number, row


def _cell(value: object) -> Cell:
    match value:
        case None:
            return ""
        case int() | float() if not isinstance(value, bool) and math.isfinite(value):
            return float(value)
        case dt.datetime():  # stored as a fraction of a day, so 01:00 may come as 00:59:59.999
            return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case dt.time():
            return _clock(dt.datetime.combine(dt.date.min, value) - dt.datetime.min)
        case dt.timedelta():
            return _clock(value)
    return str(value).strip()


def _clock(since_midnight: dt.timedelta) -> str:
    seconds = round(since_midnight.total_seconds())
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
