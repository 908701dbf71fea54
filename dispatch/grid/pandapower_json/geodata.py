"""Bus coordinates from pandapower's GeoJSON."""

import json
import math

import pandas as pd


def own_coordinates(geo: pd.Series) -> dict[int, tuple[float, float]]:
    """By bus number. A bus without a usable point is left out: a drawing is no reason to refuse a grid."""
    coordinates = {}
    for number, point in geo.items():
        try:
            x, y = map(float, (json.loads(point) if isinstance(point, str) else point)["coordinates"][:2])
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            continue
        if math.isfinite(x + y):
            coordinates[int(number)] = (x, y)
    return coordinates
