"""The limits that bind at an optimum, and what relaxing each would save."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispatch.opf.bounded import bounded_quantities
from dispatch.opf.formulation import Model
from dispatch.opf.problem import Attempts
from dispatch.opf.variables import Unknown, has_kink
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

# In the problem's scale, a limit binds when it is this near and its dual is larger than the distance.
_NEAR = 1e-4


@dataclass(frozen=True)
class BindingLimit:
    element: str
    """A plant's name, "Bus 31", "Branch 4-18", or "Fleet"."""
    kind: str
    """Such as "maximum output" or "rating"."""
    value: float
    unit: str
    worth_eur_per_h: float | None
    """What relaxing it by `step` saves, to first order."""
    step: float = 1.0
    bus: int | None = None
    """A position in the network, as is `branch`, where the DC lines follow the branches."""
    branch: int | None = None


def binding_limits(model: Model, optimum: Attempts, conditions: Conditions) -> tuple[BindingLimit, ...]:
    """For the one row of a least-cost solve, the most valuable first."""
    found = (*_branch_limits(model, optimum, conditions), *_bounds(model, optimum, conditions))
    return tuple(sorted(found, key=lambda limit: -(limit.worth_eur_per_h or 0)))


def _branch_limits(model: Model, optimum: Attempts, conditions: Conditions) -> Iterator[BindingLimit]:
    branches = model.study.grid.network.branches
    slack = -model.problem.values(optimum.x[0], model.data(conditions).row(0)[0])[1]
    duals = optimum.limit_duals[0]
    worth = np.where((slack < _NEAR) & (slack < duals), duals * model.scales[Quantity.COST], 0)
    rated, has_max, has_min = (
        np.flatnonzero(np.isfinite(limit))
        for limit in (branches.rating_mva, branches.angle_max_deg, branches.angle_min_deg)
    )
    at_from, at_to, at_max, at_min, _ = np.split(
        worth, np.cumsum([*map(len, (rated, rated, has_max, has_min))])
    )
    # The limit is on the loading squared.
    per_mva = 2 * (at_from + at_to) * conditions.rating_factor / branches.rating_mva[rated]
    for kind, unit, positions, values, worths in (
        ("rating", "MVA", rated, conditions.rating_factor * branches.rating_mva, per_mva),
        ("maximum angle", "°", has_max, branches.angle_max_deg, np.radians(at_max)),
        ("minimum angle", "°", has_min, branches.angle_min_deg, np.radians(at_min)),
    ):
        for k, saving in zip(positions[worths > 0].tolist(), worths[worths > 0].tolist(), strict=True):
            yield BindingLimit(f"Branch {branches.name[k]}", kind, float(values[k]), unit, saving, branch=k)


def _bounds(model: Model, optimum: Attempts, conditions: Conditions) -> Iterator[BindingLimit]:
    study, variables = model.study, model.variables
    network = study.grid.network
    x, duals = optimum.x[0], optimum.bound_duals[0]
    _, lower, upper = model.data(conditions).row(0)
    slack = np.where(duals > 0, upper - x, x - lower)
    signed = np.where((slack < _NEAR) & (slack < np.abs(duals)), duals * model.scales[Quantity.COST], 0)
    nothing = np.zeros(len(variables.start))

    def binding(unknown: Unknown) -> Iterator[tuple[int, str, float, float]]:
        worths, values = (
            variables.pick(unknown, signed, nothing),
            variables.pick(unknown, np.where(duals > 0, upper, lower)),
        )
        for k in np.flatnonzero(worths).tolist():
            yield k, "maximum" if worths[k] > 0 else "minimum", float(values[k]), abs(float(worths[k]))

    is_equivalent = (network.buses.number < 0) & (network.buses.vm_min_pu == network.buses.vm_max_pu)
    is_kinked = has_kink(network.dc_lines)
    for unknown, bounded in bounded_quantities(model).items():
        step = 0.01 if unknown is Unknown.VOLTAGE else 1.0
        for k, side, value, worth in binding(unknown):
            if unknown in (Unknown.DC_FORWARD, Unknown.DC_BACKWARD) and is_kinked[k] and side == "minimum":
                continue  # zero only parts the two directions
            if unknown is Unknown.VOLTAGE and is_equivalent[k]:
                continue  # an equivalent's inner voltage is data, not a limit
            limit = bounded.in_unit(k, value)
            yield BindingLimit(
                bounded.elements[k],
                bounded.kind(k, side, value),
                limit,
                bounded.unit,
                worth * step / abs(bounded.scale),
                step,
                **bounded.place(k),
            )
    for k, side, value, worth in binding(Unknown.TAP):
        branch = study.free_taps[k].branch
        name = f"Branch {network.branches.name[branch]}"
        yield BindingLimit(name, f"{side} tap ratio", value, "pu", worth / 100, 0.01, branch=branch)
    for k, _, _, worth in binding(Unknown.EMISSION):
        quantity, cap = list(study.other_caps_t_per_h.items())[k]
        yield BindingLimit(
            "Fleet", f"{quantity.label} cap", cap, quantity.unit, worth / model.scales[quantity]
        )
