"""The search for a day's unit commitment. Only a pattern that the whole AC day has been solved for is kept.

A stopped plant takes its reactive power with it, so a pattern with enough MW may have no AC solution. The
linear model cannot see that. So its proposals are mended step by step in AC, and what that shows goes back
into it. The best plan is then polished among its neighbours.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.opf.commitment import feasibility, neighbours, polishing
from dispatch.opf.commitment.feasibility import Cut, Stores
from dispatch.opf.commitment.linear_day import Proposal
from dispatch.opf.commitment.polishing import LEAST_GAIN
from dispatch.opf.commitment.trials import Stage, Trials
from dispatch.opf.day.plan import Plan, Searched
from dispatch.opf.formulation import Horizons
from dispatch.opf.solution import Status
from dispatch.opf.solver import Solver
from dispatch.study.quantity import Quantity

MOST_PROPOSALS = 10
NEAR_ENOUGH = 2e-3
"""Proposing ends this near what the linear model expects, or with gains this small."""
FIRST_MARGIN = 1e-3
_MANY_VARIABLES = 12_000
_SOME = 0.05  # of a plant, in a relaxation


class Effort(NamedTuple):
    proposals: int
    """The most, but for those that have no plan."""
    fruitless_proposals: int
    """The most in a row."""
    polishes: int
    least_gain: float
    """A large fleet's polish needs this much room above the bound, and any last one must have gained as much.
    """
    usual_gap: float | None = None
    """A seed that is this near the relaxation is as good as a dive would be."""
    branches: bool = False
    """Whether branch and bound goes over the plants that a dive had to round."""
    combines: bool = False
    """Whether polishing also combines the patterns that have been solved."""
    turns: int = 1
    """Of proposing and then polishing, while the plan is not near what the linear model expects."""


THOROUGH = Effort(MOST_PROPOSALS, 2, polishes=10, least_gain=LEAST_GAIN)
"""For a small fleet."""
STEADY = Effort(6, 4, polishes=5, least_gain=LEAST_GAIN, branches=True, combines=True, turns=2)
BRISK = Effort(1, 1, polishes=2, least_gain=1e-2, usual_gap=6e-3)
"""For a linear model of many variables, whose every round takes seconds."""


class Seed(NamedTuple):
    """A pattern to try first."""

    on: Flags
    cost_ahead_eur: float | None = None
    """Where the search that found it had the same hours ahead, and the same grid."""


class Search:
    def __init__(self, trials: Trials, seeds: list[Seed]) -> None:
        self.trials, self.seeds = trials, seeds
        self.state, self.allowed, self.watch = trials.state, trials.allowed, trials.watch

    @property
    def is_done(self) -> bool:
        return self.state.stage is Stage.DONE

    def advance(self) -> None:
        """By one round. If time runs out within it, the round is done again, but keeps what it found."""
        rounds = {Stage.BEGINNING: self._begin, Stage.PROPOSING: self._propose, Stage.POLISHING: self._polish}
        following = rounds[self.state.stage]()
        if not self.watch():
            self.state.rounds = self.state.rounds + 1 if following is self.state.stage else 0
            self.state.stage = following

    def plan(self) -> Plan:
        """The best so far. If a whole search found none, its last proposal is solved for the evidence."""
        trials, state, aim = self.trials, self.state, self.trials.aim
        if conflict := self.allowed.conflict(trials.study):
            budget_t = aim.budget_t if np.isfinite(aim.budget_t) else None
            on = self.allowed.most_on() | (self.allowed.must_run & trials.day.running(trials.study))
            day = trials.day.running_as(trials.study, on)
            return Plan(Status.INFEASIBLE, day, budget_t, None, breaches=(conflict,))
        if not self.is_done and (stopgap := self.stopgap()):
            return stopgap
        if state.best is None:
            trials.solve([self.allowed.may_run])
        on = state.best.on if state.best else state.proposal.on if state.proposal else self.allowed.may_run
        day = trials.day.running_as(trials.study, on)
        if state.best:
            outcomes = state.best.outcome
            outcomes.is_priced[:] = aim.minimised is Quantity.COST
        elif not (self.is_done and self.allowed.includes(on)):
            return Plan(Status.FAILED, day, None, None, searched=self._searched())
        elif aim.minimised is Quantity.COST:
            outcomes = trials.days.plans(Horizons((day,)), np.array([aim.budget_t]), aim.co2_price_eur_per_t)
        else:
            outcomes = trials.days.cleanest(Horizons((day,)))
        return replace(trials.days.read(outcomes, day, aim.budget_t), searched=self._searched())

    def stopgap(self) -> Plan | None:
        """Until a large fleet has a plan: a dear one, from its relaxation rounded up.

        The search goes on as if this had not been asked for, so that its end does not depend on who watches.
        """
        state, trials = self.state, self.trials
        if state.best or state.rounded_up is None:
            return None
        day = trials.day.running_as(trials.study, self.allowed.nearest(state.rounded_up, lambda: False))
        outcomes = trials.attempt([day])
        if outcomes.status[0] is not Status.OPTIMAL:
            return None
        outcomes.is_priced[:] = False  # they would be far from the final ones
        return replace(trials.days.read(outcomes, day, trials.aim.budget_t), searched=self._searched())

    def _begin(self) -> Stage:
        """Tries the seeds and, in a small fleet, all on.

        In a large one that is never the best, and slow to fail.
        """
        trials, patterns = self.trials, [seed.on for seed in self.seeds]
        if self.allowed.conflict(trials.study):
            return Stage.DONE
        for on, cost_eur in self.seeds:
            if cost_eur is not None:
                trials.expect_ahead(on, cost_eur * trials.per_unit(trials.weights)[Quantity.COST])
        if not self.allowed.is_small:
            if trials.linear.has_grid:
                self._learn_from_the_relaxation()
            trials.solve(patterns)
            return Stage.PROPOSING
        trials.solve([*patterns, self.allowed.may_run])
        if not self.allowed.is_free.any():
            return Stage.DONE
        return Stage.POLISHING if self._is_covered else Stage.PROPOSING

    def _learn_from_the_relaxation(self) -> None:
        """Its losses, limits and cuts put the first proposal near the truth, which spares a second."""
        trials, state, count = self.trials, self.state, self.trials.day.step_count
        relaxed = trials.linear.relax(trials.grid, self.watch)
        state.grid = replace(trials.grid, basis=trials.linear.basis, margin=FIRST_MARGIN)
        if relaxed is None:
            return
        state.relaxed_objective = relaxed.objective
        weights = trials.step_weights(
            trials.days.model.weight_at(relaxed.budget_price, against=trials.aim.minimised)
        )
        grid = trials.lineariser.at(
            state.grid, trials.linear.horizon, relaxed.share_on, relaxed.taken_mw, weights
        )
        # What the plants that run at all cannot do for the voltages, no rounding of them can.
        stores = Stores(relaxed.taken_mw[:count], 0 * trials.day.reserve_mw)
        state.rounded_up, cuts = self._mended(
            relaxed.share_on[:count] > _SOME, stores, trials.lineariser.hours
        )
        state.grid = grid.with_cuts(cuts)

    def _propose(self) -> Stage:
        trials, state, effort, before = self.trials, self.state, self._effort, self.state.best
        afterwards = Stage.POLISHING if self.allowed.is_small or trials.linear.has_grid else Stage.DONE
        proposal = trials.linear.propose(trials.grid, self.watch, self._worthwhile(), effort.branches)
        state.grid = replace(trials.grid, basis=trials.linear.basis or trials.grid.basis)
        if proposal is None:
            return afterwards
        state.proposal = proposal
        on, cuts = self._try(proposal)

        has_plan = trials.has_plan(on)
        is_informative = has_plan or (cuts and self.allowed.is_small)
        is_fruitless = is_informative and trials.gained_under(NEAR_ENOUGH, before)
        state.fruitless_rounds = state.fruitless_rounds + 1 if is_fruitless else 0
        is_last = state.rounds + 1 >= (effort.proposals if has_plan else MOST_PROPOSALS)
        is_stuck = state.fruitless_rounds == effort.fruitless_proposals
        if self._is_near or is_last or self._is_covered or is_stuck:
            return afterwards

        grid, taken_mw = state.grid.with_cuts(cuts), proposal.stores.taken_mw
        state.grid = trials.lineariser.at(grid, trials.day, on.astype(float), taken_mw, trials.step_weights())
        if not (has_plan or cuts or self.watch()):
            self._ask_for_more_room()
        return Stage.PROPOSING

    def _try(self, proposal: Proposal) -> tuple[Flags, list[Cut]]:
        """Returns the pattern as it was mended, and the cuts that the mending gave."""
        trials, stores = self.trials, proposal.stores
        trials.expect_ahead(proposal.on, proposal.value_ahead / trials.unit)
        on, cuts = proposal.on, list[Cut]()
        if trials.linear.has_grid:
            mended, cuts = self._mended(on, stores, trials.lineariser.hours)
            on = self.allowed.nearest(mended, self.watch)
        trials.solve([on])
        if self.allowed.is_small:
            polishing.among_all_near(trials, on, stores)
        elif trials.study.reserve_products and not trials.has_plan(on):
            # The grid may keep a plant from backing down, so that its pool's reserve is not there.
            mended, more_cuts = self._mended(on, stores, trials.hours)
            on, cuts = self.allowed.nearest(mended, self.watch), cuts + more_cuts
            trials.solve([on])
        return on, cuts

    def _ask_for_more_room(self) -> None:
        """Where no step is at fault by itself, the ramps, the budget or the pooling of reserve are."""
        state, grid = self.state, self.trials.grid
        state.grid = replace(grid, margin=2 * max(grid.margin, FIRST_MARGIN))
        if (
            state.grid.margin > 4 * FIRST_MARGIN
            and state.may_pool_reserve
            and self.trials.study.reserve_products
        ):
            state.may_pool_reserve, state.grid = False, replace(state.grid, basis=None)
            del self.trials.linear

    def _polish(self) -> Stage:
        state, following = self.state, self._polish_once()
        if following is not Stage.DONE or self.watch():
            return following
        state.polished_turns, state.fruitless_rounds = state.polished_turns + 1, 0
        goes_on = state.best and state.proposal and not self._is_near
        return Stage.PROPOSING if goes_on and state.polished_turns < self._effort.turns else Stage.DONE

    def _polish_once(self) -> Stage:
        trials, state, effort = self.trials, self.state, self._effort
        if (before := state.best) is None or state.rounds == effort.polishes:
            return Stage.DONE
        if not self.allowed.is_small:
            bound = state.proposal.bound if state.proposal else np.inf
            if before.value * trials.unit - bound < effort.least_gain * abs(bound):
                return Stage.DONE
            if effort.combines:
                polishing.among_those_seen(trials, before)
            polishing.by_prices(trials, state.best or before)
        elif state.rounds or state.proposal:
            polishing.thoroughly(trials, before)
        else:  # a seed's stores were planned for another aim
            stores = polishing.stores_of(trials, before)
            polishing.among_all_near(trials, before.on, replace(stores, taken_mw=0 * stores.taken_mw))
            return Stage.POLISHING
        return Stage.DONE if trials.gained_under(effort.least_gain, before) else Stage.POLISHING

    @property
    def _effort(self) -> Effort:
        if self.allowed.is_small:
            return THOROUGH
        return BRISK if self.trials.linear.variable_count > _MANY_VARIABLES else STEADY

    @property
    def _is_near(self) -> bool:
        """Whether the best plan is about as good as the last proposal was expected to be."""
        best, proposal = self.state.best, self.state.proposal
        if best is None or proposal is None:
            return False
        expected = proposal.objective / self.trials.unit
        return best.value <= expected + NEAR_ENOUGH * abs(expected)

    @property
    def _is_covered(self) -> bool:
        """Whether polishing tries every pattern of each step, and so knows more than any proposal would."""
        is_exhaustive = not self.allowed.is_tiny and neighbours.are_all_tried(self.allowed)
        knows_the_end = self.trials.ahead is None or self.state.proposal is not None
        return is_exhaustive and knows_the_end and self.state.best is not None

    def _worthwhile(self) -> float:
        """How low a relaxation must be for another dive, which will lose as much as the last one did."""
        best, last, usual_gap = self.state.best, self.state.proposal, self._effort.usual_gap
        if self.allowed.is_small or best is None or (last is None and usual_gap is None):
            return np.inf
        objective = best.value * self.trials.unit
        lost = last.objective - last.bound if last else (usual_gap or 0) * abs(objective)
        return objective - lost - NEAR_ENOUGH * abs(objective)

    def _mended(self, on: Flags, stores: Stores, hours: Solver) -> tuple[Flags, list[Cut]]:
        return feasibility.mend(hours, self.trials.day, self.allowed, on, stores, self._burden(), self.watch)

    def _burden(self) -> Floats:
        """By plant, roughly what an hour of running it adds to the objective."""
        study = self.trials.study
        least_mw = np.array([plant.p_min_mw for plant in study.plants])
        rates = [
            price * (study.plant_rates(quantity, least_mw) + study.start_rates(quantity) / 8)
            for quantity, price in self.trials.objective.prices.items()
        ]
        return np.maximum(np.sum(rates, axis=0), 1e-6)

    def _searched(self) -> Searched:
        trials, state, ahead = self.trials, self.state, self.trials.ahead
        is_priced, bound_eur = trials.aim.minimised is Quantity.COST, None
        is_cost_alone = is_priced and not trials.aim.co2_price_eur_per_t
        if state.proposal and is_cost_alone and trials.linear.is_exact and not trials.grid.margin:
            bound_eur = state.proposal.bound
        ahead_eur = trials.unit * trials.value_ahead(state.best.on) if state.best and is_priced else 0.0
        ahead_h = ahead.step_count * ahead.step_h if ahead else 0.0
        return Searched(self._gap(), len(state.seen), not self.is_done, bound_eur, ahead_h, ahead_eur)

    def _gap(self) -> float | None:
        """Of the last linear model. Until the search is done, the plan in hand may be far from that."""
        state = self.state
        if not self.is_done:
            return None
        if state.proposal:
            objective, bound = state.proposal.objective, state.proposal.bound
        elif state.best and state.relaxed_objective is not None:  # a seed was near enough
            objective, bound = state.best.value * self.trials.unit, state.relaxed_objective
        else:
            return 0.0 if self._is_covered else None  # the choice of a path is solved to its optimum
        return max(objective - bound, 0) / max(abs(objective), 1e-9)
