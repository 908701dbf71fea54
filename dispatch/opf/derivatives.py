"""A problem as IPOPT takes it. Each part is differentiated once, however many copies it has."""

import casadi as ca
import numpy as np

from dispatch.arrays import Ints
from dispatch.opf.problem import Part, Problem

Entries = tuple[ca.MX, Ints, Ints]
"""Values, and their rows and columns."""


def nonlinear_program(problem: Problem, gain: float) -> tuple[dict[str, ca.MX], dict[str, ca.Function]]:
    """The program, and its derivatives as `nlpsol`'s options.

    Its parameters are the problem's, the weights, and a selector of the capped total, which is g's last row.
    """
    size, count = len(problem.start), problem.total_count
    x, p = ca.MX.sym("x", size), ca.MX.sym("p", problem.parameter_count + 2 * count)
    given, weights, selector = ca.vertsplit(p, np.cumsum([0, problem.parameter_count, count, count]).tolist())
    balances, limits, totals = problem.equations(x, given)
    f, g = gain * ca.dot(weights, totals), ca.vertcat(balances, limits, ca.dot(selector, totals))
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", g.numel())

    slopes: list[Entries] = []
    curvature: list[Entries] = []
    for part, balance_rows, limit_rows in zip(problem.parts, problem.rows(0), problem.rows(1), strict=True):
        rows = np.c_[
            balance_rows, problem.balance_count + limit_rows, np.full(len(limit_rows), g.numel() - 1)
        ]
        duals = ca.reshape(lam_g[rows.ravel().tolist()], *rows.T.shape)
        jacobian, hessian = _differentiated(part)
        arguments = (*part.arguments(x, given), selector)
        slopes.append(_entries(jacobian, arguments, rows, part.variables))
        values, *ends = _entries(
            hessian, (*arguments, gain * lam_f * weights, duals), part.variables, part.variables
        )
        curvature.append((values, np.minimum(*ends), np.maximum(*ends)))
    derivatives = {
        "jac_g": ca.Function("jac_g", [x, p], [g, _summed(slopes, g.numel(), size)]),
        "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [_summed(curvature, size, size)]),
    }
    return {"x": x, "p": p, "f": f, "g": g}, derivatives


def _differentiated(part: Part) -> tuple[ca.Function, ca.Function]:
    x, p = (ca.SX.sym(name, part.equations.numel_in(k)) for k, name in enumerate("xp"))
    balances, limits, totals = part.equations(x, p)
    weights, selector = ca.SX.sym("weights", totals.numel()), ca.SX.sym("selector", totals.numel())
    g = ca.vertcat(balances, limits, ca.dot(selector, totals))
    duals = ca.SX.sym("duals", g.numel())
    hessian, _ = ca.hessian(ca.dot(weights, totals) + ca.dot(duals, g), x)
    # With the cap's dense row among the others, CasADi would need a sweep for each plant.
    slopes = ca.vertcat(ca.jacobian(g[:-1, 0], x), ca.jacobian(g[-1], x))
    return (
        ca.Function("jacobian", [x, p, selector], [slopes]),
        ca.Function("hessian", [x, p, selector, weights, duals], [ca.triu(hessian)]),
    )


def _entries(matrix: ca.Function, arguments: tuple[ca.MX, ...], rows: Ints, columns: Ints) -> Entries:
    """Of every copy. `rows` and `columns` say where each copy's own lie in the whole."""
    own_rows, own_columns = matrix.sparsity_out(0).get_triplet()
    copies = matrix.map(len(rows))(*arguments)
    values = ca.sparsity_cast(copies, ca.Sparsity.dense(copies.nnz(), 1))
    return values, rows[:, own_rows].ravel(), columns[:, own_columns].ravel()


def _summed(entries: list[Entries], row_count: int, column_count: int) -> ca.MX:
    values, rows, columns = zip(*entries, strict=True)
    places, slots = np.unique(np.hstack(columns) * row_count + np.hstack(rows), return_inverse=True)
    adding = ca.DM.ones(ca.Sparsity.triplet(len(places), len(slots), slots.tolist(), list(range(len(slots)))))
    pattern = ca.Sparsity.triplet(
        row_count, column_count, (places % row_count).tolist(), (places // row_count).tolist()
    )
    return ca.MX(pattern, ca.densify(ca.mtimes(adding, ca.vertcat(*values))))
