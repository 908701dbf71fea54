"""Why there is no dispatch, read from the named rules of a softened formulation.

The least shortage keeps the equipment's limits and lets demand go. The least easing keeps the demand and lets
the limits go. The nearest answer may break both, and is what the plants could be told meanwhile.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.components.costs import scale_of
from dispatch.opf.formulation import Formulation
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.problem import Attempts, Tasks
from dispatch.opf.rules import FLEET, LEAST_EASING, NEAREST, Side, Softening
from dispatch.opf.snapshot import Block, Snapshot
from dispatch.opf.solution import BlockingLimit, Breach, Solution, Status
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

NEGLIGIBLE = 1e-6
"""In the problem's units. Anything less is the solver's tolerance."""
CAP = "CO2 cap"
# In the nearest answer, against a cost whose slopes are near one: the breaches, and the CO2 above the cap.
_BREACH_WEIGHT, _OVERSHOOT_WEIGHT = 1e3, 0.1
_OVERSHOOT = "overshoot"


def is_breached(soft: Formulation, x: Floats) -> Flags:
    """For each row of x, a solution of this softened formulation: whether it breaks any rule."""
    by_block = [_amounts(block, soft.snapshots(x)).reshape(len(x), -1) for block in _soft_blocks(soft)]
    return np.asarray(np.hstack(by_block).any(axis=1))


def breaches(soft: Formulation, x: Floats, conditions: Conditions) -> tuple[Breach, ...]:
    """What one solution breaks, in order of time and then the largest first."""
    merged: dict[tuple[Any, ...], Breach] = {}
    for _, breach in _breaches(soft, x, conditions):
        key = breach.snapshot, breach.rule, breach.place  # a hidden bus shares its neighbour's place
        merged[key] = replace(breach, amount=breach.amount + merged[key].amount) if key in merged else breach
    return tuple(sorted(merged.values(), key=lambda breach: (breach.snapshot, -abs(breach.amount))))


def explained(hour: Formulation, solution: Solution) -> Solution:
    """With the limits in its way, if it has no dispatch. They are evidence that a failure is infeasible."""
    if solution.dispatch or (solution.breaches and not any(each.is_imbalance for each in solution.breaches)):
        return solution  # at most an operating rule is broken
    conditions = solution.conditions
    limits = () if _is_beyond_any_supply(conditions) else blocking_limits(hour, conditions)
    # Losses could take up a surplus of wind, so only a shortage is evidence by itself.
    may_shed = hour.study.operation.unserved_eur_per_mwh is not None
    is_proven = limits or (not may_shed and _is_beyond_any_supply(conditions.curtailable()))
    status = Status.INFEASIBLE if is_proven else solution.status
    return replace(solution, status=status, blocking_limits=limits)


def blocking_limits(hour: Formulation, conditions: Conditions) -> tuple[BlockingLimit, ...]:
    """The least easing that balances every bus, the furthest first. Empty if none is needed, or found."""
    soft, engine = _softened(hour, LEAST_EASING)
    attempt = engine.attempt(Tasks(soft.data(conditions), np.ones(1), np.full(1, np.inf)))
    if not attempt.converged[0]:
        return ()
    eased = sorted(_breaches(soft, attempt.x[0], conditions), key=lambda pair: -pair[0])
    return tuple(
        BlockingLimit(
            each.place.element,
            each.rule,
            each.unit,
            each.limit,
            each.reached,
            each.place.bus,
            each.place.branch,
        )
        for _, each in eased
    )


def nearest(model: Formulation, lane: Any, cap: float) -> tuple[Formulation, Floats] | None:
    """The point that breaks the rules least, and its formulation. Among such points, the cheapest.

    The cap on CO2 comes after every other rule. None if the solver finds no point at all.
    """
    soft, engine = _softened(model, NEAREST)
    least = engine.attempt(Tasks(soft.data(lane), soft.weights({}, of_breaches=1), np.full(1, np.inf)))
    if not least.converged[0]:
        return None
    cheapest = engine.attempt(_no_further(soft, lane, least, cap))
    return soft, (cheapest if cheapest.converged[0] else least).x[0]


def above_cap(co2: float, cap: float | None, unit: str) -> tuple[Breach, ...]:
    """The breach of a cap or a budget, if there is one."""
    if cap is None or co2 <= cap * (1 + NEGLIGIBLE):
        return ()
    return (Breach(CAP, FLEET, Side.AT_MOST, co2 - cap, unit, cap, None, "CO2"),)


def _no_further(soft: Formulation, lane: Any, least: Attempts, cap: float) -> Tasks:
    """The cheapest point that breaks only the rules that `least` breaks, and hardly any further."""
    data, x = soft.data(lane), soft.snapshots(least.x[0])
    upper = soft.snapshots(data.upper.copy())
    for block in _soft_blocks(soft):
        amounts = _amounts(block, x)
        for variable, sign in ((block.breach, 1), (block.excess, -1)):
            if variable:
                needed = np.maximum(sign * amounts, 0)
                # Where a shortage could stand at any bus, it may move between them.
                needed = needed.sum(axis=1, keepdims=True) if block.side is Side.EXACTLY else needed
                allowed = np.where(needed > 0, 1.001 * needed + 10 * NEGLIGIBLE, 0)
                upper[:, variable.positions] = np.minimum(upper[:, variable.positions], allowed)
    weights = soft.weights({Quantity.COST: 1}, of_breaches=_BREACH_WEIGHT)
    data = replace(data, upper=upper.reshape(1, -1))
    if not np.isfinite(cap):
        return Tasks(data, weights, np.full(1, np.inf), start=least.x[0])
    scaled = np.array([cap / soft.scales[Quantity.CO2]])
    return Tasks(data, weights, scaled, soft.position(Quantity.CO2), start=least.x[0])


def _add_overshoot(snapshot: Snapshot) -> None:
    """CO2 that the cap does not count, as a breach."""
    if Quantity.CO2 in snapshot.totals:
        overshoot = snapshot.variable(_OVERSHOOT, [0], np.inf, 0.1)
        snapshot.totals[Quantity.CO2] -= scale_of(snapshot.study, Quantity.CO2) * overshoot
        snapshot.breach += _OVERSHOOT_WEIGHT * overshoot


@functools.lru_cache(maxsize=4)
def _softened(model: Formulation, softening: Softening) -> tuple[Formulation, Ipopt]:
    """These serve single answers, and not the lanes of a sweep, so IPOPT solves them."""
    soft = replace(model, softening=softening, components=(*model.components, _add_overshoot))
    return soft, Ipopt(soft.problem)


def _soft_blocks(soft: Formulation) -> list[Block]:
    return [block for block in soft.snapshot.blocks if block.breach]


def _amounts(block: Block, x: Floats) -> Floats:
    """Snapshots by places, in the problem's units. What the barrier alone leaves is taken as zero."""
    assert block.breach
    amounts = block.breach.at(x) - (block.excess.at(x) if block.excess else 0)
    return np.where(np.abs(amounts) > NEGLIGIBLE * max(1, 0.01 / block.rule.weight), amounts, 0)


def _breaches(soft: Formulation, x: Floats, conditions: Conditions) -> Iterator[tuple[float, Breach]]:
    """Each with what it counts for."""
    for block in _soft_blocks(soft):
        rule, amounts = block.rule, _amounts(block, soft.snapshots(x))
        if not amounts.any():
            continue
        limits = np.broadcast_to(block.limit(conditions), amounts.shape)
        for snapshot, k in np.argwhere(amounts).tolist():
            amount, limit = float(amounts[snapshot, k]), float(limits[snapshot, k])
            name = rule.name_at(k, conditions.take(snapshot)) if rule.named else None
            size = max(abs(limit), soft.snapshot.typical_limit) if rule.is_relative else 1
            scale = rule.scale_at(k)
            yield (
                rule.weight * abs(amount) / size,
                Breach(
                    name or rule.name,
                    rule.places[k],
                    block.side if scale > 0 else Side(-block.side),
                    amount * abs(scale),
                    rule.unit,
                    rule.in_unit(k, limit),
                    snapshot,
                    rule.subject,
                ),
            )


def _is_beyond_any_supply(conditions: Conditions) -> bool:
    """Whether demand is cut off, or out of the plants' reach even if they could all stop."""
    least_mw, most_mw = replace(conditions, p_min_mw=np.minimum(conditions.p_min_mw, 0)).supply_range_mw
    return bool(conditions.unsupplied_buses.any() or not least_mw <= conditions.demand_mw.sum() <= most_mw)
