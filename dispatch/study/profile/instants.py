"""When each row of a profile begins, by a clock that runs straight on and by the local one."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dispatch.arrays import Flags, Floats
from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.clock import (
    EPOCH,
    break_count,
    second_passes,
    spring_gaps,
    standard_time,
    starts_of,
    steps_by_day,
    time_step_s,
    to_utc,
    to_wall,
    zones_of,
)
from dispatch.reading.dates import DATE_ORDERS
from dispatch.reading.footers import footers
from dispatch.reading.stamps import DAY_S, HOUR_S, Stamps
from dispatch.reading.table import Table
from dispatch.reading.time_columns import marks_ends
from dispatch.reading.times import Times, column_stamps, not_a_time, read_times
from dispatch.reading.zones import find_zone, offset_seconds

_FARTHEST_OFFSET_S = 14 * HOUR_S


@dataclass(frozen=True, eq=False)
class Instants:
    """For each row, in seconds since 1970."""

    elapsed_s: Floats
    """By a clock that never changes, which is UTC if `is_utc`. NaN for a time that the clocks skip."""
    wall_s: Floats
    """By the local clock."""
    written_s: Floats
    """As the file has it, which may be the step's end, or by another clock."""
    is_utc: bool


def find_times(table: Table, date_order: str | None, timezone: str | None = None) -> Times:
    """NaN for footers. Any other row without a time is refused."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows.")
    if date_order is not None and date_order not in DATE_ORDERS:
        raise ChoiceNeeded(f'"{date_order}" is not an order of dates.', "date_order", DATE_ORDERS)
    times = read_times(table, date_order, zone=timezone)
    if times is None:
        raise InputError(f"{table.name} has no column of dates and times. Write them like 2026-01-14 13:00.")
    is_footer = footers(table, times)
    is_faulty = np.isnan(times.stamps.seconds) & (~is_footer | is_footer.all())
    for row in np.flatnonzero(is_faulty).tolist():
        text = " ".join(table.texts(column)[row] for column in times.columns).strip()
        cause = not_a_time(text) if text else "the time is missing."
        raise InputError(f"{table.place(row, times.columns[0])}: {cause}")
    stamps = replace(times.stamps, seconds=np.where(is_footer, np.nan, times.stamps.seconds))
    times = replace(times, stamps=stamps)
    return times if timezone else _on_the_local_clock(table, times, date_order)


def _on_the_local_clock(table: Table, times: Times, date_order: str | None) -> Times:
    """Times in UTC, with the offsets that a second column of local times shows."""
    stamps = times.stamps
    if offset_seconds(stamps.zone) != 0:
        return times
    utc_s, has_time = stamps.seconds, np.isfinite(stamps.seconds)
    for column in sorted(times.rivals, key=lambda column: marks_ends(column) != times.mark_ends):
        local = column_stamps(table, column, next(iter(stamps.date_orders), date_order))
        offsets_s = local.seconds - utc_s
        if (marks_ends(column) or local.runs_to_24) != times.mark_ends:
            step_s = steps_by_day(utc_s[has_time])
            offsets_s[has_time] += step_s if times.mark_ends else -step_s
        known_s = offsets_s[has_time]
        is_a_zone = (np.abs(known_s) <= _FARTHEST_OFFSET_S).all() and not (known_s % 900).any()
        if is_a_zone and known_s.any() and offset_seconds(local.zone) != 0:
            return replace(times, stamps=Stamps(utc_s + offsets_s, offsets_s, "", stamps.date_orders))
    return times


def read_instants(times: Times, timezone: str | None, is_blank: Flags) -> Instants:
    """`timezone` is that of the day, and of times that name none. A blank row holds no figure."""
    stamps = times.stamps
    written_zone, local_zone = zones_of(
        stamps, _clock_evidence(times, timezone)[~is_blank], timezone, "timezone"
    )
    if stamps.offsets_s is not None:
        instants = _by_their_offsets(stamps.seconds, stamps.offsets_s, times.mark_ends)
    elif written_zone:
        instants = _in_zone(times, written_zone)
        is_impossible = np.isnan(instants.elapsed_s) & ~is_blank
        if is_impossible.any() and (winter_time := standard_time(stamps.zone)):
            instants = _in_zone(times, winter_time)  # so its "CET" holds all year
    else:
        instants = _in_no_zone(times, is_blank)
    if local_zone is None:
        return instants
    local_s = to_wall(instants.elapsed_s, local_zone)
    return replace(instants, wall_s=np.where(np.isnan(local_s), instants.wall_s, local_s))


def _clock_evidence(times: Times, timezone: str | None) -> Floats:
    """The times, to be searched for a clock change. Numbered periods show one only by how many a day has."""
    if times.periods_s is None or times.periods_s[1].max() < DAY_S - 2 * HOUR_S:
        return times.stamps.seconds
    return times.on_clock_of(find_zone(times.stamps.zone or (timezone or "").upper())).stamps.seconds


def _by_their_offsets(written_s: Floats, offsets_s: Floats, mark_ends: bool) -> Instants:
    utc_s = written_s - offsets_s
    if mark_ends:  # a step begins by the clock that the one before it ended by
        ends_s, order = utc_s, np.argsort(utc_s, kind="stable")
        utc_s = ends_s - steps_by_day(written_s - 1, ends_s)
        before = order[np.searchsorted(ends_s[order], utc_s)]
        offsets_s = offsets_s[before]
    return Instants(utc_s, utc_s + offsets_s, written_s, is_utc=True)


def _in_zone(times: Times, zone: dt.tzinfo) -> Instants:
    written_s = times.on_clock_of(zone).stamps.seconds
    wall_s, second_pass = _starts(written_s, times.mark_ends, zone)
    utc_s = to_utc(wall_s, second_pass, zone)
    if times.periods_s is not None:
        counted_s = _counted_from_midnight(*times.periods_s, zone)
        step_s = time_step_s(written_s) or HOUR_S
        if counted_s is not None and break_count(counted_s, step_s) < break_count(utc_s, step_s):
            return Instants(counted_s, to_wall(counted_s, zone), written_s, is_utc=True)
    return Instants(utc_s, wall_s, written_s, is_utc=True)


def _counted_from_midnight(days_s: Floats, since_midnight_s: Floats, zone: dt.tzinfo) -> Floats | None:
    """For the first 24 periods of autumn's long day. None if a day has more periods than fit into it."""
    utc_s = to_utc(days_s, np.zeros(len(days_s), bool), zone) + since_midnight_s
    return utc_s if (to_wall(utc_s, zone) // DAY_S == days_s // DAY_S).all() else None


def _in_no_zone(times: Times, is_blank: Flags) -> Instants:
    """Only the nights on which Europe and North America change their clocks are taken for changes."""
    written_s = times.stamps.seconds
    wall_s, _ = _starts(written_s, times.mark_ends, None)
    elapsed_s = wall_s.copy()
    for gap_s in spring_gaps(wall_s[~is_blank]):
        if not 14 < (EPOCH + dt.timedelta(seconds=gap_s)).day < 25:
            elapsed_s[wall_s > gap_s] -= HOUR_S
            elapsed_s[(wall_s >= gap_s) & (wall_s < gap_s + HOUR_S)] = np.nan
    again = second_passes(wall_s)
    for day in np.unique(wall_s[again] // DAY_S):
        that_night = again & (wall_s // DAY_S == day)
        elapsed_s[that_night | (wall_s > wall_s[that_night].max())] += HOUR_S
    return Instants(elapsed_s, wall_s, written_s, is_utc=False)


def _starts(written_s: Floats, mark_ends: bool, zone: dt.tzinfo | None) -> tuple[Floats, Flags]:
    """By the clock, and whether each repeats an earlier one, as those of autumn's second pass do."""
    repeats = pd.Index(written_s).duplicated("last" if written_s[0] > written_s[-1] else "first")
    return (
        starts_of(written_s, repeats, steps_by_day(written_s - 1), zone)
        if mark_ends
        else (written_s, repeats)
    )
