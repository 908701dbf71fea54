"""The cheapest dispatch under a cap, in given conditions."""

from dataclasses import replace

import numpy as np

from dispatch.analysis import extremes
from dispatch.analysis.case import Cap, Case
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.grid.checks.replay import replay
from dispatch.opf.easing import explained
from dispatch.opf.engines import EngineName, quickest_solver_for
from dispatch.opf.outcomes import read_solutions
from dispatch.opf.solution import Goal, Solution
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def cheapest(study: Study, case: Case, conditions: Conditions, replayed: bool = False) -> Solution:
    """The case gives the cap, its mode and the engine.

    The replay through pandapower takes longer than the solve, so a page asks for it apart.
    """
    key = (study.digest, case.cap, conditions.digest, case.exact, case.engine)
    if replayed:
        return cached(("replayed", *key), lambda: checked(study, cheapest(study, case, conditions)))
    return cached(("cheapest", *key), lambda: _solved(study, case, conditions))


def _solved(study: Study, case: Case, conditions: Conditions) -> Solution:
    try:
        cap = extremes.cap_t_per_h(study, case.cap, case.events.curtail)
    except extremes.NoDispatchError as lack:
        reason = f"A cap in per cent needs the CO2 range of the study as written. For that: {lack}"
        return replace(lack.solution, message=reason, conditions=conditions)
    if conditions.digest == Conditions.of(study).digest:
        # Solving at the very end of the range is degenerate, and that dispatch is already known.
        if case.cap == Cap(0, is_percent=True):
            return replace(extremes.least(study, Quantity.CO2, conditions), cap=cap)
        if case.cap == Cap(100, is_percent=True) and case.exact:
            return replace(extremes.greatest(study, Quantity.CO2, conditions), cap=cap)
    solver, goal = quickest_solver_for(study, case.engine, case.exact), case.goal(study)
    # A redispatch also needs the schedule, and the cost with no cap. Idle lanes find them at no charge.
    beside = [(Conditions.of(study), cap), (conditions, np.inf)] if solver.name == EngineName.BATCH else []
    found = solver.one_under_cap(goal, conditions, cap, beside)
    (solution,) = read_solutions(solver.model, found, goal, conditions.repeated(), np.array([cap]))
    return explained(solver.model, solution)


def under_caps(solver: Solver, goal: Goal, conditions: Conditions, caps: Floats) -> list[Solution]:
    """One state under several caps."""
    lanes = conditions.repeated(len(caps))
    return read_solutions(solver.model, solver.under_cap(goal, lanes, caps), goal, lanes, caps)


def checked(study: Study, solution: Solution) -> Solution:
    if solution.dispatch is None:
        return solution
    return replace(solution, check=replay(study.grid, solution.dispatch.state))
