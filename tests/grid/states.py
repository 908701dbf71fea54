import numpy as np

from dispatch.grid.network import GridState


def idle_state(network, wind_mw=0.0):
    """The network as written, with flat voltages and no output."""
    buses, no_output = network.buses, np.zeros(len(network.generators.bus))
    return GridState(
        vm_pu=np.ones(len(buses.number)),
        va_deg=buses.va_start_deg,
        generator_p_mw=no_output,
        generator_q_mvar=no_output,
        wind_mw=wind_mw + np.zeros(len(buses.number)),
        tap_ratio=network.branches.tap_ratio,
        demand_mw=buses.demand_mw,
        demand_mvar=buses.demand_mvar,
        is_live=np.ones(len(buses.number), bool),
        is_closed=np.ones(len(network.branches.name), bool),
        is_running=no_output == 0,
    )
