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
    r"storage|(?i:batter(y|ies)|b?ess)": "storage units",
    r"switch(es)?": "switches",
    r"(?i)(svc|ssc|sssc|statcom|tcsc|upfc|facts|pst)s?": "FACTS devices and controlled phase shifters",
    r"branch_\w_asym": "asymmetric branches",
}
# Such a name may as well head a profile or the branches' lengths, so the values decide.
_ELEMENTS = re.compile(r"(load|motor|pump|shunt|line|trafo|transformer|xfmr)(3w?)?s?", re.I)
# Without results, then with those of a power flow or of an OPF.
_WIDTHS = {"bus": (13, 17), "gen": (*range(10, 22), 25), "branch": (11, 12, 13, 17, 21), "dcline": (17, 23)}
_CONVERTER_COLUMN = 26
"""CONV, in the branch table of MATPOWER-FUBM."""
_CONVERTER_TYPES = (1, 2, 3, 4)
_FUBM_WIDTH = 36
_FUBM_IDLE = {24: 1, 25: 1, 28: 1, 31: -360, 32: 360}
"""By column, what a plain branch has in place of zero."""


def refuse_known_extensions(fields: dict[str, Field]) -> None:
    for name, field in _others(fields).items():
        for pattern, what in _NOT_MODELLED.items():
            if re.fullmatch(pattern, name) and (name in ("A", "N") or not _is_label(field)):
                raise InputError(f"{field.place}: {what} ({field.name}) are not modelled.")
    if "dclinecost" in fields:
        table = fields["dclinecost"].table()
        for row in np.flatnonzero(table.values[:, 4:].any(axis=1)).tolist():
            raise table.fault(row, "costs of DC lines are not modelled")


def without_idle_dc_lines(fields: dict[str, Field]) -> dict[str, Field]:
    """If none is in service, nothing else in their tables matters."""
    status = fields["dcline"].table().values[:, 2:3] if "dcline" in fields else np.zeros(1)
    if status.size and not status.any():
        return {name: field for name, field in fields.items() if name not in ("dcline", "dclinecost")}
    return fields


def unused_fields(fields: dict[str, Field], tables: dict[str, Table]) -> list[str]:
    """Notes on them. One that seems to add something to the network is refused."""
    numbers, ends = tables["bus"].values[:, 0], tables["branch"].values[:, :2]
    described = (numbers, tables["gen"].values[:, 0])
    doubtful = []
    for name, field in _others(fields).items():
        values = _values(field)
        buses = values[:, :3][:, np.isin(values[:, :3], numbers).all(axis=0)]
        pairs = [pair for k in (0, 1) if (pair := buses[:, k : k + 2]).shape[1] == 2]
        if _is_label(field) or any(np.array_equal(pair, ends) for pair in pairs):
            continue
        if _ELEMENTS.fullmatch(name) and (buses.size or not values.size):
            raise InputError(
                f"{field.place}: elements outside the standard tables ({field.name}) are not modelled."
            )
        if values.shape[1] < 3 or not buses.size or any(np.array_equal(buses[:, 0], d) for d in described):
            continue
        if any(_joins_anew(pair, ends) for pair in pairs):
            raise InputError(
                f"{field.place}: {field.name} is an unknown table that names buses which no branch joins, "
                "so it may change the network. If it does not, remove it."
            )
        doubtful.append(field.name)
    unused = dict.fromkeys(name.split(".")[0] for name, field in fields.items() if name not in _READ)
    notes = [f"Not used: {listed('field', unused)}."] if unused else []
    return notes + [
        f"{name} seems to name buses. If it holds equipment, the results leave that out." for name in doubtful
    ]


def _joins_anew(pairs: Floats, ends: Floats) -> bool:
    joined = set(map(frozenset, ends.tolist()))
    return bool((pairs[:, 0] != pairs[:, 1]).all()) and not joined.issuperset(map(frozenset, pairs.tolist()))


def unused_columns(tables: dict[str, Table]) -> list[str]:
    """A note on those that the format does not have. Those of MATPOWER-FUBM hold other physics."""
    parts = []
    for kind, table in tables.items():
        width = table.values.shape[1]
        standard = max((each for each in _WIDTHS[kind] if each <= width), default=width)
        filled = np.nan_to_num(table.values[:, standard:]) != 0
        if kind == "branch" and width >= _CONVERTER_COLUMN:
            _refuse_fubm_columns(table, standard)
        if len(columns := np.flatnonzero(filled.any(axis=0)) + standard + 1):
            parts.append(f"{listed('column', columns)} of {table.name}")
    return [f"Not used, being no part of the format: {'; '.join(parts)}."] if parts else []


def _refuse_fubm_columns(table: Table, standard: int) -> None:
    values = np.nan_to_num(table.values) * (table.values[:, [10]] != 0)
    for row in np.flatnonzero(np.isin(values[:, _CONVERTER_COLUMN - 1], _CONVERTER_TYPES)).tolist():
        raise table.fault(row, f"column {_CONVERTER_COLUMN} marks a converter, and DC grids are not modelled")
    if values.shape[1] < _FUBM_WIDTH:
        return
    idle = [_FUBM_IDLE.get(column + 1, 0) for column in range(values.shape[1])]
    for row, column in np.argwhere(((values != 0) & (values != idle))[:, standard:]).tolist():
        raise table.fault(
            row,
            f"column {standard + column + 1} is past the format's {standard}, where MATPOWER-FUBM keeps "
            "controls and DC grids. They are not modelled. If such columns change nothing, remove them",
        )


def _others(fields: dict[str, Field]) -> dict[str, Field]:
    return {
        name: field
        for name, field in fields.items()
        if name not in _READ and not _DESCRIPTIVE.fullmatch(name) and not field.is_empty
    }


def _is_label(field: Field) -> bool:
    """A setting, or nothing but text."""
    return _values(field).size == 1 or bool(re.fullmatch(r"[\s{}\[\];,']+", getattr(field, "text", "")))


def _values(field: Field) -> Floats:
    try:
        return field.table().values
    except InputError:
        return np.zeros((0, 0))
