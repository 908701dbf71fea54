"""Upward reserve: what the running plants and the stores could add within the study's reserve time."""

import casadi as ca
import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.components import generators, storage
from dispatch.opf.rules import FLEET, Kind, Rule
from dispatch.opf.snapshot import Snapshot
from dispatch.study.conditions import Conditions

RESERVE = "reserve"
PLANT_AWARDS, STORE_AWARDS, STORE_HEADROOM = "plants' reserve", "stores' reserve", "stores' headroom"
# Reserve is given up before demand is.
WEIGHT = 0.1
# A store that can give nothing would leave its limit no interior.
_LEAST_ROOM_MW = 1e-4


def add(snapshot: Snapshot) -> None:
    if (minutes := snapshot.study.reserve_minutes) is None:
        return
    held = ca.sum1(_plant_awards(snapshot, minutes))
    if storage.LEVEL in snapshot.variables and snapshot.study.storage:
        held += ca.sum1(_store_awards(snapshot, minutes))
    rule = Rule(RESERVE, [FLEET], "MW", Kind.OPERATING, snapshot.base_mva, WEIGHT, holds_in_emergency=False)
    snapshot.at_least(rule, held, lambda conditions: conditions.reserve_mw / snapshot.base_mva, is_wide=True)


def _plant_awards(snapshot: Snapshot, minutes: float) -> ca.SX:
    """An award is within the plant's ramp, and fits under its maximum."""
    study, base_mva = snapshot.study, snapshot.base_mva
    at, reach_mw = study.generators, study.reach_mw(minutes).up
    least_mw = np.array([plant.p_min_mw for plant in study.plants])

    def most(conditions: Conditions) -> Floats:
        range_mw = (conditions.capacity_mw[..., at] - least_mw).clip(0)
        return conditions.is_running[..., at] * np.minimum(range_mw, reach_mw) / base_mva

    none = np.zeros(len(at))
    widest = most(Conditions.at_full_capacity(study))
    awards = snapshot.variable(
        PLANT_AWARDS, none, widest, 0, bounds=lambda conditions: (none, most(conditions))
    )
    capacity = snapshot.parameter("capacity", lambda conditions: conditions.capacity_mw[..., at] / base_mva)
    # A plant that can hold nothing may rest on its maximum, so its row is given room.
    room = snapshot.parameter("reserve room", lambda conditions: most(conditions) <= 0)
    p, on = generators.output(snapshot)[at.tolist()], snapshot[generators.IS_RUNNING][at.tolist()]
    beyond = p + awards - capacity * on - room
    snapshot.define(beyond[np.flatnonzero(widest).tolist(), 0], is_equality=False)
    return awards


def _store_awards(snapshot: Snapshot, minutes: float) -> ca.SX:
    """An award fits the store's power, and its level can sustain it."""
    study, base_mva = snapshot.study, snapshot.base_mva
    discharge_mw = storage.each(study, "discharge_mw")
    swing = (storage.each(study, "charge_mw") + discharge_mw) / base_mva
    is_in = snapshot.parameter("store is in", lambda day: day.may_charge | day.may_discharge)
    awards = snapshot.variable(
        STORE_AWARDS,
        0,
        swing,
        0,
        bounds=lambda day: (0 * swing, (day.may_charge | day.may_discharge) * swing),
    )
    by_power = (
        ca.DM(discharge_mw + _LEAST_ROOM_MW) / base_mva
        - snapshot[storage.DISCHARGE]
        + snapshot[storage.CHARGE]
    )
    by_energy = snapshot[storage.LEVEL] * storage.each(study, "discharge_efficiency") / (minutes / 60)
    snapshot.define(ca.vertcat(awards - by_power, awards - by_energy), is_equality=False)
    snapshot.report(STORE_HEADROOM, base_mva * ca.sum1(is_in * ca.fmin(by_power, by_energy)))
    return awards
