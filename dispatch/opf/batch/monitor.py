"""Each lane's own decisions: when to accept it, when to give up, and how boldly to step."""

from typing import NamedTuple

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.batch.kernel import kernel

RUNNING, MINIMUM, SADDLE, DIVERGED, STALLED, OUT_OF_PASSES = range(6)
VERDICTS = (
    "not run",
    "a minimum",
    "a stationary point that is not a minimum",
    "diverged",
    "stalled",
    "too many iterations",
)

# A lane's gauges, one row each, so that vector code and scalar code can both reach them.
INFEASIBILITY, GRADIENT, GAP, EXCESS_NEGATIVES, STEP_LENGTH = range(5)  # measured
MOVING, LEAST_GAP = range(5, 7)  # decided
PASSES, SHORT_STEPS, BEST_INFEASIBILITY, FRUITLESS_STEPS = range(7, 11)  # remembered
GAUGE_COUNT = 11

_FIRST_SHIFT, _LEAST_SHIFT = 1e-4, 1e-7
_SHORT_STEP, _MOST_SHORT_STEPS = 1e-3, 6
_NEARLY_FEASIBLE = 1e-3
# Where the problem is not convex, a barrier that falls faster pins the lane to a boundary.
_GAP_KEPT_WHILE_SHIFTED = 0.7


class Tolerances(NamedTuple):
    infeasibility: float
    gradient: float
    gap: float
    passes: int
    fruitless_steps: int
    """Steps in a row without getting nearer to feasibility, after which there is probably no such point."""


@kernel
def reset(gauge: Floats) -> None:
    for row in range(GAUGE_COUNT):
        gauge[row] = 0
    gauge[BEST_INFEASIBILITY] = np.inf


@kernel
def judge(gauge: Floats, shift: float, tolerances: Tolerances) -> tuple[int, float]:
    """A lane's verdict, and the shift of its curvature in the next pass.

    A minimum has just as many negative pivots as equations. With more, the step would not lead downhill,
    so the lane waits and has its curvature shifted up. It is never accepted while shifted.
    """
    if not gauge[INFEASIBILITY] + gauge[GRADIENT] + gauge[GAP] + shift < 1e12:
        return DIVERGED, 0.0
    is_convex = gauge[EXCESS_NEGATIVES] == 0
    is_stationary = (
        gauge[INFEASIBILITY] <= tolerances.infeasibility
        and gauge[GRADIENT] <= tolerances.gradient
        and gauge[GAP] <= tolerances.gap
    )
    if is_stationary and shift == 0:
        return (MINIMUM if is_convex else SADDLE), 0.0
    if _has_stalled(gauge, tolerances):
        return STALLED, 0.0
    if gauge[PASSES] >= tolerances.passes:
        return OUT_OF_PASSES, 0.0

    gauge[PASSES] += 1
    gauge[MOVING] = is_convex and not is_stationary
    gauge[LEAST_GAP] = max(0.1 * tolerances.gap, _GAP_KEPT_WHILE_SHIFTED * gauge[GAP] if shift else 0.0)
    if is_stationary:
        return RUNNING, 0.0
    if is_convex:
        return RUNNING, shift / 3 if shift > _LEAST_SHIFT else 0.0
    return RUNNING, 10 * shift if shift else _FIRST_SHIFT


@kernel
def _has_stalled(gauge: Floats, tolerances: Tolerances) -> bool:
    if gauge[MOVING]:
        gauge[SHORT_STEPS] = gauge[SHORT_STEPS] + 1 if gauge[STEP_LENGTH] < _SHORT_STEP else 0
        gauge[FRUITLESS_STEPS] += 1
    if gauge[INFEASIBILITY] < max(0.9 * gauge[BEST_INFEASIBILITY], _NEARLY_FEASIBLE):
        gauge[BEST_INFEASIBILITY], gauge[FRUITLESS_STEPS] = gauge[INFEASIBILITY], 0
    return gauge[SHORT_STEPS] >= _MOST_SHORT_STEPS or gauge[FRUITLESS_STEPS] >= tolerances.fruitless_steps
