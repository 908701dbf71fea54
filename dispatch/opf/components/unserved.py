"""Unserved energy: where the study gives it a price, each bus may shed demand at its own power factor."""

import casadi as ca
import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.snapshot import Snapshot
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

SHED, UNSERVED = "shed share", "unserved"


def add(snapshot: Snapshot) -> None:
    if (price_eur_per_mwh := snapshot.study.operation.unserved_eur_per_mwh) is None:
        return

    def bounds(conditions: Conditions) -> tuple[Floats, Floats]:
        """A bus that is cut off sheds all its load, and one without load sheds nothing."""
        has_load = conditions.load_mw > 0
        least, most = (
            np.where(conditions.is_live, end, 1) for end in (conditions.least_shed, conditions.most_shed)
        )
        return np.where(has_load, least, 0), np.where(has_load, most, 0)

    buses = snapshot.network.buses
    may_have_load = (buses.demand_mw > 0) | (snapshot.study.grid.load_mva.real > 0)
    shed = snapshot.variable(SHED, 0, 1.0 * may_have_load, start=0.1, bounds=bounds)
    shed_mw = shed * snapshot.parameter("load_mw", lambda conditions: conditions.load_mw)
    shed_mvar = shed * snapshot.parameter("load_mvar", lambda conditions: conditions.demand_mvar)
    snapshot.inject(np.arange(len(buses.number)), shed_mw / snapshot.base_mva, shed_mvar / snapshot.base_mva)
    snapshot.spend(
        UNSERVED, lambda quantity: price_eur_per_mwh * ca.sum1(shed_mw) if quantity is Quantity.COST else 0
    )
