"""A day's results as tables. Column names carry their units; a value that does not exist is NaN."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from dispatch.analysis.day.answer import DayAnswer
from dispatch.analysis.day.front import DayFront
from dispatch.analysis.day.risk import DayRisk
from dispatch.arrays import Floats
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.day.plan import Plan, Schedule
from dispatch.report.breaches import rule_name
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def output_table(study: Study, day: Day, schedule: Schedule, since: Schedule | None = None) -> pd.DataFrame:
    """One row for each plant, store and farm, and a column of MW for each step.

    A store's figure is what it gives less what it takes, and a farm's what is taken of its wind.
    With `since`, each is the change from that plan.
    """
    p_mw = outputs_mw(schedule) - (0 if since is None else outputs_mw(since))
    table = unit_labels(study).assign(figure="change, MW" if since else "output, MW")
    steps = pd.DataFrame(p_mw.T, columns=day.clocks)
    return pd.concat([table, steps], axis=1).assign(total_mwh=day.step_h * p_mw.sum(axis=0))


def unit_labels(study: Study) -> pd.DataFrame:
    """One row for each plant, then each store, then each farm."""
    labels = [
        *((plant.name, "plant", plant.fuel or "") for plant in study.plants),
        *((store.name, "store", "") for store in study.storage),
        *((farm.name, "wind farm", "") for farm in study.farms),
    ]
    return pd.DataFrame(labels, columns=["name", "kind", "fuel"])


def end_state(study: Study, day: Day, plan: Plan) -> pd.DataFrame:
    """For each row of `output_table`, what the next day starts from. Empty hours mean long enough."""
    schedule = plan.schedule
    assert schedule
    hours = plan.conditions.hours_in_state(schedule.is_on)[-1]
    of_plants = pd.DataFrame(
        {"end_on": schedule.is_on[-1], "end_hours": np.where(np.isfinite(hours), hours, np.nan)}
    )
    levels = pd.Series(schedule.level_mwh[-1], len(study.plants) + np.arange(len(study.storage)))
    table = pd.DataFrame({"date": str(day.date), "end_mw": outputs_mw(schedule)[-1]})
    return table.join(of_plants).assign(end_level_mwh=levels)


def outputs_mw(schedule: Schedule) -> Floats:
    """Steps by plants, then stores, then farms."""
    wind_mw = np.array([step.conditions.available_mw for step in schedule.steps]) - schedule.curtailed_mw
    return np.hstack([schedule.p_mw, schedule.discharge_mw - schedule.charge_mw, wind_mw])


def step_table(study: Study, day: Day, plan: Plan) -> pd.DataFrame:
    """One row a step. It needs a schedule."""
    schedule = plan.schedule
    assert schedule
    return pd.DataFrame(
        {
            "time": [stamp(day, step) for step in range(len(day.times))],
            "demand_mw": plan.conditions.demand_mw.sum(axis=1),
            "wind_mw": plan.conditions.available_mw.sum(axis=1),
            "curtailed_mw": schedule.curtailed_mw.sum(axis=1),
            "losses_mw": [step.dispatch and step.dispatch.losses_mw for step in schedule.steps],
            "price_eur_per_mwh": schedule.price_eur_per_mwh,
            "cost_eur": schedule.step_totals[Quantity.COST],
            "co2_t": np.nan if study.lacks_co2 else schedule.step_totals[Quantity.CO2],
            "reserve_mw": plan.conditions.reserve_mw[:, -1],
            "unserved_mw": short_mw(plan),
        }
    )


def short_mw(plan: Plan) -> Floats:
    """By step, the demand that is not served: what is shed at a price, and what a nearest plan leaves."""
    assert plan.schedule
    by_step_mw = plan.schedule.unserved_mw.sum(axis=1)
    for breach in plan.breaches:
        if breach.rule == ACTIVE_POWER and breach.amount > 0:
            by_step_mw[breach.snapshot] += breach.amount
    return by_step_mw


def level_table(study: Study, day: Day, schedule: Schedule) -> pd.DataFrame:
    """One row a store, with its MWh at the end of each step."""
    table = pd.DataFrame({"name": [store.name for store in study.storage], "figure": "level at the end, MWh"})
    return pd.concat([table, pd.DataFrame(schedule.level_mwh.T, columns=day.clocks)], axis=1)


def front_table(front: DayFront) -> pd.DataFrame:
    table = pd.DataFrame([asdict(point) | {"status": str(point.status)} for point in front.points])
    return table if front.was_cut_short else table.drop(columns="was_cut_short", errors="ignore")


def risk_table(study: Study, risk: DayRisk) -> pd.DataFrame:
    """One row a drawn day."""
    solved = risk.solved
    return pd.DataFrame(
        {
            "day": np.arange(len(solved.status)),
            "status": solved.status.astype(str),
            "cost_eur": solved.cost_eur,
            "extra_cost_eur": solved.cost_eur - risk.planned_cost_eur,
            "co2_t": np.nan if study.lacks_co2 else solved.co2_t,
            "wind_deviation_mwh": risk.deviation_mwh,
            "wind_is_synthetic": risk.winds.is_synthetic,
            "unserved_mwh": solved.unserved_mwh,
            "loss_of_load_h": solved.loss_of_load_h,
            "starts": solved.starts,
        }
    )


def switch_table(study: Study, day: Day, plan: Plan) -> pd.DataFrame:
    """One row for each start and stop, in order of time. It needs a schedule."""
    assert plan.schedule
    costs_eur = plan.schedule.start_cost_eur + plan.schedule.stop_cost_eur
    rows = [
        (day.clocks[step], study.plants[k].name, action, costs_eur[step, k])
        for step, k, action in _switches(study, plan)
    ]
    return pd.DataFrame(rows, columns=["time", "plant", "action", "cost_eur"])


def switch_changes(study: Study, answer: DayAnswer) -> pd.DataFrame:
    """After a re-planning, the starts and stops that are new and those that are dropped.

    A trip is no order.
    """
    changes = []
    if answer.since and (schedule := answer.shown.schedule):
        before, after = (set(_switches(study, plan)) for plan in (answer.issued, answer.shown))
        is_lost, record_ends = answer.case.is_lost(study), answer.case.record and answer.first_replanned
        changes = [(step, k, action) for step, k, action in after - before if not is_lost[step, k]]
        for step, k, action in before - after:
            # Where a record ends with a plant lost, the plan that follows it only seems to start that plant.
            is_real = (
                schedule.is_on[step, k]
                if action == "stop"
                else step != record_ends or not is_lost[step - 1, k]
            )
            changes += [(step, k, f"{action} dropped")] if is_real else []
    rows = [(answer.day.clocks[step], study.plants[k].name, action) for step, k, action in sorted(changes)]
    return pd.DataFrame(rows, columns=["time", "plant", "action"])


def breach_table(day: Day, plan: Plan) -> pd.DataFrame:
    """One row for each rule that is broken, at each place and time. The budget's has no time."""
    rows = [
        (
            rule_name(each),
            each.place.element,
            None if each.snapshot is None else stamp(day, each.snapshot),
            abs(each.amount),
            each.unit,
        )
        for each in plan.breaches
    ]
    return pd.DataFrame(rows, columns=["rule", "place", "time", "amount", "unit"])


def limit_table(day: Day, plan: Plan) -> pd.DataFrame:
    """The operating rules that bind, by step. `worth_eur_per_h` is what easing one by `step` would save."""
    limits = sorted(plan.limits, key=lambda each: each.snapshot) if plan.schedule else []
    rows = [
        (stamp(day, k.snapshot), k.element, k.kind, k.value, k.unit, k.step, k.worth_eur_per_h)
        for k in limits
    ]
    return pd.DataFrame(
        rows, columns=["time", "element", "limit", "value", "unit", "step", "worth_eur_per_h"]
    )


def stamp(day: Day, step: int) -> str:
    return day.times[step].isoformat(timespec="minutes")


def _switches(study: Study, plan: Plan) -> list[tuple[int, int, str]]:
    """A step, a plant, and "start" or "stop"."""
    starts, stops = plan.conditions.starts(study), plan.conditions.stops(study)
    return [
        (step, k, "start" if starts[step, k] else "stop") for step, k in np.argwhere(starts | stops).tolist()
    ]
