"""The day. The unit is one cold IPOPT solve of that day, on a model that is already built."""

import copy
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

import dispatch
from benchmarks import browser
from benchmarks.growth import peak_mib
from benchmarks.live import Dashboard, chromium
from dispatch.analysis.amount import Budget
from dispatch.analysis.day import front, plans, risk
from dispatch.analysis.day.case import DayCase
from dispatch.analysis.sampling import Sampling
from dispatch.opf import engines
from dispatch.opf.engines import EngineName, day_solver_for
from dispatch.opf.formulation import Horizons
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.day_conditions import DayConditions
from dispatch.study.load import DEFAULT_STUDY
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

BUDGET_T = 17000
CASE = DayCase(Budget(BUDGET_T))
Result = TypeVar("Result")


def report() -> Iterator[str]:
    engines.warm_up()
    study = dispatch.load_study()
    day = CASE.conditions(study)

    def unit_s() -> float:
        return ipopt_solve_s(study, day, BUDGET_T)

    def beside_the_unit(what: str, work_s: Callable[[], float]) -> str:
        before_s, wait_s = unit_s(), work_s()
        solve_s = statistics.median([before_s, unit_s(), unit_s()])
        return f"{what}: {wait_s:.2f} s, {wait_s / solve_s:.2f} IPOPT solves of {solve_s:.2f} s."

    plans.issue(study, CASE)
    yield beside_the_unit("A front of 16 points", lambda: _timed(lambda: front.sweep(study, CASE, 16))[0])
    yield beside_the_unit(
        "200 drawn days with hindsight",
        lambda: _timed(lambda: risk.simulate(study, CASE, Sampling(200), hindsight=True))[0],
    )
    _in_a_new_process(1)  # it may have a kernel to compile
    yield beside_the_unit("The first plan of a new study", lambda: _in_a_new_process(1)[0])
    (short_s, _), (long_s, long_mib) = (_in_a_new_process(parts) for parts in (1, 4))
    yield f"The first plan of 96 steps: {long_s / short_s:.1f} times as long as of 24, in {long_mib:.0f} MiB."
    wait = _slider(unit_s)
    yield f"Budget slider to a new plan, in Chromium: {wait.seconds:.2f} s, {wait.units:.2f} IPOPT solves."


def ipopt_solve_s(study: Study, day: DayConditions, budget_t: float = np.inf) -> float:
    solver = day_solver_for(study, day, EngineName.IPOPT)
    solver.engine  # noqa: B018  (built outside the timing)
    solve_s, found = _timed(lambda: solver.tries(Horizons((day,)), {Quantity.COST: 1}, budget_t))
    assert found.has_dispatch.all()
    return solve_s


def _slider(unit_s: browser.Timer) -> browser.Wait:
    with browser.warm_server() as server, chromium() as launched:
        dashboard = Dashboard(launched, server.url).open("view=day&samples=16")
        shares = np.linspace(0.1, 0.9, 12).tolist()
        sentence = "document.querySelector('#day-answer').textContent"
        return browser.release_to(
            dashboard, partial(dashboard.drag, "#budget-slider"), sentence, shares, unit_s
        )


def _in_a_new_process(parts: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_first_plan, parts).result()


def _first_plan(parts: int) -> tuple[float, float]:
    """Seconds and peak MiB, for the default day with each hour in so many steps. Only kernels are cached."""
    bundle = Bundle.from_path(DEFAULT_STUDY)
    document, name = copy.deepcopy(dict(bundle.document)), bundle.document["day"]["profiles"]
    hours = pd.read_csv(DEFAULT_STUDY.parent / name)
    hours = hours[hours["time"].str.startswith(str(document["day"]["date"]))].reset_index(drop=True)
    del document["day"]["actuals"]
    steps = hours.loc[hours.index.repeat(parts)]
    times = pd.date_range(hours["time"][0], periods=len(steps), freq=f"{60 // parts}min")
    profile = steps.assign(time=times.strftime("%Y-%m-%d %H:%M")).to_csv(index=False).encode()
    document["name"] = f"New at {time.time()}"
    study = build_study(Bundle(document, {**bundle.files, name: profile}))
    engines.warm_up()
    first_s, found = _timed(lambda: plans.issue(study, CASE))
    assert found.schedule
    return first_s, peak_mib()


def _timed(work: Callable[[], Result]) -> tuple[float, Result]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result
