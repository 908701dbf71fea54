"""Keeping the linear model's grid near the truth: each step is solved in AC, and linearised there."""

from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.commitment import feasibility
from dispatch.opf.commitment.linear_day import Linearisation
from dispatch.opf.commitment.linear_grid import LinearGrid, Near, Rows
from dispatch.opf.engines import kept_for
from dispatch.opf.problem import Attempts
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
from dispatch.study.quantity import Quantity
from dispatch.waiting import preparing

# A plant of which this much runs gives the relaxation its whole reactive range.
_LEAST_SHARE = 1e-3


class Lineariser:
    def __init__(self, hours: Solver) -> None:
        """`hours` need not know reserve, which says nothing about the grid."""
        self.hours, self.study = hours, hours.model.study

    def first(self, day: DayConditions, weights: dict[Quantity, float]) -> Linearisation:
        """From each step's best dispatch if no plant had a minimum. With them, all on often has none."""
        steps, start = day.plain, self.hours.model.problem.start

        def flat(step: int) -> Rows:
            return self._grid.near(start, steps.take(step))[0]

        if len(self.study.grid.network.buses.number) == 1:
            return Linearisation(tuple(map(flat, range(day.step_count))))
        is_committed = np.zeros(steps.p_min_mw.shape[-1], bool)
        is_committed[self.study.generators] = [plant.is_committed for plant in self.study.plants]
        least_mw = np.where(is_committed, steps.p_min_mw.clip(max=0), steps.p_min_mw)
        near = self._near(replace(steps, p_min_mw=least_mw), weights)
        balances = tuple(near[step][0] if step in near else flat(step) for step in range(day.step_count))
        return Linearisation(balances).with_steps(near)

    def at(
        self,
        grid: Linearisation,
        day: DayConditions,
        share_on: Floats,
        taken_mw: Floats,
        weights: dict[Quantity, float],
    ) -> Linearisation:
        """With this share of each plant running, and the stores held."""
        runs = share_on > _LEAST_SHARE
        steps = day.running_as(self.study, runs).as_hours(self.study, taken_mw)
        shares = np.ones(steps.is_running.shape)
        shares[:, self.study.generators] = np.where(runs, share_on, 1)
        scaled = replace(steps, p_min_mw=shares * steps.p_min_mw, p_max_mw=shares * steps.p_max_mw)
        return grid.with_steps(self._near(scaled, weights))

    def solved(self, steps: Conditions, weights: dict[Quantity, float]) -> Attempts:
        """Each by itself, under the grid's limits alone."""
        model = self.hours.model
        steps = feasibility.grid_alone(model, steps)
        return self.hours.engine.attempt(
            model.tasks(steps, model.weights(weights), start=model.problem.start)
        )

    @property
    def _grid(self) -> LinearGrid:
        return kept_for(self.study, "linear grid", preparing()(lambda: LinearGrid(self.hours.model)))

    def _near(self, steps: Conditions, weights: dict[Quantity, float]) -> dict[int, Near]:
        """Of each step that has a solution: its losses, and the limits that are near."""
        found, alone = self.solved(steps, weights), feasibility.grid_alone(self.hours.model, steps)
        solved = np.flatnonzero(found.converged).tolist()
        return {step: self._grid.near(found.x[step], alone.take(step)) for step in solved}
