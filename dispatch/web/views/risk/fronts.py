"""Fronts: at four winds, swept to the dirtiest dispatch, and between any two quantities."""

from dataclasses import replace
from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis import extremes
from dispatch.analysis.front import cached_sweep
from dispatch.analysis.landmarks import four_fronts
from dispatch.analysis.outlook import likely_winds
from dispatch.analysis.progress import Progress
from dispatch.analysis.risk import DEFAULT_CAPS
from dispatch.cache import remembered
from dispatch.opf.solution import Status
from dispatch.report.common.style import blank_figure
from dispatch.report.hour.front_figure import with_cheapest
from dispatch.report.risk.front_figures import four_fronts_figure, quantity_name, sweep_figure
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.web.address import ENGINE, EVENTS, METHOD, POINTS, Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.setting import Choice
from dispatch.web.views.risk.parts import Fold, synthetic_badge
from dispatch.web.widgets import chart, field, term

_QUANTITIES = {quantity.value: quantity_name(quantity) for quantity in Quantity}
X_AXIS = Choice(
    "x", "Capped, on the horizontal axis", Quantity.CO2.value, is_described=False, options=_QUANTITIES
)
Y_AXIS = Choice(
    "y", "Minimised, on the vertical axis", Quantity.COST.value, is_described=False, options=_QUANTITIES
)


class Id(StrEnum):
    FOUR = "four-fronts-chart"
    FOUR_NOTE = "four-fronts-note"
    SWEEP = "sweep-chart"
    SWEEP_NOTE = "sweep-note"
    TRADE_OFF = "trade-off-chart"


def at_four_winds(address: Address, progress: Progress) -> list[Any]:
    study, case, drawn, points = address.study, address.case, sampling(address), address[POINTS]
    winds = likely_winds(study, drawn)
    fronts = remembered(four_fronts)(study, case, winds, points, progress)
    try:
        caps_t_per_h = [extremes.cap_t_per_h(study, cap, case.events.curtail) for cap in DEFAULT_CAPS]
    except extremes.NoDispatchError:
        caps_t_per_h = []
    note = "Highest and lowest are among the scenarios. A cap to the left of a front is out of its reach. "
    return [
        four_fronts_figure(fronts, caps_t_per_h, address.theme, study.currency),
        [note, synthetic_badge(winds)],
    ]


def whole_sweep(address: Address, progress: Progress) -> list[Any]:
    """Always with exact caps: an at-most cap never leads to a dominated point."""
    study, case = address.study, address.case
    front = cached_sweep(study, replace(case, exact=True), address[POINTS], progress)
    drawn = with_cheapest(front)
    solved = sum(point.status is Status.OPTIMAL for point in front.points)
    dominated = term(
        "dominated", "Another dispatch is both cheaper and cleaner, so nobody would choose this one."
    )
    note = [
        "At the offered wind, CO₂ is held exactly at each cap, from the cleanest dispatch to the dirtiest. ",
        "The cheapest dispatch lies between two caps, and is drawn too. " * (drawn is not front),
        "Swept points that are ",
        dominated,
        f": {solved - front.pareto.sum()} of {solved}.",
    ]
    return [sweep_figure(drawn, address.theme, study.currency), note if front.points else None]


def trade_off(address: Address, progress: Progress) -> list[Any]:
    study, case, points = address.study, address.case, address[POINTS]
    x, y = Quantity(address[X_AXIS]), Quantity(address[Y_AXIS])
    if x is y:
        return [blank_figure(address.theme, "Choose two different quantities.")]
    if lacking := next((each for each in (x, y) if each not in study.quantities), None):
        return [blank_figure(address.theme, f"This study has no data for {quantity_name(lacking)}.")]
    return [sweep_figure(cached_sweep(study, case, points, progress, x, y), address.theme, study.currency)]


FOUR = Panel(
    "four-fronts-panel",
    at_four_winds,
    [Output(Id.FOUR, "figure"), Output(Id.FOUR_NOTE, "children")],
    (*EVENTS, *METHOD, POINTS, *SAMPLING),
    is_aside=True,
)
SWEEP = Panel(
    "sweep-panel",
    whole_sweep,
    [Output(Id.SWEEP, "figure"), Output(Id.SWEEP_NOTE, "children")],
    (*EVENTS, ENGINE, POINTS),
    is_aside=True,
)
TRADE_OFF = Panel(
    "trade-off-panel",
    trade_off,
    [Output(Id.TRADE_OFF, "figure")],
    (*EVENTS, *METHOD, POINTS, X_AXIS, Y_AXIS),
    is_aside=True,
)


def winds_content(study: Study) -> list[Any]:
    picture = chart(
        Id.FOUR, "The front at the highest, the offered and the lowest wind, and at none.", "tall"
    )
    title = term("Four fronts", "A front is the least cost at each CO₂ cap.")
    return [FOUR.card(title, picture, html.P(id=Id.FOUR_NOTE, className="note"))]


def sweep_content(study: Study) -> list[Any]:
    picture = chart(Id.SWEEP, "Cost at each exact CO₂ cap, with the dominated points as rings.", "tall")
    return [SWEEP.card("Cost at each exact cap", picture, html.P(id=Id.SWEEP_NOTE, className="note"))]


def trade_off_content(study: Study) -> list[Any]:
    options = {quantity.value: _QUANTITIES[quantity] for quantity in study.quantities}
    axes = html.Div([field(replace(axis, options=options)) for axis in (X_AXIS, Y_AXIS)], className="toolbar")
    picture = chart(Id.TRADE_OFF, "The least of one quantity at each cap on the other.", "tall")
    note = html.P(
        "At the offered wind. The CO₂ cap above matters only to where a window starts.", className="note"
    )
    return [axes, TRADE_OFF.card("The least of one at each cap on the other", picture, note)]


WINDS_FOLD = Fold(
    "fronts", "Fronts at other winds", "Highest, offered, lowest and none", winds_content, [FOUR]
)
SWEEP_FOLD = Fold(
    "sweep",
    "The whole sweep",
    "Beyond the front, to the dominated points",
    sweep_content,
    [SWEEP],
    fewest_farms=0,
)
TRADE_OFF_FOLD = Fold(
    "trade-offs",
    "Other trade-offs",
    "A front between any two of the study's quantities",
    trade_off_content,
    [TRADE_OFF],
    fewest_farms=0,
)
