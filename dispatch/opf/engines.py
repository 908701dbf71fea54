"""Choosing an engine, and keeping each study's solvers ready."""

from collections import OrderedDict
from collections.abc import Callable
from enum import StrEnum
from typing import TypeVar

import casadi as ca
import numpy as np

from dispatch.errors import InputError
from dispatch.opf.carbon_price import PandapowerSolver
from dispatch.opf.day.formulation import formulate_day, shape_of
from dispatch.opf.day.solver import DaySolver
from dispatch.opf.formulation import Model, formulate
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.problem import Data, Engine, Part, Problem, Tasks
from dispatch.opf.security.formulation import formulate_minutes, formulate_secure
from dispatch.opf.security.solver import MinutesSolver, SecureSolver
from dispatch.opf.solver import Solver
from dispatch.opf.starts import is_large
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study

STUDIES_KEPT = 4
SMALLEST_BATCH = 3
LARGEST_SECURE_BATCH = 30_000
"""Variables. The batch engine holds every lane's copy of them, even for one task."""
LARGEST_SWEEP_WHILE_COMPILING = 200

Key = TypeVar("Key")
Value = TypeVar("Value")


class EngineName(StrEnum):
    AUTO = "auto"
    BATCH = "batch"
    IPOPT = "ipopt"
    PANDAPOWER = "pandapower"


_solvers: OrderedDict[str, dict[EngineName, Solver]] = OrderedDict()
_day_solvers: OrderedDict[tuple[str, int, float, bool], dict[EngineName, DaySolver]] = OrderedDict()
_minutes_solvers: OrderedDict[str, dict[EngineName, MinutesSolver]] = OrderedDict()
_secure_solvers: OrderedDict[str, dict[int, dict[EngineName, SecureSolver]]] = OrderedDict()
_is_serving = False


def solver_for(study: Study, engine: EngineName = EngineName.IPOPT, task_count: int = 1) -> Solver:
    solvers = _recent(_solvers, study.whole.digest, lambda: _build_solvers(study.whole))
    if engine != EngineName.AUTO:
        return solvers[engine]
    # On a large grid even one task repays deriving the batch engine's program, and compiling its kernels.
    return solvers[EngineName.BATCH if is_large(study) else _automatic_choice(task_count)]


def quickest_solver_for(study: Study, engine: EngineName, exact: bool) -> Solver:
    """For one solve. A dashboard that has built the batch engine for a front answers a slider with it too.

    An exact cap has several local optima, so its engine must not depend on what was asked before.
    """
    batch = solver_for(study, EngineName.BATCH)
    is_at_hand = _is_serving and engine == EngineName.AUTO and not exact and batch.is_built
    return batch if is_at_hand else solver_for(study, engine)


def day_solver_for(study: Study, like: DayConditions, engine: EngineName = EngineName.AUTO) -> DaySolver:
    """For every day of this shape. Even a single day is quicker in the batch engine."""
    if engine == EngineName.PANDAPOWER:
        raise InputError("The pandapower engine cannot plan a day. Choose the auto, batch or ipopt engine.")
    key = study.digest, *shape_of(like)
    solvers = _recent(_day_solvers, key, lambda: _build_day_solvers(study, like))
    return solvers[_automatic_choice(SMALLEST_BATCH) if engine == EngineName.AUTO else engine]


def minutes_solver_for(study: Study, engine: EngineName, task_count: int) -> MinutesSolver:
    """It has no fallback, so that a screening can report its progress between IPOPT's solves.

    pandapower's OPF cannot pose this, so its dispatches are screened by the automatic choice.
    """
    hour = solver_for(study).model
    solvers = _recent(_minutes_solvers, hour.study.digest, lambda: _build_minutes_solvers(hour))
    return solvers[engine if engine in solvers else _automatic_choice(max(task_count, SMALLEST_BATCH))]


def secure_solver_for(study: Study, engine: EngineName, outage_count: int) -> SecureSolver:
    hour = solver_for(study).model
    by_count = _recent(_secure_solvers, hour.study.digest, dict)
    if outage_count not in by_count:
        by_count[outage_count] = _build_secure_solvers(hour, outage_count)
    return by_count[outage_count][_automatic_choice(SMALLEST_BATCH) if engine == EngineName.AUTO else engine]


def use_batch_when_ready() -> None:
    """For a dashboard: `auto` gives small sweeps to IPOPT until some process has compiled the kernels."""
    global _is_serving
    _is_serving = True


def warm_up() -> None:
    """Compile the batch kernels, or load them from the cache. They are the same for every study."""
    x, wind_mw = ca.SX.sym("x"), ca.SX.sym("wind_mw")
    equations = ca.Function("one_bus", [x, wind_mw], [x - wind_mw, x - 2, x**2])
    one = np.ones(1)
    data = Data((one[None],), 0 * one[None], 3 * one[None])
    part = Part.whole(("one bus",), equations)
    problem = Problem(part.key, (part,), 0 * one, 3 * one, may_meet=one > 0, start=one, usual=data)
    _batch(problem).attempt(Tasks(data, one, np.inf * one))


def _automatic_choice(task_count: int) -> EngineName:
    if task_count < SMALLEST_BATCH:
        return EngineName.IPOPT
    if not _is_serving or task_count > LARGEST_SWEEP_WHILE_COMPILING:
        return EngineName.BATCH
    from dispatch.opf.batch import kernel, queue

    return EngineName.BATCH if kernel.is_compiled(queue.run) else EngineName.IPOPT


def _build_solvers(study: Study) -> dict[EngineName, Solver]:
    model = formulate(study)
    ipopt = Solver(model, EngineName.IPOPT, Ipopt)
    return {
        EngineName.IPOPT: ipopt,
        EngineName.BATCH: Solver(model, EngineName.BATCH, _batch, fallback=ipopt),
        EngineName.PANDAPOWER: PandapowerSolver(ipopt),
    }


def _build_day_solvers(study: Study, like: DayConditions) -> dict[EngineName, DaySolver]:
    model = formulate_day(solver_for(study).model, like)
    ipopt = DaySolver(model, EngineName.IPOPT, Ipopt)
    return {
        EngineName.IPOPT: ipopt,
        EngineName.BATCH: DaySolver(model, EngineName.BATCH, _batch, fallback=ipopt),
    }


def _build_minutes_solvers(hour: Model) -> dict[EngineName, MinutesSolver]:
    model = formulate_minutes(hour)
    return {
        EngineName.IPOPT: MinutesSolver(model, EngineName.IPOPT, Ipopt),
        EngineName.BATCH: MinutesSolver(model, EngineName.BATCH, _batch),
    }


def _build_secure_solvers(hour: Model, outage_count: int) -> dict[EngineName, SecureSolver]:
    model = formulate_secure(hour, outage_count)
    ipopt = SecureSolver(model, EngineName.IPOPT, Ipopt)
    if len(model.problem.start) > LARGEST_SECURE_BATCH:
        return {EngineName.IPOPT: ipopt, EngineName.BATCH: ipopt}
    return {EngineName.IPOPT: ipopt, EngineName.BATCH: SecureSolver(model, EngineName.BATCH, _batch, ipopt)}


def _recent(kept: OrderedDict[Key, Value], key: Key, build: Callable[[], Value]) -> Value:
    kept[key] = kept.pop(key) if key in kept else build()
    while len(kept) > STUDIES_KEPT:
        kept.popitem(last=False)
    return kept[key]


def _batch(problem: Problem) -> Engine:
    from dispatch.opf.batch.engine import Batch  # importing numba takes half a second

    return Batch(problem)
