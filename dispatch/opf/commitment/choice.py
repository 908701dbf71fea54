"""The day as a linear model with on and off, which proposes patterns for the AC model to try."""

from dataclasses import dataclass, field

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.commitment.linear_grid import Rows
from dispatch.opf.commitment.mending import Cut
from dispatch.opf.commitment.milp import Milp, Term, Watch
from dispatch.opf.commitment.rules import Rules, Switches
from dispatch.opf.day.formulation import QUANTITIES
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

# For a small model, then a large one: the straight pieces of a curve, the gap to stop at, the most nodes.
_EFFORT = {True: (8, 1e-4, 2000), False: (3, 2e-3, 50)}
_LEAST_PAID_MW = 10
_LEAST_EFFECT = 1e-3  # of a cut's shortage

Totals = dict[Quantity, list[Term]]


@dataclass(frozen=True)
class Aim:
    prices: dict[Quantity, float]
    """What a unit of each total adds to the objective."""
    budget_t: float
    penalty_per_mwh: float
    """For breaking a row of the grid, which is only an approximation. Then no model is without a solution."""


@dataclass
class Lessons:
    """What AC solves have shown so far."""

    balances: list[Rows]
    """By step, as is `limits`."""
    limits: list[list[Rows]]
    cuts: list[Cut] = field(default_factory=list)
    margin: float = 0.0
    """A share added to demand, where each step has an AC solution but the whole day has none."""


@dataclass(frozen=True)
class Proposal:
    on: Flags
    taken_mw: Floats
    """Steps by stores: charge less discharge."""
    objective: float
    gap: float


def propose(
    study: Study, day: DayConditions, rules: Rules, aim: Aim, lessons: Lessons, watch: Watch
) -> Proposal | None:
    piece_count, gap, most_nodes = _EFFORT[rules.is_small]
    milp = Milp()
    totals: Totals = {quantity: [] for quantity in QUANTITIES}
    switches = rules.add_to(milp)
    output = plants(milp, study, day, switches, piece_count, totals)
    ramps(milp, study, day, switches, output)
    charge, discharge, level = storage(milp, study, day, totals)
    curtailed = milp.variables(0, day.steps.available_mw)
    totals[Quantity.COST].append((day.step_h * study.curtailment_eur_per_mwh, curtailed))

    plant_buses = study.grid.network.generators.bus[study.generators]
    sources = [(1, plant_buses, output), (-1, study.farm_buses, curtailed)]
    sources += [(-1, study.store_buses, charge), (1, study.store_buses, discharge)]
    grid(milp, study, day, lessons, sources, aim)
    if day.reserve_mw.any():
        reserve(milp, study, day, switches.on, output, (charge, discharge, level), aim)
    objective(milp, totals, aim)
    cuts(milp, day, lessons.cuts, switches, (charge, discharge), aim)

    if (found := milp.solve(gap, most_nodes, watch, None if rules.is_small else switches.on)) is None:
        return None
    return Proposal(
        found.x[switches.on] > 0.5, found.x[charge] - found.x[discharge], found.objective, found.gap
    )


def plants(
    milp: Milp, study: Study, day: DayConditions, switches: Switches, piece_count: int, totals: Totals
) -> Ints:
    """A running plant gives its minimum, and fills straight pieces of its curves above that."""
    on = switches.on
    low_mw, high_mw = np.array([(plant.p_min_mw, plant.p_max_mw) for plant in study.plants]).T
    knots_mw = np.linspace(low_mw, high_mw, piece_count + 1)
    is_straight = np.all(
        [
            np.abs(np.diff(study.plant_rates(q, knots_mw), 2, axis=0)).max(axis=0) < 1e-9
            for q in study.quantities
        ],
        axis=0,
    )
    knots_mw[1:, is_straight] = high_mw[is_straight]
    widths_mw = np.diff(knots_mw, axis=0).T
    output = milp.variables(np.minimum(low_mw, 0), np.maximum(day.steps.p_max_mw[:, study.generators], 0))
    pieces = milp.variables(0, np.broadcast_to(widths_mw, (*on.shape, piece_count)))
    milp.require(0, [(-1, output), (low_mw, on), (1, pieces)], 0)
    milp.require(-np.inf, [(1, pieces), (-widths_mw, on[..., None])], 0)

    def rate(quantity: Quantity, hours: float) -> list[Term]:
        values = hours * study.plant_rates(quantity, knots_mw)
        return [(values[0], on), (np.diff(values, axis=0).T / np.maximum(widths_mw, 1e-9), pieces)]

    for quantity, terms in totals.items():
        terms += [*rate(quantity, day.step_h), (study.start_rates(quantity), switches.starts)]
    for quantity, cap in study.other_caps_t_per_h.items():
        milp.require(-np.inf, rate(quantity, 1), cap, shape=(day.step_count,))
    return output


def ramps(milp: Milp, study: Study, day: DayConditions, switches: Switches, output: Ints) -> None:
    """As `DayConditions.output_range_mw` and the day's links have them, for the plants that they can hold."""
    low_mw, high_mw = np.array([(plant.p_min_mw, plant.p_max_mw) for plant in study.plants]).T
    slow = np.flatnonzero(day.reach_mw(study) < high_mw - np.minimum(low_mw, 0))
    (on, starts, stops), p, reach_mw = (
        (each[:, slow] for each in switches),
        output[:, slow],
        day.reach_mw(study)[slow],
    )
    edge_mw = np.maximum(low_mw[slow], reach_mw)
    milp.require(-np.inf, [(1, p[1:]), (-1, p[:-1]), (-reach_mw, on[:-1]), (-edge_mw, starts[1:])], 0)
    milp.require(-np.inf, [(1, p[:-1]), (-1, p[1:]), (-reach_mw, on[1:]), (-edge_mw, stops[1:])], 0)
    before_mw = np.where(day.was_running, day.initial_mw, np.nan)[slow]
    highest_mw = np.where(day.was_running[slow], np.fmin(before_mw + reach_mw, high_mw[slow]), edge_mw)
    milp.require(-np.inf, [(1, p[0]), (-highest_mw, on[0])], 0)
    milp.require(0, [(1, p[0]), (-np.fmax(before_mw - reach_mw, low_mw[slow]), on[0])], np.inf)


def storage(milp: Milp, study: Study, day: DayConditions, totals: Totals) -> tuple[Ints, Ints, Ints]:
    def each(name: str) -> Floats:
        return np.array([getattr(store, name) for store in study.storage], float)

    charge, discharge = (
        milp.variables(0, each("charge_mw") * day.may_charge),
        milp.variables(0, each("discharge_mw") * day.may_discharge),
    )
    takes = milp.variables(0, np.ones(charge.shape) * (each("charge_mw") > 0), is_integer=True)
    milp.require(-np.inf, [(1, charge), (-each("charge_mw"), takes)], 0)
    milp.require(-np.inf, [(1, discharge), (each("discharge_mw"), takes)], each("discharge_mw"))

    lowest_mwh = np.vstack([day.initial_mwh, np.zeros(charge[1:].shape), day.final_mwh])
    level = milp.variables(
        lowest_mwh, np.vstack([day.initial_mwh, np.broadcast_to(each("energy_mwh"), charge.shape)])
    )
    gained: list[Term] = [
        (1, level[1:]),
        (-1, level[:-1]),
        (-day.step_h * each("charge_efficiency"), charge),
        (day.step_h / each("discharge_efficiency"), discharge),
    ]
    milp.require(0, gained, day.step_h * day.inflow_mw)  # the rest of the inflow is spilled
    for quantity, terms in totals.items():
        terms.append((day.step_h * study.store_rates(quantity), discharge))
    return charge, discharge, level[1:]


def grid(
    milp: Milp,
    study: Study,
    day: DayConditions,
    lessons: Lessons,
    sources: list[tuple[int, Ints, Ints]],
    aim: Aim,
) -> None:
    """A source is a sign, its units' buses, and its variables."""
    for step, (balances, limits) in enumerate(zip(lessons.balances, lessons.limits, strict=True)):
        own = day.steps.take(step)
        given_mw = np.bincount(study.farm_buses, own.available_mw, len(own.demand_mw)) - own.demand_mw
        given_mw -= lessons.margin * np.maximum(own.demand_mw, 0)
        for rows in (balances, *limits):
            side_mw = rows.side_mw - rows.by_bus @ given_mw
            broken = milp.variables(0, np.full((len(side_mw), 2), np.inf))
            terms: list[Term] = [
                (sign * rows.by_bus[:, buses], variables[step]) for sign, buses, variables in sources
            ]
            milp.require(
                side_mw if rows is balances else -np.inf, [*terms, ([1, -1], broken)], side_mw, side_mw.shape
            )
            milp.minimise((day.step_h * aim.penalty_per_mwh, broken))


def cuts(
    milp: Milp, day: DayConditions, found: list[Cut], switches: Switches, stored: tuple[Ints, Ints], aim: Aim
) -> None:
    """Each is scaled by its shortage. However small that is, the step has no solution, and pays for it."""
    (on, starts, stops), (charge, discharge) = switches, stored
    for cut in found:
        counts, step = np.abs(cut.running) >= _LEAST_EFFECT * cut.short_mw, cut.step
        terms = [(cut.running * counts, on[step])]
        terms += [(-cut.at_edge * counts, edges) for edges in (starts[step], *stops[step + 1 : step + 2])]
        terms += [(-cut.by_store, charge[step]), (cut.by_store, discharge[step])]
        scale = 1 / max(cut.short_mw, _LEAST_EFFECT * np.abs(cut.running).max())
        side_mw, broken = cut.side_mw - cut.running[~counts].clip(0).sum(), milp.variables(0, np.inf)
        scaled: list[Term] = [(scale * coefficients, variables) for coefficients, variables in terms]
        milp.require(scale * side_mw, [*scaled, (1, broken)], np.inf, shape=())
        milp.minimise((day.step_h * aim.penalty_per_mwh * max(cut.short_mw, _LEAST_PAID_MW), broken))


def reserve(
    milp: Milp,
    study: Study,
    day: DayConditions,
    on: Ints,
    output: Ints,
    stored: tuple[Ints, Ints, Ints],
    aim: Aim,
) -> None:
    """As `opf.day.formulation.upward_reserve`."""
    charge, discharge, level = stored
    of_plants = milp.variables(0, np.broadcast_to(day.reach_mw(study), on.shape))
    milp.require(-np.inf, [(1, of_plants), (1, output), (-day.steps.p_max_mw[:, study.generators], on)], 0)
    of_stores = milp.variables(0, np.full(level.shape, np.inf))
    milp.require(
        -np.inf,
        [(1, of_stores), (1, discharge), (-1, charge)],
        [store.discharge_mw for store in study.storage],
    )
    milp.require(
        -np.inf,
        [([day.step_h / store.discharge_efficiency for store in study.storage], of_stores), (-1, level)],
        0,
    )
    lacking = milp.variables(0, day.reserve_mw)
    milp.require(day.reserve_mw, [(1, lacking), (1, of_plants), (1, of_stores)], np.inf)
    milp.minimise((day.step_h * aim.penalty_per_mwh, lacking))


def objective(milp: Milp, totals: Totals, aim: Aim) -> None:
    for quantity, terms in totals.items():
        milp.minimise(*((aim.prices[quantity] * np.asarray(rate), variables) for rate, variables in terms))
    if np.isfinite(aim.budget_t):
        excess = milp.variables(0, np.inf)
        milp.require(-np.inf, [(-1, excess), *totals[Quantity.CO2]], aim.budget_t)
        milp.minimise((aim.penalty_per_mwh / 10, excess))
