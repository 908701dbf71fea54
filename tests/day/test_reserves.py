"""Reserve products, against arithmetic. Coal costs 20 EUR/MWh and Gas 50, and each has 200 MW."""

from pathlib import Path

import pytest
from pytest import approx

import dispatch
from dispatch.study.bundle import Bundle
from dispatch.study.drafts import sheets
from tests.day.reading import by_step, store

RESERVES = Path(__file__).parents[1] / "reference" / "operation" / "cases" / "reserves.toml"
COAL, GAS = {"ramp_mw_per_min": 5}, {"ramp_mw_per_min": 2}


def product(name="Up", direction="up", minutes=10, **more):
    return {"name": name, "direction": direction, "minutes": minutes, **more}


def held(answer, step=0, name="Up"):
    reserves = (
        answer.attrs["steps"][step]["reserves"] if "steps" in answer.attrs else answer.attrs["reserves"]
    )
    return next(each for each in reserves if each["name"] == name)


@pytest.mark.parametrize("engine", ["batch", "ipopt"])
def test_the_reference(engine):
    day = dispatch.day(RESERVES, engine=engine)
    up, down = held(day, 0, "Up"), held(day, 1, "Down")
    assert day.attrs["cost_eur"] == approx(8500)
    assert (up["awards"], down["awards"]) == (
        approx({"Coal": 30, "Gas": 20}, abs=1e-3),
        approx({"Coal": 50, "Gas": 10}, abs=1e-3),
    )
    assert (up["price_eur_per_mwh"], down["price_eur_per_mwh"]) == approx((30, 30), abs=1e-3)
    assert (held(day, 1, "Up")["awards"], held(day, 1, "Up")["free_mw"]) == ({}, approx(40, abs=1e-3))


def test_a_step_is_its_plans_and_holds_the_reserve_after_an_event(tmp_path):
    step = dispatch.day_step(RESERVES, time="00:00")
    assert dispatch.solve(step)["p_mw"].tolist() == approx([170, 20], abs=1e-3)
    assert dispatch.solve(step, demand=200)["p_mw"].tolist() == approx([170, 30], abs=1e-3)
    long = dispatch.day(RESERVES, long=True, output=tmp_path / "long.csv")
    assert long["award_mw: Up"].sum() == approx(50, abs=1e-3)
    assert dispatch.day(RESERVES, schedule=tmp_path / "long.csv").attrs["cost_eur"] == approx(8500)


def test_products_share_a_plants_ramp_and_hold_in_an_hour(tiny):
    products = [product("Fast", minutes=5, requirement=15), product(requirement=25)]
    study = tiny([190], COAL, GAS, reserves=products)
    # Gas can give 20 MW in ten minutes for both together, so Coal must leave 20.
    for answer in (dispatch.solve(study, demand=190), dispatch.day(study), dispatch.day(study, commit=True)):
        assert answer.attrs.get("cost_eur", answer.attrs.get("cost_eur_per_h")) == approx(180 * 20 + 10 * 50)
        assert held(answer)["price_eur_per_mwh"] == approx(30, abs=1e-3)
    assert dispatch.solve(study, demand=190, emergency=True)["p_mw"].tolist() == approx([190, 0], abs=1e-3)


def test_what_cannot_be_held_is_named_or_paid_for(tiny):
    columns = {"Up": [10, 100]}
    day = dispatch.day(tiny([100, 100], COAL, GAS, columns=columns, reserves=[product()]))
    assert "At 01:00, a rule cannot be held: Up reserve is 30.0 MW short" in day.attrs["message"]
    priced = tiny([100, 100], COAL, GAS, 30, columns=columns, reserves=[product(shortage_eur_per_mwh=400)])
    day = dispatch.day(priced, long=True)
    assert (day.attrs["cost_eur"], day["cost_eur"].sum()) == approx([2000 + 30 * 400 / 2] * 2)
    assert (held(day, 1)["short_mw"], held(day, 1)["price_eur_per_mwh"]) == approx((30, 400), abs=1e-3)
    assert "30.0 MW is not held at 00:30" in " ".join(day.attrs["summary"])


def test_the_largest_infeed_and_the_units_that_may_hold_it(tiny):
    # Gas alone may hold it, and can give 90 MW in 45 minutes. So no plant may give more than that.
    study = tiny(
        [100], COAL, GAS, reserves=[product(minutes=45, requirement="largest_infeed", plants=["Gas"])]
    )
    for answer in (dispatch.solve(study), dispatch.day(study)):
        assert (held(answer)["required_mw"], held(answer)["awards"]) == (
            approx(90, abs=1e-3),
            approx({"Gas": 90}, abs=1e-3),
        )
    assert dispatch.outages(study).attrs["counts"]["failed"] == 0


@pytest.mark.parametrize(
    ("offline", "notice_h", "options", "cost_eur"),
    [
        (False, 0, {}, 170 * 20 + 20 * 50),
        (True, 0.1, {}, 190 * 20),
        (True, 0.2, {}, 170 * 20 + 20 * 50),
        (True, 0.1, {"maintenance": "Gas"}, None),
    ],
)
def test_a_plant_that_is_off_holds_it_only_with_notice_enough(tiny, offline, notice_h, options, cost_eur):
    gas = GAS | {"p_min_mw": 20, "notice_h": notice_h}
    study = tiny([190], COAL, gas, reserves=[product(requirement=35, offline=offline)])
    assert dispatch.day(study, commit=True, **options).attrs["cost_eur"] == (cost_eur and approx(cost_eur))


@pytest.mark.parametrize(("direction", "gas_mw"), [("up", 14), ("down", 6)])
def test_a_store_holds_what_its_level_can_sustain(tiny, direction, gas_mw):
    battery = store(charge_mw=30, discharge_mw=30, energy_mwh=10, initial_mwh=6)
    # Up: 6 MW from the store and 20 from Gas leave 24 to Coal. Down: 4 and Coal's 50 leave 6 to Gas.
    reserve = product(direction=direction, requirement={"up": 50, "down": 60}[direction])
    study = tiny([190], COAL, GAS, storage=[battery], reserves=[reserve])
    day = dispatch.day(study)
    assert by_step(day)[1, 0] == approx(gas_mw, abs=1e-3)
    solved_anew = dispatch.solve(dispatch.day_step(study, time="00:00"), cap=999)
    assert solved_anew["p_mw"][1] == approx(gas_mw, abs=1e-3)


def test_a_share_of_the_winds_is_the_questions_own_reserve(tiny):
    windy = {"demand_mw": [230], "coal": COAL, "gas": {"ramp_mw_per_min": 0.1}, "wind_mw": [50]}
    asked = dispatch.day(tiny(**windy), reserve="95%")
    own = dispatch.day(tiny(**windy, reserves=[product(minutes=60, requirement="95%")]))
    assert held(own)["required_mw"] == approx(asked.attrs["steps"][0]["reserve_mw"]) != approx(0, abs=5)
    assert own.attrs["cost_eur"] == approx(asked.attrs["cost_eur"])


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        ({}, "requirement.* is missing. Give it here, or in a column"),
        ({"requirement": "lots"}, "requirement.* must be MW from 0 up"),
        ({"requirement": 5, "direction": "sideways"}, "direction.* must be 'up' or 'down'"),
        ({"requirement": 5, "plants": ["Cole"]}, 'plants.* no plant or store "Cole"'),
        ({"requirement": "largest_infeed", "direction": "down"}, "requirement.* is for upward reserve"),
    ],
)
def test_a_faulty_product_gets_one_message(tiny, faulty, cause):
    with pytest.raises(dispatch.InputError, match=f"Up.*{cause}"):
        tiny([100], reserves=[product() | faulty])


def test_products_are_edited_as_a_sheet():
    cells = [
        (2, "direction", "up"),
        (2, "minutes", "5"),
        (2, "requirement", "95 %"),
        (2, "plants", "Coal, Gas"),
    ]
    document = sheets.with_cells(dict(Bundle.from_path(RESERVES).document), sheets.Sheet.RESERVES, cells)
    assert document["reserves"][2] == product(
        "New reserve", minutes=5, requirement="95 %", plants=["Coal", "Gas"]
    )
