"""Days with every plant on, against an independent formulation's answers and against arithmetic."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import dispatch
from dispatch import cli
from tests.day.reading import by_step, store

DAY57 = json.loads((Path(__file__).parents[1] / "reference" / "day" / "day57.json").read_text())
both_engines = pytest.mark.parametrize("engine", ["ipopt", "batch"])


def assert_reference(found, expected):
    assert found.attrs["cost_eur"] == approx(expected["cost_eur"], rel=1e-6)
    assert found.attrs["co2_t"] == approx(expected["co2_t"], abs=0.01)
    assert found.attrs["power_flow_check"]["agrees"]
    if "p_mw" in expected:
        assert found.attrs["co2_price_eur_per_t"] == approx(expected["co2_price_eur_per_t"], abs=0.01)
        assert_allclose(by_step(found), expected["p_mw"], atol=0.2)


@pytest.mark.parametrize(
    "expected", [DAY57["cheapest"], *DAY57["budgets"]], ids=lambda each: each.get("budget_t")
)
def test_the_reference_day(study, expected):
    assert_reference(dispatch.day(study, co2_budget=expected.get("budget_t")), expected)


def test_the_reference_day_without_its_stores(variant):
    assert_reference(dispatch.day(variant(storage=[]), co2_budget=17000), DAY57["without_storage"])


def test_the_front_spans_the_reference_range_and_the_price_is_its_slope(study):
    front = dispatch.day_front(study)
    assert front["budget_t"].iloc[[0, -1]].tolist() == approx(
        [DAY57["least_co2_t"], DAY57["cheapest"]["co2_t"]], abs=0.01
    )
    slopes, prices = (
        -np.diff(front["cost_eur"]) / np.diff(front["budget_t"]),
        front["co2_price_eur_per_t"][1:-1],
    )
    assert ((slopes[1:] < prices) & (prices < slopes[:-1])).all()
    near = dispatch.day_front(study, points=3).iloc[1]
    assert dispatch.day(study, co2_budget="50%").attrs["cost_eur"] == approx(near["cost_eur"])


def test_a_budget_out_of_reach_gives_the_cleanest_day(tiny):
    found = dispatch.day(tiny([100, 100]), co2_budget=50).attrs
    assert (found["status"], found["co2_t"], found["cost_eur"]) == (
        "cap_unreachable",
        approx(80),
        approx(10000),
    )
    assert "30 t above the budget" in found["message"]


@both_engines
@pytest.mark.parametrize(
    ("name", "cost_eur"),
    [
        ("arbitrage", 4475),
        ("full_battery", 1500),
        ("long_day", 50000),
        ("published3", 25384.366),
        ("ramp_prices", 41100),
    ],
)
def test_the_tiny_reference_days(day_case, name, cost_eur, engine):
    found = dispatch.day(day_case(name), engine=engine)
    assert (found.attrs["cost_eur"], found.attrs["engine"]) == (approx(cost_eur, rel=1e-6), engine)
    assert found.attrs["power_flow_check"]["agrees"]
    if name == "arbitrage":
        assert_allclose(
            [by_step(found, key, "storage")[0] for key in ("charge_mw", "discharge_mw")],
            [[50, 0], [0, 40.5]],
            atol=1e-4,
        )
    if name == "full_battery":
        assert found.attrs["curtailed_mwh"] == approx(50, abs=1e-3)
    if name == "long_day":
        assert list(found.columns[5:9]) == ["01:00", "02:00", "02:00b", "03:00"]
    if name == "ramp_prices":
        assert by_step(found)[1] == approx([40, 90, 90], abs=1e-3)
        assert [step["price_eur_per_mwh"] for step in found.attrs["steps"]] == approx([25, 35, 30], abs=1e-3)


@both_engines
def test_prices_do_not_depend_on_the_steps_length(day_case, engine):
    found = dispatch.day(day_case("half_hours"), co2_budget=140, engine=engine).attrs
    assert (found["cost_eur"], found["co2_price_eur_per_t"]) == approx((7000, 50))
    assert [step["price_eur_per_mwh"] for step in found["steps"]] == approx([70] * 4)


def test_a_ramp_follows_the_steps_length(tiny):
    found = dispatch.day(tiny([40, 100, 100], coal={"ramp_mw_per_min": 1}, minutes=15))
    assert by_step(found)[0] == approx([40, 55, 70], abs=1e-4)


def test_a_day_of_one_step_is_the_hour(study):
    day = study.profile.day()
    one = replace(
        day, times=day.times[:1], load_mva=study.grid.load_mva[None], offers_mw=study.offers_mw[None]
    )
    one = replace(
        one, available_mw=day.available_mw[:1], inflow_mw=np.zeros((1, 0)), reserve_mw=np.zeros((1, 0))
    )
    profile = type("OneStep", (), {"day": lambda self, on: one})()
    found = dispatch.day(
        replace(study, digest="one step", storage=(), profile=profile), co2_budget=716.7
    ).attrs
    assert (found["cost_eur"], found["co2_price_eur_per_t"]) == (
        approx(34216.962, rel=1e-7),
        approx(39.98, abs=0.01),
    )


def test_a_plant_that_the_profile_takes_out_is_off_and_costs_nothing(tiny):
    coal = {"p_min_mw": 30, "cost_eur_per_h": [100, 20], "start_cost_eur": 7}
    found = dispatch.day(tiny([100] * 4, coal=coal, columns={"Coal": [200, 0, 60, 200]}))
    assert by_step(found, "on")[0].tolist() == [True, False, True, True]
    assert found.attrs["cost_eur"] == approx(2100 + 5000 + (1300 + 2000 + 7) + 2100)


def test_a_reservoir_spills_and_compressed_air_emits(tiny):
    lake = store(
        charge_mw=0,
        discharge_mw=10,
        energy_mwh=20,
        initial_mwh=20,
        inflow_mw=25,
        co2_t_per_mwh=0.2,
        cost_eur_per_mwh=1,
    )
    found = dispatch.day(tiny([100, 100], storage=[lake]))
    assert (found.attrs["cost_eur"], found.attrs["co2_t"]) == approx((180 * 20 + 20, 180 + 4))
    assert by_step(found, "spill_mw", "storage").sum() == approx(30, abs=1e-3)


def test_reserve_holds_the_cheap_plant_back(tiny):
    study = tiny([150, 100], gas={"ramp_mw_per_min": 0.5})  # Gas can add only 30 MW within a step
    assert by_step(dispatch.day(study, reserve=100))[0] == approx([130, 100], abs=1e-3)
    # Gas can make at most 100 + 30 MW at first, which leaves coal 180 MW of room.
    assert (
        "At 00:00, a rule cannot be held: reserve is 90.0 MW short"
        in dispatch.day(study, reserve=300).attrs["message"]
    )
    assert (
        "At 00:00, a rule cannot be held: reserve is 25.0 MW short."
        in dispatch.day(tiny([200, 100], gas={"ramp_mw_per_min": 2}), reserve=225).attrs["message"]
    )


@pytest.mark.parametrize(
    ("demand_mw", "keys", "words"),
    [
        ([100, 450], {}, "At 01:00, .* 50.0 MW of active power short .* can give 400.0 MW"),
        (
            [20, 20, 300],
            {"coal": {"ramp_mw_per_min": 1}},
            "At 0[12]:00, .* MW .* Coal cannot ramp any faster",
        ),
        (
            [430, 430],
            {"storage": [store(charge_mw=0, initial_mwh=40, final_mwh=0)]},
            "short .* Store (is empty|has no energy)",
        ),
        ([100], {"storage": [store(final_mwh=80)]}, "Store must end with 80.0 MWh, but can reach 50.0"),
        (
            [100, 100],
            {"coal": {"ramp_mw_per_min": 1, "initial_mw": 200}, "columns": {"Coal": [200, 50]}},
            "At 01:00, Coal cannot ramp into its range in time: it is 30.0 MW",
        ),
    ],
)
def test_an_impossible_day_names_the_step_and_the_cause(tiny, demand_mw, keys, words):
    found = dispatch.day(tiny(demand_mw, **keys), co2_budget="50%")
    assert (found.attrs["status"], found.attrs["cost_eur"], len(found)) == ("infeasible", None, 0)
    assert pd.Series([found.attrs["message"]]).str.match(f".*{words}").item(), found.attrs["message"]


@pytest.mark.parametrize("deviation_mw", [0, 1e-6])
def test_replanning_with_no_deviation_changes_nothing(study, deviation_mw):
    found = dispatch.day(study, co2_budget=17000, wind_deviation=deviation_mw, from_time="14:00")
    assert np.abs(by_step(found, "change_mw")).max() < 1e-3
    assert found.attrs["cost_eur"] == approx(697607.30, rel=1e-7)


def test_a_replan_keeps_the_past_its_outputs_its_levels_and_its_co2(tiny, tmp_path):
    study = tiny([100] * 3, coal={"ramp_mw_per_min": 1 / 6}, wind_mw=[40] * 3)
    arguments = {"wind_deviation": "-50%", "from_time": "01:00"}
    assert by_step(dispatch.day(study, **arguments)) == approx(np.array([[60, 70, 80], [0, 10, 0]]), abs=1e-4)
    found = dispatch.day(study, co2_budget=190, output=tmp_path / "moves.csv", **arguments)
    # 60 t are gone. The other 130 t for 160 MWh allow 110 MWh of coal.
    assert (found.attrs["co2_t"], found.attrs["cost_eur"]) == approx((190, 170 * 20 + 50 * 50))
    exported = pd.read_csv(tmp_path / "moves.csv").set_index("name")
    assert exported["total_mwh"].tolist() == approx([-10, 50, -40], abs=1e-3)
    assert (exported["00:00"] == 0).all() and exported["events"]["Coal"] == "50 % less wind from 01:00"
    dispatch.day(study, output=tmp_path / "moves.xlsx", **arguments)
    assert openpyxl.load_workbook(tmp_path / "moves.xlsx").sheetnames[:3] == [
        "Redispatch",
        "New plan",
        "As planned",
    ]

    stored = tiny([50, 270, 220], wind_mw=[0, 0, 20], storage=[store(initial_mwh=10)])
    found = dispatch.day(stored, wind_deviation=-10, from_time="1")
    assert by_step(found, "level_mwh", "storage")[0, [0, -1]] == approx([60, 10], abs=1e-3)
    assert found.attrs["cost_eur"] == approx(500 * 20 + (70 + 10 - 50) * 50)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    demand_mw=st.lists(st.integers(40, 220), min_size=4, max_size=4),
    wind_mw=st.lists(st.integers(0, 100), min_size=4, max_size=4),
    minutes=st.sampled_from([15, 60]),
    share=st.sampled_from([0, 20, 70, 100]),
    efficiency=st.sampled_from([0.7, 1]),
    commit=st.booleans(),
)
def test_no_plan_breaks_a_ramp_a_level_or_the_budget(
    tiny, demand_mw, wind_mw, minutes, share, efficiency, commit
):
    battery = store(initial_mwh=30, energy_mwh=40, charge_efficiency=efficiency, discharge_efficiency=0.9)
    coal = {"ramp_mw_per_min": 0.8, "initial_mw": 30, "p_min_mw": 10}
    study = tiny(
        demand_mw, coal, {}, minutes, wind_mw, storage=[battery], wind={"curtailment_eur_per_mwh": 40}
    )
    found = dispatch.day(study, co2_budget=f"{share}%", commit=commit)
    assert found.attrs["status"] == "optimal"
    (coal_mw, gas_mw), step_h = by_step(found), minutes / 60
    charge_mw, discharge_mw, level_mwh = (
        by_step(found, key, "storage")[0] for key in ("charge_mw", "discharge_mw", "level_mwh")
    )
    curtailed_mw = np.array([step["curtailed_mw"] for step in found.attrs["steps"]])
    assert_allclose(
        coal_mw + gas_mw + wind_mw - curtailed_mw + discharge_mw - charge_mw, demand_mw, atol=1e-4
    )
    assert np.abs(np.diff([30, *coal_mw])).max() <= 0.8 * minutes + 1e-4
    assert_allclose(
        30 + step_h * np.cumsum(efficiency * charge_mw - discharge_mw / 0.9), level_mwh, atol=1e-3
    )
    assert level_mwh.min() >= 0 and level_mwh.max() <= 40 + 1e-4 and level_mwh[-1] >= 30 - 1e-4
    assert not (charge_mw * discharge_mw).any()
    assert step_h * (coal_mw + 0.4 * gas_mw).sum() <= found.attrs["budget_t"] + 1e-4


@pytest.mark.parametrize("clock", ["03:00", "07:00", "18:00"])
def test_a_step_opens_as_an_hour_on_the_plans_own_dispatch(study, clock):
    step = dispatch.day_step(study, time=clock, co2_budget=17000)
    hour = dispatch.solve(step)
    assert hour["p_mw"].tolist() == approx(np.array(DAY57["budgets"][1]["p_mw"])[:, int(clock[:2])], abs=0.2)
    assert hour.attrs["power_flow_check"]["agrees"]


def test_the_commands(capsys, reference):
    assert cli.run(["redispatch", "--step", "18:00", "--co2-budget", "17000", "--wind-deviation", "-20"]) == 0
    assert "the step at 18:00 on 2026-01-14" in capsys.readouterr().out
    assert cli.run(["redispatch", "--step", "18:00", "--demand", "300%"]) == 1
    assert "confirms" not in capsys.readouterr().out
    for line, words in (
        (["day", str(reference / "cases" / "coal_and_gas.toml")], "This study has no day. Upload a profile"),
        (["day", "--from", "14:00"], "give the wind's deviation too"),
        (
            ["day", "--wind-deviation", "-5", "--from", "25:30"],
            "outside the day, which runs from 00:00 to 24:00",
        ),
        (["day", "--co2-budget", "150%"], "between 0% and 100%"),
        (["day", "--date", "14.1."], "written as 2026-01-14"),
        (["day", "--force-off", "Lignite=12-6"], "must end after it begins"),
        (["solve", "--commit"], "need --step"),
    ):
        assert cli.run(line) == 2
        assert words in capsys.readouterr().err
