"""Many solves as arrays, and their translation from the problem's terms into users' units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.grid.network import GridState
from dispatch.opf.components import dc_lines
from dispatch.opf.components.branches import TAP
from dispatch.opf.components.buses import ACTIVE_POWER, ANGLE, REACTIVE_POWER, VOLTAGE
from dispatch.opf.components.generators import ACTIVE, REACTIVE
from dispatch.opf.components.unserved import SHED
from dispatch.opf.components.wind import CURTAILED
from dispatch.opf.formulation import Formulation
from dispatch.opf.problem import Attempts
from dispatch.opf.reserves import reserve_prices, with_reserves
from dispatch.opf.solution import Dispatch, Goal, Solution, Status
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity


@dataclass(frozen=True)
class Outcomes:
    """One row a task. Rows are filled in as their status is settled; until then they are `failed`."""

    attempts: Attempts
    status: np.ndarray
    engine: np.ndarray
    is_priced: Flags
    """Whether the duals belong to the goal, and not to a search for an extreme."""
    breaches: np.ndarray
    """For an `infeasible` task, the least that is short."""

    @classmethod
    def of(cls, attempts: Attempts, engine: str) -> Self:
        count = len(attempts.converged)
        status, breaches = np.empty(count, object), np.empty(count, object)
        status.fill(Status.FAILED)
        status[attempts.converged] = Status.OPTIMAL
        breaches.fill(())
        return cls(attempts, status, np.full(count, engine, object), attempts.converged.copy(), breaches)

    @classmethod
    def blank(cls, model: Formulation, count: int, engine: str) -> Self:
        return cls.of(Attempts.blank(model.problem, count), engine)

    def rows_with(self, status: Status) -> Ints:
        return np.flatnonzero(self.status == status)

    @property
    def has_dispatch(self) -> Flags:
        return (self.status == Status.OPTIMAL) | (self.status == Status.CAP_UNREACHABLE)

    def take(self, rows: Ints | Flags) -> Self:
        columns = (self.status, self.engine, self.is_priced, self.breaches)
        return type(self)(self.attempts.take(rows), *(column[rows] for column in columns))

    def put(self, rows: Ints | Flags, others: "Outcomes") -> None:
        self.attempts.put(rows, others.attempts)
        for name in ("status", "engine", "is_priced", "breaches"):
            getattr(self, name)[rows] = getattr(others, name)


def plant_outputs(model: Formulation, outcomes: Outcomes, lanes: Conditions) -> Floats:
    """MW, tasks by plants. NaN where there is no dispatch."""
    by_plant = generator_outputs(model, outcomes.attempts.x, lanes)[:, model.study.generators]
    return np.where(outcomes.has_dispatch[:, None], by_plant, np.nan)


def generator_outputs(model: Formulation, x: Floats, conditions: Conditions, name: str = ACTIVE) -> Floats:
    """MW or Mvar, from one snapshot's x or from rows of them. So are the functions below."""
    return np.where(conditions.is_running, model.snapshot.base_mva * model.values(name, x), 0)


def curtailed_mw(model: Formulation, x: Floats, conditions: Conditions) -> Floats:
    """By farm."""
    return conditions.available_mw * model.values(CURTAILED, x)


def shed_share(model: Formulation, x: Floats) -> Floats:
    """By bus."""
    if SHED in model.snapshot.variables:
        return model.values(SHED, x)
    return np.zeros((*x.shape[:-1], len(model.snapshot.network.buses.number)))


def plant_rates(model: Formulation, x: Floats, lanes: Conditions, quantity: Quantity) -> Floats:
    """From the plants' own curves, since the problem's segments are in order only where that pays."""
    study = model.study
    rates = lanes.plant_rates(study, quantity, generator_outputs(model, x, lanes)[:, study.generators])
    priced = [(k, plant.generator, plant.q_cost_eur_per_h) for k, plant in enumerate(study.plants)]
    if quantity is Quantity.COST and any(curve for *_, curve in priced):
        q_mvar = generator_outputs(model, x, lanes, REACTIVE)
        for k, at, curve in priced:
            rates[:, k] += lanes.is_running[..., at] * curve(q_mvar[:, at]) if curve else 0
    return rates


def total_rate(model: Formulation, x: Floats, lanes: Conditions, quantity: Quantity) -> Floats:
    """For an hour, by snapshot: the plants' rates, and all that the other components spend."""
    return plant_rates(model, x, lanes, quantity).sum(axis=1) + sum(model.spent(quantity, x, lanes).values())


def fleet_totals(
    model: Formulation, outcomes: Outcomes, lanes: Conditions, only: Iterable[Quantity] | None = None
) -> dict[Quantity, Floats]:
    """By task. NaN where there is no dispatch."""
    x, has_dispatch = outcomes.attempts.x, outcomes.has_dispatch
    quantities = model.study.quantities if only is None else only
    return {q: np.where(has_dispatch, total_rate(model, x, lanes, q), np.nan) for q in quantities}


def cap_prices(model: Formulation, outcomes: Outcomes, goal: Goal, caps: Floats) -> Floats:
    """NaN where there is none. A slack cap's dual is only what the barrier left, so its price is zero."""
    dual, scale = outcomes.attempts.cap_dual, model.scales[goal.capped]
    room = caps / scale - outcomes.attempts.totals[:, model.position(goal.capped)]
    binds = np.isfinite(caps) if goal.exact else room < dual
    prices = np.where(binds, dual * model.scales[goal.minimised] / scale, 0)
    return np.where(outcomes.is_priced, prices, np.nan)


def bus_prices(model: Formulation, attempts: Attempts, minimised: Quantity) -> Floats:
    """Tasks by snapshots by buses: what one more MW of demand adds to the problem's objective."""
    duals = model.duals(model.snapshot.block(ACTIVE_POWER).rows[0], attempts)
    return duals * model.scales[minimised] / model.snapshot.base_mva


def read_solutions(
    model: Formulation, outcomes: Outcomes, goal: Goal, lanes: Conditions, caps: Floats
) -> list[Solution]:
    """Of each task's first snapshot, whose conditions `lanes` are."""
    attempts, study = outcomes.attempts, model.study
    x = attempts.x[:, : attempts.x.shape[1] // len(model.parents)]
    spent = {quantity: sum(model.spent(quantity, x, lanes).values()) for quantity in study.quantities}
    # More demand at a bus is more demand in every snapshot, so its price is the sum of their duals.
    prices = cap_prices(model, outcomes, goal, caps), bus_prices(model, attempts, goal.minimised).sum(axis=1)
    dispatches = read_dispatches(model, x, lanes, spent, *prices, outcomes.has_dispatch)
    if study.reserve_products:
        of_reserves = reserve_prices(model, attempts, goal.minimised)[:, 0]
        dispatches = with_reserves(model, x, lanes, of_reserves, dispatches)

    def solution(row: int, dispatch: Dispatch | None) -> Solution:
        status = outcomes.status[row]
        is_missed = dispatch and status is Status.CAP_UNREACHABLE
        return Solution(
            status=status,
            conditions=lanes.take(row),
            cap=float(caps[row]) if np.isfinite(caps[row]) else None,
            dispatch=dispatch,
            cap_miss=float(dispatch.totals[goal.capped] - caps[row]) if dispatch and is_missed else 0.0,
            breaches=outcomes.breaches[row],
            engine=outcomes.engine[row],
            iterations=int(attempts.iterations[row]),
            residual_pu=float(attempts.residual[row]) if dispatch else None,
            capped=goal.capped,
            solver_message=attempts.message[row],
        )

    return [solution(row, dispatch) for row, dispatch in enumerate(dispatches)]


def read_dispatches(
    model: Formulation,
    x: Floats,
    lanes: Conditions,
    spent: Mapping[Quantity, Floats | float],
    cap_price: Floats,
    bus_price: Floats,
    is_wanted: Flags,
) -> list[Dispatch | None]:
    """One for each row of x.

    `spent` is what counts besides the plants. A cap's price of NaN means no prices.
    """
    study = model.study
    rates = {quantity: plant_rates(model, x, lanes, quantity) for quantity in study.quantities}
    totals = {quantity: rate.sum(axis=1) + spent.get(quantity, 0) for quantity, rate in rates.items()}
    unused_mw, shed = curtailed_mw(model, x, lanes), shed_share(model, x)
    # Of one more MW, the share that is shed costs its price instead.
    bus_price = (1 - shed) * bus_price + shed * (study.operation.unserved_eur_per_mwh or 0)
    bus_price = np.where(lanes.is_live, bus_price, np.nan)

    def dispatch(row: int) -> Dispatch:
        conditions, is_priced = lanes.take(row), bool(np.isfinite(cap_price[row]))
        state = grid_state(model, x[row], conditions)
        return Dispatch(
            totals={quantity: float(total[row]) for quantity, total in totals.items()},
            p_mw=state.generator_p_mw[study.generators],
            q_mvar=state.generator_q_mvar[study.generators],
            plant_rates={quantity: rate[row] for quantity, rate in rates.items()},
            curtailed_mw=unused_mw[row],
            unserved_mw=shed[row] * conditions.load_mw,
            losses_mw=float(state.generator_p_mw.sum() + state.wind_mw.sum() - state.demand_mw.sum()),
            state=state,
            cap_price=float(cap_price[row]) if is_priced else None,
            bus_prices=bus_price[row] if is_priced else None,
        )

    return [dispatch(row) if wanted else None for row, wanted in enumerate(is_wanted)]


def grid_state(model: Formulation, x: Floats, conditions: Conditions) -> GridState:
    """Of one snapshot. Its demand is what is served."""
    study, network = model.study, model.snapshot.network

    def value_of(name: str) -> Floats:
        return model.values(name, x)

    def unmet(rule: str) -> Floats | float:
        block = model.snapshot.block(rule)
        return (
            network.base_mva * (block.breach.at(x) - block.excess.at(x))
            if block.breach and block.excess
            else 0
        )

    tap_ratio = network.branches.tap_ratio.copy()
    tap_ratio[[tap.branch for tap in study.free_taps]] = value_of(TAP)
    taken_mw, shed = conditions.available_mw - curtailed_mw(model, x, conditions), shed_share(model, x)
    dc_ends = dc_lines.flows(network, value_of, conditions.is_dc_closed * 1.0)
    return GridState(
        vm_pu=np.where(conditions.is_live, value_of(VOLTAGE), 0),
        va_deg=np.where(conditions.is_live, np.degrees(value_of(ANGLE)), 0),
        generator_p_mw=generator_outputs(model, x, conditions),
        generator_q_mvar=generator_outputs(model, x, conditions, REACTIVE),
        wind_mw=np.bincount(study.farm_buses, taken_mw, len(network.buses.number)).astype(float),
        tap_ratio=tap_ratio,
        demand_mw=conditions.demand_mw - shed * conditions.load_mw - unmet(ACTIVE_POWER),
        demand_mvar=conditions.demand_mvar * (1 - shed) - unmet(REACTIVE_POWER),
        is_live=conditions.is_live,
        is_closed=conditions.is_closed,
        is_running=conditions.is_running,
        is_dc_closed=conditions.is_dc_closed,
        dc_flows_mva=network.base_mva * np.array([end.p + 1j * end.q for end in dc_ends]),
    )
