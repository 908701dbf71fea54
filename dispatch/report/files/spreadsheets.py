"""Tables as CSV and Excel files. The page and the command line write the same bytes."""

import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xlsxwriter

from dispatch.errors import InputError
from dispatch.reading.csv_text import csv_file
from dispatch.report.common.columns import Column

Inputs = Sequence[tuple[str, str | float]]
"""What a result was computed from, as labels and values."""

EXCEL_ROWS = 1_048_576
# Digits beyond these would only show the solver's tolerance.
_EXTRA_DECIMALS = {"MW": 3, "Mvar": 3, "EUR/h": 1, "t/h": 4}


def csv_bytes(table: pd.DataFrame) -> bytes:
    columns = [_csv_cells(values) for _, values in rounded(table).items()]
    return csv_file(itertools.chain([table.columns], zip(*columns, strict=True)))


def xlsx_bytes(
    sheets: Mapping[str, pd.DataFrame], inputs: Inputs, currency: str, has_totals: bool = False
) -> bytes:
    """Headings carry units, text is never a formula or a link, and a last sheet lists the inputs."""
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        for title, table in sheets.items():
            _write_table(book, book.add_worksheet(title), rounded(table), currency, has_totals)
        sheet = book.add_worksheet("Inputs")
        sheet.set_column(0, 0, 44)
        sheet.set_column(1, 1, 70, book.add_format({"align": "left", "text_wrap": True}))
        sheet.write_row(0, 0, ("Input", "Value"), book.add_format({"bold": True, "bottom": 1}))
        for row, pair in enumerate(inputs, 1):
            for column, value in enumerate(pair):
                _write_cell(sheet, row, column, value, None)
    return buffer.getvalue()


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    for name in table.select_dtypes(float):
        column = Column.named(name)
        if column.unit != "pu":
            table[name] = table[name].round(column.decimals + _EXTRA_DECIMALS.get(column.unit, 3)) + 0.0
    return table


def _csv_cells(values: pd.Series) -> Iterator[object]:
    is_float = values.dtype.kind == "f"
    for value, is_missing in zip(values, values.isna(), strict=True):
        yield None if is_missing else _Digits(value) if is_float else value


class _Digits(float):
    def __str__(self) -> str:
        return f"{self:.12g}"


def _write_table(book: Any, sheet: Any, table: pd.DataFrame, currency: str, has_totals: bool) -> None:
    if len(table) >= EXCEL_ROWS:
        raise InputError(
            f"Excel holds {EXCEL_ROWS - 1:,} rows and this table has {len(table):,}. Write a .csv file."
        )
    heading_style = book.add_format({"bold": True, "bottom": 1})
    sheet.freeze_panes(1, 1)
    for k, (name, values) in enumerate(table.items()):
        column, style = Column.named(str(name), currency), {}
        if values.dtype == float:
            style["num_format"] = f"#,##0.{'0' * max(1, column.decimals_for(values.abs().max()))}"
        plain, total = book.add_format(style), book.add_format({**style, "bold": True, "top": 1})
        longest = values.astype(str).str.len().max() if len(values) else 0
        sheet.set_column(k, k, min(60, max(len(column.heading), longest) + 2))
        sheet.write_string(0, k, column.heading, heading_style)
        for row, value in enumerate(values.tolist(), 1):
            _write_cell(sheet, row, k, value, total if has_totals and row == len(table) else plain)


def _write_cell(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    if isinstance(value, str) and value:
        sheet.write_string(row, column, value, style)
    else:
        sheet.write(row, column, None if pd.isna(value) else value, style)
