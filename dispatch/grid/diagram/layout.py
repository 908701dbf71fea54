"""Where to draw each bus.

The automatic layout makes distances on the page follow the number of branches between buses. It starts from
pivot MDS (Brandes and Pich, 2006) and refines that by sparse stress (Ortmann, Klimenta and Brandes, 2016).
"""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from dispatch.arrays import Complexes, Floats, Ints
from dispatch.grid.islands import island_of_bus
from dispatch.grid.model import Grid
from dispatch.grid.network import Network

_PIVOT_TERMS = 150_000
"""Buses times pivots: every bus of a small grid is a pivot, and the work on a large one is bounded."""
_FEWEST_PIVOTS = 30
_ROUNDS = 150
_ISLAND_GAP = 3.0
_MOST_SIBLINGS = 30
# Gaps are in units of the spacing that the buses would have, if spread evenly over a square.
_OWN_GAP = 0.15
_AUTOMATIC_GAP = 0.45
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def bus_coordinates(grid: Grid) -> Floats:
    """x and y by bus position, in no particular unit. No two buses coincide."""
    points = _own_points(grid)
    if points is None:
        points = _spread(_automatic_points(grid.network), _AUTOMATIC_GAP)
    return _xy(points)


def _own_points(grid: Grid) -> Complexes | None:
    """None if a bus has no coordinates, or if most buses crowd one another."""
    numbers, branches = grid.network.buses.number, grid.network.branches
    points = np.array([complex(*grid.coordinates.get(number, (np.nan, np.nan))) for number in numbers])
    real = numbers >= 0
    if not 0 < (gap := _OWN_GAP * _even_spacing(points[real])) < 1e100:
        return None
    nearest = KDTree(_xy(points[real])).query(_xy(points[real]), k=2)[0][:, 1]
    if np.median(nearest) < gap / 2:
        return None
    # An auxiliary bus starts beside a neighbour. An open winding's end is two steps from a real bus.
    for near, far in 2 * [(branches.from_bus, branches.to_bus), (branches.to_bus, branches.from_bus)]:
        unplaced = np.isnan(points[near]) & ~np.isnan(points[far])
        points[near[unplaced]] = points[far[unplaced]]
    return _spread(points, _OWN_GAP)


def _automatic_points(network: Network) -> Complexes:
    size = len(network.buses.number)
    links = _links(network)
    if size < 3:
        return np.arange(size, dtype=complex)
    pivots, distances = _pivots(links, min(size, max(_FEWEST_PIVOTS, _PIVOT_TERMS // size)))
    points = _pivot_mds(distances) + 0.05 * _directions(size)
    bus, other, wanted, weight = _stress_terms(links, pivots, distances)
    points *= np.average(wanted, weights=weight) / np.average(
        abs(points[bus] - points[other]), weights=weight
    )
    mean = coo_array((weight / np.bincount(bus, weight)[bus], (bus, np.arange(len(bus))))).tocsr()
    for _ in range(_ROUNDS):
        anchor = points[other]
        offset = points[bus] - anchor
        # Stopping short of the target keeps neighbours from swapping places for ever.
        points += 0.9 * (mean @ (anchor + offset * (wanted / (abs(offset) + 1e-9))) - points)
    return points


def _links(network: Network) -> csr_array:
    """Branches and DC lines have length 1, and longer links chain the islands together."""
    size = len(network.buses.number)
    firsts = np.unique(island_of_bus(network, is_dc_closed=slice(None)), return_index=True)[1]
    start, end = network.link_ends
    joined = coo_array((np.ones(len(start)), (start, end)), (size, size))
    chain = coo_array((np.full(len(firsts) - 1, _ISLAND_GAP), (firsts[:-1], firsts[1:])), (size, size))
    return (((joined + joined.T) > 0) + chain + chain.T).tocsr()


def _pivots(links: csr_array, count: int) -> tuple[Ints, Floats]:
    """Buses far from one another, and the distance from each of them to every bus."""
    pivots, distances = [0], [dijkstra(links, indices=0)]
    nearest = distances[0]
    while len(pivots) < count:
        pivots.append(int(nearest.argmax()))
        distances.append(dijkstra(links, indices=pivots[-1]))
        nearest = np.minimum(nearest, distances[-1])
    return np.array(pivots), np.array(distances)


def _pivot_mds(distances: Floats) -> Complexes:
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, strengths, axes = np.linalg.svd(centred, full_matrices=False)
    # The sign of an axis is arbitrary, and would otherwise depend on the linear algebra library.
    x, y = (np.sqrt(strengths[k]) * axes[k] * np.copysign(1, axes[k, 0]) for k in (0, 1))
    return x + 1j * y


def _stress_terms(links: csr_array, pivots: Ints, distances: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Each bus keeps its distance from those within two branches, and from each pivot's whole region."""
    size = links.shape[0]
    through = csr_array(links.multiply((np.diff(links.indptr) <= _MOST_SIBLINGS)[:, None]))
    near = (2 * ((links @ through + links) > 0) - (links > 0)).tocoo()
    region = np.bincount(distances.argmin(axis=0), minlength=len(pivots))
    bus = np.r_[near.row, np.tile(np.arange(size), len(pivots))]
    other = np.r_[near.col, pivots.repeat(size)]
    wanted = np.r_[near.data, distances.ravel()]
    # Seen from close by, only the nearer part of a region lies in its pivot's direction.
    count = np.r_[np.ones(near.nnz), np.minimum(region[:, None], distances).ravel()]
    distinct = bus != other
    return bus[distinct], other[distinct], wanted[distinct], count[distinct] / wanted[distinct] ** 2


def _spread(points: Complexes, relative_gap: float) -> Complexes:
    """Push apart the buses that are closer than the gap, and leave the others where they are."""
    gap, tie_break = relative_gap * _even_spacing(points), _directions(len(points))
    for _ in range(_ROUNDS // 3):
        first, second = KDTree(_xy(points)).query_pairs(0.9 * gap, output_type="ndarray").T
        if not len(first):
            break
        offset = points[first] - points[second] + 1e-3 * gap * (tie_break[first] - tie_break[second])
        push = offset / abs(offset) * (gap - abs(offset)) / 2
        np.add.at(points, np.r_[first, second], np.r_[push, -push])
    return points


def _even_spacing(points: Complexes) -> float:
    return float(np.ptp(_xy(points), axis=0).max() / np.sqrt(len(points)))


def _directions(count: int) -> Complexes:
    """All different, and the same on every run."""
    return np.exp(1j * _GOLDEN_ANGLE * np.arange(count))


def _xy(points: Complexes) -> Floats:
    return np.c_[points.real, points.imag]
