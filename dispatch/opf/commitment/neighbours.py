"""Patterns near a given one, each solved in AC step by step, and the best day that can be made of them."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment.feasibility import Stores, lanes_of
from dispatch.opf.commitment.highs import Highs, Watch
from dispatch.opf.commitment.milp import Milp, Term
from dispatch.opf.commitment.minimum_times import Allowed, add_warm_starts
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

MOST_LANES = 4000
"""For one round. The patterns that are fewest switches away come first."""
_LANES_A_CHUNK = 512
_PATIENCE = 50  # iterations
_MOST_LOSSES = 0.15
_SWITCHES_A_STEP = 10
_LEEWAY_GAP = 1e-2  # of what a path adds to each step's best, which is itself a few per cent
_CAP_SHARES = 0.8, 0.9, 0.95, 0.98, 1.02, 1.05, 1.1, 1.2


@dataclass(frozen=True)
class Tried:
    """One step's patterns. The first is the given one."""

    on: Flags
    value: Floats
    """The step's objective, for an hour, in the problem's scale. Infinite where none was found."""
    co2: Floats
    """In the same scale."""

    def free_to_stay(self) -> "Tried":
        """For a given pattern that has a plan. Where its step alone has no solution, it equals the best."""
        if np.isfinite(self.value[0]):
            return self
        return replace(self, value=np.r_[self.value.min(), self.value[1:]])

    def beside(self, other: "Tried", extra: float) -> "Tried":
        """With another's patterns, whose values are so much more."""
        return Tried(
            np.vstack([self.on, other.on]), np.r_[self.value, other.value + extra], np.r_[self.co2, other.co2]
        )


class Leeway(NamedTuple):
    """How the given pattern can make up for a path that emits more or less, so that a budget is held.

    Without it a path takes the budget's price for granted, and so overshoots. All is in the problem's scale.
    """

    price: float
    unused: float
    redispatches: list[Tried]
    """By step: the given pattern, under caps above and below what it emits."""


def are_all_tried(allowed: Allowed) -> bool:
    """Whether a round has room for every pattern of every step."""
    return bool(2 ** int(allowed.is_free.sum(axis=1).max()) <= MOST_LANES // len(allowed.is_free))


def all_near(study: Study, day: DayConditions, allowed: Allowed, on: Flags, stores: Stores) -> list[Flags]:
    """By step: its own pattern, then as many others as a round has room for."""
    steps, most = day.as_hours(study, stores.taken_mw), MOST_LANES // len(on)
    return [_plausible(study, steps.take(k), _near(on[k], allowed.is_free[k], most)) for k in range(len(on))]


def between(study: Study, day: DayConditions, on: Flags, others: Flags, stores: Stores) -> list[Flags]:
    """By step: its own pattern, then those that are partly as in one of the other days' patterns."""
    steps, most = day.as_hours(study, stores.taken_mw), MOST_LANES // len(on)

    def of_step(own: Flags, theirs: Flags) -> Flags:
        rows = [own[None]]
        for other in np.unique(theirs, axis=0):
            rows += [_near(other, other != own, 0), _near(own, other != own, most // 2)]
        every = np.vstack([*rows, _near(own, (theirs != own).any(axis=0), most)])
        return every[np.sort(np.unique(every, axis=0, return_index=True)[1])[:most]]

    return [_plausible(study, steps.take(k), of_step(on[k], others[:, k])) for k in range(len(on))]


def promising(allowed: Allowed, on: Flags, profits: Floats, start_values: Floats) -> list[Flags]:
    """By step: its own pattern, then it with each of a few plants switched.

    `profits` are the most that each plant could make in each step at the plan's prices. Switching a plant
    moves the prices against it, so one that does not gain at these is not worth a solve.
    """
    gains = np.where(on, -profits, profits)
    for k in np.flatnonzero(allowed.is_free.any(axis=0)):
        spells = np.cumsum(np.r_[False, on[1:, k] != on[:-1, k]])
        for spell in range(spells[-1] + 1):
            steps = spells == spell
            if spell and (on[steps, k][0] or spell < spells[-1]):  # switching all of it saves a start
                whole_gain = (gains[steps, k].sum() + start_values[k]) / steps.sum()
                gains[steps, k] = (
                    np.maximum(gains[steps, k], whole_gain) if whole_gain > 0 else gains[steps, k]
                )
            elif spells[-1] == 0 and not on[0, k] and gains[:, k].clip(0).sum() < start_values[k]:
                gains[:, k] = 0
    return list(map(_best_switches, on, np.where(allowed.is_free, gains, -np.inf)))


def _best_switches(on: Flags, gains: Floats) -> Flags:
    """One step's pattern, then with each of the plants that gain most switched. Of twins, only the first."""
    plants = np.unique(-gains.round(9), return_index=True)[1][:_SWITCHES_A_STEP].tolist()
    return _switched(on, [(), *((k,) for k in plants if gains[k] > 0)])


def try_patterns(
    solver: Solver,
    day: DayConditions,
    patterns: list[Flags],
    stores: Stores,
    weights: dict[Quantity, float],
    watch: Watch,
) -> list[Tried]:
    """With the stores held, and no ramps."""
    study, model = solver.model.study, solver.model
    every = np.vstack(patterns)
    step_of = np.repeat(np.arange(len(patterns)), list(map(len, patterns)))
    lanes = lanes_of(study, day, step_of, every, stores)
    values, co2 = np.full((2, len(step_of)), np.inf)
    for first in range(0, len(step_of), _LANES_A_CHUNK):
        if watch():
            break
        rows = np.arange(first, min(first + _LANES_A_CHUNK, len(step_of)))
        attempts = solver.engine.attempt(
            model.tasks(
                lanes.take(rows), model.weights(weights), start=model.problem.start, most_iterations=_PATIENCE
            )
        )
        values[rows[attempts.converged]] = attempts.totals[attempts.converged] @ model.weights(weights)
        co2[rows] = attempts.totals[:, model.position(Quantity.CO2)]
    return [Tried(each, values[step_of == k], co2[step_of == k]) for k, each in enumerate(patterns)]


def redispatches(
    solver: Solver, day: DayConditions, tried: list[Tried], stores: Stores, weights: dict[Quantity, float]
) -> list[Tried]:
    """For `Leeway`. They are the cheapest under their caps, but have their values by these weights."""
    model, position = solver.model, solver.model.position(Quantity.CO2)
    step_of = np.repeat(np.arange(len(tried)), len(_CAP_SHARES))
    on = np.array([each.on[0] for each in tried])[step_of]
    caps = np.outer([each.co2[0] if np.isfinite(each.value[0]) else 0 for each in tried], _CAP_SHARES).ravel()
    lanes, of_cost = lanes_of(model.study, day, step_of, on, stores), model.weights({Quantity.COST: 1})
    found = solver.engine.attempt(
        model.tasks(
            lanes, of_cost, cap=caps, capped=position, start=model.problem.start, most_iterations=_PATIENCE
        )
    )
    values = np.where(found.converged, found.totals @ model.weights(weights), np.inf)
    return [
        Tried(on[rows], values[rows], found.totals[rows, position])
        for rows in np.split(np.arange(len(on)), len(tried))
    ]


def best_path(
    study: Study,
    day: DayConditions,
    allowed: Allowed,
    tried: list[Tried],
    values: dict[Quantity, float],
    watch: Watch,
    leeway: Leeway | None = None,
) -> Flags | None:
    """One tried pattern in each step, at the least sum of their values and the switches'.

    `values` are for a unit of each total.
    Where none has a solution with the stores held so, the given pattern stays.
    """
    milp = Milp()
    switches = allowed.add_to(milp)
    on, warm_starts = switches.on, add_warm_starts(milp, study, day, switches)
    for quantity, value in values.items():
        milp.minimise((value * study.start_rates(quantity), switches.starts))
        milp.minimise((value * study.stop_rates(quantity), switches.stops))
        milp.minimise((-value * study.warm_start_savings(quantity), warm_starts))
    more_co2: list[Term] = []
    for step, each in enumerate(tried):
        solved = np.flatnonzero(np.isfinite(each.value))
        patterns, worths = (
            (each.on[solved], each.value[solved]) if len(solved) else (each.on[:1], np.zeros(1))
        )
        chosen = milp.variables(0, np.ones(len(worths)))  # whole wherever `on` is
        milp.minimise((day.step_h * (worths - worths.min()), chosen))
        milp.require(1, [(1, chosen)], 1, shape=())
        milp.require(each.on[0], [(1, on[step]), ((1.0 * each.on[0] - patterns).T, chosen)], each.on[0])
        if leeway and np.isfinite(each.value[0]):
            other = leeway.redispatches[step]
            moved = milp.variables(0, np.ones((is_solved := np.isfinite(other.value)).sum()))
            milp.minimise((day.step_h * (other.value[is_solved] - each.value[0]).clip(0), moved))
            milp.require(0, [(1, moved)], 1, shape=())
            more_co2 += [(day.step_h * (each.co2[solved] - each.co2[0]), chosen)]
            more_co2 += [(day.step_h * (other.co2[is_solved] - each.co2[0]), moved)]
    if leeway:
        unused = milp.variables(0, np.inf)
        milp.minimise((leeway.price, unused))
        milp.require(leeway.unused, [*more_co2, (1, unused)], leeway.unused, shape=())
    highs = Highs(milp.arrays(), watch)
    solution = highs.relax()  # it is often whole already, and takes a tenth of the time
    if solution and np.abs(solution.x - solution.x.round())[highs.program.is_integer].max() > 1e-6:
        solution = highs.search(_LEEWAY_GAP if leeway else 1e-6, 500)
    return None if solution is None else solution.x[on] > 0.5


def shifted(on: Flags, allowed: Allowed) -> list[Flags]:
    """With one start or stop a step earlier or later, first those that run less.

    As whole days they show what a step by itself cannot: that the stores or the ramps could make up for it.
    """
    changes = on[1:] != on[:-1]
    beside_a_change = np.vstack([changes, changes[:1] & False]) | np.vstack([changes[:1] & False, changes])
    patterns = []
    for step, plant in sorted(
        np.argwhere(beside_a_change & allowed.is_free).tolist(), key=lambda at: not on[*at]
    ):
        patterns.append(on.copy())
        patterns[-1][step, plant] ^= True
    return patterns


def _near(on: Flags, is_free: Flags, most: int) -> Flags:
    """The pattern, then all those one switch away, two away, and so on while they fit."""
    free = np.flatnonzero(is_free).tolist()
    switched: list[tuple[int, ...]] = [()]
    for count in range(1, len(free) + 1):
        if count > 1 and len(switched) + math.comb(len(free), count) > most:
            break
        switched += itertools.combinations(free, count)
    return _switched(on, switched)


def _switched(on: Flags, switched: list[tuple[int, ...]]) -> Flags:
    patterns = np.tile(on, (len(switched), 1))
    for pattern, plants in zip(patterns, switched, strict=True):
        pattern[list(plants)] ^= True
    return patterns


def _plausible(study: Study, step: Conditions, patterns: Flags) -> Flags:
    """The first, and those whose plants have enough MW and not far too many."""
    generators, demand_mw = study.generators, step.demand_mw.sum()
    others_mw = step.p_min_mw.sum() - step.p_min_mw[generators].sum()
    least_mw, most_mw = (patterns @ ends[generators] + others_mw for ends in (step.p_min_mw, step.p_max_mw))
    may_shed = study.operation.unserved_eur_per_mwh is not None
    is_enough = may_shed | (most_mw + step.available_mw.sum() >= demand_mw - 1e-6)
    fits = is_enough & (least_mw <= demand_mw + _MOST_LOSSES * abs(demand_mw))
    fits[0] = True
    return patterns[fits]
