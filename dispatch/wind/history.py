"""A farm's past forecasts and outputs, with the settings for fitting its errors."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from dispatch.arrays import Flags, Floats

Instants = NDArray[np.datetime64]
"""In whole seconds."""


class Kernel(StrEnum):
    """The shape that a kernel density places on each record."""

    NORMAL = "normal"
    BOX = "box"
    TRIANGULAR = "triangular"
    EPANECHNIKOV = "epanechnikov"


@dataclass(frozen=True, eq=False)
class History:
    """Complete pairs of forecast and actual output, oldest first.

    The bin width and the bandwidth are at the history's own scale, not at that of a farm which uses it.
    Without a bandwidth, each fit derives one from its records.
    """

    name: str
    forecast_mw: Floats
    actual_mw: Floats
    capacity_mw: float
    bin_width_mw: float
    synthetic: bool
    source: str
    kernel: Kernel = Kernel.NORMAL
    bandwidth_mw: float | None = None
    times: Instants | None = None
    """Each record's: UTC if `in_utc`, else as written. None for records without dates."""
    in_utc: bool = False
    doubts: tuple[str, ...] = ()
    """Signs that the records were misread, each a sentence that names this history."""

    @property
    def deviation_mw(self) -> Floats:
        """Actual minus forecast: negative is a shortfall."""
        return self.actual_mw - self.forecast_mw

    def only(self, kept: Flags) -> "History":
        times = None if self.times is None else self.times[kept]
        return replace(self, forecast_mw=self.forecast_mw[kept], actual_mw=self.actual_mw[kept], times=times)
