"""The unit commitment as a mixed-integer linear program, which proposes patterns for the AC model to try.

Its rows and costs are the components' own, read off their slopes, with on, start and stop as variables.
Only the grid is replaced: by its losses and near limits, linearised, and by feasibility cuts.
"""

import functools
from dataclasses import dataclass, field

import casadi as ca
import numpy as np
from scipy import sparse

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf import models
from dispatch.opf.commitment.feasibility import Cut, Stores
from dispatch.opf.commitment.linear_grid import Rows, without_network
from dispatch.opf.commitment.milp import Milp, Term, Watch
from dispatch.opf.commitment.minimum_times import Allowed, Switches, add_warm_starts
from dispatch.opf.components import storage
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.components.generators import ACTIVE, IS_RUNNING
from dispatch.opf.components.ramps import STARTS, STOPS, WARM_STARTS
from dispatch.opf.formulation import column
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

_CHOSEN = IS_RUNNING, STARTS, STOPS, WARM_STARTS
"""Parameters of the AC problem, and variables here."""
_LEAST_PAID_MW = 10
_LEAST_EFFECT = 1e-3  # of a cut's shortage


@dataclass(frozen=True)
class Effort:
    piece_count: int
    """The straight pieces of a curve."""
    gap: float
    most_nodes: int


THOROUGH, QUICK = Effort(8, 1e-4, 2000), Effort(3, 2e-3, 50)


@dataclass(frozen=True)
class Objective:
    prices: dict[Quantity, float]
    """What a unit of each total adds to it."""
    budget_t: float
    penalty_per_mwh: float
    """For breaking a row of the grid, which is only an approximation. Then no model is without a solution."""


@dataclass
class Linearisation:
    """What AC solves have shown of the grid so far."""

    balances: list[Rows]
    """By step, as is `limits`."""
    limits: list[list[Rows]]
    cuts: list[Cut] = field(default_factory=list)
    margin: float = 0.0
    """A share added to demand, where each step has an AC solution but the whole day has none."""


@dataclass(frozen=True)
class Proposal:
    on: Flags
    stores: Stores
    objective: float
    gap: float


@dataclass(frozen=True)
class Affine:
    """Linear expressions in each step: slopes · columns + constants."""

    slopes: list[sparse.csr_array]
    constants: Floats


class LinearDay:
    """Built once for a day's conditions, in which the plants that run are those that may."""

    def __init__(self, study: Study, day: DayConditions, allowed: Allowed) -> None:
        self.study, self.day, self.allowed = study, day, allowed
        self.effort = THOROUGH if allowed.is_small else QUICK
        self.model = models.unit_commitment(study, day, self.effort.piece_count)
        snapshot = self.snapshot = self.model.snapshot
        x, _ = self.model.symbols
        self.kept = np.hstack(
            [each.positions[each.is_free] for each in snapshot.variables.values() if not each.is_ac]
        )
        earlier = [each.symbols for each in snapshot.earlier]
        self.columns = column([x[self.kept.tolist(), 0], *earlier, *(snapshot[name] for name in _CHOSEN)])
        self.data = self.model.by_snapshot(day)

    def propose(self, objective: Objective, grid: Linearisation, watch: Watch) -> Proposal | None:
        """One that holds the operating rules or, if there is none, one that breaks them least."""
        has_rules = any(block.breach for block in self.snapshot.blocks)
        proposal = self._solve(objective, grid, watch, may_break_rules=False)
        if proposal is None and has_rules and not watch():
            return self._solve(objective, grid, watch, may_break_rules=True)
        return proposal

    def _solve(
        self, objective: Objective, grid: Linearisation, watch: Watch, may_break_rules: bool
    ) -> Proposal | None:
        milp = Milp()
        switches = self.allowed.add_to(milp)
        x, columns = self._variables(milp, switches, may_break_rules)
        for rows, is_equality in zip(self._rows, (True, False), strict=True):
            for slopes, constants, own in zip(rows.slopes, rows.constants, columns, strict=True):
                milp.require_sparse(-constants if is_equality else -np.inf, slopes, own, -constants)
        charge, discharge = (
            x[:, self.snapshot.variables[name].positions] for name in (storage.CHARGE, storage.DISCHARGE)
        )
        self._one_way(milp, charge, discharge)
        self._grid(milp, columns, grid, objective)
        self._cuts(milp, grid.cuts, switches, charge, discharge, objective)
        self._objective(milp, columns, objective)

        settled = None if self.allowed.is_small else switches.on
        if (solution := milp.solve(self.effort.gap, self.effort.most_nodes, watch, settled)) is None:
            return None
        stores = Stores.of(self.model, solution.x[x], self.day)
        return Proposal(solution.x[switches.on] > 0.5, stores, solution.objective, solution.gap)

    def _variables(self, milp: Milp, switches: Switches, may_break_rules: bool) -> tuple[Ints, Ints]:
        """Steps by a snapshot's x, in which the AC variables mean nothing; and steps by `columns`."""
        snapshot, count = self.snapshot, self.day.step_count
        lower, upper = (
            np.broadcast_to(side, (count, side.shape[1])).copy()
            for side in (self.data.lower, self.data.upper)
        )
        may_stop = [plant.generator for plant in self.study.plants if not plant.must_take]
        outputs = snapshot.variables[ACTIVE].positions[may_stop]
        outputs = outputs[outputs >= 0]
        lower[:, outputs], upper[:, outputs] = (
            np.minimum(lower[:, outputs], 0),
            np.maximum(upper[:, outputs], 0),
        )
        for block in snapshot.blocks:
            if block.breach and not may_break_rules:
                upper[:, block.breach.positions] = 0
        x = np.zeros(lower.shape, np.int64)
        x[:, self.kept] = milp.variables(lower[:, self.kept], upper[:, self.kept])

        initial = np.hstack(self.data.parameters[len(snapshot.parameters) :])
        earlier = np.vstack(
            [
                milp.variables(initial, initial),
                x[:-1, np.hstack([each.positions for each in snapshot.earlier])],
            ]
        )
        is_running = milp.variables(
            self.day.is_running, self.day.is_running
        )  # what is no plant is not chosen
        is_running[:, self.study.generators] = switches.on
        warm_starts = add_warm_starts(milp, self.study, self.day, switches)
        return x, np.hstack(
            [x[:, self.kept], earlier, is_running, switches.starts, switches.stops, warm_starts]
        )

    @functools.cached_property
    def _rows(self) -> tuple[Affine, Affine]:
        """The equations and the inequalities that are linear, and know nothing of the grid."""
        snapshot = self.snapshot
        of_network = column(
            each.symbols[np.flatnonzero(each.is_free).tolist(), 0]
            for each in snapshot.variables.values()
            if each.is_ac
        )
        balances = [rows for block in snapshot.blocks if block.side == 0 for rows in block.rows]
        linear = [
            rows
            for rows in snapshot.rows
            if rows not in balances
            and not ca.depends_on(rows.expressions, of_network)
            and ca.is_linear(rows.expressions, self.columns)
        ]
        equations, inequalities = (
            column(r.expressions for r in linear if r.is_equality is kind) for kind in (True, False)
        )
        return self._affine(equations), self._affine(inequalities)

    @functools.cached_property
    def _injections(self) -> Affine:
        """By bus, in MW."""
        return self._affine(-self.snapshot.base_mva * self.snapshot.block(ACTIVE_POWER).rows[0].expressions)

    @functools.cached_property
    def _totals(self) -> Affine:
        """Those of the day, in their own units, and then the breaches of the rules."""
        return self._affine(column([*self.snapshot.totals.values(), self.snapshot.breach]))

    def _affine(self, expressions: ca.SX) -> Affine:
        (x, p), count = self.model.symbols, self.day.step_count
        earlier = column(each.symbols for each in self.snapshot.earlier)
        slopes = ca.jacobian(expressions, self.columns)
        function = ca.Function(
            "affine", [x, p, earlier], [ca.densify(expressions), ca.vertcat(ca.SX(0, 1), *slopes.nonzeros())]
        )
        blocks = zip(self.snapshot.parameters, self.data.parameters, strict=False)
        at_rest = [
            np.broadcast_to(rows * (name not in _CHOSEN), (count, rows.shape[1])) for name, rows in blocks
        ]
        origin = without_network(self.model, np.zeros(x.numel()))
        constants, entries = (each.full().T for each in function.map(count)(origin, np.hstack(at_rest).T, 0))
        places = tuple(map(np.array, slopes.sparsity().get_triplet()))
        places = (places[0].astype(np.int64), places[1].astype(np.int64))
        return Affine([sparse.csr_array((each, places), slopes.shape) for each in entries], constants)

    def _one_way(self, milp: Milp, charge: Ints, discharge: Ints) -> None:
        """A store does not charge and discharge at once."""
        most_charge, most_discharge = (
            storage.each(self.study, name) / self.snapshot.base_mva for name in ("charge_mw", "discharge_mw")
        )
        takes = milp.variables(0, np.ones(charge.shape) * (most_charge > 0), is_integer=True)
        milp.require(-np.inf, [(1, charge), (-most_charge, takes)], 0)
        milp.require(-np.inf, [(1, discharge), (most_discharge, takes)], most_discharge)

    def _grid(self, milp: Milp, columns: Ints, grid: Linearisation, objective: Objective) -> None:
        injections = self._injections
        for step, (balances, limits) in enumerate(zip(grid.balances, grid.limits, strict=True)):
            given_mw = injections.constants[step] - grid.margin * np.maximum(self.day.demand_mw[step], 0)
            for rows in (balances, *limits):
                side_mw = rows.side_mw - rows.by_bus @ given_mw
                broken = milp.variables(0, np.full((len(side_mw), 2), np.inf))
                terms: list[Term] = [
                    (rows.by_bus @ injections.slopes[step], columns[step]),
                    ([1, -1], broken),
                ]
                milp.require(side_mw if rows is balances else -np.inf, terms, side_mw, side_mw.shape)
                milp.minimise((self.day.step_h * objective.penalty_per_mwh, broken))

    def _cuts(
        self,
        milp: Milp,
        cuts: list[Cut],
        switches: Switches,
        charge: Ints,
        discharge: Ints,
        objective: Objective,
    ) -> None:
        """Each is scaled by its shortage.

        However small that is, the step has no solution, and pays for it.
        """
        on, starts, stops = switches
        for cut in cuts:
            counts, step = np.abs(cut.running) >= _LEAST_EFFECT * cut.short_mw, cut.step
            by_store = self.snapshot.base_mva * cut.by_store
            terms = [(cut.running * counts, on[step]), (-by_store, charge[step]), (by_store, discharge[step])]
            terms += [(-cut.at_edge * counts, edges) for edges in (starts[step], *stops[step + 1 : step + 2])]
            scale = 1 / max(cut.short_mw, _LEAST_EFFECT * np.abs(cut.running).max())
            side_mw = cut.side_mw - cut.running[~counts].clip(0).sum()
            broken = milp.variables(0, np.inf)
            scaled: list[Term] = [(scale * coefficients, variables) for coefficients, variables in terms]
            milp.require(scale * side_mw, [*scaled, (1, broken)], np.inf, shape=())
            milp.minimise(
                (self.day.step_h * objective.penalty_per_mwh * max(cut.short_mw, _LEAST_PAID_MW), broken)
            )

    def _objective(self, milp: Milp, columns: Ints, objective: Objective) -> None:
        quantities, slopes = (
            list(self.snapshot.totals),
            np.array([each.toarray() for each in self._totals.slopes]),
        )
        of_breaches = self.day.step_h * objective.penalty_per_mwh * self.snapshot.base_mva
        prices = np.array([*(objective.prices[quantity] for quantity in quantities), of_breaches])
        milp.minimise((prices @ slopes, columns))
        if np.isfinite(objective.budget_t):
            excess = milp.variables(0, np.inf)
            milp.require(
                -np.inf,
                [(-1, excess), (slopes[:, quantities.index(Quantity.CO2)], columns)],
                objective.budget_t,
            )
            milp.minimise((objective.penalty_per_mwh / 10, excess))
