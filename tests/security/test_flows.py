"""The power flow straight after, against pandapower's and MATPOWER's."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pytest import approx

import dispatch
from benchmarks.runpp_loop import RunppLoop
from dispatch.analysis.case import Case
from dispatch.analysis.redispatch import solve
from dispatch.analysis.security.aftermath import aftermath, straight_after
from dispatch.analysis.security.outages import outages_of
from dispatch.grid.islands import bridges, island_of_bus
from dispatch.study.from_grid import load_grid_study
from tests.outside import FILES

MATPOWER = FILES / "outside/outages/case14_voltages.xlsx"
CASE14_BRANCHES = "1-2 1-5 2-3 2-4 2-5 3-4 4-5 4-7 4-9 5-6 6-11 6-12 6-13 7-8 7-9 9-10 9-14 10-11 12-13 13-14"


def study_of(net, folder):
    pp.to_json(net, folder / "grid.json")
    return load_grid_study(folder / "grid.json")


def assert_as_runpp(study, chosen=slice(None)):
    solution = solve(study, Case(), replayed=False)
    before, conditions, numbers = solution.dispatch, solution.conditions, study.grid.network.buses.number
    outages, loop = outages_of(study, conditions)[chosen], RunppLoop(study, before.state)
    summary = aftermath(study, conditions, before, outages)
    for row, outage in enumerate(outages):
        net, found = loop.after(outage), straight_after(study, conditions, before, outage)
        assert (net is None) == (found is None) == (not summary.converged[row]), outage.name
        if net is not None:
            vm_pu = net.res_bus.vm_pu[numbers[numbers >= 0]]
            assert found.state.vm_pu[numbers >= 0] == approx(vm_pu.fillna(0).to_numpy(), abs=1e-6), (
                outage.name
            )
            assert found.state.generator_p_mw == approx(net.res_gen.p_mw.to_numpy(), abs=1e-3), outage.name
            assert summary.lowest_vm_pu[row] == approx(vm_pu.min(), abs=1e-6), outage.name
    return summary


def test_the_default_study_as_runpp(study):
    """Every plant, the slack's first, and every third branch. Many of them bring reactive limits in."""
    assert assert_as_runpp(study, slice(7)).converged.all()
    assert assert_as_runpp(study, slice(8, None, 3)).converged.sum() >= 25


def test_a_three_winding_transformer_trips_as_one(tmp_path):
    net = pp.create_empty_network()
    high, middle, low = (pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1) for kv in (110, 20, 10))
    limits = {"min_p_mw": 0, "max_p_mw": 60, "min_q_mvar": -30, "max_q_mvar": 30}
    pp.create_poly_cost(net, pp.create_ext_grid(net, high, **limits), "ext_grid", 20)
    pp.create_poly_cost(net, pp.create_gen(net, high, 0, controllable=True, **limits), "gen", 50)
    for _ in range(2):
        pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", max_loading_percent=100)
    pp.create_loads(net, [middle, low], [30, 10])
    study = study_of(net, tmp_path)
    assert assert_as_runpp(study).converged.tolist() == [True] * 4

    found = dispatch.outages(study).attrs["outages"]
    assert [each["verdict"] for each in found] == ["unsolvable", "unsolvable", "secure", "secure"]
    assert found[0]["worst_loading_percent"] == approx(100 * 30 / 25, abs=1)
    assert found[0]["imbalances"][0]["amount"] == approx(30 - 25, abs=0.1)


@pytest.mark.skipif(not MATPOWER.exists(), reason="MATPOWER's results are not here")
def test_case14_as_matpower(tmp_path):
    """Its settings: the case's own set points, one slack, and no reactive limits."""
    net = pandapower.networks.case14()
    for table in (net.gen, net.ext_grid):
        table["min_q_mvar"], table["max_q_mvar"] = -1e4, 1e4
    study = study_of(net, tmp_path)
    solution, bus = solve(study, Case(), replayed=False), study.grid.network.generators.bus
    pp.runpp(net, numba=False)
    state = replace(
        solution.dispatch.state,
        vm_pu=net.res_bus.vm_pu.to_numpy(),
        va_deg=net.res_bus.va_degree.to_numpy(),
        generator_p_mw=np.select([bus == 0, bus == 1], [232.4, 40.0]),
    )
    conditions = replace(solution.conditions, p_max_mw=100.0 * (bus == 0))
    outages = [each for each in outages_of(study, conditions) if each.kind == "branch"]
    sheets = pd.read_excel(MATPOWER, sheet_name=["Vm", "Va"], index_col=0)
    ends = study.grid.network.link_ends.T + 1
    rows = CASE14_BRANCHES.split()
    columns = [rows[k] for k in (*range(6), *range(9, 20), 6, 7, 8)]
    compared = 0
    for outage, (start, end) in zip(outages, ends, strict=True):
        vm_pu, va_deg = (
            sheet.iloc[:, columns.index(f"{start}-{end}")].to_numpy() for sheet in sheets.values()
        )
        assert np.isnan(vm_pu).all() == (outage.is_cut_off is not None), outage.name
        if outage.is_cut_off is None:
            found = straight_after(study, conditions, replace(solution.dispatch, state=state), outage).state
            assert found.vm_pu == approx(vm_pu, abs=6e-5), outage.name
            assert found.va_deg - found.va_deg[0] == approx(va_deg, abs=1e-3), outage.name
            compared += 1
    assert compared == 19


def test_bridges_are_the_branches_whose_loss_makes_an_island(study):
    network, random = study.grid.network, np.random.default_rng(0)
    for _ in range(5):
        is_closed = random.random(len(network.branches.name)) < 0.8
        whole = island_of_bus(network, is_closed).max()
        splits = [island_of_bus(network, is_closed & ~lost).max() > whole for lost in np.eye(80, dtype=bool)]
        assert bridges(network, is_closed).tolist() == splits
