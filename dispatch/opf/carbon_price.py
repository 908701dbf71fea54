"""The `pandapower` engine: its own OPF takes no cap, so search for the carbon price that meets one.

It is slow and limited, but shares no solver and no derivative with the other engines.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.grid.checks.runopp import OppResult, run_opp
from dispatch.opf.formulation import Given, Model
from dispatch.opf.outcomes import Outcomes, grid_state
from dispatch.opf.problem import Attempts, Engine, Tasks
from dispatch.opf.solution import Goal
from dispatch.opf.solver import Question, Solver
from dispatch.opf.variables import Unknown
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
    def relaxed_engine(self) -> Engine:
        return self._ipopt.relaxed_engine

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
    def __init__(self, model: Model) -> None:
        study = model.study
        if study.other_caps_t_per_h or study.free_taps:
            raise _refusal("SO2 or NOx caps" if study.other_caps_t_per_h else "free taps")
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
        model, variables = self.model, self.model.variables
        network = model.study.grid.network
        weights = task.weights + price * (np.arange(len(task.weights)) == task.capped)
        gain = 3000 / weights.sum()  # runopp's tolerances suit costs of some tens a MWh
        parameters, lower, upper = task.data.row(0)
        conditions = self._conditions(task)
        found = run_opp(
            model.study.grid,
            network.base_mva * variables.pick(Unknown.ACTIVE, lower),
            network.base_mva * variables.pick(Unknown.ACTIVE, upper),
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
        attempt.balance_duals[0, : len(network.buses.number)] = (
            found.price_eur_per_mwh * network.base_mva / gain
        )
        return attempt, found.current_limit_binds or bool((limits > 0).any())

    def _conditions(self, task: Tasks) -> Conditions:
        """Those that stand in the equations. The bounds are read from the task itself."""
        written, given = Conditions.of(self.model.study), Given(*task.data.parameters)._asdict()
        given["wind_mw"] = given.pop("available_mw")
        found = replace(
            written, **{name: row[0].astype(getattr(written, name).dtype) for name, row in given.items()}
        )
        if self.model.variables.pick(Unknown.CURTAILED, task.data.upper).any() or not found.is_live.all():
            raise _refusal("curtailment, or an outage that cuts off a bus")
        if (found.fuel_price_eur_per_gj != written.fuel_price_eur_per_gj).any():
            raise _refusal("a changed fuel price")
        return found


def _quadratics(model: Model) -> Floats:
    """Each scaled total's coefficients: generators by powers of MW by totals."""
    study = model.study
    coefficients = np.zeros((len(study.grid.network.generators.bus), 3, len(model.scales)))
    for plant in study.plants:
        for k, curve in enumerate(plant.curves[quantity] for quantity in model.scales):
            if curve.exponential or curve.points or any(curve.polynomial[3:]) or plant.q_cost_eur_per_h:
                raise _refusal(f'plant "{plant.name}": it takes only curves that are quadratic in MW')
            coefficients[plant.generator, : len(curve.polynomial[:3]), k] = curve.polynomial[:3]
    if study.permit_eur_per_t:
        co2 = coefficients[..., model.position(Quantity.CO2)]
        coefficients[..., model.position(Quantity.COST)] += study.permit_eur_per_t * co2
    return coefficients / list(model.scales.values())


def _unknowns(model: Model, found: OppResult) -> Floats:
    state, base_mva = found.state, model.study.grid.network.base_mva
    p_pu, q_pu = state.generator_p_mw / base_mva, state.generator_q_mvar / base_mva
    return np.r_[np.radians(state.va_deg), state.vm_pu, p_pu, q_pu, np.zeros(len(model.study.farms))][
        model.variables.is_free
    ]


def _refusal(what: str) -> InputError:
    return InputError(f"The pandapower engine cannot serve {what}. Choose the ipopt or auto engine.")
