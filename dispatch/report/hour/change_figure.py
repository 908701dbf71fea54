"""Which plants move, as bars up and down."""

import textwrap

import numpy as np

from dispatch.analysis.redispatch import Redispatch
from dispatch.arrays import Floats
from dispatch.report.common.style import (
    Figure,
    Theme,
    axis,
    blank_figure,
    figure,
    fuel_colours,
    literal,
    shortened,
)
from dispatch.study.model import Study

MOST_BARS = 12
_STILL_MW = 0.05
_LONGEST_CODE = 7


def change_figure(study: Study, result: Redispatch, theme: Theme) -> Figure:
    """In the study's order. Of a large fleet, only the plants that move most."""
    if result.schedule.dispatch is None or result.actual.dispatch is None:
        return blank_figure(theme, "There are no two dispatches to compare.")
    change_mw = result.actual.dispatch.p_mw - result.schedule.dispatch.p_mw
    if np.abs(change_mw).max() < _STILL_MW:
        return blank_figure(theme, "No plant needs to move.")
    shown = worth_a_bar(np.abs(change_mw))
    plants, shown_mw = [study.plants[k] for k in shown], change_mw[shown]
    colours, places = fuel_colours(study, theme), list(range(len(shown)))
    bars = {
        "type": "bar",
        "x": places,
        "y": shown_mw.tolist(),
        "width": 0.56,
        "marker": {"color": [colours[plant.fuel] for plant in plants]},
        "text": [f"{mw:+,.1f}".replace("-", "−") if abs(mw) >= _STILL_MW else "0" for mw in shown_mw],
        "textposition": "outside",
        "constraintext": "none",
        "cliponaxis": False,
        "customdata": [literal(plant.name) for plant in plants],
        "hovertemplate": "%{customdata}<br>%{y:+,.1f} MW<extra></extra>",
    }
    low_mw, high_mw = min(shown_mw.min(), 0), max(shown_mw.max(), 0)
    room_mw = 0.2 * (high_mw - low_mw)
    is_cut = len(shown) < len(change_mw)
    caption = f"The {len(shown)} of {len(change_mw)} plants that move most" if is_cut else ""
    return figure(
        [bars],
        theme,
        xaxis=axis(
            caption,
            tickvals=places,
            ticktext=[_tick(plant.name) for plant in plants],
            tickfont={"size": 11},
            autotickangles=[0, -90],
            fixedrange=True,
        ),
        yaxis=axis(
            "Change (MW)", zeroline=True, range=[low_mw - room_mw, high_mw + room_mw], fixedrange=True
        ),
    )


def worth_a_bar(size_mw: Floats) -> list[int]:
    """Every plant of a small fleet. Of a large one, the largest that are not zero, in the study's order."""
    largest = np.argsort(-size_mw, kind="stable")[:MOST_BARS].tolist()
    return sorted(k for k in largest if len(size_mw) <= MOST_BARS or size_mw[k] >= _STILL_MW)


def _tick(name: str) -> str:
    """A code such as 123_STEAM_3 breaks at its first underscore."""
    head, mark, tail = name.partition("_")
    if tail and " " not in name and len(name) > _LONGEST_CODE:
        return "<br>".join(literal(shortened(part, 12)) for part in (head + mark, tail))
    return "<br>".join(map(literal, textwrap.wrap(name, 12, max_lines=2, placeholder="…")))
