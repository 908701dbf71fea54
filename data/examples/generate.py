"""Write this folder's synthetic grid, wind records and day. Nothing in them was measured."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from dispatch.arrays import Floats
from dispatch.wind.synthetic import SYNTHETIC_SOURCES, synthetic_records

SEED = 120
COLUMNS, ROWS, SPACING_KM = 12, 8, 28
DEMAND_MW = 5200
# Substations of 220 kV are numbered 101 to 196, row by row. A 400 kV bus stands above every fourth one.
HUBS = [row * COLUMNS + column for row in range(0, ROWS, 2) for column in range(row // 2 % 2, COLUMNS, 2)]
UNITS_MW = [
    (401, 700), (403, 450), (407, 800), (407, 800), (409, 300), (413, 750), (415, 500), (419, 600),
    (422, 450), (406, 900), (412, 850), (412, 850), (418, 650), (424, 600), (139, 180), (177, 160),
]  # fmt: skip
PER_KM_PU = {400: (1.9e-5, 1.9e-4, 4.0e-3), 220: (1.2e-4, 8.0e-4, 1.3e-3)}  # r, x and b on 100 MVA
RATING_MVA = {400: 600, 220: 380}
REGIONS = {"Coast": ("farm-a", 400), "Upland": ("farm-b", 250)}
HOURS = 120 * 24
OFFERS_MW = {"North Sands": 260, "Gull Bank": 180, "Saltmarsh": 70, "High Fell": 80, "Raven Edge": 60}
SOLAR_MW = {"Sunny Down Solar": 350, "Heath Solar": 300, "Chalk Vale Solar": 300}
PEAK_HOUR = 19


def lines(places_km: Floats, first_bus: int, kv: int, longest_km: float) -> list[list[float]]:
    """Join neighbours, leaving out each triangle's longest side."""
    sides, longest = set(), set()
    for a, b, c in np.sort(Delaunay(places_km).simplices).tolist():
        triangle = [(np.linalg.norm(places_km[i] - places_km[j]), i, j) for i, j in ((a, b), (a, c), (b, c))]
        sides.update(triangle)
        longest.add(max(triangle))
    return [
        [
            first_bus + i,
            first_bus + j,
            *np.multiply(km, PER_KM_PU[kv]),
            RATING_MVA[kv],
            0,
            0,
            0,
            0,
            1,
            -30,
            30,
        ]
        for km, i, j in sorted(sides - longest, key=lambda side: side[1:])
        if km < longest_km
    ]


def grid_text() -> str:
    random = np.random.default_rng(SEED)
    lattice = np.array([(column, row) for row in range(ROWS) for column in range(COLUMNS)])
    places_km = SPACING_KM * (lattice + random.uniform(-0.3, 0.3, lattice.shape))
    # The cities are in the west, and the coal is in the east.
    shares = random.lognormal(0, 0.45, len(lattice)) * np.exp(-lattice[:, 0] / 9)
    demands_mw = (DEMAND_MW * shares / shares.sum()).round(1)

    kinds = {bus: 2 for bus, _ in UNITS_MW} | {407: 3}
    sites = [(101 + k, mw, 220) for k, mw in enumerate(demands_mw)]
    sites += [(401 + k, 0, 400) for k in range(len(HUBS))]
    tables = {
        "bus": [[n, kinds.get(n, 1), mw, mw / 4, 0, 0, 1, 1, 0, kv, 1, 1.06, 0.94] for n, mw, kv in sites],
        "gen": [[bus, 0, 0, 0.5 * mw, -0.3 * mw, 1.02, 100, 1, mw, 0] for bus, mw in UNITS_MW],
        "branch": [
            *lines(places_km, 101, 220, 1.5 * SPACING_KM),
            *lines(places_km[HUBS], 401, 400, 3 * SPACING_KM),
            *(
                [401 + k, 101 + at, 3e-4, 0.02, 0, 600, 0, 0, 0.99, 0, 1, -30, 30]
                for k, at in enumerate(HUBS)
            ),
        ],
    }
    text = "function mpc = westland\n% A synthetic grid, written by generate.py. It models no real system.\n"
    text += "mpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in tables.items():
        body = "".join("\t" + "\t".join(f"{value:.5g}" for value in row) + ";\n" for row in rows)
        text += f"mpc.{name} = [\n{body}];\n"
    return text


def wind_text() -> str:
    """As a European operator might export it: a title, semicolons, decimal commas, regions and gaps."""
    rows = []
    for region, (source, capacity_mw) in REGIONS.items():
        scale = capacity_mw / SYNTHETIC_SOURCES[source].capacity_mw
        forecast_mw, actual_mw = (scale * series for series in synthetic_records(source))
        for hour in range(HOURS):
            time = datetime(2025, 1, 1) + timedelta(hours=hour)
            actual = "n/a" if hour % 701 > 695 else f"{actual_mw[hour]:.1f}"
            values = f"{forecast_mw[hour]:.1f};{actual}".replace(".", ",")
            rows.append((hour, f"{time:%d.%m.%Y %H:%M};{region};{values}\n"))
    title = "Westland wind report (synthetic data)\n\nTime (UTC);Region;Day-ahead forecast [MW];Actual [MW]\n"
    return title + "".join(row for _, row in sorted(rows))


def day_text() -> str:
    """A bright day in March, whose wind drops at noon. Its peak, after sunset, is the study's own hour."""
    hours = np.arange(24)
    demand = np.interp(
        hours, [0, 4, 6, 8, 11, 15, 17, PEAK_HOUR, 21, 23], [74, 68, 76, 92, 90, 86, 92, 100, 92, 79]
    )
    wind = np.interp(hours, [0, 4, 12, PEAK_HOUR, 23], [1.25, 1.3, 0.55, 1, 1.15])
    sun = 0.85 * np.sin(np.pi * np.clip(hours - 5.5, 0, 12) / 12) ** 1.5
    columns = {"demand_mw": DEMAND_MW * demand / 100}
    columns |= {name: mw * wind for name, mw in OFFERS_MW.items()}
    columns |= {name: mw * sun for name, mw in SOLAR_MW.items()}
    rows = [[f"2025-03-12 {hour:02}:00", *(f"{mw[hour]:.1f}" for mw in columns.values())] for hour in hours]
    return "".join(",".join(row) + "\n" for row in [["time", *columns], *rows])


if __name__ == "__main__":
    folder = Path(__file__).parent
    (folder / "westland.m").write_text(grid_text(), newline="\n")
    (folder / "westland_wind.csv").write_text(wind_text(), newline="\n")
    (folder / "westland_day.csv").write_text(day_text(), newline="\n")
