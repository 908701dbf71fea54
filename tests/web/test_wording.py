"""Numbers and messages as an operator reads them."""

import pytest

from dispatch.analysis.progress import unwatched
from dispatch.report.common.numbers import figure, rounded_up
from dispatch.study.bundle import Bundle
from dispatch.web import studies
from dispatch.web.address import Address
from dispatch.web.views.day import answer as day
from dispatch.web.views.replay import answer as replay
from dispatch.web.views.what_if import view as what_if
from dispatch.web.wording import in_page_words


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.5633e-06, "0"), (-4.033e-08, "0"), (-0.0, "0"), (0.00123, "0.00123"), (716.74, "716.7")],
)
def test_what_a_solver_leaves_of_a_zero_is_printed_as_one(value, text):
    assert figure(value) == text


def test_a_limit_is_rounded_up_only_once():
    limits = [k / 10 for k in range(1000, 10000)]
    assert [rounded_up(limit) for limit in limits] == limits
    assert (rounded_up(716.71), rounded_up(2.5633e-06), rounded_up(123_401)) == (716.8, 0.0001, 123_500)


@pytest.mark.parametrize(
    ("message", "in_page"),
    [
        ("A plant's min_up_h, and a farm's capacity_mw.", "A plant's least run, and a farm's capacity."),
        ("Plant Coal: co2_t_per_h [0, 1] → [0, 2]", "Plant Coal: CO₂ [0, 1] → [0, 2]"),
        ('unfinished at plant "p_min_mw", p_min_mw.', 'unfinished at plant "p_min_mw", minimum.'),
        ("offer_mw.csv, column 'offer_mw': add demand_mw",) * 2,
    ],
)
def test_the_page_names_no_key_of_the_study_file_but_keeps_the_users_words(message, in_page):
    assert in_page_words(message) == in_page


def test_the_edge_is_green_when_only_the_schedule_misses_the_cap(stored):
    """Gas alone would emit 40 t/h at the study's 100 MW, and emits 20 at half of it."""
    address = Address(f"study={stored()}&cap=30&demand=50", (*what_if.ANSWER.uses, *what_if.ANSWER.passes_on))
    assert what_if.answer(address, unwatched)["tone"] == "met"


@pytest.mark.parametrize("panel", [what_if.ANSWER, day.ANSWER, replay.ANSWER], ids=lambda panel: panel.id)
@pytest.mark.parametrize(("unserved_eur_per_mwh", "tone"), [(10, "missed"), (1000, "met")])
def test_the_edge_is_amber_when_demand_is_shed(reference, panel, unserved_eur_per_mwh, tone):
    """Power costs from 20 to 200 EUR/MWh, so all demand is shed at 10, and none at 1,000."""
    bundle = Bundle.from_path(reference / "operation" / "cases" / "surprise.toml")
    document = {**bundle.document, "operation": {"unserved_eur_per_mwh": unserved_eur_per_mwh}}
    query = f"study={studies.add(Bundle(document, bundle.files))}&cap=none&co2-budget=none"
    found = panel.compute(Address(query, (*panel.uses, *panel.passes_on)), unwatched)
    assert (found if isinstance(found, dict) else list(found)[-1])["tone"] == tone
