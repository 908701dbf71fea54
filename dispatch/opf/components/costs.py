"""What the running plants cost, burn and emit, and the study's caps on SO2 and NOx."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from dispatch.arrays import Floats
from dispatch.curve import Curve
from dispatch.opf.components.generators import ACTIVE, IS_RUNNING, REACTIVE, output
from dispatch.opf.rules import FLEET, Kind, Rule
from dispatch.opf.snapshot import Snapshot, constant
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity

FUEL_PRICE = "fuel_price"
# Missing an SO2 or NOx cap is blamed before shedding demand is.
EMISSION_WEIGHT = 1e-3
_FAR_MW = 1e5
"""Stands in for an infinite limit where a finite one is needed."""

CurveValue = Callable[[int, Quantity], Any]
"""One of a plant's own curves at its output, and zero while it is off."""


def add_curves(snapshot: Snapshot) -> None:
    """The plants' own curves, as the AC problem has them."""
    plants, is_running = snapshot.study.plants, snapshot[IS_RUNNING]
    p_mw, q_mvar = (snapshot.base_mva * output(snapshot, name) for name in (ACTIVE, REACTIVE))
    generators = snapshot.network.generators

    def cost(plant: Plant, name: str, curve: Curve, given: ca.SX, lowest: float, highest: float) -> ca.SX:
        smooth = curve.smooth_part(given[plant.generator], ca.exp)
        return (
            smooth + _segment_cost(snapshot, plant, name, curve, lowest, highest) if curve.points else smooth
        )

    def value(k: int, quantity: Quantity) -> ca.SX:
        plant, at = plants[k], plants[k].generator
        if quantity is not Quantity.COST:
            return is_running[at] * plant.curves[quantity].smooth_part(p_mw[at], ca.exp)
        total = cost(plant, ACTIVE, plant.curves[quantity], p_mw, plant.p_min_mw, plant.p_max_mw)
        if plant.q_cost_eur_per_h:
            q_range_mvar = generators.q_min_mvar[at], generators.q_max_mvar[at]
            total += cost(plant, REACTIVE, plant.q_cost_eur_per_h, q_mvar, *q_range_mvar)
        return is_running[at] * total

    _add_totals(snapshot, value)


def add_pieces(snapshot: Snapshot, piece_count: int) -> None:
    """The curves for the linear model: a running plant gives its minimum, and fills pieces above it."""
    study, base_mva = snapshot.study, snapshot.base_mva
    low_mw, high_mw = np.array([(plant.p_min_mw, plant.p_max_mw) for plant in study.plants]).T
    knots_mw = np.linspace(low_mw, high_mw, piece_count + 1)
    bends = [
        np.abs(np.diff(study.plant_rates(quantity, knots_mw), 2, axis=0)) for quantity in study.quantities
    ]
    is_straight = np.max(bends, axis=(0, 1)) < 1e-9
    knots_mw[1:, is_straight] = high_mw[is_straight]
    widths_pu = np.diff(knots_mw, axis=0) / base_mva

    on, p = snapshot[IS_RUNNING][study.generators.tolist()], output(snapshot)[study.generators.tolist()]
    pieces = [snapshot.variable(f"piece {k}", 0 * width_pu, width_pu) for k, width_pu in enumerate(widths_pu)]
    snapshot.define(ca.DM(low_mw / base_mva) * on + sum(pieces) - p)
    for piece, width_pu in zip(pieces, widths_pu, strict=True):
        snapshot.define(
            (piece - ca.DM(width_pu) * on)[np.flatnonzero(width_pu).tolist(), 0], is_equality=False
        )

    def value(k: int, quantity: Quantity) -> ca.SX:
        at_knots = study.plants[k].curves[quantity](knots_mw[:, k])
        slopes = np.diff(at_knots) / np.maximum(widths_pu[:, k], 1e-11)
        return at_knots[0] * on[k] + sum(
            slope * piece[k] for slope, piece in zip(slopes, pieces, strict=True)
        )

    _add_totals(snapshot, value)


def scale_of(study: Study, quantity: Quantity) -> float:
    """The fleet's mean slope per unit of power. Dividing by it gives tolerances one meaning in any study."""
    p_min_mw = np.array([max(plant.p_min_mw, -_FAR_MW) for plant in study.plants])
    p_max_mw = np.array([min(plant.p_max_mw, _FAR_MW) for plant in study.plants])
    steps_mw = np.linspace(p_min_mw, np.maximum(p_min_mw, p_max_mw), 5)
    variation = np.abs(np.diff(study.plant_rates(quantity, steps_mw), axis=0)).sum()
    range_pu = (steps_mw[-1] - steps_mw[0]).sum() / study.grid.network.base_mva
    return float(variation / range_pu) if variation > 0 else 1.0


def _add_totals(snapshot: Snapshot, value: CurveValue) -> None:
    study = snapshot.study
    prices = ca.vertsplit(snapshot.parameter(FUEL_PRICE, lambda conditions: conditions.fuel_price_eur_per_gj))

    def fleet_rate(quantity: Quantity) -> ca.SX:
        rates = (study.plant_rate(k, quantity, partial(value, k), prices) for k in range(len(study.plants)))
        return sum(rates, ca.SX(0))

    for quantity in snapshot.totals:
        snapshot.totals[quantity] += fleet_rate(quantity)
    for quantity, cap in study.other_caps_t_per_h.items():
        scale, label = scale_of(study, quantity), quantity.label
        rule = Rule(f"{label} cap", [FLEET], quantity.unit, Kind.OPERATING, scale, EMISSION_WEIGHT, label)
        snapshot.at_most(rule, fleet_rate(quantity) / scale, constant([cap / scale]), is_wide=True)


def _segment_cost(
    snapshot: Snapshot, plant: Plant, name: str, curve: Curve, lowest: float, highest: float
) -> ca.SX:
    """A piecewise-linear cost. Its slopes rise, so the cheapest dispatch fills its segments in order."""
    # Segments reach past the limits, so that a limit's whole dual stays on the output itself.
    first, *inner, last = (point for point, _ in curve.points)
    lowest, highest = max(lowest, -_FAR_MW) - (last - first), min(highest, _FAR_MW) + (last - first)
    knots: Floats = np.array([lowest, *(point for point in inner if lowest < point < highest), highest])
    costs, widths_pu = curve.piecewise_part(knots), np.diff(knots) / snapshot.base_mva
    filled = snapshot.variable(f"{name} segments of generator {plant.generator}", 0 * widths_pu, widths_pu)

    # The output is the first knot plus the segments. Those of a stopped generator rest half full.
    lowest_pu, highest_pu = knots[[0, -1]] / snapshot.base_mva
    resting = (1 - snapshot[IS_RUNNING][plant.generator]) * (lowest_pu + highest_pu) / 2
    snapshot.define(lowest_pu + ca.sum1(filled) - output(snapshot, name)[plant.generator] - resting)
    return costs[0] + ca.dot(ca.DM(np.diff(costs) / widths_pu), filled)
