"""Files that the release read rightly, and that a stricter reader could refuse or read otherwise."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dispatch
from dispatch.errors import InputError
from dispatch.grid.load import read_grid
from dispatch.study.plant_table.files import read_plant_table

TESTS = Path(__file__).parents[1]
CASE = (TESTS / "grid" / "faults" / "dc_tables.m").read_text().partition("mpc.dcpol")[0]
HOURS = pd.date_range("2024-07-01", periods=48, freq="h")
FORECAST = 50.0 + 5 * (np.arange(48) % 7)
ERRORS = np.arange(48) % 3
ACTUAL = FORECAST + ERRORS
HEADER = ["time", "forecast", "actual"]
ROWS = [list(row) for row in zip(HOURS.to_pydatetime(), FORECAST, ACTUAL, strict=True)]
SUMS = ["=SUM(B2:B49)", "=SUM(C2:C49)"]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def csv(name, columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save("w.xlsx")
    return "w.xlsx"


def assert_read_rightly(*files, **choices):
    pairs = dispatch.fit_wind(*files, **choices)
    assert (pairs["actual_mw"] - pairs["forecast_mw"]).tolist() == ERRORS.tolist()
    assert pairs["time"].dt.tz_localize(None).tolist() == HOURS.tolist()
    return pairs.attrs


@pytest.mark.parametrize(
    "table",
    [
        "xy = [1 2 1; 2 3 1; 3 4 2; 4 1 2]",
        "length_km = [1 2 35; 3 4 20]",
        "line = [1 2 35; 3 4 20]",
        "lines = {'North'; 'South'}",
        "converters = {'none'; 'none'}",
        "load = [0.8 0.9 1.1]",
    ],
)
def test_a_table_that_changes_nothing_is_only_noted(table):
    assert read_grid("g.m", f"{CASE}mpc.{table};".encode()).notes == (f"Not used: field {table.split()[0]}.",)


@pytest.mark.parametrize("table", ["places = [2 52.1 4.3]", "area_of = [2 1 7]"])
def test_an_unknown_table_at_some_buses_has_a_note_of_its_own(table):
    assert "If it holds equipment" in read_grid("g.m", f"{CASE}mpc.{table};".encode()).notes[-1]


@pytest.mark.parametrize("rest", ["[2 9 0]", f"[2 4{' 0' * 15}]; mpc.dclinecost = [2 0 0 2 5 0]"])
def test_dc_lines_out_of_service_are_not_checked(rest):
    assert not read_grid("g.m", f"{CASE}mpc.dcline = {rest};".encode()).network.dc_lines.name


@pytest.mark.parametrize("columns", ["35.5", "0 0 0 0 35.5", "0 0 1 1 0 0 1 0 0 -360 360 0 0 0 0 0"])
def test_branch_columns_that_control_nothing_are_only_noted(columns):
    (note,) = read_grid("g.m", CASE.replace("360;", f"360{' 0' * 8} {columns};").encode()).notes
    assert note.startswith("Not used, being no part of the format")


@pytest.mark.parametrize(
    "remark", ["[metered]", "[final]", "[raw]", "[Zone A]", "[24h]", "[Süd]", "[B1]", "(факт)", "(実績)"]
)
def test_a_word_in_brackets_is_no_unit(remark):
    assert_read_rightly(
        csv("w.csv", {"time": HOURS, "Forecast (day-ahead)": FORECAST, f"Actual {remark}": ACTUAL})
    )


@pytest.mark.parametrize("unit", ["[kvah]", "[knots]", "(киловат)", "(万千瓦)", "[êÂò]"])
def test_a_unit_that_looks_like_a_word_is_still_asked_about(unit):
    with pytest.raises(InputError, match="not understood as a unit"):
        dispatch.fit_wind(csv("w.csv", {"Forecast": FORECAST, f"Actual {unit}": ACTUAL}))


def test_a_chosen_column_counts_as_output_whatever_its_heading():
    assert_read_rightly(csv("w.csv", {"time": HOURS, "P50": FORECAST, "Actual": ACTUAL}), forecast="P50")


def test_a_lone_files_pairs_keep_the_ends_that_it_gives():
    assert_read_rightly(csv("w.csv", {"interval end": HOURS, "Forecast": FORECAST, "Actual": ACTUAL}))


def test_one_zone_for_both_files_is_for_the_one_that_names_none():
    forecasts = csv("f.csv", {"time": HOURS + pd.Timedelta(hours=2), "Forecast": FORECAST})
    actuals = csv("a.csv", {"time (UTC)": HOURS, "Actual": ACTUAL})
    zones = dict.fromkeys(("forecast_timezone", "actual_timezone"), "Europe/Berlin")
    assert "Europe/Berlin was not used" in assert_read_rightly(forecasts, actuals, **zones)["warnings"][0]


def test_a_named_place_gives_est_its_summer_time():
    forecasts = csv("f.csv", {"time (EST)": HOURS - pd.Timedelta(hours=4), "Forecast": FORECAST})
    actuals = csv("a.csv", {"time (UTC)": HOURS, "Actual": ACTUAL})
    assert_read_rightly(forecasts, actuals, forecast_timezone="America/New_York")


@pytest.mark.parametrize(
    "sheets",
    [
        [[[*HEADER, "forecast kW", "local time"], *([*row, "=B2*1000", "=A2+1/24"] for row in ROWS)]],
        [[HEADER, *ROWS, ["Total", *SUMS], ["Mean", *SUMS]]],
        [[HEADER, *ROWS, [None, *SUMS]]],
        [[HEADER, *ROWS], [["Sums", *SUMS], ["Again", *SUMS]]],
    ],
    ids=["columns", "totals", "bare totals", "another sheet"],
)
def test_formulas_without_values_matter_only_where_they_are_read(sheets):
    assert_read_rightly(workbook(*sheets))


def test_times_that_are_all_formulas_without_values_are_refused():
    with pytest.raises(InputError, match="no saved value, in 'A2'"):
        dispatch.fit_wind(workbook([HEADER, *(["=NOW()", *row[1:]] for row in ROWS)]))


def test_a_plant_tables_bare_totals_need_no_values():
    rows = [["name", "bus", "p_min_mw", "p_max_mw"], ["Coal", 1, 0, 200], [None, None, *SUMS]]
    assert len(read_plant_table("w.xlsx", Path(workbook(rows)).read_bytes())) == 1


def test_a_western_name_keeps_its_spelling():
    (plant,) = read_plant_table("p.csv", "name,bus,p_min_mw,p_max_mw\nAÿ,1,0,9\n".encode("cp1252"))
    assert plant["name"] == "Aÿ"
