"""The main answer on top, and the other questions in folds below it."""

from typing import Any

from dash import html

from dispatch.web.address import Address
from dispatch.web.view import View
from dispatch.web.views.risk import correlation, fronts, overview, plants, reverse, scatter
from dispatch.web.views.risk.parts import SECURE
from dispatch.web.widgets import field

FOLDS = (
    scatter.FOLD,
    plants.RESERVE_FOLD,
    reverse.FOLD,
    plants.MIX_FOLD,
    correlation.FOLD,
    fronts.WINDS_FOLD,
    fronts.SWEEP_FOLD,
    fronts.TRADE_OFF_FOLD,
)
_OF_CO2 = scatter.FOLD, reverse.FOLD, fronts.WINDS_FOLD, fronts.SWEEP_FOLD, fronts.TRADE_OFF_FOLD


def layout(address: Address) -> list[Any]:
    study = address.study
    known = [fold for fold in FOLDS if not (study.lacks_co2 and fold in _OF_CO2)]
    folds = [fold.layout(study) for fold in known if len(study.farms) >= fold.fewest_farms]
    secure = html.Div(field(SECURE, placeholder="off"), className="risk-secure")
    return [overview.layout(bool(study.farms)), secure, html.Div(folds, className="folds")]


VIEW = View(
    "risk",
    "Risk",
    "What could tomorrow cost?",
    layout,
    [overview.PANEL, *(panel for fold in FOLDS for panel in fold.panels)],
    [overview.CSV, overview.XLSX, *(download for fold in FOLDS for download in fold.downloads)],
    scatter.register,
)
