"""A replay as the address spells it: `options.REPLAY`, with the page's defaults."""

from dataclasses import replace

from dispatch import options
from dispatch.analysis.day.case import as_date
from dispatch.analysis.replay import request
from dispatch.analysis.replay.case import ReplayCase, period
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.day_settings import ASKING, COMMIT, RESERVE, SECURE, TIME_LIMIT, as_the_page_asks
from dispatch.web.setting import Given, Number, Text

_MOST_DAYS = 3660

START = Given.of(options.START, "From")
DAYS = Number.of(options.DAYS, "Days", low=1, high=_MOST_DAYS, is_whole=True, is_described=False)
ALLOWANCE = Given.of(
    options.ALLOWANCE,
    "CO₂ allowance",
    help="For all the days together: tonnes, or a change from the replay with none, such as −10%.",
)
MAINTENANCE = Given.of(options.REPLAY_MAINTENANCE, "Maintenance")
OUTAGES = Given.of(options.REPLAY_OUTAGES, "What is lost")
OPEN_DAY = Text("replay-day", "The day that is open")
PIN = Text("replay-pin", "The pinned replay")

OWN = START, DAYS, ALLOWANCE, MAINTENANCE, OUTAGES
REPLAY = *OWN, COMMIT, RESERVE, SECURE, TIME_LIMIT, ASKING


def example_days(study: Study) -> int:
    """The page opens on no more, so that a look at the view does not set off a year's work."""
    return 7 if study.commit else 28


def replay_case(address: Address) -> ReplayCase:
    study, given = address.whole, address.arguments(REPLAY)
    given["commit"] = {"0": False, "1": True}.get(given["commit"])
    if given["days"] is None:
        given["days"] = min(len(period(study, as_date(given["start"]), None)), example_days(study))
    case = request.replay_case(study, **given)
    return replace(case, each_day=as_the_page_asks(case.each_day, address))
