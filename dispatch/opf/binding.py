"""The limits that bind at an optimum, and what easing each would save. All are read from the named rules."""

from collections.abc import Collection, Iterator

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.formulation import Formulation, conditions_in
from dispatch.opf.problem import Attempts
from dispatch.opf.rules import Kind, Side
from dispatch.opf.snapshot import Block, Variable
from dispatch.opf.solution import BindingLimit
from dispatch.study.quantity import Quantity

# In the problem's scale, a limit binds when it is this near and its dual is larger than the distance.
_NEAR = 1e-4


def binding_limits(
    model: Formulation,
    optimum: Attempts,
    lane: object,
    kinds: Collection[Kind] = tuple(Kind),
    hours: float = 1.0,
) -> tuple[BindingLimit, ...]:
    """For the one row of a least-cost solve whose snapshots last so many hours, the most valuable first.

    Of a formulation that has no cost, the worths are in its own objective, for a unit of the problem.
    """
    blocks = [b for b in model.snapshot.blocks if b.rule.kind in kinds and b.side is not Side.EXACTLY]
    if not blocks:
        return ()
    conditions, x = conditions_in(lane, 0), model.snapshots(optimum.x[0])
    parameters, lower, upper = model.data(lane).row(0)
    row_room = -model.problem.values(optimum.x[0], parameters)[1]
    bound_duals, nothing = model.snapshots(optimum.bound_duals[0]), 0

    def on_bound(variable: Variable, side: Side) -> Floats:
        bound = model.snapshots(upper if side is Side.AT_MOST else lower)
        return _if_binding(variable.at(side * bound_duals, nothing), variable.at(side * (bound - x), nothing))

    def duals_of(block: Block) -> Floats:
        """Snapshots by places."""
        if block.bounded:
            return on_bound(block.bounded, block.side)
        if block.spare:
            return on_bound(block.spare, Side.AT_LEAST)
        by_row = (
            _if_binding(model.duals(rows, optimum)[0], row_room[model.placed(rows)]) for rows in block.rows
        )
        return sum(by_row, np.zeros(1))

    def limits_of(block: Block) -> Iterator[BindingLimit]:
        rule, duals = block.rule, duals_of(block)
        limits = np.broadcast_to(block.limit(conditions), duals.shape)
        for snapshot, k in np.argwhere(duals).tolist():
            if (name := rule.name_at(k, conditions.take(snapshot) if rule.named else None)) is None:
                continue
            worth = float(duals[snapshot, k] * block.slope(limits[snapshot, k]))
            if Quantity.COST in model.scales:
                worth *= model.scales[Quantity.COST] * rule.step / abs(rule.scale_at(k)) / hours
            place, value = rule.places[k], rule.in_unit(k, limits[snapshot, k])
            yield BindingLimit(
                place.element, name, value, rule.unit, worth, rule.step, place.bus, place.branch, snapshot
            )

    # A rule on which plants run has no dual: its worth is what the plan saves without it.
    binding = [limit for block in blocks if not model.is_on_commitment(block) for limit in limits_of(block)]
    return tuple(sorted(binding, key=lambda limit: -(limit.worth_eur_per_h or 0)))


def _if_binding(duals: Floats, room: Floats) -> Floats:
    return np.where((room < _NEAR) & (room < duals) & (duals > 0), duals, 0)
