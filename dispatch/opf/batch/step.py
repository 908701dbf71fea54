"""One predictor-corrector step of the interior-point method (Mehrotra, 1992), on all lanes at once."""

from typing import NamedTuple

from dispatch.arrays import Floats
from dispatch.opf.batch import ldl
from dispatch.opf.batch.kernel import kernel
from dispatch.opf.batch.lanes import Lanes, if_less, larger, magnitude, rows_of, smaller, spread_like
from dispatch.opf.batch.program import System

TO_BOUNDARY = 0.9995


class Workspace(NamedTuple):
    """One thread's arrays, each of (rows, lanes). Those from `y` to `watched` are views of `memory`."""

    memory: Floats
    y: Floats
    mu: Floats
    z: Floats
    shift: Floats
    parameters: Floats
    totals: Floats
    matrix: Floats
    residual: Floats
    h: Floats
    h_gradient: Floats
    inverse_z: Floats
    watched: Floats
    dy: Floats
    dmu: Floats
    dz: Floats
    gauges: Floats
    lanes: tuple[int, ...]
    """Their numbers. A kernel is compiled for each length of this."""


@kernel
def errors(system: System, work: Workspace) -> tuple[Lanes, Lanes, Lanes]:
    """How far each lane is from feasibility, stationarity and complementarity. Any NaN shows in the last."""
    residual, h, z, mu = (
        rows_of(work.residual, work.lanes),
        rows_of(work.h, work.lanes),
        rows_of(work.z, work.lanes),
        rows_of(work.mu, work.lanes),
    )
    infeasibility = gradient = gap = spread_like(0.0, z[0])
    for i in range(len(work.residual)):
        if system.is_dual[i]:
            infeasibility = larger(infeasibility, magnitude(residual[i]))
        else:
            gradient = larger(gradient, magnitude(residual[i]))
        gap += 0.0 * residual[i]
    for i in range(len(work.h)):
        infeasibility = larger(infeasibility, magnitude(h[i] + z[i]))
        gap += mu[i] * z[i]
    return infeasibility, gradient, gap


@kernel
def advance(system: System, work: Workspace, gap: Lanes, least_gap: Lanes, moving: Lanes) -> Lanes:
    """Step the lanes where `moving` is one, given the factorised matrix. Returns the primal step length."""
    y, mu, z = rows_of(work.y, work.lanes), rows_of(work.mu, work.lanes), rows_of(work.z, work.lanes)
    dy, dmu, dz = rows_of(work.dy, work.lanes), rows_of(work.dmu, work.lanes), rows_of(work.dz, work.lanes)

    predicted_gap = zero = spread_like(0.0, gap)
    primal, dual = _direction(system, work, zero, zero, False)
    for i in range(len(work.z)):
        predicted_gap += (z[i] + primal * dz[i]) * (mu[i] + dual * dmu[i])
    progress = smaller(predicted_gap / gap, 1.0)
    barrier = larger(progress * progress * progress * gap, least_gap) / len(work.z)
    primal, dual = _direction(system, work, barrier, primal * dual, True)

    for i in range(len(work.y)):
        y[i] = if_less(0.0, moving, y[i] + (dual if system.is_dual[i] else primal) * dy[i], y[i])
    for i in range(len(work.z)):
        z[i] = if_less(0.0, moving, z[i] + primal * dz[i], z[i])
        mu[i] = if_less(0.0, moving, mu[i] + dual * dmu[i], mu[i])
    return primal


@kernel
def _direction(
    system: System, work: Workspace, barrier: Lanes, trust: Lanes, corrects: bool
) -> tuple[Lanes, Lanes]:
    """Aim at μ·z = barrier, allowing for the last direction's dμ·dz as far as it is trusted.

    Returns the primal and dual step lengths that keep z and μ positive.
    """
    residual, h, h_gradient = (
        rows_of(work.residual, work.lanes),
        rows_of(work.h, work.lanes),
        rows_of(work.h_gradient, work.lanes),
    )
    mu, z, inverse_z = (
        rows_of(work.mu, work.lanes),
        rows_of(work.z, work.lanes),
        rows_of(work.inverse_z, work.lanes),
    )
    dy, dmu, dz = rows_of(work.dy, work.lanes), rows_of(work.dmu, work.lanes), rows_of(work.dz, work.lanes)
    starts, columns = system.gradient_start, system.gradient_column

    for i in range(len(work.y)):
        dy[i] = -residual[i]
    for i in range(len(work.z)):
        aim = barrier - trust * dmu[i] * dz[i] if corrects else barrier
        dmu[i] = pull = (aim + mu[i] * h[i]) * inverse_z[i]
        for k in range(starts[i], starts[i + 1]):
            dy[columns[k]] -= h_gradient[k] * pull
    ldl.solve(system.pattern, rows_of(work.matrix, work.lanes), dy)

    primal_reach = dual_reach = spread_like(TO_BOUNDARY, barrier)
    for i in range(len(work.z)):
        dh = spread_like(0.0, barrier)
        for k in range(starts[i], starts[i + 1]):
            dh += h_gradient[k] * dy[columns[k]]
        dz[i] = -h[i] - z[i] - dh
        dmu[i] += mu[i] * inverse_z[i] * dh
        primal_reach = larger(primal_reach, -dz[i] * inverse_z[i])
        dual_reach = larger(dual_reach, -dmu[i] / mu[i])
    return TO_BOUNDARY / primal_reach, TO_BOUNDARY / dual_reach
