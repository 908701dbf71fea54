"""The columns of a profile that has a row for each zone and time, or for each farm or plant and time."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded, words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.time_columns import spaced
from dispatch.reading.units import without_unit
from dispatch.study.profile.columns import Column, Names, Subject, identify, meanings
from dispatch.study.profile.layout import Layout

_ANY_FIGURE = re.compile(r"|value|power|energy|[kmg]wh?")
_TOTAL = re.compile(r"\b(total|sum|system|rto|all)\b")
_NO_PLACE = re.compile(r"forecast|actual")
_SUM_TOLERANCE = 2e-3


def identify_labelled(
    table: Table,
    layout: Layout,
    used: Collection[str],
    names: Names,
    renamed: Mapping[str, str],
    areas: Collection[str],
) -> list[Column]:
    """As `identify`, where `renamed` may name labels too. Labels that stand for the same are added up."""
    assert layout.label_column
    labels = [label for label in layout.rows_by_label if renamed.get(label) != ""]
    others = [c for c in table.columns if c not in (*used, layout.label_column) and c not in renamed]
    unnamed = [c for c in others if not meanings(c, names)]
    remarks = [c for c in unnamed if table.kind(c) is Kind.TEXT or spaced(c).endswith("id")]
    plain = [c for c in unnamed if _ANY_FIGURE.fullmatch(spaced(without_unit(c)))][:1]
    headed = identify(table, [*used, layout.label_column, *remarks, *plain], names, renamed)
    columns: list[Column] = []
    for column in (*headed, *(Column(heading, Subject.TOTAL, "") for heading in plain)):
        if column.subject is Subject.TOTAL:
            own_names = names if column.heading in plain else {}
            meant = {label: _meaning(label, layout, own_names, renamed, areas) for label in labels}
            columns += _by_label(table, layout, column, meant)
        else:
            columns.append(_added_up(table, layout, column, labels))
    subjects = [(column.subject, column.name) for column in columns]
    for column, subject in zip(columns, subjects, strict=True):
        if (first := columns[subjects.index(subject)]) is not column:
            place = f"{table.name}, column {quoted(column.heading)}"
            raise InputError(f"{place}: it gives the same as column {quoted(first.heading)}. Remove one.")
    return columns


def _meaning(
    label: str, layout: Layout, names: Names, renamed: Mapping[str, str], areas: Collection[str]
) -> Column | None:
    found = meanings(label, names, renamed.get(label))
    if found and (label in renamed or found[0].subject is not Subject.AREA or found[0].name in areas):
        return found[0]
    if label.isdecimal() and {"bus", "node"} & set(words(layout.label_column or "")):
        return Column(label, Subject.BUS, str(int(label)))
    name = " ".join(words(label))
    return Column(label, Subject.AREA, name) if name in areas and layout.lists_places else None


def _by_label(
    table: Table, layout: Layout, column: Column, meant: Mapping[str, Column | None]
) -> list[Column]:
    """Zones that the grid does not know give its total, unless other labels give demand."""
    groups: dict[tuple[Subject, str], list[str]] = {}
    for label, meaning in meant.items():
        if meaning:
            groups.setdefault((meaning.subject, meaning.name), []).append(label)
    unknown = [label for label, meaning in meant.items() if meaning is None]
    gives_demand = any(subject.is_demand for subject, _ in groups)
    if gives_demand:
        unknown = [label for label in unknown if not _TOTAL.search(spaced(label))]
    if unknown and groups:
        raise InputError(
            f"{table.name}, column {quoted(layout.label_column or '')}: {quoted(unknown[0])} is no area, "
            'bus, farm, plant or store. Say what it stands for in columns under [day]; "" passes it over.'
        )
    columns = [Column(column.heading, *subject, tuple(labels)) for subject, labels in groups.items()]
    return columns or [_added_up(table, layout, column, unknown)]


def _added_up(table: Table, layout: Layout, column: Column, labels: Sequence[str]) -> Column:
    """The sum over zones, of which none may be a total itself."""
    values = np.append(table.numbers(column.heading, words_are_missing=True), np.nan)  # for NO_ROW
    frame = pd.DataFrame({label: values[layout.rows_by_label[label][layout.rows]] for label in labels})
    frame = frame.dropna(axis=1, how="all")
    parts = list(frame.columns) or list(labels[:1])
    if not parts:
        raise InputError(f"{table.name}: columns under [day] passes over every row.")
    if len(parts) > 1 and (not layout.lists_places or any(_NO_PLACE.search(spaced(p)) for p in parts)):
        raise ChoiceNeeded(
            f"{table.name} lists several series, which must not be mixed.",
            "where",
            (f"{layout.label_column}={label}" for label in parts),
        )
    frame = frame.dropna()
    for label in parts if len(parts) > 1 and len(frame) else ():
        is_the_sum = np.allclose(2 * frame[label], frame.sum(axis=1), rtol=_SUM_TOLERANCE)
        if is_the_sum and _TOTAL.search(spaced(label)):
            return replace(column, labels=(label,))
        is_a_copy = not column.subject.is_demand and frame.eq(frame[label], axis=0).all(axis=None)
        if frame[label].nunique() > 1 and ((is_the_sum and len(parts) > 2) or is_a_copy):
            raise ChoiceNeeded(
                f"{table.name}, column {quoted(column.heading)}: {quoted(label)} seems to hold the total of "
                "all zones. If it does not, say in columns under [day] what each zone stands for.",
                "where",
                [f"{layout.label_column}={label}"],
            )
    return replace(column, labels=tuple(parts))
