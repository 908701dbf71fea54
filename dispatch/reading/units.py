"""The unit of a column of wind records, and its conversion to MW."""

import re
from dataclasses import dataclass

from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded, matching
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table

_MEGA = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
UNITS = ("MW", "kW", "GW", "W", "MWh", "kWh", "GWh", "Wh")

# A unit after a number, as in "Alpha (3000 kW)", is a farm's size and not the column's unit.
_UNIT = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[kKMG]W))"
    r"(?i:([kmg])[ _]?w[ _·-]?(h)?(?:el?|ac)?(\s*/\s*h\b)?)(?![^\W\d_])"
    r"|(?<=[\[(_])([Ww])(h)?(?=[\])]|$)"
)
_SIZE = re.compile(r"(?<![\w.])\d[\d.,]* ?[kMG]W\b")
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
    r"|[A-Z]{2,}[-|]?[A-Z\d]*|[A-Z]?\d+|.*\d ?[kMG]W|[A-Z][äöü][a-z]"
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

    def factor_to_mw(self, step_s: float) -> float:
        return _MEGA[self.name.removesuffix("h")] * (3600 / step_s if self.is_energy else 1)

    def __str__(self) -> str:
        if self.assumed:
            return f"{self.name} (assumed: the header names no unit)"
        per_interval = " per interval" if self.is_energy else ""
        return self.name if self.name == "MW" else f"{self.name}{per_interval}, converted to MW"


def known_unit(name: str | None, option: str) -> str | None:
    if name is not None and not matching(name, UNITS):
        raise ChoiceNeeded(f"{quoted(name)} is not a unit of wind records.", option, UNITS)
    return name and matching(name, UNITS)[0]


def stated_unit(table: Table, column: str) -> str | None:
    """The unit in the column's heading, or else in a column of units."""
    if _NOT_POWER.search(column):
        raise InputError(
            f"{table.name}, column {quoted(column)}: wind records must be in kW, MW, kWh or MWh."
        )
    units = _units_in(column)
    if not units:
        unit_columns = [c for c in table.columns if c.casefold() in _UNIT_HEADINGS]
        units = {unit for c in unit_columns for text in set(table.texts(c)) for unit in _units_in(text)}
    if len(units) > 1:
        raise InputError(f"{table.name}, column {quoted(column)}: it mixes {' and '.join(sorted(units))}.")
    return units.pop() if units else None


def choose_unit(table: Table, column: str, chosen: str | None, partner_unit: str | None) -> Unit:
    """A column without a unit is in MW, unless something in the file gives reason to doubt that."""
    if chosen is not None:
        return Unit(chosen)
    if stated := stated_unit(table, column):
        return Unit(stated)
    if unknown := _unknown_unit(column):
        raise ChoiceNeeded(
            f"{table.name}, column {quoted(column)}: {quoted(unknown)} is not understood as a unit.",
            "unit",
            UNITS,
        )
    nearby = {unit for title in table.titles for unit in _units_in(title)} | {partner_unit or "MW"}
    if doubts := sorted(nearby - {"MW"}):
        raise ChoiceNeeded(
            f"{table.name}, column {quoted(column)} names no unit, while {doubts[0]} appears elsewhere.",
            "unit",
            dict.fromkeys([*doubts, *UNITS]),
        )
    return Unit("MW", assumed=True)


def _unknown_unit(heading: str) -> str:
    """What stands where a unit would, and is no remark such as `(onshore)` or `[DE]`."""
    for square, other in _UNIT_PLACE.findall(heading):
        text = (square or other).strip()
        is_foreign = len(text) <= 7 and sum(not c.isascii() for c in text) >= max(1, len(text) / 2)
        is_remark = _REMARK.fullmatch(text) and not _FOREIGN_UNIT.search(text)
        if _LIKE_A_UNIT.fullmatch(text) or ((is_foreign or (square and len(text) <= 7)) and not is_remark):
            return text
    return ""


def _units_in(text: str) -> set[str]:
    text = _SPELT_OUT.sub(lambda unit: f"{unit[1][0]}W{'h' if unit[2] else ''}", _SIZE.sub("", text))
    text = re.sub(f"(?<!万)({'|'.join(_CHINESE)})", lambda unit: _CHINESE[unit[0]], text)
    text = _CYRILLIC.sub(lambda unit: f"{'kMG'['кмг'.index(unit[1].lower())]}W{'h' if unit[2] else ''}", text)
    found = set()
    for prefix, hours, per_hour, watts, watt_hours in _UNIT.findall(text):
        is_energy = (hours and not per_hour) or watt_hours
        found.add(matching(watts or f"{prefix}W", _MEGA)[0] + ("h" if is_energy else ""))
    return found
