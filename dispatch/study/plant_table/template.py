"""Plant tables to take away: a template for people to fill in, and every column under its code."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dispatch.study.plant_table.headings import meaning_of, plant_heading
from dispatch.study.plant_table.rows import plant_columns, plant_to_row
from dispatch.study.quantity import DEFAULT_CURRENCY

Plants = Sequence[Mapping[str, Any]]

_LEADING = ("name", "bus", "fuel", "p_min_mw", "p_max_mw", "cost_c1", "co2_c1", "ramp_mw_per_min")
_COEFFICIENT = re.compile(r"(cost|co2)_c\d+")
_EXPLANATION = (
    "# One row for each generator. Lines that start with # are not read.",
    "# Name: any text. Bus: the number in the grid file. Fuel: a word such as gas or solar. It may be blank.",
    "# Minimum and Maximum: the plant stays on between them. Ramp: blank for no limit.",
    "# Cost and CO₂: of one more MWh. Emissions are never assumed: write 0 for none.",
    "# In their place you may add columns such as: Heat rate Btu/kWh | Fuel price $/MMBtu | CO2 lb/MMBtu",
)


def template_rows(plants: Plants, currency: str) -> Iterator[list[Any]]:
    """The few columns that most people need, then any more that these plants use."""
    rows = [plant_to_row(plant) for plant in plants]
    for row in rows:  # so that a curve of zeros keeps a cell
        row |= {f"{stem}_c1": row.get(f"{stem}_c1", 0) for stem in ("cost", "co2") if f"{stem}_c0" in row}
    used = {c for row in rows for c, cell in row.items() if cell != 0 or not _COEFFICIENT.fullmatch(c)}
    columns = [*_LEADING, *(c for c in plant_columns(rows) if c in used and c not in _LEADING)]
    yield from ([line] for line in _EXPLANATION)
    yield [_heading(column, currency) for column in columns]
    yield from _cells(rows, columns)


def coded_rows(plants: Plants) -> Iterator[list[Any]]:
    rows = [plant_to_row(plant) for plant in plants]
    columns = plant_columns(rows)
    yield columns
    yield from _cells(rows, columns)


def as_xlsx(rows: Iterator[list[Any]], title: str = "Plants") -> bytes:
    import xlsxwriter

    lines = list(rows)
    header = next(line for line, row in enumerate(lines) if len(row) > 1)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet(title)
        for line, row in enumerate(lines):
            for position, cell in enumerate(row):
                # Plain write() would turn some text into formulas and links.
                (sheet.write_string if cell and isinstance(cell, str) else sheet.write)(line, position, cell)
        for position, cells in enumerate(zip(*lines[header:], strict=True)):
            sheet.set_column(position, position, 2 + max(8, *(len(str(cell)) for cell in cells)))
        sheet.set_row(header, None, book.add_format({"bold": True}))
        sheet.freeze_panes(header + 1, 1)
    return buffer.getvalue()


def _heading(column: str, currency: str) -> str:
    """The page's own, if that would be read back."""
    title, unit = plant_heading(column)
    heading = f"{title} {unit.replace(DEFAULT_CURRENCY, currency)}".strip()
    meaning = meaning_of(heading, currency)
    return heading if meaning and (meaning.column, meaning.factor) == (column, 1) else column


def _cells(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> Iterator[list[Any]]:
    for row in rows:
        # Excel would translate TRUE and FALSE into its user's language.
        cells = (row.get(column, "") for column in columns)
        yield [("yes" if cell else "no") if isinstance(cell, bool) else cell for cell in cells]
