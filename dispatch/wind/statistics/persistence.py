"""How long a forecast's error lasts, and whole days of wind whose errors last as long."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from dispatch.arrays import Floats
from dispatch.wind.history import History
from dispatch.wind.statistics.error_model import ErrorModel
from dispatch.wind.statistics.scenarios import square_root
from dispatch.wind.statistics.scores import normal_scores

ASSUMED_HOURLY_CORRELATION = 0.9
"""Typical of metered farms. Used, and flagged, where the records cannot say."""
_LONGEST_LAG_H, _COARSEST_STEP_H, _FEWEST_PAIRS = 26, 6, 30


@dataclass(frozen=True)
class Persistence:
    """The correlation of a history's normal scores, at each lag that it has enough pairs for."""

    lags_h: Floats
    correlations: Floats
    is_assumed: bool = False

    def at(self, lag_h: Floats | float) -> Floats:
        """Straight between the lags. Beyond the last it goes on falling at the rate that it has so far."""
        last = np.clip(self.correlations[-1], 0, 1) ** np.maximum(lag_h / self.lags_h[-1], 1)
        return np.where(lag_h <= self.lags_h[-1], np.interp(lag_h, self.lags_h, self.correlations), last)

    def root(self, step_count: int, step_h: float) -> Floats:
        """Steps by steps: it turns independent standard normals into ones that persist."""
        steps = np.arange(step_count)
        root = square_root(self.at(step_h * np.abs(steps[:, None] - steps)))
        return root / np.linalg.norm(root, axis=1, keepdims=True)


def fit_persistence(history: History) -> Persistence:
    scores = normal_scores(history)
    assumed = Persistence(np.array([0.0, 1.0]), np.array([1.0, ASSUMED_HOURLY_CORRELATION]), is_assumed=True)
    if scores.times is None:
        return assumed
    seconds, first = np.unique(scores.times.astype(np.int64), return_index=True)
    values = scores.values[first]
    if len(values) <= _FEWEST_PAIRS or not values.std():
        return assumed
    step_s = int(np.median(np.diff(seconds)))
    lags_h, correlations = [0.0], [1.0]
    stride_s = step_s * max(1, 900 // step_s)  # lags finer than a quarter of an hour would add only work
    for lag_s in range(stride_s, 3600 * _LONGEST_LAG_H * (step_s <= 3600 * _COARSEST_STEP_H), stride_s):
        later = np.searchsorted(seconds, seconds + lag_s).clip(max=len(seconds) - 1)
        if (pairs := seconds[later] == seconds + lag_s).sum() < _FEWEST_PAIRS:
            break
        lags_h.append(lag_s / 3600)
        correlations.append(float(np.nan_to_num(np.corrcoef(values[pairs], values[later[pairs]])[0, 1])))
    return Persistence(np.array(lags_h), np.array(correlations)) if len(lags_h) > 1 else assumed


def draw_whole_days(
    models: Sequence[Sequence[ErrorModel]],
    roots: Sequence[Floats],
    samples: int,
    seed: int,
    correlation: Floats | None,
) -> Floats:
    """Actual MW, samples by steps by farms. `models` are steps by farms, and `roots` by farm.

    One Gaussian copula ties the errors across farms and across time, and leaves each step's own as it is.
    """
    normals = np.random.default_rng(seed).standard_normal((samples, len(models), len(roots)))
    if correlation is not None:
        normals = normals @ square_root(correlation)
    winds_mw = np.empty_like(normals)
    for farm, root in enumerate(roots):
        shares = ndtr(normals[:, :, farm] @ root.T)
        for step, model in enumerate(each[farm] for each in models):
            winds_mw[:, step, farm] = np.clip(
                model.offer_mw + model.quantile(shares[:, step]), 0, model.capacity_mw
            )
    return winds_mw
