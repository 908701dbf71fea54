"""Lines, switching devices and transformers of a RAW file."""

import cmath
import math
import re

import numpy as np

from dispatch.grid.exchange.equipment import Branch, End, Equipment, Winding
from dispatch.grid.exchange.library import Row, end_admittances_pu
from dispatch.grid.psse.sections import Line, RawFile, Section

_TIE_REACTANCE_PU = 1e-4
"""Up to this, PSS/E takes a line without resistance as a tie, unless the file sets THRSHZ."""


def add_branches(raw: RawFile, tables: Row, equipment: Equipment) -> None:
    threshold_pu = _tie_threshold_pu(raw)
    transformers = raw.first_lines(Section.TRANSFORMER)
    lines = raw.first_lines(Section.BRANCH) + [line for line in transformers if not line.value(2)]
    transformer_lines = {line.number for line in transformers}
    switches = zip(raw.first_lines(Section.SWITCH), map(_as_branch, tables.get("switches", [])), strict=True)
    for line, row in [*zip(lines, tables["branches"], strict=True), *switches]:
        label = equipment.branch_name((row["from"], row["to"]))
        if not (row["in_service"] and row["from"] in equipment.buses and row["to"] in equipment.buses):
            equipment.leave_out("branch", label)
            continue
        if row["from"] == row["to"]:
            raise line.fault(f"both ends of this branch are at bus {equipment.label(row['from'])}")
        is_transformer = line.number in transformer_lines
        shunts_pu, impedance_pu = end_admittances_pu(row), complex(row["r"], row["x"])
        start = End(row["from"], shunts_pu[0], _ratio(line, row) if is_transformer else 1)
        impedance_pu *= _correction(row["extras"].get("impedance_correction"), row)
        branch = Branch(
            label, start, End(row["to"], shunts_pu[1]), impedance_pu, row["rate_a"], is_transformer
        )
        equipment.add_line(branch, not (is_transformer or row["r"] or abs(row["x"]) > threshold_pu))
    for line in raw.first_lines(Section.MULTI_SECTION):
        ends = "-".join(line.word(k).lstrip("-") for k in (0, 1))
        equipment.remark("Each section is a branch, and goes out alone", "multi-section line", ends)
    three_winding = [line for line in transformers if line.value(2)]
    for line, row in zip(three_winding, tables.get("transformers_3w", []), strict=True):
        _add_three_winding(line, row, equipment)


def _tie_threshold_pu(raw: RawFile) -> float:
    settings = " ".join(line.text for line in raw.first_lines(Section.SYSTEM))
    found = re.search(r"THRSHZ\s*=\s*(\d*\.?\d+(E[+-]?\d+)?)", settings, re.IGNORECASE)
    return float(found[1]) if found else _TIE_REACTANCE_PU


def _as_branch(switch: Row) -> Row:
    """A switching device is a line with only a reactance."""
    reactance_pu, rating_mva = switch["extras"].get("psse_xpu", 0.0), switch["thermal_rating"] or 0.0
    plain = {"r": 0.0, "b": 0.0, "charging": None}
    return switch | plain | {"x": reactance_pu, "rate_a": rating_mva, "in_service": switch["closed"]}


def _add_three_winding(line: Line, row: Row, equipment: Equipment) -> None:
    label, extras = equipment.branch_name(winding["bus"] for winding in row["windings"]), row["extras"]
    is_closed = [
        row["in_service"] and closed and winding["bus"] in equipment.buses
        for winding, closed in zip(row["windings"], extras.get("winding_in_service", [True] * 3), strict=True)
    ]
    if not all(is_closed):
        equipment.leave_out("transformer", f"{label} (in part)" if any(is_closed) else label)
    corrections = extras.get("impedance_correction", [None] * 3)
    if extras.get("psse_zcod") and any(corrections):
        raise line.fault(
            f"transformer {label}: corrections of bus-to-bus impedances (ZCOD 1) are not modelled"
        )
    pairs_pu = [complex(pair["r"], pair["x"]) for pair in row["z"]]  # 1-2, 2-3 and 3-1
    windings = []
    for k, winding in enumerate(row["windings"]):
        # The magnetising branch is at the first winding's bus, outside its ratio.
        shunt_pu = complex(row["mag_g"], row["mag_b"]) * winding["tap"] ** 2 if k == 0 else 0
        own_pu = (sum(pairs_pu) / 2 - pairs_pu[(k + 1) % 3]) * _correction(corrections[k], winding)
        end = End(winding["bus"], shunt_pu, _ratio(line, winding))
        windings.append(Winding(end, own_pu, winding["rate_a"], is_closed[k]))
    equipment.add_star(label, windings)


def _ratio(line: Line, winding: Row) -> complex:
    if winding["tap"] <= 0:
        raise line.fault("this transformer has a winding voltage that is not above zero")
    return cmath.rect(winding["tap"], math.radians(winding["shift"]))


def _correction(table: Row | None, winding: Row) -> complex:
    """The factor on the impedance at the saved ratio or angle, which the library reads but never applies."""
    if not table:
        return 1
    points = sorted(table["points"], key=lambda point: point["value"])
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    at = winding["shift" if table["variable"] == "angle" else "tap"]
    return complex(np.interp(at, [point["value"] for point in points], factors))
