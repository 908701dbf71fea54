"""Many winds as tables. Column names carry their units; a value that does not exist is NaN."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dispatch.analysis.band import BandPoint
from dispatch.analysis.risk import CapRisk, Risk
from dispatch.analysis.scenarios import Proving
from dispatch.opf.solution import PROVED_GAP, Status
from dispatch.report.hour.status import of_scenario
from dispatch.report.hour.tables import plant_labels
from dispatch.study.model import Study


def scenario_table(study: Study, risk: Risk) -> pd.DataFrame:
    """One row for each wind under each cap."""
    parts = [
        pd.DataFrame(
            {
                "scenario": np.arange(len(risk.deviation_mw)),
                "cap_t_per_h": _finite(each.cap_t_per_h),
                "status": each.scenarios.status.astype(str),
                "cost_eur_per_h": each.scenarios.cost_eur_per_h,
                "co2_t_per_h": each.scenarios.co2_t_per_h,
                "co2_price_eur_per_t": each.scenarios.co2_price_eur_per_t,
                "extra_cost_eur_per_h": each.extra_cost_eur_per_h,
                "wind_deviation_mw": risk.deviation_mw,
                "wind_is_synthetic": risk.winds.is_synthetic,
                "engine": each.scenarios.engine.astype(str),
                "message": messages(each),
                **({} if risk.proving is Proving.NONE else _proofs(each)),
            }
        )
        for each in risk.caps
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(co2_t_per_h=np.nan, co2_price_eur_per_t=np.nan) if study.lacks_co2 else table


def left_out_table(risk: Risk) -> pd.DataFrame:
    """Of a secure study: each outage that is not answered for, and in how many scenarios."""
    counts = Counter(name for each in risk.caps for names in each.scenarios.left_out for name in names or ())
    return pd.DataFrame(counts.most_common(), columns=["name", "scenarios"])


def messages(each: CapRisk) -> list[str]:
    """For each wind, why it is not `optimal`."""
    solved, words = each.scenarios, [""] * len(each.scenarios.status)
    for k in np.flatnonzero(solved.status != Status.OPTIMAL):
        words[k] = of_scenario(
            solved.status[k],
            solved.co2_t_per_h[k],
            each.cap_t_per_h,
            solved.breaches[k],
            solved.solver_message[k],
        )
    return words


def risk_table(risk: Risk) -> pd.DataFrame:
    """One row a cap. Costs cover the `optimal` and `cap_unreachable` scenarios."""
    return pd.DataFrame([risk_summary(each) | _counts(each.scenarios.counts) for each in risk.caps])


def risk_summary(each: CapRisk) -> dict[str, float]:
    cost, extra = each.cost, each.extra_cost
    return {
        "cap_t_per_h": _finite(each.cap_t_per_h),
        "scheduled_cost_eur_per_h": each.scheduled_cost_eur_per_h,
        "mean_cost_eur_per_h": cost.mean,
        "mean_extra_cost_eur_per_h": extra.mean,
        "mean_extra_cost_low_eur_per_h": extra.mean_low,
        "mean_extra_cost_high_eur_per_h": extra.mean_high,
        "p5_cost_eur_per_h": cost.p5,
        "p95_cost_eur_per_h": cost.p95,
        "worst_5_percent_mean_cost_eur_per_h": cost.worst_5_percent_mean,
        "miss_probability": each.miss_probability,
    }


def proof_summary(each: CapRisk) -> dict[str, float]:
    """The bound is on the mean cost, and the gap is the widest. Both need a bound for every dispatch."""
    bounds, gaps = (column[each.scenarios.has_dispatch] for column in _proofs(each).values())
    return {
        "proved": int((gaps <= PROVED_GAP).sum()),
        "lower_bound_eur_per_h": bounds.mean() if len(bounds) else np.nan,
        "optimality_gap": gaps.max() if len(gaps) else np.nan,
    }


def reserve_table(study: Study, each: CapRisk, share: float) -> pd.DataFrame:
    reserve = each.reserve(study, share)
    scheduled_mw = each.schedule.dispatch and each.schedule.dispatch.p_mw
    return plant_labels(study).assign(scheduled_mw=scheduled_mw, up_mw=reserve.up_mw, down_mw=reserve.down_mw)


def band_table(band: Sequence[BandPoint]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "cap_t_per_h": point.cap_t_per_h,
            "p5_cost_eur_per_h": point.cost.p5,
            "median_cost_eur_per_h": point.cost.median,
            "p95_cost_eur_per_h": point.cost.p95,
            **_counts(point.counts),
        }
        for point in band
    )


def _proofs(each: CapRisk) -> dict[str, np.ndarray]:
    return {name: getattr(each.scenarios, name) for name in ("lower_bound_eur_per_h", "optimality_gap")}


def _counts(counts: dict) -> dict[str, int]:
    return {str(status): count for status, count in counts.items()}


def _finite(cap: float) -> float:
    return cap if np.isfinite(cap) else np.nan
