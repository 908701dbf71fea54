"""A MATPOWER case as a pandapower network with the same admittances, limits and bus numbers."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from dispatch.grid.bridge.from_net import UNRATED_MVA, empty_net, grid_from_net
from dispatch.grid.bridge.two_port import impedance_columns
from dispatch.grid.bridge.voltage_limits import assume_missing_voltage_limits
from dispatch.grid.checks.saved_state import checked_against
from dispatch.grid.islands import listed
from dispatch.grid.matpower.case import SLACK, Case, read_case
from dispatch.grid.matpower.fields import CaseFile
from dispatch.grid.matpower.generators import case_generators
from dispatch.grid.matpower.solved import saved_state
from dispatch.grid.model import Grid

_STAND_IN_KV = 100.0
_DC_COLUMNS = {
    "pf": "p_mw",
    "pmin": "min_p_mw",
    "pmax": "max_p_mw",
    "qminf": "min_q_from_mvar",
    "qmaxf": "max_q_from_mvar",
    "qmint": "min_q_to_mvar",
    "qmaxt": "max_q_to_mvar",
    "loss0": "loss_mw",
}


def read_matpower(file: CaseFile) -> Grid:
    case = read_case(file)
    notes = _notes(case)
    generators = case_generators(case, notes)
    bus = case.bus.frame
    slack_angles_deg = bus[bus.type == SLACK].set_index("number").va.to_dict()
    net = _net(case)
    if case.is_from_pandapower:
        assume_missing_voltage_limits(net, notes)
    grid = grid_from_net(file.name, net, generators, slack_angles_deg, notes)
    return checked_against(grid, saved_state(case))


def _notes(case: Case) -> list[str]:
    notes = []
    bus, gen, branch = case.bus.frame, case.gen.frame, case.branch.frame
    out = {
        "bus": bus.number[~bus.in_service],
        "generator row": gen.index[~gen.in_service] + 1,
        "branch row": branch.index[~branch.in_service] + 1,
        "DC line row": case.dcline.frame.index[~case.dcline.frame.in_service] + 1,
    }
    if parts := [listed(noun, items) for noun, items in out.items() if len(items)]:
        notes.append(f"Out of service in the file: {'; '.join(parts)}.")
    if unrated := (branch.in_service & (branch.rate_a == 0)).sum():
        notes.append(
            f"Branches with a rating of 0 have no limit: {unrated:,} of {branch.in_service.sum():,}."
        )
    bare = bus.number[(bus.type == SLACK) & ~bus.number.isin(gen.bus[gen.in_service])]
    if len(bare):
        notes.append(f"No generator runs at slack {listed('bus', bare)}, which only fixes the angle.")
    return notes + case.notes


def _net(case: Case) -> Any:
    net = empty_net(case.base_mva)
    _add_buses(net, case.bus.frame)
    branch = case.branch.frame.assign(
        from_kv=lambda table: net.bus.vn_kv.loc[table.from_bus].to_numpy(),
        to_kv=lambda table: net.bus.vn_kv.loc[table.to_bus].to_numpy(),
        rate_a=lambda table: table.rate_a.where(table.rate_a.between(0, UNRATED_MVA, "neither")),
        tap=lambda table: table.ratio.replace(0, 1),
    )
    is_line = ~branch.in_service | ((branch.ratio == 0) & (branch["shift"] == 0) & (branch.g == 0))
    is_charged = (branch.b != 0) | (branch.g != 0)
    kinds = (
        (_add_lines, "line", is_line),
        (_add_transformers, "trafo", ~is_line & ~is_charged),
        (_add_charged_transformers, "impedance", ~is_line & is_charged),
    )
    for add, element, chosen in kinds:
        if chosen.any():
            add(net, branch[chosen])
            net[element] = net[element].assign(
                file_row=net[element].index,
                angle_min_deg=branch.angmin,
                angle_max_deg=branch.angmax,
                rate_b_mva=branch.rate_b,
                rate_c_mva=branch.rate_c,
            )
    dcline = case.dcline.frame.assign(loss_percent=lambda table: 100 * table.loss1)
    net.dcline = dcline.rename(columns=_DC_COLUMNS).reindex(columns=net.dcline.columns.union(["min_p_mw"]))
    return net


def _add_buses(net: Any, bus: pd.DataFrame) -> None:
    bus = bus.set_index("number")
    # Everything is given per unit, so any base voltage serves where the file has none.
    kv = bus.base_kv.replace(0, _STAND_IN_KV)
    pp.create_buses(net, len(bus), kv.to_numpy(), index=bus.index, in_service=bus.in_service.to_numpy())
    net.bus = net.bus.assign(min_vm_pu=bus.vmin.clip(lower=0), max_vm_pu=bus.vmax, zone=bus.get("area"))
    if len(load := bus[(bus.pd != 0) | (bus.qd != 0)]):
        pp.create_loads(net, load.index, load.pd.to_numpy(), load.qd.to_numpy())
    if len(shunt := bus[(bus.gs != 0) | (bus.bs != 0)]):
        shunt_kv = kv.loc[shunt.index].to_numpy()
        pp.create_shunts(net, shunt.index, -shunt.bs.to_numpy(), shunt.gs.to_numpy(), shunt_kv)


def _add_lines(net: Any, branch: pd.DataFrame) -> None:
    base_ohm = branch.from_kv**2 / net.sn_mva
    pp.create_lines_from_parameters(
        net,
        branch.from_bus.to_numpy(),
        branch.to_bus.to_numpy(),
        length_km=1.0,
        r_ohm_per_km=(branch.r * base_ohm).to_numpy(),
        x_ohm_per_km=(branch.x * base_ohm).to_numpy(),
        c_nf_per_km=(branch.b / base_ohm / (2 * np.pi * net.f_hz) * 1e9).to_numpy(),
        max_i_ka=(branch.rate_a / (np.sqrt(3) * branch.from_kv)).to_numpy(),
        max_loading_percent=100.0,
        in_service=branch.in_service.to_numpy(),
        index=branch.index,
    )


def _add_transformers(net: Any, branch: pd.DataFrame) -> None:
    """The from end, which has the tap, is pandapower's "hv" side, whatever its voltage."""
    pp.create_transformers_from_parameters(
        net,
        branch.from_bus.to_numpy(),
        branch.to_bus.to_numpy(),
        sn_mva=net.sn_mva,
        vn_hv_kv=(branch.tap * branch.from_kv).to_numpy(),
        vn_lv_kv=branch.to_kv.to_numpy(),
        vkr_percent=100 * branch.r.to_numpy(),
        vk_percent=100 * np.copysign(np.hypot(branch.r, branch.x), branch.x).to_numpy(),
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=branch["shift"].to_numpy(),
        index=branch.index,
    )
    net.trafo["max_loading_percent"] = 100 * branch.rate_a / net.sn_mva


def _add_charged_transformers(net: Any, branch: pd.DataFrame) -> None:
    """pandapower's transformer cannot hold line charging, but its impedance can be any two-port."""
    series, tap = 1 / (branch.r + 1j * branch.x), branch.tap * np.exp(1j * np.radians(branch["shift"]))
    own = series + (branch.g + 1j * branch.b) / 2
    admittances_pu = np.array([own / branch.tap**2, -series / np.conj(tap), -series / tap, own])
    rating_mva = branch.rate_a.fillna(UNRATED_MVA).to_numpy()
    pp.create_impedances(
        net,
        branch.from_bus.to_numpy(),
        branch.to_bus.to_numpy(),
        sn_mva=rating_mva,
        index=branch.index,
        **impedance_columns(admittances_pu * net.sn_mva / rating_mva),
    )
    net.impedance = net.impedance.assign(tap_ratio=branch.tap, shift_degree=branch["shift"])
