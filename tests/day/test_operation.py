"""Events in time, operating rules and the nearest answer, against arithmetic and another formulation."""

import copy
import json
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import dispatch
from dispatch import cli
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from tests.day.reading import by_step, store
from tests.release.surface import RELEASES

OPERATION = Path(__file__).parents[1] / "reference" / "operation"
TRIP, SHORT, INERTIA, WITH_RESERVE = (
    OPERATION / "cases" / f"{name}.toml" for name in ("trip", "short", "inertia", "step_with_reserve")
)
REFERENCES = [
    (name, line, expected)
    for name in ("interface57", "works57")
    for line, expected in json.loads((OPERATION / f"{name}.json").read_text()).items()
]
RAMPED = {"ramp_mw_per_min": 1}


def run(capsys, line, *files):
    command, *options = shlex.split(line)
    status = cli.run([command, *map(str, files), *options, "--json"])
    printed = capsys.readouterr()
    return json.loads(printed.out) if status < 2 else printed.err


def said(answer):
    return " ".join(answer.attrs["summary"])


def breaches(answer):
    return [
        (b["rule"], b["time"] and b["time"][-5:], approx(b["amount"], abs=0.01), b["unit"])
        for b in answer.attrs["nearest"]["breaches"]
    ]


@pytest.mark.parametrize(("name", "line", "expected"), REFERENCES, ids=[line for _, line, _ in REFERENCES])
def test_the_57_bus_references(capsys, name, line, expected):
    answer = run(capsys, line, OPERATION / f"{name}.toml")
    key = "cost_eur" if "steps" in answer else "cost_eur_per_h"
    assert answer[key] == approx(expected[key], rel=2e-5)
    assert answer["power_flow_check"]["agrees"]
    by_plant = np.array(
        [[plant["p_mw"] for plant in each["plants"]] for each in answer.get("steps", [answer])]
    )
    assert_allclose(by_plant.T.squeeze(), expected["p_mw"], atol=0.2)


def test_an_interfaces_worth_is_the_slope_of_its_cost():
    document = tomllib.loads((OPERATION / "interface57.toml").read_text())
    del document["day"]

    def explained(max_mw):
        return dispatch.explain(
            document | {"interfaces": [document["interfaces"][0] | {"max_mw": max_mw}]}, cap=793
        ).attrs

    below, at, above = map(explained, (124, 125, 126))
    expected = REFERENCES[0][2]["saved_by_one_more_mw_eur_per_h"]
    assert at["cost_eur_per_h"] - above["cost_eur_per_h"] == approx(expected, abs=0.01)
    (worth,) = (each["worth_eur_per_h"] for each in at["limits"] if each["element"] == "Interface Export")
    assert worth == approx((below["cost_eur_per_h"] - above["cost_eur_per_h"]) / 2, abs=0.01)


@pytest.mark.parametrize("commit", [False, True])
@pytest.mark.parametrize(
    ("options", "cost_eur", "gas_mw"),
    [
        ({}, 12000, [0, 0, 0, 0]),
        ({"outages": "Coal=02:00-04:00"}, 39000, [0, 0, 60, 120]),
        ({"outages": "coal=2:20"}, 39000, [0, 0, 60, 120]),
        ({"outages": "Coal", "from_time": "02:00"}, 39000, [0, 0, 60, 120]),
        ({"maintenance": "Coal=02:00-04:00"}, 24600, [30, 90, 150, 150]),
        # Gas rises while Coal is out, trips itself, and Coal comes back at one step's ramp.
        ({"outages": ["Gas=02:00", "Coal=01:00-03:00"]}, 3000 + 21000 + 30000 + 19200, [0, 60, 0, 0]),
    ],
)
def test_a_trip_and_maintenance(options, cost_eur, gas_mw, commit):
    day = dispatch.day(TRIP, commit=commit, **options)
    assert day.attrs["cost_eur"] == approx(cost_eur, rel=1e-6)
    assert by_step(day)[1] == approx(gas_mw, abs=1e-3)
    assert ("02:20 counts from 02:00" in said(day)) == (options.get("outages") == "coal=2:20")


def test_a_trip_overrules_the_minimum_up_time_and_drops_a_planned_start(tiny):
    gas = {"p_min_mw": 20, "cost_eur_per_h": [300, 50], "start_cost_eur": 100, "initial_mw": 0}
    coal = {"p_min_mw": 50, "min_up_h": 9, "min_down_h": 2, "initial_mw": 100, "initial_h": 1}
    study = tiny([100, 100, 100, 260], coal, gas)
    day = dispatch.day(study, commit=True, outages="Coal=01:00-02:00")
    assert by_step(day, "on").astype(int).tolist() == [[1, 0, 0, 1], [0, 1, 1, 1]]
    changes = [tuple(each.values()) for each in day.attrs["switch_changes"]]
    assert changes == [
        ("01:00", "Gas", "start"),
        ("03:00", "Coal", "start"),
        ("03:00", "Gas", "start dropped"),
    ]
    assert "Do not start Gas at 03:00." in day.attrs["summary"]
    assert by_step(dispatch.day(study, outages="Coal=01:00-02:00"), "on")[0].tolist() == [
        True,
        False,
        False,
        True,
    ]


def test_a_farm_a_store_and_a_branch_can_be_out(tiny):
    windy = tiny([100] * 3, wind_mw=[40] * 3)
    assert by_step(dispatch.day(windy, outages="Wind=01:00-02:00"))[0] == approx([60, 100, 60], abs=1e-3)
    stored = tiny([100, 250, 100], storage=[store(initial_mwh=20)])
    assert dispatch.day(stored).attrs["cost_eur"] == approx(450 * 20)
    # It was charged for the peak, and is lost before it. What it holds then stays in it.
    lost = dispatch.day(stored, outages="Store=01:00")
    assert by_step(lost)[1] == approx([0, 50, 0], abs=1e-3)
    assert dispatch.day(stored, maintenance="Store").attrs["cost_eur"] == approx(400 * 20 + 50 * 50)
    for commit in (False, True):
        islanded = dispatch.day(
            tiny([100] * 2, gas={"cost_eur_per_h": [1, 50]}), maintenance="2-1=01:00", commit=commit
        )
        assert by_step(islanded) == approx(np.array([[100, 0], [0, 100]]), abs=1e-3)


def test_demand_and_a_forecast_from_a_time(tiny):
    study = tiny([100] * 3, wind_mw=[20] * 3)
    assert by_step(dispatch.day(study, demand="+10%", from_time="01:30"))[0] == approx([80, 90, 90], abs=1e-3)
    assert by_step(dispatch.day(study, demand=150))[0] == approx([130] * 3, abs=1e-3)
    forecast = pd.DataFrame(
        {"time": ["2026-01-14 00:00", "2026-01-14 01:00", "2026-01-14 02:00"], "Wind": [0, 50, 70]}
    )
    day = dispatch.day(study, forecast=forecast, from_time="01:00", wind_deviation=-10)
    assert by_step(day)[0] == approx([80, 60, 40], abs=1e-3)
    assert day.attrs["planned"]["cost_eur"] == approx(240 * 20)


def test_a_fuel_price_before_the_day_is_the_study_with_that_price():
    bundle = Bundle.from_path(RELEASES / "0fd155e" / "bundle.zip")
    dearer = copy.deepcopy(dict(bundle.document))
    dearer["fuels"]["coal"]["price_eur_per_gj"] *= 2
    as_written = dispatch.day(build_study(Bundle(dearer, bundle.files)), co2_budget=480, commit=False)
    as_event = dispatch.day(build_study(bundle), co2_budget=480, commit=False, fuel_prices={"coal": "+100%"})
    assert as_event.attrs["cost_eur"] == approx(as_written.attrs["cost_eur"], rel=1e-6)
    assert as_event.attrs["cost_eur"] > 1.05 * as_event.attrs["planned"]["cost_eur"]


def test_the_front_and_the_risk_go_through_the_events(tiny):
    front = dispatch.day_front(TRIP, outages="Coal=02:00", points=3)
    each = [
        dispatch.day(TRIP, outages="Coal=02:00", co2_budget=budget).attrs["cost_eur"]
        for budget in front["budget_t"]
    ]
    assert front["cost_eur"].tolist() == approx(each, rel=1e-6)
    assert dispatch.day_front(TRIP, demand="50%", points=2)["co2_t"].tolist() == approx([120, 300], abs=1e-3)
    days = dispatch.day_risk(tiny([150] * 3, wind_mw=[50] * 3), outages="Coal=02:00", samples=20)
    assert days["cost_eur"].tolist() == approx(
        (200 * 20 + 50 * (100 - days["wind_deviation_mwh"])).tolist(), rel=1e-6
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--outage Coal=02:00-02:00", "must end after it begins"),
        ("--maintenance Coal=03:00-01:00", "must end after it begins"),
        ("--outage Coal=02:00-09:00", "'09:00' is outside the day, which runs from 00:00 to 04:00"),
        ("--maintenance Coal=10:20", "'10:20' is outside the day"),
        (
            "--outage Cole=02:00",
            "no plant, wind farm, store or branch 'Cole' in service. Did you mean 'Coal'",
        ),
        ("--outage Coal=noon", "written as 14:00"),
        ("--force-on Coal --maintenance Coal=1-2", "cannot be forced on at 01:00"),
    ],
)
def test_a_faulty_window_gets_one_message(capsys, line, words):
    assert words in run(capsys, f"day {line}", TRIP).replace('"', "'")


def test_a_night_window_runs_to_the_days_end(tiny):
    day = dispatch.day(tiny([100] * 24), force_off="Coal=22:00-06:00")
    assert by_step(day, "on")[0].tolist() == [True] * 22 + [False] * 2


@pytest.mark.parametrize("engine", ["ipopt", "batch"])
def test_unserved_energy_at_its_price(engine):
    day = dispatch.day(SHORT, engine=engine).attrs
    assert (day["cost_eur"], day["unserved_cost_eur"], day["unserved_mwh"]) == approx(
        (106000, 90000, 30), rel=1e-6
    )
    assert [(step["price_eur_per_mwh"], step["unserved_mw"]) for step in day["steps"]] == [
        approx((20, 0), abs=1e-3),
        approx((3000, 30), abs=1e-3),
    ]
    assert day["power_flow_check"]["agrees"]
    hour = dispatch.solve(SHORT, demand=430, engine=engine).attrs
    assert (hour["cost_eur_per_h"], hour["unserved_mw"]) == approx((104000, 30), rel=1e-6)


def test_shedding_is_no_way_to_the_cleanest_end_nor_through_an_outage():
    assert dispatch.solve(SHORT, cap="0%").attrs["co2_t_per_h"] == approx(40, abs=1e-3)
    assert dispatch.solve(SHORT, cap=20).attrs["unserved_mw"] == approx(50, abs=1e-3)
    for commit in (False, True):
        assert dispatch.day(SHORT, co2_budget="0%", commit=commit).attrs["co2_t"] == approx(
            40 + 280, abs=1e-2
        )
    verdicts = dispatch.outages(SHORT, demand=250).set_index("name")["verdict"]
    assert verdicts[["Coal", "Gas"]].tolist() == ["unsolvable"] * 2


def test_minimum_inertia():
    day = dispatch.day(INERTIA)
    assert (day.attrs["cost_eur"], day.attrs["rule_costs_eur"]) == (
        approx(8400),
        {"minimum inertia": approx(2400)},
    )
    assert by_step(day, "on")[:, 0].tolist() == [True, True, False]
    assert day.attrs["commitment"]["patterns_solved"] <= 4
    assert dispatch.solve(INERTIA, outages="Gas").attrs["status"] == "optimal"
    for engine in ("ipopt", "batch"):
        lost = dispatch.solve(INERTIA, outages="Coal", engine=engine)
        assert "inertia is 100.0 MWs short" in lost.attrs["message"]
        assert breaches(lost) == [("minimum inertia", None, 100, "MWs")]
    assert dispatch.solve(INERTIA, outages="Coal", emergency=True).attrs["status"] == "optimal"
    assert dispatch.outages(INERTIA).set_index("name")["verdict"]["Coal"] == "secure"
    tripped = dispatch.day(INERTIA, outages="Coal=01:00")
    assert "At 01:00, a rule cannot be held: inertia is 100.0 MWs short" in tripped.attrs["message"]
    assert breaches(tripped) == [("minimum inertia", "01:00", 100, "MWs")]


def test_a_fleet_with_exactly_the_inertia_holds_it(tiny):
    study = tiny([100], {"inertia_mws": 1000}, {"inertia_mws": 500}, operation={"min_inertia_mws": 1500})
    assert [dispatch.day(study, engine=engine).attrs["engine"] for engine in ("batch", "ipopt")] == [
        "batch",
        "ipopt",
    ]


def test_an_interface_in_the_day_in_commitment_and_in_screening(tiny):
    interfaces = [{"name": "North", "branches": ["2-1"], "min_mw": -60}]
    gas = {"p_min_mw": 10, "start_cost_eur": 7, "initial_mw": 0}
    study = tiny([50, 100], gas=gas, interfaces=interfaces, security={"rating_factor": 1.5})
    day = dispatch.day(study, commit=True)
    assert by_step(day) == approx(np.array([[50, 60], [0, 40]]), abs=1e-3)
    (limit,) = day.attrs["limits"]
    assert (limit["element"], limit["time"][-5:], limit["worth_eur_per_h"]) == (
        "Interface North",
        "01:00",
        approx(30, abs=1e-3),
    )
    assert "The minimum flow of interface North binds at 01:00: easing it by 1 MW would save €30" in said(day)

    lost = dispatch.solve(study, outages="Gas")
    assert "the flow of interface North is 40.0 MW below its limit" in lost.attrs["message"]
    assert breaches(lost) == [("minimum flow", None, 40, "MW")]
    for demand_mw, verdict in ((89, "secure"), (91, "unsolvable")):
        assert dispatch.outages(study, demand=demand_mw).set_index("name")["verdict"]["Gas"] == verdict


def test_a_step_is_its_plans_whatever_shaped_it(capsys):
    hour = run(capsys, "solve --step 00:00 --reserve 100", WITH_RESERVE)
    assert ([plant["p_mw"] for plant in hour["plants"]], hour["cost_eur_per_h"]) == (
        approx([130, 20], abs=1e-3),
        approx(3600),
    )
    moved = run(capsys, "redispatch --step 00:00 --reserve 100 --demand +1", WITH_RESERVE)
    assert [plant["change_mw"] for plant in moved["plants"]] == approx([0, 1], abs=1e-3)
    tripped = run(capsys, "solve --step 02:30 --plan-outage Coal=02:00", TRIP)
    assert [plant["p_mw"] for plant in tripped["plants"]] == approx([0, 60, 90], abs=1e-3)
    twice = run(capsys, "redispatch --step 02:00 --plan-outage Coal=02:00 --outage Gas", TRIP)
    assert [plant["redispatched_mw"] for plant in twice["plants"]] == approx([0, 0, 150], abs=1e-3)
    forced = run(capsys, "outages --step 01:00 --force-off Coal=01:00", TRIP)
    assert "Coal" not in [each["name"] for each in forced["outages"]]


def test_per_cent_works_wherever_mw_does(study):
    in_mw = dispatch.solve(study, wind_deviation_mw=-0.25 * study.offers_mw.sum()).attrs["wind_mw"]
    assert dispatch.solve(study, wind_deviation_mw="-25%").attrs["wind_mw"] == approx(in_mw)
    assert dispatch.solve(study, wind_mw=["75%"] * 6).attrs["wind_mw"] == approx(0.75 * study.offers_mw)


def test_the_nearest_dispatch_says_who_moves_what_is_short_and_how_long_would_do(tiny, tmp_path):
    study = tiny([100], gas={"ramp_mw_per_min": 2})
    answer = dispatch.redispatch(study, outages="Coal", within_minutes=15, output=tmp_path / "moves.csv")
    nearest = answer.attrs["nearest"]
    assert (answer.attrs["status"], answer.attrs["cost_eur_per_h"], len(answer)) == ("infeasible", None, 0)
    assert [plant["change_mw"] for plant in nearest["plants"]] == approx([-100, 30], abs=1e-3)
    assert breaches(answer) == [("unserved demand", None, 70, "MW")]
    assert (nearest["cost_eur_per_h"], answer.attrs["minutes_enough"]) == approx((1500, 50), rel=1e-4)
    assert "50 minutes would be enough" in said(answer)
    assert "70.0 MW" in pd.read_csv(tmp_path / "moves.csv")["not_valid"][0]


def test_the_nearest_is_the_cheapest_such_and_names_a_cap_that_it_misses(tiny):
    study = tiny([100], {"inertia_mws": 1}, operation={"min_inertia_mws": 5})
    assert dispatch.solve(study).attrs["nearest"]["cost_eur_per_h"] == approx(2000, rel=1e-5)
    assert dispatch.solve(study, cap=70).attrs["nearest"]["cost_eur_per_h"] == approx(3500, rel=1e-5)
    assert breaches(dispatch.solve(study, cap=30))[1] == ("CO2 cap", None, 10, "t/h")


@pytest.mark.parametrize(
    ("demand_mw", "keys", "expected"),
    [
        ([100, 450], {}, [("unserved demand", "01:00", 50, "MW")]),
        ([20, 100], {"coal": {"p_min_mw": 50}}, [("surplus power", "00:00", 30, "MW")]),
        ([100], {"storage": [store(final_mwh=80)]}, [("end level", "00:00", 30, "MWh")]),
        (
            [150, 100],
            {"coal": RAMPED | {"initial_mw": 200}, "columns": {"Coal": [200, 50]}},
            [("ramp down", "01:00", 30, "MW")],
        ),
    ],
)
def test_every_infeasible_day_has_its_nearest_plan(tiny, demand_mw, keys, expected):
    day = dispatch.day(tiny(demand_mw, **keys))
    assert (day.attrs["status"], day.attrs["steps"], len(day.attrs["nearest"]["steps"])) == (
        "infeasible",
        [],
        len(demand_mw),
    )
    totals = pd.DataFrame(day.attrs["nearest"]["breaches"]).groupby(["rule", "time", "unit"])["amount"].sum()
    assert [
        (rule, time[-5:], approx(amount, abs=0.05), unit) for (rule, time, unit), amount in totals.items()
    ] == expected
    assert "not a valid one" in said(day)


def test_a_day_goes_on_from_its_nearest_plan_and_stays_infeasible(tiny):
    day = dispatch.day(tiny([300, 300, 100]), outages=["Coal=01:00-02:00", "Gas=02:00"])
    assert (day.attrs["failing_step"][-5:], breaches(day)) == (
        "01:00",
        [("unserved demand", "01:00", 100, "MW")],
    )
    assert day.attrs["nearest"]["cost_eur"] == approx(9000 + 10000 + 2000, rel=1e-5)


def test_a_plan_of_record_is_kept_and_moves_count_from_it():
    issued = pd.DataFrame({"time": ["00:00", "01:00", "02:00", "03:00"], "Coal": 100, "Gas": 50, "Oil": 0})
    day = dispatch.day(TRIP, schedule=issued, outages="Coal=02:00")
    assert by_step(day)[1] == approx([50, 50, 110, 150], abs=1e-3)
    assert by_step(day, "change_mw")[1] == approx([0, 0, 60, 100], abs=1e-3)
    assert (day.attrs["planned"]["status"], day.attrs["planned"]["cost_eur"]) == ("given", approx(18000))
    metered = dispatch.day(TRIP, schedule=issued[:2].assign(Coal=30, Gas=120))
    assert by_step(metered)[0] == approx([30, 30, 90, 150], abs=1e-3)
    with pytest.raises(dispatch.InputError, match="ends at 02:00, so it cannot be kept until 03:00"):
        dispatch.day(TRIP, schedule=issued[:2], from_time="03:00")


@pytest.mark.parametrize(
    "export", [{"output": "day.csv"}, {"output": "day.xlsx"}, {"output": "day.csv", "long": True}]
)
def test_tomorrow_starts_where_an_export_ends(tiny, tmp_path, export):
    gas = {"p_min_mw": 20, "min_up_h": 3, "initial_mw": 0}
    lake = store(charge_mw=0, initial_mwh=30, final_mwh=0)
    options = export | {"output": tmp_path / export["output"]}
    first = tiny([100, 270], gas=gas, storage=[lake])
    dispatch.day(first, commit=True, demand="+10", from_time="01:00", **options)
    # Gas has run for one hour of its three, and the lake is empty.
    second = dispatch.day(tiny([100] * 3, gas=gas, storage=[lake]), commit=True, after=options["output"])
    assert by_step(second)[1] == approx([20, 20, 0], abs=1e-3)
    assert second.attrs["cost_eur"] == approx(260 * 20 + 40 * 50)


def test_an_export_is_a_plan_of_record_that_changes_nothing(study, tmp_path):
    dispatch.day(study, co2_budget=17000, output=tmp_path / "issued.csv")
    again = dispatch.day(study, co2_budget=17000, schedule=tmp_path / "issued.csv", from_time="14:00")
    assert again.attrs["cost_eur"] == approx(697607.30, rel=1e-6)
    assert np.abs(by_step(again, "change_mw")).max() < 0.2
    assert again.attrs["power_flow_check"]["agrees"]


def test_the_long_table_adds_up_and_has_prices_and_flows():
    table = dispatch.day(SHORT, long=True)
    assert (table["cost_eur"].sum(), table["co2_t"].sum()) == approx((106000, 380), rel=1e-6)
    by_name = table.set_index([pd.to_datetime(table["time"]).dt.hour, "name"])
    assert by_name.loc[(1, "2"), ["price_eur_per_mwh", "unserved_mw"]].tolist() == approx(
        [3000, 30], abs=1e-3
    )
    assert by_name.loc[(slice(None), "1-2"), "p_mw"].tolist() == approx([100, 200], abs=1e-3)


def metered(*coal_mw):
    times = [f"2026-01-14 {hour:02}:00" for hour in range(len(coal_mw))]
    return pd.DataFrame({"time": times, "Coal": coal_mw, "Gas": 0, "Oil": [150 - mw for mw in coal_mw]})


@pytest.mark.parametrize(("coal_mw", "time"), [((150, 50), "01:20"), ((150, 0), "01:00")])
def test_a_plant_that_tripped_before_the_meters_end_gets_no_orders(coal_mw, time):
    day = dispatch.day(TRIP, schedule=metered(*coal_mw), outages={"Coal": time})
    assert by_step(day)[0, 2:] == approx([0, 0], abs=1e-3)
    assert day.attrs["switch_changes"] == []
    assert ("Your schedule has Coal giving 50 MW at 01:00, after it is lost" in said(day)) == (coal_mw[1] > 0)
    assert "rises by" not in said(day)


def test_a_fall_in_the_first_step_that_no_ramp_allows_is_said(tiny):
    study = tiny([150, 150], RAMPED | {"initial_mw": 150})
    assert "a faster fall of Coal than the ramps allow" in said(dispatch.day(study, maintenance="Coal"))
    assert "faster fall" not in said(dispatch.day(study, outages="Coal=00:00"))


def test_a_front_and_a_risk_say_what_is_shed_and_which_point_is_cheapest(tiny):
    front = dispatch.day_front(SHORT, points=3)
    assert front["unserved_mwh"].tolist() == approx([30] * len(front), abs=0.01)
    assert "MWh of demand is not served" in said(front)
    assert "cheapest plan's" not in said(dispatch.day_front(TRIP, points=3, outages="Coal=02:00"))
    windy = tiny([500], wind_mw=[50], operation={"unserved_eur_per_mwh": 1000})
    risk = dispatch.day_risk(windy, samples=4)
    assert risk["unserved_mwh"].tolist() == approx(
        (50 - risk["wind_deviation_mwh"]).clip(0).tolist(), abs=0.01
    )
    assert "Demand is shed in 4 of them" in said(risk)


@pytest.mark.parametrize(
    ("question", "options"),
    [
        *((name, {"samples": 4}) for name in ("montecarlo", "reserve", "tightest_cap", "band")),
        ("largest_shortfall", {}),
    ],
)
def test_questions_about_many_winds_have_the_nearest_at_the_offer(question, options):
    answer = getattr(dispatch, question)(INERTIA, outages="Coal", **options)
    assert (answer.attrs["status"], breaches(answer)) == (
        "infeasible",
        [("minimum inertia", None, 100, "MWs")],
    )
