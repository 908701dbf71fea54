"""Check a dispatch by running pandapower's power flow on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatch.grid.bridge.quiet import quiet_pandapower
from dispatch.grid.islands import reference_buses
from dispatch.grid.model import Grid
from dispatch.grid.network import GridState

POWER_TOLERANCE_MVA = 0.01
VOLTAGE_TOLERANCE_PU = 1e-5


@dataclass(frozen=True)
class PowerFlowCheck:
    """The largest differences at any bus. They are NaN if the power flow did not converge."""

    converged: bool
    p_mismatch_mw: float
    q_mismatch_mvar: float
    vm_mismatch_pu: float

    @property
    def agrees(self) -> bool:
        power_mva = max(self.p_mismatch_mw, self.q_mismatch_mvar)
        return (
            self.converged
            and power_mva <= POWER_TOLERANCE_MVA
            and self.vm_mismatch_pu <= VOLTAGE_TOLERANCE_PU
        )


def replay(grid: Grid, state: GridState) -> PowerFlowCheck:
    """pandapower gets the generators' P and voltages, and must find the same slack P, Q and voltages."""
    given = (state.vm_pu, state.va_deg, state.generator_p_mw, state.generator_q_mvar, state.wind_mw)
    checks = []
    if np.isfinite(np.concatenate(given)).all():
        with quiet_pandapower():
            net = _dispatched_net(grid, state)
            for start in _starts(net, grid, state):
                if _converges(net, start):
                    checks.append(_compare(net, grid, state))
                    if checks[-1].agrees:
                        return checks[-1]
    unsolved = PowerFlowCheck(False, np.nan, np.nan, np.nan)
    return min(checks, key=lambda check: check.q_mismatch_mvar, default=unsolved)


def _dispatched_net(grid: Grid, state: GridState) -> Any:
    from dispatch.grid.bridge.to_net import move_taps, to_net

    net = to_net(grid, state)
    move_taps(net, grid, state.tap_ratio)
    # Without limits, because pandapower shares a bus's Q in proportion to them, and they may be infinite.
    net.gen = net.gen.assign(
        p_mw=state.generator_p_mw[net.gen.index],
        vm_pu=state.vm_pu[grid.network.generators.bus[net.gen.index]],
        min_q_mvar=np.nan,
        max_q_mvar=np.nan,
    )
    net.ext_grid["vm_pu"] = state.vm_pu[reference_buses(grid.network, state)]
    return net


def _starts(net: Any, grid: Grid, state: GridState) -> list[dict[str, Any]]:
    """Starting at the dispatch cannot hide an error, and large grids need it.

    But from there pandapower guesses the open end of a transformer so badly that it can converge to a
    collapsed voltage. So its own start is the second.
    """
    position = {number: k for k, number in enumerate(grid.network.buses.number.tolist())}
    at = [position.get(grid.origin.fused_buses.get(number, number), 0) for number in net.bus.index]
    return [{"init_vm_pu": list(state.vm_pu[at]), "init_va_degree": list(state.va_deg[at])}, {"init": "dc"}]


def _converges(net: Any, start: dict[str, Any]) -> bool:
    import pandapower as pp

    try:
        # numba would spend seconds compiling, to save milliseconds.
        pp.runpp(net, numba=False, lightsim2grid=False, voltage_depend_loads=False, **start)
    except (pp.LoadflowNotConverged, FloatingPointError):
        return False
    return True


def _compare(net: Any, grid: Grid, state: GridState) -> PowerFlowCheck:
    buses, generators = grid.network.buses, grid.network.generators
    excess_mva = np.zeros(len(buses.number), complex)
    found_mva = (net.res_gen.p_mw + 1j * net.res_gen.q_mvar).to_numpy()
    own, given_mva = grid.network.own_generators, state.generator_p_mw + 1j * state.generator_q_mvar
    np.add.at(excess_mva, generators.bus[own], found_mva - given_mva[own])
    if state.is_dc_closed.any():
        lines, closed, found = grid.network.dc_lines, state.is_dc_closed, net.res_dcline
        ends = np.array([lines.from_bus, lines.to_bus])[:, closed]
        taken_mva = [found.p_from_mw + 1j * found.q_from_mvar, found.p_to_mw + 1j * found.q_to_mvar]
        np.add.at(excess_mva, ends, state.dc_flows_mva[:, closed] - np.array(taken_mva))
    references = reference_buses(grid.network, state)
    excess_mva[references] += (net.res_ext_grid.p_mw + 1j * net.res_ext_grid.q_mvar).to_numpy()
    real = (buses.number >= 0) & state.is_live
    vm_difference_pu = net.res_bus.vm_pu.loc[buses.number[real]].to_numpy() - state.vm_pu[real]
    differences = (excess_mva.real, excess_mva.imag, vm_difference_pu)
    return PowerFlowCheck(True, *(float(abs(difference).max()) for difference in differences))
