"""The day as a problem: the hour's own equations at each step, and the links between the steps."""

from dataclasses import dataclass
from enum import IntEnum

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.formulation import Given, Model
from dispatch.opf.posed import Posed
from dispatch.opf.problem import Data, Part, Problem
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

    def typical(self, lanes: Days, caps: Floats) -> tuple[Days, float] | None:
        if lanes.typical is None or np.isfinite(caps).any() != np.isfinite(lanes.typical_budget_t):
            return None
        return Days((lanes.typical,)), lanes.typical_budget_t / self.scales[Quantity.CO2]

    def by_step(self, x: Floats) -> tuple[Floats, Floats]:
        """One day's states, steps by their x, and its storage, `Stored` by steps by stores, in MW and MWh."""
        states, stored = np.split(x[self.problem.parts[0].variables], [len(self.hour.problem.start)], axis=1)
        stored = stored.reshape(len(states), len(Stored), len(self.study.storage))
        return states, self.study.grid.network.base_mva * stored.swapaxes(0, 1)


def formulate_day(hour: Model, like: DayConditions) -> DayModel:
    """For every day with as many steps of this length."""
    study, count, step_h = hour.study, like.step_count, like.step_h
    ramped, key = _ramped(hour, like), (study.digest, f"steps of {step_h} h")
    usual = _data(hour, ramped, like)
    x = np.arange(usual.lower.size).reshape(count, -1)
    stored = x[:, len(hour.problem.start) :]
    level = stored[:, Stored.LEVEL * len(study.storage) :]
    output = x[:, hour.variables.positions(Unknown.ACTIVE)[study.generators[ramped]]]
    *given, inflow, initial, reach = _numbered(usual, [count] * (len(Given._fields) + 1) + [1, count])

    parts = (
        Part((*key, "step"), step(hour, step_h), x, np.hstack(given)),
        Part(
            (*key, "first level"),
            levels(study, step_h, is_first=True),
            stored[:1],
            np.c_[inflow[:1], initial],
        ),
        Part((*key, "level"), levels(study, step_h), np.c_[stored[1:], level[:-1]], inflow[1:]),
        Part((*key, "ramp"), ramps(len(ramped)), np.c_[output[1:], output[:-1]], reach[1:]),
    )
    most = np.maximum(_most_stored(study, like.inflow_mw).max(axis=0), study.grid.network.base_mva)
    most /= study.grid.network.base_mva
    problem = Problem(
        key=(*key, f"{count} steps"),
        parts=tuple(part for part in parts if part.variables.size),
        lower=np.tile(np.r_[hour.problem.lower, 0 * most], count),
        upper=np.tile(np.r_[hour.problem.upper, most], count),
        may_meet=np.tile(np.r_[hour.problem.may_meet, most > 0], count),
        start=np.tile(np.r_[hour.problem.start, _resting(study)], count),
        usual=usual,
    )
    return DayModel(study, problem, {q: hour.scales[q] for q in QUANTITIES}, hour, step_h, ramped)


def step(hour: Model, step_h: float) -> ca.Function:
    """The hour's state for `step_h` hours. Stores add to its demand, at unity power factor."""
    study, base_mva = hour.study, hour.study.grid.network.base_mva
    state, given = ca.SX.sym("state", len(hour.problem.start)), Given.symbols(Conditions.of(study))
    stored = _stored_symbols(study)
    demand_mw = ca.SX(given.demand_mw)
    for k, bus in enumerate(study.store_buses.tolist()):
        demand_mw[bus] += base_mva * (stored[Stored.CHARGE][k] - stored[Stored.DISCHARGE][k])
    (equations,) = (part.equations for part in hour.problem.parts)
    balances, limits, rates = equations(state, ca.vertcat(*given._replace(demand_mw=demand_mw)))

    def total(quantity: Quantity) -> ca.SX:
        of_stores = ca.dot(ca.DM(base_mva * study.store_rates(quantity)), stored[Stored.DISCHARGE])
        return step_h * (rates[hour.position(quantity)] + of_stores / hour.scales[quantity])

    inputs = [ca.vertcat(state, *stored), ca.vertcat(*given)]
    return ca.Function("step", inputs, [balances, limits, ca.vertcat(*map(total, QUANTITIES))])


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
    study, count = hour.study, day.step_count
    base_mva, states = study.grid.network.base_mva, hour.data(day.bounded_steps(study))

    # A start or a stop has its own limit, among the bounds, so its link is given room for anything.
    running = day.running(study)
    any_move_mw = [2 * (abs(plant.p_min_mw) + abs(plant.p_max_mw)) for plant in study.plants]
    reach_mw = np.where(running & np.roll(running, 1, axis=0), day.reach_mw(study), any_move_mw)
    reach_mw = np.maximum(reach_mw[:, ramped], _LEAST_REACH_MW)

    most = _most_stored(study, day.inflow_mw).reshape(count, len(Stored), -1)
    most[:, Stored.CHARGE] *= day.may_charge
    most[:, Stored.DISCHARGE] *= day.may_discharge
    least = np.zeros_like(most)
    least[-1, Stored.LEVEL] = day.final_mwh

    def steps(block: Floats) -> Floats:
        return np.broadcast_to(block, (count, block.shape[1]))

    linking = day.inflow_mw / base_mva, day.initial_mwh / base_mva, reach_mw / base_mva
    lower, upper = (
        np.c_[steps(of_state), of_stores.reshape(count, -1) / base_mva]
        for of_state, of_stores in ((states.lower, least), (states.upper, most))
    )
    *parameters, lower, upper = (
        block.reshape(1, -1) for block in (*map(steps, states.parameters), *linking, lower, upper)
    )
    return Data(tuple(parameters), lower, upper)


def _most_stored(study: Study, inflow_mw: Floats) -> Floats:
    """Steps by the stores' variables."""
    ratings = np.array(
        [(s.charge_mw, s.discharge_mw, 0, s.energy_mwh) for s in study.storage], float
    ).reshape(-1, len(Stored))
    most = np.tile(ratings.T, (len(inflow_mw), 1, 1))
    most[:, Stored.SPILL] = inflow_mw
    return most.reshape(len(inflow_mw), -1)


def _resting(study: Study) -> Floats:
    """Idle and half full."""
    half_mwh = np.array([store.energy_mwh / 2 for store in study.storage])
    return np.r_[np.zeros(Stored.LEVEL * len(half_mwh)), half_mwh / study.grid.network.base_mva]


def _numbered(data: Data, row_counts: list[int]) -> list[Ints]:
    """Where each block of p lies, as so many rows."""
    ends = np.cumsum([0, *(block.size for block in data.parameters)])
    return [
        np.arange(first, end).reshape(rows, (end - first) // rows)
        for first, end, rows in zip(ends, ends[1:], row_counts, strict=False)
    ]
