"""One step of a plan as a study of one hour, so that every question about an hour can be asked of it."""

import math
from dataclasses import replace

import numpy as np

from dispatch.analysis.day.case import Deviation
from dispatch.errors import InputError
from dispatch.opf.day.plan import Plan
from dispatch.study.conditions import Conditions
from dispatch.study.day import Day
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Step, Study
from dispatch.study.quantity import Quantity

_AT_RAMP_MW = 1e-3
_NO_PRICE = 1e-6
_CAPS_A_TONNE = 10_000


def study_at(study: Study, day: Day, plan: Plan, step: int) -> Study:
    """With the step's demand, offers and running plants, and each store held at its planned power.

    Under the step's own cap, its cheapest dispatch is the plan's.
    """
    if plan.course is None:
        raise InputError(f"The day has no plan, so its step at {day.clocks[step]} cannot be opened.")
    planned = plan.course.steps[step].conditions
    conditions = _held_by_ramps(study, plan, step, planned)
    return _standing_for(study, day, step, conditions, step_cap(plan, step), planned)


def outline(study: Study, day: Day, deviation: Deviation | None, step: int) -> Study:
    """With the step's demand and wind, and nothing that takes a plan."""
    wind_mw = deviation.wind_mw(study, day.offers_mw) if deviation else day.offers_mw
    return _standing_for(study, day, step, DayConditions.of(study, day).at_wind(wind_mw).steps.take(step))


def step_cap(plan: Plan, step: int) -> float | None:
    """The step's CO2 in t/h, where the budget binds. Rounded up, so that the plan's own dispatch holds it."""
    assert plan.course
    dispatch, price = plan.course.steps[step].dispatch, plan.co2_price_eur_per_t
    if dispatch is None or plan.budget_t is None or (price is not None and price <= _NO_PRICE):
        return None
    return max(math.ceil(dispatch.totals[Quantity.CO2] * _CAPS_A_TONNE) / _CAPS_A_TONNE, 0)


def _standing_for(
    study: Study,
    day: Day,
    step: int,
    conditions: Conditions,
    cap_t_per_h: float | None = None,
    unramped: Conditions | None = None,
) -> Study:
    offers_mw, available_mw = conditions.wind_mw.tolist(), day.available_mw[step].tolist()
    return replace(
        study,
        digest=f"{study.digest} {conditions.digest}",
        plants=tuple(replace(p, available_mw=mw) for p, mw in zip(study.plants, available_mw, strict=True)),
        farms=tuple(replace(farm, offer_mw=mw) for farm, mw in zip(study.farms, offers_mw, strict=True)),
        step=Step(
            study,
            f"{day.clocks[step]} on {day.date}",
            conditions,
            day.load_mva[step],
            cap_t_per_h,
            unramped or conditions,
        ),
    )


def _held_by_ramps(study: Study, plan: Plan, step: int, conditions: Conditions) -> Conditions:
    """A ramp from the step before, or to the next, is kept only where the plan is up against it."""
    assert plan.course
    day, course = plan.conditions, plan.course
    low_mw, high_mw = (ends[step] for ends in day.output_range_mw(study))
    for other in (k for k in (step - 1, step + 1) if 0 <= k < day.step_count):
        reach_mw = np.where(course.is_on[other], day.reach_mw(study), np.inf)
        low_mw = np.maximum(low_mw, course.p_mw[other] - reach_mw)
        high_mw = np.minimum(high_mw, course.p_mw[other] + reach_mw)
    lowest_mw, highest_mw = conditions.p_min_mw.copy(), conditions.p_max_mw.copy()
    for own_mw, end_mw in ((lowest_mw, low_mw), (highest_mw, high_mw)):
        is_against = np.abs(course.p_mw[step] - end_mw) <= _AT_RAMP_MW
        own_mw[study.generators[is_against]] = end_mw[is_against]
    return conditions.within(lowest_mw, highest_mw)
