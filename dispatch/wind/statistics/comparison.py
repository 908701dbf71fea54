"""Does the kernel density or the normal better describe records that it was not fitted to?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from dispatch.arrays import Floats, Ints
from dispatch.wind.statistics.distributions import Distribution, fit_normal

_BLOCKS = 10
_GAP_RECORDS = 24
_MIN_FITTED = 10
_LEVELS = (np.arange(100) + 0.5) / 100
_TAIL = 0.05


@dataclass(frozen=True)
class Score:
    crps_mw: float
    """The continuous ranked probability score: a distribution's mean absolute error. Lower is better.

    Unlike a likelihood, it stays finite where a box or a triangle gives a record no density.
    """
    below_5th_percentile: float
    """The share of records below the fit's 5th percentile, which should be 0.05."""


@dataclass(frozen=True)
class Comparison:
    kernel: Score
    normal: Score
    held_out: int
    """How many records were scored."""
    better: Literal["kernel", "normal"] | None
    """None where the difference is within what chance gives, at 95 % confidence."""


def compare_fits(
    deviations_mw: Floats, positions: Ints, fit_kernel: Callable[[Floats], Distribution]
) -> Comparison | None:
    """Hold out each of ten stretches of time in turn. None if there are too few records for that.

    `positions` are the records' places in their history, ascending. Neighbouring hours have similar errors,
    so those next to a stretch are kept out of its fit too: they would flatter the kernel.
    """
    sizes, scores = [], []
    for block in np.array_split(np.arange(len(positions)), min(_BLOCKS, len(positions))):
        first, last = positions[block[0]], positions[block[-1]]
        fitted_mw = deviations_mw[(positions < first - _GAP_RECORDS) | (positions > last + _GAP_RECORDS)]
        if len(fitted_mw) >= _MIN_FITTED:
            sizes.append(len(block))
            scores.append([_score(fit(fitted_mw), deviations_mw[block]) for fit in (fit_kernel, fit_normal)])
    if len(sizes) < _BLOCKS / 2:
        return None
    kernel, normal = (Score(*means.tolist()) for means in np.average(scores, axis=0, weights=sizes))
    gains_mw = np.array([normal_score[0] - kernel_score[0] for kernel_score, normal_score in scores])
    return Comparison(kernel, normal, sum(sizes), _verdict(gains_mw))


def _score(fit: Distribution, held_out_mw: Floats) -> tuple[float, float]:
    """The CRPS, which is twice the mean quantile loss, and the share in the lower tail."""
    losses_mw = [
        np.mean((held_out_mw - quantile_mw) * (level - (held_out_mw < quantile_mw)))
        for level, quantile_mw in zip(_LEVELS, fit.quantile(_LEVELS), strict=True)
    ]
    return 2 * float(np.mean(losses_mw)), float(np.mean(held_out_mw < fit.quantile(_TAIL)))


def _verdict(kernel_gains_mw: Floats) -> Literal["kernel", "normal"] | None:
    """A paired t-test over the stretches."""
    blocks = len(kernel_gains_mw)
    margin_mw = stdtrit(blocks - 1, 0.975) * kernel_gains_mw.std(ddof=1) / blocks**0.5
    if abs(kernel_gains_mw.mean()) <= margin_mw:
        return None
    return "kernel" if kernel_gains_mw.mean() > 0 else "normal"
