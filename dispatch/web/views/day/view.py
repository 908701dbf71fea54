"""The Day view's layout, and what a click does."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html

from dispatch.report.day.words import assumptions
from dispatch.web.address import Address
from dispatch.web.view import View
from dispatch.web.views.day import asides, folds, security
from dispatch.web.views.day.answer import ANSWER, CSV, LONG, XLSX, Id
from dispatch.web.views.day.asides import CHECKS, FRONT, RANGE, SPREAD
from dispatch.web.views.day.parts import assumed_badge, no_day_card
from dispatch.web.views.day.table import ROWS_IN_SIGHT
from dispatch.web.views.day.toolbar import toolbar
from dispatch.web.views.what_if.summary import data_notes
from dispatch.web.widgets import (
    attributes,
    card,
    chart,
    download_link,
    table,
    term,
)


def layout(address: Address) -> Any:
    study = address.study
    if (lack := no_day_card(study, "No day to plan", Id.ANSWER)) is not None:
        return lack
    checking = CHECKS.frame(
        html.Span(id=asides.Id.SAVING), html.Span(id=asides.Id.CHECK), html.Span(CHECKS.label(), hidden=True)
    )
    notes = [ANSWER.label(), checking, html.Span(id=Id.NOTES), assumed_badge(assumptions(study))]
    verdict = html.Div(
        [
            html.Div([html.P(id=Id.ANSWER, role="status"), security.sentence_layout()]),
            html.Div(id=Id.FIGURES, className="stats"),
            html.Div([*notes, *data_notes(study)], className="provenance note"),
        ],
        className="card verdict",
    )
    rows = min(len(study.plants) + len(study.storage) + len(study.farms), ROWS_IN_SIGHT)
    panels = [
        ANSWER.frame(verdict, _timeline(), _table()),
        html.Div([_front(), _spread()], className="costs"),
    ]
    ends = RANGE.frame(RANGE.label(), dcc.Store(asides.Id.RANGE), hidden=True)
    whole = html.Div(panels, className="day", style={"--rows": rows})
    return [toolbar(study), whole, *(fold.layout(study) for fold in folds.FOLDS), ends]


def _timeline() -> html.Div:
    ways_in = [
        html.Span("Click a step to open it, or choose", className="note"),
        html.Select(id="step-choice", **attributes(aria_label="Step")),
        html.Button("What if", className="button", **attributes(data_opens="what-if")),
        html.Button("Grid", className="button", **attributes(data_opens="grid")),
    ]
    return card(
        "The day",
        html.Ul(id=Id.LEGEND, **attributes(aria_label="Legend")),
        chart(Id.CHART, "Output by source, prices, the stores' levels and CO₂ so far, step by step."),
        security.strip_layout(),
        dcc.Store(Id.STEPS),
        beside=html.Div(ways_in, className="actions entry"),
        className="timeline",
    )


def _table() -> html.Div:
    exports = (
        download_link(Id.CSV, "CSV"),
        download_link(Id.XLSX, "Excel"),
        download_link(Id.LONG, "Long CSV"),
        download_link(Id.REPORT, "Report"),
    )
    return card(
        html.Span("Plan by plant (MW)", id=Id.TITLE),
        table(Id.TABLE, row_id="id", rowHeight=24),
        html.Div(id=Id.SWITCHES),
        beside=html.Div(exports, className="actions"),
        className="hours",
    )


def _front() -> html.Section:
    return FRONT.card(
        term("Cost against CO₂", "The day's least cost under each budget. Click it to set the budget there."),
        chart(asides.Id.FRONT, "The day's least cost under each CO₂ budget."),
    )


def _spread() -> html.Section:
    return SPREAD.card(
        ["What the wind could cost", html.Span(id=asides.Id.ORIGIN, className="note")],
        html.P(id=asides.Id.RISK),
        chart(asides.Id.SPREAD, "How many of the likely days have each cost."),
    )


def register(app: Dash) -> None:
    app.clientside_callback(ClientsideFunction("day", "setRange"), Input(asides.Id.RANGE, "data"))
    app.clientside_callback(ClientsideFunction("day", "setSteps"), Input(Id.STEPS, "data"))
    for chart_id, function in ((Id.CHART, "openStep"), (asides.Id.FRONT, "budgetAtPoint")):
        app.clientside_callback(
            ClientsideFunction("day", function),
            Output(chart_id, "clickData"),
            Input(chart_id, "clickData"),
            prevent_initial_call=True,
        )


PANELS = ANSWER, security.STRIP, security.SENTENCE, RANGE, FRONT, CHECKS, SPREAD, folds.RESERVE, folds.REASONS
VIEW = View("day", "Day", "What is tomorrow's plan?", layout, PANELS, [CSV, XLSX, LONG], register)
