"""The unit commitment as a mixed-integer linear program, which proposes patterns for the AC model to try.

Its rows and costs are the components' own. Only the grid is replaced: by its losses and near limits,
linearised, and by feasibility cuts. Any hours that are looked ahead follow the day's own steps.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf import models
from dispatch.opf.commitment.feasibility import Cut, Stores
from dispatch.opf.commitment.highs import Basis, Highs, Point, Watch
from dispatch.opf.commitment.linear_grid import Near, Rows
from dispatch.opf.commitment.linear_rows import LinearRows
from dispatch.opf.commitment.milp import Milp, Term
from dispatch.opf.commitment.minimum_times import Allowed, Switches, add_warm_starts
from dispatch.opf.commitment.rounding import Dive, branched, improved, unsettled
from dispatch.opf.components import storage
from dispatch.opf.components.generators import ACTIVE
from dispatch.opf.day.plan import stores_mw
from dispatch.opf.engines import kept_for
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.waiting import preparing

THOROUGH_PIECES, QUICK_PIECES = 8, 3
"""The straight pieces of a curve that bends, in a tiny problem and in any other."""
THOROUGH_GAP, MOST_NODES = 1e-4, 2000
GRIDLESS_GAP = 1e-2
"""With no grid the model is exact, so it is worth improving on a dive until it is this near its bound."""
_RESCUE_GAP = 0.06
_MINOR_PLANT = 3e-3  # of the peak of demand
_CHEAP_UNDER_A_BUDGET = 1e-3
_HUGE_FLEET = 300
_LEAST_PAID_MW = 10
_LEAST_EFFECT = 1e-3  # of a cut's shortage


@dataclass(frozen=True)
class Objective:
    prices: dict[Quantity, float]
    """What a unit of each total adds to it in the day, as `prices_ahead` are for after it."""
    prices_ahead: dict[Quantity, float]
    budget_t: float
    penalty_per_mwh: float
    """For breaking a row of the grid, which is only an approximation. Then no model is without a solution."""


@dataclass(frozen=True)
class Linearisation:
    """What AC solves have shown of the grid so far."""

    balances: tuple[Rows, ...]
    """By step."""
    additions: Mapping[tuple[int, int], Rows | Cut] = field(default_factory=dict)
    """Limits and cuts, by their step and a number. New ones come last, so an earlier `basis` still suits."""
    margin: float = 0.0
    """A share added to the day's demand, for what the losses' curvature adds."""
    basis: Basis | None = None

    def with_cuts(self, cuts: Iterable[Cut]) -> Self:
        numbered = {(cut.step, -k): cut for k, cut in enumerate(cuts, len(self.additions) + 1)}
        return replace(self, additions={**self.additions, **numbered})

    def with_steps(self, near: Mapping[int, Near]) -> Self:
        """Linearised anew. A limit that was near before, and is not now, stays as it was."""
        balances = tuple(near[step][0] if step in near else rows for step, rows in enumerate(self.balances))
        limits = {(step, row): each for step, (_, own) in near.items() for row, each in own.items()}
        return replace(self, balances=balances, additions={**self.additions, **limits})


class Relaxation(NamedTuple):
    share_on: Floats
    """Steps by plants, as `taken_mw` is by stores. They include the steps ahead."""
    taken_mw: Floats
    budget_price: float
    """What a tonne less would add to the objective."""
    objective: float


class _Program(NamedTuple):
    milp: Milp
    switches: Switches
    x: Ints
    """Steps by a snapshot's x, in which the AC variables mean nothing."""
    costs_ahead: list[Term]
    budget_row: int


@dataclass(frozen=True)
class Proposal:
    on: Flags
    """In the day's own steps, as are `stores`."""
    stores: Stores
    objective: float
    value_ahead: float
    """The part of the objective that falls after the day."""
    bound: float
    """The model has no lower objective."""


class LinearDay:
    """Built for a day's conditions, in which the plants that run are those that may."""

    def __init__(
        self,
        study: Study,
        day: DayConditions,
        ahead: DayConditions | None,
        objective: Objective,
        may_pool: bool = True,
    ) -> None:
        self.study, self.day, self.objective = study, day, objective
        self.horizon = day.followed_by(ahead) if ahead else day
        own = Allowed.of(study, day)
        self.is_tiny = own.is_tiny
        self.allowed = Allowed.of(study, self.horizon)
        piece_count = THOROUGH_PIECES if self.is_tiny else QUICK_PIECES

        pools_reserve = may_pool and not own.is_small

        @preparing()
        def derive() -> LinearRows:
            return LinearRows(models.unit_commitment(study, day, piece_count, pools_reserve))

        self.derived = kept_for(study, ("linear rows", day.step_h, piece_count, pools_reserve), derive)
        self.model, self.snapshot = self.derived.model, self.derived.model.snapshot
        self.data = self.model.by_snapshot(self.horizon)
        self.rows = self.derived.under(self.data, self.horizon.step_count)
        self.basis: Basis | None = None
        """Of the last relaxation, even one that was cut short."""

    @property
    def variable_count(self) -> int:
        """Without those of on, start and stop."""
        return self.horizon.step_count * len(self.derived.kept)

    @property
    def has_grid(self) -> bool:
        return len(self.snapshot.network.buses.number) > 1

    @property
    def is_exact(self) -> bool:
        """Whether no plan of the day costs less than this model's optimum."""
        curves = (curve for plant in self.study.plants for curve in plant.curves.values())
        has_reactive_costs = any(plant.q_cost_eur_per_h for plant in self.study.plants)
        has_shunts = self.snapshot.network.buses.shunt_pu.any()
        is_alone = self.horizon is self.day
        return is_alone and not (
            self.has_grid or has_shunts or has_reactive_costs or any(c.bends for c in curves)
        )

    def relax(self, grid: Linearisation, watch: Watch) -> Relaxation | None:
        """With any share of a plant running."""
        program = self._program(grid, may_break_rules=False)
        highs = Highs(program.milp.arrays(), watch, grid.basis)
        point, self.basis = highs.relax(), highs.basis()
        if point is None:
            return None
        charge_mw, discharge_mw = stores_mw(self.model, point.x[program.x])
        budget_price = -highs.dual(program.budget_row) / self.snapshot.base_mva
        return Relaxation(
            point.x[program.switches.on], charge_mw - discharge_mw, budget_price, point.objective
        )

    def propose(
        self, grid: Linearisation, watch: Watch, below: float = np.inf, branches: bool = False
    ) -> Proposal | None:
        """One that holds the operating rules or, if there is none, one that breaks them least.

        A large fleet gives none if its relaxation is not `below` that objective.
        """
        has_rules = any(block.breach for block in self.snapshot.blocks)
        proposal = self._solve(self._program(grid, may_break_rules=False), grid.basis, watch, below, branches)
        if proposal is None and has_rules and below == np.inf and not watch():
            return self._solve(self._program(grid, may_break_rules=True), grid.basis, watch, below)
        return proposal

    def with_pattern(self, grid: Linearisation, on: Flags, watch: Watch) -> Proposal | None:
        """The best that the stores, and the hours ahead, can do with the day's pattern given."""
        program = self._program(grid, may_break_rules=True)
        highs = Highs(program.milp.arrays(), watch, grid.basis)
        highs.bound(program.switches.on[: len(on)], on, on)
        return self._proposal(
            program, highs.search(THOROUGH_GAP, MOST_NODES) if self.is_tiny else highs.relax()
        )

    def _solve(
        self, program: _Program, basis: Basis | None, watch: Watch, below: float, branches: bool = False
    ) -> Proposal | None:
        if self.is_tiny:
            return self._proposal(
                program, Highs(program.milp.arrays(), watch).search(THOROUGH_GAP, MOST_NODES)
            )
        highs, on = Highs(program.milp.arrays(), watch, basis), program.switches.on[: self.day.step_count]
        relaxed, self.basis = highs.relax(below), highs.basis()
        if relaxed is None:
            return None
        if len(self.study.plants) > _HUGE_FLEET:
            highs = unsettled(highs, on, relaxed)
        sizes_mw = np.array([plant.p_max_mw for plant in self.study.plants])
        sizes_mw[sizes_mw < _MINOR_PLANT * self.day.demand_mw.sum(axis=1).max()] = 0
        # A budget's row ties all the steps together, which makes each solve three times as long.
        is_slow = np.isfinite(self.objective.budget_t) and not branches
        dive = (
            Dive(highs, on, sizes_mw, cheap=_CHEAP_UNDER_A_BUDGET) if is_slow else Dive(highs, on, sizes_mw)
        )
        if (point := dive.rounded(relaxed)) is None and not watch():  # a dead end, which is rare
            highs.bound(on, 0, 1)
            point = highs.search(_RESCUE_GAP, MOST_NODES)
        elif point and not self.has_grid:
            point = improved(dive, point, program.x[: len(on), self.derived.kept], GRIDLESS_GAP)
        elif point and branches:
            point = branched(dive, relaxed, point)
        return self._proposal(program, point)

    def _proposal(self, program: _Program, point: Point | None) -> Proposal | None:
        if point is None:
            return None
        count, values = self.day.step_count, point.x
        stores = Stores.of(self.model, values[program.x[:count]], self.day)
        ahead = sum(
            float(np.multiply(costs, values[variables]).sum()) for costs, variables in program.costs_ahead
        )
        return Proposal(
            values[program.switches.on[:count]] > 0.5, stores, point.objective, ahead, point.bound
        )

    def _program(self, grid: Linearisation, may_break_rules: bool) -> _Program:
        milp, count = Milp(), self.day.step_count
        switches = self.allowed.add_to(milp, None if self.is_tiny else count)
        x, columns = self._variables(milp, switches, may_break_rules)
        for rows, is_equality in ((self.rows.equations, True), (self.rows.inequalities, False)):
            for slopes, constants, own in zip(rows.slopes, rows.constants, columns, strict=True):
                milp.require_sparse(-constants if is_equality else -np.inf, slopes, own, -constants)
        charge, discharge = (
            x[:, self.snapshot.variables[name].positions] for name in (storage.CHARGE, storage.DISCHARGE)
        )
        self._one_way(milp, charge[:count], discharge[:count])
        budget_row = self._budget(milp, columns)
        costs = list(enumerate(self._costs(columns)))
        for step, rows_of_step in enumerate(grid.balances):
            costs.append((step, self._grid(milp, columns, step, rows_of_step, grid.margin, is_balance=True)))
        for (step, _), each in grid.additions.items():
            if isinstance(each, Cut):
                costs.append((step, self._cut(milp, each, switches, charge, discharge)))
            else:
                costs.append((step, self._grid(milp, columns, step, each, grid.margin, is_balance=False)))
        milp.minimise(*(term for _, term in costs))
        return _Program(milp, switches, x, [term for step, term in costs if step >= count], budget_row)

    def _variables(self, milp: Milp, switches: Switches, may_break_rules: bool) -> tuple[Ints, Ints]:
        """Steps by a snapshot's x, and steps by a step's columns."""
        snapshot, horizon, kept = self.snapshot, self.horizon, self.derived.kept
        lower, upper = (
            np.broadcast_to(side, (horizon.step_count, side.shape[1])).copy()
            for side in (self.data.lower, self.data.upper)
        )
        may_stop = [plant.generator for plant in self.study.plants if not plant.must_take]
        outputs = snapshot.variables[ACTIVE].positions[may_stop]
        outputs = outputs[outputs >= 0]
        lower[:, outputs], upper[:, outputs] = lower[:, outputs].clip(max=0), upper[:, outputs].clip(min=0)
        for block in snapshot.blocks:
            if block.breach and not may_break_rules:
                upper[: self.day.step_count, block.breach.positions] = 0
        x = np.zeros(lower.shape, np.int64)
        x[:, kept] = milp.variables(lower[:, kept], upper[:, kept])

        initial = np.hstack(self.data.parameters[len(snapshot.parameters) :])
        linked = np.hstack([each.positions for each in snapshot.earlier])
        earlier = np.vstack([milp.variables(initial, initial), x[:-1, linked]])
        zero, one = milp.variables([0, 1], [0, 1])
        is_running = np.where(horizon.is_running, one, zero)  # what is no plant is not chosen
        is_running[:, self.study.generators] = switches.on
        stops_next = np.vstack([switches.stops[1:], np.full_like(switches.stops[0], zero)])
        warm_starts = add_warm_starts(milp, self.study, horizon, switches)
        chosen = is_running, switches.starts, switches.stops, stops_next, warm_starts
        return x, np.hstack([x[:, kept], earlier, *chosen])

    def _one_way(self, milp: Milp, charge: Ints, discharge: Ints) -> None:
        """A store does not charge and discharge at once."""
        most_charge, most_discharge = (
            storage.each(self.study, name) / self.snapshot.base_mva for name in ("charge_mw", "discharge_mw")
        )
        takes = milp.variables(0, np.ones(charge.shape) * (most_charge > 0), is_integer=self.is_tiny)
        milp.require(-np.inf, [(1, charge), (-most_charge, takes)], 0)
        milp.require(-np.inf, [(1, discharge), (most_discharge, takes)], most_discharge)

    def _budget(self, milp: Milp, columns: Ints) -> int:
        """Returns its row, which is per unit as the others are."""
        count, unit_t = self.day.step_count, self.snapshot.base_mva
        position, excess = list(self.snapshot.totals).index(Quantity.CO2), milp.variables(0, np.inf)
        slopes = np.array([each.toarray()[position] for each in self.rows.totals.slopes[:count]])
        milp.minimise((unit_t * self.objective.penalty_per_mwh / 10, excess))
        terms: list[Term] = [(-1, excess), (slopes / unit_t, columns[:count])]
        return int(milp.require(-np.inf, terms, self.objective.budget_t / unit_t))

    def _costs(self, columns: Ints) -> list[Term]:
        """By step."""
        objective, count, quantities = self.objective, self.day.step_count, list(self.snapshot.totals)
        of_breaches = self.day.step_h * objective.penalty_per_mwh * self.snapshot.base_mva
        today, ahead = (
            np.array([*(prices[quantity] for quantity in quantities), of_breaches])
            for prices in (objective.prices, objective.prices_ahead)
        )
        steps = enumerate(zip(self.rows.totals.slopes, columns, strict=True))
        return [((today if k < count else ahead) @ slopes, own) for k, (slopes, own) in steps]

    def _grid(
        self, milp: Milp, columns: Ints, step: int, rows: Rows, margin: float, is_balance: bool
    ) -> Term:
        """Returns the cost of breaking them."""
        injections, by_bus = self.rows.injections_mw, rows.by_bus / self.snapshot.base_mva
        more_mw = margin * (step < self.day.step_count) * np.maximum(self.horizon.demand_mw[step], 0)
        side = rows.side_mw / self.snapshot.base_mva - by_bus @ (injections.constants[step] - more_mw)
        broken = milp.variables(0, np.full((len(side), 2), np.inf))
        terms: list[Term] = [(by_bus @ injections.slopes[step], columns[step]), ([1, -1], broken)]
        milp.require(side if is_balance else -np.inf, terms, side, side.shape)
        return self.day.step_h * self.objective.penalty_per_mwh * self.snapshot.base_mva, broken

    def _cut(self, milp: Milp, cut: Cut, switches: Switches, charge: Ints, discharge: Ints) -> Term:
        """It is scaled by its shortage. However small that is, the step has no solution, and pays for it."""
        on, starts, stops = switches
        counts, step = np.abs(cut.running) >= _LEAST_EFFECT * cut.short_mw, cut.step
        by_store = self.snapshot.base_mva * cut.by_store
        terms = [(cut.running * counts, on[step]), (-by_store, charge[step]), (by_store, discharge[step])]
        terms += [(-cut.at_edge * counts, edges) for edges in (starts[step], *stops[step + 1 : step + 2])]
        scale = 1 / max(cut.short_mw, _LEAST_EFFECT * np.abs(cut.running).max())
        side_mw = cut.side_mw - cut.running[~counts].clip(0).sum()
        broken = milp.variables(0, np.inf)
        scaled: list[Term] = [(scale * coefficients, variables) for coefficients, variables in terms]
        milp.require(scale * side_mw, [*scaled, (1, broken)], np.inf, shape=())
        return self.day.step_h * self.objective.penalty_per_mwh * max(cut.short_mw, _LEAST_PAID_MW), broken
