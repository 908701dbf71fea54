"""The tables of a MATPOWER case, checked, with their columns named."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dispatch.errors import InputError
from dispatch.grid.islands import listed
from dispatch.grid.matpower.extensions import (
    refuse_known_extensions,
    unused_columns,
    unused_fields,
    without_idle_dc_lines,
)
from dispatch.grid.matpower.fields import CaseFile, Field, Numbers, Table
from dispatch.limits import MAX_BUS_NUMBER

SLACK, ISOLATED = 3, 4
# Required columns, then those that are zero when absent. "_" marks one that the OPF does not use.
_COLUMNS = {
    "bus": ("number type pd qd gs bs area _ va base_kv _ vmax vmin", ""),
    "gen": ("bus _ _ qmax qmin _ _ status pmax pmin", "pc1 pc2 qc1min qc1max qc2min qc2max"),
    "branch": ("from_bus to_bus r x b rate_a rate_b rate_c ratio shift status", "angmin angmax"),
    "dcline": ("from_bus to_bus status pf _ _ _ _ _ pmin pmax qminf qmaxf qmint qmaxt loss0 loss1", ""),
}
_MAY_BE_INFINITE = {"vmax", "qmax", "qmin", "pmax", "pmin", "rate_a", "angmin", "angmax"}
_MAY_BE_INFINITE |= {"qminf", "qmaxf", "qmint", "qmaxt"}
_MAY_BE_ANYTHING = ["area", "rate_b", "rate_c"]
# The widths that version 1 has only with results, which stand where version 2 has limits.
_SOLVED_VERSION_1 = {"gen": (14,), "branch": (15, 17)}
_VERSION_2_GEN_COLUMNS = 21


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
    notes: list[str]
    is_from_pandapower: bool


def read_case(file: CaseFile) -> Case:
    no_dc_lines = Numbers(file.name, "mpc.dcline", None, np.zeros((0, 0)), [])
    fields = {"dcline": no_dc_lines, **without_idle_dc_lines(file.fields)}
    for required in ("baseMVA", "bus", "gen", "branch"):
        if required not in fields:
            raise InputError(f"{file.name} is not a MATPOWER case: it has no mpc.{required}.")
    tables = {kind: fields[kind].table() for kind in _COLUMNS}
    refuse_known_extensions(fields)
    if _is_version_1(fields, tables["gen"]):
        tables = {kind: _without_results(table, kind) for kind, table in tables.items()}
    bus, gen, branch, dcline = (_named(fields[kind], tables[kind], kind) for kind in _COLUMNS)
    notes = unused_fields(fields, tables) + unused_columns(tables)
    if file.converting_lines:
        notes.append(f"Columns are converted as the file says in {listed('line', file.converting_lines)}.")
    if file.passed_lines:
        notes.append(
            f"Code that changes no table is passed over, not run: {listed('line', file.passed_lines)}."
        )
    _check_buses(bus)
    _connect(gen, ["bus"], bus.frame)
    _connect(branch, ["from_bus", "to_bus"], bus.frame)
    _connect(dcline, ["from_bus", "to_bus"], bus.frame)
    _check_branches(branch)
    branch.frame["g"] = _conductances(fields["branch_g"], len(branch.frame)) if "branch_g" in fields else 0.0
    gencost = fields["gencost"].table() if "gencost" in fields else None
    is_from_pandapower = any(name.split(".")[0] == "internal" for name in fields)
    return Case(_base_mva(fields["baseMVA"]), bus, gen, branch, dcline, gencost, notes, is_from_pandapower)


def _base_mva(field: Field) -> float:
    values = field.table().values
    if values.size != 1 or not 0 < values.item() < np.inf:
        raise InputError(f"{field.place}: {field.name} must be one number above zero.")
    return values.item()


def _conductances(field: Field, count: int) -> np.ndarray:
    """pandapower exports iron losses beside the branch table, split between the ends as charging is."""
    values = field.table().values.ravel()
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f"{field.place}: {field.name} must have one number for each branch.")
    return values


def _is_version_1(fields: dict[str, Field], gen: Table) -> bool:
    """As MATPOWER's loadcase tells."""
    if isinstance(version := fields.get("version"), Numbers):
        return version.values.tolist() == [[1]]
    return "." not in gen.name or gen.values.shape[1] < _VERSION_2_GEN_COLUMNS


def _without_results(table: Table, kind: str) -> Table:
    if table.values.shape[1] not in _SOLVED_VERSION_1.get(kind, ()):
        return table
    return replace(table, values=table.values[:, : len(_COLUMNS[kind][0].split())])


def _named(field: Field, table: Table, kind: str) -> Rows:
    required, optional = (names.split() for names in _COLUMNS[kind])
    count, width = table.values.shape
    if not count and kind in ("bus", "gen"):
        raise InputError(f"{field.place}: {field.name} is empty.")
    if count and width < len(required):
        raise table.fault(0, f"it has {width} columns, and the format needs {len(required)}")
    columns = {
        name: table.values[:, k] if k < width else np.zeros(count)
        for k, name in enumerate(required + optional)
        if name != "_"
    }
    rows = Rows(pd.DataFrame(columns), table)
    for name, column in rows.frame.drop(columns=_MAY_BE_ANYTHING, errors="ignore").items():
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
