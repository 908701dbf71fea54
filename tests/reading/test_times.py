import numpy as np
import pytest

from dispatch.errors import InputError
from dispatch.reading.stamps import parse_stamps
from dispatch.reading.table import read_table
from dispatch.reading.times import read_times
from dispatch.reading.zones import offset_seconds, zone_label


def iso(seconds):
    return seconds.astype("datetime64[s]").astype("datetime64[m]").astype(str).tolist()


def times_of(text):
    return read_times(read_table("f", text.encode()), None)


@pytest.mark.parametrize(
    "text",
    [
        "2023-03-25 13:00",
        "2023-03-25T13:00:00.000",
        "2023/3/25 13:00:00",
        "25.03.2023 13:00",
        "25.03.23 13:00 Uhr",
        "25.3.2023 13.00",
        "25/03/2023 13h00",
        "3/25/2023 1:00:00 PM",
        "3/25/23 1 pm",
        "25 March 2023 13:00",
        "25-Mar-23 13:00",
        "25. März 2023, 13:00",
        "25MAR2023:13:00:00",
        "Saturday, March 25th, 2023 1:00 p.m.",
        "Sat Mar 25 13:00:00 2023",
        "13:00 25/03/2023",
        "2023年3月25日 13:00",
        "20230325T1300",
        "202303251300",
        "2023032513",
        "2023-03-25 13",
        "25.03.2023 13",
        "25.03.2023 13:00 - 25.03.2023 14:00",
        "2023-03-25 13:00 – 14:00",
    ],
)
def test_spellings_of_one_time(text):
    stamps = parse_stamps([text], None)
    assert (iso(stamps.seconds), stamps.zone) == (["2023-03-25T13:00"], "")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Total",
        "2023-02-30 00:00",
        "2023-03-25 25:00",
        "2023-03-25 13:60",
        "2023-03-25 13:00 XYZ",
        "13:00",
    ],
)
def test_what_is_no_time(text):
    assert np.isnan(parse_stamps([text], None).seconds).all()


def test_noon_and_midnight():
    stamps = parse_stamps(["3/25/2023 12:00 AM", "3/25/2023 12:00 PM", "3/25/2023 24:00"], None)
    assert iso(stamps.seconds) == ["2023-03-25T00:00", "2023-03-25T12:00", "2023-03-26T00:00"]


@pytest.mark.parametrize(
    ("dates", "orders"),
    [
        (["01/02/2023", "13/02/2023"], ("dmy",)),
        (["01/02/2023", "01/13/2023"], ("mdy",)),
        (["01/02/2023", "02/02/2023", "03/02/2023"], ("dmy",)),
        (["02/01/2023", "02/02/2023", "02/03/2023"], ("mdy",)),
        (["23-02-01", "23-02-02", "23-02-03"], ("ymd",)),
        (["01.02.2023"], ("dmy",)),
        (["01/02/2023"], ("dmy", "mdy")),
        (["2023-02-01"], ()),
    ],
)
def test_the_order_of_day_and_month(dates, orders):
    assert parse_stamps(dates, None).date_orders == orders


def test_offsets_are_told_from_the_ends_of_ranges():
    assert parse_stamps(["2023-11-05 01:00-04:00", "2023-11-05 01:00-05:00"], None).offsets_s.tolist() == [
        -14400,
        -18000,
    ]
    ranges = parse_stamps([f"2023-11-05 0{hour}:00-0{hour + 1}:00" for hour in range(4)], None)
    assert (ranges.offsets_s, ranges.zone) == (None, "")


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("HourUTC", "UTC"),
        ("time_utc", "UTC"),
        ("MTU (CET/CEST)", "CET/CEST"),
        ("Zeit (UTC+1)", "UTC+1"),
        ("LATEST", ""),
    ],
)
def test_zones_in_headings(heading, label):
    assert zone_label(heading) == label


@pytest.mark.parametrize(
    ("label", "hours"), [("Z", 0), ("+0530", 5.5), ("UTC-8", -8), ("-03:30", -3.5), ("CEST", 2)]
)
def test_offsets(label, hours):
    assert offset_seconds(label) == hours * 3600


@pytest.mark.parametrize(
    "text",
    [
        "Datum;von;bis;p\n25.03.2023;13:00;14:00;1\n25.03.2023;23:00;00:00;1",
        "date,hour,p\n2023-03-25,13,1\n2023-03-25,23,1",
        "date,Hour Ending,p\n2023-03-25,14,1\n2023-03-25,24,1",
        "Settlement Date,Settlement Period,p\n2023-03-25,27,1\n2023-03-25,47,1",
        "Year,Month,Day,Period,p\n2023,3,25,14,1\n2023,3,25,24,1",
        "date,hour,minute,p\n20230325,13,0,1\n20230325,23,0,1",
        "timestamp,p\n1679749200,1\n1679785200,1",
        "timestamp,p\n1679749200000,1\n1679785200000,1",
        "time,p\n45010.541667,1\n45010.958333,1",
        "end,start,p\n2023-03-25 14:00,2023-03-25 13:00,1\n2023-03-26 00:00,2023-03-25 23:00,1",
        "HourDK,HourUTC,p\n2023-03-25 14:00,2023-03-25 13:00,1\n2023-03-26 00:00,2023-03-25 23:00,1",
        "issued,valid,p\n2023-03-24 11:00,2023-03-25 13:00,1\n2023-03-24 11:00,2023-03-25 23:00,1",
        "day,when,p\n2023-03-25,2023-03-25 13:00,1\n2023-03-25,2023-03-25 23:00,1",
        "Time (from - to),p\n2023-03-25 13:00 - 14:00,1\n2023-03-25 23:00 - 00:00,1",
    ],
)
def test_layouts_of_time_columns(text):
    times = times_of(text)
    assert (iso(times.stamps.seconds), times.mark_ends) == (["2023-03-25T13:00", "2023-03-25T23:00"], False)


def test_a_counter_is_no_time():
    assert times_of("time,p\n1,5\n2,6\n") is None


def test_an_unreadable_time_column_is_refused():
    with pytest.raises(InputError, match="line 2, column 'time': 'week 12' is not a date and time"):
        times_of("time,p\nweek 12,1\nweek 13,2\n")
