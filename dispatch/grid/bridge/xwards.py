"""pandapower's extended ward: a ward, and a fixed voltage behind an impedance.

That voltage gives any reactive power and no active power. It becomes a generator at a hidden bus.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dispatch.arrays import Ints
from dispatch.grid.bridge.generators import running
from dispatch.grid.islands import listed
from dispatch.grid.network import Buses, Generators

_WARD_COLUMNS = ["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]


def split_xwards(net: Any, notes: list[str]) -> None:
    """Each one's ward moves to the ward table, and so stays when its impedance is switched out."""
    net.xward = xward = running(net, net.xward)
    if len(xward):
        notes.append(
            "Fixed at their saved power and inner voltage, with no cost, emissions or load scale: "
            f"{listed('xward', xward.index)}."
        )
        wards = [table for table in (net.ward, xward[net.ward.columns]) if len(table)]
        net.ward = pd.concat(wards, ignore_index=True)
        net.xward = xward.assign(slack_weight=0.0, **dict.fromkeys(_WARD_COLUMNS, 0.0))


def with_xward_sources(
    net: Any, position_of_row: Ints, buses: Buses, generators: Generators
) -> tuple[Buses, Generators]:
    """The sources follow the other generators."""
    if not (count := len(net.xward)):
        return buses, generators
    lookups = net._pd2ppc_lookups
    at = position_of_row[lookups["bus"][lookups["aux"]["xward"]]]
    vm_min_pu, vm_max_pu = buses.vm_min_pu.copy(), buses.vm_max_pu.copy()
    vm_min_pu[at] = vm_max_pu[at] = net.xward.vm_pu
    return replace(buses, vm_min_pu=vm_min_pu, vm_max_pu=vm_max_pu), Generators(
        bus=np.r_[generators.bus, at],
        p_min_mw=np.r_[generators.p_min_mw, np.zeros(count)],
        p_max_mw=np.r_[generators.p_max_mw, np.zeros(count)],
        q_min_mvar=np.r_[generators.q_min_mvar, np.full(count, -np.inf)],
        q_max_mvar=np.r_[generators.q_max_mvar, np.full(count, np.inf)],
        cost_eur_per_h=generators.cost_eur_per_h + (None,) * count,
        q_cost_eur_per_h=generators.q_cost_eur_per_h + (None,) * count,
    )
