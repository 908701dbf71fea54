"""The day's front: its least cost under each of a sweep of CO2 budgets."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.front import RESOLUTION
from dispatch.analysis.progress import Progress, unwatched
from dispatch.cache import cached
from dispatch.errors import InputError
from dispatch.limits import MAX_FRONT_POINTS
from dispatch.opf.day.plan import Plan, read_plan
from dispatch.opf.engines import EngineName, day_solver_for
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

DEFAULT_POINTS = 16
DAYS_A_CHUNK = {EngineName.BATCH: 32, EngineName.IPOPT: 1}
"""Enough to fill the engine, and few enough for progress to show."""


@dataclass(frozen=True)
class Point:
    """Figures are NaN where there are none."""

    budget_t: float
    status: Status
    cost_eur: float
    co2_t: float
    co2_price_eur_per_t: float

    @classmethod
    def of(cls, plan: Plan, budget_t: float) -> Self:
        totals = (plan.course.cost_eur, plan.course.co2_t) if plan.course else (np.nan, np.nan)
        price = np.nan if plan.co2_price_eur_per_t is None else plan.co2_price_eur_per_t
        return cls(float(budget_t), plan.status, *totals, price)


@dataclass(frozen=True)
class DayFront:
    points: tuple[Point, ...]
    """From the tightest budget to the loosest. Empty if an end was not found; `failure` then says why."""
    failure: Plan | None = None


def sweep(
    study: Study, case: DayCase, points: int = DEFAULT_POINTS, progress: Progress = unwatched
) -> DayFront:
    """The case's own budget plays no part."""
    if not 2 <= points <= MAX_FRONT_POINTS:
        raise InputError(f"A front has between 2 and {MAX_FRONT_POINTS} points, not {points:,}.")
    day = case.conditions(study)
    key = ("day front", study.digest, day.digest, points, case.engine)
    return cached(key, lambda: _sweep(study, day, points, case.engine, progress))


def _sweep(study: Study, day: DayConditions, points: int, engine: EngineName, progress: Progress) -> DayFront:
    ends = plans.ends(study, day, engine)
    if ends.co2_t is None:
        return DayFront((), ends.cleanest)
    solver, budgets_t = day_solver_for(study, day, engine), np.linspace(*ends.co2_t, points)
    if budgets_t[-1] - budgets_t[0] <= RESOLUTION * solver.model.scales[Quantity.CO2]:
        return DayFront((Point.of(ends.cheapest, budgets_t[-1]),))
    swept, size = [Point.of(ends.cleanest, budgets_t[0])], DAYS_A_CHUNK[EngineName(solver.name)]
    for first in range(1, points - 1, size):
        some_t = budgets_t[first : min(first + size, points - 1)]
        found = solver.plans(ends.days((day,) * len(some_t)), some_t)
        swept += [Point.of(read_plan(solver.model, found, k, day, t), t) for k, t in enumerate(some_t)]
        progress(len(swept) + 1, points)
    return DayFront((*swept, Point.of(ends.cheapest, budgets_t[-1])))
