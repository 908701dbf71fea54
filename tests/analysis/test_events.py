"""Events, against an independent formulation's answers and against arithmetic."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pytest import approx

import dispatch
from dispatch import cli
from dispatch.analysis.events import Events, after_outages
from dispatch.analysis.request import day_case
from dispatch.opf import engines, formulation
from dispatch.opf.batch import engine as engine_module
from dispatch.opf.outcomes import fleet_totals
from dispatch.opf.solution import Goal
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity

HOUR = json.loads((Path(__file__).parents[1] / "reference" / "day" / "hour.json").read_text())
RAMPS_MW_PER_MIN = np.array([8, 0.8, 1.5, 2, 1.2, 1.2, 8])
both_engines = pytest.mark.parametrize("engine", ["ipopt", "batch"])


def with_ramps(coal=2, gas=5):
    def change(document):
        for plant, rate in zip(document["plants"], (coal, gas), strict=True):
            plant["ramp_mw_per_min"] = rate

    return change


@both_engines
@pytest.mark.parametrize("options", HOUR)
def test_the_reference_answers(options, engine, capsys):
    expected = HOUR[options]
    status = cli.run(["solve", *shlex.split(options), "--engine", engine, "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["status"], status) == (expected["status"], expected["status"] == "infeasible")
    if status == 0:
        assert found["cost_eur_per_h"] == approx(expected["cost_eur_per_h"], rel=1e-5)
        assert found["co2_t_per_h"] == approx(expected["co2_t_per_h"], abs=0.01)
        assert [plant["p_mw"] for plant in found["plants"]] == approx(expected["p_mw"], abs=0.2)
        assert found["power_flow_check"]["agrees"]
        assert found["engine"] == engine


@pytest.mark.parametrize("options", ["--demand 105%", "--outage 1-15", "--outage 'Hard coal'"])
def test_pandapowers_own_opf_agrees(options, capsys):
    cli.run(["solve", *shlex.split(options), "--json"])
    cli.run(["solve", *shlex.split(options), "--engine", "pandapower", "--json"])
    ours, theirs = map(json.loads, capsys.readouterr().out.splitlines())
    assert ours["cost_eur_per_h"] == approx(theirs["cost_eur_per_h"], rel=1e-5)


def test_an_event_builds_no_new_formulation(study, monkeypatch):
    dispatch.front(study, points=4)
    dispatch.solve(study, engine="ipopt", wind_deviation_mw=-1.234)
    monkeypatch.setattr(formulation, "Snapshot", None)
    monkeypatch.setattr(engine_module, "derive", None)
    events = {"demand": "+2%", "outages": ["Lignite", "15-1"], "fuel_prices": {"natural gas": 9}}
    front = dispatch.front(study, points=4, cap=793, within_minutes=20, curtail=True, **events)
    assert front["status"].tolist() == ["optimal"] * 4


def test_lanes_may_differ_in_everything(study):
    written = Conditions.of(study)
    each = [
        Events.of(study, demand="105%").applied(study, written),
        after_outages(study, written, ("1-15",)),
        after_outages(study, written, ("Hard coal",)),
    ]
    lanes, solver = Conditions.stacked(each), engines.solver_for(study, engines.EngineName.BATCH)
    found = solver.under_cap(Goal(), lanes, np.full(3, 716.7))
    assert set(found.engine) == {"batch"}
    costs = fleet_totals(solver.model, found, lanes)[Quantity.COST]
    assert costs == approx([37333.415, 34298.849, 32470.242], rel=1e-6)


@both_engines
def test_a_fuel_price_is_as_if_the_study_had_it(study, variant, engine):
    def dearer(document):
        document["fuels"]["natural_gas"]["price_eur_per_gj"] = 2.5

    event = dispatch.solve(study, cap=750, fuel_prices={"natural_gas": 2.5}, engine=engine)
    edit = dispatch.solve(variant(change=dearer), cap=750)
    assert event["p_mw"].tolist() == approx(edit["p_mw"].tolist(), abs=0.01)
    assert event["cost_eur_per_h"].tolist() == approx(edit["cost_eur_per_h"].tolist(), rel=1e-4)
    assert event.attrs["cost_eur_per_h"] == approx(edit.attrs["cost_eur_per_h"], rel=1e-7)


def test_no_event_moves_a_cap_in_per_cent(study):
    plain = dispatch.solve(study, cap="25%").attrs["cap_t_per_h"]
    after = dispatch.solve(study, cap="25%", demand="105%", outages="Lignite", curtail=True)
    assert after.attrs["cap_t_per_h"] == plain


def test_a_lost_plant_falls_to_zero_and_the_time_is_that_of_the_others(study):
    table = dispatch.redispatch(study, cap=716.7, outages="hard coal").set_index("plant")
    lost = table.loc["Hard coal"]
    assert (lost["scheduled_mw"], lost["redispatched_mw"], lost["limit"]) == (approx(62, abs=1e-3), 0, "lost")
    assert lost["cost_change_eur_per_h"] == approx(-dispatch.solve(study, cap=716.7)["cost_eur_per_h"][2])
    minutes = (table["change_mw"].abs() / RAMPS_MW_PER_MIN).drop("Hard coal")
    assert table.attrs["minutes_needed"] == approx(minutes.max())
    assert table.attrs["slowest_plant"] == minutes.idxmax() == "Brown coal"
    assert table.attrs["summary"][0].startswith("With Hard coal lost, cost falls by €1,747/h: coal up")


def test_each_plant_at_a_limit_says_which(study):
    table = dispatch.redispatch(study, cap=716.7, wind_deviation_mw=-93.95, within_minutes=15)
    limits = ["", "minimum", "minimum", "ramp down", "ramp down", "minimum", ""]
    assert (table["limit"].tolist(), table.attrs["minutes_needed"]) == (limits, approx(15, abs=0.01))
    assert "716.7 t/h cannot be held within 15 minutes: the nearest dispatch emits 718.8" in str(table.attrs)
    kinds = [
        limit["limit"]
        for limit in dispatch.explain(study, cap=793, demand="103%", within_minutes=3).attrs["limits"]
    ]
    assert {"ramp up", "ramp down"} & set(kinds)


@both_engines
@pytest.mark.parametrize(("minutes", "p_mw"), [(0, None), (2, None), (5, [110, 10]), (10, [120, 0])])
def test_a_window_by_arithmetic(variant, engine, minutes, p_mw):
    study = variant("coal_and_gas", with_ramps())
    found = dispatch.solve(study, demand=120, within_minutes=minutes, engine=engine)
    if p_mw:
        assert found["p_mw"].tolist() == approx(p_mw, abs=1e-4)
    else:
        assert sum(each["amount"] for each in found.attrs["imbalances"]) == approx(20 - 7 * minutes, abs=1e-3)


def test_no_rate_means_no_limit_and_the_answer_names_the_plant(variant):
    found = dispatch.redispatch(variant("coal_and_gas", with_ramps(gas=None)), demand=150, within_minutes=5)
    assert found["redispatched_mw"].tolist() == approx([110, 40], abs=1e-4)
    assert (found.attrs["minutes_needed"], found.attrs["plants_without_ramp"]) == (approx(5), ["Gas"])
    assert "Gas has no ramp rate" in found.attrs["summary"][0]
    assert dispatch.redispatch(variant("coal_and_gas"), demand=150).attrs["minutes_needed"] is None


@both_engines
@pytest.mark.parametrize(
    "edit",
    [
        {"p_min_mw": 30, "p_max_mw": 30, "cost_eur_per_h": [500, 20], "co2_t_per_h": [9, 1]},
        {
            "cost_eur_per_h": None,
            "p_min_mw": 150,
            "cost_points": {"p_mw": [150, 160, 200], "eur_per_h": [900, 1000, 2000]},
        },
        {"q_cost_eur_per_h": [77, 0, 1]},
    ],
    ids=["fixed", "piecewise", "reactive cost"],
)
def test_any_kind_of_lost_plant_costs_and_emits_nothing(variant, engine, edit):
    study = variant("coal_and_gas", lambda document: document["plants"][0].update(edit))
    found = dispatch.solve(study, outages="Coal", engine=engine).attrs
    assert (found["cost_eur_per_h"], found["co2_t_per_h"], found["engine"]) == (
        approx(5000),
        approx(40),
        engine,
    )
    assert found["plants"][0]["q_mvar"] == 0
    assert found["power_flow_check"]["agrees"]


@both_engines
def test_a_branch_that_cuts_off_the_slack_takes_its_plant_with_it(variant, engine):
    found = dispatch.redispatch(variant("coal_and_gas"), outages="1-2", engine=engine)
    assert found["redispatched_mw"].tolist() == approx([0, 100])
    assert "That also cuts off Coal." in found.attrs["summary"][0]
    assert found.attrs["power_flow_check"]["agrees"]


def test_a_branch_that_cuts_off_demand_says_so(study):
    found = dispatch.solve(study, outages="32-33").attrs
    assert found["status"] == "infeasible"
    assert "cuts off bus 33, with 3.8 MW of demand" in found["message"]


def test_a_lost_farm_is_as_no_wind_there(study):
    calm_mw = [0 if farm.name == "Wind 29" else farm.offer_mw for farm in study.farms]
    lost, calm = dispatch.solve(study, outages="Wind 29"), dispatch.solve(study, wind_mw=calm_mw)
    assert lost.attrs["cost_eur_per_h"] == approx(calm.attrs["cost_eur_per_h"], rel=1e-8)


@pytest.fixture(scope="module")
def windy(variant):
    """100 MW of demand, plants that cannot go below 70 MW together, and 20 MW of wind that can reach 80."""

    def change(document):
        document["plants"][0]["p_min_mw"], document["plants"][1]["p_min_mw"] = 60, 10
        document["farms"] = [{"name": "Hill", "bus": 2, "capacity_mw": 80, "offer_mw": 20, "history": "A"}]
        document["histories"] = {"A": {"source": "farm-a", "capacity_mw": 13, "bin_width_mw": 1}}
        document["wind"] = {"curtailment_eur_per_mwh": 7}

    return variant("coal_and_gas", change)


@both_engines
def test_curtailment_and_its_price(windy, engine):
    assert dispatch.solve(windy, wind_mw=[80], engine=engine).attrs["status"] == "infeasible"
    found = dispatch.solve(windy, wind_mw=[80], curtail=True, engine=engine).attrs
    assert (found["curtailed_mw"], found["cost_eur_per_h"]) == approx((50, 60 * 20 + 10 * 50 + 50 * 7))
    assert found["power_flow_check"]["agrees"]


@both_engines
def test_no_wind_is_thrown_away_to_emit_more(windy, engine):
    assert dispatch.front(windy, curtail=True, engine=engine).attrs["co2_range_t_per_h"] == approx([68, 74])
    found = dispatch.solve(windy, cap=90, cap_mode="exact", curtail=True, engine=engine).attrs
    assert (found["status"], found["co2_t_per_h"]) == ("cap_unreachable", approx(74))
    assert found["curtailed_mw"] == approx(0, abs=1e-4)


def test_a_study_that_needs_curtailment_has_a_schedule_with_it(windy):
    study = replace(windy, digest="a high offer", farms=(replace(windy.farms[0], offer_mw=50),))
    found = dispatch.redispatch(study, cap="50%", wind_mw=[25], curtail=True, within_minutes=5).attrs
    assert found["schedule"]["curtailed_mw"] == approx(20, abs=1e-3)


def test_risk_and_the_reserve_obey_the_events_and_the_window(study, tmp_path):
    winds = tmp_path / "winds.csv"
    rows = [study.offers_mw, study.offers_mw * (1 - 93.95 / 276.42)]
    winds.write_text("\n".join(",".join(map(str, row)) for row in ([f.name for f in study.farms], *rows)))
    for minutes, status in ((3, "infeasible"), (5, "cap_unreachable"), (60, "optimal")):
        found = dispatch.montecarlo(
            study, caps=[716.7], scenarios=winds, within_minutes=minutes, engine="batch"
        )
        assert found["status"].tolist() == ["optimal", status]
    lost = dispatch.montecarlo(
        study, caps=[716.7], scenarios=winds, outages="Hard coal", output=tmp_path / "a.csv"
    )
    assert lost["extra_cost_eur_per_h"][0] == approx(32470.242 - 34216.962, abs=0.1)
    assert "Hard coal lost" in (tmp_path / "a.csv").read_text()
    reserve = dispatch.reserve(study, cap=793, samples=200, outages="Lignite", within_minutes=6)
    assert (reserve[["up_mw", "down_mw"]].max(axis=1) <= 6 * RAMPS_MW_PER_MIN + 1e-3).all()


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (
            {"outages": "Hard cole"},
            "no plant, wind farm or branch 'Hard cole' in service. Did you mean 'Hard coal'",
        ),
        ({"demand": "much"}, "The demand, in MW .* must be a number, not 'much'"),
        ({"demand": "-120%"}, "between 0 and 20 times the study's 1,250.8 MW"),
        ({"demand": float("nan")}, "must be a number of MW, not nan"),
        ({"fuel_prices": {"oil": 9}}, "fuel 'oil'. The fuels are 'natural_gas'"),
        ({"fuel_prices": {"lignite": -1}}, "The price of 'lignite' must be from 0"),
        ({"within_minutes": -5}, "minutes from 0 up, not -5"),
    ],
)
def test_nonsense_gets_one_message(study, events, message):
    with pytest.raises(dispatch.InputError, match=message):
        dispatch.solve(study, **events)


@pytest.mark.parametrize(("deviation", "is_mw"), [(-60, True), (25, True), ("-20%", False), (-260, True)])
def test_a_lost_farm_takes_no_share_of_a_deviation(study, deviation, is_mw, tmp_path):
    lost = [farm.name for farm in study.farms].index("Wind 29")
    others_mw = study.offers_mw.sum() - study.offers_mw[lost]
    left_mw = max(others_mw + deviation, 0) if is_mw else 0.8 * others_mw
    case = {"outages": "Wind 29", "wind_deviation_mw": deviation}
    wind_mw = dispatch.solve(study, **case).attrs["wind_mw"]
    assert (wind_mw[lost], sum(wind_mw)) == approx((0, left_mw))
    dispatch.redispatch(study, output=tmp_path / "moves.xlsx", **case)
    inputs = dict(openpyxl.load_workbook(tmp_path / "moves.xlsx")["Inputs"].values)
    assert inputs["Actual wind of Wind 29 (MW)"] == 0
    assert inputs["Wind deviation, actual minus offered (MW)"] == approx(left_mw - others_mw)


def test_nor_does_it_in_a_day(study):
    case = day_case(study, outages="Wind 29=14:00-16:00", wind_deviation=-30, from_time="12:00")
    planned, later = case.conditions(study), case.conditions(study, knowing=23)
    shortfalls_mw = ((planned.wind_mw - later.wind_mw) * later.is_connected).sum(axis=1)
    assert shortfalls_mw.tolist() == approx([0] * 12 + [30] * 12)
