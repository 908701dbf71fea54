"""Several winds' fronts together, and the front of any two quantities."""

from collections.abc import Sequence
from typing import Any

from dispatch.analysis.front import Front
from dispatch.analysis.landmarks import NamedFront
from dispatch.report.common.style import Figure, Theme, Trace, axis, blank_figure, figure, unit_of
from dispatch.report.common.text_table import written
from dispatch.report.hour.front_figure import compromise_trace, front_traces
from dispatch.study.quantity import Quantity

NO_FRONT = "No dispatch was found, so there is no front."
_SUBSCRIPTS = str.maketrans("2x", "₂ₓ")


def four_fronts_figure(
    fronts: Sequence[NamedFront], caps_t_per_h: Sequence[float], theme: Theme, currency: str
) -> Figure:
    """A front that crosses a cap's line, or lies to its left, can hold that cap."""
    traces = []
    for each, colour in zip(fronts, (theme.wind, theme.accent, theme.warning, theme.muted), strict=True):
        name = each.name + f", {written(each.deviation_mw, 0, '+')} MW" * bool(each.deviation_mw)
        traces += front_traces(each.front, name, colour, currency) or [
            _absent(f"{name}: no dispatch", colour)
        ]
    if not any(each.front.points for each in fronts):
        return blank_figure(theme, NO_FRONT)
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    look = {"name": "Caps at 25, 50, 75 %", "line": {"color": theme.co2, "width": 1, "dash": "dash"}}
    shapes = [
        upright | look | {"x0": cap, "x1": cap, "showlegend": not k} for k, cap in enumerate(caps_t_per_h)
    ]
    return framed(traces, fronts[0].front, theme, currency, shapes=shapes)


def sweep_figure(front: Front, theme: Theme, currency: str) -> Figure:
    """One front, of whichever two quantities it was swept over."""
    if not front.points:
        return blank_figure(theme, NO_FRONT)
    name = "Pareto front" if len(front.points) > 1 else "One dispatch is best at both"
    traces = front_traces(front, name, theme.accent, currency)
    if front.pareto.all():  # a longer sweep has other points, and would name a second best compromise
        traces += compromise_trace(front, theme, currency)
    return framed(traces, front, theme, currency)


def quantity_name(quantity: Quantity) -> str:
    return quantity.label.translate(_SUBSCRIPTS)


def framed(traces: list[Trace], front: Front, theme: Theme, currency: str, **layout: Any) -> Figure:
    for rings in [trace for trace in traces if trace.get("name") == "Dominated"][1:]:
        rings["showlegend"] = False
    x, y = (
        axis(f"{quantity_name(q)} ({unit_of(q, currency)})")
        for q in (front.goal.capped, front.goal.minimised)
    )
    return figure(
        traces, theme, xaxis=x, yaxis=y, showlegend=True, hovermode="closest", dragmode=False, **layout
    )


def _absent(name: str, colour: str) -> Trace:
    """An entry in the legend, and nothing else."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [None],
        "y": [None],
        "line": {"color": colour},
    }
