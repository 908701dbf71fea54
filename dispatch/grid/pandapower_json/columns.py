"""The columns of pandapower's tables that a power flow reads, and what each may hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dispatch.errors import InputError

_REQUIRED = object()


@dataclass(frozen=True)
class Column:
    expected: str
    accepts: Callable[[Any], bool]
    dtype: type
    default: Any = _REQUIRED
    """For an empty cell, or an absent column."""

    @property
    def is_required(self) -> bool:
        return self.default is _REQUIRED


def is_blank(value: Any) -> bool:
    return value is None or value != value or value in ("", "nan", "None", "<NA>")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _number(default: Any = _REQUIRED) -> Column:
    return Column("a finite number", lambda value: _is_number(value) and math.isfinite(value), float, default)


def _positive(default: Any = _REQUIRED) -> Column:
    return Column("above zero", lambda value: _is_number(value) and 0 < value < math.inf, float, default)


def _flag(default: bool | None) -> Column:
    return Column(
        "true or false", lambda value: value in (0, 1), object if default is None else bool, default
    )


def _choice(*choices: str, default: Any = None) -> Column:
    return Column(f"one of {', '.join(choices)}", lambda value: value in choices, object, default)


def _each(names: str, column: Column) -> dict[str, Column]:
    return dict.fromkeys(names.split(), column)


def _tap_changer(prefix: str) -> dict[str, Column]:
    return {
        f"{prefix}_side": _choice("hv", "mv", "lv"),
        f"{prefix}_changer_type": _choice("Ratio", "Symmetrical", "Ideal", "Tabular"),
        **{f"{prefix}_{name}": _number(np.nan) for name in ("pos", "neutral", "step_percent", "step_degree")},
    }


_INDEX = Column(
    "an index", lambda value: _is_number(value) and 0 <= value < 2**53 and value % 1 == 0, np.int64
)
_LIMIT = Column("a number", _is_number, float, np.nan)
_ANY = Column("anything", lambda value: True, object, None)
_IN_SERVICE = {"in_service": _flag(True)}
_AT_BUS = {"bus": _INDEX, **_IN_SERVICE}
_ACTIVE = {**_AT_BUS, "p_mw": _number(), "scaling": _number(1.0)}
_INJECTION = {**_ACTIVE, "q_mvar": _number(0.0)}
_WARD = {**_AT_BUS, **_each("ps_mw qs_mvar pz_mw qz_mvar", _number())}
_SOURCE = {**_each("min_p_mw max_p_mw min_q_mvar max_q_mvar", _LIMIT), "controllable": _flag(None)}
_VOLTAGE_LIMITS = _each("min_vm_pu max_vm_pu", _LIMIT)
_RATED = {**_IN_SERVICE, "max_loading_percent": _LIMIT}
_DERATED = {**_RATED, **_each("df parallel", _positive(1.0))}
_TRANSFORMER = {**_each("pfe_kw i0_percent", _number(0.0)), **_tap_changer("tap")}

COLUMNS: dict[str, dict[str, Column]] = {
    "bus": {**_IN_SERVICE, "vn_kv": _positive(), **_VOLTAGE_LIMITS, "geo": _ANY, "zone": _ANY},
    "ext_grid": {**_AT_BUS, **_SOURCE, "va_degree": _number(0.0)},
    "gen": {**_ACTIVE, **_SOURCE, **_VOLTAGE_LIMITS, "slack": _flag(False)},
    "sgen": {**_INJECTION, **_SOURCE},
    "load": _INJECTION,
    "storage": _INJECTION,
    "motor": {
        **_AT_BUS,
        **_each("pn_mech_mw loading_percent", _number()),
        **_each("cos_phi efficiency_percent", _positive()),
        "scaling": _number(1.0),
    },
    "shunt": {**_AT_BUS, **_each("p_mw q_mvar", _number()), "vn_kv": _positive(np.nan), "step": _number(1.0)},
    "ward": _WARD,
    "xward": {**_WARD, **_each("r_ohm x_ohm", _number()), "vm_pu": _positive()},
    "line": {
        **_DERATED,
        **_each("from_bus to_bus", _INDEX),
        **_each("length_km r_ohm_per_km x_ohm_per_km c_nf_per_km", _number()),
        "g_us_per_km": _number(0.0),
        "max_i_ka": _LIMIT,
    },
    "trafo": {
        **_DERATED,
        **_TRANSFORMER,
        **_tap_changer("tap2"),
        **_each("hv_bus lv_bus", _INDEX),
        **_each("sn_mva vn_hv_kv vn_lv_kv", _positive()),
        **_each("vk_percent vkr_percent", _number()),
        **_each("leakage_resistance_ratio_hv leakage_reactance_ratio_hv", _number(0.5)),
        "shift_degree": _number(0.0),
    },
    "trafo3w": {
        **_RATED,
        **_TRANSFORMER,
        **_each("hv_bus mv_bus lv_bus", _INDEX),
        **_each("sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv", _positive()),
        **_each("vk_hv_percent vk_mv_percent vk_lv_percent", _number()),
        **_each("vkr_hv_percent vkr_mv_percent vkr_lv_percent", _number()),
        **_each("shift_mv_degree shift_lv_degree", _number(0.0)),
        "tap_at_star_point": _flag(False),
        "loss_side": _choice("hv", "mv", "lv", "star", default="hv"),
    },
    "impedance": {
        **_IN_SERVICE,
        **_each("from_bus to_bus", _INDEX),
        **_each("rft_pu xft_pu rtf_pu xtf_pu", _number()),
        **_each("gf_pu bf_pu gt_pu bt_pu", _number(0.0)),
        "sn_mva": _positive(),
    },
    "dcline": {
        **_IN_SERVICE,
        **_each("from_bus to_bus", _INDEX),
        **_each("p_mw loss_percent loss_mw", _number(0.0)),
        **_each("min_p_mw max_p_mw min_q_from_mvar max_q_from_mvar min_q_to_mvar max_q_to_mvar", _LIMIT),
    },
    "switch": {
        **_each("bus element", _INDEX),
        "et": _choice("b", "l", "t", "t3", default=_REQUIRED),
        "closed": _flag(True),
        "z_ohm": _number(0.0),
    },
    "poly_cost": {
        "element": _INDEX,
        "et": _choice("ext_grid", "gen", "sgen", "load", "storage", "dcline", default=_REQUIRED),
        **_each("cp0_eur cp1_eur_per_mw cp2_eur_per_mw2", _number(0.0)),
        **_each("cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2", _number(0.0)),
    },
}
COLUMNS["pwl_cost"] = {
    **{name: COLUMNS["poly_cost"][name] for name in ("element", "et")},
    "power_type": _choice("p", "q", default="p"),
    "points": _ANY,
}


def typed_table(file: str, element: str, cells: pd.DataFrame, template: pd.DataFrame) -> pd.DataFrame:
    """The known columns, checked. The other columns of pandapower's empty `template` are left blank."""
    columns = {}
    for name, dtype in template.dtypes.items():
        blank = {"b": False, "O": None}.get(dtype.kind, 0.0 if name.startswith("const_") else np.nan)
        columns[name] = pd.Series([blank] * len(cells), cells.index, None if dtype.kind in "bf" else object)
    for name, column in COLUMNS[element].items():
        written = cells[name] if name in cells else [None] * len(cells)
        values = [
            _checked(value, column, file, f"{element} {label}: {name}")
            for label, value in zip(cells.index, written, strict=True)
        ]
        columns[name] = pd.Series(values, cells.index, column.dtype)
    return pd.DataFrame(columns)


def _checked(value: Any, column: Column, file: str, place: str) -> Any:
    if is_blank(value):
        if column.is_required:
            raise InputError(f"{file}, {place} is missing.")
        return column.default
    if not column.accepts(value):
        raise InputError(f"{file}, {place} must be {column.expected}, not {repr(value)[:40]}.")
    return value
