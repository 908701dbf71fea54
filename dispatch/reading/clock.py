"""Time steps and clock changes in a column of wall-clock times, all in seconds since 1970."""

import datetime as dt

import numpy as np
import pandas as pd

from dispatch.arrays import Flags, Floats
from dispatch.reading.stamps import DAY_S, HOUR_S, Stamps
from dispatch.reading.zones import find_zone

_STEADY_RUN = 12
_AUTUMN_MONTHS = (4, 9, 10, 11)  # April in the southern hemisphere


def time_step_s(seconds: Floats) -> float | None:
    """The commonest gap between neighbouring times, and the shortest among equally common ones."""
    gaps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return float(gaps[np.argmax(counts)]) if len(gaps) else None


def other_step_s(seconds: Floats, step_s: float) -> float | None:
    """Another step that the times keep for a stretch, as where hourly records turn quarter-hourly."""
    gaps = np.diff(np.unique(seconds))
    starts = np.flatnonzero(np.diff(gaps, prepend=0))
    steady = gaps[starts][np.diff(starts, append=len(gaps)) >= _STEADY_RUN]
    return next((float(gap) for gap in steady if gap != step_s), None)


def second_passes(wall_s: Floats) -> Flags:
    """The rows in the second pass through the hour that autumn repeats.

    That is one hour of a weekend night whose times appear exactly twice, while its neighbours' appear once.
    """
    times, counts = np.unique(wall_s, return_counts=True)
    doubled = times[counts > 1]
    calendar = pd.to_datetime(doubled, unit="s")
    in_season = calendar.month.isin(_AUTUMN_MONTHS) & (calendar.dayofweek >= 5)
    at_night = calendar.hour.isin((23, 0, 1, 2, 3))
    within_an_hour, within_a_day = (
        np.searchsorted(doubled, doubled + span_s) - np.searchsorted(doubled, doubled - span_s, "right")
        for span_s in (HOUR_S, DAY_S)
    )
    repeated = doubled[in_season & at_night & (within_an_hour == within_a_day) & (counts[counts > 1] == 2)]
    newest_first = (np.diff(wall_s) < 0).sum() > (np.diff(wall_s) > 0).sum()
    return np.isin(wall_s, repeated) & pd.Index(wall_s).duplicated("last" if newest_first else "first")


def spring_gaps(wall_s: Floats) -> Floats:
    """Where exactly the hour is missing that a Sunday night in March would skip."""
    times, step_s = np.unique(wall_s), time_step_s(wall_s)
    if step_s is None or step_s > HOUR_S:
        return times[:0]
    missing = times[:-1][np.diff(times) == step_s + HOUR_S] + step_s
    calendar = pd.to_datetime(missing, unit="s")
    at_night = calendar.hour.isin((1, 2, 3)) & (calendar.minute == 0)
    return missing[(calendar.month == 3) & (calendar.day > 7) & (calendar.dayofweek == 6) & at_night]


def to_utc(wall_s: Floats, second_pass: Flags, zone: dt.tzinfo) -> Floats:
    """NaN for a time that the zone's clocks skipped."""
    local = pd.to_datetime(wall_s, unit="s").tz_localize(zone, ambiguous=~second_pass, nonexistent="NaT")
    return ((local - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)).to_numpy(float)


def stated_utc_s(stamps: Stamps) -> Floats | None:
    """None unless they name their zone. The repeated hour counts as its first pass."""
    if stamps.offsets_s is not None:
        return stamps.seconds - stamps.offsets_s
    zone = find_zone(stamps.zone)
    return None if zone is None else to_utc(stamps.seconds, np.zeros(len(stamps.seconds), bool), zone)


def shown(seconds: float) -> str:
    return f"{dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds):%Y-%m-%d %H:%M}"


def shown_step(step_s: float) -> str:
    for size_s, unit in ((DAY_S, "d"), (HOUR_S, "h"), (60, "min")):
        if step_s % size_s == 0:
            return f"{step_s / size_s:g} {unit}"
    return f"{step_s:g} s"
