"""Corners, ties and interruptions, on grids small enough for arithmetic."""

import contextlib
import signal
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dispatch
from dispatch.opf import diagnosis, models
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.problem import Tasks
from dispatch.opf.rules import LEAST_SHORTAGE

both_engines = pytest.mark.parametrize("engine", ["ipopt", "batch"])


@both_engines
@pytest.mark.parametrize("cap", [100, "100%"])
def test_a_cap_that_the_cheapest_dispatch_just_meets_has_no_price(variant, engine, cap):
    buses = dispatch.explain(variant("coal_and_gas"), cap=cap, engine=engine)
    assert buses.attrs["co2_price_eur_per_t"] == 0
    assert buses["price_eur_per_mwh"].tolist() == approx([20, 20], abs=1e-4)
    assert [limit["worth_eur_per_h"] for limit in buses.attrs["limits"]] == approx([50 - 20], abs=1e-3)


@both_engines
def test_the_cleanest_end_is_unpriced(variant, engine):
    found = dispatch.solve(variant("coal_and_gas"), cap=40, engine=engine).attrs
    assert (found["status"], found["co2_price_eur_per_t"]) == ("optimal", None)
    assert found["cost_eur_per_h"] == approx(100 * 50, rel=1e-6)


@both_engines
def test_the_cheapest_of_equally_dirty_dispatches_is_nearest_an_exact_cap(variant, engine):
    found = dispatch.solve(variant("equally_clean"), cap=50, cap_mode="exact", engine=engine).attrs
    assert found["status"] == "cap_unreachable"
    assert found["cost_eur_per_h"] == approx(100 * 20, rel=1e-5)


def test_a_shortage_at_a_hidden_bus_is_told_at_its_neighbour(variant):
    study = variant("coal_and_gas")
    network = replace(study.grid.network, buses=replace(study.grid.network.buses, number=np.array([7, -1])))
    soft = models.hour(replace(study, grid=replace(study.grid, network=network))).softened(LEAST_SHORTAGE)
    x = np.zeros(len(soft.problem.start))
    x[soft.snapshot.block("active power").breach.positions] = 0.1, 0.2
    (found,) = diagnosis.breaches(soft, x, soft.like)
    assert (found.place.element, found.amount) == ("Bus 7", approx(30))


def test_ctrl_c_stops_ipopt_instead_of_failing_one_solve(variant):
    model = models.hour(variant("coal_and_gas"))
    engine = Ipopt(model.problem)
    solver = engine.solver

    class Interrupted:
        stats = solver.stats

        def __call__(self, **arguments):
            with contextlib.suppress(KeyboardInterrupt):  # as CasADi does
                signal.raise_signal(signal.SIGINT)
            return solver(**arguments)

    engine.solver = Interrupted()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            engine.attempt(Tasks(model.problem.usual, np.ones(model.problem.total_count), np.full(1, np.inf)))
    finally:
        signal.signal(signal.SIGINT, before)
