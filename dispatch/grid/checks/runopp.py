"""pandapower's own optimal power flow: a second opinion that shares no formulation with ours."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from dispatch.arrays import Complexes, Floats
from dispatch.grid.bridge.quiet import quiet_pandapower
from dispatch.grid.flows import admittances_at, branch_flows
from dispatch.grid.model import Grid
from dispatch.grid.network import GridState, Network

_TOLERANCES = {"PDIPM_FEASTOL": 1e-8, "PDIPM_GRADTOL": 1e-7, "PDIPM_COMPTOL": 1e-7, "PDIPM_COSTTOL": 1e-9}
_BINDING_LOADING = 1 - 1e-4


@dataclass(frozen=True)
class OppResult:
    """pandapower has no limits on angle differences, so the caller must check those."""

    state: GridState
    price_eur_per_mwh: Floats
    """By bus. NaN at an auxiliary one."""
    current_limit_binds: bool
    """pandapower limits current, not MVA. Set if a branch reaches its rating in either."""


def run_opp(
    grid: Grid, p_min_mw: Floats, p_max_mw: Floats, quadratic_costs: Floats, given: GridState
) -> OppResult | None:
    """Costs have a row a generator, constant first. `given` has the wind, the demand and the outages.

    None if it does not converge.
    """
    with quiet_pandapower():
        net = _priced_net(grid, p_min_mw, p_max_mw, quadratic_costs, given)
        return _result(net, grid.network, given) if _converges(net) else None


def _priced_net(grid: Grid, p_min_mw: Floats, p_max_mw: Floats, costs: Floats, given: GridState) -> Any:
    from dispatch.grid.bridge.to_net import to_net

    net = to_net(grid, given)
    net.gen = net.gen.assign(min_p_mw=p_min_mw, max_p_mw=p_max_mw)
    constant, linear, square = np.asarray(costs, float).T
    columns = {"cp0_eur": constant, "cp1_eur_per_mw": linear, "cp2_eur_per_mw2": square}
    priced = pd.DataFrame({"element": net.gen.index, "et": "gen", **columns})
    net.poly_cost = priced[given.is_running].reindex(columns=net.poly_cost.columns, fill_value=0.0)
    return net


def _converges(net: Any) -> bool:
    import pandapower as pp

    # A flat start ignores vector groups and halves infinite limits, so a power flow is the second start.
    for start in ("flat", "results"):
        try:
            if start == "results":
                share_mw = net.load.p_mw.mul(net.load.scaling).sum() / max(len(net.gen), 1)
                net.gen["p_mw"] = np.clip(share_mw, net.gen.min_p_mw, net.gen.max_p_mw)
                pp.runpp(net, init="dc", numba=False, lightsim2grid=False, voltage_depend_loads=False)
            # With no `delta`, equal limits become an equation instead of a sliver.
            pp.runopp(net, init=start, delta=0, numba=False, suppress_warnings=False, **_TOLERANCES)
        except (pp.OPFNotConverged, pp.LoadflowNotConverged, FloatingPointError):
            continue
        return True
    return False


def _result(net: Any, network: Network, given: GridState) -> OppResult:
    branches = network.branches
    found = net.res_bus.reindex(network.buses.number)
    voltage = found.vm_pu.to_numpy() * np.exp(1j * np.radians(found.va_degree.to_numpy()))
    voltage = _with_auxiliary_buses(network, given, voltage)
    start_deg = network.buses.va_start_deg
    state = replace(
        given,
        vm_pu=np.abs(voltage),
        va_deg=start_deg + np.angle(voltage * np.exp(-1j * np.radians(start_deg)), deg=True),
        generator_p_mw=net.res_gen.p_mw.to_numpy(),
        generator_q_mvar=net.res_gen.q_mvar.to_numpy(),
    )
    end_vm_pu = state.vm_pu[[branches.from_bus, branches.to_bus]]
    loading = np.abs(branch_flows(network, state)) / np.minimum(end_vm_pu, 1) / branches.rating_mva
    return OppResult(state, found.lam_p.to_numpy(), bool((loading >= _BINDING_LOADING).any()))


def _with_auxiliary_buses(network: Network, given: GridState, voltage: Complexes) -> Complexes:
    """pandapower reports no voltage for them. It follows from the others, as no current enters there."""
    hidden = network.buses.number < 0
    if not hidden.any():
        return voltage
    branches, size = network.branches, len(voltage)
    start, end = branches.from_bus, branches.to_bus
    entries = (given.is_closed * admittances_at(branches, given.tap_ratio)).ravel()
    places = (np.r_[start, start, end, end], np.r_[start, end, start, end])
    admittance = (coo_array((entries, places), (size, size)) + diags_array(network.buses.shunt_pu)).tocsr()
    voltage = np.where(hidden, 0, voltage)
    voltage[hidden] = spsolve(admittance[hidden][:, hidden], -(admittance @ voltage)[hidden])
    return voltage
