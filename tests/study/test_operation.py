"""Inertia, interfaces and `[operation]` in a study."""

import math
import tomllib

import pytest

from dispatch.errors import InputError
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.drafts.differences import differences
from dispatch.study.drafts.review import review
from dispatch.study.drafts.sheets import SETTING_TABLES, Sheet, with_cells
from dispatch.study.file.starter import study_text
from dispatch.study.model import Interface, Operation
from dispatch.study.plant_table.files import plant_table_csv, read_plants
from dispatch.study.plant_table.template import as_xlsx, template_rows

RULES = {
    "plants.0.inertia_mws": 900,
    "interfaces": [{"name": "Cut", "branches": ["2-1"], "max_mw": 50}],
    "operation": {"unserved_eur_per_mwh": 3000, "min_inertia_mws": 500},
}


@pytest.fixture
def ruled(two_buses, edit):
    return Bundle(edit(two_buses.document, RULES), two_buses.files)


def test_the_rules_outlast_a_bundle_and_a_written_study_file(ruled):
    written = tomllib.loads(study_text(ruled.document, build_study(ruled).grid))
    for bundle in (Bundle.from_zip(ruled.to_zip()), Bundle(written, ruled.files)):
        study = build_study(bundle)
        assert [plant.inertia_mws for plant in study.plants] == [900, 0]
        assert study.interfaces == (Interface("Cut", ((0, 1),), -math.inf, 50),)
        assert study.operation == Operation(3000, 500)


def test_the_rules_are_typed_into_the_editors_cells(two_buses, ruled):
    def faults(document):
        return [(f.sheet, f.row, f.columns, f.is_gap) for f in review(Bundle(document, two_buses.files))]

    price, inertia = map(list(SETTING_TABLES).index, RULES["operation"])
    draft = with_cells(
        two_buses.document, Sheet.SETTINGS, [(price, "value", "3,000"), (inertia, "value", "500")]
    )
    assert faults(draft) == [(Sheet.SETTINGS, inertia, ("value",), False)]
    draft = with_cells(draft, Sheet.PLANTS, [(0, "inertia_mws", "900")])
    draft = with_cells(draft, Sheet.INTERFACES, [(0, "name", "Cut"), (0, "branches", "2-1 DC 1-2; 4-5#2")])
    assert draft["interfaces"][0]["branches"] == ["2-1", "DC 1-2", "4-5#2"]
    assert faults(draft) == [(Sheet.INTERFACES, 0, ("max_mw",), True)]
    draft = with_cells(draft, Sheet.INTERFACES, [(0, "max_mw", "50")])
    assert faults(draft) == [(Sheet.INTERFACES, 0, ("branches",), False)]
    assert with_cells(draft, Sheet.INTERFACES, [(0, "branches", "2-1")]) == ruled.document


def test_inertia_outlasts_our_own_plant_tables(ruled):
    plants = ruled.document["plants"]
    for content in (plant_table_csv(plants), as_xlsx(template_rows(plants, "EUR"))):
        assert [plant.get("inertia_mws") for plant in read_plants("p", content).plants] == [900, None]


def test_the_list_of_edits_names_them(two_buses, ruled, edit):
    assert differences(two_buses, ruled)[1:] == [
        "Interface Cut added",
        "unserved_eur_per_mwh set to 3000",
        "min_inertia_mws set to 500",
    ]
    assert differences(two_buses, ruled)[0].endswith(": inertia_mws set to 900")
    changed = Bundle(edit(ruled.document, {"interfaces.0.max_mw": 60}), ruled.files)
    assert differences(ruled, changed) == ["Interface Cut: max_mw 50 → 60"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plants.0.inertia_mws": -1}, "inertia_mws: must be at least 0, not -1. Give its inertia constant"),
        ({"plants.0.inertia_mws": None}, "[operation], min_inertia_mws: needs the plants' inertia"),
        ({"operation.unserved_eur_per_mwh": 0}, "[operation], unserved_eur_per_mwh: must be above 0"),
        (
            {"operation.min_inertia": 1},
            '[operation], min_inertia: unknown key. Did you mean "min_inertia_mws"',
        ),
        ({"min_inertia_mws": 1}, "min_inertia_mws: unknown key. It belongs under [operation]."),
        ({"interfaces.0.max_mw": None}, 'interface "Cut", max_mw: is missing. Give max_mw, min_mw or both.'),
        ({"interfaces.0.min_mw": 60}, 'interface "Cut", min_mw: the minimum, 60 MW, must be below max_mw'),
        ({"interfaces.0.branches": []}, 'interface "Cut", branches: must hold at least 1'),
        ({"interfaces.0.branches": ["1-3"]}, 'branches: there is no branch "1-3". Did you mean "1-2"?'),
        ({"interfaces.0.branches": ["1-2", "2-1"]}, 'interface "Cut", branches: "1-2" is listed twice.'),
        ({"interfaces": 2 * RULES["interfaces"]}, "interfaces 1 and 2 have the same name"),
        ({"interfaces": RULES["interfaces"][0]}, "each entry must start with [[interfaces]]"),
    ],
)
def test_a_fault_is_named(ruled, edit, refusal, changes, message):
    assert message in str(refusal(edit(ruled.document, changes), ruled.files))


def test_an_inertia_constant_in_place_of_mws_is_doubted(ruled, edit):
    assert not build_study(ruled).warnings
    (warning,) = build_study(
        Bundle(edit(ruled.document, {"plants.0.inertia_mws": 4.5}), ruled.files)
    ).warnings
    assert "4.5 MWs" in warning


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("H (s)", "4", r'"H \(s\)": an inertia constant needs a column Rating MVA'),
        ("Inertia", "4", '"Inertia": its unit is missing'),
        ("H,MVA", "4,", "line 2, column 'H': must be above 0, with the plant's rating"),
        ("H,MVA,Inertia MWs", "4,200,800", "it says the same as"),
    ],
)
def test_inertia_in_a_plant_table_is_never_guessed(headings, cells, message):
    with pytest.raises(InputError, match=message):
        read_plants("p.csv", f"Plant,Bus,Pmax,{headings}\nA,1,200,{cells}\n".encode())


@pytest.mark.parametrize(
    ("headings", "cells"), [("H (s)", "4"), ("H,MVA,Inertia MWs", "4,200,800"), ("H,MVA", "4,")]
)
def test_a_table_whose_other_columns_are_ignored_still_opens(headings, cells):
    table = read_plants("p.csv", f"Plant,Bus,Pmax,{headings}\nA,1,200,{cells}\n".encode(), {"*": "ignore"})
    assert "inertia_mws" not in table.plants[0] and "Not read: 'H" in table.notes[-1]
