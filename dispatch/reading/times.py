"""Finding the columns of a table that say when each row was, and reading them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.cells import Kind, text_of
from dispatch.reading.choices import words
from dispatch.reading.numbers import quoted
from dispatch.reading.stamps import DAY_S, HOUR_S, Stamps, has_clock, parse_stamps
from dispatch.reading.table import Table
from dispatch.reading.zones import offset_seconds, zone_label

_TIME = re.compile(r"\b(date|time|datum|zeit|fecha|mtu|epoch|unix|utc\b|ts\b|t\b)")
_END = re.compile(r"^(?!.*\b(from|start|begin|von)\b).*\b(end|ending|ende|to|bis|until|fin|he)\b")
_ISSUE = re.compile(r"\b(issue|publi|creat|updat|modif|run\b|version|export)")
_ABOUT_TIMES = re.compile(r"(time|zeit) ?zone|\btimes\b|\btime in\b", re.IGNORECASE)
_ZONE = re.compile(r"^((time|zeit) ?zone|tz)\b")
_YEAR = re.compile(r"^(year|yr|jahr|ano|annee)$")
_MONTH = re.compile(r"^(month|monat|mes|mois)$")
_DAY = re.compile(r"^(day|tag|dia|jour)$")
_HOUR = re.compile(r"^(hour|hr|he|h|stunde|hora|heure|ora|uur)( ending| beginning| of day| utc)?$")
_PERIOD = re.compile(r"^(settlement |trading )?(period|periodo|interval|quarter|isp)$")
_MINUTE = re.compile(r"^(minute|min|minuto)$")
_PERIODS_S = {25: HOUR_S, 50: 1800, 100: 900, 300: 300}  # by the most that a day can have
_SPREADSHEET_DAYS_TO_1970 = 25_569
_SAMPLE = 50


@dataclass(frozen=True, eq=False)
class Times:
    columns: tuple[str, ...]
    stamps: Stamps
    mark_ends: bool = False
    """Whether each is the end of its interval rather than the start."""


def read_times(table: Table, date_order: str | None) -> Times | None:
    """None if no column holds times. Of several, the one that gives the start, in UTC, is preferred."""
    columns = sorted((c for c in table.columns if table.columns.count(c) == 1), key=_preference)
    for column in columns:
        if stamps := _column_stamps(table, column, date_order):
            is_end = bool(_END.search(_spaced(column)))
            return _with_time_of_day(table, Times((column,), stamps, is_end), date_order)
    year, month, day = (_named(table, pattern) for pattern in (_YEAR, _MONTH, _DAY))
    if year and month and day:
        dates = list(map("-".join, zip(table.texts(year), table.texts(month), table.texts(day), strict=True)))
        return _with_time_of_day(table, Times((year, month, day), parse_stamps(dates, "ymd")), date_order)
    for column in columns:
        if _TIME.search(_spaced(column)) and table.kind(column) in (Kind.TIME, Kind.TEXT):
            row, text = next((row, text) for row, text in enumerate(table.texts(column)) if text)
            raise InputError(f"{table.place(row, column)}: {not_a_time(text)}")
    return None


def not_a_time(text: str) -> str:
    return f"{quoted(text)} is not a date and time. Write them like 2024-03-31 13:45."


def _spaced(column: str) -> str:
    return " ".join(words(column))


def _named(table: Table, pattern: re.Pattern[str]) -> str | None:
    return next((column for column in table.columns if pattern.search(_spaced(column))), None)


def _preference(column: str) -> tuple[bool, bool, bool]:
    name = _spaced(column)
    return bool(_ISSUE.search(name)), bool(_END.search(name)), not zone_label(column)


def _column_stamps(table: Table, column: str, date_order: str | None) -> Stamps | None:
    kind = table.kind(column)
    if kind is Kind.MISSING or (kind is Kind.NUMBER and not _TIME.search(_spaced(column))):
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


def _with_time_of_day(table: Table, times: Times, date_order: str | None) -> Times:
    """Complete bare dates from a column of clock times or of numbered hours, if there is one."""
    if (times.stamps.seconds % DAY_S > 0).any():
        return times
    others = sorted((c for c in table.columns if c not in times.columns), key=_preference)
    for column in others:
        if table.kind(column) is Kind.TIME and (completed := _with_clock(table, times, column, date_order)):
            return completed
    counter = _named(table, _HOUR) or _named(table, _PERIOD)
    return _with_counted_hours(table, times, counter) if counter else times


def _with_clock(table: Table, times: Times, column: str, date_order: str | None) -> Times | None:
    is_end = bool(_END.search(_spaced(column)))
    if (whole := _column_stamps(table, column, date_order)) is not None:
        return Times((column,), whole, is_end) if (whole.seconds % DAY_S > 0).any() else None
    codes, cells = table.distinct(column)
    clocks = parse_stamps([f"1970-01-01 {cell}" if has_clock(text_of(cell)) else "" for cell in cells], None)
    stamps = replace(
        times.stamps,
        seconds=times.stamps.seconds + clocks.seconds[codes],
        offsets_s=None if clocks.offsets_s is None else clocks.offsets_s[codes],
        zone=clocks.zone or zone_label(column) or times.stamps.zone,
    )
    return Times((*times.columns, column), stamps, is_end) if np.isfinite(clocks.seconds).any() else None


def _with_counted_hours(table: Table, times: Times, counter: str) -> Times:
    """Hours or settlement periods numbered from 0 or 1. The long autumn day's extra ones repeat its last."""
    counts = table.numbers(counter, words_are_missing=True)
    highest, lowest = np.nanmax(counts, initial=0), np.nanmin(counts, initial=1)
    period_s = next((seconds for most, seconds in _PERIODS_S.items() if highest <= most), None)
    if period_s is None or lowest < 0:
        return times
    is_clock_hour = _HOUR.search(_spaced(counter)) and not _END.search(_spaced(counter)) and highest < 24
    counts_from_one = lowest > 0 and not is_clock_hour
    since_midnight_s = (counts - counts_from_one) * period_s
    since_midnight_s[since_midnight_s >= DAY_S] -= HOUR_S
    columns = (*times.columns, counter)
    if minute := _named(table, _MINUTE):
        since_midnight_s += 60 * np.clip(table.numbers(minute, words_are_missing=True), 0, 60)
        columns += (minute,)
    zone = times.stamps.zone or zone_label(counter)
    return Times(columns, replace(times.stamps, seconds=times.stamps.seconds + since_midnight_s, zone=zone))
