"""A mixed-integer linear program, written with arrays and solved by HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dispatch.arrays import Floats, Ints

Term = tuple[ArrayLike, Ints]
"""Coefficients, and the variables that they multiply."""
Watch = Callable[[], bool]
"""Called often. It says whether time is up, and may raise, to cancel the work."""
# Solved, shown to have no point, out of nodes, or out of time.
_PROPER_ENDS = ("kOptimal", "kInfeasible", "kUnboundedOrInfeasible", "kSolutionLimit", "kInterrupt")


class HighsError(RuntimeError):
    """HiGHS failed, which says nothing about whether the program has a point."""


@dataclass(frozen=True)
class Incumbent:
    x: Floats
    objective: float
    gap: float
    """How far below the objective, as a share of it, the model's own optimum could still lie."""


class Milp:
    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._costs: list[tuple[Floats, Ints]] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._sides: list[Floats] = []
        self._column_count = self._row_count = 0

    def variables(self, lower: ArrayLike, upper: ArrayLike, is_integer: bool = False) -> Ints:
        """One for each pair of bounds, in their shape."""
        columns = np.stack(np.broadcast_arrays(lower, upper, is_integer)).astype(float)
        self._columns.append(columns.reshape(3, -1))
        first, self._column_count = self._column_count, self._column_count + columns[0].size
        return np.arange(first, self._column_count).reshape(columns[0].shape)

    def minimise(self, *terms: Term) -> None:
        """Adds these to the objective."""
        for coefficients, variables in terms:
            self._costs.append((np.broadcast_to(coefficients, variables.shape).ravel(), variables.ravel()))

    def require(
        self, lower: ArrayLike, terms: list[Term], upper: ArrayLike, shape: tuple[int, ...] | None = None
    ) -> None:
        """Rows in the shape of the first term, or in the one given. A term's further axes are summed."""
        shape = terms[0][1].shape if shape is None else shape
        rows = self._row_count + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        for coefficients, variables in terms:
            extra = max(np.ndim(coefficients), variables.ndim) - rows.ndim
            values, row, column = np.broadcast_arrays(
                coefficients, rows.reshape(shape + (1,) * extra), variables
            )
            self._entries.append((values[values != 0], row[values != 0], column[values != 0]))
        self._sides.append(np.stack([np.broadcast_to(side, shape).ravel() for side in (lower, upper)]))
        self._row_count += rows.size

    def require_sparse(
        self, lower: ArrayLike, matrix: sparse.csr_array, variables: Ints, upper: ArrayLike
    ) -> None:
        """Rows that are this matrix times these variables."""
        entries, count = matrix.tocoo(), matrix.shape[0]
        kept = entries.data != 0
        self._entries.append(
            (entries.data[kept], self._row_count + entries.row[kept], variables[entries.col[kept]])
        )
        self._sides.append(np.stack([np.broadcast_to(side, count) for side in (lower, upper)]))
        self._row_count += count

    def solve(
        self, gap: float, most_nodes: int, watch: Watch, settled: Ints | None = None
    ) -> Incumbent | None:
        """The same program gives the same answer, unless `watch` cuts it short. None if it found no point.

        Each column of `settled` whose variables are all whole in the linear relaxation is held so. That is
        many times quicker, and the gap is then to the relaxation.
        """
        import highspy

        highs, raised = highspy.Highs(), []
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, "mip_max_nodes": most_nodes}
        options |= {"mip_allow_restart": False, "mip_detect_symmetry": False}
        for name, value in options.items():
            _check(highs.setOptionValue(name, value), f"take the option {name}")
        _check(highs.passModel(self._model(highspy)), "take the model")
        bound = None if settled is None else _settle(highs, settled)

        def look_up(event: Any) -> None:
            try:
                event.interrupt(watch())
            except BaseException as error:  # it cannot pass through HiGHS
                raised.append(error)
                event.interrupt()

        highs.cbMipInterrupt += look_up
        _run(highs)
        if raised:
            raise raised[0]
        if (status := highs.getModelStatus()).name not in _PROPER_ENDS:
            raise HighsError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'")
        info = highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        objective = info.objective_function_value
        left = info.mip_gap if bound is None else max(objective - bound, 0) / max(abs(objective), 1e-9)
        return Incumbent(np.array(highs.getSolution().col_value), objective, left)

    def _model(self, highspy: Any) -> Any:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array(
            (values.astype(float), (rows, columns)), (self._row_count, self._column_count)
        )
        costs, priced = map(np.concatenate, zip(*self._costs, strict=True))
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.bincount(priced, costs, self._column_count)
        model.col_lower_, model.col_upper_, is_integer = np.hstack(self._columns)
        model.integrality_ = [highspy.HighsVarType(int(flag)) for flag in is_integer]
        model.row_lower_, model.row_upper_ = np.hstack(self._sides).astype(float)
        model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        return model


def _check(status: Any, action: str) -> None:
    """Raises on an error of HiGHS, which must not pass for a program that has no point."""
    if status.name == "kError":
        raise HighsError(f"HiGHS could not {action}")


def _run(highs: Any) -> None:
    """Solves with a scheduler of its own.

    HiGHS keeps one for each calling thread, and refuses to run with another count of threads than the
    first. The caller's program may use HiGHS too, before or after, with any count.
    """
    highs.resetThreadScheduler(True)
    try:
        status = highs.run()
    finally:
        highs.resetThreadScheduler(True)
    _check(status, f"solve the model: {highs.modelStatusToString(highs.getModelStatus())}")


def _settle(highs: Any, variables: Ints) -> float | None:
    """Returns the relaxation's objective."""
    _check(highs.setOptionValue("solve_relaxation", True), "relax the model")
    _run(highs)
    _check(highs.setOptionValue("solve_relaxation", False), "restore the model")
    if highs.getModelStatus().name != "kOptimal":
        return None
    bound, values = (
        highs.getInfo().objective_function_value,
        np.array(highs.getSolution().col_value)[variables],
    )
    is_whole = (np.abs(values - values.round()) < 1e-6).all(axis=0)
    held, at = variables[:, is_whole].ravel(), values[:, is_whole].round().ravel()
    _check(highs.changeColsBounds(len(held), held.astype(np.int32), at, at), "hold the settled variables")
    highs.clearSolver()
    return bound
