"""The events as the address spells them, under the names of the command line's options."""

from dataclasses import dataclass

from dispatch.errors import InputError
from dispatch.reading.numbers import parse_number, quoted
from dispatch.web.setting import Flag, Names, Number, Setting, Text, as_printed

_MINUTES_IN_A_DAY = 1440


@dataclass(frozen=True)
class _Demand(Setting[str | None]):
    def read(self, text: str) -> str | None:
        return as_printed(text) or None


@dataclass(frozen=True)
class _Prices(Setting[dict[str, float]]):
    def read(self, text: str) -> dict[str, float]:
        prices = {}
        for pair in text.split("\n") if text else []:
            fuel, equals, price = (part.strip() for part in pair.rpartition("="))
            if not equals:
                raise InputError(f"{self.label} is written as natural_gas=9.5, not {quoted(pair)}.")
            if fuel in prices:
                raise InputError(f"The fuel {quoted(fuel)} is given two prices.")
            prices[fuel] = parse_number(as_printed(price), f"The price of {quoted(fuel)}")
        return prices


DEMAND = _Demand("demand", "Demand")
OUTAGES = Names("outage", "What is lost", is_repeated=True)
FUEL_PRICES = _Prices("fuel-price", "A fuel's price", is_repeated=True)
WITHIN = Number("within", "The window", is_described=False, low=0, high=_MINUTES_IN_A_DAY, unit="minutes")
CURTAIL = Flag("curtail", "Curtailment")
EMERGENCY = Flag("emergency", "Emergency limits")
SCHEDULE = Text("schedule", "Your own schedule")
"""Its id in `schedules`."""
STEP = Text("step", "The step")
"""Of the day's plan: its time, then that plan's own settings, as in `18:00&co2-budget=17000`."""

EVENT_SETTINGS = (STEP, OUTAGES, DEMAND, FUEL_PRICES, WITHIN, CURTAIL, EMERGENCY, SCHEDULE)
