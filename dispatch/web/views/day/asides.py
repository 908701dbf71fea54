"""What follows the plan: the budget's range, the front, the spread of cost, and the checks."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.day import answer as solving
from dispatch.analysis.day import front, plans, risk
from dispatch.analysis.day.replan import operate
from dispatch.analysis.progress import Progress
from dispatch.report.common.style import blank_figure
from dispatch.report.day import words
from dispatch.report.day.cost_figures import front_figure, spread_figure
from dispatch.web.address import Address
from dispatch.web.day_settings import DAY, FREE_DAY
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.views.day.answer import aside
from dispatch.web.views.risk.parts import synthetic_badge
from dispatch.web.widgets import term


class Id(StrEnum):
    RANGE = "day-range"
    FRONT = "day-front-chart"
    SPREAD = "day-spread-chart"
    RISK = "day-risk-answer"
    ORIGIN = "day-risk-origin"
    CHECK = "day-check"
    SAVING = "day-saving"


def budget_range(address: Address, progress: Progress) -> list[Any]:
    case = address.day_case
    ends_t = None if address.whole.lacks_co2 else plans.Planner.of(address.whole, case, progress).ends().co2_t
    return [{"low": ends_t[0], "high": ends_t[1], "isFound": case.method.commit} if ends_t else {}]


def day_front(address: Address, progress: Progress) -> list[Any]:
    study = address.whole
    case = address.day_case
    if study.lacks_co2:
        return [blank_figure(address.theme, "This study gives no CO₂.")]
    swept = front.sweep(study, case, progress=progress)
    return [front_figure(study, swept, operate(study, case, progress).actual, address.theme)]


def spread(address: Address, progress: Progress) -> list[Any]:
    study = address.whole
    case = address.day_case
    if (found := risk.preview(study, case, sampling(address), progress)) is None:
        return ["The day has no plan.", None, blank_figure(address.theme)]
    main, *rest = words.risk(study, found)
    origin = [synthetic_badge(found.winds), term("How they are drawn", found.winds.origin)]
    sentences = [main, " ", html.Span(" ".join(rest), className="note")]
    return [sentences, origin if found.is_uncertain else None, spread_figure(study, found, address.theme)]


def checks(address: Address, progress: Progress) -> list[Any]:
    study = address.whole
    found = solving.answer(study, address.day_case, progress)
    if (schedule := plans.checked(study, found.actual, progress).schedule) is None:
        return [None, None]
    sentence = words.power_flow_checks(found.day, schedule.checks)
    agrees = all(check.agrees for check in schedule.checks.values())
    verdict = term("✓ Power flow agrees at every step", sentence)
    idle = (
        study.storage
        and not found.case.replanning_steps
        and plans.without_storage(study, found.case, progress)
    )
    saving = words.storage_saving(study, found.issued, idle) if idle else None
    return [verdict if agrees else html.Strong(sentence, className="danger"), saving]


RANGE = aside("day-range-panel", budget_range, [Output(Id.RANGE, "data")], FREE_DAY)
FRONT = aside("day-front-panel", day_front, [Output(Id.FRONT, "figure")], DAY, shares_work=True)
CHECKS = aside("day-check-panel", checks, [Output(Id.CHECK, "children"), Output(Id.SAVING, "children")], DAY)
SPREAD = aside(
    "day-risk-panel",
    spread,
    [Output(Id.RISK, "children"), Output(Id.ORIGIN, "children"), Output(Id.SPREAD, "figure")],
    (*DAY, *SAMPLING),
)
