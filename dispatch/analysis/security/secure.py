"""The security-constrained dispatch: the cheapest under the cap for which no outage is `insecure`.

The states of the hardest outages join the problem a few at a time, until a screening finds none that is.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis.case import Case
from dispatch.analysis.cheapest import checked
from dispatch.analysis.nearest import cap_breach, nearest
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.redispatch import Redispatch, between, solve
from dispatch.analysis.schedule import schedule
from dispatch.analysis.security.outages import outages_of
from dispatch.analysis.security.screening import (
    LEFT_OUT,
    Finding,
    Screening,
    Verdict,
    assess,
    base_case,
    checked_window,
    screen,
)
from dispatch.arrays import Floats
from dispatch.cache import remembered
from dispatch.errors import InputError
from dispatch.opf.components.contingency import Contingencies
from dispatch.opf.engines import EngineName, secure_solver_for
from dispatch.opf.rules import FLEET, Side
from dispatch.opf.security.solver import Candidate, SecureSolver
from dispatch.opf.solution import Breach, Goal, Solution, Status
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.waiting import doing

FIRST_OUTAGES = 2
TIME_TO_RECOVER = "time to recover"


@dataclass(frozen=True)
class Secured:
    """What a search found. Where there is a dispatch, its last screening found no outage `insecure`."""

    solution: Solution
    screening: Screening | None = None
    set_by: tuple[str, ...] = ()
    """The outages that hold it back."""


@dataclass(frozen=True)
class Secure:
    minutes: float
    plain: Solution
    """The cheapest under the same cap, whatever its outages."""
    solution: Solution
    screening: Screening | None
    """Of the secure dispatch or, if there is none, of the plain one."""
    set_by: tuple[str, ...] = ()
    shortest_minutes: float | None = None
    """Where no dispatch is secure within the window: the shortest one in which some dispatch is, if any."""
    nearest: Solution | None = None
    """That dispatch, which is `infeasible` in the window asked for."""

    @property
    def is_free(self) -> bool:
        """Whether the plain dispatch is the answer."""
        return self.solution is self.plain

    @property
    def left_out(self) -> list[Finding]:
        """The outages that it does not answer for."""
        return self.screening.having(*LEFT_OUT) if self.screening else []

    def checked(self, study: Study) -> Solution:
        return checked(study, self.solution)

    def extra(self, quantity: Quantity) -> float | None:
        """What security adds."""
        secure, plain = self.solution.dispatch, self.plain.dispatch
        return secure.totals[quantity] - plain.totals[quantity] if secure and plain else None


class Search:
    """It keeps the outages that it has had to add, so that a next question starts with them."""

    def __init__(self, study: Study, case: Case, plain: Screening, progress: Progress) -> None:
        """`plain`, of any dispatch of the case, tells which outages are beyond help and which are hard."""
        self.study, self.case, self.plain, self.progress = study, case, plain, progress
        dispatch = plain.solution.dispatch
        assert dispatch
        self.base = plain.solution.conditions.shedding_as(dispatch.unserved_mw)
        self.conditions = base_case(study, case, dispatch)
        pairs = zip(outages_of(study, self.conditions), plain.findings, strict=True)
        self.outages = {row: outage for row, (outage, found) in enumerate(pairs) if not found.is_beyond_help}
        self.added: list[int] = []

    def under_caps(self, goal: Goal, caps: Floats) -> list[Secured]:
        return self._settled(lambda solver, states, rows: solver.best(goal, states, caps[rows]), len(caps))

    def extreme(self, quantity: Quantity, then: Quantity) -> Secured:
        return self._settled(lambda solver, states, _: [solver.extreme(quantity, then, states)])[0]

    def shortest_window(self) -> Secured:
        """Its screening's window is the answer. No cap applies."""
        return self._settled(lambda solver, states, _: [solver.shortest_window(states)])[0]

    def _settled(
        self, attempt: Callable[[SecureSolver, Contingencies, list[int]], list[Candidate]], count: int = 1
    ) -> list[Secured]:
        """Each round adds an outage or ends, so the last has them all at worst."""
        found: dict[int, Secured] = {}
        screenings = [] if self.added else [self.plain]
        while rows := [row for row in range(count) if row not in found]:
            self._add_hardest(screenings)
            after = tuple(self.outages[row].after for row in self.added)
            states = Contingencies.around(self.base, after, self.plain.minutes)
            solver, screenings = secure_solver_for(self.study, self.case.engine, len(after)), []
            for row, (solution, binds, minutes) in zip(rows, attempt(solver, states, rows), strict=True):
                if solution.dispatch is None:
                    found[row] = Secured(solution, None, self._names(self.added))
                    continue
                screening = self._screened(solution, minutes)
                if screening.having(Verdict.INSECURE):
                    screenings.append(screening)
                else:
                    found[row] = Secured(solution, screening, self._names(np.array(self.added, int)[binds]))
        return [found[row] for row in range(count)]

    def _screened(self, solution: Solution, minutes: float) -> Screening:
        assert solution.dispatch
        outages, engine = list(self.outages.values()), self.case.engine
        anew = assess(self.study, self.conditions, solution.dispatch, outages, engine, self.progress)
        findings = dict(enumerate(self.plain.findings)) | dict(zip(self.outages, anew, strict=True))
        for row in self.added:
            # The search found a state in time. A screening that misses it has met a worse local optimum.
            if findings[row].verdict(minutes) is not Verdict.SECURE:
                findings[row] = Finding(findings[row].name, findings[row].kind, minutes)
        return Screening(solution, minutes, tuple(findings.values()))

    def _add_hardest(self, screenings: Sequence[Screening]) -> None:
        """Doubling keeps the rounds few, and the sizes of problem that must be assembled."""
        if not screenings:
            return
        needed = np.fmax.reduce([[each.minutes for each in screening.findings] for screening in screenings])
        others = [row for row in self.outages if row not in self.added and needed[row] >= 0]
        self.added += sorted(others, key=lambda row: -needed[row])[: len(self.added) or FIRST_OUTAGES]

    def _names(self, rows: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.outages[row].name for row in rows)


def secure(study: Study, case: Case, minutes: float, progress: Progress = unwatched) -> Secure:
    check_serves(case, minutes)
    return _secure(study, case, minutes, progress)


def secure_redispatch(study: Study, case: Case, found: Secure, start: Solution | None = None) -> Redispatch:
    """The moves to the secure dispatch, from the schedule unless another start is given."""
    result = between(study, case, start or schedule(study, case, replayed=True), found.checked(study))
    meanwhile = found.nearest or nearest(study, found.solution)
    return replace(result, nearest=between(study, case, result.schedule, meanwhile) if meanwhile else None)


def check_serves(case: Case, minutes: float) -> None:
    checked_window(minutes)
    if case.exact:
        raise InputError("A secure dispatch is the cheapest under a cap. Use the at-most cap mode.")
    if case.engine == EngineName.PANDAPOWER:
        raise InputError(
            "The pandapower engine finds no secure dispatch. Choose the auto, batch or ipopt engine."
        )


@remembered
@doing("Finding the secure dispatch")
def _secure(study: Study, case: Case, minutes: float, progress: Progress) -> Secure:
    plain = solve(study, case, replayed=False)
    if plain.dispatch is None:
        return Secure(minutes, plain, plain, None)
    screening = screen(study, case, plain, minutes, progress)
    if not screening.having(Verdict.INSECURE):
        return Secure(minutes, plain, plain, screening)
    search = Search(study, case, screening, progress)
    (found,) = search.under_caps(case.goal(study), np.array([np.inf if plain.cap is None else plain.cap]))
    if found.solution.status is not Status.INFEASIBLE:
        return Secure(minutes, plain, found.solution, found.screening or screening, found.set_by)
    quickest = search.shortest_window()
    if quickest.screening is None:
        return Secure(minutes, plain, found.solution, screening, quickest.set_by)
    shortest = quickest.screening.minutes
    late = Breach(TIME_TO_RECOVER, FLEET, Side.AT_MOST, shortest - minutes, "minutes", minutes)
    breaches = (late, *cap_breach(quickest.solution, plain.cap))
    meanwhile = replace(quickest.solution, status=Status.INFEASIBLE, cap=plain.cap, breaches=breaches)
    return Secure(minutes, plain, found.solution, screening, quickest.set_by, shortest, meanwhile)
