"""The spread of a day's cost: every likely day, solved whole under the budget with the plan's commitment."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.winds import draw_days
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.risk import Spread
from dispatch.analysis.sampling import Sampling, Winds
from dispatch.analysis.scenarios import Runner, run_here
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.opf.day.plan import Plan, day_totals
from dispatch.opf.engines import EngineName, day_solver_for
from dispatch.opf.solution import SOLVED_STATUSES, Status
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.model import Study
from dispatch.waiting import doing

DEFAULT_DAYS = 200
_DAYS_A_CHUNK = {EngineName.BATCH: 200, EngineName.IPOPT: 1}
_VARIABLES_A_CHUNK = 700_000
_SMALL_DAY = 3000  # steps × (buses + plants)


@dataclass(frozen=True)
class SolvedDays:
    """One row a day, none dropped. Figures are NaN where there is no plan."""

    status: np.ndarray
    cost_eur: Floats
    co2_t: Floats

    @classmethod
    def joined(cls, parts: list["SolvedDays"]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def counts(self) -> dict[Status, int]:
        return {status: int((self.status == status).sum()) for status in SOLVED_STATUSES}


@dataclass(frozen=True)
class DayChunk:
    planned: DayConditions
    budget_t: float
    wind_mw: Floats
    engine: EngineName

    def solve(self, study: Study) -> SolvedDays:
        solver, each = (
            day_solver_for(study, self.planned, self.engine),
            tuple(map(self.planned.at_wind, self.wind_mw)),
        )
        found = solver.plans(Days(each, self.planned, self.budget_t), np.full(len(each), self.budget_t))
        return SolvedDays(found.status, *day_totals(solver.model, found, self.planned, self.wind_mw))


@dataclass(frozen=True)
class DayRisk:
    """Cost statistics cover the `optimal` and `cap_unreachable` days, since both have a plan."""

    planned: Plan
    winds: Winds
    solved: SolvedDays

    @property
    def planned_cost_eur(self) -> float:
        return self.planned.course.cost_eur if self.planned.course else np.nan

    @property
    def deviation_mwh(self) -> Floats:
        day = self.planned.conditions
        return day.step_h * (self.winds.actual_mw - day.steps.wind_mw).sum(axis=(1, 2))

    @property
    def cost(self) -> Spread:
        return Spread.of(self.solved.cost_eur)

    @property
    def extra_cost(self) -> Spread:
        return Spread.of(self.solved.cost_eur - self.planned_cost_eur)

    @property
    def miss_probability(self) -> float:
        return float((self.solved.status != Status.OPTIMAL).mean())


@doing("Planning each likely day")
def simulate(
    study: Study, case: DayCase, sampling: Sampling, progress: Progress = unwatched, run: Runner = run_here
) -> DayRisk | None:
    """None if the day itself has no plan. Reserve is there to be used, so a drawn day need not hold any."""
    winds, planned = draw_days(study, case.day(study), sampling), plans.plan(study, case, progress)
    if planned.course is None:
        return None
    day = replace(planned.conditions, reserve_mw=0 * planned.conditions.reserve_mw)
    solver = day_solver_for(study, day, case.method.engine)
    engine, budget_t = EngineName(solver.name), np.inf if planned.budget_t is None else planned.budget_t
    size = min(_DAYS_A_CHUNK[engine], max(32, _VARIABLES_A_CHUNK // len(solver.model.problem.start)))
    count, parts = len(winds.actual_mw), []
    chunks = [
        DayChunk(day, budget_t, winds.actual_mw[first : first + size], engine)
        for first in range(0, count, size)
    ]
    for part in run(study, chunks):
        parts.append(part)
        progress(min(size * len(parts), count), count)
    return DayRisk(planned, winds, SolvedDays.joined(parts))


def glance(study: Study, case: DayCase, sampling: Sampling, progress: Progress) -> DayRisk | None:
    """For the view and the report, which share it: fewer days where each is a large problem."""
    size = len(case.day(study).times) * (len(study.grid.network.buses.number) + len(study.plants))
    sampling = replace(sampling, samples=min(sampling.samples, DEFAULT_DAYS if size <= _SMALL_DAY else 48))
    return cached(
        ("day risk", study.digest, case, sampling), lambda: simulate(study, case, sampling, progress)
    )
