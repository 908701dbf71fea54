"""What a result was computed from, for the sheet that goes with every workbook and for the report."""

import importlib.metadata

from dispatch.analysis.case import Case
from dispatch.analysis.redispatch import Redispatch
from dispatch.analysis.risk import CapRisk, Risk
from dispatch.opf.solution import Solution
from dispatch.report.hour import words as hour_words
from dispatch.report.risk import words as risk_words
from dispatch.study.model import Study

Row = tuple[str, str | float]


def study_inputs(study: Study) -> list[Row]:
    rows: list[Row] = [("Study", study.name), ("Study digest", study.digest)]
    if study.note:
        rows.append(("Note", study.note))
    if study.permit_eur_per_t:
        rows.append((f"CO2 permit price, included in cost ({study.currency}/t)", study.permit_eur_per_t))
    rows += [(f"{quantity.label} cap (t/h)", cap) for quantity, cap in study.other_caps_t_per_h.items()]
    return [*rows, ("dispatch version", importlib.metadata.version("dispatch"))]


def redispatch_inputs(study: Study, result: Redispatch) -> list[Row]:
    rows = [*study_inputs(study), *cap_inputs(result.case, result.schedule)]
    rows.append(("Wind deviation, actual minus offered (MW)", round(result.deviation_mw, 6)))
    for farm, actual_mw in zip(study.farms, result.actual.wind_mw.tolist(), strict=True):
        rows += [
            (f"Offer of {farm.name} (MW)", farm.offer_mw),
            (f"Actual wind of {farm.name} (MW)", actual_mw),
        ]
    return [
        *rows,
        *_outcome(study, "Schedule", result.schedule),
        *_outcome(study, "Redispatch", result.actual),
    ]


def risk_inputs(study: Study, risk: Risk) -> list[Row]:
    return [
        *study_inputs(study),
        ("Cap mode", hour_words.cap_mode(risk.exact)),
        ("Winds", risk.winds.origin),
        *(("Warning", note) for note in risk.winds.notes),
        ("Cost statistics", risk_words.STATISTICS_COVER),
    ]


def reserve_inputs(study: Study, risk: Risk, each: CapRisk, share: float) -> list[Row]:
    return [
        *risk_inputs(study, risk),
        *cap_inputs(Case(each.cap, exact=risk.exact), each.schedule)[:-1],
        ("Scenarios covered by each plant's range (%)", 100 * share),
        ("Scenarios covered by all ranges at once (%)", 100 * each.reserve(share).joint_share),
        *((f"Scenarios: {status}", count) for status, count in each.scenarios.counts.items()),
    ]


def cap_inputs(case: Case, schedule: Solution) -> list[Row]:
    rows: list[Row] = [("CO2 cap (t/h)", "none" if schedule.cap is None else schedule.cap)]
    if case.cap and case.cap.is_percent:
        rows.append(("CO2 cap (% of the range at the offered wind)", case.cap.value))
    return [*rows, ("Cap mode", hour_words.cap_mode(case.exact))]


def _outcome(study: Study, name: str, solution: Solution) -> list[Row]:
    rows: list[Row] = [(f"{name}: status", str(solution.status)), (f"{name}: engine", str(solution.engine))]
    if solution.message:
        rows.append((f"{name}: message", solution.message))
    if solution.dispatch:
        rows.append((f"{name}: cost ({study.currency}/h)", solution.dispatch.cost_eur_per_h))
        rows.append((f"{name}: CO2 (t/h)", solution.dispatch.co2_t_per_h))
    if solution.check:
        rows.append((f"{name}: power-flow check", hour_words.power_flow_check(solution.check)))
    return rows
