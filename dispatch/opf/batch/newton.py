"""The Newton system of the interior-point method, derived once from a problem.

    minimise f(x)   subject to   g(x) = 0,   h(x) + z = 0,   z > 0

With duals λ for g and μ for h, and the slacks z eliminated, each step solves a system whose matrix is

    ⎡ ∇²L + ∇h·(μ/z)·∇hᵀ   ∇g ⎤
    ⎣ ∇gᵀ                   0 ⎦
"""

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.batch import ldl, tape
from dispatch.opf.problem import NO_ROOM, Data, Problem

# These keep every pivot invertible. They change the steps a little and the solution not at all.
PRIMAL_REGULARISATION = 1e-8
DUAL_REGULARISATION = 1e-10


class System(NamedTuple):
    """What the kernel needs. Its unknown y is x and λ, interleaved in the order of elimination."""

    tape: tape.Tape
    pattern: ldl.Pattern
    is_dual: Flags
    gradient_start: np.ndarray
    """∇h by rows: where each inequality's entries start."""
    gradient_column: np.ndarray


@dataclass(frozen=True)
class Program:
    system: System
    blocks: dict[str, slice]
    """Where the tape's inputs and outputs lie in its memory."""
    x_position: Ints
    dual_position: Ints
    inequalities: ca.Function
    """(x, the parameters in `bounding`) -> h"""
    bounding: Ints

    def size(self, block: str) -> int:
        return self.blocks[block].stop - self.blocks[block].start


def derive(problem: Problem) -> Program:
    x, parameters, objective, g, h, totals = _standard_form(problem)
    lam, mu, z = (ca.SX.sym(name, rows.numel()) for name, rows in (("lam", g), ("mu", h), ("z", h)))
    shift = ca.SX.sym("shift")

    hessian, stationarity = ca.hessian(objective + ca.dot(lam, g) + ca.dot(mu, h), x)
    g_gradients, h_gradients = ca.jacobian(g, x).T, ca.jacobian(h, x).T
    curvature = hessian + h_gradients @ ca.diag(mu * (1 / z)) @ h_gradients.T
    matrix = ca.blockcat(
        curvature + (PRIMAL_REGULARISATION + shift) * ca.SX.eye(x.numel()),
        g_gradients,
        g_gradients.T,
        -DUAL_REGULARISATION * ca.SX.eye(g.numel()),
    )

    usual = np.hstack(data_blocks(problem, problem.usual))[0]
    usual = np.r_[usual, np.zeros(parameters.numel() - len(usual))]
    slopes = ca.Function("slopes", [x, parameters], [g_gradients.T])(np.r_[problem.start, 1, 1], usual)
    position, size = _elimination_order(matrix.sparsity(), slopes.sparse())
    pattern, stored = _store(matrix, position, size)
    y = _placed(ca.vertcat(x, lam), position, ca.SX.sym("padding", size))
    inputs = {"y": y, "mu": mu, "z": z, "shift": shift, "parameters": parameters}
    outputs = {
        "totals": totals,
        "matrix": stored,
        "residual": _placed(ca.vertcat(stationarity, g), position, ca.SX.zeros(size)),
        "h": h,
        "h_gradient": ca.vertcat(*h_gradients.nonzeros()),
        "inverse_z": 1 / z,
    }

    ends = np.cumsum([tape.FIRST_INPUT, *(rows.numel() for rows in (inputs | outputs).values())]).tolist()
    system = System(
        tape.record(ca.vertcat(*inputs.values()), ca.vertcat(*outputs.values())),
        pattern,
        np.isin(np.arange(size), position[x.numel() :]),
        np.array(h_gradients.sparsity().colind(), np.uint32),
        position[h_gradients.sparsity().row()].astype(np.uint32),
    )
    blocks = dict(zip(inputs | outputs, map(slice, ends, ends[1:]), strict=True))
    bounding = np.flatnonzero(ca.which_depends(h, parameters, 1, False))
    inequalities = ca.Function("h", [x, parameters[bounding.tolist(), 0]], [h])
    return Program(system, blocks, position[: x.numel()], position[x.numel() :], inequalities, bounding)


def data_blocks(problem: Problem, data: Data) -> list[Floats]:
    """The first of the tape's parameters.

    Bounds that meet leave an interior-point method no interior. So the equations then see a constant, while
    the variable itself idles between its widest bounds.
    """
    is_pinned = problem.may_meet & (data.upper - data.lower <= NO_ROOM)
    return [
        *data.parameters,
        np.where(is_pinned, problem.lower, data.lower)[:, np.isfinite(problem.lower)],
        np.where(is_pinned, problem.upper, data.upper)[:, np.isfinite(problem.upper)],
        np.where(is_pinned, 0.0, 1.0)[:, problem.may_meet],
        np.where(is_pinned, data.lower, 0.0)[:, problem.may_meet],
    ]


def _standard_form(problem: Problem) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX, ca.SX, ca.SX]:
    """Bounds become rows of h. The cap becomes the last row of g, with two new variables at the end of x.

    They are the distances below and above the cap, each with a price. A cap out of reach therefore
    converges too, with a distance that is not zero, rather than diverging slowly.
    """
    x, p = ca.SX.sym("x", len(problem.start)), ca.SX.sym("p", problem.equations.numel_in(1))
    has_lower, has_upper, may_meet = (
        np.flatnonzero(flags).tolist()
        for flags in (np.isfinite(problem.lower), np.isfinite(problem.upper), problem.may_meet)
    )
    lower, upper = ca.SX.sym("lower", len(has_lower)), ca.SX.sym("upper", len(has_upper))
    is_free, constant = ca.SX.sym("is_free", len(may_meet)), ca.SX.sym("constant", len(may_meet))
    seen = ca.SX(x)
    seen[may_meet, 0] = is_free * x[may_meet, 0] + constant
    balances, limits, totals = problem.equations(seen, p)
    weights, selector = ca.SX.sym("weights", totals.numel()), ca.SX.sym("selector", totals.numel())
    cap, distances, prices = ca.SX.sym("cap"), ca.SX.sym("distances", 2), ca.SX.sym("prices", 2)
    return (
        ca.vertcat(x, distances),
        ca.vertcat(p, lower, upper, is_free, constant, weights, selector, cap, prices),
        ca.dot(weights, totals) + ca.dot(prices, distances),
        ca.vertcat(balances, ca.dot(selector, totals) + distances[0] - distances[1] - cap),
        ca.vertcat(limits, lower - x[has_lower, 0], x[has_upper, 0] - upper, -distances),
        totals,
    )


def _elimination_order(sparsity: ca.Sparsity, slopes: sparse.csc_matrix) -> tuple[Ints, int]:
    """Where each of x and λ goes in y, and the size of y.

    An equation alone has a zero on the diagonal, so each shares a pivot with a variable that it depends
    on strongly. Any other variable shares its pivot with padding. Pivots are ordered for little fill.
    """
    equation_count, variable_count = slopes.shape
    partner = _strongest_partners(slopes)
    pivot = np.r_[np.arange(variable_count), partner]
    _, pivot = np.unique(pivot, return_inverse=True)
    count = int(pivot.max()) + 1
    rows, columns = (pivot[indices].tolist() for indices in sparsity.get_triplet())
    rank = np.argsort(ca.Sparsity.triplet(count, count, rows, columns).amd())
    return 2 * rank[pivot] + np.repeat([0, 1], [variable_count, equation_count]), 2 * count


def _strongest_partners(slopes: sparse.csc_matrix) -> Ints:
    """A different variable for each equation, with the greatest product of slopes. Spares lie beyond x."""
    weakness = slopes.tocsr()
    weakness.data = 100 - np.log(np.abs(weakness.data) + 1e-12)
    spares = 1000 * sparse.identity(slopes.shape[0], format="csr")
    # Whole numbers keep SciPy's search from cycling on rounding errors.
    costs = (1000 * sparse.hstack([weakness, spares], format="csr")).rint()
    return min_weight_full_bipartite_matching(costs)[1].astype(np.int64)


def _store(matrix: ca.SX, position: Ints, size: int) -> tuple[ldl.Pattern, ca.SX]:
    """The factor's pattern, and the matrix laid out in its storage. Padding has a one on the diagonal."""
    rows, columns = (position[indices] for indices in matrix.sparsity().get_triplet())
    lower = np.flatnonzero(rows >= columns)
    padding = np.setdiff1d(np.arange(size), position)
    pattern, slots = ldl.analyse(size, np.r_[rows[lower], padding], np.r_[columns[lower], padding])
    values = ca.vertcat(ca.vec(matrix.nz[lower.tolist()]), ca.SX.ones(len(padding)))
    return pattern, _placed(values, slots, ca.SX.zeros(4 * len(pattern.block_row)))


def _placed(values: ca.SX, positions: Ints, background: ca.SX) -> ca.SX:
    background[positions.tolist()] = values
    return background
