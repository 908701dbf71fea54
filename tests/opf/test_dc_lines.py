"""DC lines on two buses with lossless branches, where every answer is arithmetic."""

import pandapower as pp
import pytest

import dispatch

CASE = """function mpc = g
mpc.baseMVA = 100;
mpc.bus = [1 3 {demand[0]} 0 0 0 1 1 0 220 1 1.05 0.95; 2 1 {demand[1]} 0 0 0 1 1 0 220 1 1.05 0.95];
mpc.gen = [1 0 0 150 -150 1 100 1 200 0; 2 0 0 150 -150 1 100 {second} 200 0];
mpc.branch = [1 2 0 0.05 0 30 0 0 0 0 {closed} -360 360];
mpc.gencost = [2 0 0 2 {price[0]} 0; 2 0 0 2 {price[1]} 0];
mpc.dcline = [{ends} 1 0 0 0 0 1 1 {limits} -20 20 -20 20 {losses}];
"""
USUAL = {"demand": (0, 100), "price": (20, 70), "second": 1, "closed": 1}
USUAL |= {"ends": "1 2", "limits": "-50 50", "losses": "1 0.04"}
SENT_FOR_70_MW = (70 + 1) / 0.96


def case(folder, **changes):
    (path := folder / "g.m").write_text(CASE.format(**USUAL | changes))
    return path


def solved(path, engine="ipopt"):
    found = dispatch.optimal_power_flow(path, engine=engine).attrs
    assert found["status"] == "optimal", found["message"]
    assert found["power_flow_check"]["agrees"]
    return found


@pytest.mark.parametrize(
    ("changes", "transfer_mw", "cost"),
    [
        ({"losses": "0 0"}, 50, 80 * 20 + 20 * 70),
        ({}, 50, 80 * 20 + (70 - 47) * 70),
        ({"ends": "2 1"}, -50, 80 * 20 + (70 - 47) * 70),
        ({"ends": "2 1", "losses": "1 0"}, -50, 80 * 20 + (70 - 49) * 70),
        ({"ends": "2 1", "limits": "-50 -10"}, -50, 80 * 20 + (70 - 47) * 70),
        ({"ends": "2 1", "limits": "10 50"}, 10, (30 - 8.6) * 20 + 80 * 70),
        ({"limits": "-Inf Inf"}, SENT_FOR_70_MW, (30 + SENT_FOR_70_MW) * 20),
        ({"limits": "25 25"}, 25, 55 * 20 + (70 - 23) * 70),
        ({"limits": "-200 200", "closed": 0, "second": 0}, 101 / 0.96, 101 / 0.96 * 20),
    ],
)
def test_the_transfer_and_its_losses(tmp_path, changes, transfer_mw, cost):
    found = solved(case(tmp_path, **changes))
    assert found["cost_eur_per_h"] == pytest.approx(cost, rel=1e-4)
    assert found["dc_lines"][0]["transfer_mw"] == pytest.approx(transfer_mw, abs=0.01)


@pytest.mark.parametrize("engine", ["ipopt", "batch"])
def test_power_is_not_burnt_by_sending_it_both_ways(tmp_path, engine):
    path = case(tmp_path, price=(-20, 70), limits="-500 500", closed=0, second=0)
    assert solved(path, engine)["losses_mw"] == pytest.approx(101 / 0.96 - 100, abs=0.005)


def study_of(folder):
    case(folder)
    plants = "".join(
        f'[[plants]]\nname = "G{bus}"\nbus = {bus}\np_min_mw = 0\np_max_mw = 200\n'
        f"cost_eur_per_h = [0, {price}]\nco2_t_per_h = [0, {bus}]\n"
        for bus, price in enumerate(USUAL["price"], 1)
    )
    (path := folder / "study.toml").write_text(f'format = 1\nname = "DC"\n[grid]\nsource = "g.m"\n{plants}')
    return path


def test_a_dc_line_is_lost_by_its_name_and_priced_when_full(tmp_path):
    study = study_of(tmp_path)
    found = dispatch.solve(study, outages="DC 1-2").attrs
    assert found["cost_eur_per_h"] == pytest.approx(30 * 20 + 70 * 70, rel=1e-4)
    assert found["power_flow_check"]["agrees"]
    found = dispatch.solve(study, outages=["1-2", "G2"], demand=40).attrs
    assert found["cost_eur_per_h"] == pytest.approx(41 / 0.96 * 20, rel=1e-4)
    assert found["power_flow_check"]["agrees"]
    assert "cuts off bus 2" in dispatch.solve(study, outages=["1-2", "G2", "DC 1-2"]).attrs["message"]
    (full,) = (each for each in dispatch.explain(study).attrs["limits"] if each["element"] == "DC 1-2")
    assert (full["limit"], full["value"]) == ("maximum transfer", 50)
    assert full["worth_eur_per_h"] == pytest.approx(0.96 * 70 - 20, rel=1e-3)


@pytest.mark.parametrize("p_mw", [5, 0])
def test_a_pandapower_dc_line_feeds_an_island(tmp_path, p_mw):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 220.0)
    pp.create_load(net, 1, 3 + 51 * 0.96 - 1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200), "ext_grid", 20)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 0, min_p_mw=0, max_p_mw=200, controllable=True), "gen", 70)
    pp.create_dcline(net, 0, 1, p_mw, 4, 1, 1.0, 1.0, max_p_mw=51)
    pp.to_json(net, tmp_path / "g.json")
    assert solved(tmp_path / "g.json")["cost_eur_per_h"] == pytest.approx(51 * 20 + 3 * 70, rel=1e-5)
