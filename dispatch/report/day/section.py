"""The day's part of the HTML report."""

from typing import Any

import numpy as np

from dispatch.analysis.day import plans, risk
from dispatch.analysis.day.case import DayCase, Deviation
from dispatch.analysis.moves import SMALLEST_MOVE_MW
from dispatch.analysis.progress import Progress
from dispatch.analysis.sampling import Sampling
from dispatch.errors import InputError
from dispatch.opf.day.plan import Course
from dispatch.report.common.style import LIGHT
from dispatch.report.common.text_table import Row, TextTable, subscripted, written
from dispatch.report.day import words
from dispatch.report.day.cost_figures import spread_figure
from dispatch.report.day.outcome import DayOutcome
from dispatch.report.day.tables import output_table
from dispatch.report.day.timeline import timeline_figure
from dispatch.study.model import Study

_STEPS_A_TABLE = 12


def day_section(
    study: Study, case: DayCase, deviation: Deviation | None, sampling: Sampling, progress: Progress
) -> dict[str, Any]:
    try:
        found = DayOutcome.of(study, case, deviation, progress)
    except InputError as refusal:
        return {"left_out": f"Left out. {refusal}"}
    sentence = subscripted(" ".join(found.sentences))
    if (course := plans.checked(study, found.shown).course) is None:
        return {"left_out": sentence}
    idle = study.storage and not deviation and plans.without_storage(study, case, progress)
    notes = [
        words.storage_saving(study, found.planned, idle) if idle else "",
        *words.switches(study, found.day, found.shown),
        words.milp_gap(found.shown),
        words.assumptions(study),
    ]
    spread = risk.glance(study, case, sampling, progress) if study.farms else None
    return {
        "sentence": sentence,
        "figure": timeline_figure(study, found, LIGHT),
        "tables": _tables(study, found, course),
        "notes": list(filter(None, notes)),
        "check": words.power_flow_checks(found.day, course.checks),
        "agrees": all(check.agrees for check in course.checks),
        "risk": spread
        and {
            "sentence": " ".join(words.risk(study, spread)),
            "is_synthetic": spread.winds.is_synthetic,
            "figure": spread_figure(study, spread, LIGHT),
        },
    }


def _tables(study: Study, found: DayOutcome, course: Course) -> list[TextTable]:
    """A page is too narrow for a whole day. Rows of nothing but zeros are left out."""
    table = output_table(study, found.day, course, found.since).set_index("name")
    clocks = found.day.clocks[found.deviation.first_step if found.deviation else 0 :]
    table = table[clocks][np.abs(table[clocks]).max(axis=1) >= SMALLEST_MOVE_MW]
    corner, sign = ("Change, MW", "+") if found.since else ("Output, MW", "")
    parts = (clocks[first : first + _STEPS_A_TABLE] for first in range(0, len(clocks), _STEPS_A_TABLE))
    return [
        TextTable(
            corner,
            some,
            [Row(str(name), [written(mw, 1, sign) for mw in row]) for name, row in table[some].iterrows()],
        )
        for some in parts
        if len(table)
    ]
