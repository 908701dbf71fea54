"""A day's events in words: a phrase for each, in lower case but for names."""

from dispatch.analysis.amount import Demand, Deviation
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.windows import Moment, Window, end_clock
from dispatch.analysis.events import losable
from dispatch.report.common.numbers import figure
from dispatch.report.hour import events as hour_events
from dispatch.study.day import Day
from dispatch.study.model import Study


def described(study: Study, case: DayCase) -> list[str]:
    sources = [f"starting as {case.after.origin} ends"] if case.after else []
    sources += [f"from your own schedule, {case.record.origin}"] if case.record else []
    return [*forcing(study, case), *maintenance(study, case), *happened(study, case), *sources]


def forcing(study: Study, case: DayCase) -> list[str]:
    """Such as "Lignite forced on from 06:00 to 12:00"."""
    day, by_way = case.day(study), {"on": case.forced_on, "off": case.forced_off}
    return [
        f"{each.name} forced {way} {hours(day, each)}" for way, windows in by_way.items() for each in windows
    ]


def maintenance(study: Study, case: DayCase) -> list[str]:
    return [
        f"{_named(study, each.name)} in maintenance {hours(case.day(study), each)}"
        for each in case.maintenance
    ]


def happened(study: Study, case: DayCase) -> list[str]:
    """What the issued plan does not know. They follow "With"."""
    day, news = case.day(study), case.news
    changes = [f"the forecast in {news.forecast_name}"] if news.forecast else []
    changes += [_deviation(news.deviation)] if news.deviation else []
    changes += [_demand(news.demand)] if news.demand else []
    changes += [hour_events.fuel_price(study, fuel, price) for fuel, price in news.fuel_prices]
    lost = [f"{_named(study, each.name)} lost {hours(day, each, open_ended=True)}" for each in case.outages]
    return [*lost, *(f"{change} from {day.clocks[news.moment.step]}" for change in changes)]


def hours(day: Day, window: Window, open_ended: bool = False) -> str:
    start, end = day.clocks[window.start.step], [*day.clocks, end_clock(day)][window.end.step]
    if window.end.step < len(day.times):
        return f"from {start} to {end}"
    if open_ended:
        return f"from {start}"
    return f"from {start} to {end}" if window.start.step else "all day"


def rounding(study: Study, case: DayCase) -> str:
    """How times inside a step were taken. Empty if there are none."""
    day = case.day(study)
    windows = *case.forced_on, *case.forced_off, *case.maintenance, *case.outages

    def counted(moment: Moment, how: str) -> str:
        return (
            f"{moment.inside} counts {how} {[*day.clocks, end_clock(day)][moment.step]}"
            if moment.inside
            else ""
        )

    phrases = [counted(moment, "from") for moment in (case.news.moment, *(each.start for each in windows))]
    phrases += [counted(each.end, "until") for each in windows]
    if not (phrases := list(dict.fromkeys(filter(None, phrases)))):
        return ""
    return f"The steps are {60 * day.step_h:g} minutes long, so {hour_events.joined(phrases)}."


def _named(study: Study, name: str) -> str:
    return f"branch {name}" if name in losable(study)["branch"] else name


def _deviation(given: Deviation) -> str:
    size = f"{figure(abs(given.value))} {'%' if given.is_percent else 'MW'}"
    return f"{size} {'less' if given.value < 0 else 'more'} wind" if given.value else "the wind as offered"


def _demand(given: Demand) -> str:
    if given.is_percent:
        return f"demand at {figure(100 * given.of(1))} %"
    if given.is_signed:
        return f"{figure(abs(given.value))} MW {'less' if given.value < 0 else 'more'} demand"
    return f"demand at {given.value:,.1f} MW"
