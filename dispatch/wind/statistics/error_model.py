"""How far a farm's output may fall from its offer, learnt from past forecasts of about that size.

A deviation is actual minus offered, so a shortfall is negative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dispatch.arrays import Floats, Ints
from dispatch.errors import InputError
from dispatch.wind.history import History, Kernel
from dispatch.wind.statistics.comparison import Comparison, compare_fits
from dispatch.wind.statistics.distributions import Distribution, fit_kernel_density, fit_normal
from dispatch.wind.statistics.kernels import default_bandwidth_mw
from dispatch.wind.statistics.summary import DeviationStatistics, deviation_statistics

MIN_BIN_RECORDS = 30
_ROUNDING = 1e-9  # of capacity
_OVER_CAPACITY = 1.1
_GOLDEN_SECTION = (5**0.5 - 1) / 2  # its multiples spread evenly over 0 to 1


@dataclass(frozen=True, eq=False)
class DeviationFit:
    """A kernel density of deviations, with the normal that it competes with."""

    deviations_mw: Floats
    positions: Ints
    """Each deviation's record in the history."""
    kernel: Kernel
    chosen_bandwidth_mw: float | None
    range_mw: tuple[float, float] | None
    """The least and greatest possible deviation, where there are such."""

    @cached_property
    def bandwidth_mw(self) -> float:
        """The one in use. Zero means a point mass."""
        return self.chosen_bandwidth_mw or default_bandwidth_mw(self.deviations_mw)

    @cached_property
    def density(self) -> Distribution:
        return self._fit_kernel(self.deviations_mw)

    @cached_property
    def normal(self) -> Distribution:
        return fit_normal(self.deviations_mw)

    @cached_property
    def statistics(self) -> DeviationStatistics:
        return deviation_statistics(self.deviations_mw)

    @cached_property
    def comparison(self) -> Comparison | None:
        """Kernel against normal, on records left out of the fit. None if there are too few."""
        return compare_fits(self.deviations_mw, self.positions, self._fit_kernel)

    def pdf(self, deviation_mw: ArrayLike) -> Floats:
        return self.density.pdf(deviation_mw)

    def cdf(self, deviation_mw: ArrayLike) -> Floats:
        return self.density.cdf(deviation_mw)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.density.quantile(probability)

    def _fit_kernel(self, deviations_mw: Floats) -> Distribution:
        return fit_kernel_density(deviations_mw, self.kernel, self.chosen_bandwidth_mw, self.range_mw)


@dataclass(frozen=True, eq=False)
class ForecastBin:
    """The records whose forecast was near an offer. Everything is at the history's scale."""

    offer_mw: float
    low_mw: float
    high_mw: float
    members: Ints
    """Positions in the history."""
    widened: bool
    clearance: float
    """0 for a bin that reaches zero, rising to 1 where its lower edge is half a bin width above zero."""

    @property
    def count(self) -> int:
        return len(self.members)


@dataclass(frozen=True, eq=False)
class ErrorModel(DeviationFit):
    """One farm's deviations from its offer, corrected to that offer and at the farm's scale."""

    capacity_mw: float
    offer_mw: float
    bin: ForecastBin
    notes: tuple[str, ...]
    """Sentences on whatever makes the fit less trustworthy."""


def fit_history(history: History) -> DeviationFit:
    """Every deviation of a history, whatever its forecast, at the history's own scale."""
    _check_history(history)
    positions = np.arange(len(history.forecast_mw))
    return DeviationFit(history.deviation_mw, positions, history.kernel, history.bandwidth_mw, None)


def fit_errors(history: History, capacity_mw: float, offer_mw: float) -> ErrorModel:
    _check_history(history)
    if not (0 < capacity_mw < np.inf and 0 <= offer_mw <= capacity_mw):
        raise InputError(
            f"A farm needs a capacity above 0 and an offer between 0 and that capacity, "
            f"not {offer_mw:g} MW of {capacity_mw:g} MW."
        )
    scale = capacity_mw / history.capacity_mw
    forecast_bin = _select_bin(history, offer_mw / scale)
    range_mw = (-offer_mw, capacity_mw - offer_mw)
    deviations_mw = corrected_deviations_mw(history, forecast_bin, forecast_bin.members)
    return ErrorModel(
        # Unclipped, a surplus beyond the farm's capacity would be reflected into a shortfall.
        deviations_mw=np.clip(scale * deviations_mw, *range_mw),
        positions=forecast_bin.members,
        kernel=history.kernel,
        chosen_bandwidth_mw=history.bandwidth_mw and scale * history.bandwidth_mw,
        range_mw=range_mw,
        capacity_mw=capacity_mw,
        offer_mw=offer_mw,
        bin=forecast_bin,
        notes=_notes(history, forecast_bin),
    )


def _check_history(history: History) -> None:
    if not len(history.forecast_mw):
        raise InputError(f"History '{history.name}' has no records.")
    for what, value_mw in (("capacity", history.capacity_mw), ("bin width", history.bin_width_mw)):
        if not 0 < value_mw < np.inf:
            raise InputError(f"History '{history.name}': the {what} must be above 0 MW, not {value_mw:g}.")
    if history.bandwidth_mw is not None and not 0 < history.bandwidth_mw <= history.capacity_mw:
        raise InputError(
            f"History '{history.name}': the bandwidth must be above 0 and at most the capacity of "
            f"{history.capacity_mw:g} MW, not {history.bandwidth_mw:g}."
        )


def _select_bin(history: History, offer_mw: float) -> ForecastBin:
    distance_mw = np.abs(history.forecast_mw - offer_mw)
    nearest = min(MIN_BIN_RECORDS, len(distance_mw)) - 1
    needed_mw = float(np.partition(distance_mw, nearest)[nearest])
    rounding_mw = _ROUNDING * history.capacity_mw
    widened = needed_mw > history.bin_width_mw / 2 + rounding_mw
    half_width_mw = needed_mw if widened else history.bin_width_mw / 2
    low_mw = offer_mw - half_width_mw
    clearance = float(np.clip(2 * low_mw / history.bin_width_mw, 0, 1))
    # Calm hours are a large part of a bin that reaches zero, so they leave it gradually as it moves off.
    lingers = (history.forecast_mw < low_mw) & (
        np.arange(len(distance_mw)) * _GOLDEN_SECTION % 1 >= clearance
    )
    members = np.flatnonzero((distance_mw <= half_width_mw + rounding_mw) | (lingers & (low_mw > 0)))
    return ForecastBin(offer_mw, low_mw, offer_mw + half_width_mw, members, widened, clearance)


def corrected_deviations_mw(history: History, forecast_bin: ForecastBin, records: Ints) -> Floats:
    """Each record's deviation as it would have been had its forecast been the offer.

    Near zero that would divide by next to nothing, so there the correction fades out.
    """
    deviations_mw, clearance = history.deviation_mw[records], forecast_bin.clearance
    divisors_mw = np.maximum(history.forecast_mw[records], history.bin_width_mw / 2)
    return clearance * deviations_mw * forecast_bin.offer_mw / divisors_mw + (1 - clearance) * deviations_mw


def _notes(history: History, forecast_bin: ForecastBin) -> tuple[str, ...]:
    notes = []
    name, highest_forecast_mw = history.name, history.forecast_mw.max()
    if forecast_bin.count < MIN_BIN_RECORDS:
        notes.append(
            f"History '{name}' has only {forecast_bin.count} of the {MIN_BIN_RECORDS} records "
            "that a fit needs, so all were used, whatever their forecast."
        )
    elif forecast_bin.widened:
        notes.append(
            f"History '{name}' has fewer than {MIN_BIN_RECORDS} forecasts near this offer, so the bin was "
            f"widened from {history.bin_width_mw:g} to {forecast_bin.high_mw - forecast_bin.low_mw:.4g} MW."
        )
    if forecast_bin.offer_mw > highest_forecast_mw + _ROUNDING * history.capacity_mw:
        notes.append(
            f"The offer, {forecast_bin.offer_mw / history.capacity_mw:.1%} of capacity, is above every "
            f"forecast in history '{name}' (at most {highest_forecast_mw / history.capacity_mw:.1%}), "
            "so its errors are extrapolated."
        )
    highest_mw = max(highest_forecast_mw, history.actual_mw.max())
    if highest_mw > _OVER_CAPACITY * history.capacity_mw:
        notes.append(
            f"History '{name}' reaches {highest_mw:g} MW, well above its capacity of "
            f"{history.capacity_mw:g} MW. Check the capacity and the unit."
        )
    return tuple(notes)
