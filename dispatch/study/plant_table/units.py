"""The units in a plant table's headings. One that is not listed here is never guessed."""

import re
from dataclasses import dataclass

from dispatch.reading.choices import folded

_GJ_PER_MMBTU = 1.05505585262
_T_PER_LB = 0.45359237e-3
# "MBtu" is a thousand Btu to some and a million to others, and a "ton" has three sizes.
_SIZES: dict[str, dict[str, float]] = {
    "power": {"mwe?": 1, "kwe?": 1e-3, "gw": 1e3},
    "reactive": {"mvar": 1},
    "apparent": {"mva": 1, "kva": 1e-3},
    "inertia": {"(mw|mva)s(ec)?": 1, "(gw|gva)s(ec)?": 1e3},
    "inertia constant": {"s|secs?|seconds?": 1},
    "reactive energy": {"mvarh": 1},
    "share": {"%(of)?(p?max(imum)?|capacity)?": 0.01, "pu|0to1": 1},
    "time": {"h|hrs?|hours?": 1, "mins?|minutes?": 1 / 60},
    "output": {"mwh(el?)?": 1, "kwh(el?)?": 1e-3},
    "fuel": {
        "gj": 1,
        "mj": 1e-3,
        "kj": 1e-6,
        "tj": 1e3,
        "mmbtu": _GJ_PER_MMBTU,
        "btu": _GJ_PER_MMBTU / 1e6,
        "therm": _GJ_PER_MMBTU / 10,
        "kcal": 4.1868e-6,
        "mwh(th|thermal|(of)?fuel)": 3.6,
        "kwh(th|thermal|(of)?fuel)": 3.6e-3,
    },
    "mass": {
        "(t|tonnes?|metrictons?)(co2)?": 1,
        "kg(co2)?": 1e-3,
        "g(co2)?": 1e-6,
        "lbs?(co2)?": _T_PER_LB,
        "shorttons?(co2)?": 2000 * _T_PER_LB,
    },
}
_CODES = "EUR USD GBP CHF CAD AUD NZD JPY CNY INR BRL MXN ZAR KRW SEK NOK DKK PLN CZK HUF RON"
_CURRENCIES = {code.lower(): code for code in _CODES.split()}
_CURRENCIES |= {"€": "EUR", "euro": "EUR", "$": "USD", "us$": "USD", "£": "GBP"}
_DOLLARS = ("$", "CAD", "AUD", "NZD", "MXN", "SGD", "HKD")


@dataclass(frozen=True)
class Unit:
    kind: str
    """Such as "mass/fuel"."""
    size: float
    """In MW, hours, MWh of output, GJ of fuel and tonnes."""
    money: str = ""
    """The word or symbol that stands for it."""


def compact(text: str) -> str:
    """Without case, spaces and punctuation: `Heat rate (in Btu per kWh)` is `heatratebtu/kwh`."""
    spaced = re.sub(r"[^\w/%$€£]|_", " ", folded(text))
    spaced = re.sub(r"\bper ?cent\b|\bpct\b", "%", spaced)
    return re.sub(r" in (?!service)| ", "", re.sub(r"\bper\b", "/", spaced))


def unit_named(text: str, currency: str) -> Unit | None:
    """From compact text. `currency` is the study's, which may be any word."""
    top, slash, bottom = text.removesuffix("/start").partition("/")
    above, below = _simple(top, currency), _simple(bottom, currency)
    if not slash:
        return above
    return above and below and Unit(f"{above.kind}/{below.kind}", above.size / below.size, above.money)


def currency_in(text: str, currency: str) -> str | None:
    """The one that a heading or a cell names. The study's own is kept where it could be meant."""
    for word in re.findall(r"[^\W\d_]*\$|[€£]|[^\W\d_]+", folded(text)):
        if word == compact(currency) or (word == "$" and currency in _DOLLARS):
            return currency
        if word in _CURRENCIES:
            is_same = _CURRENCIES[word] == _CURRENCIES.get(compact(currency))
            return currency if is_same else _CURRENCIES[word]
    return None


def _simple(text: str, currency: str) -> Unit | None:
    for kind, sizes in _SIZES.items():
        for spelling, size in sizes.items():
            if re.fullmatch(spelling, text):
                return Unit(kind, size)
    return Unit("money", 1, text) if text and (text in _CURRENCIES or text == compact(currency)) else None
