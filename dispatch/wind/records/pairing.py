"""Joining a file of forecasts to a file of actuals on time."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded, folded, listed
from dispatch.reading.clock import other_step_s, shown, shown_step, spring_gaps
from dispatch.reading.regions import places
from dispatch.reading.stamps import HOUR_S
from dispatch.wind.records.columns import Role, role_of
from dispatch.wind.records.series import Series
from dispatch.wind.records.source import Source, on_utc, ready_to_join

UNMATCHED = ("at a time that the actuals lack", "at a time that the forecasts lack")


def join(forecasts: Source, actuals: Source) -> Source:
    """One source with both values, at the longer of the two time steps."""
    _check_partners(forecasts, actuals)
    forecasts, actuals = ready_to_join(forecasts), ready_to_join(actuals)
    knows_a_zone = any(source.names_its_zone or source.choices.zone for source in (forecasts, actuals))
    if knows_a_zone or _clocks_differ(forecasts.series, actuals.series):
        forecasts, actuals = on_utc(forecasts), on_utc(actuals)
    else:
        actuals = actuals.noting(
            "No time zone is named. Forecasts and actuals are assumed to keep the same clock.", actuals.series
        )
    forecasts, actuals = _at_step_of(forecasts, actuals), _at_step_of(actuals, forecasts)
    _check_overlap(forecasts, actuals)
    return replace(
        forecasts,
        columns=forecasts.columns + actuals.columns,
        series=_shared_times(forecasts.series, actuals.series),
        notes=tuple(dict.fromkeys(forecasts.notes + actuals.notes)),
        warnings=forecasts.warnings + actuals.warnings,
    )


def _check_partners(forecasts: Source, actuals: Source) -> None:
    first, second = forecasts.table, actuals.table
    if forecasts.columns == actuals.columns and np.array_equal(first.cells, second.cells):
        raise InputError(f"{first.name} and {second.name} hold the same records. One must have the actuals.")
    roles = [role_of(s.columns[0]) or role_of(PurePath(s.table.name).name) for s in (forecasts, actuals)]
    if roles == [Role.ACTUAL, Role.FORECAST]:
        raise InputError(
            f"The forecasts come first, then the actuals: give {second.name} before {first.name}."
        )
    actual_places = places(second, actuals.columns)
    for column, values in places(first, forecasts.columns).items():
        others = actual_places.get(column)
        if values and others and set(map(folded, values)).isdisjoint(map(folded, others)):
            raise InputError(
                f"{first.name} is about {listed(values)} and {second.name} about {listed(others)}. "
                "Regions must not be mixed."
            )


def _at_step_of(source: Source, other: Source) -> Source:
    if not (source.step_s and other.step_s and source.step_s < other.step_s):
        return source
    series = _averaged(source.series, source.step_s, other.series, other.step_s)
    note = (
        f"{source.table.name} was averaged from {shown_step(source.step_s)} to the other file's "
        f"{shown_step(other.step_s)}, taking each time as the start of its interval."
    )
    return replace(source.noting(note, series), step_s=other.step_s)


def _clocks_differ(first: Series, second: Series) -> bool:
    """Whether one file's clock changes at a time when the other's runs straight on.

    Spring is the better witness, since many exports in local time keep only one pass of autumn's hour.
    """
    first_s, second_s = first.seconds[first.has_value], second.seconds[second.has_value]
    first_gaps_s, second_gaps_s = spring_gaps(first_s), spring_gaps(second_s)
    if np.isin(first_gaps_s, second_s).any() or np.isin(second_gaps_s, first_s).any():
        return True
    if np.isin(first_gaps_s, second_gaps_s).any():
        return False
    first_repeats, second_repeats = (
        series.seconds[series.second_pass] // HOUR_S for series in (first, second)
    )
    shared_hours = np.intersect1d(first_s // HOUR_S, second_s // HOUR_S)
    return bool(np.isin(np.setxor1d(first_repeats, second_repeats), shared_hours).any())


def _averaged(fine: Series, fine_step_s: float, coarse: Series, coarse_step_s: float) -> Series:
    """The mean of the finer file over each interval of the coarser. An interval with a gap has no value."""
    parts = coarse_step_s / fine_step_s
    changing = other_step_s(fine.seconds, fine_step_s) or other_step_s(coarse.seconds, coarse_step_s)
    if changing or not parts.is_integer():
        raise InputError(
            f"{fine.table.name} has a step of {shown_step(fine_step_s)} and {coarse.table.name} one of "
            f"{shown_step(coarse_step_s)}. Each must keep its step, and one must divide the other."
        )
    starts_s = _interval_starts_s(fine.seconds, coarse.seconds, coarse_step_s)
    repeats_in_coarse = np.isin(starts_s, coarse.seconds[coarse.second_pass])
    keys = starts_s + (fine.second_pass & repeats_in_coarse) / 2
    _, firsts, interval, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    means = np.bincount(interval, fine.values[:, 0]) / counts
    values = np.where(counts >= parts, means, np.nan)[:, None]
    return replace(fine.take(firsts), seconds=starts_s[firsts], values=values)


def _interval_starts_s(seconds: Floats, coarse_s: Floats, step_s: float) -> Floats:
    """The coarser file's own intervals, continued at its step where it has none."""
    known_s = np.unique(coarse_s)
    latest_s = known_s[np.maximum(np.searchsorted(known_s, seconds, "right") - 1, 0)]
    return latest_s + (seconds - latest_s) // step_s * step_s


def _check_overlap(forecasts: Source, actuals: Source) -> None:
    if np.isin(forecasts.series.seconds, actuals.series.seconds).any():
        return
    problem = f"The two files have no time in common: {_span(forecasts.series)}, and {_span(actuals.series)}."
    sources = (forecasts, actuals)
    if others := [c for each in sources if each.times for c in (*each.times.rivals, *each.times.issued)]:
        raise ChoiceNeeded(f"{problem} Another column may hold the times.", "time", dict.fromkeys(others))
    raise InputError(problem)


def _shared_times(forecasts: Series, actuals: Series) -> Series:
    """Both values at each time that the files share. A time in only one of them counts as skipped."""
    has_actual = np.isin(forecasts.seconds, actuals.seconds)
    forecasts = forecasts.without(~has_actual, UNMATCHED[0])
    actuals = actuals.without(~np.isin(actuals.seconds, forecasts.seconds), UNMATCHED[1])
    forecast_rows, actual_rows = _partners(forecasts.seconds, actuals.seconds)
    forecasts, actuals = forecasts.take(forecast_rows), actuals.take(actual_rows)
    return replace(
        forecasts,
        values=np.hstack([forecasts.values, actuals.values]),
        second_pass=forecasts.second_pass | actuals.second_pass,
        skips=forecasts.skips + actuals.skips,
    ).in_time_order()


def _partners(first_s: Floats, second_s: Floats) -> list[Ints]:
    """The rows to pair. At a repeated time they pair in order, and the side with fewer reuses its last."""
    counts = [np.unique(seconds, return_counts=True)[1] for seconds in (first_s, second_s)]
    pairs = np.maximum(*counts)
    time = np.repeat(np.arange(len(pairs)), pairs)
    turn = np.arange(len(time)) - (np.cumsum(pairs) - pairs)[time]
    return [
        np.argsort(seconds, kind="stable")[
            (np.cumsum(count) - count)[time] + np.minimum(turn, count[time] - 1)
        ]
        for seconds, count in zip((first_s, second_s), counts, strict=True)
    ]


def _span(series: Series) -> str:
    return f"{series.table.name} runs from {shown(series.seconds[0])} to {shown(series.seconds[-1])}"
