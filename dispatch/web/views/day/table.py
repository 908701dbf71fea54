"""The plants-by-hours table, as the page's grid takes it."""

from typing import Any

import numpy as np

from dispatch.analysis.day.answer import DayAnswer
from dispatch.report.common.style import Theme
from dispatch.report.day.sources import sources
from dispatch.report.day.tables import outputs_mw
from dispatch.study.model import Study
from dispatch.web.widgets import number_column, text_column

ROWS_IN_SIGHT = 16
OFF = "off"


def grid_content(
    study: Study, answer: DayAnswer, theme: Theme
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The columns and the rows.

    After a re-planning they hold the changes, from the first step that has any.
    """
    if (schedule := answer.shown.schedule) is None:
        return [], []
    p_mw, since, count = outputs_mw(schedule), answer.since, len(study.plants)
    is_off = np.zeros(p_mw.shape, bool)
    is_off[:, :count] = ~schedule.is_on & (True if since is None else ~since.is_on)
    p_mw -= 0 if since is None else outputs_mw(since)
    first = (answer.first_replanned or 0) if since else 0
    colours = {k: source.colour for source in sources(study, theme) for k in source.members}
    names = [each.name for group in (study.plants, study.storage, study.farms) for each in group]
    most_mw = max(float(np.abs(p_mw).max()), 1)
    rows: list[dict[str, Any]] = [
        {
            "id": str(k),
            "name": name,
            "colour": colours[k],
            "total_mwh": round(answer.day.step_h * p_mw[:, k].sum(), 2),
            **{f"s{t}": OFF if is_off[t, k] else round(p_mw[t, k], 2) for t in range(first, len(p_mw))},
        }
        for k, name in enumerate(names)
    ]
    if len(rows) > ROWS_IN_SIGHT:  # or those that matter could all be out of sight
        rows = [rows[k] for k in np.argsort(-np.abs(p_mw).sum(axis=0).round(), kind="stable")]

    spec = f"{'+' * bool(since)},.{0 if most_mw >= 50 else 1}f"
    tint = {"function": f"dayTint(params, {most_mw:.3g}, {str(bool(since)).lower()})"}
    swatch = {"function": "({'--swatch': params.data.colour})"}
    name_px = min(max(7 * max(map(len, names)) + 44, 100), 200)
    step_px = max(39, 8 * len(format(-most_mw, spec)) + 4)  # at 39, a day's hours fit a window of 1280 px
    columns = [
        text_column("name", "Name", pinned="left", width=name_px, cellClass="swatched", cellStyle=swatch),
        number_column("total_mwh", "Day", "MWh", spec, minWidth=70, flex=1.4, cellClass="emphasised"),
        *(
            number_column(f"s{t}", clock, "", spec, minWidth=step_px, cellStyle=tint, sortable=False)
            for t, clock in list(enumerate(answer.day.clocks))[first:]
        ),
    ]
    return columns, rows
