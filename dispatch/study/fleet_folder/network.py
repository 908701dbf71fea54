"""bus.csv, branch.csv and dc_branch.csv as a MATPOWER case."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.choices import folded
from dispatch.reading.numbers import quoted
from dispatch.study.fleet_folder.folder import Folder, Sheet

VM_LIMITS_PU = (0.95, 1.05)
"""The layout has none. These are the ones in RTS-GMLC's own MATPOWER file."""
VM_MARGIN_PU = 0.05
"""After an outage. It is assumed too, and makes the common emergency range of 0.9 to 1.1 pu."""
_BASE_MVA = 100
_BUS_TYPES = {"pq": 1, "pv": 2, "ref": 3, "slack": 3, "1": 1, "2": 2, "3": 3}


def area_numbers(areas: Sequence[str]) -> dict[str, int]:
    """MATPOWER knows areas only by number."""
    names = list(dict.fromkeys(areas))
    is_numbered = all(name.isdecimal() for name in names)
    return {name: int(name) if is_numbered else k for k, name in enumerate(names, 1)}


def case_text(
    folder: Folder, buses: Sheet, generators: Sheet, areas: Sequence[str], area_loads_mw: Mapping[str, float]
) -> str:
    """`generators` are the rows of gen.csv that become plants or condensers. `areas` go by bus."""
    known = buses.numbers("Bus ID")
    buses.refuse(pd.Index(known).duplicated(), "Bus ID", "{} is there twice.")
    tables = {
        "bus": _buses(buses, np.array(areas), area_loads_mw),
        "gen": _generators(generators, known),
        "branch": _branches(folder.sheet("branch.csv"), known),
    }
    if links := folder.optional("dc_branch.csv"):
        tables["dcline"] = _dc_lines(links, known)
    lines = ["function mpc = fleet", "mpc.version = '2';", f"mpc.baseMVA = {_BASE_MVA};"]
    for name, columns in tables.items():
        rows = np.column_stack(np.broadcast_arrays(*columns))
        lines += [f"mpc.{name} = [", *("\t".join(f"{cell:.10g}" for cell in row) + ";" for row in rows), "];"]
    return "\n".join([*lines, ""])


def bus_table(buses: Sheet) -> bytes | None:
    """The buses' names and places, for which a MATPOWER case has no columns. None without either."""
    table = pd.DataFrame({"name": buses.texts("Bus Name")} if buses.has("Bus Name") else {})
    if buses.has("lat") and buses.has("lng"):
        table = table.assign(lat=buses.numbers("lat", np.nan), lng=buses.numbers("lng", np.nan))
    if table.empty:
        return None
    table.index = buses.numbers("Bus ID").astype(int)
    return table.to_csv(index_label="bus", lineterminator="\n").encode()


def bus_numbers(sheet: Sheet, column: str, known: Floats) -> Floats:
    numbers = sheet.numbers(column)
    sheet.refuse(~np.isin(numbers, known), column, "bus.csv has no bus {}.")
    return numbers


def emergency_rating_factor(branches: Sheet) -> float:
    """The least by which a long-term emergency rating exceeds the continuous one.

    It serves a study that switches the branches' own emergency ratings off.
    """
    usual, emergency = branches.numbers("Cont Rating"), branches.numbers("LTE Rating", 0)
    factors = emergency[usual > 0] / usual[usual > 0]
    return float(np.clip(np.floor(100 * factors.min(initial=2)) / 100, 1, 2)) if len(factors) else 1.0


def _buses(buses: Sheet, areas: np.ndarray, area_loads_mw: Mapping[str, float]) -> list[ArrayLike]:
    kinds = np.array([_BUS_TYPES.get(folded(text), 0) for text in buses.texts("Bus Type")])
    buses.refuse(kinds == 0, "Bus Type", "{} is not PQ, PV or Ref.")
    numbers = area_numbers(areas.tolist())
    load_mw, scale = buses.numbers("MW Load"), np.ones(len(areas))
    for area, total_mw in area_loads_mw.items():
        if (written_mw := load_mw[areas == area].sum()) <= 0:
            raise InputError(
                f"{buses.table.name} has no load in area {quoted(area)}, which has a load series."
            )
        scale[areas == area] = total_mw / written_mw
    return [
        buses.numbers("Bus ID"),
        kinds,
        scale * load_mw,
        scale * buses.numbers("MVAR Load", 0),
        buses.numbers("MW Shunt G", 0),
        buses.numbers("MVAR Shunt B", 0),
        [numbers[area] for area in areas],
        *(1, 0, buses.numbers("BaseKV"), 1),
        *VM_LIMITS_PU[::-1],
    ]


def _generators(units: Sheet, known: Floats) -> list[ArrayLike]:
    q_max, q_min, p_max, p_min = map(units.numbers, ("QMax MVAR", "QMin MVAR", "PMax MW", "PMin MW"))
    units.refuse(p_min > p_max, "PMin MW", "{} is above PMax MW.")
    units.refuse(q_min > q_max, "QMin MVAR", "{} is above QMax MVAR.")
    return [bus_numbers(units, "Bus ID", known), 0, 0, q_max, q_min, 1, _BASE_MVA, 1, p_max, p_min]


def _branches(branches: Sheet, known: Floats) -> list[ArrayLike]:
    ends = (bus_numbers(branches, end, known) for end in ("From Bus", "To Bus"))
    figures = map(branches.numbers, ("R", "X", "B", "Cont Rating"))
    emergency_ratings = branches.numbers("LTE Rating", 0), branches.numbers("STE Rating", 0)
    return [*ends, *figures, *emergency_ratings, branches.numbers("Tr Ratio", 0), 0, 1]


def _dc_lines(links: Sheet, known: Floats) -> list[ArrayLike]:
    """Free in both directions up to the scheduled power, with no losses and no reactive power."""
    ends = (bus_numbers(links, end, known) for end in ("From Bus", "To Bus"))
    most_mw = np.abs(links.numbers("MW Load"))
    return [*ends, 1, *[0] * 4, 1, 1, -most_mw, most_mw, *[0] * 6]
