"""The equations of a branch. They are written for one, and so derived once for each kind of branch."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.problem import Term, added_up
from dispatch.opf.variables import Unknown, Variables
from dispatch.study.model import Study


class Power(NamedTuple):
    p: ca.SX
    q: ca.SX


class Branch(NamedTuple):
    """Symbols of one branch, or columns with a row for each. Per unit and radians."""

    # Unknowns
    vm_from: Any
    vm_to: Any
    va_from: Any
    va_to: Any
    tap: Any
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
    return (flow.p**2 + flow.q**2) / branch.rating**2 - branch.rating_factor**2


def angle_limits(branch: Branch) -> tuple[ca.SX, ca.SX]:
    """Beyond the greatest angle, and beyond the least. Across an open branch they are −1."""
    across = branch.va_from - branch.va_to
    above, below = across - branch.angle_max, branch.angle_min - across
    return branch.is_closed * (above + 1) - 1, branch.is_closed * (below + 1) - 1


def limited(study: Study) -> np.ndarray:
    """Branches by their four limits: the rating at each end, the greatest angle and the least."""
    branches = study.grid.network.branches
    limits = branches.rating_mva, branches.rating_mva, branches.angle_max_deg, branches.angle_min_deg
    return np.isfinite(np.column_stack(limits))


def every_branch(study: Study, variables: Variables, x: ca.SX, is_closed: ca.SX, factor: ca.SX) -> Branch:
    """As columns, in terms of x."""
    positions, fixed = _unknowns(study, variables)
    unknowns = (
        ca.vertcat(ca.SX(0, 1), *(x[k] if k >= 0 else value for k, value in zip(*column, strict=True)))
        for column in zip(positions.T.tolist(), fixed.T.tolist(), strict=True)
    )
    return Branch._make([*unknowns, is_closed, factor, *map(ca.SX, map(ca.DM, _constants(study).T))])


def exported(study: Study, every: Branch) -> ca.SX:
    """What leaves each bus through its branches: P by bus, then Q."""
    rows = _balance_rows(study).T.ravel()
    return added_up(_leaving(*flows(every)), rows, 2 * len(study.grid.network.buses.number))


def branch_terms(
    study: Study, variables: Variables, is_closed: Ints, rating_factor: Ints
) -> tuple[Term, ...]:
    """A term for each kind of branch. The last two arguments say where those conditions lie in p.

    They add to the first balances, which are P and then Q by bus, and give the first limits, as in `limited`.
    """
    has_limit, balances = limited(study), _balance_rows(study)
    positions, fixed = _unknowns(study, variables)
    constants = np.hstack([fixed, _constants(study)])
    parameters = np.column_stack(np.broadcast_arrays(is_closed, rating_factor))
    limits = np.cumsum(has_limit.T).reshape(has_limit.T.shape).T - 1

    # A branch from a bus to itself has the same variable in two places.
    first_place = np.argmax(positions[:, :, None] == positions[:, None, :], axis=2)
    places = np.where(positions < 0, -1, first_place)
    kinds = np.hstack([places, np.r_[variables.may_meet, False][positions], has_limit])

    def term(alike: np.ndarray) -> Term:
        place, has = places[alike][0], has_limit[alike][0]
        own = np.unique(place[place >= 0])
        x, p = ca.SX.sym("x", len(own)), ca.SX.sym("p", parameters.shape[1])
        c = ca.SX.sym("c", constants.shape[1])
        unknowns = [x[own.tolist().index(at)] if at >= 0 else c[k] for k, at in enumerate(place)]
        branch = Branch(*unknowns, *ca.vertsplit(p), *ca.vertsplit(c[len(place) :]))
        at_from, at_to = flows(branch)
        rows = thermal_limit(branch, at_from), thermal_limit(branch, at_to), *angle_limits(branch)
        outputs = [_leaving(at_from, at_to), ca.vertcat(*rows)[_where(has), 0]]
        return Term(
            ca.Function("branch", [x, p, c], outputs, {"cse": True}),
            positions[alike][:, own],
            parameters[alike],
            constants[alike],
            balances[alike],
            limits[alike][:, has],
        )

    return tuple(term((kinds == kind).all(axis=1)) for kind in np.unique(kinds, axis=0))


def _leaving(at_from: Power, at_to: Power) -> ca.SX:
    return ca.vertcat(at_from.p, at_to.p, at_from.q, at_to.q)


def _balance_rows(study: Study) -> Ints:
    """For each branch, the balances that `_leaving` adds to."""
    network = study.grid.network
    ends = np.column_stack([network.branches.from_bus, network.branches.to_bus])
    return np.hstack([ends, len(network.buses.number) + ends])


def _unknowns(study: Study, variables: Variables) -> tuple[Ints, Floats]:
    """For each branch, where its unknowns lie in x, and the values of those that are constants (at −1)."""
    branches = study.grid.network.branches
    tapped, ends = [tap.branch for tap in study.free_taps], (branches.from_bus, branches.to_bus)

    def by_branch(of: dict[Unknown, np.ndarray], taps: np.ndarray) -> np.ndarray:
        taps[tapped] = of[Unknown.TAP]
        at_ends = [of[unknown][end] for unknown in (Unknown.VOLTAGE, Unknown.ANGLE) for end in ends]
        return np.column_stack([*at_ends, taps])

    positions = {unknown: variables.positions(unknown) for unknown in variables.blocks}
    values = {unknown: variables.start[block] for unknown, block in variables.blocks.items()}
    return by_branch(positions, np.full(len(ends[0]), -1)), by_branch(values, _written_taps(study))


def _constants(study: Study) -> Floats:
    network, branches = study.grid.network, study.grid.network.branches
    admittances = branches.y_ff_pu, branches.y_ft_pu, branches.y_tt_pu, branches.y_tf_pu
    return np.column_stack(
        [
            _written_taps(study),
            *(part for y in admittances for part in (y.real, y.imag)),
            branches.rating_mva / network.base_mva,
            *np.radians([branches.angle_max_deg, branches.angle_min_deg]),
        ]
    )


def _written_taps(study: Study) -> Floats:
    return np.nan_to_num(study.grid.network.branches.tap_ratio, nan=1.0)


def _where(flags: np.ndarray) -> list[int]:
    return np.flatnonzero(flags).tolist()
