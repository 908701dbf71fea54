"""The solver of a day: every status as in `statuses`, and no store that goes both ways at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf import diagnosis
from dispatch.opf.binding import binding_limits
from dispatch.opf.components import ramps, storage
from dispatch.opf.components.buses import ACTIVE_POWER
from dispatch.opf.components.generators import ACTIVE, AVAILABLE, RAMP_DOWN, RAMP_UP
from dispatch.opf.day.plan import Plan, read_plan, read_schedule
from dispatch.opf.formulation import Formulation, Horizons
from dispatch.opf.outcomes import Outcomes
from dispatch.opf.problem import FEASIBILITY_TOLERANCE
from dispatch.opf.solution import BindingLimit, Goal, Solution, Status
from dispatch.opf.statuses import TIE_TOLERANCE, TIE_WEIGHTS, BaseSolver
from dispatch.study.day_conditions import DayConditions
from dispatch.study.quantity import Quantity

BURNED_MWH = 1e-4
"""A store that loses less than this in a step, by going both ways, does so only by the solver's tolerance."""
# In the least shortage, a dual is the shortage that one more unit would spare.
_SPARES = 1e-2
# In the problem's scale, where a usual price is near one.
_MOST_FROM_A_START = 110  # iterations: twice what a day that has a plan takes
_HUGE_DAY = 15_000  # variables
_NO_PRICE, _TIE_WEIGHT = 1e-4, 1e-4
_LEAST_TIE_MW = 0.5

Days = Horizons[DayConditions]


class DaySolver(BaseSolver[Days]):
    def plans(self, days: Days, budgets_t: Floats, co2_price_eur_per_t: float = 0.0) -> Outcomes:
        """The cheapest plan of each day under its budget. A budget of infinity is none."""
        goal = Goal(price_of_capped=co2_price_eur_per_t)
        return self._one_way(days, lambda lanes, rows: self.under_cap(goal, lanes, budgets_t[rows]))

    def cleanest(self, days: Days) -> Outcomes:
        return self._one_way(days, lambda lanes, _: self.least(Quantity.CO2, lanes, Quantity.COST))

    def cheapest(self, days: Days) -> Outcomes:
        """Of equally cheap plans the cleanest, with the prices that they all share."""

        def solve(lanes: Days, _: Ints) -> Outcomes:
            outcomes = self._least(Quantity.COST, lanes)
            duals = {
                name: getattr(outcomes.attempts, name).copy()
                for name in ("balance_duals", "limit_duals", "bound_duals")
            }
            self._break_ties(outcomes, outcomes.rows_with(Status.OPTIMAL), Quantity.COST, Quantity.CO2, lanes)
            return replace(outcomes, attempts=replace(outcomes.attempts, **duals))

        return self._one_way(days, solve)

    def tries(
        self, days: Days, weights: dict[Quantity, float], budget_t: float, starts: Floats | None = None
    ) -> Outcomes:
        """For a search, which needs no evidence: a day that does not converge stays `failed`."""
        model = self.model

        def solve(lanes: Days, rows: Ints) -> Outcomes:
            caps = np.full(len(rows), budget_t / model.scales[Quantity.CO2])
            tasks = model.tasks(lanes, model.weights(weights), cap=caps, capped=model.position(Quantity.CO2))
            if starts is not None:  # a large fleet, whose doubtful minimum would take IPOPT ten seconds
                tasks = replace(
                    tasks, start=starts[rows], most_iterations=_MOST_FROM_A_START, takes_stationary=True
                )
            outcomes = self._attempt(tasks)
            # On a flat optimum the batch engine may reach a feasible point, yet doubt that it is a minimum.
            unsure = np.flatnonzero(
                ~outcomes.has_dispatch & (outcomes.attempts.residual <= FEASIBILITY_TOLERANCE)
            )
            if self.fallback and len(unsure):
                outcomes.put(unsure, self.fallback._attempt(tasks.take(unsure)))
            return outcomes

        return self._one_way(days, solve)

    def read(self, outcomes: Outcomes, day: DayConditions, budget_t: float) -> Plan:
        """The first lane's plan. If it is short of power, with the ramps and stores that stand in the way."""
        plan = read_plan(self.model, self._with_ties_broken(outcomes, day), 0, day, budget_t)
        if not any(breach.is_imbalance and breach.unit == "MW" for breach in plan.breaches):
            return plan
        return replace(plan, limits=self._in_the_way(day, plan.failing_step or 0))

    def nearest(self, plan: Plan) -> Plan | None:
        """For an `infeasible` plan, the one with its commitment that breaks the rules least."""
        day = plan.conditions
        while point := diagnosis.nearest(self.model, Horizons((day,)), plan.limit_t):
            soft, x = point
            if (directed := self._directed(day, soft, x)) is day:
                like = Solution(Status.INFEASIBLE, day, None, None, 0.0, (), "ipopt", 0, None)
                schedule = read_schedule(soft, x, day, like)
                breaches = (
                    *diagnosis.breaches(soft, x, day),
                    *diagnosis.above_cap(schedule.co2_t, plan.budget_t, "t"),
                )
                return replace(plan, schedule=schedule, breaches=breaches, limits=(), engine=like.engine)
            day = directed
        return None

    def _with_ties_broken(self, outcomes: Outcomes, day: DayConditions) -> Outcomes:
        """The first lane as `components.ties` prefers it, at no more cost or CO2.

        Its prices hold for both.
        """
        model, attempts = self.model, outcomes.attempts
        if not (outcomes.status[0] is Status.OPTIMAL and outcomes.is_priced[0]):
            return outcomes
        prices = model.duals(model.snapshot.block(ACTIVE_POWER).rows[0], attempts)[0][
            :, model.study.store_buses
        ]
        given_mw = model.snapshot.base_mva * model.values(storage.DISCHARGE, model.snapshots(attempts.x[0]))
        # An interior-point method ends in the middle of a tie, so a store that is free to give does give.
        if not (
            ((np.abs(prices) < _NO_PRICE) & (given_mw > _LEAST_TIE_MW)).any()
            or np.isfinite(day.issued_mw).any()
        ):
            return outcomes
        co2 = model.position(Quantity.CO2)

        def solve(lanes: Days, _: Ints) -> Outcomes:
            cap = attempts.totals[:1, co2] + TIE_TOLERANCE
            weights = model.weights({Quantity.COST: TIE_WEIGHTS[0]})
            tasks = model.tasks(lanes, weights, cap=cap, capped=co2, start=attempts.x[0], is_feasible=True)
            is_huge = len(attempts.x[0]) > _HUGE_DAY  # where a tie is not worth a long wait
            return self._attempt(replace(tasks, most_iterations=_MOST_FROM_A_START if is_huge else None))

        tied = self._one_way(Horizons((replace(day, tie_weight=np.array([_TIE_WEIGHT])),)), solve)
        x = tied.attempts.x[0]
        totals = model.problem.values(x, model.data(Horizons((day,))).row(0)[0])[2]
        loss = (totals - attempts.totals[0])[model.position(Quantity.COST)]
        moves = [
            model.values(name, model.snapshots(x - attempts.x[0]))
            for name in (storage.DISCHARGE, storage.CHARGE)
        ]
        moves.append(
            model.values(ACTIVE, model.snapshots(x)) - model.values(ACTIVE, model.snapshots(attempts.x[0]))
        )
        # At a smooth minimum any weight moves something a little, and that is no tie.
        is_tie = model.snapshot.base_mva * np.abs(np.hstack(moves)).max() > _LEAST_TIE_MW
        if not (tied.has_dispatch[0] and is_tie and loss <= TIE_TOLERANCE * day.step_count):
            return outcomes
        first = outcomes.take(np.array([0]))
        first.attempts.x[0] = x
        return first

    def _in_the_way(self, day: DayConditions, step: int) -> tuple[BindingLimit, ...]:
        """The ramps into and out of a step, and the levels of stores that have power to spare in it."""
        relaxed = self.least_shortage(Horizons((day,)))
        if not relaxed.converged[0]:
            return ()
        binding = binding_limits(self.shortage_model, relaxed, Horizons((day,)))
        limits = [limit for limit in binding if (limit.worth_eur_per_h or 0) > _SPARES]
        at_full_power = (
            storage.MOST_CHARGE,
            storage.MOST_DISCHARGE,
            "maximum output",
            "minimum output",
            AVAILABLE,
        )
        spent = {limit.element for limit in limits if limit.snapshot == step and limit.kind in at_full_power}

        def is_in_the_way(limit: BindingLimit) -> bool:
            if limit.kind in (RAMP_UP, RAMP_DOWN):
                return limit.snapshot in (step, step + 1)
            return limit.kind in (storage.EMPTY, storage.END_LEVEL, storage.FULL) and limit.snapshot >= step

        return tuple(
            replace(each, worth_eur_per_h=None)
            for each in limits
            if is_in_the_way(each) and each.element not in spent
        )

    def _one_way(self, days: Days, solve: Callable[[Days, Ints], Outcomes]) -> Outcomes:
        """Where burning energy pays, a store goes both ways at once. Fix its direction, and solve again."""
        study, each = self.model.study, list(days.each)
        outcomes = Outcomes.blank(self.model, days.lane_count, self.name)
        for row, day in enumerate(each):
            if conflicts := ramps.conflicts(study, day) or storage.conflicts(study, day):
                outcomes.status[row], outcomes.breaches[row] = Status.INFEASIBLE, tuple(conflicts)
        rows = outcomes.rows_with(Status.FAILED)
        while len(rows):  # each round takes a direction away from some step, so this ends
            outcomes.put(rows, solve(replace(days, each=tuple(each[row] for row in rows)), rows))
            solved = rows[outcomes.has_dispatch[rows]]
            directed = {
                row: self._directed(each[row], self.model, outcomes.attempts.x[row]) for row in solved
            }
            rows = np.array([row for row in solved if directed[row] is not each[row]], np.int64)
            each = [directed.get(row, day) for row, day in enumerate(each)]
        return outcomes

    @staticmethod
    def _directed(day: DayConditions, model: Formulation, x: Floats) -> DayConditions:
        """The same object if nothing is burned."""
        charge, discharge = (
            model.values(name, model.snapshots(x)) for name in (storage.CHARGE, storage.DISCHARGE)
        )
        both_mw = model.snapshot.base_mva * np.minimum(charge, discharge)
        burns = -day.step_h * storage.gain(model.study, both_mw, both_mw, 0) > BURNED_MWH
        if not burns.any():
            return day
        takes = charge >= discharge
        return replace(
            day,
            may_charge=day.may_charge & ~(burns & ~takes),
            may_discharge=day.may_discharge & ~(burns & takes),
        )
