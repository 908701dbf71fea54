"""A question about a day as the address spells it: `options.DAY`, with the page's defaults."""

from dataclasses import replace
from typing import Any, Protocol

from dispatch import options
from dispatch.analysis import request
from dispatch.analysis.amount import Deviation
from dispatch.analysis.day import step
from dispatch.analysis.day.case import DEFAULT_TIME_LIMIT_S, DayCase
from dispatch.analysis.day.windows import moment_at
from dispatch.analysis.security.screening import MOST_MINUTES
from dispatch.errors import InputError
from dispatch.limits import MAX_LOOK_AHEAD_H
from dispatch.report.day import events, words
from dispatch.report.hour.events import window
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.web import schedules
from dispatch.web.setting import Choice, Given, Number, Setting, Text, Value

_MOST_SEARCH_S = 3600


class Reader(Protocol):
    def __getitem__(self, setting: Setting[Value]) -> Value: ...

    def arguments(self, settings: tuple[Setting[Any], ...]) -> dict[str, Any]: ...


BUDGET = Given.of(options.BUDGET, "The CO₂ budget")
DATE = Given.of(options.DATE, "Date")
COMMIT = Choice.of(
    options.COMMIT,
    "Plants",
    "study",
    is_described=False,
    options={"study": "As in the study", "0": "All stay on", "1": "May start and stop"},
)
RESERVE = Given.of(
    options.RESERVE,
    "Upward reserve",
    help="What running plants and stores must be able to add within a step: "
    "MW, or the per cent of likely shortfalls of wind that it covers.",
)
TIME_LIMIT = Number.of(
    options.TIME_LIMIT,
    "Time limit",
    f"{DEFAULT_TIME_LIMIT_S:g}",
    help="A search for starts and stops ends then, with the best plan so far.",
    low=1,
    high=_MOST_SEARCH_S,
    unit="s",
)
SECURE = Number.of(
    options.SECURE, "The time to recover", is_described=False, low=0, high=MOST_MINUTES, unit="minutes"
)
LOOK_AHEAD = Number.of(
    options.LOOK_AHEAD,
    "Look ahead",
    help="Hours of the next day's forecast that inform the starts and stops. Their cost is not the day's.",
    low=0,
    high=MAX_LOOK_AHEAD_H,
    unit="h",
)
ASKING = Number("search", "The search", "0", is_described=False, low=0, high=10**6)
"""Counts up to go on with a search that was cut short."""
FORCED_ON = Given.of(options.FORCE_ON, "Forced on")
FORCED_OFF = Given.of(options.FORCE_OFF, "Forced off")
MAINTENANCE = Given.of(options.MAINTENANCE, "Maintenance")
AFTER = Given.of(options.AFTER, "The day before")
DAY_DEVIATION = Given.of(options.DAY_DEVIATION, "The wind deviation")
FIRST_STEP = Given.of(options.FROM, "The time of the news")
OUTAGES = Given.of(options.DAY_OUTAGES, "What is lost")
DEMAND = Given.of(options.DAY_DEMAND, "Demand")
FUEL_PRICES = Given.of(options.DAY_FUEL_PRICES, "A fuel's price")
FORECAST = Given.of(options.FORECAST, "A new forecast")
SCHEDULE = Given.of(options.DAY_SCHEDULE, "Your own schedule")
STEP_TIME = Text("time", "The step")

FILES = AFTER, FORECAST, SCHEDULE
"""Each holds the id of an upload in `schedules`."""
DAY_EVENTS = MAINTENANCE, OUTAGES, DEMAND, FUEL_PRICES, *FILES
"""Those that have a chip under "What else changed?"."""
FREE_DAY: tuple[Setting[Any], ...] = (DATE, COMMIT, RESERVE, LOOK_AHEAD, TIME_LIMIT, ASKING, AFTER)
"""What the range of the budget depends on."""
DAY = tuple(
    dict.fromkeys((BUDGET, *FREE_DAY, SECURE, FORCED_ON, FORCED_OFF, DAY_DEVIATION, FIRST_STEP, *DAY_EVENTS))
)


def example_budget(study: Study) -> str:
    """A per cent needs both ends of the range first, and with commitment each is a search."""
    return "none" if study.commit or study.lacks_co2 else "50%"


def day_case(study: Study, address: Reader) -> DayCase:
    """From those of `DAY` that the address declares.

    The wind differs from midday, unless it says otherwise.
    """
    given = address.arguments(DAY)
    given["commit"] = {"0": False, "1": True}.get(given["commit"])
    if "co2_budget" in given:
        budget = given["co2_budget"] or example_budget(study)
        given["co2_budget"] = None if budget == "none" else budget
    for setting in FILES:
        if upload_id := given.get(setting.argument):
            given[setting.argument] = schedules.load_upload(upload_id)
    if given.get("wind_deviation") and not Deviation.parse(given["wind_deviation"]).value:
        given["wind_deviation"] = None

    first = given.pop("from_time", None)
    day = request.day_case(study, date=given["date"], after=given["after"]).day(study)
    if first:
        moment_at(day, first)  # a slip is answered even while nothing depends on it
    if given.get("wind_deviation") and not given.get("schedule"):
        first = first or day.clocks[midday(day)]
    has_news = any(given.get(option.name) for option in options.NEWS)
    return as_the_page_asks(request.day_case(study, from_time=first if has_news else None, **given), address)


def as_the_page_asks(case: DayCase, address: Reader) -> DayCase:
    """All its panels are one asking, so they show the same plan also where a search was cut short."""
    return replace(case, method=replace(case.method, asking=f"page {address[ASKING]}"))


def midday(day: Day) -> int:
    return day.clocks.index("12:00") if "12:00" in day.clocks else len(day.clocks) // 2


def described(study: Study, address: Reader) -> list[str]:
    """Phrases for a label."""
    case = day_case(study, address)
    budget, reserve = case.budget, case.reserve
    phrases = [words.when(case.day(study))]
    phrases.append(
        f"budget {budget.value:,.12g}{'%' if budget.is_percent else ' t'}" if budget else "no budget"
    )
    phrases += ["with starts and stops"] if case.method.commit else []
    phrases += [] if case.look_ahead_h is None else [f"{case.look_ahead_h:g} h ahead"]
    phrases += [f"reserve {reserve.value:g}{'%' if reserve.is_percent else ' MW'}"] if reserve else []
    phrases += [] if case.secure_minutes is None else [f"secure {window(case.secure_minutes)}"]
    return [*phrases, *events.described(study, case)]


def step_study(study: Study, address: Reader, solves: bool) -> Study:
    """A step of the plan. Without `solves` it has only the step's demand and wind, for checking inputs."""
    case = day_case(study, address)
    position = moment_at(case.day(study), address[STEP_TIME]).step
    return (step.study_at if solves else step.outline)(study, case, position)


def facts(study: Study) -> dict[str, Any] | None:
    """For the scripts. None without a day that can be planned."""
    try:
        day = DayCase().day(study)
    except InputError:
        return None
    return {
        "budget": example_budget(study),
        "first": day.clocks[0],
        "midday": day.clocks[midday(day)],
        "date": str(day.date),
        "commit": str(int(study.commit)),
        "stores": [store.name for store in study.storage],
    }
