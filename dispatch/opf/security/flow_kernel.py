"""Newton's power flow for many outages at once, one in each lane. Per unit and radians.

Every outage has the whole grid's sparsity pattern, with a 2×2 block for each bus: (P, Q) by (θ, ln |V|).
Nothing leaves that pattern. A bus that holds its voltage gets a huge diagonal. A reference bus gets a
spring on its angle, and its island's shared slack takes the step that leaves the spring at rest.

numba watches only a kernel's own file, so all of them stay in this one.
"""

from typing import NamedTuple

import numpy as np

from dispatch.arrays import Complexes, Flags, Floats, Ints
from dispatch.opf.batch.kernel import cached_kernel, kernel
from dispatch.opf.batch.lanes import WIDTH, Lanes, if_less, larger, magnitude, rows, spread
from dispatch.opf.batch.ldl import Block, Pattern

TOLERANCE_PU = 1e-8
MOST_STEPS = 20
"""Since a bus last reached a reactive limit."""
# A dispatch leaves many generators exactly on a limit, and rounding must not push them over.
_Q_ROOM_PU = 1e-7
_RIGID = 1e30
_IDLE = -1


class Circuit(NamedTuple):
    """What the outages share. Buses are numbered in the order of elimination."""

    pattern: Pattern
    """Of the lower triangle. The blocks of the upper one follow it, in the same order."""
    ends: Ints
    """By branch: its from bus, its to bus, and the blocks (from, to) and (to, from)."""
    admittances: Complexes
    """By branch: y_ff, y_ft, y_tf and y_tt."""
    inverse_rating: Floats
    inverse_emergency_factor: Floats
    """By branch: its normal rating over its rating after an outage."""
    shunt: Complexes
    demand: Complexes
    voltage: Complexes
    """Before the outage. It is the start, and its magnitude is the set point."""
    unit_bus: Ints
    units: Floats
    """By source of power: its P, its least Q, its most Q, and its weight in sharing the imbalance."""


class Queue(NamedTuple):
    """One row an outage."""

    is_closed: Flags
    is_on: Flags
    reference: Ints
    """By bus, the reference bus of its island, or −1 if it is dead."""
    converged: Flags
    voltage: Complexes
    slack: Floats
    """By bus: what a unit there adds to its P, for each unit of its weight."""
    loading_squared: Floats
    """Two columns, as has `fullest_branch`: against the normal ratings, and the emergency ones."""
    fullest_branch: Ints


class Workspace(NamedTuple):
    """Each of (rows, lanes)."""

    buses: Floats
    """`BUS_ROWS` for each."""
    is_closed: Floats
    matrix: Floats
    sides: Floats
    """A block for each bus. Its columns are two right-hand sides, and then their solutions."""
    gauges: Floats


E, F, SLACK, HOLDS_VOLTAGE, Q_GIVEN = range(5)  # the state
P_GIVEN, Q_MIN, Q_MAX, WEIGHT, IS_LIVE, IS_REFERENCE = range(5, 11)  # the outage
P, Q, OWN_P, OWN_Q = range(11, 15)  # what leaves the bus, and the part that follows its own voltage alone
SLACK_STEP = 15
BUS_ROWS = 16
MISMATCH, SWITCHED = range(2)
LOADING_SQUARED, FULLEST = 2, 4  # each for the normal ratings, and next for the emergency ones
GAUGE_COUNT = 6


@cached_kernel
def run(circuit: Circuit, work: Workspace, queue: Queue) -> None:
    """A lane that finishes takes the next outage at once."""
    task_in, steps = np.full(WIDTH, _IDLE), np.zeros(WIDTH, np.int64)
    taken = finished = 0
    while finished < len(queue.converged):
        for lane in range(WIDTH):
            if task_in[lane] == _IDLE and taken < len(queue.converged):
                _load(circuit, work, lane, queue, taken)
                task_in[lane], steps[lane] = taken, 0
                taken += 1
        _flows(circuit, work)
        _enforce_reactive_limits(circuit, work)
        for lane in range(WIDTH):
            steps[lane] = 0 if work.gauges[SWITCHED, lane] else steps[lane] + 1
            is_solved = work.gauges[MISMATCH, lane] < TOLERANCE_PU and not work.gauges[SWITCHED, lane]
            if task_in[lane] != _IDLE and (is_solved or steps[lane] > MOST_STEPS):
                _unload(work, lane, queue, task_in[lane], is_solved)
                task_in[lane] = _IDLE
                finished += 1
        _complete_system(circuit, work)
        _eliminate(circuit.pattern, work)
        _substitute_back(circuit.pattern, work)
        _advance(work, queue.reference, task_in)


@kernel
def _load(circuit: Circuit, work: Workspace, lane: int, queue: Queue, task: int) -> None:
    bus = work.buses[:, lane]
    for i in range(len(circuit.voltage)):
        at = i * BUS_ROWS
        for row in range(SLACK, IS_LIVE):
            bus[at + row] = 0
        bus[at + E], bus[at + F] = circuit.voltage[i].real, circuit.voltage[i].imag
        bus[at + IS_LIVE] = queue.reference[task, i] >= 0
        bus[at + IS_REFERENCE] = queue.reference[task, i] == i
    for k in range(len(circuit.unit_bus)):
        if queue.is_on[task, k]:
            at = circuit.unit_bus[k] * BUS_ROWS
            for column in range(4):
                bus[at + P_GIVEN + column] += circuit.units[k, column]
            bus[at + HOLDS_VOLTAGE] = bus[at + Q_MAX] > bus[at + Q_MIN]
            bus[at + Q_GIVEN] = 0 if bus[at + HOLDS_VOLTAGE] else bus[at + Q_MIN]
    for k in range(len(circuit.ends)):
        work.is_closed[k, lane] = queue.is_closed[task, k]


@kernel
def _unload(work: Workspace, lane: int, queue: Queue, task: int, is_solved: bool) -> None:
    bus = work.buses[:, lane]
    for i in range(queue.voltage.shape[1]):
        queue.voltage[task, i] = complex(bus[i * BUS_ROWS + E], bus[i * BUS_ROWS + F])
        queue.slack[task, i] = bus[i * BUS_ROWS + SLACK]
    queue.converged[task] = is_solved
    for kind in range(2):
        queue.loading_squared[task, kind] = work.gauges[LOADING_SQUARED + kind, lane]
        queue.fullest_branch[task, kind] = work.gauges[FULLEST + kind, lane]


@kernel
def _flows(circuit: Circuit, work: Workspace) -> None:
    """The power that leaves each bus, the fullest branch, and the Jacobian off its diagonal."""
    bus, is_closed, entry, gauge = (
        rows(work.buses),
        rows(work.is_closed),
        rows(work.matrix),
        rows(work.gauges),
    )
    for row in range(len(work.matrix)):
        entry[row] = 0.0
    for i in range(len(circuit.shunt)):
        at, shunt = i * BUS_ROWS, circuit.shunt[i]
        square = bus[at + E] * bus[at + E] + bus[at + F] * bus[at + F]
        bus[at + P] = bus[at + OWN_P] = shunt.real * square
        bus[at + Q] = bus[at + OWN_Q] = -shunt.imag * square
    worst = fullest = worst_eased = fullest_eased = spread(-1.0)
    for k in range(len(circuit.ends)):
        for end in range(2):
            here, there = circuit.ends[k, end] * BUS_ROWS, circuit.ends[k, 1 - end] * BUS_ROWS
            own, mutual = circuit.admittances[k, 3 * end], circuit.admittances[k, 1 + end]
            e, f = is_closed[k] * bus[here + E], is_closed[k] * bus[here + F]
            cos, sin = e * bus[there + E] + f * bus[there + F], f * bus[there + E] - e * bus[there + F]
            p, q = mutual.real * cos + mutual.imag * sin, mutual.real * sin - mutual.imag * cos
            block = circuit.ends[k, 2 + end]
            a, b, c, d = _read(entry, block)
            _write(entry, block, (a + q, b + p, c - p, d + q))
            own_p, own_q = own.real * (e * e + f * f), -own.imag * (e * e + f * f)
            p, q = p + own_p, q + own_q
            bus[here + P], bus[here + OWN_P] = bus[here + P] + p, bus[here + OWN_P] + own_p
            bus[here + Q], bus[here + OWN_Q] = bus[here + Q] + q, bus[here + OWN_Q] + own_q
            if circuit.inverse_rating[k]:
                loading = (p * p + q * q) * circuit.inverse_rating[k] ** 2
                worst, fullest = larger(worst, loading), if_less(worst, loading, k, fullest)
                eased = loading * circuit.inverse_emergency_factor[k] ** 2
                fullest_eased = if_less(worst_eased, eased, k, fullest_eased)
                worst_eased = larger(worst_eased, eased)
    gauge[LOADING_SQUARED], gauge[FULLEST] = worst, fullest
    gauge[LOADING_SQUARED + 1], gauge[FULLEST + 1] = worst_eased, fullest_eased


@kernel
def _mismatches(bus: Lanes, at: int, demand: complex) -> tuple[Lanes, Lanes]:
    p = bus[at + P] + demand.real - bus[at + P_GIVEN] - bus[at + WEIGHT] * bus[at + SLACK]
    q = bus[at + Q] + demand.imag - bus[at + Q_GIVEN]
    return bus[at + IS_LIVE] * p, bus[at + IS_LIVE] * (1.0 - bus[at + HOLDS_VOLTAGE]) * q


@kernel
def _enforce_reactive_limits(circuit: Circuit, work: Workspace) -> None:
    """In a lane that has converged, every bus beyond a limit gives up its voltage, and for good."""
    bus, gauge = rows(work.buses), rows(work.gauges)
    worst = not_finite = switched = spread(0.0)
    for i in range(len(circuit.demand)):
        p, q = _mismatches(bus, i * BUS_ROWS, circuit.demand[i])
        worst, not_finite = larger(worst, larger(magnitude(p), magnitude(q))), not_finite + 0.0 * (p + q)
    worst += not_finite
    for i in range(len(circuit.demand)):
        at = i * BUS_ROWS
        q, least, most = bus[at + Q] + circuit.demand[i].imag, bus[at + Q_MIN], bus[at + Q_MAX]
        is_beyond = if_less(_Q_ROOM_PU, larger(q - most, least - q), bus[at + HOLDS_VOLTAGE], 0.0)
        gives_up = if_less(worst, TOLERANCE_PU, is_beyond, 0.0)
        bus[at + Q_GIVEN] = if_less(0.0, gives_up, if_less(q, least, least, most), bus[at + Q_GIVEN])
        bus[at + HOLDS_VOLTAGE] = bus[at + HOLDS_VOLTAGE] - gives_up
        switched += gives_up
    gauge[MISMATCH], gauge[SWITCHED] = worst, switched


@kernel
def _complete_system(circuit: Circuit, work: Workspace) -> None:
    """The Jacobian's diagonal, and the right-hand sides: the mismatches, and a unit of shared slack."""
    bus, entry, sides = rows(work.buses), rows(work.matrix), rows(work.sides)
    for i in range(len(circuit.demand)):
        at, pivot = i * BUS_ROWS, np.int64(circuit.pattern.column_start[i])
        p, q, own_p, own_q = bus[at + P], bus[at + Q], bus[at + OWN_P], bus[at + OWN_Q]
        is_dead = 1.0 - bus[at + IS_LIVE]
        spring, rigidity = bus[at + IS_REFERENCE] + is_dead, _RIGID * (bus[at + HOLDS_VOLTAGE] + is_dead)
        a, b, c, d = _read(entry, pivot)
        _write(entry, pivot, (a + own_q - q + spring, b + p + own_p, c + p - own_p, d + q + own_q + rigidity))
        p, q = _mismatches(bus, at, circuit.demand[i])
        _write(sides, i, (-p, bus[at + WEIGHT], -q, spread(0.0)))


@kernel
def _eliminate(pattern: Pattern, work: Workspace) -> None:
    """Gaussian elimination by blocks, of both right-hand sides too. Each pivot is left inverted."""
    entry, sides, upper, update = rows(work.matrix), rows(work.sides), len(pattern.block_row), 0
    for column in range(len(pattern.column_start) - 1):
        pivot, end = np.int64(pattern.column_start[column]), np.int64(pattern.column_start[column + 1])
        a, b, c, d = _read(entry, pivot)
        scale = 1.0 / (a * d - b * c)
        inverse = d * scale, -b * scale, -c * scale, a * scale
        _write(entry, pivot, inverse)
        for block in range(pivot + 1, end):
            factor = _times(_read(entry, block), inverse)
            _write(entry, block, factor)
            _subtract(sides, np.int64(pattern.block_row[block]), _times(factor, _read(sides, column)))
        for block in range(pivot + 1, end):
            left, right = _read(entry, block), _read(entry, upper + block)
            for other in range(block, end):
                target = np.int64(pattern.update_target[update])
                update += 1
                _subtract(entry, target, _times(_read(entry, other), right))
                if other != block:
                    _subtract(entry, upper + target, _times(left, _read(entry, upper + other)))


@kernel
def _substitute_back(pattern: Pattern, work: Workspace) -> None:
    entry, sides, upper = rows(work.matrix), rows(work.sides), len(pattern.block_row)
    for row in range(len(pattern.column_start) - 2, -1, -1):
        pivot, end = np.int64(pattern.column_start[row]), np.int64(pattern.column_start[row + 1])
        for block in range(pivot + 1, end):
            known = _read(sides, np.int64(pattern.block_row[block]))
            _subtract(sides, row, _times(_read(entry, upper + block), known))
        _write(sides, row, _times(_read(entry, pivot), _read(sides, row)))


@kernel
def _advance(work: Workspace, reference: Ints, task_in: Ints) -> None:
    bus, sides = rows(work.buses), rows(work.sides)
    for lane in np.flatnonzero(task_in != _IDLE):
        island, slack_step = -1, 0.0
        for i in range(reference.shape[1]):
            own = reference[task_in[lane], i]
            if own != island:
                island, slack_step = own, 0.0
                if own >= 0:
                    slack_step = -work.sides[4 * own, lane] / work.sides[4 * own + 1, lane]
            work.buses[i * BUS_ROWS + SLACK_STEP, lane] = slack_step
    for i in range(reference.shape[1]):
        at = i * BUS_ROWS
        turn, shared_turn, rise, shared_rise = _read(sides, i)
        shared = bus[at + SLACK_STEP]
        bus[at + SLACK] = bus[at + SLACK] + shared
        # Cayley's rotation is as good as a sine and a cosine to second order, and keeps |V| exact.
        half = 0.5 * (turn + shared * shared_turn)
        gain = (1.0 + rise + shared * shared_rise) / (1.0 + half * half)
        cos, sin, e, f = gain * (1.0 - half * half), gain * 2.0 * half, bus[at + E], bus[at + F]
        bus[at + E], bus[at + F] = e * cos - f * sin, e * sin + f * cos


@kernel
def _subtract(entry: Lanes, block: int, values: Block) -> None:
    a, b, c, d = _read(entry, block)
    _write(entry, block, (a - values[0], b - values[1], c - values[2], d - values[3]))


@kernel
def _times(left: Block, right: Block) -> Block:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@kernel
def _read(entry: Lanes, block: int) -> Block:
    return entry[4 * block], entry[4 * block + 1], entry[4 * block + 2], entry[4 * block + 3]


@kernel
def _write(entry: Lanes, block: int, values: Block) -> None:
    entry[4 * block], entry[4 * block + 1], entry[4 * block + 2], entry[4 * block + 3] = values
