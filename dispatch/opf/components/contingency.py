"""The corrective redispatch after a contingency: each plant stays within m minutes' ramp of the base case."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.components.costs import scale_of
from dispatch.opf.components.generators import ACTIVE
from dispatch.opf.components.ramps import limit_moves
from dispatch.opf.components.wind import CURTAILED
from dispatch.opf.rules import Kind, Place, Rule
from dispatch.opf.snapshot import Snapshot
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

WINDOW = "window"
"""m, in units of `Ramping.unit_minutes`."""
# No reach at all would leave its two limits no interior. Per unit, or as a share of a farm's wind.
LEAST_REACH = 1e-6


@dataclass(frozen=True)
class Recoveries(Conditions):
    """A state to be reached in each lane, from one dispatch."""

    initial_mw: Floats
    """By generator."""


@dataclass(frozen=True)
class Contingencies(Conditions):
    """A base case in the first row, and the state after one contingency in each of the others."""

    minutes: float | None
    """None asks for the shortest window, which then stands as the cost."""

    @classmethod
    def around(cls, base: Conditions, after: Sequence[Conditions], minutes: float | None) -> Self:
        return cls(**vars(Conditions.stacked([base, *after])), minutes=minutes)

    @property
    def is_base(self) -> Flags:
        return np.arange(self.lane_count)[:, None] == 0


@dataclass(frozen=True)
class Ramping:
    """The plants whose ramp rate limits them. A plant that has none, or cannot vary, is not among them."""

    plants: Ints
    generators: Ints
    rates_pu: Floats
    """Upward, for each unit of m, as `down_rates_pu` are downward."""
    down_rates_pu: Floats
    unit_minutes: float
    """A unit of m: the time in which they all add one per unit, so that slopes are near one."""
    spans_pu: Floats
    """Room for any move of each, even to zero."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        study, active = snapshot.study, snapshot.variables[ACTIVE]
        plants = np.flatnonzero(active.is_free[study.generators] & ~np.isnan(study.ramps_mw_per_min))
        generators = study.generators[plants]
        rates_pu, down_pu = np.array(study.reach_mw(1))[:, plants] / snapshot.base_mva
        unit_minutes = 1 / float(rates_pu.sum() or 1)
        spans_pu = 2 * (np.abs(active.lower) + np.abs(active.upper))[generators]
        return cls(
            plants, generators, rates_pu * unit_minutes, down_pu * unit_minutes, unit_minutes, spans_pu
        )

    def within(self, m: ca.SX) -> tuple[ca.SX, ca.SX]:
        """How far each may rise, and fall."""
        return m * ca.DM(self.rates_pu), m * ca.DM(self.down_rates_pu)

    @property
    def longest(self) -> float:
        """An m that limits no plant which can move at all."""
        moves = self.rates_pu > 0
        slower_pu = np.minimum(self.rates_pu, self.down_rates_pu)
        return float((self.spans_pu[moves] / slower_pu[moves]).max(initial=2))


def add_recovery(snapshot: Snapshot) -> None:
    """The least m in which a state can be reached from a given dispatch. It stands as the cost."""
    reach = Ramping.of(snapshot)
    m = snapshot.variable(WINDOW, [0], reach.longest, 1)

    def room(lanes: Recoveries) -> Floats:
        """A plant whose rate is zero is held by its bounds, if at all, so it gets room here."""
        return np.where(lanes.is_running[..., reach.generators] & (reach.rates_pu > 0), 0, reach.spans_pu)

    def initial(lanes: Recoveries) -> Floats:
        return lanes.initial_mw[reach.generators] / snapshot.base_mva

    limit_moves(snapshot, reach.plants, initial, *reach.within(m), room)
    _count(snapshot, is_counted=0, time=m)


def add_contingencies(snapshot: Snapshot) -> None:
    """Only the base case counts in the totals, and only its m is used."""
    reach = Ramping.of(snapshot)

    def window(states: Contingencies) -> tuple[float, float]:
        if states.minutes is None:
            return 0, reach.longest
        m = min(states.minutes / reach.unit_minutes, reach.longest)
        return m, m

    def room(states: Contingencies) -> Floats:
        least = np.maximum(LEAST_REACH - window(states)[0] * reach.rates_pu, 0)
        return np.where(states.is_running[..., reach.generators], least, reach.spans_pu)

    m = snapshot.variable(
        WINDOW,
        [0],
        reach.longest,
        1,
        bounds=lambda states: (states.is_base * window(states)[0], states.is_base * window(states)[1]),
    )
    limit_moves(snapshot, reach.plants, None, *reach.within(snapshot.before(WINDOW, np.arange(1))), room)
    _hold_wind(snapshot)
    is_timed = snapshot.parameter("is_timed", lambda states: states.is_base & (states.minutes is None))
    is_counted = snapshot.parameter(
        "is_counted", lambda states: states.is_base & (states.minutes is not None)
    )
    _count(snapshot, is_counted, is_timed * m)


def _hold_wind(snapshot: Snapshot) -> None:
    """Wind stays as it is taken: its curtailment is linked as a plant that cannot move would be."""
    farms = snapshot.study.farms
    change = snapshot[CURTAILED] - snapshot.before(CURTAILED, np.arange(len(farms)))

    def room(states: Contingencies) -> Floats:
        may_differ = states.is_connected & (states.most_curtailed > states.least_curtailed)
        return np.where(may_differ, LEAST_REACH, 2)

    rule = Rule("wind taken", [Place(farm.name) for farm in farms], "share", Kind.SETTING)
    snapshot.at_most(rule, change, room)
    snapshot.at_least(rule, change, lambda states: -room(states))


def _count(snapshot: Snapshot, is_counted: ca.SX | float, time: ca.SX) -> None:
    for quantity in snapshot.totals:
        snapshot.totals[quantity] *= is_counted
    if Quantity.COST in snapshot.totals:
        snapshot.totals[Quantity.COST] += scale_of(snapshot.study, Quantity.COST) * time
