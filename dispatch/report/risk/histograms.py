"""Histograms of the scenarios' cost, one above another. Binned here, so their size ignores the sample's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatch.analysis.outlook import Outlook
from dispatch.analysis.risk import CapRisk
from dispatch.arrays import Floats
from dispatch.opf.solution import Status
from dispatch.report.common.style import (
    Figure,
    Theme,
    Trace,
    axis,
    blank_figure,
    figure,
    literal,
    translucent,
)
from dispatch.report.risk.words import cap_title, without_dispatch

MOST_BINS = 80


@dataclass(frozen=True)
class Histogram:
    name: str
    risk: CapRisk
    is_own: bool


def by_cap(outlook: Outlook) -> list[Histogram]:
    return [Histogram(cap_title(outlook, each), each, each is outlook.own) for each in outlook.risk.caps]


def histogram_figure(
    histograms: Sequence[Histogram], theme: Theme, currency: str, of_extra: bool = False
) -> Figure:
    """They share their bins. Scenarios that miss the cap are stacked on those that hold it."""
    costs = [h.risk.extra_cost_eur_per_h if of_extra else h.risk.scenarios.cost_eur_per_h for h in histograms]
    pooled = np.concatenate(costs)
    if not np.isfinite(pooled).any():
        is_solved = any(each.risk.scenarios.has_dispatch.any() for each in histograms)
        return blank_figure(theme, "There is no schedule." if is_solved else "No scenario has a dispatch.")
    edges = bin_edges(pooled[np.isfinite(pooled)])
    unit = f"{literal(currency)}/h"
    traces: list[Trace] = []
    layout: dict[str, Any] = {"annotations": [_count_title(theme)]}
    for row, (each, values) in enumerate(zip(histograms, costs, strict=True), 1):
        bars = _bars(each, values, edges, unit, theme)
        tallest = max(1, np.sum([bar["y"] for bar in bars], axis=0).max())
        schedule = each.risk.scheduled_cost_eur_per_h * (not of_extra)
        place = f"y{row}" if row > 1 else "y"
        traces += [trace | {"yaxis": place} for trace in (*bars, *_schedule_line(schedule, tallest, theme))]
        layout[place.replace("y", "yaxis")] = {"range": [0, 1.05 * tallest], "nticks": 3, "fixedrange": True}
        layout["annotations"].append(_title(each, place, theme))
    _name_once(traces)
    return figure(
        traces,
        theme,
        grid={"rows": len(histograms), "columns": 1, "pattern": "coupled", "ygap": 0.34},
        xaxis=axis(f"{'Extra cost over the schedule' if of_extra else 'Cost'} ({unit})", fixedrange=True),
        barmode="stack",
        showlegend=True,
        legend={"traceorder": "normal", "itemclick": False, "itemdoubleclick": False},
        margin={"l": 54, "t": 48},
        **layout,
    )


def bin_edges(values: Floats) -> Floats:
    """At multiples of a round width. Values that differ only by the solver's tolerance share a bin."""
    low, high = values.min(), values.max()
    least_width = max((high - low) / MOST_BINS, 1e-5 * abs(high), 0.01)
    decade = 10.0 ** math.floor(math.log10(least_width))
    width = next(decade * step for step in (1, 2, 2.5, 5, 10) if decade * step >= least_width)
    return width * np.arange(math.floor(low / width) - 1, math.floor(high / width) + 3)


def _bars(each: Histogram, values: Floats, edges: Floats, unit: str, theme: Theme) -> list[Trace]:
    status = each.risk.scenarios.status
    parts = [("Cap held", Status.OPTIMAL, theme.accent if each.is_own else translucent(theme.muted, 0.6))]
    if (status == Status.CAP_UNREACHABLE).any():
        parts.append(("Cap missed", Status.CAP_UNREACHABLE, theme.danger))
    return [
        {
            "type": "bar",
            "name": name,
            "meta": each.name,
            "x": ((edges[1:] + edges[:-1]) / 2).tolist(),
            "y": np.histogram(values[(status == wanted) & np.isfinite(values)], edges)[0].tolist(),
            "width": 0.9 * (edges[1] - edges[0]),
            "marker": {"color": colour, "line": {"width": 0}},
            "showlegend": (each.is_own and each.risk.cap is not None) or wanted is Status.CAP_UNREACHABLE,
            "legendrank": 1 if wanted is Status.OPTIMAL else 2,
            "hovertemplate": "%{meta}<br>%{y:,} scenarios near %{x:,.6~r} " + unit + "<extra></extra>",
        }
        for name, wanted, colour in parts
    ]


def _schedule_line(cost_eur_per_h: float, height: int, theme: Theme) -> list[Trace]:
    line = {
        "type": "scatter",
        "mode": "lines",
        "name": "Schedule",
        "x": [cost_eur_per_h] * 2,
        "y": [0, 1.05 * height],
        "line": {"color": theme.text, "width": 1.5, "dash": "dot"},
        "showlegend": True,
        "hoverinfo": "skip",
    }
    return [line] if math.isfinite(cost_eur_per_h) else []


def _name_once(traces: list[Trace]) -> None:
    named = set()
    for trace in traces:
        if trace["showlegend"]:
            trace["showlegend"] = trace["name"] not in named
            named.add(trace["name"])


def _title(each: Histogram, place: str, theme: Theme) -> dict[str, Any]:
    unseen = without_dispatch(each.risk)
    return {
        "text": each.name + f" · {unseen:,} without a dispatch" * bool(unseen),
        "font": {"color": theme.accent if each.is_own else theme.muted, "weight": 600},
        "showarrow": False,
        "xref": "paper",
        "x": 0,
        "xanchor": "left",
        "yref": f"{place} domain",
        "y": 1,
        "yanchor": "bottom",
        "yshift": -3,
    }


def _count_title(theme: Theme) -> dict[str, Any]:
    """One title for all the vertical axes."""
    place = {"xref": "paper", "x": 0, "xanchor": "left", "xshift": -56, "yref": "paper", "y": 0.5}
    return place | {"text": "Scenarios", "textangle": -90, "showarrow": False, "font": {"color": theme.muted}}
