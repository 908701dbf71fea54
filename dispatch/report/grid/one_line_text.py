"""The one-line diagram's words: what stands beside a bus, and what a bus or a branch says on hover."""

import textwrap
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dispatch.analysis.why import Explanation
from dispatch.grid.flows import dc_transfer_mw
from dispatch.report.common.style import literal, shortened
from dispatch.report.grid.tables import carried_mva, imbalance_words, marginal_co2
from dispatch.report.grid.words import is_idle
from dispatch.study.model import Study

_MOST_LISTED = 6
_LABEL_WIDTH = 12


@dataclass(frozen=True)
class Unit:
    """A plant or a farm."""

    name: str
    output_mw: float | None


ByBus = dict[int, list[Unit]]
"""By position in the network."""


def plants_by_bus(study: Study, explanation: Explanation) -> ByBus:
    dispatch, found = explanation.solution.dispatch, defaultdict(list)
    for k, plant in enumerate(study.plants):
        found[study.grid.bus_position(plant.bus)].append(
            Unit(plant.name, dispatch.p_mw[k] if dispatch else None)
        )
    return dict(found)


def farms_by_bus(study: Study, explanation: Explanation) -> ByBus:
    found = defaultdict(list)
    solution = explanation.solution
    taken_mw = solution.conditions.available_mw - (solution.dispatch.curtailed_mw if solution.dispatch else 0)
    for farm, output_mw in zip(study.farms, taken_mw, strict=True):
        found[study.grid.bus_position(farm.bus)].append(Unit(farm.name, output_mw))
    return dict(found)


def unit_label(units: list[Unit], kind: str) -> list[str]:
    name = units[0].name if len(units) == 1 else f"{len(units)} {kind}s"
    lines = textwrap.wrap(name, _LABEL_WIDTH, max_lines=2, placeholder="…")
    outputs_mw = [unit.output_mw for unit in units if unit.output_mw is not None]
    return [*lines, _megawatts(sum(outputs_mw))] if outputs_mw else lines


def imbalances_by_bus(study: Study, explanation: Explanation) -> dict[int, list[str]]:
    """The largest first."""
    found = defaultdict(list)
    for each in explanation.solution.breaches:
        if each.is_imbalance and each.place.bus is not None:
            found[each.place.bus].append(imbalance_words(each.amount, each.unit))
    return dict(found)


def bus_hovers(study: Study, explanation: Explanation) -> list[str]:
    buses, dispatch = study.grid.network.buses, explanation.solution.dispatch
    conditions = explanation.solution.conditions
    titles = (f"Bus {study.grid.bus_label(k)}" if k >= 0 else "Internal node" for k in buses.number)
    lines = [[f"<b>{literal(title)}</b>"] for title in titles]
    for spelling, values in (
        ("Voltage {:.4f} pu", dispatch.state.vm_pu if dispatch else None),
        ("Price {:z,.2f} {}/MWh", dispatch.bus_prices if dispatch else None),
        ("Marginal CO₂ {:z.3f} t/MWh", marginal_co2(explanation)),
    ):
        for bus, value in enumerate(() if values is None else values):
            lines[bus] += [spelling.format(value, literal(study.currency))] * bool(conditions.is_live[bus])
    for bus in np.flatnonzero(~conditions.is_live).tolist():
        lines[bus].append("<b>Cut off</b>")
    for bus in np.flatnonzero(conditions.demand_mw).tolist():
        lines[bus].append(f"Demand {conditions.demand_mw[bus]:,.1f} MW")
    for by_bus in (plants_by_bus(study, explanation), farms_by_bus(study, explanation)):
        for bus, units in by_bus.items():
            lines[bus] += [_unit_line(unit) for unit in units[:_MOST_LISTED]]
            lines[bus] += [f"and {len(units) - _MOST_LISTED} more"] * (len(units) > _MOST_LISTED)
    for limit in explanation.limits:
        if limit.bus is not None:
            state = "idle" if is_idle(limit) else f"at its {limit.kind}"
            lines[limit.bus].append(f"<b>{literal(shortened(limit.element))} is {state}</b>")
    for bus, words in imbalances_by_bus(study, explanation).items():
        lines[bus] += [f"<b>{each}</b>" for each in words]
    return ["<br>".join(each) for each in lines]


def branch_hovers(study: Study, explanation: Explanation) -> list[str]:
    network, dispatch = study.grid.network, explanation.solution.dispatch
    branches, is_closed = network.branches, explanation.solution.conditions.is_closed
    kinds = np.where(np.isnan(branches.tap_ratio), "Line", "Transformer")
    lines = [[f"<b>{kind} {literal(name)}</b>"] for kind, name in zip(kinds, branches.name, strict=True)]
    for k, ends in enumerate(network.buses.number[np.c_[branches.from_bus, branches.to_bus]].tolist()):
        if all(names := [study.grid.bus_names.get(end, "") for end in ends]):
            lines[k].append(literal(" to ".join(shortened(name, 40) for name in names)))
    for k, mva in enumerate(carried_mva(network, dispatch.state) if dispatch else ()):
        rating_mva = branches.rating_mva[k]
        share = f"{mva / rating_mva:.0%} of {rating_mva:,.5g} MVA" if np.isfinite(rating_mva) else "no rating"
        lines[k] += [f"{mva:,.1f} MVA, {share}"] * bool(is_closed[k])
    for k in np.flatnonzero(~is_closed).tolist():
        lines[k].append("<b>Out of service</b>")
    lines += _dc_hovers(study, explanation)
    for limit in explanation.limits:
        if limit.branch is not None:
            lines[limit.branch].append(f"<b>At its {limit.kind}</b>")
    return ["<br>".join(each) for each in lines]


def _dc_hovers(study: Study, explanation: Explanation) -> list[list[str]]:
    network, solution = study.grid.network, explanation.solution
    lines, number = network.dc_lines, network.buses.number
    hovers = [[f"<b>{literal(name)}</b>"] for name in lines.name]
    for k, is_closed in enumerate(solution.conditions.is_dc_closed):
        if not is_closed:
            hovers[k].append("<b>Out of service</b>")
        elif solution.dispatch:
            state = solution.dispatch.state
            sent_mw, lost_mw = dc_transfer_mw(lines, state)[k], state.dc_flows_mva[:, k].real.sum()
            towards = number[(lines.to_bus if sent_mw >= 0 else lines.from_bus)[k]]
            hovers[k].append(f"{abs(sent_mw):,.1f} MW sent to bus {towards}, {lost_mw:z,.2f} MW lost")
    return hovers


def _unit_line(unit: Unit) -> str:
    output = "" if unit.output_mw is None else f": {unit.output_mw:z,.1f} MW"
    return literal(shortened(unit.name, 40)) + output


def _megawatts(output_mw: float) -> str:
    return f"{output_mw:z,.{0 if abs(output_mw) >= 10 else 1}f} MW".replace("-", "−")
