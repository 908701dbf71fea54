"""Each record of a history as a normal score: how unusual its error was, for a forecast of that size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from dispatch.arrays import Floats, Ints
from dispatch.wind.history import History, Instants
from dispatch.wind.statistics.error_model import ErrorModel, corrected_deviations_mw, fit_errors

_OFFERS_IN_A_BIN = 4
_MOST_OFFERS = 100
_TIE_DECIMALS = 9  # of capacity


@dataclass(frozen=True, eq=False)
class Scores:
    """One a record, in the history's order. Standard normal, and negative for a shortfall."""

    values: Floats
    times: Instants | None
    """None for records without dates. There may be gaps, and a few times may repeat."""


def normal_scores(history: History) -> Scores:
    """Each record's rank among the deviations of the error model for its own forecast.

    Ties share their middle rank. The density's own probability would make every dead calm an extreme.
    """
    shares = np.empty(len(history.forecast_mw))
    for records, model in models_by_forecast(history, history.forecast_mw):
        own_mw = corrected_deviations_mw(history, model.bin, records)
        own_mw = np.clip(own_mw, -model.offer_mw, model.capacity_mw - model.offer_mw)
        own, peers = (
            np.round(mw / history.capacity_mw, _TIE_DECIMALS) for mw in (own_mw, np.sort(model.deviations_mw))
        )
        ranks = (np.searchsorted(peers, own, "left") + np.searchsorted(peers, own, "right")) / 2
        shares[records] = (ranks + 0.5) / (len(peers) + 1)
    return Scores(ndtri(shares), history.times)


def models_by_forecast(history: History, forecasts_mw: Floats) -> Iterator[tuple[Ints, ErrorModel]]:
    """The positions of forecasts that are nearly equal, with the model for them at the history's scale."""
    capacity_mw = history.capacity_mw
    steps = min(int(np.ceil(_OFFERS_IN_A_BIN * capacity_mw / history.bin_width_mw)), _MOST_OFFERS)
    shares = np.round(np.clip(forecasts_mw / capacity_mw, 0, 1) * steps) / steps
    for share in np.unique(shares):
        yield np.flatnonzero(shares == share), fit_errors(history, capacity_mw, share * capacity_mw)
