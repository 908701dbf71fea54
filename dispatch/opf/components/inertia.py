"""Minimum inertia: the running plants' kinetic energy is at least the study's figure."""

import casadi as ca

from dispatch.opf.components.generators import IS_RUNNING
from dispatch.opf.rules import FLEET, Kind, Rule
from dispatch.opf.snapshot import Snapshot, constant

# A fleet that has exactly the figure must hold the rule with room, or the engines would find no interior.
_ROOM = 2e-7


def add(snapshot: Snapshot) -> None:
    study = snapshot.study
    if not (required_mws := study.operation.min_inertia_mws):
        return
    is_running = snapshot[IS_RUNNING]
    inertia_mws = sum((plant.inertia_mws * is_running[plant.generator] for plant in study.plants), ca.SX(0))
    rule = Rule(
        "minimum inertia", [FLEET], "MWs", Kind.OPERATING, scale=required_mws, holds_in_emergency=False
    )
    snapshot.at_least(rule, inertia_mws / required_mws + _ROOM, constant([1.0]))
