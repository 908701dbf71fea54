"""The variables whose bounds are limits of the grid or the plants, in the names and units that users know."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Ints
from dispatch.opf.formulation import Model
from dispatch.opf.variables import Unknown

AVAILABLE = "available output"


@dataclass(frozen=True)
class Bounded:
    """One block of variables."""

    elements: list[str]
    kind: Callable[[int, str, float], str]
    """The name of a limit, from its position, "minimum" or "maximum", and its value in the problem."""
    unit: str
    scale: float
    """One of the problem's units, in `unit`."""
    buses: Ints | None = None
    """Where each stands on the diagram: at a bus, or else on one of `Network.link_names`."""
    links: Ints | None = None
    offset: Callable[[int, float], float] = lambda k, value: 0.0
    """Where a variable's zero lies, in `unit`."""

    def in_unit(self, k: int, value: float) -> float:
        return float(self.offset(k, value) + self.scale * value)

    def place(self, k: int) -> dict[str, int]:
        if self.links is not None:
            return {"branch": int(self.links[k])}
        return {} if self.buses is None else {"bus": int(self.buses[k])}


def bounded_quantities(model: Model) -> dict[Unknown, Bounded]:
    study, variables = model.study, model.variables
    network = study.grid.network
    numbers, lines, base_mva, at_bus = (
        network.buses.number,
        network.dc_lines,
        network.base_mva,
        network.generators.bus,
    )
    names = {plant.generator: plant.name for plant in study.plants}
    generators = [names.get(k, f"Generator at bus {numbers[bus]}") for k, bus in enumerate(at_bus)]
    weathered = {plant.generator for plant in study.plants if plant.follows_availability}
    dc_links = len(network.branches.name) + np.arange(len(lines.name))

    def plain(what: str) -> Callable[[int, str, float], str]:
        return lambda k, side, value: f"{side} {what}"

    def output(k: int, side: str, value: float) -> str:
        own = (variables.upper if side == "maximum" else variables.lower)[variables.blocks[Unknown.ACTIVE]][k]
        if side == "maximum" and value != own and k in weathered:
            return AVAILABLE
        return f"{side} output" if value == own else f"ramp {'up' if side == 'maximum' else 'down'}"

    def transfers(direction: int) -> Bounded:
        turns = (lines.p_min_mw < 0) & (lines.p_max_mw > 0)
        return Bounded(
            list(lines.name),
            lambda k, side, value: f"{'maximum' if turns[k] else side} transfer",
            "MW",
            direction * base_mva,
            links=dc_links,
            offset=lambda k, value: lines.idle_mw[k] * (-1 if turns[k] and value < 0 else direction),
        )

    def converters(ends: Ints) -> Bounded:
        elements = [f"{name} at bus {numbers[bus]}" for name, bus in zip(lines.name, ends, strict=True)]
        return Bounded(elements, plain("reactive power"), "Mvar", base_mva, links=dc_links)

    buses = [f"Bus {number}" for number in numbers]
    return {
        Unknown.VOLTAGE: Bounded(buses, plain("voltage"), "pu", 1.0, buses=np.arange(len(buses))),
        Unknown.ACTIVE: Bounded(generators, output, "MW", base_mva, buses=at_bus),
        Unknown.REACTIVE: Bounded(generators, plain("reactive output"), "Mvar", base_mva, buses=at_bus),
        Unknown.DC_FORWARD: transfers(1),
        Unknown.DC_BACKWARD: transfers(-1),
        Unknown.DC_REACTIVE_FROM: converters(lines.from_bus),
        Unknown.DC_REACTIVE_TO: converters(lines.to_bus),
    }
