"""The unknowns of the AC optimal power flow, with their bounds and a flat start. Per unit and radians."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import casadi as ca
import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.grid.network import DcLines
from dispatch.opf.problem import NO_ROOM
from dispatch.study.conditions import Conditions
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity

_FAR_MW = 1e5
"""Stands in for an infinite limit where a finite one is needed."""


class Unknown(Enum):
    ANGLE = auto()
    VOLTAGE = auto()
    ACTIVE = auto()
    REACTIVE = auto()
    CURTAILED = auto()
    """The share of a farm's wind that is not taken."""
    TAP = auto()
    SEGMENT = auto()
    """The output within one straight piece of a piecewise-linear cost."""
    EMISSION = auto()
    """An SO2 or NOx total, in the scale of `scale_of`."""
    DC_FORWARD = auto()
    """What a DC line is sent at its from end, beyond what it takes when idle."""
    DC_BACKWARD = auto()
    """The same at its to end. Where the losses have no kink at zero, `DC_FORWARD` serves both ways."""
    DC_REACTIVE_FROM = auto()
    """What the converter gives to its bus."""
    DC_REACTIVE_TO = auto()


DC_UNKNOWNS = Unknown.DC_FORWARD, Unknown.DC_BACKWARD, Unknown.DC_REACTIVE_FROM, Unknown.DC_REACTIVE_TO


@dataclass(frozen=True)
class Segments:
    """A piecewise-linear cost, cut to the range of the generator's P or Q."""

    generator: int
    output: Unknown
    knots_mw: Floats
    costs_eur_per_h: Floats


@dataclass(frozen=True)
class Variables:
    """Every unknown, in one vector, with its widest bounds. Where those meet it is a constant, not in x."""

    blocks: dict[Unknown, slice]
    lower: Floats
    upper: Floats
    start: Floats
    vm_limits_pu: tuple[Floats, Floats]
    """Each bus's lowest and highest voltage, before any margin."""
    takes_margin: Flags
    """By bus. A hidden one does not: its voltage may be that of an equivalent, which is no limit."""

    @classmethod
    def of(cls, study: Study) -> Self:
        ranges = _ranges(study)
        ends = np.cumsum([len(lower) for lower, _, _ in ranges.values()]).tolist()
        blocks = dict(zip(ranges, map(slice, [0, *ends], ends), strict=False))
        lower, upper, start = (np.concatenate(part) for part in zip(*ranges.values(), strict=True))
        buses = study.grid.network.buses
        vm_limits_pu = buses.vm_min_pu, buses.vm_max_pu
        return cls(blocks, lower, upper, np.clip(start, lower, upper), vm_limits_pu, buses.number >= 0)

    @property
    def is_free(self) -> Flags:
        return self.upper - self.lower > NO_ROOM

    @property
    def may_meet(self) -> Flags:
        """Among x, those whose bounds follow the conditions."""
        flags = np.zeros(len(self.start), bool)
        for unknown in (Unknown.ACTIVE, Unknown.REACTIVE, Unknown.CURTAILED, *DC_UNKNOWNS):
            flags[self.blocks[unknown]] = True
        flags[self.blocks[Unknown.VOLTAGE]] = self.vm_limits_pu[1] - self.vm_limits_pu[0] <= NO_ROOM
        return flags[self.is_free]

    def positions(self, unknown: Unknown) -> Ints:
        """Where one block lies in x. A constant is at −1."""
        return np.where(self.is_free, np.cumsum(self.is_free) - 1, -1)[self.blocks[unknown]]

    def bounds(self, conditions: Conditions, base_mva: float) -> tuple[Floats, Floats]:
        """The lower and upper bounds of x: one row, or a row for each lane if they differ."""

        def side(widest: Floats, vm_pu: Floats, p_mw: Floats, curtailed: Floats) -> dict[Unknown, Floats]:
            return {unknown: widest[block] for unknown, block in self.blocks.items()} | {
                Unknown.VOLTAGE: vm_pu,
                Unknown.ACTIVE: np.where(conditions.is_running, p_mw / base_mva, 0),
                Unknown.REACTIVE: np.where(conditions.is_running, widest[self.blocks[Unknown.REACTIVE]], 0),
                Unknown.CURTAILED: curtailed,
                **{dc: np.where(conditions.is_dc_closed, widest[self.blocks[dc]], 0) for dc in DC_UNKNOWNS},
            }

        margin_pu = conditions.voltage_margin_pu * self.takes_margin
        vm_min_pu, vm_max_pu = widened(*self.vm_limits_pu, margin_pu)
        parts = [
            *side(self.lower, vm_min_pu, conditions.p_min_mw, conditions.least_curtailed).values(),
            *side(self.upper, vm_max_pu, conditions.p_max_mw, conditions.most_curtailed).values(),
        ]
        rows = max(len(np.atleast_2d(part)) for part in parts)
        both = np.hstack([np.broadcast_to(part, (rows, part.shape[-1])) for part in parts])
        lower, upper = np.split(both[:, np.tile(self.is_free, 2)], 2, axis=1)
        return lower, upper

    def symbols(self) -> tuple[ca.SX, dict[Unknown, ca.SX]]:
        x = ca.SX.sym("x", int(self.is_free.sum()))
        every = ca.SX(self.start)
        every[np.flatnonzero(self.is_free).tolist()] = x
        return x, {unknown: every[block, 0] for unknown, block in self.blocks.items()}

    def pick(self, unknown: Unknown, x: Floats, fixed: Floats | None = None) -> Floats:
        """One block's values, from an x or from rows of them. Constants come from `fixed`, if given."""
        block, is_free = self.blocks[unknown], self.is_free
        constants = (self.start if fixed is None else fixed)[block]
        values = np.tile(constants, (*x.shape[:-1], 1))
        first = int(is_free[: block.start].sum())
        values[..., is_free[block]] = x[..., first : first + int(is_free[block].sum())]
        return values


def widened(vm_min_pu: Floats, vm_max_pu: Floats, margin_pu: Floats | float) -> tuple[Floats, Floats]:
    return np.maximum(vm_min_pu - margin_pu, 0), vm_max_pu + margin_pu


def scale_of(study: Study, quantity: Quantity) -> float:
    """The fleet's mean slope per unit of power. Dividing by it gives tolerances one meaning in any study."""
    p_min_mw = np.array([max(plant.p_min_mw, -_FAR_MW) for plant in study.plants])
    p_max_mw = np.array([min(plant.p_max_mw, _FAR_MW) for plant in study.plants])
    steps_mw = np.linspace(p_min_mw, np.maximum(p_min_mw, p_max_mw), 5)
    variation = np.abs(np.diff(study.plant_rates(quantity, steps_mw), axis=0)).sum()
    range_pu = (steps_mw[-1] - steps_mw[0]).sum() / study.grid.network.base_mva
    return float(variation / range_pu) if variation > 0 else 1.0


def cost_segments(study: Study) -> list[Segments]:
    return [segments for plant in study.plants for segments in _plant_segments(study, plant)]


def _plant_segments(study: Study, plant: Plant) -> list[Segments]:
    generators, k = study.grid.network.generators, plant.generator
    outputs = (
        (Unknown.ACTIVE, plant.curves[Quantity.COST], plant.p_min_mw, plant.p_max_mw),
        (Unknown.REACTIVE, plant.q_cost_eur_per_h, generators.q_min_mvar[k], generators.q_max_mvar[k]),
    )
    found = []
    for output, curve, lowest, highest in outputs:
        if curve is not None and curve.points:
            # Segments reach past the limits, so that a limit's whole dual stays on the output itself.
            first, *inner_mw, last = (p_mw for p_mw, _ in curve.points)
            margin_mw = last - first
            lowest, highest = max(lowest, -_FAR_MW) - margin_mw, min(highest, _FAR_MW) + margin_mw
            knots_mw = np.array([lowest, *(p_mw for p_mw in inner_mw if lowest < p_mw < highest), highest])
            found.append(Segments(k, output, knots_mw, curve.piecewise_part(knots_mw)))
    return found


def _ranges(study: Study) -> dict[Unknown, tuple[Floats, Floats, Floats]]:
    network = study.grid.network
    buses, generators, base_mva = network.buses, network.generators, network.base_mva

    angle = np.radians(buses.va_start_deg)
    angle_room = np.where(buses.is_slack, 0, np.inf)

    margin_pu = np.where(buses.number >= 0, study.security.voltage_margin_pu, 0.0)
    widest_pu = widened(buses.vm_min_pu, buses.vm_max_pu, margin_pu)
    written = Conditions.at_full_capacity(study)
    taps = np.array(
        [(tap.ratio_min, tap.ratio_max, network.branches.tap_ratio[tap.branch]) for tap in study.free_taps]
    ).reshape(-1, 3)
    widths_mw = np.concatenate([[], *(np.diff(segments.knots_mw) for segments in cost_segments(study))])
    caps = np.array([cap / scale_of(study, quantity) for quantity, cap in study.other_caps_t_per_h.items()])
    return {
        Unknown.ANGLE: (angle - angle_room, angle + angle_room, angle),
        Unknown.VOLTAGE: (*widest_pu, _well_inside(buses.vm_min_pu, buses.vm_max_pu)),
        Unknown.ACTIVE: _centred(written.p_min_mw / base_mva, written.p_max_mw / base_mva),
        Unknown.REACTIVE: _centred(generators.q_min_mvar / base_mva, generators.q_max_mvar / base_mva),
        Unknown.CURTAILED: _centred(np.zeros(len(study.farms)), np.ones(len(study.farms))),
        Unknown.TAP: (taps[:, 0], taps[:, 1], taps[:, 2]),
        Unknown.SEGMENT: _centred(0 * widths_mw, widths_mw / base_mva),
        Unknown.EMISSION: (caps - np.inf, caps, caps - 1),
        **_dc_ranges(network.dc_lines, base_mva),
    }


def has_kink(lines: DcLines) -> Flags:
    """Those whose flow can turn round, with losses that grow either way."""
    return (lines.p_min_mw < 0) & (lines.p_max_mw > 0) & (lines.loss_share > 0)


def _dc_ranges(lines: DcLines, base_mva: float) -> dict[Unknown, tuple[Floats, Floats, Floats]]:
    low, high, idle, kinked = lines.p_min_mw, lines.p_max_mw, lines.idle_mw, has_kink(lines)
    only_backward = (low < 0) & (high <= 0)
    forward = np.select(
        [kinked, only_backward, low < 0],
        [[0 * idle, np.maximum(high - idle, 0)], 0, [np.minimum(low + idle, 0), np.maximum(high - idle, 0)]],
        [low - idle, high - idle],
    )
    backward = np.select(
        [kinked, only_backward], [[0 * idle, np.maximum(-low - idle, 0)], [-high - idle, -low - idle]], 0
    )
    reactive = [[lines.q_from_min_mvar, lines.q_from_max_mvar], [lines.q_to_min_mvar, lines.q_to_max_mvar]]
    limits_pu = np.array([forward, backward, *reactive]) / base_mva
    return {dc: (lower, upper, 0 * idle) for dc, (lower, upper) in zip(DC_UNKNOWNS, limits_pu, strict=True)}


def _well_inside(vm_min_pu: Floats, vm_max_pu: Floats) -> Floats:
    margin_pu = np.minimum((vm_max_pu - vm_min_pu) / 4, 0.02)
    return np.clip(1.0, vm_min_pu + margin_pu, vm_max_pu - margin_pu)


def _centred(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    bounded = np.isfinite(lower) & np.isfinite(upper)
    return lower, upper, (np.where(bounded, lower, 0) + np.where(bounded, upper, 0)) / 2
