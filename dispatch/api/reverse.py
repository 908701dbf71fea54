"""The questions asked backwards."""

from typing import Unpack

import pandas as pd

from dispatch.analysis import reverse
from dispatch.analysis.progress import Progress, unwatched
from dispatch.api.answers import answer, caveats, or_why_not, verdict, wind_facts
from dispatch.api.arguments import (
    CapLike,
    CapMode,
    File,
    SamplingOptions,
    StudyLike,
    WindOptions,
    as_case,
    as_study,
    as_winds,
)
from dispatch.opf.solution import Status
from dispatch.report.hour import tables as hour_tables
from dispatch.report.hour import words as hour_words
from dispatch.report.risk import words as risk_words


def tightest_cap(
    study: StudyLike = None,
    *,
    probability: float = 0.95,
    engine: str = "auto",
    scenarios: File | None = None,
    progress: Progress = unwatched,
    **sampling: Unpack[SamplingOptions],
) -> pd.DataFrame:
    """The tightest at-most cap that can be held with this probability, as one row."""
    study = as_study(study)
    winds = as_winds(study, scenarios, sampling)
    found = reverse.tightest_cap(study, as_case(study, engine=engine), winds, probability, progress)
    row = {
        "probability": probability,
        "cap_t_per_h": found.cap_t_per_h,
        "without_dispatch": found.without_dispatch,
    }
    status = Status.INFEASIBLE if found.cap_t_per_h is None else Status.OPTIMAL
    sentence = risk_words.tightest_cap(found)
    facts = _status_facts(status, sentence) | row | wind_facts(winds)
    return answer(pd.DataFrame([row]), [sentence, *caveats(study, winds)], **facts)


def cleanest_within(
    study: StudyLike = None, *, budget_eur_per_h: float, **case: Unpack[WindOptions]
) -> pd.DataFrame:
    """The dispatch with the least CO2 that a budget allows, one row a plant."""
    study = as_study(study)
    solution = reverse.cleanest_within(study, as_case(study, None, **case), budget_eur_per_h)
    dispatch = solution.dispatch
    plants = hour_tables.plant_table(study, dispatch) if dispatch else pd.DataFrame()
    check = hour_words.power_flow_check(solution.check) if solution.check else ""
    return answer(
        plants,
        [hour_words.cleanest_within(budget_eur_per_h, solution, study.currency), check, *caveats(study)],
        **verdict(solution),
        currency=study.currency,
        budget_eur_per_h=budget_eur_per_h,
        cost_eur_per_h=dispatch and dispatch.cost_eur_per_h,
        co2_t_per_h=dispatch and dispatch.co2_t_per_h,
        plants=plants,
    )


@or_why_not(shortfall_mw=None, beyond=None)
def largest_shortfall(
    study: StudyLike = None, *, cap: CapLike = None, cap_mode: CapMode = "at-most", engine: str = "auto"
) -> pd.DataFrame:
    """The largest loss of wind at which the cap is still held, as one row."""
    study = as_study(study)
    found = reverse.largest_shortfall(study, as_case(study, cap, cap_mode=cap_mode, engine=engine))
    row = {"shortfall_mw": found.shortfall_mw, "beyond": found.beyond and str(found.beyond)}
    status = found.beyond if found.shortfall_mw is None else Status.OPTIMAL
    sentence = hour_words.largest_shortfall(found)
    return answer(pd.DataFrame([row]), [sentence, *caveats(study)], **_status_facts(status, sentence), **row)


def _status_facts(status: Status | None, sentence: str) -> dict[str, object]:
    return {"status": status, "message": "" if status is Status.OPTIMAL else sentence}
