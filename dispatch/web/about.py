"""What stands beside a study's name: its small print, or the way to the real-fleet example."""

import functools
from typing import Any

from dash import html

from dispatch.study import rts_gmlc
from dispatch.study.load import load_bundle
from dispatch.study.model import Study
from dispatch.web.widgets import attributes


def beside_name(study: Study) -> Any:
    if study.notice:
        paragraphs = [html.P(text) for text in (study.note, *study.notice.split("\n\n")) if text.strip()]
        sheet = html.Div(paragraphs, className="sheet", tabIndex=0)
        return html.Details([html.Summary("About the data"), sheet], className="folded")
    if study.digest == _default_digest():
        link = attributes(href=f"?study={rts_gmlc.NAME}", data_opens_study=rts_gmlc.NAME)
        return html.A("Try a real fleet", title="RTS-GMLC: 73 buses, 149 plants", **link)
    return None


@functools.cache
def _default_digest() -> str:
    return load_bundle().digest
