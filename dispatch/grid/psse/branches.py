"""Lines, switching devices and transformers of a RAW file."""

import cmath
import math
import re

import numpy as np

from dispatch.grid.exchange.equipment import Branch, End, Equipment, Ratings, Winding
from dispatch.grid.exchange.library import Row, end_admittances_pu
from dispatch.grid.psse.sections import Line, RawFile, Section

_TIE_REACTANCE_PU = 1e-4
"""Up to this, PSS/E takes a line without resistance as a tie, unless the file sets THRSHZ."""


def add_branches(raw: RawFile, tables: Row, equipment: Equipment) -> None:
    threshold_pu = _tie_threshold_pu(raw)
    transformers = raw.first_lines(Section.TRANSFORMER)
    lines = raw.first_lines(Section.BRANCH) + [line for line in transformers if not line.value(2)]
    transformer_lines = {line.number for line in transformers}
    switch_rows = zip(raw.first_lines(Section.SWITCH), tables.get("switches", []), strict=True)
    switches = [(line, _as_branch(line, row)) for line, row in switch_rows]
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
        end, ratings = End(row["to"], shunts_pu[1]), _ratings(row)
        _remark_on_currents(raw, is_transformer, ratings, label, equipment)
        branch = Branch(label, start, end, impedance_pu, ratings, is_transformer)
        equipment.add_line(branch, not (is_transformer or row["r"] or abs(row["x"]) > threshold_pu))
    for line in raw.first_lines(Section.MULTI_SECTION):
        ends = "-".join(line.word(k).lstrip("-") for k in (0, 1))
        equipment.remark("Each section is a branch, and goes out alone", "multi-section line", ends)
    three_winding = [line for line in transformers if line.value(2)]
    for line, row in zip(three_winding, tables.get("transformers_3w", []), strict=True):
        _add_three_winding(raw, line, row, equipment)


def _ratings(row: Row) -> Ratings:
    return Ratings(row["rate_a"], row["rate_b"], row["rate_c"])


def _remark_on_currents(
    raw: RawFile, is_transformer: bool, ratings: Ratings, label: str, equipment: Equipment
) -> None:
    """XFRRAT and NXFRAT in the header say that ratings are currents, given as their MVA at 1 pu."""
    if ratings.normal_mva and raw.header.value(3 if is_transformer else 4) > 0:
        what = (
            "Ratings that are currents (XFRRAT, NXFRAT) are held as their MVA at nominal voltage, "
            "which allows 5 % too much current at 0.95 pu"
        )
        equipment.remark(what, "branch", label)


def _tie_threshold_pu(raw: RawFile) -> float:
    settings = " ".join(line.text for line in raw.first_lines(Section.SYSTEM))
    found = re.search(r"THRSHZ\s*=\s*(\d*\.?\d+(E[+-]?\d+)?)", settings, re.IGNORECASE)
    return float(found[1]) if found else _TIE_REACTANCE_PU


def _as_branch(line: Line, switch: Row) -> Row:
    """A switching device is a line with only a reactance."""
    ratings_mva = {"rate_a": line.value(4), "rate_b": line.value(5), "rate_c": line.value(6)}
    plain = {"r": 0.0, "x": switch["extras"].get("psse_xpu", 0.0), "b": 0.0, "charging": None}
    return switch | plain | ratings_mva | {"in_service": switch["closed"]}


def _add_three_winding(raw: RawFile, line: Line, row: Row, equipment: Equipment) -> None:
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
        windings.append(Winding(end, own_pu, _ratings(winding), is_closed[k]))
        _remark_on_currents(raw, True, windings[-1].ratings, label, equipment)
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
