"""Questions about a whole day."""

import contextlib
import datetime
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, TypedDict, Unpack, cast

import pandas as pd

from dispatch.analysis.cluster import cluster_runner
from dispatch.analysis.day import front, plans, risk
from dispatch.analysis.day.case import (
    DEFAULT_TIME_LIMIT_S,
    Budget,
    DayCase,
    Deviation,
    Forced,
    Method,
    Reserve,
    as_date,
    step_at,
)
from dispatch.analysis.day.step import study_at
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.scenarios import run_here
from dispatch.api.answers import answer, caveats, not_written, wind_facts
from dispatch.api.arguments import File, SamplingOptions, StudyLike, as_option, as_sampling, as_study
from dispatch.api.output import save, table_format, write
from dispatch.errors import InputError
from dispatch.opf.day.plan import Course, Plan
from dispatch.opf.engines import EngineName
from dispatch.opf.solution import Status
from dispatch.report.day import downloads, tables, words
from dispatch.report.day.outcome import DayOutcome
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


class DayOptions(TypedDict, total=False):
    date: str | datetime.date | None
    commit: bool | None
    reserve: float | str | None
    force_on: str | Sequence[str] | None
    force_off: str | Sequence[str] | None
    time_limit_s: float | None
    engine: str


class PlanOptions(DayOptions, total=False):
    co2_budget: float | str | None


class DayRiskOptions(PlanOptions, SamplingOptions, total=False):
    pass


def day(
    study: StudyLike = None,
    *,
    wind_deviation: float | str | None = None,
    from_time: str | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[PlanOptions],
) -> pd.DataFrame:
    """The cheapest plan of a day: one row a plant, store or farm, and a column of MW for each step.

    With a wind deviation, in MW or as "-30%", it is planned again from `from_time`: the table has changes.
    """
    kind = output and table_format(output)
    study, case = question(study, **options)
    the_day = case.day(study)
    found = DayOutcome.of(study, case, as_deviation(the_day, wind_deviation, from_time), progress)
    shown = plans.checked(study, found.shown)
    table, steps, switches, remarks = pd.DataFrame(), [], [], [not_written(output)]
    if course := shown.course:
        table, steps = (
            tables.output_table(study, the_day, course, found.since),
            _steps(study, the_day, shown, found.since),
        )
        switches = tables.switch_table(study, the_day, shown)
        remarks = [words.milp_gap(shown), words.power_flow_checks(the_day, course.checks)]
        if output and kind:
            write(output, downloads.plan_file(study, found, kind))
    free = plans.unforced(study, case).course if case.forced else None
    return answer(
        table,
        [*found.sentences, *remarks, words.assumptions(study), *caveats(study)],
        **plan_facts(study, the_day, shown),
        events=found.events(study),
        planned=plan_facts(study, the_day, found.planned) if found.deviation else None,
        forcing_cost_eur=found.planned.course.cost_eur - free.cost_eur
        if free and found.planned.course
        else None,
        power_flow_check=course and _check_facts(course),
        steps=steps,
        outputs=table,
        switches=switches,
    )


def day_front(
    study: StudyLike = None,
    *,
    points: int | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[DayOptions],
) -> pd.DataFrame:
    """The day's least cost under each of a sweep of CO2 budgets, one row a point."""
    if output:
        table_format(output)
    study, case = question(study, **options)
    found = front.sweep(study, case, points, progress)
    if found.failure:
        facts = plan_facts(study, case.day(study), found.failure)
        return answer(None, [facts["message"], not_written(output)], **facts, points=[])
    table = tables.front_table(found)
    save(output, study, "Front", table, downloads.day_inputs(study, case))
    best_found = "Each point is the best commitment found." * case.method.commit
    summary = [
        words.front_range(found, study.currency),
        best_found,
        words.assumptions(study),
        *caveats(study),
    ]
    return answer(
        table,
        summary,
        status=Status.OPTIMAL,
        currency=study.currency,
        date=str(case.day(study).date),
        points=table,
    )


def day_risk(
    study: StudyLike = None,
    *,
    scheduler: str | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[DayRiskOptions],
) -> pd.DataFrame:
    """The cost of each likely day under the budget, one row a day. `attrs` has the statistics."""
    if output:
        table_format(output)
    drawn: Any = {name: value for name, value in options.items() if name in SamplingOptions.__annotations__}
    sampling = as_sampling(
        **drawn | {"samples": risk.DEFAULT_DAYS if drawn.get("samples") is None else drawn["samples"]}
    )
    with cluster_runner(scheduler) if scheduler else contextlib.nullcontext(run_here) as run:
        study, case = question(
            study, **cast(PlanOptions, {k: v for k, v in options.items() if k not in drawn})
        )
        found = risk.simulate(study, case, sampling, progress, run)
    planned = DayOutcome.of(study, case)
    facts = plan_facts(study, planned.day, planned.planned)
    if found is None:
        blanks = dict.fromkeys(("planned_cost_eur", "mean_cost_eur", "counts"))
        return answer(None, [*planned.sentences, not_written(output)], **facts, **blanks)
    table, cost, extra, counts = tables.risk_table(found), found.cost, found.extra_cost, found.solved.counts
    sentences = words.risk(study, found)
    save(
        output,
        study,
        "Days",
        table,
        [
            *downloads.plan_inputs(study, planned),
            ("Winds", found.winds.origin),
            ("Answer", " ".join(sentences)),
        ],
    )
    lack = Status.INFEASIBLE if counts[Status.INFEASIBLE] else Status.FAILED
    return answer(
        table,
        [*sentences, words.assumptions(study), *caveats(study, found.winds)],
        **({} if table["cost_eur"].notna().any() else {"status": lack, "message": sentences[0]}),
        **{key: facts[key] for key in ("currency", "date", "budget_t")},
        **wind_facts(found.winds),
        planned_cost_eur=found.planned_cost_eur,
        mean_cost_eur=cost.mean,
        mean_extra_cost_eur=extra.mean,
        mean_extra_cost_low_eur=extra.mean_low,
        mean_extra_cost_high_eur=extra.mean_high,
        p5_cost_eur=cost.p5,
        p95_cost_eur=cost.p95,
        worst_5_percent_mean_cost_eur=cost.worst_5_percent_mean,
        miss_probability=found.miss_probability,
        counts=counts,
    )


def day_step(study: StudyLike = None, *, time: str, **options: Unpack[PlanOptions]) -> Study:
    """One step of the day's plan, as a study that every function about one hour takes."""
    study, case = question(study, **options)
    step = step_at(case.day(study), time)
    return study_at(study, case.day(study), plans.plan(study, case), step)


def question(
    study: StudyLike,
    co2_budget: float | str | None = None,
    date: str | datetime.date | None = None,
    commit: bool | None = None,
    reserve: float | str | None = None,
    force_on: str | Sequence[str] | None = None,
    force_off: str | Sequence[str] | None = None,
    time_limit_s: float | None = None,
    engine: str = "auto",
) -> tuple[Study, DayCase]:
    study = as_study(study).whole
    case = DayCase(
        None if co2_budget is None else Budget.parse(co2_budget),
        as_date(date),
        Method(
            study.commit if commit is None else bool(commit),
            as_option(EngineName, engine, "The engine"),
            DEFAULT_TIME_LIMIT_S if time_limit_s is None else float(time_limit_s),
        ),
        None if reserve is None else Reserve.parse(reserve),
    )
    forced = [
        Forced.parse(study, case.day(study), text, is_on)
        for texts, is_on in ((force_on, True), (force_off, False))
        for text in ([texts] if isinstance(texts, str) else texts or ())
    ]
    return study, replace(case, forced=tuple(forced))


def as_deviation(the_day: Day, wind_deviation: float | str | None, from_time: str | None) -> Deviation | None:
    if wind_deviation is None and from_time is not None:
        raise InputError(f"To plan again from {from_time}, give the wind's deviation too.")
    return None if wind_deviation is None else Deviation.parse(the_day, wind_deviation, from_time)


def plan_facts(study: Study, the_day: Day, plan: Plan) -> dict[str, Any]:
    course, obstacle = plan.course, plan.obstacle
    return {
        "status": plan.status,
        "message": words.why_not(the_day, plan),
        "failing_step": obstacle and the_day.times[obstacle.step].isoformat(timespec="minutes"),
        "imbalances": [asdict(each) for each in obstacle.imbalances] if obstacle else [],
        "currency": study.currency,
        "date": str(the_day.date),
        "step_h": the_day.step_h,
        "budget_t": plan.budget_t,
        "cost_eur": course and course.cost_eur,
        "co2_t": course and course.co2_t,
        "co2_price_eur_per_t": plan.co2_price_eur_per_t,
        "curtailed_mwh": course and the_day.step_h * course.curtailed_mw.sum(),
        "start_cost_eur": course and course.starts.sum(axis=0) @ study.start_rates(Quantity.COST),
        "commitment": plan.searched and asdict(plan.searched),
        "milp_gap": plan.searched and plan.searched.milp_gap,
        "engine": plan.engine,
    }


def _steps(study: Study, the_day: Day, plan: Plan, since: Course | None) -> list[dict[str, Any]]:
    course = plan.course
    assert course

    def plant(step: int, k: int) -> dict[str, Any]:
        found = {"name": study.plants[k].name, "on": course.is_on[step, k], "p_mw": course.p_mw[step, k]}
        if since:
            found |= {
                "planned_mw": since.p_mw[step, k],
                "change_mw": course.p_mw[step, k] - since.p_mw[step, k],
            }
        return found

    def store(step: int, k: int) -> dict[str, Any]:
        keys = "charge_mw", "discharge_mw", "spill_mw", "level_mwh"
        return {"name": study.storage[k].name, **{key: getattr(course, key)[step, k] for key in keys}}

    return [
        row
        | {
            "plants": [plant(step, k) for k in range(len(study.plants))],
            "storage": [store(step, k) for k in range(len(study.storage))],
        }
        for step, row in enumerate(tables.step_table(the_day, plan).to_dict("records"))
    ]


def _check_facts(course: Course) -> dict[str, Any]:
    """The worst of all the steps."""
    checks = pd.DataFrame(map(asdict, course.checks))
    worst = checks.drop(columns="converged").max(skipna=False).to_dict()
    return {
        "agrees": all(check.agrees for check in course.checks),
        "converged": checks["converged"].all(),
        **worst,
    }
