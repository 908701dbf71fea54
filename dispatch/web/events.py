"""The control "What else changed?", and a chip for each event. assets/events.js is the browser's half."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

import flask
from dash import Dash, html

from dispatch.analysis.events import losable, priced_fuels
from dispatch.analysis.request import Upload
from dispatch.errors import InputError
from dispatch.limits import MAX_FILE_BYTES
from dispatch.report.common.numbers import figure
from dispatch.report.day import events as day_words
from dispatch.report.hour import events as event_words
from dispatch.study.model import Study
from dispatch.web import day_settings, schedules
from dispatch.web.address import EVENTS, STUDY, Address
from dispatch.web.day_settings import AFTER, DATE, DAY, DAY_DEVIATION, DAY_EVENTS, FILES, FIRST_STEP, FORECAST
from dispatch.web.event_settings import EVENT_SETTINGS, SCHEDULE
from dispatch.web.jobs.pool import POOL_KEY
from dispatch.web.panel import MALFORMED
from dispatch.web.setting import Setting
from dispatch.web.widgets import attributes, folded, plain_input, term
from dispatch.web.wording import in_page_words

_PASTED = "The pasted schedule"
_CONTEXT = [each.key for each in (STUDY, DATE, FIRST_STEP, DAY_DEVIATION)]
"""What the words of an event depend on."""


@dataclass(frozen=True)
class Chip:
    key: str
    value: str
    words: str
    fault: str = ""


def chips(query: str) -> list[Chip]:
    """Each event is read on its own, so that one which does not suit the study can be seen and removed."""
    given = dict.fromkeys((key, value.strip()) for key, value in parse_qsl(query, True))
    context = {key: value for key, value in reversed(given) if key in _CONTEXT}  # the first counts
    wording = dict.fromkeys((each.key for each in EVENT_SETTINGS), _of_an_hour)
    wording |= dict.fromkeys((each.key for each in DAY_EVENTS), _of_a_day)
    made = []
    for key, value in (pair for pair in given if pair[0] in wording):
        try:
            words = wording[key](urlencode(context | {key: value}), key)
        except InputError as error:
            made.append(Chip(key, value, f"Cannot be used: {key} {value}", in_page_words(str(error))))
            continue
        if words:
            is_name = words.startswith(value.partition("=")[0]) and "fuel" not in key
            made.append(Chip(key, value, words if is_name else words[0].upper() + words[1:]))
    return made


def _of_an_hour(query: str, key: str) -> str:
    alone = Address(query, EVENTS, solves=False)
    if step := alone.describe_step():
        return step
    phrases = event_words.described(alone.study, alone.case.events)
    if phrases and key == SCHEDULE.key:
        origin = schedules.load(alone[SCHEDULE]).origin
        return f"Own schedule: {'pasted text' if origin == _PASTED else origin}"
    return phrases[0] if phrases else ""


def _of_a_day(query: str, key: str) -> str:
    alone = Address(query, DAY, solves=False)
    case = alone.day_case
    without_wind = replace(case, news=replace(case.news, deviation=None))
    return next(iter(day_words.described(alone.whole, without_wind)), "")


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
    planned = "It is maintenance, which the plan prepares for. Otherwise the earlier steps stay as issued."
    known = "When the demand, fuel price or forecast becomes known. The earlier steps stay as issued."
    sheet = folded(
        "What else changed?",
        _entry(
            "outage",
            "Lost plant or branch",
            _box("outage", placeholder="Search by name or bus, as in 1-15"),
            html.Div(id="outage-matches", className="actions wide"),
        ),
        _entry(
            "maintenance", term("Known beforehand", planned), _box("maintenance", type="checkbox"), only="day"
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
            only="hour",
        ),
        _entry(
            "curtail", term("Allow curtailment", curtailing), _box("curtail", type="checkbox"), only="hour"
        ),
        _entry(
            "known", term("These are known from", known), _box("known"), _add("known", "the time"), only="day"
        ),
        _day_file(FORECAST, "A table like the profile. What it lacks stays."),
        _day_file(day_settings.SCHEDULE, "As issued, or as metered so far."),
        _day_file(AFTER, "Its export. This day starts where it ends."),
        _schedule(),
        id="events",
    )
    events = html.Ul(id="event-chips", className="chips", **attributes(aria_label="Events"))
    return html.Div([sheet, events], className="events", **attributes(data_setting="outage plan-outage"))


def _schedule() -> html.Div:
    return _entry(
        "schedule",
        "Your own schedule",
        html.Span("Moves are then counted from it. An export can be read back.", className="note"),
        html.Textarea(id="schedule-input", placeholder="Paste a line for each plant: its name, then its MW"),
        html.Button("Use the pasted schedule", id="schedule-use", className="button"),
        html.Label(["Upload CSV or Excel", plain_input(id="schedule-file", type="file")], className="button"),
        only="hour",
    )


def _day_file(setting: Setting[Any], note: str) -> html.Div:
    chooser = plain_input(id=f"{setting.key}-input", name=setting.key, type="file")
    upload = html.Label(["Upload", chooser], className="button", **attributes(data_ends_row=""))
    return _entry(setting.key, setting.label, html.Span(note, className="note"), upload, only="day")


def _entry(key: str, label: Any, *children: Any, only: str = "") -> html.Div:
    """`only` is for an entry that just the "day" or just the "hour" has."""
    return html.Div(
        [html.Label(label, htmlFor=f"{key}-input"), *children],
        className=f"entry only-{only}" if only else "entry",
    )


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
    form = request.form
    job = partial(schedules.add, form["study"], form["name"], content)
    if of_a_day := next((each for each in FILES if each.key == form.get("key")), None):
        upload = Upload(form["name"], content)
        job = partial(schedules.add_upload, form["study"], form.get("date", ""), of_a_day.argument, upload)
    outcome = flask.current_app.extensions[POOL_KEY].run(job)
    if outcome.stopped:
        flask.abort(503, "The server is shutting down.")
    return {"schedule": outcome.value} if outcome.value else {"error": outcome.error}
