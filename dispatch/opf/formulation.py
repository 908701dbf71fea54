"""A horizon of snapshots as one problem for the engines, with the keys to pose it and to read it.

An hour is one snapshot, and a day is a chain of them. `opf.security.secured` adds contingencies to either.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.components.costs import scale_of
from dispatch.opf.problem import Attempts, Data, Part, Problem, Tasks, Typical
from dispatch.opf.rules import STRICT, Kind, Softening
from dispatch.opf.snapshot import Block, Rows, Snapshot
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.wind.statistics.scenarios import spread_deviation

Component = Callable[[Snapshot], None]
INITIAL_STATE, NO_PARENT = -1, -2
TYPICAL_WINDS = 16


class HasLanes(Protocol):
    @property
    def lane_count(self) -> int: ...

    def take(self, lanes: Ints) -> Self: ...


Lanes = TypeVar("Lanes", bound=HasLanes)
Snapshots = TypeVar("Snapshots", bound=Conditions)


@dataclass(frozen=True)
class Horizons(Generic[Snapshots]):
    """Many horizons of one shape, each a lane. The conditions of each have a row for each snapshot."""

    each: tuple[Snapshots, ...]
    typical: Snapshots | None = None
    """With `typical_budget_t`, one that is like them all, to start them from."""
    typical_budget_t: float = np.inf

    @property
    def lane_count(self) -> int:
        return len(self.each)

    def take(self, lanes: Ints) -> Self:
        return replace(self, each=tuple(self.each[lane] for lane in lanes))


@dataclass(frozen=True, eq=False)
class Formulation:
    """Its x is the snapshots', one after another. Its totals are their sums, each divided by its scale."""

    study: Study
    name: str
    """With the study, it names the equations in the cache."""
    components: Sequence[Component]
    like: Conditions
    quantities: Sequence[Quantity]
    parents: Sequence[int] = (NO_PARENT,)
    """For each snapshot, the one before it."""
    softening: Softening = STRICT

    @functools.cached_property
    def snapshot(self) -> Snapshot:
        snapshot = Snapshot(self.study, self.like, self.quantities, self.softening)
        for add in self.components:
            add(snapshot)
        return snapshot

    @functools.cached_property
    def scales(self) -> dict[Quantity, float]:
        """What one unit of each of the problem's totals stands for, in their order."""
        return {quantity: scale_of(self.study, quantity) for quantity in self.snapshot.totals}

    @functools.cached_property
    def symbols(self) -> tuple[ca.SX, ca.SX]:
        """One snapshot's x and p."""
        variables, parameters = self.snapshot.variables.values(), self.snapshot.parameters.values()
        x = column(each.symbols[np.flatnonzero(each.is_free).tolist(), 0] for each in variables)
        return x, column(each.symbols for each in parameters)

    @functools.cached_property
    def problem(self) -> Problem:
        count = len(self.parents)
        lower, upper, may_meet, start = (
            np.tile(self._by_variable(name), count) for name in ("lower", "upper", "may_meet", "start")
        )
        key = (*self._key, f"{count} snapshots")
        return Problem(
            key, tuple(part for part, _ in self._parts), lower, upper, may_meet, start, self._usual
        )

    def softened(self, softening: Softening) -> "Formulation":
        return replace(self, softening=softening)

    def data(self, lanes: Any) -> Data:
        """For `Horizons`, or for conditions whose lanes are one snapshot each."""
        if not isinstance(lanes, Horizons):
            return self.by_snapshot(lanes)
        distinct = {id(each): each for each in lanes.each}
        flattened = {key: self._flattened(each) for key, each in distinct.items()}
        return Data.stacked([flattened[id(each)] for each in lanes.each])

    def by_snapshot(self, conditions: Conditions) -> Data:
        """The parameters and the bounds, with a row for each lane of these conditions where they differ."""
        snapshot = self.snapshot
        parameters = [each.under(conditions) for each in snapshot.parameters.values()]
        if INITIAL_STATE in self.parents:
            parameters += [
                np.atleast_2d(each.initial(conditions)) for each in snapshot.earlier if each.initial
            ]
        narrowed = [
            (each, each.bounds_under(conditions)) for each in snapshot.variables.values() if each.bounds
        ]
        row_count = max((len(side) for _, sides in narrowed for side in sides if side.ndim > 1), default=1)
        lower, upper = (np.tile(widest, (row_count, 1)) for widest in self._widest)
        for variable, (least, most) in narrowed:
            is_free = variable.is_free
            lower[:, variable.positions[is_free]] = least[..., is_free]
            upper[:, variable.positions[is_free]] = most[..., is_free]
        return Data(tuple(parameters), lower, upper)

    def tasks(self, lanes: Any, weights: Floats, **options: Any) -> Tasks:
        """One for each lane, with no cap unless `options` give one."""
        tasks = Tasks(self.data(lanes), weights, **{"cap": np.full(lanes.lane_count, np.inf), **options})
        return replace(tasks, typical=self._typical(lanes, tasks.cap)) if tasks.start is None else tasks

    def weights(self, weight_of: dict[Quantity, float], of_breaches: float = 0.0) -> Floats:
        weights = [weight_of.get(quantity, 0.0) for quantity in self.scales]
        return np.array([*weights, of_breaches] if self.softening.gains else weights)

    def weight_at(
        self, price: float, of: Quantity = Quantity.CO2, against: Quantity = Quantity.COST
    ) -> float:
        """The weight that gives a quantity this price, where the other weighs one."""
        return price * self.scales[of] / self.scales[against]

    def position(self, quantity: Quantity) -> int:
        return list(self.scales).index(quantity)

    def snapshots(self, x: Floats) -> Floats:
        """One solution's x, or rows of them, with a row for each snapshot."""
        return x.reshape(-1, x.shape[-1] // len(self.parents))

    def values(self, name: str, x: Floats) -> Floats:
        """A variable, from one snapshot's x or from rows of them."""
        return self.snapshot.variables[name].at(x)

    def result(self, name: str, x: Floats, conditions: Conditions) -> Floats:
        """What a component reports, from rows of snapshots' x. Zero if none does."""
        if name not in self.snapshot.results:
            return np.zeros((len(x), 1))
        function, in_x, parameters = self._results(name)
        blocks = [each.under(conditions) for each in parameters]
        if not in_x and len(x) > 1 and all(len(block) == 1 for block in blocks):
            return self.result(name, x[:1], conditions).repeat(len(x), axis=0)
        blocks = [np.broadcast_to(block, (len(x), block.shape[1])) for block in blocks]
        return function.map(len(x))(x[:, in_x].T, np.hstack([x[:, :0], *blocks]).T).full().T

    def spent(
        self, quantity: Quantity, x: Floats, conditions: Conditions, but: Sequence[str] = ()
    ) -> dict[str, Floats]:
        """By name, the hourly rates that are not the running plants' own, from rows of snapshots' x."""
        names = [name for name in self.snapshot.spending.get(quantity, ()) if name not in but]
        return {name: self.result(f"{name} {quantity}", x, conditions)[:, 0] for name in names}

    def x_with(self, values: Mapping[str, Floats], count: int) -> Floats:
        """So many rows of a snapshot's x, with these variables, and the others at their start."""
        x = np.tile(self._by_variable("start"), (count, 1))
        for name, variable in self.snapshot.variables.items():
            if name in values:
                x[:, variable.positions[variable.is_free]] = values[name][..., variable.is_free]
        return x

    def adopt(self, other: "Formulation", x: Floats) -> Floats:
        """Rows of another formulation's snapshots as this one's, by the variables' names."""
        shared = self.snapshot.variables.keys() & other.snapshot.variables.keys()
        return self.x_with({name: other.values(name, x) for name in shared}, len(x))

    def is_on_commitment(self, block: Block) -> bool:
        """Whether a rule depends on which plants run, and on no variable."""
        rows = column(rows.expressions for rows in block.rows)
        return block.rule.kind is Kind.OPERATING and not ca.depends_on(rows, self.symbols[0])

    def placed(self, rows: Rows) -> Ints:
        """Snapshots by these rows: where each lies among the problem's of its kind, or −1."""
        positions = np.full((len(self.parents), len(rows.positions)), -1)
        by_part = self.problem.rows(0 if rows.is_equality else 1)
        for k, (_, snapshots) in enumerate(self._parts):
            if rows.is_link == (k > 0):
                positions[snapshots] = by_part[k][:, rows.positions]
        return positions

    def duals(self, rows: Rows, attempts: Attempts) -> Floats:
        """Tasks by snapshots by these rows."""
        placed = self.placed(rows)
        duals = attempts.balance_duals if rows.is_equality else attempts.limit_duals
        return np.where(placed >= 0, duals[:, placed], 0)

    @property
    def _key(self) -> tuple[str, ...]:
        return self.study.digest, self.name, self.softening.name

    @functools.cached_property
    def _widest(self) -> tuple[Floats, Floats]:
        return self._by_variable("lower"), self._by_variable("upper")

    @functools.cached_property
    def _usual(self) -> Data:
        return self._flattened(self.like)

    def _by_variable(self, name: str) -> np.ndarray:
        return np.hstack([getattr(each, name)[each.is_free] for each in self.snapshot.variables.values()])

    def _flattened(self, conditions: Conditions) -> Data:
        """One task's data, from conditions with a row for each snapshot."""
        data, own = self.by_snapshot(conditions), len(self.snapshot.parameters)

        def flat(block: Floats) -> Floats:
            return np.broadcast_to(block, (len(self.parents), block.shape[1])).reshape(1, -1)

        parameters = *map(flat, data.parameters[:own]), *data.parameters[own:]
        return Data(parameters, flat(data.lower), flat(data.upper))

    @functools.cached_property
    def _parts(self) -> list[tuple[Part, Ints]]:
        """The snapshots, then their links.

        Each comes with the snapshot that each of its copies belongs to.
        """
        snapshot, parents = self.snapshot, np.array(self.parents)
        (x, p), count = self.symbols, len(parents)
        in_x = np.arange(count * x.numel()).reshape(count, -1)
        sizes = [len(each.positions) for each in snapshot.parameters.values()]
        firsts = count * np.cumsum([0, *sizes])
        in_p = np.hstack([np.arange(a, b).reshape(count, -1) for a, b in itertools.pairwise(firsts)])

        totals = [snapshot.totals[quantity] / scale for quantity, scale in self.scales.items()]
        totals = ca.densify(column([*totals, snapshot.breach] if self.softening.gains else totals))
        core = ca.Function("snapshot", [x, p], [*self._stacked(is_link=False), totals])
        parts = [(Part((*self._key, "snapshot"), core, in_x, in_p, tuple(snapshot.terms)), np.arange(count))]

        links = self._stacked(is_link=True)
        if not sum(rows.numel() for rows in links):
            return parts
        own_x, own_p = used(column(links), x), used(column(links), p)
        earlier = column(each.symbols for each in snapshot.earlier)

        def link(name: str, inputs: list[ca.SX], variables: Ints, parameters: Ints) -> Part:
            function = ca.Function("link", inputs, [*links, ca.SX.zeros(totals.numel())])
            return Part((*self._key, name), function, variables, parameters)

        if len(first := np.flatnonzero(parents == INITIAL_STATE)):
            initial = firsts[-1] + np.tile(np.arange(earlier.numel()), (len(first), 1))
            inputs = [x[own_x, 0], ca.vertcat(p[own_p, 0], earlier)]
            parts.append(
                (
                    link("first link", inputs, in_x[first][:, own_x], np.c_[in_p[first][:, own_p], initial]),
                    first,
                )
            )
        if len(later := np.flatnonzero(parents >= 0)):
            of_parents = in_x[parents[later]][:, np.hstack([each.positions for each in snapshot.earlier])]
            inputs = [ca.vertcat(x[own_x, 0], earlier), p[own_p, 0]]
            parts.append(
                (link("link", inputs, np.c_[in_x[later][:, own_x], of_parents], in_p[later][:, own_p]), later)
            )
        return parts

    def _stacked(self, is_link: bool) -> list[ca.SX]:
        """The equations, and the inequalities."""
        by_kind = (self.snapshot.rows_of(is_equality, is_link) for is_equality in (True, False))
        return [ca.densify(column(rows.expressions for rows in each)) for each in by_kind]

    @functools.cached_property
    def _results(self) -> Callable[[str], tuple[ca.Function, list[int], list[Any]]]:
        """By name, a function of just the variables and the parameters that a result needs."""

        @functools.cache
        def compiled(name: str) -> tuple[ca.Function, list[int], list[Any]]:
            value, x = self.snapshot.results[name], self.symbols[0]
            parameters = [
                each for each in self.snapshot.parameters.values() if ca.depends_on(value, each.symbols)
            ]
            in_x = used(value, x)
            inputs = [x[in_x, 0], column(each.symbols for each in parameters)]
            return ca.Function("result", inputs, [ca.densify(value)]), in_x, parameters

        return compiled

    def _typical(self, lanes: Any, caps: Floats) -> Typical | None:
        """What to start the lanes from. So that they never mix, it depends on no one of them."""
        if isinstance(lanes, Horizons):
            if lanes.typical is None or np.isfinite(caps).any() != np.isfinite(lanes.typical_budget_t):
                return None
            budget = lanes.typical_budget_t / self.scales[Quantity.CO2]
            return Typical(
                self._flattened(lanes.typical), budget, np.zeros(len(caps), np.int64), is_near=False
            )
        if self.snapshot.earlier or (caps != caps[0]).any():
            return None
        return self._typical_winds(lanes, caps[0])

    def _typical_winds(self, lanes: Conditions, cap: float) -> Typical:
        """What the lanes share, and otherwise the study as written, in winds from none to full."""
        study = self.study
        varied = {name: getattr(self.like, name) for name, field in vars(lanes).items() if np.ndim(field) > 1}
        totals_mw = np.unique((np.arange(TYPICAL_WINDS) + 0.5) / TYPICAL_WINDS * study.capacities_mw.sum())
        deviations_mw = (totals_mw - study.offers_mw.sum()).tolist()
        winds_mw = [spread_deviation(study.offers_mw, study.capacities_mw, each) for each in deviations_mw]
        nearest = np.abs(lanes.wind_mw.sum(axis=1, keepdims=True) - totals_mw).argmin(axis=1)
        typical = replace(lanes, **varied).at_wind(np.array(winds_mw))
        return Typical(
            self.by_snapshot(typical), cap, nearest, is_near=True, is_alike=set(varied) <= {"wind_mw"}
        )


def conditions_in(lanes: Any, row: int) -> Any:
    """One lane's: those of its snapshots, or of its one."""
    return lanes.each[row] if isinstance(lanes, Horizons) else lanes.take(row)


def column(parts: Iterable[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *parts)


def used(expressions: ca.SX, symbols: ca.SX) -> list[int]:
    """The positions of the symbols that these expressions depend on."""
    return sorted(set(ca.jacobian_sparsity(expressions, symbols).get_col()))
