"""Layouts of real exports that could be misread in silence, the guards against that, and overruling."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dispatch
from dispatch import cli
from dispatch.analysis.sampling import Sampling, draw
from dispatch.errors import InputError
from dispatch.reading.text import decode
from dispatch.reading.zones import offset_seconds, zone_label
from dispatch.wind.records.read import ChoiceNeeded, read_records
from tests.outside import FILES

FAULTS = Path(__file__).parents[1] / "reference" / "faults"
FIELD = FILES / "outside" / "field"
USUAL = (48, -3.948, 12.295)
WIND_MW = (200 + np.cumsum(np.random.default_rng(3).normal(0, 9, 400))).clip(20).round(1)
HOURS = pd.date_range("2024-05-13", periods=72, freq="h")


def csv(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


def read(*texts, **choices):
    files = [(f"{k}.csv", t if isinstance(t, bytes) else t.encode()) for k, t in enumerate(texts, 1)]
    return read_records(files, **choices)


def actuals(times=HOURS, heading="time UTC"):
    return csv({heading: times, "actual": WIND_MW[: len(times)]})


def ago(hours):
    return HOURS - pd.to_timedelta(hours, unit="h")


def assert_exact(records, count=72):
    assert (len(records), records.warnings) == (count, ())
    np.testing.assert_allclose(records.deviation_mw, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("folder", "arguments", "expected"),
    [
        ("issue_time", "f.csv a.csv", USUAL),
        ("interval_end", "f.csv a.csv", USUAL),
        ("interval_end", "f.csv a.csv --forecast-timezone America/Chicago", USUAL),
        ("interval_end", "f.csv a.csv --forecast-timezone America/Chicago --time Interval", USUAL),
        ("date_once_a_day", "w.csv", (192, -5.777, 14.625)),
        ("several_runs", "f.csv a.csv --run latest", USUAL),
        ("hour_counter", "w.csv", USUAL),
        ("polish_heading", "w.csv --actual 'Generacja źródeł wiatrowych'", USUAL),
        ("polish_heading", "w.csv --actual 'Generacja Ÿróde³ wiatrowych'", USUAL),  # as studies stored it
        ("russian_unit", "cp1251.csv", (200, -0.511, 0.282)),
        ("no_header", "w.csv --forecast 'column 2' --actual 'column 3'", USUAL),
        ("etc_zone", "forecast.csv actual.csv", (500, 0, 0)),
        ("settlement_periods", "forecast.csv actual.csv --forecast-timezone Europe/London", (242, 0, 0)),
    ],
)
def test_operators_layouts(folder, arguments, expected, monkeypatch, capsys):
    monkeypatch.chdir(FAULTS / folder)
    assert cli.run(["wind", "fit", *shlex.split(arguments), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    figures = (found["records"], found["mean_deviation_mw"], found["std_deviation_mw"])
    assert (figures, found["warnings"]) == (pytest.approx(expected, abs=5e-4), [])


def test_several_runs_are_asked_about(monkeypatch, capsys):
    monkeypatch.chdir(FAULTS / "several_runs")
    assert cli.run(["wind", "fit", "f.csv", "a.csv"]) == 2
    assert "Choose with --run: 'latest'" in capsys.readouterr().err


@pytest.mark.skipif(not FIELD.is_dir(), reason="Elexon's records are not on this machine")
def test_elexon():
    found = dispatch.fit_wind(
        FIELD / "elexon_forecasts.csv", FIELD / "elexon_actuals.csv", run="latest"
    ).attrs
    figures = (found["records"], found["mean_deviation_mw"], found["std_deviation_mw"])
    assert figures == pytest.approx((723, -1226.950, 2124.366), abs=5e-4)


@pytest.mark.parametrize(
    "times",
    [
        {
            "postedDatetime": ago(6),
            "deliveryDate UTC": HOURS.date,
            "hourEnding": [f"{h + 1}:00" for h in HOURS.hour],
        },
        {"LASTCHANGED": ago(6), "INTERVALENDTIME_GMT": ago(-1)},
        {"sent_utc": ago(6), "datetime_utc": HOURS},
        {"when UTC": HOURS.floor("D") - pd.Timedelta(hours=12), "moment UTC": HOURS},
        {"local": ago(5), "stamp": HOURS.strftime("%Y-%m-%dT%H:%MZ")},
        {"issued UTC": HOURS.floor("D"), "lead time (h)": HOURS.hour},
        {"updated": ago(6), "Year": 2024, "Month": 5, "Day": HOURS.day, "Hour UTC": HOURS.hour},
    ],
    ids=lambda times: " ".join(times),
)
def test_the_time_that_a_forecast_is_about(times):
    assert_exact(read(csv(times | {"forecast": WIND_MW[:72]}), actuals()))


@pytest.mark.parametrize(
    "times",
    [
        {"Nr.": HOURS.hour + 1},
        {"Tunti": HOURS.hour},
        {"Slot": [f"H{hour + 1:02}" for hour in HOURS.hour]},
        {"Hours": [f"{hour:02} - {hour + 1:02}" for hour in HOURS.hour]},
        {"von": HOURS.strftime("%H:%M")},
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("once_a_day", [False, True])
def test_a_day_and_its_hours(times, once_a_day):
    dates = [f"{time:%d.%m.%Y}" * (not once_a_day or not time.hour) for time in HOURS]
    records = read(csv({"Date": dates, **times, "forecast": WIND_MW[:72], "actual": WIND_MW[:72]}))
    np.testing.assert_array_equal(records.times, HOURS)


def test_a_total_below_numbered_hours():
    text = csv({"Data": HOURS.date, "Godzina": HOURS.hour + 1, "forecast": 1, "actual": 1})
    np.testing.assert_array_equal(read(text + "Total,900,72,72\n").times, HOURS)


def test_spreadsheet_days_under_a_polish_heading():
    text = csv({"Data": 45425 + np.arange(72) // 24, "Godzina": HOURS.hour + 1, "forecast": 1, "actual": 1})
    np.testing.assert_array_equal(read(text).times, HOURS)


def test_the_hour_that_is_numbered_2a():
    rows = [f"2024-10-27,{hour},1,1" for hour in (1, 2, "2A", *range(3, 25))]
    records = read("\n".join(["Data,Godzina,forecast,actual", *rows]), actual_timezone="Europe/Warsaw")
    np.testing.assert_array_equal(records.times, pd.date_range("2024-10-26 22:00", periods=25, freq="h"))


def test_quarters_within_numbered_hours():
    times = pd.date_range("2024-05-13", periods=96, freq="15min")
    parts = {"date": times.date, "DeliveryHour": times.hour + 1, "DeliveryInterval": times.minute // 15 + 1}
    np.testing.assert_array_equal(read(csv(parts | {"forecast": 1, "actual": 1})).times, times)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("step", "by_clock"), [("15min", False), ("h", False), ("h", True)])
def test_numbered_periods_through_a_clock_change(start, step, by_clock):
    end = pd.Timestamp(start) + pd.Timedelta(days=3)
    local = pd.date_range(start, end, freq=step, tz="Europe/Madrid", inclusive="left")
    counts = local.hour + 1 if by_clock else pd.Series(0, local).groupby(local.date).cumcount().to_numpy() + 1
    forecasts = csv({"Fecha (CET)": local.date, "n": counts, "forecast": WIND_MW[: len(local)]})
    assert_exact(read(forecasts, actuals(local.tz_convert("UTC"))), len(local))


def runs(**told_apart):
    """Issued 30, 12 and 2 hours ahead, and too high by as many MW."""
    parts = [
        pd.DataFrame(
            {"time UTC": HOURS, **{k: f(h) for k, f in told_apart.items()}, "forecast": WIND_MW[:72] + h}
        )
        for h in (12, 2, 30)
    ]
    return pd.concat(parts).to_csv(index=False)


@pytest.mark.parametrize(
    "told_apart",
    [{"created": ago}, {"made (UTC+2)": lambda h: ago(h - 2)}, {"horizon_minutes": lambda h: 60 * h}],
    ids=" ".join,
)
@pytest.mark.parametrize(("run", "lead_h"), [("latest", 2), ("11h", 12), ("12", 12), ("1 day", 30)])
def test_a_run_by_its_lead_time(told_apart, run, lead_h):
    np.testing.assert_allclose(read(runs(**told_apart), actuals(), run=run).deviation_mw, [-lead_h] * 72)


def test_numbered_runs_have_a_latest_but_no_lead_time():
    forecasts = runs(version=lambda h: 40 - h)
    np.testing.assert_allclose(read(forecasts, actuals(), run="latest").deviation_mw, -2)
    with pytest.raises(ChoiceNeeded, match="does not say when"):
        read(forecasts, actuals(), run="24h")


def test_series_that_were_issued_apart_are_not_runs():
    with pytest.raises(ChoiceNeeded) as asked:
        read(runs(created=ago, kind=lambda h: f"K{h}"), actuals(), run="latest")
    assert asked.value.option == "where"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Bełchatów", "cp1250"), ("Łagisza", "cp1250"), ("Gdańsk", "cp1250"), ("Předpověď", "cp1250"),
        ("Počerady", "cp1250"), ("Mátrai Erőmű", "cp1250"), ("Producţie", "cp1250"), ("Šoštanj", "cp1250"),
        ("Gerçekleşen Üretim", "cp1254"), ("Vėjo prognozė;Elektrėnų", "cp1257"), ("Πρόβλεψη", "cp1253"),
        ("Факт, МВт", "cp1251"), ("Прогноз", "koi8-r"), ("Прогноз", "cp866"), ("tatsächlich", "cp850"),
        ("时间,预测,实际", "gb18030"), ("予測,実績", "cp932"), ("예측,실적", "cp949"),
        ("Peñarroya;Sønderborg;Genève;Þórisvatn", "cp1252"), ("£/MWh;m³;°C;Nº 2;“Süd”;Größe", "cp1252"),
        ("PRÉVISION;São João;Città;Å", "cp1252"),
    ],
)  # fmt: skip
def test_the_code_page_of_a_few_words(text, encoding):
    assert decode(f"name;{text}\n1;2\n".encode(encoding), "f") == f"name;{text}\n1;2\n"


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        ("t (Etc/GMT+5)", -5),
        ("t etc/gmt-10", 10),
        ("t (UTC − 3)", -3),
        ("GMTTime", 0),
        ("GMTINTERVALEND", 0),
        ("startUtc", 0),
        ("t [Etc/UTC]", 0),
    ],
)
def test_fixed_zones_in_headings(heading, hours):
    assert offset_seconds(zone_label(heading)) == 3600 * hours


@pytest.mark.parametrize("zone", ["EST", "US/Central", "America/Indiana/Knox", "EST5EDT", "Etc/GMT+3"])
def test_zones_mean_what_tzdata_says(zone):
    local = HOURS.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    assert_exact(read(csv({f"time ({zone})": local, "forecast": WIND_MW[:72]}), actuals()))


@pytest.mark.parametrize("unit", ["[kVA]", "(TWh)", "[100 kW]", "(万kW)", "[qq]"])
def test_a_unit_that_is_not_understood_is_asked_about(unit):
    with pytest.raises(ChoiceNeeded, match="not understood as a unit"):
        read(f"forecast {unit},actual {unit}\n1,2\n")


@pytest.mark.parametrize("remark", ["(onshore)", "[DE]", "[Offshore]", "(Süd)", "(D-1)", "(3000 kW)"])
def test_a_remark_is_no_unit(remark):
    assert read(f"forecast {remark},actual {remark}\n1,2\n").deviation_mw.tolist() == [1]


@pytest.mark.parametrize(("hours", "words"), [(1, "1 h later"), (-6, "6 h earlier"), (24, "1 d later")])
def test_a_shift_in_time_is_noticed(hours, words):
    noise_mw = np.random.default_rng(0).normal(0, 3, 72)
    records = read(csv({"time UTC": ago(hours), "forecast": WIND_MW[:72] + noise_mw}), actuals())
    assert records.describe()[0].startswith(f"Warning: The forecasts match the actuals of {words}")


def test_mere_errors_are_not_taken_for_a_shift():
    for seed in range(20):
        errors_mw = np.convolve(np.random.default_rng(seed).normal(0, 5, 77), np.ones(6), "valid")
        assert read(csv({"time UTC": HOURS, "forecast": WIND_MW[:72] + errors_mw}), actuals()).warnings == ()


@pytest.mark.parametrize(
    ("factor", "words"), [(0.26, "near 4,"), (2, "near 2,"), (950, "near 1,000,"), (30, "of 30")]
)
def test_a_factor_is_noticed(factor, words):
    (warning,) = read(csv({"forecast": WIND_MW, "actual": factor * WIND_MW})).warnings
    assert f"a factor {words}" in warning


def test_a_fit_on_few_of_the_rows_is_noticed():
    (warning,) = read(csv({"time": HOURS, "forecast": 5, "actual": np.where(HOURS.hour, np.nan, 5)})).warnings
    assert warning.startswith("Only 3 of 72 rows")


@pytest.mark.parametrize(
    ("columns", "choices", "said"),
    [
        ({"start UTC": ago(7), "x UTC": HOURS, "forecast": WIND_MW[:72]}, {"time": "x utc"}, ""),
        ({"time UTC": ago(-2), "forecast": WIND_MW[:72]}, {"forecast_timezone": "Europe/Berlin"}, "says UTC"),
        ({"time UTC": HOURS, "forecast MW": 1e3 * WIND_MW[:72]}, {"forecast_unit": "kW"}, "says MW"),
        (
            {"t": ago(-2).strftime("%Y-%m-%dT%H:%MZ"), "forecast": WIND_MW[:72]},
            {"forecast_timezone": "UTC+2", "time": "t"},
            "its own offsets",
        ),
    ],
)
def test_the_reader_can_be_overruled(columns, choices, said):
    assert read(csv(columns), actuals()).warnings
    records = read(csv(columns), actuals(), **choices)
    np.testing.assert_allclose(records.deviation_mw, [0] * 72, atol=1e-9)
    assert [said in warning for warning in records.warnings] == [True] * bool(said)


def test_a_zone_that_is_not_used_is_said():
    forecasts = csv({"time": HOURS.tz_localize("UTC"), "forecast": WIND_MW[:72]})
    assert "Asia/Tokyo was not used" in read(forecasts, actuals(), forecast_timezone="Asia/Tokyo").warnings[0]


def test_the_unit_and_the_encoding_can_be_overruled():
    assert read("forecast MW,actual MW\n1000,3000\n", unit="kW").deviation_mw.tolist() == [2]
    content = "forecast,actual Dębe\n1,2\n".encode("cp1250")
    assert read(content, encoding="windows-1250").actual_column.name == "actual Dębe"
    for wrong in ("utf-8", "klingon", "base64"):
        with pytest.raises(ChoiceNeeded, match="`encoding`"):
            read(content, encoding=wrong)


@pytest.mark.parametrize(
    ("headings", "missing"),
    [
        ("forecast,capacity,P10", "the actuals are"),
        ("measured,price,id", "the forecasts are"),
        ("MW,horizon,id", "other half is"),
    ],
)
def test_half_of_the_records(headings, missing):
    with pytest.raises(InputError, match=f"{missing} missing"):
        read(f"time,{headings}\n2024-05-13 00:00,1,2,3\n")


def test_a_study_takes_the_choices_and_repeats_the_doubts(tmp_path):
    def study(choices):
        text = (FAULTS / "censored_tail" / "roomy.toml").read_text()
        text = text.replace('"two.m"', json.dumps(str(FAULTS / "censored_tail" / "two.m")))
        files = json.dumps([str(FAULTS / "several_runs" / name) for name in ("f.csv", "a.csv")])
        text += f"\n[histories.own]\nsource = {files}\ncapacity_mw = 600\nbin_width_mw = 60\n{choices}\n"
        text += '[[farms]]\nname = "Own"\nbus = 2\ncapacity_mw = 6\noffer_mw = 3\nhistory = "own"\n'
        (tmp_path / "study.toml").write_text(text)
        return dispatch.load_study(tmp_path / "study.toml")

    assert study('run = "latest"').histories["own"].deviation_mw.mean() == pytest.approx(-3.948, abs=5e-4)
    shifted = study('run = 2\ntime = "startTime"\nforecast_timezone = "UTC+3"')
    assert shifted.warnings[0].startswith("History 'own': The forecasts match the actuals of 3 h later")
    assert shifted.warnings[0] in draw(shifted, Sampling(10)).notes
