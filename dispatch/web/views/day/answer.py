"""The plan itself: its sentence, its figures, its chart and its table."""

import time
from collections.abc import Iterator
from enum import StrEnum
from functools import partial
from typing import Any

from dash import Output, html

from dispatch.analysis.day import answer as solving
from dispatch.analysis.day import plans
from dispatch.analysis.day.answer import DayAnswer
from dispatch.analysis.progress import Progress
from dispatch.opf.day.plan import Plan
from dispatch.opf.solution import Status
from dispatch.report.common.text_table import MISSING, subscripted, written
from dispatch.report.day import words
from dispatch.report.day.answer import sentences
from dispatch.report.day.downloads import plan_file
from dispatch.report.day.timeline import timeline_figure
from dispatch.report.files.downloads import Format
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.day_settings import DAY
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.report import REPORT, report_href
from dispatch.web.views.day.parts import legend, search_on_button
from dispatch.web.views.day.table import grid_content
from dispatch.web.widgets import edge, remarks, stat, term


class Id(StrEnum):
    ANSWER = "day-answer"
    FIGURES = "day-figures"
    NOTES = "day-notes"
    CHART = "day-chart"
    LEGEND = "day-legend"
    TITLE = "day-table-title"
    TABLE = "day-table"
    SWITCHES = "day-switches"
    STEPS = "day-steps"
    CSV = "day-csv"
    XLSX = "day-xlsx"
    LONG = "day-long"
    REPORT = "day-report"


_LEAST_SHOWN_S = 1.0
_NOT_YET = dict.fromkeys(("csv", "xlsx", "long", "report")) | {
    "tone": "unanswered",
    "steps": {"plan": "", "caps": []},
}
"""A plan that may still change is not exported, and its steps do not open."""


class _BetterPlanError(Exception):
    """Puts a search aside, to show its plan."""


def answer(address: Address, progress: Progress) -> dict[str, Any] | Iterator[dict[str, Any]]:
    study, case = address.whole, address.day_case
    if case.method.commit and not case.record:
        return _improving(address, progress)
    return _outputs(address, solving.answer(study, case, progress))


def _improving(address: Address, progress: Progress) -> Iterator[dict[str, Any]]:
    """Each better plan that a long search finds, and then the answer."""
    study, case, shown_at = address.whole, address.day_case, time.monotonic()

    def tell_better(plan: Plan) -> None:
        if time.monotonic() - shown_at > _LEAST_SHOWN_S:
            raise _BetterPlanError(plan)

    while True:
        try:
            plans.issue(study, case, progress, tell_better)
            break
        except _BetterPlanError as better:
            (plan,) = better.args
            so_far = DayAnswer(case.as_issued, case.day(study), plan, plan, None)
            yield _outputs(address, so_far) | _NOT_YET | {"sentence": words.so_far(study, case, plan)}
            shown_at = time.monotonic()
    yield _outputs(address, solving.answer(study, case, progress))


def _outputs(address: Address, found: DayAnswer) -> dict[str, Any]:
    study, theme = address.whole, address.theme
    shown, (main, *rest) = found.shown, map(subscripted, sentences(study, found))
    columns, rows = grid_content(study, found, theme)
    gap, timeline = words.milp_gap(study, shown), timeline_figure(study, found, theme)
    timeline["layout"]["showlegend"] = False
    return {
        "sentence": [main, " ", html.Span(" ".join(rest)), *_search_on(address, found)] if rest else main,
        "tone": _edge(shown),
        "figures": _figures(found.actual, found.issued if found.since else None, study),
        "notes": term("How near the best?", gap) if gap else None,
        "chart": timeline,
        "legend": legend(timeline),
        "title": _title(found),
        "columns": columns,
        "rows": rows,
        "switches": remarks(words.switches(study, found)),
        "steps": _steps(address, found),
        "csv": CSV.href(address) if rows else None,
        "xlsx": XLSX.href(address) if rows else None,
        "long": LONG.href(address) if rows else None,
        "report": report_href(address, "day"),
    }


def _search_on(address: Address, found: DayAnswer) -> list[Any]:
    searches = (
        plan.searched for plan in (found.actual, found.issued, found.unbudgeted, found.unforced) if plan
    )
    if not any(each and each.was_cut_short for each in searches):
        return []
    return [" ", search_on_button(address)]


def _edge(plan: Plan) -> str:
    has_plan = plan.status in (Status.OPTIMAL, Status.CAP_UNREACHABLE)
    most_unserved_mw = plan.schedule.unserved_mw.sum(axis=1).max() if plan.schedule else 0.0
    return edge(plan.status is Status.OPTIMAL, has_plan, most_unserved_mw)


def _title(found: DayAnswer) -> str:
    if found.nearest:
        return (
            "Nearest plan, not valid: change from the plan (MW)"
            if found.since
            else "Nearest plan, not valid (MW)"
        )
    return "Redispatch: change from the plan (MW)" if found.since else "Plan by plant (MW)"


def _figures(shown: Plan, planned: Plan | None, study: Study) -> list[html.Div]:
    currency = study.currency

    def figures(plan: Plan | None) -> tuple[float | None, ...]:
        if plan is None or plan.schedule is None:
            return None, None, None
        if study.lacks_co2:
            return plan.schedule.cost_eur, None, None
        return plan.schedule.cost_eur, plan.schedule.co2_t, plan.co2_price_eur_per_t

    price_help = "What one tonne less in the budget would cost: the slope of the day's front."
    kinds = (
        ("Cost", currency, 0, ""),
        ("CO₂", "t", 0, ""),
        ("Abatement price", f"{currency}/t", 2, price_help),
    )
    return [
        stat(label, MISSING, help=hint)
        if now is None
        else stat(
            label,
            written(now, decimals),
            unit,
            *([] if before is None else [f"{written(now - before, decimals, '+')} vs plan"]),
            help=hint,
        )
        for (label, unit, decimals, hint), now, before in zip(
            kinds, figures(shown), figures(planned), strict=True
        )
    ]


def _steps(address: Address, found: DayAnswer) -> dict[str, Any]:
    """What a click on a step needs."""
    caps = [step.cap for step in found.actual.schedule.steps] if found.actual.schedule else []
    clocks = found.day.clocks[: len(caps)]
    return {
        "plan": address.query(DAY).partition("&")[2],
        "caps": [
            [clock, "none" if cap is None else f"{cap:.12g}"] for clock, cap in zip(clocks, caps, strict=True)
        ],
    }


def _export(kind: Format, address: Address, progress: Progress, long: bool = False) -> bytes:
    found = solving.answer(address.whole, address.day_case, progress)
    return plan_file(
        address.whole, found.checked(address.whole) if kind == "xlsx" else found, kind, address.edits, long
    )


CSV = Download("day.csv", partial(_export, "csv"), DAY)
XLSX = Download("day.xlsx", partial(_export, "xlsx"), DAY)
LONG = Download("day-long.csv", partial(_export, "csv", long=True), DAY)
ANSWER = Panel(
    "day-panel",
    answer,
    {
        "sentence": Output(Id.ANSWER, "children"),
        "tone": Output(Id.ANSWER, "className"),
        "figures": Output(Id.FIGURES, "children"),
        "notes": Output(Id.NOTES, "children"),
        "chart": Output(Id.CHART, "figure"),
        "legend": Output(Id.LEGEND, "children"),
        "title": Output(Id.TITLE, "children"),
        "columns": Output(Id.TABLE, "columnDefs"),
        "rows": Output(Id.TABLE, "rowData"),
        "switches": Output(Id.SWITCHES, "children"),
        "steps": Output(Id.STEPS, "data"),
        "csv": Output(Id.CSV, "href"),
        "xlsx": Output(Id.XLSX, "href"),
        "long": Output(Id.LONG, "href"),
        "report": Output(Id.REPORT, "href"),
    },
    uses=DAY,
    passes_on=REPORT.uses,
    slow_to_draw=("chart", "columns"),
    fills_in=True,
)
aside = partial(Panel, follows=ANSWER.id, is_aside=True, is_long=True)
"""Makes a panel that waits for the plan."""
