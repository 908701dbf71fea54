"""One file of wind records."""

import contextlib
import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.wind.records.read import ChoiceNeeded, read_records

seeded = settings(derandomize=True, database=None, deadline=None)


def read(text, **choices):
    return read_records([("wind.csv", text.encode())], **choices)


def rows(header, *cells, step="15min", start="2023-03-25"):
    times = pd.date_range(start, periods=len(cells), freq=step)
    return "\n".join([header, *(f"{time},{row}" for time, row in zip(times, cells, strict=True))])


def asked(text, **choices):
    with pytest.raises(ChoiceNeeded) as question:
        read(text, **choices)
    return question.value.option, question.value.candidates


def test_the_account_names_columns_units_step_and_skipped_rows():
    records = read(
        "Windpark Nord\n\nZeit;Ist [kW];Prognose [kW]\n"
        "25.03.2023 00:45;-12,5;1.000\n25.03.2023 00:30;Störung;5\n25.03.2023 00:15;7;-\n"
        "25.03.2023 00:00;35.515,50;30.000,00\nSumme;35.510;31.005\n"
    )
    np.testing.assert_allclose([records.forecast_mw, records.actual_mw], [[30, 1], [35.5155, -0.0125]])
    assert records.skipped == 3
    assert records.describe() == [
        "Forecast: 'Prognose [kW]' in wind.csv, in kW, converted to MW.",
        "Actual: 'Ist [kW]' in wind.csv, in kW, converted to MW.",
        "Time: 'Zeit' in wind.csv, day first.",
        "Complete pairs: 2, from 2023-03-25 00:00 to 2023-03-25 00:45, at a step of 15 min.",
        "Rows skipped without a readable time: 1 (first at wind.csv, line 8).",
        "Rows skipped without a forecast: 1 (first at wind.csv, line 6).",
        "Rows skipped without an actual: 1 (first at wind.csv, line 5).",
    ]


@pytest.mark.parametrize(
    ("suffix", "factor"),
    [
        ("", 1), (" (MW)", 1), (" MWh/h", 1), (" Alpha (3000 kW)", 1), (" [GW]", 1e3), (" [W]", 1e-6),
        ("_kw", 1e-3), ("KW", 1e-3), (" [K W]", 1e-3), (" in kilowatts", 1e-3),
        (" [MWh]", 4), ("_kwh", 4e-3), (" (MWh/15min)", 4), (" (kWe)", 1e-3), (" [kWhel]", 4e-3),
        (" in Kilowattstunden", 4e-3), (" [кВт]", 1e-3), (" [МВт·ч]", 4),
    ],
)  # fmt: skip
def test_units(suffix, factor):
    records = read(rows(f"time,forecast{suffix},actual{suffix}", "2,3", "2,3"))
    assert (records.forecast_mw[0], records.actual_mw[0]) == pytest.approx((2 * factor, 3 * factor))


def test_each_column_has_its_own_unit():
    assert read(rows("time,forecast MW,actual kWh", "2,500", "2,500")).deviation_mw.tolist() == [0, 0]


def test_a_column_of_units_is_obeyed():
    assert read(rows("time,forecast,actual,unit", "2000,3000,kW")).deviation_mw.tolist() == [1]


@pytest.mark.parametrize("header", ["time,forecast [kW],actual", "All values in kW\ntime,forecast,actual"])
def test_a_doubtful_unit_is_asked_for(header):
    assert asked(rows(header, "2000,3000"))[0] == "unit"
    assert read(rows(header, "2000,3000"), unit="kw").deviation_mw.tolist() == [1]


@pytest.mark.parametrize(
    "headings",
    [
        "ActualWind,ForecastWind,Wind speed forecast (m/s)",
        "Wind generation,Wind generation forecast,Capacity",
        "Réalisé,Prévision J-1,forecast error",
        "measured,day-ahead,price",
    ],
)
def test_roles_are_read_from_headings(headings):
    assert read(rows(f"time,{headings}", "3,2,9")).deviation_mw.tolist() == [1]


@pytest.mark.parametrize(
    ("headings", "choices", "question"),
    [
        ("forecast 11h,forecast 18h,actual", {}, ("forecast", ("forecast 11h", "forecast 18h"))),
        ("forecast,real-time forecast,actual", {}, ("forecast", ("forecast", "real-time forecast"))),
        ("a,b,c", {}, ("forecast", ("a", "b", "c"))),
        ("a,b,c", {"forecast": "B"}, ("actual", ("a", "c"))),
        ("solar forecast,wind actual,price", {}, ("forecast", ("solar forecast",))),
        ("forecast,actual,c", {"forecast": "forcast"}, ("forecast", ("forecast", "actual", "c"))),
    ],
)
def test_columns_are_never_guessed(headings, choices, question):
    assert asked(rows(f"time,{headings}", "1,2,3"), **choices) == question


@pytest.mark.parametrize(
    ("column", "first", "second"), [("region", "N", "S"), ("kind", "N", "S"), ("id", 1, 2)]
)
def test_series_that_share_times_are_not_mixed(column, first, second):
    text = rows(f"time,forecast,actual,{column}", f"1,2,{first}", f"3,4,{first}", f"5,6,{first}")
    text += rows("", f"10,7,{second}", f"20,17,{second}", f"30,27,{second}")
    assert asked(text) == ("where", (f"{column}={first}", f"{column}={second}"))
    records = read(text, where={column.upper(): str(second)})
    assert (records.deviation_mw.tolist(), records.skipped) == ([-3, -3, -3], 0)


@pytest.mark.parametrize("where", [{}, {"area": "W"}, {"aera": "N"}])
def test_regions_that_follow_each_other_are_not_mixed_either(where):
    assert asked(rows("time,forecast,actual,area", "1,2,N", "1,2,S"), where=where) == (
        "where",
        ("area=N", "area=S"),
    )


def test_loggers_markers_are_missing_values_but_a_real_999_is_not():
    records = read(rows("time,forecast,actual", "900,-999", "900,99999", "900,999", "900,-1.5"))
    assert (records.actual_mw.tolist(), records.skipped) == ([999, -1.5], 2)


def test_overlapping_downloads_count_once():
    text = rows("time,forecast,actual", "1,2", "3,4")
    records = read(f"{text}\n{text}")
    assert (len(records), records.skipped) == (2, 2)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("spelling", ["%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M %Z"])
@pytest.mark.parametrize("start", ["2023-03-25 23:00", "2023-10-28 23:00"])
def test_clock_changes_lose_nothing(start, spelling, newest_first):
    utc = pd.date_range(start, periods=16, freq="15min", tz="UTC")
    lines = [f"{time:{spelling}},{k},{k}" for k, time in enumerate(utc.tz_convert("Europe/Berlin"))]
    text = "\n".join(["time,forecast MWh,actual MWh", *(lines[::-1] if newest_first else lines)])
    assert read(text).forecast_mw.tolist() == list(range(0, 64, 4))
    np.testing.assert_array_equal(read(text, actual_timezone="Europe/Berlin").times, utc.tz_localize(None))


def test_the_german_names_of_the_repeated_hour():
    lines = [f"29.10.2023;{clock};{k};0" for k, clock in enumerate(["01:00", "2A:00", "2B:00", "03:00"])]
    records = read("\n".join(["Datum;von;Prognose;Ist", *lines]), actual_timezone="Europe/Berlin")
    np.testing.assert_array_equal(records.times, pd.date_range("2023-10-28 23:00", periods=4, freq="h"))


def test_rows_labelled_as_forecast_or_actual():
    records = read(rows("time,type,MW", "Actual,5", "Actual,7") + rows("", "Forecast,1", "Forecast,2"))
    assert (records.forecast_mw.tolist(), records.actual_mw.tolist()) == ([1, 2], [5, 7])


def test_a_workbook_with_real_dates():
    times = pd.date_range("2023-03-25", periods=3, freq="10min")
    content = io.BytesIO()
    frame = pd.DataFrame({"Date": times.date, "Time": times.time, "Forecast": 1.234, "Actual": [2, None, 3]})
    frame.to_excel(content, startrow=2, engine="openpyxl")
    records = read_records([("wind.xlsx", content.getvalue())])
    assert (records.forecast_mw.tolist(), records.time_step) == ([1.234] * 2, dt.timedelta(minutes=10))
    np.testing.assert_array_equal(records.times, times[::2])


def test_a_file_without_dates_is_taken_in_order():
    records = read("forecast,actual\n3,4\n1,2\n")
    assert (records.forecast_mw.tolist(), records.times) == ([3, 1], None)


def test_values_of_different_sizes_are_remarked_on():
    assert any(
        "Check the columns and units" in line for line in read(rows("t,forecast,actual", "2,3000")).describe()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,forecast,actual\n", "no records"),
        (rows("time,forecast", "1"), "only forecasts"),
        (rows("time,actual", "1"), "only actuals"),
        (rows("time,forecast,actual", "1,2 MW"), "'2 MW' is not a number"),
        (rows("time,forecast,actual", "1,", ",2"), "No time has both"),
        (
            rows("time,forecast,actual", "1,2", "3,4", "5,6 MW"),
            "line 4, column 'actual': '6 MW' is not a number",
        ),
        (rows("time,forecast,actual", "1,2", "1,1e300"), "line 3, column 'actual'.* too large"),
        (rows("time,forecast %,actual %", "1,2"), "must be in kW, MW"),
        (rows("time,forecast,actual,forecast", "1,2,3"), "more than one column named 'forecast'"),
        (
            rows("time,forecast,actual", "1,2") + rows("", "1,3"),
            "line 3: 2023-03-25 00:00 also appears at .*line 2",
        ),
        (
            "time,forecast,actual\n13/01/2023,1,2\n14/01/2023,1,2\n01/15/2023,1,2\n",
            "line 4.*like those of the other rows",
        ),
        ("forecast MWh,actual MWh\n1,2\n", "steady step"),
        (
            rows("time,forecast MWh,actual MWh", *["1,2"] * 24, step="h")
            + rows("", *["1,2"] * 96, start="2023-03-26"),
            "steady step",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


HEADINGS = ["time", "date", "hour", "end (CET)", "forecast", "actual", "actual kWh", "region", "unit", ""]
CELLS = [
    "", "-", "0", "1", "24", "1.234", "1,5", "-999", "1e9", "x", "kW", "02:00", "2023-10-29", "01/02/03",
    "2023-10-29 02:00", "2023-03-26 02:00", "2023-10-29 02:00+01:00", "2023-10-29T03:00Z",
]  # fmt: skip


@st.composite
def odd_files(draw):
    """A sound file with cells and headings replaced at random, so that the later stages are reached."""
    grid = [
        ["time", "forecast", "actual", ""],
        *([f"2023-10-29 0{h}:00", "1", "2", ""] for h in range(draw(st.integers(0, 4)))),
    ]
    for _ in range(draw(st.integers(0, 8))):
        row = draw(st.integers(0, len(grid) - 1))
        grid[row][draw(st.integers(0, 3))] = draw(st.sampled_from(CELLS if row else HEADINGS))
    return "wind.csv", "\n".join(map(";".join, grid)).encode()


@settings(seeded, max_examples=300)
@given(
    st.lists(odd_files() | st.tuples(st.just("f"), st.binary(max_size=40)), min_size=1, max_size=2),
    st.sampled_from([None, "UTC", "Europe/Berlin", "../x"]),
)
def test_any_input_gives_records_or_our_own_error(files, zone):
    with contextlib.suppress(InputError):
        records = read_records(files, forecast_timezone=zone, actual_timezone=zone)
        assert np.isfinite(records.deviation_mw).all()
        assert f"Complete pairs: {len(records)}" in " ".join(records.describe())


@seeded
@given(
    values=st.lists(st.tuples(st.integers(-100, 90_000), st.integers(-100, 90_000)), min_size=1, max_size=30),
    start=st.datetimes(dt.datetime(1995, 1, 1), dt.datetime(2060, 1, 1)),
    spelling=st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%d %b %y %I:%M %p", "%Y%m%dT%H%MZ"]),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16-be", "cp1252"]),
    order=st.permutations(["time", "forecast", "actual"]),
)
def test_writing_then_reading_changes_nothing(values, start, spelling, marks, encoding, order):
    frame = pd.DataFrame(np.divide(values, 100), columns=["forecast", "actual"])
    frame["time"] = pd.date_range(start, periods=len(frame), freq="h").floor("min")
    text = frame[order].to_csv(index=False, sep=marks[0], decimal=marks[1], date_format=spelling)
    records = read_records([("f", text.encode(encoding))])
    np.testing.assert_array_equal(records.forecast_mw, frame["forecast"])
    np.testing.assert_array_equal(records.actual_mw, frame["actual"])
    np.testing.assert_array_equal(records.times, frame["time"])
