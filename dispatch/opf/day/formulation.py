"""The day as a problem: the hour's own equations at each step, and the links between the steps."""

from dataclasses import dataclass
from enum import IntEnum

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.formulation import Given, Model
from dispatch.opf.posed import Posed
from dispatch.opf.problem import Data, Part, Problem, Typical
from dispatch.opf.variables import Unknown
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

QUANTITIES = Quantity.COST, Quantity.CO2
# A ramp of exactly zero would leave its two limits no interior.
_LEAST_REACH_MW = 1e-4


class Stored(IntEnum):
    """What follows the state's x in each step, store by store. Per unit, and per-unit hours."""

    CHARGE = 0
    DISCHARGE = 1
    SPILL = 2
    LEVEL = 3
    """At the step's end."""


@dataclass(frozen=True)
class DayModel(Posed[Days]):
    """Its totals are the day's, so a scale is now in EUR or t. Its x is the steps', one after another."""

    hour: Model
    step_h: float
    ramped: Ints
    """The plants whose ramp can bind between two steps."""

    def data(self, lanes: Days) -> Data:
        built = {
            id(day): _data(self.hour, self.ramped, day)
            for day in {id(day): day for day in lanes.each}.values()
        }
        return Data.stacked([built[id(day)] for day in lanes.each])

    def typical(self, lanes: Days, caps: Floats) -> Typical | None:
        if lanes.typical is None or np.isfinite(caps).any() != np.isfinite(lanes.typical_budget_t):
            return None
        budget = lanes.typical_budget_t / self.scales[Quantity.CO2]
        nearest = np.zeros(lanes.lane_count, np.int64)
        return Typical(self.data(Days((lanes.typical,))), budget, nearest, is_near=False)

    def by_step(self, x: Floats) -> tuple[Floats, Floats]:
        """One day's states, steps by their x, and its storage, `Stored` by steps by stores, in MW and MWh."""
        states, stored, _ = _split(self.hour, x[self.problem.parts[0].variables])
        stored = stored.reshape(len(states), len(Stored), len(self.study.storage))
        return states, self.study.grid.network.base_mva * stored.swapaxes(0, 1)


def shape_of(day: DayConditions) -> tuple[int, float, bool]:
    """Days of one shape share a formulation."""
    return day.step_count, day.step_h, bool(day.reserve_mw.any())


def formulate_day(hour: Model, like: DayConditions) -> DayModel:
    study, (count, step_h, has_reserve) = hour.study, shape_of(like)
    ramped, key = _ramped(hour, like), (study.digest, f"steps of {step_h} h", f"reserve: {has_reserve}")
    usual = _data(hour, ramped, like)
    x = np.arange(usual.lower.size).reshape(count, -1)
    states, stored, _ = _split(hour, x)
    level = stored[:, Stored.LEVEL * len(study.storage) :]
    output = states[:, hour.variables.positions(Unknown.ACTIVE)[study.generators[ramped]]]
    *of_steps, inflow, reach, initial = _numbered(usual, count)

    parts = (
        Part((*key, "step"), step(hour, step_h, has_reserve), x, np.hstack(of_steps), hour.state.terms),
        Part(
            (*key, "first level"),
            levels(study, step_h, is_first=True),
            stored[:1],
            np.c_[inflow[:1], initial],
        ),
        Part((*key, "level"), levels(study, step_h), np.c_[stored[1:], level[:-1]], inflow[1:]),
        Part((*key, "ramp"), ramps(len(ramped)), np.c_[output[1:], output[:-1]], reach[1:]),
    )
    added = usual.upper.reshape(count, -1)[:, states.shape[1] :]
    widest = np.maximum(added.max(axis=0), 1)
    resting = np.zeros(len(widest))
    resting[level[0] - states.shape[1]] = added[0, level[0] - states.shape[1]] / 2
    problem = Problem(
        key=(*key, f"{count} steps"),
        parts=tuple(part for part in parts if part.variables.size),
        lower=np.tile(np.r_[hour.problem.lower, 0 * resting], count),
        upper=np.tile(np.r_[hour.problem.upper, widest], count),
        may_meet=np.tile(np.r_[hour.problem.may_meet, widest > 0], count),
        start=np.tile(np.r_[hour.problem.start, resting], count),
        usual=usual,
    )
    return DayModel(study, problem, {q: hour.scales[q] for q in QUANTITIES}, hour, step_h, ramped)


def step(hour: Model, step_h: float, has_reserve: bool) -> ca.Function:
    """The hour's state for `step_h` hours, and its starts. Stores add to its active demand."""
    study, base_mva = hour.study, hour.study.grid.network.base_mva
    state, given = ca.SX.sym("state", len(hour.problem.start)), Given.symbols(Conditions.of(study))
    stored, of_starts = _stored_symbols(study), ca.SX.sym("of_starts", len(QUANTITIES))
    demand_mw = ca.SX(given.demand_mw)
    for k, bus in enumerate(study.store_buses.tolist()):
        demand_mw[bus] += base_mva * (stored[Stored.CHARGE][k] - stored[Stored.DISCHARGE][k])
    balances, limits, rates = hour.state.core(state, ca.vertcat(*given._replace(demand_mw=demand_mw)))

    def total(quantity: Quantity) -> ca.SX:
        of_stores = ca.dot(ca.DM(base_mva * study.store_rates(quantity)), stored[Stored.DISCHARGE])
        return step_h * (rates[hour.position(quantity)] + of_stores / hour.scales[quantity])

    x, p = [state, *stored], [*given, of_starts]
    if has_reserve:
        held, asked, is_met, within = upward_reserve(hour, step_h, state, stored)
        x, p, balances, limits = (
            [*x, held],
            [*p, asked],
            ca.vertcat(balances, is_met),
            ca.vertcat(limits, within),
        )
    totals = ca.vertcat(*map(total, QUANTITIES)) + of_starts
    return ca.Function("step", [ca.vertcat(*x), ca.vertcat(*p)], [balances, limits, totals])


def upward_reserve(
    hour: Model, step_h: float, state: ca.SX, stored: list[ca.SX]
) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """Its variables, parameters, balance and limits. Ramps bound the plants' shares, energy the stores'."""
    study = hour.study
    of_plants, ceilings = ca.SX.sym("of_plants", len(study.plants)), ca.SX.sym("ceilings", len(study.plants))
    of_stores, spare, required = (
        ca.SX.sym("of_stores", len(study.storage)),
        ca.SX.sym("spare"),
        ca.SX.sym("required"),
    )
    positions = hour.variables.positions(Unknown.ACTIVE)[study.generators].tolist()
    outputs = ca.vertcat(*(state[k] if k >= 0 else 0 for k in positions))
    most = (
        ca.DM([store.discharge_mw + _LEAST_REACH_MW for store in study.storage]) / study.grid.network.base_mva
    )
    drawn = step_h * of_stores / ca.DM([store.discharge_efficiency for store in study.storage])
    within = ca.vertcat(
        outputs + of_plants - ceilings,
        stored[Stored.DISCHARGE] - stored[Stored.CHARGE] + of_stores - most,
        drawn - stored[Stored.LEVEL],
    )
    is_met = ca.sum1(ca.vertcat(of_plants, of_stores)) - spare - required
    return ca.vertcat(of_plants, of_stores, spare), ca.vertcat(ceilings, required), is_met, within


def levels(study: Study, step_h: float, is_first: bool = False) -> ca.Function:
    """Eₜ = Eₜ₋₁ + Δ·(η_c·charge − discharge/η_d + inflow − spill). In the first step, Eₜ₋₁ is a parameter."""
    charge, discharge, spill, level = stored = _stored_symbols(study)
    before, inflow = ca.SX.sym("before", len(study.storage)), ca.SX.sym("inflow", len(study.storage))
    kept = ca.DM([store.charge_efficiency for store in study.storage]) * charge
    drawn = discharge / ca.DM([store.discharge_efficiency for store in study.storage])
    balances = before + step_h * (kept - drawn + inflow - spill) - level
    x, p = (stored, [inflow, before]) if is_first else ([*stored, before], [inflow])
    return _link("levels", x, p, balances=balances)


def ramps(plant_count: int) -> ca.Function:
    """|Pₜ − Pₜ₋₁| ≤ reach."""
    now, before, reach = (ca.SX.sym(name, plant_count) for name in ("now", "before", "reach"))
    return _link(
        "ramps", [now, before], [reach], limits=ca.vertcat(now - before - reach, before - now - reach)
    )


def _link(
    name: str, x: list[ca.SX], p: list[ca.SX], balances: ca.SX | None = None, limits: ca.SX | None = None
) -> ca.Function:
    rows = [ca.SX(0, 1) if each is None else each for each in (balances, limits)]
    return ca.Function(name, [ca.vertcat(*x), ca.vertcat(*p)], [*rows, ca.SX.zeros(len(QUANTITIES))])


def _stored_symbols(study: Study) -> list[ca.SX]:
    return [ca.SX.sym(kind.name.lower(), len(study.storage)) for kind in Stored]


def _ramped(hour: Model, like: DayConditions) -> Ints:
    """A plant that can cross its whole range in one step needs no link, and most can in an hour."""
    range_mw = np.array([plant.p_max_mw - plant.p_min_mw for plant in hour.study.plants])
    varies = hour.variables.positions(Unknown.ACTIVE)[hour.study.generators] >= 0
    return np.flatnonzero(varies & (like.reach_mw(hour.study) < range_mw))


def _data(hour: Model, ramped: Ints, day: DayConditions) -> Data:
    """p is the steps' own blocks, then the inflows, the ramps' reach and the initial levels."""
    study, count = hour.study, day.step_count
    base_mva, states = study.grid.network.base_mva, hour.data(day.bounded_steps(study))
    of_starts = np.column_stack(
        [day.starts(study) @ study.start_rates(q) / hour.scales[q] for q in QUANTITIES]
    )
    (least, most), (asked, most_held) = _stored_range(study, day), _reserve(study, day)

    # A start or a stop has its own limit, among the bounds, so its link is given room for anything.
    running = day.running(study)
    any_move_mw = [2 * (abs(plant.p_min_mw) + abs(plant.p_max_mw)) for plant in study.plants]
    reach_mw = np.where(running & np.roll(running, 1, axis=0), day.reach_mw(study), any_move_mw)
    reach_mw = np.maximum(reach_mw[:, ramped], _LEAST_REACH_MW)

    def steps(block: Floats) -> Floats:
        return np.broadcast_to(block, (count, block.shape[1]))

    in_mw = asked, day.inflow_mw, reach_mw, day.initial_mwh
    parameters = *map(steps, states.parameters), of_starts, *(block / base_mva for block in in_mw)
    lower = np.c_[steps(states.lower), least / base_mva, 0 * most_held]
    upper = np.c_[steps(states.upper), most / base_mva, most_held / base_mva]
    return Data(
        tuple(block.reshape(1, -1) for block in parameters), lower.reshape(1, -1), upper.reshape(1, -1)
    )


def _stored_range(study: Study, day: DayConditions) -> tuple[Floats, Floats]:
    """Steps by the stores' variables."""
    charge_mw, discharge_mw, size_mwh = (
        np.array([(s.charge_mw, s.discharge_mw, s.energy_mwh) for s in study.storage]).reshape(-1, 3).T
    )
    most = np.stack(
        np.broadcast_arrays(
            charge_mw * day.may_charge, discharge_mw * day.may_discharge, day.inflow_mw, size_mwh
        ),
        axis=1,
    )
    least = np.zeros_like(most)
    least[-1, Stored.LEVEL] = day.final_mwh
    return least.reshape(day.step_count, -1), most.reshape(day.step_count, -1)


def _reserve(study: Study, day: DayConditions) -> tuple[Floats, Floats]:
    """The parameters of `upward_reserve`, and its variables' upper bounds. No room means no ceiling."""
    if not day.reserve_mw.any():
        return np.zeros((day.step_count, 0)), np.zeros((day.step_count, 0))
    held_mw, ceilings_mw = day.most_reserve_mw(study), day.steps.p_max_mw[:, study.generators]
    ceilings_mw = np.where(held_mw[:, : len(study.plants)] > 0, ceilings_mw, np.abs(ceilings_mw) + 1)
    return np.c_[ceilings_mw, day.reserve_mw], np.c_[held_mw, held_mw.sum(axis=1) + 1]


def _split(hour: Model, x: np.ndarray) -> list[np.ndarray]:
    """Steps by their x, as the state's, the stores' and the reserve's."""
    return np.split(x, np.cumsum([len(hour.problem.start), len(Stored) * len(hour.study.storage)]), axis=1)


def _numbered(data: Data, step_count: int) -> list[Ints]:
    """Where each block of p lies: a row for each step, but for the last block."""
    blocks = np.split(
        np.arange(sum(b.size for b in data.parameters)), np.cumsum([b.size for b in data.parameters[:-1]])
    )
    return [*(block.reshape(step_count, len(block) // step_count) for block in blocks[:-1]), blocks[-1][None]]
