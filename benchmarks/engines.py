"""The batch engine beside IPOPT and pandapower, on the same scenarios in one run."""

import functools
import statistics
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.workloads import (
    REFERENCE,
    REFERENCE_CAPS_T_PER_H,
    pglib_with_wind,
    reference_winds,
    scattered_winds,
)
from dispatch.analysis import extremes
from dispatch.analysis.case import Cap, Case, actual_wind
from dispatch.analysis.front import DEFAULT_POINTS, sweep
from dispatch.analysis.progress import unwatched
from dispatch.analysis.redispatch import redispatch
from dispatch.analysis.scenarios import Proving, Scenarios, solve_scenarios
from dispatch.arrays import Floats
from dispatch.cores import usable_cores
from dispatch.opf.batch.engine import Batch
from dispatch.opf.engines import EngineName, solver_for, warm_up
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.solution import Goal
from dispatch.study.conditions import Conditions
from dispatch.study.load import load_study
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

WARM_START = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-5,
    "warm_start_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(repeats))


def batched(
    study: Study, caps: Sequence[float], wind_mw: Floats, threads: int, proving: Proving = Proving.NONE
) -> Scenarios:
    """All that a Monte Carlo study does with its winds, warm starts and fallback included."""
    solver = solver_for(study, EngineName.BATCH)
    assert isinstance(solver.engine, Batch)
    solver.engine.threads = threads
    solver.engine.warm_start.cache_clear()
    return solved(study, caps, wind_mw, EngineName.BATCH, proving)


def solved(
    study: Study, caps: Sequence[float], wind_mw: Floats, engine: EngineName, proving: Proving = Proving.NONE
) -> Scenarios:
    settings = [(cap, Conditions.of(study)) for cap in caps]
    return Scenarios.joined(
        solve_scenarios(study, Goal(), settings, wind_mw, engine, unwatched, proving=proving)
    )


def ipopt_seconds(study: Study, caps: Sequence[float], wind_mw: Floats, warm: bool = False) -> float:
    """The mean time of a bare solver call, on a model that is already built."""
    model = solver_for(study).model
    cold = solver_for(study).engine
    assert isinstance(cold, Ipopt)
    timed = Ipopt(model.problem, **WARM_START) if warm else cold
    times = []
    for cap in caps:
        levels = np.full(len(wind_mw) + 1, cap / model.scales[Quantity.CO2])
        lanes = Conditions.of(study).at_wind(np.vstack([study.offers_mw, wind_mw]))
        tasks = model.tasks(
            lanes, model.weights({Quantity.COST: 1}), cap=levels, capped=model.position(Quantity.CO2)
        )
        start = {"x0": model.problem.start}
        schedule = cold.solver(**start, **cold.arguments(tasks, 0))
        if warm:
            start = {"x0": schedule["x"], "lam_x0": schedule["lam_x"], "lam_g0": schedule["lam_g"]}
        for row in range(1, len(tasks)):
            times.append(seconds(functools.partial(timed.solver, **start, **timed.arguments(tasks, row))))
    return statistics.mean(times)


@functools.cache
def one_ipopt_solve_s() -> float:
    """The yardstick: a cold start on the default study, over every 20th reference scenario."""
    return ipopt_seconds(load_study(), REFERENCE_CAPS_T_PER_H, reference_winds()[::20])


def a_few_ipopt_solves_s() -> float:
    """The same yardstick over nine solves, to take between other timings."""
    return ipopt_seconds(load_study(), REFERENCE_CAPS_T_PER_H, reference_winds()[::700])


def reference_report() -> Iterator[str]:
    study, wind_mw, caps = load_study(), reference_winds(), REFERENCE_CAPS_T_PER_H
    found, expected = (
        batched(study, caps, wind_mw, usable_cores()),
        pd.read_csv(REFERENCE / "scenario_results.csv"),
    )
    count, runopp = len(expected), solver_for(study, EngineName.PANDAPOWER)
    loop_s = count * one_ipopt_solve_s()
    ways = {
        "IPOPT, cold start (from 300 solves)": loop_s,
        "IPOPT, warm start (from 300 solves)": count * ipopt_seconds(study, caps, wind_mw[::20], warm=True),
        "runopp with a price search (from 3 solves)": count
        / 3
        * seconds(
            lambda: runopp.under_cap(Goal(), Conditions.of(study).at_wind(wind_mw[:3]), np.array(caps))
        ),
    }
    for threads in sorted({1, usable_cores()}):
        ways[f"batch, {threads} thread(s)"] = seconds(
            functools.partial(batched, study, caps, wind_mw, threads), 7
        )
    for way, taken_s in ways.items():
        yield f"{way:45}{taken_s:10.3f} s{loop_s / taken_s:10.3g}×"
    yield (
        f"Largest cost error {abs(found.cost_eur_per_h / expected['cost_eur_per_h'] - 1).max():.1e}; "
        f"{(found.status != expected['status']).sum()} statuses differ; "
        f"{(found.engine != 'batch').sum()} went to IPOPT."
    )


def hard_scenarios_report() -> Iterator[str]:
    study = load_study()
    wind_mw = np.random.default_rng(0).random((2000, 1)) * study.capacities_mw
    light = replace(study, digest=f"{study.digest} at 65 % load", grid=study.grid.scaled(0.65))
    for name, each, cap in (("A tight cap", study, 650.0), ("65 % load", light, np.inf)):
        found = batched(each, [cap], wind_mw, usable_cores())
        taken_s = seconds(functools.partial(batched, each, [cap], wind_mw, usable_cores()), 3)
        counts = ", ".join(f"{count} {status}" for status, count in found.counts.items() if count)
        yield (
            f"{name}: {counts}; {(found.engine != 'batch').sum()} went to IPOPT. "
            f"{taken_s:.2f} s, the time of {taken_s / one_ipopt_solve_s():.0f} IPOPT solves."
        )


def large_grids_report() -> Iterator[str]:
    for case, count, looped in (("case118_ieee", 2000, 40), ("case1354_pegase", 240, 6)):
        study = pglib_with_wind(case)
        ends = (
            extremes.least(study, quantity, Conditions.of(study))
            for quantity in (Quantity.CO2, Quantity.COST)
        )
        caps = [statistics.mean(extremes.total_of(study, end, Quantity.CO2) for end in ends)]
        wind_mw = scattered_winds(study, count)
        found = batched(study, caps, wind_mw, usable_cores())
        batch_s = seconds(functools.partial(batched, study, caps, wind_mw, 1), 3) / count
        loop_s = ipopt_seconds(study, caps, wind_mw[:looped])
        theirs = solved(study, caps, wind_mw[:looped], EngineName.IPOPT)
        yield (
            f"{case}, one core: IPOPT {1e3 * loop_s:.1f} ms a solve, batch {1e3 * batch_s:.3g} ms, "
            f"{loop_s / batch_s:.0f}×. "
            f"Costs differ by {abs(found.cost_eur_per_h[:looped] / theirs.cost_eur_per_h - 1).max():.0e}; "
            f"{(found.engine != 'batch').sum()} of {count} went to IPOPT."
        )


def waiting_report() -> Iterator[str]:
    """A study that is new to the process and to the cache. Only the kernels are ready."""
    warm_up()
    grid = pglib_with_wind("case1354_pegase")
    for_answers, for_front = (replace(grid, digest=f"{grid.digest} {uuid.uuid4()}") for _ in range(2))

    def answer_s(cap_percent: float, deviation_mw: float) -> float:
        case = Case(Cap(cap_percent, is_percent=True), actual_wind(grid, deviation_mw))
        return seconds(lambda: _require(redispatch(for_answers, case, replayed=False).holds_cap))

    first_s = answer_s(25, -300)
    later_s = [answer_s(*each) for each in ((25, -700), (50, -700), (75, 400), (10, 400))]
    front_s = seconds(lambda: _require(sum(sweep(for_front, Case()).pareto) == DEFAULT_POINTS))
    cap = extremes.cap_t_per_h(for_answers, Cap(25, is_percent=True))
    solve_s = ipopt_seconds(for_answers, [cap], scattered_winds(grid, 3))
    yield f"One cold IPOPT solve of 1,354 buses: {solve_s:.2f} s."
    waits_s = {
        "A new study, to its first answer at 25 %": first_s,
        "A new study, to its first front of 21 points": front_s,
        "A later answer, the median of 4": statistics.median(later_s),
        "A later answer, the longest of 4": max(later_s),
    }
    for what, wait_s in waits_s.items():
        yield f"{what}: {wait_s:.2f} s, the time of {wait_s / solve_s:.2f} IPOPT solves."


def _require(is_solved: bool) -> None:
    if not is_solved:
        raise RuntimeError("What was timed did not solve.")
