"""A day's files. `edits` say how a study differs from the one that it came from."""

from collections.abc import Sequence

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase
from dispatch.errors import InputError
from dispatch.report.day import tables, words
from dispatch.report.day.outcome import DayOutcome
from dispatch.report.files import provenance
from dispatch.report.files.downloads import Format, table_file
from dispatch.report.files.spreadsheets import xlsx_bytes
from dispatch.study.model import Study


def day_inputs(study: Study, case: DayCase, edits: Sequence[str] = ()) -> list[provenance.Row]:
    day = case.day(study)
    rows = [
        *provenance.study_inputs(study, edits),
        ("Date", str(day.date)),
        ("Step (minutes)", 60 * day.step_h),
    ]
    rows.append(("Plants", "may start and stop" if case.method.commit else "all stay on"))
    if case.reserve:
        rows.append(
            (f"Upward reserve ({'% of shortfalls' if case.reserve.is_percent else 'MW'})", case.reserve.value)
        )
    return [*rows, ("Data", words.assumptions(study))] if words.assumptions(study) else rows


def plan_inputs(study: Study, found: DayOutcome, edits: Sequence[str] = ()) -> list[provenance.Row]:
    budget_t = found.shown.budget_t
    events = [("Event", phrase) for phrase in found.events(study)]
    return [
        *day_inputs(study, found.case, edits),
        ("CO2 budget (t)", "none" if budget_t is None else budget_t),
        *events,
    ]


def plan_file(study: Study, found: DayOutcome, kind: Format, edits: Sequence[str] = ()) -> bytes:
    """The plan or, after a deviation, the changes from it: the day's redispatch."""
    day, shown, inputs = found.day, found.shown, plan_inputs(study, found, edits)
    if shown.course is None:
        raise InputError(f"There is no plan to export. {words.why_not(day, shown)}")
    table = tables.output_table(study, day, shown.course, found.since)
    if kind == "csv":
        return table_file(study, "", table, inputs, kind)
    sheets = {"Plan": table}
    if found.since:
        new, planned = (tables.output_table(study, day, course) for course in (shown.course, found.since))
        sheets = {"Redispatch": table, "New plan": new, "As planned": planned}
    others = {"Steps": tables.step_table(day, shown), "Levels": tables.level_table(study, day, shown.course)}
    others["Starts and stops"] = tables.switch_table(study, day, shown)
    replayed = plans.checked(study, shown).course
    inputs += [
        ("Answer", " ".join([*found.sentences, words.milp_gap(shown)]).strip()),
        ("Status", str(shown.status)),
        (f"Cost ({study.currency})", shown.course.cost_eur),
        ("CO2 (t)", shown.course.co2_t),
        ("Power-flow check", words.power_flow_checks(day, replayed.checks if replayed else [])),
    ]
    return xlsx_bytes(
        sheets | {title: each for title, each in others.items() if len(each)}, inputs, study.currency
    )
