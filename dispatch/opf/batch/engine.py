"""The `batch` engine: tasks in, attempts out, on as many threads as the process may use."""

import functools
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.opf.batch import monitor, newton, queue
from dispatch.opf.batch.lanes import WIDTH, aligned_rows
from dispatch.opf.batch.monitor import Tolerances
from dispatch.opf.batch.queue import Queue
from dispatch.opf.batch.step import Workspace
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, Attempts, Problem, Tasks

# Missing the cap costs this much. It only steers: the solver settles a missed cap by other evidence.
MISS_PRICE, MISS_PRICE_WHEN_FEASIBLE = 1e2, 1e6
STATIONARITY_TOLERANCE = 1e-6
# The product μ·z of an average inequality: at a cold start, at a warm start, and when accepted.
COLD_BARRIER, WARM_BARRIER, FINAL_BARRIER = 1e-1, 3e-4, 1e-9
LEAST_COLD_SLACK = 0.1
MOST_PASSES, MOST_FRUITLESS_STEPS = 300, 10


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Batch:
    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        self.problem = problem
        self.threads = threads or usable_cores()
        self.program = cached(("batch", *problem.key), lambda: newton.derive(problem))
        self.inequality_count = self.program.size("z")
        self.warm_start = functools.lru_cache(maxsize=32)(self._solve_halfway)

    def attempt(self, tasks: Tasks) -> Attempts:
        weight, parameters = float(np.abs(tasks.weights).max()), self._parameters(tasks)
        if tasks.start is None and (tasks.cap == tasks.cap[0]).all():
            starts = self.warm_start(tuple(parameters[0, len(self.problem.offers_mw) :]), weight)
        else:
            starts = self._cold_starts(
                self.problem.start if tasks.start is None else tasks.start, parameters, weight
            )
        tolerances = Tolerances(
            infeasibility=FEASIBILITY_TOLERANCE / 10,
            # A heavy weight breaks a tie, which needs precision; too small a gap spoils the pivots' signs.
            gradient=STATIONARITY_TOLERANCE * math.sqrt(weight),
            gap=FINAL_BARRIER * self.inequality_count * math.sqrt(weight),
            passes=MOST_PASSES,
            fruitless_steps=MOST_PASSES if tasks.is_feasible else MOST_FRUITLESS_STEPS,
        )
        kept = self.program.size("y") + self.inequality_count
        return self._read(tasks, self._run(starts, parameters, tolerances, kept))

    def _parameters(self, tasks: Tasks) -> Floats:
        """In the order of `newton`. Without a cap, its equation just holds the distance below it at one."""
        has_cap = np.isfinite(tasks.cap)[:, None]
        selector = has_cap * (np.arange(self.problem.total_count) == tasks.capped)
        price = MISS_PRICE_WHEN_FEASIBLE if tasks.is_feasible else MISS_PRICE
        prices = np.where(has_cap, [price if tasks.exact else 0, price], [0, 1])
        weights = np.tile(tasks.weights, (len(tasks), 1))
        return np.hstack([tasks.wind_mw, weights, selector, np.where(has_cap, tasks.cap[:, None], 1), prices])

    def _cold_starts(self, x: Floats, parameters: Floats, weight: float) -> Floats:
        """Centred states: every inequality has the same μ·z, and each distance's dual matches its price."""
        program, barrier, x = self.program, COLD_BARRIER * weight, np.atleast_2d(x)
        distances = barrier / np.maximum(parameters[0, -2:], barrier)
        x = np.hstack([x, np.tile(distances, (len(x), 1))])
        y = np.zeros((len(x), program.size("y")))
        y[:, program.x_position] = x
        z = np.maximum(-program.inequalities(x.T).full().T, LEAST_COLD_SLACK)
        z[:, -2:] = distances
        return np.ascontiguousarray(np.hstack([y, barrier / z, z]))

    def _solve_halfway(self, question: tuple[float, ...], weight: float) -> Floats:
        """The same question at the offered wind, stopped while there is still room to move off the limits."""
        parameters = np.r_[self.problem.offers_mw, question][None]
        cold = self._cold_starts(self.problem.start, parameters, weight)
        gap = WARM_BARRIER * self.inequality_count * weight
        loose = Tolerances(1e-2, 1e-1 * weight, gap, MOST_PASSES, MOST_FRUITLESS_STEPS)
        halfway = self._run(cold, parameters, loose, cold.shape[1])
        return halfway.states if halfway.verdicts[0] == monitor.MINIMUM else cold

    def _run(self, starts: Floats, parameters: Floats, tolerances: Tolerances, kept: int) -> Queue:
        count = len(parameters)
        whole = Queue(
            starts,
            np.ascontiguousarray(parameters),
            states=np.empty((count, kept)),
            totals=np.empty((count, self.problem.total_count)),
            verdicts=np.zeros(count, np.int64),
            iterations=np.zeros(count, np.int64),
            infeasibilities=np.empty(count),
        )

        def run_part(part: slice) -> None:
            own = Queue._make(column if len(column) == 1 else column[part] for column in whole)
            queue.run(self.program.system, self._workspace(), own, tolerances)

        size = max(WIDTH, math.ceil(count / self.threads))
        first, *others = (slice(begin, begin + size) for begin in range(0, count, size))
        with ThreadPoolExecutor(self.threads) as pool:
            running = pool.map(run_part, others)
            run_part(first)
            list(running)
        return whole

    def _workspace(self) -> Workspace:
        memory = aligned_rows(self.program.system.tape.memory_rows)
        views = {name: memory[block] for name, block in self.program.blocks.items()}
        steps = {f"d{name}": aligned_rows(len(views[name])) for name in ("y", "mu", "z")}
        return Workspace(memory, **views, **steps, gauges=aligned_rows(monitor.GAUGE_COUNT))

    def _read(self, tasks: Tasks, done: Queue) -> Attempts:
        problem, program = self.problem, self.program
        y, mu = np.split(done.states, [program.size("y")], axis=1)
        has_lower, has_upper = np.isfinite(problem.lower), np.isfinite(problem.upper)
        limit_duals, at_lower, at_upper = np.split(
            mu[:, :-2], np.cumsum([problem.limit_count, has_lower.sum()]), 1
        )
        bound_duals = np.zeros((len(tasks), len(problem.start)))
        bound_duals[:, has_upper] = at_upper
        bound_duals[:, has_lower] -= at_lower

        residual = np.maximum(done.infeasibilities, tasks.cap_miss(done.totals))
        is_minimum = done.verdicts == monitor.MINIMUM
        misses_cap = is_minimum & (residual > FEASIBILITY_TOLERANCE)
        messages = np.array([f"batch: {words}" for words in (*monitor.VERDICTS, "missed the cap")], object)
        return Attempts(
            converged=is_minimum & ~misses_cap,
            message=messages[np.where(misses_cap, -1, done.verdicts)],
            iterations=done.iterations,
            residual=residual,
            x=y[:, program.x_position[:-2]],
            totals=done.totals,
            balance_duals=y[:, program.dual_position[:-1]],
            limit_duals=limit_duals,
            bound_duals=bound_duals,
            cap_dual=y[:, program.dual_position[-1]],
        )
