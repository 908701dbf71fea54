"""The line in What if that says how its dispatch stands, and leads here."""

import json
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import solve
from dispatch.analysis.security.screening import Verdict, is_quick
from dispatch.report.security import words
from dispatch.web.address import CAP, ORIGIN, Address
from dispatch.web.panel import Panel
from dispatch.web.views.outages.parts import SCREENING, screening_of
from dispatch.web.widgets import attributes

LINE_ID = "outages-line"


def line(address: Address, progress: Progress) -> list[Any]:
    study = address.study
    if solve(study, address.case, replayed=False).dispatch is None:
        return [None]
    text, about, tone = "Outages: not screened", "On a grid this large, screening takes minutes.", ""
    if is_quick(study) and (screening := screening_of(address, progress)):
        text, about = words.briefly(screening), " ".join(words.standing(study, screening))
        tone = "warning" if screening.having(Verdict.INSECURE, Verdict.FAILED) else ""
    # An address that names no case would stand for the example.
    no_cap = "&cap=none" if address[CAP] == CAP.default else ""
    href = f"?view=outages&{address.query([ORIGIN, *SCREENING])}{no_cap}"
    in_place = attributes(data_go=json.dumps({"view": "outages"}))
    return [html.A(text, href=href, title=about, className=tone, **in_place)]


LINE = Panel(
    "outages-line-panel",
    line,
    [Output(LINE_ID, "children")],
    SCREENING,
    is_long=True,
    is_aside=True,
    follows="answer-panel",
)


def layout() -> html.Section:
    return LINE.frame(html.Span(id=LINE_ID), html.Span(LINE.label(), hidden=True))
