"""The study's operating rules: its `[[interfaces]]` and its `[operation]` table."""

import math

from dispatch.grid.model import Grid
from dispatch.study.file.errors import Location, StudyError, suggestion
from dispatch.study.file.schema import InterfaceEntry, StudyFile
from dispatch.study.model import Interface, Operation


def build_operation(file: StudyFile) -> Operation:
    entry = file.operation
    if entry.min_inertia_mws and not any(plant.inertia_mws for plant in file.plants):
        cause = "needs the plants' inertia, and none has any. Give inertia_mws for each plant that spins."
        raise StudyError(Location("operation", key="min_inertia_mws"), cause)
    return Operation(entry.unserved_eur_per_mwh, entry.min_inertia_mws)


def build_interface(entry: InterfaceEntry, whole_grid: Grid, grid: Grid, place: Location) -> Interface:
    """A branch that the study has out of service may stay in the list, and carries nothing."""
    if entry.max_mw is None and entry.min_mw is None:
        raise StudyError(place.at("max_mw"), "is missing. Give max_mw, min_mw or both.")
    min_mw = -math.inf if entry.min_mw is None else entry.min_mw
    max_mw = math.inf if entry.max_mw is None else entry.max_mw
    if min_mw >= max_mw:
        raise StudyError(
            place.at("min_mw"), f"the minimum, {min_mw:g} MW, must be below max_mw, {max_mw:g} MW."
        )

    known, in_service = whole_grid.network.link_names, grid.network.link_names
    is_reversed: dict[str, bool] = {}
    for given in entry.branches:
        name = given if given in known else _reversed(given)
        if name not in known:
            raise StudyError(
                place.at("branches"), f'there is no branch "{given}". {suggestion(given, known)}'
            )
        if name in is_reversed:
            raise StudyError(place.at("branches"), f'"{name}" is listed twice.')
        is_reversed[name] = name != given
    ends = tuple(
        (in_service.index(name), int(is_reversed[name])) for name in is_reversed if name in in_service
    )
    return Interface(entry.name, ends, min_mw, max_mw)


def _reversed(name: str) -> str:
    """Such as "18-4#2" for "4-18#2"."""
    kind, space, rest = name.strip().rpartition(" ")
    buses, mark, circuit = rest.partition("#")
    return kind + space + "-".join(reversed(buses.split("-"))) + mark + circuit
