"""What a named constraint is: its places, its unit, and what breaking it counts for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import Any

import numpy as np

from dispatch.arrays import Floats


@dataclass(frozen=True)
class Place:
    element: str
    """A plant's name, "Bus 31", "Branch 4-18", or "Fleet"."""
    bus: int | None = None
    """A position in the network, as is `branch`, where the DC lines follow the branches."""
    branch: int | None = None


FLEET = Place("Fleet")


class Kind(Enum):
    """How firm a rule is, which decides the diagnoses that may break it."""

    BALANCE = auto()
    """Demand is met at a bus."""
    OPERATING = auto()
    """A rule that operators set, such as reserve, inertia, an interface or an emission cap."""
    EQUIPMENT = auto()
    """Ratings, voltages and ramps: passed only as a last resort."""
    CAPABILITY = auto()
    """What a machine can give at all."""
    SETTING = auto()
    """A range that is reported when it binds, and never eased."""


class Side(IntEnum):
    """The sign of the change that eases a limit."""

    AT_LEAST = -1
    EXACTLY = 0
    AT_MOST = 1


@dataclass(frozen=True, eq=False)
class Rule:
    """One limit at each of some places."""

    name: str
    """Such as "maximum voltage"."""
    places: Sequence[Place]
    unit: str
    kind: Kind
    scale: float | Floats = 1.0
    """One unit of the problem, in `unit`."""
    weight: float = 1.0
    """What breaking it by one unit of the problem counts for. One per unit of unserved power counts 1."""
    subject: str = ""
    """What it limits, where its name does not say: "SO2" for the "SO2 cap"."""
    step: float = 1.0
    """Its worth is told for easing it by this much, in `unit`."""
    offset: float | Floats = 0.0
    """Where the problem's zero lies, in `unit`."""
    is_relative: bool = False
    """Whether a breach counts as a share of the limit itself."""
    holds_in_emergency: bool = True
    """Otherwise it is waived after a contingency."""
    named: Callable[[int, Any], str | None] | None = None
    """Its name at one place under a snapshot's conditions, where that varies. None where it is no limit."""

    def name_at(self, place: int, conditions: Any) -> str | None:
        return self.named(place, conditions) if self.named else self.name

    def scale_at(self, place: int) -> float:
        return _at(self.scale, place)

    def in_unit(self, place: int, value: float) -> float:
        """A value of the problem, in `unit`."""
        return _at(self.offset, place) + self.scale_at(place) * float(value)


def _at(figure: float | Floats, place: int) -> float:
    """Of one figure for all the places, or one for each."""
    return float(figure[place] if isinstance(figure, np.ndarray) and figure.ndim else figure)


@dataclass(frozen=True, eq=False)
class Softening:
    """The rules that a formulation may break. The weighted sum of the breaches is then its last total."""

    name: str
    gains: Mapping[Kind, float] = field(default_factory=dict)
    """By kind of rule, a factor on its weights."""
    ignored: tuple[Kind, ...] = ()
    keeps_totals: bool = False
    """Whether cost and emissions are totals too."""


STRICT = Softening("strict", keeps_totals=True)
LEAST_SHORTAGE = Softening("least shortage", {Kind.BALANCE: 1, Kind.OPERATING: 1})
"""What is short, where, and by how much, while all equipment stays within its limits."""
LEAST_EASING = Softening("least easing", {Kind.EQUIPMENT: 1, Kind.CAPABILITY: 1}, ignored=(Kind.OPERATING,))
"""How far the equipment's limits would have to give for all demand to be met."""
NEAREST = Softening("nearest", {Kind.BALANCE: 1, Kind.OPERATING: 1, Kind.EQUIPMENT: 10}, keeps_totals=True)
"""Something that the plants can really do, and that breaks the other rules least."""
