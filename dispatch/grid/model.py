"""A loaded grid: its arrays for the solver, and the pandapower network that they came from."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dispatch.arrays import Complexes, Flags
from dispatch.errors import InputError
from dispatch.grid.islands import listed, live_part, rows
from dispatch.grid.network import Generators, Network

Element = tuple[str, int]
"""A pandapower table, and an index in it."""


@dataclass(frozen=True)
class Origin:
    """The pandapower network as loaded, and how it relates to the arrays. Buses go by number."""

    pickled_net: bytes
    """Pickled by this package, never by a user. It has no generators: `to_net` adds the grid's own."""
    branch_elements: dict[str, Element]
    fused_buses: dict[int, int]
    """For a bus that closed switches join to others, the one that stands for them all."""
    load_mva: dict[int, complex]
    """The part of demand that scales: loads, but not static generators."""
    slack_buses: tuple[int, ...]
    """All that the file marks: an outage may give a spare one an island of its own."""
    areas: dict[int, str]
    """By bus, where the file names them: MATPOWER's areas, or pandapower's zones."""
    generator_names: tuple[str, ...] = ()
    """Unique, and in the order as loaded. Empty unless the file names its generators."""
    other_circuits: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By the name of the first, where one row of the file stands for several circuits in parallel."""


def bus_label(number: int, name: str) -> str:
    """Such as "101 (ABEL)", to follow the word "bus"."""
    says_more = name.casefold() not in ("", str(number), f"bus {number}")
    return f"{number} ({name})" if says_more else str(number)


@dataclass(frozen=True)
class Grid:
    name: str
    network: Network = field(repr=False)
    notes: tuple[str, ...]
    """What was repaired, assumed or left out."""
    coordinates: dict[int, tuple[float, float]] = field(repr=False)
    """By bus number, where the file has them."""
    origin: Origin = field(repr=False)
    load_scale: float = 1.0
    bus_names: dict[int, str] = field(default_factory=dict, repr=False)
    """By bus number, where the file has them."""

    def bus_label(self, number: int) -> str:
        return bus_label(number, self.bus_names.get(number, ""))

    def bus_position(self, number: int) -> int:
        """Raises KeyError unless the user's file has this bus in service."""
        if (standing_for := self.origin.fused_buses.get(number, number)) < 0:
            raise KeyError(number)
        return self.network.bus_position(standing_for)

    @property
    def load_mva(self) -> Complexes:
        """By bus, the part of demand that scales."""
        return self.load_scale * np.array(
            [self.origin.load_mva.get(n, 0j) for n in self.network.buses.number]
        )

    def scaled(self, load_scale: float) -> "Grid":
        """With every load's P and Q multiplied."""
        if not 0 <= load_scale < np.inf:
            raise InputError(f"{self.name}: the load scale must be zero or more, not {load_scale}.")
        buses = self.network.buses
        demand_mva = buses.demand_mw + 1j * buses.demand_mvar + (load_scale - 1) * self.load_mva
        buses = replace(buses, demand_mw=demand_mva.real.copy(), demand_mvar=demand_mva.imag.copy())
        network = replace(self.network, buses=buses)
        return replace(self, network=network, load_scale=self.load_scale * load_scale)

    def with_generators(self, bus_positions: Sequence[int]) -> "Grid":
        """With more, after the file's own. They have no reactive power, and no output until given limits."""
        old, zeros, free = self.network.generators, np.zeros(len(bus_positions)), (None,) * len(bus_positions)
        limits = ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")
        generators = Generators(
            bus=np.r_[old.bus, np.array(bus_positions, np.int64)],
            cost_eur_per_h=old.cost_eur_per_h + free,
            q_cost_eur_per_h=old.q_cost_eur_per_h + free,
            **{limit: np.r_[getattr(old, limit), zeros] for limit in limits},
        )
        return replace(self, network=replace(self.network, generators=generators))

    def without(self, branch_names: Iterable[str] = (), generator_positions: Iterable[int] = ()) -> "Grid":
        """After outages. Buses left cut off and idle go too, so ask the result for bus positions."""
        names, positions = list(branch_names), list(generator_positions)
        if not names and not positions:
            return self
        branches, generators = self.network.branches, self.network.generators
        closed, dc_lines = ~self.branches_of(names), rows(self.network.dc_lines, ~self.dc_lines_of(names))
        running = np.ones(len(generators.bus), bool)
        running[positions] = False
        buses = self.network.buses
        buses = replace(buses, is_slack=np.isin(buses.number, self.origin.slack_buses))
        network = Network(
            self.network.base_mva, buses, rows(branches, closed), rows(generators, running), dc_lines
        )
        place = f"{self.name} without {listed('branch', names)}" if names else self.name
        return replace(self, network=live_part(network, place))

    def whole_rows(self, branch_names: Iterable[str]) -> list[str]:
        """With the other circuits of each one that is the first of a row in the file."""
        others = self.origin.other_circuits
        return list(dict.fromkeys(each for name in branch_names for each in (name, *others.get(name, ()))))

    def branches_of(self, names: Iterable[str]) -> Flags:
        """Those that go out with these: the windings of a three-winding transformer are one element."""
        out = {self._element(name) for name in names if name not in self.network.dc_lines.name}
        return np.array(
            [self.origin.branch_elements[name] in out for name in self.network.branches.name], bool
        )

    def dc_lines_of(self, names: Iterable[str]) -> Flags:
        """Those that are among these."""
        out = set(names)
        return np.array([name in out for name in self.network.dc_lines.name], bool)

    def _element(self, branch_name: str) -> Element:
        names = self.network.branches.name
        if branch_name in names:
            return self.origin.branch_elements[branch_name]
        backwards = "-".join(reversed(branch_name.split("-")))
        near = [backwards] if backwards in names else difflib.get_close_matches(branch_name, names, 1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"{self.name} has no branch {branch_name!r} in service.{hint}")
