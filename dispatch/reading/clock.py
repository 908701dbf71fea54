"""Time steps and clock changes in a column of wall-clock times, all in seconds since 1970."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dispatch.arrays import Flags, Floats
from dispatch.reading.stamps import DAY_S, HOUR_S, Stamps
from dispatch.reading.zones import chosen_zone, find_zone, offset_seconds

EPOCH = dt.datetime(1970, 1, 1)
_STEADY_RUN = 12
_AUTUMN_MONTHS = (4, 9, 10, 11)  # April in the southern hemisphere
_STANDARD_ALL_YEAR = ("EST", "MST")  # as tzdata has them, and as IESO, MISO and Arizona keep them
# One zone for each hour at which Europe and North America change their clocks.
_USUAL_CHANGES = ("America/New_York", "Europe/Brussels", "Europe/London", "Europe/Helsinki")
_FEWEST_OWN_GAPS = 3
_JULY = dt.datetime(2024, 7, 1)


def time_step_s(seconds: Floats) -> float | None:
    """The commonest gap between neighbouring times, and the shortest among equally common ones."""
    gaps, counts = np.unique(np.diff(np.unique(seconds[np.isfinite(seconds)])), return_counts=True)
    return float(gaps[np.argmax(counts)]) if len(gaps) else None


def steps_by_day(wall_s: Floats, elapsed_s: Floats | None = None) -> Floats:
    """For each time, the step of its day. That is the file's usual one, unless the day keeps another.

    Gaps are measured in `elapsed_s`, where that differs from the clock.
    """
    elapsed_s = wall_s if elapsed_s is None else elapsed_s
    usual_s = time_step_s(elapsed_s) or HOUR_S
    times_s, first = np.unique(elapsed_s, return_index=True)
    days, gaps_s = wall_s[first] // DAY_S, np.diff(times_s)
    is_within = days[1:] == days[:-1]
    steps_s = np.full(len(wall_s), usual_s, float)
    for day in np.unique(days[1:][is_within & (gaps_s != usual_s)]):
        own_s, counts = np.unique(gaps_s[is_within & (days[1:] == day)], return_counts=True)
        if counts.max() >= _FEWEST_OWN_GAPS:
            steps_s[wall_s // DAY_S == day] = own_s[counts.argmax()]
    return steps_s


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
    utc_s = wall_s - _steady_offsets_s(wall_s, zone)
    near = np.isnan(utc_s)
    local = pd.to_datetime(wall_s[near], unit="s").tz_localize(
        zone, ambiguous=~second_pass[near], nonexistent="NaT"
    )
    utc_s[near] = (local - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)
    return utc_s


def to_wall(utc_s: Floats, zone: dt.tzinfo) -> Floats:
    wall_s = utc_s + _steady_offsets_s(utc_s, zone)
    near = np.isnan(wall_s)
    local = pd.to_datetime(utc_s[near], unit="s", utc=True).tz_convert(zone).tz_localize(None)
    wall_s[near] = (local - pd.Timestamp(0)) / pd.Timedelta(seconds=1)
    return wall_s


def _steady_offsets_s(seconds: Floats, zone: dt.tzinfo) -> Floats:
    """The zone's offset from UTC, by the day, which is quicker. NaN within a day of a change."""
    codes, days = pd.factorize(seconds // DAY_S)
    offsets_s = []
    for day in days:
        before, after = (zone.utcoffset(EPOCH + dt.timedelta(days=day + k)) for k in (-1, 2))
        offsets_s.append(before.total_seconds() if before is not None and before == after else np.nan)
    return np.array([*offsets_s, np.nan])[codes]  # the code of no time is -1


def standard_time(label: str) -> dt.tzinfo | None:
    """The fixed zone that a name such as `CET` means to the letter. None for the name of a place."""
    offset_s = offset_seconds(label.strip().upper())
    return None if offset_s is None else dt.timezone(dt.timedelta(seconds=offset_s))


def zones_of(
    stamps: Stamps, wall_s: Floats, chosen: str | None, option: str
) -> tuple[dt.tzinfo | None, dt.tzinfo | None]:
    """The zone that times are written in, which is the file's or else the `chosen` one; and the chosen one.

    `EST` and `MST` are standard time all year. They stand for the local time only where `wall_s` shows a
    clock change, or where the other of the two zones keeps the same summer time.
    """
    stated = find_zone(stamps.zone)
    named = chosen_zone(chosen, option) if chosen else None
    if stamps.offsets_s is not None:
        stated = dt.timezone(dt.timedelta(seconds=np.nanmax(stamps.offsets_s)))
    zones = {stamps.zone: stated, (chosen or "no choice").strip().upper(): named}
    julys = [zone.utcoffset(_JULY) for zone in zones.values() if zone]

    def kept(label: str, zone: dt.tzinfo | None) -> dt.tzinfo | None:
        if zone is None or label.strip().upper() not in _STANDARD_ALL_YEAR:
            return zone
        shows_change = second_passes(wall_s).any() or len(spring_gaps(wall_s)) > 0
        return zone if shows_change or julys.count(zone.utcoffset(_JULY)) > 1 else standard_time(label)

    named = kept(chosen or "", named)
    return kept(stamps.zone, stated) or named, named


def starts_of(
    ends_s: Floats, second_pass: Flags, step_s: Floats | float, zone: dt.tzinfo | None
) -> tuple[Floats, Flags]:
    """When intervals begin by the clock, given their ends, and which begin in autumn's second pass.

    Spring's short night ends at 01:00, 03:00, 04:00 where each end is what the clock then showed, and at
    01:00, 02:00, 04:00 where it is the start plus the step. The reading with fewer breaks is taken.
    """
    plain_s = ends_s - step_s
    zones = [zone] if zone else [dt.UTC, *map(ZoneInfo, _USUAL_CHANGES)]
    readings = [(to_utc(ends_s, second_pass, each) - step_s, each) for each in zones]
    utc_s, zone = min(readings, key=lambda reading: break_count(reading[0], step_s))
    plain_breaks = min(break_count(to_utc(plain_s, second_pass, each), step_s) for each in zones)
    if plain_breaks < break_count(utc_s, step_s) or np.isnan(utc_s).any():
        return plain_s, second_pass
    wall_s = to_wall(utc_s, zone)
    if zone is dt.UTC:
        return wall_s, second_pass
    return wall_s, utc_s != to_utc(wall_s, np.zeros(len(wall_s), bool), zone)


def break_count(starts_s: Floats, step_s: Floats | float) -> int:
    """How many intervals do not begin where another ends, or repeat another."""
    return int(np.count_nonzero(~np.isin(starts_s, starts_s + step_s) | pd.Index(starts_s).duplicated()))


def stated_utc_s(stamps: Stamps) -> Floats | None:
    """None unless they name their zone. The repeated hour counts as its first pass."""
    if stamps.offsets_s is not None:
        return stamps.seconds - stamps.offsets_s
    zone = find_zone(stamps.zone)
    return None if zone is None else to_utc(stamps.seconds, np.zeros(len(stamps.seconds), bool), zone)


def shown(seconds: float) -> str:
    return f"{EPOCH + dt.timedelta(seconds=seconds):%Y-%m-%d %H:%M}"


def shown_step(step_s: float) -> str:
    for size_s, unit in ((DAY_S, "d"), (HOUR_S, "h"), (60, "min")):
        if step_s % size_s == 0:
            return f"{step_s / size_s:g} {unit}"
    return f"{step_s:g} s"
