"""The tape against CasADi, the factorisation against SciPy, and one step against the full Newton system."""

import casadi as ca
import numba
import numpy as np
import pytest
import scipy.linalg

from dispatch.opf.batch import lanes, ldl, step, tape
from dispatch.opf.batch.engine import Batch, _workspace
from dispatch.opf.batch.lanes import WIDTH, aligned_rows
from dispatch.opf.engines import solver_for
from dispatch.opf.problem import Data, Part, Problem, Tasks


@numba.njit
def play(recorded, memory):
    tape.play(recorded, lanes.rows(memory))


def played(inputs, outputs, values):
    first_output = tape.FIRST_INPUT + len(values)
    rows = np.arange(first_output + outputs.numel())[None]
    linker = tape.Linker(rows.size)
    linker.add(tape.record(inputs, outputs), rows[:, tape.FIRST_INPUT : first_output], rows[:, first_output:])
    recorded = linker.finish()
    memory = aligned_rows(recorded.memory_rows)
    memory[tape.FIRST_INPUT : first_output] = values
    play(recorded, memory)
    return memory[first_output : first_output + outputs.numel()]


def test_the_tape_plays_every_operation():
    x = ca.SX.sym("x", 3)
    a, b, c = x[0], x[1], x[2]
    outputs = ca.vertcat(
        a, -b, 7, 0, a * b * c, (a + b) ** 2, a + b, a + b, 2 * (a - c), a / b, c / 4, 1 / (a * b)
    )
    outputs = ca.vertcat(
        outputs, ca.sin(5 * a), ca.cos(5 * b - c), ca.exp(a / 3), ca.sin(a) * ca.cos(a) - b * c
    )
    values = np.random.default_rng(0).normal(0, 3, (3, WIDTH))
    expected = ca.Function("f", [x], [outputs])(values).full()
    np.testing.assert_allclose(played(x, outputs, values), expected, rtol=1e-13, atol=1e-14)


def test_the_tape_plays_the_hessian_of_the_grid(study):
    problem = solver_for(study).model.problem
    x, parameters, balances, limits, totals = problem.symbols()
    hessian, _ = ca.hessian(ca.sumsqr(balances) + ca.sum1(limits) + totals[0], x)
    inputs, outputs = ca.vertcat(x, parameters), ca.vertcat(*hessian.nonzeros())
    centre = np.r_[problem.start, problem.usual.row(0)[0]][:, None]
    values = centre + np.random.default_rng(0).normal(0, 0.1, (len(centre), WIDTH))
    expected = ca.Function("f", [inputs], [outputs])(values).full()
    np.testing.assert_allclose(played(inputs, outputs, values), expected, rtol=1e-9, atol=1e-9)


def test_copies_have_their_own_constants_and_add_up():
    x, c = ca.SX.sym("x", 2), ca.SX.sym("c", 2)
    outputs = ca.vertcat(c[0] * x[0] * x[1] - x[0] / c[1], ca.cos(c[0] - c[1]) * (x[1] - c[1]) ** 2, c[0])
    constants, pairs = np.array([[2.0, -3.0], [0.0, 0.5], [1.0, 1.0]]), np.array([[1, 2], [2, 3], [3, 3]])
    linker = tape.Linker(7)
    linker.add(tape.record(x, outputs, (c, constants)), pairs, np.tile([4, 5, 6], (3, 1)))
    recorded = linker.finish()
    memory = aligned_rows(recorded.memory_rows)
    memory[1:7] = np.random.default_rng(0).normal(size=(6, WIDTH))
    one = ca.Function("f", [x, c], [outputs])
    expected = sum(one(memory[pair], own).full() for pair, own in zip(pairs, constants, strict=True))
    play(recorded, memory)
    np.testing.assert_allclose(memory[4:7], expected, rtol=1e-12)


@numba.njit
def factorise_and_solve(pattern, matrix, right_side, negatives):
    lanes.rows(negatives)[0] = ldl.factorise(pattern, lanes.rows(matrix))
    ldl.solve(pattern, lanes.rows(matrix), lanes.rows(right_side))


@pytest.mark.parametrize("seed", range(5))
def test_the_factorisation_solves_and_counts_negative_eigenvalues(seed):
    random, size = np.random.default_rng(seed), 30
    rows, columns = np.nonzero(np.tril(random.random((size, size)) < 0.1) | np.eye(size, dtype=bool))
    values = random.normal(size=(len(rows), WIDTH)) * np.where(rows == columns, 5, 1)[:, None]
    pattern, slots = ldl.analyse(size, rows, columns)
    matrix, right_side, negatives = (aligned_rows(n) for n in (4 * len(pattern.block_row), size, 1))
    matrix[slots], right_side[:] = values, random.normal(size=right_side.shape)
    given = right_side.copy()
    factorise_and_solve(pattern, matrix, right_side, negatives)

    for lane in range(WIDTH):
        dense = np.zeros((size, size))
        dense[rows, columns] = dense[columns, rows] = values[:, lane]
        expected = scipy.linalg.solve(dense, given[:, lane])
        np.testing.assert_allclose(right_side[:, lane], expected, rtol=1e-7, atol=1e-9)
        assert negatives[0, lane] == (scipy.linalg.eigvalsh(dense) < 0).sum()


def toy(name, objective, start):
    """Minimise objective(a, b) with a + b = wind, a² ≤ 4 and both within ±3."""
    x, wind = ca.SX.sym("x", 2), ca.SX.sym("wind")
    equations = ca.Function("toy", [x, wind], [x[0] + x[1] - wind, x[0] ** 2 - 4, objective(x[0], x[1])])
    usual = winds(0.0).data
    return Problem(
        (name,),
        (Part.whole((name,), equations),),
        usual.lower[0],
        usual.upper[0],
        np.ones(2, bool),
        np.array(start),
        usual,
    )


def winds(*each, lower=((-3.0, -3.0),), upper=((3.0, 3.0),)):
    data = Data((np.array(each)[:, None],), np.array(lower), np.array(upper))
    return Tasks(data, np.ones(1), np.full(len(each), np.inf))


@numba.njit
def one_step(system, work):
    tape.play(system.tape, lanes.rows(work.memory))
    before = step.errors(system, work)
    ldl.factorise(system.pattern, lanes.rows(work.matrix))
    length = step.advance(system, work, before[2], lanes.spread(0.0), lanes.spread(1.0))
    gauge = lanes.rows(work.gauges)
    gauge[0], gauge[1], gauge[2] = length, before[0], before[2]


def test_a_step_closes_a_linear_equation_by_its_length():
    batch = Batch(toy("bowl", lambda a, b: a**2 + 2 * b**2, [0.0, 0.0]))
    parameters = batch._parameters(winds(5.0))
    start, work = (
        batch._cold_starts(batch.program, batch.problem.start, parameters, 1.0)[0],
        _workspace(batch.program, WIDTH),
    )
    work.memory[tape.FIRST_INPUT : tape.FIRST_INPUT + len(start)] = start[:, None]
    work.parameters[:] = np.hstack(parameters).T
    one_step(batch.program.system, work)
    length, infeasibility, gap = work.gauges[:3, 0]
    assert (infeasibility, gap) == pytest.approx((5, 0.1 * 7))
    assert 0 < length < 1
    assert work.y[batch.program.x_position[:2], 0].sum() == pytest.approx(5 * length, rel=1e-6)
    assert (work.z > 0).all() and (work.mu > 0).all()


def test_a_minimum_and_its_duals_by_hand():
    found = Batch(toy("bowl", lambda a, b: a**2 + 2 * b**2, [0.0, 0.0])).attempt(winds(1.5, 4.0))
    assert found.converged.all()
    np.testing.assert_allclose(found.x, [[1, 0.5], [2, 2]], atol=1e-6)
    np.testing.assert_allclose(found.balance_duals.ravel(), [-2, -8], atol=1e-5)
    np.testing.assert_allclose(found.limit_duals.ravel(), [0, 1], atol=1e-5)


def test_each_task_has_its_own_bounds_and_they_may_meet():
    tasks = winds(1.5, 1.5, 1.5, lower=[(-3, -3), (0.2, -3), (-3, 1.0)], upper=[(3, 3), (0.2, 3), (3, 3)])
    found = Batch(toy("bowl", lambda a, b: a**2 + 2 * b**2, [0.0, 0.0])).attempt(tasks)
    assert found.converged.all()
    np.testing.assert_allclose(found.x, [[1, 0.5], [0.2, 1.3], [0.5, 1]], atol=1e-6)


def test_a_maximum_is_never_accepted():
    on_the_hilltop = Batch(toy("hill", lambda a, b: -(a**2) - b**2, [0.0, 0.0]))
    found = on_the_hilltop.attempt(winds(0.0, 0.5))
    assert found.converged.tolist() == [False, True]
    assert "not a minimum" in found.message[0]
    assert abs(found.x[1, 0]) == pytest.approx(2, abs=1e-6)
