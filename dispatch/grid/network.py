"""A grid as plain arrays: all that the optimal power flow needs, without pandapower.

Only what is in service appears. A `bus` field is a position in `Buses`; users see `Buses.number`.
"""

from dataclasses import dataclass, field

import numpy as np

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
    emergency_vm_min_pu: Floats
    """After an outage, as is `emergency_vm_max_pu`. NaN unless the file's is wider than the normal limit."""
    emergency_vm_max_pu: Floats
    is_vm_limit_assumed: Flags
    """Where the file lacks a normal limit."""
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
    rate_b_mva: Floats
    """The file's second and third ratings, as written. `grid.emergency` says which count."""
    rate_c_mva: Floats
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
class DcLines:
    """Point to point. The *transfer* is what enters at the sending end: negative if that is the to end.

    Whichever way it flows, `fixed_loss_mw` and `loss_share` of the transfer do not arrive.
    """

    name: tuple[str, ...]
    """Unique: "DC 4-18", then "DC 4-18#2"."""
    from_bus: Ints
    to_bus: Ints
    p_min_mw: Floats
    """Of the transfer, as is `p_max_mw`."""
    p_max_mw: Floats
    fixed_loss_mw: Floats
    loss_share: Floats
    q_from_min_mvar: Floats
    """What a converter may give to its bus."""
    q_from_max_mvar: Floats
    q_to_min_mvar: Floats
    q_to_max_mvar: Floats

    @property
    def idle_mw(self) -> Floats:
        """What each end takes where the flow turns round: there, both ways give the same losses."""
        return self.fixed_loss_mw / (2 - self.loss_share)


NO_DC_LINES = DcLines((), *np.zeros((2, 0), np.int64), *np.zeros((8, 0)))


@dataclass(frozen=True)
class Network:
    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators
    dc_lines: DcLines = NO_DC_LINES

    @property
    def own_generators(self) -> Ints:
        """Those that the file lists. The others stand at hidden buses, for the voltage of an equivalent."""
        return np.flatnonzero(self.buses.number[self.generators.bus] >= 0)

    @property
    def link_ends(self) -> Ints:
        """The from buses and the to buses, as two rows: of the branches, then of the DC lines."""
        return np.hstack([[links.from_bus, links.to_bus] for links in (self.branches, self.dc_lines)])

    @property
    def link_names(self) -> tuple[str, ...]:
        return self.branches.name + self.dc_lines.name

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
    is_dc_closed: Flags = field(default_factory=lambda: np.zeros(0, bool))
    """By DC line."""
    dc_flows_mva: Complexes = field(default_factory=lambda: np.zeros((2, 0), complex))
    """MW + j·Mvar entering each DC line. The rows are its from end and its to end."""
