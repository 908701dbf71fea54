"""The day in one figure: output, prices, the stores' levels and CO2 so far, over one axis of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatch.analysis.day.answer import DayAnswer
from dispatch.arrays import Floats
from dispatch.opf.day.plan import Schedule
from dispatch.report.common.style import (
    Figure,
    Theme,
    Trace,
    blank_figure,
    figure,
    literal,
    shortened,
    translucent,
)
from dispatch.report.day.sources import Source, sources, turned_down_mw
from dispatch.report.day.status import tonnes
from dispatch.report.day.tables import outputs_mw, short_mw
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

_VISIBLE_MW = 0.05
_TICKS = 8
_STRIP, _BETWEEN = 0.105, 0.074  # shares of the height


@dataclass(frozen=True)
class _Strip:
    title: str
    traces: list[Trace]


def timeline_figure(study: Study, answer: DayAnswer, theme: Theme) -> Figure:
    if (schedule := answer.shown.schedule) is None:
        return blank_figure(theme, "There is no plan to show.")
    groups, clocks = sources(study, theme), answer.day.clocks
    strips = [
        _Strip("Output (MW)", list(_output(study, answer, schedule, groups, theme))),
        _Strip(f"Price ({literal(study.currency)}/MWh)", _prices(study, answer, schedule, theme)),
        _Strip("In store at each step's end (MWh)", _levels(study, schedule, groups)),
        _Strip("CO₂ so far (t)", [] if study.lacks_co2 else _co2(answer, schedule, theme)),
    ]
    strips = [strip for strip in strips if strip.traces]
    traces: list[Trace] = []
    layout: dict[str, Any] = {"annotations": [], "shapes": []}
    for row, strip in enumerate(strips):
        place, bottom = f"y{row + 1 if row else ''}", (len(strips) - 1 - row) * (_STRIP + _BETWEEN)
        top = bottom + _STRIP if row else 1 - _BETWEEN / 2
        traces += [trace | {"x": clocks, "yaxis": place} for trace in strip.traces]
        layout[place.replace("y", "yaxis")] = {
            "domain": [bottom, top],
            "fixedrange": True,
            "nticks": 3 if row else 7,
            "rangemode": "tozero",
            "zeroline": not row,
        }
        layout["annotations"].append(_caption(strip.title, x=0, y=top, xanchor="left"))
    _mark_the_budget(layout, answer, place, theme)
    _mark_the_past(layout, answer, theme)
    _mark_the_breaches(layout, answer, theme)
    time_axis = {"type": "category", "anchor": place, "dtick": math.ceil(len(clocks) / _TICKS)}
    time_axis |= {"range": [-0.5, len(clocks) - 0.5], "fixedrange": True, "showgrid": False, "tickangle": 0}
    time_axis |= {"spikemode": "across", "spikethickness": 1, "spikecolor": theme.muted, "spikedash": "dot"}
    return figure(
        traces,
        theme,
        xaxis=time_axis,
        barmode="relative",
        bargap=0.1 if len(clocks) <= 48 else 0,
        hovermode="x unified",
        legend={"traceorder": "normal", "itemclick": False, "itemdoubleclick": False},
        **layout,
    )


def _output(
    study: Study, answer: DayAnswer, schedule: Schedule, groups: list[Source], theme: Theme
) -> Iterator[Trace]:
    """What a store takes is drawn below zero."""
    all_mw = outputs_mw(schedule)
    for source in groups:
        if source.is_store or np.abs(source.p_mw(all_mw)).max() >= _VISIBLE_MW:
            yield _bars(source.name, source.p_mw(all_mw), {"color": source.colour, "line": {"width": 0}})
    colours = {"wind": theme.wind, "solar": theme.fuels["solar"][0], "hydro": theme.fuels["hydro"][0]}
    for kind, mw in turned_down_mw(study, answer.day, schedule).items():
        name, colour = kind.capitalize(), colours[kind]
        if mw.max() >= _VISIBLE_MW:
            hatching = {"shape": "/", "size": 5, "fgcolor": colour, "bgcolor": translucent(colour, 0.12)}
            yield _bars(f"{name} curtailed", mw, {"pattern": hatching, "line": {"width": 0}})
    if (unserved_mw := short_mw(answer.shown)).max() >= _VISIBLE_MW:
        crossed = {
            "shape": "x",
            "size": 5,
            "fgcolor": theme.danger,
            "bgcolor": translucent(theme.danger, 0.12),
        }
        yield _bars("Not served", unserved_mw, {"pattern": crossed, "line": {"width": 0}})
    demand_mw = answer.shown.conditions.demand_mw.sum(axis=1)
    yield line_trace("Demand", demand_mw, theme.text, ",.0f", "MW", shape="hvh") | {"showlegend": True}


def _prices(study: Study, answer: DayAnswer, schedule: Schedule, theme: Theme) -> list[Trace]:
    """None at the cleanest plan, where a tonne less has no price."""
    if not np.isfinite(schedule.price_eur_per_mwh).any():
        return []
    unit, before = f"{literal(study.currency)}/MWh", answer.since
    prices = line_trace("Price", schedule.price_eur_per_mwh, theme.accent, ",.2f", unit, shape="hvh")
    planned = before and line_trace(
        "As planned", before.price_eur_per_mwh, theme.muted, ",.2f", unit, shape="hvh", dash="dot"
    )
    return [*([planned | {"showlegend": True}] if planned else []), _filled(prices, theme.accent)]


def _levels(study: Study, schedule: Schedule, groups: list[Source]) -> list[Trace]:
    def level_mwh(source: Source) -> Floats:
        return schedule.level_mwh[:, np.array(source.members) - len(study.plants)].sum(axis=1)

    return [
        line_trace(each.name, level_mwh(each), each.colour, ",.0f", "MWh") for each in groups if each.is_store
    ]


def _co2(answer: DayAnswer, schedule: Schedule, theme: Theme) -> list[Trace]:
    def so_far(name: str, of: Schedule, colour: str, **style: str) -> Trace:
        return line_trace(name, of.step_totals[Quantity.CO2].cumsum().round(3), colour, ",.0f", "t", **style)

    planned = [so_far("As planned", answer.since, theme.muted, dash="dot")] if answer.since else []
    return [*planned, _filled(so_far("CO₂ so far", schedule, theme.co2), theme.co2)]


def _mark_the_budget(layout: dict[str, Any], answer: DayAnswer, place: str, theme: Theme) -> None:
    if (budget_t := answer.shown.budget_t) is None:
        return
    across = {"xref": "paper", "x0": 0, "x1": 1, "yref": place, "y0": budget_t, "y1": budget_t}
    layout["shapes"].append(
        {"type": "line", "line": {"color": theme.co2, "width": 1, "dash": "dash"}} | across
    )
    caption = _caption(f"Budget {tonnes(budget_t)}", x=1, y=_STRIP, xanchor="right")
    layout["annotations"].append(caption | {"font": {"color": theme.co2, "size": 12}})


def _mark_the_past(layout: dict[str, Any], answer: DayAnswer, theme: Theme) -> None:
    if not answer.first_replanned:
        return
    edge = answer.first_replanned - 0.5
    upright = {"xref": "x", "yref": "paper", "y0": 0, "y1": 1 - _BETWEEN / 2, "x1": edge}
    veil = {"type": "rect", "x0": -0.5, "fillcolor": translucent(theme.surface, 0.55), "line": {"width": 0}}
    layout["shapes"] += [
        upright | veil,
        upright | {"type": "line", "x0": edge, "line": {"color": theme.text, "width": 1}},
    ]
    layout["annotations"].append(_caption("Planned again", x=edge, xref="x", y=upright["y1"], xanchor="left"))


def _mark_the_breaches(layout: dict[str, Any], answer: DayAnswer, theme: Theme) -> None:
    """A nearest plan must not look like a valid one, so the steps that break a rule are banded."""
    if answer.nearest is None:
        return
    band = {"type": "rect", "xref": "x", "yref": "paper", "y0": 0, "y1": 1 - _BETWEEN / 2, "layer": "below"}
    band |= {"fillcolor": translucent(theme.danger, 0.14), "line": {"width": 0}}
    steps = {breach.snapshot for breach in answer.nearest.breaches if breach.snapshot is not None}
    layout["shapes"] += [band | {"x0": step - 0.5, "x1": step + 0.5} for step in sorted(steps)]
    caption = _caption("Nearest plan: not valid", x=1, y=band["y1"], xanchor="right")
    layout["annotations"].append(caption | {"font": {"color": theme.danger}})


def _caption(text: str, **place: Any) -> dict[str, Any]:
    return {"text": text, "showarrow": False, "xref": "paper", "yref": "paper", "yanchor": "bottom"} | place


def _bars(name: str, p_mw: Floats, marker: dict[str, Any]) -> Trace:
    hover = {"hovertemplate": "%{y:,.1f} MW"}
    return {
        "type": "bar",
        "name": literal(shortened(name)),
        "y": p_mw.round(2).tolist(),
        "marker": marker,
    } | hover


def line_trace(name: str, values: Floats, colour: str, spec: str, unit: str, **style: str) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines" if len(values) > 1 else "markers",
        "name": literal(shortened(name)),
        "y": [value if math.isfinite(value) else None for value in values.round(3).tolist()],
        "line": {"color": colour, "width": 2, **style},
        "hovertemplate": f"%{{y:{spec}}} {unit}",
        "showlegend": False,
    }


def _filled(trace: Trace, colour: str) -> Trace:
    return trace | {"fill": "tozeroy", "fillcolor": translucent(colour, 0.1)}
