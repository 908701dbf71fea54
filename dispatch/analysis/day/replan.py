"""Planning the rest of a day again, when the wind differs from some step on."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase, Deviation
from dispatch.analysis.progress import Progress, unwatched
from dispatch.opf.day.plan import Plan
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


@dataclass(frozen=True)
class Replan:
    deviation: Deviation
    planned: Plan
    actual: Plan
    """The whole day: the past as planned, then the new plan. If nothing was planned, that same failure."""


def replan(study: Study, case: DayCase, deviation: Deviation, progress: Progress = unwatched) -> Replan:
    """The past's outputs, levels, hours on and CO2 carry over. End levels and the budget stay the day's."""
    planned, first = plans.plan(study, case, progress), deviation.first_step
    planner, offers_mw = plans.Planner.of(study, case, progress), planned.conditions.steps.wind_mw
    wind_mw = deviation.wind_mw(study, offers_mw)
    # Equally cheap plans are common, and no plant should be moved from one to another.
    if (past := planned.course) is None or (wind_mw == offers_mw).all():
        return Replan(deviation, planned, planned)
    rest = planner.day.at_wind(wind_mw).rest(past.is_on[:first], past.p_mw[:first], past.level_mwh[:first])
    budget_t = np.inf if planned.budget_t is None else planned.budget_t
    left_t = budget_t - float(past.step_totals[Quantity.CO2][:first].sum())
    found = replace(planner, day=rest).under(left_t, [planned])
    on = np.vstack([past.is_on[:first], found.conditions.running(study)])
    day = planner.day.at_wind(wind_mw).running_as(study, on)
    actual = replace(
        found,
        conditions=day,
        budget_t=planned.budget_t,
        course=found.course and past.followed_by(first, found.course),
        obstacle=found.obstacle and found.obstacle.delayed(first),
    )
    return Replan(deviation, planned, actual)
