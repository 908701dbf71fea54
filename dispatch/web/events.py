"""The control "What else changed?", and a chip for each event. assets/events.js is the browser's half."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

import flask
from dash import Dash, html

from dispatch.analysis.events import losable, priced_fuels
from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES
from dispatch.report.common.numbers import figure
from dispatch.report.hour import events as event_words
from dispatch.study.model import Study
from dispatch.web import schedules
from dispatch.web.address import EVENTS, STUDY, Address
from dispatch.web.event_settings import EVENT_SETTINGS, SCHEDULE
from dispatch.web.jobs.pool import POOL_KEY
from dispatch.web.panel import MALFORMED
from dispatch.web.widgets import attributes, folded, plain_input, term


@dataclass(frozen=True)
class Chip:
    key: str
    value: str
    words: str
    fault: str = ""


def chips(query: str) -> list[Chip]:
    """Each event is read on its own, so that one which does not suit the study can be seen and removed."""
    study_id, keys = Address(query, [STUDY])[STUDY], [setting.key for setting in EVENT_SETTINGS]
    given = dict.fromkeys((key, value.strip()) for key, value in parse_qsl(query, True) if key in keys)
    return [chip for key, value in given if (chip := _chip(study_id, key, value))]


def _chip(study_id: str, key: str, value: str) -> Chip | None:
    alone = Address(urlencode({STUDY.key: study_id, key: value}), EVENTS, solves=False)
    try:
        if step := alone.describe_step():
            return Chip(key, value, step)
        phrases = event_words.described(alone.study, alone.case.events)
    except InputError as error:
        return Chip(key, value, f"Cannot be used: {key} {value}", str(error))
    if not phrases:
        return None
    if key == SCHEDULE.key:
        origin = schedules.load(value).origin
        return Chip(key, value, f"Own schedule: {origin}".replace("The pasted schedule", "pasted text"))
    is_name = phrases[0].startswith(value)
    return Chip(key, value, phrases[0] if is_name else phrases[0][0].upper() + phrases[0][1:])


def facts(study: Study) -> dict[str, Any]:
    fuels = [
        {"name": name, "price": figure(study.fuels[name].price_eur_per_gj)} for name in priced_fuels(study)
    ]
    return {
        "losable": losable(study),
        "fuels": fuels,
        "currency": study.currency,
        "demand": f"{study.load_mva.real.sum():,.1f}",
    }


def layout() -> html.Div:
    window = "Each plant stays within what it can ramp from the schedule in this time."
    curtailing = "Each farm may then give anything from nothing to what its wind allows."
    sheet = folded(
        "What else changed?",
        _entry(
            "outage",
            "Lost plant or branch",
            _box("outage", placeholder="Search by name or bus, as in 1-15"),
            html.Div(id="outage-matches", className="actions wide"),
        ),
        _entry(
            "demand",
            "Demand",
            _box("demand", placeholder="105% or MW"),
            html.Span(id="demand-note", className="note"),
            _add("demand", "the demand"),
        ),
        _entry(
            "fuel-price",
            "Fuel price",
            html.Select(id="fuel-input", **attributes(aria_label="Fuel, with its price in the study")),
            _box("fuel-price"),
            html.Span(id="fuel-price-unit", className="note"),
            _add("fuel-price", "the fuel price"),
        ),
        _entry(
            "within",
            term("Time to move", window),
            _box("within"),
            html.Span("minutes", className="note"),
            _add("within", "the time to move"),
        ),
        _entry("curtail", term("Allow curtailment", curtailing), _box("curtail", type="checkbox")),
        _schedule(),
        id="events",
    )
    events = html.Ul(id="event-chips", className="chips", **attributes(aria_label="Events"))
    return html.Div([sheet, events], className="events", **attributes(data_setting="outage"))


def _schedule() -> html.Div:
    return _entry(
        "schedule",
        "Your own schedule",
        html.Span("Moves are then counted from it. An export can be read back.", className="note"),
        html.Textarea(id="schedule-input", placeholder="Paste a line for each plant: its name, then its MW"),
        html.Button("Use the pasted schedule", id="schedule-use", className="button"),
        html.Label(["Upload CSV or Excel", plain_input(id="schedule-file", type="file")], className="button"),
    )


def _entry(key: str, label: Any, *children: Any) -> html.Div:
    return html.Div([html.Label(label, htmlFor=f"{key}-input"), *children], className="entry")


def _box(key: str, **properties: str) -> html.Span:
    return plain_input(**{"id": f"{key}-input", "name": key, "type": "text", **properties})


def _add(key: str, what: str) -> html.Button:
    return html.Button(
        "Add", className="button", **attributes(data_adds=f"{key}-input", aria_label=f"Add {what}")
    )


def register(app: Dash) -> None:
    app.server.add_url_rule("/events", "events", _answer_chips)
    app.server.add_url_rule("/schedule", "schedule", _take_schedule, methods=["POST"])


def _answer_chips() -> list[dict[str, str]]:
    return [asdict(chip) for chip in chips(flask.request.query_string.decode(errors="replace"))]


def _take_schedule() -> dict[str, str]:
    request = flask.request
    # A page of another site can post a form here, but cannot add a header to it.
    if "X-Requested-With" not in request.headers:
        flask.abort(400, MALFORMED)
    content = request.files["file"].read(MAX_FILE_BYTES + 1)
    job = partial(schedules.add, request.form["study"], request.form["name"], content)
    outcome = flask.current_app.extensions[POOL_KEY].run(job)
    if outcome.stopped:
        flask.abort(503, "The server is shutting down.")
    return {"schedule": outcome.value} if outcome.value else {"error": outcome.error}
