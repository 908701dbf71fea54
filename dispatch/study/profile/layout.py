"""Which rows of a profile belong together: it has one for each time, or one for each zone and time."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dispatch.arrays import Ints
from dispatch.reading.cells import Kind
from dispatch.reading.choices import folded
from dispatch.reading.table import Table
from dispatch.reading.time_columns import spaced
from dispatch.reading.times import Times, names_zones

NO_ROW = -1
_PLACE = re.compile(r"\b(zone|area|region|subregion|country|bus|node|name|location|gebiet|regelzone)\b")
_LEAST_REPEATED_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Layout:
    rows: Ints
    """The first row for each time."""
    label_column: str | None
    """The one that tells the rows of one time apart."""
    rows_by_label: dict[str, Ints]
    """For each row of the table that is in `rows`, the label's row at that time, or NO_ROW.

    Without a label column, the one label is empty.
    """

    @property
    def lists_places(self) -> bool:
        return self.label_column is not None and _names_places(self.label_column)


def find_layout(table: Table, times: Times, passed_over: Collection[str]) -> Layout:
    stamps = times.stamps
    timed = np.flatnonzero(np.isfinite(stamps.seconds))
    seconds = (stamps.seconds if stamps.offsets_s is None else stamps.seconds - stamps.offsets_s)[timed]
    column = _label_column(table, timed, pd.factorize(seconds)[0], [*times.columns, *passed_over])
    if column is None:
        return Layout(timed, None, {"": np.arange(len(table))})
    codes, labels = _labels(table, column, timed)
    # A label's second row for a time is another moment: autumn's second pass, or else a fault.
    frame = pd.DataFrame({"seconds": seconds, "label": codes, "row": timed})
    frame["pass"] = frame.groupby(["seconds", "label"]).cumcount()
    first_rows = frame.groupby(["seconds", "pass"])["row"].transform("first").to_numpy()
    rows_by_label = np.full((len(labels), len(table)), NO_ROW)
    rows_by_label[codes, first_rows] = timed
    return Layout(np.unique(first_rows), column, dict(zip(labels, rows_by_label, strict=True)))


def _labels(table: Table, column: str, rows: Ints) -> tuple[Ints, list[str]]:
    """Each row's index into the labels. Those that differ only in case or spacing are one, as first spelt."""
    codes, texts = pd.factorize(np.array(table.texts(column), object)[rows])
    merged, _ = pd.factorize(np.array([folded(text) for text in texts], object))
    return merged[codes], texts[np.unique(merged, return_index=True)[1]].tolist()


def _names_places(heading: str) -> bool:
    return _PLACE.search(spaced(heading)) is not None


def _label_column(table: Table, rows: Ints, time_codes: Ints, excluded: Collection[str]) -> str | None:
    """The column of words or places that leaves the fewest times repeated, if many are without it."""
    repeats = len(rows) - len(np.unique(time_codes))
    if repeats < _LEAST_REPEATED_SHARE * len(rows):
        return None
    left = {}
    for column in table.columns:
        if column in excluded or names_zones(column) or table.columns.count(column) > 1:
            continue
        codes = table.distinct(column)[0][rows]
        is_steady = np.bincount(codes).max() > np.bincount(time_codes).size / 2
        is_numbered = _names_places(column) and not re.search(
            r"\d|\b(load|demand|[kmg]wh?)\b", spaced(column)
        )
        if is_steady and (is_numbered or table.kind(column) is Kind.TEXT):
            left[column] = pd.MultiIndex.from_arrays([time_codes, codes]).duplicated().sum()
    best = min(left, key=lambda c: (left[c], not _names_places(c)), default=None)
    return best if best is not None and left[best] <= repeats / 2 else None
