"""The Replay view's layout. assets/replay.js ties its controls to the address."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, html

from dispatch.analysis.replay.case import period
from dispatch.report.day.words import assumptions
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.day_settings import COMMIT, RESERVE, SECURE, TIME_LIMIT
from dispatch.web.replay_settings import ALLOWANCE, DAYS, MAINTENANCE, OPEN_DAY, OUTAGES, START, example_days
from dispatch.web.setting import Setting
from dispatch.web.view import View
from dispatch.web.views.day.parts import assumed_badge, no_day_card
from dispatch.web.views.day.table import ROWS_IN_SIGHT
from dispatch.web.views.replay import morning_after
from dispatch.web.views.replay.answer import ANSWER, FILES, Id
from dispatch.web.views.replay.morning_after import MORNING
from dispatch.web.views.what_if.summary import data_notes
from dispatch.web.widgets import (
    attributes,
    card,
    chart,
    download_link,
    field,
    folded,
    go_button,
    plain_input,
    table,
    term,
)


def layout(address: Address) -> Any:
    study = address.study
    if (lack := no_day_card(study, "No days to replay", Id.ANSWER)) is not None:
        return lack
    notes = [
        html.Span(id=Id.INPUTS, className="inputs"),
        html.Span(ANSWER.label(), hidden=True),
        html.Span(id=Id.BASIS),
        assumed_badge(assumptions(study, uses_actuals=True)),
        *data_notes(study),
    ]
    verdict = html.Div(
        [
            html.P(id=Id.ANSWER, role="status"),
            html.Div(id=Id.FIGURES, className="stats"),
            html.Div(notes, className="provenance note"),
        ],
        className="card verdict",
    )
    rows = min(len(study.plants) + len(study.storage) + len(study.farms), ROWS_IN_SIGHT)
    panels = [ANSWER.frame(verdict, _days(), className="stack"), _morning_after(study)]
    return [_toolbar(study), html.Div(panels, className="replay stack", style={"--rows": rows})]


def _box(setting: Setting[Any], box_id: str, unit: str = "", label: str = "", **properties: str) -> html.Div:
    words = term(setting.label, setting.help) if setting.help else label or setting.label
    box = plain_input(id=box_id, name=f"replay {setting.key}", **{"type": "text"} | properties)
    after = html.Span(unit, className="note") if unit else None
    return html.Div([html.Label(words, htmlFor=box_id), box, after], className="entry")


def _dates(study: Study) -> dict[str, str]:
    assert study.profile
    return {"type": "date", "min": str(study.profile.dates[0]), "max": str(study.profile.dates[-1])}


def _toolbar(study: Study) -> html.Div:
    first, *others = period(study, None, None)
    choices = [go_button(COMMIT.options[value], {COMMIT.key: value}, "choice") for value in "01"]
    example = f"{study.plants[0].name}={first} 08:00..{(others or [first])[0]} 16:00"
    absence = [
        html.Label("Out of service", htmlFor="absence-input"),
        plain_input(id="absence-input", type="text", placeholder=example),
        html.Button("Maintenance", className="button", **attributes(data_absence=MAINTENANCE.key)),
        html.Button("Lost without warning", className="button", **attributes(data_absence=OUTAGES.key)),
    ]
    allowance = [
        _box(ALLOWANCE, "allowance-input", "t, or per cent", placeholder="None"),
        go_button("A tenth less", {ALLOWANCE.key: "-10%"}),
    ]
    more = folded(
        "Outages and reserve",
        html.Div(absence, className="entry"),
        _box(RESERVE, "replay-reserve-input", "MW, or per cent", placeholder="150 or 95%"),
        _box(SECURE, "replay-secure-input", "minutes", "N-1: recover within", placeholder="Off"),
        field(TIME_LIMIT),
        id="replay-more",
    )
    return html.Div(
        [
            _box(START, "start-input", **_dates(study)),
            _box(DAYS, "days-input", placeholder=str(min(len(others) + 1, example_days(study)))),
            *([] if study.lacks_co2 else allowance),
            html.Div(
                choices,
                id="replay-commit",
                className="choices",
                role="group",
                **attributes(aria_label="Plants"),
            ),
            more,
            html.Ul(id="replay-chips", className="chips", **attributes(aria_label="Outages and reserve")),
        ],
        className="day-toolbar",
    )


def _days() -> html.Div:
    exports = (
        download_link(Id.CSV, "CSV"),
        download_link(Id.XLSX, "Excel"),
        download_link(Id.LONG, "Long CSV"),
    )
    hint = html.Span("Click a day to open it", className="note")
    return card(
        "The days",
        html.Ul(id=Id.LEGEND, className="legend", **attributes(aria_label="Legend")),
        chart(Id.CHART, "CO₂ so far and its price, output by source, and cost against the plan, day by day."),
        beside=html.Div([hint, html.Span(id=Id.PIN, className="actions"), *exports], className="actions"),
        className="ledger",
    )


def _morning_after(study: Study) -> html.Section:
    ids = morning_after.Id
    body = [
        html.Ul(id=ids.LEGEND, className="legend", **attributes(aria_label="Legend")),
        chart(
            ids.CHART, "The day as it happened: output, prices, the stores' levels and CO₂, beside its plan."
        ),
        html.H3("Change from the plan (MW)"),
        table(ids.TABLE, row_id="id", rowHeight=24),
    ]
    return MORNING.frame(
        html.Header(
            [html.H2("The morning after"), _box(OPEN_DAY, "replay-day-input", label="Day", **_dates(study))]
        ),
        html.P(id=ids.ANSWER),
        html.Div(body, id=ids.BODY, className="hours", hidden=True),
        html.Span(MORNING.label(), hidden=True),
        className="card",
    )


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("replay", "openDay"),
        Output(Id.CHART, "clickData"),
        Input(Id.CHART, "clickData"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("replay", "reveal"), Input(morning_after.Id.ANSWER, "children")
    )


VIEW = View(
    "replay",
    "Replay",
    "How would these weeks have gone?",
    layout,
    [ANSWER, MORNING],
    list(FILES.values()),
    register,
)
