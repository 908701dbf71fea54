"""The fold "Make it secure": what that costs, who moves, and the secure front beside the plain one."""

import math
from enum import StrEnum
from functools import partial
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import Redispatch, running
from dispatch.analysis.security.front import secure_front
from dispatch.analysis.security.secure import Secure, secure, secure_redispatch
from dispatch.opf.solution import Status
from dispatch.report.common.text_table import written
from dispatch.report.files.downloads import Format
from dispatch.report.security import words
from dispatch.report.security.figures import secure_front_figure
from dispatch.report.security.files import secure_file
from dispatch.study.model import Study
from dispatch.web.address import POINTS, Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.views.outages.parts import MINUTES, SCREENING
from dispatch.web.views.what_if.summary import power_flow_verdict
from dispatch.web.views.what_if.table import ROWS_IN_SIGHT, grid_content
from dispatch.web.widgets import (
    attributes,
    card,
    chart,
    download_link,
    edge,
    go_button,
    stat,
    table,
    table_options,
)


class Id(StrEnum):
    FOLD = "make-secure"
    ANSWER = "secure-answer"
    FIGURES = "secure-figures"
    CHECK = "secure-check"
    TABLE = "secure-table"
    CSV = "secure-csv"
    XLSX = "secure-xlsx"
    FRONT = "secure-front-chart"
    FRONT_NOTE = "secure-front-note"


def _secure(address: Address, progress: Progress) -> Secure:
    return secure(address.study, address.case, address[MINUTES], progress)


def _moves(address: Address, found: Secure) -> Redispatch:
    study, case = address.study, address.case
    return secure_redispatch(study, case, found, running(study, case, replayed=False))


def answer(address: Address, progress: Progress) -> dict[str, Any]:
    study, found = address.study, _secure(address, progress)
    result, check = _moves(address, found), None
    main, *rest = words.price_of_security(study, found) or ["There is no dispatch to make secure."]
    columns, rows, totals = grid_content(study, result, None, address.theme)
    headings = {"scheduled_mw": "Now\nMW", "redispatched_mw": "Secure\nMW"}
    columns = [each for each in columns if each["field"] not in ("bus", "fuel")]
    if result.actual.check:
        check = power_flow_verdict([result.actual.check])
    is_met = found.solution.status is Status.OPTIMAL and not found.left_out
    unserved_mw = found.solution.dispatch.unserved_mw.sum() if found.solution.dispatch else 0.0
    return {
        "sentence": [main, " ", html.Span(" ".join(rest))],
        "tone": f"lead {edge(is_met, is_met or bool(rows), unserved_mw)}",
        "figures": _figures(study, found, result),
        "check": check,
        "columns": [
            each | {"headerName": headings.get(each["field"], each["headerName"])} for each in columns
        ],
        "rows": rows,
        "totals": table_options(pinnedBottomRowData=totals),
        "csv": CSV.href(address) if rows else None,
        "xlsx": XLSX.href(address) if rows else None,
    }


def _figures(study: Study, found: Secure, result: Redispatch) -> list[Any]:
    secured, now = found.solution.dispatch, result.schedule.dispatch
    if not (secured and now and result.moves):
        nearest = found.shortest_minutes and math.ceil(found.shortest_minutes + 0.01)
        if not nearest or nearest > MINUTES.high:
            return []
        return [go_button(f"Allow {nearest:,} minutes", {MINUTES.key: str(nearest)})]
    cost, co2, minutes = secured.cost_eur_per_h, secured.co2_t_per_h, result.moves.minutes_needed
    return [
        stat(
            "Cost",
            written(cost),
            f"{study.currency}/h",
            f"{written(cost - now.cost_eur_per_h, 0, '+')} vs now",
        ),
        stat("CO₂", written(math.nan))
        if study.lacks_co2
        else stat("CO₂", written(co2, 1), "t/h", f"{written(co2 - now.co2_t_per_h, 1, '+')} vs now"),
        stat("Moves take", written(math.nan if minutes is None else minutes, 1), "min"),
    ]


def front(address: Address, progress: Progress) -> list[Any]:
    study, found = address.study, _secure(address, progress)
    fronts = secure_front(study, address.case, address[MINUTES], address[POINTS], progress)
    figure = secure_front_figure(fronts, found, address.theme, study.currency)
    return [figure, words.price_along_the_front(study, fronts)[:1]]


def _export(kind: Format, address: Address, progress: Progress) -> bytes:
    found = _secure(address, progress)
    return secure_file(address.study, _moves(address, found), found, kind, address.edits)


CSV = Download("secure-redispatch.csv", partial(_export, "csv"), SCREENING, is_long=True)
XLSX = Download("secure-redispatch.xlsx", partial(_export, "xlsx"), SCREENING, is_long=True)
ANSWER = Panel(
    "secure-panel",
    answer,
    {
        "sentence": Output(Id.ANSWER, "children"),
        "tone": Output(Id.ANSWER, "className"),
        "figures": Output(Id.FIGURES, "children"),
        "check": Output(Id.CHECK, "children"),
        "columns": Output(Id.TABLE, "columnDefs"),
        "rows": Output(Id.TABLE, "rowData"),
        "totals": Output(Id.TABLE, "dashGridOptions"),
        "csv": Output(Id.CSV, "href"),
        "xlsx": Output(Id.XLSX, "href"),
    },
    SCREENING,
    is_long=True,
)
FRONT = Panel(
    "secure-front-panel",
    front,
    [Output(Id.FRONT, "figure"), Output(Id.FRONT_NOTE, "children")],
    (*SCREENING, POINTS),
    is_long=True,
    is_aside=True,
    follows=ANSWER.id,
)


def layout(study: Study) -> html.Details:
    verdict = [
        html.P(id=Id.ANSWER, className="lead", role="status"),
        html.Div(id=Id.FIGURES, className="stats"),
        html.Div([ANSWER.label(), html.Span(id=Id.CHECK)], className="provenance note"),
    ]
    exports = html.Div([download_link(Id.CSV, "CSV"), download_link(Id.XLSX, "Excel")], className="actions")
    moves = card(
        "Moves to the secure dispatch", table(Id.TABLE, row_id="id"), beside=exports, className="moves"
    )
    fronts = FRONT.card(
        "Cost against CO₂",
        chart(Id.FRONT, "The least cost at each CO₂ cap, with security and without."),
        html.P(id=Id.FRONT_NOTE, className="note"),
    )
    hint = "The cheapest dispatch under the cap that recovers in time: its cost, its moves and its front"
    return html.Details(
        [
            html.Summary([html.H2("Make it secure"), html.Span(hint, className="note")]),
            html.Div(
                [ANSWER.frame(html.Div(verdict, className="card verdict"), moves), fronts],
                className="securing",
                style={"--rows": min(len(study.plants), ROWS_IN_SIGHT)},
            ),
        ],
        id=Id.FOLD,
        className="fold folds",
        **attributes(data_fold="secure"),
    )
