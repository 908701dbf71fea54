"""Many solves as arrays, and their translation from the problem's terms into users' units."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.grid.network import GridState
from dispatch.opf import relaxation
from dispatch.opf.formulation import Model, dc_flows
from dispatch.opf.posed import Posed
from dispatch.opf.problem import Attempts
from dispatch.opf.solution import Dispatch, Goal, Solution, Status
from dispatch.opf.variables import DC_UNKNOWNS, Unknown
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import DEFAULT_CURRENCY, Quantity


@dataclass(frozen=True)
class Outcomes:
    """One row a task. Rows are filled in as their status is settled; until then they are `failed`."""

    attempts: Attempts
    status: np.ndarray
    engine: np.ndarray
    is_priced: Flags
    """Whether the duals belong to the goal, and not to a search for an extreme."""
    imbalances: np.ndarray

    @classmethod
    def of(cls, attempts: Attempts, engine: str) -> Self:
        count = len(attempts.converged)
        status, imbalances = np.empty(count, object), np.empty(count, object)
        status.fill(Status.FAILED)
        status[attempts.converged] = Status.OPTIMAL
        imbalances.fill(())
        return cls(attempts, status, np.full(count, engine, object), attempts.converged.copy(), imbalances)

    def rows_with(self, status: Status) -> Ints:
        return np.flatnonzero(self.status == status)

    @property
    def has_dispatch(self) -> Flags:
        return (self.status == Status.OPTIMAL) | (self.status == Status.CAP_UNREACHABLE)

    def take(self, rows: Ints | Flags) -> Self:
        columns = (self.status, self.engine, self.is_priced, self.imbalances)
        return type(self)(self.attempts.take(rows), *(column[rows] for column in columns))

    def put(self, rows: Ints | Flags, others: "Outcomes") -> None:
        self.attempts.put(rows, others.attempts)
        for name in ("status", "engine", "is_priced", "imbalances"):
            getattr(self, name)[rows] = getattr(others, name)


def plant_outputs(
    model: Model, outcomes: Outcomes, lanes: Conditions, output: Unknown = Unknown.ACTIVE
) -> Floats:
    """MW or Mvar, tasks by plants. NaN where there is no dispatch."""
    by_plant = generator_outputs(model, outcomes.attempts.x, lanes, output)[:, model.study.generators]
    return np.where(outcomes.has_dispatch[:, None], by_plant, np.nan)


def generator_outputs(model: Model, x: Floats, conditions: Conditions, output: Unknown) -> Floats:
    return np.where(
        conditions.is_running, model.study.grid.network.base_mva * model.variables.pick(output, x), 0
    )


def curtailed_mw(model: Model, x: Floats, conditions: Conditions) -> Floats:
    """By farm."""
    return conditions.available_mw * model.variables.pick(Unknown.CURTAILED, x)


def plant_rates(model: Model, outcomes: Outcomes, lanes: Conditions) -> dict[Quantity, Floats]:
    """From the plants' own curves, since the problem's cost segments are in order only at least cost."""
    study, p_mw = model.study, plant_outputs(model, outcomes, lanes)
    rates = {quantity: lanes.plant_rates(study, quantity, p_mw) for quantity in study.quantities}
    if priced := [(k, plant) for k, plant in enumerate(study.plants) if plant.q_cost_eur_per_h]:
        q_mvar = plant_outputs(model, outcomes, lanes, Unknown.REACTIVE)
        for k, plant in priced:
            assert plant.q_cost_eur_per_h
            rates[Quantity.COST][:, k] += lanes.is_running[..., plant.generator] * plant.q_cost_eur_per_h(
                q_mvar[:, k]
            )
    return rates


def fleet_totals(model: Model, outcomes: Outcomes, lanes: Conditions) -> dict[Quantity, Floats]:
    return _summed(model, outcomes, lanes, plant_rates(model, outcomes, lanes))


def _summed(
    model: Model, outcomes: Outcomes, lanes: Conditions, by_plant: dict[Quantity, Floats]
) -> dict[Quantity, Floats]:
    totals = {quantity: rates.sum(axis=1) for quantity, rates in by_plant.items()}
    if price := model.study.curtailment_eur_per_mwh:
        totals[Quantity.COST] += price * curtailed_mw(model, outcomes.attempts.x, lanes).sum(axis=1)
    return {quantity: np.where(outcomes.has_dispatch, total, np.nan) for quantity, total in totals.items()}


def cap_prices(model: Posed, outcomes: Outcomes, goal: Goal, caps: Floats) -> Floats:
    """NaN where there is none. A slack cap's dual is only what the barrier left, so its price is zero."""
    dual, scale = outcomes.attempts.cap_dual, model.scales[goal.capped]
    room = caps / scale - outcomes.attempts.totals[:, model.position(goal.capped)]
    binds = np.isfinite(caps) if goal.exact else room < dual
    return np.where(
        outcomes.is_priced, np.where(binds, dual * model.scales[goal.minimised] / scale, 0), np.nan
    )


def read_solutions(
    model: Model, outcomes: Outcomes, goal: Goal, lanes: Conditions, caps: Floats
) -> list[Solution]:
    network, attempts = model.study.grid.network, outcomes.attempts
    p_mw, q_mvar = (
        plant_outputs(model, outcomes, lanes, each) for each in (Unknown.ACTIVE, Unknown.REACTIVE)
    )
    rates, unused_mw = plant_rates(model, outcomes, lanes), curtailed_mw(model, attempts.x, lanes)
    totals, prices = _summed(model, outcomes, lanes, rates), cap_prices(model, outcomes, goal, caps)
    bus_duals = attempts.balance_duals[:, : len(network.buses.number)]
    bus_prices = np.where(lanes.is_live, bus_duals * model.scales[goal.minimised] / network.base_mva, np.nan)

    def dispatch(row: int) -> Dispatch:
        state = grid_state(model, attempts.x[row], lanes.take(row))
        supply_mw = state.generator_p_mw.sum() + state.wind_mw.sum()
        return Dispatch(
            totals={quantity: float(total[row]) for quantity, total in totals.items()},
            p_mw=p_mw[row],
            q_mvar=q_mvar[row],
            plant_rates={quantity: rate[row] for quantity, rate in rates.items()},
            curtailed_mw=unused_mw[row],
            losses_mw=float(supply_mw - state.demand_mw.sum()),
            state=state,
            cap_price=float(prices[row]) if outcomes.is_priced[row] else None,
            bus_prices=bus_prices[row] if outcomes.is_priced[row] else None,
        )

    def solution(row: int, has_dispatch: bool) -> Solution:
        status = outcomes.status[row]
        miss = float(totals[goal.capped][row] - caps[row]) if status is Status.CAP_UNREACHABLE else 0.0
        sums = relaxation.plain_cause(model, lanes.take(row)) if status is Status.INFEASIBLE else ""
        why = message(model, outcomes, row, goal.capped, totals[goal.capped][row], miss)
        return Solution(
            status=status,
            message=f"{why} {sums}".strip(),
            conditions=lanes.take(row),
            cap=float(caps[row]) if np.isfinite(caps[row]) else None,
            dispatch=dispatch(row) if has_dispatch else None,
            cap_miss=miss,
            imbalances=outcomes.imbalances[row],
            engine=outcomes.engine[row],
            iterations=int(attempts.iterations[row]),
            residual_pu=float(attempts.residual[row]) if has_dispatch else None,
        )

    return [solution(row, has_dispatch) for row, has_dispatch in enumerate(outcomes.has_dispatch)]


def message(model: Model, outcomes: Outcomes, row: int, capped: Quantity, total: float, miss: float) -> str:
    match outcomes.status[row]:
        case Status.CAP_UNREACHABLE:
            nearest, side = ("least", "above") if miss > 0 else ("highest found", "below")
            unit = capped.unit.replace(DEFAULT_CURRENCY, model.study.currency)
            name = capped.label if capped.label[1].isupper() else capped.label.lower()
            return (
                f"The {nearest} {name} in these conditions is {total:,.6g} {unit}, "
                f"{abs(miss):,.4g} {unit} {side} the cap."
            )
        case Status.INFEASIBLE:
            return relaxation.describe(outcomes.imbalances[row])
        case Status.FAILED:
            return f"The solver gave up ({outcomes.attempts.message[row]})."
    return ""


def grid_state(model: Model, x: Floats, conditions: Conditions) -> GridState:
    study, pick = model.study, model.variables.pick
    network = study.grid.network
    tap_ratio = network.branches.tap_ratio.copy()
    tap_ratio[[tap.branch for tap in study.free_taps]] = pick(Unknown.TAP, x)
    taken_mw = conditions.available_mw - curtailed_mw(model, x, conditions)
    dc_ends = dc_flows(network, {dc: pick(dc, x) for dc in DC_UNKNOWNS}, conditions.is_dc_closed * 1.0)
    return GridState(
        vm_pu=np.where(conditions.is_live, pick(Unknown.VOLTAGE, x), 0),
        va_deg=np.where(conditions.is_live, np.degrees(pick(Unknown.ANGLE, x)), 0),
        generator_p_mw=generator_outputs(model, x, conditions, Unknown.ACTIVE),
        generator_q_mvar=generator_outputs(model, x, conditions, Unknown.REACTIVE),
        wind_mw=np.bincount(study.farm_buses, taken_mw, len(network.buses.number)).astype(float),
        tap_ratio=tap_ratio,
        demand_mw=conditions.demand_mw,
        demand_mvar=conditions.demand_mvar,
        is_live=conditions.is_live,
        is_closed=conditions.is_closed,
        is_running=conditions.is_running,
        is_dc_closed=conditions.is_dc_closed,
        dc_flows_mva=network.base_mva * np.array([end.p + 1j * end.q for end in dc_ends]),
    )
