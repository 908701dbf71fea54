"""The day's plan: steps by outages, the worst first. A cell opens its step."""

import math
from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.security.screening import Finding, Verdict
from dispatch.report.common.numbers import counted
from dispatch.report.security import words
from dispatch.study.model import Study
from dispatch.web import day_settings
from dispatch.web.address import Address
from dispatch.web.day_outages import SIGNS, TIGHT, ScreenedDay, key, screened_day
from dispatch.web.event_settings import STEP
from dispatch.web.panel import Panel
from dispatch.web.views.outages.parts import MINUTES
from dispatch.web.widgets import attributes

MOST_ROWS = 40
_MEANINGS: dict[str, str] = {
    Verdict.INSECURE: "insecure",
    Verdict.FAILED: "no verdict",
    Verdict.UNSOLVABLE: "no dispatch survives it",
    Verdict.ISLANDING: "cuts something off",
    TIGHT: "tight",
    Verdict.SECURE: "secure",
}
_STATES = list(_MEANINGS)
"""What a plan could mend comes first."""


class Id(StrEnum):
    FOLD = "whole-day"
    ANSWER = "whole-day-answer"
    TABLE = "whole-day-table"
    NOTE = "whole-day-note"


def whole_day(address: Address, progress: Progress) -> list[Any]:
    """Of the plan whose step is open, or else of the Day view's."""
    study, settings = address.whole, (day_settings.STEP_TIME, *day_settings.DAY)
    plan = Address(f"time={address[STEP]}", settings) if address[STEP] else address
    query = (address[STEP] or address.query(day_settings.DAY)).partition("&")[2]
    about = f"The plan for {', '.join(day_settings.described(study, plan))}."
    screened = screened_day(study, day_settings.day_case(study, plan), query, address[MINUTES], progress)
    if screened is None:
        return ["The day has no plan to screen.", None, about]
    by_outage: dict[tuple[str, str], dict[int, Finding]] = {}
    for step, finding in screened.screening.having(*Verdict):
        by_outage.setdefault(finding.key, {})[step] = finding
    ranks = {
        name: min(_STATES.index(screened.state(each)) for each in own.values())
        for name, own in by_outage.items()
    }
    notable = sorted(
        (name for name in by_outage if _STATES[ranks[name]] != Verdict.SECURE), key=ranks.__getitem__
    )
    rows = [_row(study, screened, by_outage[name]) for name in notable[:MOST_ROWS]]
    head = html.Tr([html.Th(text, scope="col") for text in ("Lost", *screened.day.clocks)])
    cut = f" These are the worst {MOST_ROWS} of {len(notable):,}." if len(notable) > MOST_ROWS else ""
    calm = len(by_outage) - len(notable)
    others = f" Not shown: {counted(calm, 'outage')}, secure all day with time to spare." if calm else ""
    numbers = "A number is the minutes needed to recover. " if rows else ""
    main, *rest = screened.standing(study)
    return [
        [main, " ", html.Span(" ".join(rest))],
        html.Table([html.Thead(head), html.Tbody(rows)]) if rows else None,
        [
            key(list(_MEANINGS.items())) if rows else None,
            html.P(f"{numbers}{about}{cut}{others}", className="note"),
        ],
    ]


def _row(study: Study, screened: ScreenedDay, by_step: dict[int, Finding]) -> html.Tr:
    """A step has no cell where it is not in service."""

    def cell(step: int) -> html.Td:
        if (finding := by_step.get(step)) is None:
            return html.Td()
        state = screened.state(finding)
        is_timed = state in (Verdict.INSECURE, TIGHT) and math.isfinite(finding.minutes)
        text = f"{math.ceil(finding.minutes - 0.002)}" if is_timed else SIGNS[state]
        about = "secure" if finding.is_bound else words.outcome(study, finding, screened.screening.minutes)
        return html.Td(
            screened.cell(step, state, text, f"losing {words.lost(finding)}. {about}", finding.name)
        )

    name = html.Th(next(iter(by_step.values())).name, scope="row")
    return html.Tr([name, *map(cell, range(len(screened.day.clocks)))])


PANEL = Panel(
    "whole-day-panel",
    whole_day,
    [Output(Id.ANSWER, "children"), Output(Id.TABLE, "children"), Output(Id.NOTE, "children")],
    (MINUTES, STEP),
    is_long=True,
    passes_on=day_settings.DAY,
)


def layout() -> html.Details:
    hint = "Every outage in every step of the day's plan"
    return html.Details(
        [
            html.Summary([html.H2("The whole day"), html.Span(hint, className="note")]),
            PANEL.frame(
                html.P(id=Id.ANSWER, className="lead", role="status"),
                html.Div(id=Id.TABLE, tabIndex=0),
                html.Div(id=Id.NOTE),
                html.Span(PANEL.label(), hidden=True),
            ),
        ],
        id=Id.FOLD,
        className="fold folds",
        **attributes(data_fold="day"),
    )
