from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import root

from dispatch.grid.checks.replay import replay
from dispatch.grid.flows import branch_flows
from dispatch.grid.load import load_grid
from tests.grid.states import idle_state


def power_flow(network, p_mw, vm_pu, tap_ratio, wind_mw=0.0):
    """Solved on our arrays alone. The first generator takes up the losses; the first at a bus, its Q."""
    buses, generators = network.buses, network.generators
    size = len(buses.number)
    held, leaders = np.unique(generators.bus, return_index=True)

    def state_of(x):
        vm, va, p, q = x[:size].copy(), x[size:].copy(), np.array(p_mw, float), np.zeros(len(p_mw))
        q[leaders], vm[held] = vm[held], np.broadcast_to(vm_pu, len(q))[leaders]
        p[0], va[buses.is_slack] = va[buses.is_slack].item(), buses.va_start_deg[buses.is_slack]
        return replace(
            idle_state(network, wind_mw),
            vm_pu=vm,
            va_deg=va,
            generator_p_mw=p,
            generator_q_mvar=q,
            tap_ratio=tap_ratio,
        )

    def imbalance(x):
        state = state_of(x)
        mva = state.wind_mw - buses.demand_mw - 1j * buses.demand_mvar
        mva -= network.base_mva * buses.shunt_pu.conj() * state.vm_pu**2
        from_mva, to_mva = branch_flows(network, state)
        np.add.at(mva, generators.bus, state.generator_p_mw + 1j * state.generator_q_mvar)
        np.add.at(mva, np.r_[network.branches.from_bus, network.branches.to_bus], -np.r_[from_mva, to_mva])
        return np.r_[mva.real, mva.imag]

    found = root(imbalance, np.r_[np.ones(size), buses.va_start_deg], tol=1e-13)
    assert abs(found.fun).max() < 1e-7
    return state_of(found.x)


@pytest.fixture(scope="module")
def classic(ieee57):
    """The set points of the IEEE 57-bus case."""
    vm_pu = [1.04, 1.01, 0.985, 0.98, 1.005, 0.98, 1.015]
    return power_flow(ieee57.network, [0, 0, 40, 0, 450, 0, 310], vm_pu, ieee57.network.branches.tap_ratio)


def test_branch_flows_give_the_classic_losses(ieee57, classic):
    assert np.sum(branch_flows(ieee57.network, classic)).real == pytest.approx(27.8638, abs=5e-5)
    assert classic.vm_pu.min() == pytest.approx(0.935932, abs=5e-7)


@pytest.mark.filterwarnings("error")
def test_a_true_power_flow_agrees_in_silence(ieee57, classic, capfd, caplog):
    check = replay(ieee57, classic)
    assert check.agrees
    assert max(check.p_mismatch_mw, check.q_mismatch_mvar, check.vm_mismatch_pu) < 1e-5
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


@pytest.mark.parametrize(
    ("field", "position", "error", "mismatch"),
    [
        ("generator_p_mw", 0, 1.0, "p_mismatch_mw"),
        ("generator_p_mw", 4, 1.0, "p_mismatch_mw"),
        ("wind_mw", 16, 1.0, "p_mismatch_mw"),
        ("generator_q_mvar", 3, 1.0, "q_mismatch_mvar"),
        ("vm_pu", 30, 0.001, "vm_mismatch_pu"),
    ],
)
def test_a_wrong_number_is_found_at_its_size(ieee57, classic, field, position, error, mismatch):
    values = getattr(classic, field).copy()
    values[position] += error
    check = replay(ieee57, replace(classic, **{field: values}))
    assert check.converged
    assert not check.agrees
    assert getattr(check, mismatch) == pytest.approx(error, rel=0.1)


def test_no_solution_is_not_agreement(ieee57, classic):
    for check in (
        replay(ieee57, replace(classic, demand_mw=10 * classic.demand_mw)),
        replay(ieee57, replace(classic, vm_pu=classic.vm_pu * np.nan)),
    ):
        assert not check.converged
        assert not check.agrees


@pytest.mark.parametrize(
    ("fixture", "p_mw", "branches_out", "generators_out"),
    [
        ("ieee57", [0, 100, 50, 400, 50, 300], ["4-18", "1-16"], [0]),
        ("quirks", [0, 30, -5], ["20-7"], []),
        ("substation", [0, 4, 1], [], []),
        ("substation", [0, 1], ["2-7#2", "8-12"], [1]),
    ],
)
def test_taps_wind_scale_and_outages_are_replayed(request, fixture, p_mw, branches_out, generators_out):
    grid = request.getfixturevalue(fixture).scaled(0.9).without(branches_out, generators_out)
    taps = grid.network.branches.tap_ratio
    wind_mw = 2.0 * (np.arange(len(grid.network.buses.number)) == 2)
    state = power_flow(grid.network, p_mw, 1.02, taps * 1.01, wind_mw)
    assert replay(grid, state).agrees
    assert not replay(grid, replace(state, tap_ratio=taps)).agrees


def test_a_moved_tap_gives_the_flows_of_a_file_with_that_tap(quirks, quirks_text, tmp_path):
    (tmp_path / "moved.m").write_text(
        quirks_text.replace("\t0.98\t", "\t1.04\t").replace("\t1.02\t", "\t0.95\t")
    )
    moved = load_grid(tmp_path / "moved.m").network
    state = power_flow(moved, [0, 30, -5], 1.0, moved.branches.tap_ratio)
    np.testing.assert_allclose(branch_flows(quirks.network, state), branch_flows(moved, state), rtol=1e-10)


def test_threads_do_not_disturb_each_other(ieee57, classic):
    states = [classic, replace(classic, demand_mw=1.01 * classic.demand_mw)] * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda state: replay(ieee57, state).agrees, states)) == [True, False] * 4
