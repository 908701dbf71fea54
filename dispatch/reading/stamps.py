"""Time stamps written as text: a date, a clock time, perhaps the end of a range, perhaps a zone."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dispatch.arrays import Floats, Ints
from dispatch.reading.dates import days_by_order, likely_orders
from dispatch.reading.zones import offset_seconds, zone_label

DAY_S = 86_400
HOUR_S = 3_600

_CLOCK = re.compile(
    r"(?<![\d.:])\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\b\.?)?"  # 13:45, 13h45, 1:45:00 PM
    r"|(?<![\d.:])\d\d?[AB]:\d\d(?::\d\d)?"  # 2A:45 and 2B:45, the German names of the repeated hour
    r"|(?<=\d{4}:)\d\d:\d\d(?::\d\d)?"  # 01JAN2023:13:45:00
    r"|(?<=\d )\d\d?\.\d\d(?:\.\d\d)?(?![\d.])"  # 13.45
    r"|(?<=^\d{4}[-/.]\d\d[-/.]\d\d )\d\d?$|(?<=^\d\d[-/.]\d\d[-/.]\d{4} )\d\d?$"  # 2023-01-01 13
    r"|(?<=^\d{4}[-/.]\d\d[-/.]\d\d )\d{4}$|(?<=^\d\d[-/.]\d\d[-/.]\d{4} )\d{4}$"  # 2023-01-01 1345
    r"|(?<![\d.:])\d\d? ?[AaPp][Mm]\b"  # 1 PM
    r"|(?<=\dT)\d\d(?:\d\d){0,2}(?![\d:])|(?<=^\d{8}) ?\d\d(?:\d\d){0,2}(?![\d:])"  # 20230101T1345
)
_RANGE_END = re.compile(r"^(?: ?[-–] | ?– ?| to |/).*?\d[:.]\d\d(?::\d\d)?(?: ?[AP]M)?(?![\d.])")
_BARE_END = re.compile(r"-\d\d:\d\d")
_TRAILING_YEAR = re.compile(r" \d{4}$")
_TO_SHAPE = str.maketrans("123456789", "000000000")
_NOTHING = slice(0)


class _Cuts(NamedTuple):
    """Where the parts of a time stamp are. The year may stand apart from the rest of its date."""

    date: slice
    clock: slice = _NOTHING
    tail: slice = _NOTHING
    year: slice = _NOTHING


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times as the clock on the wall showed them."""

    seconds: Floats
    """Since 1970. NaN where a text is no time."""
    offsets_s: Floats | None = None
    """How far each is ahead of UTC, where the texts say."""
    zone: str = ""
    """The name of a zone that holds for all of them."""
    date_orders: tuple[str, ...] = ()
    """The one used, then any that fit as well. Empty where the dates can be read in only one way."""
    runs_to_24: bool = False
    """Whether the clock shows 24:00 and never 00:00, as only the ends of intervals do."""


def parse_stamps(texts: Sequence[str], date_order: str | None) -> Stamps:
    """Dates, clock times and zones repeat, so each different one is parsed only once."""
    dates, clocks, tails = _split(texts)
    days, orders = _parse_dates(dates, date_order)
    codes, distinct = _factorize(clocks)
    clocks_s = np.array([_clock_seconds(clock) for clock in distinct], float)
    seconds = days * DAY_S + clocks_s[codes]
    written_s = clocks_s[np.array(distinct) != ""]
    runs_to_24 = DAY_S in written_s and 0 not in written_s
    codes, distinct = _factorize(tails)
    labels = _zone_labels(distinct)
    seconds[np.array([label is None for label in labels])[codes]] = np.nan
    named = Counter[str]()
    for code, count in zip(*np.unique(codes[np.isfinite(seconds)], return_counts=True), strict=True):
        named[labels[code] or ""] += count
    if 2 * named[""] > named.total():  # some exports name the zone only around a clock change
        return Stamps(seconds, None, "", orders, runs_to_24)
    if len(named) <= 1:
        return Stamps(seconds, None, "".join(named), orders, runs_to_24)
    offsets_s = np.array([offset_seconds(label or "") for label in labels], float)[codes]
    return Stamps(np.where(np.isnan(offsets_s), np.nan, seconds), offsets_s, "", orders, runs_to_24)


def has_clock(text: str) -> bool:
    return _CLOCK.search(text) is not None


def _factorize(texts: Sequence[str]) -> tuple[Ints, list[str]]:
    codes, distinct = pd.factorize(np.array(texts, object))
    return codes, distinct.tolist()


def _split(texts: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The dates, the clock times, and whatever follows the end of a range.

    Texts that differ only in their digits are cut alike, so the cuts are sought once for each shape.
    """
    shapes = "\n".join(text.replace("\n", "\r") for text in texts).translate(_TO_SHAPE).split("\n")
    cuts_by_shape = {shape: _cuts(shape) for shape in set(shapes)}
    pairs = [(text, cuts_by_shape[shape]) for text, shape in zip(texts, shapes, strict=True)]
    return (
        [text[cuts.date] + text[cuts.year] for text, cuts in pairs],
        [text[cuts.clock] for text, cuts in pairs],
        [text[cuts.tail] for text, cuts in pairs],
    )


def _cuts(text: str) -> _Cuts:
    clock = _CLOCK.search(text)
    if clock is None:
        return _Cuts(slice(None))
    start, end = clock.span()
    if start == 0:
        return _Cuts(slice(end, None), slice(end))
    range_end = _RANGE_END.match(text[end:])
    tail_start = end + (range_end.end() if range_end else 0)
    year = _TRAILING_YEAR.search(text, tail_start)  # Sun Jan 1 13:45:00 UTC 2023
    tail_end = year.start() if year else len(text)
    return _Cuts(slice(start), slice(start, end), slice(tail_start, tail_end), slice(tail_end, None))


def _parse_dates(dates: Sequence[str], date_order: str | None) -> tuple[Floats, tuple[str, ...]]:
    codes, distinct = _factorize(dates)
    days = days_by_order(distinct)
    orders = [date_order] if date_order else likely_orders(distinct, days)
    matters = any(not np.array_equal(days[orders[0]], other, equal_nan=True) for other in days.values())
    return days[orders[0]][codes], tuple(orders) if matters else ()


def _clock_seconds(clock: str) -> float | None:
    fields = re.findall(r"\d\d?", re.sub(r"(?<=:\d\d)[.,]\d+", "", clock))
    hours, minutes, seconds = [*map(int, fields), 0, 0, 0][:3]
    if re.search("[AB]:", clock) and hours != 2:
        return None
    if half_day := re.search(r"[ap](?=\.?m)", clock.lower()):
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half_day[0] == "p" else 0)
    total = HOUR_S * hours + 60 * minutes + seconds
    return total if minutes < 60 and seconds < 60 and total <= DAY_S else None


def _zone_labels(tails: Sequence[str]) -> list[str | None]:
    """The zone in each tail: empty if it has none, None if it has something else."""
    # 13:00-14:00 looks like an offset, but no file has more than a winter and a summer offset.
    are_range_ends = sum(bool(_BARE_END.fullmatch(tail)) for tail in tails) > 2
    labels: list[str | None] = []
    for tail in tails:
        text = tail.strip(" ()[]").replace("−", "-")
        offset = text.split("[")[0].split(" (")[0]
        if text.lower() in ("", "uhr", "h", "dst", "*") or (are_range_ends and _BARE_END.fullmatch(text)):
            labels.append("")
        else:
            labels.append(offset if offset_seconds(offset) is not None else zone_label(text) or None)
    return labels
