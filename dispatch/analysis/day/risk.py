"""The spread of a day's cost: every likely day, solved whole under the budget with the plan's commitment."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.replan import operate
from dispatch.analysis.day.winds import draw_days
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.risk import Spread
from dispatch.analysis.sampling import Sampling, Winds
from dispatch.analysis.scenarios import Runner, run_here
from dispatch.arrays import Floats
from dispatch.cache import remembered
from dispatch.opf.components import reserve
from dispatch.opf.day.plan import Plan, day_totals, shed_mwh
from dispatch.opf.engines import EngineName, day_solver_for
from dispatch.opf.formulation import Horizons
from dispatch.opf.solution import SOLVED_STATUSES, Status
from dispatch.study.day_conditions import DayConditions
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
    unserved_mwh: Floats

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
        outcomes = solver.plans(
            Horizons(each, self.planned, self.budget_t), np.full(len(each), self.budget_t)
        )
        return SolvedDays(
            outcomes.status,
            *day_totals(solver.model, outcomes, each),
            shed_mwh(solver.model, outcomes, self.planned),
        )


@dataclass(frozen=True)
class DayRisk:
    """Cost statistics cover the `optimal` and `cap_unreachable` days, since both have a plan."""

    planned: Plan
    winds: Winds
    solved: SolvedDays
    first_drawn: int = 0
    """The step from which the wind is drawn."""

    @property
    def planned_cost_eur(self) -> float:
        return self.planned.schedule.cost_eur if self.planned.schedule else np.nan

    @property
    def deviation_mwh(self) -> Floats:
        day = self.planned.conditions
        return day.step_h * ((self.winds.actual_mw - day.wind_mw) * day.is_connected).sum(axis=(1, 2))

    @property
    def cost(self) -> Spread:
        return Spread.of(self.solved.cost_eur)

    @property
    def extra_cost(self) -> Spread:
        return Spread.of(self.solved.cost_eur - self.planned_cost_eur)

    @property
    def unserved_mwh(self) -> float:
        """The mean that is shed at the study's price.

        NaN if any day has no plan, since that one lacks most.
        """
        return float(self.solved.unserved_mwh.mean())

    @property
    def miss_probability(self) -> float:
        return float((self.solved.status != Status.OPTIMAL).mean())


@doing("Planning each likely day")
def simulate(
    study: Study, case: DayCase, sampling: Sampling, progress: Progress = unwatched, run: Runner = run_here
) -> DayRisk | None:
    """None if the day itself has no plan. Only the steps from its last re-planning on are still uncertain.

    Reserve is there to be used, so a drawn day need not hold any.
    """
    known = case.day(study, knowing=case.news.moment.step)
    winds, operated = draw_days(study, known, sampling), operate(study, case, progress)
    planned, rest, budget_t = operated.actual, operated.rest, operated.last_plan.limit_t
    if planned.schedule is None:
        return None
    actual_mw = winds.actual_mw.copy()
    actual_mw[:, : rest.first] = planned.conditions.wind_mw[: rest.first]

    day = replace(operated.last_plan.conditions, most_shed=rest.planner.day.most_shed)
    day = replace(day, waived=tuple(map(reserve.rule_name, study.reserves)))
    solver = day_solver_for(study, day, case.method.engine)
    engine, count = EngineName(solver.name), len(actual_mw)
    size = min(_DAYS_A_CHUNK[engine], max(32, _VARIABLES_A_CHUNK // len(solver.model.problem.start)))
    chunks = [
        DayChunk(day, budget_t, actual_mw[k : k + size, rest.first :], engine) for k in range(0, count, size)
    ]
    parts = []
    for part in run(study, chunks):
        parts.append(part)
        progress(min(size * len(parts), count), count)
    solved = SolvedDays.joined(parts)
    whole = replace(
        solved,
        cost_eur=solved.cost_eur + rest.past_cost_eur,
        co2_t=solved.co2_t + rest.past_co2_t,
        unserved_mwh=solved.unserved_mwh + rest.past_unserved_mwh,
    )
    return DayRisk(planned, replace(winds, actual_mw=actual_mw), whole, rest.first)


def preview(study: Study, case: DayCase, sampling: Sampling, progress: Progress) -> DayRisk | None:
    """For the view and the report, which share it: fewer days where each is a large problem."""
    size = len(case.day(study).times) * (len(study.grid.network.buses.number) + len(study.plants))
    sampling = replace(sampling, samples=min(sampling.samples, DEFAULT_DAYS if size <= _SMALL_DAY else 48))
    return remembered(simulate)(study, case, sampling, progress)
