"""Choosing an engine, and keeping each study's solvers ready."""

from collections import OrderedDict
from enum import StrEnum

import casadi as ca
import numpy as np

from dispatch.opf.carbon_price import PandapowerSolver
from dispatch.opf.formulation import formulate
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.problem import Data, Engine, Part, Problem, Tasks
from dispatch.opf.solver import Solver
from dispatch.study.model import Study

STUDIES_KEPT = 4
SMALLEST_BATCH = 3
LARGEST_SWEEP_WHILE_COMPILING = 200


class EngineName(StrEnum):
    AUTO = "auto"
    BATCH = "batch"
    IPOPT = "ipopt"
    PANDAPOWER = "pandapower"


_solvers: OrderedDict[str, dict[EngineName, Solver]] = OrderedDict()
_waits_for_compiler = True


def solver_for(study: Study, engine: EngineName = EngineName.IPOPT, task_count: int = 1) -> Solver:
    solvers = _solvers.pop(study.digest, None) or _build_solvers(study)
    _solvers[study.digest] = solvers
    while len(_solvers) > STUDIES_KEPT:
        _solvers.popitem(last=False)
    return solvers[_automatic_choice(task_count) if engine == EngineName.AUTO else engine]


def use_batch_when_ready() -> None:
    """Let `auto` give small sweeps to IPOPT until some process has compiled the batch kernels."""
    global _waits_for_compiler
    _waits_for_compiler = False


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
    if _waits_for_compiler or task_count > LARGEST_SWEEP_WHILE_COMPILING:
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


def _batch(problem: Problem) -> Engine:
    from dispatch.opf.batch.engine import Batch  # importing numba takes half a second

    return Batch(problem)
