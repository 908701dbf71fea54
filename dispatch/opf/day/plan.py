"""A day's answer, in users' units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.opf import outcomes as reading
from dispatch.opf.day.formulation import QUANTITIES, DayModel, Stored
from dispatch.opf.day.obstacles import Obstacle
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.problem import Attempts
from dispatch.opf.solution import Goal, Solution, Status
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


@dataclass(frozen=True)
class Course:
    """A day within every limit. Each array has a row for each step."""

    steps: tuple[Solution, ...]
    """Each has a dispatch. Its demand includes what the stores take, less what they give."""
    step_totals: Mapping[Quantity, Floats]
    """Cost and CO2, in EUR and t, with the stores' and the starts'."""
    p_mw: Floats
    is_on: Flags
    starts: Flags
    charge_mw: Floats
    discharge_mw: Floats
    spill_mw: Floats
    level_mwh: Floats
    """At each step's end."""
    curtailed_mw: Floats
    """By farm."""
    price_eur_per_mwh: Floats
    """The buses' prices, weighted by demand. NaN at an extreme."""

    @property
    def cost_eur(self) -> float:
        return float(self.step_totals[Quantity.COST].sum())

    @property
    def co2_t(self) -> float:
        return float(self.step_totals[Quantity.CO2].sum())

    @property
    def checks(self) -> list[PowerFlowCheck]:
        """Empty until the steps are replayed."""
        return [step.check for step in self.steps if step.check]

    def followed_by(self, first: int, rest: "Course") -> "Course":
        """These steps before `first`, then another course's."""
        totals = {q: np.r_[self.step_totals[q][:first], rest.step_totals[q]] for q in self.step_totals}
        arrays = {
            name: np.concatenate([own[:first], getattr(rest, name)])
            for name, own in vars(self).items()
            if isinstance(own, np.ndarray)
        }
        return replace(self, steps=self.steps[:first] + rest.steps, step_totals=totals, **arrays)


@dataclass(frozen=True)
class Searched:
    """How a commitment was found. It is the best found, and nothing proves that no other is cheaper."""

    milp_gap: float | None
    """Of the last linear model, to its own optimum. That model only approximates the AC day."""
    patterns_solved: int
    was_cut_short: bool


@dataclass(frozen=True)
class Plan:
    status: Status
    conditions: DayConditions
    budget_t: float | None
    course: Course | None
    """None when `infeasible` or `failed`. For `cap_unreachable`, the day with the least CO2."""
    co2_price_eur_per_t: float | None = None
    """None at an extreme."""
    obstacle: Obstacle | None = None
    """Why it is `infeasible`."""
    solver_message: str = ""
    engine: str = ""
    iterations: int = 0
    searched: Searched | None = None
    """None where every plant stays on."""


def read_plan(model: DayModel, outcomes: Outcomes, row: int, day: DayConditions, budget_t: float) -> Plan:
    one, budget = outcomes.take(np.array([row])), np.array([budget_t])
    price = float(reading.cap_prices(model, one, Goal(), budget)[0])
    return Plan(
        status=one.status[0],
        conditions=day,
        budget_t=budget_t if np.isfinite(budget_t) else None,
        course=_course(model, one, day) if one.has_dispatch[0] else None,
        co2_price_eur_per_t=price if one.has_dispatch[0] and np.isfinite(price) else None,
        obstacle=one.imbalances[0] or None,
        solver_message=one.attempts.message[0],
        engine=one.engine[0],
        iterations=int(one.attempts.iterations[0]),
    )


def step_totals(model: DayModel, xs: Floats, day: DayConditions, wind_mw: Floats) -> dict[Quantity, Floats]:
    """Days by steps, for days that differ only in wind. From the plants' own curves, as in an hour."""
    states, stored = zip(*map(model.by_step, xs), strict=True)
    lanes = day.steps.take(np.tile(np.arange(day.step_count), len(xs))).at_wind(np.vstack(list(wind_mw)))
    rates = reading.fleet_totals(model.hour, _as_hours(model, np.vstack(states)), lanes)
    given_mw = np.array([_netted(each)[Stored.DISCHARGE] for each in stored])
    study, starts = model.study, day.starts(model.study)
    return {
        q: day.step_h * (rates[q].reshape(len(xs), -1) + given_mw @ study.store_rates(q))
        + starts @ study.start_rates(q)
        for q in QUANTITIES
    }


def day_totals(
    model: DayModel, found: Outcomes, day: DayConditions, wind_mw: Floats
) -> tuple[Floats, Floats]:
    """Each day's cost in EUR and CO2 in t, or NaN, without the work of reading its whole plan."""
    totals, rows = np.full((2, len(wind_mw)), np.nan), np.flatnonzero(found.has_dispatch)
    if len(rows):
        by_step = step_totals(model, found.attempts.x[rows], day, wind_mw[rows])
        totals[:, rows] = by_step[Quantity.COST].sum(axis=1), by_step[Quantity.CO2].sum(axis=1)
    return totals[0], totals[1]


def with_storage(study: Study, steps: Conditions, taken_mw: Floats) -> Conditions:
    """With what each store takes, less what it gives, in its bus's demand."""
    at_bus = np.eye(len(study.grid.network.buses.number))[study.store_buses] if study.storage else None
    return steps if at_bus is None else replace(steps, demand_mw=steps.demand_mw + taken_mw @ at_bus)


def _course(model: DayModel, one: Outcomes, day: DayConditions) -> Course:
    study, x = model.study, one.attempts.x[0]
    states, stored = model.by_step(x)
    charge_mw, discharge_mw, spill_mw, level_mwh = _netted(stored)
    hours = _as_hours(model, states)
    own_rows = model.problem.rows(0)[0][:, : model.hour.problem.balance_count]
    hours.attempts.balance_duals[:] = one.attempts.balance_duals[0, own_rows] / day.step_h
    hours.attempts.residual[:], hours.engine[:], hours.is_priced[:] = (
        one.attempts.residual[0],
        one.engine[0],
        one.is_priced[0],
    )
    lanes = with_storage(study, day.steps, charge_mw - discharge_mw)
    steps = reading.read_solutions(model.hour, hours, Goal(), lanes, np.full(len(states), np.inf))
    dispatches = [step.dispatch for step in steps if step.dispatch]

    load_mw = np.maximum(day.steps.demand_mw, 0) + 1e-12  # with no demand at all, every bus counts alike
    prices = np.array(
        [np.nan * load_mw[0] if each.bus_prices is None else each.bus_prices for each in dispatches]
    )
    totals = step_totals(model, x[None], day, day.steps.wind_mw[None])
    return Course(
        steps=tuple(steps),
        step_totals={q: each[0] for q, each in totals.items()},
        p_mw=np.array([each.p_mw for each in dispatches]),
        is_on=day.running(study),
        starts=day.starts(study),
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        spill_mw=spill_mw,
        level_mwh=level_mwh,
        curtailed_mw=np.array([each.curtailed_mw for each in dispatches]),
        price_eur_per_mwh=np.average(prices, axis=1, weights=load_mw),
    )


def _as_hours(model: DayModel, states: Floats) -> Outcomes:
    attempts = Attempts.blank(model.hour.problem, len(states))
    attempts.converged[:], attempts.x[:] = True, states
    return Outcomes.of(attempts, "")


def _netted(stored: Floats) -> Floats:
    """A store without losses may be found going both ways, and any by the solver's tolerance."""
    stored = stored.clip(0)
    stored[[Stored.CHARGE, Stored.DISCHARGE]] -= np.minimum(stored[Stored.CHARGE], stored[Stored.DISCHARGE])
    return stored
