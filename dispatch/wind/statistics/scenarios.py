"""Winds to solve for: drawn from the farms' error models, or spread from one total deviation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.limits import MAX_SCENARIOS
from dispatch.wind.statistics.error_model import ErrorModel

DEFAULT_SEED = 0
_ROUNDING = 1e-9
_ROUNDING_MW = 0.005 + _ROUNDING  # the range is shown, and so typed back, with two decimals


def draw_winds(
    models: Sequence[ErrorModel], samples: int, seed: int = DEFAULT_SEED, correlation: Floats | None = None
) -> Floats:
    """Actual MW, samples by farms.

    A Gaussian copula ties the farms together and leaves each one's own distribution as it is. A seed gives
    the same underlying normals whatever the correlation, and more samples extend fewer.
    """
    if not 1 <= samples <= MAX_SCENARIOS:
        raise InputError(f"The number of samples must be between 1 and {MAX_SCENARIOS:,}, not {samples:,}.")
    if seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed}.")
    normals = np.random.default_rng(seed).standard_normal((samples, len(models)))
    if correlation is not None:
        normals = normals @ square_root(correlation_matrix(correlation, len(models)))
    winds_mw = np.empty_like(normals)
    for farm, model in enumerate(models):
        deviations_mw = model.quantile(ndtr(normals[:, farm]))
        winds_mw[:, farm] = np.clip(model.offer_mw + deviations_mw, 0, model.capacity_mw)
    return winds_mw


def square_root(matrix: Floats) -> Floats:
    """The symmetric root, which unlike Cholesky's exists for fully correlated farms."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.where(values > _ROUNDING, values, 0.0)) @ vectors.T


def correlation_matrix(value: ArrayLike, farm_count: int) -> Floats:
    """Farms by farms, from one coefficient for every pair or from a whole matrix."""
    wrong_shape = InputError(
        f"The correlation must be one number, or {farm_count} rows of {farm_count} numbers, one a farm."
    )
    try:
        matrix = np.array(value, float)
    except (TypeError, ValueError):
        raise wrong_shape from None
    if (outside := matrix[~(np.abs(matrix) <= 1 + _ROUNDING)]).size:
        raise InputError(f"A correlation must be between −1 and 1, not {outside[0]:g}.")
    if matrix.ndim == 0:
        return _uniform_correlation(float(matrix), farm_count)
    if farm_count == matrix.size == 0:
        return np.eye(0)
    if matrix.shape != (farm_count, farm_count):
        raise wrong_shape
    _check_matrix(matrix)
    return matrix


def _uniform_correlation(coefficient: float, farm_count: int) -> Floats:
    if 1 + (farm_count - 1) * coefficient < -_ROUNDING:
        raise InputError(
            f"{farm_count} farms cannot all have a correlation of {coefficient:g} with each other. "
            f"The lowest possible is {-1 / (farm_count - 1):.4g}."
        )
    return np.where(np.eye(farm_count, dtype=bool), 1.0, coefficient)


def _check_matrix(matrix: Floats) -> None:
    for row, value in enumerate(np.diag(matrix), 1):
        if abs(value - 1) > _ROUNDING:
            raise InputError(f"The correlation matrix needs 1 on its diagonal, but row {row} has {value:g}.")
    for row, column in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING):
        raise InputError(
            f"The correlation matrix must be symmetric, but row {row + 1}, column {column + 1} has "
            f"{matrix[row, column]:g} and row {column + 1}, column {row + 1} has {matrix[column, row]:g}."
        )
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise InputError(
            "No set of farms can have these correlations: the matrix must be positive semidefinite, "
            f"but it has an eigenvalue of {lowest:.3g}."
        )


def check_deviation(offers_mw: Floats, capacities_mw: Floats, deviation_mw: float) -> None:
    lowest_mw, highest_mw = 0.0 - offers_mw.sum(), (capacities_mw - offers_mw).sum()
    if not lowest_mw - _ROUNDING_MW <= deviation_mw <= highest_mw + _ROUNDING_MW:
        if not len(offers_mw):
            raise InputError(
                f"The study has no wind farms, so the deviation must be 0, not {deviation_mw:g} MW."
            )
        raise InputError(
            f"The wind deviation must be between {lowest_mw:.2f} MW (no wind) and {highest_mw:+.2f} MW "
            f"(full wind), not {deviation_mw:g}."
        )


def spread_deviation(offers_mw: Floats, capacities_mw: Floats, deviation_mw: float) -> Floats:
    """Actual MW by farm. A shortfall is shared in proportion to the offers, a surplus to the headroom."""
    check_deviation(offers_mw, capacities_mw, deviation_mw)
    headroom_mw = capacities_mw - offers_mw
    if deviation_mw == 0:
        return offers_mw.astype(float)
    if deviation_mw <= -offers_mw.sum() + _ROUNDING:
        return np.zeros(len(offers_mw))
    if deviation_mw >= headroom_mw.sum() - _ROUNDING:
        return capacities_mw.astype(float)
    shares = offers_mw if deviation_mw < 0 else headroom_mw
    return offers_mw + deviation_mw * shares / shares.sum()


def likely_miss_mw(deviations_mw: Floats, share: float, is_shortfall: bool) -> Floats:
    """The shortfall, or the surplus, that this share of the winds stay within.

    Winds run down the first axis.
    """
    return np.asarray(np.quantile(-deviations_mw if is_shortfall else deviations_mw, share, axis=0).clip(0))
