"""The answer, and every outage with its verdict, the worst first."""

from enum import StrEnum
from functools import partial
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import running, solve
from dispatch.analysis.security.aftermath import aftermath_of
from dispatch.analysis.security.screening import Screening, Verdict, screen
from dispatch.report.common.text_table import subscripted
from dispatch.report.files.downloads import Format
from dispatch.report.hour.status import message
from dispatch.report.security import words
from dispatch.report.security.files import ranking_file
from dispatch.report.security.tables import ranking_table
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.report import REPORT, report_href
from dispatch.web.views.grid.tables import FINDABLE, clickable_table
from dispatch.web.views.outages.parts import MINUTES, SCREENING, screening_of
from dispatch.web.widgets import card, download_link, number_column, stat, term, text_column

_STRAIGHT_AFTER = (
    "Loading and voltage are the worst in the grid before anybody acts: the plants hold their voltages "
    "as far as they can, and share the imbalance by their maximum output."
)


class Id(StrEnum):
    ANSWER = "outages-answer"
    COUNTS = "outage-counts"
    TABLE = "outage-table"
    CSV = "outages-csv"
    XLSX = "outages-xlsx"
    REPORT = "outages-report"


def ranking(address: Address, progress: Progress) -> dict[str, Any]:
    study, case, screening = address.study, address.case, screening_of(address, progress)
    if screening is None:
        parts = [
            "There is no dispatch to screen.",
            subscripted(message(study, solve(study, case, replayed=False))),
        ]
        rows, tone = [], "unanswered"
    else:
        after = aftermath_of(study, case, screening.solution)
        parts, table = words.standing(study, screening, after), ranking_table(study, screening, after)
        table = table[["name", "verdict", "minutes_needed", "worst_loading_percent", "lowest_vm_pu"]].assign(
            id=table.index.astype(str),
            straight_after=table["straight_after"].str.removesuffix(" limits"),
            is_overloaded=after.is_overloaded[table.index],
        )
        rows = table.fillna("–").to_dict("records")
        tone = "met" if screening.counts[Verdict.SECURE] == len(rows) else "missed"
    return {
        "sentence": [parts[0], " ", html.Span(" ".join(parts[1:]))],
        "tone": f"lead {tone}",
        "counts": _counts(screening) if screening else [],
        "rows": rows,
        "csv": CSV.href(address) if rows else None,
        "xlsx": XLSX.href(address) if rows else None,
        "report": report_href(address, "outages"),
    }


def _counts(screening: Screening) -> list[html.Div]:
    return [
        stat(verdict.capitalize(), f"{count:,}", help=words.MEANINGS[verdict])
        for verdict, count in screening.counts.items()
        if count or verdict is not Verdict.FAILED
    ]


def _export(kind: Format, address: Address, progress: Progress) -> bytes:
    study, case = address.study, address.case
    screening = screen(study, case, running(study, case), address[MINUTES], progress)
    after = aftermath_of(study, case, screening.solution)
    return ranking_file(study, case, screening, after, kind, address.edits)


CSV = Download("outages.csv", partial(_export, "csv"), SCREENING, is_long=True)
XLSX = Download("outages.xlsx", partial(_export, "xlsx"), SCREENING, is_long=True)
PANEL = Panel(
    "outages-panel",
    ranking,
    {
        "sentence": Output(Id.ANSWER, "children"),
        "tone": Output(Id.ANSWER, "className"),
        "counts": Output(Id.COUNTS, "children"),
        "rows": Output(Id.TABLE, "rowData"),
        "csv": Output(Id.CSV, "href"),
        "xlsx": Output(Id.XLSX, "href"),
        "report": Output(Id.REPORT, "href"),
    },
    SCREENING,
    is_long=True,
    passes_on=REPORT.uses,
)


def layout(study: Study) -> html.Section:
    verdict = [
        html.P(id=Id.ANSWER, className="lead", role="status"),
        html.Div(id=Id.COUNTS, className="stats"),
        html.Div([PANEL.label(), html.Span(words.limits(study))], className="provenance note"),
    ]
    names = {Id.CSV: "CSV", Id.XLSX: "Excel", Id.REPORT: "Report"}
    table = clickable_table(Id.TABLE, _columns(), row_id="id")
    return PANEL.frame(
        html.Div(verdict, className="card verdict"),
        card(
            "Outages, worst first",
            table,
            html.P(
                ["Click one to see the grid ", term("straight after", _STRAIGHT_AFTER), "."], className="note"
            ),
            beside=html.Div([download_link(*each) for each in names.items()], className="actions"),
            className="ranking",
        ),
    )


def _columns() -> list[dict[str, Any]]:
    overloaded = {"beyond": "params.data.is_overloaded"}
    verdicts = {f"is-{verdict}": f"params.value === '{verdict}'" for verdict in Verdict}
    return [
        text_column("name", "Lost", flex=3, minWidth=136, filter="agTextColumnFilter", **FINDABLE),
        text_column("verdict", "Verdict", minWidth=102, cellClassRules=verdicts),
        number_column("minutes_needed", "Needs", "min", minWidth=58, flex=0.6, cellClass="emphasised"),
        number_column(
            "worst_loading_percent", "Loading", "%", minWidth=66, flex=0.7, cellClassRules=overloaded
        ),
        number_column("lowest_vm_pu", "Voltage", "pu", ".3f", minWidth=64, flex=0.7),
        text_column(
            "straight_after",
            "Limits\nstraight after",
            minWidth=104,
            cellClassRules={"beyond": "params.value !== 'within'"},
        ),
    ]
