"""The optimisation problem as the engines see it, and what they answer.

    minimise    weights · totals(x, p)
    subject to  balances(x, p) = 0,   limits(x, p) ≤ 0,   lower ≤ x ≤ upper,
                totals(x, p)[capped] ≤ cap, or = cap

The parameters p and the bounds are a task's data. All of it is scaled so that slopes are near one.
Engines know nothing else about grids.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Protocol, Self

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints

FEASIBILITY_TOLERANCE = 1e-7
"""The largest violation of any constraint that an accepted point may have. Per unit: 10 W at 100 MVA."""
NO_ROOM = 1e-9
"""Bounds that are no further apart than this have met."""


@dataclass(frozen=True)
class Data:
    """Each array has a row for each task, or one row that they all share and that costs them nothing."""

    parameters: tuple[Floats, ...]
    """p, block by block."""
    lower: Floats
    upper: Floats

    @classmethod
    def stacked(cls, each: list["Data"]) -> Self:
        """Of one task each. What they all have in common stays shared."""
        blocks = map(
            np.vstack, zip(*((*data.parameters, data.lower, data.upper) for data in each), strict=True)
        )
        *parameters, lower, upper = (block[:1] if (block == block[0]).all() else block for block in blocks)
        return cls(tuple(parameters), lower, upper)

    def row(self, task: int) -> tuple[Floats, Floats, Floats]:
        """One task's p, lower and upper."""
        one = self.take(np.array([task]))
        return np.hstack(one.parameters)[0], one.lower[0], one.upper[0]

    def take(self, rows: Ints) -> Self:
        *parameters, lower, upper = (
            block if len(block) == 1 else block[rows] for block in (*self.parameters, self.lower, self.upper)
        )
        return type(self)(tuple(parameters), lower, upper)


@dataclass(frozen=True)
class Term:
    """A few equations that add to a part's rows in many places, as a branch's do. Arrays have a row a copy.

    A limit belongs to one copy alone.
    """

    equations: ca.Function
    """(x, p, constants) -> (balances, limits)."""
    variables: Ints
    """Where its x lies in the part's. So do `parameters`, `balances` and `limits`."""
    parameters: Ints
    constants: Floats
    balances: Ints
    limits: Ints


@dataclass(frozen=True)
class Part:
    """Equations that are written and derived once, and stand in a problem in one or more copies."""

    key: tuple[str, ...]
    """Names the equations in the cache, with the kinds of bound that their variables have."""
    core: ca.Function
    """(x, p) -> (balances, limits, totals), in the part's own numbering, before its terms are added."""
    variables: Ints
    """For each copy, where its x lies in the problem's. So is `parameters` for p."""
    parameters: Ints
    terms: tuple[Term, ...] = ()
    owns: Flags | None = None
    """Which of its x are its own. By default the first part owns all of its, and any other part none."""

    @classmethod
    def whole(cls, key: tuple[str, ...], core: ca.Function, terms: tuple[Term, ...] = ()) -> Self:
        """The one part of a problem."""
        x, parameters = (np.arange(core.numel_in(k))[None] for k in (0, 1))
        return cls(key, core, x, parameters, terms)

    def placed(self, variables: Ints, parameters: Ints) -> Self:
        """The same equations, in other copies."""
        part = dataclasses.replace(self, variables=variables, parameters=parameters)
        vars(part)["equations"] = self.equations  # they take long to put together
        return part

    @functools.cached_property
    def equations(self) -> ca.Function:
        """The core with the terms added."""
        if not self.terms:
            return self.core
        x, parameters = (ca.SX.sym(name, self.core.numel_in(k)) for k, name in enumerate("xp"))
        balances, limits, totals = self.core(x, parameters)
        for term in self.terms:
            arguments = _columns(x, term.variables), _columns(parameters, term.parameters), term.constants.T
            to_balances, to_limits = term.equations.map(len(term.constants))(*arguments)
            balances += added_up(ca.vec(to_balances), term.balances.ravel(), balances.numel())
            limits += added_up(ca.vec(to_limits), term.limits.ravel(), limits.numel())
        return ca.Function("part", [x, parameters], [balances, limits, totals])

    @property
    def core_limits(self) -> Ints:
        """The limits that no term gives."""
        of_terms = np.hstack([[], *(term.limits.ravel() for term in self.terms)])
        return np.setdiff1d(np.arange(self.core.numel_out(1)), of_terms)

    def arguments(self, x: ca.MX, parameters: ca.MX) -> list[ca.MX]:
        """A column for each copy."""
        return [_columns(x, self.variables), _columns(parameters, self.parameters)]


def added_up(values: ca.SX, rows: Ints, row_count: int) -> ca.SX:
    """A column in which each value is added to its row."""
    incidence = ca.Sparsity.triplet(row_count, len(rows), rows.tolist(), list(range(len(rows))))
    return ca.mtimes(ca.DM.ones(incidence), values)


def _columns(whole: ca.SX | ca.MX, positions: Ints) -> ca.SX | ca.MX:
    return ca.reshape(whole[positions.ravel().tolist(), 0], *positions.T.shape)


@dataclass(frozen=True)
class Problem:
    """Its rows are those of its parts, copy by copy, and its totals their sum.

    Each variable is owned by one copy of one part. Other parts may use it too, as links do.
    """

    key: tuple[str, ...]
    """Names this problem in the cache. Empty for one that is too rare to keep."""
    parts: tuple[Part, ...]
    lower: Floats
    """The widest bounds, with `upper`. A task may narrow those that are finite."""
    upper: Floats
    may_meet: Flags
    """The variables that a task may also pin, by making their bounds equal."""
    start: Floats
    usual: Data
    """One ordinary task's."""

    @functools.cached_property
    def equations(self) -> ca.Function:
        """(x, p) -> (balances, limits, totals)."""
        x, parameters = ca.MX.sym("x", len(self.start)), ca.MX.sym("p", self.parameter_count)
        found = [
            part.equations.map(len(part.variables))(*part.arguments(x, parameters)) for part in self.parts
        ]
        balances, limits, totals = zip(*found, strict=True)
        return ca.Function(
            "problem", [x, parameters], [ca.veccat(*balances), ca.veccat(*limits), sum(map(ca.sum2, totals))]
        )

    def rows(self, output: int) -> list[Ints]:
        """For each part, where each copy's balances (0) or limits (1) lie among the problem's."""
        shapes = [(len(part.variables), part.core.numel_out(output)) for part in self.parts]
        firsts = np.cumsum([0, *(copies * count for copies, count in shapes)])
        return [
            np.arange(*ends).reshape(shape) for shape, *ends in zip(shapes, firsts, firsts[1:], strict=False)
        ]

    def symbols(self) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX, ca.SX]:
        """Fresh x and p, and the balances, limits and totals in terms of them."""
        x, parameters = ca.SX.sym("x", len(self.start)), ca.SX.sym("p", self.parameter_count)
        return x, parameters, *self.equations(x, parameters)

    def values(self, x: Floats, parameters: Floats) -> list[Floats]:
        """The balances, limits and totals at one point."""
        return [rows.full().ravel() for rows in self.equations(x, parameters)]

    @property
    def parameter_count(self) -> int:
        return sum(block.shape[1] for block in self.usual.parameters)

    @property
    def balance_count(self) -> int:
        return self.equations.numel_out(0)

    @property
    def limit_count(self) -> int:
        return self.equations.numel_out(1)

    @property
    def total_count(self) -> int:
        return self.equations.numel_out(2)


@dataclass(frozen=True)
class Typical:
    """A few tasks that are like many others, and depend on no one of them."""

    data: Data
    cap: float
    nearest: Ints
    """For each of the many, the row of `data` that is most like it."""
    is_near: bool
    """Whether much the same limits bind in both."""
    is_alike: bool = False
    """Whether the many differ from them in nothing but the wind."""


@dataclass(frozen=True)
class Tasks:
    """Many solves with one objective. Each has its own data and cap."""

    data: Data
    weights: Floats
    cap: Floats
    """Infinite for none."""
    capped: int = 0
    exact: bool = False
    start: Floats | None = None
    """One x for all the tasks, or one for each."""
    is_feasible: bool = False
    """Set once that is known, so that an engine persists instead of giving up early."""
    most_iterations: int | None = None
    """Set where a task that is slow to converge is not worth waiting for."""
    typical: "Typical | None" = None
    """Where the tasks have no `start`, an engine may start them from these."""
    in_series: int = 1
    """How many such batches come one after another, each waiting for the last."""
    takes_stationary: bool = False
    """Whether a feasible stationary point will do. On a flat optimum, rounding hides that it is a minimum."""

    def __len__(self) -> int:
        return len(self.cap)

    def cap_miss(self, totals: Floats) -> Floats:
        """How far these totals, one row a task, are from meeting the caps."""
        above = np.where(np.isfinite(self.cap), totals[:, self.capped] - self.cap, 0)
        return np.abs(above) if self.exact else np.maximum(above, 0)

    def take(self, rows: Ints) -> Self:
        start = self.start if self.start is None or self.start.ndim == 1 else self.start[rows]
        typical = self.typical and dataclasses.replace(self.typical, nearest=self.typical.nearest[rows])
        data = self.data.take(rows)
        return dataclasses.replace(self, data=data, cap=self.cap[rows], start=start, typical=typical)


@dataclass(frozen=True)
class Attempts:
    """Where an engine ended on each task. Only the converged rows mean anything.

    A dual is the rise in the objective when its constraint's function is raised by one.
    """

    converged: Flags
    message: np.ndarray
    iterations: Ints
    residual: Floats
    """The largest violation of a constraint."""
    x: Floats
    totals: Floats
    balance_duals: Floats
    limit_duals: Floats
    bound_duals: Floats
    """Positive at an upper bound, negative at a lower one, and zero where they meet."""
    cap_dual: Floats

    @classmethod
    def blank(cls, problem: Problem, count: int) -> Self:
        def rows(width: int) -> Floats:
            return np.zeros((count, width))

        return cls(
            converged=np.zeros(count, bool),
            message=np.full(count, "", object),
            iterations=np.zeros(count, np.int64),
            residual=np.full(count, np.nan),
            x=rows(len(problem.start)),
            totals=rows(problem.total_count),
            balance_duals=rows(problem.balance_count),
            limit_duals=rows(problem.limit_count),
            bound_duals=rows(len(problem.start)),
            cap_dual=np.zeros(count),
        )

    def take(self, rows: Ints | Flags) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def put(self, rows: Ints | Flags, others: "Attempts") -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(others, name)


class Engine(Protocol):
    """Built once for a problem, then asked many times."""

    problem: Problem

    def attempt(self, tasks: Tasks) -> Attempts: ...
