"""A grid as plain arrays: all that the optimal power flow needs, without pandapower.

Only what is in service appears. A `bus` field is a position in `Buses`; users see `Buses.number`.
"""

from dataclasses import dataclass

from dispatch.arrays import Complexes, Flags, Floats, Ints
from dispatch.curve import Curve


@dataclass(frozen=True)
class Buses:
    number: Ints
    """As in the user's file."""
    demand_mw: Floats
    demand_mvar: Floats
    shunt_pu: Complexes
    vm_min_pu: Floats
    vm_max_pu: Floats
    is_slack: Flags
    """One in each island."""
    va_start_deg: Floats
    """A slack's fixed angle. Elsewhere a first guess that allows for transformers' vector groups."""


@dataclass(frozen=True)
class Branches:
    """Two-ports: I_from = y_ff·V_from + y_ft·V_to, and I_to = y_tf·V_from + y_tt·V_to."""

    name: tuple[str, ...]
    """Unique: "4-18", then "4-18#2" for a parallel one."""
    from_bus: Ints
    to_bus: Ints
    y_ff_pu: Complexes
    y_ft_pu: Complexes
    y_tf_pu: Complexes
    y_tt_pu: Complexes
    rating_mva: Floats
    """Infinite where there is none; so are the angle limits."""
    angle_min_deg: Floats
    angle_max_deg: Floats
    tap_ratio: Floats
    """The off-nominal ratio at the from end, already part of the admittances. NaN for a line."""


@dataclass(frozen=True)
class Generators:
    """In the order of the user's file. Limits may be infinite, or equal."""

    bus: Ints
    p_min_mw: Floats
    p_max_mw: Floats
    q_min_mvar: Floats
    q_max_mvar: Floats
    cost_eur_per_h: tuple[Curve | None, ...]
    """The file's own cost data, where it has any."""
    q_cost_eur_per_h: tuple[Curve | None, ...]


@dataclass(frozen=True)
class Network:
    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators

    def bus_position(self, number: int) -> int:
        """Raises KeyError for a bus that is not in service in this grid."""
        found = (self.buses.number == number).nonzero()[0]
        if not len(found):
            raise KeyError(number)
        return int(found[0])


@dataclass(frozen=True)
class GridState:
    """One operating point of a `Network`, in its order."""

    vm_pu: Floats
    va_deg: Floats
    generator_p_mw: Floats
    generator_q_mvar: Floats
    wind_mw: Floats
    """By bus: what is taken of it."""
    tap_ratio: Floats
    """By branch."""
    demand_mw: Floats
    demand_mvar: Floats
    is_live: Flags
    """By bus. One that an outage has cut off has no voltage."""
    is_closed: Flags
    is_running: Flags
