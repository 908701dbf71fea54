"""Many winds under one cap, solved in chunks so that memory stays flat and progress shows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import Any, Protocol, Self

import numpy as np

from dispatch.analysis.case import readiness_of
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.security.winds import make_secure
from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf import outcomes as reading
from dispatch.opf.batch.overlap import overlapped
from dispatch.opf.engines import EngineName, solver_for
from dispatch.opf.fast_starts import StartWindow, may_start
from dispatch.opf.proof.prover import Proofs, Prover
from dispatch.opf.solution import SOLVED_STATUSES, Goal, Obstacle, Status
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.waiting import doing

_LARGEST_CHUNK, _SECURE_CHUNK = 2000, 32
_VARIABLES_PER_CHUNK = 800_000
_RELAXATIONS_PER_CHUNK = 4


class Proving(Enum):
    """How far to go to show that each optimum is global."""

    NONE = auto()
    MULTIPLIERS = auto()
    RELAXATION = auto()


@dataclass(frozen=True)
class Scenarios:
    """One row a wind, none dropped. Figures are NaN where there is no dispatch."""

    status: np.ndarray
    breaches: np.ndarray
    """Of an `infeasible` one, what is short."""
    solver_message: np.ndarray
    engine: np.ndarray
    """The one whose answer was kept."""
    cost_eur_per_h: Floats
    co2_t_per_h: Floats
    co2_price_eur_per_t: Floats
    p_mw: Floats
    """Scenarios by plants, as is `starts`."""
    starts: Flags
    lower_bound_eur_per_h: Floats
    """NaN, as is `optimality_gap`, where no proof was sought or none was found."""
    optimality_gap: Floats
    obstacle: np.ndarray
    """To a proof, where one was sought in vain."""
    is_open: Flags
    """Where the relaxation could say more."""
    left_out: np.ndarray
    """Of a secure dispatch, the names of the outages that it does not answer for. Otherwise None."""

    @classmethod
    def joined(cls, parts: Sequence["Scenarios"]) -> Self:
        return cls(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
        )

    def put(self, rows: Ints, others: "Scenarios") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(others, name)

    @property
    def has_dispatch(self) -> Flags:
        return np.isfinite(self.cost_eur_per_h)

    @property
    def counts(self) -> dict[Status, int]:
        return {status: int((self.status == status).sum()) for status in SOLVED_STATUSES}


@dataclass(frozen=True)
class Chunk:
    goal: Goal
    cap_t_per_h: float
    lanes: Conditions
    engine: EngineName
    window: StartWindow | None = None
    proving: Proving = Proving.NONE
    secure_minutes: float | None = None

    @property
    def is_one_kernel(self) -> bool:
        """Whether most of its time is one run of the batch engine, and so is short."""
        is_plain = self.secure_minutes is None and self.proving is not Proving.RELAXATION
        return self.engine is EngineName.BATCH and is_plain

    def solve(self, study: Study) -> Scenarios:
        solver, goal = solver_for(study, self.engine), self.goal
        caps = np.full(self.lanes.lane_count, self.cap_t_per_h)
        lanes = self.window.cheapest(solver, goal, self.lanes, caps) if self.window else self.lanes
        found = solver.under_cap(goal, lanes, caps)
        left_out = np.empty(len(caps), object)
        if self.secure_minutes is not None:
            left_out = make_secure(solver, goal, lanes, caps, found, self.secure_minutes, readiness_of(study))
        totals = reading.fleet_totals(solver.model, found, lanes, (goal.minimised, goal.capped))
        proofs = self._proofs(solver, found, totals[goal.minimised])
        if (proofs.savings > 0).any():
            totals = reading.fleet_totals(solver.model, found, lanes, (goal.minimised, goal.capped))
        starts = (lanes.is_running & ~self.lanes.is_running)[..., study.generators]
        return Scenarios(
            status=found.status,
            breaches=found.breaches,
            solver_message=found.attempts.message,
            engine=found.engine,
            cost_eur_per_h=totals[goal.minimised],
            co2_t_per_h=totals[goal.capped],
            co2_price_eur_per_t=reading.cap_prices(solver.model, found, goal, caps),
            p_mw=reading.plant_outputs(solver.model, found, lanes),
            starts=starts & found.has_dispatch[:, None],
            lower_bound_eur_per_h=proofs.lower_bounds,
            optimality_gap=proofs.gaps,
            obstacle=proofs.obstacles,
            is_open=proofs.is_open,
            left_out=left_out,
        )

    def _proofs(self, solver: Solver, found: reading.Outcomes, costs: Floats) -> Proofs:
        """Any cheaper dispatch that the relaxation leads to is put into `found`."""
        proofs, is_optimal = Proofs.blank(len(costs)), found.status == Status.OPTIMAL
        if self.proving is Proving.NONE:
            return proofs
        if self.secure_minutes is not None:
            proofs.obstacles[is_optimal] = Obstacle.SECURE
            return proofs
        if self.window and may_start(solver.model.study, self.lanes, self.window.minutes).any():
            proofs.obstacles[is_optimal] = Obstacle.STARTS
            return proofs
        prover = Prover(solver, self.goal, self.lanes, np.full(len(costs), self.cap_t_per_h))
        proofs = prover.by_multipliers(found.attempts, np.where(is_optimal, costs, np.nan))
        if self.proving is Proving.RELAXATION:
            for row, better in prover.by_relaxation(proofs, found.attempts, costs, unwatched).items():
                found.put(np.array([row]), better)
        return proofs


class Work(Protocol):
    """A chunk of hours or of days. It must be picklable."""

    def solve(self, study: Study) -> Any: ...


Runner = Callable[[Study, Sequence[Work]], Iterable[Any]]
"""Solves chunks, and yields their results in order."""


def run_here(study: Study, chunks: Sequence[Work]) -> Iterator[Any]:
    calls = [partial(chunk.solve, study) for chunk in chunks]
    if len(chunks) > 1 and all(isinstance(chunk, Chunk) and chunk.is_one_kernel for chunk in chunks):
        return overlapped(calls)
    return (call() for call in calls)


@doing("Solving each likely wind")
def solve_scenarios(
    study: Study,
    goal: Goal,
    settings: Sequence[tuple[float, Conditions]],
    wind_mw: Floats,
    engine: EngineName,
    progress: Progress,
    run: Runner = run_here,
    window: StartWindow | None = None,
    proving: Proving = Proving.NONE,
    secure_minutes: float | None = None,
) -> list[Scenarios]:
    """Every wind under each pair of a cap and the other conditions.

    Chunks depend on the study alone, so any runner gives the same numbers.
    """
    total = len(wind_mw) * len(settings)
    solver = solver_for(study, engine, total)
    solver.check_serves(goal, total)
    winds = split(solver, wind_mw, None if secure_minutes is None else _SECURE_CHUNK)
    at_first = Proving.MULTIPLIERS if proving is Proving.RELAXATION else proving
    wholes = [
        Chunk(
            goal, cap, conditions.at_wind(wind_mw), EngineName(solver.name), window, at_first, secure_minutes
        )
        for cap, conditions in settings
    ]
    chunks = [replace(whole, lanes=whole.lanes.at_wind(part)) for whole in wholes for part in winds]
    parts = list(_watched(study, chunks, progress, run))
    solved = [
        Scenarios.joined(parts[first : first + len(winds)]) for first in range(0, len(parts), len(winds))
    ]
    if proving is Proving.RELAXATION:
        _relax(study, wholes, solved, progress, run)
    return solved


def _relax(
    study: Study, wholes: Sequence[Chunk], solved: Sequence[Scenarios], progress: Progress, run: Runner
) -> None:
    """A relaxation takes as long as thousands of solves, so the open scenarios go a few at a time."""
    chunks, places = [], []
    for whole, scenarios in zip(wholes, solved, strict=True):
        wanted = np.flatnonzero(scenarios.is_open)
        for first in range(0, len(wanted), _RELAXATIONS_PER_CHUNK):
            rows = wanted[first : first + _RELAXATIONS_PER_CHUNK]
            chunks.append(replace(whole, lanes=whole.lanes.take(rows), proving=Proving.RELAXATION))
            places.append((scenarios, rows))
    for part, (scenarios, rows) in zip(_watched(study, chunks, progress, run), places, strict=True):
        scenarios.put(rows, part)


def _watched(study: Study, chunks: Sequence[Chunk], progress: Progress, run: Runner) -> Iterator[Scenarios]:
    done, total = 0, sum(chunk.lanes.lane_count for chunk in chunks)
    for part in run(study, chunks) if chunks else ():
        done += len(part.status)
        progress(done, total)
        yield part


def split(solver: Solver, wind_mw: Floats, most: int | None = None) -> list[Floats]:
    size = min(chunk_size(solver), most or len(wind_mw))
    return [wind_mw[first : first + size] for first in range(0, len(wind_mw), size)]


def chunk_size(solver: Solver) -> int:
    """Enough tasks to fill the engine, and few enough to take a second or two."""
    fitting = min(_LARGEST_CHUNK, max(64, _VARIABLES_PER_CHUNK // len(solver.model.problem.start)))
    return {EngineName.BATCH: fitting, EngineName.IPOPT: max(1, fitting // 200)}.get(
        EngineName(solver.name), 1
    )
