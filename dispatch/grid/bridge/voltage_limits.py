"""The voltage limits of a pandapower network's buses, where it does not set them, and after an outage."""

from typing import Any

import numpy as np
import pandas as pd

from dispatch.grid.islands import listed

DEFAULT_VM_PU = (0.9, 1.1)
_NOT_SET_PU = (0.0, 2.0)
"""What pandapower writes for the other buses, once any bus has limits."""
_LIMITS = ["min_vm_pu", "max_vm_pu"]
# pandapower has no place for these, so they are optional columns of its bus table.
EMERGENCY_VM_COLUMNS = ["emergency_min_vm_pu", "emergency_max_vm_pu"]
ASSUMED_COLUMN = "is_vm_limit_assumed"


def assume_missing_voltage_limits(net: Any, notes: list[str]) -> None:
    limits = net.bus[_LIMITS].mask(net.bus[_LIMITS] == _NOT_SET_PU)
    if (missing := net.bus.in_service & limits.isna().any(axis=1)).any():
        low, high = DEFAULT_VM_PU
        which = listed("bus", net.bus.index[missing])
        notes.append(f"Missing voltage limits are assumed to be {low} and {high} pu: {which}.")
    net.bus[_LIMITS] = limits.fillna(pd.Series(DEFAULT_VM_PU, _LIMITS))
    net.bus[ASSUMED_COLUMN] = missing


def all_voltage_limits(bus: pd.DataFrame) -> pd.DataFrame:
    """The normal and the emergency limits. The latter are never the tighter, nor missing."""
    low_pu, high_pu = (bus.get(column, np.nan) for column in EMERGENCY_VM_COLUMNS)
    low_pu = np.where(low_pu > 0, low_pu, np.nan)  # some tools write 0 for none
    return bus[_LIMITS].assign(
        emergency_min_vm_pu=np.fmin(bus.min_vm_pu, low_pu),
        emergency_max_vm_pu=np.fmax(bus.max_vm_pu, high_pu),
        is_assumed=bus.get(ASSUMED_COLUMN, False),
    )
