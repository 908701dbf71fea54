"""N-1 in the Day view: the switch, the strip under the timeline, and the sentence beside the answer."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.security.screening import DEFAULT_MINUTES, Verdict, is_quick
from dispatch.report.day.tables import short_mw
from dispatch.report.hour.events import window
from dispatch.report.security import words
from dispatch.web.address import Address
from dispatch.web.day_outages import SHORT, SIGNS, TIGHT, ScreenedDay, key, screened_day
from dispatch.web.day_settings import DAY, SECURE
from dispatch.web.views.day.answer import aside
from dispatch.web.widgets import go_button, plain_input, term

_NOTICEABLE_MW = 0.05
_HELP = "Only a plan that can recover from any single outage, in any step, within the minutes beside it."


class Id(StrEnum):
    STRIP = "day-strip"
    SENTENCE = "day-security"
    SWITCH = "secure-switch"


def _screened(address: Address, progress: Progress) -> ScreenedDay | None:
    case = address.day_case
    if case.secure_minutes is None and not is_quick(address.whole):
        return None
    minutes = DEFAULT_MINUTES if case.secure_minutes is None else case.secure_minutes
    return screened_day(address.whole, case, address.query(DAY).partition("&")[2], minutes, progress)


def strip(address: Address, progress: Progress) -> list[Any]:
    if (screened := _screened(address, progress)) is None:
        unasked = "Not screened: on a grid this large that takes long. The Outages view does it."
        return [None if is_quick(address.whole) else html.P(unasked, className="note")]
    lacking_mw, cells = short_mw(screened.plan), []
    for k, step in enumerate(screened.screening.steps):
        worst = next(iter(step.having(Verdict.INSECURE, Verdict.FAILED) or step.having(Verdict.SECURE)), None)
        otherwise = Verdict.UNSOLVABLE if step.findings else Verdict.SECURE
        state, about = screened.state(worst) if worst else otherwise, words.briefly(step)
        if lacking_mw[k] > _NOTICEABLE_MW:
            state, about = SHORT, f"{lacking_mw[k]:,.1f} MW of demand is not served. {about}"
        cells.append((state, screened.cell(k, state, SIGNS[state], about, worst.name if worst else None)))
    meanings = {
        Verdict.INSECURE: "insecure",
        Verdict.FAILED: "no verdict",
        TIGHT: "tight",
        Verdict.SECURE: "none is late",
        Verdict.UNSOLVABLE: "none is survived",
        SHORT: "demand is not served",
    }
    shown = {state for state, _ in cells}
    title = html.Span(f"Outages, {window(screened.screening.minutes)}", className="note")
    legend = html.Div(
        [title, key([each for each in meanings.items() if each[0] in shown])], className="strip-key"
    )
    return [[html.Div([cell for _, cell in cells], className="cells"), legend]]


def sentence(address: Address, progress: Progress) -> list[Any]:
    """A plan that was asked to be secure says so itself."""
    if address.day_case.secure_minutes is not None or (screened := _screened(address, progress)) is None:
        return [None]
    main, *rest = screened.standing(address.whole)
    said, is_sound = (
        term(main, " ".join(rest)),
        not screened.screening.having(Verdict.INSECURE, Verdict.FAILED),
    )
    return [said if is_sound else html.Strong(said, className="warning")]


STRIP = aside("day-strip-panel", strip, [Output(Id.STRIP, "children")], DAY)
SENTENCE = aside("day-security-panel", sentence, [Output(Id.SENTENCE, "children")], DAY, follows=STRIP.id)


def strip_layout() -> html.Section:
    return STRIP.frame(html.Div(id=Id.STRIP), html.Span(STRIP.label(), hidden=True))


def sentence_layout() -> html.Section:
    return SENTENCE.frame(html.Span(id=Id.SENTENCE, role="status"), html.Span(SENTENCE.label(), hidden=True))


def switch() -> html.Div:
    """assets/day.js ties it to the address."""
    turned_on = {SECURE.key: f"{DEFAULT_MINUTES:g}"}
    button = go_button("Secure (N-1)", turned_on, "choice", id=Id.SWITCH, title=_HELP)
    box = plain_input(id="secure-input", name=SECURE.key, type="text", **{"aria-label": SECURE.label})
    minutes = html.Div(
        [html.Span("within", className="note"), box, html.Span("minutes", className="note")],
        id="secure-minutes",
        className="entry",
    )
    return html.Div([html.Div(button, className="choices"), minutes], className="entry")
