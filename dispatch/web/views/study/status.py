"""Whether a study is complete and, if not, what it still needs. Also how its files were understood."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dash import html

from dispatch.errors import InputError
from dispatch.grid.model import Grid
from dispatch.reading.numbers import quoted
from dispatch.report.common.numbers import figure
from dispatch.study.assembly.histories import describe_records
from dispatch.study.bundle import Bundle
from dispatch.study.drafts.profile_columns import unattached
from dispatch.study.drafts.review import Fault
from dispatch.study.drafts.sheets import Sheet, rows
from dispatch.study.file.document import Document
from dispatch.study.file.errors import listing
from dispatch.study.model import Study
from dispatch.web.views.study import columns
from dispatch.web.views.study.reports import counted, grid_in_words
from dispatch.web.views.study.tables import BRANCHES, fault_in_words
from dispatch.web.widgets import attributes, go_button
from dispatch.web.wording import in_page_words
from dispatch.wind.records.read import WARNING

TITLES = {
    Sheet.PLANTS: "Plants",
    Sheet.FUELS: "Fuels",
    Sheet.FARMS: "Wind farms",
    Sheet.HISTORIES: "Wind histories",
    Sheet.READING: "How the records are read",
    Sheet.STORAGE: "Stores",
    Sheet.INTERFACES: "Interfaces",
    Sheet.RESERVES: "Reserve products",
    Sheet.DAY: "The day",
    Sheet.PROFILE_COLUMNS: "The profile's columns",
    Sheet.SETTINGS: "Name, demand and options",
    Sheet.FREE_TAPS: "Free taps",
    BRANCHES: "Branches",
}
_MOST_FAULTS = 6
_ADVICE = {
    "co2_c1": "Emissions are never assumed: type 0 for a plant that has none.",
    "max_mw": "An interface needs a maximum, a minimum or both.",
    "lhv_mj_per_kg": "Hard coal has about 26 MJ/kg, natural gas 48.",
}


def complete(study: Study, document: Document) -> html.Div:
    """It says nothing of whether there is a dispatch: nothing is solved here."""
    most_mw = sum(plant.p_max_mw for plant in study.plants)
    wind = f"{counted(len(study.farms), 'farm')}, offering {figure(study.offers_mw.sum())} MW"
    summary = (
        f"{figure(study.grid.network.buses.demand_mw.sum())} MW of demand. "
        f"{counted(len(study.plants), 'plant')} in service, of {figure(most_mw)} MW. "
        f"{wind if study.farms else 'No wind farms'}."
    )
    doubts = [html.Li(in_page_words(each), className="warning") for each in study.warnings[:_MOST_FAULTS]]
    front = go_button("Open in What if", {"view": "what-if"}, "button primary", id="study-see-front")
    loose = _unattached_items(document)
    head = html.Header([html.H2("Check the profile" if loose else "Inputs complete"), front])
    kind = attributes(data_kind="doubted" if loose else "read")
    return html.Div([head, html.P(summary), html.Ul([*loose, *doubts])], className="card", **kind)


def unfinished(document: Document, faults: Sequence[Fault]) -> html.Div:
    tables = {sheet: rows(document, sheet) for sheet in Sheet}

    def row_name(fault: Fault) -> str:
        if fault.sheet is None or fault.row is None:
            return ""
        if fault.sheet is Sheet.DAY:
            return ""
        name = str(tables[fault.sheet][fault.row].get("name") or f"row {fault.row + 1}")
        return columns.setting_heading(name, document) if fault.sheet is Sheet.SETTINGS else name

    wrong = [fault for fault in faults if not fault.is_gap]
    items = [_item(f.sheet, f"{row_name(f)}{'. ' * bool(row_name(f))}{fault_in_words(f)}") for f in wrong]
    if len(items) > _MOST_FAULTS:
        items[_MOST_FAULTS:] = [html.Li(f"{len(items) - _MOST_FAULTS:,} more are marked in the tables.")]
    for sheet in Sheet:
        if gaps := [fault for fault in faults if fault.is_gap and fault.sheet is sheet]:
            items.append(_item(sheet, _gaps_in_words([(gap, row_name(gap)) for gap in gaps])))
    head = html.Header(html.H2("A draft: the other views need this first"))
    kind = attributes(data_kind="refused" if wrong else "asking", data_draft="")
    return html.Div([head, html.Ul([*items, *_unattached_items(document)])], className="card", **kind)


def unattached_in_words(headings: Sequence[str]) -> str:
    return f"In the profile, attached to nothing and so not used: {listing(map(quoted, headings))}."


def _unattached_items(document: Document) -> list[html.Li]:
    headings = unattached(document)
    return [_item(Sheet.PROFILE_COLUMNS, unattached_in_words(headings))] if headings else []


def grid_account(source: str, grid: Grid) -> list[Any]:
    return [_account(f"{source}: {grid_in_words(grid)}", grid.notes)]


def history_accounts(bundle: Bundle) -> list[Any]:
    accounts = []
    for name, entry in bundle.document.get("histories", {}).items():
        with suppress(InputError):  # the table says why
            lines = describe_records(entry, bundle)
            is_synthetic = not lines or entry.get("synthetic")
            words = "synthetic records, not measurements" if is_synthetic else "how its records were read"
            warnings = [line for line in lines if line.startswith(WARNING)]
            accounts += [
                html.P(f"{name}: {line.removeprefix(WARNING)}", className="warning") for line in warnings
            ]
            accounts.append(_account(f"{name}: {words}", lines[len(warnings) :]))
    return accounts


def _gaps_in_words(gaps: Sequence[tuple[Fault, str]]) -> str:
    """Rows that lack the same cells share a sentence."""
    lacking: dict[str, list[str]] = {}
    for gap, name in gaps:
        lacking.setdefault(name, []).extend(gap.columns)
    alike: dict[str, list[str]] = {}
    for name, keys in lacking.items():
        titles = dict.fromkeys(columns.heading(key)[0] for key in keys)
        alike.setdefault(", ".join(titles), []).append(name)
    advice = [text for key, text in _ADVICE.items() if any(key in keys for keys in lacking.values())]
    return " ".join([*(f"Fill in {cells} for {listing(names)}." for cells, names in alike.items()), *advice])


def _item(sheet: Sheet | None, words: str) -> html.Li:
    table = sheet or BRANCHES
    link = html.Button(TITLES[table], className="jump", **attributes(data_jump=table))
    return html.Li([link, f": {words}"])


def _account(title: str, lines: Sequence[str]) -> Any:
    if not lines:
        return html.P(title, className="note")
    return html.Details([html.Summary(title), html.Ul([html.Li(line) for line in lines])], className="note")
