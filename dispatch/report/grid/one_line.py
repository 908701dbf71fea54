"""The one-line diagram: buses and branches, with plants, farms and loads, and the limits that bind.

Which labels fit depends on the screen and the zoom. So the figure only offers them, the most important first,
in the `meta` of its text traces, and assets/one-line.js places those that have room.
"""

from collections import Counter
from enum import StrEnum
from typing import Any

import numpy as np

from dispatch.analysis.why import Explanation
from dispatch.arrays import Complexes, Floats
from dispatch.grid.network import Network
from dispatch.opf.solution import BindingLimit, BlockingLimit
from dispatch.report.common.currency import in_currency
from dispatch.report.common.style import Figure, Theme, Trace, figure, literal, translucent
from dispatch.report.grid import one_line_text as words
from dispatch.report.grid.tables import loading_percent, marginal_co2
from dispatch.report.grid.words import is_full
from dispatch.study.model import Study

_BOW = 0.14  # of its length: how far a parallel branch bends aside
_LARGE_GRID_BUSES = 300
_BINDS = "Grid limit binds"
_UNBALANCED = "Short or in excess"
_GAP = complex(np.nan, np.nan)


class Colouring(StrEnum):
    LOADING = "loading"
    VOLTAGE = "voltage"
    PRICE = "price"
    CO2 = "co2"


# The title of each scale, and its least span: below that, colours would show only the solver's rounding.
_SCALES = {
    Colouring.VOLTAGE: ("Voltage (pu)", 0.02),
    Colouring.PRICE: ("Price (EUR/MWh)", 0.1),
    Colouring.CO2: ("Marginal CO₂ (t/MWh)", 0.01),
}


def bus_values(explanation: Explanation, colouring: Colouring) -> Floats | None:
    """What the buses are coloured by, if anything."""
    if (dispatch := explanation.solution.dispatch) is None:
        return None
    return {
        Colouring.VOLTAGE: np.where(dispatch.state.is_live, dispatch.state.vm_pu, np.nan),
        Colouring.PRICE: dispatch.bus_prices,
        Colouring.CO2: marginal_co2(explanation),
    }.get(colouring)


def branch_middles(network: Network, points: Complexes) -> Complexes:
    """Of the branches, then of the DC lines. Parallel ones bend to alternate sides, so that each is seen."""
    first, second = np.sort(network.link_ends, axis=0)
    pairs = list(zip(first.tolist(), second.tolist(), strict=True))
    parallel, seen, sides = Counter(pairs), Counter[tuple[int, int]](), []
    for pair in pairs:
        sides.append(2 * seen[pair] / (parallel[pair] - 1) - 1 if parallel[pair] > 1 else 0)
        seen[pair] += 1
    return (points[first] + points[second]) / 2 + 0.5j * _BOW * np.array(sides) * (
        points[second] - points[first]
    )


def one_line_figure(
    study: Study,
    explanation: Explanation,
    points: Complexes,
    colouring: Colouring,
    theme: Theme,
    marked_as: str = _BINDS,
) -> Figure:
    """`points` are the buses' places, as x + jy. `marked_as` is the legend's name for the limits."""
    middles, (starts, ends) = branch_middles(study.grid.network, points), points[study.grid.network.link_ends]
    paths = np.c_[starts, middles, ends]
    hidden = {"color": translucent(theme.muted, 0), "size": 6}
    traces = [
        *_marks(study, explanation, points, paths, theme, marked_as),
        *_branch_lines(study, explanation, paths, colouring, theme),
        _markers(middles, "", hidden) | _hover(words.branch_hovers(study, explanation)),
        *_equipment(study, explanation, points, middles, theme),
        _buses(study, explanation, points, colouring, theme),
        *_labels(study, explanation, points, middles, theme, marked_as),
    ]
    return figure(
        [trace for trace in traces if trace["x"] or trace["mode"] == "text"],
        theme,
        **_axes(points),
        meta={"study": study.digest},
        dragmode="pan",
        hovermode="closest",
        showlegend=True,
        legend={"font": {"size": 11}, "itemclick": False, "itemdoubleclick": False, "maxheight": 0.3},
    )


def _branch_lines(
    study: Study, explanation: Explanation, paths: Complexes, colouring: Colouring, theme: Theme
) -> list[Trace]:
    dispatch, grey = explanation.solution.dispatch, translucent(theme.muted, 0.55)
    conditions = explanation.solution.conditions
    is_closed, (paths, dc_paths) = conditions.is_closed, np.split(paths, [len(conditions.is_closed)])
    apart = [
        _lines(
            np.r_[paths[~is_closed], dc_paths[~conditions.is_dc_closed]],
            "Out of service",
            {"color": theme.danger, "width": 2, "dash": "dash"},
        ),
        _lines(
            dc_paths[conditions.is_dc_closed], "DC line", {"color": theme.text, "width": 2, "dash": "dashdot"}
        ),
    ]
    if dispatch is None or colouring is not Colouring.LOADING:
        return [_lines(paths[is_closed], "", {"color": grey, "width": 1.2}), *apart]
    loading = loading_percent(study.grid.network, dispatch.state)
    # Width says it too, for those who cannot tell the colours apart.
    classes = (
        ("Under 25% of rating", grey, 1.2),
        ("25–50%", theme.series[0], 2),
        ("50–75%", theme.series[2], 2.6),
        ("75–90%", theme.series[1], 3.2),
        ("Over 90%", theme.danger, 4),
    )
    rank = np.where(np.isnan(loading), -1, np.digitize(loading, [25, 50, 75, 90]))
    paths, rank = paths[is_closed], rank[is_closed]
    return [
        *apart,
        _lines(paths[rank == -1], "No rating", {"color": grey, "width": 1.2, "dash": "dot"}),
        *(
            _lines(paths[rank == k], name, {"color": colour, "width": width})
            for k, (name, colour, width) in enumerate(classes)
        ),
    ]


def _marked_limits(explanation: Explanation) -> list[BindingLimit | BlockingLimit]:
    return [*explanation.limits, *explanation.solution.blocking_limits]


def _marks(
    study: Study, explanation: Explanation, points: Complexes, paths: Complexes, theme: Theme, marked_as: str
) -> list[Trace]:
    def rings(places: Complexes, name: str, colour: str) -> list[Trace]:
        ring = {"color": translucent(colour, 0.16), "size": 22, "line": {"color": colour, "width": 2}}
        return _symbols(places, name, ring, least_scale=0.6)

    limits = _marked_limits(explanation)
    buses = sorted(
        {limit.bus for limit in limits if limit.bus is not None and limit.kind.endswith("voltage")}
    )
    branches = sorted({limit.branch for limit in limits if limit.branch is not None})
    return [
        _lines(paths[branches], "", {"color": translucent(theme.pinned, 0.45), "width": 9}),
        *rings(np.r_[points[buses], paths[branches, 1]], marked_as, theme.pinned),
        *rings(points[list(words.imbalances_by_bus(study, explanation))], _UNBALANCED, theme.danger),
    ]


def _equipment(
    study: Study, explanation: Explanation, points: Complexes, middles: Complexes, theme: Theme
) -> list[Trace]:
    """Each kind keeps to its own side of a bus, at a distance in pixels, whatever the zoom."""
    network = study.grid.network
    plants, farms = words.plants_by_bus(study, explanation), words.farms_by_bus(study, explanation)
    held = sorted({k.bus for k in explanation.limits if k.bus is not None and k.kind.endswith("output")})
    plant = {"symbol": "square", "size": 13, "color": theme.text, "angle": 180, "standoff": 16}
    farm = {"symbol": "star-triangle-up", "size": 15, "color": theme.wind, "angle": 240, "standoff": 18}
    load = {"symbol": "triangle-down", "size": 8, "color": theme.muted, "standoff": 11}
    winding = {
        "symbol": "diamond",
        "size": 6,
        "color": theme.surface,
        "line": {"color": theme.muted, "width": 1},
    }
    kinds = (
        ("Plant", points[list(plants)], plant),
        ("Generator at a limit", points[held], plant | {"color": theme.pinned}),
        ("Wind farm", points[list(farms)], farm | {"line": {"color": theme.accent, "width": 1}}),
        ("Load", points[network.buses.demand_mw > 0], load),
        ("Transformer", middles[np.flatnonzero(~np.isnan(network.branches.tap_ratio))], winding),
    )
    return [trace for name, places, marker in kinds for trace in _symbols(places, name, marker)]


def _buses(
    study: Study, explanation: Explanation, points: Complexes, colouring: Colouring, theme: Theme
) -> Trace:
    marker: dict[str, Any] = {"color": theme.surface, "size": 9, "line": {"color": theme.text, "width": 1.2}}
    if (values := bus_values(explanation, colouring)) is not None:
        marker = {"color": values.tolist(), "size": 14, "line": {"color": theme.muted, "width": 0.6}}
        title, least_span = _SCALES[colouring]
        marker |= _scale(values, in_currency(title, literal(study.currency)), least_span, theme)
    return _markers(points, "Buses", marker) | _hover(words.bus_hovers(study, explanation))


def _scale(values: Floats, title: str, least_span: float, theme: Theme) -> dict[str, Any]:
    """On a large grid, one bus in a hundred lies beyond each end, or a few would take all the colour."""
    ordered, beyond = (
        np.sort(values[np.isfinite(values)]),
        len(values) // 100 if len(values) >= _LARGE_GRID_BUSES else 0,
    )
    low, high = ordered[beyond], ordered[-1 - beyond]
    room = max(least_span - (high - low), 0) / 2
    return {
        "cmin": low - room,
        "cmax": high + room,
        "colorscale": [[0, theme.series[0]], [0.5, "#e9e6dc"], [1, theme.series[4]]],
        "colorbar": {
            "title": {
                "text": title + ", 1st to 99th percentile" * (beyond > 0),
                "side": "top",
                "font": {"size": 11},
            },
            "orientation": "h",
            "y": 0,
            "yanchor": "top",
            "len": 300,
            "lenmode": "pixels",
            "thickness": 8,
            "ypad": 2,
            "nticks": 6,
            "outlinewidth": 0,
            "tickfont": {"size": 11, "color": theme.muted},
        },
    }


def _labels(
    study: Study,
    explanation: Explanation,
    points: Complexes,
    middles: Complexes,
    theme: Theme,
    marked_as: str,
) -> list[Trace]:
    def named(by_bus: words.ByBus, kind: str) -> list[tuple[complex, list[str]]]:
        largest_first = sorted(by_bus, key=lambda bus: -sum(unit.output_mw or 0 for unit in by_bus[bus]))
        return [(points[bus], words.unit_label(by_bus[bus], kind)) for bus in largest_first]

    network = study.grid.network
    short = [(points[bus], lines) for bus, lines in words.imbalances_by_bus(study, explanation).items()]
    binding = [
        (
            middles[limit.branch],
            [network.link_names[limit.branch], "full" if is_full(limit) else limit.kind],
        )
        for limit in _marked_limits(explanation)
        if limit.branch is not None
    ]
    plants, farms = words.plants_by_bus(study, explanation), words.farms_by_bus(study, explanation)
    numbers = [(points[bus], [str(number)]) for bus, number in enumerate(network.buses.number) if number >= 0]
    return [
        _offer(short, theme.danger, beside=_UNBALANCED, is_urgent=True),
        _offer(binding, theme.pinned, beside=marked_as, is_urgent=True),
        _offer(numbers, theme.muted),
        _offer(named(plants, "plant"), theme.text, beside="Plant"),
        _offer(named(farms, "farm"), theme.accent, beside="Wind farm"),
    ]


def _offer(
    labels: list[tuple[complex, list[str]]], colour: str, beside: str = "Buses", is_urgent: bool = False
) -> Trace:
    """`beside` names the trace of the symbols labelled. An urgent label is shown even among dense buses."""
    offered = [
        {"x": at.real, "y": at.imag, "lines": lines, "text": "<br>".join(map(literal, lines))}
        for at, lines in labels
    ]
    return {
        "type": "scatter",
        "mode": "text",
        "x": [],
        "y": [],
        "textfont": {"size": 11, "color": colour, "weight": 600 if is_urgent else 400},
        "meta": {"labels": offered, "beside": beside, "isUrgent": is_urgent},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _axes(points: Complexes) -> dict[str, Any]:
    """The drawing is stretched to fill its frame, unless that would make a zigzag of a straight feeder."""
    extent = max(np.ptp(points.real), np.ptp(points.imag)) or 1.0
    axes = {}
    for name, values in (("xaxis", points.real), ("yaxis", points.imag)):
        middle, span = (values.min() + values.max()) / 2, max(np.ptp(values), 0.3 * extent)
        half = span * (0.54 + 0.5 / len(points))
        axes[name] = {"visible": False, "range": [middle - half, middle + half]}
    return axes


def _symbols(places: Complexes, name: str, marker: dict[str, Any], **options: float) -> list[Trace]:
    """With a twin for the legend, which would otherwise draw it shifted and shrunk as in the diagram."""
    twin = _trace(np.array([_GAP]), name) | {
        "mode": "markers",
        "marker": marker | {"standoff": 0, "angle": 0},
    }
    return [_markers(places, name, marker, **options), twin] if len(places) else []


def _markers(places: Complexes, name: str, marker: dict[str, Any], least_scale: float = 0.3) -> Trace:
    """`meta` has its size where there is room, and how far it may shrink where there is not."""
    meta = {"size": marker["size"], "standoff": marker.get("standoff", 0), "leastScale": least_scale}
    marker = {"line": {"width": 0}, **marker}
    return _trace(places, name) | {"mode": "markers", "marker": marker, "meta": meta, "showlegend": False}


def _lines(paths: Complexes, name: str, line: dict[str, Any]) -> Trace:
    meta = {"size": line["width"], "leastScale": 0.55}
    with_gaps = np.c_[paths, np.full(len(paths), _GAP)].ravel()
    return _trace(with_gaps, name) | {"mode": "lines", "line": line, "meta": meta}


def _trace(places: Complexes, name: str) -> Trace:
    xy = {"x": places.real.tolist(), "y": places.imag.tolist()}
    return {"type": "scatter", "name": name, "showlegend": bool(name), "hoverinfo": "skip", **xy}


def _hover(texts: list[str]) -> Trace:
    return {"hoverinfo": "text", "hovertext": texts}
