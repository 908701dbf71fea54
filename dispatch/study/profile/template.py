"""A profile to fill in, with a column for everything in a study that may change by the hour."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from dispatch.study.file.document import Document
from dispatch.study.fuel_family import fuel_family
from dispatch.study.profile.columns import DEMAND_COLUMN

_EXPLANATION = (
    "# One row for each step, at any regular interval, for one day or many. A time is when its step begins.",
    "# Every figure is the mean MW over its step. They start as those of the study's own hour.",
    "# A farm's column is its offer. A plant's is the most that it can give. A store's is its inflow.",
    "# Add or remove columns by name. Lines that start with # are not read.",
)


def profile_rows(document: Document, load_mw: float, on: date) -> Iterator[list[Any]]:
    """The document may be a draft."""
    figures = [
        *((farm, farm.get("offer_mw")) for farm in document.get("farms", [])),
        *((plant, _weather_limit_mw(plant)) for plant in document.get("plants", [])),
        *((store, store.get("inflow_mw") or None) for store in document.get("storage", [])),
    ]
    columns = {DEMAND_COLUMN: round(load_mw, 1)}
    columns |= {entry["name"]: mw for entry, mw in figures if entry.get("name") and mw is not None}
    yield from ([line] for line in _EXPLANATION)
    yield ["time", *columns]
    yield from ([f"{on} {hour:02}:00", *columns.values()] for hour in range(24))


def _weather_limit_mw(plant: dict[str, Any]) -> Any:
    is_weathered = fuel_family(str(plant.get("fuel", ""))) in ("solar", "wind", "hydro")
    return (
        plant.get("available_mw", plant.get("p_max_mw"))
        if is_weathered
        else plant.get("available_mw") or None
    )
