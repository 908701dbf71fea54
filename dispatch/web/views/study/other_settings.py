"""What an edit to the study does to the settings of the other views."""

from typing import Any
from urllib.parse import parse_qsl, urlencode

from dispatch.errors import InputError
from dispatch.study.drafts.successors import successors
from dispatch.study.file.document import Document
from dispatch.web import studies
from dispatch.web.address import CASE, FARM_OUTPUTS, STUDY, WIND, Address
from dispatch.web.day_settings import DAY
from dispatch.web.editing import Changes
from dispatch.web.entries import check_against_study
from dispatch.web.sampling import SAMPLING
from dispatch.web.setting import Setting
from dispatch.web.views.plants import CURVE, PLANT, curve_choice
from dispatch.web.views.wind.farm import FARM

_STUDY_BOUND: tuple[Setting[Any], ...] = (*WIND, *SAMPLING, *DAY, CURVE)
"""Each is judged together with those before it."""


def without_unsuited_settings(query: str, before: Document, study_id: str) -> tuple[Changes, list[str]]:
    """Every other setting stays, unless the edited study refuses it. It is then taken off, with a note."""
    after = studies.bundle(study_id).document
    pairs = parse_qsl(query)
    changes = _renumbered(dict(pairs), before, after)
    study = [(STUDY.key, study_id)]
    given = [
        pair
        for setting in _STUDY_BOUND
        for pair in pairs
        if pair[0] == setting.key and pair[0] not in changes
    ]
    notes = (
        ["The farms have changed, so the wind by farm was taken off."] if FARM_OUTPUTS.key in changes else []
    )
    if not _fault([*study, *given]):
        return changes, notes
    kept: list[tuple[str, str]] = []
    for key, text in given:
        if fault := _fault([*study, *kept, (key, text)]):
            changes[key] = None
            notes.append(f"The edit took off the setting {key}={text}. {fault}")
        else:
            kept.append((key, text))
    for key in changes.keys() & {key for key, _ in kept}:
        changes[key] = [text for other, text in kept if other == key]
    return changes, notes


def _fault(pairs: list[tuple[str, str]]) -> str:
    address = Address(urlencode(pairs), [STUDY, *CASE, *_STUDY_BOUND], solves=False)
    try:
        check_against_study(address)
        if address.has(CURVE) and address.has_usable_study:
            address[curve_choice(address.study)]
    except InputError as error:
        return str(error)
    return ""


def _renumbered(given: dict[str, str], before: Document, after: Document) -> Changes:
    """The address counts plants and farms by position. Each keeps meaning the same one, or goes."""
    changes: Changes = {}
    for key, table in ((PLANT.key, "plants"), (FARM.key, "farms")):
        old, new = (
            [entry for entry in document.get(table, []) if entry.get("in_service", True)]
            for document in (before, after)
        )
        numbers = {str(was + 1): str(now + 1) for was, now in successors(old, new).items()}
        if key in given:
            changes[key] = numbers.get(given[key])
        is_same_order = len(old) == len(new) == sum(was == now for was, now in numbers.items())
        if table == "farms" and FARM_OUTPUTS.key in given and not is_same_order:
            changes[FARM_OUTPUTS.key] = None
    return changes
