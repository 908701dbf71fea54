"""Calendar dates in their usual spellings, and the order of day, month and year that a file uses."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from dispatch.arrays import Floats
from dispatch.reading.choices import words

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# How the months begin in English, German, Dutch, French, Spanish, Portuguese, Italian and Swedish.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|maa|mrt|mrz", "apr|avr|abr", "may|mai|mei|mag|maj", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic|des",
)  # fmt: skip
_EPOCH = dt.date(1970, 1, 1)
_YEARS = range(1950, 2200)


def days_by_order(texts: Sequence[str]) -> dict[str, Floats]:
    """Each text as days since 1970 under each order. NaN where it is no date that way."""
    fields = [_fields(text) for text in texts]
    return {order: np.array([_day(*found, order) for found in fields], float) for order in DATE_ORDERS}


def likely_orders(texts: Sequence[str], days: dict[str, Floats]) -> list[str]:
    """The orders that read most dates and differ from each other. More than one is a real ambiguity."""
    read = {order: int(np.isfinite(days[order]).sum()) for order in DATE_ORDERS}
    orders: list[str] = []
    for order in DATE_ORDERS:
        is_new = not any(np.array_equal(days[order], days[known], equal_nan=True) for known in orders)
        if read[order] == max(read.values()) and is_new:
            orders.append(order)
    if len(orders) > 1 and orders[0] == "dmy" and all("." in text for text in texts if _fields(text)[0]):
        return ["dmy"]  # nobody writes the month first with dots
    return [order for order in orders if _is_consecutive(days[order])] or orders


def _is_consecutive(days: Floats) -> bool:
    """Records follow each other by the day, whereas a swapped date jumps by the month."""
    gaps = np.diff(np.unique(days[np.isfinite(days)]))
    return len(gaps) > 0 and bool(np.median(gaps) <= 7)


def _fields(text: str) -> tuple[list[str], int | None]:
    """The numbers in a date, and its month if that is named. A weekday comes first, so the last name wins."""
    tokens = words(text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if any(len(number) > 4 for number in numbers):
        return [], None
    named = [month for token in tokens for month, start in enumerate(_MONTHS, 1) if re.match(start, token)]
    return numbers, named[-1] if named and len(numbers) == 2 else None


def _day(numbers: list[str], named_month: int | None, order: str) -> float | None:
    if len(numbers) != (2 if named_month else 3):
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif named_month:
        order = "dmy"
    parts = dict(zip(order.replace("m", "") if named_month else order, numbers, strict=True))
    if len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        date = dt.date(year, named_month or int(parts["m"]), int(parts["d"]))
    except ValueError:
        return None
    return (date - _EPOCH).days if year in _YEARS else None
