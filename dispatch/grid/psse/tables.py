"""The library's tables of a RAW file. It is given a tidy copy, because it misreads some that PSS/E accepts.

It finds sections by their comments, which are optional, and takes omitted fields otherwise than PSS/E.
"""

import re
from collections.abc import Iterator

import powerio

from dispatch.errors import InputError
from dispatch.grid.exchange.library import Row, parsed
from dispatch.grid.psse.sections import Line, RawFile, Section
from dispatch.limits import MAX_BUS_NUMBER

_BUS_FIELDS = {
    Section.BUS: 0,
    Section.LOAD: 1,
    Section.FIXED_SHUNT: 1,
    Section.GENERATOR: 1,
    Section.BRANCH: 2,
    Section.SWITCH: 2,
    Section.TRANSFORMER: 3,
    Section.CORRECTION: 0,
    Section.SWITCHED_SHUNT: 1,
}
"""The sections that the library reads for us, and how many of a record's first fields refer to buses."""
_GUESSES = ("VALUE_SUBSTITUTED", "VALUE_UNSUPPORTED", "REFERENCE_DROPPED")
_NAMED_BRANCH_FIELDS = 24


def read_tables(raw: RawFile) -> Row:
    _check_buses(raw)
    lines = list(_tidy_lines(raw))
    content = "\n".join(text for _, text in lines).encode()
    try:
        tables, remarks = parsed(content, "case.raw", "psse")
    except powerio.PowerIOError as error:
        raise _fault(raw, lines, str(error)) from None
    for remark in remarks:
        if remark.code.endswith(_GUESSES) and re.match("PSS/E (three winding )?transformer", remark.message):
            cause = re.split("; (?:read|set|used|their) ", remark.message.removeprefix("PSS/E "))[0]
            if "control" not in cause and "CONT" not in cause:
                raise InputError(f"{raw.name}, {cause}.")
    return tables


def _check_buses(raw: RawFile) -> None:
    numbers: set[float] = set()
    for line in raw.first_lines(Section.BUS):
        number = line.value(0)
        if number % 1 or not 0 < number <= MAX_BUS_NUMBER:
            raise line.fault(f"a bus number is a whole number from 1 to {MAX_BUS_NUMBER:,}")
        if number in numbers:
            raise line.fault(f"bus {number:.0f} is listed twice")
        if line.value(3, 1) not in (1, 2, 3, 4):
            raise line.fault(f"the type of bus {number:.0f} must be 1, 2, 3 or 4")
        numbers.add(number)
    for section, count in _BUS_FIELDS.items():
        for line in raw.first_lines(section):
            for k in range(count):
                if (number := abs(line.value(k))) not in numbers and (number or k < 2):
                    raise line.fault(f"this {section} is at bus {number:.10g}, which is not in the bus data")


def _tidy_lines(raw: RawFile) -> Iterator[tuple[Line | None, str]]:
    base_kv = {line.value(0): line.word(2, "0") for line in raw.first_lines(Section.BUS)}
    yield raw.header, _text(raw.header.fields, {0: "0", 1: "100"})
    yield from [(None, "title"), (None, "title")]
    for section in _BUS_FIELDS:
        if section is not Section.BUS:
            yield None, f"0 / BEGIN {section.upper()} DATA"
        for first, *others in raw.records[section]:
            yield first, _first_text(first, section, raw.version)
            for k, line in enumerate(others):
                # The library drops an omitted first field, and so shifts the rest.
                is_winding = section is Section.TRANSFORMER and k > 0
                yield (
                    line,
                    _text(line.fields, {0: _nominal_winding(first, k, base_kv) if is_winding else "0"}),
                )
    yield from [(None, "0 / END"), (None, "Q")]


def _nominal_winding(transformer: Line, winding: int, base_kv: dict[float, str]) -> str:
    """The default of WINDV: 1 pu, or the bus's base voltage where CW asks for kV."""
    return base_kv[abs(transformer.value(winding - 1))] if transformer.value(4, 1) == 2 else "1"


def _first_text(line: Line, section: Section, version: int) -> str:
    fields, defaults = list(line.fields), {}
    for k in range(min(_BUS_FIELDS[section], len(fields))):
        fields[k] = fields[k].removeprefix("-")  # which only marks the metered end
    if section is Section.GENERATOR:
        most = 17 if version >= 35 else 16
        defaults = {4: "9999", 5: "-9999", most: "9999", most + 1: "-9999"}
    elif section is Section.BRANCH and version >= 34:
        defaults = {_NAMED_BRANCH_FIELDS - 1: "1"}
    return _text(fields, defaults)


def _text(fields: list[str], defaults: dict[int, str]) -> str:
    """A line of these fields, with those that are omitted filled in from `defaults`, by position."""
    padded = fields + [""] * (max(defaults, default=0) + 1 - len(fields))
    return ",".join(_written(field or defaults.get(k, "")) for k, field in enumerate(padded))


def _written(field: str) -> str:
    if re.fullmatch(r"[\w.+-]*", field):
        return field
    if "'" not in field:
        return f"'{field}'"
    return '"' + field.replace('"', "''") + '"'


def _fault(raw: RawFile, lines: list[tuple[Line | None, str]], message: str) -> InputError:
    """The library names a field that it cannot read, but not its line."""
    if found := re.search(r'field (\d+) "(.*)"', message):
        position = int(found[1])
        for line, _ in lines:
            if line and line.word(position) == found[2]:
                return line.fault(f"field {position + 1}, {found[2][:40]!r}, is not a number that fits there")
    return InputError(f"{raw.name}: {message.rpartition('read error: ')[2]}.")
