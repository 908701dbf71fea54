"""The solver of a day: every status as in `statuses`, and no store that goes both ways at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.day import obstacles
from dispatch.opf.day.formulation import DayModel, Stored
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.problem import Attempts
from dispatch.opf.solution import Goal, Status
from dispatch.opf.statuses import BaseSolver
from dispatch.study.day_conditions import DayConditions, Days
from dispatch.study.quantity import Quantity

BURNED_MWH = 1e-4
"""A store that loses less than this in a step, by going both ways, does so only by the solver's tolerance."""


class DaySolver(BaseSolver[DayModel, Days]):
    def plans(self, days: Days, budgets_t: Floats) -> Outcomes:
        """The cheapest plan of each day under its budget. A budget of infinity is none."""
        return self._one_way(days, lambda lanes, rows: self.under_cap(Goal(), lanes, budgets_t[rows]))

    def cleanest(self, days: Days) -> Outcomes:
        return self._one_way(days, lambda lanes, _: self.least(Quantity.CO2, lanes, Quantity.COST))

    def cheapest(self, days: Days) -> Outcomes:
        """Of equally cheap plans the cleanest, with the prices that they all share."""

        def solve(lanes: Days, _: np.ndarray) -> Outcomes:
            found = self._least(Quantity.COST, lanes)
            duals = found.attempts.balance_duals.copy()
            self._break_ties(found, found.rows_with(Status.OPTIMAL), Quantity.COST, Quantity.CO2, lanes)
            found.attempts.balance_duals[:] = duals
            return found

        return self._one_way(days, solve)

    def tries(self, days: Days, weights: dict[Quantity, float], budget_t: float) -> Outcomes:
        """For a search, which needs no evidence: a day that does not converge stays `failed`."""
        model = self.model

        def solve(lanes: Days, rows: np.ndarray) -> Outcomes:
            caps = np.full(len(rows), budget_t / model.scales[Quantity.CO2])
            return self._attempt(
                model.tasks(lanes, model.weights(weights), cap=caps, capped=model.position(Quantity.CO2))
            )

        return self._one_way(days, solve)

    def _one_way(self, days: Days, solve: Callable[[Days, np.ndarray], Outcomes]) -> Outcomes:
        """Where burning energy pays, a store goes both ways at once. Fix its direction, and solve again."""
        found = Outcomes.of(Attempts.blank(self.model.problem, days.lane_count), self.name)
        each = list(days.each)
        for row, day in enumerate(each):
            if obstacle := obstacles.plain_obstacle(self.model.study, day):
                found.status[row], found.imbalances[row] = Status.INFEASIBLE, obstacle
        rows = found.rows_with(Status.FAILED)
        while len(rows):  # each round takes a direction away from some step, so this ends
            found.put(rows, solve(replace(days, each=tuple(each[row] for row in rows)), rows))
            solved = rows[found.has_dispatch[rows]]
            fixed = {row: self._directed(each[row], found.attempts.x[row]) for row in solved}
            rows = np.array([row for row in solved if fixed[row] is not each[row]], np.int64)
            each = [fixed.get(row, day) for row, day in enumerate(each)]
        return found

    def _directed(self, day: DayConditions, x: Floats) -> DayConditions:
        """The same object if nothing is burned."""
        stored = self.model.by_step(x)[1]
        charge_mw, discharge_mw = stored[Stored.CHARGE], stored[Stored.DISCHARGE]
        loss = np.array([1 / s.discharge_efficiency - s.charge_efficiency for s in self.model.study.storage])
        burns = day.step_h * loss * np.minimum(charge_mw, discharge_mw) > BURNED_MWH
        if not burns.any():
            return day
        takes = charge_mw >= discharge_mw
        return replace(
            day,
            may_charge=day.may_charge & ~(burns & ~takes),
            may_discharge=day.may_discharge & ~(burns & takes),
        )

    def _shortfall(self, lane: Days, relaxed: Attempts) -> obstacles.Obstacle:
        return obstacles.diagnose(self.model, lane.each[0], relaxed)
