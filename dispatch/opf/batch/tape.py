"""A CasADi expression as a flat list of instructions, played on all lanes at once.

Nearly every instruction is `target = α·a·b + β·c·d`. That one form absorbs sums, products, constants,
signs and copies, so the tape is under half as long as CasADi's.
"""

import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.batch import lanes
from dispatch.opf.batch.kernel import kernel
from dispatch.opf.batch.lanes import Lanes, Rows

PRODUCTS, ADDED_PRODUCTS, RECIPROCAL, SINE, COSINE, EXPONENTIAL = range(6)
ONE = 0
"""The row of memory that holds the number one."""
FIRST_INPUT = 1

_FUNCTIONS = {ca.OP_INV: RECIPROCAL, ca.OP_SIN: SINE, ca.OP_COS: COSINE, ca.OP_EXP: EXPONENTIAL}
_OF_CONSTANTS = {RECIPROCAL: np.reciprocal, SINE: np.sin, COSINE: np.cos, EXPONENTIAL: np.exp}
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))


class Tape(NamedTuple):
    """Memory is laid out as: ONE, the inputs, the outputs, then scratch rows."""

    steps: np.ndarray
    """Rows of (operation, target, a, b, c, d)."""
    factors: Floats
    """Rows of (α, β). A function's argument is α·a·b + β·c·d too. Until linked, a table for each copy."""
    memory_rows: int


Product = tuple[float, int, int, int]
"""α·k·a·b, where k numbers a constant and a ≥ b number values. It costs nothing until a step needs it."""
Step = tuple[int, Product, Product]
_ZERO: Product = (0.0, ONE, ONE, ONE)


def record(inputs: ca.SX, outputs: ca.SX, constants: tuple[ca.SX, Floats] | None = None) -> Tape:
    """`constants` are symbols, and a row of their values for each copy. They end up in the factors."""
    symbols, values = constants or (ca.SX(0, 1), np.empty((1, 0)))
    function = ca.Function("tape", [inputs, symbols], [ca.densify(outputs)])
    recorder = _Recorder(inputs.numel(), values)
    registers: dict[int, Product] = {}
    for k in range(function.n_instructions()):
        operation, target = function.instruction_id(k), function.instruction_output(k)
        if operation == ca.OP_CONST:
            registers[target[0]] = (function.instruction_constant(k), ONE, ONE, ONE)
            continue
        sources = function.instruction_input(k)
        if operation == ca.OP_INPUT:
            is_constant, number = sources[0], FIRST_INPUT + sources[1]
            registers[target[0]] = (1.0, number, ONE, ONE) if is_constant else (1.0, ONE, number, ONE)
        elif operation == ca.OP_OUTPUT:
            recorder.output(target[1], registers[sources[0]])
        else:
            registers[target[0]] = recorder.apply(operation, registers[sources[0]], registers[sources[-1]])
    return recorder.finish(outputs.numel())


class Linker:
    """Joins copies of tapes into one, in a memory whose first `row_count` rows the caller lays out."""

    def __init__(self, row_count: int) -> None:
        self.row_count = self.memory_rows = row_count
        self.steps: list[np.ndarray] = []
        self.factors: list[Floats] = []

    def add(self, part: Tape, inputs: Ints, outputs: Ints) -> None:
        """A copy for each row of `inputs` and `outputs`. The part's copies repeat to fill them."""
        laid_out = np.c_[np.full(len(inputs), ONE), inputs, outputs]
        scratch = self.row_count + np.arange(part.memory_rows - laid_out.shape[1])
        self.memory_rows = max(self.memory_rows, self.row_count + len(scratch))
        row_of = np.c_[laid_out, np.tile(scratch, (len(inputs), 1))].astype(np.uint32)
        steps = np.tile(part.steps, (len(inputs), 1))
        steps[:, 1:] = row_of.take(part.steps[:, 1:].ravel(), axis=1).reshape(-1, 5)
        self.steps.append(steps)
        self.factors.append(np.tile(part.factors, (len(inputs) // len(part.factors), 1, 1)).reshape(-1, 2))

    def set(self, rows: Ints, value: float) -> None:
        self.steps.append(np.column_stack(np.broadcast_arrays(PRODUCTS, rows, *[ONE] * 4)).astype(np.uint32))
        self.factors.append(np.tile([value, 0.0], (len(rows), 1)))

    def finish(self) -> Tape:
        """What is written to an output more than once adds up."""
        steps, factors = np.vstack(self.steps), np.vstack(self.factors)
        self.steps, self.factors = [], []  # those of a secure day take hundreds of MiB
        outputs = np.flatnonzero(steps[:, 1] < self.row_count)
        first_write = np.full(self.row_count, len(steps))
        np.minimum.at(first_write, steps[outputs, 1], outputs)
        adds = outputs[first_write[steps[outputs, 1]] < outputs]
        steps[adds, 0] = ADDED_PRODUCTS
        matters = np.ones(len(steps), bool)
        matters[adds] = (factors[adds, 0] != 0) | (factors[adds, 1] != 0)
        return Tape(steps.compress(matters, axis=0), factors.compress(matters, axis=0), self.memory_rows)


class _Recorder:
    """Numbers each value once, whatever its sign. Values 0 to `input_count` are ONE and the inputs."""

    def __init__(self, input_count: int, constants: Floats) -> None:
        self.first_value = FIRST_INPUT + input_count
        self.constants = [np.ones(len(constants)), *constants.T]
        self.number_of: dict[bytes, int] = {self.constants[ONE].tobytes(): ONE}
        self.steps: list[Step] = []
        self.value_of: dict[Step, int] = {}
        self.output_of: dict[int, int] = {}

    def apply(self, operation: int, left: Product, right: Product) -> Product:
        match operation:
            case ca.OP_MUL | ca.OP_SQ:
                return self._product(left, right)
            case ca.OP_ADD:
                return self._sum(left, right)
            case ca.OP_SUB:
                return self._sum(left, _times(-1, right))
            case ca.OP_NEG:
                return _times(-1, left)
            case ca.OP_TWICE:
                return _times(2, left)
            case ca.OP_DIV:
                return self._product(left, self._function(RECIPROCAL, right))
            case _:
                return self._function(_FUNCTIONS[operation], left)

    def output(self, position: int, product: Product) -> None:
        """Outputs are never read, so that they can be added up. A sum is quicker made anew than copied."""
        factor, constant, value, other = product
        step = (PRODUCTS, product, _ZERO)
        if other == ONE and value >= self.first_value:
            operation, left, right = self.steps[value - self.first_value]
            if operation == PRODUCTS:
                scale = (factor, constant, ONE, ONE)
                step = (PRODUCTS, self._product(scale, left), self._product(scale, right))
        self.output_of[self.first_value + len(self.steps)] = position
        self.steps.append(step)

    def finish(self, output_count: int) -> Tape:
        """Give each value a row of memory, reusing the row that was freed last while it is still in cache."""
        needed = self._needed()
        last_reader = {operand: value for value, _, operands in needed for operand in operands}
        row_of = {value: value for value in range(self.first_value)}
        memory_rows = self.first_value + output_count
        free: list[int] = []
        steps, factors = [], []
        for value, (operation, left, right), operands in needed:
            free += [row_of[v] for v in set(operands) if v >= self.first_value and last_reader[v] == value]
            if value in self.output_of:
                row_of[value] = self.first_value + self.output_of[value]
            elif free:
                row_of[value] = free.pop()
            else:
                row_of[value], memory_rows = memory_rows, memory_rows + 1
            steps.append((operation, row_of[value], *(row_of[operand] for operand in operands)))
            factors.append((left[0], right[0], left[1], right[1]))
        scales, numbers = np.split(np.array(factors), 2, axis=1)
        by_copy = scales * np.array(self.constants).T[:, numbers.astype(int)]
        return Tape(np.array(steps, np.uint32), by_copy, memory_rows)

    def _needed(self) -> list[tuple[int, Step, tuple[int, ...]]]:
        """The values that outputs rest on, with their steps and operands.

        The shallowest come first, so that a step seldom waits for the one before it. Among them, steps of
        one shape stand together, so that the processor can foresee which factors are left out.
        """
        steps = [
            (value, step, (*step[1][2:], *step[2][2:]))
            for value, step in enumerate(self.steps, self.first_value)
        ]
        depth, wanted = [0] * self.first_value, set(self.output_of)
        for _, _, (a, b, c, d) in steps:
            depth.append(1 + max(depth[a], depth[b], depth[c], depth[d]))
        for value, _, operands in reversed(steps):
            if value in wanted:
                wanted.update(operands)

        def order(each: tuple[int, Step, tuple[int, ...]]) -> tuple[int, ...]:
            value, (operation, _, _), (_, b, c, d) = each
            return depth[value], value in self.output_of, operation, b == ONE, c == ONE, d == ONE

        return sorted((each for each in steps if each[0] in wanted), key=order)

    def _sum(self, left: Product, right: Product) -> Product:
        if left[2:] == right[2:]:
            if left[1] == right[1]:
                return (left[0] + right[0], *left[1:])
            return (1.0, self._constant(self._factor(left) + self._factor(right)), *left[2:])
        if left[:0:-1] < right[:0:-1]:
            left, right = right, left
        if left[0] < 0:
            return (-1.0, ONE, self._emit((PRODUCTS, _times(-1, left), _times(-1, right))), ONE)
        return (1.0, ONE, self._emit((PRODUCTS, left, right)), ONE)

    def _product(self, left: Product, right: Product) -> Product:
        constant = left[1] or right[1]
        if left[1] and right[1]:
            constant = self._constant(self.constants[left[1]] * self.constants[right[1]])
        if left[2] == ONE or right[2] == ONE:
            return (left[0] * right[0], constant, *max(left[2:], right[2:]))
        a, b = self._single_value(left), self._single_value(right)
        return (left[0] * right[0], constant, max(a, b), min(a, b))

    def _function(self, operation: int, argument: Product) -> Product:
        if argument[2] != ONE:
            return (1.0, ONE, self._emit((operation, argument, _ZERO)), ONE)
        if argument[1] == ONE:
            return (float(_OF_CONSTANTS[operation](argument[0])), ONE, ONE, ONE)
        return (1.0, self._constant(_OF_CONSTANTS[operation](self._factor(argument))), ONE, ONE)

    def _single_value(self, product: Product) -> int:
        _, _, a, b = product
        return a if b == ONE else self._emit((PRODUCTS, (1.0, ONE, a, b), _ZERO))

    def _factor(self, product: Product) -> Floats:
        return product[0] * self.constants[product[1]]

    def _constant(self, values: Floats) -> int:
        number = self.number_of.setdefault(values.tobytes(), len(self.constants))
        if number == len(self.constants):
            self.constants.append(values)
        return number

    def _emit(self, step: Step) -> int:
        value = self.value_of.setdefault(step, self.first_value + len(self.steps))
        if value == self.first_value + len(self.steps):
            self.steps.append(step)
        return value


def _times(factor: float, product: Product) -> Product:
    return (factor * product[0], product[1], product[2], product[3])


@kernel
def play(tape: Tape, row: Rows) -> None:
    steps, factors = tape.steps, tape.factors
    row[ONE] = 1.0
    for k in range(len(steps)):
        operation, b, d = steps[k, 0], steps[k, 3], steps[k, 5]
        value = factors[k, 0] * row[steps[k, 2]]
        if b != ONE:
            value *= row[b]
        if d != ONE:
            value += factors[k, 1] * row[steps[k, 4]] * row[d]
        elif factors[k, 1]:
            value += factors[k, 1] * row[steps[k, 4]]
        if operation == ADDED_PRODUCTS:
            value += row[steps[k, 1]]
        elif operation != PRODUCTS:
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
    square, series = reduced * reduced, lanes.spread_like(0.0, angle)
    for coefficient in _SINE_SERIES:
        series = series * square + coefficient
    return (1.0 - 2.0 * is_odd) * reduced * series
