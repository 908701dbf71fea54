"""A study's currency is a label: nothing is converted, and keys keep their `_eur`."""

import unicodedata

from dispatch.study.quantity import DEFAULT_CURRENCY

_SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}


def in_currency(unit: str, currency: str) -> str:
    """For our own units and headings, which are written in EUR. Never for a user's text."""
    return unit.replace(DEFAULT_CURRENCY, currency)


def money(amount: float, currency: str) -> str:
    """As in a sentence. A symbol goes before the number and a word after it: $4,608, but 4,608 zł."""
    number = f"{abs(amount):,.{0 if abs(amount) >= 100 else 2}f}"
    label, sign = _SYMBOLS.get(currency, currency), "−" if round(amount, 2) < 0 else ""
    return f"{sign}{label}{number}" if unicodedata.category(label[-1]) == "Sc" else f"{sign}{number} {label}"
