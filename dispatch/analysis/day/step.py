"""One step of a plan as a study of one hour, so that every question about an hour can be asked of it."""

from dataclasses import replace

import numpy as np

from dispatch.errors import InputError
from dispatch.opf.day.plan import Plan
from dispatch.study.conditions import Conditions
from dispatch.study.day import Day
from dispatch.study.model import Step, Study
from dispatch.study.quantity import Quantity

_AT_RAMP_MW = 1e-3
_NO_PRICE = 1e-6


def study_at(study: Study, day: Day, plan: Plan, step: int) -> Study:
    """With the step's demand, offers and running plants, and each store held at its planned power.

    Under the step's own cap, its cheapest dispatch is the plan's.
    """
    if plan.course is None:
        raise InputError(f"The day has no plan, so its step at {day.clocks[step]} cannot be opened.")
    planned = plan.course.steps[step]
    assert planned.dispatch
    conditions = _held_by_ramps(study, plan, step, planned.conditions)
    binds = plan.budget_t is not None and (
        plan.co2_price_eur_per_t is None or plan.co2_price_eur_per_t > _NO_PRICE
    )
    cap_t_per_h = planned.dispatch.totals[Quantity.CO2] if binds else None
    offers_mw = conditions.wind_mw.tolist()
    return replace(
        study,
        digest=f"{study.digest} {conditions.digest}",
        farms=tuple(replace(farm, offer_mw=mw) for farm, mw in zip(study.farms, offers_mw, strict=True)),
        step=Step(study, f"{day.clocks[step]} on {day.date}", conditions, day.load_mva[step], cap_t_per_h),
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
