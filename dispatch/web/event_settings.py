"""The events of one hour as the address spells them: the settings of `options.EVENTS`."""

from dispatch import options
from dispatch.web.setting import Flag, Given, Number, Text

_MINUTES_IN_A_DAY = 1440

DEMAND = Given.of(options.DEMAND, "Demand")
OUTAGES = Given.of(options.OUTAGES, "What is lost")
FUEL_PRICES = Given.of(options.FUEL_PRICES, "A fuel's price")
WITHIN = Number.of(
    options.WITHIN, "The window", is_described=False, low=0, high=_MINUTES_IN_A_DAY, unit="minutes"
)
CURTAIL = Flag.of(options.CURTAIL, "Curtailment", "0")
EMERGENCY = Flag.of(options.EMERGENCY, "Emergency limits", "0")
SCHEDULE = Given.of(options.SCHEDULE, "Your own schedule")
"""Its id in `schedules`."""
STEP = Text("step", "The step")
"""Of the day's plan: its time, then that plan's own settings, as in `18:00&co2-budget=17000`."""

EVENT_SETTINGS = (STEP, OUTAGES, DEMAND, FUEL_PRICES, WITHIN, CURTAIL, EMERGENCY, SCHEDULE)
