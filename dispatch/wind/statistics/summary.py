"""The figures that summarise a set of deviations."""

from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Floats
from dispatch.wind.statistics.kernels import standard_deviation_mw


@dataclass(frozen=True)
class DeviationStatistics:
    """Skewness and excess kurtosis are zero for a normal distribution, and by convention for a constant."""

    count: int
    mean_mw: float
    std_mw: float
    min_mw: float
    max_mw: float
    skewness: float
    excess_kurtosis: float


def deviation_statistics(deviations_mw: Floats) -> DeviationStatistics:
    mean_mw, std_mw = float(deviations_mw.mean()), standard_deviation_mw(deviations_mw)
    skewness = excess_kurtosis = 0.0
    if std_mw:
        scores = (deviations_mw - mean_mw) / deviations_mw.std()
        skewness, excess_kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4)) - 3
    extremes_mw = float(deviations_mw.min()), float(deviations_mw.max())
    return DeviationStatistics(len(deviations_mw), mean_mw, std_mw, *extremes_mw, skewness, excess_kurtosis)
