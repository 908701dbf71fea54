"""Lines and transformers.

Their equations are written for one, and so derived once for each kind of branch.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.components.buses import ACTIVE_POWER, ANGLE, REACTIVE_POWER, VOLTAGE
from dispatch.opf.problem import Term
from dispatch.opf.rules import Kind, Place, Rule, Side
from dispatch.opf.snapshot import Block, Snapshot, Values, Variable

TAP, IS_CLOSED, RATING_FACTOR = "tap", "is_closed", "rating_factor"
ANGLE_WEIGHT = 2.0


class Power(NamedTuple):
    p: ca.SX
    q: ca.SX


class Branch(NamedTuple):
    """Symbols of one branch. Per unit and radians."""

    # Unknowns
    vm_from: Any
    vm_to: Any
    va_from: Any
    va_to: Any
    tap: Any
    # How far each limit is broken, where it is soft
    overload: Any
    above_angle: Any
    below_angle: Any
    # Conditions
    is_closed: Any
    rating_factor: Any
    # Constants
    written_tap: Any
    g_ff: Any
    b_ff: Any
    g_ft: Any
    b_ft: Any
    g_tt: Any
    b_tt: Any
    g_tf: Any
    b_tf: Any
    rating: Any
    angle_max: Any
    angle_min: Any


def flows(branch: Branch) -> tuple[Power, Power]:
    """The power that enters at the from end, and at the to end."""
    # An open branch sees no voltage. Switching its flows instead would lengthen the derivatives by a tenth.
    vm_from, vm_to = branch.is_closed * branch.vm_from, branch.is_closed * branch.vm_to
    # The admittances hold the written ratio, so another one rescales the voltage behind it.
    vm_from *= branch.written_tap / branch.tap
    across = branch.va_from - branch.va_to
    cos, sin = vm_from * vm_to * ca.cos(across), vm_from * vm_to * ca.sin(across)

    def entering(g_own: ca.SX, b_own: ca.SX, g: ca.SX, b: ca.SX, vm: ca.SX, sin: ca.SX) -> Power:
        return Power(g_own * vm**2 + g * cos + b * sin, -b_own * vm**2 + g * sin - b * cos)

    return (
        entering(branch.g_ff, branch.b_ff, branch.g_ft, branch.b_ft, vm_from, sin),
        entering(branch.g_tt, branch.b_tt, branch.g_tf, branch.b_tf, vm_to, -sin),
    )


def thermal_limit(branch: Branch, flow: Power) -> ca.SX:
    """Loading squared, less the most that it may be."""
    return (flow.p**2 + flow.q**2) / branch.rating**2 - (branch.rating_factor + branch.overload) ** 2


def angle_limits(branch: Branch) -> tuple[ca.SX, ca.SX]:
    """Beyond the greatest angle, and beyond the least. Across an open branch they are −1."""
    across = branch.va_from - branch.va_to
    above = across - branch.angle_max - branch.above_angle
    below = branch.angle_min - across - branch.below_angle
    return branch.is_closed * (above + 1) - 1, branch.is_closed * (below + 1) - 1


def add_taps_and_switches(snapshot: Snapshot) -> None:
    study, branches = snapshot.study, snapshot.network.branches
    tapped = [tap.branch for tap in study.free_taps]
    places = [Place(f"Branch {branches.name[k]}", branch=k) for k in tapped]
    least, most = (
        Rule(f"{end} tap ratio", places, "pu", Kind.SETTING, step=0.01) for end in ("minimum", "maximum")
    )
    snapshot.variable(
        TAP,
        [tap.ratio_min for tap in study.free_taps],
        [tap.ratio_max for tap in study.free_taps],
        branches.tap_ratio[tapped],
        rules=(least, most),
        is_ac=True,
    )
    snapshot.parameter(IS_CLOSED, lambda conditions: conditions.is_closed)


def flows_of(snapshot: Snapshot, k: int) -> tuple[Power, Power]:
    """The power that enters one branch at each end, for a component that limits it."""
    branches, constants = snapshot.network.branches, _constants(snapshot)[k]
    ends = [int(branches.from_bus[k]), int(branches.to_bus[k])]
    tapped = [tap.branch for tap in snapshot.study.free_taps]
    tap = snapshot[TAP][tapped.index(k)] if k in tapped else constants[0]
    unknowns = *ca.vertsplit(snapshot[VOLTAGE][ends]), *ca.vertsplit(snapshot[ANGLE][ends]), tap
    return flows(Branch._make([*unknowns, 0, 0, 0, snapshot[IS_CLOSED][k], 1, *constants.tolist()]))


def add_flows(snapshot: Snapshot) -> None:
    """A term for each kind of branch, which adds to the balances at its ends and gives its limits."""
    branches, factors = snapshot.network.branches, snapshot.study.emergency_rating_factors
    snapshot.parameter(RATING_FACTOR, lambda conditions: np.where(conditions.is_emergency, factors, 1.0))
    rating_factor, degree = snapshot.parameters[RATING_FACTOR], np.degrees(1)
    limit_rows, breaches = np.full((len(branches.name), 4), -1), np.full((len(branches.name), 3), -1)

    def limit(rule: Rule, side: Side, at: Ints, values: Values, row_count: int = 1) -> Block:
        rows = tuple(snapshot.define(ca.SX(len(at), 1), is_equality=False) for _ in range(row_count))
        return Block(rule, side, values, snapshot.breach_of(rule), rows=rows)

    def places(at: Ints) -> list[Place]:
        return [Place(f"Branch {branches.name[k]}", branch=k) for k in at.tolist()]

    def angle(name: str, side: Side, limits_deg: Floats) -> tuple[Ints, Block]:
        at = np.flatnonzero(np.isfinite(limits_deg))
        rule = Rule(name, places(at), "°", Kind.EQUIPMENT, degree, ANGLE_WEIGHT)
        return at, limit(rule, side, at, lambda _: np.radians(limits_deg[at]))

    rated = np.flatnonzero(np.isfinite(branches.rating_mva))
    rule = Rule("rating", places(rated), "MVA", Kind.EQUIPMENT, branches.rating_mva[rated], subject="flow")
    rating = limit(rule, Side.AT_MOST, rated, lambda c: np.asarray(rating_factor.values(c))[..., rated], 2)
    blocks = [
        (rated, replace(rating, slope=lambda factor: 2 * factor)),  # the rows are of the loading squared
        angle("maximum angle", Side.AT_MOST, branches.angle_max_deg),
        angle("minimum angle", Side.AT_LEAST, branches.angle_min_deg),
    ]
    for column, (at, rows) in enumerate((at, rows) for at, block in blocks for rows in block.rows):
        limit_rows[at, column] = rows.positions
    for column, (at, block) in enumerate(blocks):
        snapshot.blocks.append(block)
        if block.breach:
            breaches[at, column] = block.breach.positions
    snapshot.terms += _terms(snapshot, limit_rows, breaches)


def _terms(snapshot: Snapshot, limit_rows: Ints, breaches: Ints) -> list[Term]:
    """Both arrays have a row for each branch, with −1 for what it lacks."""
    branches, has_limit = snapshot.network.branches, limit_rows >= 0
    positions, fixed, may_meet = _unknowns(snapshot)
    constants, state_count = np.hstack([fixed, _constants(snapshot)]), positions.shape[1]
    positions = np.hstack([positions, breaches])
    parameters = np.column_stack([snapshot.parameters[name].positions for name in (IS_CLOSED, RATING_FACTOR)])
    ends = np.column_stack([branches.from_bus, branches.to_bus])
    balances = np.hstack(
        [snapshot.block(name).rows[0].positions[ends] for name in (ACTIVE_POWER, REACTIVE_POWER)]
    )

    # A branch from a bus to itself has the same variable in two places.
    first_place = np.argmax(positions[:, :, None] == positions[:, None, :], axis=2)
    places = np.where(positions < 0, -1, first_place)
    kinds = np.hstack([places, may_meet, has_limit])

    def term(alike: Flags) -> Term:
        place, has = places[alike][0], has_limit[alike][0]
        own = np.unique(place[place >= 0]).tolist()
        x, p = ca.SX.sym("x", len(own)), ca.SX.sym("p", parameters.shape[1])
        c = ca.SX.sym("c", constants.shape[1])
        if_absent = [*ca.vertsplit(c[:state_count]), 0, 0, 0]
        unknowns = [
            x[own.index(at)] if at >= 0 else value for at, value in zip(place, if_absent, strict=True)
        ]
        branch = Branch(*unknowns, *ca.vertsplit(p), *ca.vertsplit(c[state_count:]))
        at_from, at_to = flows(branch)
        leaving = ca.vertcat(at_from.p, at_to.p, at_from.q, at_to.q)
        limits = ca.vertcat(
            thermal_limit(branch, at_from), thermal_limit(branch, at_to), *angle_limits(branch)
        )
        return Term(
            ca.Function(
                "branch", [x, p, c], [leaving, limits[np.flatnonzero(has).tolist(), 0]], {"cse": True}
            ),
            positions[alike][:, own],
            parameters[alike],
            constants[alike],
            balances[alike],
            limit_rows[alike][:, has],
        )

    return [term((kinds == kind).all(axis=1)) for kind in np.unique(kinds, axis=0)]


def _unknowns(snapshot: Snapshot) -> tuple[Ints, Floats, Flags]:
    """By branch: where its voltages and tap lie in x, their values if constant, and which may be pinned."""
    branches, variables = snapshot.network.branches, snapshot.variables
    tapped, count = [tap.branch for tap in snapshot.study.free_taps], len(branches.name)

    def by_branch(of: Callable[[Variable], np.ndarray], taps: np.ndarray) -> np.ndarray:
        taps[tapped] = of(variables[TAP])
        ends = branches.from_bus, branches.to_bus
        return np.column_stack(
            [*(of(variables[name])[end] for name in (VOLTAGE, ANGLE) for end in ends), taps]
        )

    return (
        by_branch(lambda variable: variable.positions, np.full(count, -1)),
        by_branch(lambda variable: variable.start, _constants(snapshot)[:, 0]),
        by_branch(lambda variable: variable.may_meet & variable.is_free, np.zeros(count, bool)),
    )


def _constants(snapshot: Snapshot) -> Floats:
    branches = snapshot.network.branches
    admittances = branches.y_ff_pu, branches.y_ft_pu, branches.y_tt_pu, branches.y_tf_pu
    return np.column_stack(
        [
            np.nan_to_num(branches.tap_ratio, nan=1.0),
            *(part for y in admittances for part in (y.real, y.imag)),
            branches.rating_mva / snapshot.base_mva,
            *np.radians([branches.angle_max_deg, branches.angle_min_deg]),
        ]
    )
