"""Generators: their active and reactive output, within their limits while they run."""

from dataclasses import replace

import casadi as ca
import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.rules import Kind, Place, Rule
from dispatch.opf.snapshot import Snapshot
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study

ACTIVE, REACTIVE, IS_RUNNING = "active output", "reactive output", "is_running"
AVAILABLE, RAMP_UP, RAMP_DOWN = "available output", "ramp up", "ramp down"
# What easing a limit by its own size counts for. A rating counts 1.
LEAST_OUTPUT_WEIGHT, REACTIVE_WEIGHT, MOST_OUTPUT_WEIGHT = 1.0, 10.0, 100.0
_SAME_MW = 1e-7


def add(snapshot: Snapshot) -> None:
    snapshot.parameter(IS_RUNNING, lambda conditions: conditions.is_running)
    _add_active(snapshot)
    _add_reactive(snapshot)
    snapshot.inject(snapshot.network.generators.bus, output(snapshot, ACTIVE), output(snapshot, REACTIVE))


def output(snapshot: Snapshot, name: str = ACTIVE, only: list[int] | None = None) -> ca.SX:
    """By generator. An output that cannot vary has no bounds to stop it, so it is switched off here."""
    at = slice(None) if only is None else only
    is_constant = ca.DM(1.0 * ~snapshot.variables[name].is_free[at])
    return snapshot[name][at, 0] * (1 - is_constant + is_constant * snapshot[IS_RUNNING][at, 0])


def places(study: Study) -> list[Place]:
    """By generator."""
    network, names = study.grid.network, {plant.generator: plant.name for plant in study.plants}
    return [
        Place(names.get(k, f"Generator at bus {network.buses.number[bus]}"), bus)
        for k, bus in enumerate(network.generators.bus.tolist())
    ]


def _add_active(snapshot: Snapshot) -> None:
    base_mva, own = snapshot.base_mva, Conditions.at_full_capacity(snapshot.study)

    def bounds(conditions: Conditions) -> tuple[Floats, Floats]:
        return (
            np.where(conditions.is_running, conditions.p_min_mw / base_mva, 0),
            np.where(conditions.is_running, conditions.p_max_mw / base_mva, 0),
        )

    def easing(lower: Floats, upper: Floats, _: Conditions) -> tuple[Floats, Floats]:
        """No plant turns into a load, and none that is off or unavailable starts."""
        return np.minimum(lower, 0), np.where(upper > 0, np.inf, upper)

    def name_of_least(k: int, conditions: Conditions) -> str:
        return "minimum output" if conditions.p_min_mw[k] <= own.p_min_mw[k] + _SAME_MW else RAMP_DOWN

    def name_of_most(k: int, conditions: Conditions) -> str:
        if conditions.p_max_mw[k] < conditions.capacity_mw[k] - _SAME_MW:
            return RAMP_UP
        return AVAILABLE if conditions.capacity_mw[k] < own.p_max_mw[k] - _SAME_MW else "maximum output"

    rule = Rule("", places(snapshot.study), "MW", Kind.CAPABILITY, base_mva, is_relative=True)
    rules = (
        replace(rule, name="minimum output", weight=LEAST_OUTPUT_WEIGHT, named=name_of_least),
        replace(rule, name="maximum output", weight=MOST_OUTPUT_WEIGHT, named=name_of_most),
    )
    lower, upper = own.p_min_mw / base_mva, own.p_max_mw / base_mva
    snapshot.variable(ACTIVE, lower, upper, bounds=bounds, rules=rules, easing=easing)


def _add_reactive(snapshot: Snapshot) -> None:
    generators, base_mva = snapshot.network.generators, snapshot.base_mva
    lower, upper = generators.q_min_mvar / base_mva, generators.q_max_mvar / base_mva

    def while_running(
        conditions: Conditions, least: Floats | float, most: Floats | float
    ) -> tuple[Floats, Floats]:
        return np.where(conditions.is_running, least, 0), np.where(conditions.is_running, most, 0)

    rule = Rule(
        "", places(snapshot.study), "Mvar", Kind.CAPABILITY, base_mva, REACTIVE_WEIGHT, is_relative=True
    )
    snapshot.variable(
        REACTIVE,
        lower,
        upper,
        bounds=lambda conditions: while_running(conditions, lower, upper),
        rules=(replace(rule, name="minimum reactive output"), replace(rule, name="maximum reactive output")),
        easing=lambda _, __, conditions: while_running(conditions, -np.inf, np.inf),
        is_ac=True,
    )
