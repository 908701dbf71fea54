"""A grid as lists of its equipment in service, with buses by number. Both readers fill one in."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dispatch.grid.islands import listed
from dispatch.grid.model import bus_label

ASSUMED_VM_PU = (0.9, 1.1)
_INNER_VM_PU = (0.5, 1.5)


@dataclass(frozen=True)
class Bus:
    name: str
    base_kv: float
    vm_limits_pu: tuple[float, float]
    vm_pu: float = float("nan")
    """As saved, like the angle."""
    va_deg: float = float("nan")
    is_slack: bool = False
    is_hidden: bool = False
    emergency_vm_limits_pu: tuple[float, float] = (math.nan, math.nan)
    is_vm_limit_assumed: bool = False


class Ratings(NamedTuple):
    """Zero where there is none."""

    normal_mva: float = 0.0
    rate_b_mva: float = 0.0
    """For emergencies, as is `rate_c_mva`."""
    rate_c_mva: float = 0.0


@dataclass(frozen=True)
class End:
    """From the bus inwards: an ideal transformer, then an admittance to ground."""

    bus: int
    shunt_pu: complex = 0
    ratio: complex = 1


@dataclass(frozen=True)
class Branch:
    name: str
    start: End
    end: End
    impedance_pu: complex
    ratings: Ratings
    is_transformer: bool = False


@dataclass(frozen=True)
class Winding:
    end: End
    impedance_pu: complex
    ratings: Ratings
    in_service: bool


@dataclass(frozen=True)
class Machine:
    name: str
    bus: int
    p_limits_mw: tuple[float, float]
    q_limits_mvar: tuple[float, float]
    saved_mva: complex


@dataclass(frozen=True)
class DcLine:
    name: str
    buses: tuple[int, int]
    p_limits_mw: tuple[float, float]
    fixed_loss_mw: float
    loss_share: float
    q_limits_mvar: list[tuple[float, float]]
    """By end: what its converter may give."""


@dataclass
class Equipment:
    base_mva: float
    buses: dict[int, Bus]
    machines: list[Machine] = field(default_factory=list)
    units: list[list[Branch]] = field(default_factory=list)
    """The branches that go out together: one, or the windings of a transformer."""
    dc_lines: list[DcLine] = field(default_factory=list)
    ties: list[tuple[int, int]] = field(default_factory=list)
    """Pairs of buses that are one."""
    loads_mva: list[tuple[int, complex]] = field(default_factory=list)
    fixed_mva: list[tuple[int, complex]] = field(default_factory=list)
    """Injected whatever the load scale."""
    shunts_mva: list[tuple[int, complex]] = field(default_factory=list)
    """G + jB, at 1 pu."""
    other_saved_mva: list[tuple[int, complex]] = field(default_factory=list)
    """What the solved state injects beyond the machines, loads and fixed injections."""
    remarks: defaultdict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    parallels: Counter[str] = field(default_factory=Counter)
    last_number: int = field(init=False)

    def __post_init__(self) -> None:
        self.last_number = max(self.buses, default=0)

    def label(self, bus: int) -> str:
        return bus_label(bus, self.buses[bus].name if bus in self.buses else "")

    def branch_name(self, buses: Iterable[int]) -> str:
        """Ask for those out of service too, so that switching one does not rename another."""
        name = "-".join(map(str, buses))
        self.parallels[name] += 1
        return name if self.parallels[name] == 1 else f"{name}#{self.parallels[name]}"

    def remark(self, what: str, noun: str, which: str) -> None:
        """Those with the same words become one note."""
        self.remarks[what, noun].append(which)

    def leave_out(self, noun: str, which: str) -> None:
        self.remark("Out of service in the file", noun, which)

    @property
    def notes(self) -> list[str]:
        parts = defaultdict(list)
        for (what, noun), items in self.remarks.items():
            parts[what].append(listed(noun, dict.fromkeys(items)))
        return [f"{what}{':' * (what[-3:] != ' at')} {'; '.join(lists)}." for what, lists in parts.items()]

    def assume_voltage_limits(self, bus: int) -> None:
        low, high = ASSUMED_VM_PU
        self.buses[bus] = replace(self.buses[bus], is_vm_limit_assumed=True)
        self.remark(f"Missing voltage limits are assumed to be {low} and {high} pu", "bus", self.label(bus))

    def free_interchange(self, area: str) -> None:
        self.remark("Scheduled interchange is not held, as the dispatch is of the whole grid", "area", area)

    def add_compensator(
        self, name: str, bus: int, limits_mvar: tuple[float, float], saved_mvar: float
    ) -> None:
        self.machines.append(Machine(name, bus, (0, 0), limits_mvar, complex(0, saved_mvar)))
        self.remark("A generator of reactive power alone, with its range at 1 pu", "compensator", name)

    def add_hidden_bus(self, base_kv: float) -> int:
        self.last_number += 1
        self.buses[self.last_number] = Bus("", base_kv, _INNER_VM_PU, is_hidden=True)
        return self.last_number

    def add_line(self, line: Branch, is_tie: bool) -> None:
        """A tie has next to no impedance, and makes one bus of its two."""
        if not is_tie:
            self.units.append([line])
            return
        self.ties.append((line.start.bus, line.end.bus))
        self.shunts_mva += [(end.bus, end.shunt_pu * self.base_mva) for end in (line.start, line.end)]
        self.remark("Having no impedance, these make one bus of two, and have no rating", "branch", line.name)

    def add_star(self, name: str, windings: list[Winding]) -> None:
        """A three-winding transformer. Its windings are named by voltage, as pandapower's are."""
        base_kv = [self.buses[w.end.bus].base_kv if w.end.bus in self.buses else 0 for w in windings]
        sides = dict(zip(sorted(range(3), key=lambda k: -base_kv[k]), ("hv", "mv", "lv"), strict=True))
        (ends, mark, copy), star = name.partition("#"), End(self.add_hidden_bus(max(base_kv)))
        self.units.append(
            [
                Branch(f"{ends}:{sides[k]}{mark}{copy}", w.end, star, w.impedance_pu, w.ratings)
                for k, w in enumerate(windings)
                if w.in_service
            ]
        )
