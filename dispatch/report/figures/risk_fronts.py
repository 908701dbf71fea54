"""Fronts under uncertainty: the scenarios over one, several winds' together, and any two quantities'."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch.analysis.band import BandPoint
from dispatch.analysis.front import Front
from dispatch.analysis.landmarks import NamedFront
from dispatch.analysis.outlook import Outlook
from dispatch.analysis.risk import CapRisk
from dispatch.arrays import Floats, Ints
from dispatch.opf.solution import Status
from dispatch.report.figures.front import compromise_trace, front_traces
from dispatch.report.figures.style import Figure, Theme, Trace, axis, blank_figure, figure, translucent
from dispatch.report.risk_words import cap_name, chance
from dispatch.report.text_table import written
from dispatch.study.quantity import Quantity

NO_FRONT = "No dispatch was found, so there is no front."
_CELLS = 250
"""Along each axis. Of the scenarios in one cell, which would hide each other, one is drawn."""
_SUBSCRIPTS = str.maketrans("2x", "₂ₓ")


def scatter_figure(outlook: Outlook, front: Front, band: Sequence[BandPoint], theme: Theme) -> Figure:
    """A scenario's `customdata` is its number, deviation and farms' outputs, and its `meta` the cap."""
    caps = outlook.risk.caps
    places = np.hstack([[each.scenarios.co2_t_per_h, each.scenarios.cost_eur_per_h] for each in caps])
    if not np.isfinite(places).any():
        return blank_figure(theme, "No scenario has a dispatch.")
    cell = np.maximum((np.nanmax(places, axis=1) - np.nanmin(places, axis=1)) / _CELLS, 1e-9)
    points = [
        trace
        for each in sorted(caps, key=lambda each: each is outlook.own)
        for trace in _scenario_traces(outlook, each, cell, theme)
    ]
    lines = [*front_traces(front, "Offered wind", theme.text), *compromise_trace(front, theme)]
    traces = [*_band_traces(band, theme), *points, *lines]
    labels = [_cap_label(each, each is outlook.own, theme) for each in caps if each.cap]
    return _framed(traces, front, theme, annotations=[label for label in labels if label])


def four_fronts_figure(fronts: Sequence[NamedFront], caps_t_per_h: Sequence[float], theme: Theme) -> Figure:
    """A front that crosses a cap's line, or lies to its left, can hold that cap."""
    traces = []
    for each, colour in zip(fronts, (theme.wind, theme.accent, theme.warning, theme.muted), strict=True):
        name = each.name + f", {written(each.deviation_mw, 0, '+')} MW" * bool(each.deviation_mw)
        traces += front_traces(each.front, name, colour) or [_absent(f"{name}: no dispatch", colour)]
    if not any(each.front.points for each in fronts):
        return blank_figure(theme, NO_FRONT)
    line = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "name": "Caps at 25, 50, 75 %",
    }
    shapes = [
        line
        | {
            "x0": cap,
            "x1": cap,
            "line": {"color": theme.co2, "width": 1, "dash": "dash"},
            "showlegend": not k,
        }
        for k, cap in enumerate(caps_t_per_h)
    ]
    return _framed(traces, fronts[0].front, theme, shapes=shapes)


def sweep_figure(front: Front, theme: Theme) -> Figure:
    """One front, of whichever two quantities it was swept over."""
    if not front.points:
        return blank_figure(theme, NO_FRONT)
    name = "Pareto front" if len(front.points) > 1 else "One dispatch is best at both"
    return _framed([*front_traces(front, name, theme.accent), *compromise_trace(front, theme)], front, theme)


def quantity_name(quantity: Quantity) -> str:
    return quantity.label.translate(_SUBSCRIPTS)


def wind_text(wind_mw: Floats) -> str:
    """Farm by farm. Rounded down, so that no farm passes its capacity."""
    return ",".join(f"{output_mw:.10g}" for output_mw in np.floor(1000 * wind_mw) / 1000)


def _framed(traces: list[Trace], front: Front, theme: Theme, **layout: Any) -> Figure:
    for rings in [trace for trace in traces if trace.get("name") == "Dominated"][1:]:
        rings["showlegend"] = False
    x, y = (axis(f"{quantity_name(q)} ({q.unit})") for q in (front.goal.capped, front.goal.minimised))
    return figure(
        traces, theme, xaxis=x, yaxis=y, showlegend=True, hovermode="closest", dragmode=False, **layout
    )


def _scenario_traces(outlook: Outlook, each: CapRisk, cell: Floats, theme: Theme) -> list[Trace]:
    solved, risk, is_own = each.scenarios, outlook.risk, each is outlook.own
    level = cap_name(each)[0]
    kinds = (
        (Status.OPTIMAL, "Scenarios", theme.accent if is_own else theme.muted, "circle"),
        (Status.CAP_UNREACHABLE, f"Missing {level}", theme.danger, "x"),
    )
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "showlegend": is_own or status is Status.CAP_UNREACHABLE,
            "meta": str(each.cap or "none"),
            "x": solved.co2_t_per_h[rows].tolist(),
            "y": solved.cost_eur_per_h[rows].tolist(),
            "customdata": [
                [row, written(risk.deviation_mw[row], 1, "+"), wind_text(risk.winds.actual_mw[row])]
                for row in rows.tolist()
            ],
            "marker": {"color": translucent(colour, 0.55), "size": 7, "symbol": symbol},
            "hovertemplate": f"Scenario %{{customdata[0]}} · {level}<br>Wind %{{customdata[1]}} MW<br>"
            "%{y:,.5~r} EUR/h · %{x:,.5~r} t/h<br><b>Click to open it in What if</b><extra></extra>",
        }
        for status, name, colour, symbol in kinds
        if len(rows := _in_sight(each, status, cell))
    ]


def _in_sight(each: CapRisk, status: Status, cell: Floats) -> Ints:
    """The dearest scenario of each cell."""
    solved = each.scenarios
    rows = np.flatnonzero(solved.status == status)
    rows = rows[np.argsort(-solved.cost_eur_per_h[rows], kind="stable")]
    cells = np.round(np.c_[solved.co2_t_per_h[rows], solved.cost_eur_per_h[rows]] / cell)
    return rows[np.unique(cells, axis=0, return_index=True)[1]]


def _band_traces(band: Sequence[BandPoint], theme: Theme) -> list[Trace]:
    edge = {
        "type": "scatter",
        "mode": "lines" if len(band) > 1 else "markers",
        "legendgroup": "band",
        "x": [point.cap_t_per_h for point in band],
        "line": {"color": translucent(theme.accent, 0.4), "width": 1},
        "text": [chance(1 - point.counts[Status.OPTIMAL] / sum(point.counts.values())) for point in band],
        "hovertemplate": "%{fullData.name}: %{y:,.5~r} EUR/h<br>%{text} % miss %{x:,.5~r} t/h<extra></extra>",
    }
    fill = {"fill": "tonexty", "fillcolor": translucent(theme.accent, 0.12)}
    low = edge | {"name": "5th percentile", "y": [point.cost.p5 for point in band], "showlegend": False}
    high = edge | fill | {"name": "Band, 5th to 95th percentile", "y": [point.cost.p95 for point in band]}
    high["hovertemplate"] = str(edge["hovertemplate"]).replace("%{fullData.name}", "95th percentile")
    return [low, high] if band else []


def _cap_label(each: CapRisk, is_own: bool, theme: Theme) -> dict[str, Any] | None:
    """The operator's own goes below its scenarios and the others above, so that near caps stay legible."""
    held = np.flatnonzero(each.scenarios.status == Status.OPTIMAL)
    if not len(held):
        return None
    costs = each.scenarios.cost_eur_per_h[held]
    row = held[costs.argmin() if is_own else costs.argmax()]
    return {
        "text": "Your cap" if is_own else cap_name(each)[1],
        "x": each.scenarios.co2_t_per_h[row],
        "y": each.scenarios.cost_eur_per_h[row],
        "yshift": -14 if is_own else 14,
        "showarrow": False,
        "font": {"color": theme.accent if is_own else theme.muted, "weight": 600},
    }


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
