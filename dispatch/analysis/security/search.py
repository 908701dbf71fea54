"""The search for a secure hour, day or set of winds: solve, screen, add the hardest states, and again."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from dispatch.analysis.progress import Progress
from dispatch.analysis.security.outages import Outage, outages_of
from dispatch.analysis.security.quick import assess_quickly
from dispatch.analysis.security.screening import NEAR, BaseCase, Finding, Verdict, assess
from dispatch.arrays import Floats
from dispatch.opf.components.contingency import Recoveries
from dispatch.opf.engines import EngineName
from dispatch.opf.fast_starts import may_start, origins_mw
from dispatch.opf.security.secured import TIME_TO_RECOVER, AnySolver, Contingencies, Secured, secured
from dispatch.opf.solution import Breach
from dispatch.study.model import Study

FIRST_OUTAGES, FIRST_OUTAGES_OF_A_STEP = 2, 4
MOST_REVISIONS = 3
"""Of the plants that start in one state."""
# The shortest windows leave no room at all, and a solver needs some.
_ROOM_SHARE, _ROOM_MINUTES = 1e-4, 1e-3

Answer = TypeVar("Answer")
Findings = list[tuple[Finding, ...]]
"""By snapshot."""
Key = tuple[int, tuple[str, str]]
"""A snapshot, and an outage's key."""


class Candidate(NamedTuple, Generic[Answer]):
    """What one solve gave."""

    answer: Answer
    x: Floats
    bases: Sequence[BaseCase]
    """By snapshot. Empty without a dispatch."""
    breaches: tuple[Breach, ...]


@dataclass(frozen=True)
class Settled(Generic[Answer]):
    answer: Answer
    findings: Findings | None
    """Of a screening of every outage. None without a dispatch."""
    set_by: tuple[Key, ...]
    """The outages that hold it back."""


@dataclass(frozen=True)
class _State:
    lane: Recoveries
    started: tuple[int, ...] | None = None
    """None until its outage has been late: any plant may then start, and give less than its minimum."""
    revisions: int = 0


class Search(Generic[AnySolver]):
    """It keeps the states that it has had to add, so that a next question starts with them."""

    def __init__(
        self,
        study: Study,
        solver: AnySolver,
        minutes: float,
        engine: EngineName,
        progress: Progress,
        store_ranges_mw: Floats | None = None,
        is_exact: bool = True,
    ) -> None:
        """`store_ranges_mw` are by snapshot, where the solver plans the stores.

        Unless it `is_exact`, its screenings give some outages a bound in place of their least minutes.
        """
        self.study, self.plain, self.minutes = study, solver, minutes
        self.engine, self.progress = engine, progress
        self.store_ranges_mw, self._assess = store_ranges_mw, assess if is_exact else assess_quickly
        self.states: dict[Key, _State] = {}
        self.moves_stores = store_ranges_mw is not None and bool(study.storage)
        self.survivable: set[Key] = set()
        """Where the stores are planned, what some plan of theirs has survived. It is never left out."""
        self.needed = np.full(len(solver.model.parents), minutes)
        """By snapshot: the minutes asked for or, if no answer meets them, the least that one does."""

    @property
    def windows(self) -> Floats:
        return np.where(
            self.needed > self.minutes, self.needed * (1 + _ROOM_SHARE) + _ROOM_MINUTES, self.needed
        )

    @property
    def solver(self) -> AnySolver:
        if not (keys := sorted(self.states)):
            return self.plain
        states = Recoveries.stacked([self._with_starts(self.states[key]) for key in keys])
        return secured(
            self.plain, Contingencies(tuple(k for k, _ in keys), states, self.minutes, self.windows)
        )

    def is_late(self, snapshot: int, finding: Finding) -> bool:
        """Whether an outage is insecure in a way that another dispatch could mend."""
        return finding.verdict(self.windows[snapshot]) is Verdict.INSECURE and not finding.needs_commitment

    def settle(
        self,
        solve: Callable[[AnySolver, list[int]], list[Candidate[Answer]]],
        known: Sequence[Findings],
        may_lengthen: bool = False,
    ) -> list[Settled[Answer]]:
        """One answer for each of `known`, which are the findings of any dispatch of its conditions.

        Each round adds a state or ends. With `may_lengthen`, windows that no answer meets get longer.
        """
        settled: dict[int, Settled[Answer]] = {}
        known = list(known)
        while rows := [row for row in range(len(known)) if row not in settled]:
            self.progress(len(settled), len(known))
            solver, keys = self.solver, sorted(self.states)
            candidates = dict(zip(rows, solve(solver, rows), strict=True))
            if may_lengthen and self._lengthen(
                [each for one in candidates.values() for each in one.breaches]
            ):
                continue
            for row in rows:
                if not candidates[row].bases:
                    settled[row] = Settled(candidates.pop(row).answer, None, tuple(keys))
            anew = self._screened(
                [each.bases for each in candidates.values()], [known[row] for row in candidates]
            )
            for row, findings in zip(candidates, anew, strict=True):
                known[row] = findings
            for row, candidate in candidates.items():
                if not self._has_late(known[row]):
                    binds = cast(Secured, solver).binds(candidate.x) if keys else ()
                    set_by = tuple(key for key, does in zip(keys, binds, strict=True) if does)
                    settled[row] = Settled(candidate.answer, known[row], set_by)
            self.learn([(each.bases, known[row]) for row, each in candidates.items() if row not in settled])
        return [settled[row] for row in range(len(known))]

    def learn(
        self, screened: Sequence[tuple[Sequence[BaseCase], Findings]], suspects: Mapping[Key, Finding] = {}
    ) -> None:
        """Adds the hardest outages of each snapshot that has a late one, and any that were late elsewhere.

        Their number doubles, which keeps the rounds few: each new shape of problem must be assembled.
        """
        hardest: dict[Key, tuple[BaseCase, Finding]] = {}
        for bases, findings in screened:
            for snapshot, (base, own) in enumerate(zip(bases, findings, strict=True)):
                for finding in own:
                    key = snapshot, finding.key
                    may_join = finding.minutes >= 0 and not finding.needs_commitment
                    if may_join and (key not in hardest or finding.minutes > hardest[key][1].minutes):
                        hardest[key] = base, finding
        if self.moves_stores:
            self.survivable |= {key for key, (_, each) in hardest.items() if np.isfinite(each.minutes)}
        late = {key: finding for key, (_, finding) in hardest.items() if self.is_late(key[0], finding)}
        for key in late.keys() & self.states.keys():
            state = self.states[key]
            self.states[key] = replace(state, started=late[key].helping, revisions=state.revisions + 1)

        joining = self._joining(late, suspects, hardest)
        met = {id(hardest[key][0]): (key[0], hardest[key][0]) for key in joining}
        for snapshot, base in met.values():
            self.add(snapshot, base, [key[1] for key in joining if hardest[key][0] is base])
        for key, started in joining.items():
            self.states[key] = replace(self.states[key], started=started)

    def _joining(
        self,
        late: Mapping[Key, Finding],
        suspects: Mapping[Key, Finding],
        hardest: Mapping[Key, tuple[BaseCase, Finding]],
    ) -> dict[Key, tuple[int, ...] | None]:
        """The new states, each with the plants that start in it, where those are known."""
        first = FIRST_OUTAGES if len(self.needed) == 1 else FIRST_OUTAGES_OF_A_STEP
        room = Counter({snapshot: first for snapshot, _ in late}) | Counter(k for k, _ in self.states)
        chosen = {}
        for key in sorted(late.keys() - self.states.keys(), key=lambda key: (-late[key].minutes, key)):
            room[key[0]] -= 1
            if room[key[0]] >= 0:
                chosen[key] = late[key]
        if not (chosen or suspects):
            return {}
        # An outage that is late in one step is likely to bind in another where it is near. One that needs
        # less wind, and not more time, gives no such warning, so it joins the steps beside it too.
        names = {name for _, name in (*chosen, *self.states)}
        near = [
            key
            for key, (_, finding) in hardest.items()
            if key[1] in names and NEAR * self.windows[key[0]] < finding.minutes and key not in late
        ]
        beside = {
            (snapshot + way, name): finding
            for (snapshot, name), finding in (*suspects.items(), *chosen.items())
            for way in (-1, 1)
            if np.isinf(finding.minutes)
        }
        likely = {
            key: None if each.kind == "plant" else each.helping
            for key, each in (beside | dict(suspects)).items()
        }
        joining = dict.fromkeys(near) | likely | {key: each.helping for key, each in chosen.items()}
        return {key: started for key, started in joining.items() if key in hardest and key not in self.states}

    def add(self, snapshot: int, base: BaseCase, keys: Sequence[tuple[str, str]]) -> None:
        """The states after these outages of a snapshot. Any dispatch of it will do for `base`."""
        for outage in outages_of(self.study, base.conditions):
            if outage.key in keys:
                self.states[snapshot, outage.key] = _State(self._lane(snapshot, base, outage))

    def _has_late(self, findings: Findings) -> bool:
        return any(self.is_late(snapshot, each) for snapshot, own in enumerate(findings) for each in own)

    def _lengthen(self, breaches: Sequence[Breach]) -> bool:
        before = self.needed.copy()
        for each in breaches:
            if (
                each.rule == TIME_TO_RECOVER
                and each.reached > self.windows[each.snapshot] + _ROOM_MINUTES / 20
            ):
                self.needed[each.snapshot] = each.reached
        return bool((self.needed > before).any())

    def _screened(self, bases: Sequence[Sequence[BaseCase]], known: list[Findings]) -> list[Findings]:
        """First the outages that were near. Only an answer that passes those meets the rest."""
        outages = [[outages_of(self.study, base.conditions) for base in own] for own in bases]
        findings = [[list(own) for own in each] for each in known]
        names = {name for _, name in self.states}

        def is_near(snapshot: int, finding: Finding) -> bool:
            return finding.key in names or finding.minutes > NEAR * self.windows[snapshot]

        def is_open(finding: Finding) -> bool:
            """What no dispatch survives stays so, unless the stores' plan changes."""
            return self.moves_stores or not finding.breaches

        def screen_anew(rows: list[int], near: bool) -> None:
            for window in np.unique(self.windows).tolist():
                places = [(row, k) for row in rows for k in np.flatnonzero(self.windows == window).tolist()]
                which = [
                    [n for n, each in enumerate(known[row][k]) if is_open(each) and is_near(k, each) == near]
                    for row, k in places
                ]
                some = [
                    [outages[row][k][n] for n in own] for (row, k), own in zip(places, which, strict=True)
                ]
                anew = self._assess(
                    self.study, [bases[row][k] for row, k in places], some, window, self.engine, self.progress
                )
                for (row, k), own, new in zip(places, which, anew, strict=True):
                    for n, finding in zip(own, new, strict=True):
                        findings[row][k][n] = self._as_shown(k, finding)

        def whole() -> list[Findings]:
            return [[tuple(own) for own in each] for each in findings]

        screen_anew(list(range(len(bases))), near=True)
        screen_anew([row for row, each in enumerate(whole()) if not self._has_late(each)], near=False)
        return whole()

    def _as_shown(self, snapshot: int, finding: Finding) -> Finding:
        """The problem has a true state in time. A screening that misses it has met a worse local optimum."""
        state, window = self.states.get((snapshot, finding.key)), float(self.windows[snapshot])
        if finding.breaches and (snapshot, finding.key) in self.survivable:
            finding = Finding(finding.name, finding.kind, np.inf)
        if state is None or finding.verdict(window) in (Verdict.SECURE, Verdict.ISLANDING):
            return finding
        is_relaxed = state.started is None and may_start(self.study, state.lane, self.minutes).any()
        has_better = state.started is not None and state.started != finding.helping
        if is_relaxed or (
            has_better and state.revisions < MOST_REVISIONS and self.is_late(snapshot, finding)
        ):
            return finding
        return Finding(finding.name, finding.kind, window, switched=state.started or ())

    def _lane(self, snapshot: int, base: BaseCase, outage: Outage) -> Recoveries:
        study, after = self.study, outage.after
        origin_mw = origins_mw(study, after, np.zeros(len(study.plants)))
        if self.store_ranges_mw is None:
            return Recoveries.like(after, origin_mw, base.readiness.response_mw)
        without_stores = replace(
            after, demand_mw=after.demand_mw - after.stored_mw, stored_mw=0 * after.stored_mw
        )
        return Recoveries.like(without_stores, origin_mw, self.store_ranges_mw[snapshot])

    def _with_starts(self, state: _State) -> Recoveries:
        lane, at = state.lane, self.study.generators
        is_running, p_min_mw = lane.is_running.copy(), lane.p_min_mw.copy()
        in_time = may_start(self.study, lane, self.minutes)
        if state.started is None:
            started = at[in_time]
            p_min_mw[started] = np.minimum(p_min_mw[started], 0)
        else:
            started = at[[k for k in state.started if in_time[k]]]
        is_running[started] = True
        return replace(lane, is_running=is_running, p_min_mw=p_min_mw)
