import copy

import pytest

from dispatch.study.bundle import Bundle
from dispatch.study.drafts.differences import differences
from dispatch.study.load import DEFAULT_STUDY

BEFORE = Bundle.from_path(DEFAULT_STUDY)


@pytest.mark.parametrize(
    ("edit", "lines"),
    [
        (lambda study: None, []),
        (lambda study: study["plants"][0].update(in_service=True, p_min_mw=110.0), []),
        (lambda study: study["grid"].update(load_scale=1.05), ["load_scale set to 1.05"]),
        (
            lambda study: study["grid"].update(branches_out_of_service=["1-15"]),
            ["Branch 1-15: out of service"],
        ),
        (lambda study: study["plants"][2].update(in_service=False), ["Plant Hard coal: out of service"]),
        (lambda study: study["plants"][1].update(name="Mine"), ["Plant Lignite renamed Mine"]),
        (lambda study: study["plants"].pop(1), ["Plant Lignite removed"]),
        (lambda study: study["plants"].append({}), ["Plant number 8 added"]),
        (lambda study: study["plants"][1].pop("bus"), ["Plant Lignite: bus cleared, from 2"]),
        (lambda study: study.update(note=""), ["note changed"]),
        (
            lambda study: study["plants"][1]["heat_rate"].update(p_mw=[160, 120, 70]),
            ["Plant Lignite: heat_rate.p_mw [160, 120, 80] → [160, 120, 70]"],
        ),
        (
            lambda study: study["fuels"]["lignite"].update(price_eur_per_gj=2.5),
            ["Fuel lignite: price_eur_per_gj 1.96 → 2.5"],
        ),
    ],
)
def test_an_edit_is_put_into_words(edit, lines):
    document = copy.deepcopy(BEFORE.document)
    edit(document)
    assert differences(BEFORE, Bundle(document, BEFORE.files)) == lines


def test_a_file_replaced_under_its_own_name_is_a_difference():
    assert differences(Bundle({}, {"a.csv": b"1"}), Bundle({}, {"a.csv": b"2"})) == ["File a.csv replaced"]
