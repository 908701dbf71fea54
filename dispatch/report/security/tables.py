"""Outages as tables. A value that does not exist is NaN, or empty text."""

import numpy as np
import pandas as pd

from dispatch.analysis.security.aftermath import Aftermath
from dispatch.analysis.security.front import SecureFront
from dispatch.analysis.security.screening import LEFT_OUT, Screening
from dispatch.report.security.words import evidence
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def ranking_table(study: Study, screening: Screening, after: Aftermath) -> pd.DataFrame:
    """The worst first, indexed as the findings are. Among equals, the worst straight after comes first."""
    network, findings = study.grid.network, screening.findings
    fullest = zip(after.fullest_branch, after.worst_loading_percent, strict=True)
    tightest = zip(after.emergency_branch, after.emergency_loading_percent, strict=True)
    lowest = zip(network.buses.number[after.lowest_bus].tolist(), after.converged, strict=True)
    cuts = [each.cut_off for each in findings]
    table = pd.DataFrame(
        {
            "name": [each.name for each in findings],
            "kind": [each.kind for each in findings],
            "verdict": [str(each.verdict(screening.minutes)) for each in findings],
            "minutes_needed": np.array([np.nan if np.isinf(f.minutes) else f.minutes for f in findings]),
            "worst_loading_percent": after.worst_loading_percent,
            "fullest_branch": [network.branches.name[k] if np.isfinite(at) else "" for k, at in fullest],
            "lowest_vm_pu": after.lowest_vm_pu,
            "lowest_bus": pd.Series([bus if is_known else None for bus, is_known in lowest], dtype=object),
            "highest_vm_pu": after.highest_vm_pu,
            "straight_after": np.select(
                [after.is_within_limits, after.converged], ["within limits", "beyond limits"], "no solution"
            ),
            "cut_off_demand_mw": np.array([cut and cut.demand_mw for cut in cuts], float),
            "cut_off_generation_mw": np.array([cut and cut.generation_mw for cut in cuts], float),
            "evidence": [evidence(study, each) for each in findings],
            "emergency_loading_percent": after.emergency_loading_percent,
            "emergency_branch": [network.branches.name[k] if np.isfinite(at) else "" for k, at in tightest],
        }
    )
    loading = np.where(after.converged, np.nan_to_num(after.worst_loading_percent), np.inf)
    return table.iloc[sorted(table.index, key=lambda k: (*findings[k].rank(screening.minutes), -loading[k]))]


def left_out_table(study: Study, screening: Screening | None) -> pd.DataFrame:
    rows = [
        (each.name, str(verdict), evidence(study, each))
        for verdict in LEFT_OUT
        for each in (screening.having(verdict) if screening else ())
    ]
    return pd.DataFrame(rows, columns=["name", "verdict", "evidence"])


def with_security(front: pd.DataFrame, found: SecureFront) -> pd.DataFrame:
    """A front's table, with what security adds under each cap, and the outages that set it."""
    return front.assign(
        security_cost_eur_per_h=found.extra(Quantity.COST),
        security_co2_t_per_h=found.extra(Quantity.CO2),
        set_by=[" | ".join(names) for names in found.set_by],
    )
