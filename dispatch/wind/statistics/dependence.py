"""How the farms' errors move together, as far as their records show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.wind.history import History
from dispatch.wind.statistics.scores import Scores, normal_scores

RECORDS = "records"
"""The word that asks for the fitted correlation in place of a figure."""
MIN_SHARED_TIMES = 48
_DECIMALS = 3
_ROUNDING = 1e-10
_MEMORY_HOURS = 6  # errors persist, so records closer than this say little that is new
_LEAST_CONTRADICTION = 0.15


@dataclass(frozen=True, eq=False)
class Dependence:
    """Both are farms by farms."""

    measured: Floats
    """The correlation of normal scores. NaN where two farms share one history, or too few times."""
    shared_hours: Floats

    @property
    def is_measured(self) -> Flags:
        """False on the diagonal too."""
        return np.isfinite(self.measured)

    def matrix(self, fallback: float) -> Floats:
        """A matrix that farms can have, with `fallback` for the pairs that were not measured.

        Two farms that both follow a third cannot be independent, so it is raised as far as it must be.
        """

        def filled(coefficient: float) -> Floats:
            matrix = np.where(self.is_measured, self.measured, coefficient)
            np.fill_diagonal(matrix, 1)
            return matrix

        tried = map(filled, [fallback, *(step / 100 for step in range(101) if step / 100 > fallback)])
        possible = (matrix for matrix in tried if (np.linalg.eigvalsh(matrix) >= -_ROUNDING).all())
        found = next(possible, None)
        return _made_possible(filled(fallback)) if found is None else found

    def contradicts(self, stated: Floats) -> Flags:
        """The pairs whose stated figure is off by more than matters, and than three standard errors."""
        independent_records = np.maximum(self.shared_hours / _MEMORY_HOURS, 1)
        chance = 3 * (1 - np.minimum(self.measured**2, stated**2)) / np.sqrt(independent_records)
        return np.abs(self.measured - stated) > np.maximum(chance, _LEAST_CONTRADICTION)


def fit_dependence(histories: Sequence[History]) -> Dependence:
    """From each farm's history, pair by pair over the times that the two share."""
    distinct, of_farm = distinct_histories(histories)
    measured, hours = np.full((len(distinct),) * 2, np.nan), np.zeros((len(distinct),) * 2)
    scores = [normal_scores(history) for history in distinct] if len(distinct) > 1 else []
    for i, j in combinations(range(len(distinct)), 2):
        measured[[i, j], [j, i]], hours[[i, j], [j, i]] = _correlation_and_hours(scores[i], scores[j])
    by_farm = np.ix_(of_farm, of_farm)
    return Dependence(measured[by_farm], hours[by_farm])


def distinct_histories(histories: Sequence[History]) -> tuple[list[History], Ints]:
    """The different ones, and each one's position among those. The same records under two names are one."""
    keys = [(history.forecast_mw.tobytes(), history.actual_mw.tobytes()) for history in histories]
    distinct = list(dict.fromkeys(keys))
    positions = np.array([distinct.index(key) for key in keys], np.int64)
    return [histories[keys.index(key)] for key in distinct], positions


def _correlation_and_hours(first: Scores, second: Scores) -> tuple[float, float]:
    if first.times is None or second.times is None:
        return np.nan, 0
    times, in_first, in_second = np.intersect1d(first.times, second.times, return_indices=True)
    values = np.array([first.values[in_first], second.values[in_second]])
    if len(times) < MIN_SHARED_TIMES or not np.ptp(values, axis=1).all():
        return np.nan, 0
    return round(float(np.corrcoef(values)[0, 1]), _DECIMALS), len(np.unique(times.astype("datetime64[h]")))


def _made_possible(matrix: Floats) -> Floats:
    """Pairs measured over different periods may be at odds. This drops the negative eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    covariance = vectors * np.maximum(values, 0) @ vectors.T
    spreads = np.sqrt(np.diag(covariance))
    return covariance / np.outer(spreads, spreads)
