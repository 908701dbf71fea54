"""Whether the tails came true on records that the model had not seen, and the farms' correlations."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.sampling import wind_check
from dispatch.report.wind import check as report
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import CORRELATION, FIT, correlated_fitting
from dispatch.web.widgets import card, chart, go_button, term
from dispatch.wind.statistics.dependence import RECORDS


class Id(StrEnum):
    ANSWER = "wind-check-answer"
    TAILS = "wind-check-chart"
    CORRELATIONS = "wind-correlation-chart"
    IN_USE = "wind-correlation-note"


def checked(address: Address, progress: Progress) -> list[Any]:
    study, theme = address.study, address.theme
    check = wind_check(study, correlated_fitting(address))
    if not check.dependence.is_measured.any():
        in_use: list[Any] = []
    elif check.from_records:
        in_use = ["The winds are drawn with these."]
    else:
        use = go_button("Use these", {CORRELATION.key: RECORDS}, id="use-fitted-correlation")
        in_use = ["The winds are drawn with the stated correlation instead. ", use]
    return [
        report.sentence(check),
        report.calibration_figure(check, theme),
        report.correlation_figure(study, check, theme),
        in_use,
    ]


CHECK = Panel(
    "wind-check",
    checked,
    [
        Output(Id.ANSWER, "children"),
        Output(Id.TAILS, "figure"),
        Output(Id.CORRELATIONS, "figure"),
        Output(Id.IN_USE, "children"),
    ],
    (*FIT, CORRELATION),
)


def check_cards(study: Study) -> html.Section:
    meaning = "How far two farms miss together: 0 is independent and 1 is in step. Blank where not measured."
    return CHECK.frame(
        card(
            "Does one in twenty mean one in twenty?",
            html.P(id=Id.ANSWER, className="finding"),
            chart(Id.TAILS, "The observed share of each tail of the total wind, against the predicted one."),
            html.P(report.method(study), className="note"),
            beside=CHECK.label(),
        ),
        card(
            term("Correlation in the records", meaning),
            chart(Id.CORRELATIONS, "The fitted correlation of every two farms' errors."),
            html.P(id=Id.IN_USE, className="note"),
        ),
        className="steps",
    )
