"""How much independent farms understate the tail."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.correlation import correlation_effect
from dispatch.analysis.extremes import NoDispatchError
from dispatch.analysis.outlook import likely_winds
from dispatch.analysis.progress import Progress
from dispatch.cache import remembered
from dispatch.report.common.style import blank_figure
from dispatch.report.common.text_table import TextTable
from dispatch.report.hour.status import of_error
from dispatch.report.risk import words as risk_words
from dispatch.report.risk.histograms import Histogram, histogram_figure
from dispatch.report.risk.summary import summary_rows
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import CORRELATION, sampling
from dispatch.web.views.risk.parts import RISK, Fold, plain_table, synthetic_badge, table_place
from dispatch.web.widgets import chart, field, term


class Id(StrEnum):
    ANSWER = "correlation-answer"
    CHART = "correlation-chart"
    TABLE = "correlation-table"


def compute(address: Address, progress: Progress) -> list[Any]:
    study, case, drawn = address.study, address.case, sampling(address)
    try:
        effect = remembered(correlation_effect)(study, case, drawn, progress)
    except NoDispatchError as lack:
        return [f"Even the offered wind has no dispatch. {of_error(lack)}", blank_figure(address.theme), None]
    both = [
        Histogram("Independent", effect.independent, False),
        Histogram("Correlated", effect.correlated, True),
    ]
    table = TextTable(
        "Farms", [each.name for each in both], summary_rows([each.risk for each in both], study.currency), 1
    )
    return [
        [
            risk_words.correlation_effect(effect, study.currency),
            " ",
            synthetic_badge(likely_winds(study, drawn)),
        ],
        histogram_figure(both, address.theme, study.currency),
        plain_table(table),
    ]


PANEL = Panel(
    "correlation-panel",
    compute,
    [Output(Id.ANSWER, "children"), Output(Id.CHART, "figure"), Output(Id.TABLE, "children")],
    RISK,
    is_long=True,
    is_aside=True,
)


def content(study: Study) -> list[Any]:
    tail = (
        "The tail is the few dearest hours. Neighbouring farms share their weather, so their errors add up "
        "more often than independent draws suggest. Both columns use the same random numbers."
    )
    results = [
        chart(Id.CHART, "Histograms of cost, farms independent and correlated."),
        table_place(Id.TABLE),
    ]
    reach = html.Span("A correlation set here applies to every result.", className="note")
    return [
        html.Div([field(CORRELATION), reach], className="toolbar"),
        PANEL.card(
            term("The tail of the cost", tail),
            html.P(id=Id.ANSWER, className="finding"),
            html.Div(results, className="columns"),
        ),
    ]


FOLD = Fold(
    "correlation",
    "If the farms miss together",
    "How much independence understates the worst hours",
    content,
    [PANEL],
    fewest_farms=2,
)
