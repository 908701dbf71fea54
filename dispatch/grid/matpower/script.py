"""The case that a .m file returns: its tables, after the unit conversions that follow them.

Nothing is run. A statement that changes a table must be one of a few forms, which are read as data.
Other code is passed over.
"""

import re
from contextlib import suppress

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.grid.matpower.arithmetic import NotArithmeticError, columns_of, is_short_list, value_of
from dispatch.grid.matpower.code import Blocks, changed_names, has_keyword
from dispatch.grid.matpower.fields import CaseFile, Field, Numbers
from dispatch.grid.matpower.matlab import Written, statements

_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*+)\s*+=(?!=)\s*")
_COLUMN_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*+)\s*+\(\s*+:\s*+,([^=]*)\)\s*+=(?!=)(.*)", re.S)
_COLUMN_NAMES = re.compile(r"\[([\w\s,~]*+)\]\s*+=\s*+(idx_\w++)(?:\(\))?")
_HEADER = re.compile(r"function\b\s*+(?:\[?([\w\s,]*+)\]?\s*+=)?")
_HARMLESS = re.compile(r"end|endfunction|clc|clear(\s+all)?")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# In the order in which MATPOWER's functions return them, which is not always that of the columns.
_CONSTANTS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered(
        "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
    ),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}


def read_script(file: str, text: str) -> CaseFile:
    script = _Script(file)
    for line, statement in statements(text, file):
        if header := _HEADER.match(statement):
            if script.fields:
                break  # a local function, which nothing accepted here can call
            script.outputs = (header[1] or "mpc").replace(",", " ").split() or script.outputs
        elif statement == "return" and script.blocks.is_certain:
            break
        elif not script.blocks.closes(statement):
            try:
                script.read(line, statement)
            except NotArithmeticError as cause:
                shown = " ".join(statement[:500].split())[:70]
                raise InputError(
                    f"{file}, line {line}: {shown!r} is not plain data: {cause}. Code is never run. Write "
                    "the values into the tables, or load the case in MATPOWER and write it out with savecase."
                ) from None
    converting, passed = (
        tuple(dict.fromkeys(each)) for each in (script.converting_lines, script.passed_lines)
    )
    return CaseFile(file, script.fields, converting, passed)


class _Script:
    def __init__(self, file: str) -> None:
        self.file = file
        self.outputs = ["mpc"]
        self.fields: dict[str, Field] = {}
        self.converting_lines: list[int] = []
        self.passed_lines: list[int] = []
        self.blocks = Blocks()
        self._variables: dict[str, Floats | None] = {}
        """None where code has set one: that matters only if a conversion uses it."""

    def read(self, line: int, statement: str) -> None:
        if has_keyword(statement) or not self.blocks.is_certain:
            self.blocks.follow(statement)
            self._pass_over(line, statement, "a table may not change in a condition or a loop")
        elif _HARMLESS.fullmatch(statement):
            return
        elif statement == "define_constants":
            for constants in _CONSTANTS.values():
                self._name_columns(list(constants), constants)
        elif names := _COLUMN_NAMES.fullmatch(statement):
            self._name_columns(names[1].replace(",", " ").split(), _CONSTANTS.get(names[2], {}))
        elif (conversion := _COLUMN_ASSIGNMENT.fullmatch(statement)) and self._key(conversion[1]):
            self._convert(*conversion.groups())
            self.converting_lines.append(line)
        elif (assignment := _ASSIGNMENT.match(statement)) and self.outputs != [assignment[1]]:
            self._assign(line, assignment[1], statement[assignment.end() :])
        else:
            self._pass_over(line, statement, "only arithmetic on whole columns may change a table")

    def _pass_over(self, line: int, statement: str, cause: str) -> None:
        """Refuse it, for this cause, if it sets a part of the case."""
        self.passed_lines.append(line)
        if self.blocks.is_dead:
            return
        names = changed_names(statement, {*self._variables, *self.outputs})
        if names is None:
            raise NotArithmeticError("it could change any table")
        if names.intersection(self.outputs):
            raise NotArithmeticError(cause)
        self._variables |= dict.fromkeys(names)

    def _name_columns(self, names: list[str], constants: dict[str, int]) -> None:
        self._variables |= dict.fromkeys(names)
        for name, number in zip(names, constants.values(), strict=False):
            self._variables[name] = np.full((1, 1), float(number))

    def _assign(self, line: int, name: str, text: str) -> None:
        if "eval" in text and re.search(r"\beval", text):
            raise NotArithmeticError("it evaluates text")
        value = None
        with suppress(NotArithmeticError):
            value = value_of(text.strip("'\"") if self._key(name) == "version" else text, self._value)
        if value is not None and not is_short_list(value):
            value = None
        if not (key := self._key(name)):
            self._variables[name] = value
        elif value is not None and value.size == 1:
            self.fields[key] = Numbers(self.file, name, line, value, [line])
        else:
            self.fields[key] = Written(self.file, name, line, text)

    def _convert(self, name: str, subscript: str, text: str) -> None:
        if (key := self._key(name)) not in self.fields:
            raise NotArithmeticError(f"{name} is not a table of the case, set above")
        table = self._table(key)
        columns, value = columns_of(subscript, table.shape[1], self._value), value_of(text, self._value)
        if value.shape not in ((1, 1), (len(table), len(columns))):
            raise NotArithmeticError("its two sides differ in size")
        table[:, columns] = value

    def _key(self, name: str) -> str:
        """Empty unless the file returns it. Version 1 of the format returns its tables one by one."""
        variable, _, member = name.partition(".")
        return member or variable if variable in self.outputs else ""

    def _value(self, name: str) -> Floats | None:
        if (key := self._key(name)) in self.fields:
            return self._table(key)
        if name in self._variables and self._variables[name] is None:
            raise NotArithmeticError(f"{name} is not set to a plain number")
        return self._variables.get(name)

    def _table(self, key: str) -> Floats:
        """Its text is parsed once."""
        field = self.fields[key]
        table = field.table()
        self.fields[key] = Numbers(self.file, field.name, field.line, table.values, table.lines)
        return table.values
