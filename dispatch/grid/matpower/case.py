"""The tables of a MATPOWER case, checked, with their columns named."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dispatch.errors import InputError
from dispatch.grid.matpower.matlab import Field, Table, read_fields
from dispatch.limits import MAX_BRANCHES, MAX_BUS_NUMBER, MAX_BUSES

SLACK, ISOLATED = 3, 4
# Required columns, then those that are zero when absent. "_" marks one that the OPF does not use.
_COLUMNS = {
    "bus": ("number type pd qd gs bs area _ va base_kv _ vmax vmin", ""),
    "gen": ("bus _ _ qmax qmin _ _ status pmax pmin", "pc1 pc2 qc1min qc1max qc2min qc2max"),
    "branch": ("from_bus to_bus r x b rate_a _ _ ratio shift status", "angmin angmax"),
    "dcline": ("from_bus to_bus status pf _ _ _ _ _ pmin pmax qminf qmaxf qmint qmaxt loss0 loss1", ""),
}
_MAY_BE_INFINITE = {"vmax", "qmax", "qmin", "pmax", "pmin", "rate_a", "angmin", "angmax"}
_MAY_BE_INFINITE |= {"qminf", "qmaxf", "qmint", "qmaxt"}
_MOST_ROWS = {"bus": MAX_BUSES, "gen": MAX_BUSES, "branch": MAX_BRANCHES, "dcline": MAX_BUSES}
_NOT_MODELLED = {
    "A": "added linear constraints",
    "N": "added costs",
    "branchdc": "DC grids",
    "bus3p": "three-phase buses",
    "convdc": "DC grids",
    "storage": "storage units",
    "switch": "switches",
}
_READ = {"version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost"}


@dataclass(frozen=True)
class Rows:
    """A table with named columns, indexed by row, that can say where a row stands in the file."""

    frame: pd.DataFrame
    source: Table

    def refuse(self, where: pd.Series, cause: str) -> None:
        """`cause` may name the row's columns in braces."""
        for row in where.index[where]:
            raise self.source.fault(row, cause.format(**self.frame.loc[row]))


@dataclass(frozen=True)
class Case:
    """Each table has an `in_service` column that allows for isolated buses."""

    base_mva: float
    bus: Rows
    gen: Rows
    branch: Rows
    dcline: Rows
    gencost: Table | None
    unused_fields: list[str]


def read_case(text: str, file: str) -> Case:
    fields = read_fields(text, file)
    for required in ("baseMVA", "bus", "gen", "branch"):
        if required not in fields:
            raise InputError(f"{file} is not a MATPOWER case: it has no mpc.{required}.")
    _refuse_extensions(fields)
    fields.setdefault("dcline", Field(file, "mpc.dcline", 0, "[]"))
    bus, gen, branch, dcline = (_named(fields[kind], kind) for kind in _COLUMNS)
    _check_buses(bus)
    _connect(gen, ["bus"], bus.frame)
    _connect(branch, ["from_bus", "to_bus"], bus.frame)
    _connect(dcline, ["from_bus", "to_bus"], bus.frame)
    _check_branches(branch)
    gencost = fields["gencost"].table() if "gencost" in fields else None
    unused = list(dict.fromkeys(name.split(".")[0] for name in fields if name not in _READ))
    return Case(_base_mva(fields["baseMVA"]), bus, gen, branch, dcline, gencost, unused)


def _base_mva(field: Field) -> float:
    values = field.table().values
    if values.size != 1 or not 0 < values.item() < np.inf:
        raise InputError(f"{field.file}, line {field.line}: {field.name} must be one number above zero.")
    return values.item()


def _refuse_extensions(fields: dict[str, Field]) -> None:
    for name, what in _NOT_MODELLED.items():
        if (field := fields.get(name)) and field.text.strip("[]{}; \t\n"):
            raise InputError(f"{field.file}, line {field.line}: {what} ({field.name}) are not modelled.")
    if "dclinecost" in fields:
        table = fields["dclinecost"].table()
        for row in np.flatnonzero(table.values[:, 4:].any(axis=1)).tolist():
            raise table.fault(row, "costs of DC lines are not modelled")


def _named(field: Field, kind: str) -> Rows:
    table, (required, optional) = field.table(), (names.split() for names in _COLUMNS[kind])
    count, width = table.values.shape
    if count > _MOST_ROWS[kind]:
        raise InputError(f"{field.file}: {field.name} has {count:,} rows; the limit is {_MOST_ROWS[kind]:,}.")
    if not count and kind in ("bus", "gen"):
        raise InputError(f"{field.file}, line {field.line}: {field.name} is empty.")
    if count and width < len(required):
        raise table.fault(0, f"it has {width} columns, and the format needs {len(required)}")
    if kind == "branch" and width == 15 and "." not in field.name:
        width = len(required)  # version 1 has solved flows where version 2 has angle limits
    columns = {
        name: table.values[:, k] if k < width else np.zeros(count)
        for k, name in enumerate(required + optional)
        if name != "_"
    }
    rows = Rows(pd.DataFrame(columns), table)
    for name, column in rows.frame.items():
        unusable = column.isna() if name in _MAY_BE_INFINITE else ~np.isfinite(column)
        rows.refuse(unusable, f"{name.upper()} is {{{name}}}")
    return rows


def _check_buses(rows: Rows) -> None:
    bus = rows.frame
    numbered = (bus.number % 1 == 0) & bus.number.between(0, MAX_BUS_NUMBER)
    rows.refuse(~numbered, f"a bus number is a whole number up to {MAX_BUS_NUMBER:,}, not {{number:.10g}}")
    rows.refuse(bus.number.duplicated(), "bus {number:.0f} is listed twice")
    rows.refuse(~bus.type.isin([1, 2, SLACK, ISOLATED]), "a bus type is 1, 2, 3 or 4, not {type:g}")
    rows.refuse(bus.base_kv < 0, "BASE_KV is negative")
    bus["number"] = bus.number.astype(np.int64)
    bus["in_service"] = bus.type != ISOLATED


def _connect(rows: Rows, ends: list[str], bus: pd.DataFrame) -> None:
    table = rows.frame
    for end in ends:
        rows.refuse(~table[end].isin(bus.number), f"bus {{{end}:.10g}} is not in the bus table")
        table[end] = table[end].astype(np.int64)
    table["in_service"] = (table.status > 0) & table[ends].isin(set(bus.number[bus.in_service])).all(axis=1)


def _check_branches(rows: Rows) -> None:
    branch = rows.frame
    # Both limits at zero, or one at a full turn, mean no limit.
    unset = (branch.angmin == 0) & (branch.angmax == 0)
    branch["angmin"] = branch.angmin.mask(unset | (branch.angmin <= -360), -np.inf)
    branch["angmax"] = branch.angmax.mask(unset | (branch.angmax >= 360), np.inf)
    faults = {
        "the status of a branch is 0 or 1, not {status:g}": branch.status != 1,
        "it joins bus {from_bus:.0f} to itself": branch.from_bus == branch.to_bus,
        "its impedance is zero": (branch.r == 0) & (branch.x == 0),
        "its rating is negative": branch.rate_a < 0,
        "its tap ratio is negative": branch.ratio < 0,
        "ANGMIN ({angmin:g}) is above ANGMAX ({angmax:g})": branch.angmin > branch.angmax,
    }
    for cause, where in faults.items():
        rows.refuse(where & branch.in_service, cause)
