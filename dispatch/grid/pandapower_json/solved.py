"""The solved state that a pandapower file may hold, in its result tables."""

from typing import Any

import pandas as pd

from dispatch.errors import InputError
from dispatch.grid.bridge.generators import flagged, running
from dispatch.grid.checks.saved_state import SavedState
from dispatch.grid.pandapower_json.tables import NetFile

_POWER = ["p_mw", "q_mvar"]


def saved_state(file: NetFile, net: Any) -> SavedState:
    """`net` still has its generators and DC lines."""
    voltages = _results(file, "bus", net.bus, ["vm_pu", "va_degree"]).rename(columns={"va_degree": "va_deg"})
    sources = {"ext_grid": net.ext_grid, "gen": net.gen, "sgen": net.sgen[flagged(net.sgen, "controllable")]}
    sources = {element: running(net, table) for element, table in sources.items()}
    supply = [_results(file, kind, table, _POWER).set_axis(table.bus) for kind, table in sources.items()]
    lines = net.dcline[net.dcline.in_service]
    for end in ("from", "to"):
        drawn = _results(file, "dcline", lines, [f"p_{end}_mw", f"q_{end}_mvar"])
        supply.append(pd.DataFrame(-drawn.to_numpy(), lines[f"{end}_bus"], _POWER))
    return SavedState(voltages, pd.concat(supply))


def _results(file: NetFile, element: str, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """NaN where there are none. The grid does not depend on them, so a damaged table counts as none."""
    try:
        return file.table(f"res_{element}").reindex(table.index, columns=columns).astype(float)
    except (InputError, ValueError, TypeError):
        return pd.DataFrame(index=table.index, columns=columns, dtype=float)
