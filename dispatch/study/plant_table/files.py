"""Plant tables in CSV and Excel files, read as people keep them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dispatch.errors import InputError
from dispatch.limits import MAX_BUSES
from dispatch.reading.choices import listed
from dispatch.reading.csv_text import csv_file
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table, read_table
from dispatch.study.file.errors import Location, StudyError, listing
from dispatch.study.file.validation import validate_plants
from dispatch.study.plant_table.columns import WORDS, Column, understand
from dispatch.study.plant_table.figures import PER_MAXIMUM, plant_row, rounded
from dispatch.study.plant_table.headings import IGNORE, plant_heading
from dispatch.study.plant_table.rows import columns_at, is_blank, row_to_plant
from dispatch.study.plant_table.template import Plants, as_xlsx, coded_rows
from dispatch.study.quantity import DEFAULT_CURRENCY

_MARKS_OF_THE_HEADER = ("name", "bus", "p_min_mw", "p_max_mw")
_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt):?", re.IGNORECASE)
_MAX_PLANTS = 2 * MAX_BUSES


@dataclass(frozen=True)
class PlantTable:
    plants: list[dict[str, Any]]
    """The entries for a document's plants."""
    notes: tuple[str, ...]
    """What was converted, worked out or left aside."""
    currency: str | None
    """The one that its headings or cells name."""


def read_plants(
    name: str,
    content: bytes,
    mapping: Mapping[str, str] | None = None,
    currency: str = DEFAULT_CURRENCY,
    **reading: Any,
) -> PlantTable:
    """`mapping` gives a column a known heading, or "ignore". `reading` is for `read_table`.

    Raises ChoiceNeeded or ColumnsUnclear where the user must say more.
    """
    table = read_table(name, content, _MARKS_OF_THE_HEADER, **reading)
    if not 0 < len(table) <= _MAX_PLANTS:
        raise InputError(f"{name} must list from 1 to {_MAX_PLANTS:,} plants, not {len(table):,}.")
    table, found = understand(table, mapping or {}, currency)
    headings = _headings(name, found)
    table = _without_totals(table, headings)
    columns = [
        _with_scale(table, each) for each in found if each.meaning.column not in (IGNORE, "other_name")
    ]
    names, name_headings = _names(table, found)
    cells = [(each.meaning.column, _cells(table, each)) for each in columns if each.meaning.column != "name"]
    plants, steps = [], dict[str, list[str]]()
    try:
        for row, plant_name in enumerate(names):
            place = Location("plants", row)
            figures = _figures([("name", plant_name), *((column, c[row]) for column, c in cells)], place)
            flat, done = plant_row(figures, headings, place)
            plants.append(row_to_plant(flat, row))
            for step in done:
                steps.setdefault(step, []).append(plant_name)
        validate_plants(plants)
    except StudyError as error:
        raise InputError(f"{_place(table, headings, error)}: {error.cause}") from None
    named = _currency(name, columns)
    used = {*name_headings, *(each.heading for each in columns)}
    notes = [
        *_conversions(columns, named or currency),
        *(f"{step}: {'every plant' if who == names else listing(who)}." for step, who in steps.items()),
    ]
    if table.code_page:
        notes.append(
            f"Read as {table.code_page}, a guess. If names look garbled, save the table as UTF-8 or Excel."
        )
    if unused := [each.heading for each in found if each.heading not in used]:
        notes.append(f"Not read: {listed(unused)}.")
    return PlantTable(plants, tuple(notes), named)


def read_plant_table(
    name: str, content: bytes, sheet: str | None = None, decimal: str | None = None
) -> list[dict[str, Any]]:
    return read_plants(name, content, sheet=sheet, decimal=decimal).plants


def plant_table_csv(plants: Plants = ()) -> bytes:
    return csv_file(coded_rows(plants))


def plant_table_xlsx(plants: Plants = ()) -> bytes:
    return as_xlsx(coded_rows(plants))


def _headings(name: str, columns: Sequence[Column]) -> dict[str, str]:
    """By what they hold."""
    headings = {each.meaning.column: each.heading for each in reversed(columns)}
    if "other_name" in headings:
        headings.setdefault("name", headings["other_name"])
    if missing := [
        " ".join(plant_heading(c)).strip() for c in ("name", "bus", "p_max_mw") if c not in headings
    ]:
        raise InputError(f"{name} lacks these columns: {', '.join(missing)}.")
    return headings


def _without_totals(table: Table, headings: Mapping[str, str]) -> Table:
    """A plant could be called Total too, so the last row must also lack a bus or add up the others."""
    if len(table) < 2 or not _TOTAL.fullmatch(table.texts(headings["name"])[-1]):
        return table
    others = table.select(np.arange(len(table)) < len(table) - 1)
    if not table.texts(headings["bus"])[-1]:
        return others
    *others_mw, last_mw = table.numbers(headings["p_max_mw"])
    return others if math.isclose(sum(others_mw), last_mw) else table


def _with_scale(table: Table, column: Column) -> Column:
    """An efficiency shows its own scale, whatever its heading: a spreadsheet stores 38 % as 0.38."""
    if column.meaning.column != "efficiency":
        return column
    factor = 0.01 if np.any(table.numbers(column.heading) > 1) else 1.0
    return replace(column, meaning=replace(column.meaning, factor=factor, is_unit_stated=True))


def _names(table: Table, columns: Sequence[Column]) -> tuple[list[str], list[str]]:
    """The plants' names, and their columns. Where a station's name repeats, its unit's is added."""
    candidates = [each for kind in ("name", "other_name") for each in columns if each.meaning.column == kind]
    if candidates[0].meaning.column != "name":  # words make a better name than a serial number
        candidates.sort(key=lambda each: all(map(str.isdigit, table.texts(each.heading))))
    names, headings = [""] * len(table), []
    for column in candidates:
        names = [f"{start} {end}".strip() for start, end in zip(names, _cells(table, column), strict=True)]
        headings.append(column.heading)
        if len(set(names)) == len(names):
            break
    return names, headings


def _cells(table: Table, column: Column) -> list[Any]:
    texts = table.texts(column.heading)
    if column.meaning.column in WORDS:
        return [re.sub(r"[\t\n]+", " ", text) for text in texts]  # a cell may wrap
    numbers = table.numbers(column.heading).tolist()
    if column.meaning.factor != 1:
        numbers = [rounded(number * column.meaning.factor) for number in numbers]
    return [text if math.isnan(number) else number for text, number in zip(texts, numbers, strict=True)]


def _figures(cells: Sequence[tuple[str, Any]], place: Location) -> dict[str, Any]:
    """A row's filled cells. A technology stands in for a fuel."""
    figures = {column: cell for column, cell in reversed(cells) if not is_blank(column, cell)}
    for column, cell in figures.items():
        if isinstance(cell, str) and column not in WORDS:
            raise StudyError(place.at(column), f"must be a number, not {quoted(cell)}.")
    return {"fuel": figures["technology"], **figures} if "technology" in figures else figures


def _currency(name: str, columns: Sequence[Column]) -> str | None:
    named = {each.currency: each.heading for each in columns if each.currency}
    if len(named) > 1:
        raise InputError(f"{name} mixes currencies, in {listed(named.values())}. Give all amounts in one.")
    return next(iter(named), None)


def _conversions(columns: Sequence[Column], currency: str) -> Iterator[str]:
    converted, assumed = [], []
    for each in columns:
        meaning = each.meaning
        unit = meaning.unit.replace(DEFAULT_CURRENCY, currency)
        if meaning.column.endswith("_share"):
            converted.append(f"{quoted(each.heading)} as a share of the maximum")
        elif meaning.column in PER_MAXIMUM:
            converted.append(f"{quoted(each.heading)} times the maximum")
        elif not math.isclose(meaning.factor, 1):
            target = "a fraction" if unit == "pu" else unit
            converted.append(f"{quoted(each.heading)} × {meaning.factor:.6g} to {target}")
        elif not meaning.is_unit_stated:
            assumed.append(f"{quoted(each.heading)} in {unit}")
    if converted:
        yield f"Converted: {'; '.join(converted)}."
    if assumed:
        yield f"No unit is stated, so these are read: {'; '.join(assumed)}."


def _place(table: Table, headings: Mapping[str, str], error: StudyError) -> str:
    location = error.location
    row = location.row if isinstance(location.row, int) else 0
    columns = columns_at(location, headings)
    if len(columns) == 1:
        return table.place(row, headings[columns[0]])
    return f"{table.place(row)}, {location.key}"
