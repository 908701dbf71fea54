"""From a `Grid` back to its pandapower network, with its load scale, outages and generators."""

import copy
import pickle
from functools import lru_cache
from itertools import compress
from typing import Any

import pandapower as pp
import pandas as pd

from dispatch.arrays import Flags, Floats
from dispatch.grid.bridge.dc_lines import add_dc_lines
from dispatch.grid.bridge.two_port import impedance_columns
from dispatch.grid.flows import admittances_at
from dispatch.grid.islands import reference_buses
from dispatch.grid.model import Grid
from dispatch.grid.network import GridState


def to_net(grid: Grid, state: GridState) -> Any:
    """A fresh network with the state's wind, demand, DC transfers and outages.

    Its `gen` table is the grid's own generators, and each island's reference bus has an idle `ext_grid`.
    """
    buses, generators, own = grid.network.buses, grid.network.generators, grid.network.own_generators
    references = reference_buses(grid.network, state)
    at_gens, at_slacks = (tuple(buses.number[each]) for each in (generators.bus[own], references))
    net = _copy(_with_sources(grid.origin.pickled_net, tuple(own), at_gens, at_slacks))
    net.load["scaling"] *= grid.load_scale
    _take_out_branches(net, grid, state.is_closed)
    add_dc_lines(net, grid.network, state)
    more_mw, more_mvar = (
        state.demand_mw - buses.demand_mw - state.wind_mw,
        state.demand_mvar - buses.demand_mvar,
    )
    if (at := (more_mw != 0) | (more_mvar != 0)).any():
        pp.create_loads(net, buses.number[at], more_mw[at], more_mvar[at], controllable=False)
    net.gen = net.gen.assign(
        in_service=state.is_running[own],
        controllable=True,
        min_p_mw=generators.p_min_mw[own],
        max_p_mw=generators.p_max_mw[own],
        min_q_mvar=generators.q_min_mvar[own],
        max_q_mvar=generators.q_max_mvar[own],
    )
    net.ext_grid["va_degree"] = state.va_deg[references]
    return net


def move_taps(net: Any, grid: Grid, tap_ratio: Floats) -> None:
    branches = grid.network.branches
    admittances_pu = admittances_at(branches, tap_ratio)
    for k in (abs(tap_ratio - branches.tap_ratio) > 0).nonzero()[0]:
        element, label = grid.origin.branch_elements[branches.name[k]]
        if element == "trafo":
            net.trafo.loc[label, "vn_hv_kv"] *= tap_ratio[k] / branches.tap_ratio[k]
        else:
            columns = impedance_columns(admittances_pu[:, k] * net.sn_mva / net.impedance.sn_mva[label])
            net.impedance.loc[label, list(columns)] = list(columns.values())


@lru_cache(maxsize=2)
def _with_sources(
    pickled_net: bytes, labels: tuple[int, ...], gen_buses: tuple[int, ...], slack_buses: tuple[int, ...]
) -> Any:
    """What most states share. Making it takes as long as a power flow."""
    net = pickle.loads(pickled_net)
    if labels:
        pp.create_gens(net, list(gen_buses), p_mw=0.0, index=list(labels))
    for label, bus in enumerate(slack_buses):
        pp.create_ext_grid(net, bus, index=label)
    # Unless it is controllable, an external grid pins its bus's voltage.
    net.ext_grid = net.ext_grid.assign(
        controllable=True, min_p_mw=0.0, max_p_mw=0.0, min_q_mvar=0.0, max_q_mvar=0.0
    )
    return _copy(net)  # which is quicker to copy again


def _copy(net: Any) -> Any:
    """pandapower's own deep copy also goes through the cells, which is slower than unpickling."""
    return type(net)(
        {
            name: part.copy() if isinstance(part, pd.DataFrame) else copy.deepcopy(part)
            for name, part in net.items()
        }
    )


def _take_out_branches(net: Any, grid: Grid, is_closed: Flags) -> None:
    elements = grid.origin.branch_elements
    kept = {elements[name] for name in compress(grid.network.branches.name, is_closed)}
    for element, label in set(elements.values()) - kept:
        table = net[element]
        table.loc[
            table.get("unit", table.index) == label, "closed" if element == "switch" else "in_service"
        ] = False
