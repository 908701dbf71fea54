"""pandapower's `parallel`: each circuit is a branch of its own."""

import pandapower as pp
import pytest
from pytest import approx

import dispatch
from dispatch.grid.load import read_grid

PLANT = "[[plants]]\nname = '{}'\nbus = {}\np_min_mw = 0\np_max_mw = 200\ncost_eur_per_h = [0, {}]\n"
PLANT += "co2_t_per_h = [0]\nramp_mw_per_min = 4\n"


def two_buses(element, *parallel):
    """100 MW of demand, behind lossless circuits of 60 MVA each."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0)
    pp.create_gen(net, 1, 0, controllable=True)
    pp.create_load(net, 1, 100)
    for count in parallel:
        more = {"parallel": count, "max_loading_percent": 100}
        if element == "line":
            pp.create_line_from_parameters(net, 0, 1, 1, 0, 0.1, 0, 60 / 110 / 3**0.5, **more)
        else:
            pp.create_transformer_from_parameters(net, 0, 1, 60, 110, 110, 0, 0.1, 0, 0, **more)
    return net


def study_of(net, folder, more=""):
    pp.to_json(net, folder / "grid.json")
    plants = PLANT.format("Coal", 0, 20) + PLANT.format("Gas", 1, 70)
    (folder / "s.toml").write_text(f"format = 1\nname = 's'\n[grid]\nsource = 'grid.json'\n{more}\n{plants}")
    return dispatch.load_study(folder / "s.toml")


@pytest.mark.parametrize("element", ["line", "trafo"])
def test_one_circuit_of_two_is_lost(element, tmp_path):
    """Gas must reach 40 MW in 5 minutes, so it runs at 20."""
    study = study_of(two_buses(element, 2), tmp_path, "[security]\noutages = ['0-1']")
    found = dispatch.solve(study, secure_minutes=5, engine="ipopt").attrs
    assert found["cost_eur_per_h"] == approx(80 * 20 + 20 * 70, abs=0.5)
    assert dispatch.solve(study, outages="0-1#2", engine="ipopt").attrs["power_flow_check"]["agrees"]


def test_a_studys_names_keep_their_meaning(tmp_path):
    net = two_buses("trafo", 2, 1)
    net.trafo.loc[1, "sn_mva"] = 90
    study = study_of(net, tmp_path, "[[free_taps]]\nratio_min = 0.9\nratio_max = 1.1\nbranches = ['0-1']")
    branches = study.grid.network.branches
    assert dict(zip(branches.name, branches.rating_mva, strict=True)) == {"0-1": 60, "0-1#2": 90, "0-1#3": 60}
    assert [tap.branch for tap in study.free_taps] == [0, 2]
    for off, left in (("0-1", ("0-1#2",)), ("0-1#3", ("0-1", "0-1#2"))):
        assert (
            study_of(net, tmp_path, f"branches_out_of_service = ['{off}']").grid.network.branches.name == left
        )


def test_an_open_switch_opens_every_circuit():
    net = two_buses("line", 2, 1)
    pp.create_switch(net, 1, 0, "l", closed=False)
    network = read_grid("grid.json", pp.to_json(net).encode()).network
    assert (network.buses.number[network.branches.to_bus] < 0).tolist() == [True, False, True]
