"""Profiles as operators publish them. The study is Coal, at 20 EUR/MWh, and Solar on two lossless buses."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dispatch
from dispatch.errors import InputError
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.forecast import read_forecast
from dispatch.wind.records.read import read_records

FAULTS = Path(__file__).parent / "faults"
QUARTERS = [f"2025-06-22 00:{minute:02}" for minute in (0, 15, 30, 45)]


def study_of(text, **keys):
    """Its buses 1 and 2 are in the areas 1 and 2, and each has some load."""
    bundle = Bundle.from_path(FAULTS / "profile_unit_dropped" / "percent.toml")
    grid = bundle.files["grid.m"].decode()
    buses = "mpc.bus = [\n1 3 40 0 0 0 1 1 0 230 1 1.1 0.9;\n2 1 60 0 0 0 2 1 0 230 1 1.1 0.9;\n];"
    start = grid.index("mpc.bus")
    grid = grid[:start] + buses + grid[grid.index("];", start) + 2 :]
    document = bundle.document | {"day": {"profiles": "day.csv", **keys}}
    return build_study(Bundle(document, {"grid.m": grid.encode(), "day.csv": text.encode()}))


def rows(header, times, *cells):
    """Each of `cells` is one for all rows, or a list."""
    columns = [each if isinstance(each, list) else [each] * len(times) for each in cells]
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(times, *columns, strict=True))]) + "\n"


def stamps(start, count, freq="h", form="%Y-%m-%d %H:%M", **more):
    return list(pd.date_range(start, periods=count, freq=freq, **more).strftime(form))


def demand_mw(day):
    return day.load_mva.real.sum(1).round(9).tolist()


def energy_mwh(day):
    return sum(demand_mw(day)) * day.step_h


@pytest.mark.parametrize(
    ("study", "on", "cost_eur"),
    [
        ("unit_dropped/study", date(2025, 6, 22), 2_000),
        ("unit_dropped/joined", date(2025, 6, 22), 2_000),
        ("times_end_at_24/study", date(2025, 6, 22), 48_000),
        ("est_not_fixed/study", date(2025, 3, 9), 48_000),
        ("utc_beats_local/study", date(2025, 6, 22), 48_000),
        ("blank_skipped_hour/study", date(2025, 3, 30), 8_000),
        ("hour_ending_clock_change/study", date(2025, 3, 9), 8_000),
        ("hour_ending_clock_change/autumn", date(2025, 11, 2), 8_000),
        ("other_day_blocks/study", date(2025, 6, 22), 48_000),
        ("rte_layout/study", date(2025, 6, 22), 2_525),
        ("rte_layout/halves", date(2025, 6, 22), 3_000),
        ("us_date_swapped/study", date(2025, 3, 4), 8_000),
        ("us_date_swapped/autumn", date(2025, 11, 2), 8_000),
    ],
)
def test_the_layouts_that_were_misread(study, on, cost_eur):
    day = dispatch.load_study(FAULTS / f"profile_{study}.toml").profile.day()
    assert (day.date, 20 * energy_mwh(day)) == (on, approx(cost_eur))


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("time,Last [MWh] total", 25),
        ("time,LastMWh", 25),
        ("time,LastMWhTotal", 25),
        ("time,Last (in GW)", 0.1),
        ("time,Last in kilowatts", 100_000),
        ("time,Last（ＧＷ）", 0.1),
        ("time,需要kW", 100_000),
        ("time,Last W", 1e8),
        ("time,Last +5%", 100),
        ("time,KW Nord (90 MVA)", 100),
        ("In a grid of 100 MVA that takes 3 TWh\ntime,Last", 100),
        ("time,Last\n,Power (GW)", 0.1),
        ("time,demand_mw\n,kW", 100_000),
        ("Prices in EUR/MWh for a fleet of 3 GW\ntime,Last", 100),
        ("# converted from kW\ntime,Last", 100),
    ],
)
def test_a_unit_is_found_anywhere_in_a_heading(header, written):
    heading = header.partition("time,")[2].replace("\n,Power (GW)", " [GW]")
    study = study_of(rows(header, QUARTERS, written), columns={heading: "demand_mw"})
    assert demand_mw(study.profile.day()) == [100] * 4


@pytest.mark.parametrize(
    ("header", "unit", "written"),
    [
        ("Unit: GW\ntime,Load", "GW", 0.1),
        ("Energy in MWh\ntime,Load", "MWh", 25),
        ("単位：万kW\ntime,Load", "万kW", 10),
        ("time,実績(万kW)", "万kW", 10),
        ("time,実績万kWh", "万kWh", 2.5),
        ("time,Last (thousand kW)", "MW", 100),
        ("time,Last_MVA", "MW", 100),
    ],
)
def test_a_doubtful_unit_is_asked_for(header, unit, written):
    text, columns = rows(header, QUARTERS, written), {header.partition("time,")[2]: "demand_mw"}
    with pytest.raises(InputError, match=f"Choose with `unit`: '{unit}'"):
        study_of(text, columns=columns)
    assert demand_mw(study_of(text, columns=columns, unit=unit).profile.day()) == [100] * 4


def test_a_column_of_units_is_obeyed_and_a_share_is_refused():
    study = study_of(rows("time,Load,Unit", QUARTERS, 0.1, "GW"))
    assert demand_mw(study.profile.day()) == [100] * 4
    assert "Demand: Load (in GW, converted to MW)." in study.profile.describe()
    with pytest.raises(InputError, match="the figures must be in kW, MW"):
        study_of(rows("time,Load,Unit", QUARTERS, 80, "%"))
    with pytest.raises(InputError, match=r"'PV \(%\)': the figures must be in kW, MW"):
        dispatch.load_study(FAULTS / "profile_unit_dropped" / "percent.toml")


@pytest.mark.parametrize(
    ("header", "clocks"),
    [
        ("Date,Time", ["0000", "0600", "1200", "1800"]),
        ("Date,Time", ["0", "600", "1200", "1800"]),
        ("Date,Time", ["0600", "1200", "1800", "2400"]),
        ("Date,Hour ending", ["06:00", "12:00", "18:00", "00:00"]),
        ("time", ["0000", "0600", "1200", "1800"]),
        ("time", ["6:00", "12:00", "18:00", "24:00"]),
        ("time", ["00:00-06:00", "06:00-12:00", "12:00-18:00", "18:00-24:00"]),
    ],
)
def test_spellings_of_a_days_times(header, clocks):
    times = [f"2025-06-22{',' if ',' in header else ' '}{clock}" for clock in clocks]
    day = study_of(rows(f"{header},Load", times, [10, 20, 30, 40])).profile.day()
    assert (day.date, day.clocks) == (date(2025, 6, 22), ["00:00", "06:00", "12:00", "18:00"])
    assert (demand_mw(day), day.part) == ([10, 20, 30, 40], "")
    records = read_records([("w.csv", rows(f"{header},forecast,actual", times, 1, 2).encode())])
    assert records.times.astype(str).tolist() == [f"2025-06-22T{clock}:00" for clock in day.clocks]


@pytest.mark.parametrize(("first", "hours"), [("2025-03-08", 23), ("2025-11-01", 25)])
@pytest.mark.parametrize("zone", ["America/Chicago", None])
@pytest.mark.parametrize(
    "written", ["as the clock showed", "start plus step", "beside UTC", "blank if skipped"]
)
def test_three_days_around_a_clock_change(first, hours, zone, written):
    starts = pd.date_range(first, periods=48 + hours, freq="h", tz="America/Chicago")
    hour, local = pd.Timedelta(hours=1), starts.tz_localize(None)
    ends = (starts + hour).tz_localize(None)
    frame = pd.DataFrame(
        {
            "as the clock showed": {"Hour ending": ends},
            "start plus step": {"Hour ending": local + hour},
            "beside UTC": {"Local end": ends, "UTC end": (starts + hour).tz_convert(None)},
            "blank if skipped": {"time": local},
        }[written]
    )

    def text(**columns):
        blank = "2025-03-09 02:00:00" + "," * len(columns) + "\n"
        return frame.assign(**columns).to_csv(index=False) + (
            blank if "blank" in written and hours == 23 else ""
        )

    profile = study_of(text(Load=np.arange(len(frame))), **{"timezone": zone} if zone else {}).profile
    days = [profile.day(on) for on in profile.dates]
    assert [time.replace(tzinfo=None) for day in days for time in day.times] == list(local)
    assert (demand_mw(days[1]), days[1].part) == (list(range(24, 24 + hours)), "")
    file = ("w.csv", text(forecast=np.arange(len(frame)), actual=1).encode())
    records = read_records([file], forecast_timezone="America/Chicago")
    assert records.times.tolist() == list(starts.tz_convert(None))
    assert records.forecast_mw.tolist() == list(range(len(frame)))


@pytest.mark.parametrize(
    ("heading", "zone", "kept", "hours_behind"),
    [
        ("time (EST)", None, "Etc/GMT+5", [5, 5]),
        ("time", "MST", "Etc/GMT+7", [7, 7]),
        ("time", "EST", "America/New_York", [5, 4]),
        ("time (EST)", "America/New_York", "America/New_York", [5, 4]),
    ],
)
def test_est_is_standard_time_unless_the_clock_changes(heading, zone, kept, hours_behind):
    times = stamps("2025-03-08", 72, tz=kept)
    profile = study_of(rows(f"{heading},Load", times, 100), **{"timezone": zone} if zone else {}).profile
    offsets = [profile.day(date(2025, 3, on)).times[0].utcoffset() for on in (8, 10)]
    assert [-offset.total_seconds() / 3600 for offset in offsets] == hours_behind
    assert not profile.faults


def test_a_second_column_that_ends_the_step_is_no_local_time():
    times = stamps("2025-06-22", 25)
    day = study_of(rows("start (UTC),stop,Load", times[:-1], times[1:], 100)).profile.day()
    assert (day.clocks[0], energy_mwh(day)) == ("00:00", 2400)


def test_a_part_of_a_day_is_called_that():
    study = study_of(rows("time,Load", stamps("2025-06-22 04:00", 10, "4h"), 100) + "2025-06-23 20:00,100\n")
    assert [study.profile.day(on).part for on in study.profile.dates] == ["04:00 to 24:00", ""]
    assert "2025-06-22 is only a part of a day: 04:00 to 24:00." in study.profile.describe()
    answer = dispatch.day(study, engine="ipopt").attrs
    assert answer["cost_eur"] == approx(20 * (100 - 50) * 20)  # Solar gives 50 MW
    assert "only a part of a day: 04:00 to 24:00" in " ".join(answer["summary"][:2])


@pytest.mark.parametrize(
    ("row", "instead", "message"),
    [
        ("06:00,100", None, "line 7: there is no row for 2025-06-23 06:00"),
        ("00:00,100", None, "line 6: there is no row for 2025-06-23 00:00"),
        ("18:00,100", None, "line 9: there is no row for 2025-06-23 18:00"),
        ("06:00,100", "07:00,100", "comes 7 h after"),
        ("06:00,100", "00:00,100", "is there twice"),
        ("06:00,100", "06:00,n/e", "line 7, column 'Load': the value is missing"),
        ("06:00,100", "06:00,high", "'high' is not a number"),
        ("06:00,100", "06:00,-100", "must be at least 0"),
        ("06:00,100", "06:00,99999", "far beyond"),
    ],
)
def test_a_fault_blocks_only_its_own_day(row, instead, message):
    text = rows("time,Load", stamps("2025-06-22", 12, "6h"), 100)
    study = study_of(text.replace(f"2025-06-23 {row}\n", f"2025-06-23 {instead}\n" if instead else ""))
    assert [(on.day, energy_mwh(study.profile.day(on))) for on in study.profile.dates] == [
        (22, 2400),
        (24, 2400),
    ]
    assert any("no plan can be made for 2025-06-23" in warning for warning in study.warnings)
    with pytest.raises(InputError, match=message):
        study.profile.day(date(2025, 6, 23))


@pytest.mark.parametrize("heading", ["start", "end"])
def test_each_day_is_read_at_its_own_step(heading):
    edges = stamps("2025-09-30", 24) + stamps("2025-10-01", 97, "15min")
    times = edges[:-1] if heading == "start" else edges[1:]
    profile = study_of(rows(f"{heading},Load [MWh]", times, [100] * 24 + [25] * 96)).profile
    assert [demand_mw(profile.day(on)) for on in profile.dates] == [[100] * 24, [100] * 96]


@pytest.mark.parametrize(
    "footer",
    [
        "Figures are provisional.",
        "These figures, which are provisional, may be revised, and then are published again.",
        "Downloaded on 2025-06-23 10:00",
        "Total 2025,400\nMaximum,100\nSource: the operator",
        "Source:,Operator 2025",
    ],
)
def test_footers_are_passed_over(footer):
    profile = study_of(rows("time,Load", QUARTERS, 100) + footer).profile
    assert (demand_mw(profile.day()), profile.faults) == ([100] * 4, {})


@pytest.mark.parametrize(
    ("heading", "halves"), [("start", [30, "", 40, "", 50, ""]), ("end", ["", 30, "", 40, "", 50])]
)
def test_half_hourly_figures_hold_through_their_quarters(heading, halves):
    times = stamps("2025-06-22 00:15" if heading == "end" else "2025-06-22", 6, "15min")
    day = study_of(rows(f"{heading},Load (MWh),Solar", times, halves, [1, 2, 3, 4, 5, 6])).profile.day()
    assert (demand_mw(day), day.available_mw[:, 1].tolist()) == (
        [60, 60, 80, 80, 100, 100],
        [1, 2, 3, 4, 5, 6],
    )


def test_signs():
    study = study_of(rows("time,Load,Solar", QUARTERS, [-90, -80, 0, -70], [-0.4, 0, 20, 30]))
    day = study.profile.day()
    assert (demand_mw(day), day.available_mw[:, 1].tolist()) == ([90, 80, 0, 70], [0, 0, 20, 30])
    assert "minus sign" in " ".join(study.warnings) and "taken as 0, in Solar" in " ".join(study.warnings)
    assert study_of(rows("time,bus 1", QUARTERS, -5)).profile.day().load_mva.real[0].tolist() == [-5, 60]
    with pytest.raises(InputError, match="column 'Solar': must be at least 0, not -20"):
        study_of(rows("time,Load,Solar", QUARTERS, 100, [-20, 0, 20, 30]))


def by_label(header, first_mw, times=QUARTERS[:2]):
    """Each label's figure doubles from one time to the next."""
    lines = [f"{time},{label},{mw * 2**k}" for k, time in enumerate(times) for label, mw in first_mw.items()]
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize(
    ("header", "first_mw", "keys", "by_bus_mw"),
    [
        ("time,zone,Load", {1: 10, 2: 15}, {}, [10, 15]),
        ("time,bus,MW", {2: 10, 1: 15}, {}, [15, 10]),
        ("time,zone,Load", {1: 10, 2: 15, "Total": 25}, {}, [10, 15]),
        ("time,Name,PTID,Load", {"WEST,7": 10, "NORTH,8": 15}, {}, [10, 15]),
        ("time,PriceArea,Load", {"A": 20, "B": 5, "RTO": 25}, {}, [10, 15]),
        (
            "time,zone,Load",
            {"A": 1, "B": 2, "C": 4},
            {"columns": {"A": "area 2", "B": "area 1", "C": "area 2"}},
            [2, 5],
        ),
        ("time,Authority,Load", {"PJM": 25, "MISO": 9}, {"where": {"Authority": "PJM"}}, [10, 15]),
        ("time,series,value", {"Load": 25, "Solar": 9}, {}, [10, 15]),
    ],
)
def test_a_row_for_each_zone_and_time(header, first_mw, keys, by_bus_mw):
    day = study_of(by_label(header, first_mw), **keys).profile.day()
    assert day.load_mva.real == approx(np.outer([1, 2], by_bus_mw))
    assert day.available_mw[:, 1].tolist() == ([9, 18] if "Solar" in first_mw else [np.inf] * 2)


def test_zones_through_the_repeated_hour():
    times = [f"11/02/2025 {clock}" for clock in ("00:00,EDT", "01:00,EDT", "01:00,EST", "02:00,EST")]
    text = by_label("Time Stamp,Time Zone,Name,Load", {"WEST": 4, "NORTH": 6}, times)
    study = study_of(text.replace("WEST,32", "West,32"))
    assert demand_mw(study.profile.day(date(2025, 11, 2))) == [10, 20, 40, 80]
    assert "day.csv: Load is added up over WEST, NORTH." in study.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (by_label("time,Model,Load", {"A": 10, "B": 11}), "`where`: 'Model=A', 'Model=B'"),
        (by_label("time,zone,Load", {"A": 10, "B": 15, "X": 25}), "'X' seems to hold the total"),
        (by_label("time,zone,Load", {1: 10, 3: 15}), "'3' is no area, bus"),
        (by_label("time,zone,Load", {1: 1, 2: 2}, QUARTERS)[:-22], "'2' has no row for 2025-06-22 00:45"),
    ],
)
def test_zones_that_cannot_be_added_up(text, message):
    with pytest.raises(InputError, match=message):
        study_of(text)


def test_a_new_forecast_is_read_with_the_profiles_units_signs_and_footers():
    study = study_of(rows("Unit: GW\ntime,Load", QUARTERS, 0.1), unit="GW")
    text = rows("time,Load,SolarMWh", QUARTERS[2:], 0.08, [-0.1, 5]) + "Figures are provisional.\n"
    day = read_forecast(study, study.profile.day(), "new.csv", text.encode())
    assert (demand_mw(day), day.available_mw[2:, 1].tolist()) == ([100, 100, 80, 80], [0, 20])
