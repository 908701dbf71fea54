"""Running a queue of tasks through the lanes. A lane that finishes takes the next task at once."""

from typing import NamedTuple

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.batch import ldl, monitor, step, tape
from dispatch.opf.batch.kernel import cached_kernel, kernel, twin
from dispatch.opf.batch.lanes import rows_of
from dispatch.opf.batch.monitor import (
    EXCESS_NEGATIVES,
    GAP,
    GRADIENT,
    INFEASIBILITY,
    LEAST_GAP,
    MOVING,
    STEP_LENGTH,
    Tolerances,
)
from dispatch.opf.batch.program import System
from dispatch.opf.batch.step import Workspace

_IDLE = -1


class Queue(NamedTuple):
    """One row a task. A state is y, μ and z, end to end, as they lie in the tape's memory."""

    start: Ints
    """Which of the starting states is the task's."""
    parameters: Floats
    """Only those that differ between the tasks. The others lie in the workspace already."""
    states: Floats
    """As much of each final state as fits."""
    totals: Floats
    verdicts: Ints
    iterations: Ints
    infeasibilities: Floats
    excesses: Floats
    """The greatest of the limits that are only watched, each of which should be zero at most."""


@cached_kernel
def run(
    system: System, work: Workspace, queue: Queue, starts: Floats, varied: Ints, tolerances: Tolerances
) -> None:
    """`varied` says which of the parameters the queue holds."""
    memory, matrix = rows_of(work.memory, work.lanes), rows_of(work.matrix, work.lanes)
    gauge, equation_count = rows_of(work.gauges, work.lanes), system.is_dual.sum()
    task_in = np.full(len(work.lanes), _IDLE)
    taken = finished = 0
    while True:
        for lane in range(len(work.lanes)):
            if task_in[lane] == _IDLE and taken < len(queue.verdicts):
                _load(work, lane, queue, starts[queue.start[taken]], varied, taken)
                task_in[lane] = taken
                taken += 1

        tape.play(system.tape, memory)
        gauge[INFEASIBILITY], gauge[GRADIENT], gauge[GAP] = step.errors(system, work)
        gauge[EXCESS_NEGATIVES] = ldl.factorise(system.pattern, matrix) - equation_count

        for lane in range(len(work.lanes)):
            if task_in[lane] != _IDLE:
                verdict, work.shift[0, lane] = monitor.judge(
                    work.gauges[:, lane], work.shift[0, lane], tolerances
                )
                if verdict != monitor.RUNNING:
                    _unload(work, lane, queue, task_in[lane], verdict)
                    task_in[lane], work.gauges[MOVING, lane] = _IDLE, 0
                    finished += 1
        if finished == len(queue.verdicts):
            return
        gauge[STEP_LENGTH] = step.advance(system, work, gauge[GAP], gauge[LEAST_GAP], gauge[MOVING])


run_in_one_lane = twin(run, "run_in_one_lane")


@kernel
def _load(work: Workspace, lane: int, queue: Queue, start: Floats, varied: Ints, task: int) -> None:
    for i in range(len(start)):
        work.memory[tape.FIRST_INPUT + i, lane] = start[i]
    for i in range(len(varied)):
        work.parameters[varied[i], lane] = queue.parameters[task, i]
    monitor.reset(work.gauges[:, lane])


@kernel
def _unload(work: Workspace, lane: int, queue: Queue, task: int, verdict: int) -> None:
    for i in range(queue.states.shape[1]):
        queue.states[task, i] = work.memory[tape.FIRST_INPUT + i, lane]
    for i in range(len(work.totals)):
        queue.totals[task, i] = work.totals[i, lane]
    queue.verdicts[task], queue.iterations[task] = verdict, work.gauges[monitor.PASSES, lane]
    queue.infeasibilities[task] = work.gauges[INFEASIBILITY, lane]
    queue.excesses[task] = -np.inf
    for i in range(len(work.watched)):
        if work.watched[i, lane] > queue.excesses[task]:
            queue.excesses[task] = work.watched[i, lane]
