import csv
import io

import openpyxl
import pytest
from pytest import approx

import dispatch
from dispatch.analysis.case import Cap, Case, actual_wind
from dispatch.analysis.redispatch import redispatch
from dispatch.report.hour.answer import answer

NAMES = ["=1+1", "<b>x</b>", 'Peñarroya, "2"', "-5", "@home", "+34", "https://example.org"]


@pytest.fixture(scope="module")
def renamed(variant):
    def rename(document):
        document["name"] = "=HYPERLINK(1)"
        for plant, name in zip(document["plants"], NAMES, strict=True):
            plant["name"] = name

    return variant(change=rename)


def test_the_csv(renamed, tmp_path):
    dispatch.redispatch(renamed, cap=716.7, wind_deviation_mw=-93.95, output=tmp_path / "table.csv")
    content = (tmp_path / "table.csv").read_bytes()
    assert content.startswith(
        b"\xef\xbb\xbfplant,bus,fuel,scheduled_mw,redispatched_mw,change_mw,cost_change"
    )
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert [row["plant"] for row in rows] == ["'=1+1", *NAMES[1:3], "'-5", "'@home", "'+34", NAMES[6]]
    changes_mw = [69.553, 0, 0, -18.908, -31.654, 0, 75.721]
    assert [float(row["change_mw"]) for row in rows] == approx(changes_mw, abs=0.002)
    assert sum(float(row["cost_change_eur_per_h"]) for row in rows) == approx(38938.468 - 34216.962, abs=0.01)


def test_the_workbook(renamed, tmp_path):
    dispatch.redispatch(renamed, cap=716.7, wind_deviation_mw=-93.95, output=tmp_path / "table.xlsx")
    book = openpyxl.load_workbook(tmp_path / "table.xlsx")
    headings, *rows, total = book["Redispatch"].iter_rows()
    assert [cell.value for cell in headings][5:] == [
        "Change (MW)",
        "Cost change (EUR/h)",
        "CO2 change (t/h)",
        "Minutes needed",
        "Limit",
    ]
    assert [(row[0].value, row[0].data_type, row[0].hyperlink) for row in rows] == [
        (n, "s", None) for n in NAMES
    ]
    assert (total[0].value, total[1].value, total[6].value) == ("Total", None, approx(4721.506, abs=0.01))
    inputs = {label.value: value for label, value in book["Inputs"].iter_rows()}
    assert (inputs["Study"].value, inputs["Study"].data_type) == ("=HYPERLINK(1)", "s")
    assert inputs["CO2 cap (t/h)"].value == 716.7
    assert inputs["Wind deviation, actual minus offered (MW)"].value == -93.95


@pytest.mark.parametrize(
    ("cap", "deviation_mw", "sentence"),
    [
        (
            716.7,
            -93.95,
            "With 94 MW less wind, cost rises by €4,722/h: gas up 145 MW, coal down 51 MW. "
            "The moves take 27 minutes at assumed ramp rates, set by Brown coal.",
        ),
        (
            716.7,
            100,
            "With 100 MW more wind, cost falls by €4,178/h: gas down 137 MW, coal up 43 MW.",
        ),
        (
            716.7,
            0,
            "At the offered wind, cost stays at €34,217/h, and no plant needs to move. "
            "Holding 716.7 t/h costs €5,252/h, against no cap.",
        ),
        (
            716.7,
            -276.42,
            "With 276 MW less wind, 716.7 t/h cannot be held: the nearest dispatch emits 735.2 t/h",
        ),
        (
            None,
            0,
            "At the offered wind, cost stays at €28,965/h, and no plant needs to move. With no cap, CO₂ is",
        ),
    ],
)
def test_the_sentence(study, cap, deviation_mw, sentence):
    result = redispatch(study, Case(cap and Cap(cap), actual_wind(study, deviation_mw)))
    assert answer(study, result).startswith(sentence)


def test_a_slack_cap_costs_nothing_and_a_missed_exact_one_says_exactly(study):
    assert "The cap of 990 t/h costs nothing" in answer(
        study, redispatch(study, Case(Cap(990), actual_wind(study, -50)))
    )
    assert "exactly 990 t/h cannot be held" in answer(study, redispatch(study, Case(Cap(990), exact=True)))
