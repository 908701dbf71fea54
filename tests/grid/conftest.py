import re
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from dispatch.grid.checks.runopp import run_opp
from dispatch.grid.load import load_grid, read_grid
from tests.grid.states import idle_state


@pytest.fixture(scope="session")
def ieee57():
    return load_grid("ieee57")


@pytest.fixture(scope="session")
def quirks_text():
    return (Path(__file__).parent / "quirks.m").read_text()


@pytest.fixture(scope="session")
def quirks(quirks_text):
    return read_grid("quirks.m", quirks_text.encode())


@pytest.fixture(scope="session")
def least_cost():
    """Solves a grid on its own quadratic costs with pandapower's OPF. Returns the result and its cost."""

    def solve(grid, wind_mw=0.0):
        generators = grid.network.generators
        costs = np.array([(*curve.polynomial, 0, 0)[:3] for curve in generators.cost_eur_per_h])
        result = run_opp(
            grid, generators.p_min_mw, generators.p_max_mw, costs, idle_state(grid.network, wind_mw)
        )
        return result, result and (costs * result.state.generator_p_mw[:, None] ** [0, 1, 2]).sum()

    return solve


@pytest.fixture(scope="session")
def assert_textbook():
    """Compares a network with MATPOWER's manual (section 3.2) applied to a case's raw tables."""

    def check(network, text, rtol=1e-9):
        text = re.sub("%.*", "", text)
        base = float(re.search(r"baseMVA = ([\d.]+)", text)[1])
        bus, branch = (_raw_table(text, name) for name in ("bus", "branch"))
        bus = bus[bus[:, 1] != 4]
        branch = branch[(branch[:, 10] == 1) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
        series = 1 / (branch[:, 2] + 1j * branch[:, 3])
        own = series + 0.5j * branch[:, 4]
        tap = np.where(branch[:, 8], branch[:, 8], 1) * np.exp(1j * np.radians(branch[:, 9]))
        buses, branches = network.buses, network.branches
        pairs = {
            "base": (network.base_mva, base),
            "numbers": (buses.number, bus[:, 0]),
            "slack": (buses.is_slack, bus[:, 1] == 3),
            "demand": (np.c_[buses.demand_mw, buses.demand_mvar], bus[:, 2:4]),
            "shunt": (buses.shunt_pu, (bus[:, 4] + 1j * bus[:, 5]) / base),
            "voltage": (np.c_[buses.vm_max_pu, buses.vm_min_pu], bus[:, 11:13]),
            "ends": (buses.number[np.c_[branches.from_bus, branches.to_bus]], branch[:, :2]),
            "y_ff": (branches.y_ff_pu, own / abs(tap) ** 2),
            "y_ft": (branches.y_ft_pu, -series / tap.conj()),
            "y_tf": (branches.y_tf_pu, -series / tap),
            "y_tt": (branches.y_tt_pu, own),
            "rating": (branches.rating_mva, np.where(branch[:, 5], branch[:, 5], np.inf)),
            "tap": (np.nan_to_num(branches.tap_ratio, nan=1), abs(tap)),
        }
        for what, (found, expected) in pairs.items():
            np.testing.assert_allclose(found, expected, rtol=rtol, err_msg=what)

    return check


def _raw_table(text, name):
    body = re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.S)[1]
    return np.array([row.split() for row in re.split("[;\n]", body) if row.strip()], float)


@pytest.fixture(scope="session")
def substation_json():
    """One of everything that a pandapower file may hold and that is modelled."""
    net = pp.create_empty_network(sn_mva=10)
    for number, kv in {1: 110, 2: 110, 3: 110, 5: 20, 6: 10, 7: 20, 8: 20, 9: 20, 10: 20, 11: 0.4}.items():
        point = (number % 4, number // 4)
        pp.create_bus(net, kv, index=number, min_vm_pu=0.92, max_vm_pu=1.07, geodata=point)
    pp.create_bus(net, 20, index=12, in_service=False)
    limits = {"min_p_mw": 0, "max_p_mw": 60, "min_q_mvar": -30, "max_q_mvar": 30}
    pp.create_ext_grid(net, 1, vm_pu=1.02, va_degree=10, **limits)
    pp.create_gen(net, 7, 4, vm_pu=1.01, controllable=True, **limits)
    pp.create_gen(net, 8, 9, in_service=False, controllable=True, **limits)
    pp.create_sgen(net, 9, 1, 0.2, controllable=True, **(limits | {"max_p_mw": 2}))
    pp.create_sgen(net, 8, 3, 0.4, scaling=0.5, controllable=False, max_p_mw=1, max_q_mvar=0.1)
    for element, price in {"ext_grid": 30, "gen": 40, "sgen": 10}.items():
        pp.create_poly_cost(net, 0, element, price, cp2_eur_per_mw2=0.5)
    pp.create_line(net, 1, 2, 12, "149-AL1/24-ST1A 110.0", parallel=2, max_loading_percent=80)
    pp.create_switch(net, 2, 3, "b")
    pp.create_switch(net, 5, 7, "b", closed=False)
    pp.create_switch(net, 9, 10, "b", z_ohm=0.1)
    winding = pp.create_transformer3w(net, 3, 5, 6, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    net.trafo3w.loc[winding, ["shift_mv_degree", "shift_lv_degree"]] = 150.0
    pp.create_transformer(net, 2, 7, "25 MVA 110/20 kV", tap_pos=-1, max_loading_percent=100)
    pp.create_transformer(net, 8, 11, "0.63 MVA 20/0.4 kV")
    spare = pp.create_transformer(net, 2, 7, "25 MVA 110/20 kV")
    pp.create_switch(net, 7, spare, "t", closed=False)
    cable = "NA2XS2Y 1x185 RM/25 12/20 kV"
    pp.create_line(net, 5, 8, 3, cable)
    pp.create_switch(net, 9, pp.create_line(net, 8, 9, 4, cable), "l", closed=False)
    pp.create_line(net, 5, 7, 1, cable, in_service=False)
    pp.create_line(net, 8, 12, 2, cable)
    pp.create_impedance(net, 7, 9, 0.01, 0.03, sn_mva=20, rtf_pu=0.012, xtf_pu=0.028)
    for number, p_mw in {3: 5, 6: 8, 8: 6, 10: 3, 11: 0.3, 12: 99}.items():
        pp.create_load(net, number, p_mw, p_mw / 4, scaling=0.9)
    pp.create_load(net, 5, 99, in_service=False)
    pp.create_shunt(net, 6, q_mvar=-1, p_mw=0.01, vn_kv=10.5, step=2, max_step=3)
    pp.create_storage(net, 7, 0.5, 2)
    pp.create_motor(net, 6, 0.4, 0.9, efficiency_percent=95)
    pp.create_ward(net, 5, 0.2, 0.1, 0.3, 0.1)
    return pp.to_json(net)


@pytest.fixture(scope="session")
def substation(substation_json):
    return read_grid("substation.json", substation_json.encode())
