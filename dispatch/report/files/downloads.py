"""The files that users take away, each in both formats.

`edits` say how a study differs from the one that it came from.
"""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from dispatch.analysis.redispatch import Pinned, Redispatch
from dispatch.analysis.risk import CapRisk, Risk
from dispatch.analysis.wind_check import WindCheck
from dispatch.report.breaches import listing
from dispatch.report.files import provenance
from dispatch.report.files.spreadsheets import Inputs, csv_bytes, xlsx_bytes
from dispatch.report.hour import tables as hour_tables
from dispatch.report.risk import tables as risk_tables
from dispatch.report.wind import check as check_report
from dispatch.study.model import Study

Format = Literal["csv", "xlsx"]
WINDOW = "Time to recover from an outage (minutes)"
NOT_VALID = "Not valid: it breaks rules"
_CSV_COLUMNS = {
    "Event": "events",
    "Edit to the study": "study_edits",
    "Pinned case": "pinned_case",
    WINDOW: "window_minutes",
    "Outage left out": "outages_left_out",
    "Step of the day": "step",
    NOT_VALID: "not_valid",
    provenance.CAP_MISSED: "cap_missed",
    "Time": "hour",
}


def redispatch_file(
    study: Study, result: Redispatch, kind: Format, pinned: Pinned | None = None, edits: Sequence[str] = ()
) -> bytes:
    """Without a valid redispatch, the moves to the nearest dispatch, marked as that."""
    table = hour_tables.redispatch_table(study, result.nearest or result, pinned)
    inputs = provenance.redispatch_inputs(study, result, pinned, edits)
    if result.nearest:
        inputs.append((NOT_VALID, f"The nearest dispatch: {listing(result.nearest.actual.breaches)}"))
    return table_file(study, "Redispatch", table, inputs, kind, has_totals=True)


def reserve_file(
    study: Study, risk: Risk, each: CapRisk, share: float, kind: Format, edits: Sequence[str] = ()
) -> bytes:
    table = risk_tables.reserve_table(study, each, share)
    table = table.assign(wind_is_synthetic=risk.winds.is_synthetic) if kind == "csv" else table
    inputs = provenance.reserve_inputs(study, risk, each, share, edits)
    return table_file(study, "Reserve", table, inputs, kind, has_totals=True)


def scenario_file(study: Study, risk: Risk, kind: Format, edits: Sequence[str] = ()) -> bytes:
    table, inputs = risk_tables.scenario_table(study, risk), provenance.risk_inputs(study, risk, edits)
    if kind == "csv":
        return table_file(study, "Scenarios", table, inputs, kind)
    return xlsx_bytes({"Summary": risk_tables.risk_table(risk), "Scenarios": table}, inputs, study.currency)


def wind_check_file(study: Study, check: WindCheck, kind: Format) -> bytes:
    table = check_report.pair_table(study, check).assign(wind_is_synthetic=check.is_synthetic)
    inputs = [*provenance.study_inputs(study, ()), ("Answer", check_report.sentence(check))]
    return table_file(study, "Correlation", table, [*inputs, *(("Warning", w) for w in check.warnings)], kind)


def table_file(
    study: Study, title: str, table: pd.DataFrame, inputs: Inputs, kind: Format, has_totals: bool = False
) -> bytes:
    """A CSV file has no sheet of inputs, so what its numbers cannot be read without goes in last columns."""
    if kind == "xlsx":
        return xlsx_bytes(
            {title: hour_tables.with_totals(table) if has_totals else table},
            inputs,
            study.currency,
            has_totals,
        )
    return csv_bytes(with_inputs(table, inputs))


def with_inputs(table: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    for label, column in _CSV_COLUMNS.items():
        if values := [str(value) for name, value in inputs if name == label]:
            table = table.assign(**{column: " | ".join(values)})
    # Scripts that count columns find the older ones where they were.
    return table[sorted(table, key=lambda name: str(name).startswith(("lower_bound_", "optimality_gap")))]
