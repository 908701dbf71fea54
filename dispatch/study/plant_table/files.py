"""Plant tables in CSV and Excel files: reading them, and writing the template or a study's plants."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dispatch.errors import InputError
from dispatch.limits import MAX_BUSES
from dispatch.reading.cells import Kind
from dispatch.reading.choices import folded
from dispatch.reading.table import Table, read_table
from dispatch.study.file.errors import StudyError
from dispatch.study.file.validation import validate_plants
from dispatch.study.plant_table.rows import (
    TEXT_COLUMNS,
    columns_at,
    key_of_column,
    plant_columns,
    plant_to_row,
    row_to_plant,
    unknown_column_advice,
)

Plants = Sequence[Mapping[str, Any]]

_REQUIRED_COLUMNS = ("name", "bus", "p_min_mw", "p_max_mw")
_IGNORED_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks")
_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt):?", re.IGNORECASE)
_MAX_PLANTS = 2 * MAX_BUSES


def read_plant_table(
    name: str, content: bytes, sheet: str | None = None, decimal: str | None = None
) -> list[dict[str, Any]]:
    """The entries for a document's plants. Raises ChoiceNeeded where `sheet` or `decimal` must be named."""
    table = read_table(name, content, _REQUIRED_COLUMNS, sheet, decimal)
    headings = _headings_by_column(table)
    table = _without_totals(table, headings)
    if not 0 < len(table) <= _MAX_PLANTS:
        raise InputError(f"{name} must list from 1 to {_MAX_PLANTS:,} plants, not {len(table):,}.")
    cells = {column: _cells(table, heading, column in TEXT_COLUMNS) for column, heading in headings.items()}
    try:
        plants = [row_to_plant({c: cells[c][row] for c in cells}, row) for row in range(len(table))]
        validate_plants(plants)
    except StudyError as error:
        raise InputError(f"{_place(table, headings, error)}: {error.cause}") from None
    return plants


def plant_table_csv(plants: Plants = ()) -> bytes:
    """Without plants, the empty template."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in _rows(plants))
    return text.getvalue().encode("utf-8-sig")


def plant_table_xlsx(plants: Plants = ()) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet("Plants")
        for line, row in enumerate(_rows(plants)):
            for position, cell in enumerate(row):
                # Plain write() would turn some text into formulas and links.
                (sheet.write_string if cell and isinstance(cell, str) else sheet.write)(line, position, cell)
        sheet.set_row(0, None, book.add_format({"bold": True}))
        sheet.freeze_panes(1, 1)
        sheet.autofit()
    return buffer.getvalue()


def _rows(plants: Plants) -> Iterator[list[Any]]:
    rows = [plant_to_row(plant) for plant in plants]
    columns = plant_columns(rows)
    yield columns
    for row in rows:
        # Excel would translate TRUE and FALSE into its user's language.
        cells = (row.get(column, "") for column in columns)
        yield [("yes" if cell else "no") if isinstance(cell, bool) else cell for cell in cells]


def _csv_cell(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell


def _headings_by_column(table: Table) -> dict[str, str]:
    headings: dict[str, str] = {}
    for position, heading in enumerate(table.columns):
        column = _column_named(heading)
        if column in _IGNORED_COLUMNS or (position == 0 and _is_row_index(table, heading)):
            continue
        if key_of_column(column) is None:
            raise InputError(f'{table.name}: unknown column "{heading}". {unknown_column_advice(column)}')
        if column in headings:
            raise InputError(f"{table.name} has more than one column for {column}. Remove one.")
        headings[column] = heading
    if missing := [column for column in _REQUIRED_COLUMNS if column not in headings]:
        raise InputError(f"{table.name} lacks these columns: {', '.join(missing)}.")
    return headings


def _column_named(heading: str) -> str:
    """Case and punctuation do not matter: `P min [MW]` is p_min_mw, and so is `p_min_mw [MW]`."""
    column = re.sub(r"[\W_]+", "_", folded(heading).replace("/", " per ")).strip("_")
    return re.sub(r"(_(?:mw|mvar|kwh|kj_per_kwh|eur_per_h))\1$", r"\1", column)


def _without_totals(table: Table, headings: Mapping[str, str]) -> Table:
    """A plant could be called Total too, so the last row must also lack a bus or add up the others."""
    if len(table) < 2 or not _TOTAL.fullmatch(table.texts(headings["name"])[-1]):
        return table
    *others_mw, last_mw = table.numbers(headings["p_max_mw"])
    is_totals = not table.texts(headings["bus"])[-1] or math.isclose(sum(others_mw), last_mw)
    return table.select(np.arange(len(table)) < len(table) - 1) if is_totals else table


def _is_row_index(table: Table, heading: str) -> bool:
    """The first column, without a heading, that pandas and R add."""
    return heading == "column 1" and table.kind(heading) is Kind.NUMBER


def _cells(table: Table, heading: str, is_text: bool) -> list[Any]:
    texts = table.texts(heading)
    if is_text:
        return [re.sub(r"[\t\n]+", " ", text) for text in texts]  # a cell may wrap
    numbers = table.numbers(heading).tolist()
    return [text if math.isnan(number) else number for text, number in zip(texts, numbers, strict=True)]


def _place(table: Table, headings: Mapping[str, str], error: StudyError) -> str:
    location = error.location
    row = location.row if isinstance(location.row, int) else 0
    columns = columns_at(location, headings)
    if len(columns) == 1:
        return table.place(row, headings[columns[0]])
    return f"{table.place(row)}, {location.key}"
