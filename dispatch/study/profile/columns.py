"""What each column of a profile is about, and its figures in MW."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import matching, words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.units import UNITS, Unit
from dispatch.study.file.errors import suggestion

DEMAND_COLUMN = "demand_mw"
_UNIT_AT_END = re.compile(rf"(.+?)[ _]*(?:[ _]|[\[(](?:in )?)({'|'.join(UNITS)})[\])]?", re.IGNORECASE)
_ASIDES = {"note", "notes", "comment", "comments", "remark", "remarks", "timezone", "time zone", "tz"}
_DEMAND_WORDS = {"demand", "load", "total", "system", "mw"}


class Subject(StrEnum):
    TOTAL = "total"
    AREA = "area"
    BUS = "bus"
    FARM = "farm"
    PLANT = "plant"
    STORE = "store"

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
    unit: Unit

    def read_mw(self, table: Table, step_s: float) -> Floats:
        """Only a bus may be below zero, where it feeds in."""
        values = table.numbers(self.heading)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            raise InputError(f"{table.place(row, self.heading)}: the value is missing. Give every step one.")
        for row in np.flatnonzero((values < 0) & (self.subject is not Subject.BUS)).tolist():
            raise InputError(f"{table.place(row, self.heading)}: must be at least 0, not {values[row]:g}.")
        return values * self.unit.factor_to_mw(step_s)


def identify(
    table: Table, time_columns: Sequence[str], names: Names, renamed: Mapping[str, str]
) -> list[Column]:
    """`renamed` says what some headings stand for. Those that stand for nothing are passed over."""
    columns: dict[tuple[Subject, str], Column] = {}
    for heading in table.columns:
        if heading in time_columns or renamed.get(heading) == "":
            continue
        place = f"{table.name}, column {quoted(heading)}"
        found = meanings(heading, names, renamed.get(heading))
        if not found:
            if " ".join(words(heading)) in _ASIDES or table.kind(heading) is Kind.TIME:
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
    readings = [(heading, Unit("MW"))]
    if ending := _UNIT_AT_END.fullmatch(heading):
        readings.append((ending[1], Unit(matching(ending[2], UNITS)[0])))
    if stands_for is not None:
        readings = [(stands_for, readings[-1][1])]
    for text, unit in readings:
        found = [(subject, name) for subject, some in names.items() for name in matching(text, some)]
        if best := [pair for pair in found if pair[1] == text] or found:
            return [Column(heading, subject, name, unit) for subject, name in best]
    text, unit = readings[-1]
    match [word for word in words(text) if word not in _DEMAND_WORDS]:
        case [] if {"demand", "load"} & set(words(text)):
            return [Column(heading, Subject.TOTAL, "", unit)]
        case ["bus", number] if number.isdecimal():
            return [Column(heading, Subject.BUS, str(int(number)), unit)]
        case ["area" | "zone", *name] if name:
            return [Column(heading, Subject.AREA, " ".join(name), unit)]
    return []


def _unknown(heading: str, names: Names, stands_for: str | None) -> str:
    if heading.isdecimal() and not stands_for:
        return f'a number alone is unclear. For demand, write "area {heading}" or "bus {heading}".'
    known = [DEMAND_COLUMN, *(name for some in names.values() for name in some)]
    subject = f"it stands for {quoted(stands_for)}, which is" if stands_for else "it names"
    return f"{subject} no demand, farm, plant or store. {suggestion(stands_for or heading, known)}"
