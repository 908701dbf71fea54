"""The voltage limits of a pandapower network's buses, where it does not set them."""

from typing import Any

import pandas as pd

from dispatch.grid.islands import listed

DEFAULT_VM_PU = (0.9, 1.1)
_NOT_SET_PU = (0.0, 2.0)
"""What pandapower writes for the other buses, once any bus has limits."""
_LIMITS = ["min_vm_pu", "max_vm_pu"]


def assume_missing_voltage_limits(net: Any, notes: list[str]) -> None:
    limits = net.bus[_LIMITS].mask(net.bus[_LIMITS] == _NOT_SET_PU)
    if (missing := net.bus.in_service & limits.isna().any(axis=1)).any():
        low, high = DEFAULT_VM_PU
        which = listed("bus", net.bus.index[missing])
        notes.append(f"Missing voltage limits are assumed to be {low} and {high} pu: {which}.")
    net.bus[_LIMITS] = limits.fillna(pd.Series(DEFAULT_VM_PU, _LIMITS))
