"""The four kernels, each with unit variance, and the rule for their bandwidth."""

from typing import assert_never

import numpy as np
from scipy.special import ndtr

from dispatch.arrays import Floats
from dispatch.wind.history import Kernel

REACH = {
    Kernel.NORMAL: 8.0,  # 1e-15 of its mass lies beyond
    Kernel.BOX: 3**0.5,
    Kernel.TRIANGULAR: 6**0.5,
    Kernel.EPANECHNIKOV: 5**0.5,
}
"""How far each kernel extends to either side, in bandwidths."""

_NORMAL_MEDIAN_DEVIATION = 0.6745
_ROUNDING_MW = 1e-9


def kernel_cdf(kernel: Kernel, bandwidths: Floats) -> Floats:
    """The share of a kernel's mass that lies below so many bandwidths from its centre."""
    u = np.clip(bandwidths / REACH[kernel], -1, 1)
    match kernel:
        case Kernel.NORMAL:
            return ndtr(bandwidths)
        case Kernel.BOX:
            return (1 + u) / 2
        case Kernel.TRIANGULAR:
            return 0.5 + u - u * np.abs(u) / 2
        case Kernel.EPANECHNIKOV:
            return 0.5 + (3 * u - u**3) / 4
    assert_never(kernel)


def default_bandwidth_mw(values_mw: Floats) -> float:
    """The normal reference rule, on a spread that outliers do not inflate. Zero for identical values."""
    spread_mw = float(np.median(np.abs(values_mw - np.median(values_mw)))) / _NORMAL_MEDIAN_DEVIATION
    if spread_mw < _ROUNDING_MW:
        spread_mw = standard_deviation_mw(values_mw)
    return spread_mw * (4 / (3 * len(values_mw))) ** (1 / 5)


def standard_deviation_mw(values_mw: Floats) -> float:
    """That of a sample, and exactly zero where the values differ only by rounding."""
    return float(np.std(values_mw, ddof=1)) if np.ptp(values_mw) > _ROUNDING_MW else 0.0
