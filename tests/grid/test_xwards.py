"""pandapower's power flow, on the user's own network, is the reference."""

import pandapower as pp
import pytest
from pytest import approx

import dispatch
from dispatch.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


def network():
    """The voltage at the only source is pinned, so the dispatch is the power flow."""
    net = pp.create_empty_network()
    pp.create_bus(net, 110, min_vm_pu=1, max_vm_pu=1)
    pp.create_buses(net, 3, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200, min_q_mvar=-99, max_q_mvar=99)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_lines(net, [0, 1], [1, 2], 20, "149-AL1/24-ST1A 110.0")
    pp.create_load(net, 1, 20, 5)
    pp.create_ward(net, 1, 1, 1, 1, 1)
    pp.create_xward(net, 1, 9, 9, 9, 9, 1, 9, 1.0, in_service=False)
    pp.create_xward(net, 1, 10, 2, 3, -1, r_ohm=4, x_ohm=30, vm_pu=1.04)
    pp.create_xward(net, 2, 0, 0, 0, 0, r_ohm=0, x_ohm=50, vm_pu=0.98)
    pp.create_xward(net, 3, 0, 0, 0, 0, r_ohm=0, x_ohm=50, vm_pu=1.0)
    return net


def supply_mw(net):
    pp.runpp(net, numba=False)
    return net.res_ext_grid.p_mw[0]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("xwards") / "g.json"
    pp.to_json(network(), str(path))
    return path


@pytest.mark.parametrize("engine", ["ipopt", "batch"])
def test_the_dispatch_is_pandapowers_power_flow(path, engine):
    plants = dispatch.optimal_power_flow(path, engine=engine)
    assert list(plants.p_mw) == approx([supply_mw(network())], abs=1e-4)
    assert plants.attrs["power_flow_check"]["agrees"]


def test_it_is_no_plant_and_no_outage_and_its_voltage_takes_no_margin(path):
    study = dispatch.init_study(path, output=path.with_suffix(".toml"))
    text = study.read_text().replace("\n[[plants]]", "\n[[plants]]\nco2_t_per_h = [0]")
    study.write_text(f"{text}\n[security]\nvoltage_margin_pu = 0.01\n")
    assert sorted(dispatch.outages(study).name) == ["0-1", "1-2", "G1"]
    plants = dispatch.solve(study, outages=["1-2"])
    net = network()
    net.line.loc[1, "in_service"], net.ext_grid["vm_pu"] = False, plants.attrs["buses"][0]["vm_pu"]
    assert list(plants.p_mw) == approx([supply_mw(net)], abs=1e-4)
    assert plants.attrs["power_flow_check"]["agrees"]


def test_pandapowers_opf_cannot_hold_it(path):
    with pytest.raises(InputError, match="xward"):
        dispatch.optimal_power_flow(path, engine="pandapower")
