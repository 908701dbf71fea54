"""A RAW file cut into sections and records, within the size limits, before the library sees any of it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from math import isfinite

from dispatch.errors import InputError
from dispatch.limits import MAX_BRANCHES, MAX_BUSES
from dispatch.reading.numbers import quoted

VERSIONS = (32, 33, 34, 35)


class Section(StrEnum):
    """In the file's order."""

    SYSTEM = "system-wide"
    BUS = "bus"
    LOAD = "load"
    FIXED_SHUNT = "fixed shunt"
    GENERATOR = "generator"
    BRANCH = "branch"
    SWITCH = "system switching device"
    TRANSFORMER = "transformer"
    AREA = "area"
    TWO_TERMINAL = "two-terminal DC"
    VSC = "VSC DC line"
    CORRECTION = "impedance correction"
    MULTI_TERMINAL = "multi-terminal DC"
    MULTI_SECTION = "multi-section line"
    ZONE = "zone"
    TRANSFER = "inter-area transfer"
    OWNER = "owner"
    FACTS = "FACTS"
    SWITCHED_SHUNT = "switched shunt"
    GNE = "GNE"
    INDUCTION = "induction machine"
    SUBSTATION = "substation"


_SINCE_34 = (Section.SYSTEM, Section.SWITCH, Section.SUBSTATION)
_MOST_RECORDS = {Section.BUS: MAX_BUSES, Section.GENERATOR: MAX_BUSES}
_MOST_LINES = 20 * MAX_BRANCHES
_LONGEST_LINE = 2000
# An apostrophe in a name is doubled, or else stands inside a word.
_QUOTED = r"'((?:[^']|''|(?<=\w)'(?=[^\W\d]))*)'"
_FIELD = re.compile(rf"""\s*(?:{_QUOTED}|"([^"]*)"|([^\s,'"/]+)|(?=,))\s*,?""")


@dataclass(frozen=True)
class Line:
    file: str
    number: int
    text: str

    @cached_property
    def fields(self) -> list[str]:
        """Commas or blanks part them, and a slash starts a comment."""
        fields, at = [], 0
        while match := _FIELD.match(self.text, at):
            fields.append(((match[1] or "").replace("''", "'") or match[2] or match[3] or "").strip())
            at = match.end()
        if self.text[at:].lstrip().startswith(("'", '"')):
            raise self.fault("a quotation mark is not closed")
        return fields

    @property
    def is_end(self) -> bool:
        return bool(re.match(r"\s*0\s*($|[\s,/])", self.text))

    def word(self, position: int, default: str = "") -> str:
        return "".join(self.fields[position : position + 1]) or default

    def value(self, position: int, default: float = 0.0) -> float:
        word = self.word(position)
        try:
            if isfinite(value := float(word or default)):
                return value
        except ValueError:
            pass
        raise self.fault(f"field {position + 1}, {quoted(word)}, is not a number")

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.number}: {cause}.")


Record = list[Line]


@dataclass(frozen=True)
class RawFile:
    name: str
    header: Line
    version: int
    records: dict[Section, list[Record]]

    @property
    def is_change_case(self) -> bool:
        """Whether its records are to be added to a case that PSS/E has open (IC = 1)."""
        return self.header.word(0) == "1"

    def first_lines(self, section: Section) -> list[Line]:
        return [record[0] for record in self.records[section]]


def read_sections(name: str, text: str) -> RawFile:
    lines = _lines(name, text)
    header = next((line for line in lines if _has_data(line)), Line(name, 1, ""))
    version = _version(header)
    for _title in range(2):
        next(lines, None)
    lines = filter(_has_data, lines)
    ahead = [section for section in Section if version >= 34 or section not in _SINCE_34]
    records: dict[Section, list[Record]] = {section: [] for section in Section}
    for line in lines:
        if re.match(r"\s*[Qq]\s*($|/)", line.text):
            break
        if ahead[:1] == [Section.SYSTEM] and not line.is_end and line.text.lstrip()[0].isdigit():
            ahead = ahead[1:]  # some writers leave the section out
        if line.is_end:
            ahead = _after(line, ahead)
        elif not ahead:
            raise line.fault("there is data after the last section")
        else:
            section, most = ahead[0], _MOST_RECORDS.get(ahead[0], MAX_BRANCHES)
            records[section].append(_record(line, section, version, lines))
            if len(records[section]) > most:
                raise line.fault(f"there are more {section} records than the limit of {most:,}")
    else:
        if Section.SWITCHED_SHUNT in ahead:
            raise InputError(f"{name} is cut short: it ends in its {ahead[0]} data, without the closing Q.")
    if sum(len(records[section]) for section in (Section.BRANCH, Section.TRANSFORMER)) > MAX_BRANCHES:
        raise InputError(f"{name} has more branches and transformers than the limit of {MAX_BRANCHES:,}.")
    return RawFile(name, header, version, records)


def _lines(name: str, text: str) -> Iterator[Line]:
    for number, match in enumerate(re.finditer("^.*", text, re.MULTILINE), 1):
        line = Line(name, number, match[0].rstrip())
        if len(line.text) > _LONGEST_LINE:
            raise line.fault(f"it is longer than {_LONGEST_LINE:,} characters, which no PSS/E record is")
        if number > _MOST_LINES:
            raise InputError(f"{name} has more lines than the limit of {_MOST_LINES:,}.")
        yield line


def _has_data(line: Line) -> bool:
    return bool(line.text) and not line.text.lstrip().startswith(("@", "/"))


def _version(header: Line) -> int:
    is_base = re.match(r"[\d.]", header.word(1) or header.word(2))  # the base may be omitted
    if not re.fullmatch("[01]?", header.word(0)) or not is_base:
        raise header.fault("this is not a PSS/E RAW file, which starts like 0, 100.0, 33")
    if header.value(2) not in VERSIONS:
        found = f"this is version {header.word(2)}" if header.word(2) else "the third field gives no version"
        raise header.fault(f"{found}. Save the case as RAW version {VERSIONS[0]} to {VERSIONS[-1]}")
    return int(header.value(2))


def _after(end: Line, ahead: list[Section]) -> list[Section]:
    """Sections go by their order. Where a writer skips some, its comment says which one begins."""
    begun = re.search(r"BEGIN (.*?)\s+DATA", end.text, re.IGNORECASE)
    names = [section.lower() for section in ahead]
    named = begun[1].lower() if begun else ""
    return ahead[names.index(named, 1) if named in names[1:] else 1 :]


def _record(first: Line, section: Section, version: int, lines: Iterator[Line]) -> Record:
    """A record's later lines may start with 0, and still not end the section."""
    record = [first]

    def take(count: float) -> None:
        for _ in range(int(count)):
            line = next(lines, None)
            if line is None or (section is not Section.SUBSTATION and line.is_end and len(line.fields) == 1):
                raise first.fault(f"this {section} record is cut short")
            record.append(line)

    if section is Section.TRANSFORMER:
        take(4 if first.value(2) else 3)
    elif section in (Section.TWO_TERMINAL, Section.VSC):
        take(2)
    elif section is Section.MULTI_TERMINAL:
        take(first.value(1) + first.value(2) + first.value(3))
    elif section is Section.GNE:
        raise first.fault(f"GNE device {quoted(first.word(0))}: user-written devices are not modelled")
    elif section is Section.CORRECTION and version >= 34:
        # Six points fill a line, and a factor of zero ends the table.
        while len(fields := record[-1].fields) >= 18 and _is_open(record[-1], len(fields), len(record) == 1):
            take(1)
    elif section is Section.SUBSTATION:
        for _nodes_switches_terminals in range(3):
            take(1)
            while not record[-1].is_end:
                take(1)
    return record


def _is_open(line: Line, count: int, is_first: bool) -> bool:
    return (count - is_first) % 3 == 0 and bool(line.value(count - 2) or line.value(count - 1))
