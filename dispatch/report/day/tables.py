"""A day's results as tables. Column names carry their units; a value that does not exist is NaN."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from dispatch.analysis.day.front import DayFront
from dispatch.analysis.day.risk import DayRisk
from dispatch.arrays import Floats
from dispatch.opf.day.plan import Course, Plan
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def output_table(study: Study, day: Day, course: Course, since: Course | None = None) -> pd.DataFrame:
    """One row for each plant, store and farm, and a column of MW for each step.

    A store's figure is what it gives less what it takes, and a farm's what is taken of its wind.
    With `since`, each is the change from that plan.
    """
    labels = [
        *((plant.name, "plant", plant.fuel or "") for plant in study.plants),
        *((store.name, "store", "") for store in study.storage),
        *((farm.name, "wind farm", "") for farm in study.farms),
    ]
    p_mw = outputs_mw(course) - (0 if since is None else outputs_mw(since))
    table = pd.DataFrame(labels, columns=["name", "kind", "fuel"]).assign(
        figure="change, MW" if since else "output, MW"
    )
    steps = pd.DataFrame(p_mw.T, columns=day.clocks)
    return pd.concat([table, steps], axis=1).assign(total_mwh=day.step_h * p_mw.sum(axis=0))


def outputs_mw(course: Course) -> Floats:
    """Steps by plants, then stores, then farms."""
    wind_mw = np.array([step.conditions.available_mw for step in course.steps]) - course.curtailed_mw
    return np.hstack([course.p_mw, course.discharge_mw - course.charge_mw, wind_mw])


def step_table(day: Day, plan: Plan) -> pd.DataFrame:
    """One row a step. It needs a course."""
    course = plan.course
    assert course
    return pd.DataFrame(
        {
            "time": [time.isoformat(timespec="minutes") for time in day.times],
            "demand_mw": plan.conditions.steps.demand_mw.sum(axis=1),
            "wind_mw": plan.conditions.steps.available_mw.sum(axis=1),
            "curtailed_mw": course.curtailed_mw.sum(axis=1),
            "losses_mw": [step.dispatch and step.dispatch.losses_mw for step in course.steps],
            "price_eur_per_mwh": course.price_eur_per_mwh,
            "cost_eur": course.step_totals[Quantity.COST],
            "co2_t": course.step_totals[Quantity.CO2],
            "reserve_mw": plan.conditions.reserve_mw,
        }
    )


def level_table(study: Study, day: Day, course: Course) -> pd.DataFrame:
    """One row a store, with its MWh at the end of each step."""
    table = pd.DataFrame({"name": [store.name for store in study.storage], "figure": "level at the end, MWh"})
    return pd.concat([table, pd.DataFrame(course.level_mwh.T, columns=day.clocks)], axis=1)


def front_table(front: DayFront) -> pd.DataFrame:
    return pd.DataFrame([asdict(point) | {"status": str(point.status)} for point in front.points])


def risk_table(risk: DayRisk) -> pd.DataFrame:
    """One row a drawn day."""
    solved = risk.solved
    return pd.DataFrame(
        {
            "day": np.arange(len(solved.status)),
            "status": solved.status.astype(str),
            "cost_eur": solved.cost_eur,
            "extra_cost_eur": solved.cost_eur - risk.planned_cost_eur,
            "co2_t": solved.co2_t,
            "wind_deviation_mwh": risk.deviation_mwh,
            "wind_is_synthetic": risk.winds.is_synthetic,
        }
    )


def switch_table(study: Study, day: Day, plan: Plan) -> pd.DataFrame:
    """One row for each start and stop, in order of time. It needs a course."""
    assert plan.course
    on, history = plan.course.is_on, np.isfinite(plan.conditions.initial_mw)
    before = np.vstack([np.where(history, plan.conditions.was_running, on[0]), on[:-1]])
    costs = study.start_rates(Quantity.COST)
    rows = [
        (day.clocks[step], study.plants[k].name, "start" if on[step, k] else "stop", on[step, k] * costs[k])
        for step, k in np.argwhere(on != before)
    ]
    return pd.DataFrame(rows, columns=["time", "plant", "action", "cost_eur"])
