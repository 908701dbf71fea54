"""The diagram and the limits that bind, then every bus and branch, for the present case."""

from enum import StrEnum
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.why import Explanation, explain
from dispatch.arrays import Complexes
from dispatch.cache import cached, remembered
from dispatch.grid.diagram.layout import bus_coordinates
from dispatch.opf.solution import Status
from dispatch.report.common.text_table import subscripted
from dispatch.report.grid import words
from dispatch.report.grid.one_line import Colouring, branch_middles, bus_values, one_line_figure
from dispatch.report.grid.tables import branch_table, bus_balance_table, limits_with_cap, tightness
from dispatch.study.model import Study
from dispatch.web.address import CASE, Address
from dispatch.web.panel import Panel
from dispatch.web.setting import Choice
from dispatch.web.view import View
from dispatch.web.views.grid import tables
from dispatch.web.views.what_if.summary import power_flow_verdict
from dispatch.web.widgets import attributes, card, chart, edge, field, fitted, remarks, term

_LOADING = "The apparent power at a branch's busier end, as a share of its rating."
_PRICE = "What one more MW of demand at a bus would add to the hourly cost, with any cap held."
_MARGINAL_CO2 = (
    "What one more MW of demand at a bus would add to the fleet's CO₂. "
    "It is left out under a cap that binds, since the total cannot move."
)
_PER_UNIT = "Per unit: a share of the bus's nominal voltage."
_BINDING = (
    "A limit binds when the cheapest dispatch presses against it. The saving is the slope at this dispatch, "
    "so it holds for small changes only."
)
_SHORT = "The least change to demand that would leave a dispatch within every limit."
_IN_THE_WAY = (
    "Two ways to a dispatch: change demand by what is short or in excess, or ease all the limits listed."
)

COLOUR = Choice(
    "colour",
    "Colour by",
    Colouring.LOADING,
    options=dict(zip(Colouring, ("Loading", "Voltage", "Price", "Marginal CO₂"), strict=True)),
    is_described=False,
)


class Id(StrEnum):
    ANSWER = "grid-answer"
    CHECK = "grid-check"
    FIGURE = "one-line-figure"
    DIAGRAM = "one-line-chart"
    CAPTION = "one-line-caption"
    LIMITS_TITLE = "limits-title"
    LIMITS = "limit-table"
    LIMITS_NOTE = "limits-note"
    BUSES = "bus-table"
    BUSES_NOTE = "bus-note"
    BRANCHES = "branch-table"


def bus_points(study: Study) -> Complexes:
    x, y = cached(("bus coordinates", study.whole.digest), lambda: bus_coordinates(study.grid)).T
    return x + 1j * y


def tight_spots(address: Address, progress: Progress) -> list[Any]:
    study, case, colouring = address.study, address.case, Colouring(address[COLOUR])
    explanation = remembered(explain)(study, case)
    points = bus_points(study)
    network, solution = study.grid.network, explanation.solution
    middles = branch_middles(network, points)
    dispatch, check = solution.dispatch, solution.check
    if dispatch is None:
        is_short = any(each.amount > 0 for each in solution.breaches) or not solution.breaches
        title = term(f"What is {'short' if is_short else 'in excess'}, and where", _SHORT)
        if solution.blocking_limits:
            title = term("What stands in the way", _IN_THE_WAY)
        listed, buses, branches = tables.imbalance_content(study, explanation, points, middles), [], []
    else:
        title, listed = (
            term("Limits that bind", _BINDING),
            tables.limit_content(study, explanation, points, middles),
        )
        buses = tables.located(bus_balance_table(study, explanation), points)
        branches = tables.located(branch_table(network, dispatch.state), middles)
    unserved_mw = dispatch.unserved_mw.sum() if dispatch else 0.0
    tone = edge(solution.status is Status.OPTIMAL, bool(dispatch), unserved_mw)
    return [
        tightness(study, explanation),
        f"lead {tone}",
        check and power_flow_verdict([check]),
        one_line_figure(study, explanation, points, colouring, address.theme),
        _caption(explanation, colouring),
        title,
        _limits_note(explanation),
        _why_missing(explanation),
        tables.bus_columns(study, explanation),
        *listed,
        buses,
        branches,
    ]


def _limits_note(explanation: Explanation) -> str:
    is_free = explanation.solution.dispatch is not None and not limits_with_cap(explanation)
    first = "No limit that could be eased binds." if is_free else words.why_no_prices(explanation)
    return subscripted(f"{first} {words.idle_plants(explanation)}")


def _why_missing(explanation: Explanation) -> str:
    return subscripted(words.why_no_prices(explanation) or words.why_no_marginal_co2(explanation))


def _caption(explanation: Explanation, colouring: Colouring) -> str:
    if explanation.solution.dispatch is None:
        return "There is no dispatch to colour the grid by."
    if colouring is Colouring.LOADING:
        return f"Loading: {_LOADING.lower()}"
    if bus_values(explanation, colouring) is None:
        return _why_missing(explanation)
    return {Colouring.PRICE: _PRICE, Colouring.CO2: _MARGINAL_CO2}.get(colouring, _PER_UNIT)


TIGHT_SPOTS = Panel(
    "grid-panel",
    tight_spots,
    [
        Output(Id.ANSWER, "children"),
        Output(Id.ANSWER, "className"),
        Output(Id.CHECK, "children"),
        Output(Id.FIGURE, "data"),
        Output(Id.CAPTION, "children"),
        *(Output(part, "children") for part in (Id.LIMITS_TITLE, Id.LIMITS_NOTE, Id.BUSES_NOTE)),
        *(Output(part, "columnDefs") for part in (Id.BUSES, Id.LIMITS)),
        *(Output(part, "rowData") for part in (Id.LIMITS, Id.BUSES, Id.BRANCHES)),
    ],
    (*CASE, COLOUR),
)


def layout(address: Address) -> list[Any]:
    grid = address.study.grid
    verdict = [
        html.P(id=Id.ANSWER, className="lead", role="status"),
        html.Div([TIGHT_SPOTS.label(), html.Span(id=Id.CHECK)], className="provenance note"),
    ]
    limits = card(
        html.Span(id=Id.LIMITS_TITLE),
        tables.clickable_table(Id.LIMITS, [], rowHeight=44),
        html.P(id=Id.LIMITS_NOTE, className="note"),
        html.P("Click a row, here or below, to find it on the diagram.", className="note"),
        className="limits",
    )
    bus_terms = [term("Price", _PRICE), term("Marginal CO₂", _MARGINAL_CO2), term("pu", _PER_UNIT)]
    flow = term("Flow", "The active power that enters at the bus named first. Negative runs the other way.")
    return [
        TIGHT_SPOTS.frame(
            html.Div(verdict, className="card summary"),
            _diagram_card(),
            limits,
            _list_card(
                "Buses",
                Id.BUSES,
                [],
                len(grid.network.buses.number),
                bus_terms,
                html.P(id=Id.BUSES_NOTE, className="note"),
            ),
            _list_card(
                "Branches",
                Id.BRANCHES,
                tables.BRANCH_COLUMNS,
                len(grid.network.link_names),
                [term("Loading", _LOADING), flow],
            ),
            dcc.Store(Id.FIGURE),
            className="grid",
        ),
        card("About this grid", remarks(grid.notes), className="" if grid.notes else "unwanted"),
    ]


def zoom_buttons() -> list[html.Button]:
    return [
        html.Button(sign, className="button", title=name, **attributes(data_zoom=factor, aria_label=name))
        for sign, name, factor in (
            ("+", "Zoom in", "2"),
            ("−", "Zoom out", "0.5"),
            ("Whole", "Whole grid", "0"),
        )
    ]


def _diagram_card() -> html.Div:
    return card(
        "One-line diagram",
        chart(Id.DIAGRAM, "The grid's buses and branches. The tables have the same numbers.", "one-line"),
        html.P([html.Span(id=Id.CAPTION), " Drag to pan; zoom in for more labels."], className="note"),
        beside=html.Div([field(COLOUR), html.Div(zoom_buttons(), className="actions")], className="toolbar"),
        className="diagram",
    )


def _list_card(
    title: str, table_id: str, columns: tables.Rows, rows: int, terms: list[Any], *notes: Any
) -> html.Div:
    grid = fitted(tables.clickable_table(table_id, columns), rows + 2)  # with room for the search box
    return card(title, *notes, grid, beside=html.Span(terms, className="note terms"), className="listed")


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("oneLine", "show"),
        Output(Id.DIAGRAM, "figure"),
        Input(Id.FIGURE, "data"),
        prevent_initial_call=True,
    )
    for table_id in (Id.LIMITS, Id.BUSES, Id.BRANCHES):
        app.clientside_callback(
            ClientsideFunction("oneLine", "find"), Input(table_id, "selectedRows"), prevent_initial_call=True
        )


VIEW = View("grid", "Grid", "Where is it tight?", layout, [TIGHT_SPOTS], register=register)
