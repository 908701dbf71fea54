"""What becomes of the address when its study is edited: the question stays the same."""

import math
from contextlib import suppress
from urllib.parse import parse_qs, urlencode

from dispatch.analysis import extremes
from dispatch.analysis.amount import Cap
from dispatch.errors import InputError
from dispatch.report.common.numbers import NOISE
from dispatch.web import studies
from dispatch.web.address import CAP, CASE, EVENTS, ORIGIN, PIN, STUDY, WIND, Address
from dispatch.web.controls import example
from dispatch.web.event_settings import CURTAIL
from dispatch.web.events import chips

Changes = dict[str, str | list[str] | None]
"""To the address. None removes a key."""

_CAP_DIGITS = 5  # as assets/controls.js shows it


def after_edit(query: str, study_id: str) -> Changes:
    before = Address(query, [STUDY, ORIGIN, PIN, *CASE])
    changes: Changes = {**kept_pin(query), STUDY.key: study_id}
    origin = before[ORIGIN]
    if before.has_usable_study:
        origin = origin or studies.id_of(before.study)
        if not any(before.has(setting) for setting in (CAP, *WIND, *EVENTS)):
            shown = example(before.study)
            changes |= shown
            before = Address(f"{urlencode(shown)}&{query}", [STUDY, *CASE])
        changes |= _cap_as_shown(before)
    return changes | {ORIGIN.key: origin if origin not in ("", study_id) else None}


def without_unsuited_events(query: str, study_id: str) -> tuple[Changes, str]:
    """Takes off the events that name what the edited study lacks, and says so. A draft may yet regain it."""
    after = f"{STUDY.key}={study_id}&{query}"
    found = chips(after) if Address(after, [STUDY]).has_usable_study else []
    unsuited = [chip for chip in found if chip.fault]
    changes: Changes = {
        key: [chip.value for chip in found if chip.key == key and not chip.fault] or None
        for key in {chip.key for chip in unsuited}
    }
    notes = [f"The edit took off the event {chip.key}={chip.value}. {chip.fault}" for chip in unsuited]
    return changes, " ".join(notes)


def kept_pin(query: str) -> Changes:
    """A pin that names no study means the present one, so it must name it before that changes."""
    address = Address(query, [STUDY, PIN])
    if not address[PIN] or STUDY.key in parse_qs(address[PIN]):
        return {PIN.key: address[PIN] or None}
    return {PIN.key: f"{address.query([])}&{address[PIN]}"}


def _cap_as_shown(address: Address) -> Changes:
    """The same per cent of another study would be another cap. 0% is rounded up, to stay in reach."""
    with suppress(InputError, extremes.NoDispatchError):
        if address[CAP] != CAP.default and (cap := Cap.parse(address[CAP])).is_percent:
            t_per_h = extremes.cap_t_per_h(address.study, cap, address[CURTAIL])
            if abs(t_per_h) < NOISE:
                return {CAP.key: f"{NOISE:g}"}
            step = 10.0 ** (math.floor(math.log10(abs(t_per_h))) + 1 - _CAP_DIGITS)
            steps = round(t_per_h / step) if cap.value else math.ceil(t_per_h / step - 1e-3)
            return {CAP.key: f"{steps * step:.12g}"}
    return {}
