"""Patterns near a given one, each solved in AC step by step, and the best day that can be made of them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment.mending import lanes_of
from dispatch.opf.commitment.milp import Milp, Watch
from dispatch.opf.commitment.rules import Rules
from dispatch.opf.day.plan import with_storage
from dispatch.opf.outcomes import generator_outputs
from dispatch.opf.solver import Solver
from dispatch.opf.variables import Unknown
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
from dispatch.study.quantity import Quantity

MOST_LANES = 4000
"""For one round. A small fleet has all its patterns tried, and a large one each plant switched in turn."""
_LANES_A_CHUNK = 512
_MOST_LOSSES = 0.15


@dataclass(frozen=True)
class Tried:
    """One step's patterns. The first is the given one."""

    on: Flags
    value: Floats
    """The step's objective, for an hour, in the problem's scale. Infinite where none was found."""


def try_patterns(
    solver: Solver,
    day: DayConditions,
    rules: Rules,
    on: Flags,
    taken_mw: Floats,
    weights: dict[Quantity, float],
    watch: Watch,
) -> list[Tried]:
    """With the stores held at `taken_mw`, and no ramps. A pattern that does not converge is just left out."""
    study, model = solver.model.study, solver.model
    steps = with_storage(study, day.steps, taken_mw)
    patterns = [
        _plausible(solver, steps.take(k), _near(on[k], rules.is_free[k], MOST_LANES // len(on)))
        for k in range(len(on))
    ]
    step_of = np.repeat(np.arange(len(on)), list(map(len, patterns)))
    lanes, values = (
        lanes_of(study, day, step_of, np.vstack(patterns), taken_mw),
        np.full(len(step_of), np.inf),
    )
    for first in range(0, len(step_of), _LANES_A_CHUNK):
        rows = np.arange(first, min(first + _LANES_A_CHUNK, len(step_of)))
        if watch():
            break
        some = lanes.take(rows)
        found = solver.engine.attempt(model.tasks(some, model.weights(weights), start=model.problem.start))
        room_mw = (some.p_max_mw - generator_outputs(model, found.x, some, Unknown.ACTIVE)) * some.is_running
        reserve_mw = np.minimum(room_mw[:, study.generators], day.reach_mw(study)).sum(axis=1)
        reserve_mw += sum(store.discharge_mw for store in study.storage) + taken_mw[step_of[rows]].sum(axis=1)
        holds = found.converged & (reserve_mw >= day.reserve_mw[step_of[rows]] - 1e-3)
        values[rows[holds]] = found.totals[holds] @ model.weights(weights)
    return [Tried(patterns[step], values[step_of == step]) for step in range(len(on))]


def best_path(
    rules: Rules, tried: list[Tried], step_h: float, start_values: Floats, watch: Watch
) -> Flags | None:
    """One tried pattern in each step, at the least sum of their values and the starts'.

    Where none has a solution with the stores held so, the given pattern stays.
    """
    milp = Milp()
    on, starts, _ = rules.add_to(milp)
    milp.minimise((start_values, starts))
    for step, each in enumerate(tried):
        solved = np.flatnonzero(np.isfinite(each.value))
        patterns, values = (
            (each.on[solved], each.value[solved]) if len(solved) else (each.on[:1], np.zeros(1))
        )
        chosen = milp.variables(0, np.ones(len(values)), is_integer=True)
        milp.minimise((step_h * (values - values.min()), chosen))
        milp.require(1, [(1, chosen)], 1, shape=())
        milp.require(each.on[0], [(1, on[step]), ((1.0 * each.on[0] - patterns).T, chosen)], each.on[0])
    found = milp.solve(1e-6, 500, watch) if rules.is_small else milp.solve(1e-3, 50, watch, on)
    return None if found is None else found.x[on] > 0.5


def _near(on: Flags, is_free: Flags, most: int) -> Flags:
    """The pattern, then all those one switch away, two away, and so on while they fit."""
    free = np.flatnonzero(is_free).tolist()
    switched: list[tuple[int, ...]] = [()]
    for count in range(1, len(free) + 1):
        if count > 1 and len(switched) + math.comb(len(free), count) > most:
            break
        switched += itertools.combinations(free, count)
    patterns = np.tile(on, (len(switched), 1))
    for pattern, plants in zip(patterns, switched, strict=True):
        pattern[list(plants)] ^= True
    return patterns


def _plausible(solver: Solver, step: Conditions, patterns: Flags) -> Flags:
    """The first, and those whose plants have enough MW and not far too many."""
    generators, demand_mw = solver.model.study.generators, step.demand_mw.sum()
    others_mw = step.p_min_mw.sum() - step.p_min_mw[generators].sum()
    least_mw, most_mw = (patterns @ ends[generators] + others_mw for ends in (step.p_min_mw, step.p_max_mw))
    fits = (most_mw + step.available_mw.sum() >= demand_mw - 1e-6) & (
        least_mw <= demand_mw + _MOST_LOSSES * abs(demand_mw)
    )
    fits[0] = True
    return patterns[fits]
