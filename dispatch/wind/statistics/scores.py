"""Each record of a history as a normal score: how unusual its error was, for a forecast of that size."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from dispatch.arrays import Floats
from dispatch.wind.history import History, Instants
from dispatch.wind.statistics.error_model import corrected_deviations_mw, fit_errors

OFFER_SHARES = np.linspace(0, 1, 31) ** 2
"""Of capacity: the offers whose models stand for all. They crowd near zero, as records do."""
_RAREST = 0.001


@dataclass(frozen=True, eq=False)
class Scores:
    """One a record, in order. Near standard normal but for dead calms; negative for a shortfall."""

    values: Floats
    times: Instants | None
    """None for records without dates. There may be gaps, and a few times may repeat."""


def normal_scores(history: History) -> Scores:
    """From the probability that the error model for each record's own forecast gives its output.

    A dead calm is at the very end of that model, so farms that are becalmed together score as tied. Ranks
    would hide that, and leave the total's lower tail too narrow.
    """
    shares = np.full(len(history.forecast_mw), 0.5)
    offers_mw = OFFER_SHARES * history.capacity_mw
    nearest = np.searchsorted((offers_mw[:-1] + offers_mw[1:]) / 2, history.forecast_mw)
    for k in np.unique(nearest):
        records, model = np.flatnonzero(nearest == k), fit_errors(history, history.capacity_mw, offers_mw[k])
        if model.bandwidth_mw:
            shares[records] = model.cdf(corrected_deviations_mw(history, model.bin, records))
    return Scores(ndtri(np.clip(shares, _RAREST, 1 - _RAREST)), history.times)
