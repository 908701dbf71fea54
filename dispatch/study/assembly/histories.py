"""A study's wind histories, from the built-in stand-ins or from the user's records."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dispatch.arrays import Floats
from dispatch.study.assembly.sources import records_in
from dispatch.study.bundle import Bundle
from dispatch.study.file.errors import Location, StudyError, located
from dispatch.study.file.schema import HistoryEntry, ReadingChoices
from dispatch.wind.history import History
from dispatch.wind.records.read import ChoiceNeeded, Records
from dispatch.wind.synthetic import SYNTHETIC_SOURCES, synthetic_records, synthetic_times

_READING_KEYS = set(ReadingChoices.model_fields)
_MOST_OF_CAPACITY = 1.5
_LEAST_OF_CAPACITY = 0.02


def is_built_in(source: str | Sequence[str]) -> bool:
    """Whether a history's source, one name or a list of them, is a synthetic stand-in."""
    return any(name in SYNTHETIC_SOURCES for name in _names(source))


def build_history(name: str, entry: HistoryEntry, bundle: Bundle) -> tuple[History, tuple[str, ...]]:
    """The history, and an account of how its records were read."""
    place = Location("histories", name)
    records = None if is_built_in(entry.source) else _read(entry, bundle, place)
    forecast_mw, actual_mw = (records.forecast_mw, records.actual_mw) if records else _built_in(entry, place)
    _check_scale(entry, forecast_mw, actual_mw, place)
    history = History(
        name=name,
        forecast_mw=forecast_mw,
        actual_mw=actual_mw,
        capacity_mw=entry.capacity_mw,
        bin_width_mw=entry.bin_width_mw,
        synthetic=records is None or entry.synthetic,
        source=" and ".join(entry.source),
        kernel=entry.kernel,
        bandwidth_mw=entry.bandwidth_mw,
        times=records.times if records else synthetic_times(len(forecast_mw)),
        in_utc=records is not None and records.in_utc,
        doubts=tuple(f"History '{name}': {warning}" for warning in (records.warnings if records else ())),
    )
    return history, tuple(records.describe() if records else ())


def describe_records(entry: Mapping[str, Any], bundle: Bundle) -> list[str]:
    """How a draft's history is read, whatever else it still lacks. Nothing for a built-in one."""
    sources = _names(entry.get("source", []))
    if is_built_in(sources):
        return []
    choices = ReadingChoices(**{key: entry[key] for key in _READING_KEYS & entry.keys()})
    return records_in(bundle, sources, choices.model_dump()).describe()


def _names(source: str | Sequence[str]) -> list[str]:
    return [source] if isinstance(source, str) else list(source)


def _built_in(entry: HistoryEntry, place: Location) -> tuple[Floats, Floats]:
    if len(entry.source) > 1:
        raise StudyError(place.at("source"), "a built-in history holds both series. Name it alone.")
    for key in sorted(_READING_KEYS & entry.model_fields_set):
        raise StudyError(place.at(key), f"applies only to files, and {entry.source[0]} is built in.")
    return synthetic_records(entry.source[0])


def _read(entry: HistoryEntry, bundle: Bundle, place: Location) -> Records:
    with located(place.at("source")):
        try:
            return records_in(bundle, entry.source, entry.model_dump(include=_READING_KEYS))
        except ChoiceNeeded as choice:
            raise StudyError(place.at(choice.option), str(choice)) from choice


def _check_scale(entry: HistoryEntry, forecast_mw: Floats, actual_mw: Floats, place: Location) -> None:
    """Every error is scaled by the capacity, so a wrong one would give a wrong risk that looks right."""
    for series, values_mw in (("forecasts", forecast_mw), ("actual outputs", actual_mw)):
        # A few spikes from a faulty meter say nothing of the farm's size.
        too_high = np.quantile(values_mw, 0.99) > _MOST_OF_CAPACITY * entry.capacity_mw
        if too_high or 0 < values_mw.max() < _LEAST_OF_CAPACITY * entry.capacity_mw:
            cause = (
                f"is {entry.capacity_mw:g} MW, but the {series} in {' and '.join(entry.source)} reach "
                f"{values_mw.max():g} MW. Give the capacity of the recorded farm, and check their unit."
            )
            raise StudyError(place.at("capacity_mw"), cause)
    if entry.bandwidth_mw and entry.bandwidth_mw > entry.capacity_mw:
        cause = f"{entry.bandwidth_mw:g} MW is above the history's capacity_mw, {entry.capacity_mw:g} MW."
        raise StudyError(place.at("bandwidth_mw"), cause)
