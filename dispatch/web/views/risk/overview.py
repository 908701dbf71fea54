"""The main answer: one sentence, the histograms and the summary by cap."""

import math
from enum import StrEnum
from functools import partial
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.risk import CapRisk
from dispatch.report.common.text_table import written
from dispatch.report.files.downloads import Format, scenario_file
from dispatch.report.risk import words as risk_words
from dispatch.report.risk.histograms import by_cap, histogram_figure
from dispatch.report.risk.summary import (
    EXTRA_HELP,
    MISS_HELP,
    TAIL_HELP,
    UNSERVED_HELP,
    cost_decimals,
    summary_by_cap,
)
from dispatch.web.address import Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.report import REPORT, report_href
from dispatch.web.views.risk.parts import (
    SECURE_RISK,
    plain_table,
    synthetic_badge,
    table_place,
    whole_outlook,
)
from dispatch.web.widgets import card, chart, download_link, edge, remarks, stat, term


class Id(StrEnum):
    ANSWER = "risk-answer"
    FIGURES = "risk-figures"
    ORIGIN = "risk-origin"
    REMARKS = "risk-remarks"
    COST = "cost-histograms"
    EXTRA = "extra-cost-histograms"
    SUMMARY = "risk-summary"
    CSV = "scenarios-csv"
    XLSX = "scenarios-xlsx"
    REPORT = "risk-report"


def compute(address: Address, progress: Progress) -> dict[str, Any]:
    study, case, theme = address.study, address.case, address.theme
    found = whole_outlook(address, progress)
    winds, own = found.risk.winds, found.own
    doubts = [
        risk_words.lost_cap(case, found),
        risk_words.odd_histogram(found),
        *winds.notes,
        *study.warnings,
    ]
    has_dispatch = own.scenarios.has_dispatch.any()
    return {
        "sentence": risk_words.headline(study, found),
        "tone": edge(not own.miss_probability, bool(has_dispatch)),
        "figures": _figures(own, f"{study.currency}/h"),
        "origin": [synthetic_badge(winds), html.Span(risk_words.origin(winds))],
        "remarks": remarks(doubts, "warning"),
        "cost": histogram_figure(by_cap(found), theme, study.currency),
        "extra": histogram_figure(by_cap(found), theme, study.currency, of_extra=True),
        "summary": plain_table(summary_by_cap(found, study.currency)),
        "csv": CSV.href(address),
        "xlsx": XLSX.href(address),
        "report": report_href(address, "risk"),
    }


def _figures(own: CapRisk, unit: str) -> list[html.Div]:
    extra, decimals, count = own.extra_cost, cost_decimals([own]), len(own.scenarios.status)
    low, high = (written(end, decimals, "+") for end in (extra.p5, extra.p95))
    count_left_out = risk_words.without_dispatch(own)
    leaves_out = [f"without {count_left_out:,} that have no dispatch"] if count_left_out else []
    return [
        stat(
            "Mean extra cost",
            written(extra.mean, decimals, "+"),
            unit,
            f"9 hours in 10: {low} to {high}" if math.isfinite(extra.mean) else "",
            *leaves_out,
            help=EXTRA_HELP,
        ),
        stat(
            "Mean of the worst 5 %",
            written(extra.worst_5_percent_mean, decimals, "+"),
            unit,
            "extra",
            *leaves_out,
            help=TAIL_HELP,
        ),
        stat(
            "Cap missed" if own.cap else "No dispatch",
            risk_words.chance(own.miss_probability),
            "%",
            f"{round(own.miss_probability * count):,} of {count:,}",
            help=MISS_HELP if own.cap else UNSERVED_HELP,
        ),
    ]


def _export(kind: Format, address: Address, progress: Progress) -> bytes:
    found = whole_outlook(address, progress)
    return scenario_file(address.study, found.risk, kind, address.edits)


CSV = Download("scenarios.csv", partial(_export, "csv"), SECURE_RISK, is_long=True)
XLSX = Download("scenarios.xlsx", partial(_export, "xlsx"), SECURE_RISK, is_long=True)
PANEL = Panel(
    "risk-panel",
    compute,
    {
        "sentence": Output(Id.ANSWER, "children"),
        "tone": Output(Id.ANSWER, "className"),
        "figures": Output(Id.FIGURES, "children"),
        "origin": Output(Id.ORIGIN, "children"),
        "remarks": Output(Id.REMARKS, "children"),
        "cost": Output(Id.COST, "figure"),
        "extra": Output(Id.EXTRA, "figure"),
        "summary": Output(Id.SUMMARY, "children"),
        "csv": Output(Id.CSV, "href"),
        "xlsx": Output(Id.XLSX, "href"),
        "report": Output(Id.REPORT, "href"),
    },
    slow_to_draw=("extra",),
    uses=SECURE_RISK,
    passes_on=REPORT.uses,
)


def layout(has_farms: bool) -> html.Section:
    verdict = html.Div(
        [
            html.P(id=Id.ANSWER, role="status"),
            html.Div(id=Id.FIGURES, className="stats", hidden=not has_farms),
            html.Div([PANEL.label(), html.Span(id=Id.ORIGIN)], className="provenance note"),
        ],
        className="card verdict",
    )
    scenario = "Each scenario is one likely wind, drawn around the offers and redispatched at least cost."
    histograms = [
        card(term("Cost by cap", scenario), chart(Id.COST, "Histograms of the scenarios' cost, one a cap.")),
        card(term("Extra cost by cap", EXTRA_HELP), chart(Id.EXTRA, "Histograms of extra cost, one a cap.")),
    ]
    exports = [
        download_link(Id.CSV, "Scenarios CSV"),
        download_link(Id.XLSX, "Excel"),
        download_link(Id.REPORT, "Report"),
    ]
    summary = card("Summary", table_place(Id.SUMMARY), beside=html.Div(exports, className="actions"))
    results = html.Div([*histograms, summary], className="by-cap" if has_farms else "by-cap certain")
    return PANEL.frame(verdict, html.Div(id=Id.REMARKS), results, className="stack")
