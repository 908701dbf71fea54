"""One small case for each thing that a study can add to the problem."""

import pytest
from pytest import approx

import dispatch

both_engines = pytest.mark.parametrize("engine", ["ipopt", "batch"])


@both_engines
def test_a_piecewise_linear_cost(variant, engine):
    def kinked(document):
        del document["plants"][0]["cost_eur_per_h"]
        document["plants"][0]["cost_points"] = {"p_mw": [0, 60, 200], "eur_per_h": [100, 1300, 11100]}

    study = variant("coal_and_gas", kinked)
    plants = dispatch.solve(study, engine=engine)
    # Coal costs 20 up to 60 MW and 70 beyond, so gas at 50 takes the rest.
    assert plants["p_mw"].tolist() == approx([60, 40], abs=1e-4)
    assert (plants.attrs["cost_eur_per_h"], plants.attrs["engine"]) == (approx(3300), engine)
    assert dispatch.front(study, engine=engine).attrs["cost_range_eur_per_h"] == approx(
        [3300, 5100], rel=1e-6
    )


@both_engines
def test_a_cubic_cost(variant, engine):
    def cubic(document):
        document["plants"][0]["cost_eur_per_h"] = [0, 2, 0, 0.01]

    # 2 + 0.03·P² meets gas at 50 EUR/MWh when P is 40.
    plants = dispatch.solve(variant("coal_and_gas", cubic), engine=engine)
    assert plants["p_mw"].tolist() == approx([40, 60], abs=1e-4)


@both_engines
def test_a_plant_with_equal_limits(variant, engine):
    def must_run(document):
        document["plants"][1] |= {"p_min_mw": 30, "p_max_mw": 30}

    found = dispatch.solve(variant("coal_and_gas", must_run), cap=50, engine=engine).attrs
    assert (found["status"], found["engine"]) == ("cap_unreachable", engine)
    assert (found["cost_eur_per_h"], found["co2_t_per_h"]) == approx((2900, 82))


@both_engines
@pytest.mark.parametrize(("cost_scale", "co2_scale"), [(1e-4, 1e3), (1e5, 1e-5)])
def test_any_scale_of_cost_and_co2(variant, engine, cost_scale, co2_scale):
    def rescale(document):
        for plant in document["plants"]:
            plant["cost_eur_per_h"] = [cost_scale * c for c in plant["cost_eur_per_h"]]
            plant["co2_t_per_h"] = [co2_scale * c for c in plant["co2_t_per_h"]]

    found = dispatch.solve(variant("coal_and_gas", rescale), cap=70 * co2_scale, engine=engine).attrs
    assert found["engine"] == engine
    assert found["cost_eur_per_h"] == approx(3500 * cost_scale, rel=1e-6)
    assert found["co2_price_eur_per_t"] == approx(50 * cost_scale / co2_scale, rel=1e-5)


@both_engines
def test_a_cap_met_only_at_a_vast_price(variant, engine):
    def nearly_equal(document):
        document["plants"][1]["co2_t_per_h"] = [0, 0.9999]

    found = dispatch.solve(variant("coal_and_gas", nearly_equal), cap=99.995, engine=engine).attrs
    assert found["status"] == "optimal"
    assert (found["cost_eur_per_h"], found["co2_price_eur_per_t"]) == approx((3500, 300_000), rel=1e-4)


def test_a_permit_price_gives_the_dispatch_of_the_cap_with_that_price(variant):
    found = dispatch.solve(variant(emissions={"co2_permit_eur_per_t": 39.981})).attrs
    assert found["co2_t_per_h"] == approx(716.7, abs=0.01)
    assert found["cost_eur_per_h"] == approx(34216.962 + 39.981 * 716.7, rel=1e-6)


@both_engines
def test_an_so2_cap_displaces_brown_coal(study, variant, engine):
    free = dispatch.solve(study, cap=793)
    cap_t_per_h = 0.85 * free.attrs["so2_t_per_h"]
    capped = dispatch.solve(variant(emissions={"so2_cap_t_per_h": cap_t_per_h}), cap=793, engine=engine)
    change_mw = capped.set_index("name")["p_mw"] - free.set_index("name")["p_mw"]
    assert capped.attrs["so2_t_per_h"] == approx(cap_t_per_h, rel=1e-6)
    assert change_mw.idxmin() == "Brown coal"
    assert change_mw["Brown coal"] < -50


@both_engines
def test_a_nox_cap_out_of_reach_is_named(study, variant, engine):
    least_t_per_h = dispatch.front(study, x="nox", points=2)["nox_t_per_h"].iloc[0]
    found = dispatch.solve(variant(emissions={"nox_cap_t_per_h": 0.5}), engine=engine).attrs
    (excess,) = found["imbalances"]
    assert (found["status"], excess["what"]) == ("infeasible", "NOx")
    assert excess["amount"] == approx(least_t_per_h - 0.5, rel=1e-3)


@both_engines
def test_free_taps_lower_the_cost(variant, engine):
    study = variant(free_taps=[{"ratio_min": 0.85, "ratio_max": 1.1}])
    found = dispatch.solve(study, cap=716.7, engine=engine).attrs
    assert 34000 < found["cost_eur_per_h"] < 34216.96
    assert found["power_flow_check"]["agrees"]


@both_engines
@pytest.mark.parametrize(
    ("scale", "minimum_mw", "amount_mw", "words"), [(4.5, 0, 50, "short"), (1, 80, -60, "in excess")]
)
def test_infeasible_says_how_much(variant, engine, scale, minimum_mw, amount_mw, words):
    def squeeze(document):
        document["grid"]["load_scale"] = scale
        for plant in document["plants"]:
            plant["p_min_mw"] = minimum_mw

    plants = dispatch.solve(variant("coal_and_gas", squeeze), cap=70, engine=engine)
    found = plants.attrs
    assert (found["status"], found["cost_eur_per_h"], len(plants)) == ("infeasible", None, 0)
    assert sum(each["amount"] for each in found["imbalances"]) == approx(amount_mw, abs=1e-3)
    assert f"{abs(amount_mw)}.0 MW of active power {words}" in found["message"]
    assert "at bus" in found["message"]
    assert f"{100 * scale - amount_mw:.1f} MW, against a demand of {100 * scale:.1f} MW" in found["message"]


@pytest.mark.parametrize("scale", [0.5, 0.6, 0.7, 0.9, 1.1, 1.3, 1.6, 2.0])
def test_the_default_study_from_half_to_double_load(variant, scale):
    study = variant(grid={"source": "ieee57", "load_scale": scale})
    ipopt, batch = (dispatch.solve(study, cap="50%", engine=engine).attrs for engine in ("ipopt", "batch"))
    assert ipopt["status"] == batch["status"] != "failed"
    net_demand_mw = scale * 1250.8 - 276.42
    short_mw = sum(each["amount"] for each in ipopt["imbalances"] if each["unit"] == "MW")
    if net_demand_mw < 567 - 100:  # the plants' minimums, less what losses could absorb
        assert net_demand_mw - 567 <= short_mw < 0
    if net_demand_mw > 2070:  # their maximums
        assert short_mw >= net_demand_mw - 2070
    if scale == 0.9:
        assert ipopt["status"] == "optimal"
