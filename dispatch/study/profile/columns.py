"""What each column of a profile is about."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import matching, words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.time_columns import spaced
from dispatch.reading.times import names_zones
from dispatch.reading.units import without_unit
from dispatch.study.file.errors import suggestion

DEMAND_COLUMN = "demand_mw"
_ASIDES = re.compile(r"(note|comment|remark)s?|dst( ?flag)?|repeated hour flag")
_BARE_WATTS = re.compile(r" (wh?)$", re.IGNORECASE)
_KRAFTWERK = re.compile(r"\bKW(?= [A-ZÄÖÜ][a-zäöü])")  # German for a power station, as in "KW Moorburg"
_DEMAND_WORDS = {"demand", "load", "total", "system", "mw"}


class Subject(StrEnum):
    TOTAL = "total"
    AREA = "area"
    BUS = "bus"
    FARM = "farm"
    PLANT = "plant"
    STORE = "store"
    RESERVE = "reserve"

    @property
    def is_demand(self) -> bool:
        return self in (Subject.TOTAL, Subject.AREA, Subject.BUS)


Names = Mapping[Subject, Sequence[str]]


@dataclass(frozen=True)
class Column:
    heading: str
    subject: Subject
    name: str
    """Of its farm, plant or store, or of its area or bus."""
    labels: tuple[str, ...] = ("",)
    """Where a time has several rows, those that are added up. See `Layout`."""

    @property
    def shown(self) -> str:
        return f"{self.heading} of {' + '.join(self.labels)}" if any(self.labels) else self.heading

    @property
    def unit_wording(self) -> str:
        """The heading, less a name that may only look like a unit, as `Solar 5%` does."""
        name = "" if self.subject.is_demand else self.name
        rest = re.sub(f"^{re.escape(name)}", "", self.heading, flags=re.IGNORECASE)
        return _bracketed(_KRAFTWERK.sub("", rest))


def identify(table: Table, used: Collection[str], names: Names, renamed: Mapping[str, str]) -> list[Column]:
    """`renamed` says what some headings stand for. Those that stand for nothing, or are `used`, are left."""
    columns: dict[tuple[Subject, str], Column] = {}
    for heading in table.columns:
        if heading in used or renamed.get(heading) == "":
            continue
        place = f"{table.name}, column {quoted(heading)}"
        found = meanings(heading, names, renamed.get(heading))
        if not found:
            if _ASIDES.fullmatch(spaced(heading)) or names_zones(heading) or table.kind(heading) is Kind.TIME:
                continue
            raise InputError(f"{place}: {_unknown(heading, names, renamed.get(heading))}")
        column, *others = found
        if others:
            raise InputError(
                f"{place}: a {column.subject} and a {others[0].subject} have this name. Rename one."
            )
        first = columns.setdefault((column.subject, column.name), column)
        if first is not column:
            raise InputError(f"{place}: it gives the same as column {quoted(first.heading)}. Remove one.")
    return list(columns.values())


def meanings(heading: str, names: Names, stands_for: str | None = None) -> list[Column]:
    """A name may itself end like a unit, so the whole heading is tried first."""
    readings = [heading, without_unit(_bracketed(heading))] if stands_for is None else [stands_for]
    for text in readings:
        found = [(subject, name) for subject, some in names.items() for name in matching(text, some)]
        if best := [pair for pair in found if pair[1] == text] or found:
            return [Column(heading, subject, name) for subject, name in best]
    text = readings[-1]
    match [word for word in words(text) if word not in _DEMAND_WORDS]:
        case [] if {"demand", "load"} & set(words(text)):
            return [Column(heading, Subject.TOTAL, "")]
        case ["bus", number] if number.isdecimal():
            return [Column(heading, Subject.BUS, str(int(number)))]
        case ["area" | "zone", *name] if name:
            return [Column(heading, Subject.AREA, " ".join(name))]
    return []


def _bracketed(heading: str) -> str:
    """Here a closing W is a unit. In wind records it could be a region."""
    return _BARE_WATTS.sub(r" [\1]", heading)


def _unknown(heading: str, names: Names, stands_for: str | None) -> str:
    if heading.isdecimal() and not stands_for:
        return f'a number alone is unclear. For demand, write "area {heading}" or "bus {heading}".'
    known = [DEMAND_COLUMN, *(name for some in names.values() for name in some)]
    subject = f"it stands for {quoted(stands_for)}, which is" if stands_for else "it names"
    return f"{subject} no demand, farm, plant or store. {suggestion(stands_for or heading, known)}"
