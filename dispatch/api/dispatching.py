"""Questions about one wind."""

import math
from typing import Unpack

import pandas as pd

from dispatch.analysis import extremes, why
from dispatch.analysis import redispatch as single
from dispatch.analysis.front import DEFAULT_POINTS, sweep
from dispatch.analysis.progress import Progress, unwatched
from dispatch.api.answers import answer, caveats, not_written, solution_facts, verdict
from dispatch.api.arguments import CaseOptions, File, StudyLike, SweepOptions, as_case, as_option, as_study
from dispatch.api.output import table_format, write
from dispatch.opf.solution import Solution, Status
from dispatch.report.files import downloads
from dispatch.report.grid import words as grid_words
from dispatch.report.hour import tables as hour_tables
from dispatch.report.hour import words as hour_words
from dispatch.study.from_grid import load_grid_study
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def solve(study: StudyLike = None, **case: Unpack[CaseOptions]) -> pd.DataFrame:
    """The cheapest dispatch under a cap, one row a plant."""
    study = as_study(study)
    solution = single.solve(study, as_case(study, **case))
    dispatch = solution.dispatch
    plants = hour_tables.plant_table(study, dispatch) if dispatch else pd.DataFrame()
    buses = hour_tables.bus_table(study, dispatch) if dispatch else []
    summary = [*_describe(study, solution), *caveats(study)]
    return answer(plants, summary, **solution_facts(study, solution), plants=plants, buses=buses)


def optimal_power_flow(grid: File, *, engine: str = "auto") -> pd.DataFrame:
    """The cheapest dispatch on a grid file's own cost data, one row a generator."""
    study = load_grid_study(grid)
    result = solve(study, engine=engine)
    result.attrs["summary"] += study.grid.notes
    return result


def redispatch(
    study: StudyLike = None, *, output: File | None = None, **case: Unpack[CaseOptions]
) -> pd.DataFrame:
    """How each plant must move from the schedule. `output` is a .csv or .xlsx file to write the table to."""
    kind = output and table_format(output)
    study = as_study(study)
    result = single.redispatch(study, as_case(study, **case))
    table, summary = pd.DataFrame(), [hour_words.answer(study, result)]
    if result.verdict.dispatch:
        table = hour_tables.redispatch_table(study, result)
        if output and kind:
            write(output, downloads.redispatch_file(study, result, kind))
    else:
        summary.append(not_written(output))
    return answer(
        table,
        [*summary, *_checks(result.schedule, result.actual), *caveats(study)],
        **solution_facts(study, result.verdict),
        wind_deviation_mw=result.deviation_mw,
        schedule=solution_facts(study, result.schedule),
        plants=table,
    )


def compare(study: StudyLike = None, *, pinned: CaseOptions, **case: Unpack[CaseOptions]) -> pd.DataFrame:
    """Each plant's output in this case and in a pinned one, given as a dictionary of the same options."""
    study = as_study(study)
    before, after = (single.solve(study, as_case(study, **options)) for options in (pinned, case))
    table = pd.DataFrame()
    if before.dispatch and after.dispatch:
        table = hour_tables.change_table(study, before.dispatch, after.dispatch, "pinned_mw", "present_mw")
    summary = [
        f"Pinned: {hour_words.outcome(before, study.currency)}",
        f"Present: {hour_words.outcome(after, study.currency)}",
    ]
    return answer(
        table,
        [*summary, *_checks(before, after), *caveats(study)],
        **verdict(after if before.dispatch else before),
        currency=study.currency,
        pinned=solution_facts(study, before),
        present=solution_facts(study, after),
        plants=table,
    )


def explain(study: StudyLike = None, **case: Unpack[CaseOptions]) -> pd.DataFrame:
    """The price and the marginal CO2 of demand, one row a bus. `attrs["limits"]` are the limits that bind."""
    study = as_study(study)
    found = why.explain(study, as_case(study, **case))
    solution = found.solution
    buses = hour_tables.bus_table(study, solution.dispatch, found) if solution.dispatch else pd.DataFrame()
    facts = solution_facts(study, solution)
    summary = [*_describe(study, solution), *grid_words.gaps(found), *caveats(study)]
    return answer(buses, summary, **facts, buses=buses, limits=hour_tables.limit_table(found))


def front(
    study: StudyLike = None,
    *,
    points: int = DEFAULT_POINTS,
    x: str = "co2",
    y: str = "cost",
    progress: Progress = unwatched,
    **case: Unpack[SweepOptions],
) -> pd.DataFrame:
    """The least `y` under each of a sweep of caps on `x`, one row a point."""
    study = as_study(study)
    axes = as_option(Quantity, x, "The x axis"), as_option(Quantity, y, "The y axis")
    found = sweep(study, as_case(study, None, **case), points, *axes, progress)
    keys = {f"{q}_range_{q.unit_suffix}": q for q in dict.fromkeys((Quantity.COST, Quantity.CO2, *axes))}
    if found.failure:
        return answer(
            None, [found.failure.message], **verdict(found.failure), **dict.fromkeys(keys), points=[]
        )
    ranges = {key: _range(study, quantity, found.points[0]) for key, quantity in keys.items()}
    table = hour_tables.front_table(found)
    for key, (low, high) in ranges.items():
        values = found.values(keys[key])
        table[f"normalised_{keys[key]}"] = (
            math.nan if low is None or high is None else extremes.Range(low, high).shares_of(values)
        )
    summary = [
        hour_words.value_range(keys[key], low, high, study.currency) for key, (low, high) in ranges.items()
    ]
    return answer(
        table,
        [*summary, *caveats(study)],
        status=Status.OPTIMAL,
        currency=study.currency,
        **ranges,
        points=table,
    )


def _range(study: Study, quantity: Quantity, point: Solution) -> list[float | None]:
    """An end that the solver did not find is None: the front stands without it."""
    ends = (find(study, quantity, point.conditions) for find in (extremes.least, extremes.greatest))
    return [end.dispatch.totals[quantity] if end.dispatch else None for end in ends]


def _describe(study: Study, solution: Solution) -> list[str]:
    return [hour_words.outcome(solution, study.currency), *_checks(solution)]


def _checks(*solutions: Solution) -> list[str]:
    """Every replay that disagrees, or else the last one."""
    checks = [solution.check for solution in solutions if solution.check]
    disagreeing = [check for check in checks if not check.agrees]
    return list(map(hour_words.power_flow_check, disagreeing or checks[-1:]))
