"""One farm's error model, step by step: its history, the offer's bin, the fit and the draws."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.outlook import likely_winds
from dispatch.analysis.progress import Progress
from dispatch.analysis.sampling import histories
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.report.common.numbers import figure
from dispatch.report.common.text_table import written
from dispatch.report.wind.figures import MOST_DOTS, drawn_figure, fit_figure, sorted_history_figure
from dispatch.report.wind.tables import fit_verdict, history_name
from dispatch.study.model import Farm, Study
from dispatch.web.address import Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import BIN_WIDTHS, KERNEL, SAMPLING, sampling
from dispatch.web.setting import Choice
from dispatch.web.views.wind.statistics import HELD_OUT
from dispatch.web.widgets import card, chart, term
from dispatch.wind.history import History
from dispatch.wind.statistics.error_model import ErrorModel, fit_errors, fit_history

FARM = Choice("farm", "Farm", "1", options={}, is_described=False)


class Step(StrEnum):
    SORTED = "sorted-history"
    WHOLE = "whole-history"
    BIN = "offer-bin"
    DRAWN = "drawn-farm"


def farm_choice(study: Study) -> Choice:
    return FARM.among({str(number): farm.name for number, farm in enumerate(study.farms, 1)})


def steps(address: Address, progress: Progress) -> list[Any]:
    study, chosen, theme = address.study, sampling(address), address.theme
    position = int(address[farm_choice(study)]) - 1
    farm = study.farms[position]
    history = histories(study, chosen)[farm.history]
    whole, model = fit_history(history), fit_errors(history, farm.capacity_mw, farm.offer_mw)
    drawn_mw = likely_winds(study, chosen).actual_mw[:, position] - farm.offer_mw
    fit_key = ("fit verdict", study.digest, history.name, history.kernel, history.bandwidth_mw)
    shown = {
        Step.SORTED: (
            f"History {history_name(history)}, sorted by forecast",
            sorted_history_figure(history, model.bin, theme),
            _describe_bin(farm, history, model),
        ),
        Step.WHOLE: (
            f"All deviations of history {history_name(history)}",
            fit_figure(whole, history.synthetic, theme),
            cached(fit_key, lambda: fit_verdict(whole)),
        ),
        Step.BIN: (
            f"Deviations in the offer's bin, scaled to {farm.name}",
            fit_figure(model, history.synthetic, theme),
            fit_verdict(model),
        ),
        Step.DRAWN: (
            f"Deviations drawn for {farm.name}",
            drawn_figure(drawn_mw, history.synthetic, theme, model),
            _describe_draws(farm, drawn_mw),
        ),
    }
    return [part for step in Step for part in shown[step]]


_PARTS = {"title": "children", "chart": "figure", "caption": "children"}
STEPS = Panel(
    "farm-steps",
    steps,
    [Output(f"{step}-{part}", prop) for step in Step for part, prop in _PARTS.items()],
    (FARM, *SAMPLING),
)


def step_cards() -> html.Section:
    corrected = (
        "Each record's error is multiplied by the offer over its own forecast, unless the bin reaches "
        "down to zero. It is then scaled to the farm's capacity, and kept within what the farm can deliver."
    )
    held_out = term("What is held out?", HELD_OUT)
    return STEPS.frame(
        _card(
            Step.SORTED,
            "Forecast and actual output, sorted by forecast.",
            term("What is the bin?", BIN_WIDTHS.help),
        ),
        _card(Step.WHOLE, "A histogram of all deviations.", term("What is a kernel?", KERNEL.help), held_out),
        _card(Step.BIN, "A histogram of the deviations in the bin.", term("How is it scaled?", corrected)),
        _card(Step.DRAWN, "A histogram of the drawn deviations.", STEPS.label()),
        className="steps",
    )


def _card(step: Step, description: str, *beside: Any) -> html.Div:
    return card(
        html.Span(id=f"{step}-title"),
        chart(f"{step}-chart", description),
        html.P(id=f"{step}-caption", className="note"),
        beside=html.Span(beside, className="note terms"),
    )


def _describe_bin(farm: Farm, history: History, model: ErrorModel) -> str:
    found, records = model.bin, len(history.forecast_mw)
    return (
        f"{farm.name} offers {figure(farm.offer_mw)} of {figure(farm.capacity_mw)} MW, which is "
        f"{figure(found.offer_mw)} of this history's {figure(history.capacity_mw)} MW. "
        f"{found.count:,} of its {records:,} forecasts lie in the{' widened' * found.widened} bin, "
        f"from {figure(max(found.low_mw, 0))} to {figure(found.high_mw)} MW"
        f"{', counting some calmer ones kept because it is so near zero' * (0 < found.clearance < 1)}."
    ) + " The dots are an even sample of the records." * (records > MOST_DOTS)


def _describe_draws(farm: Farm, drawn_mw: Floats) -> str:
    limits_mw = (-farm.offer_mw, farm.capacity_mw - farm.offer_mw)
    mean, lowest, highest, no_wind, full_wind = (
        written(mw, 1, "+") for mw in (drawn_mw.mean(), drawn_mw.min(), drawn_mw.max(), *limits_mw)
    )
    return (
        f"{len(drawn_mw):,} draws from the kernel fit. They average {mean} MW, and run from {lowest} to "
        f"{highest} MW. No wind at all would be {no_wind} MW, and full wind {full_wind} MW."
    )
