"""Questions about many winds. They are drawn from the study's histories, or read from `scenarios`."""

import contextlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import pandas as pd

from dispatch.analysis import correlation
from dispatch.analysis.band import cost_band
from dispatch.analysis.case import Case
from dispatch.analysis.cluster import cluster_runner
from dispatch.analysis.extremes import NoDispatchError
from dispatch.analysis.front import DEFAULT_POINTS, sweep
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.risk import CapRisk, Risk, check_share, simulate
from dispatch.analysis.scenarios import Proving, run_here
from dispatch.analysis.schedule import before_events
from dispatch.api.answers import answer, caveats, event_facts, nearest_at_the_offer, or_why_not, wind_facts
from dispatch.api.arguments import (
    CapLike,
    CapMode,
    File,
    RiskOptions,
    StudyLike,
    apart,
    as_cap,
    as_case,
    as_sampling,
    as_study,
    as_winds,
)
from dispatch.api.output import check_table_file, filed, table_format, write
from dispatch.opf.solution import Status
from dispatch.report.files import downloads
from dispatch.report.hour import proof as proof_words
from dispatch.report.risk import tables as risk_tables
from dispatch.report.risk import words as risk_words
from dispatch.study.model import Study


@or_why_not(caps=[])
def montecarlo(
    study: StudyLike = None,
    *,
    caps: Sequence[CapLike] = ("25%", "50%", "75%"),
    cap_mode: CapMode = "at-most",
    engine: str = "auto",
    scenarios: File | None = None,
    scheduler: str | None = None,
    prove: bool = False,
    secure_minutes: float | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[RiskOptions],
) -> pd.DataFrame:
    """One row for each wind under each cap. `attrs["caps"]` has the statistics."""
    events, sampling = apart(options)
    kind = output and table_format(output, scenarios, events.get("schedule"))
    levels = [as_cap(cap) for cap in ([caps] if isinstance(caps, str | float | int) else caps)]
    with cluster_runner(scheduler) if scheduler else contextlib.nullcontext(run_here) as run:
        study = as_study(study)
        if study.lacks_co2 and all(cap and cap.is_percent for cap in levels):  # of a range that it has not
            levels = [None]
        case, winds = (
            as_case(study, cap_mode=cap_mode, engine=engine, prove=prove, **events),
            as_winds(study, scenarios, sampling),
        )
        proving = Proving.RELAXATION if prove else Proving.MULTIPLIERS
        risk = simulate(study, case, winds, levels, progress, run, proving, secure_minutes)
    if output and kind:
        write(output, downloads.scenario_file(study, risk, kind))
    return answer(
        risk_tables.scenario_table(study, risk),
        [
            *map(risk_words.cap_risk, risk.caps),
            proof_words.of_scenarios(risk.caps),
            risk_words.STATISTICS_COVER,
            risk_words.started(study, risk.caps),
            risk_words.security(risk),
            *caveats(study, winds, case),
        ],
        **_lack_of_dispatch(study, case, risk.caps),
        **wind_facts(winds),
        **event_facts(study, case),
        currency=study.currency,
        caps=[_cap_facts(each) | risk_tables.proof_summary(each) for each in risk.caps],
        **_security_facts(risk),
    )


@or_why_not(plants=[], joint_share=None)
def reserve(
    study: StudyLike = None,
    *,
    cap: CapLike = None,
    share: float = 0.95,
    cap_mode: CapMode = "at-most",
    engine: str = "auto",
    scenarios: File | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[RiskOptions],
) -> pd.DataFrame:
    """For each plant, the MW up and down from its schedule that cover a share of the winds."""
    events, sampling = apart(options)
    kind = output and table_format(output, scenarios, events.get("schedule"))
    check_share(share, "The share of scenarios that the reserve covers")
    study = as_study(study)
    case, winds = (
        as_case(study, cap, cap_mode=cap_mode, engine=engine, **events),
        as_winds(study, scenarios, sampling),
    )
    risk = simulate(study, case, winds, [case.cap], progress)
    (each,) = risk.caps
    table, joint_share = risk_tables.reserve_table(study, each, share), each.reserve(study, share).joint_share
    if output and kind:
        write(output, downloads.reserve_file(study, risk, each, share, kind))
    covers = (
        f"Each plant's range covers at least {100 * share:g} % of the scenarios that have a dispatch"
        f"{risk_words.left_out(each)}. "
        f"All the ranges hold at once in {100 * joint_share:.1f} % of all scenarios."
    )
    return answer(
        table,
        [covers, risk_words.cap_risk(each), risk_words.started(study, [each]), *caveats(study, winds, case)],
        **_lack_of_dispatch(study, case, risk.caps),
        **wind_facts(winds),
        **event_facts(study, case),
        currency=study.currency,
        **_cap_facts(each),
        share=share,
        joint_share=joint_share,
        plants=table,
    )


@or_why_not(points=[])
def band(
    study: StudyLike = None,
    *,
    points: int = DEFAULT_POINTS,
    cap_mode: CapMode = "at-most",
    engine: str = "auto",
    scenarios: File | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[RiskOptions],
) -> pd.DataFrame:
    """The 5th, 50th and 95th percentiles of cost at each cap of the front at the offered wind."""
    check_table_file(output, scenarios, options.get("schedule"))
    events, sampling = apart(options)
    study = as_study(study)
    case, winds = (
        as_case(study, cap_mode=cap_mode, engine=engine, **events),
        as_winds(study, scenarios, sampling),
    )
    front = sweep(study, before_events(study, case), points)
    if front.failure:
        raise NoDispatchError(study, front.failure)
    found = cost_band(study, case, winds, front.caps.tolist(), progress)
    table = risk_tables.band_table(found)
    table.insert(1, "scheduled_cost_eur_per_h", front.values(front.goal.minimised))
    result = answer(
        table,
        [risk_words.band_left_out(found), risk_words.STATISTICS_COVER, *caveats(study, winds, case)],
        **_lack(study, case, [point.counts for point in found], lambda: "No wind has a dispatch."),
        **wind_facts(winds),
        **event_facts(study, case),
        currency=study.currency,
        points=table,
    )
    return filed(output, study, "Band", result, case.events)


@or_why_not(independent=None, correlated=None, understated_tail_eur_per_h=None)
def correlation_effect(
    study: StudyLike = None,
    *,
    cap: CapLike = None,
    cap_mode: CapMode = "at-most",
    engine: str = "auto",
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[RiskOptions],
) -> pd.DataFrame:
    """The risk of a cap with independent farms and with correlated ones, one row each."""
    check_table_file(output, options.get("schedule"))
    events, sampling = apart(options)
    study = as_study(study)
    case, winds = (
        as_case(study, cap, cap_mode=cap_mode, engine=engine, **events),
        as_winds(study, None, sampling),
    )
    effect = correlation.correlation_effect(study, case, as_sampling(**sampling), progress)
    both = {"independent": effect.independent, "correlated": effect.correlated}
    table = pd.DataFrame({"farms": name, **risk_tables.risk_summary(each)} for name, each in both.items())
    result = answer(
        table,
        [
            risk_words.correlation_effect(effect, study.currency),
            risk_words.STATISTICS_COVER,
            *caveats(study, winds, case),
        ],
        **_lack_of_dispatch(study, case, list(both.values())),
        **wind_facts(winds),
        **event_facts(study, case),
        currency=study.currency,
        **{name: _cap_facts(each) for name, each in both.items()},
        correlation=effect.coefficient,
        correlation_is_assumed=effect.is_assumed,
        understated_tail_eur_per_h=effect.understated_tail_eur_per_h,
    )
    return filed(output, study, "Correlation", result, case.events)


def _cap_facts(each: CapRisk) -> dict[str, Any]:
    engines = Counter(each.scenarios.engine.tolist())
    return {**risk_tables.risk_summary(each), "counts": each.scenarios.counts, "engines": engines}


def _security_facts(risk: Risk) -> dict[str, Any]:
    if risk.secure_minutes is None:
        return {}
    return {"secure_minutes": risk.secure_minutes, "outages_left_out": risk_tables.left_out_table(risk)}


def _lack_of_dispatch(study: Study, case: Case, caps: Sequence[CapRisk]) -> dict[str, Any]:
    counts = [each.scenarios.counts for each in caps]
    return _lack(study, case, counts, lambda: risk_tables.messages(caps[0])[0])


def _lack(
    study: Study, case: Case, counts: Sequence[dict[Status, int]], message: Callable[[], str]
) -> dict[str, Any]:
    """A study of many winds has a status of its own only if not one of them has a dispatch."""
    if any(each[Status.OPTIMAL] or each[Status.CAP_UNREACHABLE] for each in counts):
        return {}
    status = Status.INFEASIBLE if any(each[Status.INFEASIBLE] for each in counts) else Status.FAILED
    return {"status": status, "message": message()} | nearest_at_the_offer(study, case, status)
