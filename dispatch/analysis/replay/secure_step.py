"""N-1 for a step as it is operated: the cheapest dispatch of its plants for which no outage is `insecure`."""

from dataclasses import dataclass

import numpy as np

from dispatch.analysis.progress import Progress
from dispatch.analysis.security.outages import outages_of
from dispatch.analysis.security.screening import LEFT_OUT, BaseCase, Finding, Verdict, assess, base_conditions
from dispatch.analysis.security.search import Candidate, Search
from dispatch.arrays import Floats
from dispatch.opf import outcomes as reading
from dispatch.opf.engines import EngineName
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.readiness import Readiness
from dispatch.opf.real_time import RealTimeSolver
from dispatch.opf.solution import Breach, Goal, Status
from dispatch.study.present import Present
from dispatch.waiting import doing


@dataclass(frozen=True)
class StepSecurer:
    """For one lane, whose stores are held. No load is shed for security's sake."""

    solver: RealTimeSolver
    minutes: float
    engine: EngineName
    readiness: Readiness
    progress: Progress

    @doing("Making each step secure")
    def secured(
        self, plain: Outcomes, choices: list[Present], cap_t_per_h: Floats
    ) -> tuple[Outcomes, list[str]]:
        """Within the first of `choices` that allows it, and the outages that it leaves out.

        If none does, it is `infeasible`: late by as little as can be, with a breach for each late outage.
        """
        best, (base, findings) = plain, self._screened(plain, choices[0])
        for lane in choices:
            if not self._late(findings):
                break
            if found := self._searched(
                lane.shedding_as(base.dispatch.unserved_mw), cap_t_per_h, base, findings
            ):
                best, (base, findings) = found, self._screened(found, lane)
        if late := self._late(findings):
            best.status[0], best.breaches[0] = Status.INFEASIBLE, late
        return best, [each.name for each in findings if each.verdict(self.minutes) in LEFT_OUT]

    def _searched(
        self, lane: Present, cap_t_per_h: Floats, base: BaseCase, findings: tuple[Finding, ...]
    ) -> Outcomes | None:
        def solve(solver: RealTimeSolver, _: list[int]) -> list[Candidate[Outcomes]]:
            found = solver.under_cap(Goal(), lane, cap_t_per_h)
            bases = [self._base(found, lane)] if found.has_dispatch[0] else []
            return [Candidate(found, found.attempts.x[0], bases, found.breaches[0])]

        search = Search(self.solver.model.study, self.solver, self.minutes, self.engine, self.progress)
        search.learn([([base], [findings])])
        (settled,) = search.settle(solve, [[findings]], may_lengthen=True)
        return settled.answer if settled.answer.status[0] is Status.OPTIMAL else None

    def _screened(self, found: Outcomes, lane: Present) -> tuple[BaseCase, tuple[Finding, ...]]:
        study, base = self.solver.model.study, self._base(found, lane)
        outages = outages_of(study, base.conditions)
        return base, assess(study, [base], [outages], self.minutes, self.engine, self.progress)[0]

    def _base(self, found: Outcomes, lane: Present) -> BaseCase:
        model, unpriced = self.solver.model, np.full((1, 1), np.nan)
        (dispatch,) = reading.read_dispatches(
            model, found.attempts.x, lane, {}, unpriced[0], unpriced, np.ones(1, bool)
        )
        assert dispatch
        return BaseCase(base_conditions(model.study, lane.take(0), dispatch), dispatch, self.readiness)

    def _late(self, findings: tuple[Finding, ...]) -> tuple[Breach, ...]:
        """The latest first."""
        late = (each for each in findings if each.verdict(self.minutes) is Verdict.INSECURE)
        return tuple(each.lateness(self.minutes) for each in sorted(late, key=lambda each: -each.minutes))
