"""The `batch` engine: tasks in, attempts out, on as many threads as the process may use."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.opf.batch import newton, queue
from dispatch.opf.batch.lanes import WIDTH, aligned_rows
from dispatch.opf.batch.queue import Queue, Tolerances
from dispatch.opf.batch.step import Workspace
from dispatch.opf.problem import FEASIBILITY_TOLERANCE, Attempts, Problem, Tasks

CAP_PRICE = 1e2
CAP_PRICE_WHEN_REACHABLE = 1e6
MOST_PASSES = 150
P = dict(gap=1e-7, grad=1e-6, z0=0.1, m0=0.1, agap=1e-2, warm=1, zg=0.01, mg=0.01)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Batch:
    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        self.problem = problem
        self.threads = threads or usable_cores()
        self.program = cached(("batch", *problem.key), lambda: newton.derive(problem))

    def attempt(self, tasks: Tasks) -> Attempts:
        weight = float(np.abs(tasks.weights).max())
        parameters = self._parameters(tasks)
        tolerances = Tolerances(FEASIBILITY_TOLERANCE / 10, P["grad"] * weight, P["gap"], MOST_PASSES)
        starts = self._cold_starts(tasks, parameters[0], weight)
        if P["warm"] and tasks.start is None and (tasks.cap == tasks.cap[0]).all():
            at_offer = parameters[:1].copy()
            at_offer[0, : len(self.problem.offers_mw)] = self.problem.offers_mw
            halfway = self._run(starts, at_offer, Tolerances(1e-2, 1e-1 * weight, P["agap"] * weight, 50))
            if halfway.verdicts[0] == queue.MINIMUM:
                starts = halfway.states
        return self._read(tasks, self._run(starts, parameters, tolerances))

    def _parameters(self, tasks: Tasks) -> Floats:
        has_cap = np.isfinite(tasks.cap)[:, None]
        selector = has_cap * (np.arange(self.problem.total_count) == tasks.capped)
        price = CAP_PRICE_WHEN_REACHABLE if tasks.cap_is_reachable else CAP_PRICE
        prices = np.where(has_cap, [price if tasks.exact else 0, price], [0, 1])
        weights = np.tile(tasks.weights, (len(tasks), 1))
        return np.hstack([tasks.wind_mw, weights, selector, np.where(has_cap, tasks.cap[:, None], 1), prices])

    def _cold_starts(self, tasks: Tasks, parameters: Floats, weight: float) -> Floats:
        program = self.program
        x = np.atleast_2d(self.problem.start if tasks.start is None else tasks.start)
        z0, m0 = (P["z0"], P["m0"]) if tasks.start is None else (P["zg"], P["mg"])
        prices = np.maximum(parameters[-2:], m0 * weight)
        x = np.hstack([x, np.tile(m0 * weight / prices, (len(x), 1))])
        y = np.zeros((len(x), len(program.system.is_dual)))
        y[:, program.x_position] = x
        z = np.maximum(-program.inequalities(x.T).full().T, z0)
        z[:, -2:] = x[:, -2:]
        return np.ascontiguousarray(np.hstack([y, m0 * weight / z, z]))

    def _run(self, starts: Floats, parameters: Floats, tolerances: Tolerances) -> Queue:
        count = len(parameters)
        whole = Queue(
            starts,
            np.ascontiguousarray(parameters),
            np.empty((count, starts.shape[1])),
            np.empty((count, self.problem.total_count)),
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.empty(count),
        )

        def run_part(part: slice) -> None:
            own_starts = starts if len(starts) == 1 else starts[part]
            own = Queue(own_starts, *(column[part] for column in whole[1:]))  # type: ignore[arg-type]
            queue.run(self.program.system, self._workspace(), own, tolerances)

        size = max(WIDTH, -(-count // self.threads))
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
        return Workspace(memory, **views, **steps, readings=aligned_rows(queue.READING_COUNT))

    def _read(self, tasks: Tasks, done: Queue) -> Attempts:
        problem, program = self.problem, self.program
        y, mu, _ = np.split(
            done.states, [program.blocks["y"].stop - 1, program.blocks["mu"].stop - 1], axis=1
        )
        has_lower, has_upper = np.isfinite(problem.lower), np.isfinite(problem.upper)
        limit_duals, at_lower, at_upper = np.split(
            mu[:, :-2], np.cumsum([problem.limit_count, has_lower.sum()]), axis=1
        )
        bound_duals = np.zeros((len(tasks), len(problem.start)))
        bound_duals[:, has_upper] = at_upper
        bound_duals[:, has_lower] -= at_lower

        totals = done.totals
        residual = np.maximum(done.infeasibilities, tasks.cap_miss(totals))
        misses_cap = (done.verdicts == queue.MINIMUM) & (residual > FEASIBILITY_TOLERANCE)
        messages = np.array([f"batch: {words}" for words in (*queue.VERDICTS, "missed the cap")], object)
        return Attempts(
            converged=(done.verdicts == queue.MINIMUM) & ~misses_cap,
            message=messages[np.where(misses_cap, -1, done.verdicts)],
            iterations=done.iterations,
            residual=residual,
            x=y[:, program.x_position[:-2]],
            totals=totals,
            balance_duals=y[:, program.dual_position[:-1]],
            limit_duals=limit_duals,
            bound_duals=bound_duals,
            cap_dual=y[:, program.dual_position[-1]],
        )
