"""The lower bound that any multipliers give, by weak duality. Arrays have a column for each lane.

The Lagrangian is a part in u, whose least over the bounds is found variable by variable, plus Vᴴ·H·V. That
is at least −shift·Σ|V|² wherever H + shift·I is positive definite.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Complexes, Floats, Ints
from dispatch.opf.components.buses import ANGLE, VOLTAGE
from dispatch.opf.problem import Attempts
from dispatch.opf.proof.lifted import Lifted

MARGIN = 1e-9
"""For rounding, a bound is lowered by this share of its size."""
# Below this, a multiplier is only what the barrier left on a slack limit.
_NEGLIGIBLE = 1e-7
# Over a range this wide, a slope that is only the solver's noise would lower the bound by too much.
_WIDE, _NOISE = 10.0, 1e-4


@dataclass(frozen=True)
class Question:
    """Minimise one total, with another at most, or exactly, at a cap."""

    lifted: Lifted
    winds: Floats
    minimised: int
    """Among the rows, as is `capped`."""
    capped: int
    caps: Floats
    """Infinite for none."""
    exact: bool


@dataclass(frozen=True)
class Multipliers:
    ends: Ints
    """Which ratings have a multiplier. `sides` says the same of the angle limits."""
    sides: Ints
    rows: Floats
    """Of the totals, only the capped one's counts."""
    flows: Complexes
    """Of the ratings, each as its tangent plane Re(multiplier*·S) ≤ |multiplier|·rating."""
    angles: Floats
    squares: Floats | None
    """Of the voltage limits: positive at the upper one. None for those that make `w` stationary."""
    u: Floats
    """With `w`, a point near which the Lagrangian is thought to be least. The bound holds for any."""
    w: Floats


def of_engine(question: Question, attempts: Attempts, tasks: Ints) -> Multipliers:
    """An engine's own in these tasks, from the polar form."""
    lifted, x = question.lifted, attempts.x[tasks]
    lifting, hour = lifted.lifting, lifted.lifting.hour
    vm, va = (np.ascontiguousarray(hour.values(name, x).T) for name in (VOLTAGE, ANGLE))
    w, of_limits = lifting.extension.at(vm, va), attempts.limit_duals[tasks]
    rows = np.zeros((len(lifting.is_kept), len(tasks)))
    rows[: lifting.balance_count] = attempts.balance_duals[tasks].T
    rows[lifting.balance_count :][: lifting.limit_count] = of_limits[:, : lifting.limit_count].T
    rows[question.capped] = attempts.cap_dual[tasks]
    binds = of_limits.max(axis=0, initial=0) >= _NEGLIGIBLE

    def binding(limits: Ints) -> tuple[Ints, Floats]:
        """Those of these limits that bind in some lane, and their multipliers."""
        duals = of_limits[:, limits[binds[limits]]].T
        return np.flatnonzero(binds[limits]), np.where(duals >= _NEGLIGIBLE, duals, 0)

    (ends, of_ratings), (sides, of_angles) = binding(lifting.rating_rows), binding(lifting.angle_rows)
    at_ends: Complexes = np.zeros((0, len(tasks)), complex)
    if len(ends):  # in two parts, since all of w would otherwise be made complex
        at_ends = lifted.flows[ends].real @ w + 1j * (lifted.flows[ends].imag @ w)
    flows = at_ends * (2 * of_ratings / lifting.written_ratings[ends, None] ** 2)
    lines, at = hour.snapshot.network.branches, lifting.angled[sides]
    angles = of_angles / (vm[lines.from_bus[at]] * vm[lines.to_bus[at]])
    return Multipliers(ends, sides, rows, flows, angles, None, x[:, lifting.in_x].T, w)


def lower_bounds(question: Question, multipliers: Multipliers, shifts: Floats) -> Floats:
    """In the problem's scale. Minus infinity in a lane whose shift does not make H definite."""
    lifted, extension = question.lifted, question.lifted.lifting.extension
    rows, of_u = _least_in_u(question, _admissible(question, multipliers.rows), multipliers.u)
    of_cap = (rows[question.capped] - (question.capped == question.minimised)) * _finite(question.caps)

    coefficients, of_ratings = lifted.forms.T @ rows, np.zeros(len(shifts))
    if len(ends := multipliers.ends):
        coefficients += (lifted.flows[ends].T @ multipliers.flows.conj()).real
        of_ratings = lifted.ratings[ends] @ np.abs(multipliers.flows)
    if len(multipliers.sides):
        coefficients += lifted.angles[multipliers.sides].T @ np.maximum(multipliers.angles, 0)
    own, real, imaginary = extension.split(coefficients)
    if multipliers.squares is None:
        squares, w_real, w_imaginary = extension.split(multipliers.w)
        diagonal = extension.incidence @ (real * w_real + imaginary * w_imaginary) / (-2 * squares) + shifts
    else:
        diagonal = own + multipliers.squares + shifts
    # What was added to the diagonal is taken back at whichever voltage limit makes it dearest.
    added = diagonal - own
    of_voltages = lifted.most_square @ np.maximum(added, 0) + lifted.least_square @ np.minimum(added, 0)

    bounds = of_u - of_cap - of_ratings - of_voltages
    margin = MARGIN * (abs(of_u) + abs(of_cap)) + extension.rounding * (lifted.most_square @ abs(diagonal))
    holds = extension.is_definite(diagonal, real, imaginary) & np.isfinite(bounds)
    return np.where(holds, bounds - margin, -np.inf)


def best_lower_bound(question: Question, multipliers: Multipliers) -> float:
    """Of one lane, with nearly the least shift that will do."""
    least, most, best = 1e-12, 1e2, -np.inf
    for _ in range(2):
        shifts, lanes = np.geomspace(least, most, 64), np.zeros(64, np.int64)
        copies = replace(question, winds=question.winds[:, lanes], caps=question.caps[lanes])
        columns = {name: each[:, lanes] for name, each in vars(multipliers).items() if np.ndim(each) == 2}
        bounds = lower_bounds(copies, replace(multipliers, **columns), shifts)
        k = int(bounds.argmax())
        least, most, best = shifts[max(k - 1, 0)], shifts[k], max(best, bounds[k])
    return float(best)


def _admissible(question: Question, rows: Floats) -> Floats:
    """With the objective's weight, no negative multiplier on an inequality, and none on a row left out."""
    lifting, has_cap = question.lifted.lifting, np.isfinite(question.caps)
    first_limit, first_total = lifting.balance_count, lifting.balance_count + lifting.limit_count
    of_cap, rows = has_cap * rows[question.capped], rows.copy()
    rows[~lifting.is_kept] = 0
    rows[first_limit:], rows[first_total:] = np.maximum(rows[first_limit:], 0), 0
    rows[question.capped] = of_cap if question.exact else np.maximum(of_cap, 0)
    rows[question.minimised] += 1
    return rows


def _least_in_u(question: Question, rows: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The multipliers as used, and a value that the part in u is nowhere below.

    About the given point, each variable's share lies above the parabola of its least curvature.
    """
    lifted = question.lifted
    lower, upper = lifted.lower[:, None], lifted.upper[:, None]
    u = np.clip(np.ascontiguousarray(u), lower, upper)
    value, slopes = lifted.weighted(u, question.winds, rows)
    if (lifted.upper - lifted.lower > _WIDE).any():
        for _ in range(2):  # an emission cap's spare changes the slopes of the outputs
            rows = _levelled(question, rows, u, slopes)
            value, slopes = lifted.weighted(u, question.winds, rows)
    curvatures = lifted.least_bend(rows)
    below, above = lower - u, upper - u
    with np.errstate(all="ignore"):
        vertex = np.clip(np.where(curvatures > 0, -slopes / curvatures, 0), below, above)
        gains = [step * (slopes + curvatures * step / 2) for step in (below, vertex, above)]
    return rows, value + functools.reduce(np.minimum, gains).sum(axis=0)


def _levelled(question: Question, rows: Floats, u: Floats, slopes: Floats) -> Floats:
    """The multipliers, changed so that a balance takes up each slope of mere noise that leads far."""
    lifted, levelled = question.lifted, rows.copy()
    in_balances = lifted.linearised(u[:, 0], question.winds[:, 0])[1][: lifted.lifting.balance_count].tocsc()
    room = np.where(slopes > 0, u - lifted.lower[:, None], lifted.upper[:, None] - u)
    leads_far = (room > _WIDE) & (np.abs(slopes) < _NOISE) & (lifted.least_bend(rows) < _NOISE)
    for k in np.flatnonzero(leads_far.any(axis=1) & (np.diff(in_balances.indptr) > 0)):
        last, lanes = in_balances.indptr[k + 1] - 1, leads_far[k]
        if slope := in_balances.data[last]:
            row = in_balances.indices[last]
            levelled[row, lanes] = rows[row, lanes] - slopes[k, lanes] / slope
    return levelled


def _finite(caps: Floats) -> Floats:
    return np.where(np.isfinite(caps), caps, 0)
