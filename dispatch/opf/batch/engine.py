"""The `batch` engine: tasks in, attempts out, on as many threads as the process may use."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.cache import cached
from dispatch.cores import usable_cores
from dispatch.opf.batch import monitor, queue
from dispatch.opf.batch.lanes import WIDTH, aligned_rows
from dispatch.opf.batch.monitor import Tolerances
from dispatch.opf.batch.overlap import letting_another_run
from dispatch.opf.batch.program import Program, data_blocks, derive
from dispatch.opf.batch.queue import Queue
from dispatch.opf.batch.step import Workspace
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, NO_ROOM, Attempts, Problem, Tasks, Typical

# Missing the cap costs this much. It only steers: the solver settles a missed cap by other evidence.
MISS_PRICE, MISS_PRICE_WHEN_FEASIBLE = 1e2, 1e6
STATIONARITY_TOLERANCE = 1e-6
# The product μ·z of an average inequality: at a cold start, at a warm start, and when accepted.
COLD_BARRIER, WARM_BARRIER, FINAL_BARRIER = 1e-1, 3e-4, 1e-9
# A start from another budget, or from a day of other winds, has further to go, and needs more room.
FAR_BARRIER = 1e-2
LEAST_COLD_SLACK = 0.1
MOST_PASSES, MOST_FRUITLESS_STEPS = 300, 10
# A pass over all lanes takes as long as six to ten over one. That repays a second kernel for a large
# problem with few tasks, and for any number of a huge one, whose lanes would crowd out the memory.
LARGE_PROBLEM, FEW_TASKS, HUGE_PROBLEM = 2500, 6, 15_000
# Tasks are solved without their branches' limits where their typical task stays this far within them all.
CLEARANCE = 0.1

Blocks = list[Floats]
"""Columns of a table, in groups. A group has a row for each task, or one for them all."""


class Batch:
    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        self.problem = problem
        self.threads = threads or usable_cores()
        _keep_freed_memory()
        self.program = self._derived(is_lazy=False)
        self.warm_start = functools.lru_cache(maxsize=32)(self._solve_halfway)

    @functools.cached_property
    def lazy_program(self) -> Program:
        """It only watches the branches' limits, which makes a pass a third shorter."""
        return self._derived(is_lazy=True)

    def attempt(self, tasks: Tasks) -> Attempts:
        """A minimum without some limits, which keeps them all the same, is a minimum with them."""
        is_lazy = self._seems_uncongested(tasks)
        if not is_lazy.any():
            return self._read(self.program, tasks, self._solve(self.program, tasks))
        rows = np.flatnonzero(is_lazy)
        some = tasks if is_lazy.all() else tasks.take(rows)
        done = self._solve(self.lazy_program, some)
        attempts = self._read(self.lazy_program, some, done)
        if not is_lazy.all():
            attempts, lazily = Attempts.blank(self.problem, len(tasks)), attempts
            attempts.put(rows, lazily)
        is_lazy[rows] = done.excesses <= 0
        if len(rows := np.flatnonzero(~is_lazy)):
            rest = tasks.take(rows)
            attempts.put(rows, self._read(self.program, rest, self._solve(self.program, rest)))
        return attempts

    def _derived(self, is_lazy: bool) -> Program:
        build = functools.partial(derive, self.problem, is_lazy)
        return cached(("batch", is_lazy, *self.problem.key), build) if self.problem.key else build()

    def _seems_uncongested(self, tasks: Tasks) -> Flags:
        """By task. A large grid is seldom so, and would wait long for a second program."""
        typical, terms = tasks.typical, [term for part in self.problem.parts for term in part.terms]
        is_worth_trying = len(self.problem.start) < LARGE_PROBLEM and any(term.limits.size for term in terms)
        if not (is_worth_trying and tasks.start is None and typical and typical.is_alike):
            return np.zeros(len(tasks), bool)
        return (self._halfway(self.lazy_program, tasks, typical).excesses < -CLEARANCE)[typical.nearest]

    def _solve(self, program: Program, tasks: Tasks) -> Queue:
        weight, parameters = _weight(tasks), self._parameters(tasks)
        if tasks.start is None and tasks.typical:
            starts, start_of = self._halfway(program, tasks, tasks.typical).states, tasks.typical.nearest
        else:
            x = self.problem.start if tasks.start is None else tasks.start
            starts = self._cold_starts(program, x, parameters, weight)
            start_of = np.arange(len(tasks)) % len(starts)
        tolerances = Tolerances(
            infeasibility=FEASIBILITY_TOLERANCE / 10,
            # A heavy weight breaks a tie, which needs precision; too small a gap spoils the pivots' signs.
            gradient=STATIONARITY_TOLERANCE * math.sqrt(weight),
            gap=FINAL_BARRIER * program.size("z") * math.sqrt(weight),
            passes=tasks.most_iterations or MOST_PASSES,
            fruitless_steps=MOST_PASSES if tasks.is_feasible else MOST_FRUITLESS_STEPS,
        )
        kept = program.size("y") + program.size("z")
        return self._run(program, starts, start_of, parameters, tolerances, kept, tasks.in_series)

    def _halfway(self, program: Program, tasks: Tasks, typical: Typical) -> Queue:
        usual = self._parameters(replace(tasks, data=typical.data, cap=np.array([typical.cap])))
        # The more typical tasks there are, the nearer each task's is, and the less room it needs.
        barrier = WARM_BARRIER / max(map(len, usual)) if typical.is_near else FAR_BARRIER
        question = tuple((len(block), block.astype(float).tobytes()) for block in usual)
        return self.warm_start(program, question, _weight(tasks), barrier)

    def _parameters(self, tasks: Tasks) -> Blocks:
        """In the order of `program`. Without a cap, its equation just holds the distance below it at one."""
        caps = tasks.cap[:1, None] if (tasks.cap == tasks.cap[0]).all() else tasks.cap[:, None]
        has_cap = np.isfinite(caps)
        selector = has_cap * (np.arange(self.problem.total_count) == tasks.capped)
        price = MISS_PRICE_WHEN_FEASIBLE if tasks.is_feasible else MISS_PRICE
        prices = np.where(has_cap, [price if tasks.exact else 0, price], [0, 1])
        question = [tasks.weights[None], selector, np.where(has_cap, caps, 1), prices]
        return [*data_blocks(self.problem, tasks.data), *question]

    def _cold_starts(self, program: Program, x: Floats, parameters: Blocks, weight: float) -> Floats:
        """Centred states: every inequality has the same μ·z, and each distance's dual matches its price."""
        problem, barrier, x = self.problem, COLD_BARRIER * weight, np.atleast_2d(x)
        distances = barrier / np.maximum(parameters[-1], barrier)
        limits = problem.equations(x.T, problem.usual.row(0)[0])[1].full().T  # near enough for a start
        lower, upper = parameters[len(problem.usual.parameters) :][:2]
        room = [
            -limits[:, program.held_limits],
            x[:, np.isfinite(problem.lower)] - lower,
            upper - x[:, np.isfinite(problem.upper)],
        ]
        x, z = _side_by_side([x, distances]), np.maximum(_side_by_side([*room, distances]), LEAST_COLD_SLACK)
        z[:, -2:] = distances
        y = np.zeros((len(z), program.size("y")))
        y[:, program.x_position] = x
        return np.ascontiguousarray(np.hstack([y, barrier / z, z]))

    def _solve_halfway(
        self, program: Program, typical: tuple[tuple[int, bytes], ...], weight: float, barrier: float
    ) -> Queue:
        """The typical tasks, stopped while there is still room to move off the limits.

        One that does not get there is left at its cold start.
        """
        parameters = [np.frombuffer(block).reshape(rows, len(block) // 8 // rows) for rows, block in typical]
        cold = self._cold_starts(program, self.problem.start, parameters, weight)
        start_of = np.arange(max(map(len, parameters))) % len(cold)
        gap = barrier * program.size("z") * weight
        loose = Tolerances(1e-2, 1e-1 * weight, gap, MOST_PASSES, MOST_FRUITLESS_STEPS)
        halfway = self._run(program, cold, start_of, parameters, loose, cold.shape[1])
        is_lost = halfway.verdicts != monitor.MINIMUM
        halfway.states[is_lost], halfway.excesses[is_lost] = cold[start_of[is_lost]], np.inf
        return halfway

    def _run(
        self,
        program: Program,
        starts: Floats,
        start_of: Ints,
        parameters: Blocks,
        tolerances: Tolerances,
        kept: int,
        in_series: int = 1,
    ) -> Queue:
        count, size = len(start_of), len(self.problem.start)
        is_alone = size * in_series >= LARGE_PROBLEM if count <= FEW_TASKS else size >= HUGE_PROBLEM
        width, run = (1, queue.run_in_one_lane) if is_alone else (WIDTH, queue.run)
        shared = np.hstack([block[0] for block in parameters])
        varied = np.flatnonzero(np.hstack([np.full(block.shape[1], len(block) > 1) for block in parameters]))
        whole = Queue(
            start_of,
            np.ascontiguousarray(np.hstack([np.empty((count, 0)), *(b for b in parameters if len(b) > 1)])),
            states=np.empty((count, kept)),
            totals=np.empty((count, self.problem.total_count)),
            verdicts=np.zeros(count, np.int64),
            iterations=np.zeros(count, np.int64),
            infeasibilities=np.empty(count),
            excesses=np.empty(count),
        )

        def run_part(part: slice) -> None:
            own = Queue._make(column[part] for column in whole)
            work = _workspace(program, width)
            work.parameters[:] = shared[:, None]
            run(program.system, work, own, starts, varied, tolerances)

        size = max(width, math.ceil(count / self.threads))
        first, *others = (slice(begin, begin + size) for begin in range(0, count, size))
        with letting_another_run(count), ThreadPoolExecutor(self.threads) as pool:
            running = pool.map(run_part, others)
            run_part(first)
            list(running)
        return whole

    def _read(self, program: Program, tasks: Tasks, done: Queue) -> Attempts:
        problem, data = self.problem, tasks.data
        first_mu = program.size("y")
        first_bound = first_mu + len(program.held_limits)

        def columns(positions: Ints) -> Floats:
            return done.states.take(positions, axis=1)  # several times as quick as indexing

        def of_bounds(first: int, has_bound: Flags) -> Floats:
            duals = columns(first + np.cumsum(has_bound) - 1)
            return np.multiply(duals, has_bound, out=duals)

        has_lower, has_upper = np.isfinite(problem.lower), np.isfinite(problem.upper)
        bound_duals = of_bounds(first_bound + has_lower.sum(), has_upper)
        bound_duals -= of_bounds(first_bound, has_lower)
        limit_duals = np.zeros((len(tasks), problem.limit_count))
        limit_duals[:, program.held_limits] = done.states[:, first_mu:first_bound]

        x = columns(program.x_position[:-2])
        np.copyto(x, data.lower, where=data.upper - data.lower <= NO_ROOM)

        residual = np.maximum(done.infeasibilities, tasks.cap_miss(done.totals))
        is_minimum = (done.verdicts == monitor.MINIMUM) | (
            tasks.takes_stationary & (done.verdicts == monitor.SADDLE)
        )
        misses_cap = is_minimum & (residual > FEASIBILITY_TOLERANCE)
        messages = np.array([f"batch: {words}" for words in (*monitor.VERDICTS, "missed the cap")], object)
        return Attempts(
            converged=is_minimum & ~misses_cap,
            message=messages[np.where(misses_cap, -1, done.verdicts)],
            iterations=done.iterations,
            residual=residual,
            x=x,
            totals=done.totals,
            balance_duals=columns(program.dual_position[:-1]),
            limit_duals=limit_duals,
            bound_duals=bound_duals,
            cap_dual=done.states[:, program.dual_position[-1]].copy(),
        )


def _keep_freed_memory() -> None:
    """glibc gives the system back any block larger than the largest that it has freed, up to 32 MiB.

    Each chunk of tasks would then fault all its pages in anew, which takes a fifth of its time.
    """
    np.empty(30 * 2**20, np.uint8)


def _workspace(program: Program, width: int) -> Workspace:
    memory = aligned_rows(program.system.tape.memory_rows, width)
    views = {name: memory[block] for name, block in program.blocks.items()}
    steps = {f"d{name}": aligned_rows(len(views[name]), width) for name in ("y", "mu", "z")}
    gauges = aligned_rows(monitor.GAUGE_COUNT, width)
    return Workspace(memory, **views, **steps, gauges=gauges, lanes=tuple(range(width)))


def _weight(tasks: Tasks) -> float:
    return float(np.abs(tasks.weights).max())


def _side_by_side(blocks: Blocks) -> Floats:
    rows = max(map(len, blocks))
    return np.hstack([np.broadcast_to(block, (rows, block.shape[1])) for block in blocks])
