"""What every figure shares: colours for a light and a dark page, the frame, and safe text."""

import html
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dispatch.report.common.currency import in_currency
from dispatch.study.fuel_family import fuel_family
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

Figure = dict[str, Any]
"""Plotly's own JSON. Building it directly is many times faster than through `plotly.graph_objects`."""
Trace = dict[str, Any]

FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
CO2_AXIS = "CO₂ (t/h)"


@dataclass(frozen=True)
class Theme:
    """The hues are Okabe and Ito's, then Paul Tol's: both were chosen for colour-blind readers."""

    surface: str
    text: str
    muted: str
    gridline: str
    accent: str
    """The present case: the actual wind, the operator's own cap."""
    co2: str
    """The cap, and whatever else marks an amount of CO2."""
    warning: str
    danger: str
    wind: str
    pinned: str
    series: tuple[str, ...]
    """For things that merely differ."""
    fuels: Mapping[str, tuple[str, ...]] = field(compare=False)
    """By family. A study's second fuel of one family takes the second colour."""


LIGHT = Theme(
    surface="#ffffff",
    text="#17212b",
    muted="#5b6875",
    gridline="#e6eaee",
    accent="#0b63b0",
    co2="#00795a",
    warning="#a86400",
    danger="#c23b00",
    wind="#56b4e9",
    pinned="#aa4499",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#332288", "#999933", "#882255"),
    fuels={
        "gas": ("#0072b2", "#6f8fc9", "#004466"),
        "coal": ("#8c510a", "#3d3d3d", "#bf812d", "#882255", "#a08c7d"),
        "oil": ("#d55e00", "#993322"),
        "nuclear": ("#cc79a7",),
        "hydro": ("#2a9d9a", "#1c6664"),
        "solar": ("#e0b000",),
        "wind": ("#56b4e9", "#3f8fbf"),
        "biomass": ("#117733", "#999933"),
        "geothermal": ("#cc6677",),
        "storage": ("#332288", "#7766cc"),
    },
)
DARK = Theme(
    surface="#171e26",
    text="#e6ebf0",
    muted="#9aa8b6",
    gridline="#29333e",
    accent="#62b0f5",
    co2="#3cc79f",
    warning="#f0b24a",
    danger="#ff8a5c",
    wind="#9ad6f5",
    pinned="#dd8fd0",
    series=("#3a97d4", "#f0b030", "#22b58a", "#dd94bc", "#ea7420", "#8f84e6", "#c2c25e", "#b5507f"),
    fuels={
        "gas": ("#3a97d4", "#9db4e3", "#2f6f9a"),
        "coal": ("#b0722a", "#d0ccc6", "#dfb273", "#b5507f", "#8f7d70"),
        "oil": ("#ea7420", "#cc5544"),
        "nuclear": ("#dd94bc",),
        "hydro": ("#44c2bb", "#2a8a86"),
        "solar": ("#f0d442",),
        "wind": ("#9ad6f5", "#6cb2d9"),
        "biomass": ("#4caf62", "#c2c25e"),
        "geothermal": ("#e58896",),
        "storage": ("#8f84e6", "#bdb5f5"),
    },
)


def fuel_colours(study: Study, theme: Theme) -> dict[str | None, str]:
    """By the fuel's name. None stands for plants whose curves were given without a fuel."""
    names = dict.fromkeys([*study.fuels, *(plant.fuel for plant in study.plants if plant.fuel)])
    shades = {family: iter(colours) for family, colours in theme.fuels.items()}
    fixed = {name: next(shades[family], None) for name in names if (family := fuel_family(name))}
    spare = itertools.cycle([each for each in theme.series if each not in fixed.values()] or theme.series)
    return {None: theme.muted, **{name: fixed.get(name) or next(spare) for name in names}}


def literal(text: str) -> str:
    """A user's text, such that Plotly finds no tags, hover fields or TeX in it."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def unit_of(quantity: Quantity, currency: str) -> str:
    """For an axis or a hover."""
    return literal(in_currency(quantity.unit, currency))


def shortened(name: str, most: int = 28) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **settings}


def figure(traces: list[Trace], theme: Theme, **layout: Any) -> Figure:
    """The style is a template, so it reaches every subplot and yields to anything in `layout`."""
    return {"data": traces, "layout": {"template": _template(theme), **layout}}


def blank_figure(theme: Theme, message: str = "") -> Figure:
    note = {"text": message, "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    return figure([], theme, xaxis={"visible": False}, yaxis={"visible": False}, annotations=[note])


def _template(theme: Theme) -> dict[str, Any]:
    any_axis = {
        "automargin": True,
        "gridcolor": theme.gridline,
        "linecolor": theme.gridline,
        "zerolinecolor": theme.muted,
        "zeroline": False,
        "exponentformat": "none",
        "separatethousands": True,
        "ticklabelstandoff": 4,
        "ticklabeloverflow": "allow",  # the margins make room, and to measure each label again is slow
        "tickfont": {"color": theme.muted},
        "title": {"font": {"size": 12, "color": theme.muted}, "standoff": 8},
    }
    return {
        "layout": {
            "font": {"family": FONT, "size": 12, "color": theme.text},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "colorway": theme.series,
            "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
            "xaxis": any_axis,
            "yaxis": any_axis,
            # With only one of its references the container, a legend would take its room from the left.
            "legend": {
                "orientation": "h",
                "xref": "container",
                "x": 0,
                "yref": "container",
                "y": 1,
                "yanchor": "top",
            },
            "hoverlabel": {
                "bgcolor": theme.surface,
                "bordercolor": theme.muted,
                "font": {"family": FONT, "color": theme.text},
            },
            "annotationdefaults": {"font": {"color": theme.muted}, "arrowcolor": theme.muted},
        }
    }
