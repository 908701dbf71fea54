"""What the report's template reads about outages."""

from typing import Any

from dispatch.analysis.briefing import Briefing, OutageBriefing
from dispatch.analysis.security.screening import Verdict
from dispatch.report.common.text_table import from_frame
from dispatch.report.hour.tables import redispatch_table, with_totals
from dispatch.report.security import words
from dispatch.report.security.tables import ranking_table
from dispatch.study.model import Study

MOST_OUTAGES, LEAST_SECURE = 60, 5
_COLUMNS = ["name", "verdict", "minutes_needed", "worst_loading_percent", "lowest_vm_pu", "evidence"]
_TOO_LARGE = (
    "Left out, since on a grid this large it takes minutes. The Outages view and the commands give it."
)


def outages_section(study: Study, briefing: Briefing) -> dict[str, Any]:
    if briefing.outages is None:
        return {
            "left_out": _TOO_LARGE if briefing.result.actual.dispatch else "There is no dispatch to screen."
        }
    screening, after = briefing.outages.screening, briefing.outages.aftermath
    if not screening.findings:
        return {"left_out": words.NOTHING_TO_SCREEN}
    table = ranking_table(study, screening, after)[_COLUMNS].rename(columns={"name": "lost"})
    shown = table[: min(len(table) - screening.counts[Verdict.SECURE] + LEAST_SECURE, MOST_OUTAGES)]
    part = f" These are the {len(shown)} worst of {len(table):,}." if len(shown) < len(table) else ""
    return {
        "sentences": words.standing(study, screening, after),
        "note": f"{words.limits(study)} Loading and voltage are those before anybody acts.{part}",
        "table": from_frame(shown, study.currency),
        "secure": _secure(study, briefing.outages),
    }


def _secure(study: Study, outages: OutageBriefing) -> dict[str, Any]:
    if isinstance(outages.secure, Exception):
        return {"left_out": f"Left out. {outages.secure}"}
    found, way_there = outages.secure
    table = None
    if way_there.moves and way_there.moves.is_ordered.any():
        moves = redispatch_table(study, way_there)
        moves = moves.rename(columns={"scheduled_mw": "now_mw", "redispatched_mw": "secure_mw"})
        table = from_frame(with_totals(moves.drop(columns=["bus", "fuel"])), study.currency, has_totals=True)
    return {"sentences": words.price_of_security(study, found), "table": table}
