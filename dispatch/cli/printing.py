"""Answers and progress on a terminal."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from dispatch.report.common.columns import Column
from dispatch.study.quantity import DEFAULT_CURRENCY

Records = list[dict[str, Any]]
NO_ANSWER = 1
_WIDEST_TABLE = 150


def show(facts: dict[str, Any], as_json: bool, *table_keys: str) -> int:
    """Print an answer's facts, with the tables under these keys, and return the exit status."""
    if as_json:
        click.echo(json.dumps(facts, allow_nan=False))
    else:
        nearest, currency = facts.get("nearest"), facts.get("currency", DEFAULT_CURRENCY)
        shown = nearest or facts
        tables = [text_table(shown[key], currency) for key in (*table_keys, "breaches") if shown.get(key)]
        if nearest and tables:
            tables.insert(0, "The nearest answer, which is not a valid one:")
        click.echo("\n\n".join([*tables, "\n".join(facts["summary"])]))
    return NO_ANSWER if facts.get("status") in ("infeasible", "failed") else 0


def text_table(records: Records, currency: str) -> str:
    """Units go under the headings. A table of few rows that is too wide is turned on its side."""
    names = [name for name, value in records[0].items() if not isinstance(value, dict | list)]
    columns = [Column.named(name, currency) for name in names]
    cells = [
        _cells(column, [record[name] for record in records])
        for column, name in zip(columns, names, strict=True)
    ]
    upright = [[column.title, column.unit, *texts] for column, texts in zip(columns, cells, strict=True)]
    is_text = [isinstance(records[0][name], str) for name in names]
    if sum(max(map(len, texts)) + 2 for texts in upright) > _WIDEST_TABLE and len(records) < len(names):
        return _aligned(
            [[column.heading for column in columns], *zip(*cells, strict=True)],
            [True] + [False] * len(records),
        )
    return _aligned(upright, is_text)


def _aligned(columns: list[Any], is_text: list[bool]) -> str:
    padded = [
        [(text.ljust if left else text.rjust)(width) for text in texts]
        for texts, left, width in zip(
            columns, is_text, (max(map(len, texts)) for texts in columns), strict=True
        )
    ]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _cells(column: Column, values: list[Any]) -> list[str]:
    decimals = column.decimals_for(max((abs(v) for v in values if isinstance(v, float)), default=0))

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.0e}" if column.title == "Residual" else f"{value:z,.{decimals}f}"
        return "-" if value is None else " ".join(str(value).split())

    return [cell(value) for value in values]


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """On standard error, and only on a terminal."""
    from tqdm import tqdm

    with tqdm(unit=" solves", leave=False, delay=0.3, disable=not sys.stderr.isatty()) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
