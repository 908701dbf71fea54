"""The answer with its table, and the front. As two panels, the table never waits for the sweep."""

from dataclasses import replace
from enum import StrEnum
from functools import partial
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, Patch, html

from dispatch.analysis.case import Case
from dispatch.analysis.front import Front, sweep
from dispatch.analysis.progress import Progress, part_of
from dispatch.analysis.redispatch import Redispatch, cheapest, redispatch
from dispatch.cache import cached
from dispatch.opf.solution import Status
from dispatch.report import sentences
from dispatch.report.downloads import Format, redispatch_file
from dispatch.report.figures.front import front_figure
from dispatch.report.figures.redispatch import change_figure
from dispatch.study.model import Study
from dispatch.web.address import CASE, POINTS, Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.view import View
from dispatch.web.views.what_if.pin import PIN, pin_controls, pinned
from dispatch.web.views.what_if.summary import assurances, headline_figures
from dispatch.web.views.what_if.table import grid_content
from dispatch.web.widgets import card, chart, download_link, table, term


class Id(StrEnum):
    ANSWER = "answer"
    FIGURES = "headline-figures"
    ASSURANCES = "assurances"
    PIN = "pin-controls"
    FRONT = "front-chart"
    BARS = "change-chart"
    TABLE = "redispatch-table"
    CSV = "export-csv"
    XLSX = "export-xlsx"


def answer(address: Address, progress: Progress) -> list[Any]:
    study, theme = address.study, address.theme
    result, pin = redispatch(study, address.case), pinned(address)
    other = pin.solution if pin else None
    columns, rows, totals = grid_content(study, result, other, theme)
    options = Patch()
    options["pinnedBottomRowData"] = totals
    both_optimal = result.schedule.status is result.actual.status is Status.OPTIMAL
    return [
        sentences.answer(study, result),
        "met" if both_optimal else "missed" if rows else "unanswered",
        headline_figures(result, other),
        assurances(study, result),
        pin_controls(address, pin),
        change_figure(study, result, theme),
        columns,
        rows,
        options,
        *(download.href(address) if rows else None for download in (CSV, XLSX)),
    ]


def front(address: Address, progress: Progress) -> list[Any]:
    study, case, points = address.study, address.case, address[POINTS]
    offered = replace(case, wind_mw=None)
    fronts = [_front(study, each, points, part_of(progress, k, 2)) for k, each in enumerate((offered, case))]
    # The other panel replays these two through the power flow.
    deviation_mw = float((case.wind(study) - study.offers_mw).sum())
    result = Redispatch(case, cheapest(study, offered), cheapest(study, case), deviation_mw)
    pin = pinned(address)
    return [front_figure(fronts[0], fronts[1], result, address.theme, pin.solution if pin else None)]


def _front(study: Study, case: Case, points: int, progress: Progress) -> Front:
    key = ("front", study.digest, case.wind(study).tolist(), case.exact, case.engine, points)
    return cached(key, lambda: sweep(study, case, points, progress=progress))


def _export(kind: Format, address: Address, progress: Progress) -> bytes:
    return redispatch_file(address.study, redispatch(address.study, address.case), kind)


CSV = Download("redispatch.csv", partial(_export, "csv"), CASE)
XLSX = Download("redispatch.xlsx", partial(_export, "xlsx"), CASE)
ANSWER = Panel(
    "answer-panel",
    answer,
    [
        Output(Id.ANSWER, "children"),
        Output(Id.ANSWER, "className"),
        Output(Id.FIGURES, "children"),
        Output(Id.ASSURANCES, "children"),
        Output(Id.PIN, "children"),
        Output(Id.BARS, "figure"),
        Output(Id.TABLE, "columnDefs"),
        Output(Id.TABLE, "rowData"),
        Output(Id.TABLE, "dashGridOptions"),
        Output(Id.CSV, "href"),
        Output(Id.XLSX, "href"),
    ],
    uses=(*CASE, PIN),
)
FRONT = Panel("front-panel", front, [Output(Id.FRONT, "figure")], uses=(*CASE, POINTS, PIN))


def layout(address: Address) -> html.Div:
    verdict = html.Div(
        [
            html.P(id=Id.ANSWER, role="status"),
            html.Div(id=Id.FIGURES, className="stats"),
            html.Div([ANSWER.label(), html.Span(id=Id.ASSURANCES)], className="provenance note"),
        ],
        className="card verdict",
    )
    exports = [download_link(Id.CSV, "CSV"), download_link(Id.XLSX, "Excel")]
    moves = card(
        "Redispatch by plant",
        chart(Id.BARS, "Each plant's change in output. The table below has the same numbers."),
        table(Id.TABLE),
        beside=html.Div([html.Div(id=Id.PIN, className="actions"), *exports], className="actions"),
        className="moves",
    )
    explanation = (
        "The least cost at each CO₂ cap. The best compromise is the point that is nearest its best "
        "in whichever of the two it is worse at."
    )
    fronts = FRONT.card(
        term("Cost against CO₂", explanation),
        chart(Id.FRONT, "The least cost at each CO₂ cap, at the offered and at the actual wind."),
        html.P("Click the front to set the cap there.", className="note"),
    )
    rows = {"--plants": len(address.study.plants)}
    return html.Div([ANSWER.frame(verdict, moves), fronts], className="what-if", style=rows)


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("controls", "capAtPoint"),
        Output(Id.FRONT, "clickData"),
        Input(Id.FRONT, "clickData"),
        prevent_initial_call=True,
    )


VIEW = View("what-if", "What if", "What do I do now?", layout, [ANSWER, FRONT], [CSV, XLSX], register)
