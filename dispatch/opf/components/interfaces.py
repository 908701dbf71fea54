"""Interface limits: the MW that enter a set of branches, together, lie between two limits."""

import casadi as ca
import numpy as np

from dispatch.opf.components import branches, dc_lines
from dispatch.opf.rules import Kind, Place, Rule, Side
from dispatch.opf.snapshot import Snapshot, Values

# Less than unserved power counts for, so that a shortage behind an interface is blamed on the interface.
WEIGHT = 0.5


def add(snapshot: Snapshot) -> None:
    for interface in snapshot.study.interfaces:
        flow = sum((_entering(snapshot, link, end) for link, end in interface.ends), ca.SX(0))
        place = Place(f"Interface {interface.name}")
        if np.isfinite(interface.max_mw):
            rule = Rule("maximum flow", [place], "MW", Kind.OPERATING, snapshot.base_mva, WEIGHT)
            snapshot.at_most(rule, flow, _limit(snapshot, interface.max_mw, Side.AT_MOST))
        if np.isfinite(interface.min_mw):
            rule = Rule("minimum flow", [place], "MW", Kind.OPERATING, snapshot.base_mva, WEIGHT)
            snapshot.at_least(rule, flow, _limit(snapshot, interface.min_mw, Side.AT_LEAST))


def _entering(snapshot: Snapshot, link: int, end: int) -> ca.SX:
    line = link - len(snapshot.network.branches.name)
    return branches.flows_of(snapshot, link)[end].p if line < 0 else dc_lines.flows_of(snapshot)[end].p[line]


def _limit(snapshot: Snapshot, limit_mw: float, side: Side) -> Values:
    """After a contingency it gives by the study's rating factor."""
    emergency_mw = limit_mw + side * (snapshot.study.security.rating_factor - 1) * abs(limit_mw)
    return lambda conditions: np.where(conditions.is_emergency, emergency_mw, limit_mw) / snapshot.base_mva
