"""The AC optimal power flow, written once for every engine. docs/method.md has the equations."""

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Complexes, Floats, Ints
from dispatch.grid.network import Branches, Network
from dispatch.opf.problem import Problem
from dispatch.opf.variables import Unknown, Variables, cost_segments, scale_of
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

Symbols = dict[Unknown, ca.SX]


class Power(NamedTuple):
    p: ca.SX
    q: ca.SX


@dataclass(frozen=True)
class Model:
    """A study's problem, and the keys to read its solutions."""

    study: Study
    problem: Problem
    variables: Variables
    scales: dict[Quantity, float]
    """What one unit of each of the problem's totals stands for, in their order."""

    def weights(self, weight_of: dict[Quantity, float]) -> Floats:
        return np.array([weight_of.get(quantity, 0.0) for quantity in self.scales])

    def position(self, quantity: Quantity) -> int:
        return list(self.scales).index(quantity)


def formulate(study: Study) -> Model:
    network = study.grid.network
    variables = Variables.of(study)
    x, unknowns = variables.symbols()
    wind_mw = ca.SX.sym("wind_mw", len(study.farms))

    leaving_from, leaving_to = branch_flows(study, unknowns)
    scales = {quantity: scale_of(study, quantity) for quantity in study.quantities}
    totals = {quantity: fleet_total(study, unknowns, quantity) / scale for quantity, scale in scales.items()}

    balances = ca.vertcat(
        *power_balance(study, unknowns, wind_mw, leaving_from, leaving_to),
        capped_emissions(study, unknowns, totals),
        segment_sums(study, unknowns),
    )
    limits = ca.vertcat(
        thermal_limits(network, leaving_from),
        thermal_limits(network, leaving_to),
        angle_limits(network.branches, unknowns[Unknown.ANGLE]),
    )

    outputs = [ca.densify(rows) for rows in (balances, limits, ca.vertcat(*totals.values()))]
    equations = ca.Function("ac_opf", [x, wind_mw], outputs, {"cse": True})
    lower, upper, start = (a[variables.is_free] for a in (variables.lower, variables.upper, variables.start))
    problem = Problem((study.digest,), equations, lower, upper, start, study.offers_mw)
    return Model(study, problem, variables, scales)


def branch_flows(study: Study, unknowns: Symbols) -> tuple[Power, Power]:
    """The power that enters each branch at its from end, and at its to end."""
    branches = study.grid.network.branches
    vm, va = unknowns[Unknown.VOLTAGE], unknowns[Unknown.ANGLE]
    vm_from, vm_to = _at(vm, branches.from_bus), _at(vm, branches.to_bus)
    for k, tap in enumerate(study.free_taps):
        # The admittances hold the present ratio, so a new one rescales the voltage behind it.
        vm_from[tap.branch] *= branches.tap_ratio[tap.branch] / unknowns[Unknown.TAP][k]
    across = _at(va, branches.from_bus) - _at(va, branches.to_bus)
    cos, sin = vm_from * vm_to * ca.cos(across), vm_from * vm_to * ca.sin(across)

    def entering(own: Complexes, mutual: Complexes, vm_end: ca.SX, sin: ca.SX) -> Power:
        g_own, b_own, g, b = map(ca.DM, (own.real, own.imag, mutual.real, mutual.imag))
        return Power(g_own * vm_end**2 + g * cos + b * sin, -b_own * vm_end**2 + g * sin - b * cos)

    return (
        entering(branches.y_ff_pu, branches.y_ft_pu, vm_from, sin),
        entering(branches.y_tt_pu, branches.y_tf_pu, vm_to, -sin),
    )


def power_balance(
    study: Study, unknowns: Symbols, wind_mw: ca.SX, leaving_from: Power, leaving_to: Power
) -> Power:
    """What each bus gives away less what it is given. Wind is negative demand at unity power factor."""
    network = study.grid.network
    buses, branches = network.buses, network.branches

    def by_bus(values: ca.SX, positions: Ints) -> ca.SX:
        incidence = ca.Sparsity.triplet(
            len(buses.number), len(positions), positions.tolist(), list(range(len(positions)))
        )
        return ca.mtimes(ca.DM.ones(incidence), values)

    def net_draw(demand_pu: Floats, shunt_pu: Floats, out: ca.SX, back: ca.SX, made: ca.SX) -> ca.SX:
        drawn = ca.DM(demand_pu) + ca.DM(shunt_pu) * unknowns[Unknown.VOLTAGE] ** 2
        exported = by_bus(out, branches.from_bus) + by_bus(back, branches.to_bus)
        return drawn + exported - by_bus(made, network.generators.bus)

    base_mva, pg, qg = network.base_mva, unknowns[Unknown.ACTIVE], unknowns[Unknown.REACTIVE]
    p = net_draw(buses.demand_mw / base_mva, buses.shunt_pu.real, leaving_from.p, leaving_to.p, pg)
    q = net_draw(buses.demand_mvar / base_mva, -buses.shunt_pu.imag, leaving_from.q, leaving_to.q, qg)
    return Power(p - by_bus(wind_mw / base_mva, farm_buses(study)), q)


def thermal_limits(network: Network, flow: Power) -> ca.SX:
    """Loading squared, less one, on each rated branch."""
    rated = np.flatnonzero(np.isfinite(network.branches.rating_mva))
    rating_pu = network.branches.rating_mva[rated] / network.base_mva
    return (_at(flow.p, rated) ** 2 + _at(flow.q, rated) ** 2) * ca.DM(rating_pu**-2) - 1


def angle_limits(branches: Branches, va: ca.SX) -> ca.SX:
    across = _at(va, branches.from_bus) - _at(va, branches.to_bus)
    above = across - ca.DM(np.radians(branches.angle_max_deg))
    below = ca.DM(np.radians(branches.angle_min_deg)) - across
    return ca.vertcat(
        _at(above, np.flatnonzero(np.isfinite(branches.angle_max_deg))),
        _at(below, np.flatnonzero(np.isfinite(branches.angle_min_deg))),
    )


def fleet_total(study: Study, unknowns: Symbols, quantity: Quantity) -> ca.SX:
    """The plants' cost, emission or consumption, in the quantity's own unit."""
    base_mva = study.grid.network.base_mva
    p_mw, q_mvar = base_mva * unknowns[Unknown.ACTIVE], base_mva * unknowns[Unknown.REACTIVE]
    total = ca.SX(0)
    for plant in study.plants:
        total += plant.curves[quantity].smooth_part(p_mw[plant.generator], ca.exp)
        if quantity is Quantity.COST and plant.q_cost_eur_per_h:
            total += plant.q_cost_eur_per_h.smooth_part(q_mvar[plant.generator], ca.exp)
    if quantity is Quantity.COST:
        total += segment_cost(study, unknowns)
        if study.permit_eur_per_t:
            total += study.permit_eur_per_t * fleet_total(study, unknowns, Quantity.CO2)
    return total


def segment_cost(study: Study, unknowns: Symbols) -> ca.SX:
    """Slopes rise from one segment to the next, so the cheapest dispatch fills them in order."""
    curves = cost_segments(study)
    slopes = np.concatenate([[], *(np.diff(c.costs_eur_per_h) / np.diff(c.knots_mw) for c in curves)])
    filled_mw = study.grid.network.base_mva * unknowns[Unknown.SEGMENT]
    return sum(curve.costs_eur_per_h[0] for curve in curves) + ca.dot(ca.DM(slopes), filled_mw)


def segment_sums(study: Study, unknowns: Symbols) -> ca.SX:
    """A generator's output is its first knot plus its segments."""
    rows, first = [], 0
    for curve in cost_segments(study):
        count = len(curve.knots_mw) - 1
        filled = ca.sum1(unknowns[Unknown.SEGMENT][first : first + count])
        lowest = curve.knots_mw[0] / study.grid.network.base_mva
        rows.append(lowest + filled - unknowns[curve.output][curve.generator])
        first += count
    return ca.vertcat(*rows)


def capped_emissions(study: Study, unknowns: Symbols, totals: dict[Quantity, ca.SX]) -> ca.SX:
    """SO2 and NOx caps bound a variable: as plain limits they would couple every pair of plants."""
    return (
        ca.vertcat(*(totals[quantity] for quantity in study.other_caps_t_per_h)) - unknowns[Unknown.EMISSION]
    )


def farm_buses(study: Study) -> Ints:
    return np.array([study.grid.bus_position(farm.bus) for farm in study.farms], np.int64)


def _at(column: ca.SX, positions: Ints) -> ca.SX:
    return column[positions.tolist(), 0]
