"""Wind farms: negative demand at unity power factor, of which a share may be curtailed."""

import casadi as ca
import numpy as np

from dispatch.opf.snapshot import Snapshot
from dispatch.study.quantity import Quantity

CURTAILED, AVAILABLE_MW = "curtailed share", "available_mw"


def add(snapshot: Snapshot) -> None:
    study = snapshot.study
    available_mw = snapshot.parameter(AVAILABLE_MW, lambda conditions: conditions.available_mw)
    curtailed = snapshot.variable(
        CURTAILED,
        np.zeros(len(study.farms)),
        1,
        bounds=lambda conditions: (conditions.least_curtailed, conditions.most_curtailed),
    )
    snapshot.inject(study.farm_buses, p=available_mw * (1 - curtailed) / snapshot.base_mva)
    cost = study.curtailment_eur_per_mwh * ca.dot(available_mw, curtailed)
    snapshot.spend("curtailment", lambda quantity: cost if quantity is Quantity.COST else 0)
