"""A grid file's own limits for after an outage: which of its ratings count, and what to say of them."""

from enum import StrEnum
from itertools import compress

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.grid.islands import listed
from dispatch.grid.network import Branches, Buses, Network

_UNLIMITED_FACTOR = 1000.0


class EmergencyLimits(StrEnum):
    """Which of them a study uses. Either rating comes with the file's emergency voltage limits."""

    NONE = "none"
    RATE_B = "rate_b"
    RATE_C = "rate_c"


def rating_factors(branches: Branches, limits: EmergencyLimits) -> Floats:
    """By branch, the emergency rating as a multiple of the normal one, or NaN where the file gives none.

    A rating of zero gives way to the other one. One that is not above the normal rating counts as none:
    many files only repeat that one, and some keep another season's there.
    """
    if limits is EmergencyLimits.NONE:
        return np.full(len(branches.name), np.nan)
    chosen_mva, other_mva = branches.rate_b_mva, branches.rate_c_mva
    if limits is EmergencyLimits.RATE_C:
        chosen_mva, other_mva = other_mva, chosen_mva
    with np.errstate(invalid="ignore", over="ignore"):
        factors = np.where(chosen_mva > 0, chosen_mva, other_mva) / branches.rating_mva
    return np.where(factors > 1 + 1e-9, np.minimum(factors, _UNLIMITED_FACTOR), np.nan)


def has_emergency_voltages(buses: Buses) -> Flags:
    return np.isfinite(buses.emergency_vm_min_pu) | np.isfinite(buses.emergency_vm_max_pu)


def has_emergency_limits(network: Network) -> bool:
    return bool(_has_emergency_rating(network.branches).any() or has_emergency_voltages(network.buses).any())


def emergency_notes(network: Network) -> list[str]:
    branches, buses = network.branches, network.buses
    counts = {
        "ratings for {:,} of {:,} branches": (_has_emergency_rating(branches).sum(), len(branches.name)),
        "voltage limits for {:,} of {:,} buses": (
            has_emergency_voltages(buses).sum(),
            (buses.number >= 0).sum(),
        ),
    }
    notes = []
    if given := " and ".join(words.format(*count) for words, count in counts.items() if count[0]):
        notes.append(
            f"The file has emergency {given}. They hold after an outage in a study that sets "
            "emergency_limits, as a new one does."
        )
    both_mva = np.array([branches.rate_b_mva, branches.rate_c_mva])
    is_lower = (both_mva > 0) & (both_mva < (1 - 1e-9) * branches.rating_mva)
    if is_lower.any():
        which = listed("branch", compress(branches.name, is_lower[0] | is_lower[1]))
        notes.append(f"A second or third rating is not used where the first is higher, or is none: {which}.")
    return notes


def _has_emergency_rating(branches: Branches) -> Flags:
    by_b, by_c = (rating_factors(branches, each) for each in (EmergencyLimits.RATE_B, EmergencyLimits.RATE_C))
    return np.isfinite(by_b) | np.isfinite(by_c)
