"""Every expected value in tests/reference, by both engines, within that folder's tolerances."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dispatch

EXPECTED = json.loads((Path(__file__).parents[1] / "reference" / "expected.json").read_text())
both_engines = pytest.mark.parametrize("engine", ["ipopt", "batch"])


@both_engines
@pytest.mark.parametrize(
    "row", EXPECTED["solves"], ids=lambda r: f"{r['cap_t_per_h']}@{r['wind_deviation_mw']}"
)
def test_capped_solves(study, row, engine):
    plants = dispatch.solve(
        study, cap=row["cap_t_per_h"], wind_deviation_mw=row["wind_deviation_mw"], engine=engine
    )
    found = plants.attrs
    assert (found["status"], found["engine"]) == (row["status"], engine)
    assert found["cost_eur_per_h"] == approx(row["cost_eur_per_h"], rel=1e-5)
    assert found["co2_t_per_h"] == approx(row["co2_t_per_h"], rel=1e-5)
    assert found["co2_price_eur_per_t"] == approx(row.get("co2_price_eur_per_t"), abs=0.05)
    assert plants["p_mw"].tolist() == approx(row["p_mw"], abs=0.1)
    assert found["power_flow_check"]["agrees"]


@pytest.mark.parametrize(
    ("name", "find", "quantity"),
    [
        ("cheapest", "least", "cost"),
        ("cleanest", "least", "co2"),
        ("dearest_found", "greatest", "cost"),
        ("dirtiest_found", "greatest", "co2"),
    ],
)
def test_extremes(study, name, find, quantity):
    from dispatch.analysis import extremes
    from dispatch.study.conditions import Conditions
    from dispatch.study.quantity import Quantity

    found = getattr(extremes, find)(study, Quantity(quantity), Conditions.of(study)).dispatch
    assert found.cost_eur_per_h == approx(EXPECTED[name]["cost_eur_per_h"], rel=1e-5)
    assert found.co2_t_per_h == approx(EXPECTED[name]["co2_t_per_h"], rel=1e-5)
    assert found.p_mw == approx(EXPECTED[name]["p_mw"], abs=0.1)
    assert found.cap_price is None


def test_the_6000_scenarios(study, reference):
    expected = pd.read_csv(reference / "scenario_results.csv")
    found = dispatch.montecarlo(study, caps=[716.7, 793, 869], scenarios=reference / "scenarios.csv")
    for column in ("scenario", "cap_t_per_h", "status"):
        assert found[column].tolist() == expected[column].tolist()
    assert set(found["engine"]) == {"batch"}
    np.testing.assert_allclose(found["cost_eur_per_h"], expected["cost_eur_per_h"], rtol=1e-6)
    np.testing.assert_allclose(found["co2_t_per_h"], expected["co2_t_per_h"], rtol=1e-5)
    np.testing.assert_allclose(found["co2_price_eur_per_t"], expected["co2_price_eur_per_t"], atol=0.05)


@both_engines
@pytest.mark.parametrize(
    ("cap", "status", "cost", "co2", "price", "p_mw"),
    [
        (70, "optimal", 3500, 70, 50, [50, 50]),
        (120, "optimal", 2000, 100, 0, [100, 0]),
        (30, "cap_unreachable", 5000, 40, None, [0, 100]),
        ("0%", "optimal", 5000, 40, None, [0, 100]),
    ],
)
def test_coal_and_gas(variant, engine, cap, status, cost, co2, price, p_mw):
    plants = dispatch.solve(variant("coal_and_gas"), cap=cap, engine=engine)
    found = plants.attrs
    assert found["status"] == status
    assert (found["cost_eur_per_h"], found["co2_t_per_h"]) == approx((cost, co2), rel=1e-6)
    assert found["co2_price_eur_per_t"] == approx(price, abs=1e-3)
    assert plants["p_mw"].tolist() == approx(p_mw, abs=1e-3)


@both_engines
@pytest.mark.parametrize(("case", "co2"), [("equally_clean", 0), ("no_trade_off", 40)])
def test_fronts_of_one_point(variant, engine, case, co2):
    (point,) = dispatch.front(variant(case), engine=engine).to_dict("records")
    assert (point["cost_eur_per_h"], point["co2_t_per_h"]) == approx((2000, co2), rel=1e-6, abs=1e-9)
    assert point["pareto"]
    for cap in ("0%", "50%"):
        found = dispatch.solve(variant(case), cap=cap, engine=engine).attrs
        assert found["status"] == "optimal"
        if cap == "0%" or co2 == 0:
            assert found["cost_eur_per_h"] == approx(2000, rel=1e-5)


@both_engines
def test_six_units(variant, engine):
    study = variant("six_units")
    front = dispatch.front(study, engine=engine)
    assert front["cost_eur_per_h"].iloc[-1] == approx(600.1114, rel=1e-6)
    assert front["cost_eur_per_h"].iloc[0] == approx(638.27, rel=1e-4)
    assert front["co2_t_per_h"].iloc[[0, -1]].tolist() == approx([0.194203, 0.222145], rel=1e-5)
    assert front["pareto"].all()


def test_a_steep_cap_is_feasible_whatever_the_scale(variant):
    study = variant("six_units")
    batch, ipopt = (dispatch.solve(study, cap="1%", engine=engine).attrs for engine in ("batch", "ipopt"))
    assert (batch["status"], batch["engine"]) == ("optimal", "batch")
    assert batch["co2_t_per_h"] == approx(batch["cap_t_per_h"], rel=1e-7)
    assert batch["cost_eur_per_h"] == approx(ipopt["cost_eur_per_h"], rel=1e-7)
    assert batch["co2_price_eur_per_t"] > 5000


def test_a_forgotten_plant_is_refused(reference):
    with pytest.raises(dispatch.InputError, match="bus 2"):
        dispatch.solve(reference / "cases" / "forgotten_plant.toml")


@both_engines
@pytest.mark.parametrize(("cap", "cost", "tolerance"), [(930, 29785.08, 0.01), (945, 31475, 0.5)])
def test_exact_caps_beyond_the_cheapest_dispatch(study, engine, cap, cost, tolerance):
    found = dispatch.solve(study, cap=cap, cap_mode="exact", engine=engine).attrs
    assert found["cost_eur_per_h"] == approx(cost, abs=tolerance)
    assert found["co2_price_eur_per_t"] < 0


@both_engines
def test_an_exact_cap_fails_in_high_wind(study, engine):
    found = dispatch.solve(study, cap="75%", cap_mode="exact", wind_deviation_mw=100, engine=engine).attrs
    assert found["status"] == "cap_unreachable"
    assert found["cap_miss_t_per_h"] == approx(found["co2_t_per_h"] - 869.2, abs=0.01)
    assert 822.24 < found["co2_t_per_h"] < 869
