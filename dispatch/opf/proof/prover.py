"""From solved lanes to their proofs: first by the engine's own multipliers, then, if asked, by relaxing."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.grid.network import Network
from dispatch.limits import MAX_RELAXED_BUSES
from dispatch.opf.engines import EngineName
from dispatch.opf.formulation import Formulation
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.outcomes import Outcomes, total_rate
from dispatch.opf.problem import Attempts
from dispatch.opf.proof import bound
from dispatch.opf.proof.chordal import Extension
from dispatch.opf.proof.lifted import lifting_of
from dispatch.opf.solution import PROVED_GAP, Goal, Obstacle, Proof, Status
from dispatch.opf.solver import Solver
from dispatch.opf.statuses import SUSPECT_DUAL
from dispatch.study.conditions import Conditions
from dispatch.waiting import doing

# The share of its value that an optimum gives up to make H definite, since its least eigenvalue is zero.
_SHIFT = 1e-7
_LANES_AT_ONCE = 2048
# Of the cones' dense blocks in Clarabel's matrix, which grow as the fourth power of a clique's size.
_MOST_CONE_ENTRIES = 4_000_000


def may_relax(network: Network) -> bool:
    """Whether the grid is small and sparse enough."""
    count, branches = len(network.buses.number), network.branches
    if count > MAX_RELAXED_BUSES:
        return False
    sizes = map(len, Extension(count, branches.from_bus, branches.to_bus).cliques)
    return sum((size * (2 * size + 1)) ** 2 for size in sizes) <= _MOST_CONE_ENTRIES


@dataclass(frozen=True)
class Proofs:
    """By lane, in the minimised quantity's unit. NaN where nothing is claimed."""

    lower_bounds: Floats
    gaps: Floats
    obstacles: np.ndarray
    """None in a lane that is proved, or that is not `optimal`."""
    savings: Floats
    """NaN unless the lane was relaxed."""
    is_open: Flags
    """Where the relaxation could say more."""

    @classmethod
    def blank(cls, count: int) -> Self:
        bounds, gaps, savings = np.full((3, count), np.nan)
        return cls(bounds, gaps, np.full(count, None), savings, np.zeros(count, bool))

    def of(self, lane: int) -> Proof:
        figures = (each[lane] for each in (self.lower_bounds, self.gaps, self.savings))
        return Proof(self.obstacles[lane], *(float(each) if np.isfinite(each) else None for each in figures))


class Prover:
    """For lanes that differ only in their wind and their cap."""

    def __init__(self, solver: Solver, goal: Goal, lanes: Conditions, caps: Floats) -> None:
        self.solver, self.model, self.goal, self.lanes, self.caps = solver, solver.model, goal, lanes, caps
        self.scale = self.model.scales[goal.minimised]
        self.lifted = None if self.model.study.free_taps else lifting_of(self.model).under(lanes.take(0))

    def by_multipliers(self, attempts: Attempts, values: Floats) -> Proofs:
        """`values` are the lanes' optima, and NaN where there is none. Short of a proof, no bound is kept."""
        proofs, is_solved = Proofs.blank(len(values)), np.isfinite(values)
        if self.lifted is None:
            proofs.obstacles[is_solved] = Obstacle.FREE_TAPS if self.model.study.free_taps else Obstacle.RULE
            return proofs
        solved = np.flatnonzero(is_solved)
        for first in range(0, len(solved), _LANES_AT_ONCE):
            rows = solved[first : first + _LANES_AT_ONCE]
            question = self._question(rows)
            with np.errstate(all="ignore"):  # the lanes of an attempt that failed hold anything
                multipliers = bound.of_engine(question, attempts, rows)
                shifts = _SHIFT * self._sizes(values[rows]) / self.scale / self.lifted.most_square.sum()
                bounds = self.scale * bound.lower_bounds(question, multipliers, shifts)
            self._record(proofs, rows, bounds, values[rows], PROVED_GAP)
        proofs.is_open[:] = is_solved & np.isnan(proofs.gaps)
        proofs.obstacles[proofs.is_open] = Obstacle.GRID if self.lifted.is_convex else Obstacle.CURVES
        proofs.obstacles[proofs.is_open & self.goal.exact & (attempts.cap_dual < 0)] = Obstacle.EXACT_CAP
        return proofs

    @doing("Solving the relaxation, to bound the optimum")
    def by_relaxation(
        self, proofs: Proofs, attempts: Attempts, values: Floats, progress: Callable[[int, int], None]
    ) -> dict[int, Outcomes]:
        """Fills in the proofs that are open. Returns the better optima that it came upon, by lane."""
        from dispatch.opf.proof import relaxation  # so that only this loads Clarabel

        lanes, better, done = np.flatnonzero(proofs.is_open).tolist(), {}, 0

        def each_iteration(count: int) -> None:
            progress(done * relaxation.MOST_ITERATIONS + count, len(lanes) * relaxation.MOST_ITERATIONS)

        for lane in lanes:
            rows = np.array([lane])
            question, value = self._question(rows), values[rows]
            relaxed = relaxation.relax(
                question, attempts.x[lane, question.lifted.lifting.in_x], each_iteration
            )
            least = self.scale * np.array([bound.best_lower_bound(question, relaxed)])
            worthwhile = value - PROVED_GAP * self._sizes(value)
            if least < worthwhile:
                found = self._solved_from(relaxation.suggested_start(question.lifted, relaxed), rows)
                reached = total_rate(self.model, found.attempts.x, self.lanes.take(rows), self.goal.minimised)
                if found.status[0] is Status.OPTIMAL and reached < worthwhile:
                    own = bound.of_engine(question, found.attempts, np.zeros(1, np.int64))
                    least = np.maximum(least, self.scale * bound.best_lower_bound(question, own))
                    better[lane], value = found, reached
            self._record(proofs, rows, least, value, np.inf)
            proofs.savings[lane], proofs.is_open[lane] = values[lane] - value[0], False
            if proofs.gaps[lane] <= PROVED_GAP:
                proofs.obstacles[lane] = None
            done += 1
        return better

    def _question(self, rows: Ints) -> bound.Question:
        lifted, model, goal = self.lifted, self.model, self.goal
        assert lifted
        first_total = lifted.lifting.balance_count + lifted.lifting.limit_count
        minimised, capped = (first_total + model.position(each) for each in (goal.minimised, goal.capped))
        caps = self.caps[rows] / model.scales[goal.capped]
        return bound.Question(
            lifted, lifted.winds(self.lanes.take(rows)), minimised, capped, caps, goal.exact
        )

    def _record(self, proofs: Proofs, rows: Ints, bounds: Floats, values: Floats, widest: float) -> None:
        """Keeps the bounds whose gaps are no wider than this.

        An optimum holds its constraints only to a tolerance, so it may lie a hair below a true bound.
        """
        gaps = (values - bounds) / self._sizes(values)
        is_kept = np.isfinite(gaps) & (gaps >= -PROVED_GAP) & (gaps <= widest)
        proofs.lower_bounds[rows[is_kept]] = np.minimum(bounds, values)[is_kept]
        proofs.gaps[rows[is_kept]] = np.maximum(gaps[is_kept], 0)

    def _sizes(self, values: Floats) -> Floats:
        """What gaps are shares of. For a value near zero, that of one MW."""
        return np.maximum(np.abs(values), self.scale / self.model.snapshot.base_mva)

    def _solved_from(self, start: Floats, rows: Ints) -> Outcomes:
        lanes = self.lanes.take(rows)
        held = self.solver.with_supply_held(lanes) if self.goal.exact else lanes
        found = _near_solver(self.model).attempt_from(start, self.goal, held, self.caps[rows])
        # At the very end of the range, the cap's own tolerance would pass for a saving.
        found.status[np.abs(found.attempts.cap_dual) > SUSPECT_DUAL] = Status.FAILED
        return found


@functools.lru_cache(maxsize=1)
def _near_solver(model: Formulation) -> Solver:
    """IPOPT's usual first barrier would push it far from the point that the relaxation suggests."""
    build = functools.partial(Ipopt, mu_init=1e-3, bound_push=1e-4, bound_frac=1e-4)
    return Solver(model, EngineName.IPOPT, build)
