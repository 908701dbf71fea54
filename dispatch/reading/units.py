"""The unit of a column of power or energy, and its conversion to MW."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded, matching
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table

_MEGA = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "万kW": 10.0}
UNITS = ("MW", "kW", "GW", "W", "MWh", "kWh", "GWh", "Wh")
SLIGHT_NEGATIVE_SHARE = 0.1
"""Of the highest output. A plant that stands still draws less than this from the grid."""
_ONLY_IF_CHOSEN = ("万kW", "万kWh")  # tens of thousands, as Japan's operators publish

# A unit after a number, as in "Alpha (3000 kW)", is a farm's size and not the column's unit.
_UNIT = re.compile(
    r"(?:(?<![A-Za-zÀ-ž])|(?<=[a-z])(?=[kKMG][Ww])|(?<=[A-Z])(?=[kMG]Wh?(?![A-Z])))"
    r"(?i:([kmg])[ _]?w[ _·-]?(h)?(?:el?|ac)?(\s*/\s*h\b)?)(?:(?![A-Za-zÀ-ž])|(?=[A-Z][a-z]))"
    r"|(?:(?<=[\[(_])|(?<=in ))([Ww])(h)?(?=[\])]|$)"
)
_SIZE = re.compile(r"(?<![\w.])\d[\d.,]* ?[kMG]Wh?\b")
_PER_UNIT = re.compile(r"/ ?[kMG]Wh?\b")  # of a price, or a rate of emission
_SHARE = re.compile(r"(?<![\d.,])(?!100)\d[\d.,]* ?%")  # as in "Load +5 %"
_OTHER_UNIT = re.compile(
    r"(?:[万萬千億亿]|(?i:thousands?|millions?|tsd|mio)\.?(?: of)?|\b[x×] ?10+|'000|\b10\^\d) ?[\[(]?[kMG]Wh?"
    r"|[万萬億亿]千瓦时?|(?<![A-Z])(?:[kMG]VAh?|TWh|[GT]J)(?![^\W\d_])"
)
_OTHER_SIZE = re.compile(r"\d ?(?:[kMG]VA|TWh|[GT]J)\b")
_ABOUT_UNITS = re.compile(r"\b(units?|einheit|in)\b|[単单]位|[\[(（]", re.IGNORECASE)
_CLOSING_BRACKET = re.compile(r"[\[(][^\[(]*$")
_SPELT_OUT = re.compile(r"(kilo|mega|giga)watt(?:s?[ -]?(h(?:ours?|eures?)?|stunden?)|s)?", re.IGNORECASE)
_CYRILLIC = re.compile(r"([кмг])вт(?:[ ·*.-]?(ч))?", re.IGNORECASE)
_NOT_POWER = re.compile(r"%|\bp\.?u\b|\bm/s\b|percent|\bmvar\b|€|\$|\beur\b", re.IGNORECASE)
_UNIT_PLACE = re.compile(r"\[([^\]]+)\]|(?:[(（]|, )([^()（）,]+)(?:[)）]|$)")
_LIKE_A_UNIT = re.compile(
    r"[kKMGT]?(?:VAh?|J|Btu|BTU|cal)|[TP]Wh?|\S[kMG]Wh?|[kKMG]V|hp|HP|PS|[kKMG]|kilo|mega|[Ww]atts?"
    r"|(?i:giga|knots?|ratio|share|norm|scaled|[kmg]?(?:var?h|btu|cal|watts?)|kvar)"
    r"|(?:10+|0[.,]0*1) ?[kMG]W|[x×*] ?10+"
)
# Units are abbreviations, so a whole word is a remark.
_REMARK = re.compile(
    r"(?i:sum|avg|net|raw|est|act|obs|min|max|new|old|da|id|d ?[+-] ?\d|p\d\d|\d+ ?(?:h|min))"
    r"|[A-Z]{2,}[-|]?[A-Z\d]*|[A-Z]?\d+|.*\d ?[kMG](?:Wh?|VA)|[A-Z][äöü][a-z]"
    r"|(?:[A-Z]?[a-zäöüß]{3,}(?<=\w{4})|[А-Яа-я][а-я]{3,}|[Α-Ωά-ώ][ά-ώ]{3,}|[一-鿿]{2,})(?:[ -]\w+)?"
)
_FOREIGN_UNIT = re.compile("вт|ват|βατ|βάτ|[瓦万萬千兆億亿度]", re.IGNORECASE)
_CHINESE = {"兆瓦时": " MWh", "千瓦时": " kWh", "兆瓦": " MW", "千瓦": " kW"}
_UNIT_HEADINGS = ("unit", "units", "uom", "einheit")


@dataclass(frozen=True)
class Unit:
    name: str
    assumed: bool = False

    @property
    def is_energy(self) -> bool:
        return self.name.endswith("h")

    def factor_to_mw(self, step_s: Floats | float) -> Floats | float:
        return _MEGA[self.name.removesuffix("h")] * (3600 / step_s if self.is_energy else 1)

    def __str__(self) -> str:
        if self.assumed:
            return f"{self.name} (assumed: the header names no unit)"
        per_interval = " per interval" if self.is_energy else ""
        return self.name if self.name == "MW" else f"{self.name}{per_interval}, converted to MW"


def known_unit(name: str | None, option: str) -> str | None:
    if name is None:
        return None
    if not (found := matching(name, (*UNITS, *_ONLY_IF_CHOSEN))):
        raise ChoiceNeeded(f"{quoted(name)} is not a unit of power or energy.", option, UNITS)
    return found[0]


def stated_unit(table: Table, column: str, wording: str | None = None) -> str | None:
    """The unit in the column's heading, or else in a column of units.

    `wording` is the part of the heading that may name a unit, if that is not all of it.
    """
    heading = _plain(column if wording is None else wording)
    texts = [heading] if _units_in(heading) else [heading, *_unit_cells(table)]
    if any(_NOT_POWER.search(_SHARE.sub("", text)) for text in texts):
        raise InputError(f"{table.name}, column {quoted(column)}: the figures must be in kW, MW, kWh or MWh.")
    units = {unit for text in texts for unit in _units_in(text)}
    if len(units) > 1 and (
        closing := _CLOSING_BRACKET.search(heading)
    ):  # as below "demand_mw", a row of units
        units = _units_in(closing[0]) or units
    if len(units) > 1:
        raise InputError(f"{table.name}, column {quoted(column)}: it mixes {' and '.join(sorted(units))}.")
    return units.pop() if units else None


def unit_columns(table: Table) -> list[str]:
    return [c for c in table.columns if c.casefold() in _UNIT_HEADINGS and table.kind(c) is not Kind.NUMBER]


def _unit_cells(table: Table) -> list[str]:
    return sorted({text for column in unit_columns(table) for text in table.texts(column)})


def units_in_titles(table: Table) -> set[str]:
    return {unit for title in table.titles for unit in _units_in(_PER_UNIT.sub("", title))}


def assumed_unit(table: Table, column: str, nearby: Collection[str], wording: str | None = None) -> Unit:
    """MW, for a column that states none. A unit that is not understood, or is `nearby`, is asked about."""
    place = f"{table.name}, column {quoted(column)}"
    elsewhere = [*filter(_ABOUT_UNITS.search, table.titles), *_unit_cells(table)]
    others = (_other_unit(_plain(_PER_UNIT.sub("", text))) for text in elsewhere)
    if unknown := _unknown_unit(_plain(column if wording is None else wording)) or max(others, default=""):
        raise ChoiceNeeded(
            f"{place}: {quoted(unknown)} is not understood as a unit.",
            "unit",
            [*matching(unknown, _ONLY_IF_CHOSEN), *UNITS],
        )
    if doubts := sorted(set(nearby) - {"MW"}):
        raise ChoiceNeeded(
            f"{place} names no unit, while {doubts[0]} appears elsewhere.",
            "unit",
            dict.fromkeys([*doubts, *UNITS]),
        )
    return Unit("MW", assumed=True)


def without_unit(heading: str) -> str:
    """`Load` for `Load [MWh]`, `Load (in kW)`, `load_mw` or `LoadMW`."""
    last = max(_UNIT.finditer(heading), key=re.Match.start, default=None)
    if last is None:
        return heading
    before = re.sub(r"(?:(?<![^\W\d_])in )?$", "", heading[: last.start()], count=1).rstrip(" _,/[(")
    return f"{before} {heading[last.end() :].lstrip(' _])')}".strip()


def _plain(text: str) -> str:
    """Without the wide letters and brackets of East Asian files."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _other_unit(text: str) -> str:
    """A multiple of a unit, or one that is not of active power."""
    found = _OTHER_UNIT.search(_OTHER_SIZE.sub("", text))
    return found[0] if found else ""


def _unknown_unit(heading: str) -> str:
    """What stands where a unit would, and is no remark such as `(onshore)` or `[DE]`."""
    if other := _other_unit(heading):
        return other
    for square, other in _UNIT_PLACE.findall(heading):
        text = (square or other).strip()
        is_foreign = len(text) <= 7 and sum(not c.isascii() for c in text) >= max(1, len(text) / 2)
        is_remark = _REMARK.fullmatch(text) and not _FOREIGN_UNIT.search(text)
        if _LIKE_A_UNIT.fullmatch(text) or ((is_foreign or (square and len(text) <= 7)) and not is_remark):
            return text
    return ""


def _units_in(text: str) -> set[str]:
    text = _SIZE.sub("", _OTHER_UNIT.sub("", _plain(text)))
    text = _SPELT_OUT.sub(lambda unit: f"{unit[1][0]}W{'h' if unit[2] else ''}", text)
    text = re.sub("|".join(_CHINESE), lambda unit: _CHINESE[unit[0]], text)
    text = _CYRILLIC.sub(lambda unit: f"{'kMG'['кмг'.index(unit[1].lower())]}W{'h' if unit[2] else ''}", text)
    found = set()
    for prefix, hours, per_hour, watts, watt_hours in _UNIT.findall(text):
        is_energy = (hours and not per_hour) or watt_hours
        found.add(matching(watts or f"{prefix}W", _MEGA)[0] + ("h" if is_energy else ""))
    return found
