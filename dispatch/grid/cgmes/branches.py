"""Lines, switches and transformers of a CGMES set.

The library's branches put every tap at the first end without referring the impedance, leave out what a tap
does to it, and take a line's two ends to have one base voltage. So they are put together here, end by end.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from dispatch.arrays import Floats
from dispatch.grid.cgmes.inventory import Item
from dispatch.grid.cgmes.limits import ratings_by_terminal, tightest
from dispatch.grid.cgmes.model import Model
from dispatch.grid.exchange.equipment import Branch, End, Equipment, Ratings, Winding
from dispatch.grid.exchange.library import Row

LINES = ("ACLineSegment", "SeriesCompensator", "EquivalentBranch")
SWITCHES = (
    *("Switch", "Breaker", "Disconnector", "LoadBreakSwitch", "DisconnectingCircuitBreaker"),
    *("Fuse", "Jumper", "Recloser", "Sectionaliser"),
)
_TIE_PU = 1e-6
_DEVIATIONS = ("resistance", "reactance", "conductance", "susceptance")


class Branches:
    def __init__(self, model: Model, equipment: Equipment) -> None:
        self.model, self.equipment = model, equipment
        self.taps: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for tap in model.details.get("tap_changers", []):
            self.taps[tap["transformer"]["local_id"], tap["winding"]].append(tap)
        self.ratings = ratings_by_terminal(model, equipment)

    def add_all(self) -> None:
        for item in self.model.inventory.of_kind(*SWITCHES):
            self._add_switch(item)
        for item in self.model.inventory.of_kind(*LINES):
            self._add_line(item)
        for item in self.model.inventory.of_kind("PowerTransformer"):
            self._add_transformer(item)

    def _add_switch(self, item: Item) -> None:
        is_open = item.values.get("open", item.values.get("normalOpen", "")).lower() in ("true", "1")
        if is_open or self.model.is_off(item):
            return
        terminals = [each for each in self.model.terminals(item) if not each.denies("connected")]
        buses = {bus for each in terminals if (bus := self.model.bus(each))}
        if len(buses) == 2:
            self.equipment.ties.append(pair := (min(buses), max(buses)))
            self.equipment.remark("Closed switches make one bus of each", "pair", f"{pair[0]} and {pair[1]}")

    def _add_line(self, item: Item) -> None:
        terminals = self.model.terminals(item, 2)
        name, buses = self._placed(item, terminals)
        if not buses:
            return
        start_kv, end_kv = (self.equipment.buses[bus].base_kv for bus in buses)
        base_ohm = start_kv**2 / self.equipment.base_mva
        impedance_pu, shunt_pu = item.pair("r", "x") / base_ohm, item.pair("gch", "bch") * base_ohm / 2
        if any(item.number(f"{key}21", item.number(key)) != item.number(key) for key in "rx"):
            raise item.fault("impedances that differ by direction (r21, x21) are not modelled")
        ends = End(buses[0], shunt_pu), End(buses[1], shunt_pu, start_kv / end_kv)
        line = Branch(name, *ends, impedance_pu, tightest(self._ratings(terminals)))
        self.equipment.add_line(line, abs(impedance_pu) < _TIE_PU and start_kv == end_kv)

    def _add_transformer(self, item: Item) -> None:
        inventory = self.model.inventory
        ends = inventory.referring("PowerTransformerEnd", "PowerTransformer", item.id)
        ends = sorted(ends, key=lambda end: end.number("endNumber", 1))
        terminals = [terminal for end in ends if (terminal := inventory.target(end, "Terminal"))]
        if len(ends) not in (2, 3) or len(terminals) != len(ends):
            raise item.fault("only transformers of two or three windings, each with a terminal, are modelled")
        name, buses = self._placed(item, terminals)
        if not buses:
            return
        if any(end.number("phaseAngleClock") for end in ends):
            self.equipment.remark(
                "Vector groups shift no angle, as is usual in CGMES", "transformer", item.name
            )
        ratings = self._ratings(terminals)
        windings, factors = zip(*map(partial(self._winding, item), ends, buses, ratings), strict=True)
        if len(ends) == 3:
            scaled = [_scaled(winding, own) for winding, own in zip(windings, factors, strict=True)]
            self.equipment.add_star(name, scaled)
            return
        start, end = (_scaled(winding, factors[0] * factors[1]) for winding in windings)
        impedance_pu = start.impedance_pu + end.impedance_pu
        branch = Branch(name, start.end, end.end, impedance_pu, tightest(ratings), True)
        self.equipment.units.append([branch])

    def _placed(self, item: Item, terminals: list[Item]) -> tuple[str, list[int]]:
        """Its name, and its buses if an end is closed. An open end gets a hidden bus, and still charges."""
        own = [self.model.bus(terminal) for terminal in terminals]
        name = self.equipment.branch_name(bus or 0 for bus in own)
        live = [self.model.live_bus(item, terminal) for terminal in terminals]
        if not any(live):
            self.equipment.leave_out("branch", item.name)
            return name, []
        if not all(live):
            self.equipment.remark("Open at one end", "branch", f"{name} ({item.name})")
        known = next(filter(None, live))
        return name, [
            bus or self.equipment.add_hidden_bus(self.model.base_kv(place or known))
            for bus, place in zip(live, own, strict=True)
        ]

    def _winding(self, item: Item, end: Item, bus: int, ratings: Ratings) -> tuple[Winding, Floats]:
        """Per unit of its rated voltage, and its taps' factors on r, x, g and b."""
        base_kv = self.equipment.buses[bus].base_kv
        if (rated_kv := end.number("ratedU")) <= 0:
            raise item.fault("a winding has no rated voltage (ratedU)")
        ratio, factors = complex(rated_kv / base_kv), np.ones(4)
        for tap in self.taps[item.id, int(end.number("endNumber", 1))]:
            rho, alpha_deg, *deviations = self._tap_values(item, tap)
            ratio *= cmath.rect(rho, math.radians(alpha_deg))
            factors *= 1 + np.array(deviations) / 100
        base_ohm = rated_kv**2 / self.equipment.base_mva
        own = End(bus, end.pair("g", "b") * base_ohm, ratio)
        return Winding(own, end.pair("r", "x") / base_ohm, ratings, True), factors

    def _tap_values(self, item: Item, tap: Row) -> list[float]:
        """At the solved position, which may lie between two steps, or else at the scheduled one."""
        changer = self.model.inventory.items[tap["component"]["local_id"]]
        solved = self.model.solved("SvTapStep", "TapChanger", changer.id)
        position = changer.number("step", tap["tap_position"])
        position = solved.number("position", position) if solved else position
        positions = [step["position"] for step in tap["steps"]]
        if not positions[0] <= position <= positions[-1]:
            raise item.fault(f"its tap is at {position:g}, outside {positions[0]} to {positions[-1]}")
        keys = ("rho", "alpha_degrees", *(f"{part}_deviation_percent" for part in _DEVIATIONS))
        values = [float(np.interp(position, positions, [step[key] for step in tap["steps"]])) for key in keys]
        if values[0] <= 0:
            raise item.fault("its tap gives a ratio that is not above zero")
        return values

    def _ratings(self, terminals: list[Item]) -> list[Ratings]:
        return [self.ratings.get(terminal.id, Ratings()) for terminal in terminals]


def with_even_shunts(branch: Branch) -> Branch:
    """As a pi section: half of the admittance to ground at each end."""
    half_pu = (branch.start.shunt_pu + branch.end.shunt_pu) / 2
    return replace(
        branch, start=replace(branch.start, shunt_pu=half_pu), end=replace(branch.end, shunt_pu=half_pu)
    )


def _scaled(winding: Winding, factors: Floats) -> Winding:
    r, x, g, b = factors
    impedance, shunt = winding.impedance_pu, winding.end.shunt_pu
    end = replace(winding.end, shunt_pu=complex(g * shunt.real, b * shunt.imag))
    return replace(winding, end=end, impedance_pu=complex(r * impedance.real, x * impedance.imag))
