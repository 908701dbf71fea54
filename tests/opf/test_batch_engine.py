import dataclasses
import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from benchmarks.workloads import pglib_with_wind, scattered_winds
from dispatch.analysis import extremes
from dispatch.opf.batch.engine import Batch
from dispatch.opf.components.wind import AVAILABLE_MW
from dispatch.opf.engines import EngineName, solver_for
from dispatch.opf.solution import Goal, Status
from dispatch.opf.solver import Solver
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity


def in_winds(study, wind_mw):
    return Conditions.of(study).at_wind(wind_mw)


def capped_tasks(model, wind_mw, cap_t_per_h):
    caps = np.full(len(wind_mw), cap_t_per_h / model.scales[Quantity.CO2])
    weights, capped = model.weights({Quantity.COST: 1}), model.position(Quantity.CO2)
    return model.tasks(in_winds(model.study, wind_mw), weights, cap=caps, capped=capped)


def test_solutions_and_duals_equal_ipopts(study, reference_winds):
    ipopt = solver_for(study)
    tasks = capped_tasks(ipopt.model, reference_winds[:10], 793)
    ours, theirs = Batch(ipopt.model.problem).attempt(tasks), ipopt.engine.attempt(tasks)
    np.testing.assert_allclose(ours.totals[:, 0], theirs.totals[:, 0], rtol=1e-7)
    for name in ("x", "balance_duals", "limit_duals", "bound_duals", "cap_dual"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-3)


def test_a_rating_holds_in_a_wind_whose_typical_one_is_far_from_it(reference):
    folder = reference / "cases"
    document = tomllib.loads((folder / "coal_and_gas.toml").read_text())
    document["plants"][0]["p_max_mw"] = 20
    document["farms"] = [
        {"name": f"At {bus}", "bus": bus, "capacity_mw": 60, "offer_mw": 30, "history": "B"} for bus in (1, 2)
    ]
    document["histories"] = {"B": {"source": "farm-b", "capacity_mw": 46.6, "bin_width_mw": 5}}
    rated = (folder / "two_buses.m").read_bytes().replace(b"0.05\t0\t0", b"0.05\t0\t60")
    study = build_study(Bundle(document, {"two_buses.m": rated}))
    solver = solver_for(study, EngineName.BATCH)
    tasks = capped_tasks(solver.model, np.array([[29.0, 29.0], [58.0, 0.0], [0.0, 58.0]]), np.inf)
    assert solver.engine._seems_uncongested(tasks).all()
    found = solver.engine.attempt(tasks)
    assert found.converged.all()
    # 42 MW are left to the plants. The line has room for 2 MW of coal beside 58 MW of wind, less its Mvar.
    costs = found.totals[:, 0] * solver.model.scales[Quantity.COST]
    np.testing.assert_allclose(costs, [20 * 20 + 22 * 50, 2 * 20 + 40 * 50, 20 * 20 + 22 * 50], atol=0.2)
    assert (found.limit_duals.max(axis=1) > 1e-3).tolist() == [False, True, False]


def test_results_depend_on_neither_threads_nor_neighbours(study, reference_winds):
    model = solver_for(study).model
    wind_mw = reference_winds[:101]
    alone = Batch(model.problem, threads=1).attempt(capped_tasks(model, wind_mw, 716.7))
    spoilt_mw = np.insert(wind_mw, [0, 20, 50], [[np.nan] * 6, [1e4] * 6, [-1e9] * 6], axis=0)
    crowded = Batch(model.problem, threads=3).attempt(capped_tasks(model, spoilt_mw, 716.7))
    assert np.flatnonzero(~crowded.converged).tolist() == [0, 21, 52]
    assert np.array_equal(crowded.x[crowded.converged], alone.x)
    assert np.array_equal(crowded.iterations[crowded.converged], alone.iterations)


@pytest.mark.parametrize(
    ("load_scale", "goal", "cap", "other"),
    [
        (1.0, Goal(), 648, Status.CAP_UNREACHABLE),
        (1.0, Goal(exact=True), 869, Status.CAP_UNREACHABLE),
        (0.7, Goal(), np.inf, Status.INFEASIBLE),
    ],
)
def test_hard_scenarios_stay_in_the_batch(variant, load_scale, goal, cap, other):
    study = variant(grid={"source": "ieee57", "load_scale": load_scale})
    wind_mw, caps = np.linspace(0, 1, 60)[:, None] * study.capacities_mw, np.full(60, float(cap))
    batch = solver_for(study, EngineName.BATCH).under_cap(goal, in_winds(study, wind_mw), caps)
    assert 15 < (batch.status == other).sum() < 45
    assert (batch.engine == "batch").sum() >= 58
    ipopt = solver_for(study).under_cap(goal, in_winds(study, wind_mw[5::12]), caps[5::12])
    assert batch.status[5::12].tolist() == ipopt.status.tolist()


def test_what_the_batch_cannot_finish_goes_to_ipopt(study, reference_winds):
    class Unreliable(Batch):
        def attempt(self, tasks):
            found = super().attempt(tasks)
            wind_mw = tasks.data.parameters[list(ipopt.model.snapshot.parameters).index(AVAILABLE_MW)]
            return dataclasses.replace(found, converged=found.converged & (wind_mw[:, 0] != 17.066))

    ipopt = solver_for(study)
    arguments = Goal(), in_winds(study, reference_winds[:3]), np.full(3, 716.7)
    found = Solver(ipopt.model, "batch", Unreliable, fallback=ipopt).under_cap(*arguments)
    assert found.engine.tolist() == ["ipopt", "batch", "batch"]
    costs = found.attempts.totals[:, 0] * ipopt.model.scales[Quantity.COST]
    np.testing.assert_allclose(costs, [35997.646, 37223.246, 35405.675], rtol=1e-6)
    alone = Solver(ipopt.model, "batch", Unreliable).under_cap(*arguments)
    assert alone.status.tolist() == [Status.FAILED, Status.OPTIMAL, Status.OPTIMAL]


def test_a_grid_with_condensers_and_binding_branches():
    study = pglib_with_wind("case118_ieee")
    ends = [
        extremes.least(study, quantity, Conditions.of(study)) for quantity in (Quantity.CO2, Quantity.COST)
    ]
    arguments = (
        Goal(),
        in_winds(study, scattered_winds(study, 4)),
        np.full(4, np.mean([e.dispatch.co2_t_per_h for e in ends])),
    )
    batch, ipopt = (
        solver_for(study, name).under_cap(*arguments) for name in (EngineName.BATCH, EngineName.IPOPT)
    )
    assert set(batch.engine) == {"batch"}
    np.testing.assert_allclose(batch.attempts.totals, ipopt.attempts.totals, rtol=1e-6)


def test_kernels_come_from_the_cache_and_not_from_the_package(tmp_path):
    def run(code, folder):
        setup = "from dispatch.opf import engines; from dispatch.opf.batch import queue; "
        environment = os.environ | {"DISPATCH_CACHE_DIR": str(folder)}
        return subprocess.check_output(
            [sys.executable, "-c", setup + code], env=environment, text=True
        ).strip()

    folder = os.environ["DISPATCH_CACHE_DIR"]
    run("engines.warm_up()", folder)
    stats = run("engines.warm_up(); s = queue.run.stats; print(len(s.cache_misses), s.cache_path)", folder)
    assert stats.startswith(f"0 {folder}")

    choice = "engines.use_batch_when_ready(); print(*map(engines._automatic_choice, (21, 6000)))"
    assert run(choice, folder) == "batch batch"
    assert run(choice, tmp_path) == "ipopt batch"


def test_questions_beside_an_answer_change_nothing_and_are_not_solved_again(study, reference_winds):
    calls = []

    class Counted(Batch):
        def attempt(self, tasks):
            calls.append(len(tasks))
            return super().attempt(tasks)

    solver = Solver(solver_for(study).model, "batch", Counted)
    actual = in_winds(study, reference_winds[0])
    questions = [(actual, 716.7), (Conditions.of(study), 716.7), (actual, np.inf)]
    alone = [solver.one_under_cap(Goal(), *question) for question in questions]
    assert calls == [1, 1, 1]
    together = [solver.one_under_cap(Goal(), *questions[k], beside=questions[k + 1 :]) for k in range(3)]
    assert calls == [1, 1, 1, 3]
    for one, other in zip(alone, together, strict=True):
        assert np.array_equal(one.attempts.x, other.attempts.x)
    cost = together[0].attempts.totals[0, 0] * solver.model.scales[Quantity.COST]
    assert cost == pytest.approx(35997.646, rel=1e-6)


def test_a_branch_from_a_bus_to_itself_is_a_shunt(study):
    network = study.grid.network
    branches, buses, k = network.branches, network.buses, 5
    bus, to_bus, shunt_pu = branches.from_bus[k], branches.to_bus.copy(), buses.shunt_pu.copy()
    to_bus[k] = bus
    shunt_pu[bus] += branches.y_ff_pu[k] + branches.y_ft_pu[k] + branches.y_tf_pu[k] + branches.y_tt_pu[k]

    def cost(name, engine, is_closed, **changes):
        grid = dataclasses.replace(study.grid, network=dataclasses.replace(network, **changes))
        changed = dataclasses.replace(study, digest=f"{study.digest} {name}", grid=grid)
        lane = dataclasses.replace(Conditions.of(changed), is_closed=is_closed).repeated()
        found = solver_for(changed, engine).least(Quantity.COST, lane)
        assert (found.status[0], found.engine[0]) == (Status.OPTIMAL, engine)
        return found.attempts.totals[0, 0]

    others = np.arange(len(to_bus)) != k
    looped = cost("loop", "batch", others | True, branches=dataclasses.replace(branches, to_bus=to_bus))
    shunted = cost("shunt", "ipopt", others, buses=dataclasses.replace(buses, shunt_pu=shunt_pu))
    assert looped == pytest.approx(shunted, rel=1e-7)
