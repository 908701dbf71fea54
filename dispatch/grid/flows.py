"""The power in each branch and DC line at an operating point."""

import numpy as np

from dispatch.arrays import Complexes, Floats
from dispatch.grid.network import Branches, DcLines, GridState, Network


def admittances_at(branches: Branches, tap_ratio: Floats) -> Complexes:
    """Rows y_ff, y_ft, y_tf and y_tt, with the taps moved to these ratios."""
    change = np.nan_to_num(branches.tap_ratio / tap_ratio, nan=1.0)
    return np.array(
        [branches.y_ff_pu * change**2, branches.y_ft_pu * change, branches.y_tf_pu * change, branches.y_tt_pu]
    )


def branch_flows(network: Network, state: GridState) -> tuple[Complexes, Complexes]:
    """MW + j·Mvar entering each branch at its from end, and at its to end."""
    voltage = state.vm_pu * np.exp(1j * np.radians(state.va_deg))
    v_from, v_to = voltage[network.branches.from_bus], voltage[network.branches.to_bus]
    y_ff, y_ft, y_tf, y_tt = state.is_closed * admittances_at(network.branches, state.tap_ratio)
    return (
        network.base_mva * v_from * np.conj(y_ff * v_from + y_ft * v_to),
        network.base_mva * v_to * np.conj(y_tf * v_from + y_tt * v_to),
    )


def dc_transfer_mw(lines: DcLines, state: GridState) -> Floats:
    """What enters each DC line at its sending end. Negative if that is the to end."""
    at_from_mw, at_to_mw = state.dc_flows_mva.real
    is_forward = (lines.p_min_mw >= 0) | ((lines.p_max_mw > 0) & (at_from_mw >= at_to_mw))
    return np.where(is_forward, at_from_mw, -at_to_mw)
