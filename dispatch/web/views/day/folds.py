"""What is worked out only when its fold is opened: the reserve, and why each plant runs."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.day.reasons import runs_of
from dispatch.analysis.day.replan import operate
from dispatch.analysis.progress import Progress
from dispatch.report.day.reasons import reason_table, reserve_table
from dispatch.web.address import Address
from dispatch.web.day_settings import DAY
from dispatch.web.views.day.answer import aside
from dispatch.web.views.risk.parts import Fold, plain_table, table_place
from dispatch.web.widgets import term

_NO_PLAN = "The day has no plan."


class Id(StrEnum):
    RESERVE = "day-reserve"
    REASONS = "day-reasons"


def reserve(address: Address, progress: Progress) -> list[Any]:
    study, case = address.whole, address.day_case
    if (schedule := operate(study, case, progress).actual.schedule) is None:
        return [_NO_PLAN]
    table = reserve_table(study, case.day(study).clocks, schedule)
    return [plain_table(table) if table.rows else "None is required. Set some above, or in the Study view."]


def reasons(address: Address, progress: Progress) -> list[Any]:
    study, case = address.whole, address.day_case
    operated = operate(study, case, progress)
    if operated.last_plan.schedule is None:
        return [_NO_PLAN]
    clocks = case.day(study).clocks[operated.rest.first :]
    if not (runs := runs_of(operated.rest.planner, operated.last_plan, progress)):
        return ["No plant that runs has a minimum or a cost of running, so none would gain by stopping."]
    since = f"From {clocks[0]}, when the day was last planned." if operated.rest.first else None
    return [[since and html.P(since, className="note"), plain_table(reason_table(study, clocks, runs))]]


RESERVE = aside("day-reserve-panel", reserve, [Output(Id.RESERVE, "children")], DAY, is_long=False)
REASONS = aside("day-reasons-panel", reasons, [Output(Id.REASONS, "children")], DAY)
_OF_RESERVE = (
    "What is free is what the units could deliver in that time if no other product were called. "
    "The long export has every award in every step."
)
_OF_REASONS = (
    "Profit is at the plan's own prices of power, reserve and CO₂. A plant that makes none is taken out of "
    "each of its steps, with no other started in its place."
)
FOLDS = (
    Fold(
        "reserve",
        "Reserve",
        "What is required, who holds it, and its price",
        lambda _: [RESERVE.card(term("By product", _OF_RESERVE), table_place(Id.RESERVE))],
        [RESERVE],
    ),
    Fold(
        "why",
        "Why each plant runs",
        "It pays, or some rule fails without it",
        lambda _: [REASONS.card(term("From each start to its stop", _OF_REASONS), table_place(Id.REASONS))],
        [REASONS],
    ),
)
