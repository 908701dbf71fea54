"""Hours, quarters or settlement periods that are numbered within each day."""

import datetime as dt
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.clock import to_wall
from dispatch.reading.stamps import DAY_S, HOUR_S
from dispatch.reading.table import Table
from dispatch.reading.time_columns import lead_unit_s, marks_ends, spaced

_HOUR = re.compile(
    r"^(delivery |opr |trading )?(hour|hr|he|h|stunde|hora|heure|ora|uur|godzina|godz|hodina|час)"
    r"( ?ending| ?beginning| of day)?( utc| [ecmp][sp]t| cet)?$"
)
_PERIOD = re.compile(
    r"^(settlement |trading |delivery )?(period|periodo|interval|quarter|isp|viertelstunde)$"
)
_NO_COUNTER = re.compile(r"\b(region|area|zone|farm|site|park|plant|station|turbine|unit|member|[kmg]wh?)\b")
_COUNT = re.compile(r"(?:[A-Za-z]{1,3} ?)?(\d{1,3})(?:([AaBb])|\*|\.| ?[-–] ?\d{1,3})?")  # H1, 2A, 00-01
_PERIODS_S = {25: HOUR_S, 50: 1800, 100: 900, 150: 600, 300: 300}  # by the most that a day can have


def find_counter(table: Table, columns: list[str], days_s: Floats) -> str | None:
    """By its heading or, under any other, by how it counts through each day."""
    for pattern in (_HOUR, _PERIOD):
        if named := next((column for column in columns if pattern.search(spaced(column))), None):
            return named
    if not pd.Index(days_s[np.isfinite(days_s)]).has_duplicates:
        return None
    possible = (c for c in columns if not _NO_COUNTER.search(spaced(c)) and not lead_unit_s(c))
    return next((column for column in possible if _counts_through_days(table, column, days_s)), None)


def since_midnight_s(table: Table, counter: str, days_s: Floats) -> Floats | None:
    """When each period begins. They are numbered from 0 or from 1."""
    counts = np.where(np.isnan(days_s), np.nan, _counts(table, counter))  # a row of totals has no day
    highest, lowest = np.nanmax(counts, initial=0), np.nanmin(counts, initial=1)
    if (period_s := _period_s(highest)) is None or lowest < 0 or np.isnan(counts).all():
        return None
    is_clock_hour = _HOUR.search(spaced(counter)) and not marks_ends(counter) and highest < 24
    return (counts - (lowest > 0 and not is_clock_hour)) * period_s


def parts_of_hours(table: Table, columns: list[str]) -> tuple[str, Floats] | None:
    """A column that numbers the halves, quarters or twelfths of each hour, and their seconds into it."""
    for column in (column for column in columns if _PERIOD.search(spaced(column))):
        counts = _counts(table, column)
        if np.nanmin(counts, initial=1) == 1 and (parts := np.nanmax(counts, initial=0)) in (2, 4, 6, 12):
            return column, (counts - 1) * HOUR_S / parts
    return None


def clock_seconds(days_s: Floats, elapsed_s: Floats, zone: dt.tzinfo | None) -> Floats:
    """What the clock showed. Periods run on through a clock change, so that day has fewer or more of them.

    Some files skip or repeat a number instead, and are read by the clock. So are all without a zone,
    where the long day's extra periods repeat its last.
    """
    as_numbered_s = days_s + np.where(elapsed_s >= DAY_S, elapsed_s - HOUR_S, elapsed_s)
    if zone is None:
        return as_numbered_s
    for day_s in np.unique(days_s[np.isfinite(as_numbered_s)]):
        midnight = (dt.datetime(1970, 1, 1) + dt.timedelta(seconds=day_s)).replace(tzinfo=zone)
        length_s = (midnight + dt.timedelta(days=1)).timestamp() - midnight.timestamp()
        if length_s == DAY_S:
            continue
        rows = (days_s == day_s) & np.isfinite(elapsed_s)
        if not DAY_S - HOUR_S <= elapsed_s[rows].max() < DAY_S:
            as_numbered_s[rows] = to_wall(midnight.timestamp() + elapsed_s[rows], zone)
    return as_numbered_s


def _period_s(highest: float) -> int | None:
    return next((seconds for most, seconds in _PERIODS_S.items() if highest <= most), None)


def _counts(table: Table, column: str) -> Floats:
    """A lone `2A` is the hour that autumn puts between 2 and 3."""
    with suppress(InputError):
        if table.kind(column) is Kind.NUMBER:
            return table.numbers(column, words_are_missing=True)
    texts = table.texts(column)
    found = {text: _COUNT.fullmatch(text) for text in set(texts)}
    has_b = any(match and match[2] in ("B", "b") for match in found.values())
    counts = {text: int(m[1]) + bool(m[2] and not has_b) if m else np.nan for text, m in found.items()}
    return np.array([counts[text] for text in texts], float)


def _counts_through_days(table: Table, column: str, days_s: Floats) -> bool:
    if table.kind(column) is Kind.MISSING or len(table.distinct(column)[1]) > max(_PERIODS_S) + 2:
        return False
    frame = pd.DataFrame({"day": days_s, "count": _counts(table, column)}).dropna()
    if (
        2 * len(frame) < np.isfinite(days_s).sum()
        or frame["count"].min() not in (0, 1)
        or (frame["count"] % 1).any()
    ):
        return False
    if (period_s := _period_s(frame["count"].max())) is None:
        return False
    fullest = frame.groupby("day")["count"].nunique().max()
    steps = frame.drop_duplicates().groupby("day")["count"].diff().abs().dropna()
    is_once_a_day = not frame.duplicated().mean() > 0.05
    return bool(fullest * period_s >= DAY_S - HOUR_S and (is_once_a_day or (steps == 1).mean() > 0.9))
