"""The forecast errors in figures and words: each history whole, each farm's bin, and the drawn winds."""

import numpy as np
import pandas as pd

from dispatch.analysis.sampling import Sampling, Winds, error_models, histories
from dispatch.arrays import Floats
from dispatch.report.common.numbers import figure
from dispatch.study.model import Study
from dispatch.wind.history import History
from dispatch.wind.statistics.error_model import DeviationFit, fit_history


def history_name(history: History) -> str:
    return history.name + " (synthetic)" * history.synthetic


def history_table(study: Study, sampling: Sampling) -> pd.DataFrame:
    """One row a history: all its deviations, at its own scale."""
    return pd.DataFrame(
        {
            "history": history_name(history),
            "source": history.source,
            "capacity_mw": history.capacity_mw,
            **_fit_row(fit_history(history)),
        }
        for history in histories(study, sampling).values()
    )


def farm_table(study: Study, sampling: Sampling) -> pd.DataFrame:
    """One row a farm: the deviations in its offer's bin, at the farm's scale."""
    return pd.DataFrame(
        {
            "farm": farm.name,
            "history": history_name(study.histories[farm.history]),
            "capacity_mw": farm.capacity_mw,
            "offer_mw": farm.offer_mw,
            **_fit_row(model),
        }
        for farm, model in zip(study.farms, error_models(study, sampling), strict=True)
    )


def total_deviation_mw(study: Study, winds: Winds) -> Floats:
    return (winds.actual_mw - study.offers_mw).sum(axis=1)


def outlook(study: Study, winds: Winds) -> str:
    total_mw = total_deviation_mw(study, winds)
    mean_mw, p5_mw = float(total_mw.mean()), float(np.quantile(total_mw, 0.05))
    offered = f"the {figure(study.offers_mw.sum())} MW offered"
    gap = f"{abs(mean_mw):,.1f} MW {'less' if mean_mw < 0 else 'more'} than " * (abs(mean_mw) >= 0.05)
    if np.ptp(total_mw) < 1e-9:
        return f"In every drawn wind, the farms deliver {gap}{offered}."
    tail = f" One drawn wind in twenty is at least {-p5_mw:,.1f} MW short." if p5_mw <= -0.05 else ""
    return f"On average over the drawn winds, the farms deliver {gap}{offered}.{tail}"


def fit_verdict(fit: DeviationFit) -> str:
    """How the kernel and the normal do on records that they were not fitted to."""
    if not fit.statistics.std_mw:
        return "The records are all the same, so there are no two fits to compare."
    if (comparison := fit.comparison) is None:
        return "There are too few records to hold some out, so the two fits cannot be compared."
    kernel, normal = comparison.kernel, comparison.normal
    winner = f"The {comparison.better} fits better" if comparison.better else "Neither fit is clearly better"
    return (
        f"{winner} on {comparison.held_out:,} held-out records: an error of {figure(kernel.crps_mw)} MW for "
        f"the kernel, {figure(normal.crps_mw)} MW for the normal. Where 5% should fall below their 5th "
        f"percentiles, {kernel.below_5th_percentile:.1%} and {normal.below_5th_percentile:.1%} do."
    )


def _fit_row(fit: DeviationFit) -> dict[str, object]:
    statistics, comparison = fit.statistics, fit.comparison
    return {
        "records": statistics.count,
        "mean_deviation_mw": statistics.mean_mw,
        "std_deviation_mw": statistics.std_mw,
        "skewness": statistics.skewness,
        "excess_kurtosis": statistics.excess_kurtosis,
        "bandwidth_mw": fit.bandwidth_mw,
        "kernel_crps_mw": comparison.kernel.crps_mw if comparison else np.nan,
        "normal_crps_mw": comparison.normal.crps_mw if comparison else np.nan,
        "better_fit": (comparison.better or "neither") if comparison else "untested",
    }
