"""Two problems, both of the hour's own state and the reach between two states.

The *minutes* problem is one state after an outage, within m minutes' ramping of a given dispatch.
The *secure* problem is the state before any outage and one after each of several, within its reach.
They share their first part, so together they cost one state's derivation.
"""

from dataclasses import dataclass, replace
from typing import Self

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.formulation import Model
from dispatch.opf.posed import Posed
from dispatch.opf.problem import Data, Part, Problem
from dispatch.opf.variables import Unknown
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

# No reach at all would leave its two limits no interior. Per unit, or as a share of a farm's wind.
LEAST_REACH = 1e-6
_COUNTED, _TIMED, _NEITHER = np.array([[1.0, 0], [0, 1], [0, 0]])


@dataclass(frozen=True)
class Reach:
    """The plants whose ramp rate limits them. A plant that has none, or cannot vary, is not among them."""

    generators: Ints
    positions: Ints
    """Of their outputs, in the hour's x."""
    rates_pu: Floats
    """For each unit of m."""
    unit_minutes: float
    """A unit of m: the time in which they all add one per unit, so that slopes are near one."""
    spans_pu: Floats
    """Room for any move of each, even to zero."""

    @classmethod
    def of(cls, hour: Model) -> Self:
        study, base_mva = hour.study, hour.study.grid.network.base_mva
        positions = hour.variables.positions(Unknown.ACTIVE)[study.generators]
        ramped = (positions >= 0) & ~np.isnan(study.ramps_mw_per_min)
        rates_pu, positions = study.ramps_mw_per_min[ramped] / base_mva, positions[ramped]
        unit_minutes = 1 / float(rates_pu.sum() or 1)
        spans_pu = np.abs(hour.problem.lower[positions]) + np.abs(hour.problem.upper[positions])
        return cls(study.generators[ramped], positions, rates_pu * unit_minutes, unit_minutes, 2 * spans_pu)

    @property
    def longest(self) -> float:
        """An m that limits no plant which can move at all."""
        moves = self.rates_pu > 0
        return float((self.spans_pu[moves] / self.rates_pu[moves]).max(initial=2))


@dataclass(frozen=True)
class Trips:
    """One dispatch, and an outage in each lane."""

    after: Conditions
    p_mw: Floats
    """By generator."""

    @property
    def lane_count(self) -> int:
        return self.after.lane_count

    def take(self, lanes: Ints) -> Self:
        return replace(self, after=self.after.take(lanes))


@dataclass(frozen=True)
class Guard:
    """One state, and the outages that it must survive. Its lanes differ only in their caps."""

    before: Conditions
    after: tuple[Conditions, ...]
    minutes: float | None
    """None asks for the shortest window, which then stands as the cost."""
    lane_count: int = 1

    def take(self, lanes: Ints) -> Self:
        return replace(self, lane_count=len(lanes))


@dataclass(frozen=True)
class MinutesModel(Posed[Trips]):
    """Its x is the hour's and then m, which stands as the cost."""

    hour: Model
    reach: Reach

    def data(self, lanes: Trips) -> Data:
        return _minutes_data(self.hour, self.reach, lanes)

    def typical(self, lanes: Trips, caps: Floats) -> None:
        """With no outage m is zero, and lanes that start from so tight a corner stall."""


@dataclass(frozen=True)
class SecureModel(Posed[Guard]):
    """Its x is the states', one after another. The first is the one before, and its m is the window."""

    hour: Model
    reach: Reach

    def data(self, lanes: Guard) -> Data:
        return _secure_data(self.hour, self.reach, lanes)

    def typical(self, lanes: Guard, caps: Floats) -> None:
        """Too few lanes to pay for one."""


def formulate_minutes(hour: Model) -> MinutesModel:
    reach, written = Reach.of(hour), Conditions.of(hour.study)
    usual = _minutes_data(hour, reach, Trips(written.repeated(), written.p_min_mw))
    x, p = np.arange(usual.lower.size)[None], np.arange(len(usual.row(0)[0]))[None]
    own, linking = np.split(p, [hour.problem.parameter_count + len(_TIMED)], axis=1)
    link = within_reach(hour, reach.rates_pu, is_given=True)
    parts = (
        timed_states(hour, x, own),
        Part((hour.study.digest, "reach from a dispatch"), link, x[:, [*reach.positions, -1]], linking),
    )
    return MinutesModel(hour.study, _problem(hour, reach, "minutes", parts, usual), hour.scales, hour, reach)


def formulate_secure(hour: Model, outage_count: int) -> SecureModel:
    reach, written = Reach.of(hour), Conditions.of(hour.study)
    usual = _secure_data(hour, reach, Guard(written, (written,) * outage_count, None))
    x, p = np.arange(usual.lower.size).reshape(1 + outage_count, -1), np.arange(len(usual.row(0)[0]))
    own, room = np.split(p, [usual.parameters[0].size])
    # Wind stays as it is taken: its curtailment is linked as a plant that cannot move would be.
    linked = np.r_[reach.positions, hour.variables.positions(Unknown.CURTAILED)]
    link = within_reach(hour, np.pad(reach.rates_pu, (0, len(hour.study.farms))))
    joined = np.c_[x[1:, linked], np.tile(x[0, [-1, *linked]], (outage_count, 1))]
    parts = (
        timed_states(hour, x, own.reshape(len(x), -1)),
        Part((hour.study.digest, "reach between states"), link, joined, room.reshape(outage_count, -1)),
    )
    problem = _problem(hour, reach, f"secure against {outage_count}", parts, usual)
    return SecureModel(hour.study, problem, hour.scales, hour, reach)


def timed_states(hour: Model, variables: Ints, parameters: Ints) -> Part:
    """The hour's state, and m. Two last parameters say whether its totals count, and whether m is a cost."""
    state, m = ca.SX.sym("state", len(hour.problem.start)), ca.SX.sym("m")
    given = ca.SX.sym("given", hour.problem.parameter_count)
    is_counted, is_timed = ca.SX.sym("is_counted"), ca.SX.sym("is_timed")
    balances, limits, totals = hour.state.core(state, given)
    totals = is_counted * totals + is_timed * m * ca.DM(hour.weights({Quantity.COST: 1}))
    inputs = [ca.vertcat(state, m), ca.vertcat(given, is_counted, is_timed)]
    equations = ca.Function("timed_state", inputs, [balances, limits, totals])
    return Part((hour.study.digest, "timed state"), equations, variables, parameters, hour.state.terms)


def within_reach(hour: Model, rates: Floats, is_given: bool = False) -> ca.Function:
    """|after − before| ≤ m·rate + room. Where the dispatch is given, `before` is a parameter."""
    after, before, room = (ca.SX.sym(name, len(rates)) for name in ("after", "before", "room"))
    m = ca.SX.sym("m")
    reach = m * ca.DM(rates) + room
    x, p = ([after, m], [before, room]) if is_given else ([after, m, before], [room])
    outputs = [ca.SX(0, 1), ca.vertcat(after - before - reach, before - after - reach)]
    return ca.Function("reach", [ca.vertcat(*x), ca.vertcat(*p)], [*outputs, ca.SX.zeros(len(hour.scales))])


def _problem(hour: Model, reach: Reach, name: str, parts: tuple[Part, Part], usual: Data) -> Problem:
    state, count = hour.problem, len(parts[0].variables)
    return Problem(
        key=(hour.study.digest, name),
        parts=tuple(part for part in parts if part is parts[0] or part.equations.numel_out(1)),
        lower=np.tile(np.r_[state.lower, 0], count),
        upper=np.tile(np.r_[state.upper, reach.longest], count),
        may_meet=np.tile(np.r_[state.may_meet, True], count),
        start=np.tile(np.r_[state.start, 1], count),
        usual=usual,
    )


def _minutes_data(hour: Model, reach: Reach, trips: Trips) -> Data:
    """A plant whose rate is zero is held by its bounds, if at all, so it gets room here."""
    states = hour.data(trips.after)
    is_linked = np.atleast_2d(trips.after.is_running[..., reach.generators] & (reach.rates_pu > 0))
    before_pu = trips.p_mw[None, reach.generators] / hour.study.grid.network.base_mva
    return Data(
        (*states.parameters, _TIMED[None], before_pu, np.where(is_linked, 0, reach.spans_pu)),
        np.pad(states.lower, ((0, 0), (0, 1))),
        np.pad(states.upper, ((0, 0), (0, 1)), constant_values=reach.longest),
    )


def _secure_data(hour: Model, reach: Reach, guard: Guard) -> Data:
    states = [hour.data(each).row(0) for each in (guard.before, *guard.after)]
    given, lower, upper = (np.array(block) for block in zip(*states, strict=True))
    roles, m = np.tile(_NEITHER, (len(states), 1)), np.zeros((len(states), 2))
    if guard.minutes is None:
        roles[0], m[0] = _TIMED, (0, reach.longest)
    else:
        roles[0], m[0] = _COUNTED, min(guard.minutes / reach.unit_minutes, reach.longest)

    def room(after: Conditions) -> Floats:
        may_differ: Flags = after.is_connected & (after.most_curtailed > after.least_curtailed)
        least = np.maximum(LEAST_REACH - m[0, 0] * reach.rates_pu, 0)
        of_plants = np.where(after.is_running[reach.generators], least, reach.spans_pu)
        return np.r_[of_plants, np.where(may_differ, LEAST_REACH, 2)]

    blocks = (
        np.c_[given, roles],
        np.array(list(map(room, guard.after))),
        np.c_[lower, m[:, 0]],
        np.c_[upper, m[:, 1]],
    )
    *parameters, lower, upper = (block.reshape(1, -1) for block in blocks)
    return Data(tuple(parameters), lower, upper)
