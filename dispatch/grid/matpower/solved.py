"""The solved state that a MATPOWER case may hold, in columns that the dispatch itself does not use."""

import numpy as np
import pandas as pd

from dispatch.arrays import Floats
from dispatch.grid.checks.saved_state import SavedState
from dispatch.grid.matpower.case import Case, Rows

_VM_VA, _PG_QG, _PF_QF, _PT_QT = [7, 8], [1, 2], [3, 5], [4, 6]


def saved_state(case: Case) -> SavedState:
    voltages = pd.DataFrame(_running(case.bus, _VM_VA), _buses(case.bus, "number"), ["vm_pu", "va_deg"])
    sources = (
        (_running(case.gen, _PG_QG), _buses(case.gen, "bus")),
        (_running(case.dcline, _PF_QF) * [-1, 1], _buses(case.dcline, "from_bus")),
        (_running(case.dcline, _PT_QT), _buses(case.dcline, "to_bus")),
    )
    powers, buses = (np.concatenate(part) for part in zip(*sources, strict=True))
    return SavedState(voltages, pd.DataFrame(powers, buses, ["p_mw", "q_mvar"]))


def _running(rows: Rows, columns: list[int]) -> Floats:
    return rows.source.values[rows.frame.in_service][:, columns] if len(rows.frame) else np.zeros((0, 2))


def _buses(rows: Rows, column: str) -> pd.Series:
    return rows.frame[column][rows.frame.in_service]
