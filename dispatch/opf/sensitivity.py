"""How an optimal dispatch's totals respond to demand, from its optimality conditions."""

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dispatch.arrays import Floats
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.formulation import Formulation
from dispatch.opf.problem import NO_ROOM, Attempts
from dispatch.opf.solution import Goal
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

_TINY = 1e-12


def marginal_totals(
    model: Formulation, optimum: Attempts, goal: Goal, conditions: Conditions, cap: float, quantity: Quantity
) -> Floats:
    """The change in a total for one more MW of demand at each bus, with the dispatch optimal throughout.

    Differentiating the optimality conditions gives a symmetric system, so one solve serves every bus.
    Each limit resists with a stiffness of dual over slack: vast where it binds, and nothing elsewhere.
    """
    problem, network = model.problem, model.study.grid.network
    x, parameters, balances, limits, totals = problem.symbols()
    capped = totals[model.position(goal.capped)]
    lagrangian = (
        totals[model.position(goal.minimised)]
        + ca.dot(ca.DM(optimum.balance_duals[0]), balances)
        + ca.dot(ca.DM(optimum.limit_duals[0]), limits)
        + optimum.cap_dual[0] * capped
    )
    constraints = ca.vertcat(balances, limits, capped - cap / model.scales[goal.capped])
    derivatives = [ca.hessian(lagrangian, x)[0], ca.jacobian(constraints, x), constraints]
    evaluate = ca.Function(
        "derivatives", [x, parameters], [*derivatives, ca.gradient(totals[model.position(quantity)], x)]
    )
    given, lower, upper = model.data(conditions).row(0)
    hessian, jacobian, values, gradient = evaluate(optimum.x[0], given)

    duals = np.abs(np.r_[optimum.balance_duals[0], optimum.limit_duals[0], optimum.cap_dual[0]])
    give = np.clip(np.abs(values.full().ravel()) / np.maximum(duals, _TINY), _TINY, 1 / _TINY)
    give[: problem.balance_count] = _TINY
    if goal.exact and np.isfinite(cap):
        give[-1] = _TINY
    to_bound = np.minimum(optimum.x[0] - lower, upper - optimum.x[0])
    stiffness = np.abs(optimum.bound_duals[0]) / np.maximum(to_bound, _TINY) + _TINY
    stiffness[upper - lower <= NO_ROOM] = 1 / _TINY

    slopes = jacobian.sparse()
    system = sparse.bmat(
        [[hessian.sparse() + sparse.diags(stiffness), slopes.T], [slopes, sparse.diags(-give)]]
    )
    adjoint = splu(system.tocsc()).solve(np.r_[gradient.full().ravel(), np.zeros(len(give))])
    by_bus = -adjoint[len(stiffness) :][model.snapshot.block(ACTIVE_POWER).rows[0].positions]
    return np.where(conditions.is_live, by_bus * model.scales[quantity] / network.base_mva, np.nan)
