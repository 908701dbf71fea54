"""Point-to-point DC lines: a transfer with linear losses, and a converter's reactive power at each end."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.grid.network import DcLines, Network
from dispatch.opf.components.branches import Power
from dispatch.opf.components.generators import REACTIVE_WEIGHT
from dispatch.opf.rules import Kind, Place, Rule
from dispatch.opf.snapshot import Easing, Snapshot
from dispatch.study.conditions import Conditions

FORWARD = "DC forward"
"""What a line is sent at its from end, beyond what it takes when idle."""
BACKWARD = "DC backward"
"""The same at its to end. Where the losses have no kink at zero, `FORWARD` serves both ways."""
REACTIVE_FROM, REACTIVE_TO, IS_CLOSED = "DC reactive from", "DC reactive to", "is_dc_closed"
MOST_BURNT_MW = 0.004
"""What a line may lose by being sent power at both ends. Zero would leave the limit no interior."""


def add(snapshot: Snapshot) -> None:
    lines = snapshot.network.dc_lines
    snapshot.parameter(IS_CLOSED, lambda conditions: conditions.is_dc_closed)
    _add_transfers(snapshot)
    _add_converters(snapshot, REACTIVE_FROM, lines.from_bus, lines.q_from_min_mvar, lines.q_from_max_mvar)
    _add_converters(snapshot, REACTIVE_TO, lines.to_bus, lines.q_to_min_mvar, lines.q_to_max_mvar)
    for buses, entering in zip((lines.from_bus, lines.to_bus), flows_of(snapshot), strict=True):
        snapshot.inject(buses, -entering.p, -entering.q)

    # Where wasting power pays, a lossy line would otherwise be sent it at both ends.
    kinked = np.flatnonzero(_has_kink(lines))
    both_ways = ca.DM(MOST_BURNT_MW / snapshot.base_mva / (2 * lines.loss_share[kinked]))
    product = (snapshot[FORWARD] * snapshot[BACKWARD])[kinked.tolist(), 0]
    snapshot.define(product / both_ways - both_ways, is_equality=False)


def flows(network: Network, value_of: Callable[[str], Any], is_closed: Any) -> tuple[Power, Power]:
    """The power that enters each line at its from end, and at its to end. Of symbols, or of numbers."""
    lines, forward, backward = network.dc_lines, value_of(FORWARD), value_of(BACKWARD)
    idle_pu, kept = lines.idle_mw / network.base_mva, 1 - lines.loss_share

    def entering(sent_here: Any, sent_there: Any, reactive: str) -> Power:
        return Power(is_closed * (sent_here - sent_there * kept + idle_pu), -is_closed * value_of(reactive))

    return entering(forward, backward, REACTIVE_FROM), entering(backward, forward, REACTIVE_TO)


def flows_of(snapshot: Snapshot) -> tuple[Power, Power]:
    return flows(snapshot.network, snapshot.__getitem__, snapshot[IS_CLOSED])


def _add_transfers(snapshot: Snapshot) -> None:
    lines, base_mva = snapshot.network.dc_lines, snapshot.base_mva
    low, high, idle = lines.p_min_mw, lines.p_max_mw, lines.idle_mw
    turns, kinked, only_backward = (low < 0) & (high > 0), _has_kink(lines), (low < 0) & (high <= 0)
    forward_mw = np.select(
        [kinked, only_backward, low < 0],
        [[0 * idle, np.maximum(high - idle, 0)], 0, [np.minimum(low + idle, 0), np.maximum(high - idle, 0)]],
        [low - idle, high - idle],
    )
    backward_mw = np.select(
        [kinked, only_backward], [[0 * idle, np.maximum(-low - idle, 0)], [-high - idle, -low - idle]], 0
    )
    places = _places(snapshot.network, list(lines.name))

    def easing(lower: Floats, upper: Floats, _: Conditions) -> tuple[Floats, Floats]:
        return np.where(turns & (lower < 0), -np.inf, np.minimum(lower, 0)), np.where(
            upper > 0, np.inf, upper
        )

    def name_of_least(k: int, _: Conditions) -> str | None:
        if kinked[k]:
            return None  # zero only parts the two directions
        return "maximum transfer" if turns[k] else "minimum transfer"

    for name, direction, range_mw in ((FORWARD, 1, forward_mw), (BACKWARD, -1, backward_mw)):
        most = Rule("maximum transfer", places, "MW", Kind.CAPABILITY, direction * base_mva, is_relative=True)
        least = replace(most, name="minimum transfer", named=name_of_least)
        rules = (
            replace(least, offset=np.where(turns, -1, direction) * idle),
            replace(most, offset=direction * idle),
        )
        _add_while_closed(snapshot, name, range_mw[0], range_mw[1], rules, easing)


def _add_converters(
    snapshot: Snapshot, name: str, buses: Ints, least_mvar: Floats, most_mvar: Floats
) -> None:
    network = snapshot.network
    numbers = network.buses.number[buses]
    names = [f"{line} at bus {number}" for line, number in zip(network.dc_lines.name, numbers, strict=True)]
    rule = Rule(
        "",
        _places(network, names),
        "Mvar",
        Kind.CAPABILITY,
        snapshot.base_mva,
        REACTIVE_WEIGHT,
        is_relative=True,
    )
    rules = replace(rule, name="minimum reactive power"), replace(rule, name="maximum reactive power")

    def easing(lower: Floats, upper: Floats, conditions: Conditions) -> tuple[Floats, Floats]:
        return np.where(conditions.is_dc_closed, -np.inf, lower), np.where(
            conditions.is_dc_closed, np.inf, upper
        )

    _add_while_closed(snapshot, name, least_mvar, most_mvar, rules, easing)


def _add_while_closed(
    snapshot: Snapshot,
    name: str,
    least_mva: Floats,
    most_mva: Floats,
    rules: tuple[Rule, Rule],
    easing: Easing,
) -> None:
    lower, upper = least_mva / snapshot.base_mva, most_mva / snapshot.base_mva

    def bounds(conditions: Conditions) -> tuple[Floats, Floats]:
        return np.where(conditions.is_dc_closed, lower, 0), np.where(conditions.is_dc_closed, upper, 0)

    snapshot.variable(name, lower, upper, 0, bounds=bounds, rules=rules, easing=easing, is_ac=True)


def _places(network: Network, names: list[str]) -> list[Place]:
    return [Place(name, branch=len(network.branches.name) + k) for k, name in enumerate(names)]


def _has_kink(lines: DcLines) -> Flags:
    """Those whose flow can turn round, with losses that grow either way."""
    return (lines.p_min_mw < 0) & (lines.p_max_mw > 0) & (lines.loss_share > 0)
