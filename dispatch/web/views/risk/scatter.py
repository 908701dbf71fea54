"""The scenarios over the front, with the band. A click opens one in What if."""

from dataclasses import replace
from enum import StrEnum
from typing import Any

import numpy as np
from dash import ClientsideFunction, Dash, Input, Output, State, html

from dispatch.analysis.band import cost_band
from dispatch.analysis.front import cached_sweep
from dispatch.analysis.outlook import Outlook, outlook
from dispatch.analysis.progress import Progress, part_of
from dispatch.cache import remembered
from dispatch.report.risk.scatter import scatter_figure, wind_text
from dispatch.study.model import Study
from dispatch.web.address import POINTS, Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import sampling
from dispatch.web.views.risk.parts import RISK, Fold, synthetic_badge
from dispatch.web.widgets import chart, go_button, term


class Id(StrEnum):
    CHART = "scenario-chart"
    ACTIONS = "scenario-actions"


def compute(address: Address, progress: Progress) -> list[Any]:
    study, case, drawn = address.study, address.case, sampling(address)
    found = outlook(study, case, drawn, part_of(progress, 0, 8))
    front = cached_sweep(study, case, address[POINTS], part_of(progress, 1, 8))

    def rest(done: int, total: int) -> None:
        progress(total + 3 * done, 4 * total)

    band = remembered(cost_band)(study, replace(case, cap=None), found.risk.winds, front.caps.tolist(), rest)
    figure = scatter_figure(found, front, band, address.theme, study.currency)
    return [figure, [*_shortcuts(found), synthetic_badge(found.risk.winds)]]


def _shortcuts(found: Outlook) -> list[Any]:
    """They also serve the keyboard, and reach a scenario that has no dispatch and so no point."""
    solved = found.own.scenarios
    by_cost = np.argsort(solved.cost_eur_per_h, kind="stable")[: solved.has_dispatch.sum()]
    ranks = {"Median": 0.5, "95th percentile": 0.95, "Dearest": 1}
    rows = {name: by_cost[round(rank * (len(by_cost) - 1))] for name, rank in ranks.items() if len(by_cost)}
    if not solved.has_dispatch.all():
        rows["One without a dispatch"] = solved.has_dispatch.argmin()
    changes = {"view": None, "cap": str(found.own.cap or "none"), "deviation": None}
    return [
        html.Span(f"Open in What if, {'at your' if found.own.cap else 'with no'} cap:", className="note"),
        *(
            go_button(name, changes | {"wind": wind_text(found.risk.winds.actual_mw[row])})
            for name, row in rows.items()
        ),
    ]


PANEL = Panel(
    "scenario-panel",
    compute,
    [Output(Id.CHART, "figure"), Output(Id.ACTIONS, "children")],
    uses=(*RISK, POINTS),
    is_long=True,
    is_aside=True,
)


def content(study: Study) -> list[Any]:
    band = (
        "At each cap of the front every wind is solved, and the band holds the middle 90 % of the costs. "
        "That includes winds that miss the cap, at the cost of their nearest dispatch."
    )
    compromise = (
        "The point of the front that is nearest its best in whichever of cost and CO₂ it is worse at."
    )
    guide: list[Any] = [
        "Click a scenario to open it in What if. Where scenarios overlap, one is drawn. The ",
        term("band", band),
        " and the ",
        term("best compromise", compromise),
        " belong to the front at the offered wind.",
    ]
    return [
        PANEL.card(
            "Cost and CO₂ of the scenarios",
            chart(Id.CHART, "The scenarios' cost and CO₂ under each cap, over the front.", "tall"),
            html.P(guide, className="note"),
            html.Div(id=Id.ACTIONS, className="actions"),
        )
    ]


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("risk", "openScenario"),
        Output(Id.CHART, "clickData"),
        Input(Id.CHART, "clickData"),
        State(Id.CHART, "figure"),
        prevent_initial_call=True,
    )


FOLD = Fold("scenarios", "Scenarios over the front", "Open any one of them in What if", content, [PANEL])
