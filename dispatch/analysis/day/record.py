"""A plan of record as a schedule: what its steps cost and emit, and the levels that they leave."""

from dataclasses import replace

import numpy as np

from dispatch.analysis.day.plans import Planner
from dispatch.analysis.schedule import assessed
from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.opf.components import generators, storage, wind
from dispatch.opf.day.plan import Plan, read_schedule
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.record import Record
from dispatch.waiting import doing

# Of a store's size: how far below empty rounded or metered figures may take it.
_METERING_SHARE = 0.02


@doing("Reading the plan of record")
def recorded(planner: Planner, day: DayConditions, record: Record, budget_t: float | None) -> Plan:
    """Its status is `given`, and its schedule has only the steps that the record has."""
    study, count, base_mva = planner.study, len(record.p_mw), planner.study.grid.network.base_mva
    day = _as_recorded(study, day, record)
    past, store_mw = day.take(slice(count)), record.store_mw
    share = np.clip(1 - record.wind_mw / np.where(past.available_mw > 0, past.available_mw, np.nan), 0, 1)
    hours = replace(past.as_hours(study, -store_mw), most_curtailed=np.nan_to_num(share, nan=0))
    hours = replace(hours, least_curtailed=hours.most_curtailed).plants_at(study, record.p_mw)
    steps = [assessed(study, hours.take(step)) for step in range(count)]

    states = [step.dispatch.state for step in steps if step.dispatch]
    level_mwh, spill_mw = _levels(study, past, record)
    in_mw = {
        generators.ACTIVE: np.array([state.generator_p_mw for state in states]),
        generators.REACTIVE: np.array([state.generator_q_mvar for state in states]),
        storage.CHARGE: (-store_mw).clip(0),
        storage.DISCHARGE: store_mw.clip(0),
        storage.SPILL: spill_mw,
        storage.LEVEL: level_mwh,
    }
    model = replace(planner, day=past).solver.model
    nothing = {
        name: 0 * variable.start for name, variable in model.snapshot.variables.items() if not variable.is_ac
    }
    values = (
        nothing | {name: mw / base_mva for name, mw in in_mw.items()} | {wind.CURTAILED: hours.most_curtailed}
    )
    schedule = read_schedule(model, model.x_with(values, count).ravel(), past, steps[0])
    return Plan(Status.GIVEN, day, budget_t, replace(schedule, steps=tuple(steps)))


def _as_recorded(study: Study, day: DayConditions, record: Record) -> DayConditions:
    """What the record says that a plant or a farm gave, it could give."""
    count, at = len(record.p_mw), study.generators
    on, can_be_off = day.running(study), np.array([plant.gains_by_stopping for plant in study.plants])
    on[:count] = (record.p_mw != 0) | (on[:count] & ~can_be_off)
    capacity_mw, wind_mw = day.capacity_mw.copy(), day.wind_mw.copy()
    capacity_mw[:count, at] = np.maximum(capacity_mw[:count, at], record.p_mw)
    wind_mw[:count] = np.fmax(wind_mw[:count], record.wind_mw)
    return replace(day.running_as(study, on), capacity_mw=capacity_mw, p_max_mw=capacity_mw, wind_mw=wind_mw)


def _levels(study: Study, day: DayConditions, record: Record) -> tuple[Floats, Floats]:
    """Steps by stores: the level at each step's end, and what is spilled because the store is full."""
    size_mwh, level_mwh = storage.each(study, "energy_mwh"), day.initial_mwh
    levels_mwh, spills_mw = [], []
    for step, (store_mw, inflow_mw) in enumerate(zip(record.store_mw, day.inflow_mw, strict=True)):
        reached_mwh = level_mwh + day.step_h * storage.gain(
            study, (-store_mw).clip(0), store_mw.clip(0), inflow_mw
        )
        for k in np.flatnonzero(reached_mwh < -_METERING_SHARE * size_mwh):
            raise InputError(
                f"The schedule, {record.origin}, takes {-reached_mwh[k]:,.1f} MWh more from "
                f"{study.storage[k].name} than it holds by step {step + 1}, having begun with "
                f"{day.initial_mwh[k]:,.1f} MWh. If the day began otherwise, give the day before too."
            )
        level_mwh = reached_mwh.clip(0, size_mwh)
        levels_mwh.append(level_mwh)
        spills_mw.append((reached_mwh - size_mwh).clip(0) / day.step_h)
    return np.array(levels_mwh), np.array(spills_mw)
