"""What a search for a commitment aims at and knows, and its one test of a pattern: the whole AC day."""

import functools
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment.highs import Watch
from dispatch.opf.commitment.linear_day import LinearDay, Linearisation, Objective, Proposal
from dispatch.opf.commitment.lineariser import Lineariser
from dispatch.opf.commitment.minimum_times import Allowed
from dispatch.opf.components.ramps import within_starts_and_stops
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.engines import SMALLEST_BATCH, EngineName, solver_for
from dispatch.opf.formulation import Horizons
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.solution import Status
from dispatch.study.day_conditions import DayConditions
from dispatch.study.quantity import Quantity

DAYS_A_ROUND = 16
_TIE_WEIGHT = 1e-4
_PENALTY = 300  # for a MWh that breaks a row of the grid, against a usual one


@dataclass(frozen=True)
class Aim:
    minimised: Quantity = Quantity.COST
    budget_t: float = np.inf
    co2_price_eur_per_t: float = 0.0
    """Counts with the cost."""


@dataclass(frozen=True)
class Candidate:
    on: Flags
    value: float
    """The objective, with that of the hours ahead, in the problem's scale."""
    outcome: Outcomes


class Stage(Enum):
    BEGINNING = auto()
    PROPOSING = auto()
    POLISHING = auto()
    DONE = auto()


@dataclass
class State:
    """All that a search knows between two rounds, so that it can be put aside."""

    grid: Linearisation | None = None
    """A search may begin with another's, of the same day."""
    stage: Stage = Stage.BEGINNING
    rounds: int = 0
    """Of this stage."""
    fruitless_rounds: int = 0
    best: Candidate | None = None
    proposal: Proposal | None = None
    """The last one."""
    relaxed_objective: float | None = None
    """Of a large fleet's first relaxation."""
    rounded_up: Flags | None = None
    """That relaxation with every plant on that runs at all, and mended."""
    may_pool_reserve: bool = True
    has_tried_stores: bool = False
    polished_turns: int = 0
    seen: dict[bytes, bool] = field(default_factory=dict)
    """The patterns solved, and whether each has a plan."""
    hopeless: set[tuple[int, bytes]] = field(default_factory=set)
    """The steps and their patterns that had no AC solution."""
    values_ahead: dict[bytes, float] = field(default_factory=dict)
    """By the state in which a pattern ends the day."""


class Trials:
    def __init__(
        self,
        days: DaySolver,
        day: DayConditions,
        ahead: DayConditions | None,
        aim: Aim,
        state: State,
        watch: Watch,
    ) -> None:
        self.days, self.day, self.ahead = days, day, ahead
        self.aim, self.state, self.watch = aim, state, watch
        self.study, self.scales = days.model.study, days.model.scales
        self.allowed = Allowed.of(self.study, day)
        self.unit = self.scales[aim.minimised]
        """What a value of one is in the linear model's objective."""
        of_co2 = days.model.weight_at(aim.co2_price_eur_per_t)
        self.weights = {Quantity.COST: _TIE_WEIGHT, Quantity.CO2: of_co2} | {aim.minimised: 1.0}
        engine, lane_count = EngineName(days.name), max(SMALLEST_BATCH, day.is_forced_on.size)
        self.hours = solver_for(self.study, engine, lane_count)
        self.lineariser = Lineariser(
            solver_for(self.study.with_cover(None).without_reserves(), engine, lane_count)
        )

    @functools.cached_property
    def objective(self) -> Objective:
        prices = {quantity: self.unit * value for quantity, value in self.per_unit(self.weights).items()}
        # The least CO2 is the day's alone.
        ahead = prices if self.aim.minimised is Quantity.COST else prices | {Quantity.CO2: 0.0}
        usual_per_mwh = self.unit / self.study.grid.network.base_mva * sum(self.weights.values())
        of_shedding = prices[Quantity.COST] * (self.study.operation.unserved_eur_per_mwh or 0)
        return Objective(prices, ahead, self.aim.budget_t, max(_PENALTY * usual_per_mwh, 3 * of_shedding))

    @functools.cached_property
    def linear(self) -> LinearDay:
        return LinearDay(self.study, self.day, self.ahead, self.objective, self.state.may_pool_reserve)

    @property
    def grid(self) -> Linearisation:
        if self.state.grid is None:
            self.state.grid = self.lineariser.first(self.linear.horizon, self.weights)
        return self.state.grid

    def solve(self, patterns: list[Flags]) -> None:
        """Those that are new and allowed. The best so far is kept, and among equals the first."""
        state = self.state
        fresh = {on.tobytes(): on for on in patterns if on.tobytes() not in state.seen and self._may_work(on)}
        if not (patterns := list(fresh.values())[:DAYS_A_ROUND]):
            return
        outcomes = self.attempt([self.day.running_as(self.study, on) for on in patterns])
        values = outcomes.attempts.totals @ self.days.model.weights(self.weights)
        for row in outcomes.rows_with(Status.OPTIMAL).tolist():
            value = float(values[row]) + self.value_ahead(patterns[row])
            if state.best is None or value < state.best.value - 1e-7 * abs(state.best.value):
                state.best = Candidate(patterns[row], value, outcomes.take(np.array([row])))
        for on, has_plan in zip(patterns, outcomes.has_dispatch.tolist(), strict=True):
            state.seen[on.tobytes()] = has_plan

    def attempt(self, days: list[DayConditions]) -> Outcomes:
        """The whole AC day, for each of these commitments."""
        has_little_room = not self.allowed.is_small and self.linear.has_grid
        starts = np.array(list(map(self._start_of, days))) if has_little_room else None
        return self.days.tries(Horizons(tuple(days)), self.weights, self.aim.budget_t, starts)

    def has_plan(self, on: Flags) -> bool:
        return self.state.seen.get(on.tobytes(), False)

    def gained_under(self, share: float, before: Candidate | None) -> bool:
        """Whether the best plan is better than an earlier one by no more than this share."""
        best = self.state.best
        return bool(best and before and before.value - best.value <= share * abs(before.value))

    def step_weights(self, budget_dual: float | None = None) -> dict[Quantity, float]:
        """For a step by itself, which knows the budget only by its price.

        By default that is the best plan's.
        """
        if budget_dual is None:
            best, has_budget = self.state.best, np.isfinite(self.aim.budget_t)
            budget_dual = float(best.outcome.attempts.cap_dual[0]) if best and has_budget else 0.0
        return self.weights | {Quantity.CO2: self.weights[Quantity.CO2] + budget_dual}

    def per_unit(self, weights: dict[Quantity, float]) -> dict[Quantity, float]:
        """The value of a EUR and of a tonne."""
        return {quantity: weight / self.scales[quantity] for quantity, weight in weights.items()}

    def value_ahead(self, on: Flags) -> float:
        """What the linear model expects of the hours ahead, after this pattern."""
        if self.ahead is None:
            return 0.0

        def never_late() -> bool:
            self.watch()  # it may still cancel
            return False

        if self._end_state(on) not in self.state.values_ahead:
            given = self.linear.with_pattern(self.grid, on, never_late)
            self.expect_ahead(
                on, given.value_ahead / self.unit if given else _PENALTY * self.day.demand_mw.sum()
            )
        return self.state.values_ahead[self._end_state(on)]

    def expect_ahead(self, on: Flags, value: float) -> None:
        """Where that value is known already. The first stands, so that all patterns are compared alike."""
        self.state.values_ahead.setdefault(self._end_state(on), value)

    def _start_of(self, day: DayConditions) -> Floats:
        """The steps' own solutions, end to end. From a flat start, a pattern with little room may diverge."""
        hour = self.lineariser.hours.model
        steps = self.lineariser.solved(within_starts_and_stops(self.study, day).plain, self.step_weights())
        return self.days.model.adopt(
            hour, np.where(steps.converged[:, None], steps.x, hour.problem.start)
        ).ravel()

    def _end_state(self, on: Flags) -> bytes:
        """Which plants run as the day ends, and since when, as far as that still binds them."""
        up_h, down_h = np.transpose([(plant.min_up_h, plant.min_down_h) for plant in self.study.plants])
        hours = np.minimum(self.day.hours_in_state(on)[-1], np.where(on[-1], up_h, down_h))
        return on[-1].tobytes() + hours.tobytes()

    def _may_work(self, on: Flags) -> bool:
        least_mw = (on * self.day.p_min_mw[:, self.study.generators]).sum(axis=1)
        taken_mw = self.day.demand_mw.sum(axis=1) + sum(store.charge_mw for store in self.study.storage)
        return self.allowed.includes(on) and bool((least_mw <= 1.15 * taken_mw).all())
