"""The day's front: its least cost under each of a sweep of CO2 budgets."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dispatch.analysis.amount import Budget
from dispatch.analysis.case import require
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.plans import Ends, Planner, TakenError
from dispatch.analysis.day.replan import Rest, operate
from dispatch.analysis.front import RESOLUTION
from dispatch.analysis.progress import Progress, part_of, unwatched
from dispatch.analysis.security.day import nearest_plan, secure_sweep
from dispatch.arrays import Floats
from dispatch.cache import remembered
from dispatch.errors import InputError
from dispatch.limits import MAX_FRONT_POINTS
from dispatch.opf.day.plan import Plan, day_totals, shed_mwh
from dispatch.opf.engines import EngineName
from dispatch.opf.outcomes import cap_prices
from dispatch.opf.solution import Goal, Status
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.waiting import doing

DEFAULT_POINTS = {False: 16, True: 6}
"""Without commitment, and with it: then each point is a search."""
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
    unserved_mwh: float
    was_cut_short: bool = False

    @property
    def is_failure(self) -> bool:
        """For the cache, which must not keep its front as final."""
        return self.was_cut_short

    @classmethod
    def of(cls, plan: Plan, budget_t: float) -> Self:
        totals = (plan.schedule.cost_eur, plan.schedule.co2_t) if plan.schedule else (np.nan, np.nan)
        price = np.nan if plan.co2_price_eur_per_t is None else plan.co2_price_eur_per_t
        was_cut_short = bool(plan.searched and plan.searched.was_cut_short)
        return cls(float(budget_t), plan.status, *totals, price, plan.unserved_mwh, was_cut_short)


@dataclass(frozen=True)
class DayFront:
    points: tuple[Point, ...]
    """From the tightest budget to the loosest. Empty if an end was not found; `failure` then says why."""
    failure: Plan | None = None
    nearest: Plan | None = None

    @property
    def was_cut_short(self) -> bool:
        return any(point.was_cut_short for point in self.points)


def sweep(study: Study, case: DayCase, points: int | None = None, progress: Progress = unwatched) -> DayFront:
    """The case's own budget plays no part."""
    require(study, Quantity.CO2)
    points = DEFAULT_POINTS[case.method.commit] if points is None else points
    if not 2 <= points <= MAX_FRONT_POINTS:
        raise InputError(f"A front has between 2 and {MAX_FRONT_POINTS} points, not {points:,}.")
    return _front(study, replace(case, budget=None), points, progress)


@remembered
@doing("Sweeping the day's front")
def _front(study: Study, case: DayCase, points: int, progress: Progress) -> DayFront:
    """Each point is the day under that budget, through all its events."""
    first_part = part_of(progress, 0, points)
    loosest = operate(study, case, first_part)
    if loosest.actual.schedule is None:
        return DayFront((), loosest.actual, loosest.nearest)
    steps = case.replanning_steps
    if len(steps) <= 1 and (case.record or not any(steps)):  # the past is the same under any budget
        rest = loosest.rest
        if case.secure_minutes is None:
            front = _sweep(replace(rest.planner, progress=first_part), points, progress)
        else:
            front = _secure_sweep(rest.planner, case.secure_minutes, points, progress)
        return replace(front, points=tuple(_with_past(point, rest) for point in front.points))

    # The past is planned under each budget too, so the sweep starts from that of the day as issued.
    ends_t = Planner.of(study, case, first_part).ends().co2_t
    if ends_t is None:
        return DayFront((Point.of(loosest.actual, loosest.actual.schedule.co2_t),))
    *budgets_t, most_t = np.linspace(
        ends_t[0], max(ends_t[1], loosest.actual.schedule.co2_t), points
    ).tolist()
    days = (
        operate(study, replace(case, budget=Budget(max(t, 0))), part_of(progress, k, points))
        for k, t in enumerate(budgets_t)
    )
    return DayFront(
        (
            *(Point.of(day.actual, t) for day, t in zip(days, budgets_t, strict=True)),
            Point.of(loosest.actual, most_t),
        )
    )


def _with_past(point: Point, rest: Rest) -> Point:
    budget_t, co2_t = point.budget_t + rest.past_co2_t, point.co2_t + rest.past_co2_t
    cost_eur, unserved_mwh = point.cost_eur + rest.past_cost_eur, point.unserved_mwh + rest.past_unserved_mwh
    return replace(point, budget_t=budget_t, co2_t=co2_t, cost_eur=cost_eur, unserved_mwh=unserved_mwh)


def _sweep(planner: Planner, points: int, progress: Progress) -> DayFront:
    ends = planner.ends()
    if ends.co2_t is None:
        return DayFront((), ends.cleanest)
    budgets_t = np.linspace(*ends.co2_t, points)
    if budgets_t[-1] - budgets_t[0] <= RESOLUTION * planner.solver.model.scales[Quantity.CO2]:
        return DayFront((Point.of(ends.cheapest, budgets_t[-1]),))
    inner = (_committed if planner.method.commit else _all_on)(planner, ends, budgets_t[1:-1], progress)
    swept = [Point.of(ends.cleanest, budgets_t[0]), *inner, Point.of(ends.cheapest, budgets_t[-1])]
    return _never_dearer(swept, planner)


def _never_dearer(swept: list[Point], planner: Planner) -> DayFront:
    for k in range(1, len(swept) if planner.method.commit else 0):
        # Each point is a search of its own, and a plan within a tighter budget is within this one too.
        if swept[k - 1].status is Status.OPTIMAL and not swept[k].cost_eur <= swept[k - 1].cost_eur:
            swept[k] = replace(swept[k - 1], budget_t=swept[k].budget_t, co2_price_eur_per_t=np.nan)
    return DayFront(tuple(swept))


def _secure_sweep(planner: Planner, minutes: float, points: int, progress: Progress) -> DayFront:
    plans: list[Plan] = []
    watched = replace(planner, progress=lambda *part: part_of(progress, len(plans), points)(*part))
    for plan in secure_sweep(watched, minutes, points):
        plans.append(plan)
    if len(plans) <= 2 and plans[-1].schedule is None:
        return DayFront((), plans[-1], nearest_plan(planner, plans[-1]))
    ends = [
        Point.of(replace(end, status=Status.OPTIMAL), end.schedule.co2_t) for end in plans[:2] if end.schedule
    ]
    if len(plans) <= 2 and ends[-1].co2_t >= ends[0].co2_t * (1 - 1e-6):
        return DayFront((ends[0],))
    return _never_dearer([ends[1], *(Point.of(plan, plan.limit_t) for plan in plans[2:]), ends[0]], planner)


def _all_on(planner: Planner, ends: Ends, budgets_t: Floats, progress: Progress) -> Iterator[Point]:
    solver = planner.solver
    size = DAYS_A_CHUNK[EngineName(solver.name)]
    for first in range(0, len(budgets_t), size):
        some_t = budgets_t[first : first + size]
        found = solver.plans(ends.days(len(some_t)), some_t)
        costs_eur, co2_t = day_totals(solver.model, found, [planner.day] * len(some_t))
        prices = np.where(found.has_dispatch, cap_prices(solver.model, found, Goal(), some_t), np.nan)
        figures = costs_eur, co2_t, prices, shed_mwh(solver.model, found, planner.day)
        yield from map(Point, some_t.tolist(), found.status, *(each.tolist() for each in figures))
        progress(first + len(some_t), len(budgets_t))


def _committed(planner: Planner, ends: Ends, budgets_t: Floats, progress: Progress) -> Iterator[Point]:
    """Searches that another process has begun are left to the last, so two that sweep share them out."""
    found: dict[float, Point] = {}
    for waits, budget_t in itertools.product((False, True), budgets_t.tolist()):
        if budget_t not in found:
            watched = part_of(progress, len(found) + 1, len(budgets_t) + 1)
            with contextlib.suppress(TakenError):
                plan = replace(planner, progress=watched, waits_its_turn=waits).between(ends, budget_t)
                found[budget_t] = Point.of(plan, budget_t)
    return (found[budget_t] for budget_t in budgets_t.tolist())
