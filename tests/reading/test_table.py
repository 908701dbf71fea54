import contextlib
import csv
import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.reading import table as table_module
from dispatch.reading import workbook
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.table import read_table

seeded = settings(derandomize=True, database=None, deadline=None)


def read(text, **options):
    return read_table("f.csv", text.encode(), **options)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "name,p,q\nA,1200.5,3\nB,2,4",
        "name;p;q\nA;1.200,5;3\nB;2;4\n",
        "name\tp\tq\nA\t1 200,5\t3\nB\t2\t4\n",
        "name | p | q\nA | 1,200.5 | 3\nB | 2 | 4\n",
        "name   p       q\nA      1200.5  3\nB      2       4\n",
        '"name", "p", "q"\n"A", "1200,5", "3"\n"B", "2", "4"\n',
        "sep=;\nname;p;q\nA;1200,5;3\nB;2;4\n",
        "name,p,q,,\nA,1200.5,3,,\n,,,,\n\nB,2,4\n",
        "Plants, as of today\nExported;2024-01-31\nCount;2;plants\n\nname;p;q\nA;1200,5;3\nB;2;4\n",
        "Capacity;46,6;MW\nPeriod;01.01.2023;31.01.2023\nname;p;q\nA;1200,5;3\nB;2;4\n",
        "Fleet,of,ours\nname,p,q\nA,1200.5,3\nB,2,4\n",
        "# a comment\n# name,p,q\nA,1200.5,3\n# another, with, many, commas\nB,2,4\n",
        "name,p,q\nA,1200.5,3\nname,p,q\nB,2,4\n",
    ],
)
def test_layouts_give_the_same_table(text):
    table = read(text)
    assert table.columns == ("name", "p", "q")
    assert table.texts("name") == ["A", "B"]
    assert table.numbers("p").tolist() == [1200.5, 2]


def test_a_row_of_units_joins_the_header():
    assert read("name,p,q\n,MW,[kW]\nA,1,2\n").columns == ("name", "p [MW]", "q [kW]")


def test_expected_names_find_a_header_of_numbers():
    assert read("Winds,here\n17,38\n1,2\n", expected=["38", "17"]).numbers("38").tolist() == [2]


def test_a_single_column_keeps_its_decimal_commas():
    assert read("Wind 17\n10,5\n3\n").numbers("Wind 17").tolist() == [10.5, 3]


def test_text_stays_text():
    table = read('name,p\n#1,1\n\'=1+1,2\n"Peñarroya, ""2""",3\nNA,4\n007,5\n')
    assert table.texts("name") == ["#1", "=1+1", 'Peñarroya, "2"', "NA", "007"]


def test_markers_for_missing_values():
    table = read(
        "k,p\n" + "".join(f"1,{cell}\n" for cell in ["", "-", "n/e", "N/A", "NaN", "#DIV/0!", "null", "7"])
    )
    np.testing.assert_array_equal(table.numbers("p"), [np.nan] * 7 + [7])


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("p;q\n1.234;1\n2,5;1\n", [1234, 2.5]),
        ("p;q\n1.234;1\n2.5;1\n", [1.234, 2.5]),
        ("p;q\n1.234;0,5\n", [1234]),
        ("p;q\n1,234;0,5\n", [1.234]),
        ("p,q\n1.234,1\n", [1.234]),
        (
            "p,q\n" + "".join(f"{n:,},1\n".replace(",", ".", n > 999) for n in range(995, 1010)),
            range(995, 1010),
        ),
    ],
)
def test_the_decimal_mark_is_inferred(text, numbers):
    assert read(text).numbers("p").tolist() == list(numbers)


@pytest.mark.parametrize(
    ("text", "with_comma"), [("p;q\n7;1\n1.234;1\n", 1234), ('p,q\n7,1\n"1,234",1\n', 1.234)]
)
def test_an_ambiguous_decimal_mark_is_asked_for(text, with_comma):
    with pytest.raises(ChoiceNeeded, match="line 3, column 'p'") as asked:
        read(text).numbers("p")
    choice = pickle.loads(pickle.dumps(asked.value))
    assert (choice.option, choice.candidates) == ("decimal", (".", ","))
    assert read(text, decimal=",").numbers("p")[1] == with_comma


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n,,\n", "is empty"),
        ("1,2\n3,4\n", "no header"),
        ("q,r\n1,2\n", "no column 'p'. It has 'q', 'r'"),
        ("p,p\n1,2\n", "more than one column named 'p'"),
        ('Title\n\np,note\n1,"two\nlines"\n\n3x,a\n', "line 7, column 'p': '3x' is not a number"),
        ("p;q\n1,5;1\n2,5;1\n3.5;1\n", "line 4, column 'p': '3.5' is not a number with the decimal mark ','"),
        ("p,q\n1,2\n1,5,2,5\n", "line 3: 4 cells, but the header has 2"),
        ('p,q\n1,"a\n2,b\n3,c"\n4,d\n', "line 2: a quotation mark"),
        ("p,q\n1," + "x" * 200_000, "line 2: a cell is too long"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers("p")


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(table_module, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read("p\n1\n2\n3\n")


def test_a_workbook_has_no_doubt_about_stored_numbers():
    rows = [
        ["Fleet"],
        [],
        [None, "name", "p"],
        [None, 7, 1.234, "a note"],
        [None, "B", "2,5"],
        [None, "C", 4],
    ]
    table = read_table("f.xlsx", xlsx(About=[["Read me"]], Data=rows))
    assert table.texts("name") == ["7", "B", "C"]
    assert table.numbers("p").tolist() == [1.234, 2.5, 4]
    assert table.place(1, "p") == "f.xlsx, row 5, column 'p'"


def test_one_of_several_sheets_is_chosen_by_the_user_or_by_its_columns():
    content = xlsx(North=[["p", "q"], [1, 2], [3, 4]], South=[["r", "s"], [5, 6], [7, 8]])
    with pytest.raises(ChoiceNeeded) as asked:
        read_table("f.xlsx", content)
    assert (asked.value.option, asked.value.candidates) == ("sheet", ("North", "South"))
    assert read_table("f.xlsx", content, sheet="south").columns == ("r", "s")
    assert read_table("f.xlsx", content, expected=["r"]).columns == ("r", "s")


def test_unusable_workbooks_are_refused(monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("wind.csv", "p\n1\n")
    content = xlsx(Data=[["p"], [1]])
    for faulty, message in [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old-style \(\.xls\)"),
        (archive.getvalue(), "not an Excel workbook"),
        (content[:500], "damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table("f.xlsx", faulty)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", len(content))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table("f.xlsx", content)


@seeded
@given(st.binary(max_size=60) | st.text(',;\t\n"#. -019ap', max_size=60).map(str.encode))
def test_any_input_gives_a_table_or_our_own_error(content):
    with contextlib.suppress(InputError):
        table = read_table("f", content)
        for column in table.columns:
            assert len(table.texts(column)) == len(table.numbers(column)) == len(table)


@seeded
@given(
    rows=st.lists(st.tuples(st.text('ab ,;"|ü', max_size=6), st.floats(-1e7, 1e7)), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_writing_then_reading_changes_nothing(rows, separator, decimal, encoding):
    text = io.StringIO()
    written = [(f"x{name}x", f"{number:.17e}".replace(".", decimal)) for name, number in rows]
    csv.writer(text, delimiter=separator).writerows([("name", "p"), *written])
    table = read_table("f", text.getvalue().encode(encoding))
    assert table.texts("name") == [name for name, _ in written]
    assert table.numbers("p").tolist() == [number for _, number in rows]
