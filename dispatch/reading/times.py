"""Finding the columns of a table that say when each row was, and reading them."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dispatch.arrays import Floats, Ints
from dispatch.errors import InputError
from dispatch.reading import periods
from dispatch.reading.cells import Kind, text_of
from dispatch.reading.numbers import quoted
from dispatch.reading.stamps import DAY_S, HOUR_S, Stamps, has_clock, parse_stamps
from dispatch.reading.table import Table
from dispatch.reading.time_columns import by_preference, lead_unit_s, marks_ends, names_issue, spaced
from dispatch.reading.zones import is_american, offset_seconds, zone_label

_TIME = re.compile(r"\b(date|time|datum|zeit|fecha|mtu|epoch|unix|utc\b|ts\b|t\b|column 1$)")
_ABOUT_TIMES = re.compile(r"(time|zeit) ?zone|\btimes\b|\btime in\b", re.IGNORECASE)
_ZONE = re.compile(r"^((time|zeit) ?zone|tz)\b")
_YEAR = re.compile(r"^(year|yr|jahr|ano|annee)$")
_MONTH = re.compile(r"^(month|monat|mes|mois)$")
_DAY = re.compile(r"^(day|tag|dia|jour)$")
_MINUTE = re.compile(r"^(minute|min|minuto)$")
_CLOCK_HEADING = re.compile(
    r"((time|zeit|uhrzeit|hours?|heures?|hora|hhmm|period|interval|settlement|trading|start|from|to|end|ending"
    r"|beginning|of|day|local|utc|gmt|[ecmp][sp]t|cet) ?)+"
)
_HHMM = re.compile(r"(?:[01]?\d|2[0-4])?[0-5][05]|[05]")
_SPREADSHEET_DAYS_TO_1970 = 25_569
_DATE_IF_FIRST = ("data", "dato", "doba", "дата", "время")  # elsewhere, "data" is more likely English
_SAMPLE = 50
_SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Times:
    columns: tuple[str, ...]
    stamps: Stamps
    mark_ends: bool = False
    """Whether each is the end of its interval rather than the start."""
    periods_s: tuple[Floats, Floats] | None = None
    """For numbered periods: each one's day, and how long after midnight it begins."""
    rivals: tuple[str, ...] = ()
    """Other columns with a date and a time of day that the rows could be about."""
    issued: tuple[str, ...] = ()
    """Those that say when a row was issued."""

    def on_clock_of(self, zone: dt.tzinfo | None) -> "Times":
        """Numbered periods need the zone on the days when its clocks change."""
        if self.periods_s is None:
            return self
        return replace(
            self, stamps=replace(self.stamps, seconds=periods.clock_seconds(*self.periods_s, zone))
        )

    def take(self, rows: Ints) -> "Times":
        offsets_s = None if self.stamps.offsets_s is None else self.stamps.offsets_s[rows]
        stamps = replace(self.stamps, seconds=self.stamps.seconds[rows], offsets_s=offsets_s)
        periods_s = self.periods_s and (self.periods_s[0][rows], self.periods_s[1][rows])
        return replace(self, stamps=stamps, periods_s=periods_s)


def read_times(
    table: Table, date_order: str | None, chosen: Sequence[str] = (), zone: str | None = None
) -> Times | None:
    """None if no column holds times. The `chosen` columns come before any that the reader would prefer.

    `zone` is the one that the user named. An American zone settles a date that fits either order.
    """
    times = _read_times(table, date_order, chosen)
    if times is None or len(times.stamps.date_orders) < 2 or "mdy" not in times.stamps.date_orders:
        return times
    in_headings = (word for column in (*times.columns, *times.rivals) for word in spaced(column).split())
    if any(map(is_american, [zone] if zone else [times.stamps.zone, *in_headings])):
        return _read_times(table, "mdy", chosen)
    return times


def _read_times(table: Table, date_order: str | None, chosen: Sequence[str]) -> Times | None:
    columns = [column for column in table.columns if table.columns.count(column) == 1]
    samples = _sampled_stamps(table, columns, date_order, chosen)
    likely, issued = by_preference(samples)
    calendar = tuple(filter(None, (_named(table, pattern) for pattern in (_YEAR, _MONTH, _DAY))))
    picked = [column for column in chosen if column in samples]
    dated = picked or (likely if likely or len(calendar) == 3 else issued)
    clocks = [column for column in chosen if column not in samples]
    if dated:
        column = min(dated, key=lambda c: _has_clocks(samples[c]) == bool(clocks))  # a clock needs bare dates
        stamps = column_stamps(table, column, date_order)
        times = Times((column,), stamps, marks_ends(column) or stamps.runs_to_24)
    elif len(calendar) == 3:
        parts = (_filled_down(table.texts(column)) for column in calendar)
        times = Times(calendar, parse_stamps(list(map("-".join, zip(*parts, strict=True))), "ymd"))
    else:
        return _refuse_unreadable(table, [*chosen, *columns], chosen)
    if not _has_clocks(times.stamps):
        others = [c for c in columns if c not in (*samples, *times.columns) and not names_issue(c)]
        times = _with_time_of_day(table, times, clocks, others)
    if not picked and times.columns[0] in issued:
        times = _with_lead(table, times, columns)
    return replace(
        times,
        rivals=tuple(c for c in likely if c not in times.columns and _has_clocks(samples[c])),
        issued=tuple(c for c in issued if c != times.columns[0] or lead_unit_s(times.columns[-1])),
    )


def names_zones(heading: str) -> bool:
    """Whether a column gives the time zone of each row."""
    return _ZONE.search(spaced(heading)) is not None


def not_a_time(text: str) -> str:
    return f"{quoted(text)} is not a date and time. Write them like 2024-03-31 13:45."


def column_stamps(table: Table, column: str, date_order: str | None) -> Stamps:
    """NaN in each row that has no date."""
    return _column_stamps(table, column, date_order) or Stamps(np.full(len(table), np.nan))


def _named(table: Table, pattern: re.Pattern[str]) -> str | None:
    return next((column for column in table.columns if pattern.search(spaced(column))), None)


def _has_clocks(stamps: Stamps) -> bool:
    return bool((stamps.seconds % DAY_S > 0).any())


def _sampled_stamps(
    table: Table, columns: list[str], date_order: str | None, chosen: Sequence[str]
) -> dict[str, Stamps]:
    """The columns that hold dates, read in some of the rows: a stretch, and others from all over."""
    rows = np.arange(len(table))
    sample = table.select((rows < _SAMPLE_ROWS) | (rows % (len(table) // _SAMPLE_ROWS + 1) == 0))
    meant = [*chosen, *(first for first in columns[:1] if spaced(first) in _DATE_IF_FIRST)]
    possible = [
        c for c in columns if c in meant or sample.kind(c) is not Kind.NUMBER or _TIME.search(spaced(c))
    ]
    unsaved = [column for column in possible if column not in chosen and sample.is_unsaved(column)]
    found = {c: s for c in possible if c not in unsaved and (s := _column_stamps(sample, c, date_order))}
    if unsaved and not found:
        table.distinct(unsaved[0])  # refuses them, as the only times that there are
    return found


def _refuse_unreadable(table: Table, columns: list[str], chosen: Sequence[str]) -> Times | None:
    for column in columns:
        is_meant = _TIME.search(spaced(column)) and not column.startswith("column ")
        if column in chosen or (is_meant and table.kind(column) in (Kind.TIME, Kind.TEXT)):
            row, text = next(((row, text) for row, text in enumerate(table.texts(column)) if text), (0, ""))
            raise InputError(f"{table.place(row, column)}: {not_a_time(text)}")
    return None


def _filled_down(texts: list[str]) -> list[str]:
    """A column that is mostly blank gives each date once, on the day's first row."""
    if 2 * texts.count("") < len(texts):
        return texts
    return pd.Series([text or None for text in texts], dtype="string").ffill().fillna("").tolist()


def _column_stamps(table: Table, column: str, date_order: str | None) -> Stamps | None:
    kind = table.kind(column)
    if kind is Kind.MISSING:
        return None
    codes, cells = table.distinct(column)
    texts = [text_of(cell) for cell in cells]
    sample = texts[:: len(texts) // _SAMPLE + 1]
    if 2 * np.isfinite(parse_stamps(sample, None).seconds).sum() < sum(map(bool, sample)):
        return _counted_stamps(table.numbers(column, words_are_missing=True)) if kind is Kind.NUMBER else None
    stamps = parse_stamps(texts, date_order)
    return replace(
        stamps,
        seconds=stamps.seconds[codes],
        offsets_s=None if stamps.offsets_s is None else stamps.offsets_s[codes],
        zone=stamps.zone or zone_label(column) or _zone_elsewhere(table),
    )


def _zone_elsewhere(table: Table) -> str:
    """From a column of zones, or from a title about the times. Other titles may date the export itself."""
    if column := _named(table, _ZONE):
        labels = {zone_label(text) for text in set(table.texts(column))} - {""}
        return "/".join(sorted(labels, key=lambda label: (offset_seconds(label) or 0, label)))
    return next((zone_label(title) for title in table.titles if _ABOUT_TIMES.search(title)), "")


def _counted_stamps(counts: Floats) -> Stamps | None:
    """Times kept as a spreadsheet's days, or as Unix seconds or milliseconds, between 1982 and 2096."""
    low, high = np.nanmin(counts), np.nanmax(counts)
    if low > 30_000 and high < 72_000:
        return Stamps(np.round((counts - _SPREADSHEET_DAYS_TO_1970) * 1440) * 60)
    for per_second in (1, 1000):
        if low > 4e8 * per_second and high < 4e9 * per_second:
            return Stamps(np.round(counts / per_second), zone="UTC")
    return None


def _with_time_of_day(table: Table, dates: Times, chosen: list[str], others: list[str]) -> Times:
    """Complete bare dates from a column of clock times or of numbered periods, if there is one."""
    texts = table.texts(dates.columns[0])
    first_rows = pd.Series(np.arange(len(table))).where(np.array(texts) != "").ffill().fillna(0).to_numpy(int)
    days = dates
    if len(dates.columns) == 1 and _filled_down(texts) is not texts:
        days = replace(dates, stamps=replace(dates.stamps, seconds=dates.stamps.seconds[first_rows]))
    for column in chosen or sorted(others, key=lambda c: (not zone_label(c), marks_ends(c))):
        if completed := _with_clock(table, days, column):
            return completed
    counter = chosen[0] if chosen else periods.find_counter(table, others, days.stamps.seconds)
    return (counter and _with_periods(table, days, counter, others)) or dates


def _with_clock(table: Table, times: Times, column: str) -> Times | None:
    kind = table.kind(column)
    if kind is not Kind.TIME and not (kind is Kind.NUMBER and _CLOCK_HEADING.fullmatch(spaced(column))):
        return None
    codes, cells = table.distinct(column)
    texts = [text_of(cell) for cell in cells]
    if kind is Kind.NUMBER:
        texts = _with_colons(texts)
    clocks = parse_stamps([f"1970-01-01 {text}" if has_clock(text) else "" for text in texts], None)
    if np.isnan(clocks.seconds).all():
        return None
    clocks_s = clocks.seconds[codes]
    if marks_ends(column):
        clocks_s[_closing_midnights(times.stamps.seconds, clocks_s)] = DAY_S
    stamps = replace(
        times.stamps,
        seconds=times.stamps.seconds + clocks_s,
        offsets_s=None if clocks.offsets_s is None else clocks.offsets_s[codes],
        zone=clocks.zone or zone_label(column) or times.stamps.zone,
    )
    return Times((*times.columns, column), stamps, marks_ends(column) or clocks.runs_to_24)


def _with_colons(texts: list[str]) -> list[str]:
    """Clock times written as 0030, or as 30 once a spreadsheet has dropped the zeros. Blanks for others."""
    numbers = [text for text in texts if any(map(str.isdigit, text))]
    if len(numbers) < 2 or max(map(len, numbers)) < 3 or not all(map(_HHMM.fullmatch, numbers)):
        return [""] * len(texts)
    return [f"{text[:-2]:0>2}:{text[-2:]:0>2}" if text in numbers else "" for text in texts]


def _closing_midnights(days_s: Floats, clocks_s: Floats) -> Ints:
    """The rows whose 00:00 follows the evening of the same date, and so stands for 24:00."""
    follows_evening = (days_s[1:] == days_s[:-1]) & (clocks_s[:-1] > 12 * HOUR_S) & (clocks_s[1:] == 0)
    closing = 1 + np.flatnonzero(follows_evening)
    return closing if len(closing) == np.count_nonzero(clocks_s == 0) else closing[:0]


def _with_periods(table: Table, times: Times, counter: str, others: list[str]) -> Times | None:
    if (elapsed_s := periods.since_midnight_s(table, counter, times.stamps.seconds)) is None:
        return None
    columns = (*times.columns, counter)
    if minute := _named(table, _MINUTE):
        elapsed_s += 60 * np.clip(table.numbers(minute, words_are_missing=True), 0, 60)
        columns += (minute,)
    elif parts := periods.parts_of_hours(table, [column for column in others if column != counter]):
        columns, elapsed_s = (*columns, parts[0]), elapsed_s + parts[1]
    stamps = replace(times.stamps, zone=times.stamps.zone or zone_label(counter))
    return Times(columns, stamps, periods_s=(stamps.seconds, elapsed_s)).on_clock_of(None)


def _with_lead(table: Table, issued: Times, columns: list[str]) -> Times:
    """Some files give only when a forecast was issued, and how far ahead it looks."""
    for column in columns:
        if (unit_s := lead_unit_s(column)) and table.kind(column) is Kind.NUMBER:
            seconds = issued.stamps.seconds + np.round(unit_s * table.numbers(column, words_are_missing=True))
            seconds[~(np.abs(seconds - issued.stamps.seconds) < 366 * DAY_S)] = np.nan
            return Times((*issued.columns, column), replace(issued.stamps, seconds=seconds))
    return issued
