import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.reading.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("716.7", 716.7),
        (" 716,7 ", 716.7),
        ("−93,95", -93.95),
        ("- 93.95", -93.95),
        ("+.5", 0.5),
        ("1.234", 1.234),
        ("0,125", 0.125),
        ("35.515,50", 35515.5),
        ("35,515.50", 35515.5),
        ("35\u202f515,5", 35515.5),
        ("35'515.5", 35515.5),
        ("1,234,567", 1234567),
        ("1,5e3", 1500),
        ("７１６．７", 716.7),
    ],
)
def test_typed_numbers(text, number):
    assert parse_number(text, "The cap") == number


@pytest.mark.parametrize(
    "text", ["", "abc", "nan", "inf", "1e999", "1_000", "1,2,3", "1.2.3", "12 34", "0x10", "2²"]
)
def test_what_is_no_finite_number_is_refused(text):
    with pytest.raises(InputError, match="The cap must be a number"):
        parse_number(text, "The cap")


def test_a_comma_before_three_digits_is_refused_with_both_readings():
    with pytest.raises(InputError, match=r"write 1234 or 1\.234"):
        parse_number("1,234", "The cap")


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_writing_then_reading_changes_nothing(number):
    assert parse_number(repr(number), "It") == number


def test_parsing_a_number_loads_no_heavy_library():
    check = "import sys, dispatch.reading.numbers; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
