"""The `dcline` table of a pandapower network, to and from `DcLines`."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from dispatch.errors import InputError
from dispatch.grid.bridge.names import unique
from dispatch.grid.flows import dc_transfer_mw
from dispatch.grid.islands import listed
from dispatch.grid.network import DcLines, GridState, Network

_Q_LIMITS = ["min_q_from_mvar", "max_q_from_mvar", "min_q_to_mvar", "max_q_to_mvar"]


def take_dc_lines(name: str, net: Any, notes: list[str]) -> DcLines:
    """Remove them from `net`. Returns those in service, with buses by number."""
    table, net.dcline = net.dcline, net.dcline.iloc[:0]
    ends = table[["from_bus", "to_bus"]].astype(np.int64)
    table = table.assign(name=table.get("line_name", unique([f"DC {a}-{b}" for a, b in ends.to_numpy()])))
    table = table[table.in_service & ends.isin(set(net.bus.index[net.bus.in_service])).all(axis=1)]
    limits = table.reindex(columns=_Q_LIMITS).astype(float)
    if (missing := limits.isna().any(axis=1)).any():
        notes.append(f"A missing Q limit is taken as none: {listed('line', table.name[missing])}.")
    limits = limits.fillna({column: -np.inf if "min" in column else np.inf for column in _Q_LIMITS})
    p_min_mw, p_max_mw = _transfer_limits_mw(table, notes).to_numpy(float).T
    lines = DcLines(
        tuple(table.name),
        table.from_bus.to_numpy(np.int64),
        table.to_bus.to_numpy(np.int64),
        p_min_mw,
        p_max_mw,
        table.loss_mw.to_numpy(float),
        table.loss_percent.to_numpy(float) / 100,
        *limits.to_numpy().T,
    )
    _check(name, lines)
    return lines


def add_dc_lines(net: Any, network: Network, state: GridState) -> None:
    """Those that are closed, at the state's transfers and voltages. pandapower works out what arrives."""
    lines, number = network.dc_lines, network.buses.number
    transfer_mw = dc_transfer_mw(lines, state)
    for k in np.flatnonzero(state.is_dc_closed):
        start, end = lines.from_bus[k], lines.to_bus[k]
        # pandapower takes a transfer of exactly zero to run backwards.
        p_mw = transfer_mw[k] or (1e-12 if lines.p_max_mw[k] > 0 or lines.p_min_mw[k] == 0 else 0.0)
        losses = 100 * lines.loss_share[k], lines.fixed_loss_mw[k]
        pp.create_dcline(net, number[start], number[end], p_mw, *losses, *state.vm_pu[[start, end]])


def _transfer_limits_mw(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    low, high, saved = (table.reindex(columns=[key])[key] for key in ("min_p_mw", "max_p_mw", "p_mw"))
    held, unstated = high.isna(), low.isna() & high.notna()
    if held.any():
        notes.append(f"Held at p_mw, having no max_p_mw: {listed('line', table.name[held])}.")
    if (one_way := unstated & (saved != 0)).any():
        which = listed("line", table.name[one_way])
        notes.append(f"Without min_p_mw, power flows only the way that p_mw does, as in pandapower: {which}.")
    low = low.mask(unstated, (-high).where(saved <= 0, 0))
    high = high.mask(unstated & (saved < 0), 0)
    return pd.DataFrame({"low": low.mask(held, saved), "high": high.mask(held, saved)})


def _check(name: str, lines: DcLines) -> None:
    faults = {
        "it joins a bus to itself": lines.from_bus == lines.to_bus,
        "its least transfer is above its greatest": ~(lines.p_max_mw - lines.p_min_mw >= 0),
        "its least reactive power is above its greatest": ~(
            lines.q_from_max_mvar - lines.q_from_min_mvar >= 0
        )
        | ~(lines.q_to_max_mvar - lines.q_to_min_mvar >= 0),
        "its losses are negative": (lines.fixed_loss_mw < 0) | (lines.loss_share < 0),
        "it loses all that it is sent": lines.loss_share >= 1,
    }
    for cause, at in faults.items():
        for k in np.flatnonzero(at):
            raise InputError(f"{name}, line {lines.name[k]}: {cause}.")
