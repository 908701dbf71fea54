"""The sources of a pandapower network as generators: external grids, generators, controllable sgens."""

from typing import Any

import numpy as np
import pandas as pd

from dispatch.curve import Curve
from dispatch.errors import InputError
from dispatch.grid.islands import listed
from dispatch.grid.network import Generators
from dispatch.grid.piecewise import convex_curve

_LIMITS = ["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]
_POLYNOMIAL_COLUMNS = {
    "p": ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"],
    "q": ["cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"],
}


def take_generators(name: str, net: Any, notes: list[str]) -> tuple[Generators, dict[int, float]]:
    """Remove the sources from `net`. Returns them, with buses by number, and the slacks' angles."""
    controllable = net.sgen[flagged(net.sgen, "controllable")]
    sources = {"ext_grid": net.ext_grid, "gen": net.gen, "sgen": controllable}
    sources = {element: running(net, table) for element, table in sources.items()}
    limits = np.vstack([_limits(name, element, table, notes) for element, table in sources.items()])
    labels = [(element, label) for element, table in sources.items() for label in table.index]
    dc_labels = {("dcline", label) for label in net.dcline.index[net.dcline.in_service]}
    costs = _costs(name, net, set(labels) | dc_labels)
    for (element, label, _), curve in costs.items():
        if element == "dcline" and (any(curve.polynomial) or any(cost for _, cost in curve.points)):
            raise InputError(f"{name}, dcline {label}: costs of DC lines are not modelled.")
    p_min_mw, p_max_mw, q_min_mvar, q_max_mvar = limits.T.copy()
    generators = Generators(
        np.concatenate([table.bus.to_numpy(np.int64) for table in sources.values()]),
        p_min_mw,
        p_max_mw,
        q_min_mvar,
        q_max_mvar,
        tuple(costs.get((*label, "p")) for label in labels),
        tuple(costs.get((*label, "q")) for label in labels),
    )
    slack_angles_deg = dict.fromkeys(sources["gen"].bus[flagged(sources["gen"], "slack")].tolist(), 0.0)
    slack_angles_deg |= sources["ext_grid"].set_index("bus").va_degree.to_dict()
    # Left in place, these columns would make pandapower's OPF clip fixed sgens and override buses' limits.
    net.sgen = net.sgen.drop(controllable.index).drop(columns=_LIMITS, errors="ignore")
    net.gen = net.gen.drop(columns=["min_vm_pu", "max_vm_pu"], errors="ignore")
    for element in ("ext_grid", "gen", "poly_cost", "pwl_cost"):
        net[element] = net[element].iloc[:0]
    return generators, slack_angles_deg


def flagged(table: pd.DataFrame, column: str, value: bool = True) -> pd.Series:
    """Rows where a column, which may be absent or partly empty, says `value`."""
    return table.reindex(columns=[column])[column].isin([value]).astype(bool)


def running(net: Any, table: pd.DataFrame) -> pd.DataFrame:
    return table[table.in_service & table.bus.isin(net.bus.index[net.bus.in_service])]


def _limits(name: str, element: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    limits = table.reindex(columns=_LIMITS).astype(float)
    if element == "gen":
        unstated = limits.min_p_mw.isna() & limits.max_p_mw.isna() & ~flagged(table, "controllable")
        held = (flagged(table, "controllable", False) | unstated) & ~flagged(table, "slack")
        limits.loc[held, "min_p_mw"] = limits.loc[held, "max_p_mw"] = (table.p_mw * table.scaling)[held]
        if held.any():
            which = listed(element, table.index[held])
            notes.append(f"Held at p_mw, being not controllable or without limits: {which}.")
    if (missing := limits.isna().any(axis=1)).any():
        notes.append(f"A missing P or Q limit is taken as none: {listed(element, table.index[missing])}.")
    limits = limits.fillna({column: -np.inf if "min" in column else np.inf for column in _LIMITS})
    for low, high in (_LIMITS[:2], _LIMITS[2:]):
        for label in limits.index[~(limits[high] - limits[low] >= 0)]:
            raise InputError(f"{name}, {element} {label}: {low} leaves no room below {high}.")
    return limits


def _costs(name: str, net: Any, labels: set[tuple[str, int]]) -> dict[tuple[str, int, str], Curve]:
    """By table, index, and "p" or "q"."""
    found = []
    for row in net.poly_cost.to_dict("records"):
        for power, columns in _POLYNOMIAL_COLUMNS.items():
            coefficients = tuple(float(row[column]) for column in columns)
            if (row["et"], row["element"]) in labels and (power == "p" or any(coefficients)):
                found.append(((row["et"], row["element"], power), Curve(coefficients)))
    for label, row in net.pwl_cost.to_dict("index").items():
        if (row["et"], row["element"]) in labels:
            curve = _segment_curve(row["points"], f"{name}, pwl_cost {label}")
            found.append(((row["et"], row["element"], "q" if row["power_type"] == "q" else "p"), curve))
    costs: dict[tuple[str, int, str], Curve] = {}
    for key, curve in found:
        if costs.setdefault(key, curve) is not curve:
            raise InputError(f"{name}, {key[0]} {key[1]}: it has two costs.")
    return costs


def _segment_curve(segments: Any, place: str) -> Curve:
    """pandapower lists (from, to, slope), and extends the first segment through the origin."""
    try:
        start, end, slope = np.array(segments, float).T
        valid = np.isfinite([start, end, slope]).all() and np.allclose(start[1:], end[:-1])
    except (ValueError, TypeError, IndexError):
        valid = False
    if not valid:
        raise InputError(f"{place}: points must be adjoining segments, each [from, to, cost per unit].")
    cost = np.cumsum(np.r_[start[0] * slope[0], (end - start) * slope])
    try:
        return convex_curve(np.c_[np.r_[start[0], end], cost])
    except ValueError as error:
        raise InputError(f"{place}: {error}.") from None
