"""What the user said of a file's times, and how that stands with what the file says."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.reading.clock import stated_utc_s, time_step_s, to_utc
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.time_columns import marks_ends
from dispatch.reading.times import Times, column_stamps, read_times
from dispatch.reading.zones import chosen_zone, find_zone

_STRAY_ROWS = 12  # those of the hour that autumn repeats may differ, in each year


@dataclass(frozen=True)
class TimeChoices:
    """What the user said of one file's times."""

    columns: tuple[str, ...]
    date_order: str | None
    zone: str | None
    zone_option: str
    """The one by which the zone is given."""
    run: str | None
    is_zone_the_others: bool = False
    """The zone was given for both files, and only the other file needs it."""


def names_no_zone(table: Table, choices: TimeChoices) -> bool:
    times = read_times(table, choices.date_order, choices.columns, choices.zone)
    return times is not None and stated_utc_s(times.stamps) is None


def with_chosen_zone(table: Table, times: Times, choices: TimeChoices) -> tuple[Times, list[str]]:
    """The user's zone replaces the file's, with a warning, unless it fits the file's column of local times.

    Against offsets written into each time, or where it is the other file's, the time column must be named.
    """
    stamps = times.stamps
    as_stated = times.on_clock_of(find_zone(stamps.zone))
    if choices.zone is None:
        return as_stated, []
    zone = chosen_zone(choices.zone, choices.zone_option)

    def in_zone_s(wall_s: Floats) -> Floats:
        return to_utc(wall_s, np.zeros(len(wall_s), bool), zone)

    overruled = replace(times, stamps=replace(stamps, offsets_s=None, zone="")).on_clock_of(zone)
    rivals = {column: column_stamps(table, column, choices.date_order) for column in times.rivals}
    own_s, stated_s = in_zone_s(stamps.seconds), stated_utc_s(stamps)
    if stated_s is None:
        ends_s = (stated_utc_s(rival) for column, rival in rivals.items() if marks_ends(column))
        is_end = times.mark_ends or any(each is not None and _agree(own_s, each) for each in ends_s)
        return replace(overruled, mark_ends=is_end), []
    step_s = time_step_s(stated_s[np.isfinite(stated_s)]) or 0
    local_s = [in_zone_s(rival.seconds) for rival in rivals.values() if stated_utc_s(rival) is None]
    if _agree(own_s, stated_s) or any(_agree(s + k * step_s, stated_s) for s in local_s for k in (0, 1, -1)):
        return as_stated, []
    has_offsets = stamps.offsets_s is not None or stamps.zone[0] in "Z+-"
    says = f"{table.name}, column {quoted(times.columns[0])}, "
    says += "carries its own offsets from UTC" if has_offsets else f"says {stamps.zone}"
    if choices.columns or not (has_offsets or choices.is_zone_the_others):
        return overruled, [f"{says}, but is read as {choices.zone}, as chosen."]
    return as_stated, [f"{says}, so {choices.zone} was not used. To use it, name the time column too."]


def _agree(first_s: Floats, second_s: Floats) -> bool:
    gaps_s = (first_s - second_s)[np.isfinite(first_s - second_s)]
    differing = int(np.count_nonzero(gaps_s))
    return differing < len(gaps_s) / 2 and differing <= max(_STRAY_ROWS, len(gaps_s) / 1000)
