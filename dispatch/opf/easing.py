"""Which limits stand in the way of a dispatch, and how far each would have to ease.

`relaxation` keeps the limits and lets demand go. This keeps the demand and lets the limits go. It builds and
solves a problem of its own, so it serves single answers, and not the lanes of a sweep.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from dispatch.arrays import Floats
from dispatch.opf import formulation, relaxation
from dispatch.opf.bounded import Bounded, bounded_quantities
from dispatch.opf.branches import Branch, angle_limits, every_branch, exported, flows, thermal_limit
from dispatch.opf.formulation import Given, Model
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.problem import Data, Part, Problem, Tasks, added_up
from dispatch.opf.solution import BlockingLimit, Solution, Status
from dispatch.opf.variables import DC_UNKNOWNS, Unknown, Variables
from dispatch.study.conditions import Conditions

# What easing a limit by its own size counts for. A rating counts 1, so 0.01 pu of voltage is a tenth of one.
VOLTAGE_WEIGHT, ANGLE_WEIGHT = 10.0, 2.0
LEAST_OUTPUT_WEIGHT, REACTIVE_WEIGHT, MOST_OUTPUT_WEIGHT = 1.0, 10.0, 100.0
WIDEST_VM_PU = 0.3, 2.0
NEGLIGIBLE = 1e-6
"""In per unit, radians or shares of a rating. Anything less is the solver's tolerance."""
_MOST_NAMED = 3
_SIGNS = {"minimum": -1, "maximum": 1}


@dataclass(frozen=True)
class _Group:
    """Limits of one kind, each with the variable that says how far it is eased."""

    easing: ca.SX
    rows: ca.SX
    weights: Floats
    eased: Callable[[int, float], BlockingLimit]
    """One of them, after its variable has taken this value."""


def explained(model: Model, solution: Solution) -> Solution:
    """With the limits in its way, if it has no dispatch. They are evidence that a failure is infeasible."""
    if solution.dispatch or (solution.imbalances and all(each.bus is None for each in solution.imbalances)):
        return solution  # at most an emission cap is missed
    conditions = solution.conditions
    found = () if _is_beyond_any_supply(model, conditions) else blocking_limits(model, conditions)
    # Losses could take up a surplus of wind, so only a shortage is evidence by itself.
    if solution.status is Status.FAILED and (found or _is_beyond_any_supply(model, conditions.curtailable())):
        sums = relaxation.plain_cause(model, conditions)
        message = f"{relaxation.NO_DISPATCH}: they cannot all be held. {sums}".strip()
        solution = replace(solution, status=Status.INFEASIBLE, message=message)
    if not found:
        return solution
    return replace(solution, message=f"{solution.message} {describe(found)}", blocking_limits=found)


def blocking_limits(model: Model, conditions: Conditions) -> tuple[BlockingLimit, ...]:
    """The least easing that balances every bus, the furthest first. Empty if none is needed, or found."""
    study, soft = model.study, _bounds(model, conditions)
    variables = _loosened(model, conditions, soft)
    x, unknowns = variables.symbols()
    given = Given(*(ca.SX(block.ravel()) for block in Given.of(conditions)))
    every = every_branch(study, variables, x, given.is_closed, given.rating_factor)
    groups = [
        _ratings(model, conditions, every),
        _angle_limits(model, every),
        *_variable_limits(model, soft, variables, unknowns),
    ]
    easing = ca.vertcat(*(group.easing for group in groups))
    weights = np.concatenate([group.weights for group in groups])
    outputs = [
        ca.vertcat(*formulation.power_balance(study, unknowns, given)) + exported(study, every),
        ca.vertcat(
            *(group.rows for group in groups), formulation.one_way_at_a_time(study.grid.network, unknowns)
        ),
        ca.dot(ca.DM(weights), easing),
    ]
    equations = ca.Function("eased", [ca.vertcat(x, easing), ca.SX.sym("p", 0)], [*map(ca.densify, outputs)])
    lower, upper, start = (
        np.r_[of_state[variables.is_free], np.full(len(weights), of_easing)]
        for of_state, of_easing in ((variables.lower, 0), (variables.upper, np.inf), (variables.start, 0.1))
    )
    part = Part.whole((study.digest, conditions.digest, "eased"), equations)
    data = Data((np.zeros((1, 0)),), lower[None], upper[None])
    problem = Problem(part.key, (part,), lower, upper, np.zeros(len(start), bool), start, data)
    attempt = Ipopt(problem).attempt(Tasks(data, np.ones(1), np.full(1, np.inf)))
    return _read(groups, attempt.x[0, x.numel() :]) if attempt.converged[0] else ()


def describe(found: tuple[BlockingLimit, ...]) -> str:
    named = [
        f"the {each.kind} of {_in_a_sentence(each.element)} by {each.ease_by:,.4g} {each.unit} "
        f"({each.value:,.6g} to {each.needed:,.5g})".replace(" °", "°")
        for each in found[:_MOST_NAMED]
    ]
    if rest := [each.kind for each in found[_MOST_NAMED:]]:
        named.append(
            f"{len(rest):,} more {'rating' if set(rest) == {'rating'} else 'limit'}{'s' * (len(rest) > 1)}"
        )
    *first, last = named
    return f"One way to balance the grid is to ease {', '.join(first)}{' and ' * bool(first)}{last}."


def _in_a_sentence(element: str) -> str:
    return element[0].lower() + element[1:] if element.startswith(("Bus ", "Branch ")) else element


def _is_beyond_any_supply(model: Model, conditions: Conditions) -> bool:
    """Whether demand is cut off, or out of the plants' reach even if they could all stop."""
    at_rest = replace(conditions, p_min_mw=np.minimum(conditions.p_min_mw, 0))
    return bool(relaxation.plain_cause(model, at_rest))


def _bounds(model: Model, conditions: Conditions) -> Variables:
    """The model's variables, with the bounds that these conditions give them."""
    variables = model.variables
    lower, upper = variables.start.copy(), variables.start.copy()
    _, lower[variables.is_free], upper[variables.is_free] = model.data(conditions).row(0)
    for output in (Unknown.ACTIVE, Unknown.REACTIVE):
        for bound in (lower, upper):
            bound[variables.blocks[output]][~conditions.is_running] = 0
    return replace(variables, lower=lower, upper=upper)


def _loosened(model: Model, conditions: Conditions, soft: Variables) -> Variables:
    """How far easing may go. No plant turns into a load, and none that is off or unavailable starts."""
    lower, upper, blocks = soft.lower.copy(), soft.upper.copy(), soft.blocks
    network = model.study.grid.network
    vm, p, q = (blocks[unknown] for unknown in (Unknown.VOLTAGE, Unknown.ACTIVE, Unknown.REACTIVE))
    own = network.buses.number >= 0
    lower[vm][own] = np.minimum(lower[vm], WIDEST_VM_PU[0])[own]
    upper[vm][own] = np.maximum(upper[vm], WIDEST_VM_PU[1])[own]
    lower[p], upper[p] = np.minimum(lower[p], 0), np.where(upper[p] > 0, np.inf, upper[p])
    lower[q][conditions.is_running], upper[q][conditions.is_running] = -np.inf, np.inf
    turns_freely = (network.dc_lines.p_min_mw < 0) & (network.dc_lines.p_max_mw > 0)
    for unknown in DC_UNKNOWNS:
        low, high = lower[blocks[unknown]], upper[blocks[unknown]]
        if unknown in (Unknown.DC_FORWARD, Unknown.DC_BACKWARD):
            low[:] = np.where(turns_freely & (low < 0), -np.inf, np.minimum(low, 0))
            high[high > 0] = np.inf
        else:
            low[conditions.is_dc_closed], high[conditions.is_dc_closed] = -np.inf, np.inf
    for unused in (Unknown.SEGMENT, Unknown.EMISSION):
        lower[blocks[unused]] = upper[blocks[unused]] = 0
    return replace(soft, lower=lower, upper=upper, start=np.clip(soft.start, lower, upper))


def _ratings(model: Model, conditions: Conditions, every: Branch) -> _Group:
    network = model.study.grid.network
    branches, rated = network.branches, np.flatnonzero(np.isfinite(network.branches.rating_mva))
    easing = ca.SX.sym("easing", len(rated))
    every = every._replace(rating_factor=every.rating_factor + added_up(easing, rated, len(branches.name)))

    def eased(row: int, by: float) -> BlockingLimit:
        k = int(rated[row])
        value, needed = (branches.rating_mva[k] * (conditions.rating_factor + np.array([0, by]))).tolist()
        return BlockingLimit(f"Branch {branches.name[k]}", "rating", "MVA", value, needed, branch=k)

    rows = ca.vertcat(*(thermal_limit(every, flow)[rated.tolist(), 0] for flow in flows(every)))
    return _Group(easing, rows, np.ones(len(rated)), eased)


def _angle_limits(model: Model, every: Branch) -> _Group:
    branches = model.study.grid.network.branches
    limits = [
        (k, side, float(limit_deg[k]))
        for side, limit_deg in (("maximum", branches.angle_max_deg), ("minimum", branches.angle_min_deg))
        for k in np.flatnonzero(np.isfinite(limit_deg)).tolist()
    ]
    easing = ca.SX.sym("easing", len(limits))

    def eased(row: int, by: float) -> BlockingLimit:
        k, side, value = limits[row]
        needed = value + _SIGNS[side] * math.degrees(by)
        return BlockingLimit(f"Branch {branches.name[k]}", f"{side} angle", "°", value, needed, branch=k)

    beyond = dict(zip(("maximum", "minimum"), angle_limits(every), strict=True))
    rows = ca.vertcat(ca.SX(0, 1), *(beyond[side][k] for k, side, _ in limits)) - easing
    return _Group(easing, rows, np.full(len(limits), ANGLE_WEIGHT), eased)


def _variable_limits(
    model: Model, soft: Variables, loose: Variables, unknowns: formulation.Symbols
) -> Iterator[_Group]:
    """Each bound that `loose` has let go."""
    network = model.study.grid.network
    # A limit near zero has no size of its own to be eased against.
    typical_pu = max(abs(network.buses.demand_mw).mean() / network.base_mva, NEGLIGIBLE**0.5)

    def group(unknown: Unknown, bounded: Bounded, side: str) -> _Group:
        sign, block = _SIGNS[side], soft.blocks[unknown]
        limit, widest = ((each.upper if sign > 0 else each.lower)[block] for each in (soft, loose))
        at = np.flatnonzero(limit != widest).tolist()
        easing = ca.SX.sym("easing", len(at))

        def eased(row: int, by: float) -> BlockingLimit:
            k = at[row]
            value, needed = (bounded.in_unit(k, limit[k] + sign * each) for each in (0, by))
            kind = bounded.kind(k, side, limit[k])
            return BlockingLimit(bounded.elements[k], kind, bounded.unit, value, needed, **bounded.place(k))

        rows = sign * (unknowns[unknown][at, 0] - ca.DM(limit[at])) - easing
        return _Group(easing, rows, _weights(unknown, sign, limit[at], typical_pu), eased)

    return (group(*each, side) for each in bounded_quantities(model).items() for side in _SIGNS)


def _weights(unknown: Unknown, sign: int, limits_pu: Floats, typical_pu: float) -> Floats:
    if unknown is Unknown.VOLTAGE:
        return np.full(len(limits_pu), VOLTAGE_WEIGHT)
    of_output = MOST_OUTPUT_WEIGHT if sign > 0 else LEAST_OUTPUT_WEIGHT
    weight = {Unknown.ACTIVE: of_output, Unknown.DC_FORWARD: 1, Unknown.DC_BACKWARD: 1}.get(
        unknown, REACTIVE_WEIGHT
    )
    return weight / np.maximum(abs(limits_pu), typical_pu)


def _read(groups: list[_Group], easings: Floats) -> tuple[BlockingLimit, ...]:
    ends = np.cumsum([len(group.weights) for group in groups])
    found = [
        (by[row] * group.weights[row], group.eased(row, float(by[row])))
        for group, by in zip(groups, np.split(easings, ends[:-1]), strict=True)
        for row in np.flatnonzero(by > NEGLIGIBLE).tolist()
    ]
    return tuple(limit for _, limit in sorted(found, key=lambda pair: -pair[0]))
