"""The ranking and the secure redispatch, as files to take away."""

from collections.abc import Sequence

from dispatch.analysis.case import Case
from dispatch.analysis.redispatch import Redispatch
from dispatch.analysis.security.aftermath import Aftermath
from dispatch.analysis.security.screening import Screening
from dispatch.analysis.security.secure import Secure
from dispatch.report.files import provenance
from dispatch.report.files.downloads import WINDOW, Format, table_file, with_inputs
from dispatch.report.hour.tables import redispatch_table
from dispatch.report.security import words
from dispatch.report.security.tables import left_out_table, ranking_table
from dispatch.study.model import Study


def ranking_file(
    study: Study, case: Case, screening: Screening, after: Aftermath, kind: Format, edits: Sequence[str] = ()
) -> bytes:
    inputs = [
        *provenance.case_inputs(study, case, screening.solution, edits),
        *provenance.outcome(study, "Dispatch", screening.solution),
        *security_inputs(study, screening.minutes),
        ("Answer", " ".join(words.standing(study, screening, after))),
    ]
    table = ranking_table(study, screening, after)
    if kind == "csv":
        # Programs may read the inputs' columns by position, so these come after them.
        last = ["emergency_loading_percent", "emergency_branch"]
        table = with_inputs(table.drop(columns=last), inputs).join(table[last])
    return table_file(study, "Outages", table, inputs, kind)


def secure_file(
    study: Study, result: Redispatch, found: Secure, kind: Format, edits: Sequence[str] = ()
) -> bytes:
    inputs = [*provenance.case_inputs(study, result.case, result.actual, edits), *secure_inputs(study, found)]
    inputs += provenance.outcome(study, "Before the moves", result.schedule)
    inputs += provenance.outcome(study, "Secure dispatch", result.actual)
    return table_file(study, "Secure redispatch", redispatch_table(study, result), inputs, kind, True)


def security_inputs(study: Study, minutes: float, screening: Screening | None = None) -> list[provenance.Row]:
    """With a screening, also the outages that a secure dispatch leaves out."""
    left_out = left_out_table(study, screening).itertuples(index=False)
    return [
        (WINDOW, minutes),
        ("Limits", words.limits(study)),
        *(("Outage left out", f"{name} ({verdict})") for name, verdict, _ in left_out),
    ]


def secure_inputs(study: Study, found: Secure) -> list[provenance.Row]:
    answer = " ".join(words.price_of_security(study, found))
    return [("Security", answer), *security_inputs(study, found.minutes, found.screening)]
