"""Buses: their voltages, their shunts, and the balance of power at each."""

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.grid.network import Network
from dispatch.opf.problem import NO_ROOM
from dispatch.opf.rules import NEAREST, Kind, Place, Rule
from dispatch.opf.snapshot import Snapshot
from dispatch.study.conditions import Conditions

ANGLE, VOLTAGE, IS_LIVE = "angle", "voltage", "is_live"
ACTIVE_POWER, REACTIVE_POWER = "active power", "reactive power"
# A rating counts 1, so 0.01 pu of voltage is a tenth of one.
VOLTAGE_WEIGHT = 10.0
# Reactive power is blamed before active power where either would do.
REACTIVE_WEIGHT = 0.5
WIDEST_VM_PU = 0.3, 2.0


def add_voltages(snapshot: Snapshot) -> None:
    buses = snapshot.network.buses
    angle = np.radians(buses.va_start_deg)
    angle_room = np.where(buses.is_slack, 0, np.inf)
    snapshot.variable(ANGLE, angle - angle_room, angle + angle_room, angle, is_ac=True)

    lowest_pu, highest_pu = snapshot.study.emergency_vm_limits_pu
    is_hidden, is_fixed = buses.number < 0, buses.vm_max_pu - buses.vm_min_pu <= NO_ROOM
    places = [Place(f"Bus {number}", k) for k, number in enumerate(buses.number.tolist())]

    def bounds(conditions: Conditions) -> tuple[Floats, Floats]:
        return (
            np.where(conditions.is_emergency, lowest_pu, buses.vm_min_pu),
            np.where(conditions.is_emergency, highest_pu, buses.vm_max_pu),
        )

    def easing(lower: Floats, upper: Floats, _: Conditions) -> tuple[Floats, Floats]:
        return (
            np.where(is_hidden, lower, np.minimum(lower, WIDEST_VM_PU[0])),
            np.where(is_hidden, upper, np.maximum(upper, WIDEST_VM_PU[1])),
        )

    def rule(name: str) -> Rule:
        def named(k: int, _: Conditions) -> str | None:
            return None if is_hidden[k] and is_fixed[k] else name  # an equivalent's inner voltage is data

        return Rule(name, places, "pu", Kind.EQUIPMENT, weight=VOLTAGE_WEIGHT, step=0.01, named=named)

    margin_pu = np.minimum((buses.vm_max_pu - buses.vm_min_pu) / 4, 0.02)
    snapshot.variable(
        VOLTAGE,
        lowest_pu,
        highest_pu,
        start=np.clip(1.0, buses.vm_min_pu + margin_pu, buses.vm_max_pu - margin_pu),
        bounds=bounds,
        may_meet=is_fixed,
        rules=(rule("minimum voltage"), rule("maximum voltage")),
        easing=easing,
        is_ac=True,
    )


def add_balances(snapshot: Snapshot) -> None:
    """What is injected at each bus meets its demand. The branches' terms add their flows to these rows."""
    network, base_mva = snapshot.network, snapshot.base_mva
    buses = network.buses
    squared = snapshot.parameter(IS_LIVE, lambda conditions: conditions.is_live) * snapshot[VOLTAGE] ** 2
    places = [Place(f"Bus {buses.number[k]}", k) for k in _nearest_numbered(network).tolist()]

    def most_unserved(conditions: Conditions) -> Floats:
        return np.maximum(conditions.demand_mw, 0) / base_mva + 1e-7  # a dead bus needs it all, with room

    snapshot.balance(
        Rule(ACTIVE_POWER, places, "MW", Kind.BALANCE, base_mva),
        snapshot.injected_p - ca.DM(buses.shunt_pu.real) * squared,
        lambda conditions: conditions.demand_mw / base_mva,
        most_short=most_unserved if snapshot.softening is NEAREST else None,
    )
    snapshot.balance(
        Rule(REACTIVE_POWER, places, "Mvar", Kind.BALANCE, base_mva, REACTIVE_WEIGHT),
        snapshot.injected_q + ca.DM(buses.shunt_pu.imag) * squared,
        lambda conditions: conditions.demand_mvar / base_mva,
    )


def _nearest_numbered(network: Network) -> Ints:
    """By position. A star point or an open end has no number, so its share is told at a bus that has one."""
    number, branches = network.buses.number, network.branches
    here, there = np.r_[branches.from_bus, branches.to_bus], np.r_[branches.to_bus, branches.from_bus]
    nearest = np.arange(len(number))
    while (steps := (number[nearest[here]] < 0) & (number[nearest[there]] >= 0)).any():
        nearest[here[steps]] = nearest[there[steps]]
    return nearest
