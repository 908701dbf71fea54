"""What the Day and the Replay views share."""

from html import unescape

from dash import html

from dispatch.analysis.day.case import DayCase
from dispatch.errors import InputError
from dispatch.report.common.style import Figure, Trace
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.day_settings import ASKING
from dispatch.web.widgets import card, go_button, term
from dispatch.web.wording import in_page_words


def no_day_card(study: Study, title: str, answer_id: str) -> html.Div | None:
    """In place of the view, for a study that has no day. None if it has one."""
    try:
        DayCase().day(study)
    except InputError as lack:
        way_on = go_button("Open the Study view", {"view": "study"}, "button primary")
        return card(title, html.P(in_page_words(str(lack)), id=answer_id), html.P(way_on))
    return None


def assumed_badge(sentence: str) -> html.Span | None:
    return html.Span(term("Assumed data", sentence), className="badge warning") if sentence else None


def search_on_button(address: Address) -> html.Button:
    """It asks again, which goes on with the searches that were cut short."""
    return go_button("Search on", {ASKING.key: f"{address[ASKING] + 1:g}"}, id="search-on")


def legend(figure: Figure) -> list[html.Li]:
    """In place of Plotly's, which gives every name the room of the longest."""
    return [_key(trace) for trace in figure["data"] if trace.get("showlegend", True)]


def _key(trace: Trace) -> html.Li:
    marker, line = trace.get("marker", {}), trace.get("line", {})
    kind = (
        line.get("dash", "line") if line else "hatched" if "pattern" in marker else marker.get("symbol", "")
    )
    colour = line.get("color") or marker.get("color") or marker["pattern"]["fgcolor"]
    return html.Li(unescape(trace["name"]), className=kind, style={"--swatch": colour})
