"""Piecewise-linear curves in the AC problem: an output is cut into segments, which all its curves share.

The curves are convex, so the segments fill in order wherever a total is held down. `tangents` serves where
one is pushed up.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from dispatch.arrays import Floats
from dispatch.curve import Curve
from dispatch.opf.components.generators import ACTIVE, IS_RUNNING, REACTIVE, output
from dispatch.opf.snapshot import Snapshot
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

FAR_MW = 1e5
"""Stands in for an infinite limit where a finite one is needed."""


@dataclass(frozen=True)
class Segments:
    """One plant's active or reactive output, cut wherever one of its curves has a kink."""

    plant: int
    generator: int
    name: str
    """Of the output."""
    curves: Mapping[Quantity, Curve]
    """Those that have points."""
    knots_mw: Floats

    @property
    def count(self) -> int:
        return len(self.knots_mw) - 1

    def add(self, snapshot: Snapshot) -> None:
        if self.count == 1:
            return
        knots_pu = self.knots_mw / snapshot.base_mva
        filled = snapshot.variable(self._variable, np.zeros(self.count), np.diff(knots_pu))
        # The output is the first knot plus the segments. Those of a stopped generator rest half full.
        resting = (1 - snapshot[IS_RUNNING][self.generator]) * (knots_pu[0] + knots_pu[-1]) / 2
        snapshot.define(
            knots_pu[0] + ca.sum1(filled) - output(snapshot, self.name, [self.generator]) - resting
        )

    def as_filled(self, snapshot: Snapshot, quantity: Quantity) -> ca.SX:
        """A curve's piecewise part, from what is in each segment."""
        if self.count == 1:
            return self.lines(snapshot, quantity)
        values, slopes = self._values_and_slopes(quantity)
        return values[0] + ca.dot(ca.DM(snapshot.base_mva * slopes), snapshot[self._variable])

    def lines(self, snapshot: Snapshot, quantity: Quantity) -> ca.SX:
        """Each segment's straight line, at the output. The highest is the curve's piecewise part."""
        values, slopes = self._values_and_slopes(quantity)
        given_mw = snapshot.base_mva * output(snapshot, self.name, [self.generator])
        return ca.DM(values[:-1] - slopes * self.knots_mw[:-1]) + ca.DM(slopes) * given_mw

    def _values_and_slopes(self, quantity: Quantity) -> tuple[Floats, Floats]:
        values = self.curves.get(quantity, Curve()).piecewise_part(self.knots_mw)
        return values, np.diff(values) / np.diff(self.knots_mw)

    @property
    def _variable(self) -> str:
        return f"{self.name} segments of generator {self.generator}"


def segments_of(study: Study) -> Iterator[Segments]:
    generators = study.grid.network.generators
    for k, plant in enumerate(study.plants):
        at, q_cost = plant.generator, {Quantity.COST: plant.q_cost_eur_per_h or Curve()}
        outputs = (
            (ACTIVE, plant.curves, plant.p_min_mw, plant.p_max_mw),
            (REACTIVE, q_cost, generators.q_min_mvar[at], generators.q_max_mvar[at]),
        )
        for name, curves, lowest, highest in outputs:
            if pointed := {quantity: curve for quantity, curve in curves.items() if curve.points}:
                yield Segments(k, at, name, pointed, _knots(list(pointed.values()), lowest, highest))


def _knots(curves: list[Curve], lowest: float, highest: float) -> Floats:
    """The ends lie past the limits, so that a limit's whole dual stays on the output itself."""
    lowest, highest = max(lowest, -FAR_MW), min(highest, FAR_MW)
    reach = max(curve.points[-1][0] - curve.points[0][0] for curve in curves)
    if kinks := {kink for curve in curves for kink in curve.kinks_mw if lowest < kink < highest}:
        return np.array([lowest - reach, *sorted(kinks), highest + reach])
    return np.array([lowest, highest if highest > lowest else lowest + reach])
