"""The times of a profile's rows: one regular step with no gap, through any change of the clocks."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dispatch.arrays import Flags, Floats, Ints
from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.clock import second_passes, shown, shown_step, spring_gaps, time_step_s, to_utc
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.stamps import DAY_S, HOUR_S
from dispatch.reading.table import Table
from dispatch.reading.times import Times, not_a_time, read_times
from dispatch.reading.zones import chosen_zone, find_zone

_EPOCH = dt.datetime(1970, 1, 1)
_ZONE_ADVICE = " If the clocks change then, name the timezone under [day]."


@dataclass(frozen=True, eq=False)
class Steps:
    """Oldest first."""

    wall_s: Floats
    """When each begins by the local clock, in seconds since 1970."""
    offsets_s: Floats | None
    """How far that clock is ahead of UTC, where the zone is known."""
    step_s: float

    def by_date(self) -> dict[dt.date, slice]:
        """Up to 24 hours are one day, even across midnight."""
        days = self.wall_s // DAY_S
        is_one = self.wall_s[-1] - self.wall_s[0] < DAY_S
        starts = [0] if is_one else np.unique(days, return_index=True)[1].tolist()
        return {
            _EPOCH.date() + dt.timedelta(days=days[start]): slice(start, end)
            for start, end in zip(starts, [*starts[1:], len(days)], strict=True)
        }

    def times(self, rows: slice) -> tuple[dt.datetime, ...]:
        walls = [_EPOCH + dt.timedelta(seconds=seconds) for seconds in self.wall_s[rows]]
        if self.offsets_s is None:
            return tuple(walls)
        zones = (dt.timezone(dt.timedelta(seconds=seconds)) for seconds in self.offsets_s[rows])
        return tuple(wall.replace(tzinfo=zone) for wall, zone in zip(walls, zones, strict=True))


def find_times(table: Table, date_order: str | None) -> Times:
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows.")
    if date_order is not None and date_order not in DATE_ORDERS:
        raise ChoiceNeeded(f'"{date_order}" is not an order of dates.', "date_order", DATE_ORDERS)
    times = read_times(table, date_order)
    if times is None:
        raise InputError(f"{table.name} has no column of dates and times. Write them like 2026-01-14 13:00.")
    for row in np.flatnonzero(np.isnan(times.stamps.seconds)).tolist():
        text = " ".join(table.texts(column)[row] for column in times.columns).strip()
        cause = not_a_time(text) if text else "the time is missing."
        raise InputError(f"{table.place(row, times.columns[0])}: {cause}")
    return times


def read_steps(table: Table, times: Times, timezone: str | None) -> tuple[Steps, Ints]:
    """The steps, and the table's row for each. `timezone` is that of the day, and of times that name none."""
    try:
        return _read_steps(table, times, timezone, _by_the_clock)
    except InputError as fault:
        if len(times.columns) == 1 or table.kind(times.columns[-1]) is not Kind.NUMBER:
            raise
        try:
            return _read_steps(table, times, timezone, _counted_from_midnight)
        except InputError:
            raise fault from None


def _read_steps(
    table: Table, times: Times, timezone: str | None, in_utc: Callable[[Table, Floats, dt.tzinfo], Floats]
) -> tuple[Steps, Ints]:
    local_zone = chosen_zone(timezone, "timezone") if timezone else None
    written_zone = find_zone(times.stamps.zone) or local_zone
    stamps = times.on_clock_of(written_zone).stamps
    if stamps.offsets_s is not None:
        elapsed_s = stamps.seconds - stamps.offsets_s
    elif written_zone:
        elapsed_s = in_utc(table, stamps.seconds, written_zone)
    else:
        elapsed_s = _without_clock_changes(stamps.seconds)
    is_utc = stamps.offsets_s is not None or written_zone is not None
    rows = np.argsort(elapsed_s, kind="stable")
    elapsed_s, wall_s = elapsed_s[rows], stamps.seconds[rows]
    step_s = time_step_s(elapsed_s) or HOUR_S
    _check_regular(table, rows, elapsed_s, wall_s, step_s, "" if is_utc else _ZONE_ADVICE)
    if times.mark_ends:
        elapsed_s, wall_s = elapsed_s - step_s, np.append(wall_s[0] - step_s, wall_s[:-1])
    if zone := local_zone or written_zone:
        local = pd.to_datetime(elapsed_s, unit="s", utc=True).tz_convert(zone).tz_localize(None)
        wall_s = ((local - _EPOCH) / pd.Timedelta(seconds=1)).to_numpy(float)
    return Steps(wall_s, wall_s - elapsed_s if is_utc else None, step_s), rows


def _by_the_clock(table: Table, wall_s: Floats, zone: dt.tzinfo) -> Floats:
    utc_s = to_utc(wall_s, _repeats(wall_s), zone)
    for row in np.flatnonzero(np.isnan(utc_s)).tolist():
        raise InputError(f"{table.place(row)}: the clocks of {zone} skip {shown(wall_s[row])}.")
    return utc_s


def _counted_from_midnight(table: Table, wall_s: Floats, zone: dt.tzinfo) -> Floats:
    """Numbered periods run on through a change of the clocks. Those past 24 hours were read as repeats."""
    midnight_s = wall_s - wall_s % DAY_S
    return to_utc(midnight_s, np.zeros(len(wall_s), bool), zone) + wall_s % DAY_S + HOUR_S * _repeats(wall_s)


def _repeats(wall_s: Floats) -> Flags:
    return pd.Index(wall_s).duplicated("last" if wall_s[0] > wall_s[-1] else "first")


def _without_clock_changes(wall_s: Floats) -> Floats:
    """With no zone named, only the nights on which Europe and North America change are taken for changes."""
    elapsed_s = wall_s.copy()
    for gap_s in spring_gaps(wall_s):
        if not 14 < (_EPOCH + dt.timedelta(seconds=gap_s)).day < 25:
            elapsed_s[wall_s > gap_s] -= HOUR_S
    again = second_passes(wall_s)
    for day in np.unique(wall_s[again] // DAY_S):
        that_night = again & (wall_s // DAY_S == day)
        elapsed_s[that_night | (wall_s > wall_s[that_night].max())] += HOUR_S
    return elapsed_s


def _check_regular(
    table: Table, rows: Ints, elapsed_s: Floats, wall_s: Floats, step_s: float, zone_advice: str
) -> None:
    gaps_s = np.diff(elapsed_s)
    for k in np.flatnonzero(gaps_s != step_s):
        before, after = shown(wall_s[k]), shown(wall_s[k + 1])
        if gaps_s[k] == 0:
            cause = f"{after} is there twice. Give each time one row."
        elif gaps_s[k] % step_s:
            cause = (
                f"{after} comes {shown_step(gaps_s[k])} after {before}, but the step is {shown_step(step_s)}."
            )
        else:
            count = round(gaps_s[k] / step_s) - 1
            more = f" and the {count - 1:,} after it" * (count > 1)
            cause = f"there is no row for {shown(wall_s[k] + step_s)}{more}, before {after}. Fill the gap."
        may_be_clocks = gaps_s[k] in (0, step_s + HOUR_S) and wall_s[k + 1] % DAY_S <= 4 * HOUR_S
        raise InputError(f"{table.place(rows[k + 1])}: {cause}{zone_advice * bool(may_be_clocks)}")
    if step_s >= DAY_S:
        raise InputError(f"{table.name}: its times are {shown_step(step_s)} apart. Give the time of day too.")
