"""The names and places of buses, from a table beside a grid file that has none."""

import math
from dataclasses import replace

from dispatch.errors import InputError
from dispatch.grid.model import Grid
from dispatch.reading.numbers import quoted
from dispatch.reading.table import read_table

_COLUMNS = ("bus", "name", "lat", "lng")


def with_bus_table(grid: Grid, source: str, content: bytes) -> Grid:
    """Its columns are `bus`, and `name` or `lat` and `lng` in degrees. Buses out of service may be listed."""
    table = read_table(source, content, _COLUMNS)
    bus, name, lat, lng = (next(iter(table.named(column)), "") for column in _COLUMNS)
    if not (bus and (name or (lat and lng))):
        raise InputError(f"{source} needs the column bus, and either name, or lat and lng.")
    numbers: list[int] = []
    for row, number in enumerate(table.numbers(bus).tolist()):
        if not number.is_integer():
            raise InputError(f"{table.place(row, bus)}: {quoted(table.texts(bus)[row])} is no bus number.")
        numbers.append(int(number))
    if name:
        names = (" ".join(text.split()) for text in table.texts(name))
        named = {number: text for number, text in zip(numbers, names, strict=True) if text}
        grid = replace(grid, bus_names=grid.bus_names | named)
    if lat and lng:
        places = zip(numbers, table.numbers(lng).tolist(), table.numbers(lat).tolist(), strict=True)
        known = [place for place in places if math.isfinite(sum(place))]
        # A degree of longitude is shorter than one of latitude.
        shrink = math.cos(math.radians(sum(north for *_, north in known) / max(len(known), 1)))
        grid = replace(grid, coordinates={number: (shrink * east, north) for number, east, north in known})
    return grid
