"""What the outages have taught a search for a secure commitment, as the rows of `outage_cover`."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dispatch.analysis.security.outages import outages_of
from dispatch.analysis.security.screening import BaseCase, Finding, Verdict, recoveries
from dispatch.analysis.security.search import Findings
from dispatch.opf.components import outage_cover
from dispatch.opf.day.plan import Plan
from dispatch.opf.engines import EngineName, recovery_solver_for
from dispatch.opf.fast_starts import enough_switched, may_start, within_reach
from dispatch.opf.security import cuts
from dispatch.study.model import Cover, Study

if TYPE_CHECKING:
    from dispatch.analysis.day.plans import Planner

CUTS_A_ROUND = 6
"""In one step."""


class CoverRows:
    def __init__(self, study: Study, minutes: float, step_count: int) -> None:
        self.plain, self.minutes, listed = study, minutes, study.security.outages
        may_trip = [listed is None or plant.name in listed for plant in study.plants]
        self.is_covered = np.tile(may_trip, (step_count, 1))
        self.cuts: list[list[outage_cover.Cut]] = [[] for _ in range(step_count)]
        self.is_new = True

    def planner(self, plain: "Planner") -> "Planner":
        """One whose searches hold the rows. The hours ahead are covered as the last step is, with no cuts."""
        most = max(map(len, self.cuts))
        # Each size is another formulation, which takes a large fleet longer than a search does.
        room = next(size for size in (CUTS_A_ROUND * 2**k for k in itertools.count()) if size >= most)
        study = plain.study.with_cover(Cover(self.minutes, room))
        rows = np.array(
            [outage_cover.packed(study, *step) for step in zip(self.is_covered, self.cuts, strict=True)]
        )
        ahead = plain.ahead and replace(
            plain.ahead, cover=outage_cover.packed(study, self.is_covered[-1], [])
        )
        return replace(plain, study=study, day=replace(plain.day, cover=rows), ahead=ahead)

    def learn(self, bases: Sequence[BaseCase], findings: Findings, plan: Plan, engine: EngineName) -> bool:
        """From the screening of a plan. Returns whether the rows have changed."""
        names, before = [plant.name for plant in self.plain.plants], self.is_covered.copy()
        late: list[tuple[int, Finding]] = []
        for step, own in enumerate(findings):
            for each in own:
                if each.kind == "plant" and each.is_beyond_help:
                    self.is_covered[step, names.index(each.name)] = False
            # At first, the rule on plants' trips has yet to show what it mends.
            insecure = [
                each
                for each in own
                if each.verdict(self.minutes) is Verdict.INSECURE
                and not (self.is_new and each.kind == "plant")
            ]
            insecure.sort(key=lambda each: (not each.needs_commitment, -each.minutes))
            late += [(step, each) for each in insecure[:CUTS_A_ROUND]]
        added = sum(
            self._add_cuts(bases, some, plan, engine)
            for flag in (True, False)
            if (some := [pair for pair in late if pair[1].needs_commitment is flag])
        )
        has_changed, self.is_new = self.is_new or added > 0 or (before != self.is_covered).any(), False
        return bool(has_changed)

    def _add_cuts(
        self, bases: Sequence[BaseCase], late: list[tuple[int, Finding]], plan: Plan, engine: EngineName
    ) -> int:
        assert plan.schedule
        study, steps = self.plain, [step for step, _ in late]
        outages = {k: {each.key: each for each in outages_of(study, bases[k].conditions)} for k in set(steps)}
        held, free = recoveries(study, [(bases[k], outages[k][each.key]) for k, each in late])
        solver, needs_commitment = recovery_solver_for(study, engine, len(late)), late[0][1].needs_commitment
        lanes = free if needs_commitment else within_reach(study, held, held.origin_mw, self.minutes)
        in_time = np.broadcast_to(may_start(study, lanes, self.minutes), lanes.origin_mw.shape)
        started, _ = enough_switched(solver, lanes, in_time)
        if needs_commitment:
            found = cuts.on_commitment(solver, lanes, started, self.minutes)
        else:
            stores_mw = (plan.schedule.discharge_mw - plan.schedule.charge_mw)[steps]
            found = cuts.on_dispatch(solver, lanes, started, self.minutes, stores_mw)
        for step, cut in zip(steps, found, strict=True):
            self.cuts[step] += [cut] if cut else []
        return sum(cut is not None for cut in found)
