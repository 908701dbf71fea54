"""What the wind asks of each plant: the reserve to hold, and the mix as the wind drops."""

from collections.abc import Sequence

import numpy as np

from dispatch.analysis.landmarks import MixStep
from dispatch.analysis.risk import Reserve
from dispatch.arrays import Floats
from dispatch.report.common.style import (
    Figure,
    Theme,
    Trace,
    axis,
    blank_figure,
    figure,
    fuel_colours,
    literal,
    shortened,
)
from dispatch.report.common.text_table import written
from dispatch.report.hour.change_figure import MOST_BARS, worth_a_bar
from dispatch.report.risk.summary import step_name
from dispatch.study.model import Study

_LONGEST_NAME = 22


def reserve_figure(study: Study, reserve: Reserve, theme: Theme) -> Figure:
    """Of a large fleet, only the plants that hold most."""
    width_mw = reserve.up_mw + reserve.down_mw
    if not width_mw.max() >= 0.05:
        return blank_figure(theme, "No plant needs to hold reserve." if np.isfinite(width_mw).all() else "")
    shown = worth_a_bar(width_mw)
    plants, colours = [study.plants[k] for k in shown], fuel_colours(study, theme)
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": change_mw.tolist(),
            "y": list(range(len(shown))),
            "width": 0.6,
            "marker": {"color": [colours[plant.fuel] for plant in plants], "opacity": opacity},
            "text": [written(mw, 1, "+") if abs(mw) >= 0.05 else "" for mw in change_mw],
            "textposition": "outside",
            "cliponaxis": False,
            "customdata": [literal(plant.name) for plant in plants],
            "hovertemplate": "%{customdata}<br>%{x:+,.1f} MW<extra></extra>",
        }
        for name, change_mw, opacity in (
            ("Down", -reserve.down_mw[shown], 0.6),
            ("Up", reserve.up_mw[shown], 1),
        )
    ]
    room_mw = 0.45 * (reserve.down_mw.max() + reserve.up_mw.max())  # for the labels, even on a phone
    reach_mw = [-reserve.down_mw.max() - room_mw, reserve.up_mw.max() + room_mw]
    return figure(
        bars,
        theme,
        barmode="overlay",
        showlegend=False,
        xaxis=axis("Down and up (MW)", zeroline=True, range=reach_mw, fixedrange=True),
        yaxis=axis(
            f"The {len(shown)} of {len(width_mw)} that hold most" * (len(shown) < len(width_mw)),
            tickvals=list(range(len(shown))),
            ticktext=[_short(plant.name) for plant in plants],
            autorange="reversed",
            fixedrange=True,
        ),
    )


def mix_figure(study: Study, steps: Sequence[MixStep], theme: Theme) -> Figure:
    """One stack a wind: plant by plant, or fuel by fuel for a large fleet."""
    dispatches = [step.solution.dispatch for step in steps]
    if not any(dispatches):
        return blank_figure(theme, "None of these winds has a dispatch.")
    p_mw = np.array([each.p_mw if each else np.full(len(study.plants), np.nan) for each in dispatches])
    colours, traces = fuel_colours(study, theme), []
    for fuel in dict.fromkeys(plant.fuel for plant in study.plants):
        group = (fuel or "no fuel named").replace("_", " ")
        burning = [k for k, plant in enumerate(study.plants) if plant.fuel == fuel]
        layers = [(study.plants[k].name, p_mw[:, k]) for k in burning]
        if len(study.plants) > MOST_BARS:
            layers = [(group, p_mw[:, burning].sum(axis=1))]
        traces += [
            _layer(name, group, output_mw, colours[fuel], theme) | {"showlegend": not k}
            for k, (name, output_mw) in enumerate(layers)
        ]
    wind_mw = np.array([step.solution.conditions.available_mw.sum() for step in steps])
    wind = _layer("Wind", "wind", np.where(np.isfinite(p_mw[:, 0]), wind_mw, np.nan), theme.wind, theme)
    names = [
        step_name(step).removesuffix(" MW") + "<br>no dispatch" * (not step.solution.dispatch)
        for step in steps
    ]
    places = list(range(len(steps)))
    return figure(
        [*traces, wind],
        theme,
        barmode="relative",
        uniformtext={"mode": "hide", "minsize": 10},
        legend={"traceorder": "normal"},
        xaxis=axis(
            "Wind deviation (MW)",
            tickangle=0,
            tickvals=places,
            ticktext=names,
            range=[-0.5, len(steps) - 0.5],
            fixedrange=True,
        ),
        yaxis=axis("Output (MW)", fixedrange=True),
    )


def _layer(name: str, group: str, output_mw: Floats, colour: str, theme: Theme) -> Trace:
    return {
        "type": "bar",
        "name": _short(group),
        "legendgroup": group,
        "y": output_mw.tolist(),
        "marker": {"color": colour, "line": {"color": theme.surface, "width": 1}},
        "texttemplate": "%{y:,.0f}",
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hovertemplate": f"{literal(name)}<br>%{{y:,.1f}} MW<extra></extra>",
    }


def _short(name: str) -> str:
    return literal(shortened(name, _LONGEST_NAME))
