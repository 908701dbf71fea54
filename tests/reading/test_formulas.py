import io

import openpyxl
import pytest
import xlsxwriter

from dispatch.errors import InputError
from dispatch.reading.table import read_table
from dispatch.study.plant_table.files import read_plant_table
from dispatch.wind.records.read import read_records


def without_results(*rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def with_results(*results):
    """XlsxWriter saves 0 unless it is told a formula's result."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "b"])
        for row, result in enumerate(results, 1):
            sheet.write(row, 0, row)
            sheet.write_formula(row, 1, f"=A{row + 1}-1", None, result)
    return buffer.getvalue()


def test_a_plant_table_names_every_formula_that_has_no_value():
    content = without_results(
        ["name", "bus", "p_min_mw", "p_max_mw", "cost_c0", "cost_c1", "co2_c0", "co2_c1"],
        ["Coal", 1, 0, 200, 100, 20, 0, "=0.34/0.38"],
        ["Gas", 2, 0, 200, 100, "=25/0.5", 0, 0.4],
    )
    with pytest.raises(InputError, match=r"^p\.xlsx has formulas with no saved value, in 'H2', 'F3'\."):
        read_plant_table("p.xlsx", content)


def test_wind_records_are_refused_only_for_a_column_that_is_read():
    def rows(actual):
        return [[f"2025-01-01 {hour:02}:00", hour, actual(hour), f"=B{hour + 2}"] for hour in range(24)]

    header = ["time", "forecast", "actual", "check"]
    assert len(read_records([("w.xlsx", without_results(header, *rows(lambda hour: hour + 1)))])) == 24
    with pytest.raises(InputError, match="no saved value, in 'C2'"):
        read_records([("w.xlsx", without_results(header, *rows(lambda hour: f"={hour}+1")))])


def test_zeros_in_place_of_results_are_told_from_a_result_of_zero():
    assert read_table("t.xlsx", with_results(0, 1, 2)).numbers("b").tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="in 'B2', 'B3', 'B4'"):
        read_table("t.xlsx", with_results(0, 0, 0)).numbers("b")
