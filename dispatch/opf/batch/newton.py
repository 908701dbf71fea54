"""The Newton system of the interior-point method, derived once for each part of a problem.

    minimise f(x)   subject to   g(x) = 0,   h(x) + z = 0,   z > 0

With duals λ for g and μ for h, and the slacks z eliminated, each step solves a system whose matrix is

    ⎡ ∇²L + ∇h·(μ/z)·∇hᵀ   ∇g ⎤
    ⎣ ∇gᵀ                   0 ⎦

The system is a sum over the parts, so `program` assembles it as finite elements are assembled. The last
row of g is the cap's, which they all add to.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.batch import tape
from dispatch.opf.problem import Part, Term

# These keep every pivot invertible. They change the steps a little and the solution not at all.
PRIMAL_REGULARISATION = 1e-8
DUAL_REGULARISATION = 1e-10
# Along a tight limit on several variables, its huge curvature cancels, and rounding could leave less than
# none.
RELATIVE_REGULARISATION = 1e-14


@dataclass(frozen=True)
class Element:
    """One copy's share of the system. Its unknowns are x and λ, end to end."""

    tape: tape.Tape
    """(unknowns, μ, z, shift, parameters) -> (totals, matrix, residual, h, ∇h, 1/z, watched)"""
    rows: Ints
    """Of each entry in the matrix's lower triangle, as is `columns`."""
    columns: Ints
    gradient_start: Ints
    """∇h by rows: where each inequality's entries start."""
    gradient_column: Ints
    total_count: int
    slopes: ca.Function
    """(x, parameters, constants) -> ∇gᵀ"""


def core_element(part: Part, may_meet: Flags, bounded: tuple[Flags, Flags], owns: Flags) -> Element:
    """Bounds become rows of h, in the one part that owns their variables."""
    x, p = ca.SX.sym("x", part.core.numel_in(0)), ca.SX.sym("p", part.core.numel_in(1))
    has_lower, has_upper = (np.flatnonzero(flags).tolist() for flags in bounded)
    lower, upper = ca.SX.sym("lower", len(has_lower)), ca.SX.sym("upper", len(has_upper))
    seen, pins = _pinnable(x, may_meet)
    balances, limits, totals = part.core(seen, p)
    weights, selector = ca.SX.sym("weights", totals.numel()), ca.SX.sym("selector", totals.numel())
    return _element(
        x,
        parameters=ca.vertcat(p, lower, upper, pins, weights, selector),
        f=ca.dot(weights, totals),
        g=ca.vertcat(balances, ca.dot(selector, totals)),
        h=ca.vertcat(limits[part.core_limits.tolist(), 0], lower - x[has_lower, 0], x[has_upper, 0] - upper),
        totals=totals,
        owned=(owns, np.arange(balances.numel() + 1) < balances.numel()),
    )


def term_element(term: Term, may_meet: Flags, is_lazy: bool) -> Element:
    """A lazy one only watches its limits. Without their derivatives, a branch's tape is half as long."""
    x, p, constants = (ca.SX.sym(name, term.equations.numel_in(k)) for k, name in enumerate("xpc"))
    seen, pins = _pinnable(x, may_meet)
    (g, limits), none = term.equations(seen, p, constants), ca.SX(0, 1)
    h, watched = (none, limits) if is_lazy else (limits, none)
    return _element(
        x, ca.vertcat(p, pins), ca.SX(0), g, h, none, (False, False), (constants, term.constants), watched
    )


def cap_element() -> Element:
    """Two variables, the distances below and above the cap, each with a price.

    A cap out of reach therefore converges too, with a distance that is not zero, instead of diverging slowly.
    """
    distances, cap, prices = ca.SX.sym("distances", 2), ca.SX.sym("cap"), ca.SX.sym("prices", 2)
    f, g = ca.dot(prices, distances), distances[0] - distances[1] - cap
    return _element(distances, ca.vertcat(cap, prices), f, g, -distances, ca.SX(0, 1), owned=(True, True))


def _pinnable(x: ca.SX, may_meet: Flags) -> tuple[ca.SX, ca.SX]:
    """x as the equations see it, and the parameters that pin it.

    Bounds that meet would leave no interior. So the equations then see a constant, while the variable
    itself idles between its widest bounds.
    """
    pinnable, seen = np.flatnonzero(may_meet).tolist(), ca.SX(x)
    is_free, constant = ca.SX.sym("is_free", len(pinnable)), ca.SX.sym("constant", len(pinnable))
    seen[pinnable, 0] = is_free * x[pinnable, 0] + constant
    return seen, ca.vertcat(is_free, constant)


def _element(
    x: ca.SX,
    parameters: ca.SX,
    f: ca.SX,
    g: ca.SX,
    h: ca.SX,
    totals: ca.SX,
    owned: tuple[Flags | bool, Flags | bool],
    constants: tuple[ca.SX, Floats] | None = None,
    watched: ca.SX | None = None,
) -> Element:
    """`owned` marks the variables and the equations that this element, and no other, regularises."""
    lam, mu, z = (ca.SX.sym(name, rows.numel()) for name, rows in (("lam", g), ("mu", h), ("z", h)))
    shift = ca.SX.sym("shift")

    def diagonal(marks: Flags | bool, size: int) -> ca.DM:
        marked = np.flatnonzero(np.broadcast_to(marks, size)).tolist()
        return ca.DM.ones(ca.Sparsity.triplet(size, size, marked, marked))

    hessian, stationarity = ca.hessian(f + ca.dot(lam, g) + ca.dot(mu, h), x)
    g_gradients, h_gradients = ca.jacobian(g, x).T, ca.jacobian(h, x).T
    curvature = hessian + h_gradients @ ca.diag(mu * (1 / z)) @ h_gradients.T
    if constants is None:  # a branch's limits rest on variables that the balances give curvature to
        shared = np.flatnonzero(np.diff(h_gradients.sparsity().colind()) > 1).tolist()
        stiffness = h_gradients[:, shared] ** 2 @ (mu * (1 / z))[shared, 0]
        curvature += RELATIVE_REGULARISATION * ca.diag(stiffness)
    matrix = ca.tril(
        ca.blockcat(
            curvature + (PRIMAL_REGULARISATION + shift) * diagonal(owned[0], x.numel()),
            g_gradients,
            g_gradients.T,
            -DUAL_REGULARISATION * diagonal(owned[1], g.numel()),
        )
    )
    inputs = ca.vertcat(x, lam, mu, z, shift, parameters)
    outputs = ca.vertcat(totals, _entries(matrix), stationarity, g, h, _entries(h_gradients), 1 / z)
    outputs = outputs if watched is None else ca.vertcat(outputs, watched)
    rows, columns = matrix.sparsity().get_triplet()
    layout = (rows, columns, h_gradients.sparsity().colind(), h_gradients.sparsity().row())
    rows, columns, starts, entries = (np.array(each, np.int64) for each in layout)
    slopes = ca.Function(
        "slopes", [x, parameters, constants[0] if constants else ca.SX(0, 1)], [g_gradients.T]
    )
    return Element(
        tape.record(inputs, outputs, constants), rows, columns, starts, entries, totals.numel(), slopes
    )


def _entries(matrix: ca.SX) -> ca.SX:
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))
