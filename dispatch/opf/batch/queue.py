"""Running a queue of tasks through the lanes. A lane that finishes takes the next task at once."""

from typing import NamedTuple

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.batch import lanes, ldl, step, tape
from dispatch.opf.batch.kernel import cached_kernel, kernel
from dispatch.opf.batch.lanes import WIDTH, rows
from dispatch.opf.batch.newton import System
from dispatch.opf.batch.step import Workspace

RUNNING, MINIMUM, SADDLE, DIVERGED, STALLED, OUT_OF_PASSES = range(6)
VERDICTS = (
    "not run",
    "a minimum",
    "a stationary point that is not a minimum",
    "diverged",
    "stalled",
    "too many iterations",
)

INFEASIBILITY, GRADIENT, GAP, NEGATIVES, MOVING, STEP_LENGTH = range(6)
READING_COUNT = 6
"""Rows of `Workspace.readings`, through which a lane's values reach scalar code."""

_IDLE = -1
_FIRST_SHIFT, _LEAST_SHIFT = 1e-4, 1e-7
_SHORT_STEP, _MOST_SHORT_STEPS = 1e-3, 6


class Tolerances(NamedTuple):
    infeasibility: float
    gradient: float
    gap: float
    passes: int


class Queue(NamedTuple):
    """One row a task. A state is y, μ and z, end to end."""

    starts: Floats
    """One state for all the tasks, or one for each."""
    parameters: Floats
    states: Floats
    totals: Floats
    verdicts: Ints
    iterations: Ints
    infeasibilities: Floats


@cached_kernel
def run(system: System, work: Workspace, queue: Queue, tolerances: Tolerances) -> None:
    readings, dual_count = rows(work.readings), system.is_dual.sum()
    task_in = np.full(WIDTH, _IDLE)
    passes, short_steps = np.zeros(WIDTH, np.int64), np.zeros(WIDTH, np.int64)
    taken = finished = 0
    while finished < len(queue.verdicts):
        for lane in range(WIDTH):
            if task_in[lane] == _IDLE and taken < len(queue.verdicts):
                _load(work, lane, queue, taken)
                task_in[lane], passes[lane], short_steps[lane] = taken, 0, 0
                taken += 1

        tape.play(system.tape, work.memory)
        readings[INFEASIBILITY], readings[GRADIENT], readings[GAP] = step.errors(system, work)
        readings[NEGATIVES] = ldl.factorise(system.pattern, work.matrix)

        for lane in range(WIDTH):
            work.readings[MOVING, lane] = 0
            if task_in[lane] == _IDLE:
                continue
            verdict = _judge(work, lane, dual_count, tolerances)
            if verdict == RUNNING and short_steps[lane] >= _MOST_SHORT_STEPS:
                verdict = STALLED
            if verdict == RUNNING and passes[lane] >= tolerances.passes:
                verdict = OUT_OF_PASSES
            if verdict != RUNNING:
                _unload(work, lane, queue, task_in[lane], verdict, passes[lane])
                task_in[lane] = _IDLE
                finished += 1
            passes[lane] += 1

        least_gap = lanes.spread(0.1 * tolerances.gap)
        readings[STEP_LENGTH] = step.advance(system, work, readings[GAP], least_gap, readings[MOVING])
        for lane in range(WIDTH):
            if work.readings[MOVING, lane]:
                is_short = work.readings[STEP_LENGTH, lane] < _SHORT_STEP
                short_steps[lane] = short_steps[lane] + 1 if is_short else 0


@kernel
def _judge(work: Workspace, lane: int, dual_count: int, tolerances: Tolerances) -> int:
    """Accept a lane, give up on it, or prepare its next pass.

    A minimum has as many negative pivots as equations. With more, the step would not lead downhill, so
    the lane waits and has its curvature shifted up. It is never accepted while shifted.
    """
    reading, shift = work.readings[:, lane], work.shift[0, lane]
    if not reading[INFEASIBILITY] + reading[GRADIENT] + reading[GAP] + shift < 1e12:
        return DIVERGED
    is_convex = reading[NEGATIVES] == dual_count
    if (
        reading[INFEASIBILITY] <= tolerances.infeasibility
        and reading[GRADIENT] <= tolerances.gradient
        and reading[GAP] <= tolerances.gap
    ):
        if shift == 0:
            return MINIMUM if is_convex else SADDLE
        work.shift[0, lane] = 0
    elif is_convex:
        reading[MOVING] = 1
        work.shift[0, lane] = shift / 3 if shift > _LEAST_SHIFT else 0
    else:
        work.shift[0, lane] = 10 * shift if shift else _FIRST_SHIFT
    return RUNNING


@kernel
def _load(work: Workspace, lane: int, queue: Queue, task: int) -> None:
    start = queue.starts[min(task, len(queue.starts) - 1)]
    for i in range(len(start)):
        work.memory[1 + i, lane] = start[i]
    for i in range(len(work.parameters)):
        work.parameters[i, lane] = queue.parameters[task, i]
    work.shift[0, lane] = 0


@kernel
def _unload(work: Workspace, lane: int, queue: Queue, task: int, verdict: int, passes: int) -> None:
    for i in range(queue.states.shape[1]):
        queue.states[task, i] = work.memory[1 + i, lane]
    for i in range(len(work.totals)):
        queue.totals[task, i] = work.totals[i, lane]
    queue.verdicts[task], queue.iterations[task] = verdict, passes
    queue.infeasibilities[task] = work.readings[INFEASIBILITY, lane]
