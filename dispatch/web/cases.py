"""The fold "Cases" in the top bar. assets/cases.js is the browser's half."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal
from urllib.parse import parse_qs, parse_qsl, urlencode

import flask
from dash import Dash, html
from pydantic import BaseModel, ValidationError

from dispatch.errors import InputError
from dispatch.storage import cases
from dispatch.storage.folder import Kind, mark_used, path_of
from dispatch.web import studies
from dispatch.web.address import STUDY, Address
from dispatch.web.ids import Shell
from dispatch.web.panel import MALFORMED
from dispatch.web.views.catalogue import VIEWS
from dispatch.web.widgets import folded


class Wish(BaseModel, frozen=True, strict=True):
    action: Literal["save", "replace", "remove"]
    name: str
    query: str = ""


def layout() -> html.Details:
    return folded("Cases", html.Div(id=Shell.CASES_SHEET), id=Shell.CASES)


def register(app: Dash) -> None:
    app.server.add_url_rule("/cases", "cases", _listing)
    app.server.add_url_rule("/cases", "change cases", _change, methods=["POST"])


def _listing() -> dict[str, Any]:
    found = [cases.read(path) for path in cases.files()]
    newest_first = sorted(filter(None, found), key=lambda case: case.saved_at, reverse=True)
    return {"cases": [case.model_dump(mode="json") for case in newest_first], "unreadable": found.count(None)}


def _change() -> Mapping[str, Any]:
    # A page of another site can post a form here, but cannot add a header to it.
    if "X-Requested-With" not in flask.request.headers:
        flask.abort(400, MALFORMED)
    try:
        wish = Wish.model_validate_json(flask.request.get_data())
        if wish.action == "remove":
            cases.remove(wish.name)
        else:
            _save(wish)
    except ValidationError:
        flask.abort(400, MALFORMED)
    except InputError as error:
        return {"error": str(error), "isTaken": isinstance(error, cases.NameTaken)}
    return _listing()


def _save(wish: Wish) -> None:
    """The case names its study by id, since the server may later be started on another."""
    study_id = Address(wish.query, [STUDY])[STUDY] or studies.id_of(studies.bundle(""))
    others = [pair for pair in parse_qsl(wish.query, keep_blank_values=True) if pair[0] != STUDY.key]
    query = urlencode([(STUDY.key, study_id), *others], safe=",")
    description = _described(query, study_id)
    for each in cases.ids_in(query):
        studies.store_if_served(each)
        for kind in (Kind.STUDY, Kind.SCHEDULE):  # or a pruning that is under way could take them
            mark_used(path_of(each, kind))
    cases.save(wish.name, query, description, replace=wish.action == "replace")


def _described(query: str, study_id: str) -> str:
    key = parse_qs(query).get("view", [""])[0]
    view = next((view for view in VIEWS if view.key == key), VIEWS[0])
    parts = [studies.name_of(study_id), view.title]
    with suppress(InputError):  # a draft is worth a name too
        parts.append(Address(query, view.obeys, solves=False).describe())
    return " · ".join(filter(None, parts))
