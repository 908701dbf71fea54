"""The files that users take away, each in both formats."""

from typing import Literal

from dispatch.analysis.redispatch import Redispatch
from dispatch.analysis.risk import CapRisk, Risk
from dispatch.report.files import provenance
from dispatch.report.files.spreadsheets import csv_bytes, xlsx_bytes
from dispatch.report.hour import tables as hour_tables
from dispatch.report.risk import tables as risk_tables
from dispatch.study.model import Study

Format = Literal["csv", "xlsx"]


def redispatch_file(study: Study, result: Redispatch, kind: Format) -> bytes:
    table = hour_tables.redispatch_table(study, result)
    if kind == "csv":
        return csv_bytes(table)
    inputs = provenance.redispatch_inputs(study, result)
    return xlsx_bytes({"Redispatch": hour_tables.with_totals(table)}, inputs, study.currency, has_totals=True)


def reserve_file(study: Study, risk: Risk, each: CapRisk, share: float, kind: Format) -> bytes:
    table = risk_tables.reserve_table(study, each, share)
    if kind == "csv":
        return csv_bytes(table.assign(wind_is_synthetic=risk.winds.is_synthetic))
    inputs = provenance.reserve_inputs(study, risk, each, share)
    return xlsx_bytes({"Reserve": hour_tables.with_totals(table)}, inputs, study.currency, has_totals=True)


def scenario_file(study: Study, risk: Risk, kind: Format) -> bytes:
    table = risk_tables.scenario_table(risk)
    if kind == "csv":
        return csv_bytes(table)
    return xlsx_bytes(
        {"Summary": risk_tables.risk_table(risk), "Scenarios": table},
        provenance.risk_inputs(study, risk),
        study.currency,
    )
