"""A dispatch that somebody else chose: what it costs and emits, and how far it is from balancing the grid."""

from dataclasses import replace

import numpy as np

from dispatch.opf import relaxation
from dispatch.opf.outcomes import Outcomes, read_solutions
from dispatch.opf.problem import Attempts, Tasks
from dispatch.opf.solution import Goal, Solution, Status
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

ROUNDING_MW = 0.05


def assess(solver: Solver, held: Conditions) -> Solution:
    """`held` pins every plant. The solver must be IPOPT's, whose tasks may pin any variable."""
    model, lane = solver.model, held.repeated()
    relaxed, shortage_pu = _at_the_slack(solver, held)
    if not (fits_limits := bool(relaxed.converged[0])):
        relaxed = solver.least_shortage(lane)
        shortage_pu = relaxation.shortages_pu(model, relaxed.x)[0]
    attempt = Attempts.blank(model.problem, 1)
    attempt.converged[0], attempt.x[0] = True, relaxed.x[0, : len(model.problem.start)]
    outcomes = Outcomes.of(attempt, solver.name)
    outcomes.is_priced[0] = False
    (found,) = read_solutions(model, outcomes, Goal(capped=Quantity.COST), lane, np.array([np.inf]))
    assert found.dispatch
    given = replace(found, status=Status.GIVEN, residual_pu=None)
    if not relaxed.converged[0]:
        unknown = replace(found.dispatch, losses_mw=np.nan)
        return replace(given, dispatch=unknown, message="could not be checked against the grid")

    imbalances = relaxation.imbalances(model, shortage_pu)
    imbalances = tuple(each for each in imbalances if each.bus is None or abs(each.amount) >= ROUNDING_MW)
    short_mw = float(shortage_pu[: len(held.demand_mw)].sum()) * model.study.grid.network.base_mva
    if not imbalances:
        message = "balances the grid"
    elif fits_limits and [each.unit for each in imbalances] == ["MW"]:
        message = (
            f"gives {abs(short_mw):,.1f} MW too {'little' if short_mw > 0 else 'much'} to balance the grid"
        )
    else:
        message = f"does not fit the grid: {relaxation.listing(imbalances)}"
    dispatch = replace(found.dispatch, losses_mw=found.dispatch.losses_mw + short_mw)
    return replace(given, dispatch=dispatch, imbalances=imbalances, message=message)


def _at_the_slack(solver: Solver, held: Conditions) -> tuple[Attempts, np.ndarray]:
    """What the slack buses would have to add, as in a power flow, with voltages set for the least losses.

    The least shortage would not do: it would hide a surplus by raising the losses. So each slack gets more
    demand than any surplus, all of it short, and that is taken off again.
    """
    model, network = solver.model, solver.model.study.grid.network
    bus_count, first = len(network.buses.number), len(model.problem.start)
    supply_mw = np.abs(held.p_max_mw[held.is_running]).sum() + held.available_mw.sum()
    added_mw = network.buses.is_slack * (supply_mw + np.abs(held.demand_mw).sum())
    data = relaxation.relaxed_data(model, model.data(replace(held, demand_mw=held.demand_mw + added_mw)))
    short, excess = np.split(data.upper[0, first:], 2)
    short[:bus_count][~network.buses.is_slack], excess[:bus_count] = 0, 0
    relaxed = solver.relaxed_engine.attempt(Tasks(data, np.ones(1), np.full(1, np.inf)))
    shortage_pu = relaxation.shortages_pu(model, relaxed.x)[0]
    shortage_pu[:bus_count] -= added_mw / network.base_mva
    return relaxed, shortage_pu
