"""A plan of record, the state in which a plan ends, and a new forecast."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from dispatch.errors import InputError
from dispatch.report.files.spreadsheets import csv_bytes, xlsx_bytes
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.forecast import read_forecast
from dispatch.study.record import read_handover, read_record

CLOCKS = ["00:00", "01:00", "02:00", "03:00"]
UNITS = [("Coal", "plant"), ("=Gas", "plant"), ("Cell", "store"), ("Hill", "wind farm")]
MW = np.array([[60, 70, 80, 90], [30, 20, 0, 0], [-10, -10, 9, 0], [5, 6, 7, 8]], float)
ENDS = {
    "date": "2026-01-14",
    "end_mw": MW[:, -1],
    "end_on": [True, False, None, None],
    "end_hours": [np.nan, 2.5, np.nan, np.nan],
    "end_level_mwh": [np.nan, np.nan, 33, np.nan],
}


def profile(times):
    return "time,demand_mw,Hill\n" + "".join(f"{time:%Y-%m-%d %H:%M},100,10\n" for time in times)


@pytest.fixture(scope="module")
def build(reference):
    grid = {"grid.m": (reference / "cases" / "two_buses.m").read_bytes()}
    plant = {"p_min_mw": 20, "p_max_mw": 100, "cost_eur_per_h": [0, 1], "co2_t_per_h": [0, 1]}
    store = {"charge_mw": 10, "discharge_mw": 10, "energy_mwh": 50, "initial_mwh": 20, "inflow_mw": 1}
    document = {
        "format": 1,
        "name": "Small",
        "grid": {"source": "grid.m"},
        "plants": [
            {"name": "Coal", "bus": 1, "initial_mw": 50, "initial_h": 3, **plant},
            {"name": "=Gas", "bus": 2, **plant},
        ],
        "storage": [
            {"name": "Cell", "bus": 2, "charge_efficiency": 0.8, "discharge_efficiency": 0.9, **store}
        ],
        "farms": [{"name": "Hill", "bus": 2, "capacity_mw": 40, "offer_mw": 10, "history": "h"}],
        "histories": {"h": {"source": "farm-b", "capacity_mw": 46.6, "bin_width_mw": 5}},
    }

    def study_of(text, **keys):
        day = {"day": {"profiles": "day.csv", **keys}}
        return build_study(Bundle(document | day, {**grid, "day.csv": text.encode()}))

    return study_of


@pytest.fixture(scope="module")
def small(build):
    times = pd.date_range("2026-01-14", periods=4, freq="h")
    return build(profile(times), timezone="Europe/Berlin", columns={"Last": "demand_mw"})


def wide(mw=MW, figure="output, MW", **more):
    table = pd.DataFrame(UNITS, columns=["name", "kind"]).assign(fuel="", figure=figure)
    return pd.concat([table, pd.DataFrame(mw, columns=CLOCKS)], axis=1).assign(total_mwh=0.0, **more)


def long(day="2026-01-14"):
    rows = [
        (f"{day}T{clock}+01:00", name, kind, mw, mw != 0, hours, 30.0 + step)
        for step, clock in enumerate(CLOCKS)
        for (name, kind), mw, hours in zip(
            [*UNITS, ("Coal", "bus")], [*MW[:, step], 999], [np.nan, step - 0.5, *[np.nan] * 3], strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["time", "name", "kind", "p_mw", "on", "hours_in_state", "level_mwh"])


def book(day="2026-01-14", **sheets):
    return xlsx_bytes(
        {title.replace("_", " "): each for title, each in sheets.items()}, [("Date", day)], "EUR"
    )


def meter(times, mw=MW, names=("Coal", "=Gas", "Cell", "Hill")):
    return csv_bytes(pd.DataFrame({"time": times, **dict(zip(names, mw, strict=False))}))


def record(study, content):
    return read_record(study, study.profile.day(), "plan", content)


def quarters(start="2026-01-14", periods=16, **keys):
    return pd.date_range(start, periods=periods, freq="15min", **keys).astype(str)


PLANS = {
    "wide": lambda: csv_bytes(wide(**ENDS)),
    "workbook": lambda: book(Plan=wide()),
    "re-plan": lambda: book(Redispatch=wide(0 * MW, "change, MW"), New_plan=wide(), As_planned=wide(MW + 1)),
    "by hand": lambda: wide().drop(columns="kind").rename(columns={"name": "Unit"}).to_csv(sep=";").encode(),
    "rearranged, with a spreadsheet's date": lambda: csv_bytes(wide(date=46036).iloc[::-1, ::-1]),
    "long, with a total": lambda: csv_bytes(long()) + b"Total,,,5000,,,",
    "long": lambda: csv_bytes(long()),
    "long, two days, reversed": lambda: csv_bytes(pd.concat([long("2026-01-11"), long()])[::-1]),
    "long workbook": lambda: book(Long=long()),
    "clocks": lambda: meter(CLOCKS),
    "hours": lambda: meter([1, 2, 3, 4]).replace(b"time", b"hour ending"),
    "quarters": lambda: meter(
        quarters(), np.repeat(MW, 4, axis=1) + np.tile([1, -1], 8) * (MW > 50).any(1)[:, None]
    ),
    "UTC": lambda: meter(
        quarters("2026-01-13 22:00", 20, tz="UTC"), np.repeat(np.c_[0 * MW[:, 0], MW], 4, axis=1)
    ),
    "kWh": lambda: meter(quarters(), 250 * np.repeat(MW, 4, axis=1), [f"{name} [kWh]" for name, _ in UNITS]),
}


@pytest.mark.parametrize("form", PLANS)
def test_every_form_of_a_plan_gives_its_outputs(small, form):
    found = record(small, PLANS[form]())
    np.testing.assert_allclose(np.c_[found.p_mw, found.store_mw, found.wind_mw].T, MW)


def test_a_meter_counts_up_to_its_last_whole_step_and_says_what_it_assumed(small):
    mw = [[60] * 10 + [np.nan] * 6, [40] * 5 + [0] * 5 + [np.nan] * 6, [5] * 16]
    found = record(small, meter(quarters(), mw, ["Coal", "=Gas", "Cel"]))
    assert found.p_mw.tolist() == [[60, 40], [60, 20]]
    assert found.store_mw.tolist() == [[0], [0]] and np.isnan(found.wind_mw).all()
    assert all(part in found.origin for part in ("idle: 'Cell'", "'=Gas at 01:00'", "passed over: 'Cel'"))


@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/Berlin"}])
def test_the_repeated_hour_is_two_steps(build, keys):
    times = pd.date_range("2026-10-25", periods=25, freq="h", tz="Europe/Berlin")
    study, mw = build(profile(times), **keys), [20.0 + np.arange(25), np.zeros(25)]
    for written in (study.profile.day().clocks, times.astype(str), times.tz_localize(None).astype(str)):
        assert record(study, meter(written, mw)).p_mw[:, 0].tolist() == list(range(20, 45))


def changed(row, step, mw):
    outputs_mw = MW.copy()
    outputs_mw[row, step] = mw
    return outputs_mw


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: csv_bytes(wide(figure="change, MW", **ENDS)), "only the changes .* workbook .* long export"),
        (lambda: csv_bytes(wide(date="2026-01-13")), "is for 2026-01-13, but the day is 2026-01-14"),
        (lambda: book("2026-01-13", Plan=wide()), "is for 2026-01-13, but the day is 2026-01-14"),
        (lambda: csv_bytes(long("2026-01-15")), "is for 2026-01-15, but the day is 2026-01-14"),
        (lambda: csv_bytes(wide(changed(0, 1, 10))), "line 2, column '01:00': 10 MW is outside .* 20 to 100"),
        (
            lambda: csv_bytes(wide(changed(2, 1, -11))),
            "line 4, column '01:00': -11 MW is outside .* -10 to 10",
        ),
        (lambda: csv_bytes(wide(changed(1, 3, np.nan))), "line 3, column '03:00': the output of '=Gas' is"),
        (lambda: csv_bytes(wide(changed(slice(None), 1, np.nan))), "column '01:00': the output of 'Coal' is"),
        (
            lambda: csv_bytes(wide().drop(columns="01:00")),
            "column '02:00' where the day has the step at 01:00",
        ),
        (lambda: csv_bytes(wide()[1:]), "has no output for 'Coal'"),
        (lambda: csv_bytes(wide().replace("Cell", "Cel")), "line 4: the study has no store 'Cel'"),
        (lambda: csv_bytes(pd.concat([wide(), wide()[:1]])), "line 6: 'Coal' is listed twice"),
        (lambda: csv_bytes(long().drop(index=5)), r"at 2026-01-14T01:00\+01:00: the output of 'Coal' is"),
        (lambda: meter(CLOCKS[1:], MW[:, 1:]), "does not cover the step at 00:00"),
        (
            lambda: meter(["00:00", "01:00", "03:00"], MW[:, 1:]),
            "line 4: there is no row for 2026-01-14 02:00",
        ),
        (lambda: b"name,MW\nCoal,60\n=Gas,0\n", "is no plan of a day"),
    ],
)
def test_a_faulty_plan_is_refused(small, content, message):
    with pytest.raises(InputError, match=message):
        record(small, content())


def levels():
    return pd.DataFrame(
        [["Cell", "level at the end, MWh", 1.0, 2.0, 3.0, 33.0]], columns=["name", "figure", *CLOCKS]
    )


@pytest.mark.parametrize(
    ("content", "day", "hours", "level_mwh", "worked_out"),
    [
        (lambda: csv_bytes(wide(**ENDS)), 14, [np.inf, 2.5], 33, 0),
        (lambda: csv_bytes(wide(0 * MW, "change, MW", **ENDS)), 14, [np.inf, 2.5], 33, 0),
        (
            lambda: book(Redispatch=wide(0 * MW, "change, MW", **ENDS), New_plan=wide()),
            14,
            [np.inf, 2.5],
            33,
            0,
        ),
        (lambda: csv_bytes(long()[::-1]), 14, [np.inf, 2.5], 33, 0),
        (lambda: book(Long=long()), 14, [np.inf, 2.5], 33, 0),
        (
            lambda: book(Redispatch=wide(0 * MW, "change, MW"), New_plan=wide(), Levels=levels()),
            14,
            [7, 2],
            33,
            1,
        ),
        (lambda: csv_bytes(wide()), None, [3 + 4, 2], 20 + 4 * 1 + 20 * 0.8 - 9 / 0.9, 2),
    ],
)
def test_an_export_gives_the_state_in_which_it_ends(small, content, day, hours, level_mwh, worked_out):
    found = read_handover(small, "plan", content())
    assert (found.p_mw.tolist(), found.is_on.tolist(), found.hours.tolist()) == (
        [90, 0],
        [True, False],
        hours,
    )
    assert found.level_mwh == pytest.approx([level_mwh])
    assert found.date == (day and date(2026, 1, day))
    assert found.origin.count("worked out") == worked_out


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wide(figure="change, MW"), "only the changes"),
        (wide(**ENDS | {"end_on": True}), "line 3, column 'end_on': '=Gas' cannot be on at 0 MW"),
        (wide(**ENDS | {"end_on": "maybe"}), "'maybe' is neither True nor False"),
        (wide(**ENDS | {"end_hours": -1.0}), "line 2, column 'end_hours': must be at least 0"),
        (wide(**ENDS | {"end_level_mwh": 51.0}), "51 MWh is outside the range of 'Cell', 0 to 50"),
        (wide(changed(2, slice(None), 10)), "would more than empty it"),
        (long().drop(index=15), "ends at 2026-01-14T03:00.* no row for 'Coal'"),
        (pd.DataFrame({"time": CLOCKS, "Coal": 50}), "is no exported plan"),
    ],
)
def test_a_faulty_end_is_refused(small, table, message):
    with pytest.raises(InputError, match=message):
        read_handover(small, "plan", csv_bytes(table))


def forecast(study, text):
    return read_forecast(study, study.profile.day(), "new.csv", text.encode())


@pytest.mark.parametrize(
    ("text", "demand_mw", "wind_mw"),
    [
        ("time,Hill\n2026-01-14 02:00,30\n", [100] * 4, [10, 10, 30, 10]),
        ("time,zone,load\n01:00,N,50\n01:00,S,30\n02:00,N,55\n02:00,S,35\n", [100, 80, 90, 100], [10] * 4),
        ("time,name,MW\n01:00,Hill,5\n01:00,load,80\n02:00,Hill,6\n", [100, 80, 100, 100], [10, 5, 6, 10]),
        ("time,Last,Hill\n01:00,,1\n02:00,120,2\n03:00,130,\n", [100, 100, 120, 130], [10, 1, 2, 10]),
        (
            "time,Hill\n2026-01-14 00:30Z,20\n2026-01-14 01:00Z,0\n2026-01-14 01:30Z,4\n",
            [100] * 4,
            [10, 15, 2, 10],
        ),
        (
            "time,demand [kW]\n2026-01-11 00:00,1\n2026-01-14 00:00,90000\n2026-01-14 01:00,80000\n",
            [90, 80, 100, 100],
            [10] * 4,
        ),
    ],
)
def test_a_forecast_changes_only_what_it_gives(small, text, demand_mw, wind_mw):
    before, after = small.profile.day(), forecast(small, text)
    assert after.load_mva == pytest.approx(before.load_mva * np.array(demand_mw)[:, None] / 100)
    assert after.offers_mw[:, 0].tolist() == wind_mw
    assert (after.times, after.inflow_mw.tolist()) == (before.times, before.inflow_mw.tolist())
    assert np.isinf(after.available_mw).all()


def test_a_forecast_may_limit_a_plant_and_change_an_inflow(small):
    file = io.BytesIO()
    times = pd.date_range("2026-01-14 01:30", periods=3, freq="30min")
    pd.DataFrame({"time": times, "Coal": 50, "Cell": 3}).to_excel(file, index=False)
    after = read_forecast(small, small.profile.day(), "new.xlsx", file.getvalue())
    assert after.available_mw[:, 0].tolist() == [np.inf, 75, 50, np.inf]
    assert after.inflow_mw[:, 0].tolist() == [1, 2, 3, 1]


@pytest.mark.parametrize("written", ["01/02/2026", "02/01/2026"])
def test_a_date_that_reads_two_ways_is_the_days(build, written):
    study = build(profile(pd.date_range("2026-02-01", periods=2, freq="h")))
    assert forecast(study, f"time,Hill\n{written} 01:00,30\n").offers_mw.tolist() == [[10], [30]]


def test_a_new_total_keeps_the_days_division_among_buses(build):
    study = build("time,bus 1,bus 2\n2026-01-14 00:00,25,75\n")
    assert forecast(study, "time,demand_mw\n2026-01-14 00:00,200\n").load_mva.real.tolist() == [[50, 150]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,Hill\n2026-01-15 02:00,30\n", "new.csv is for 2026-01-15, but the day is 2026-01-14"),
        ("time,Hill\n2026-01-14 12:00,30\n", "no row for the steps from 00:00 to 03:00 on 2026-01-14"),
        ("time,Hil\n2026-01-14 02:00,30\n", "column 'Hil': it names no demand, farm, plant or store.*Hill"),
        ("time,Hill\n2026-01-14 02:00,\n", "gives no figure for 2026-01-14"),
        ("time,Hill\n01:00,1\n02:00,\n03:00,1\n", "line 3, column 'Hill': the value is missing"),
        ("time,Hill\n2026-01-14 02:00,41\n", "line 2, column 'Hill': the offer, 41 MW, is above"),
        ("time,Hill\n01:00,calm\n02:00,1\n03:00,2\n", "line 2, column 'Hill': 'calm' is not a number"),
        ("time,zone,load\n01:00,N,50\n01:00,S,30\n02:00,N,55\n", "line 4: 'S' has no row for this time"),
        ("Hill,demand_mw\n30,100\n", "has no column of dates and times"),
    ],
)
def test_a_faulty_forecast_is_refused(small, text, message):
    with pytest.raises(InputError, match=message):
        forecast(small, text)
