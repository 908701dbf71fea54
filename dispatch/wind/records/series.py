"""One file's wind records in time order, and the rows that were skipped on the way."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dispatch.arrays import Flags, Floats, Ints
from dispatch.errors import InputError
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.clock import second_passes, shown, to_utc
from dispatch.reading.footers import footers
from dispatch.reading.numbers import quoted
from dispatch.reading.regions import STRAY_SHARE, check_one_series
from dispatch.reading.stamps import HOUR_S
from dispatch.reading.table import Table
from dispatch.reading.times import Times, not_a_time
from dispatch.reading.zones import USUAL_ZONES, is_fixed, offset_seconds

COPIES = "as copies of an earlier row"
_MAX_VALUE = 1e12
_NINES = [10.0**digits - last for digits in range(3, 10) for last in (1, 0.1, 0.01)]


@dataclass(frozen=True)
class Skip:
    reason: str
    count: int
    first: str
    """The file and line of the first such row."""


@dataclass(frozen=True, eq=False)
class Series:
    table: Table
    rows: Ints
    """Positions in the table."""
    values: Floats
    """Rows by chosen columns, in the file's unit. NaN where missing."""
    seconds: Floats
    """UTC if `in_utc`, else the file's own clock. Row numbers if the file has no times."""
    second_pass: Flags
    """On the file's own clock, the rows of the hour that autumn repeats."""
    in_utc: bool = False
    skips: tuple[Skip, ...] = ()

    def take(self, positions: Ints | Flags) -> "Series":
        return replace(
            self,
            rows=self.rows[positions],
            values=self.values[positions],
            seconds=self.seconds[positions],
            second_pass=self.second_pass[positions],
        )

    def without(self, skipped: Flags, reason: str) -> "Series":
        if not skipped.any():
            return self
        skip = Skip(reason, int(skipped.sum()), self.place(skipped))
        return replace(self.take(~skipped), skips=(*self.skips, skip))

    def in_time_order(self) -> "Series":
        return self.take(np.lexsort((self.seconds, self.second_pass, self.seconds // HOUR_S)))

    def place(self, flagged: Flags) -> str:
        return self.table.place(int(self.rows[flagged].min()))

    @property
    def rows_of_table(self) -> Table:
        """While the rows are still in the file's order."""
        return self.table.select(np.isin(np.arange(len(self.table)), self.rows))

    @property
    def moments(self) -> Floats:
        """Equal only for rows of the same moment: times are whole seconds, and a second pass adds a half."""
        return self.seconds + self.second_pass / 2

    @property
    def repeats(self) -> Flags:
        """The rows whose moment an earlier row has too."""
        return pd.Index(self.moments).duplicated()

    @property
    def has_value(self) -> Flags:
        return np.isfinite(self.values).sum(axis=1) > 0


def read_series(table: Table, columns: list[str], times: Times | None) -> Series:
    """Every row that has a time, in the file's order."""
    values = _without_markers(np.column_stack([_power_column(table, column) for column in columns]))
    rows = np.arange(len(table))
    if times is None:
        return Series(table, rows, values, rows.astype(float), np.zeros(len(table), bool))
    stamps = times.stamps
    seconds = stamps.seconds if stamps.offsets_s is None else stamps.seconds - stamps.offsets_s
    series = Series(table, rows, values, seconds, np.zeros(len(table), bool), stamps.offsets_s is not None)
    return _without_timeless_rows(series, times)


def one_for_each_time(series: Series, columns: list[str], times: Times | None) -> Series:
    """In time order. Regions, or other series, that share the times are asked about."""
    if times is None:
        check_one_series(series.table, columns, None)
        return series
    if not series.in_utc and not is_fixed(times.stamps.zone):
        series = replace(series, second_pass=second_passes(series.seconds))
    check_one_series(series.rows_of_table, [*columns, *times.columns], series.moments)
    return _without_overlaps(series).in_time_order()


def in_utc(series: Series, label: str, zone: dt.tzinfo, option: str | None) -> Series:
    """Move from the file's own clock to UTC. `option` is the one by which the user named the zone, if so."""
    utc_s = to_utc(series.seconds, series.second_pass, zone)
    if (impossible := np.isnan(utc_s) & series.has_value).any():
        if option is None and (offset_s := offset_seconds(label)) is not None:
            utc_s = series.seconds - offset_s  # so this is winter time all year round
        else:
            moment = shown(series.seconds[impossible][0])
            raise _wrong_zone(f"{series.place(impossible)}: the clocks of {label} skipped {moment}.", option)
    if (twice := series.second_pass & np.isin(utc_s, utc_s[~series.second_pass])).any():
        moment = shown(series.seconds[twice][0])
        raise _wrong_zone(f"{series.place(twice)}: the clocks of {label} did not repeat {moment}.", option)
    moved = replace(series, seconds=utc_s, second_pass=np.zeros(len(utc_s), bool), in_utc=True)
    return moved.without(np.isnan(utc_s), "in the hour that the clock skips").in_time_order()


def _wrong_zone(problem: str, option: str | None) -> InputError:
    if option:
        return ChoiceNeeded(problem, option, USUAL_ZONES)
    return InputError(f"{problem} Correct the time zone that the file names, or give the right one.")


def _power_column(table: Table, column: str) -> Floats:
    values = table.numbers(column, words_are_missing=True)
    if (huge := np.abs(values) > _MAX_VALUE).any():
        row = int(np.argmax(huge))
        raise InputError(f"{table.place(row, column)}: {values[row]:g} is too large to be a wind record.")
    return values


def _without_markers(values: Floats) -> Floats:
    """Loggers write -999 or 99999 for a missing value. A 999 among values of that size is real."""
    nines = np.isin(np.abs(values), _NINES)
    highest = np.nanmax(values[~nines], initial=0) or np.inf
    return np.where(nines & ((values < 0) | (values > 3 * highest)), np.nan, values)


def _without_timeless_rows(series: Series, times: Times) -> Series:
    """A footer or a row of totals is skipped. Many dates that cannot be read mean a misread file."""
    is_footer = footers(series.table, times)
    timeless = np.isnan(series.seconds) | is_footer
    suspects = series.table.select(timeless & series.has_value & ~is_footer)
    texts = list(map(" ".join, zip(*map(suspects.texts, times.columns), strict=True)))
    dates = suspects.texts(times.columns[0])
    faulty = [row for row, text in enumerate(texts) if any(map(str.isdigit, dates[row] or text))]
    if len(faulty) > STRAY_SHARE * len(timeless):
        problem = not_a_time(texts[faulty[0]])
        if times.stamps.date_orders:
            problem = f"{quoted(texts[faulty[0]])} is not a date and time, read like those of the other rows."
        raise InputError(f"{suspects.place(faulty[0], times.columns[0])}: {problem}")
    return series.without(timeless, "without a readable time")


def _without_overlaps(series: Series) -> Series:
    """A stray repeated time is a record like any other. Many mean overlapping downloads, or mixed series."""
    if series.repeats.sum() <= STRAY_SHARE * len(series.rows):
        return series
    frame = pd.DataFrame(np.column_stack([series.moments, series.values]))
    series = series.without(frame.duplicated().to_numpy(), COPIES)
    shares_its_time = pd.Index(series.moments).duplicated(keep=False)
    series = series.without(shares_its_time & ~series.has_value, "without values")
    if series.repeats.sum() > STRAY_SHARE * len(series.rows):
        clashing = series.take(series.moments == series.moments[series.repeats][0])
        first, second = (series.table.place(row) for row in clashing.rows[:2])
        raise InputError(
            f"{second}: {shown(clashing.seconds[0])} also appears at {first}, with other values. "
            "Keep one row for each time."
        )
    return series
