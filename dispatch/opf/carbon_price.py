"""The `pandapower` engine: its own OPF takes no cap, so search for the carbon price that meets one.

It is slow and limited, but shares no solver and no derivative with the other engines.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.grid.checks.runopp import OppResult, run_opp
from dispatch.opf.components import branches, buses, costs, generators, wind
from dispatch.opf.formulation import Formulation
from dispatch.opf.outcomes import Outcomes, grid_state
from dispatch.opf.problem import Attempts, Engine, Tasks
from dispatch.opf.rules import Kind
from dispatch.opf.solution import Goal
from dispatch.opf.solver import Question, Solver
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

TOLERANCE = 1e-4
"""On the cap and on our own equations, in the problem's scale."""
MOST_TASKS = 200
TRIAL_PRICES = 0.0, 1.0, 4.0, 100.0, 1e4


class PandapowerSolver(Solver):
    """It can neither maximise nor find shortages, so that evidence comes from IPOPT."""

    def __init__(self, ipopt: Solver) -> None:
        super().__init__(ipopt.model, "pandapower", lambda _: PriceSearch(ipopt.model))
        self._ipopt = ipopt

    @property
    def shortage_engine(self) -> Engine:
        return self._ipopt.shortage_engine

    def check_serves(self, goal: Goal, task_count: int) -> None:
        if goal.exact:
            raise _refusal("an exact cap, since a carbon price only ever lowers emissions")
        if task_count > MOST_TASKS:
            raise _refusal(f"{task_count:,} solves: it takes seconds for each, so it accepts {MOST_TASKS}")

    def one_under_cap(
        self, goal: Goal, conditions: Conditions, cap: float, beside: Sequence[Question] = ()
    ) -> Outcomes:
        """The search tries a price of zero first, so a corner does not mislead it."""
        return self.under_cap(goal, conditions.repeated(), np.array([cap]))

    def greatest(self, quantity: Quantity, lanes: Conditions, then: Quantity | None = None) -> Outcomes:
        return self._ipopt.greatest(quantity, lanes, then)


class _GaveUp(Exception):
    pass


class PriceSearch:
    def __init__(self, model: Formulation) -> None:
        study = model.study
        if study.other_caps_t_per_h or study.free_taps:
            raise _refusal("SO2 or NOx caps" if study.other_caps_t_per_h else "free taps")
        for rule in (block.rule for block in model.snapshot.blocks if block.rule.kind is Kind.OPERATING):
            raise _refusal(f"the rule '{rule.name}'")
        if study.operation.unserved_eur_per_mwh is not None:
            raise _refusal("a price for unserved energy")
        if study.grid.network.dc_lines.name:
            raise _refusal("DC lines, whose losses its OPF reckons otherwise than its power flow")
        if len(study.grid.network.own_generators) < len(study.grid.network.generators.bus):
            raise _refusal("an xward, whose inner voltage its OPF does not hold")
        self.model, self.problem, self.coefficients = model, model.problem, _quadratics(model)

    def attempt(self, tasks: Tasks) -> Attempts:
        attempts = Attempts.blank(self.model.problem, len(tasks))
        for row in range(len(tasks)):
            try:
                attempts.put(np.array([row]), self._search(tasks.take(np.array([row]))))
            except _GaveUp as reason:
                attempts.message[row] = f"pandapower: {reason}"
        return attempts

    def _search(self, task: Tasks) -> Attempts:
        trials: dict[float, tuple[Attempts, bool]] = {}

        def above_cap(price: float) -> float:
            if price not in trials:
                trials[price] = self._at_price(task, price)
            above = float(trials[price][0].totals[0, task.capped] - task.cap[0])
            return 0.0 if abs(above) < TOLERANCE / 10 else above

        price = next((price for price in TRIAL_PRICES if above_cap(price) <= 0), None)
        if price is None:
            raise _GaveUp("no carbon price meets the cap")
        if price:
            from scipy.optimize import brentq  # slow to import, and seldom needed

            price = brentq(
                above_cap, TRIAL_PRICES[TRIAL_PRICES.index(price) - 1], price, xtol=1e-7, disp=False
            )
            if above_cap(price):
                raise _refusal(
                    "this cap: emissions jump past it as the carbon price rises, as with linear costs"
                )
        found, branch_binds = trials[price]
        if branch_binds:
            raise _refusal("a dispatch at a branch's limit: it limits current, not MVA or angle")
        if found.residual[0] > TOLERANCE:
            raise _GaveUp("its dispatch does not balance")
        found.iterations[0] = len(trials)
        return found

    def _at_price(self, task: Tasks, price: float) -> tuple[Attempts, bool]:
        """One `runopp`, and whether a branch is at its limit."""
        model = self.model
        network = model.study.grid.network
        weights = task.weights + price * (np.arange(len(task.weights)) == task.capped)
        gain = 3000 / weights.sum()  # runopp's tolerances suit costs of some tens a MWh
        parameters, lower, upper = task.data.row(0)
        conditions = self._conditions(task)
        found = run_opp(
            model.study.grid,
            network.base_mva * model.values(generators.ACTIVE, lower),
            network.base_mva * model.values(generators.ACTIVE, upper),
            gain * self.coefficients @ weights,
            grid_state(model, np.clip(model.problem.start, lower, upper), conditions),
        )
        if found is None:
            raise _GaveUp("runopp did not converge")

        attempt = Attempts.blank(model.problem, 1)
        attempt.x[0] = x = _unknowns(model, found)
        balances, limits, totals = model.problem.values(x, parameters)
        attempt.converged[0], attempt.residual[0] = True, np.abs(balances).max()
        attempt.totals[0], attempt.cap_dual[0] = totals, price
        balance_rows = model.snapshot.block(buses.ACTIVE_POWER).rows[0].positions
        attempt.balance_duals[0, balance_rows] = found.price_eur_per_mwh * network.base_mva / gain
        return attempt, found.current_limit_binds or bool((limits > 0).any())

    def _conditions(self, task: Tasks) -> Conditions:
        """Those that stand in the equations. The bounds are read from the task itself."""
        model, written = self.model, Conditions.of(self.model.study)
        base_mva = model.snapshot.base_mva
        given = {
            name: row[0] for name, row in zip(model.snapshot.parameters, task.data.parameters, strict=True)
        }
        if model.values(wind.CURTAILED, task.data.upper).any() or not given[buses.IS_LIVE].all():
            raise _refusal("curtailment, or an outage that cuts off a bus")
        if (given[costs.FUEL_PRICE] != written.fuel_price_eur_per_gj).any():
            raise _refusal("a changed fuel price")
        return replace(
            written,
            wind_mw=given[wind.AVAILABLE_MW],
            demand_mw=base_mva * given[buses.ACTIVE_POWER],
            demand_mvar=base_mva * given[buses.REACTIVE_POWER],
            is_closed=given[branches.IS_CLOSED] > 0,
            is_running=given[generators.IS_RUNNING] > 0,
        )


def _quadratics(model: Formulation) -> Floats:
    """Each scaled total's coefficients: generators by powers of MW by totals."""
    study = model.study
    coefficients = np.zeros((len(study.grid.network.generators.bus), 3, len(model.scales)))
    for k, plant in enumerate(study.plants):
        curves = [plant.curves[quantity] for quantity in model.scales]
        if plant.q_cost_eur_per_h or any(c.exponential or c.points or any(c.polynomial[3:]) for c in curves):
            raise _refusal(f'plant "{plant.name}": it takes only curves that are quadratic in MW')
        own = {q: np.pad(curve.polynomial, (0, 3))[:3] for q, curve in zip(model.scales, curves, strict=True)}
        coefficients[plant.generator] = np.column_stack(
            [study.plant_rate(k, q, own.__getitem__) for q in own]
        )
    return coefficients / list(model.scales.values())


def _unknowns(model: Formulation, found: OppResult) -> Floats:
    state, base_mva = found.state, model.snapshot.base_mva
    values = {
        buses.ANGLE: np.radians(state.va_deg),
        buses.VOLTAGE: state.vm_pu,
        generators.ACTIVE: state.generator_p_mw / base_mva,
        generators.REACTIVE: state.generator_q_mvar / base_mva,
    }
    return model.x_with(values | {wind.CURTAILED: np.zeros(len(model.study.farms))}, 1)[0]


def _refusal(what: str) -> InputError:
    return InputError(f"The pandapower engine cannot serve {what}. Choose the ipopt or auto engine.")
