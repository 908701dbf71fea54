"""A replay's files. `edits` say how a study differs from the one that it came from."""

from collections.abc import Iterable, Sequence

import pandas as pd

from dispatch.analysis.replay.ledger import Ledger, Lived
from dispatch.analysis.replay.operation import with_shedding
from dispatch.errors import InputError
from dispatch.report.day import words as day_words
from dispatch.report.day.long_table import long_table
from dispatch.report.files import provenance
from dispatch.report.files.downloads import NOT_VALID, Format, table_file, with_inputs
from dispatch.report.files.spreadsheets import csv_bytes, xlsx_bytes
from dispatch.report.replay import tables, words
from dispatch.study.model import Study
from dispatch.study.record.forms import END_STATE_SHEET, folded_state


def ledger_file(study: Study, ledger: Ledger, kind: Format, edits: Sequence[str] = ()) -> bytes:
    """One row a day, and the state in which the last one ends."""
    inputs = _inputs(study, ledger, edits)
    days, end = tables.day_table(study, ledger), tables.end_state(study, ledger)
    if kind == "csv":
        return csv_bytes(with_inputs(days, inputs).join(folded_state(end, days.index[-1])))
    sheets = {"Days": days, END_STATE_SHEET: end, "Breaches": tables.breach_table(ledger)}
    return xlsx_bytes({title: each for title, each in sheets.items() if len(each)}, inputs, study.currency)


def long_rows(study: Study, lived: Lived) -> pd.DataFrame:
    """As a day's long table. `change_mw` is from the plan."""
    return long_table(with_shedding(study), lived.answer) if lived.actual.schedule else pd.DataFrame()


def long_file(
    study: Study, ledger: Ledger, days: Iterable[pd.DataFrame], kind: Format, edits: Sequence[str] = ()
) -> bytes:
    return table_file(study, "Long", pd.concat(days, ignore_index=True), _inputs(study, ledger, edits), kind)


def _inputs(study: Study, ledger: Ledger, edits: Sequence[str]) -> list[provenance.Row]:
    said = words.sentences(study, ledger)
    if not ledger.is_whole:
        raise InputError(f"There is no whole replay to export. {' '.join(said)}")
    rows: list[provenance.Row] = [
        *provenance.study_inputs(study, edits),
        ("Replay", ", ".join(words.described(ledger.case))),
        ("CO2 allowance (t)", "none" if ledger.allowance_t is None else ledger.allowance_t),
        *(("Event", phrase) for phrase in words.events(ledger.case)),
        ("Answer", " ".join(said)),
        ("Status", str(ledger.status)),
        *(
            ("Data", line)
            for line in [*words.basis(study, ledger), day_words.assumptions(study, uses_actuals=True)]
            if line
        ),
    ]
    if broken := [entry.date for entry in ledger.entries if entry.breaches]:
        rows.append((NOT_VALID, f"The nearest dispatch ran on {words.dates(broken)}"))
    return rows
