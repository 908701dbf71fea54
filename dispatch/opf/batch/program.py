"""A whole problem's Newton system, assembled from its parts: a day costs one step's derivation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from dispatch.arrays import Flags, Floats, Ints
from dispatch.cache import cached
from dispatch.opf.batch import ldl, newton, tape
from dispatch.opf.problem import NO_ROOM, Data, Part, Problem


class System(NamedTuple):
    """What the kernel needs. Its unknown y is x and λ, interleaved in the order of elimination."""

    tape: tape.Tape
    pattern: ldl.Pattern
    is_dual: Flags
    gradient_start: np.ndarray
    """∇h by rows: where each inequality's entries start."""
    gradient_column: np.ndarray


@dataclass(frozen=True, eq=False)
class Program:
    """x ends with the cap's two distances and λ with its dual. h is limits, then bounds, then distances."""

    system: System
    blocks: dict[str, slice]
    """Where the tape's inputs and outputs lie in its memory."""
    x_position: Ints
    dual_position: Ints
    held_limits: Ints
    """Those of the problem's limits that are in h. The others are only watched."""

    def size(self, block: str) -> int:
        return self.blocks[block].stop - self.blocks[block].start


class _Copies(NamedTuple):
    """An element, and a row for each of its copies that says where its own numbering lies in the whole."""

    element: newton.Element
    x: Ints
    duals: Ints
    inequalities: Ints
    parameters: Ints
    constants: Floats
    watched: Ints


def data_blocks(problem: Problem, data: Data) -> list[Floats]:
    """The first of the tape's parameters. The weights, the selector, the cap and its two prices follow."""
    is_pinned = problem.may_meet & (data.upper - data.lower <= NO_ROOM)
    return [
        *data.parameters,
        np.where(is_pinned, problem.lower, data.lower)[:, np.isfinite(problem.lower)],
        np.where(is_pinned, problem.upper, data.upper)[:, np.isfinite(problem.upper)],
        np.where(is_pinned, 0.0, 1.0)[:, problem.may_meet],
        np.where(is_pinned, data.lower, 0.0)[:, problem.may_meet],
    ]


def derive(problem: Problem, is_lazy: bool = False) -> Program:
    """A lazy program leaves the limits of the terms out of h."""
    usual = np.r_[np.hstack(data_blocks(problem, problem.usual))[0], np.zeros(2 * problem.total_count + 3)]
    placed, x_count = _placed(problem, len(usual), is_lazy), len(problem.start) + 2
    held, watched = (
        np.sort(np.hstack([getattr(each, name).ravel() for each in placed]))
        for name in ("inequalities", "watched")
    )
    placed = [
        each._replace(
            inequalities=np.searchsorted(held, each.inequalities),
            watched=np.searchsorted(watched, each.watched),
        )
        for each in placed
    ]
    unknowns = [np.hstack([each.x, x_count + each.duals]) for each in placed]
    entries = [
        np.stack([u[:, each.element.rows], u[:, each.element.columns]])
        for u, each in zip(unknowns, placed, strict=True)
    ]
    ends = np.hstack([entry.reshape(2, -1) for entry in entries])
    position, size = _elimination_order(ends, _slopes(problem, placed, usual))
    padding = np.delete(np.arange(size), position)
    pattern, slots = ldl.analyse(
        size, np.r_[position[ends].max(axis=0), padding], np.r_[position[ends].min(axis=0), padding]
    )
    *slots_by_part, padding_slots = np.split(slots, np.cumsum([entry[0].size for entry in entries]))
    gradient_start, gradient_slots = _gradient_layout(placed)

    count, matrix_size = len(gradient_start) - 1, 4 * len(pattern.block_row)
    sizes = {
        "y": size,
        "mu": count,
        "z": count,
        "shift": 1,
        "parameters": len(usual),
        "totals": problem.total_count,
    }
    sizes |= {
        "matrix": matrix_size,
        "residual": size,
        "h": count,
        "h_gradient": gradient_start[-1],
        "inverse_z": count,
        "watched": len(watched),
    }
    firsts = np.cumsum([tape.FIRST_INPUT, *sizes.values()]).tolist()
    at = dict(zip(sizes, firsts, strict=False))

    linker, gradient_column = tape.Linker(firsts[-1]), np.zeros(gradient_start[-1], np.uint32)
    for each, own, in_matrix, in_gradient in zip(
        placed, unknowns, slots_by_part, gradient_slots, strict=True
    ):
        y, h = position[own], each.inequalities
        gradient_column[in_gradient] = y[:, each.element.gradient_column]
        totals = np.tile(np.arange(each.element.total_count), (len(y), 1))
        inputs = {"y": y, "mu": h, "z": h, "shift": np.zeros_like(y[:, :1]), "parameters": each.parameters}
        outputs = {"totals": totals, "matrix": in_matrix.reshape(len(y), -1), "residual": y}
        outputs |= {"h": h, "h_gradient": in_gradient, "inverse_z": h, "watched": each.watched}
        linker.add(
            each.element.tape,
            *(np.hstack([at[k] + rows for k, rows in io.items()]) for io in (inputs, outputs)),
        )
    # Factorising overwrites the matrix, so the rest of it is set anew in each pass too.
    linker.set(at["matrix"] + np.delete(np.arange(matrix_size), slots), 0.0)
    linker.set(at["matrix"] + padding_slots, 1.0)

    is_dual = np.isin(np.arange(size), position[x_count:])
    system = System(linker.finish(), pattern, is_dual, gradient_start.astype(np.uint32), gradient_column)
    blocks = dict(zip(sizes, map(slice, firsts, firsts[1:]), strict=True))
    return Program(system, blocks, position[:x_count], position[x_count:], held[held < problem.limit_count])


def _placed(problem: Problem, parameter_count: int, is_lazy: bool) -> list[_Copies]:
    """The core and the terms of each of the problem's parts, then the cap."""
    kinds = np.isfinite(problem.lower), np.isfinite(problem.upper), problem.may_meet, problem.may_meet
    firsts = np.cumsum([problem.parameter_count, *(kind.sum() for kind in kinds)])
    question = np.arange(firsts[-1], parameter_count - 3)

    def by_kind(x: Ints) -> list[Ints]:
        """The parameters that hold these variables' lower bounds, upper bounds, and the two that pin them."""
        return [
            first + (np.cumsum(kind) - 1)[x[:, kind[x[0]]]]
            for first, kind in zip(firsts, kinds, strict=False)
        ]

    def copies(part: Part, balances: Ints, limits: Ints) -> Iterator[_Copies]:
        x = part.variables
        owns = np.full(x.shape[1], part is problem.parts[0]) if part.owns is None else part.owns
        bounds, pins = np.hstack(by_kind(x[:, owns])[:2]), by_kind(x)[2:]
        bounded = kinds[0][x[0]] & owns, kinds[1][x[0]] & owns
        yield _Copies(
            cached(
                ("element", *part.key),
                lambda: newton.core_element(part, problem.may_meet[x[0]], bounded, owns),
            ),
            x,
            duals=np.c_[balances, np.full(len(x), problem.balance_count)],
            inequalities=np.hstack([limits[:, part.core_limits], problem.limit_count + bounds - firsts[0]]),
            parameters=np.hstack([part.parameters, bounds, *pins, np.tile(question, (len(x), 1))]),
            constants=np.empty((len(x), 0)),
            watched=limits[:, :0],
        )
        for term in part.terms:
            own, its_limits = np.vstack(list(x[:, term.variables])), np.vstack(list(limits[:, term.limits]))
            yield _Copies(
                newton.term_element(term, problem.may_meet[own[0]], is_lazy),
                own,
                duals=np.vstack(list(balances[:, term.balances])),
                inequalities=its_limits[:, :0] if is_lazy else its_limits,
                parameters=np.hstack(
                    [np.vstack(list(part.parameters[:, term.parameters])), *by_kind(own)[2:]]
                ),
                constants=np.tile(term.constants, (len(x), 1)),
                watched=its_limits if is_lazy else its_limits[:, :0],
            )

    pair, inequality_count = np.arange(2)[None], problem.limit_count + firsts[2] - firsts[0]
    own_parameters = np.arange(parameter_count - 3, parameter_count)[None]
    cap = (
        len(problem.start) + pair,
        np.array([[problem.balance_count]]),
        inequality_count + pair,
        own_parameters,
        np.empty((1, 0)),
        pair[:, :0],
    )
    return [
        *chain(*map(copies, problem.parts, problem.rows(0), problem.rows(1))),
        _Copies(newton.cap_element(), *cap),
    ]


def _gradient_layout(placed: list[_Copies]) -> tuple[Ints, list[Ints]]:
    """Where each inequality's gradient starts, and where each copy's entries go."""
    lengths = np.zeros(sum(each.inequalities.size for each in placed), np.int64)
    for each in placed:
        lengths[each.inequalities] = np.diff(each.element.gradient_start)
    starts, slots = np.r_[0, np.cumsum(lengths)], []
    for each in placed:
        own = each.element.gradient_start
        inequality = np.repeat(np.arange(len(own) - 1), np.diff(own))
        slots.append(starts[each.inequalities[:, inequality]] + np.arange(own[-1]) - own[inequality])
    return starts, slots


def _slopes(problem: Problem, placed: list[_Copies], parameters: Floats) -> sparse.csr_matrix:
    """∇gᵀ at the start."""
    start, values, rows, columns = np.r_[problem.start, 1, 1], [], [], []
    for each in placed:
        slopes = each.element.slopes
        own_rows, own_columns = slopes.sparsity_out(0).get_triplet()
        arguments = start[each.x].T, parameters[each.parameters].T, each.constants.T
        values.append(slopes.map(len(each.x))(*arguments).nonzeros())
        rows.append(each.duals[:, own_rows].ravel())
        columns.append(each.x[:, own_columns].ravel())
    shape = problem.balance_count + 1, len(start)
    return sparse.csr_matrix((np.hstack(values), (np.hstack(rows), np.hstack(columns))), shape)


def _elimination_order(entries: Ints, slopes: sparse.csr_matrix) -> tuple[Ints, int]:
    """Where each of x and λ goes in y, and the size of y.

    An equation alone has a zero on the diagonal, so each shares a pivot with a variable that it depends
    on strongly. Any other variable shares its pivot with padding. Pivots are ordered for little fill.
    """
    equation_count, variable_count = slopes.shape
    _, pivot = np.unique(np.r_[np.arange(variable_count), _strongest_partners(slopes)], return_inverse=True)
    count = int(pivot.max()) + 1
    rows, columns = pivot[entries].tolist()
    rank = np.argsort(ca.Sparsity.triplet(count, count, rows + columns, columns + rows).amd())
    return 2 * rank[pivot] + np.repeat([0, 1], [variable_count, equation_count]), 2 * count


def _strongest_partners(slopes: sparse.csr_matrix) -> Ints:
    """A different variable for each equation, with the greatest product of slopes. Spares lie beyond x."""
    weakness = slopes.copy()
    weakness.data = 100 - np.log(np.abs(weakness.data) + 1e-12)
    spares = 1000 * sparse.identity(slopes.shape[0], format="csr")
    # Whole numbers keep SciPy's search from cycling on rounding errors.
    costs = (1000 * sparse.hstack([weakness, spares], format="csr")).rint()
    return min_weight_full_bipartite_matching(costs)[1].astype(np.int64)
