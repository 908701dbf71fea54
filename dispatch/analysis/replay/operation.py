"""A plan meets what happens: each step is dispatched in AC from the last, knowing nothing of the later ones.

It runs in lanes: one for a day of a replay, and one for each drawn day of a risk study.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.replay.orders import NOTICEABLE_MW, Orders
from dispatch.analysis.replay.record import Operation, Step
from dispatch.analysis.replay.secure_step import StepSecurer
from dispatch.analysis.replay.steering import Steering, steepest_t_per_mwh
from dispatch.analysis.replay.stores import Offer, Stores
from dispatch.arrays import Flags, Floats
from dispatch.opf import outcomes as reading
from dispatch.opf.components.store_response import LESS, MORE, response_mw
from dispatch.opf.day.plan import Plan
from dispatch.opf.engines import EngineName, real_time_solver_for
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.readiness import Readiness
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.present import Present
from dispatch.study.quantity import Quantity

ASSUMED_UNSERVED_EUR_PER_MWH = 10_000.0
_MOST_RELIEFS = 3


def with_shedding(study: Study) -> Study:
    """What cannot be served is shed, so it needs a price."""
    if study.operation.unserved_eur_per_mwh is not None:
        return study
    operation = replace(study.operation, unserved_eur_per_mwh=ASSUMED_UNSERVED_EUR_PER_MWH)
    return replace(study, operation=operation, digest=f"with shedding, {study.digest}")


@dataclass(frozen=True)
class Duty:
    """What is known of a day as it begins."""

    expected: DayConditions
    """The forecasts. The plants that run in them are those that may."""
    plan: Plan
    """It has a schedule."""
    steering: Steering
    engine: EngineName = EngineName.AUTO
    earlier_errors_mw: tuple[float, ...] = ()
    """Of the steps before, as `Orders.error_mw` gives them."""
    secure_minutes: float | None = None
    """The time in which each step must be able to recover from any single outage."""


def operate(
    study: Study, duty: Duty, actuals: Sequence[DayConditions], progress: Progress = unwatched
) -> Operation:
    """A lane for each of `actuals`, which are like the forecasts."""
    desk = _Desk(with_shedding(study.without_reserves()), duty, len(actuals), progress)
    rows, steps = _stacked(actuals), []
    for step in range(duty.expected.step_count):
        progress(step, duty.expected.step_count)
        now: dict[str, Any] = {
            name: lanes[:, step] if len(lanes) > 1 else lanes[0, step] for name, lanes in rows.items()
        }
        wind_mw = np.broadcast_to(now["wind_mw"], (len(actuals), len(study.farms)))
        steps.append(desk.operate(step, replace(actuals[0], **now).at_wind(wind_mw)))
    days = tuple(replace(day, **desk.initial_state) for day in actuals)
    errors_mw = desk.errors_mw[:, len(duty.earlier_errors_mw) :]
    return Operation(
        desk.solver.model, days, duty.expected, tuple(steps), errors_mw, tuple(sorted(desk.left_out))
    )


class _Desk:
    """The state of each lane between two steps."""

    def __init__(self, study: Study, duty: Duty, lane_count: int, progress: Progress) -> None:
        planned = duty.plan.schedule
        assert planned
        self.study, self.duty, self.planned = study, duty, planned
        self.progress = progress
        self.solver = real_time_solver_for(study, duty.engine)
        self.initial_state = _initial_state(duty.expected, planned.is_on[0])
        expected, steering = replace(duty.expected, **self.initial_state), duty.steering
        plan_price = max(steering.eur_per_t, duty.plan.co2_price_eur_per_t or 0)
        surcharge = max(steering.most_eur_per_t - plan_price, 0) * steepest_t_per_mwh(study)
        self.orders = Orders(
            study, expected, planned, lane_count, plan_price, duty.secure_minutes is not None
        )
        self.stores = Stores(study, expected, planned, lane_count, surcharge)
        self.errors_mw = np.tile(np.array(duty.earlier_errors_mw, float), (lane_count, 1))
        self.above_plan_t = np.zeros(lane_count)
        self.left_out: set[str] = set()

    def operate(self, step: int, now: DayConditions) -> Step:
        orders, offer, model = self.orders, self.stores.offer(step, now), self.solver.model
        orders.begin(step, now)
        self.errors_mw = np.c_[self.errors_mw, orders.error_mw(step, now)]
        planned_mw = self.planned.discharge_mw[step] - self.planned.charge_mw[step]
        orders.prepare(step, self.errors_mw, (offer.safe_mw - planned_mw).sum(axis=1))

        lanes, found = self._dispatched(step, now, offer)
        if self.duty.secure_minutes is not None:
            offer = self._make_secure(step, now, offer, found, self.duty.secure_minutes)
        nearest = self.solver.settle(found, lanes)
        x, is_lost = found.attempts.x, found.status == Status.FAILED
        x[is_lost] = model.problem.start  # its figures count for nothing, but the other lanes go on
        given_mw = np.clip(offer.held_mw + response_mw(model.snapshot, x), offer.least_mw, offer.most_mw)
        if np.isfinite(self.duty.steering.budget_t):
            self._count_co2(step, lanes, found, given_mw)
        orders.end(step, reading.generator_outputs(model, x, lanes)[:, self.study.generators])
        spill_mw = self.stores.end(step, now, given_mw)
        return Step(found, nearest, orders.was_on, given_mw, spill_mw, self.stores.level_mwh)

    def _dispatched(self, step: int, now: DayConditions, offer: Offer) -> tuple[Present, Outcomes]:
        """Within the corridor. A lane that sheds or fails there is released, and then gets more plants."""
        is_released = np.zeros(len(self.above_plan_t), bool)
        lanes, caps = self._posed(step, now, offer, is_released)
        found = self.solver.tries(lanes, caps, persists=False)
        is_released = again = ~found.has_dispatch | (self._shed_mw(step, lanes, found) > NOTICEABLE_MW)
        for reliefs_left in range(_MOST_RELIEFS, -1, -1):
            if not len(rows := np.flatnonzero(again)):
                break
            lanes, caps = self._posed(step, now, offer, is_released)
            found.put(rows, self.solver.tries(lanes.take(rows), caps[rows], persists=True))
            if lanes.co2_eur_per_t.any():
                self._serve_at_any_co2(step, lanes, caps, found, again)
            shed_mw, prices = self._shed_mw(step, lanes, found), self._bus_prices(found)
            again = self.orders.relieve(step, 0, shed_mw * (reliefs_left > 0), prices)
        if is_released.any():
            self.orders.relieve(step, 1, self._shed_mw(step, lanes, found), self._bus_prices(found))
        return lanes, found

    def _serve_at_any_co2(
        self, step: int, lanes: Present, caps: Floats, found: Outcomes, among: Flags
    ) -> None:
        """Where the grid is tight, a MW can cost so much CO2 that shedding it pays.

        So `found` is changed to shed no more than it would with CO2 free.
        """
        if not len(rows := np.flatnonzero(among & (self._shed_mw(step, lanes, found) > NOTICEABLE_MW))):
            return
        some = lanes.take(rows)
        free = self.solver.tries(
            replace(some, co2_eur_per_t=np.zeros(2)), np.inf + caps[rows], persists=False
        )
        spared_mw = self._shed_mw(step, some, found.take(rows)) - self._shed_mw(step, some, free)
        if (helps := free.has_dispatch & (spared_mw > NOTICEABLE_MW)).any():
            rows, some, free = rows[helps], some.take(np.flatnonzero(helps)), free.take(helps)
            served = some.shedding_at_most(
                reading.shed_share(self.solver.model, free.attempts.x) * some.load_mw
            )
            priced = self.solver.tries(served, caps[rows], persists=True)
            free.put(priced.has_dispatch, priced.take(priced.has_dispatch))
            found.put(rows, free)

    def _make_secure(
        self, step: int, now: DayConditions, offer: Offer, found: Outcomes, minutes: float
    ) -> Offer:
        """Changes `found`, lane by lane. The stores stay at what they give in it, which is the new offer."""
        rows, snapshot = np.flatnonzero(found.has_dispatch), self.solver.model.snapshot
        given_mw = offer.held_mw + found.has_dispatch[:, None] * response_mw(snapshot, found.attempts.x)
        for variable in (snapshot.variables[name] for name in (MORE, LESS)):
            found.attempts.x[:, variable.positions[variable.is_free]] = 0
        room_mw = (
            np.array([offer.least_mw - given_mw, offer.most_mw - given_mw])
            * self.study.security.stores_respond
        )
        held = Offer(given_mw, given_mw, given_mw, given_mw)
        posed = [
            self._posed(step, now, held, np.full(len(given_mw), is_released)) for is_released in (False, True)
        ]
        none_may_stop, caps = np.zeros(len(self.study.plants), bool), posed[0][1]

        def still_at_it(*_: int) -> None:
            self.progress(step, len(self.planned.steps))

        for lane in rows.tolist():
            row, readiness = (
                np.array([lane]),
                Readiness(self.orders.hours[lane], room_mw[:, lane], none_may_stop),
            )
            securer = StepSecurer(self.solver, minutes, self.duty.engine, readiness, still_at_it)
            secure, left_out = securer.secured(
                found.take(row), [lanes.take(row) for lanes, _ in posed], caps[row]
            )
            found.put(row, secure)
            self.left_out.update(left_out)
        return offer._replace(held_mw=given_mw)

    def _posed(
        self, step: int, now: DayConditions, offer: Offer, is_released: Flags
    ) -> tuple[Present, Floats]:
        """The lanes, and their caps in t/h."""
        study, steering, is_released = self.study, self.duty.steering, is_released[:, None]
        possible, corridor = self.orders.ranges(step, self.errors_mw[:, -1])
        is_running = np.array(np.broadcast_to(now.is_running, (len(is_released), now.is_running.shape[-1])))
        is_running[:, study.generators] = self.orders.wanted[:, step]
        stored_mw = np.zeros((len(is_released), now.demand_mw.shape[-1]))
        np.subtract.at(stored_mw.T, study.store_buses, offer.held_mw.T)
        held = replace(
            now.plain, is_running=is_running, demand_mw=now.demand_mw + stored_mw, stored_mw=stored_mw
        )
        lanes = Present(
            **vars(held.plants_within(study, *np.where(is_released, possible, corridor))),
            store_less_mw=offer.held_mw - offer.least_mw,
            store_more_mw=np.where(is_released, offer.most_mw, offer.safe_mw) - offer.held_mw,
            less_eur_per_mwh=self.stores.less_eur_per_mwh[step],
            more_eur_per_mwh=self.stores.more_eur_per_mwh,
            co2_eur_per_t=steering.prices_eur_per_t(step + 1 == len(self.planned.steps)),
        )
        above_plan_t = self.above_plan_t + self._beside_plants_t(step, offer.held_mw)
        allowed_t = steering.allowed_t(self.duty.plan, step, above_plan_t)
        return lanes, self.planned.dispatches[step].co2_t_per_h + allowed_t / now.step_h

    def _count_co2(self, step: int, lanes: Present, found: Outcomes, given_mw: Floats) -> None:
        rates = self.solver.co2_t_per_h(found)
        if len(rows := np.flatnonzero(~found.is_priced)):
            rates[rows] = reading.total_rate(
                self.solver.model, found.attempts.x[rows], lanes.take(rows), Quantity.CO2
            )
        above_t = self.orders.step_h * (rates - self.planned.dispatches[step].co2_t_per_h)
        self.above_plan_t += above_t + self._beside_plants_t(step, given_mw)

    def _beside_plants_t(self, step: int, given_mw: Floats) -> Floats:
        """By lane, what the step's starts and stores emit beyond the plan's. Each start is taken as cold."""
        starts = 1.0 * (self.orders.wanted[:, step] & ~self.orders.was_on) - self.planned.starts[step]
        given_mwh = self.orders.step_h * (given_mw.clip(0) - self.planned.discharge_mw[step])
        return starts @ self.study.start_rates(Quantity.CO2) + given_mwh @ self.study.store_rates(
            Quantity.CO2
        )

    def _shed_mw(self, step: int, lanes: Present, found: Outcomes) -> Floats:
        """By lane, beyond what the plan sheds."""
        shed_mw = (reading.shed_share(self.solver.model, found.attempts.x) * lanes.load_mw).sum(axis=1)
        return np.where(found.has_dispatch, shed_mw - self.planned.dispatches[step].unserved_mw.sum(), 0)

    def _bus_prices(self, found: Outcomes) -> Floats:
        return np.nan_to_num(reading.bus_prices(self.solver.model, found.attempts, Quantity.COST)[:, 0])


def _initial_state(day: DayConditions, first_on: Flags) -> dict[str, Any]:
    """A plant without a history has long been as the plan begins, so one that is off pays for a start."""
    has_history = np.isfinite(day.initial_mw)
    return {
        "was_running": np.where(has_history, day.was_running, first_on),
        "initial_mw": np.where(has_history | first_on, day.initial_mw, 0),
        "initial_h": np.where(has_history, day.initial_h, np.inf),
    }


def _stacked(days: Sequence[DayConditions]) -> dict[str, np.ndarray]:
    """The fields that have a row for each step, as lanes by steps. One that they all share has one lane."""
    stacked = {}
    for name in (field.name for field in fields(days[0]) if np.ndim(getattr(days[0], field.name)) > 1):
        first, *others = each = [getattr(day, name) for day in days]
        stacked[name] = first[None] if all(other is first for other in others) else np.array(each)
    return stacked
