"""One allowance for all the days."""

import json

import pytest
from pytest import approx

import dispatch
from dispatch.errors import InputError
from tests.replay.reading import said

WEEK = [150] * 4 + [60] * 4 + [190] * 4 + [120] * 4
WEEK_MWH = 6 * sum(WEEK)


def test_a_week_holds_its_allowance_at_the_best_cost(reference):
    expected = json.loads((reference / "operation" / "week57.json").read_text())
    found = dispatch.replay(reference / "operation" / "week57.toml", allowance=expected["allowance_t"])
    assert found.attrs["status"] == "optimal"
    assert found.attrs["co2_t"] <= expected["allowance_t"] + 0.01
    assert found.attrs["cost_eur"] == approx(expected["best"]["cost_eur"], rel=1e-3)
    assert found["co2_price_eur_per_t"].tolist() == approx(
        [expected["best"]["co2_price_eur_per_t"]] * 7, rel=0.15
    )


@pytest.mark.parametrize("share", [0.42, 0.7, 0.98])
def test_it_is_neither_ignored_nor_spent_early_where_two_plants_tie(days, share):
    found = dispatch.replay(days(WEEK), allowance=share * WEEK_MWH)
    assert found.attrs["co2_t"] == approx(share * WEEK_MWH, rel=1e-6)
    assert found.attrs["cost_eur"] == approx(20 * WEEK_MWH + 50 * (1 - share) * WEEK_MWH, rel=1e-6)
    assert found["allowance_left_t"].iloc[-1] == approx(0, abs=0.01)


def test_a_share_is_of_the_replay_with_none(days):
    found = dispatch.replay(days(WEEK), allowance="-10%")
    assert (found.attrs["allowance_t"], found.attrs["without_allowance"]["co2_t"]) == approx(
        (0.9 * WEEK_MWH, WEEK_MWH)
    )
    assert "€50.00 for each tonne saved" in said(found)
    assert "forecasts stand for what is expected" in said(found)


def test_a_loose_one_costs_nothing(days):
    found = dispatch.replay(days(WEEK), allowance=2 * WEEK_MWH)
    assert (found.attrs["cost_eur"], found["co2_price_eur_per_t"].max()) == approx(
        (20 * WEEK_MWH, 0), abs=0.1
    )
    assert "No plan needed a price" in said(found)


def test_one_that_only_the_actuals_press_on_is_not_called_free(days):
    """The plan emits 3,600 t, and Coal alone would have emitted 3,840, for 76,800 EUR."""
    found = dispatch.replay(days([150] * 4, [150, 190, 170, 130]), allowance=3700)
    assert found.attrs["cost_eur"] == approx(76_800 + 50 * (3840 - found.attrs["co2_t"]), rel=1e-6)
    assert found.attrs["co2_t"] <= 3700.01 and "costs nothing" not in said(found)


@pytest.mark.parametrize("tables", [{}, {"operation": {"unserved_eur_per_mwh": 3000}}])
def test_one_out_of_reach_gives_the_tonnes_and_sheds_nothing(days, tables):
    found = dispatch.replay(days(WEEK, **tables), allowance=0.3 * WEEK_MWH)
    assert (found.attrs["status"], found.attrs["unserved_mwh"]) == ("cap_unreachable", 0)
    assert found.attrs["allowance_miss_t"] == approx(0.1 * WEEK_MWH, rel=1e-5)
    assert "out of reach, and is missed by 1,248 t" in said(found)
    assert found["co2_price_eur_per_t"].isna().all()


def test_the_last_day_tracks_what_is_left_through_a_surprise(days):
    found = dispatch.replay(days([150] * 4, [150, 190, 170, 130]), allowance=2700).attrs
    assert (found["status"], found["co2_t"]) == ("optimal", approx(2700, abs=0.01))
    assert found["cost_eur"] == approx(20 * 3840 + 50 * (3840 - 2700), rel=1e-6)


@pytest.mark.parametrize("allowance", ["-500", "-101%", "lots", "+500"])
def test_a_nonsensical_one_is_refused(days, allowance):
    with pytest.raises(InputError, match="The allowance"):
        dispatch.replay(days(WEEK), allowance=allowance)


def test_a_day_with_a_plant_out_keeps_the_weeks_price(reference):
    """The merit order does not know of the outage, but the day's plan does."""
    week = reference / "operation" / "week57.toml"
    found = dispatch.replay(week, days=4, allowance=66_000, outages="Brown coal=2026-01-14 22:00..2026-01-15")
    prices = found["co2_price_eur_per_t"]
    assert prices[1] == approx(prices[2], rel=0.15)
