"""A question about a day as the address spells it, under the names of the command line's options."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Protocol

from dispatch.analysis.day import plans, step
from dispatch.analysis.day.case import (
    DEFAULT_TIME_LIMIT_S,
    Budget,
    DayCase,
    Deviation,
    Forced,
    Method,
    Reserve,
    as_date,
    step_at,
)
from dispatch.analysis.day.replan import replan
from dispatch.errors import InputError
from dispatch.report.day import words
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.web.setting import Choice, Names, Number, Setting, Text, Value, as_printed

_MOST_SEARCH_S = 3600


class Reader(Protocol):
    def __getitem__(self, setting: Setting[Value]) -> Value: ...


@dataclass(frozen=True)
class _Date(Setting[date | None]):
    def read(self, text: str) -> date | None:
        return as_date(text or None)


BUDGET = Text("co2-budget", "The CO₂ budget")
DATE = _Date("date", "Date")
COMMIT = Choice(
    "commit",
    "Plants",
    "study",
    is_described=False,
    options={"study": "As in the study", "0": "All stay on", "1": "May start and stop"},
)
RESERVE = Text(
    "reserve",
    "Upward reserve",
    help="What running plants and stores must be able to add within a step: "
    "MW, or the per cent of likely shortfalls of wind that it covers.",
)
TIME_LIMIT = Number(
    "time-limit",
    "Time limit",
    f"{DEFAULT_TIME_LIMIT_S:g}",
    "A search for starts and stops ends then, with the best plan so far.",
    low=1,
    high=_MOST_SEARCH_S,
    unit="s",
)
FORCED_ON = Names("force-on", "Forced on", is_repeated=True)
FORCED_OFF = Names("force-off", "Forced off", is_repeated=True)
DAY_DEVIATION = Text("day-deviation", "The wind deviation")
FIRST_STEP = Text("day-from", "The step that the wind differs from", needs=DAY_DEVIATION.key)
STEP_TIME = Text("time", "The step")

FREE_DAY: tuple[Setting[Any], ...] = (DATE, COMMIT, RESERVE, TIME_LIMIT)
ANY_BUDGET = (*FREE_DAY, FORCED_ON, FORCED_OFF)
PLAN = (BUDGET, *ANY_BUDGET)
REPLAN = (*PLAN, DAY_DEVIATION, FIRST_STEP)


def example_budget(study: Study) -> str:
    """A per cent needs both ends of the range first, and with commitment each is a search."""
    return "none" if study.commit else "50%"


def free_case(study: Study, given: Reader) -> DayCase:
    """For a panel that uses `FREE_DAY`: no budget, and nothing forced."""
    commit = study.commit if given[COMMIT] == COMMIT.default else given[COMMIT] == "1"
    reserve = Reserve.parse(as_printed(given[RESERVE])) if given[RESERVE] else None
    return DayCase(None, given[DATE], Method(commit, time_limit_s=given[TIME_LIMIT]), reserve)


def day_case(study: Study, given: Reader) -> DayCase:
    """For a panel that uses `PLAN`."""
    case, budget = free_case(study, given), given[BUDGET] or example_budget(study)
    forced = tuple(
        Forced.parse(study, case.day(study), text, is_on)
        for setting, is_on in ((FORCED_ON, True), (FORCED_OFF, False))
        for text in given[setting]
    )
    return replace(case, budget=None if budget == "none" else Budget.parse(as_printed(budget)), forced=forced)


def deviation(day: Day, given: Reader) -> Deviation | None:
    """For a panel that uses `REPLAN`."""
    start = day.clocks[step_at(day, given[FIRST_STEP]) if given[FIRST_STEP] else midday(day)]
    found = Deviation.parse(day, as_printed(given[DAY_DEVIATION] or "0"), start)
    return found if found.value else None


def midday(day: Day) -> int:
    return day.clocks.index("12:00") if "12:00" in day.clocks else len(day.clocks) // 2


def check_day(study: Study, given: Reader) -> None:
    """Raises InputError for what does not suit the study. It solves nothing."""
    case = replace(day_case(study, given), reserve=None)
    case.conditions(study)
    deviation(case.day(study), given)


def described(study: Study, given: Reader, with_deviation: bool) -> list[str]:
    """Phrases for a label."""
    case = day_case(study, given)
    day, budget, reserve = case.day(study), case.budget, case.reserve
    differs = deviation(day, given) if with_deviation else None
    return [
        words.when(day),
        f"budget {budget.value:,.12g}{'%' if budget.is_percent else ' t'}" if budget else "no budget",
        *["with starts and stops"] * case.method.commit,
        *([f"reserve {reserve.value:g}{'%' if reserve.is_percent else ' MW'}"] if reserve else []),
        *words.forcing(study, day, case.forced),
        *([words.deviation(day, differs)] if differs else []),
    ]


def step_study(study: Study, given: Reader, solves: bool) -> Study:
    """A step of the plan. Without `solves` it has only the step's demand and wind, for checking inputs."""
    case = day_case(study, given)
    day = case.day(study)
    position, differs = step_at(day, given[STEP_TIME]), deviation(day, given)
    if not solves:
        return step.outline(study, day, differs, position)
    plan = replan(study, case, differs).actual if differs else plans.plan(study, case)
    return step.study_at(study, day, plan, position)


def facts(study: Study) -> dict[str, Any] | None:
    """For the scripts. None without a day that can be planned."""
    try:
        day = DayCase().day(study)
    except InputError:
        return None
    assert study.profile
    return {
        "budget": example_budget(study),
        "midday": day.clocks[midday(day)],
        "date": str(day.date),
        "commit": str(int(study.commit)),
    }
