"""The study's plants, stores and farms as a record names them, and the figures that each can have."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from dispatch.errors import InputError
from dispatch.reading.choices import folded, listed
from dispatch.reading.numbers import quoted
from dispatch.study.model import Study
from dispatch.study.plant_table.schedule import (
    ROUNDING_MW,
    TOTALS,
    checked_output_mw,
    find_name,
    positions_by_name,
)
from dispatch.study.profile.columns import Subject

_KINDS = {
    "plant": Subject.PLANT,
    "store": Subject.STORE,
    "wind farm": Subject.FARM,
    "farm": Subject.FARM,
}


@dataclass(frozen=True)
class Unit:
    kind: Subject
    position: int
    """Among those of its kind."""
    name: str


class Fleet:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.names = {
            Subject.PLANT: [plant.name for plant in study.plants],
            Subject.STORE: [store.name for store in study.storage],
            Subject.FARM: [farm.name for farm in study.farms],
        }
        self._positions = {kind: positions_by_name(names) for kind, names in self.names.items()}

    def all(self, kind: Subject) -> list[Unit]:
        return [Unit(kind, k, name) for k, name in enumerate(self.names[kind])]

    def find(self, kind: str, name: str, place: str) -> Unit | None:
        """`kind` is as written, and may be empty."""
        found = [
            Unit(each, k, self.names[each][k])
            for each, positions in self._positions.items()
            if (not kind or _KINDS.get(folded(kind)) is each)
            and (k := find_name(positions, name)) is not None
        ]
        if len(found) > 1:
            raise InputError(
                f"{place}: a {found[0].kind} and a {found[1].kind} are called {quoted(name)}. "
                "Add a column 'kind' that says plant, store or wind farm."
            )
        return found[0] if found else None

    def check_is_aside(self, kind: str, name: str, place: str) -> None:
        """A row with MW that is none of the study's units may only be a total, a bus or the like."""
        subject = _KINDS.get(folded(kind))
        if folded(name) in TOTALS or (kind and subject is None):
            return
        known = self.names[subject] if subject else [name for some in self.names.values() for name in some]
        raise InputError(
            f"{place}: the study has no {subject or 'plant, store or farm'} {quoted(name)} in service. "
            f"It has {listed(known) or 'none'}."
        )

    def check_has_plants(self, source: str, units: Collection[Unit]) -> None:
        if missing := [plant.name for plant in self.all(Subject.PLANT) if plant not in units]:
            raise InputError(f"{source} has no output for {listed(missing)}. Give 0 for a plant that is off.")

    def checked_mw(self, unit: Unit, mw: float, place: str) -> float:
        """Less any rounding that takes it out of its range."""
        if unit.kind is Subject.PLANT:
            plant = self.study.plants[unit.position]
            return checked_output_mw(plant, plant.p_max_mw, mw, place)
        if math.isnan(mw):
            raise InputError(f"{place}: the output of {quoted(unit.name)} is missing. Give 0 if it has none.")
        if unit.kind is Subject.STORE:
            store = self.study.storage[unit.position]
            low_mw, high_mw = 0.0 - store.charge_mw, store.discharge_mw
        else:
            low_mw, high_mw = 0.0, self.study.farms[unit.position].capacity_mw
        if not low_mw - ROUNDING_MW <= mw <= high_mw + ROUNDING_MW:
            raise InputError(
                f"{place}: {mw:g} MW is outside the range of {quoted(unit.name)}, "
                f"{low_mw:g} to {high_mw:g} MW."
            )
        return min(max(mw, low_mw), high_mw)
