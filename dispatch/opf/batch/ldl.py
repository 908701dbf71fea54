"""Sparse LDLᵀ factorisation with 2×2 pivots in a fixed order, on all lanes at once.

Lanes cannot pivot each for itself, so the order is chosen beforehand: rows 2k and 2k+1 form pivot k.
A block is four consecutive rows of the matrix's storage, in reading order.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Ints
from dispatch.opf.batch import lanes
from dispatch.opf.batch.kernel import kernel
from dispatch.opf.batch.lanes import Lanes, Rows

Block = tuple[Lanes, Lanes, Lanes, Lanes]


class Pattern(NamedTuple):
    """The blocks of the lower triangle, fill included, column by column. Each column starts at its pivot."""

    column_start: np.ndarray
    block_row: np.ndarray
    update_target: np.ndarray
    """The block that each step of the elimination changes, in the order of the steps."""


def analyse(size: int, rows: Ints, columns: Ints) -> tuple[Pattern, Ints]:
    """The pattern for a matrix with these lower-triangle entries, and where each of them is stored."""
    count = size // 2
    entries = np.asarray(columns // 2, np.int64) * count + rows // 2
    given = ca.Sparsity.triplet(
        count, count, *(each.tolist() for each in np.divmod(np.unique(entries), count))
    )
    diagonal = ca.Sparsity.diag(count)
    filled = (given + given.T + diagonal).ldl(False)[0].T + diagonal  # in this order, not one of its own
    column_start, block_row = (np.array(each, np.int64) for each in filled.get_ccs())
    block_column = np.repeat(np.arange(count), np.diff(column_start))
    blocks = block_column * count + block_row  # in order, so a search finds each one's number
    # Each block below a pivot meets itself and those below it.
    lengths = (column_start[block_column + 1] - np.arange(len(blocks))) * (block_row > block_column)
    upper = np.repeat(np.arange(len(blocks)), lengths)
    lower = upper + np.arange(len(upper)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    targets = np.searchsorted(blocks, block_row[upper] * count + block_row[lower])
    pattern = Pattern(*(each.astype(np.uint32) for each in (column_start, block_row, targets)))
    return pattern, 4 * np.searchsorted(blocks, entries) + 2 * (rows % 2) + columns % 2


@kernel
def factorise(pattern: Pattern, entry: Rows) -> Lanes:
    """Overwrite the matrix with L and the inverse of D. Returns its count of negative eigenvalues."""
    update, negatives = 0, lanes.spread_like(0.0, entry[0])
    for column in range(len(pattern.column_start) - 1):
        pivot, end = np.int64(pattern.column_start[column]), np.int64(pattern.column_start[column + 1])
        a, _, b, c = _read(entry, pivot)
        determinant = a * c - b * b
        negatives += lanes.if_less(determinant, 0.0, 1.0, lanes.if_less(a, 0.0, 2.0, 0.0))
        scale = 1.0 / determinant
        a, b, c = c * scale, -b * scale, a * scale
        _write(entry, pivot, (a, b, b, c))
        for block in range(pivot + 1, end):
            k00, k01, k10, k11 = _read(entry, block)
            l00, l01, l10, l11 = k00 * a + k01 * b, k00 * b + k01 * c, k10 * a + k11 * b, k10 * b + k11 * c
            for other in range(block, end):
                target = pattern.update_target[np.uint64(update)]
                update += 1
                k00, k01, k10, k11 = _read(entry, other)
                t00, t01, t10, t11 = _read(entry, target)
                t00, t01 = t00 - k00 * l00 - k01 * l01, t01 - k00 * l10 - k01 * l11
                t10, t11 = t10 - k10 * l00 - k11 * l01, t11 - k10 * l10 - k11 * l11
                _write(entry, target, (t00, t01, t10, t11))
            _write(entry, block, (l00, l01, l10, l11))
    return negatives


@kernel
def solve(pattern: Pattern, entry: Rows, y: Rows) -> None:
    """Overwrite the right-hand side `y` with the solution, given the factorised matrix."""
    starts, pivots = pattern.column_start, len(pattern.column_start) - 1
    for column in range(pivots):
        upper, lower = y[2 * column], y[2 * column + 1]
        for block in range(np.int64(starts[column]) + 1, np.int64(starts[column + 1])):
            l00, l01, l10, l11 = _read(entry, block)
            row = 2 * pattern.block_row[np.uint64(block)]
            y[row] = y[row] - l00 * upper - l01 * lower
            y[row + 1] = y[row + 1] - l10 * upper - l11 * lower
        a, b, _, c = _read(entry, starts[column])
        y[2 * column], y[2 * column + 1] = a * upper + b * lower, b * upper + c * lower
    for column in range(pivots - 1, -1, -1):
        upper, lower = y[2 * column], y[2 * column + 1]
        for block in range(np.int64(starts[column]) + 1, np.int64(starts[column + 1])):
            l00, l01, l10, l11 = _read(entry, block)
            row = 2 * pattern.block_row[np.uint64(block)]
            upper = upper - l00 * y[row] - l10 * y[row + 1]
            lower = lower - l01 * y[row] - l11 * y[row + 1]
        y[2 * column], y[2 * column + 1] = upper, lower


@kernel
def _read(entry: Rows, block: int) -> Block:
    return entry[4 * block], entry[4 * block + 1], entry[4 * block + 2], entry[4 * block + 3]


@kernel
def _write(entry: Rows, block: int, values: Block) -> None:
    entry[4 * block], entry[4 * block + 1], entry[4 * block + 2], entry[4 * block + 3] = values
