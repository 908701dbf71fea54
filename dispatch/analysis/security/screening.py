"""N-1 contingency screening: a verdict on each outage of a dispatch, with its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from dispatch.analysis.case import Case
from dispatch.analysis.extremes import NoDispatchError
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.schedule import within_reach, without_window
from dispatch.analysis.security.assumptions import with_wider_assumed_limits
from dispatch.analysis.security.outages import CutOff, Outage, cut_off, outages_of
from dispatch.arrays import Floats
from dispatch.cache import remembered
from dispatch.errors import InputError
from dispatch.opf.engines import EngineName, recovery_solver_for
from dispatch.opf.security.solver import RecoverySolver
from dispatch.opf.solution import Breach, Dispatch, Solution, Status
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.waiting import doing

DEFAULT_MINUTES = 15.0
MOST_MINUTES = 1440
TOLERANCE_MINUTES = 0.002
# A second or two of work, so that progress is seen and Cancel is obeyed.
_VARIABLES_PER_CHUNK = {EngineName.BATCH: 50_000, EngineName.IPOPT: 2000}
_LEAST_BATCH = 32
_MOST_QUICK_BUSES = 50_000  # over all the outages
_ANY_TIME_MINUTES = 1e30


class Verdict(StrEnum):
    """The worst first."""

    UNSOLVABLE = "unsolvable"
    INSECURE = "insecure"
    FAILED = "failed"
    ISLANDING = "islanding"
    SECURE = "secure"


LEFT_OUT = (Verdict.UNSOLVABLE, Verdict.FAILED, Verdict.ISLANDING)
"""What a secure dispatch does not answer for."""


@dataclass(frozen=True)
class Finding:
    """What is known of an outage, whatever the window."""

    name: str
    kind: str
    minutes: float = np.nan
    """Infinite if a state exists only where a plant that cannot ramp, or the wind taken, has moved."""
    change_mw: Floats | None = None
    """By plant: moves that reach a state within the limits in those minutes."""
    breaches: tuple[Breach, ...] = ()
    cut_off: CutOff | None = None
    solver_message: str = ""
    verdict_if_wider: Verdict | None = None
    """Where assumed voltage limits decide it: the better verdict that wider ones give."""

    def verdict(self, window_minutes: float) -> Verdict:
        if self.cut_off:
            return Verdict.ISLANDING
        if self.breaches:
            return Verdict.UNSOLVABLE
        if np.isnan(self.minutes):
            return Verdict.FAILED
        return Verdict.SECURE if self.minutes <= window_minutes + TOLERANCE_MINUTES else Verdict.INSECURE

    @property
    def is_failure(self) -> bool:
        return self.verdict(0) is Verdict.FAILED

    def rank(self, window_minutes: float) -> tuple[int, float]:
        """The worst is the least."""
        return list(Verdict).index(self.verdict(window_minutes)), -round(_size(self), 2)

    @property
    def is_beyond_help(self) -> bool:
        """Whether its verdict is the same for every dispatch."""
        return bool(self.cut_off or self.breaches)


@dataclass(frozen=True)
class Screening:
    solution: Solution
    minutes: float
    """The window."""
    findings: tuple[Finding, ...]
    """In the order of `outages_of`."""

    def having(self, *verdicts: Verdict) -> list[Finding]:
        """The worst first."""
        found = [each for each in self.findings if each.verdict(self.minutes) in verdicts]
        return sorted(found, key=lambda each: each.rank(self.minutes))

    @property
    def counts(self) -> dict[Verdict, int]:
        verdicts = [each.verdict(self.minutes) for each in self.findings]
        return {verdict: verdicts.count(verdict) for verdict in Verdict}


def checked_window(minutes: float) -> float:
    if not 0 <= minutes <= MOST_MINUTES:
        raise InputError(f"The time to recover must be from 0 to {MOST_MINUTES:,} minutes, not {minutes:g}.")
    return float(minutes)


def is_quick(study: Study) -> bool:
    """Whether a screening takes seconds at most, so that it may start unasked."""
    network = study.grid.network
    count = len(study.security.outages or (*network.link_names, *study.plants))
    return count * len(network.buses.number) <= _MOST_QUICK_BUSES


def base_case(study: Study, case: Case, dispatch: Dispatch) -> Conditions:
    """The conditions that contingencies start from. No more load is shed after one than the dispatch sheds.

    The case's own window and a day's ramps limit the way to a dispatch, not the way on, so they are gone.
    """
    return without_window(study, case).unramped(study).shedding_as(dispatch.unserved_mw)


def screen(
    study: Study, case: Case, solution: Solution, minutes: float, progress: Progress = unwatched
) -> Screening:
    """Of a solution of this case. Raises NoDispatchError if it has no dispatch."""
    if (dispatch := solution.dispatch) is None:
        raise NoDispatchError(study, solution)
    conditions, minutes = base_case(study, case, dispatch), checked_window(minutes)
    findings = _assess_all(study, conditions, dispatch, case.engine, progress)
    findings = with_assumptions_tried(study, conditions, dispatch, findings, minutes, case.engine, progress)
    return Screening(solution, minutes, findings)


def with_assumptions_tried(
    study: Study,
    conditions: Conditions,
    dispatch: Dispatch,
    findings: tuple[Finding, ...],
    minutes: float,
    engine: EngineName,
    progress: Progress,
) -> tuple[Finding, ...]:
    """Mark the `unsolvable` and `insecure` outages that fare better within wider assumed voltage limits."""
    verdicts = {(each.kind, each.name): each.verdict(minutes) for each in findings}
    bad = tuple(key for key, verdict in verdicts.items() if verdict in (Verdict.UNSOLVABLE, Verdict.INSECURE))
    if not (bad and study.is_vm_limit_assumed.any()):
        return findings
    better = {}
    for again in _assess_some(with_wider_assumed_limits(study), conditions, dispatch, bad, engine, progress):
        key, verdict = (again.kind, again.name), again.verdict(minutes)
        if verdict in (Verdict.INSECURE, Verdict.SECURE) and verdict is not verdicts[key]:
            better[key] = verdict
    return tuple(replace(each, verdict_if_wider=better.get((each.kind, each.name))) for each in findings)


@remembered
def _assess_some(
    study: Study,
    conditions: Conditions,
    dispatch: Dispatch,
    kinds_and_names: tuple[tuple[str, str], ...],
    engine: EngineName,
    progress: Progress,
) -> tuple[Finding, ...]:
    wanted = set(kinds_and_names)
    outages = [each for each in outages_of(study, conditions) if (each.kind, each.name) in wanted]
    return assess(study, conditions, dispatch, outages, engine, progress)


@remembered
def _assess_all(
    study: Study, conditions: Conditions, dispatch: Dispatch, engine: EngineName, progress: Progress
) -> tuple[Finding, ...]:
    return assess(study, conditions, dispatch, outages_of(study, conditions), engine, progress)


@doing("Screening every outage")
def assess(
    study: Study,
    conditions: Conditions,
    dispatch: Dispatch,
    outages: Sequence[Outage],
    engine: EngineName = EngineName.AUTO,
    progress: Progress = unwatched,
) -> tuple[Finding, ...]:
    p_mw, wind_mw = dispatch.state.generator_p_mw, dispatch.state.wind_mw
    found = [Finding(each.name, each.kind, cut_off=cut_off(study, each, p_mw, wind_mw)) for each in outages]
    open_rows = [row for row, each in enumerate(found) if not each.cut_off]
    solver = recovery_solver_for(study, engine, len(outages))
    size = _VARIABLES_PER_CHUNK[EngineName(solver.name)] // len(solver.model.problem.start)
    size = max(size, _LEAST_BATCH if solver.name == EngineName.BATCH else 1)
    for begin in range(0, len(open_rows), size):
        progress(begin, len(open_rows))
        rows = open_rows[begin : begin + size]
        chunk = _findings(study, solver, conditions, dispatch, [outages[row] for row in rows])
        for k, (row, finding) in enumerate(zip(rows, chunk, strict=True)):
            found[row] = finding
            if finding.verdict(0) is Verdict.FAILED and solver.name != EngineName.IPOPT:
                progress(begin + k, len(open_rows))
                ipopt = recovery_solver_for(study, EngineName.IPOPT, 1)
                (found[row],) = _findings(study, ipopt, conditions, dispatch, [outages[row]], True)
    progress(len(open_rows), len(open_rows))
    return tuple(found)


def _findings(
    study: Study,
    solver: RecoverySolver,
    conditions: Conditions,
    dispatch: Dispatch,
    outages: list[Outage],
    are_doubtful: bool = False,
) -> list[Finding]:
    after = Conditions.stacked([each.after for each in outages])
    p_mw, held = dispatch.state.generator_p_mw, _held(study, after, conditions, dispatch)
    quickest = solver.quickest(held, p_mw, are_doubtful)
    outcomes, minutes = quickest.outcomes, quickest.minutes
    if held.digest != after.digest and len(rows := outcomes.rows_with(Status.INFEASIBLE)):
        # `unsolvable` speaks of every dispatch, so what this one cannot move is set free.
        outcomes.put(rows, solver.quickest(after.take(rows), p_mw).outcomes)
        minutes[rows[outcomes.has_dispatch[rows]]] = np.inf
    change_mw = (quickest.p_mw - p_mw)[:, study.generators]
    return [
        Finding(
            outage.name,
            outage.kind,
            float(minutes[row]),
            change_mw[row] if np.isfinite(minutes[row]) else None,
            outcomes.breaches[row],
            solver_message=outcomes.attempts.message[row] if outcomes.status[row] is Status.FAILED else "",
        )
        for row, outage in enumerate(outages)
    ]


def _held(study: Study, lanes: Conditions, conditions: Conditions, dispatch: Dispatch) -> Conditions:
    """With the wind as it is taken, and each plant whose ramp rate is zero where it is."""
    if conditions.may_curtail:
        available_mw = conditions.available_mw
        share = np.clip(dispatch.curtailed_mw / np.where(available_mw > 0, available_mw, 1), 0, 1)
        lanes = replace(lanes, least_curtailed=share, most_curtailed=share)
    return within_reach(study, lanes, dispatch.p_mw, _ANY_TIME_MINUTES)


def _size(finding: Finding) -> float:
    if finding.cut_off:
        return abs(finding.cut_off.demand_mw) + abs(finding.cut_off.generation_mw)
    if finding.breaches:
        return sum(abs(each.amount) for each in finding.breaches)
    return 0 if np.isnan(finding.minutes) else finding.minutes
