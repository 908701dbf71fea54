"""Questions about a whole day."""

import contextlib
from dataclasses import asdict, replace
from typing import Any, Unpack

import pandas as pd

from dispatch.analysis.cluster import cluster_runner
from dispatch.analysis.day import answer as solving
from dispatch.analysis.day import front, likely, risk
from dispatch.analysis.day.answer import DayAnswer, extra_cost_eur
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.step import study_at
from dispatch.analysis.day.windows import moment_at
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.replay.operation import with_shedding
from dispatch.analysis.request import as_upload, day_case
from dispatch.analysis.scenarios import run_here
from dispatch.analysis.security.day import SecurePlan
from dispatch.api.answers import answer, caveats, imbalances, not_written, wind_facts
from dispatch.api.arguments import (
    DayOptions,
    DayRiskOptions,
    File,
    PlanOptions,
    SamplingOptions,
    StudyLike,
    as_sampling,
    as_study,
)
from dispatch.api.output import save, table_format, write
from dispatch.errors import InputError
from dispatch.opf.day.plan import Plan, Schedule
from dispatch.opf.solution import Status
from dispatch.report.day import downloads, events, tables, words
from dispatch.report.day.answer import sentences
from dispatch.report.day.long_table import long_table
from dispatch.report.day.sources import turned_down_mwh
from dispatch.report.day.status import why_not
from dispatch.report.reserves import reserve_facts
from dispatch.report.security import day as security
from dispatch.study.day import Day
from dispatch.study.model import Study


def day(
    study: StudyLike = None,
    *,
    output: File | None = None,
    long: bool = False,
    progress: Progress = unwatched,
    **options: Unpack[PlanOptions],
) -> pd.DataFrame:
    """The cheapest plan of a day: one row a plant, store or farm, and a column of MW for each step.

    After an outage or other news the rest of the day is planned again, and the table has the changes.
    With `long` it has a row for each unit, bus and branch in each step instead.
    """
    kind = output and table_format(output, *_files(options))
    study, case = _question(study, options)
    solved = solving.answer(study, case, progress).checked(study)
    actual, facts = solved.actual, day_facts(study, solved)
    remarks = [not_written(output)]
    if solved.shown.schedule and output and kind:
        write(output, downloads.plan_file(study, solved, kind, long=long))
        remarks = [f"{output} holds the nearest plan." if solved.nearest else ""]
    table, end_state = facts["outputs"], None
    if actual.schedule:
        end_state = table[["name", "kind"]].join(tables.end_state(study, solved.day, actual))
        remarks = [words.milp_gap(study, actual), words.power_flow_checks(solved.day, actual.schedule.checks)]
        table = long_table(study, solved) if long else table
    return answer(
        table,
        [*sentences(study, solved), *remarks, words.assumptions(study), *caveats(study)],
        **facts,
        planned=None if solved.first_replanned is None else plan_facts(study, solved.day, solved.issued),
        forcing_cost_eur=_extra_eur(solved.issued, solved.unforced),
        maintenance_cost_eur=_extra_eur(solved.issued, solved.unmaintained),
        rule_costs_eur=solved.rule_costs_eur,
        end_state=end_state,
    )


def day_front(
    study: StudyLike = None,
    *,
    points: int | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[DayOptions],
) -> pd.DataFrame:
    """The day's least cost under each of a sweep of CO2 budgets, through all its events, one row a point."""
    if output:
        table_format(output, *_files(options))
    study, case = _question(study, options)
    swept = front.sweep(study, case, points, progress)
    if swept.failure:
        solved = DayAnswer(case, case.day(study), swept.failure, swept.failure, swept.nearest)
        facts = plan_facts(study, solved.day, swept.failure) | _nearest_facts(study, solved)
        return answer(None, [facts["message"], not_written(output)], **facts, points=[])
    table, happened = tables.front_table(swept), events.described(study, case)
    save(output, study, "Front", table, downloads.day_inputs(study, case))
    summary = [
        "A search was cut short, so points may be far too dear. Ask again to go on."
        if swept.was_cut_short
        else "",
        words.front_range(swept, study.currency),
        words.front_shedding(swept),
        *_front_security(study, case, progress),
        "Each point is the best commitment found." if case.method.commit else "",
        words.part(case.day(study)),
        *_event_lines(study, case),
        words.assumptions(study),
        *caveats(study),
    ]
    return answer(
        table,
        summary,
        status=Status.OPTIMAL,
        currency=study.currency,
        date=str(case.day(study).date),
        events=happened,
        points=table,
    )


def day_risk(
    study: StudyLike = None,
    *,
    scenarios: File | pd.DataFrame | None = None,
    hindsight: bool = False,
    scheduler: str | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[DayRiskOptions],
) -> pd.DataFrame:
    """The cost of each likely day under the budget, one row a day. `attrs` has the statistics.

    Each is operated step by step, as in a replay. With `hindsight` it is planned whole instead.
    """
    if output:
        table_format(output, scenarios, *_files(options))
    drawn: Any = {name: value for name, value in options.items() if name in SamplingOptions.__annotations__}
    samples = risk.DEFAULT_DAYS if drawn.get("samples") is None else drawn["samples"]
    sampling = as_sampling(**drawn | {"samples": samples})
    with cluster_runner(scheduler) if scheduler else contextlib.nullcontext(run_here) as run:
        study, case = _question(study, {name: value for name, value in options.items() if name not in drawn})
        days = sampling if scenarios is None else _own_days(study, case, scenarios, drawn)
        spread = risk.simulate(study, case, days, progress, run, bool(hindsight))
    planned = solving.answer(study, case)
    facts = plan_facts(study, planned.day, planned.actual) | {"events": events.described(study, case)}
    if spread is None:
        blanks = dict.fromkeys(("planned_cost_eur", "mean_cost_eur", "counts"))
        summary = [*sentences(study, planned), not_written(output)]
        return answer(None, summary, **facts, **_nearest_facts(study, planned), **blanks)

    table, said = tables.risk_table(study, spread), words.risk(study, spread)
    inputs = [
        *downloads.plan_inputs(study, planned),
        ("Winds", spread.winds.origin),
        ("Answer", " ".join(said)),
    ]
    save(output, study, "Days", table, inputs)
    cost, extra, counts = spread.cost, spread.extra_cost, spread.solved.counts
    lack = Status.INFEASIBLE if counts[Status.INFEASIBLE] else Status.FAILED
    return answer(
        table,
        [
            *said,
            words.part(case.day(study)),
            *_event_lines(study, case),
            words.OWN_FIGURES_STAND if spread.is_own and case.news else "",
            words.assumptions(study),
            *caveats(study, spread.winds),
        ],
        **({} if table["cost_eur"].notna().any() else {"status": lack, "message": said[0]}),
        **{key: facts[key] for key in ("currency", "date", "budget_t", "events")},
        **wind_facts(spread.winds),
        planned_cost_eur=spread.planned_cost_eur,
        mean_cost_eur=cost.mean,
        mean_extra_cost_eur=extra.mean,
        mean_extra_cost_low_eur=extra.mean_low,
        mean_extra_cost_high_eur=extra.mean_high,
        p5_cost_eur=cost.p5,
        p95_cost_eur=cost.p95,
        worst_5_percent_mean_cost_eur=cost.worst_5_percent_mean,
        miss_probability=spread.miss_probability,
        counts=counts,
        unserved_mwh=spread.unserved_mwh,
        unserved_cost_eur=spread.unserved_mwh * (with_shedding(study).operation.unserved_eur_per_mwh or 0),
        loss_of_load_h=spread.loss_of_load_h,
        hindsight=spread.has_hindsight,
    )


def day_step(study: StudyLike = None, *, time: str, **options: Unpack[PlanOptions]) -> Study:
    """The step of the day's plan at this time, as a study that every function about one hour takes."""
    study, case = _question(study, options)
    return study_at(study, case, moment_at(case.day(study), time).step)


def day_facts(study: Study, solved: DayAnswer) -> dict[str, Any]:
    """Of the actual plan, with the nearest beside it if that is `infeasible`."""
    facts = _whole_plan(study, solved, solved.actual)
    return (
        facts
        | {"events": events.described(study, solved.case)}
        | _nearest_facts(study, solved)
        | _security_facts(study, solved)
    )


def _front_security(study: Study, case: DayCase, progress: Progress) -> list[str]:
    if case.secure_minutes is None:
        return []
    cheapest = solving.answer(study, replace(case, budget=None), progress)
    said = " ".join(filter(None, [security.unsecured(cheapest), *security.price(study, cheapest)]))
    return ["Every point is a secure plan.", f"With no budget: {said}"]


def _security_facts(study: Study, solved: DayAnswer) -> dict[str, Any]:
    if solved.case.secure_minutes is None:
        return {}
    shown, screening = solved.shown, solved.screening
    set_by = shown.set_by if isinstance(shown, SecurePlan) else ()
    return {
        "secure_minutes": solved.case.secure_minutes,
        "security_cost_eur": security.extra_cost_eur(solved),
        "security_co2_t": None if study.lacks_co2 else security.extra_co2_t(solved),
        "set_by": [{"time": tables.stamp(solved.day, step), "name": name} for step, name in set_by],
        "outages_left_out": security.left_out_table(study, solved.day, screening) if screening else [],
    }


def plan_facts(study: Study, the_day: Day, plan: Plan) -> dict[str, Any]:
    schedule, step = plan.schedule, plan.failing_step
    unserved_mwh = schedule and plan.unserved_mwh
    return {
        "status": plan.status,
        "message": why_not(study, the_day, plan),
        "failing_step": None if step is None else tables.stamp(the_day, step),
        "imbalances": imbalances(study, [each for each in plan.breaches if each.snapshot == step]),
        "currency": study.currency,
        "date": str(the_day.date),
        "step_h": the_day.step_h,
        "budget_t": plan.budget_t,
        "cost_eur": schedule and schedule.cost_eur,
        "co2_t": None if study.lacks_co2 else schedule and schedule.co2_t,
        "co2_price_eur_per_t": None if study.lacks_co2 else plan.co2_price_eur_per_t,
        "curtailed_mwh": schedule and the_day.step_h * schedule.curtailed_mw.sum(),
        "turned_down_mwh": schedule and turned_down_mwh(study, the_day, schedule),
        "unserved_mwh": unserved_mwh,
        "unserved_cost_eur": unserved_mwh and unserved_mwh * (study.operation.unserved_eur_per_mwh or 0),
        "start_cost_eur": schedule and schedule.start_cost_eur.sum(),
        "stop_cost_eur": schedule and schedule.stop_cost_eur.sum(),
        "commitment": plan.searched and asdict(plan.searched),
        "milp_gap": plan.searched and plan.searched.milp_gap,
        "audit": None
        if plan.audited_cost_eur is None
        else {"passed": plan.status is not Status.FAILED, "cost_eur": plan.audited_cost_eur},
        "lower_bound_eur": plan.searched and plan.searched.lower_bound_eur,
        "engine": plan.engine,
    }


def _question(study: StudyLike, options: Any) -> tuple[Study, DayCase]:
    whole = as_study(study).whole
    return whole, day_case(whole, **options)


def _own_days(study: Study, case: DayCase, scenarios: File | pd.DataFrame, drawn: Any) -> likely.Likely:
    name, content = as_upload(scenarios, "The scenarios")
    if given := [key for key, value in drawn.items() if value not in (None, {})]:
        raise InputError(f"{name} already holds the days, so {' and '.join(given)} cannot be set too.")
    return likely.own(study, case.day(study, knowing=case.news.moment.step), name, content)


def _files(options: Any) -> list[object]:
    return [options.get(name) for name in ("schedule", "after", "forecast")]


def _event_lines(study: Study, case: DayCase) -> list[str]:
    """For an answer that does not name the events itself."""
    happened = events.described(study, case)
    return [f"Events: {'; '.join(happened)}." if happened else "", events.rounding(study, case)]


def _extra_eur(plan: Plan, free: Plan | None) -> float | None:
    return extra_cost_eur(plan, free) if plan.schedule and free and free.schedule else None


def _nearest_facts(study: Study, solved: DayAnswer) -> dict[str, Any]:
    if solved.actual.status is not Status.INFEASIBLE:
        return {}
    if (nearest := solved.nearest) is None:
        return {"nearest": None}
    facts = _whole_plan(study, solved, nearest) | {"breaches": tables.breach_table(solved.day, nearest)}
    short_mwh = solved.day.step_h * tables.short_mw(nearest).sum()
    return {
        "nearest": facts | {"message": why_not(study, solved.day, solved.actual), "unserved_mwh": short_mwh}
    }


def _whole_plan(study: Study, solved: DayAnswer, plan: Plan) -> dict[str, Any]:
    facts, the_day, since = plan_facts(study, solved.day, plan), solved.day, solved.since
    if (schedule := plan.schedule) is None:
        lists = dict.fromkeys(("steps", "switches", "switch_changes", "limits"), ())
        return facts | {"power_flow_check": None, "outputs": pd.DataFrame(), **lists}
    return facts | {
        "power_flow_check": _check_facts(schedule),
        "steps": step_facts(study, the_day, plan, since),
        "outputs": tables.output_table(study, the_day, schedule, since),
        "switches": tables.switch_table(study, the_day, plan),
        "switch_changes": tables.switch_changes(study, solved),
        "limits": tables.limit_table(the_day, plan),
    }


def step_facts(study: Study, the_day: Day, plan: Plan, since: Schedule | None) -> list[dict[str, Any]]:
    schedule = plan.schedule
    assert schedule
    p_mw, planned_mw = schedule.p_mw, since.p_mw if since else None

    def plant(step: int, k: int) -> dict[str, Any]:
        facts = {"name": study.plants[k].name, "on": schedule.is_on[step, k], "p_mw": p_mw[step, k]}
        if planned_mw is not None:
            facts |= {"planned_mw": planned_mw[step, k], "change_mw": p_mw[step, k] - planned_mw[step, k]}
        return facts

    def store(step: int, k: int) -> dict[str, Any]:
        keys = "charge_mw", "discharge_mw", "spill_mw", "level_mwh"
        return {"name": study.storage[k].name, **{key: getattr(schedule, key)[step, k] for key in keys}}

    return [
        row
        | {
            "plants": [plant(step, k) for k in range(len(study.plants))],
            "storage": [store(step, k) for k in range(len(study.storage))],
            "reserves": reserve_facts(study, schedule.dispatches[step]),
        }
        for step, row in enumerate(tables.step_table(study, the_day, plan).to_dict("records"))
    ]


def _check_facts(schedule: Schedule) -> dict[str, Any] | None:
    """The worst of all the steps."""
    if not (checks := list(schedule.checks.values())):
        return None
    table = pd.DataFrame(map(asdict, checks))
    worst = table.drop(columns="converged").max(skipna=False).to_dict()
    return {"agrees": all(check.agrees for check in checks), "converged": table["converged"].all(), **worst}
