"""Piecewise-linear costs as grid files give them: rounded, and sometimes with points repeated."""

import numpy as np

from dispatch.arrays import Floats
from dispatch.curve import Curve

_ROUNDING = 1e-4
"""How far a point may lie above the convex curve, as a share of the largest cost."""


def convex_curve(points: Floats) -> Curve:
    """From rows of output and cost. Raises ValueError, with the cause, if they are not convex."""
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    output, cost = points.T
    if len(points) == 1:
        return Curve((float(cost[0]),))
    if (np.diff(output) <= 0).any():
        raise ValueError("the points of a piecewise-linear cost must rise in output")
    hull: list[tuple[float, float]] = []
    for x, y in points.tolist():
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], (x, y)):
            hull.pop()
        hull.append((x, y))
    curve = Curve(points=tuple(hull))
    excess = cost - curve(output)
    if not excess.max() <= _ROUNDING * abs(cost).max():
        raise ValueError(
            f"the piecewise-linear cost is not convex: its slope falls at {output[excess.argmax()]:g}"
        )
    return curve


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
