"""One day of the replay as it happened, beside its plan."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.day.case import as_date
from dispatch.analysis.progress import Progress
from dispatch.analysis.replay.loop import lived_on
from dispatch.report.common.style import blank_figure
from dispatch.report.common.text_table import subscripted
from dispatch.report.day.timeline import timeline_figure
from dispatch.report.replay import morning_after, words
from dispatch.web.address import Address
from dispatch.web.panel import Panel
from dispatch.web.replay_settings import OPEN_DAY, REPLAY, replay_case
from dispatch.web.views.day.parts import legend
from dispatch.web.views.day.table import grid_content


class Id(StrEnum):
    ANSWER = "morning-answer"
    BODY = "morning-body"
    CHART = "morning-chart"
    LEGEND = "morning-legend"
    TABLE = "morning-table"


def answer(address: Address, progress: Progress) -> dict[str, Any]:
    """The only day of a replay is open from the start."""
    study, theme, case = address.whole, address.theme, replay_case(address)
    on = case.dates[0] if len(case.dates) == 1 else as_date(address[OPEN_DAY] or None)
    if on not in case.dates or (lived := lived_on(study, case, on, progress)) is None:
        lack = f"The replay does not reach {words.on(on)}. " if on else ""
        hint = html.Span(
            f"{lack}Click a day in the chart to see it as it happened, beside its plan.", className="note"
        )
        return {
            "sentence": hint,
            "is_shut": True,
            "chart": blank_figure(theme),
            "legend": [],
            "columns": [],
            "rows": [],
        }
    main, *rest = map(subscripted, morning_after.sentences(study, lived))
    timeline = timeline_figure(study, lived.answer, theme)
    timeline["layout"]["showlegend"] = False
    columns, rows = grid_content(study, lived.answer, theme)
    return {
        "sentence": [html.Strong(main), " ", " ".join(rest)],
        "is_shut": not rows,
        "chart": timeline,
        "legend": legend(timeline),
        "columns": columns,
        "rows": rows,
    }


MORNING = Panel(
    "morning-panel",
    answer,
    {
        "sentence": Output(Id.ANSWER, "children"),
        "is_shut": Output(Id.BODY, "hidden"),
        "chart": Output(Id.CHART, "figure"),
        "legend": Output(Id.LEGEND, "children"),
        "columns": Output(Id.TABLE, "columnDefs"),
        "rows": Output(Id.TABLE, "rowData"),
    },
    uses=(*REPLAY, OPEN_DAY),
    slow_to_draw=("chart", "columns"),
)
