"""What the report's template reads about outages."""

from typing import Any

from dispatch.analysis.case import Case
from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import solve
from dispatch.analysis.security.aftermath import aftermath_of
from dispatch.analysis.security.screening import Verdict, is_quick, screen
from dispatch.analysis.security.secure import secure, secure_redispatch
from dispatch.errors import InputError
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


def outages_section(study: Study, case: Case, minutes: float, progress: Progress) -> dict[str, Any]:
    solution = solve(study, case, replayed=False)
    if solution.dispatch is None:
        return {"left_out": "There is no dispatch to screen."}
    if not is_quick(study):
        return {"left_out": _TOO_LARGE}
    screening, after = screen(study, case, solution, minutes, progress), aftermath_of(study, case, solution)
    if not screening.findings:
        return {"left_out": words.NOTHING_TO_SCREEN}
    table = ranking_table(study, screening, after)[_COLUMNS].rename(columns={"name": "lost"})
    shown = table[: min(len(table) - screening.counts[Verdict.SECURE] + LEAST_SECURE, MOST_OUTAGES)]
    part = f" These are the {len(shown)} worst of {len(table):,}." * (len(shown) < len(table))
    return {
        "sentences": words.standing(study, screening, after),
        "note": f"{words.limits(study)} Loading and voltage are those before anybody acts.{part}",
        "table": from_frame(shown, study.currency),
        "secure": _secure(study, case, minutes, progress),
    }


def _secure(study: Study, case: Case, minutes: float, progress: Progress) -> dict[str, Any]:
    try:
        found = secure(study, case, minutes, progress)
    except InputError as refusal:
        return {"left_out": f"Left out. {refusal}"}
    table = None
    if found.solution.dispatch and not found.is_free:
        moves = redispatch_table(study, secure_redispatch(study, case, found, found.plain))
        moves = moves.rename(columns={"scheduled_mw": "now_mw", "redispatched_mw": "secure_mw"})
        table = from_frame(with_totals(moves.drop(columns=["bus", "fuel"])), study.currency, has_totals=True)
    return {"sentences": words.price_of_security(study, found), "table": table}
