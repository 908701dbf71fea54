"""A draft's tables as the page's grids take them, with each fault at its cell."""

import json
import math
from collections.abc import Sequence
from typing import Any

from dispatch.grid.model import Grid
from dispatch.report.common.numbers import figure
from dispatch.study.drafts.review import Fault
from dispatch.study.drafts.sheets import TICKS, Row, Sheet, rows
from dispatch.study.file.document import Document
from dispatch.study.file.schema import ReadingChoices
from dispatch.web.views.study import columns
from dispatch.web.wording import in_page_words

BRANCHES = "branches"
_HINTED = (Sheet.HISTORIES, Sheet.FREE_TAPS, Sheet.STORAGE, Sheet.DAY, Sheet.PROFILE_COLUMNS)


def sheet_content(document: Document, sheet: Sheet, faults: Sequence[Fault], wanted: str) -> Row:
    """A wrong cell's message is a row of its own, right below it. An empty cell speaks for itself."""
    plain = [{key: _cell(value) for key, value in row.items()} for row in rows(document, sheet)]
    faults = [fault for fault in faults if fault.sheet is sheet]
    at_fault = {key for fault in faults for key in fault.columns}
    keys = columns.keys_shown(sheet, plain, at_fault, wanted, document.get(Sheet.FUELS, {}))
    unticked = {key: False for key in keys if key in TICKS}
    by_row: dict[int | None, list[Fault]] = {}
    for fault in faults:
        by_row.setdefault(fault.row, []).append(fault)
    shown = _messages(by_row.get(None, []), None)
    for position, row in enumerate(plain):
        own = by_row.get(position, [])
        marks = {key: _mark(fault) for fault in own for key in fault.columns}
        extra = {"id": str(position), "position": position, "faults": marks, **_labels(document, sheet, row)}
        shown += [unticked | row | extra, *_messages(own, position)]
    return {"columns": columns.definitions(sheet, keys, plain, document), "rows": shown}


def branch_content(document: Document, grid: Grid | None, faults: Sequence[Fault]) -> Row:
    """Names that the grid lacks are listed too, so that they can be put right."""
    if grid is None:
        return {"columns": columns.branch_definitions(), "rows": []}
    branches = grid.network.branches
    off = grid.whole_rows(document["grid"].get("branches_out_of_service", []))
    known = zip(branches.name, branches.tap_ratio.tolist(), branches.rating_mva.tolist(), strict=True)
    listed: list[Row] = [
        {"name": name, "kind": "not in the grid"} for name in off if name not in grid.network.link_names
    ]
    listed += [
        {
            "name": name,
            "kind": "line" if math.isnan(ratio) else "transformer",
            "rating_mva": figure(rating_mva) if math.isfinite(rating_mva) else "none",
        }
        for name, ratio, rating_mva in known
    ]
    listed += [{"name": name, "kind": "DC line"} for name in grid.network.dc_lines.name]
    shown = []
    for row in listed:
        shown.append(row | {"id": row["name"], "in_service": row["name"] not in off})
        if [row["name"]] == off[-1:]:
            messages = _messages([fault for fault in faults if fault.sheet is None], None)
            shown += [message | {"name": row["name"]} for message in messages]
    return {"columns": columns.branch_definitions(), "rows": shown}


def fault_in_words(fault: Fault) -> str:
    cause = in_page_words(fault.cause)
    if not fault.columns or fault.sheet is Sheet.SETTINGS:
        return cause
    title, _ = columns.heading(fault.columns[0])
    return f"{title}{' and following' * (len(fault.columns) > 1)}: {cause}"


def _mark(fault: Fault) -> Row:
    return {"kind": "gap" if fault.is_gap else "wrong", "text": fault_in_words(fault)}


def _messages(faults: Sequence[Fault], position: int | None) -> list[Row]:
    texts = dict.fromkeys(fault_in_words(fault) for fault in faults if not fault.is_gap)
    # A message's row is drawn and measured once, so new words must make a new row.
    return [{"id": f"{position}: {text}", "message": text, "faults": {}} for text in texts]


def _labels(document: Document, sheet: Sheet, row: Row) -> Row:
    if sheet is Sheet.SETTINGS:
        hint = columns.WHEN_EMPTY.get(row["name"], "")
        return {"label": columns.setting_heading(row["name"], document), "hints": {"value": hint}}
    if sheet is Sheet.READING:
        return {"hints": dict.fromkeys(ReadingChoices.model_fields, "as read")}
    if sheet is Sheet.RESERVES:
        return {"hints": {"requirement": "profile", "plants": "all", "shortage_eur_per_mwh": "none"}}
    if sheet is Sheet.INTERFACES:
        return {"hints": {"min_mw": "no limit", "max_mw": "no limit"}}
    return {"hints": columns.WHEN_EMPTY} if sheet in _HINTED else {}


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        is_names = all(isinstance(item, str) for item in value)
        return ", ".join(value) if is_names else json.dumps(value, default=str)
    is_plain = (
        value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    )
    return value if is_plain else str(value)
