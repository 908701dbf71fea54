"""Point-to-point DC lines of a RAW file. The library reads no VSC line, and no converter's reactive power."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dispatch.grid.bridge.names import unique
from dispatch.grid.exchange.equipment import DcLine, Equipment
from dispatch.grid.psse.sections import Line, RawFile, Record, Section
from dispatch.reading.numbers import quoted

_CURRENT_CONTROL = 2
_HOLDS_VOLTAGE, _HOLDS_POWER = 1, 2
_FIXED_POWER_FACTOR = 2
_BRIDGE_GAIN = 3 * math.sqrt(2) / math.pi
"""A six-pulse bridge's DC voltage at no load, over its AC voltage."""


def add_dc_lines(raw: RawFile, equipment: Equipment) -> None:
    for line in raw.first_lines(Section.MULTI_TERMINAL):
        if line.value(4):
            raise line.fault(f"multi-terminal DC line {quoted(line.word(0))}: DC grids are not modelled")
        equipment.leave_out("multi-terminal DC line", line.word(0))
    known = {line.value(0) for line in raw.first_lines(Section.BUS)}
    records: list[tuple[Record, Callable[[str, Record, Equipment], None]]] = [
        *((record, _add_two_terminal) for record in raw.records[Section.TWO_TERMINAL]),
        *((record, _add_vsc) for record in raw.records[Section.VSC]),
    ]
    names = unique([f"DC {_bus(record[1])}-{_bus(record[2])}" for record, _ in records])
    for name, (record, add) in zip(names, records, strict=True):
        first, *ends = record
        for end in ends:
            if end.value(0) not in known:
                raise end.fault(f"this converter is at bus {end.word(0)}, which is not in the bus data")
        if first.value(2) < 0:
            raise first.fault(f"DC line {quoted(first.word(0))} has a negative resistance")
        if first.value(1, add is _add_vsc) and all(_bus(end) in equipment.buses for end in ends):
            if add is _add_two_terminal and any(end.value(17 if raw.version >= 35 else 16) for end in ends):
                raise first.fault(
                    f"DC line {quoted(first.word(0))}: series capacitors (XCAP) are not modelled"
                )
            add(name, record, equipment)
        else:
            equipment.leave_out("DC line", first.word(0))


def _bus(converter: Line) -> int:
    return int(converter.value(0))


def _current_ka(line: Line, power_mw: float, voltage_kv: float, ohm: float) -> float:
    """The root of power = (voltage + ohm · current) · current."""
    if voltage_kv <= 0 or (square := voltage_kv**2 + 4 * ohm * power_mw) < 0:
        raise line.fault(f"DC line {quoted(line.word(0))} cannot carry its schedule at {voltage_kv:g} kV")
    return 2 * power_mw / (voltage_kv + math.sqrt(square))


@dataclass(frozen=True)
class _Bridges:
    """A line-commutated converter, at its saved AC voltage and tap. `sign` is -1 for an inverter."""

    sign: int
    count: float
    ac_kv: float
    resistance_ohm: float
    reactance_ohm: float
    least_angle_deg: float

    @classmethod
    def of(cls, line: Line, sign: int, equipment: Equipment) -> "_Bridges":
        ratio = line.value(7, 1) / (line.value(8, 1) or math.inf)
        ac_kv = equipment.buses[_bus(line)].vm_pu * line.value(6) * ratio
        if line.value(1) <= 0 or ac_kv <= 0:
            raise line.fault("this converter needs a number of bridges, a base voltage and a tap above zero")
        return cls(sign, line.value(1), ac_kv, line.value(4), line.value(5), line.value(3))

    @property
    def most_kv(self) -> float:
        """On the DC side, at no load. It falls by `droop_ohm` times the current."""
        return self.count * _BRIDGE_GAIN * self.ac_kv * math.cos(math.radians(self.least_angle_deg))

    @property
    def droop_ohm(self) -> float:
        return self.count * (3 / math.pi * self.reactance_ohm + 2 * self.sign * self.resistance_ohm)

    def drawn_mva(self, dc_kv: float, current_ka: float) -> complex:
        valve_kv = dc_kv + 2 * self.sign * self.count * self.resistance_ohm * current_ka
        mean = valve_kv / (self.count * _BRIDGE_GAIN * self.ac_kv)
        overlap = self.reactance_ohm * current_ka / (math.sqrt(2) * self.ac_kv)
        start, end = np.arccos(np.clip([mean + overlap, mean - overlap], 0, 1))  # of the commutation
        if end - start < 1e-6:
            tangent = math.tan(start)
        else:
            spread = 2 * (end - start) + math.sin(2 * start) - math.sin(2 * end)
            tangent = spread / (math.cos(2 * start) - math.cos(2 * end))
        return valve_kv * current_ka * complex(self.sign, tangent)


def _add_two_terminal(name: str, record: Record, equipment: Equipment) -> None:
    first, ends = record[0], (_bus(record[1]), _bus(record[2]))
    rectifier, inverter = _Bridges.of(record[1], 1, equipment), _Bridges.of(record[2], -1, equipment)
    ohm, setting = first.value(2), first.value(3)

    def operating_point(no_load_kv: float, droop_ohm: float, share: float = 1) -> tuple[float, float]:
        if first.value(1) == _CURRENT_CONTROL:
            current_ka = abs(setting) / 1000
        else:  # a positive setting is the power at the rectifier, a negative one at the inverter
            current_ka = _current_ka(first, abs(setting), no_load_kv, ohm * (setting > 0) - droop_ohm)
        return no_load_kv - droop_ohm * share * current_ka, share * current_ka

    # The inverter's voltage is as scheduled, unless a converter cannot reach that at its least angle.
    inverter_kv, current_ka = min(
        operating_point(first.value(4), first.value(6)),
        operating_point(inverter.most_kv, inverter.droop_ohm),
    )
    if inverter_kv > rectifier.most_kv - (rectifier.droop_ohm + ohm) * current_ka:
        inverter_kv, current_ka = operating_point(
            rectifier.most_kv, rectifier.droop_ohm + ohm, 1 - first.value(7)
        )
    if inverter_kv <= 0:
        raise first.fault(f"DC line {quoted(first.word(0))} has no voltage left at its scheduled current")
    sent_mva = rectifier.drawn_mva(inverter_kv + ohm * current_ka, current_ka)
    taken_mva = inverter.drawn_mva(inverter_kv, current_ka)
    loss_share = 1 + taken_mva.real / sent_mva.real if sent_mva.real else 0
    q_limits_mvar = [(-mva.imag, -mva.imag) for mva in (sent_mva, taken_mva)]
    equipment.dc_lines.append(DcLine(name, ends, (0, sent_mva.real), 0, max(loss_share, 0), q_limits_mvar))
    equipment.other_saved_mva += [(ends[0], -sent_mva), (ends[1], -taken_mva)]
    equipment.remark(
        "The file gives no rating, so these carry from nothing up to their schedule. Their converters draw "
        "the reactive power of that schedule throughout",
        "line",
        f"{name} ({first.word(0)}, {sent_mva.real:,.1f} MW)",
    )


@dataclass(frozen=True)
class _Vsc:
    line: Line

    @property
    def control(self) -> float:
        return self.line.value(1)

    @property
    def rating_mva(self) -> float:
        return self.line.value(8) or math.inf

    def loss_mw(self, current_ka: float) -> float:
        fixed_kw, kw_per_a, least_kw = (self.line.value(k) for k in (5, 6, 7))
        return max(fixed_kw / 1000 + kw_per_a * abs(current_ka), least_kw / 1000)

    def q_limits_mvar(self, given_mw: float) -> tuple[float, float]:
        if self.line.value(2, 1) != _FIXED_POWER_FACTOR:
            return max(self.line.value(12, -9999), -self.rating_mva), min(
                self.line.value(11, 9999), self.rating_mva
            )
        if not 0 < abs(factor := self.line.value(4, 1)) <= 1:
            raise self.line.fault(f"ACSET, {factor:g}, is not a power factor")
        q_mvar = given_mw * math.tan(math.acos(factor))
        return q_mvar, q_mvar


def _add_vsc(name: str, record: Record, equipment: Equipment) -> None:
    first, ends = record[0], [_Vsc(line) for line in record[1:]]
    if not all(end.control for end in ends):
        equipment.leave_out("DC line", first.word(0))
        return
    if {end.control for end in ends} != {_HOLDS_VOLTAGE, _HOLDS_POWER}:
        raise first.fault(
            f"DC line {quoted(first.word(0))}: one end must hold the voltage, and one the power"
        )
    holder, setter = sorted(ends, key=lambda end: end.control)
    ohm, held_kv, set_mw = first.value(2), holder.line.value(3), setter.line.value(3)

    def loss_mw(current_ka: float) -> float:
        return ohm * current_ka**2 + sum(end.loss_mw(current_ka) for end in ends)

    current_ka = 0.0
    for _ in range(5):  # a converter's loss hardly moves the current
        current_ka = _current_ka(first, set_mw + setter.loss_mw(current_ka), held_kv, -ohm)
    given_mw = {setter: set_mw, holder: -set_mw - loss_mw(current_ka)}
    scheduled_mw, rating_mw = -min(given_mw.values()), min(end.rating_mva for end in ends)
    if math.isinf(rating_mw):
        what, most_mw = (
            "The file gives no rating, so these carry up to their schedule, either way",
            scheduled_mw,
        )
    else:
        what, most_mw = "These carry up to their converters' MVA either way, whatever their Mvar", rating_mw
    # The losses are a straight line, right at no load and at the schedule, or else at the rating.
    is_idle = set_mw == 0 and math.isfinite(rating_mw)
    fit_ka, fit_mw = (rating_mw / held_kv, rating_mw) if is_idle else (current_ka, scheduled_mw)
    loss_share = (loss_mw(fit_ka) - loss_mw(0)) / fit_mw if fit_mw else 0
    q_limits_mvar = [end.q_limits_mvar(given_mw[end]) for end in ends]
    buses = _bus(ends[0].line), _bus(ends[1].line)
    equipment.dc_lines.append(DcLine(name, buses, (-most_mw, most_mw), loss_mw(0), loss_share, q_limits_mvar))
    equipment.remark(what, "line", f"{name} ({first.word(0)}, {most_mw:,.1f} MW)")
    for end, bus, (low, high) in zip(ends, buses, q_limits_mvar, strict=True):
        equipment.other_saved_mva.append((bus, complex(given_mw[end], low if low == high else math.nan)))
