"""N-1 for a day: every step of a plan screened, and the cheapest plan for which no outage is `insecure`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from dispatch.analysis.day.audit import audited
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.security.cover import CoverRows
from dispatch.analysis.security.outages import outages_of
from dispatch.analysis.security.quick import assess_quickly
from dispatch.analysis.security.screening import (
    LEFT_OUT,
    BaseCase,
    Finding,
    Screening,
    Verdict,
    checked_window,
    screen_all,
)
from dispatch.analysis.security.search import Candidate, Findings, Key, Search
from dispatch.arrays import Flags
from dispatch.cache import cached_once, remembered
from dispatch.opf import diagnosis
from dispatch.opf.commitment.minimum_times import Allowed
from dispatch.opf.day.plan import Plan
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.engines import EngineName
from dispatch.opf.formulation import Horizons
from dispatch.opf.readiness import Readiness, store_ranges_mw
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.waiting import doing

if TYPE_CHECKING:
    from dispatch.analysis.day.plans import Planner


@dataclass(frozen=True)
class Effort:
    most_searches: int
    near_enough: float
    """The searches end once a secure plan costs no more than this share above what the last one expects."""


THOROUGH, QUICK = Effort(12, 1e-5), Effort(6, 2e-2)
"""For few choices of on and off, and for many."""


@dataclass(frozen=True)
class SecurePlan(Plan):
    """A plan that was asked to be secure. Its breaches of the time to recover name their outages."""

    minutes: float = 0.0
    findings: tuple[tuple[Finding, ...] | None, ...] = ()
    """By step, of its schedule. None for one that ran as another plan, which was not screened, had it."""
    set_by: tuple[tuple[int, str], ...] = ()
    """The steps, and the outages in them, that hold it back."""
    nearest: "SecurePlan | None" = None
    """Where no plan is secure: one that is late by as little as can be."""

    def after(self, past: Plan, first: int, conditions: DayConditions) -> Plan:
        findings, set_by = (past.findings, past.set_by) if isinstance(past, SecurePlan) else ((), ())
        return replace(
            super().after(past, first, conditions),
            findings=(*(findings[:first] or [None] * first), *self.findings),
            set_by=(*(each for each in set_by if each[0] < first), *((k + first, n) for k, n in self.set_by)),
        )  # type: ignore[call-arg]


@dataclass(frozen=True)
class DayScreening:
    minutes: float
    steps: tuple[Screening, ...]

    def having(self, *verdicts: Verdict) -> list[tuple[int, Finding]]:
        """Each with its step, the worst first."""
        found = [(k, each) for k, step in enumerate(self.steps) for each in step.having(*verdicts)]
        return sorted(found, key=lambda pair: pair[1].rank(self.minutes))

    @property
    def counts(self) -> dict[Verdict, int]:
        by_step = [step.counts for step in self.steps]
        return {verdict: sum(counts[verdict] for counts in by_step) for verdict in Verdict}


def screen_day(
    planner: "Planner", plan: Plan, minutes: float, progress: Progress = unwatched, is_exact: bool = False
) -> DayScreening | None:
    """Of a plan of the planner's whole day. None without a schedule.

    One that `is_exact` takes nothing from the search for a secure plan, and gives the least minutes.
    """
    if plan.schedule is None:
        return None
    minutes, bases = checked_window(minutes), bases_of(planner, plan)
    is_known = isinstance(plan, SecurePlan) and plan.minutes == minutes and not is_exact
    known = cast(SecurePlan, plan).findings if is_known else [None] * len(bases)
    others = [base for base, findings in zip(bases, known, strict=True) if findings is None]
    screened = screen_all if is_exact else _verdicts
    anew = iter(screened(planner.study, others, minutes, planner.method.engine, progress) if others else ())
    findings = [next(anew) if each is None else each for each in known]
    steps = zip(plan.schedule.steps, findings, strict=True)
    return DayScreening(minutes, tuple(Screening(step, minutes, own) for step, own in steps))


@remembered
def _verdicts(
    study: Study,
    bases: Sequence[BaseCase],
    minutes: float,
    engine: EngineName,
    progress: Progress,
    known: Mapping[Key, Finding] = {},
) -> Findings:
    outages = [outages_of(study, base.conditions) for base in bases]
    unknown = [[each for each in own if (k, each.key) not in known] for k, own in enumerate(outages)]
    found = map(iter, assess_quickly(study, bases, unknown, minutes, engine, progress))
    return [
        tuple(known.get((k, each.key)) or next(others) for each in own)
        for k, (own, others) in enumerate(zip(outages, found, strict=True))
    ]


def secure_plan(planner: "Planner", plain: Plan, minutes: float | None) -> Plan:
    """The cheapest under the same budget as one of the planner's plans. Without minutes, that plan itself."""
    if minutes is None or plain.schedule is None:
        return plain

    def search(still_at_it: Callable[[], None]) -> Plan:
        def progress(done: int, total: int) -> None:
            still_at_it()
            planner.progress(done, total)

        watched = replace(planner, progress=progress, tell_better=None)
        return (_committed if planner.method.commit else _all_on)(watched, plain, minutes)

    with doing("Making the plan secure"):
        return cached_once(("secure", planner, plain, minutes), search, lambda _: planner.progress(0, 1))


def nearest_plan(planner: "Planner", plan: Plan) -> Plan | None:
    """As `Planner.nearest`, for a plan that may have been asked to be secure."""
    return plan.nearest if isinstance(plan, SecurePlan) else planner.nearest(plan)


def left_out(plan: Plan) -> set[Key]:
    """The steps and outages that a secure plan does not answer for. Any other plan has none."""
    if not isinstance(plan, SecurePlan):
        return set()
    by_step = enumerate(plan.findings)
    return {
        (k, each.key) for k, own in by_step for each in own or () if each.verdict(plan.minutes) in LEFT_OUT
    }


def secure_sweep(planner: "Planner", minutes: float, points: int) -> Iterator[Plan]:
    """The cheapest secure plan, the cleanest, and those under the budgets between them, the tightest first.

    It ends early at an end that has no schedule.
    """
    ends = planner.ends()
    yield (cheapest := secure_plan(planner, ends.cheapest, minutes))
    if cheapest.schedule is None or ends.co2_t is None:
        return
    # No plan holds this budget, so the answer is the cleanest one.
    too_tight = replace(ends.cleanest, status=Status.CAP_UNREACHABLE, budget_t=0.99 * ends.co2_t[0] - 1)
    yield (cleanest := secure_plan(planner, too_tight, minutes))
    if cleanest.schedule is None or cleanest.schedule.co2_t >= cheapest.schedule.co2_t * (1 - 1e-6):
        return
    assert isinstance(cheapest, SecurePlan)
    pattern = None if planner.method.commit else _Pattern(planner, cheapest, minutes)
    for budget_t in np.linspace(cleanest.schedule.co2_t, cheapest.schedule.co2_t, points)[1:-1].tolist():
        if pattern:
            yield pattern.secured(budget_t)
        else:
            yield secure_plan(planner, planner.under(budget_t, [cleanest, cheapest]), minutes)


def _all_on(planner: "Planner", plain: Plan, minutes: float) -> Plan:
    pattern = _Pattern(planner, plain, minutes)
    if not _insecure(pattern.findings, minutes):
        return _as_secure(plain, minutes, pattern.findings)
    return pattern.secured(plain.limit_t, may_lengthen=True)


def _committed(planner: "Planner", plain: Plan, minutes: float) -> Plan:
    """Searches hold linear rows in place of the outages. Each pattern that they find is made secure in AC.

    What a search's plan does not survive then adds to those rows, so the next search expects more.
    """
    pattern = _Pattern(planner, plain, minutes)
    if not _insecure(pattern.findings, minutes):
        return _as_secure(plain, minutes, pattern.findings)
    assert plain.schedule
    effort = THOROUGH if Allowed.of(planner.study, planner.day).is_small else QUICK
    served = replace(planner, day=planner.day.shedding_at_most(plain.schedule.unserved_mw))
    rows, tried = CoverRows(planner.study, minutes, planner.day.step_count), list[SecurePlan]()
    rank = partial(_rank, co2_price_eur_per_t=planner.method.co2_price_eur_per_t)
    suspects: dict[Key, Finding] = {}
    # These take half of a screening, and no pattern survives them. A secure plan meets them anew.
    unsolvable = {
        (k, each.key): each for k, own in enumerate(pattern.findings) for each in own if each.breaches
    }
    for _ in range(effort.most_searches):
        if not rows.learn(pattern.bases, pattern.findings, pattern.plan, planner.method.engine):
            break
        proposed = rows.planner(served).under(
            plain.limit_t, list(map(_as_seed, (plain, pattern.plan, *tried)))
        )
        is_covered = proposed.schedule is not None
        if not is_covered:  # its commitment breaks the rows least
            proposed = planner.with_pattern_of(proposed, plain.limit_t)
        if proposed.schedule is None:
            break
        if effort is QUICK:  # each round of states takes seconds, so it pays to guess them
            suspects |= {(step, each.key): each for step, each in _insecure(pattern.findings, minutes)}
        pattern = _Pattern(planner, proposed, minutes, suspects, unsolvable if effort is QUICK else {})
        is_new = not any(np.array_equal(each.conditions.is_running, pattern.day.is_running) for each in tried)
        if is_new and not any(each.needs_commitment for own in pattern.findings for each in own):
            tried.append(
                pattern.secured(
                    plain.limit_t, needs_evidence=effort is THOROUGH or np.isfinite(plain.limit_t)
                )
            )
        (kind, least), (expected_kind, expected) = min(map(rank, tried), default=(2, 0.0)), rank(proposed)
        if not is_covered or (kind, least) <= (expected_kind, expected + effort.near_enough * abs(expected)):
            break
    best = min(tried, key=rank, default=None)
    if not (best and best.schedule):
        best = pattern.secured(plain.limit_t, may_lengthen=True)
    if not (best.searched and plain.searched):
        return best
    # The rows are no true relaxation, so the only true bound is the one without them.
    was_cut_short = any(each.searched.was_cut_short for each in (best, *tried) if each.searched)
    searched = replace(
        best.searched, lower_bound_eur=plain.searched.lower_bound_eur, was_cut_short=was_cut_short
    )
    return replace(best, searched=searched)


class _Pattern:
    """The search for a secure plan with another plan's commitment. No load is shed for security's sake."""

    def __init__(
        self,
        planner: "Planner",
        plan: Plan,
        minutes: float,
        suspects: Mapping[Key, Finding] = {},
        known: Mapping[Key, Finding] = {},
    ) -> None:
        """`suspects` were late in other plans of the day. What is `known` is not screened at first."""
        assert plan.schedule
        self.planner, self.plan, self.minutes, self.bases = planner, plan, minutes, bases_of(planner, plan)
        self.day = replace(plan.conditions, cover=planner.day.cover).shedding_as(plan.schedule.unserved_mw)
        ranges_mw = store_ranges_mw(planner.study, plan)
        self.search = Search(
            planner.study,
            planner.solver,
            minutes,
            planner.method.engine,
            planner.progress,
            ranges_mw,
            is_exact=False,
        )
        self.findings = _verdicts(
            planner.study, self.bases, minutes, planner.method.engine, planner.progress, known
        )
        self.search.learn([(self.bases, self.findings)], suspects)

    def secured(self, budget_t: float, may_lengthen: bool = False, needs_evidence: bool = True) -> SecurePlan:
        """Without evidence, a pattern that has no secure plan is `failed`, and in far less time."""
        planner, days = self.planner, Horizons((self.day,))

        def solve(solver: DaySolver, _: list[int]) -> list[Candidate[Plan]]:
            price = planner.method.co2_price_eur_per_t
            if not needs_evidence:
                weights = {Quantity.COST: 1.0, Quantity.CO2: solver.model.weight_at(price)}
                outcomes = solver.tries(days, weights, budget_t)
            elif np.isfinite(budget_t) or planner.method.commit or price:
                outcomes = solver.plans(days, np.array([budget_t]), price)
            else:
                outcomes = solver.cheapest(days)
            # Reading breaks ties by another solve, which must hold the outages' states too.
            plan = replace(solver.read(outcomes, self.day, budget_t), searched=self.plan.searched)
            bases = bases_of(planner, plan) if plan.schedule else []
            return [Candidate(plan, outcomes.attempts.x[0], bases, plan.breaches)]

        (settled,) = self.search.settle(solve, [self.findings], may_lengthen)
        plan = audited(planner.study, planner.day, settled.answer)
        set_by = [(k, name) for k, (_, name) in settled.set_by]
        if settled.findings is None or plan.schedule is None:
            steps = {each.snapshot for each in plan.breaches}
            return _as_secure(plan, self.minutes, [], [each for each in set_by if each[0] in steps])
        findings = settled.findings
        if (self.search.needed > self.minutes).any():  # that screening allowed longer
            bases = bases_of(planner, plan)
            findings = _verdicts(planner.study, bases, self.minutes, planner.method.engine, planner.progress)
        plan = _as_secure(plan, self.minutes, findings, set_by)
        if not (late := _insecure(findings, self.minutes)):
            return plan
        late.sort(key=lambda pair: (pair[0], -pair[1].minutes))
        breaches = tuple(each.lateness(self.minutes, step) for step, each in late)
        assert plan.schedule
        over = diagnosis.above_cap(plan.schedule.co2_t, plan.budget_t, "t")
        nearest = replace(
            plan, status=Status.INFEASIBLE, breaches=(*breaches, *over), limits=(), co2_price_eur_per_t=None
        )
        return replace(nearest, schedule=None, breaches=breaches, audited_cost_eur=None, nearest=nearest)


def bases_of(planner: "Planner", plan: Plan) -> list[BaseCase]:
    """By step."""
    assert plan.schedule
    study = planner.study
    may_stop: Flags = Allowed.of(study, planner.day).is_free & planner.method.commit
    readiness = Readiness.of_steps(study, plan, may_stop)
    return [
        BaseCase.of(study, replace(step, conditions=replace(step.conditions, cover=planner.day.cover)), ready)
        for step, ready in zip(plan.schedule.steps, readiness, strict=True)
    ]


def _insecure(findings: Findings, minutes: float) -> list[tuple[int, Finding]]:
    return [
        (k, each)
        for k, own in enumerate(findings)
        for each in own
        if each.verdict(minutes) is Verdict.INSECURE
    ]


def _as_secure(
    plan: Plan, minutes: float, findings: Findings, set_by: Sequence[tuple[int, str]] = ()
) -> SecurePlan:
    own = {field.name: getattr(plan, field.name) for field in fields(Plan)}
    return SecurePlan(**own, minutes=minutes, findings=tuple(findings), set_by=tuple(set_by))


def _as_seed(plan: Plan) -> Plan:
    """What its search learned of the grid holds with other rows too, but its basis does not fit them."""
    return replace(plan, learned=replace(plan.learned, basis=None)) if plan.learned else plan


def _rank(plan: Plan, co2_price_eur_per_t: float) -> tuple[int, float]:
    """The best is the least: by cost, with that of the hours ahead, or beyond the budget by CO2."""
    if (schedule := plan.schedule) is None:
        return 2, 0.0
    if plan.status is not Status.OPTIMAL:
        return 1, schedule.co2_t
    return 0, plan.compared_cost_eur + co2_price_eur_per_t * schedule.co2_t
