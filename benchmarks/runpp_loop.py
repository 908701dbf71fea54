"""The power flow straight after an outage, as pandapower solves it. The tests compare with it too."""

from typing import Any

import numpy as np
import pandapower as pp

from dispatch.analysis.security.outages import Outage
from dispatch.grid.bridge.quiet import quiet_pandapower
from dispatch.grid.bridge.to_net import to_net
from dispatch.grid.network import GridState
from dispatch.study.model import Study


class RunppLoop:
    """One network, with one element out at a time. For a grid of one island and no DC line."""

    def __init__(self, study: Study, state: GridState, numba: bool = False) -> None:
        self.study, self.numba = study, numba
        with quiet_pandapower():
            net = self.net = to_net(study.grid, state)
        weights_mw = np.zeros(len(net.gen))
        weights_mw[study.generators] = [plant.p_max_mw for plant in study.plants]
        net.gen = net.gen.assign(
            p_mw=state.generator_p_mw,
            vm_pu=state.vm_pu[study.grid.network.generators.bus],
            slack_weight=weights_mw,
        )
        # pandapower's reference bus has no reactive limit. So it is a spur that next to nothing can cross.
        slack, reference = net.ext_grid.bus.iloc[0], pp.create_bus(net, 1.0)
        pp.create_impedance(net, slack, reference, 0, 1e7, net.sn_mva)
        net.ext_grid = net.ext_grid.assign(bus=reference, slack_weight=0.0)
        position = {number: k for k, number in enumerate(study.grid.network.buses.number.tolist())}
        fused = study.grid.origin.fused_buses | {reference: slack}
        at = [position.get(fused.get(number, number), 0) for number in net.bus.index]
        self.start = {"init_vm_pu": list(state.vm_pu[at]), "init_va_degree": list(state.va_deg[at])}

    def after(self, outage: Outage) -> Any:
        """The solved network, or None."""
        net, study = self.net, self.study
        if outage.kind == "plant":
            table, label = "gen", next(p.generator for p in study.plants if p.name == outage.name)
        else:
            table, label = study.grid.origin.branch_elements[outage.name]
        switch = label, "closed" if table == "switch" else "in_service"
        net[table].loc[switch] = False
        try:
            with quiet_pandapower():
                pp.runpp(
                    net,
                    distributed_slack=True,
                    enforce_q_lims=True,
                    numba=self.numba,
                    lightsim2grid=False,
                    voltage_depend_loads=False,
                    **self.start,
                )
        except pp.LoadflowNotConverged:
            return None
        finally:
            net[table].loc[switch] = True
        return net
