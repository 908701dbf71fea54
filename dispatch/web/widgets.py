"""The pieces that views are made of, so that they look and behave alike."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dash_ag_grid as dag
from dash import MATCH, ClientsideFunction, Dash, Input, Output, State, dcc, html

from dispatch.analysis.moves import SMALLEST_MOVE_MW
from dispatch.report.common.style import LIGHT, blank_figure
from dispatch.web.ids import Shell
from dispatch.web.setting import Choice, Number, Setting
from dispatch.web.wording import in_page_words

_MOST_BUTTONS = 4
_MOST_UNSEARCHED = 12


def attributes(**values: str) -> dict[str, Any]:
    """For `aria_label` and the like, which Dash spells with a hyphen."""
    return {name.replace("_", "-"): value for name, value in values.items()}


def card(title: Any, *children: Any, beside: Any = None, className: str = "") -> html.Div:
    return html.Div([html.Header([html.H2(title), beside]), *children], className=f"card {className}")


def chart(chart_id: str, description: str, className: str = "") -> html.Div:
    graph = dcc.Graph(
        id=chart_id,
        figure=blank_figure(LIGHT),
        responsive=True,
        config={"displayModeBar": False, "showTips": False},
    )
    return html.Div(graph, className=f"chart {className}", role="img", **attributes(aria_label=description))


def stat(label: str, value: str, unit: str = "", *notes: str, help: str = "") -> html.Div:
    """One headline number. A row of them goes in a Div of class `stats`."""
    return html.Div(
        [
            html.Div(term(label, help) if help else label, className="stat-label"),
            html.Div([value, html.Small(f" {unit}")], className="stat-value"),
            *(html.Div(note, className="stat-note") for note in notes),
        ],
        className="stat",
    )


def term(words: str, explanation: str) -> html.Span:
    """A term of art, explained on hover, on focus and on touch."""
    return html.Span(words, className="term", tabIndex=0, **attributes(data_help=explanation))


def edge(is_met: bool, has_answer: bool, unserved_mw: float = 0.0) -> str:
    """The class that colours an answer's edge. Demand that is shed, even at a price, makes it amber."""
    if not has_answer:
        return "unanswered"
    return "met" if is_met and unserved_mw < SMALLEST_MOVE_MW else "missed"


def remarks(sentences: Sequence[str], tone: str = "note") -> html.Ul | None:
    """Notes or warnings, one to a line. A long list scrolls."""
    items = [html.Li(in_page_words(sentence)) for sentence in sentences if sentence]
    return html.Ul(items, className=f"remarks {tone}") if items else None


def table(
    table_id: str, columns: Sequence[dict[str, Any]] = (), row_id: str = "", **options: Any
) -> dag.AgGrid:
    """Fills its parent's height, and draws only the rows in sight. `options` are AG Grid's.

    With `row_id`, a field of unique text, new data redraws only the cells that changed.
    """
    return dag.AgGrid(
        id=table_id,
        className="table",
        style={"height": None},
        columnDefs=list(columns),
        rowData=[],
        getRowId=f"params.data.{row_id}" if row_id else None,
        defaultColDef={"flex": 1, "minWidth": 88, "resizable": False, "suppressMovable": True},
        dashGridOptions=table_options(**options),
    )


def table_options(**options: Any) -> dict[str, Any]:
    """An answer sends them whole: a Patch fails if its table has left the page meanwhile."""
    return {
        "rowHeight": 28,
        "headerHeight": 42,
        "animateRows": False,
        "enableCellTextSelection": True,
        "ensureDomOrder": True,
        "suppressColumnVirtualisation": True,
        "suppressFieldDotNotation": True,
        "suppressNoRowsOverlay": True,
        # Tab leaves a table that may have thousands of cells. The arrow keys move within it.
        "tabToNextCell": {"function": "false"},
        "tooltipShowMode": "whenTruncated",
        **options,
    }


def fitted(grid: dag.AgGrid, rows: int) -> html.Div:
    """A table as tall as its rows, up to ten of them."""
    return html.Div(grid, className="fitted", style={"--rows": rows})


def text_column(field: str, title: str, **options: Any) -> dict[str, Any]:
    return {"field": field, "headerName": title, "cellDataType": False, "tooltipField": field, **options}


def name_column(field: str, title: str, names: Iterable[str], **options: Any) -> dict[str, Any]:
    """As wide as its names, within reason. It stays in sight while a narrow table scrolls."""
    width_px = min(max(7 * max(map(len, names), default=0) + 44, 100), 200)
    return text_column(field, title, pinned="left", lockPinned=True, width=width_px, flex=0, **options)


def number_column(
    field: str, title: str, unit: str = "", spec: str = ",.1f", **options: Any
) -> dict[str, Any]:
    """`spec` is a d3 format, such as `+,.0f` or `.1%`."""
    return {
        "field": field,
        "headerName": f"{title}\n{unit}".strip(),
        "type": "rightAligned",
        "cellDataType": False,
        "valueFormatter": {"function": f"formatNumber(d3, params.value, {json.dumps(spec)})"},
        **options,
    }


def download_link(link_id: str, label: str) -> html.A:
    """A panel sets its `href`."""
    return html.A(label, id=link_id, className="button", download="")


def go_button(
    label: Any, changes: Mapping[str, str | list[str] | None], className: str = "button", **props: Any
) -> html.Button:
    """Changes the address when pressed. None removes a key, and a list repeats it."""
    return html.Button(label, className=className, **attributes(data_go=json.dumps(changes)), **props)


def field(setting: Setting[Any], placeholder: str = "auto") -> html.Fieldset:
    """A control that shows a setting and changes it, with the id `KEY-field`."""
    unit = f" ({setting.unit})" if isinstance(setting, Number) and setting.unit else ""
    label = term(setting.label + unit, setting.help) if setting.help else setting.label + unit
    control_id = {"setting": setting.key, "default": setting.default}
    control: Any
    if not isinstance(setting, Choice):
        box = dcc.Input(
            id=control_id, type="text", debounce=True, placeholder=placeholder, autoComplete="off"
        )
        control = html.Label([html.Span(setting.label, className="unseen"), box])
    elif len(setting.options) <= _MOST_BUTTONS:
        control = dcc.RadioItems(_options(setting), id=control_id, className="segmented", inline=True)
    else:
        is_long = len(setting.options) > _MOST_UNSEARCHED
        control = dcc.Dropdown(_options(setting), id=control_id, clearable=False, searchable=is_long)
    return html.Fieldset([html.Legend(label), control], id=f"{setting.key}-field", className="field")


def plain_input(**properties: str) -> html.Span:
    """assets/controls.js puts an <input> here. Dash's own fails as a slider, and redraws on every step."""
    return html.Span(className="host", **attributes(data_input=json.dumps(properties)))


def folded(title: str, *children: Any, **props: Any) -> html.Details:
    """Settings that stay out of the way, and open over the page."""
    return html.Details(
        [html.Summary(title, className="button"), html.Div(children, className="sheet")],
        className="folded",
        **props,
    )


def register_fields(app: Dash) -> None:
    any_field = {"setting": MATCH, "default": MATCH}
    app.clientside_callback(
        ClientsideFunction("address", "field"),
        Output(any_field, "value"),
        Input(any_field, "value"),
        Input(Shell.SETTINGS, "data"),
        State(any_field, "id"),
    )


def _options(setting: Choice) -> list[Any]:
    return [{"value": value, "label": label} for value, label in setting.options.items()]
