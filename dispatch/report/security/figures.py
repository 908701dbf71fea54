"""The grid straight after an outage, and the secure front beside the plain one."""

from dataclasses import replace

import numpy as np

from dispatch.analysis.security.aftermath import ROUNDING, beyond_voltage_limits
from dispatch.analysis.security.front import SecureFront
from dispatch.analysis.security.outages import Outage
from dispatch.analysis.security.screening import Finding
from dispatch.analysis.security.secure import Secure
from dispatch.analysis.why import Explanation
from dispatch.arrays import Complexes
from dispatch.opf.solution import BlockingLimit, Dispatch, Solution
from dispatch.report.common.style import CO2_AXIS, Figure, Theme, axis, blank_figure, figure, literal, unit_of
from dispatch.report.grid.one_line import Colouring, branch_middles, one_line_figure
from dispatch.report.grid.tables import loading_percent
from dispatch.report.hour.events import joined, window
from dispatch.report.hour.front_figure import cap_line, front_traces, operating_point
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def aftermath_figure(
    study: Study,
    before: Solution,
    outage: Outage,
    finding: Finding,
    after: Dispatch | None,
    points: Complexes,
    theme: Theme,
) -> Figure:
    """`points` are the buses' places, as x + jy. Without a power flow, the grid is drawn bare."""
    solution = replace(
        before,
        conditions=outage.after,
        dispatch=after,
        breaches=finding.breaches,
        blocking_limits=_broken(study, after) if after else (),
    )
    explanation = Explanation(solution, None, ())
    drawn = one_line_figure(study, explanation, points, Colouring.LOADING, theme, "Beyond its limit")
    at = _place(study, outage, points)
    cross = {"symbol": "x", "size": 18, "color": theme.danger, "line": {"color": theme.surface, "width": 1.5}}
    lost = {"type": "scatter", "mode": "markers", "name": "Lost", "marker": cross, "hoverinfo": "skip"}
    drawn["data"].append(lost | {"x": [at.real], "y": [at.imag]})
    return drawn


def secure_front_figure(fronts: SecureFront, found: Secure, theme: Theme, currency: str) -> Figure:
    if not fronts.plain.points:
        return blank_figure(theme, "No dispatch was found, so there is no front.")
    traces = front_traces(fronts.plain, "Whatever the outages", theme.muted, currency)
    if secure := front_traces(fronts.front, f"Secure {window(found.minutes)}", theme.accent, currency):
        causes = [f"<br>Set by {literal(joined(names))}" if names else "" for names in fronts.set_by]
        hover = secure[0]["hovertemplate"].replace("<extra>", "%{customdata}<extra>")
        traces += [secure[0] | {"customdata": causes, "hovertemplate": hover}, *secure[1:]]
    plain = operating_point(found.plain, "Cheapest", theme.muted, False, theme, currency)
    points = [] if found.is_free else plain
    points += operating_point(found.solution, "Secure", theme.accent, True, theme, currency)
    shapes, labels = cap_line(found.plain.cap, [fronts.plain, fronts.front], theme)
    return figure(
        [*traces, *(marker for marker, _ in points)],
        theme,
        xaxis=axis(CO2_AXIS),
        yaxis=axis(f"Cost ({unit_of(Quantity.COST, currency)})"),
        showlegend=True,
        hovermode="closest",
        dragmode=False,
        shapes=shapes,
        annotations=[*labels, *(label for _, label in points)],
    )


def _broken(study: Study, after: Dispatch) -> tuple[BlockingLimit, ...]:
    """The fullest branch first. A branch's label in the diagram is its `kind`."""
    network, vm_pu = study.grid.network, after.state.vm_pu
    loading = np.nan_to_num(loading_percent(network, after.state))
    most = 100 * study.emergency_rating_factors
    branches = [
        BlockingLimit(network.branches.name[k], f"{loading[k]:,.0f}%", "%", most[k], loading[k], branch=k)
        for k in np.argsort(-loading).tolist()
        if loading[k] > most[k] * (1 + ROUNDING)
    ]
    buses = [
        BlockingLimit(f"Bus {network.buses.number[k]}", "voltage", "pu", np.nan, vm_pu[k], bus=k)
        for k in np.flatnonzero(beyond_voltage_limits(study, vm_pu)).tolist()
    ]
    return (*branches, *buses)


def _place(study: Study, outage: Outage, points: Complexes) -> complex:
    network = study.grid.network
    if outage.kind in ("branch", "DC line"):
        return branch_middles(network, points)[network.link_names.index(outage.name)]
    bus_of = {plant.name: plant.bus for plant in study.plants} | {farm.name: farm.bus for farm in study.farms}
    return points[study.grid.bus_position(bus_of[outage.name])]
