"""The scenarios over the front, and the band around it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dispatch.analysis.band import BandPoint
from dispatch.analysis.front import Front
from dispatch.analysis.outlook import Outlook
from dispatch.analysis.risk import TAIL, CapRisk
from dispatch.arrays import Floats, Ints
from dispatch.opf.solution import Status
from dispatch.report.common.style import Figure, Theme, Trace, blank_figure, literal, translucent
from dispatch.report.common.text_table import written
from dispatch.report.hour.front_figure import compromise_trace, front_traces
from dispatch.report.risk.front_figures import framed
from dispatch.report.risk.words import cap_name, chance

_CELLS = 250
"""Along each axis. Of the scenarios in one cell, which would hide each other, one is drawn."""


def scatter_figure(
    outlook: Outlook, front: Front, band: Sequence[BandPoint], theme: Theme, currency: str
) -> Figure:
    """A scenario's `customdata` is its number, deviation and farms' outputs, and its `meta` the cap."""
    caps = outlook.risk.caps
    places = np.hstack([[each.scenarios.co2_t_per_h, each.scenarios.cost_eur_per_h] for each in caps])
    if not np.isfinite(places).any():
        return blank_figure(theme, "No scenario has a dispatch.")
    cell = np.maximum((np.nanmax(places, axis=1) - np.nanmin(places, axis=1)) / _CELLS, 1e-9)
    unit = f"{literal(currency)}/h"
    points = [
        trace
        for each in sorted(caps, key=lambda each: each is outlook.own)
        for trace in _scenario_traces(outlook, each, cell, unit, theme)
    ]
    lines = [
        *front_traces(front, "Offered wind", theme.text, currency),
        *compromise_trace(front, theme, currency),
    ]
    traces = [*_band_traces(band, unit, theme), *points, *lines]
    labels = [_cap_label(each, each is outlook.own, theme) for each in caps if each.cap]
    return framed(
        traces,
        front,
        theme,
        currency,
        annotations=list(filter(None, labels)),
        legend={"traceorder": "normal"},
    )


def wind_text(wind_mw: Floats) -> str:
    """Farm by farm. Rounded down, so that no farm passes its capacity."""
    return ",".join(f"{output_mw:.10g}" for output_mw in np.floor(1000 * wind_mw) / 1000)


def _scenario_traces(outlook: Outlook, each: CapRisk, cell: Floats, unit: str, theme: Theme) -> list[Trace]:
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
            "hovertemplate": f"Scenario %{{customdata[0]}} · {'Cap ' * bool(each.cap)}{level}<br>"
            "Wind %{customdata[1]} MW from the offer<br>"
            f"%{{y:,.5~r}} {unit} · %{{x:,.5~r}} t/h<br><b>Click to open it in What if</b><extra></extra>",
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


def _band_traces(band: Sequence[BandPoint], unit: str, theme: Theme) -> list[Trace]:
    """Where more than the tail misses a cap, the upper edge is a cost of missing it, and is marked so."""
    low = _band_edge(band, "5th percentile", [point.cost.p5 for point in band], unit, theme)
    high = _band_edge(band, "95th percentile", [point.cost.p95 for point in band], unit, theme)
    of_some = " of winds with a dispatch" * any(point.without_dispatch for point in band)
    fill = {
        "name": f"5th to 95th percentile{of_some}",
        "fill": "tonexty",
        "fillcolor": translucent(theme.accent, 0.12),
    }
    traces = [low | {"showlegend": False}, high | fill] if band else []
    if unsafe := [point for point in band if point.miss_probability > TAIL]:
        marker = {"color": theme.danger, "size": 9, "symbol": "triangle-up-open"}
        edge = _band_edge(unsafe, "95th percentile", [point.cost.p95 for point in unsafe], unit, theme)
        traces.append(edge | {"name": "Over 5 % miss this cap", "mode": "markers", "marker": marker})
    return traces


def _band_edge(band: Sequence[BandPoint], name: str, costs: list[float], unit: str, theme: Theme) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines" if len(band) > 1 else "markers",
        "x": [point.cap_t_per_h for point in band],
        "y": costs,
        "line": {"color": translucent(theme.accent, 0.4), "width": 1},
        "text": [chance(point.miss_probability) for point in band],
        "hovertemplate": f"{name}: %{{y:,.5~r}} {unit}<br>%{{text}} % miss %{{x:,.5~r}} t/h<extra></extra>",
    }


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
