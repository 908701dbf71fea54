import csv
import io

import pandas as pd
import pytest

from dispatch.reading.csv_text import csv_file
from dispatch.report.files.spreadsheets import csv_bytes
from dispatch.study.plant_table.files import plant_table_csv, read_plant_table

TEXTS = ["a;=2+2;b", "a\t=2+2\tb", 'a;"=2+2";b', "a;-1;@b;+c", "=2+2", "a\n=2+2", "plain; text"]


def cells(content, separator):
    rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=separator)
    return [cell for row in rows for cell in row]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("text", TEXTS)
def test_no_list_separator_finds_a_formula_in_any_cell_or_heading(text, separator):
    content = csv_bytes(pd.DataFrame({text: [text], "p_mw": [1.5], f"{text}2": [text]}))
    assert not [cell for cell in cells(content, separator) if cell.startswith(("=", "+", "-", "@"))]


def test_text_with_a_semicolon_or_a_tab_is_quoted_and_numbers_are_not():
    content = csv_file([["a;=2+2;b", "c\td", "e;f", "g", -1.5, None]])
    assert content.decode("utf-8-sig") == '"a;=2+2;b","c\td","e;f",g,-1.5,\r\n'


def test_a_table_keeps_its_numbers_and_blanks():
    table = pd.DataFrame(
        {"name": ["a", None], "p_mw": [-1 / 3, float("nan")], "bus": [1, 2], "on": [True, False]}
    )
    assert csv_bytes(table) == b"\xef\xbb\xbfname,p_mw,bus,on\r\na,-0.3333,1,True\r\n,,2,False\r\n"


def test_a_plant_table_is_safe_and_reads_back():
    plant = {"name": "a;=2+2;b", "bus": 1, "p_min_mw": 0, "p_max_mw": 9, "fuel": "c;=1"}
    content = plant_table_csv([plant | {"cost_eur_per_h": [0, 20], "co2_t_per_h": [0, 1]}])
    assert not [cell for cell in cells(content, ";") if cell.startswith("=")]
    assert read_plant_table("plants.csv", content)[0].items() >= plant.items()
