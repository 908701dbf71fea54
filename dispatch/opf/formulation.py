"""The AC optimal power flow, written once for every engine. docs/method.md has the equations."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.grid.network import Network
from dispatch.opf.branches import Power, branch_terms, limited
from dispatch.opf.posed import Posed
from dispatch.opf.problem import Data, Part, Problem, Typical, added_up
from dispatch.opf.variables import Segments, Unknown, Variables, cost_segments, has_kink, scale_of
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.wind.statistics.scenarios import spread_deviation

Symbols = dict[Unknown, ca.SX]
TYPICAL_WINDS = 16
MOST_BURNT_MW = 0.004
"""What a DC line may lose by being sent power at both ends. Zero would leave the limit no interior."""


class Given(NamedTuple):
    """The conditions that stand in the equations, as the blocks of p. The others are bounds."""

    available_mw: Any
    demand_mw: Any
    demand_mvar: Any
    is_live: Any
    is_closed: Any
    is_dc_closed: Any
    is_running: Any
    fuel_price_eur_per_gj: Any
    rating_factor: Any

    @classmethod
    def of(cls, conditions: Conditions) -> "Given":
        return cls._make(np.atleast_2d(getattr(conditions, name)).astype(float) for name in cls._fields)

    @classmethod
    def symbols(cls, like: Conditions) -> "Given":
        return cls._make(ca.SX.sym(name, getattr(like, name).shape[-1]) for name in cls._fields)

    @classmethod
    def positions(cls, like: Conditions) -> "Given":
        """Where each block lies in p."""
        ends = np.cumsum([getattr(like, name).shape[-1] for name in cls._fields])
        return cls._make(np.split(np.arange(ends[-1]), ends[:-1]))


@dataclass(frozen=True)
class Model(Posed[Conditions]):
    """One hour of a study."""

    variables: Variables

    @property
    def state(self) -> Part:
        """Its terms also fit a part that only appends to this one's variables, parameters and rows."""
        return self.problem.parts[0]

    def data(self, conditions: Conditions) -> Data:
        return _data(self.study, self.variables, conditions)

    def typical(self, lanes: Conditions, caps: Floats) -> Typical | None:
        """What the lanes share, and otherwise the study as written, in winds from none to full."""
        if (caps != caps[0]).any():
            return None
        study, written = self.study, vars(Conditions.of(self.study))
        like = replace(lanes, **{name: written[name] for name, each in vars(lanes).items() if each.ndim > 1})
        totals_mw = np.unique((np.arange(TYPICAL_WINDS) + 0.5) / TYPICAL_WINDS * study.capacities_mw.sum())
        deviations_mw = (totals_mw - study.offers_mw.sum()).tolist()
        winds_mw = [spread_deviation(study.offers_mw, study.capacities_mw, each) for each in deviations_mw]
        nearest = np.abs(lanes.wind_mw.sum(axis=1, keepdims=True) - totals_mw).argmin(axis=1)
        return Typical(self.data(like.at_wind(np.array(winds_mw))), caps[0], nearest, is_near=True)


def formulate(study: Study) -> Model:
    network, written = study.grid.network, Conditions.of(study)
    variables, given = Variables.of(study), Given.symbols(written)
    x, unknowns = variables.symbols()
    unknowns |= constant_outputs(unknowns, given)

    scales = {quantity: scale_of(study, quantity) for quantity in study.quantities}
    totals = {q: fleet_total(study, unknowns, given, q) / scale for q, scale in scales.items()}

    balances = ca.vertcat(
        *power_balance(study, unknowns, given),
        capped_emissions(study, unknowns, totals),
        segment_sums(study, unknowns, given),
    )
    limits = ca.vertcat(
        ca.SX(int(limited(study).sum()), 1),  # the branches' terms fill these
        one_way_at_a_time(network, unknowns),
    )
    in_p = Given.positions(written)
    terms = branch_terms(study, variables, in_p.is_closed, in_p.rating_factor)

    outputs = [ca.densify(rows) for rows in (balances, limits, ca.vertcat(*totals.values()))]
    core = ca.Function("ac_opf", [x, ca.vertcat(*given)], outputs)
    lower, upper, start = (a[variables.is_free] for a in (variables.lower, variables.upper, variables.start))
    usual = _data(study, variables, written)
    state = Part.whole((study.digest,), core, terms)
    problem = Problem(state.key, (state,), lower, upper, variables.may_meet, start, usual)
    return Model(study, problem, scales, variables)


def constant_outputs(unknowns: Symbols, given: Given) -> Symbols:
    """An output that cannot vary has no bounds to stop it, so it is switched off here."""

    def switched(outputs: ca.SX) -> ca.SX:
        pairs = zip(ca.vertsplit(outputs), ca.vertsplit(given.is_running), strict=True)
        return ca.vertcat(*(output * runs if output.is_constant() else output for output, runs in pairs))

    return {output: switched(unknowns[output]) for output in (Unknown.ACTIVE, Unknown.REACTIVE)}


def dc_flows(network: Network, unknowns: dict[Unknown, Any], is_closed: Any) -> tuple[Power, Power]:
    """The power that enters each DC line at its from end, and at its to end. Of symbols, or of numbers."""
    lines, forward, backward = network.dc_lines, unknowns[Unknown.DC_FORWARD], unknowns[Unknown.DC_BACKWARD]
    idle_pu, kept = lines.idle_mw / network.base_mva, 1 - lines.loss_share

    def entering(sent_here: Any, sent_there: Any, reactive: Unknown) -> Power:
        return Power(is_closed * (sent_here - sent_there * kept + idle_pu), -is_closed * unknowns[reactive])

    return entering(forward, backward, Unknown.DC_REACTIVE_FROM), entering(
        backward, forward, Unknown.DC_REACTIVE_TO
    )


def power_balance(study: Study, unknowns: Symbols, given: Given) -> Power:
    """What each bus gives away less what it is given, apart from its branches, whose terms add their flows.

    Wind is negative demand at unity power factor.
    """
    network = study.grid.network
    buses = network.buses

    def by_bus(values: ca.SX, positions: Ints) -> ca.SX:
        return added_up(values, positions, len(buses.number))

    ends = network.dc_lines.from_bus, network.dc_lines.to_bus
    leaving_p, leaving_q = zip(*dc_flows(network, unknowns, given.is_dc_closed), strict=True)

    def net_draw(demand_pu: ca.SX, shunt_pu: Floats, leaving: tuple[ca.SX, ...], made: ca.SX) -> ca.SX:
        drawn = demand_pu + ca.DM(shunt_pu) * given.is_live * unknowns[Unknown.VOLTAGE] ** 2
        exported = sum(map(by_bus, leaving, ends))
        return drawn + exported - by_bus(made, network.generators.bus)

    base_mva, pg, qg = network.base_mva, unknowns[Unknown.ACTIVE], unknowns[Unknown.REACTIVE]
    p = net_draw(given.demand_mw / base_mva, buses.shunt_pu.real, leaving_p, pg)
    q = net_draw(given.demand_mvar / base_mva, -buses.shunt_pu.imag, leaving_q, qg)
    taken_mw = given.available_mw * (1 - unknowns[Unknown.CURTAILED])
    return Power(p - by_bus(taken_mw / base_mva, study.farm_buses), q)


def one_way_at_a_time(network: Network, unknowns: Symbols) -> ca.SX:
    """Where wasting power pays, a lossy DC line would otherwise be sent it at both ends."""
    kinked = np.flatnonzero(has_kink(network.dc_lines))
    both_ways_pu = ca.DM(MOST_BURNT_MW / network.base_mva / (2 * network.dc_lines.loss_share[kinked]))
    return (
        _at(unknowns[Unknown.DC_FORWARD] * unknowns[Unknown.DC_BACKWARD], kinked) / both_ways_pu
        - both_ways_pu
    )


def fleet_total(study: Study, unknowns: Symbols, given: Given, quantity: Quantity) -> ca.SX:
    """The running plants' cost, emission or consumption, in the quantity's own unit."""
    p_mw = study.grid.network.base_mva * unknowns[Unknown.ACTIVE]
    total = ca.SX(0)
    for plant in study.plants:
        rate = plant.curves[quantity].smooth_part(p_mw[plant.generator], ca.exp)
        total += given.is_running[plant.generator] * rate
    if quantity is Quantity.COST:
        total += segment_cost(study, unknowns, given) + reactive_cost(study, unknowns, given)
        total += fuel_surcharge(study, unknowns, given)
        total += study.curtailment_eur_per_mwh * ca.dot(given.available_mw, unknowns[Unknown.CURTAILED])
        if study.permit_eur_per_t:
            total += study.permit_eur_per_t * fleet_total(study, unknowns, given, Quantity.CO2)
    return total


def reactive_cost(study: Study, unknowns: Symbols, given: Given) -> ca.SX:
    q_mvar = study.grid.network.base_mva * unknowns[Unknown.REACTIVE]
    return sum(
        given.is_running[plant.generator]
        * plant.q_cost_eur_per_h.smooth_part(q_mvar[plant.generator], ca.exp)
        for plant in study.plants
        if plant.q_cost_eur_per_h
    )


def fuel_surcharge(study: Study, unknowns: Symbols, given: Given) -> ca.SX:
    """The cost curves hold the study's own fuel prices. This is what other prices add."""
    p_mw = study.grid.network.base_mva * unknowns[Unknown.ACTIVE]
    total = ca.SX(0)
    for k, fuel in enumerate(study.fuels.values()):
        for plant in (study.plants[position] for position in study.burning(fuel.name)):
            heat_gj_per_h = plant.curves[Quantity.HEAT].smooth_part(p_mw[plant.generator], ca.exp)
            rise_eur_per_gj = given.fuel_price_eur_per_gj[k] - fuel.price_eur_per_gj
            total += rise_eur_per_gj * given.is_running[plant.generator] * heat_gj_per_h
    return total


def segment_cost(study: Study, unknowns: Symbols, given: Given) -> ca.SX:
    """Slopes rise from one segment to the next, so the cheapest dispatch fills them in order."""
    total = ca.SX(0)
    for curve, filled_pu in _filled_segments(study, unknowns):
        slopes = np.diff(curve.costs_eur_per_h) / np.diff(curve.knots_mw)
        cost = curve.costs_eur_per_h[0] + ca.dot(ca.DM(study.grid.network.base_mva * slopes), filled_pu)
        total += given.is_running[curve.generator] * cost
    return total


def segment_sums(study: Study, unknowns: Symbols, given: Given) -> ca.SX:
    """A generator's output is its first knot plus its segments. Those of a stopped one rest half full."""
    rows = []
    for curve, filled_pu in _filled_segments(study, unknowns):
        lowest, highest = curve.knots_mw[[0, -1]] / study.grid.network.base_mva
        resting = (1 - given.is_running[curve.generator]) * (lowest + highest) / 2
        rows.append(lowest + ca.sum1(filled_pu) - unknowns[curve.output][curve.generator] - resting)
    return ca.vertcat(*rows)


def capped_emissions(study: Study, unknowns: Symbols, totals: dict[Quantity, ca.SX]) -> ca.SX:
    """SO2 and NOx caps bound a variable: as plain limits they would couple every pair of plants."""
    return (
        ca.vertcat(*(totals[quantity] for quantity in study.other_caps_t_per_h)) - unknowns[Unknown.EMISSION]
    )


def _filled_segments(study: Study, unknowns: Symbols) -> list[tuple[Segments, ca.SX]]:
    curves = cost_segments(study)
    ends = np.cumsum([0, *(len(curve.knots_mw) - 1 for curve in curves)]).tolist()
    return list(zip(curves, ca.vertsplit(unknowns[Unknown.SEGMENT], ends), strict=False))


def _data(study: Study, variables: Variables, conditions: Conditions) -> Data:
    return Data(tuple(Given.of(conditions)), *variables.bounds(conditions, study.grid.network.base_mva))


def _at(column: ca.SX, positions: Ints) -> ca.SX:
    return column[positions.tolist(), 0]
