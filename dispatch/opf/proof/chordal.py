"""Hermitian matrices with a grid's sparsity, on a chordal extension of its graph.

The *products* w are each bus's |V|², then the real parts of V_i·V_j* for the pairs of the extension, then
their imaginary parts. Power flows are linear in them, and any c·w is Vᴴ·H·V for one such matrix H.
"""

import functools
import heapq

import numpy as np
from scipy import sparse

from dispatch.arrays import Flags, Floats, Ints

_PAIRS_AT_ONCE = 12


class Extension:
    """Buses are eliminated by least degree. Each pairs with its later neighbours, which form a clique."""

    def __init__(self, bus_count: int, from_bus: Ints, to_bus: Ints) -> None:
        self.bus_count = bus_count
        self.columns = _eliminated(bus_count, from_bus, to_bus)
        pairs = [(i, j) for j, later in self.columns for i in later]
        self.later, self.earlier = np.array(pairs, np.int64).reshape(-1, 2).T
        self.size = bus_count + 2 * len(pairs)
        self._number = {pair: k for k, pair in enumerate(pairs)}

    def products(self, first: Ints, second: Ints) -> sparse.csr_array:
        """From w to V_first·V_second*, for buses that are the same or a pair."""
        rows, columns, values = list[int](), list[int](), list[complex]()
        for row, (i, j) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
            if i == j:
                entries: dict[int, complex] = {i: 1}
            else:
                is_forward = (i, j) in self._number
                real = self.bus_count + self._number[(i, j) if is_forward else (j, i)]
                entries = {real: 1, real + len(self.later): 1j if is_forward else -1j}
            rows += [row] * len(entries)
            columns += entries.keys()
            values += entries.values()
        return sparse.csr_array((values, (rows, columns)), (len(first), self.size), complex)

    def has(self, first: Ints, second: Ints) -> bool:
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        return all(i == j or (i, j) in self._number or (j, i) in self._number for i, j in pairs)

    def at(self, vm: Floats, va: Floats) -> Floats:
        """The products of these voltages. Like all the arrays below, they have a column for each lane."""
        tangent = np.tan(va / 2)  # several times as quick as a sine and a cosine
        doubled = 2 * vm / (1 + tangent**2)
        real, imaginary = doubled - vm, doubled * tangent
        w = np.empty((self.size, *vm.shape[1:]))
        squares, w_real, w_imaginary = self.split(w)
        np.square(vm, out=squares)
        # A few pairs at a time, so that what is gathered stays in the cache.
        for first in range(0, len(self.later), _PAIRS_AT_ONCE):
            some = slice(first, first + _PAIRS_AT_ONCE)
            (a, b), (c, d) = ((real[end[some]], imaginary[end[some]]) for end in (self.later, self.earlier))
            w_real[some], w_imaginary[some] = a * c + b * d, b * c - a * d
        return w

    def split(self, w: Floats) -> list[Floats]:
        """The squares, the real parts and the imaginary parts. Also of coefficients."""
        return np.split(w, [self.bus_count, self.bus_count + len(self.later)])

    @functools.cached_property
    def incidence(self) -> sparse.csr_array:
        """Buses by pairs: one at both ends."""
        ends, pairs = np.r_[self.later, self.earlier], np.tile(np.arange(len(self.later)), 2)
        return sparse.csr_array((np.ones(len(ends)), (ends, pairs)), (self.bus_count, len(self.later)))

    @functools.cached_property
    def cliques(self) -> list[Ints]:
        """The maximal ones."""
        size = {bus: len(later) for bus, later in self.columns}
        within = {later[0] for _, later in self.columns if later and size[later[0]] == len(later) - 1}
        return [np.array([bus, *later]) for bus, later in self.columns if bus not in within]

    def is_definite(self, diagonal: Floats, real: Floats, imaginary: Floats) -> Flags:
        """Whether the form with these coefficients is positive, by an LDLᴴ factorisation of its matrix."""
        matrix = np.empty(real.shape, complex)
        matrix.real, matrix.imag = real, imaginary
        doubled = 2 * diagonal
        # Rows are changed in place, one at a time: gathering several would cost more than the arithmetic.
        pivots, below = list(doubled), dict(zip(self._number, matrix, strict=True))
        with np.errstate(all="ignore"):
            for bus, later in self.columns:
                inverse = (1 / pivots[bus]).astype(complex)
                for k, j in enumerate(later):
                    scaled = below[j, bus].conj() * inverse
                    pivots[j] -= (below[j, bus] * scaled).real
                    for i in later[k + 1 :]:
                        below[i, j] -= below[i, bus] * scaled
        return np.asarray((doubled > 0).all(axis=0))

    @functools.cached_property
    def rounding(self) -> float:
        """A factorisation is exact for a form that differs by less than this share of its diagonal's."""
        longest_row = 2 + int(self.incidence.sum(axis=1).max())
        return 8 * longest_row**2 * float(np.finfo(float).eps)


def _eliminated(bus_count: int, from_bus: Ints, to_bus: Ints) -> list[tuple[int, list[int]]]:
    """Each bus with its later neighbours, both in the order of elimination."""
    neighbours: list[set[int]] = [set() for _ in range(bus_count)]
    for i, j in zip(from_bus.tolist(), to_bus.tolist(), strict=True):
        if i != j:
            neighbours[i].add(j)
            neighbours[j].add(i)
    waiting = sorted((len(each), bus) for bus, each in enumerate(neighbours))
    rank: dict[int, int] = {}
    while waiting:
        degree, bus = heapq.heappop(waiting)
        if bus in rank or degree != len(neighbours[bus]):
            continue
        rank[bus] = len(rank)
        for other in neighbours[bus]:
            neighbours[other] = (neighbours[other] | neighbours[bus]) - {bus, other}
            heapq.heappush(waiting, (len(neighbours[other]), other))
    return [(bus, sorted(neighbours[bus], key=rank.__getitem__)) for bus in rank]
