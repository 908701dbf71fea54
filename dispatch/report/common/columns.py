"""A column's heading, unit and precision, all read from its name."""

import math
import re
from dataclasses import dataclass

from dispatch.report.common.currency import in_currency
from dispatch.report.common.numbers import NOISE
from dispatch.study.quantity import DEFAULT_CURRENCY

# Longest first, since one suffix can end another. Each has a unit and the decimals that it is shown with.
_UNITS = {
    "_eur_per_mwh": ("EUR/MWh", 2),
    "_eur_per_gj": ("EUR/GJ", 2),
    "_eur_per_h": ("EUR/h", 2),
    "_eur_per_t": ("EUR/t", 2),
    "_t_per_mwh": ("t/MWh", 3),
    "_kj_per_kwh": ("kJ/kWh", 0),
    "_kg_per_gj": ("kg/GJ", 1),
    "_mw_per_min": ("MW/min", 2),
    "_mj_per_kg": ("MJ/kg", 1),
    "_gj_per_h": ("GJ/h", 1),
    "_g_per_gj": ("g/GJ", 0),
    "_gj_per_eur": ("GJ/EUR", 4),
    "_t_per_eur": ("t/EUR", 4),
    "_gj_per_t": ("GJ/t", 2),
    "_t_per_gj": ("t/GJ", 4),
    "_t_per_h": ("t/h", 2),
    "_t_per_t": ("t/t", 3),
    "_percent": ("%", 1),
    "_mvar": ("Mvar", 1),
    "_mva": ("MVA", 1),
    "_deg": ("°", 2),
    "_mwh": ("MWh", 1),
    "_eur": ("EUR", 2),
    "_mw": ("MW", 1),
    "_pu": ("pu", 4),
    "_t": ("t", 1),
}
_IS_TIME = re.compile(r"minutes|\d\d:\d\d")  # a step's column holds MW
_WORDS = {
    "co2": "CO2",
    "so2": "SO2",
    "nox": "NOx",
    "crps": "CRPS",
    "lhv": "LHV",
    "p": "output",
    "q": "reactive output",
    "vm": "voltage",
    "va": "angle",
    "p5": "5th percentile",
    "p95": "95th percentile",
}


@dataclass(frozen=True)
class Column:
    title: str
    unit: str
    decimals: int

    @classmethod
    def named(cls, name: str, currency: str = DEFAULT_CURRENCY) -> "Column":
        suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
        title = " ".join(_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
        unit, decimals = _UNITS.get(suffix, ("", 1 if _IS_TIME.match(name) else 3))
        return cls(title[:1].upper() + title[1:], in_currency(unit, currency), decimals)

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def decimals_for(self, largest: float) -> int:
        """The usual precision, or more where even the largest value would show under three digits."""
        if not NOISE < abs(largest) < 1:
            return self.decimals
        return max(self.decimals, 2 - math.floor(math.log10(abs(largest))))
