"""The rows of a series that are no records: totals, and sentences below the table."""

import re
from collections.abc import Sequence

import numpy as np

from dispatch.arrays import Flags
from dispatch.reading.cells import Kind, kind_of, text_of
from dispatch.reading.table import SUMMARY_LABEL, Table
from dispatch.reading.times import Times

_WORD = re.compile(r"[^\W\d_]{2,}")


def footers(table: Table, times: Times) -> Flags:
    """The rows with no time that are labelled as a summary, or that hold no figure.

    A closing sentence is one too where it quotes a date, as in "Downloaded on 2025-06-23 10:00".
    """
    is_timeless = np.isnan(times.stamps.seconds)
    positions = [table.columns.index(column) for column in times.columns]
    is_footer = np.zeros(len(table), bool)
    for row in np.flatnonzero(is_timeless).tolist():
        is_summary = any(SUMMARY_LABEL.match(text_of(cell)) for cell in table.cells[row])
        has_time = any(kind_of(cell) in (Kind.NUMBER, Kind.TIME) for cell in table.cells[row, positions[:1]])
        is_footer[row] = (is_summary and not has_time) or not _has_figure(table, row, positions)
    first = int(np.argmin(is_timeless))
    usual_words = _word_count(table, first, positions[0])
    for row in range(len(table) - 1, first, -1):
        is_sentence = _word_count(table, row, positions[0]) > usual_words
        is_footer[row] |= is_sentence and not _has_figure(table, row, positions)
        if not is_footer[row]:
            break
    return is_footer


def _has_figure(table: Table, row: int, time_positions: Sequence[int]) -> bool:
    return any(kind_of(cell) is Kind.NUMBER for cell in np.delete(table.cells[row], time_positions))


def _word_count(table: Table, row: int, position: int) -> int:
    return len(_WORD.findall(text_of(table.cells[row, position])))
