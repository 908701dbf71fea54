"""Pareto fronts, and the cap and operating points that go on them."""

from dataclasses import replace
from typing import Any

import numpy as np

from dispatch.analysis.front import Front
from dispatch.analysis.redispatch import Redispatch
from dispatch.opf.solution import Solution, Status
from dispatch.report.common import numbers
from dispatch.report.common.style import CO2_AXIS, Figure, Theme, Trace, axis, blank_figure, figure, unit_of
from dispatch.study.quantity import Quantity

_MOST_MARKERS = 61

Drawing = dict[str, Any]
"""One of Plotly's shapes or annotations."""


def front_figure(
    offered: Front,
    actual: Front,
    result: Redispatch,
    theme: Theme,
    currency: str,
    pinned: Solution | None = None,
) -> Figure:
    """Cost against CO2 before the events and after them, with the cap and both operating points."""
    if not offered.points and not actual.points:
        return blank_figure(theme, "No dispatch was found, so there is no front.")
    before, after = (
        ("As written", "After the events") if result.case.events else ("Offered wind", "Actual wind")
    )
    offered, actual = with_cheapest(offered), with_cheapest(actual)
    is_same = offered.conditions.digest == actual.conditions.digest
    if is_same:
        traces = front_traces(offered, before, theme.accent, currency)
    else:
        traces = front_traces(offered, before, theme.muted, currency)
        traces += front_traces(actual, after, theme.accent, currency)
    if is_same and result.schedule.status is not Status.GIVEN:
        points = operating_point(result.schedule, "Schedule", theme.accent, True, theme, currency)
    else:
        traces += _move(result, theme)
        ends = result.schedule.dispatch, result.actual.dispatch
        is_dearer = ends[1].cost_eur_per_h > ends[0].cost_eur_per_h if ends[0] and ends[1] else True
        points = operating_point(result.schedule, "Schedule", theme.muted, not is_dearer, theme, currency)
        points += operating_point(result.actual, "Redispatch", theme.accent, is_dearer, theme, currency)
    traces += [marker for marker, _ in points]
    traces += compromise_trace(actual, theme, currency)
    traces += _pinned_point(pinned, theme, currency)
    for rings in [trace for trace in traces if trace.get("name") == "Dominated"][:-1]:
        rings["showlegend"] = False
    shapes, labels = cap_line(result.verdict.cap, [offered, actual], theme)
    return figure(
        traces,
        theme,
        xaxis=axis(CO2_AXIS),
        yaxis=axis(f"Cost ({unit_of(Quantity.COST, currency)})"),
        showlegend=True,
        hovermode="closest",
        hoverdistance=-1,  # so that a click anywhere finds the nearest point
        dragmode=False,
        shapes=shapes,
        annotations=[*labels, *(label for _, label in points)],
    )


def with_cheapest(front: Front) -> Front:
    """Exact caps step over the cheapest dispatch. Without it, points look dominated by nothing."""
    cheapest, co2_t_per_h = front.best, front.best.cap if front.best else None
    if (
        cheapest is None
        or co2_t_per_h is None
        or front.pareto.all()
        or np.isclose(front.caps, co2_t_per_h).any()
    ):
        return front
    at = int(np.searchsorted(front.caps, co2_t_per_h))
    points = (*front.points[:at], cheapest, *front.points[at:])
    return replace(front, points=points, pareto=np.insert(front.pareto, at, True))


def front_traces(front: Front, name: str, colour: str, currency: str) -> list[Trace]:
    """The line, with a gap at each point that was not solved, and rings for the dominated points."""
    x, y = front.values(front.goal.capped), front.values(front.goal.minimised)
    gaps = sum(point.status is not Status.OPTIMAL for point in front.points)
    line = _points(
        front, x, np.where(front.pareto, y, np.nan), f"{name} ({gaps} not solved)" if gaps else name, currency
    )
    line |= {
        "mode": "lines+markers" if len(x) <= _MOST_MARKERS else "lines",
        "line": {"color": colour, "width": 2},
        "marker": {"size": 5},
    }
    is_dominated = ~front.pareto & np.isfinite(y)
    if not is_dominated.any():
        return [line] if front.points else []
    rings = _points(front, x[is_dominated], y[is_dominated], "Dominated", currency)
    return [
        line,
        rings | {"mode": "markers", "marker": {"color": colour, "size": 7, "symbol": "circle-open"}},
    ]


def compromise_trace(front: Front, theme: Theme, currency: str) -> list[Trace]:
    if (best := front.compromise) is None:
        return []
    x, y = (front.values(quantity)[[best]] for quantity in (front.goal.capped, front.goal.minimised))
    marker = {
        "color": theme.warning,
        "size": 11,
        "symbol": "diamond",
        "line": {"color": theme.surface, "width": 1},
    }
    return [_points(front, x, y, "Best compromise", currency) | {"mode": "markers", "marker": marker}]


def _points(front: Front, x: np.ndarray, y: np.ndarray, name: str, currency: str) -> Trace:
    return _scatter(x.tolist(), y.tolist(), name, front.goal.capped, front.goal.minimised, currency)


def _scatter(
    x: list[float], y: list[float], name: str, of_x: Quantity, of_y: Quantity, currency: str
) -> Trace:
    x_unit, y_unit = unit_of(of_x, currency), unit_of(of_y, currency)
    hover = f"{name}<br>%{{x:,.5~r}} {x_unit}<br>%{{y:,.5~r}} {y_unit}<extra></extra>"
    return {"type": "scatter", "x": x, "y": y, "name": name, "hovertemplate": hover}


def operating_point(
    solution: Solution, name: str, colour: str, is_upper: bool, theme: Theme, currency: str
) -> list[tuple[Trace, Drawing]]:
    """Its name goes on the side away from the other front, as an annotation: the axes make room for those."""
    if (dispatch := solution.dispatch) is None:
        return []
    if solution.status is Status.CAP_UNREACHABLE or solution.cap_miss:
        name, colour = f"{name}, cap missed", theme.danger
    x, y = dispatch.co2_t_per_h, dispatch.cost_eur_per_h
    marker = {"color": colour, "size": 14, "line": {"color": theme.surface, "width": 2}}
    point = _scatter([x], [y], name, Quantity.CO2, Quantity.COST, currency)
    label = {
        "x": x,
        "y": y,
        "text": name.replace(", ", ",<br>"),
        "showarrow": False,
        "xanchor": "left" if is_upper else "right",
        "yanchor": "bottom" if is_upper else "top",
        "borderpad": 6,
        "font": {"color": colour, "weight": 600, "shadow": f"0 0 3px {theme.surface}"},
    }
    return [(point | {"mode": "markers", "showlegend": False, "marker": marker}, label)]


def _pinned_point(solution: Solution | None, theme: Theme, currency: str) -> list[Trace]:
    if solution is None or (dispatch := solution.dispatch) is None:
        return []
    point = _scatter(
        [dispatch.co2_t_per_h], [dispatch.cost_eur_per_h], "Pinned", Quantity.CO2, Quantity.COST, currency
    )
    marker = {"color": theme.pinned, "size": 17, "symbol": "square-open", "line": {"width": 2}}
    return [point | {"mode": "markers", "marker": marker}]


def _move(result: Redispatch, theme: Theme) -> list[Trace]:
    ends = [solution.dispatch for solution in (result.schedule, result.actual) if solution.dispatch]
    return [
        {
            "type": "scatter",
            "mode": "lines",
            "x": [end.co2_t_per_h for end in ends],
            "y": [end.cost_eur_per_h for end in ends],
            "line": {"color": theme.text, "width": 1.5},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    ]


def cap_line(
    cap_t_per_h: float | None, fronts: list[Front], theme: Theme
) -> tuple[list[Drawing], list[Drawing]]:
    """The line and its label. Left out when so far away that the fronts would shrink to a speck."""
    caps = np.concatenate([front.caps for front in fronts])
    reach = max(np.ptp(caps), 0.1 * caps.max())
    if cap_t_per_h is None or not caps.min() - reach <= cap_t_per_h <= caps.max() + reach:
        return [], []
    line = {"type": "line", "x0": cap_t_per_h, "x1": cap_t_per_h, "yref": "paper", "y0": 0, "y1": 1}
    # Fronts fall to the right, so the free corners are the lower left and the upper right.
    is_loose = cap_t_per_h > caps.min() + 0.4 * np.ptp(caps)
    label = {
        "text": f"Cap {numbers.figure(cap_t_per_h, digits=5)} t/h",
        "x": cap_t_per_h,
        "xanchor": "left" if is_loose or cap_t_per_h < caps.min() + 0.15 * reach else "right",
        "yref": "paper",
        "y": int(is_loose),
        "yanchor": "top" if is_loose else "bottom",
        "showarrow": False,
        "borderpad": 4,
        "font": {"color": theme.co2, "weight": 600},
    }
    return [line | {"layer": "below", "line": {"color": theme.co2, "width": 1.5, "dash": "dash"}}], [label]
