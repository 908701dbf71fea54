"""A dispatch that somebody else chose: what it costs and emits, and how far it is from balancing the grid."""

from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf import diagnosis
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.outcomes import Outcomes, read_solutions
from dispatch.opf.problem import Tasks
from dispatch.opf.solution import Goal, Solution, Status
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

ROUNDING_MW = 0.05


def assess(solver: Solver, held: Conditions) -> Solution:
    """`held` pins every plant. The solver must be IPOPT's, whose tasks may pin any variable."""
    model, soft = solver.model, solver.shortage_model
    held = held.shedding_as(0 * held.demand_mw)  # what it leaves unserved is its imbalance
    x, is_held_at_slack = _at_the_slack(solver, held)
    is_checked = is_held_at_slack
    if not is_held_at_slack:
        relaxed = solver.least_shortage(held.repeated())
        x, is_checked = relaxed.x[0], bool(relaxed.converged[0])

    outcomes = Outcomes.blank(model, 1, solver.name)
    outcomes.status[0], outcomes.attempts.x[:] = Status.OPTIMAL, model.adopt(soft, x[None])
    (read,) = read_solutions(model, outcomes, Goal(capped=Quantity.COST), held.repeated(), np.array([np.inf]))
    assert read.dispatch
    breaches = diagnosis.breaches(soft, x, held) if is_checked else ()
    short_mw = sum(each.amount for each in breaches if each.rule == ACTIVE_POWER)
    return replace(
        read,
        status=Status.GIVEN,
        residual_pu=None,
        dispatch=replace(
            read.dispatch, losses_mw=read.dispatch.losses_mw + short_mw if is_checked else np.nan
        ),
        breaches=tuple(each for each in breaches if not each.is_imbalance or abs(each.amount) >= ROUNDING_MW),
        is_held_at_slack=is_held_at_slack,
    )


def _at_the_slack(solver: Solver, held: Conditions) -> tuple[Floats, bool]:
    """What the slack buses would have to add, as in a power flow, with voltages set for the least losses.

    The least shortage would not do: it would hide a surplus by raising the losses. So each slack gets more
    demand than any surplus, all of it short, and that is taken off again.
    """
    soft, network = solver.shortage_model, solver.model.snapshot.network
    balance = soft.snapshot.block(ACTIVE_POWER)
    assert balance.breach and balance.excess
    supply_mw = np.abs(held.p_max_mw[held.is_running]).sum() + held.available_mw.sum()
    added_mw = network.buses.is_slack * (supply_mw + np.abs(held.demand_mw).sum())
    data = soft.data(replace(held, demand_mw=held.demand_mw + added_mw))
    data.upper[0, balance.breach.positions[~network.buses.is_slack]] = 0
    data.upper[0, balance.excess.positions] = 0
    relaxed = solver.shortage_engine.attempt(Tasks(data, np.ones(1), np.full(1, np.inf)))
    relaxed.x[0, balance.breach.positions] -= added_mw / network.base_mva
    return relaxed.x[0], bool(relaxed.converged[0])
