"""Distributions fitted to deviations in MW: a kernel density, a normal, or a point mass."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from dispatch.arrays import Floats
from dispatch.wind.history import Kernel
from dispatch.wind.statistics.kernels import REACH, default_bandwidth_mw, kernel_cdf, standard_deviation_mw

_CELLS = 2**14
_TRANSFORM_NOISE = 1e-15


class Distribution(Protocol):
    def pdf(self, deviation_mw: ArrayLike) -> Floats: ...

    def cdf(self, deviation_mw: ArrayLike) -> Floats: ...

    def quantile(self, probability: ArrayLike) -> Floats: ...


@dataclass(frozen=True)
class PointMass:
    """The fit to identical records. It has no density to draw, so `pdf` is zero."""

    at_mw: float

    def pdf(self, deviation_mw: ArrayLike) -> Floats:
        return np.zeros(np.shape(deviation_mw))

    def cdf(self, deviation_mw: ArrayLike) -> Floats:
        return np.where(np.asarray(deviation_mw) >= self.at_mw, 1.0, 0.0)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.full(np.shape(probability), self.at_mw)


@dataclass(frozen=True)
class Normal:
    mean_mw: float
    std_mw: float

    def pdf(self, deviation_mw: ArrayLike) -> Floats:
        return np.exp(-(self._score(deviation_mw) ** 2) / 2) / (self.std_mw * np.sqrt(2 * np.pi))

    def cdf(self, deviation_mw: ArrayLike) -> Floats:
        return ndtr(self._score(deviation_mw))

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.mean_mw + self.std_mw * ndtri(probability)

    def _score(self, deviation_mw: ArrayLike) -> Floats:
        return (np.asarray(deviation_mw, float) - self.mean_mw) / self.std_mw


@dataclass(frozen=True, eq=False)
class KernelDensity:
    """A kernel density tabulated on equal cells, so that it is as quick for any number of records."""

    edges_mw: Floats
    cumulative: Floats
    """The probability below each edge."""

    def pdf(self, deviation_mw: ArrayLike) -> Floats:
        at_mw = np.asarray(deviation_mw, float)
        cell = np.clip(np.searchsorted(self.edges_mw, at_mw) - 1, 0, _CELLS - 1)
        inside = (self.edges_mw[0] <= at_mw) & (at_mw <= self.edges_mw[-1])
        return np.where(inside, (np.diff(self.cumulative) / np.diff(self.edges_mw))[cell], 0.0)

    def cdf(self, deviation_mw: ArrayLike) -> Floats:
        return np.interp(np.asarray(deviation_mw, float), self.edges_mw, self.cumulative)

    def quantile(self, probability: ArrayLike) -> Floats:
        # Empty cells at either end are left out, so that 0 and 1 give the ends of what can happen.
        first = int(np.searchsorted(self.cumulative, 0.0, "right")) - 1
        last = int(np.searchsorted(self.cumulative, 1.0)) + 1
        return np.interp(
            np.asarray(probability, float), self.cumulative[first:last], self.edges_mw[first:last]
        )


def fit_normal(deviations_mw: Floats) -> Distribution:
    std_mw = standard_deviation_mw(deviations_mw)
    return Normal(float(deviations_mw.mean()), std_mw) if std_mw else PointMass(float(deviations_mw[0]))


def fit_kernel_density(
    deviations_mw: Floats,
    kernel: Kernel,
    bandwidth_mw: float | None = None,
    range_mw: tuple[float, float] | None = None,
) -> Distribution:
    """Place a kernel on each deviation. What spills over an end of `range_mw` is reflected back in."""
    bandwidth_mw = bandwidth_mw or default_bandwidth_mw(deviations_mw)
    if not bandwidth_mw:
        return PointMass(float(deviations_mw[0]))
    reach_mw = REACH[kernel] * bandwidth_mw
    low_mw, high_mw = range_mw or (deviations_mw.min() - reach_mw, deviations_mw.max() + reach_mw)
    cell_mw = (high_mw - low_mw) / _CELLS

    # Reflecting at both ends, any number of times, is convolving on a circle twice as long and folding it.
    records = _weights_at_edges((deviations_mw - low_mw) / cell_mw)
    circle = np.fft.irfft(
        np.fft.rfft(records) * np.fft.rfft(_kernel_on_circle(kernel, bandwidth_mw / cell_mw))
    )
    masses = circle[:_CELLS] + circle[_CELLS:][::-1]
    cumulative = np.concatenate([[0.0], np.cumsum(np.where(masses > _TRANSFORM_NOISE, masses, 0.0))])
    return KernelDensity(np.linspace(low_mw, high_mw, _CELLS + 1), cumulative / cumulative[-1])


def _weights_at_edges(positions: Floats) -> Floats:
    """Share each record between the two nearest cell edges, which keeps its mean."""
    below = np.clip(positions, 0, _CELLS - 1).astype(int)
    share = positions - below
    weights = np.bincount(below, 1 - share, 2 * _CELLS) + np.bincount(below + 1, share, 2 * _CELLS)
    return weights / len(positions)


def _kernel_on_circle(kernel: Kernel, bandwidth_cells: float) -> Floats:
    """The mass that a kernel centred on edge 0 puts in each cell."""
    reach_cells = int(REACH[kernel] * bandwidth_cells) + 1
    edges = np.arange(-reach_cells, reach_cells + 1)
    masses = np.diff(kernel_cdf(kernel, edges / bandwidth_cells))
    return np.bincount(edges[:-1] % (2 * _CELLS), masses, 2 * _CELLS).astype(float)
