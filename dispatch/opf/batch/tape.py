"""A CasADi expression as a flat list of instructions, played on all lanes at once.

Nearly every instruction is `target = α·a·b + β·c·d`. That one form absorbs sums, products, constants,
signs and copies, so the tape is under half as long as CasADi's and plays without branching.
"""

import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.batch import lanes
from dispatch.opf.batch.kernel import kernel
from dispatch.opf.batch.lanes import Lanes

PRODUCTS, RECIPROCAL, SINE, COSINE, EXPONENTIAL = range(5)
ONE = 0
"""The row of memory that holds the number one."""
FIRST_INPUT = 1

_FUNCTIONS = {ca.OP_INV: RECIPROCAL, ca.OP_SIN: SINE, ca.OP_COS: COSINE, ca.OP_EXP: EXPONENTIAL}
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))


class Tape(NamedTuple):
    """Memory is laid out as: ONE, the inputs, the outputs, then scratch rows."""

    steps: np.ndarray
    """Rows of (operation, target, a, b, c, d)."""
    factors: Floats
    """Rows of (α, β). A function's argument is α·a·b + β·c·d too."""
    memory_rows: int


Term = tuple[float, int, int]
"""α·a·b, where a and b number values. It costs nothing until a sum or a product needs it."""
_ZERO: Term = (0.0, ONE, ONE)


def record(inputs: ca.SX, outputs: ca.SX) -> Tape:
    function = ca.Function("tape", [inputs], [ca.densify(outputs)], {"cse": True})
    recorder = _Recorder(inputs.numel())
    registers: dict[int, Term] = {}
    results = [_ZERO] * outputs.numel()
    for k in range(function.n_instructions()):
        operation, target = function.instruction_id(k), function.instruction_output(k)
        if operation == ca.OP_CONST:
            registers[target[0]] = (function.instruction_constant(k), ONE, ONE)
        elif operation == ca.OP_INPUT:
            registers[target[0]] = (1.0, FIRST_INPUT + function.instruction_input(k)[1], ONE)
        elif operation == ca.OP_OUTPUT:
            results[target[1]] = registers[function.instruction_input(k)[0]]
            recorder.output(target[1], results[target[1]])
        else:
            operands = [registers[register] for register in function.instruction_input(k)]
            registers[target[0]] = recorder.apply(operation, operands[0], operands[-1])
    return recorder.finish(len(results))


class Linker:
    """Joins copies of tapes into one, in a memory whose first `row_count` rows the caller lays out."""

    def __init__(self, row_count: int) -> None:
        self.is_written = np.zeros(row_count, bool)
        self.memory_rows = row_count
        self.steps: list[np.ndarray] = []
        self.factors: list[Floats] = []

    def add(self, part: Tape, inputs: Ints, outputs: Ints) -> None:
        """A copy for each row of `inputs` and `outputs`. What is written more than once adds up."""
        first_output = FIRST_INPUT + inputs.shape[1]
        scratch = len(self.is_written) + np.arange(part.memory_rows - first_output)
        self.memory_rows = max(self.memory_rows, len(self.is_written) + len(scratch))
        for given, targets in zip(inputs, outputs, strict=True):
            adds, own = self.is_written[targets], scratch[: len(targets)]
            row_of = np.r_[ONE, given, np.where(adds, own, targets), scratch[len(targets) :]]
            self.steps.append(np.c_[part.steps[:, 0], row_of.astype(np.uint32)[part.steps[:, 1:]]])
            self.factors.append(part.factors)
            self._sums(targets[adds], (1.0, targets[adds]), (1.0, own[adds]))
            self.is_written[targets] = True

    def set(self, rows: Ints, value: float) -> None:
        self._sums(rows, (value, ONE), (0.0, ONE))

    def finish(self) -> Tape:
        return Tape(np.vstack(self.steps), np.vstack(self.factors), self.memory_rows)

    def _sums(self, targets: Ints, left: tuple[float, Ints | int], right: tuple[float, Ints | int]) -> None:
        columns = np.broadcast_arrays(PRODUCTS, targets, left[1], ONE, right[1], ONE)
        self.steps.append(np.column_stack(columns).astype(np.uint32))
        self.factors.append(np.tile([left[0], right[0]], (len(targets), 1)))


class _Recorder:
    """Numbers each value once. Values 0 to `input_count` are ONE and the inputs."""

    def __init__(self, input_count: int) -> None:
        self.first_value = FIRST_INPUT + input_count
        self.steps: list[tuple[int, Term, Term]] = []
        self.value_of: dict[tuple[int, Term, Term], int] = {}
        self.output_of: dict[int, int] = {}

    def apply(self, operation: int, left: Term, right: Term) -> Term:
        match operation:
            case ca.OP_ADD:
                return self._emit(PRODUCTS, left, right)
            case ca.OP_SUB:
                return self._emit(PRODUCTS, left, _times(-1, right))
            case ca.OP_NEG:
                return _times(-1, left)
            case ca.OP_TWICE:
                return _times(2, left)
            case ca.OP_MUL | ca.OP_SQ:
                return self._product(left, right)
            case ca.OP_DIV if right[1] == ONE:
                return _times(1 / right[0], left)
            case ca.OP_DIV:
                return self._product(left, self._emit(RECIPROCAL, right, _ZERO))
            case _:
                return self._emit(_FUNCTIONS[operation], left, _ZERO)

    def output(self, position: int, term: Term) -> None:
        """Have the step that made this value write it in place, or else add one that does."""
        factor, value, other = term
        if factor != 1 or other != ONE or value < self.first_value or value in self.output_of:
            value = self.first_value + len(self.steps)
            self.steps.append((PRODUCTS, term, _ZERO))
        self.output_of[value] = position

    def finish(self, output_count: int) -> Tape:
        """Give each value a row of memory, reusing the row that was freed last while it is still in cache."""
        operands = [(*left[1:], *right[1:]) for _, left, right in self.steps]
        last_read = {value: k for k, values in enumerate(operands) for value in values}
        row_of = list(range(self.first_value))
        first_scratch = memory_rows = self.first_value + output_count
        free: list[int] = []
        steps = []
        for k, ((operation, _, _), values) in enumerate(zip(self.steps, operands, strict=True)):
            free += [row_of[v] for v in set(values) if last_read[v] == k and row_of[v] >= first_scratch]
            if (position := self.output_of.get(self.first_value + k)) is not None:
                row_of.append(self.first_value + position)
            elif free:
                row_of.append(free.pop())
            else:
                row_of.append(memory_rows)
                memory_rows += 1
            steps.append((operation, row_of[-1], *(row_of[value] for value in values)))
        factors = [(left[0], right[0]) for _, left, right in self.steps]
        return Tape(np.array(steps, np.uint32), np.array(factors, float), memory_rows)

    def _product(self, left: Term, right: Term) -> Term:
        if left[1] == ONE:
            return _times(left[0], right)
        if right[1] == ONE:
            return _times(right[0], left)
        a, b = self._single_value(left), self._single_value(right)
        return (left[0] * right[0], max(a, b), min(a, b))

    def _single_value(self, term: Term) -> int:
        _, a, b = term
        return a if b == ONE else self._emit(PRODUCTS, (1.0, a, b), _ZERO)[1]

    def _emit(self, operation: int, left: Term, right: Term) -> Term:
        step = (operation, left, right)
        if step not in self.value_of:
            self.value_of[step] = self.first_value + len(self.steps)
            self.steps.append(step)
        return (1.0, self.value_of[step], ONE)


def _times(factor: float, term: Term) -> Term:
    return (factor * term[0], term[1], term[2])


@kernel
def play(tape: Tape, memory: Floats) -> None:
    row, steps, factors = lanes.rows(memory), tape.steps, tape.factors
    row[ONE] = 1.0
    for k in range(len(steps)):
        operation = steps[k, 0]
        value = factors[k, 0] * row[steps[k, 2]] * row[steps[k, 3]]
        value += factors[k, 1] * row[steps[k, 4]] * row[steps[k, 5]]
        if operation != PRODUCTS:
            if operation == RECIPROCAL:
                value = 1.0 / value
            elif operation == EXPONENTIAL:
                value = lanes.exp(value)
            else:
                value = _sine(value if operation == SINE else value + math.pi / 2)
        row[steps[k, 1]] = value


@kernel
def _sine(angle: Lanes) -> Lanes:
    """The C library's sine takes one lane at a time. This series is exact to rounding within ±π/2."""
    half_turns = lanes.nearest_integer(angle * (1 / math.pi))
    reduced = angle - half_turns * math.pi
    is_odd = lanes.magnitude(half_turns - 2.0 * lanes.nearest_integer(0.5 * half_turns))
    square, series = reduced * reduced, lanes.spread(0.0)
    for coefficient in _SINE_SERIES:
        series = series * square + coefficient
    return (1.0 - 2.0 * is_odd) * reduced * series
