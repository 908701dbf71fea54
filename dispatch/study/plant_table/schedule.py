"""The operator's own schedule: MW by plant, from a table, from pasted lines or from one of our exports."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded, folded, listed, words
from dispatch.reading.numbers import is_number, parse_number, quoted, shown_decimal_mark
from dispatch.reading.table import Table, read_table
from dispatch.reading.text import decode
from dispatch.reading.workbook import is_workbook
from dispatch.study.conditions import own_maxima_mw
from dispatch.study.model import Plant, Study
from dispatch.study.plant_table.edited_export import check_old_outputs, heading

ROUNDING_MW = 0.05 + 1e-9
# Best first. An export was acted on, so it is its new outputs that are now the schedule.
_OUTPUT_HEADINGS = ("redispatched", "present", "scheduled", "schedule", "p", "output", "dispatch", "pg", "")
_OTHER_UNITS = {"kw", "gw", "w", "kwh", "gwh", "pu", "mvar", "percent"}
_NOT_OUTPUTS = {"bus", "min", "max", "minimum", "maximum", "pmin", "pmax", "capacity", "change", "cost", "co"}
TOTALS = ("total", "sum")
_AS_PRINTED = "."
"""`1,000` is a thousand. Where `60,500` meant 60.5 MW, the plant's range refuses it."""
_PASTED_LINE = re.compile(r"""\s*"?[\s,;:=|]+"?(?P<mw>[^\s";|]+?)"?\s*(?:MW)?[\s,;|]*""", re.IGNORECASE)

Entry = tuple[str, str, float]
"""A place for messages, a name, and MW."""


@dataclass(frozen=True)
class Schedule:
    p_mw: tuple[float, ...]
    """In the order of the study's plants."""
    origin: str
    """What was read, such as "column 'redispatched_mw' of out.csv"."""


def read_schedule(study: Study, name: str, content: bytes) -> Schedule:
    if not is_workbook(content) and (entries := _pasted(study, name, decode(content, name))):
        return Schedule(_by_plant(study, name, entries), name)
    try:
        table = read_table(name, content)
    except ChoiceNeeded as choice:
        raise InputError(f"{choice.question} Keep only one.") from None
    try:
        entries, part = _across(study, table) or _down(study, table)
    except ChoiceNeeded as choice:  # nothing shows its decimal mark
        if table.separator == ";":
            raise InputError(
                f"{choice.question} Write it without a comma, or with a fourth decimal."
            ) from None
        table = replace(table, decimal=_AS_PRINTED)
        entries, part = _across(study, table) or _down(study, table)
    return Schedule(_by_plant(study, name, entries), f"{part} of {name}")


def schedule_from(study: Study, p_mw: Mapping[str, float]) -> tuple[float, ...]:
    """Checked outputs in the study's order, from MW by name."""
    place = "The schedule"
    return _by_plant(study, place, [(place, str(name), float(mw)) for name, mw in p_mw.items()])


def _pasted(study: Study, name: str, text: str) -> list[Entry]:
    """Lines of a plant and one number, without a header. Names go first, as they may hold anything."""
    names = sorted((folded(plant.name) for plant in study.plants), key=len, reverse=True)
    entries: list[tuple[str, str, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not (bare := folded(line).lstrip("\"'")).strip(",;|"):
            continue
        found = (
            (known, match)
            for known in (*names, *TOTALS)
            if bare.startswith(known) and (match := _PASTED_LINE.fullmatch(bare[len(known) :]))
        )
        known, match = next(found, ("", None))
        place = f"{name}, line {number}"
        if match is None and not entries:
            return []
        if match is None:
            raise InputError(
                f"{place}: {quoted(line)} is not one of the study's plants and its MW. "
                f"The plants are {listed(plant.name for plant in study.plants)}."
            )
        entries.append((place, known, match["mw"]))
    # Semicolons between cells come with decimal commas.
    decimal = shown_decimal_mark(mw for *_, mw in entries) or (None if ";" in text else _AS_PRINTED)
    return [(place, known, parse_number(mw, f"{place}: the output", decimal)) for place, known, mw in entries]


def _across(study: Study, table: Table) -> tuple[list[Entry], str] | None:
    """One row, with a column for each plant."""
    plants = _plants_by_name(study)
    named = {c: re.sub(r"\s*[\[(]MW[\])]$|[ _]MW$", "", c, flags=re.IGNORECASE) for c in table.columns}
    if not (columns := [column for column in table.columns if find_name(plants, named[column]) is not None]):
        return None
    if len(columns) == 1 < len(study.plants):
        _refuse_row_as_header(table, columns[0])
    if len(columns) == 1 < len(table):
        return None
    if len(table) != 1:
        raise InputError(
            f"{table.name} has plants as headings and {len(table):,} rows below them. A schedule is one "
            "hour: keep one row, or put the plants down a column under a header."
        )
    return [(table.place(0, c), named[c], float(table.numbers(c)[0])) for c in columns], "the one row"


def _refuse_row_as_header(table: Table, plant: str) -> None:
    """A plant's row passes for the header where its output is not a number."""
    others = [column for column in table.columns if column != plant]
    if not others or table.kind(plant) is Kind.NUMBER:
        return
    texts = [cell for cell in others if not is_number(cell)]
    cell = next((cell for cell in texts if table.kind(cell) is Kind.NUMBER), texts[-1] if texts else "")
    place = f"{table.name}, {'line' if table.separator else 'row'} {table.header_line}"
    if cell:
        raise InputError(f"{place}: the output of {quoted(plant)}, {quoted(cell)}, is not a number.")
    raise InputError(f"{place}: add a header above the plants, with 'Scheduled MW' over their outputs.")


def _down(study: Study, table: Table) -> tuple[list[Entry], str]:
    """One row for each plant."""
    plants = _plants_by_name(study)
    known = {c: sum(find_name(plants, text) is not None for text in table.texts(c)) for c in table.columns}
    if not known or not known[names := max(known, key=known.__getitem__)]:
        raise InputError(
            f"{table.name} names none of the study's plants: {listed(p.name for p in study.plants)}."
        )
    column = _output_column(table, [c for c in table.columns if c != names])
    positions = (find_name(plants, name) for name in table.texts(names))
    check_old_outputs(table, column, [None if k is None else study.plants[k] for k in positions])
    rows = enumerate(zip(table.texts(names), table.numbers(column).tolist(), strict=True))
    return [(table.place(row), name, mw) for row, (name, mw) in rows], f"column {quoted(column)}"


def _output_column(table: Table, columns: list[str]) -> str:
    numeric = [c for c in columns if table.kind(c) is Kind.NUMBER and not is_number(c)]
    candidates = [c for c in numeric if not set(words(c)) & (_OTHER_UNITS | _NOT_OUTPUTS) and "%" not in c]
    by_heading = [c for wanted in _OUTPUT_HEADINGS for c in columns if heading(c) == wanted and "%" not in c]
    if by_heading or len(candidates) == 1:
        return (by_heading or candidates)[0]
    raise InputError(
        f"{table.name} has no one column that is plainly each plant's output in MW. "
        f"It has {listed(table.columns)}. Call the right one 'Scheduled MW'."
    )


def _by_plant(study: Study, source: str, entries: Iterable[Entry]) -> tuple[float, ...]:
    plants, p_mw, maxima_mw = _plants_by_name(study), {}, own_maxima_mw(study).tolist()
    for place, name, mw in entries:
        if (k := find_name(plants, name)) is None:
            if folded(name) in TOTALS or mw == 0 or (not name and math.isnan(mw)):
                continue  # a plant that the study has out of service may well be listed, at 0 MW
            raise InputError(
                f"{place}: the study has no plant {quoted(name)} in service. "
                f"It has {listed(plant.name for plant in study.plants)}."
            )
        if k in p_mw:
            raise InputError(f"{place}: {quoted(study.plants[k].name)} is listed twice.")
        p_mw[k] = checked_output_mw(study.plants[k], maxima_mw[k], mw, place)
    if missing := [plant.name for k, plant in enumerate(study.plants) if k not in p_mw]:
        raise InputError(f"{source} has no output for {listed(missing)}. Give 0 for a plant that is off.")
    return tuple(p_mw[k] for k in range(len(study.plants)))


def checked_output_mw(plant: Plant, most_mw: float, mw: float, place: str) -> float:
    if math.isnan(mw):
        raise InputError(f"{place}: the output of {quoted(plant.name)} is missing. Give 0 if it is off.")
    if plant.p_min_mw - ROUNDING_MW <= mw <= most_mw + ROUNDING_MW:
        return min(max(mw, plant.p_min_mw), most_mw)
    if mw == 0:
        return 0.0
    raise InputError(
        f"{place}: {mw:g} MW is outside the range of {quoted(plant.name)}, {plant.p_min_mw:g} to "
        f"{most_mw:g} MW. Give 0 if it is off."
    )


def _plants_by_name(study: Study) -> dict[str, int]:
    return positions_by_name([plant.name for plant in study.plants])


def positions_by_name(names: Sequence[str]) -> dict[str, int]:
    return {spell(name): k for spell in (folded, str) for k, name in enumerate(names)}


def find_name(positions: dict[str, int], name: str) -> int | None:
    """Our CSV files put an apostrophe before a name that a spreadsheet would run."""
    return next((positions[each] for each in _spellings(name) if each in positions), None)


def _spellings(name: str) -> Iterator[str]:
    for text in (name, name.removeprefix("'")):
        yield from (text, folded(text))
