"""The outlook for all farms together, then one farm's model, then the statistics of all."""

from enum import StrEnum
from typing import Any

import numpy as np
from dash import Output, html

from dispatch.analysis.outlook import likely_winds
from dispatch.analysis.progress import Progress
from dispatch.report.common.text_table import written
from dispatch.report.wind.figures import drawn_figure
from dispatch.report.wind.tables import history_name, outlook, total_deviation_mw
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.view import View
from dispatch.web.views.wind import settings
from dispatch.web.views.wind.check import CHECK, check_cards
from dispatch.web.views.wind.farm import STEPS, farm_choice, step_cards
from dispatch.web.views.wind.statistics import STATISTICS, statistics_cards
from dispatch.web.widgets import card, chart, field, remarks, stat


class Id(StrEnum):
    OUTLOOK = "wind-outlook"
    FIGURES = "wind-figures"
    ORIGIN = "wind-origin"
    NOTES = "wind-notes"
    TOTAL = "drawn-total-chart"


def drawn(address: Address, progress: Progress) -> list[Any]:
    study = address.study
    winds = likely_winds(study, sampling(address))
    total_mw = total_deviation_mw(study, winds)
    headlines = (
        ("Mean deviation", total_mw.mean(), "Actual minus offered, over all farms. Negative is a shortfall."),
        ("5th percentile", np.quantile(total_mw, 0.05), "One drawn wind in twenty is lower than this."),
        ("Lowest drawn", total_mw.min(), "The lowest of these draws. Worse is possible."),
        ("Highest drawn", total_mw.max(), "The highest of these draws."),
    )
    return [
        outlook(study, winds),
        [stat(label, written(mw, 1, "+"), "MW", help=words) for label, mw, words in headlines],
        f"{winds.origin}.",
        remarks(winds.notes, "warning"),
        drawn_figure(total_mw, winds.is_synthetic, address.theme),
    ]


DRAWN = Panel(
    "drawn-winds",
    drawn,
    [
        *(Output(part, "children") for part in (Id.OUTLOOK, Id.FIGURES, Id.ORIGIN, Id.NOTES)),
        Output(Id.TOTAL, "figure"),
    ],
    SAMPLING,
)


def layout(address: Address) -> list[Any]:
    study = address.study
    if not study.farms:
        words = html.P("This study has no wind farms, so there is no forecast to be wrong.", className="lead")
        empty = html.Div([words, html.P("Add farms in the Study view.", className="note")], className="card")
        return [empty, statistics_cards(study), _reading_card(study)] if study.histories else [empty]
    summary = [
        html.P(id=Id.OUTLOOK, className="lead", role="status"),
        html.Div(id=Id.FIGURES, className="stats"),
        html.P([html.Span(id=Id.ORIGIN), " ", DRAWN.label()], className="note"),
        html.Div(id=Id.NOTES),
    ]
    total = card("Total deviation of all farms", chart(Id.TOTAL, "A histogram of the drawn total deviation."))
    return [
        DRAWN.frame(html.Div(summary, className="card outlook"), total, className="steps"),
        check_cards(study),
        html.Div([field(farm_choice(study)), settings.sampling_settings(study)], className="toolbar spread"),
        step_cards(),
        statistics_cards(study),
        _reading_card(study),
    ]


def _reading_card(study: Study) -> html.Div | None:
    notes = [
        f"{history_name(study.histories[name])}: {' '.join(sentences)}"
        for name, sentences in study.history_notes.items()
        if sentences
    ]
    return card("How the records were read", remarks(notes)) if notes else None


VIEW = View(
    "wind",
    "Wind",
    "How wrong are the forecasts?",
    layout,
    [DRAWN, CHECK, STEPS, STATISTICS],
    register=settings.register,
)
