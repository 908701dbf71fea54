"""What each column of a user's plant table holds. Every one that is in doubt is asked about at once."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dispatch.errors import InputError
from dispatch.reading.cells import UNSAVED, Kind, is_missing, text_of
from dispatch.reading.choices import folded, listed, matching
from dispatch.reading.numbers import is_number, quoted
from dispatch.reading.table import Table
from dispatch.study.file.errors import suggestion
from dispatch.study.plant_table.figures import PER_MAXIMUM
from dispatch.study.plant_table.headings import IGNORE, OFFERED, Meaning, has_known_title, meaning_of
from dispatch.study.plant_table.rows import TEXT_COLUMNS, YES_OR_NO
from dispatch.study.plant_table.units import currency_in

ANY_OTHER = "*"
"""In a user's mapping, every column that is not understood."""
WORDS = (*TEXT_COLUMNS, "other_name", "technology")

_SAME_FIGURE = {"efficiency": "heat_rate", "inertia_constant": "inertia_mws", **PER_MAXIMUM}
_OF_INERTIA = ("inertia_mws", "inertia_constant", "rating_mva")
_MAY_REPEAT = (IGNORE, "other_name", "technology")
_WITH_SYMBOL = re.compile(r"([$€£]?)\s*(.*?)\s*([$€£%]?)", re.DOTALL)
_MOST_CO2_T_PER_MWH = 3
_MOST_EUR_PER_MWH = 1000
_SAMPLES = 3


@dataclass(frozen=True)
class Column:
    heading: str
    meaning: Meaning
    currency: str | None = None


@dataclass(frozen=True)
class Doubt:
    heading: str
    reason: str
    samples: tuple[str, ...]


class ColumnsUnclear(InputError):
    """Read the table again, with each of these columns mapped to a known heading or to `IGNORE`."""

    def __init__(self, name: str, doubts: Sequence[Doubt], currency: str) -> None:
        self.name, self.doubts, self.currency = name, tuple(doubts), currency
        super().__init__(name, self.doubts, currency)

    def __str__(self) -> str:
        reasons = " ".join(f'"{doubt.heading}": {doubt.reason}' for doubt in self.doubts)
        return f"{self.name} has columns that are not understood. {reasons}"


def understand(table: Table, mapping: Mapping[str, str], currency: str) -> tuple[Table, list[Column]]:
    """The table without the symbols in its figures, and its columns in order."""
    chosen = _chosen(table, mapping, currency)
    table, symbols = _without_symbols(table, chosen)
    columns, reasons = [], {}
    for position, heading in enumerate(table.columns):
        spelt = chosen.get(heading, heading)
        meaning = _with_symbol(spelt, symbols.get(heading, ""), currency)
        if meaning:
            named = currency_in(meaning.money or symbols.get(heading, ""), currency)
            columns.append(Column(heading, meaning, named))
        elif ANY_OTHER in mapping:
            columns.append(Column(heading, Meaning(IGNORE)))
        elif not (position == 0 and _is_row_index(table, heading)):
            reasons[heading] = _why_unknown(heading)
    columns = _without_idle_inertia(table, columns, chosen, ANY_OTHER in mapping)
    reasons |= dict(_unrated(columns))
    reasons |= {h: reason for h, reason in _ambiguities(table, columns) if h not in chosen}
    reasons |= dict(_rivalries(table.name, columns))
    if reasons:
        doubts = [
            Doubt(h, reasons[h], _samples(table, h)) for h in dict.fromkeys(table.columns) if h in reasons
        ]
        named_in = (currency_in(text, currency) for text in (*symbols.values(), *table.columns))
        raise ColumnsUnclear(table.name, doubts, next(filter(None, named_in), currency))
    return table, columns


def _chosen(table: Table, mapping: Mapping[str, str], currency: str) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for heading, meant in mapping.items():
        if heading == ANY_OTHER and meant != IGNORE:
            raise InputError(f'"{ANY_OTHER}" stands for all other columns, and can only be "{IGNORE}".')
        if not meaning_of(meant, currency):
            raise InputError(f"{quoted(heading)} cannot be read as {quoted(meant)}: {_why_unknown(meant)}")
        found = matching(heading, table.columns)
        if not found and meant != IGNORE:
            raise InputError(f"{table.name} has no column {quoted(heading)}. It has {listed(table.columns)}.")
        chosen |= dict.fromkeys(found, meant)
    return chosen


def _without_symbols(table: Table, chosen: Mapping[str, str]) -> tuple[Table, dict[str, str]]:
    """A spreadsheet saves a formatted figure as `$25.50` or `38%`. Also gives each column's symbol."""
    cells, symbols = table.cells.copy(), {}
    for position, heading in enumerate(table.columns):
        if (meaning := meaning_of(chosen.get(heading, heading))) and meaning.column in (*WORDS, IGNORE):
            continue
        matches = (_WITH_SYMBOL.fullmatch(text_of(cell)) for cell in cells[:, position])
        marked = {row: m for row, m in enumerate(matches) if m and (m[1] or m[3]) and is_number(m[2])}
        if len(found := {match[1] + match[3] for match in marked.values()}) == 1:
            symbols[heading] = found.pop()
            cells[list(marked), position] = [match[2] for match in marked.values()]
    return replace(table, cells=cells), symbols


def _with_symbol(heading: str, symbol: str, currency: str) -> Meaning | None:
    """A symbol in the cells must suit what the heading says."""
    meaning = meaning_of(heading, currency)
    if not symbol or (meaning and meaning.column == IGNORE):
        return meaning
    if symbol != "%":
        return meaning if meaning and ("EUR" in meaning.unit or "cost" in meaning.column) else None
    if meaning and meaning.unit.startswith("pu") and meaning.factor != 1:
        return meaning
    return meaning_of(f"{heading} percent", currency) if not meaning or meaning.unit else None


def _why_unknown(heading: str) -> str:
    if has_known_title(heading):
        return "its unit is missing or not known."
    advice = suggestion(heading, OFFERED)
    return f"unknown column. {advice}" if advice.startswith("Did you mean") else "unknown column."


def _without_idle_inertia(
    table: Table, columns: list[Column], chosen: Mapping[str, str], ignores_unknown: bool
) -> list[Column]:
    """A rating serves only an inertia constant. `ANY_OTHER` also covers inertia that is in doubt."""
    own = [each for each in columns if each.meaning.column in _OF_INERTIA]
    has_constant = any(each.meaning.column == "inertia_constant" for each in own)
    used = [each for each in own if has_constant or each.meaning.column != "rating_mva"]
    if ignores_unknown and not _is_plain_inertia(table, used):
        used = [each for each in used if each.heading in chosen]
    return [Column(c.heading, Meaning(IGNORE)) if c in own and c not in used else c for c in columns]


def _is_plain_inertia(table: Table, columns: Sequence[Column]) -> bool:
    """One column of MWs, or a rating beside each inertia constant."""
    try:
        values = {each.meaning.column: np.nan_to_num(table.numbers(each.heading)) for each in columns}
    except InputError:
        return False
    if len(values) < len(columns) or any((each < 0).any() for each in values.values()):
        return False
    if values.keys() == {"inertia_constant", "rating_mva"}:
        return bool(values["rating_mva"][values["inertia_constant"] > 0].all())
    return "inertia_constant" not in values


def _unrated(columns: Sequence[Column]) -> Iterator[tuple[str, str]]:
    if not any(each.meaning.column == "rating_mva" for each in columns):
        for each in (each for each in columns if each.meaning.column == "inertia_constant"):
            yield each.heading, "an inertia constant needs a column Rating MVA. Add one, or give Inertia MWs."


def _ambiguities(table: Table, columns: Sequence[Column]) -> Iterator[tuple[str, str]]:
    """Headings that are known, but could mean two things in this table."""
    has_heat_rate = any(each.meaning.column in ("heat_rate", "efficiency") for each in columns)
    for heading, meaning in ((each.heading, each.meaning) for each in columns):
        if meaning.column == "fuel_cost" and has_heat_rate:
            yield heading, "it could be per MWh of output or of fuel."
        if meaning.column == "in_service" and "service" not in heading.casefold():
            if not all(is_missing(text) or text.casefold() in YES_OR_NO for text in table.texts(heading)):
                yield heading, "it holds other words than yes and no."
        elif meaning.column == "co2_c1" and not meaning.is_unit_stated:
            if has_heat_rate or np.any(table.numbers(heading) > _MOST_CO2_T_PER_MWH):
                yield heading, "it has no unit."
        elif folded(heading) in ("cost", "costs") and np.any(table.numbers(heading) > _MOST_EUR_PER_MWH):
            yield heading, "it has no unit."
        elif meaning.column.endswith("_share") and meaning.factor != 1:
            values = table.numbers(heading)
            if np.any(values > 0) and not np.any(values > 1):  # a spreadsheet stores 40 % as 0.4
                yield heading, "its figures could be per cent or fractions."


def _rivalries(name: str, columns: Sequence[Column]) -> Iterator[tuple[str, str]]:
    figures: dict[str, list[str]] = {}
    for each in columns:
        if (column := each.meaning.column) not in _MAY_REPEAT:
            figures.setdefault(_SAME_FIGURE.get(column, column), []).append(each.heading)
    for column, headings in figures.items():
        if max(Counter(map(str.casefold, headings)).values()) > 1:
            raise InputError(f"{name} has more than one column for {column}. Remove one.")
        for heading in headings if len(headings) > 1 else ():
            others = listed(other for other in headings if other != heading)
            yield heading, f"it says the same as {others}. Keep one."


def _is_row_index(table: Table, heading: str) -> bool:
    """The first column, without a heading, that pandas and R add."""
    return heading == "column 1" and table.kind(heading) is Kind.NUMBER


def _samples(table: Table, heading: str) -> tuple[str, ...]:
    texts = dict.fromkeys(map(text_of, table.cells[:, table.columns.index(heading)]))
    return tuple(text[:30] for text in texts if text and not text.startswith(UNSAVED))[:_SAMPLES]
