"""N-1 for a day: its screening, the secure plan beside IPOPT, and the real fleet with commitment."""

import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date
from typing import TypeVar

import numpy as np

from benchmarks.engines import one_ipopt_solve_s, seconds
from benchmarks.growth import peak_mib
from benchmarks.workloads import REFERENCE
from dispatch import cache
from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase, Method
from dispatch.analysis.progress import unwatched
from dispatch.analysis.security.day import SecurePlan, bases_of, screen_day
from dispatch.analysis.security.outages import outages_of
from dispatch.analysis.security.screening import Verdict, assess
from dispatch.analysis.security.search import Search
from dispatch.opf.day.plan import Plan
from dispatch.opf.engines import EngineName, day_solver_for
from dispatch.opf.formulation import Horizons
from dispatch.opf.readiness import store_ranges_mw
from dispatch.study.load import load_study
from dispatch.study.model import Study

FLEET_MINUTES = 20
Result = TypeVar("Result")


def report() -> Iterator[str]:
    yield screening_line()
    yield reference_line()


def screening_line() -> str:
    study = load_study()
    planner = plans.Planner.of(study, DayCase())
    bases = bases_of(planner, planner.cheapest())

    def screened() -> int:
        return sum(map(len, assess(study, bases, [outages_of(study, base.conditions) for base in bases], 15)))

    count, taken_s = screened(), seconds(screened, 3)
    solves = taken_s / one_ipopt_solve_s()
    return f"The default day's {count:,} outages: {taken_s:.2f} s, the time of {solves:.0f} IPOPT solves."


def reference_line() -> str:
    """Both problems are already built. Ours includes the plan without security, and every screening."""
    study, case = load_study(REFERENCE / "operation" / "secure57.toml"), DayCase(secure_minutes=15)
    plans.issue(study, case)
    cache._store().clear()  # the engines stay, in memory
    ours_s, ours = _timed(lambda: plans.issue(study, case))

    planner = plans.Planner.of(study, case)
    plain, ipopt = planner.cheapest(), day_solver_for(study, planner.day, EngineName.IPOPT)
    whole = Search(study, ipopt, 15, EngineName.IPOPT, unwatched, store_ranges_mw(study, plain))
    for step, base in enumerate(bases_of(planner, plain)):
        whole.add(step, base, [each.key for each in outages_of(study, base.conditions)])
    at_once = whole.solver
    assert at_once.engine
    theirs_s, outcomes = _timed(lambda: at_once.plans(Horizons((planner.day,)), np.array([np.inf])))
    theirs = ipopt.read(outcomes, planner.day, np.inf)
    assert ours.schedule and theirs.schedule
    difference = abs(ours.schedule.cost_eur / theirs.schedule.cost_eur - 1)
    return (
        f"secure57: {ours_s:.2f} s; IPOPT with all {len(whole.states)} states {theirs_s:.1f} s, "
        f"{theirs_s / ours_s:.1f}×. Costs differ by {difference:.0e}."
    )


def fleet_report() -> Iterator[str]:
    """In a fresh process, so that the peak is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(fleet_line, date(2020, 1, 14)).result()  # it builds the solvers
        times_s = []
        for month in range(1, 13):
            line, *both_s = pool.submit(fleet_line, date(2020, month, 15)).result()
            times_s.append(both_s)
            yield line
    plain_s, secure_s = map(statistics.mean, zip(*times_s, strict=True))
    yield f"Means: {secure_s:.0f} s, {secure_s / plain_s:.1f} times as long as without."


def fleet_line(on: date) -> tuple[str, float, float]:
    """With the seconds of the plan without security, and of the secure one, which starts from that."""
    study, case = load_study("rts-gmlc"), DayCase(on=on, method=Method(commit=True))
    plain_s, plain = _timed(lambda: plans.issue(study, case))
    began = time.perf_counter()
    secure = plans.issue(study, replace(case, secure_minutes=FLEET_MINUTES))
    secure_s = plain_s + time.perf_counter() - began
    timing = f"{secure_s:.0f} s, {secure_s / plain_s:.1f} times as long as without, in {peak_mib():.0f} MiB."
    return f"{case.on}: {secure.status}. {timing} {_verdict(study, case, plain, secure)}", plain_s, secure_s


def _verdict(study: Study, case: DayCase, plain: Plan, secure: Plan) -> str:
    shown = secure.nearest or secure if isinstance(secure, SecurePlan) else secure
    fresh = screen_day(plans.Planner.of(study, case), shown, FLEET_MINUTES, is_exact=True)
    if not (fresh and plain.schedule and shown.schedule):
        return "There is no plan to screen."
    trips = sum(each.kind == "plant" for _, each in fresh.having(Verdict.UNSOLVABLE))
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in fresh.counts.items())
    dearer_percent = 100 * (shown.compared_cost_eur / plain.compared_cost_eur - 1)
    return (
        f"{dearer_percent:.2f} % dearer. A fresh screening: {counts}; {trips} of the unsolvable are plants."
    )


def _timed(work: Callable[[], Result]) -> tuple[float, Result]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result
