"""What stands beside a study's name: its small print, or the way to the real-fleet example."""

import functools
from typing import Any

from dash import html

from dispatch.study import rts_gmlc
from dispatch.study.load import load_bundle
from dispatch.study.model import Study


def beside_name(study: Study) -> Any:
    if study.notice:
        paragraphs = [html.P(text) for text in (study.note, *study.notice.split("\n\n")) if text.strip()]
        sheet = html.Div(paragraphs, className="sheet", tabIndex=0)
        return html.Details([html.Summary("About the data"), sheet], className="folded")
    if study.digest == _default_digest():
        return html.A(
            "Try a real fleet", href=f"?study={rts_gmlc.NAME}", title="RTS-GMLC: 73 buses, 149 plants"
        )
    return None


@functools.cache
def _default_digest() -> str:
    return load_bundle().digest
