"""From a pandapower network to a `Grid`, with the admittances that pandapower itself computes."""

import pickle
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import _add_ppc_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus
from pandapower.pypower.makeYbus import branch_vectors
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from dispatch.arrays import Floats, Ints
from dispatch.errors import InputError
from dispatch.grid.bridge.dc_lines import take_dc_lines
from dispatch.grid.bridge.names import unique
from dispatch.grid.bridge.voltage_limits import all_voltage_limits
from dispatch.grid.bridge.xwards import with_xward_sources
from dispatch.grid.emergency import emergency_notes
from dispatch.grid.islands import island_of_bus, listed, live_part
from dispatch.grid.model import Grid, Origin, bus_label
from dispatch.grid.network import Branches, Buses, Generators, Network

UNRATED_MVA = 1e10
"""From this rating up, pandapower's OPF sets no limit."""
END_COLUMNS = {
    "line": ["from_bus", "to_bus"],
    "impedance": ["from_bus", "to_bus"],
    "trafo": ["hv_bus", "lv_bus"],
    "trafo3w": ["hv_bus", "mv_bus", "lv_bus"],
    "switch": ["bus", "element"],
    "xward": ["bus"],
}
# What a file says about a branch and pandapower has no place for: optional columns of its tables.
_EXTRA_COLUMNS = {"file_row": 0, "angle_min_deg": -np.inf, "angle_max_deg": np.inf, "tap_ratio": np.nan}
_EXTRA_COLUMNS |= {"rate_b_mva": 0.0, "rate_c_mva": 0.0}
_AUXILIARY_VM_PU = (0.5, 1.5)


def empty_net(sn_mva: float, f_hz: float = 50.0) -> Any:
    net = pickle.loads(_pickled_empty_net())
    net.sn_mva, net.f_hz = sn_mva, f_hz
    return net


@cache
def _pickled_empty_net() -> bytes:
    """Creating one takes ten times as long as unpickling it."""
    net = pp.create_empty_network(add_stdtypes=False)
    # A table's copy has its columns in a few blocks, and is then much quicker to copy and to unpickle.
    net.update({name: part.copy() for name, part in net.items() if isinstance(part, pd.DataFrame)})
    return pickle.dumps(net)


def grid_from_net(
    name: str,
    net: Any,
    generators: Generators,
    slack_angles_deg: dict[int, float],
    notes: list[str],
    bus_names: dict[int, str] | None = None,
) -> Grid:
    """`net` holds no generators. They and the slacks come beside it, with buses by number."""
    dc_lines = take_dc_lines(name, net, notes)
    pickled_net = pickle.dumps(net)
    ppc = _matrices(net, name, slack_angles_deg)
    row_of_bus = pd.Series(net._pd2ppc_lookups["bus"][net.bus.index], net.bus.index)
    table = _branch_table(net, ppc, row_of_bus[~net.bus.in_service].to_numpy())
    row_of_bus = row_of_bus[net.bus.in_service]

    real_rows = row_of_bus.unique()
    bus_rows = np.r_[real_rows, np.setdiff1d(table[["from_row", "to_row"]], real_rows)].astype(np.int64)
    position_of_row = np.zeros(len(ppc["bus"]), np.int64)
    position_of_row[bus_rows] = np.arange(len(bus_rows))
    position = pd.Series(position_of_row[row_of_bus], row_of_bus.index)

    buses = _buses(net, ppc["bus"][bus_rows], position, slack_angles_deg)
    branches = _branches(name, table, ppc["branch"][table.index], position_of_row)
    generators = replace(generators, bus=position.loc[generators.bus].to_numpy())
    buses, generators = with_xward_sources(net, position_of_row, buses, generators)
    start, end = (position.loc[bus].to_numpy() for bus in (dc_lines.from_bus, dc_lines.to_bus))
    dc_lines = replace(dc_lines, from_bus=start, to_bus=end)
    whole = Network(float(net.sn_mva), buses, branches, generators, dc_lines)
    _check_buses(name, buses)
    network = live_part(whole, name)
    idle = np.setdiff1d(buses.number[buses.number >= 0], network.buses.number)
    names = bus_names or {}
    if len(idle):
        which = listed("bus", (bus_label(number, names.get(number, "")) for number in idle))
        notes.append(f"Left out, being cut off with no demand or generation: {which}.")
    if stranded := [line for line in dc_lines.name if line not in network.dc_lines.name]:
        notes.append(f"Left out, having nothing to serve at one end: {listed('line', stranded)}.")
    slack_numbers = buses.number[buses.is_slack]
    freed = np.intersect1d(slack_numbers, network.buses.number[~network.buses.is_slack])
    if len(freed):
        which = listed("bus", freed)
        notes.append(f"An island has several slacks. Its first fixes the angle, which is free at {which}.")
    notes += emergency_notes(network)
    shift_deg = table.set_index("name").shift_deg.loc[list(network.branches.name)].to_numpy()
    network = _with_start_angles(network, shift_deg)

    standing_for = pd.Series(buses.number[position], position.index)
    origin = Origin(
        pickled_net,
        {row.name: (row.element, int(row.label)) for row in table.itertuples()},
        standing_for[standing_for != standing_for.index].to_dict(),
        _load_mva(net, standing_for),
        tuple(slack_numbers.tolist()),
        {bus: str(zone).removesuffix(".0") for bus, zone in net.bus.zone.dropna().items()},
    )
    return Grid(name, network, tuple(notes), {}, origin, bus_names=names)


def _matrices(net: Any, name: str, slack_angles_deg: dict[int, float]) -> dict[str, Any]:
    """The per-unit tables that `runpp` builds. The public `to_ppc` drops columns, and clips sgens' Q."""
    if not slack_angles_deg:
        raise InputError(f"{name} has no slack bus in service.")
    pp.create_ext_grid(net, next(iter(slack_angles_deg)))
    for element in ("line", "trafo", "trafo3w"):
        if "max_loading_percent" not in net[element]:
            net[element]["max_loading_percent"] = np.nan  # else pandapower makes up 100 MVA
    net._options = {}
    _add_ppc_options(
        net,
        mode="pf",
        calculate_voltage_angles=True,
        trafo_model="t",
        switch_rx_ratio=2,
        check_connectivity=False,
        enforce_p_lims=False,
        enforce_q_lims=False,
        recycle=None,
        init_vm_pu="flat",
        init_va_degree="flat",
    )
    try:
        return _pd2ppc(net)[0]
    except (UserWarning, ValueError) as error:  # how pandapower rejects contradictory data
        raise InputError(f"{name}: pandapower cannot model it: {' '.join(str(error).split())}") from None


def _branch_table(net: Any, ppc: dict[str, Any], dead_bus_rows: Ints) -> pd.DataFrame:
    """The branches in service, indexed by their row in pandapower's matrix."""
    parts = [_element_rows(net, element) for element in net._pd2ppc_lookups["branch"]]
    columns = ["element", "label", "name", "shift_deg", *_EXTRA_COLUMNS]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    matrix = ppc["branch"]
    table["from_row"], table["to_row"] = matrix[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64).T
    table["shift_deg"] = table.shift_deg.astype(float).fillna(pd.Series(matrix[:, idx_brch.SHIFT]))
    table["tap_ratio"] = np.where(table.element == "trafo", matrix[:, idx_brch.TAP], table.tap_ratio)
    live = (matrix[:, idx_brch.BR_STATUS] > 0) & ~table[["from_row", "to_row"]].isin(dead_bus_rows).any(
        axis=1
    )
    table = table.sort_values("file_row", kind="stable")
    # Parallel branches are counted before any is dropped, so that a name outlasts switching.
    table["name"] = unique(list(table["name"]))
    return table[live.loc[table.index]]


def _element_rows(net: Any, element: str) -> pd.DataFrame:
    source = net.switch[net._impedance_bb_switches] if element == "switch" else net[element]
    names = ["-".join(map(str, ends)) for ends in source[END_COLUMNS[element]].to_numpy(np.int64)]
    extras = {column: source.get(column, default) for column, default in _EXTRA_COLUMNS.items()}
    shift_deg = source.get("shift_degree", np.nan) if element == "impedance" else np.nan
    # Impedances that stand for the windings of one transformer have their own names, and share a `unit`.
    names, label = source.get("branch_name", names), source.get("unit", source.index)
    columns = {"element": element, "label": label, "name": names, "shift_deg": shift_deg, **extras}
    table = pd.DataFrame(columns, source.index)
    if element == "trafo3w":
        return pd.concat(table.assign(name=table["name"] + f":{side}") for side in ("hv", "mv", "lv"))
    return table.assign(name=table["name"] + ":xward") if element == "xward" else table


def _buses(net: Any, matrix: Floats, position: pd.Series, slack_angles_deg: dict[int, float]) -> Buses:
    """Buses fused by switches take the lowest number among them, and the tightest limits."""
    fused = net.bus.loc[position.index].assign(number=position.index).groupby(position)
    auxiliary = np.ones(len(matrix) - fused.ngroups)
    is_hidden = np.r_[fused.hidden.all() if "hidden" in net.bus else np.zeros(fused.ngroups), auxiliary] > 0
    angle_deg = np.full(len(matrix), np.nan)
    angle_deg[position.loc[list(slack_angles_deg)]] = list(slack_angles_deg.values())
    limits = all_voltage_limits(net.bus.loc[position.index]).groupby(position)
    lowest_pu, highest_pu = limits.min_vm_pu.max(), limits.max_vm_pu.min()
    emergency_min_pu, emergency_max_pu = limits.emergency_min_vm_pu.max(), limits.emergency_max_vm_pu.min()
    return Buses(
        number=np.where(is_hidden, -is_hidden.cumsum(), np.r_[fused.number.min(), auxiliary]).astype(
            np.int64
        ),
        demand_mw=matrix[:, idx_bus.PD].copy(),
        demand_mvar=matrix[:, idx_bus.QD].copy(),
        shunt_pu=(matrix[:, idx_bus.GS] + 1j * matrix[:, idx_bus.BS]) / net.sn_mva,
        vm_min_pu=np.r_[lowest_pu, _AUXILIARY_VM_PU[0] * auxiliary],
        vm_max_pu=np.r_[highest_pu, _AUXILIARY_VM_PU[1] * auxiliary],
        emergency_vm_min_pu=np.r_[emergency_min_pu.where(emergency_min_pu < lowest_pu), np.nan * auxiliary],
        emergency_vm_max_pu=np.r_[emergency_max_pu.where(emergency_max_pu > highest_pu), np.nan * auxiliary],
        is_vm_limit_assumed=np.r_[limits.is_assumed.all(), 0 * auxiliary] > 0,
        is_slack=~np.isnan(angle_deg),
        va_start_deg=np.nan_to_num(angle_deg),
    )


def _check_buses(name: str, buses: Buses) -> None:
    unknown = ~np.isfinite(buses.demand_mw + buses.demand_mvar + buses.shunt_pu)
    faults = {
        "the demand or the shunt is not a number": unknown,
        "the lowest voltage allowed is above the highest": buses.vm_min_pu > buses.vm_max_pu,
        "the highest voltage allowed is not above zero": buses.vm_max_pu <= 0,
    }
    for cause, at in faults.items():
        if at.any():
            raise InputError(f"{name}, {listed('bus', buses.number[at])}: {cause}.")


def _branches(name: str, table: pd.DataFrame, matrix: Floats, position_of_row: Ints) -> Branches:
    from_pu = matrix[:, idx_brch.BR_R] + 1j * matrix[:, idx_brch.BR_X]
    to_pu = from_pu + matrix[:, idx_brch.BR_R_ASYM] + 1j * matrix[:, idx_brch.BR_X_ASYM]
    others = matrix[:, [idx_brch.BR_G, idx_brch.BR_B, idx_brch.TAP, idx_brch.SHIFT]].sum(axis=1)
    rating_mva = matrix[:, idx_brch.RATE_A]
    faults = {
        "the impedance is zero": from_pu * to_pu == 0,
        "its data give no admittance": ~np.isfinite(from_pu + to_pu + others),
        "the rating is negative": rating_mva < 0,
    }
    for cause, at in faults.items():
        if at.any():
            raise InputError(f"{name}, {listed('branch', table['name'][at])}: {cause}.")
    y_tt, y_ff, y_ft, y_tf = branch_vectors(matrix, len(matrix))
    return Branches(
        name=tuple(table["name"]),
        from_bus=position_of_row[table.from_row],
        to_bus=position_of_row[table.to_row],
        y_ff_pu=y_ff,
        y_ft_pu=y_ft,
        y_tf_pu=y_tf,
        y_tt_pu=y_tt,
        rating_mva=np.where((rating_mva > 0) & (rating_mva < UNRATED_MVA), rating_mva, np.inf),
        rate_b_mva=table.rate_b_mva.to_numpy(float),
        rate_c_mva=table.rate_c_mva.to_numpy(float),
        angle_min_deg=table.angle_min_deg.to_numpy(float),
        angle_max_deg=table.angle_max_deg.to_numpy(float),
        tap_ratio=table.tap_ratio.to_numpy(float),
    )


def _with_start_angles(network: Network, shift_deg: Floats) -> Network:
    """The angles of the grid at no load, with each branch reduced to its phase shift and its strength."""
    buses, branches = network.buses, network.branches
    island, size = island_of_bus(network), len(buses.number)
    slack_deg = np.bincount(island, buses.va_start_deg * buses.is_slack).astype(float)[island]
    phasor = np.ones(size, complex)
    if shift_deg.any():
        pull = abs(branches.y_ft_pu) * np.exp(1j * np.radians(shift_deg))
        coupling = coo_array((pull, (branches.from_bus, branches.to_bus)), (size, size))
        strength = np.bincount(np.r_[branches.from_bus, branches.to_bus], np.tile(abs(pull), 2), size)
        laplacian = diags_array(strength) - coupling - coupling.conj().T
        held = buses.is_slack.astype(float)
        phasor = spsolve((diags_array(1 - held) @ laplacian + diags_array(held)).tocsc(), held)
    start_deg = slack_deg + np.where(buses.is_slack, 0, np.nan_to_num(np.angle(phasor, deg=True)))
    return replace(network, buses=replace(buses, va_start_deg=start_deg))


def _load_mva(net: Any, standing_for: pd.Series) -> dict[int, complex]:
    loads = net.load[net.load.in_service & net.load.bus.isin(standing_for.index)]
    load_mva = (loads.p_mw + 1j * loads.q_mvar) * loads.scaling
    return load_mva.groupby(standing_for.loc[loads.bus].to_numpy()).sum().to_dict()
