"""Whether "one in twenty" means one in twenty: the total wind's predicted tails against held-out records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import reduce

import numpy as np
from scipy.special import ndtr, ndtri

from dispatch.arrays import Flags, Floats, Ints
from dispatch.wind.history import History, Instants
from dispatch.wind.statistics.dependence import distinct_histories
from dispatch.wind.statistics.error_model import fit_errors
from dispatch.wind.statistics.scenarios import DEFAULT_SEED, square_root
from dispatch.wind.statistics.scores import OFFER_SHARES

TAILS = (0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25)
FAIR_SHARES = (0.02, 0.09)
"""What a tail of 5 % may be observed at, and still be called right."""
MIN_HELD_OUT = 100
_FORTNIGHT = np.timedelta64(14, "D")
_MARGIN = 0.005  # of capacity: the kernel smears calm hours by about this
_MOST_HELD_OUT = 1000  # in each half
_DRAWS = 1024

Correlate = Callable[[list[History]], Floats]
"""The farms' correlation, given the part of each one's history that may be fitted on."""


class Width(StrEnum):
    NARROW = "too narrow"
    RIGHT = "about right"
    WIDE = "too wide"


@dataclass(frozen=True, eq=False)
class Calibration:
    """For each of `TAILS`, the share of held-out times whose total wind lay beyond that prediction."""

    held_out: int
    below: Floats
    above: Floats

    @property
    def below_share(self) -> float:
        """Of the 5th percentile."""
        return float(self.below[TAILS.index(0.05)])

    @property
    def above_share(self) -> float:
        """Of the 95th percentile."""
        return float(self.above[TAILS.index(0.05)])

    @property
    def width(self) -> Width:
        """Of the predicted range. A tail that is passed too often outweighs one that is passed too seldom."""
        (low, high), shares = FAIR_SHARES, (self.below_share, self.above_share)
        return Width.NARROW if max(shares) > high else Width.WIDE if min(shares) < low else Width.RIGHT


def calibrate(
    histories: Sequence[History], capacities_mw: Floats, correlate: Correlate
) -> Calibration | None:
    """Fit on alternate fortnights and test on the others, both ways round. None with too few shared times.

    There is a history for each farm. Farms that share one were recorded as one, so they are predicted as one.
    """
    distinct, of_farm = distinct_histories(histories)
    dated = [history.times for history in distinct if history.times is not None]
    if not dated or len(dated) < len(distinct) or not len(shared := np.unique(reduce(np.intersect1d, dated))):
        return None
    halves = [shared[_half(shared, shared[0]) == half] for half in (0, 1)]
    if min(map(len, halves)) < MIN_HELD_OUT:
        return None
    sizes_mw, beyond = np.bincount(of_farm, capacities_mw), []
    for half, times in enumerate(halves):
        held = times[np.linspace(0, len(times) - 1, min(len(times), _MOST_HELD_OUT)).astype(int)]
        fitted = [each.only(_half(own, shared[0]) != half) for each, own in zip(distinct, dated, strict=True)]
        between = _between_histories(correlate([fitted[k] for k in of_farm]), of_farm)
        probabilities = _copula_points(between)
        observed_mw, predicted_mw = np.zeros(len(held)), np.zeros((len(held), _DRAWS))
        for k, history in enumerate(distinct):
            records = np.intersect1d(dated[k], held, return_indices=True)[1]
            scale = sizes_mw[k] / history.capacity_mw
            observed_mw += scale * history.actual_mw[records]
            predicted_mw += scale * _outputs_mw(fitted[k], history.forecast_mw[records], probabilities[:, k])
        beyond.append(_beyond_tails(observed_mw, predicted_mw, _MARGIN * sizes_mw.sum()))
    below, above = np.concatenate(beyond, axis=1)
    return Calibration(len(below), below.mean(axis=0), above.mean(axis=0))


def _half(times: Instants, start: np.datetime64) -> Ints:
    return (times - start) // _FORTNIGHT % 2


def _between_histories(correlation: Floats, of_farm: Ints) -> Floats:
    """The mean over their farms."""
    weights = np.eye(of_farm.max() + 1)[of_farm] / np.bincount(of_farm)
    between = weights.T @ correlation @ weights
    np.fill_diagonal(between, 1)
    return between


def _copula_points(correlation: Floats) -> Floats:
    """Sobol's, because all times share them: the chance error of random ones would not average out."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(len(correlation), seed=DEFAULT_SEED).random(_DRAWS)
    return ndtr(ndtri(points) @ square_root(correlation))


def _beyond_tails(observed_mw: Floats, predicted_mw: Floats, margin_mw: float) -> Flags:
    """Below and above, by times, by tails."""
    excess_mw = observed_mw[:, None] - np.sort(predicted_mw, axis=1)
    ranks = np.round(np.array(TAILS) * _DRAWS).astype(int) - 1
    return np.array([excess_mw[:, ranks] < -margin_mw, excess_mw[:, -1 - ranks] > margin_mw])


def _outputs_mw(history: History, forecasts_mw: Floats, probabilities: Floats) -> Floats:
    """Forecasts by draws, each between the outputs that the two nearest offers' models give."""
    offers_mw = OFFER_SHARES * history.capacity_mw
    models = (fit_errors(history, history.capacity_mw, offer_mw) for offer_mw in offers_mw)
    by_offer_mw = np.array([model.offer_mw + model.quantile(probabilities) for model in models])
    places = np.interp(forecasts_mw, offers_mw, np.arange(len(offers_mw)))
    lower = np.minimum(places.astype(int), len(offers_mw) - 2)
    return by_offer_mw[lower] + (places - lower)[:, None] * np.diff(by_offer_mw, axis=0)[lower]
