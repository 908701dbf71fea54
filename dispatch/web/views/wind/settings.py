"""The controls for drawing winds, folded away. assets/wind.js ties the boxes by history to the address."""

from typing import Any
from urllib.parse import quote

from dash import ALL, MATCH, ClientsideFunction, Dash, Input, Output, State, dcc, html

from dispatch.report.wind.tables import history_name
from dispatch.study.model import Study
from dispatch.web.ids import Shell
from dispatch.web.sampling import (
    BANDWIDTHS,
    BIN_WIDTHS,
    CORRELATION,
    KERNEL,
    SAMPLES,
    SAMPLING,
    SEED,
    WidthsByHistory,
)
from dispatch.web.widgets import field, folded, go_button, term
from dispatch.wind.history import History


def sampling_settings(study: Study) -> html.Details:
    head = [
        html.Th("History"),
        *(html.Th(term(f"{each.label} (MW)", each.help)) for each in (BIN_WIDTHS, BANDWIDTHS)),
    ]
    rows = [
        [
            html.Td(history_name(history)),
            _box(BIN_WIDTHS, history, history.bin_width_mw),
            _box(BANDWIDTHS, history, history.bandwidth_mw),
        ]
        for history in study.histories.values()
    ]
    reset = go_button("Reset", dict.fromkeys(setting.key for setting in SAMPLING), id="sampling-reset")
    return folded(
        "Sampling",
        html.Div([field(SAMPLES), field(SEED), field(CORRELATION)], className="toolbar"),
        field(KERNEL),
        html.Table(
            [html.Thead(html.Tr(head)), html.Tbody([html.Tr(row) for row in rows])], className="plain"
        ),
        html.Div(
            [reset, html.Span("The Risk view follows these settings.", className="note")], className="actions"
        ),
        id="sampling",
    )


def register(app: Dash) -> None:
    boxes: Any = {"widths": MATCH, "history": ALL}
    app.clientside_callback(
        ClientsideFunction("wind", "widths"),
        Output(boxes, "value"),
        Input(boxes, "value"),
        Input(Shell.SETTINGS, "data"),
        State(boxes, "id"),
    )


def _box(setting: WidthsByHistory, history: History, in_study_mw: float | None) -> html.Td:
    box = dcc.Input(
        id={"widths": setting.key, "history": quote(history.name, safe="")},
        name=setting.key,
        type="text",
        debounce=True,
        placeholder=f"{in_study_mw:g}" if in_study_mw else "auto",
        autoComplete="off",
    )
    label = html.Span(f"{setting.label} of history {history.name}", className="unseen")
    return html.Td(html.Label([label, box]))
