"""Planning the rest of a day again, when the wind differs from some step on."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase, Deviation
from dispatch.opf.day.plan import Plan
from dispatch.study.day_conditions import Days
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


@dataclass(frozen=True)
class Replan:
    deviation: Deviation
    planned: Plan
    actual: Plan
    """The whole day: the past as planned, then the new plan. If nothing was planned, that same failure."""


def replan(study: Study, case: DayCase, deviation: Deviation) -> Replan:
    """The past's outputs, levels and CO2 carry over. The end levels and the budget stay the whole day's."""
    planned, first = plans.plan(study, case), deviation.first_step
    day = planned.conditions.at_wind(deviation.wind_mw(study, planned.conditions.steps.wind_mw))
    # Equally cheap plans are common, and no plant should be moved from one to another.
    if (past := planned.course) is None or day.digest == planned.conditions.digest:
        return Replan(deviation, planned, planned)
    rest = day.rest(study, first, past.p_mw[first - 1], past.level_mwh[first - 1]) if first else day
    left_t = (
        np.inf
        if planned.budget_t is None
        else planned.budget_t - past.step_totals[Quantity.CO2][:first].sum()
    )
    found = plans.solved(study, Days((rest,)), float(left_t), case.engine)
    actual = replace(
        found,
        conditions=day,
        budget_t=planned.budget_t,
        course=found.course and past.followed_by(first, found.course),
        obstacle=found.obstacle and found.obstacle.delayed(first),
    )
    return Replan(deviation, planned, actual)
