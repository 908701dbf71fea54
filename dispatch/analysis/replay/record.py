"""What an operated day cost, emitted and shed, in each of its lanes, and one lane as a whole schedule."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf import outcomes as reading
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.components.store_response import RESPONSE
from dispatch.opf.day.plan import Plan, Schedule
from dispatch.opf.formulation import Formulation
from dispatch.opf.models import DAY_QUANTITIES
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Breach, Dispatch, Solution, Status
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
from dispatch.study.quantity import Quantity

LOSS_OF_LOAD_MW = 0.01
"""A step that sheds less does so only by the solver's tolerance."""


class Step(NamedTuple):
    """Arrays have a row for each lane."""

    found: Outcomes
    nearest: dict[int, tuple[Formulation, Floats]]
    is_on: Flags
    given_mw: Floats
    """By store, less what it takes."""
    spill_mw: Floats
    level_mwh: Floats


class Totals(NamedTuple):
    """One for each lane. The figures are NaN where a step `failed`."""

    status: np.ndarray
    cost_eur: Floats
    co2_t: Floats
    unserved_mwh: Floats
    loss_of_load_h: Floats
    starts: Floats


@dataclass(frozen=True)
class Operation:
    model: Formulation
    days: tuple[DayConditions, ...]
    """What happened to each lane. The plants that run in them are those that could."""
    expected: DayConditions
    """The forecasts. The plants that run in them are those that were thought able to."""
    steps: tuple[Step, ...]
    errors_mw: Floats
    """Lanes by steps."""
    left_out: tuple[str, ...]
    """Under N-1, the outages that some step of some lane could not be secured against."""

    def totals(self) -> Totals:
        study, lanes = self.model.study, range(len(self.days))
        days, x = [self._ran(lane) for lane in lanes], np.vstack([self._x(lane) for lane in lanes])
        hours = _joined([self._hours(lane, day) for lane, day in enumerate(days)])
        step_h, shape = days[0].step_h, (len(days), len(self.steps))
        cost_eur, co2_t = (
            step_h * self._rates(x, hours, q).reshape(shape).sum(axis=1)
            + [self._over_time(lane, day, q).sum() for lane, day in enumerate(days)]
            for q in DAY_QUANTITIES
        )
        short_mw = (reading.shed_share(self.model, x) * hours.load_mw).sum(axis=1).reshape(shape)
        for lane in lanes:
            for breach in self._breaches(lane):
                short_mw[lane, breach.snapshot] += max(breach.amount, 0) * (breach.rule == ACTIVE_POWER)
        short_mw[short_mw < LOSS_OF_LOAD_MW] = 0
        starts = np.array([day.starts(study).sum() for day in days], float)
        figures = cost_eur, co2_t, step_h * short_mw.sum(axis=1), step_h * (short_mw > 0).sum(axis=1), starts
        status = np.array([self._status(lane) for lane in lanes], object)
        return Totals(status, *(np.where(status == Status.FAILED, np.nan, each) for each in figures))

    def as_plan(self, lane: int, co2_eur_per_t: float) -> Plan:
        """It is `optimal` if every step holds every rule. With one that `failed` it has no schedule."""
        study, day, status = self.model.study, self._ran(lane), self._status(lane)
        last = self.steps[-1].found
        plan = Plan(status, day, None, None, co2_eur_per_t, self._breaches(lane), engine=last.engine[lane])
        if status is Status.FAILED:
            messages = [s.found.attempts.message[lane] for s in self.steps if s.found.status[lane] is status]
            return replace(plan, solver_message=messages[0], breaches=())
        hours, given_mw = self._hours(lane, day), self._rows("given_mw", lane)
        dispatches = self._dispatches(lane, hours, co2_eur_per_t)

        def solution(k: int, found: Outcomes) -> Solution:
            residual = None if lane in self.steps[k].nearest else float(found.attempts.residual[lane])
            iterations = int(found.attempts.iterations[lane])
            return Solution(
                found.status[lane],
                hours.take(k),
                None,
                dispatches[k],
                0,
                (),
                found.engine[lane],
                iterations,
                residual,
            )

        schedule = Schedule(
            steps=tuple(solution(k, step.found) for k, step in enumerate(self.steps)),
            step_totals={
                q: day.step_h * np.array([each.totals[q] for each in dispatches])
                + self._over_time(lane, day, q)
                for q in DAY_QUANTITIES
            },
            is_on=day.running(study),
            starts=day.starts(study),
            start_cost_eur=day.start_totals(study, Quantity.COST),
            start_co2_t=day.start_totals(study, Quantity.CO2),
            stop_cost_eur=self._ordered_stops(lane, day) * study.stop_rates(Quantity.COST),
            charge_mw=(-given_mw).clip(0),
            discharge_mw=given_mw.clip(0),
            spill_mw=self._rows("spill_mw", lane),
            level_mwh=self._rows("level_mwh", lane),
        )
        return replace(plan, schedule=schedule)

    def _dispatches(self, lane: int, hours: Conditions, co2_eur_per_t: float) -> list[Dispatch]:
        def read(model: Formulation, x: Floats, lanes: Conditions, prices: Floats) -> list[Dispatch]:
            spent = {q: self._spent(model, x, lanes, q) for q in DAY_QUANTITIES}
            of_co2 = np.where(np.isnan(prices).all(axis=1), np.nan, co2_eur_per_t)
            found = reading.read_dispatches(model, x, lanes, spent, of_co2, prices, np.ones(len(x), bool))
            return [each for each in found if each]

        attempts = (step.found.attempts.take(np.array([lane])) for step in self.steps)
        prices = np.vstack([reading.bus_prices(self.model, each, Quantity.COST)[0] for each in attempts])
        dispatches = read(self.model, self._x(lane), hours, prices)
        for k, step in enumerate(self.steps):
            if lane in step.nearest:
                soft, x = step.nearest[lane]
                (dispatches[k],) = read(soft, x[None], hours.take(np.array([k])), np.nan * prices[:1])
        return dispatches

    def _rates(self, x: Floats, hours: Conditions, quantity: Quantity) -> Floats:
        of_plants = reading.plant_rates(self.model, x, hours, quantity).sum(axis=1)
        return of_plants + self._spent(self.model, x, hours, quantity)

    @staticmethod
    def _spent(model: Formulation, x: Floats, hours: Conditions, quantity: Quantity) -> Floats | float:
        return sum(model.spent(quantity, x, hours, but=[RESPONSE]).values())

    def _over_time(self, lane: int, day: DayConditions, quantity: Quantity) -> Floats:
        """By step, what the starts, the stops and the stores add."""
        study = self.model.study
        of_stores = day.step_h * self._rows("given_mw", lane).clip(0) @ study.store_rates(quantity)
        of_stops = self._ordered_stops(lane, day) @ study.stop_rates(quantity)
        return day.start_totals(study, quantity).sum(axis=1) + of_stops + of_stores

    def _ordered_stops(self, lane: int, day: DayConditions) -> Flags:
        """Steps by plants. A trip is none, and costs nothing."""
        study = self.model.study
        return day.stops(study) & (self.days[lane].running(study) | ~self.expected.running(study))

    def _ran(self, lane: int) -> DayConditions:
        return self.days[lane].running_as(self.model.study, self._rows("is_on", lane))

    def _hours(self, lane: int, day: DayConditions) -> Conditions:
        return day.as_hours(self.model.study, -self._rows("given_mw", lane))

    def _x(self, lane: int) -> Floats:
        return np.array([step.found.attempts.x[lane] for step in self.steps])

    def _rows(self, name: str, lane: int) -> np.ndarray:
        return np.array([getattr(step, name)[lane] for step in self.steps])

    def _breaches(self, lane: int) -> tuple[Breach, ...]:
        return tuple(
            replace(each, snapshot=k)
            for k, step in enumerate(self.steps)
            for each in step.found.breaches[lane]
        )

    def _status(self, lane: int) -> Status:
        met = {step.found.status[lane] for step in self.steps}
        return next(each for each in (Status.FAILED, Status.INFEASIBLE, Status.OPTIMAL) if each in met)


def _joined(days: list[Conditions]) -> Conditions:
    """Their steps, end to end."""
    rows: dict[str, Any] = {
        name: np.vstack([getattr(day, name) for day in days])
        for name, field in vars(days[0]).items()
        if np.ndim(field) > 1
    }
    return replace(days[0], **rows)
