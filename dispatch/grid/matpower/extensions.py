"""What a case holds beyond the standard tables and columns. None of it is dropped unseen."""

import re

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.grid.islands import listed
from dispatch.grid.matpower.fields import Field, Table

_READ = {"version", "baseMVA", "bus", "gen", "branch", "branch_g", "gencost", "dcline", "dclinecost"}
# Tables of MATPOWER's own extensions, PowerModels, MatACDC and pandapower, by the patterns of their names.
_DESCRIPTIVE = re.compile(
    r"ne_.*|.*_ne|.*_(names?|data|geo|coords?|currents)|dcpol|areas?|zones?|gentype|genfuel"
    r"|(reserves|if|softlims|order|internal|om|var|nle|nli|lin|qdc|nlc|mu|raw)(\..*)?",
    re.I,
)
_NOT_MODELLED = {
    "A": "added linear constraints",
    "N": "added costs",
    r"(?i)(\w*[_.])?(bus|branch|brch|line|conv|gen)?(hv|mt)?dc.*": "DC grids",
    r"(?i).*(vsc|lcc|mmc).*|conv(erter)?s?": "DC grids",
    r".*3p": "three-phase buses",
    r"storage": "storage units",
    r"switch(es)?": "switches",
    r"(?i)(svc|ssc|sssc|statcom|tcsc|upfc|facts|pst)s?": "FACTS devices and controlled phase shifters",
    r"(?i)(load|shunt|line|trafo|transformer|xfmr)(3w?)?s?": "elements outside the standard tables",
    r"branch_\w_asym": "asymmetric branches",
}
# Without results, then with those of a power flow or of an OPF.
_WIDTHS = {"bus": (13, 17), "gen": (*range(10, 22), 25), "branch": (11, 12, 13, 17, 21), "dcline": (17, 23)}
_CONVERTER_COLUMN = 26
"""CONV, in the branch table of MATPOWER-FUBM."""


def refuse_known_extensions(fields: dict[str, Field]) -> None:
    for name, field in _others(fields).items():
        for pattern, what in _NOT_MODELLED.items():
            if re.fullmatch(pattern, name) and (name in ("A", "N") or not _is_one_value(field)):
                raise InputError(f"{field.place}: {what} ({field.name}) are not modelled.")
    if "dclinecost" in fields:
        table = fields["dclinecost"].table()
        for row in np.flatnonzero(table.values[:, 4:].any(axis=1)).tolist():
            raise table.fault(row, "costs of DC lines are not modelled")


def unused_fields(fields: dict[str, Field], tables: dict[str, Table]) -> list[str]:
    """A note on them. One that seems to connect something to the buses is refused."""
    numbers, row_counts = tables["bus"].values[:, 0], {len(table.values) for table in tables.values()}
    for field in _others(fields).values():
        values = _values(field)
        if values.shape[1] > 2:
            buses = values[:, :3][:, np.isin(values[:, :3], numbers).all(axis=0)]
            joins_buses = (buses[:, 1:] != buses[:, :-1]).all(axis=0).any()
            # With a row for each bus, generator or branch, a table most likely just describes them.
            if joins_buses or (buses.size and len(values) not in row_counts):
                raise InputError(
                    f"{field.place}: {field.name} is an unknown table that names buses, so it may change the "
                    "network. If it does not, remove it."
                )
    unused = dict.fromkeys(name.split(".")[0] for name, field in fields.items() if name not in _READ)
    return [f"Not used: {listed('field', unused)}."] if unused else []


def unused_columns(tables: dict[str, Table]) -> list[str]:
    """A note on those that the format does not have. Past the branch table's, they hold other physics."""
    parts = []
    for kind, table in tables.items():
        width = table.values.shape[1]
        standard = max((each for each in _WIDTHS[kind] if each <= width), default=width)
        filled = np.nan_to_num(table.values[:, standard:]) != 0
        if kind == "branch" and standard == _WIDTHS[kind][-1]:
            _refuse_branch_columns(table, standard, filled & (table.values[:, [10]] != 0))
        if len(columns := np.flatnonzero(filled.any(axis=0)) + standard + 1):
            parts.append(f"{listed('column', columns)} of {table.name}")
    return [f"Not used, being no part of the format: {'; '.join(parts)}."] if parts else []


def _refuse_branch_columns(table: Table, standard: int, filled: np.ndarray) -> None:
    at = _CONVERTER_COLUMN - standard - 1
    for row in np.flatnonzero(filled[:, at : at + 1]).tolist():
        raise table.fault(row, f"column {_CONVERTER_COLUMN} marks a converter, and DC grids are not modelled")
    for row, column in np.argwhere(filled).tolist():
        raise table.fault(
            row,
            f"column {standard + column + 1} is past the format's {standard}, where extensions keep "
            "controls and DC grids. They are not modelled. If such columns change nothing, remove them",
        )


def _others(fields: dict[str, Field]) -> dict[str, Field]:
    return {
        name: field
        for name, field in fields.items()
        if name not in _READ and not _DESCRIPTIVE.fullmatch(name) and not field.is_empty
    }


def _is_one_value(field: Field) -> bool:
    """A setting or a label, not a table."""
    return _values(field).size == 1 or getattr(field, "text", "") == "''"


def _values(field: Field) -> Floats:
    try:
        return field.table().values
    except InputError:
        return np.zeros((0, 0))
