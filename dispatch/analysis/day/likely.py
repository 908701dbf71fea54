"""The days that a plan may meet: drawn ones, or the user's own."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dispatch.analysis.day.winds import draw_days
from dispatch.analysis.sampling import Sampling, Winds
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.own_days import read_own_days

SEASON_DAYS = 45
"""A recorded day is of the same season if it lies within so many days of the year."""


@dataclass(frozen=True)
class Likely:
    winds: Winds
    """Its `actual_mw` are days by steps by farms."""
    others: tuple[Day, ...] = ()
    """For each of them, all else that happens. Empty where that is as forecast."""


def own(study: Study, day: Day, name: str, content: bytes) -> Likely:
    days = read_own_days(study, day, name, content)
    origin = f"{len(days):,} day{'s' * (len(days) > 1)} from {Path(name).name}"
    winds = Winds(np.array([each.offers_mw for each in days]), origin)
    return Likely(winds, days if any(_differs_beyond_wind(each, day) for each in days) else ())


def drawn(study: Study, day: Day, sampling: Sampling, only_wind: bool = False) -> Likely:
    """Where the actuals have demand or sun, each day takes their errors from a recorded day of the season."""
    winds = draw_days(study, day, sampling)
    if only_wind or not (recorded := _with_recorded_errors(study, day)):
        return Likely(winds)
    # A stream of its own, so that the winds are those of a study with no actuals.
    chosen = np.random.default_rng([sampling.seed, 1]).integers(len(recorded), size=sampling.samples)
    actuals = "assumed actuals" if "actuals" in study.assumed else "actuals"
    errors = f"the errors of demand and sun from {len(recorded):,} of the {actuals}' days"
    if not study.farms:
        origin = f"{sampling.samples:,} days drawn with seed {sampling.seed}, with {errors}"
        winds = Winds(winds.actual_mw.repeat(sampling.samples, axis=0), origin)
    else:
        winds = replace(winds, origin=f"{winds.origin}, and {errors}")
    return Likely(winds, tuple(recorded[k] for k in chosen))


def _with_recorded_errors(study: Study, day: Day) -> list[Day]:
    """The day as it would be with each recorded day's errors. Empty if none has any but the wind's.

    Its own are hindsight, so they serve only where there are no others.
    """
    if study.actuals is None or study.profile is None:
        return []
    apart = {on: abs(on.timetuple().tm_yday - day.date.timetuple().tm_yday) for on in study.actuals.dates}
    season = [on for on, days in apart.items() if min(days, 365 - days) <= SEASON_DAYS]
    pairs = [
        (study.profile.day(on), study.actuals.day(on))
        for on in [on for on in season if on != day.date] or season
    ]
    pairs = [(forecast, actual) for forecast, actual in pairs if forecast.clocks == day.clocks]
    if not any(_differs_beyond_wind(*pair) for pair in pairs):
        return []
    most_mw = [plant.p_max_mw for plant in study.plants]

    def with_errors(forecast: Day, actual: Day) -> Day:
        ratio = np.divide(
            actual.load_mva.real, before := forecast.load_mva.real, np.ones(before.shape), where=before > 0
        )
        today_mw, expected_mw, given_mw = (
            np.minimum(each.available_mw, most_mw) for each in (day, forecast, actual)
        )
        differs = (given_mw != expected_mw) & (today_mw > 0)
        available_mw = day.available_mw.copy()
        available_mw[differs] = (today_mw[differs] + given_mw[differs] - expected_mw[differs]).clip(0)
        return replace(day, load_mva=day.load_mva * ratio, available_mw=available_mw)

    return [with_errors(*pair) for pair in pairs]


def _differs_beyond_wind(one: Day, other: Day) -> bool:
    return not all(
        np.allclose(getattr(one, name), getattr(other, name))
        for name in ("load_mva", "available_mw", "inflow_mw")
    )
