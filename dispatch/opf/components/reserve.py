"""Reserve products: awards that add up to each requirement, and that the units could deliver."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy import sparse

from dispatch.arrays import Flags, Floats
from dispatch.opf.components import generators, ramps, storage, wind
from dispatch.opf.rules import FLEET, Kind, Rule
from dispatch.opf.snapshot import Snapshot, Values
from dispatch.study.conditions import Conditions
from dispatch.study.day import Store
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Plant, ReserveProduct, Study
from dispatch.study.quantity import Quantity

AWARDS, FREE, REQUIRED, SHORT, BY_STORES = "awards", "free", "required", "short", "held by stores"
"""Each product's results, in MW, under `key`. The awards are by plant, then by store."""
# Reserve is given up before demand is.
WEIGHT = 0.1
# A unit that can give nothing would leave its limit no interior.
_LEAST_ROOM_MW = 1e-4

Holdings = dict[ReserveProduct, tuple[ca.SX, ca.SX]]
"""By product, the units' awards, and the most that each could hold of it alone."""


def rule_name(product: ReserveProduct) -> str:
    return f"{product.name} reserve".strip()


def key(product: ReserveProduct, part: str) -> str:
    return f"{rule_name(product)}: {part}"


def add(snapshot: Snapshot) -> None:
    products, base_mva = snapshot.study.reserve_products, snapshot.base_mva
    if not products:
        return
    running, offline, stores = Holdings(), Holdings(), Holdings()
    for is_upward in (True, False):
        if alike := [product for product in products if product.is_upward == is_upward]:
            running |= _of_running_plants(snapshot, alike)
            offline |= _of_plants_that_are_off(snapshot, alike)
            stores |= _of_stores(snapshot, alike)
    infeeds = _infeeds(snapshot)
    largest = _above(snapshot, infeeds) if any(product.covers_infeed for product in products) else 0

    for k, product in enumerate(products):
        by_plant = running[product][0] + offline[product][0]
        by_store, stores_could = stores[product]
        of_plan = snapshot.parameter(key(product, "of the plan"), _column(k, "stored_reserve_mw")) / base_mva
        covers = snapshot.parameter(key(product, "covers"), _covers_infeed(k, product))
        held = ca.sum1(by_plant) + ca.sum1(by_store) + of_plan + _shortage(snapshot, k, product)
        rule = _rule(k, product, base_mva)
        snapshot.at_least(rule, held - covers * largest, _column(k, "reserve_mw", base_mva), is_wide=True)

        could = ca.sum1(running[product][1] + offline[product][1]) + ca.sum1(stores_could) + of_plan
        stated_mw = snapshot.parameter(key(product, "stated"), _column(k, "reserve_mw"))
        snapshot.report(key(product, AWARDS), base_mva * ca.vertcat(by_plant, by_store))
        snapshot.report(key(product, FREE), base_mva * could)
        snapshot.report(key(product, REQUIRED), stated_mw + covers * base_mva * ca.mmax(infeeds))
        snapshot.report(key(product, BY_STORES), base_mva * _stores_share(product, stores))


def _rule(k: int, product: ReserveProduct, base_mva: float) -> Rule:
    name = rule_name(product)

    def named(_: int, conditions: Conditions) -> str | None:
        """A requirement of nothing is no limit, though it has a dual where the plants have no room."""
        is_required = (conditions.reserve_mw > 0) | conditions.covers_infeed
        return name if is_required[..., k].any() else None

    return Rule(name, [FLEET], "MW", Kind.OPERATING, base_mva, WEIGHT, holds_in_emergency=False, named=named)


def most_held_mw(study: Study, product: ReserveProduct, spans_mw: Floats) -> Floats:
    """By plant, the most that each could hold of it while it runs, given the span of its output."""
    reach = study.reach_mw(product.minutes)
    return _admitted(product, study.plants) * np.minimum(
        spans_mw, reach.up if product.is_upward else reach.down
    )


def _of_running_plants(snapshot: Snapshot, products: Sequence[ReserveProduct]) -> Holdings:
    """Awards of one direction.

    Together they fit the plant's range, and those due by any time fit its ramp.
    """
    study, base_mva, is_upward = snapshot.study, snapshot.base_mva, products[0].is_upward
    at, way = study.generators, "up" if is_upward else "down"

    def ends(conditions: Conditions) -> tuple[Floats, Floats]:
        own = conditions.unramped(study)
        return own.p_min_mw[..., at] / base_mva, own.p_max_mw[..., at] / base_mva

    def span(conditions: Conditions) -> Floats:
        least, most = ends(conditions)
        return conditions.is_running[..., at] * (most - least)

    def reach(minutes: float) -> Floats:
        return np.asarray(getattr(study.reach_mw(minutes), way) / base_mva)

    widest_span = span(Conditions.at_full_capacity(study))
    most = {p: most_held_mw(study, p, base_mva * widest_span) / base_mva for p in products}
    sharing = [p for p in products if p.shares_ramp and isinstance(snapshot.like, DayConditions)]
    pools = _pools(study, most) if snapshot.pools_reserve and not sharing else sparse.eye_array(len(at))
    pooled = ca.DM(sparse.csc_matrix(pools))
    awards = {
        p: _awards(snapshot, key(p, "running"), pools @ most[p], lambda c: span(c) @ pools.T)
        for p in products
    }

    p, on = generators.output(snapshot)[at.tolist()], snapshot[generators.IS_RUNNING][at.tolist()]
    end = snapshot.parameter(f"end of range {way}", lambda conditions: ends(conditions)[is_upward])
    left = end * on - p if is_upward else p - end * on
    if sharing:
        _within_the_ramp(snapshot, sum(awards[product] for product in sharing))
    if len(sharing) < len(products):
        # A plant that can hold nothing may rest on its limit, so its row is given room.
        room = snapshot.parameter(f"reserve room {way}", lambda conditions: span(conditions) @ pools.T <= 0)
        _at_most(snapshot, sum(awards.values()), pooled @ left + room, pools @ sum(most.values()) > 0)

    for minutes in sorted({product.minutes for product in products}):
        due = [product for product in products if product.minutes <= minutes]
        due_most, in_time = sum(most[product] for product in due), np.minimum(reach(minutes), widest_span)
        if snapshot.chooses_commitment:  # a share of a plant has only its share of the ramp
            limit, matters = ca.DM(in_time) * on, (due_most > 0) & (in_time < widest_span)
        else:
            limit, matters = ca.DM(in_time), (due_most > in_time) & (in_time < widest_span)
        _at_most(snapshot, sum(awards[product] for product in due), pooled @ limit, pools @ matters > 0)

    # A pool's award stands under its first plant.
    firsts = ca.DM(sparse.csc_matrix(sparse.eye_array(len(at)).tocsc()[:, pools.tocsr().argmax(axis=1)]))
    return {p: (firsts @ awards[p], ca.fmin(ca.fmax(left, 0), ca.DM(most[p]))) for p in products}


def _pools(study: Study, most: dict[ReserveProduct, Floats]) -> sparse.csr_array:
    """Pools by plants: those of one fuel that may hold the same products.

    The sums of their rows are a close relaxation, since output can move between them at little cost.
    """
    kinds = [
        (plant.fuel or plant.name, plant.is_committed, *(each[k] > 0 for each in most.values()))
        for k, plant in enumerate(study.plants)
    ]
    return sparse.csr_array([[1.0 * (kind == pool) for kind in kinds] for pool in dict.fromkeys(kinds)])


def _within_the_ramp(snapshot: Snapshot, awards: ca.SX) -> None:
    """These awards count as output: under a start's and a stop's limits, and in the ramp to this step."""
    study, at = snapshot.study, snapshot.study.generators
    holds = np.flatnonzero([not each.is_zero() for each in ca.vertsplit(awards)]).tolist()
    least_mw = np.array([plant.p_min_mw for plant in study.plants])
    on, p = snapshot[generators.IS_RUNNING][at.tolist()], generators.output(snapshot)[at.tolist()]
    room = 0 if snapshot.chooses_commitment else _LEAST_ROOM_MW / snapshot.base_mva
    above_least, less_room = ca.SX.zeros(len(at)), ca.SX.zeros(len(at))
    less_room[holds] = awards[holds] - room
    above_least[holds] = (p + less_room - ca.DM(least_mw / snapshot.base_mva) * on)[holds]
    ramps.limit_at_edges(
        snapshot, "reserve", above_least, lambda day: (least_mw, day.unramped(study).p_max_mw[..., at])
    )
    ramps.limit_rises_with(snapshot, less_room)


def _of_plants_that_are_off(snapshot: Snapshot, products: Sequence[ReserveProduct]) -> Holdings:
    """After its notice a plant is at its minimum, and ramps on from there."""
    study, base_mva = snapshot.study, snapshot.base_mva
    at, none = study.generators, ca.SX(len(study.plants), 1)
    if not (offline := [product for product in products if product.offline]):
        return dict.fromkeys(products, (none, none))

    def standing_by(conditions: Conditions) -> Floats:
        return conditions.may_stand_by[..., at] * conditions.capacity_mw[..., at].clip(0) / base_mva

    is_off = 1 - snapshot[generators.IS_RUNNING][at.tolist()]

    def startable(product: ReserveProduct) -> ca.SX:
        most = study.started_mw(product.minutes) / base_mva
        return is_off * snapshot.parameter(
            key(product, "startable"), lambda c: np.minimum(standing_by(c), most)
        )

    holdings = Holdings()
    for product in sorted(offline, key=lambda product: product.minutes):
        admitted, could = _admitted(product, study.plants), startable(product)
        widest = admitted * study.started_mw(product.minutes) / base_mva
        holdings[product] = (
            _awards(snapshot, key(product, "offline"), widest, standing_by),
            ca.DM(admitted) * could,
        )
        due = sum(awards for awards, _ in holdings.values())
        _at_most(snapshot, due, could + _LEAST_ROOM_MW / base_mva, widest > 0)
    return dict.fromkeys(products, (none, none)) | holdings


def _of_stores(snapshot: Snapshot, products: Sequence[ReserveProduct]) -> Holdings:
    """Together the awards fit a store's power, and its level can sustain them for a step."""
    study, base_mva, like = snapshot.study, snapshot.base_mva, snapshot.like
    if not (isinstance(like, DayConditions) and study.storage):
        none = ca.SX(len(study.storage), 1)
        return dict.fromkeys(products, (none, none))
    takes, gives, size = (
        storage.each(study, n) / base_mva for n in ("charge_mw", "discharge_mw", "energy_mwh")
    )
    level, net = snapshot[storage.LEVEL], snapshot[storage.DISCHARGE] - snapshot[storage.CHARGE]
    if products[0].is_upward:
        by_power, by_energy = ca.DM(gives) - net, level * storage.each(study, "discharge_efficiency")
    else:
        by_power, by_energy = (
            ca.DM(takes) + net,
            (ca.DM(size) - level) / storage.each(study, "charge_efficiency"),
        )

    def swing(day: DayConditions) -> Floats:
        return (day.may_charge | day.may_discharge) * (takes + gives)

    most = {product: _admitted(product, study.storage) * (takes + gives) for product in products}
    awards = {p: _awards(snapshot, key(p, "stores"), most[p], swing) for p in products}
    limits = by_power + _LEAST_ROOM_MW / base_mva, by_energy / like.step_h
    for limit in limits:
        _at_most(snapshot, sum(awards.values()), limit, np.any(list(most.values()), axis=0))
    could = ca.fmin(snapshot.parameter(key(products[0], "swing"), swing), ca.fmin(*limits))
    return {product: (awards[product], ca.fmin(could, ca.DM(most[product]))) for product in products}


def _stores_share(product: ReserveProduct, stores: Holdings) -> ca.SX:
    """What a step by itself may count on the stores for. The last of a direction gets all that is left."""
    *others, last = (each for each in stores if each.is_upward == product.is_upward)
    awards, could = stores[product]
    return ca.sum1(
        ca.fmax(could - sum(stores[each][0] for each in others), awards) if product == last else awards
    )


def _shortage(snapshot: Snapshot, k: int, product: ReserveProduct) -> ca.SX | float:
    """What may be left unheld, at the product's price."""
    if (price := product.shortage_eur_per_mwh) is None:
        return 0
    base_mva, stated = snapshot.base_mva, _column(k, "reserve_mw", snapshot.base_mva)
    beyond = _largest_unit_mw(snapshot.study) / base_mva if product.covers_infeed else 0
    short = snapshot.variable(
        key(product, SHORT), [0], np.inf, 0, bounds=lambda c: ([0], np.asarray(stated(c)) + beyond)
    )
    snapshot.spend(key(product, "shortage"), lambda q: price * base_mva * short if q is Quantity.COST else 0)
    snapshot.report(key(product, SHORT), base_mva * short)
    return short


def _infeeds(snapshot: Snapshot) -> ca.SX:
    """Each plant's output, and each farm's."""
    of_farms = snapshot[wind.AVAILABLE_MW] * (1 - snapshot[wind.CURTAILED]) / snapshot.base_mva
    return ca.vertcat(generators.output(snapshot)[snapshot.study.generators.tolist(), 0], of_farms)


def _above(snapshot: Snapshot, infeeds: ca.SX) -> ca.SX:
    largest = snapshot.variable(
        "largest infeed", [0], 2 * _largest_unit_mw(snapshot.study) / snapshot.base_mva
    )
    snapshot.define(infeeds - largest, is_equality=False)
    return largest


def _awards(snapshot: Snapshot, name: str, widest: Floats, most: Values) -> ca.SX:
    none = np.zeros(len(widest))
    return snapshot.variable(name, none, widest, 0, bounds=lambda c: (none, np.minimum(widest, most(c))))


def _at_most(snapshot: Snapshot, awards: ca.SX, limit: ca.SX, matters: Flags) -> None:
    if len(units := np.flatnonzero(matters).tolist()):
        snapshot.define(awards[units, 0] - limit[units, 0], is_equality=False)


def _admitted(product: ReserveProduct, units: Sequence[Plant | Store]) -> Floats:
    """One for each unit that may hold it, and otherwise zero."""
    return np.array([product.admits(unit.name) for unit in units], float)


def _column(k: int, name: str, unit: float = 1) -> Values:
    return lambda conditions: getattr(conditions, name)[..., k : k + 1] / unit


def _covers_infeed(k: int, product: ReserveProduct) -> Values:
    def covers(conditions: Conditions) -> Flags:
        is_waived = conditions.is_emergency | (rule_name(product) in conditions.waived)
        return conditions.covers_infeed[..., k : k + 1] & ~is_waived

    return covers


def _largest_unit_mw(study: Study) -> float:
    return max(*(plant.p_max_mw for plant in study.plants), *study.capacities_mw.tolist(), 1.0)
