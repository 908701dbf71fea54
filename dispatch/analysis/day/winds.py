"""Drawing a study's likely days of wind."""

from dataclasses import replace

from dispatch.analysis import sampling as hourly
from dispatch.analysis.sampling import Sampling, Winds
from dispatch.errors import InputError
from dispatch.limits import MAX_DRAWN_DAYS
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.wind.statistics.error_model import fit_errors
from dispatch.wind.statistics.persistence import draw_whole_days, fit_persistence


def draw_days(study: Study, day: Day, sampling: Sampling) -> Winds:
    """Its `actual_mw` are days by steps by farms."""
    if not 1 <= sampling.samples <= MAX_DRAWN_DAYS:
        raise InputError(
            f"The number of days must be between 1 and {MAX_DRAWN_DAYS:,}, not {sampling.samples:,}."
        )
    if not study.farms:
        return Winds(day.offers_mw[None], "The planned day, since the study has no wind farms")
    histories = hourly.histories(study, sampling)
    lasting = {
        name: fit_persistence(histories[name]) for name in dict.fromkeys(farm.history for farm in study.farms)
    }
    models = [
        [
            fit_errors(histories[farm.history], farm.capacity_mw, mw)
            for farm, mw in zip(study.farms, offers_mw, strict=True)
        ]
        for offers_mw in day.offers_mw.tolist()
    ]
    roots = [lasting[farm.history].root(len(day.times), day.step_h) for farm in study.farms]
    actual_mw = draw_whole_days(
        models, roots, sampling.samples, sampling.seed, hourly.correlation(study, sampling)
    )
    hour_apart = dict.fromkeys(
        f"{each.at(1.0):.2f}{' (assumed)' if each.is_assumed else ''}" for each in lasting.values()
    )
    winds = hourly.with_origin(study, sampling, actual_mw, "days")
    persistence = f"errors an hour apart correlating at {' and '.join(hour_apart)}"
    return replace(winds, origin=f"{winds.origin}, {persistence}")
