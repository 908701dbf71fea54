"""What is short, where, and by how much: the least change to demand that makes conditions servable."""

from dataclasses import replace

import casadi as ca
import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.grid.islands import listed
from dispatch.grid.network import Network
from dispatch.opf.formulation import Model
from dispatch.opf.posed import Posed
from dispatch.opf.problem import Data, Part, Problem
from dispatch.opf.solution import Imbalance
from dispatch.study.conditions import Conditions

# Missing an SO2 or NOx cap is blamed before shedding demand is.
EMISSION_WEIGHT = 1e-3
# Reactive power is blamed before active power where either would do.
REACTIVE_WEIGHT = 0.5
# Anything less is the solver's tolerance.
NEGLIGIBLE_PU = 1e-6
NO_DISPATCH = "No dispatch within the limits was found"


def relax(model: Posed) -> Problem:
    """The problem with a shortage and an excess in each state's balances. Its one total is their sum."""
    problem, weights = model.problem, _weights(model)
    states, *links = problem.parts
    short, excess = ca.SX.sym("short", len(weights)), ca.SX.sym("excess", len(weights))

    def restated(part: Part, added: Ints) -> Part:
        x, parameters = (ca.SX.sym(name, part.core.numel_in(k)) for k, name in enumerate("xp"))
        (balances, limits, _), violation = part.core(x, parameters), ca.SX.zeros(1)
        if added.size:
            balances[: len(weights)] -= short - excess
            x, violation = ca.vertcat(x, short, excess), ca.dot(ca.DM(weights), short + excess)
        core = ca.Function("relaxed", [x, parameters], [balances, limits, violation])
        return replace(part, key=(*part.key, "relaxed"), core=core, variables=np.c_[part.variables, added])

    added = np.ones(_added_count(model))
    positions = len(problem.start) + np.hstack(list(np.arange(len(added)).reshape(2, -1, len(weights))))
    return Problem(
        key=(*problem.key, "relaxed"),
        parts=(restated(states, positions), *(restated(link, link.variables[:, :0]) for link in links)),
        lower=np.r_[problem.lower, 0 * added],
        upper=np.r_[problem.upper, np.inf * added],
        may_meet=np.r_[problem.may_meet, added < 0],
        start=np.r_[problem.start, 0.1 * added],
        usual=relaxed_data(model, problem.usual),
    )


def relaxed_data(model: Posed, data: Data) -> Data:
    added = ((0, 0), (0, _added_count(model)))
    return Data(data.parameters, np.pad(data.lower, added), np.pad(data.upper, added, constant_values=np.inf))


def shortages_pu(model: Posed, relaxed_x: Floats) -> Floats:
    """For each solution of the relaxed problem, the shortage in each balance. An excess is negative."""
    short, excess = np.split(relaxed_x[:, len(model.problem.start) :], 2, axis=1)
    return np.where(np.abs(short - excess) > NEGLIGIBLE_PU, short - excess, 0)


def imbalances(model: Model, shortage_pu: Floats) -> tuple[Imbalance, ...]:
    """One row of `shortages_pu` in users' terms, largest first."""
    network = model.study.grid.network
    bus_count, capped = len(network.buses.number), list(model.study.other_caps_t_per_h)
    # A star point or an open end has no number, so its share is told at the nearest bus that has one.
    found, nearest = [], _nearest_numbered(network)
    rows = np.r_[nearest, bus_count + nearest, 2 * bus_count : len(shortage_pu)]
    shortage_pu = np.bincount(rows, shortage_pu, len(shortage_pu)).astype(float)
    for row in np.flatnonzero(shortage_pu).tolist():
        amount_pu = float(shortage_pu[row])
        if row < 2 * bus_count:
            what, unit = ("active power", "MW") if row < bus_count else ("reactive power", "Mvar")
            bus = int(network.buses.number[row % bus_count])
            found.append(Imbalance(what, unit, amount_pu * network.base_mva, bus))
        else:
            quantity = capped[row - 2 * bus_count]
            found.append(Imbalance(quantity.label, quantity.unit, amount_pu * model.scales[quantity]))
    return tuple(sorted(found, key=lambda imbalance: -abs(imbalance.amount)))


def _nearest_numbered(network: Network) -> Ints:
    """By position. Every island has a slack, and so a bus of the user's own."""
    number, branches = network.buses.number, network.branches
    here, there = np.r_[branches.from_bus, branches.to_bus], np.r_[branches.to_bus, branches.from_bus]
    nearest = np.arange(len(number))
    while (steps := (number[nearest[here]] < 0) & (number[nearest[there]] >= 0)).any():
        nearest[here[steps]] = nearest[there[steps]]
    return nearest


def describe(found: tuple[Imbalance, ...]) -> str:
    return f"{NO_DISPATCH}: {listing(found)}."


def listing(found: tuple[Imbalance, ...]) -> str:
    groups: dict[tuple[str, bool], list[Imbalance]] = {}
    for imbalance in found:
        groups.setdefault((imbalance.what, imbalance.amount > 0), []).append(imbalance)
    return "; ".join(map(_describe_group, groups.values()))


def plain_cause(model: Model, conditions: Conditions) -> str:
    """Empty unless it shows without solving."""
    is_unserved = ~conditions.is_live & (conditions.demand_mw != 0)
    if not is_unserved.any():
        return _supply_and_demand(conditions)
    buses = listed("bus", model.study.grid.network.buses.number[is_unserved])
    return f"The outage cuts off {buses}, with {conditions.demand_mw[is_unserved].sum():,.1f} MW of demand."


def _supply_and_demand(conditions: Conditions) -> str:
    """The buses named for such a gap are only where losses favour it."""
    wind_mw, demand_mw = conditions.available_mw, conditions.demand_mw.sum()
    least_mw, most_mw = (
        p_mw[conditions.is_running].sum() + wind_mw @ (1 - curtailed)
        for p_mw, curtailed in (
            (conditions.p_min_mw, conditions.most_curtailed),
            (conditions.p_max_mw, conditions.least_curtailed),
        )
    )
    if least_mw <= demand_mw <= most_mw:
        return ""
    end, supply_mw = ("least", least_mw) if demand_mw < least_mw else ("most", most_mw)
    has_wind = wind_mw.any() and not (end == "least" and conditions.may_curtail)
    return (
        f"The {end} that the plants{' and the wind' * bool(has_wind)} can give is {supply_mw:,.1f} MW, "
        f"against a demand of {demand_mw:,.1f} MW."
    )


def _describe_group(group: list[Imbalance], most_named: int = 3) -> str:
    first, total = group[0], abs(sum(imbalance.amount for imbalance in group))
    if first.bus is None:
        return f"{first.what} is at least {_figure(total)} {first.unit} above its cap"
    places = [f"{_figure(abs(each.amount))} at bus {each.bus}" for each in group[:most_named]]
    if len(group) > most_named:
        places.append(f"the rest at {len(group) - most_named} more")
    state = "short" if first.amount > 0 else "in excess"
    return f"{_figure(total)} {first.unit} of {first.what} {state} ({', '.join(places)})"


def _figure(amount: float) -> str:
    return f"{amount:,.1f}" if amount >= 10 else f"{amount:.3g}"


def _added_count(model: Posed) -> int:
    return 2 * len(model.problem.parts[0].variables) * len(_weights(model))


def _weights(model: Posed) -> Floats:
    bus_count = len(model.study.grid.network.buses.number)
    counts = [bus_count, bus_count, len(model.study.other_caps_t_per_h)]
    return np.repeat([1, REACTIVE_WEIGHT, EMISSION_WEIGHT], counts)
