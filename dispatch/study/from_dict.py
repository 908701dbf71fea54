"""A study written in Python: a dict with the study file's keys, and DataFrames in place of its tables.

A DataFrame that stands for a file is written as one, in memory, so that it gives the same numbers.
"""

import copy
import datetime as dt
import os
import re
from collections.abc import Mapping
from typing import Any, get_origin

import numpy as np
import pandas as pd

from dispatch.reading.table import FRAME_ENDING
from dispatch.study.bundle import Bundle, free_file_name
from dispatch.study.file.document import Document
from dispatch.study.file.errors import Location, StudyError, in_file
from dispatch.study.file.schema import FORMAT, StudyFile
from dispatch.study.file.validation import PLANT_TABLE_KEY

_NAME = "The study"
_ONLY_FOR_FILES = ("decimal", "sheet", "encoding")
_TEXT_KEYS = ("name", "history", "fuel")
_SERIES_OF_A_HISTORY = ("forecasts", "actuals")


def bundle_from_dict(given: Mapping[str, Any]) -> Bundle:
    """Paths are from the working folder. Nothing that is given is changed."""
    files: dict[str, bytes] = {}
    with in_file(_NAME):
        document = {"format": FORMAT, "name": "Unnamed"} | _plain(given)
        _place_grid(document, files)
        _place_plants(document, files)
        _place_series(document, files)
        _order_correlation(document)
        for key, value in document.items():
            document[key] = _without_frames(_entries(key, value) if _is_frame(value) else value)
    return Bundle.from_document(document, files, _NAME)


def _plain(value: Any, key: str = "") -> Any:
    """A copy in TOML's own types, without what is None or NaN. Frames and a network stay as they are."""
    if _is_net(value) or isinstance(value, pd.DataFrame) or _is_time_series(value):
        return value
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and value.index.inferred_type == "string"):
        return {str(k): _plain(item, str(k)) for k, item in value.items() if not _is_blank(item)}
    if isinstance(value, np.ndarray) and not value.ndim:
        return _plain(value[()], key)
    if isinstance(value, list | tuple | range | np.ndarray | pd.Series | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, dt.datetime | np.datetime64) and pd.Timestamp(value).normalize() == value:
        return pd.Timestamp(value).date()
    if isinstance(value, os.PathLike | dt.tzinfo):
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    value = value.item() if isinstance(value, np.generic) else value
    if key in ("bus", *_TEXT_KEYS) and isinstance(value, float) and value.is_integer():
        value = int(value)  # pandas makes floats of a row's whole numbers
    return str(value) if key in _TEXT_KEYS and type(value) is int else value


def _is_blank(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))


def _is_net(value: object) -> bool:
    """Told without importing pandapower, which takes seconds."""
    return any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__)


def _is_time_series(value: object) -> bool:
    return isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)


def _is_frame(value: object) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def _place_grid(document: Document, files: dict[str, bytes]) -> None:
    if isinstance(grid := document.get("grid"), str) or _is_net(grid):
        grid = document["grid"] = {"source": grid}
    if isinstance(grid, dict) and _is_net(net := grid.get("source")):
        import pandapower

        grid["source"] = "pandapower net.json"
        files[grid["source"]] = pandapower.to_json(copy.deepcopy(net)).encode()
    if isinstance(grid, dict) and isinstance(buses := grid.get("bus_table"), pd.DataFrame):
        grid["bus_table"] = _as_file(_with_index(buses, "bus"), "bus_table", files)


def _place_plants(document: Document, files: dict[str, bytes]) -> None:
    """A frame with a curve in a cell has the keys of `[[plants]]`. Any other is a plant table."""
    plants = document.get("plants")
    is_table = isinstance(plants, pd.DataFrame) and all(map(pd.api.types.is_scalar, plants.to_numpy().flat))
    if (is_table or isinstance(plants, str)) and PLANT_TABLE_KEY not in document:
        document[PLANT_TABLE_KEY] = document.pop("plants")
    if isinstance(table := document.get(PLANT_TABLE_KEY), pd.DataFrame):
        document[PLANT_TABLE_KEY] = _as_file(_with_index(table, "name"), "plants", files)


def _place_series(document: Document, files: dict[str, bytes]) -> None:
    """The day's tables, and the histories' records."""

    def place(entry: Any, key: str, title: str) -> None:
        sources = entry[key] if isinstance(entry[key], list) else [entry[key]]
        titles = [f"{title} {series}" for series in _SERIES_OF_A_HISTORY] if len(sources) == 2 else []
        names = [
            _as_file(_with_index(pd.DataFrame(source), "time"), titles[k] if titles else title, files)
            if _is_frame(source)
            else source
            for k, source in enumerate(sources)
        ]
        entry[key] = names if isinstance(entry[key], list) else names[0]
        if sources and all(map(_is_frame, sources)):
            for choice in _ONLY_FOR_FILES:
                entry.pop(choice, None)

    if isinstance(day := document.get("day"), dict):
        for key in [key for key, value in day.items() if _is_frame(value)]:
            place(day, key, key)
    if isinstance(histories := document.get("histories"), dict):
        for name, entry in histories.items():
            if isinstance(entry, dict) and "source" in entry:
                place(entry, "source", name)


def _order_correlation(document: Document) -> None:
    """A frame that is labelled with the farms' names may have them in any order."""
    wind = document.get("wind")
    if not (isinstance(wind, dict) and isinstance(matrix := wind.get("correlation"), pd.DataFrame)):
        return
    farms = document.get("farms", [])
    farms = _entries("farms", farms) if _is_frame(farms) else farms
    if not isinstance(matrix.columns, pd.RangeIndex):
        names = [farm.get("name") for farm in farms if isinstance(farm, dict)]
        matrix = matrix.rename(index=str, columns=str)
        if not set(matrix.index) == set(matrix.columns) == set(names):
            raise StudyError(
                Location("wind", key="correlation"), "its rows and columns must be the farms' names."
            )
        matrix = matrix.loc[names, names]
    wind["correlation"] = _plain(matrix.to_numpy())


def _entries(key: str, frame: pd.DataFrame | pd.Series) -> Any:
    """A table of the study file, from a row for each entry."""
    field = StudyFile.model_fields.get(key)
    if field is None:
        return []  # validation names the unknown key
    if (shape := get_origin(field.annotation)) not in (list, dict) or isinstance(frame, pd.Series):
        raise StudyError(
            Location(key=key), f"cannot be a {type(frame).__name__}. Give the study file's keys."
        )
    frame = _with_index(frame, "name")
    for column in frame.columns[frame.columns.duplicated()]:
        raise StudyError(Location(key=key), f'has more than one column "{column}". Remove one.')
    rows = [row for row in _plain(frame.to_dict("records")) if row]
    if shape is list:
        return rows
    by_name = {row.pop("name"): row for row in rows if "name" in row}
    if len(by_name) < len(rows):
        raise StudyError(Location(key=key), "each row needs a name of its own, in the index or a column.")
    return by_name


def _without_frames(value: Any) -> Any:
    """What is left of them are points, such as a heat rate's tests: a list for each column."""
    if _is_frame(value):
        return _plain(pd.DataFrame(value).to_dict("list"))
    if isinstance(value, dict):
        return {key: _without_frames(item) for key, item in value.items()}
    return [_without_frames(item) for item in value] if isinstance(value, list) else value


def _with_index(frame: pd.DataFrame, unnamed: str) -> pd.DataFrame:
    """The index as columns, unless it only counts the rows. One without a name is called `unnamed`."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.nlevels == 1 and frame.index.name is None:
        headings = {str(column).casefold() for column in frame.columns}
        if pd.api.types.is_numeric_dtype(frame.index) or unnamed in headings:
            return frame
        frame = frame.rename_axis(unnamed)
    levels = [k for k, name in enumerate(frame.index.names) if name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _as_file(frame: pd.DataFrame, title: str, files: dict[str, bytes]) -> str:
    """Adds it to `files`, and returns its name there."""
    stem = free_file_name(title.replace("/", " "), [name.removesuffix(FRAME_ENDING) for name in files])
    # One line for each row, so that a fault's line tells its row.
    headings = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else str(c) for c in frame.columns]
    text = frame.to_csv(index=False, header=headings, lineterminator="\0")
    text = re.sub(r"[\r\n]+", " ", text).replace("\0", "\n")
    files[stem + FRAME_ENDING] = text.encode("utf-8-sig", "replace")
    return stem + FRAME_ENDING
