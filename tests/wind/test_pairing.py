"""Two files of wind records. Each value is the hours since the start, so a right join deviates by zero."""

import datetime as dt

import pandas as pd
import pytest

from dispatch.errors import InputError
from dispatch.wind.records.read import ChoiceNeeded, read_records

SPRING, SUMMER, AUTUMN = "2023-03-25 20:00", "2023-07-20 20:00", "2023-10-28 20:00"
BERLIN = "Europe/Berlin"


def export(start=SUMMER, zone="UTC", header="time,wind", spelling="%Y-%m-%d %H:%M", parts=1, hours=12):
    times = pd.date_range(start, periods=hours * parts, freq=pd.Timedelta(hours=1) / parts, tz="UTC")
    values = [k // parts + k % parts - (parts - 1) / 2 for k in range(len(times))]
    return "\n".join(
        [header, *(f"{t:{spelling}},{v}" for t, v in zip(times.tz_convert(zone), values, strict=True))]
    )


def read(forecasts, actuals, **choices):
    return read_records([("one.csv", forecasts.encode()), ("two.csv", actuals.encode())], **choices)


def assert_aligned(records):
    assert records.forecast_mw.tolist() == records.actual_mw.tolist() == list(range(12))
    assert (records.skipped, records.time_step) == (0, dt.timedelta(hours=1))


@pytest.mark.parametrize("start", [SPRING, SUMMER, AUTUMN])
@pytest.mark.parametrize(
    "layout",
    [
        {"zone": BERLIN, "spelling": "%Y-%m-%d %H:%M:%S%z"},
        {"zone": BERLIN, "spelling": "%d.%m.%Y %H:%M (%Z)"},
        {"zone": BERLIN, "spelling": "%d.%m.%Y %H:%M (CET)"},
        {"zone": BERLIN, "header": "MTU (CET/CEST),wind"},
        {"zone": BERLIN, "header": "MTU (CET/CEST),wind", "parts": 4},
        {"zone": BERLIN, "header": "Datum,von,Zeitzone von,MW", "spelling": "%d.%m.%Y,%H:%M,%Z"},
        {"zone": BERLIN, "header": "Exported 10:00 UTC\nTime zone: Europe/Berlin\ntime,MW"},
        {"zone": "Etc/GMT-1", "header": "time (UTC+1),wind"},
        {"zone": "Etc/GMT-1", "header": "end time UTC,wind"},
    ],
    ids=str,
)
def test_files_that_name_their_zones_meet_in_utc(start, layout):
    assert_aligned(read(export(start, header="time_utc,wind"), export(start, **layout)))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("parts", [1, 4])
def test_files_on_the_same_local_clock_need_no_zone(start, parts):
    records = read(export(start, BERLIN), export(start, BERLIN, "time,mw", parts=parts))
    assert_aligned(records)
    assert any("assumed to keep the same clock" in line for line in records.describe())


@pytest.mark.parametrize(
    ("start", "header", "option"),
    [
        (SUMMER, "time UTC,wind", "actual_timezone"),
        (SPRING, "time,wind", "forecast_timezone"),
        (AUTUMN, "time,wind", "forecast_timezone"),
    ],
)
def test_a_zone_is_asked_for_where_the_clocks_may_differ(start, header, option):
    files = export(start, header=header), export(start, BERLIN)
    with pytest.raises(ChoiceNeeded) as asked:
        read(*files)
    assert asked.value.option == option
    assert_aligned(read(*files, forecast_timezone="utc", actual_timezone=BERLIN))


@pytest.mark.parametrize(
    ("start", "zone", "named", "message"),
    [
        (SPRING, "UTC", BERLIN, "line 8: the clocks of Europe/Berlin skipped 2023-03-26 02:00"),
        (AUTUMN, BERLIN, "UTC", "line 7: the clocks of UTC did not repeat 2023-10-29 02:00"),
        (SUMMER, "UTC", "Mars/Olympus", "not a time zone"),
    ],
)
def test_a_zone_that_cannot_be_right_is_refused(start, zone, named, message):
    with pytest.raises(ChoiceNeeded, match=message):
        read(export(start, header="UTC,forecast"), export(start, zone), actual_timezone=named)


def test_rows_without_a_partner_are_counted():
    records = read(export(), export("2023-07-20 23:00"))
    assert (records.deviation_mw.tolist(), records.skipped) == ([-3] * 9, 6)


def test_an_hour_that_lacks_a_quarter_is_not_averaged():
    lines = export(parts=4).split("\n")
    records = read(export(), "\n".join(lines[:6] + lines[7:]))
    assert (records.actual_mw.tolist(), records.skipped) == ([0, *range(2, 12)], 1)


def test_an_ambiguous_date_is_asked_about():
    files = export("2023-02-01"), export("2023-02-01", spelling="%m/%d/%Y %H:%M")
    with pytest.raises(ChoiceNeeded) as asked:
        read(*files)
    assert (asked.value.option, asked.value.candidates) == ("date_order", ("dmy", "mdy"))
    assert_aligned(read(*files, date_order="mdy"))


@pytest.mark.parametrize(
    ("forecasts", "actuals", "message"),
    [
        (export(), export(), "the same records"),
        (export(), export("2024-07-20"), "no time in common: one.csv runs from 2023-07-20 20:00"),
        (export(header="time,actual"), export(header="time,forecast"), "forecasts first"),
        (export(), "wind\n1\n2\n", "two.csv has no column of dates"),
        (export(parts=4), export(parts=6), "one must divide the other"),
        (
            export(header="time,area,wind", spelling="%Y-%m-%d %H:%M,DK1"),
            export(header="time,area,wind", spelling="%Y-%m-%d %H:%M,DK2"),
            "Regions must not be mixed",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(forecasts, actuals, message):
    with pytest.raises(InputError, match=message):
        read(forecasts, actuals)
