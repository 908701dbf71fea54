"""The Study view's layout, panels and downloads. assets/study.js is the browser's half.

Changes come by a route of their own: files then travel as they are, and edits arrive strictly in order.
"""

from contextlib import suppress
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from typing import Any

import flask
from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from plotly.io.json import to_json_plotly
from pydantic import ValidationError

from dispatch.analysis.progress import Progress
from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES
from dispatch.reading.csv_text import csv_file
from dispatch.study.assembly.sources import grid_in
from dispatch.study.drafts.review import review
from dispatch.study.drafts.sheets import Sheet
from dispatch.study.plant_table.files import plant_table_csv, plant_table_xlsx
from dispatch.study.plant_table.in_study import currency_of
from dispatch.study.plant_table.template import as_xlsx, template_rows
from dispatch.study.profile.template import profile_rows
from dispatch.web import studies
from dispatch.web.address import CAP, METHOD, STUDY, WIND, Address
from dispatch.web.download import Download
from dispatch.web.jobs.pool import POOL_KEY
from dispatch.web.panel import MALFORMED, Panel
from dispatch.web.view import View
from dispatch.web.views.study import status
from dispatch.web.views.study.actuals import errors
from dispatch.web.views.study.changes import Change, carry_out
from dispatch.web.views.study.columns import COLUMNS
from dispatch.web.views.study.effect import effect
from dispatch.web.views.study.profile import preview
from dispatch.web.views.study.tables import BRANCHES, branch_content, sheet_content
from dispatch.web.widgets import attributes, card, chart, download_link, field, table, term


class Id(StrEnum):
    ROOT = "study"
    CONTENT = "study-content"
    REPORT = "study-report"
    STATUS = "study-status"
    GRID = "study-grid"
    RECORDS = "study-records"
    EFFECT = "study-effect"
    BUNDLE = "study-download"
    CSV = "study-template-csv"
    XLSX = "study-template-xlsx"
    PROFILE_CSV = "study-profile-csv"
    PROFILE_XLSX = "study-profile-xlsx"
    PROFILE = "study-profile"
    PROFILE_CHART = "study-profile-chart"
    ACTUALS = "study-actuals"
    ERRORS = "study-errors"
    ERRORS_CHART = "study-errors-chart"


def contents(address: Address, progress: Progress) -> list[Any]:
    bundle = studies.bundle(address[STUDY])
    document, faults = bundle.document, review(bundle)
    grid = None
    with suppress(InputError):  # the faults say why
        grid = grid_in(bundle, document["grid"]["source"])
    tables = {sheet.value: sheet_content(document, sheet, faults, address[COLUMNS]) for sheet in Sheet}
    return [
        {"study": address[STUDY], "tables": {**tables, BRANCHES: branch_content(document, grid, faults)}},
        status.unfinished(document, faults) if faults else status.complete(address.study, document),
        status.grid_account(document["grid"]["source"], grid) if grid else [],
        status.history_accounts(bundle),
        *preview(None if faults else address.study, address.theme),
        *errors(None if faults else address.study, address.theme),
        *(download.href(address) for download in _LINKED),
    ]


def _bundle_file(address: Address, progress: Progress) -> bytes:
    return studies.bundle(address[STUDY]).to_zip()


def _plant_file(is_excel: bool, address: Address, progress: Progress) -> bytes:
    plants = studies.bundle(address[STUDY]).document.get("plants", [])
    return plant_table_xlsx(plants) if is_excel else plant_table_csv(plants)


def _template(is_excel: bool, address: Address, progress: Progress) -> bytes:
    document = studies.bundle(address[STUDY]).document
    rows = template_rows(document.get("plants", []), currency_of(document))
    return as_xlsx(rows) if is_excel else csv_file(rows)


def _profile_template(is_excel: bool, address: Address, progress: Progress) -> bytes:
    bundle = studies.bundle(address[STUDY])
    load_mw = float(grid_in(bundle, bundle.document["grid"]["source"]).load_mva.real.sum())
    rows = profile_rows(bundle.document, load_mw, date.today() + timedelta(days=1))
    return as_xlsx(rows, "Profile") if is_excel else csv_file(rows)


_LINKED = (
    Download("study.zip", _bundle_file),
    Download("plant-template.csv", partial(_template, False)),
    Download("plant-template.xlsx", partial(_template, True)),
    Download("profile-template.csv", partial(_profile_template, False)),
    Download("profile-template.xlsx", partial(_profile_template, True)),
)
DOWNLOADS = (
    *_LINKED,
    # For programs: every column, under its code.
    Download("plants.csv", partial(_plant_file, False)),
    Download("plants.xlsx", partial(_plant_file, True)),
)
EDITOR = Panel(
    "study-editor",
    contents,
    [
        Output(Id.CONTENT, "data"),
        *(Output(part, "children") for part in (Id.STATUS, Id.GRID, Id.RECORDS)),
        Output(Id.PROFILE_CHART, "figure"),
        Output(Id.PROFILE, "children"),
        Output(Id.ACTUALS, "hidden"),
        Output(Id.ERRORS_CHART, "figure"),
        Output(Id.ERRORS, "children"),
        *(Output(link, "href") for link in (Id.BUNDLE, Id.CSV, Id.XLSX, Id.PROFILE_CSV, Id.PROFILE_XLSX)),
    ],
    uses=[COLUMNS],
    outlives_view=True,
    takes_drafts=True,
)
EFFECT = Panel(
    "study-effect-panel", effect, [Output(Id.EFFECT, "children")], (CAP, *WIND, *METHOD), outlives_view=True
)

_EXPLANATIONS: dict[str, str] = {
    Sheet.PLANTS: "Each takes over a generator at its bus. Give it a fuel and three heat-rate tests, "
    "or curves: a fixed part, a part per MWh and a part that grows with the square of its output P.",
    Sheet.FARMS: "The offer is what was scheduled a day ahead. The history says how wrong such offers are.",
    Sheet.HISTORIES: "The capacity is that of the farm or region that was recorded. Errors are fitted on the "
    "records whose forecast lies within half a bin width of the offer.",
    Sheet.READING: "Fill in a cell to overrule the reader. A column goes by its heading, a zone is such as "
    "Europe/Madrid or UTC+1, and a run is “latest” or a lead time such as 24h.",
    Sheet.STORAGE: "Batteries, pumped hydro and reservoirs, which take 0 MW. "
    "Cost and CO₂ are for each MWh given. In a question about one hour, a store gives its output now.",
    Sheet.INTERFACES: "A limit on the MW that enter some branches together, each at the bus named first: "
    "1-15, 1-16. A negative minimum limits the flow the other way.",
    Sheet.RESERVES: "A requirement is MW, “largest infeed”, or a share of the likely winds such as 95%. "
    "A profile column with the product's name comes first. Without a shortage price, all must be held.",
    Sheet.DAY: "Demand, offers and sun by time. Write a date as 2026-01-14, and a zone as Europe/Madrid.",
    Sheet.PROFILE_COLUMNS: "A column follows its plant, farm or store when that is renamed. "
    "One that belongs to nothing is not used.",
    Sheet.FREE_TAPS: "Taps are fixed, except those listed here: the solver sets them within these ratios.",
}
_ADD_LABELS = {Sheet.HISTORIES: "Add a synthetic one", Sheet.FREE_TAPS: "Free some"}


def layout(address: Address) -> html.Div:
    search = html.Label(
        [html.Span("Find a branch", className="unseen"), dcc.Input(name="find", placeholder="Find, as 4-18")]
    )
    day = [
        chart(Id.PROFILE_CHART, "Demand and offers over the profile's opening day."),
        html.Div(id=Id.PROFILE),
    ]
    actuals = [
        html.H3("What happened, less what was forecast"),
        chart(Id.ERRORS_CHART, "The errors of the forecasts over time, for each kind of series."),
        html.Div(id=Id.ERRORS),
    ]
    tables = [
        _sheet(Sheet.PLANTS, tools=[field(COLUMNS)], className="wide"),
        _sheet(Sheet.FUELS, className="wide"),
        _sheet(Sheet.FARMS, className="wide"),
        _sheet(Sheet.HISTORIES, html.Div(id=Id.RECORDS), className="wide"),
        _sheet(Sheet.READING, className="wide"),
        _sheet(Sheet.STORAGE, className="wide"),
        _sheet(
            Sheet.DAY,
            html.Div(day, className="preview"),
            html.Div(actuals, id=Id.ACTUALS, hidden=True),
            className="wide",
        ),
        _sheet(Sheet.PROFILE_COLUMNS, className="wide"),
        _sheet(Sheet.INTERFACES, className="wide"),
        _sheet(Sheet.RESERVES, className="wide"),
        html.Div([_sheet(Sheet.SETTINGS), _sheet(Sheet.FREE_TAPS)], className="stack"),
        _sheet(BRANCHES, html.Div(id=Id.GRID), tools=[search]),
    ]
    side: list[Any] = [
        html.Div(id=Id.STATUS, role="status"),
        EFFECT.card("Cost and CO₂", html.Div(id=Id.EFFECT)),
    ]
    return html.Div(
        [
            _files(),
            html.Div(id=Id.REPORT, role="alert"),
            html.Aside(side, className="stack"),
            EDITOR.frame(*tables, html.Div(EDITOR.label(), hidden=True), dcc.Store(Id.CONTENT)),
        ],
        id=Id.ROOT,
        **attributes(data_most_bytes=str(MAX_FILE_BYTES)),
    )


def _files() -> html.Div:
    def template(csv: Id, xlsx: Id) -> html.Div:
        links: list[Any] = ["Template:", download_link(csv, "CSV"), download_link(xlsx, "Excel")]
        return html.Div(links, className="actions note")

    zones = [
        _zone(
            "grid",
            "1. Grid",
            "PSS/E .raw, CGMES (a zip, or its files), MATPOWER or pandapower. Starts a new study.",
        ),
        _zone(
            "plants",
            "2. Plant table",
            "CSV or Excel, with your own headings.",
            template(Id.CSV, Id.XLSX),
        ),
        _zone(
            "wind",
            "3. Wind records",
            "CSV or Excel: forecasts and actuals, in one file or in two chosen together.",
        ),
        _zone(
            "profile",
            "4. Day profile",
            "CSV or Excel: demand and offers by time.",
            template(Id.PROFILE_CSV, Id.PROFILE_XLSX),
        ),
        _zone("actuals", "5. Actuals", "What really happened, in a table like the profile."),
        _zone(
            "study", "Or a whole study", "A bundle (.zip), a .toml file with its files, or a PGLib-UC case."
        ),
    ]
    buttons = [
        html.Button("Open the real fleet", id="study-rts-gmlc", name="rts-gmlc", className="button opener"),
        html.Button("Open the larger example", id="study-example", name="example", className="button opener"),
        html.Button("Back to the served study", id="study-served", name="served", className="button opener"),
        download_link(Id.BUNDLE, "Download this study"),
    ]
    note = (
        "Every change is kept at once, under the page's address: bookmark it. The browser's Back undoes one."
    )
    return card(
        "Your own files",
        html.Div(zones, className="zones"),
        html.P(note, className="note"),
        beside=html.Div(buttons, className="actions"),
        className="files",
    )


def _zone(action: str, title: str, formats: str, *more: Any) -> html.Div:
    """Dash has no plain file input, so the script puts one into the label."""
    label = html.Label([html.Strong(title), html.Span(formats, className="note")])
    return html.Div([label, *more], className="zone", **attributes(data_upload=action))


def _grid(name: str) -> Any:
    """The script gives it columns and rows, and has the functions named here."""
    grid = table(
        f"study-{name}",
        row_id="id",
        isFullWidthRow={"function": "isMessage(params.rowNode.data)"},
        fullWidthCellRenderer="CellMessage",
        getRowHeight={"function": f"rowHeightIn('{name}', params.data)"},
        headerHeight=0 if name == Sheet.SETTINGS else 42,
        stopEditingWhenCellsLoseFocus=True,
        enterNavigatesVerticallyAfterEdit=True,
        enableCellTextSelection=False,
        enableBrowserTooltips=True,
        tooltipShowMode="standard",
        suppressScrollOnNewData=True,
        loading=False,
        suppressContentVisibilityAuto=True,  # or a table far down is hidden from screen readers
    )
    del grid.columnDefs, grid.rowData
    if name != BRANCHES:  # where cells are typed into, Tab moves on as in a spreadsheet
        del grid.dashGridOptions["tabToNextCell"]
    grid.defaultColDef |= {
        "sortable": False,
        "cellClassRules": {kind: f"faultAt(params).kind == '{kind}'" for kind in ("gap", "wrong")},
        "cellStyle": {"function": "placeholderAt(params)"},
        "tooltipValueGetter": {"function": "faultAt(params).text"},
    }
    events = ("cellValueChanged", "cellEditingStopped", "cellKeyDown")
    grid.eventListeners = {event: [f"studyEvent('{name}', params)"] for event in events}
    return grid


def _grid_or_its_place(name: str) -> Any:
    """Grids are slow to make, and most sheets are empty. The script makes theirs with the first row."""
    if name in (Sheet.PLANTS, Sheet.SETTINGS, BRANCHES):
        return _grid(name)
    return html.Div(id=f"study-{name}-place", **attributes(data_grid=to_json_plotly(_grid(name))))


def _sheet(name: str, *more: Any, tools: list[Any] | None = None, className: str = "") -> html.Div:
    tools = tools or []
    if name not in (Sheet.SETTINGS, Sheet.READING, Sheet.DAY, Sheet.PROFILE_COLUMNS, BRANCHES):
        label = _ADD_LABELS.get(Sheet(name), "Add a row")
        tools.append(html.Button(label, id=f"study-{name}-add", className="button add"))
    title, explanation = status.TITLES[name], _EXPLANATIONS.get(name)
    head = html.Header(
        [html.H2(term(title, explanation) if explanation else title), html.Div(tools, className="actions")]
    )
    content = [head, html.P(className="danger refusal", role="alert"), _grid_or_its_place(name), *more]
    return html.Div(content, className=f"card {className}", **attributes(data_sheet=name))


def _change() -> dict[str, Any]:
    request = flask.request
    # A page of another site can post a form here, but cannot add a header to it.
    if "X-Requested-With" not in request.headers:
        flask.abort(400, MALFORMED)
    try:
        change = Change.model_validate_json(request.form["change"])
    except ValidationError:
        flask.abort(400, MALFORMED)
    files = [file.read(MAX_FILE_BYTES + 1) for file in request.files.getlist("files")]
    if len(files) != len(getattr(change.what, "names", ())):
        flask.abort(400, MALFORMED)
    outcome = flask.current_app.extensions[POOL_KEY].run(partial(carry_out, change, files))
    if outcome.stopped:
        flask.abort(503, "The server is shutting down.")
    return outcome.value or {"error": outcome.error}


def register(app: Dash) -> None:
    app.server.add_url_rule("/study/change", "change", _change, methods=["POST"])
    app.clientside_callback(
        ClientsideFunction("study", "receive"),
        Output(Id.CONTENT, "id"),  # without an output, Dash would not call it for a new view
        Input(Id.CONTENT, "data"),
    )


VIEW = View(
    "study", "Study", "How do I use my own?", layout, [EDITOR, EFFECT], DOWNLOADS, register, is_editor=True
)
