"""The answer, the front and the power-flow check. As separate panels, the table waits for neither."""

from enum import StrEnum
from functools import partial
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, html

from dispatch.analysis.front import cached_sweep
from dispatch.analysis.progress import Progress, part_of
from dispatch.analysis.redispatch import redispatch
from dispatch.analysis.schedule import before_events
from dispatch.report.common.style import blank_figure
from dispatch.report.files.downloads import Format, redispatch_file
from dispatch.report.hour import answer as hour_answer
from dispatch.report.hour.change_figure import change_figure
from dispatch.report.hour.front_figure import front_figure
from dispatch.web.address import CASE, PIN, POINTS, Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.pin import pin_controls, pinned
from dispatch.web.report import REPORT
from dispatch.web.view import View
from dispatch.web.views.outages import line
from dispatch.web.views.what_if.summary import data_notes, headline_figures, power_flow_verdict, proof_verdict
from dispatch.web.views.what_if.table import ROWS_IN_SIGHT, grid_content
from dispatch.web.widgets import card, chart, download_link, edge, table, table_options, term

_TITLE = "Redispatch by plant"


class Id(StrEnum):
    ANSWER = "answer"
    FIGURES = "headline-figures"
    CHECK = "power-flow-check"
    PROOF = "proof"
    PIN = "pin-controls"
    FRONT = "front-chart"
    BARS = "change-chart"
    TITLE = "redispatch-title"
    TABLE = "redispatch-table"
    CSV = "export-csv"
    XLSX = "export-xlsx"
    REPORT = "export-report"


def answer(address: Address, progress: Progress) -> dict[str, Any]:
    study, theme = address.study, address.theme
    result, pin = redispatch(study, address.case, replayed=False, progress=progress), pinned(address)
    shown = result.nearest or result
    columns, rows, totals = grid_content(study, shown, pin, theme)
    dispatch = result.actual.dispatch
    unserved_mw = dispatch.unserved_mw.sum() if dispatch else 0.0
    main, *rest = hour_answer.answer_parts(study, result)
    return {
        "sentence": [main, " ", html.Span(" ".join(rest))] if rest else main,
        "tone": edge(result.holds_cap, result.holds_cap or bool(result.moves), unserved_mw),
        "figures": headline_figures(result, pin, study),
        "title": "Nearest dispatch, not a valid one" if rows and result.nearest else _TITLE,
        "pin": pin_controls(address, pin),
        "bars": change_figure(study, shown, theme),
        "columns": columns,
        "rows": rows,
        "totals": table_options(pinnedBottomRowData=totals),
        "csv": CSV.href(address) if rows else None,
        "xlsx": XLSX.href(address) if rows else None,
        "report": REPORT.href(address),
    }


def front(address: Address, progress: Progress) -> dict[str, Any]:
    study, case, points = address.study, address.case, address[POINTS]
    if study.lacks_co2:
        return {"front": blank_figure(address.theme, "This study gives no CO₂.")}
    offered = before_events(study, case)
    fronts = [
        cached_sweep(study, each, points, part_of(progress, k, 2)) for k, each in enumerate((offered, case))
    ]
    result, pin = redispatch(study, case, replayed=False, progress=progress), pinned(address)
    point = pin.solution if pin and pin.study.currency == study.currency else None
    return {"front": front_figure(fronts[0], fronts[1], result, address.theme, study.currency, point)}


def check(address: Address, progress: Progress) -> list[Any]:
    result = redispatch(address.study, address.case, progress=progress)
    shown = (result.actual, result.schedule) if result.actual.dispatch else ()
    return [
        power_flow_verdict([each.check for each in shown if each.check]),
        proof_verdict(address.study, result.actual),
    ]


def _export(kind: Format, address: Address, progress: Progress) -> bytes:
    result = redispatch(address.study, address.case)
    return redispatch_file(address.study, result, kind, pinned(address), address.edits)


CSV = Download("redispatch.csv", partial(_export, "csv"), (*CASE, PIN))
XLSX = Download("redispatch.xlsx", partial(_export, "xlsx"), CSV.uses)
ANSWER = Panel(
    "answer-panel",
    answer,
    {
        "sentence": Output(Id.ANSWER, "children"),
        "tone": Output(Id.ANSWER, "className"),
        "figures": Output(Id.FIGURES, "children"),
        "title": Output(Id.TITLE, "children"),
        "pin": Output(Id.PIN, "children"),
        "bars": Output(Id.BARS, "figure"),
        "columns": Output(Id.TABLE, "columnDefs"),
        "rows": Output(Id.TABLE, "rowData"),
        "totals": Output(Id.TABLE, "dashGridOptions"),
        "csv": Output(Id.CSV, "href"),
        "xlsx": Output(Id.XLSX, "href"),
        "report": Output(Id.REPORT, "href"),
    },
    uses=(*CASE, PIN),
    passes_on=REPORT.uses,
    is_live=True,
    slow_to_draw=("bars", "columns"),
)
FRONT = Panel(
    "front-panel",
    front,
    {"front": Output(Id.FRONT, "figure")},
    uses=(*CASE, POINTS, PIN),
    slow_to_draw=("front",),
)
CHECK = Panel(
    "check-panel",
    check,
    [Output(Id.CHECK, "children"), Output(Id.PROOF, "children")],
    uses=CASE,
    is_aside=True,
)


def layout(address: Address) -> html.Div:
    checking = CHECK.frame(
        html.Span(id=Id.CHECK), html.Span(id=Id.PROOF), html.Span(CHECK.label(), hidden=True)
    )
    verdict = html.Div(
        [
            html.P(id=Id.ANSWER, role="status"),
            html.Div(id=Id.FIGURES, className="stats"),
            html.Div(
                [ANSWER.label(), checking, line.layout(), *data_notes(address.study)],
                className="provenance note",
            ),
        ],
        className="card verdict",
    )
    exports = [
        download_link(Id.CSV, "CSV"),
        download_link(Id.XLSX, "Excel"),
        download_link(Id.REPORT, "Report"),
    ]
    moves = card(
        html.Span(_TITLE, id=Id.TITLE),
        chart(Id.BARS, "Each plant's change in output. The table below has the same numbers."),
        table(Id.TABLE, row_id="id"),
        beside=html.Div([html.Div(id=Id.PIN, className="actions"), *exports], className="actions"),
        className="moves",
    )
    explanation = (
        "The least cost at each CO₂ cap. The best compromise is the point that is nearest its best "
        "in whichever of the two it is worse at."
    )
    fronts = FRONT.card(
        term("Cost against CO₂", explanation),
        chart(Id.FRONT, "The least cost at each CO₂ cap, as the study is written and as things now are."),
        html.P("Click the front to set the cap there.", className="note"),
    )
    rows = {"--rows": min(len(address.study.plants), ROWS_IN_SIGHT)}
    return html.Div([ANSWER.frame(verdict, moves), fronts], className="what-if", style=rows)


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("controls", "capAtPoint"),
        Output(Id.FRONT, "clickData"),
        Input(Id.FRONT, "clickData"),
        prevent_initial_call=True,
    )


VIEW = View(
    "what-if",
    "What if",
    "What do I do now?",
    layout,
    [ANSWER, FRONT, CHECK, line.LINE],
    [CSV, XLSX, REPORT],
    register,
)
