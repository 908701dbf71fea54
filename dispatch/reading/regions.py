"""Keeping apart the regions, farms or other series that one export lists together."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from dispatch.arrays import Floats
from dispatch.reading.cells import Kind, is_missing
from dispatch.reading.choices import ChoiceNeeded, folded, words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table

STRAY_SHARE = 0.01
"""Up to this share of rows may be faulty and skipped. More means that the file is misunderstood."""

_PLACE = re.compile(
    r"\b(region|area|country|farm|site|park|plant|station|turbine|location|asset|gebiet|windfarm|windpark)\b"
    r"|(?<!time )\bzone\b|\b(offshore|onshore)\b"
)
_MAX_SERIES = 2_000


def filter_rows(table: Table, where: Mapping[str, str]) -> Table:
    """The rows that have the wanted value in each of the named columns that this table has."""
    for heading, wanted in where.items():
        for column in table.named(heading):
            texts = np.array(table.texts(column), object)
            values = pd.unique(texts).tolist()
            if not (found := table.matching(wanted, values)):
                raise ChoiceNeeded(
                    f"{table.name} has no row with {quoted(wanted)} in column {quoted(column)}.",
                    "where",
                    (f"{column}={value}" for value in values[:_MAX_SERIES]),
                )
            table = table.select(np.isin(texts, found))
    return table


def check_filters(tables: Collection[Table], where: Mapping[str, str]) -> None:
    for heading in where:
        if not any(table.named(heading) for table in tables):
            labels = [(table, c) for table in tables for c in table.columns if table.kind(c) is Kind.TEXT]
            raise ChoiceNeeded(
                f"There is no column {quoted(heading)} in {' or '.join(table.name for table in tables)}.",
                "where",
                (f"{c}={value}" for table, c in labels for value in _values(table, c)[:_MAX_SERIES]),
            )


def places(table: Table, used: Collection[str]) -> dict[str, list[str]]:
    """The values of each column whose heading says that it names a place."""
    columns = [c for c in table.columns if c not in used and _PLACE.search(" ".join(words(c)))]
    return {c: _values(table, c) for c in columns if table.kind(c) is Kind.TEXT}


def check_one_series(table: Table, used: Collection[str], moments: Floats | None) -> None:
    """Ask for a filter if the rows name several places, or if a column tells rows of equal time apart."""
    columns = [column for column, values in places(table, used).items() if len(set(map(folded, values))) > 1]
    if moments is not None and (repeats := pd.Index(moments).duplicated().sum()) > STRAY_SHARE * len(moments):
        others = [c for c in table.columns if c not in used and table.columns.count(c) == 1]
        splitting = [c for c in others if _tells_apart(table, c, moments, repeats)]
        labels = [c for c in splitting if table.kind(c) is Kind.TEXT]
        # Any column of numbers tells a few repeats apart. Numbered series repeat most of the times.
        columns += labels if labels or repeats < len(moments) / 4 else splitting
    if columns:
        raise ChoiceNeeded(
            f"{table.name} lists several regions or series, which must not be mixed.",
            "where",
            (f"{c}={value}" for c in dict.fromkeys(columns) for value in _values(table, c)[:_MAX_SERIES]),
        )


def _values(table: Table, column: str) -> list[str]:
    return [text for text in dict.fromkeys(table.texts(column)) if not is_missing(text) or text.isalpha()]


def _tells_apart(table: Table, column: str, moments: Floats, repeats: int) -> bool:
    """Whether a column has few values, as labels do, and accounts for a good part of the repeated times."""
    codes, values = table.distinct(column)
    if len(values) > min(_MAX_SERIES, max(2, len(table) // 2)):
        return False
    return pd.MultiIndex.from_arrays([moments, codes]).duplicated().sum() < 0.9 * repeats
