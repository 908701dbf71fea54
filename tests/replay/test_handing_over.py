"""One answer as the start of the next, and the same event in a day and in a replay."""

import pandas as pd
import pytest
from pytest import approx

import dispatch
from dispatch import InputError

SLOW_COAL = {"p_min_mw": 50, "initial_mw": 150}


def said(answer):
    return " ".join(answer.attrs["summary"])


@pytest.mark.parametrize(
    "first_day", [dispatch.day, lambda study: dispatch.replay(study, days=1, look_ahead_h=0)]
)
def test_an_answer_hands_over_as_its_export_does(cases, first_day):
    """Planned one after the other, the two days cost 261,000 EUR, as the case says."""
    study = dispatch.load_study(cases / "midnight.toml")
    first = first_day(study)
    following = dispatch.day(study, after=first).attrs
    assert following["date"] == "2026-01-15"
    assert first.attrs["cost_eur"] + following["cost_eur"] == approx(261_000, rel=1e-5)
    assert dispatch.replay(study, after=first).attrs["start"] == "2026-01-15"


def test_an_answer_hands_over_its_stores_levels(study):
    first = dispatch.day(study)
    assert "The day starts as the `after` table ends." in said(dispatch.day(study, after=first))


def test_an_answer_is_the_schedule_of_its_own_date_only(days):
    study = days([150] * 8)
    issued = dispatch.day(study)
    assert dispatch.day(study, schedule=issued, from_time="12:00").attrs["status"] == "optimal"
    with pytest.raises(InputError, match="2026-01-14"):
        dispatch.day(study, schedule=issued, date="2026-01-15")


def test_a_day_goes_back_in_time_only_when_asked_to_and_says_so(days):
    study = days([150] * 8)
    last = dispatch.day(study, date="2026-01-15")
    for question in (dispatch.day, dispatch.replay):
        with pytest.raises(
            InputError, match="ends with 2026-01-15, but the profile has no day on 2026-01-16"
        ):
            question(study, after=last)
    assert "(of 2026-01-15, not the day before)" in said(dispatch.day(study, after=last, date="2026-01-14"))


@pytest.mark.parametrize(("event", "stop_eur"), [("outages", 0), ("maintenance", 7000)])
def test_a_trip_pays_no_stop_cost_but_maintenance_does(days, event, stop_eur):
    study = days([150] * 4, coal=SLOW_COAL | {"stop_cost_eur": 7000}, day={"commit": True})
    expected = approx(6 * 150 * (20 + 3 * 50) + stop_eur, rel=1e-5)
    assert dispatch.day(study, **{event: "Coal=06:00-24:00"}).attrs["cost_eur"] == expected
    replayed = dispatch.replay(study, **{event: "Coal=2026-01-14 06:00..2026-01-15 00:00"})
    assert replayed.attrs["cost_eur"] == expected


def test_the_nearest_plan_heeds_the_notice_of_plants_that_are_not_at_fault(days):
    gas = {"p_min_mw": 50, "initial_mw": 0, "notice_h": 2}
    study = days([150] * 5, coal=SLOW_COAL | {"min_down_h": 3}, gas=gas, hours=1, day={"commit": True})
    answer = dispatch.day(study, outages="Coal=01:00-02:00", force_on="Coal")
    assert answer.attrs["status"] == "infeasible"
    assert "Gas at 03:00" in said(answer) and "As issued, with Coal forced on" in said(answer)


def test_own_days_say_that_their_demand_stands(days):
    own = pd.DataFrame({"time": pd.date_range("2026-01-14", periods=4, freq="6h"), "demand_mw": 100})
    answer = dispatch.day_risk(days([150] * 4), scenarios=own, demand="+10%")
    assert answer["cost_eur"].tolist() == approx([24 * 100 * 20], rel=1e-5)
    assert "taken as they are, whatever the events" in said(answer)


def test_a_reserve_for_the_wind_says_when_there_is_none(days):
    assert "With no wind farms, a reserve" in said(dispatch.day(days([150] * 4), reserve="95%"))


def test_fuel_prices_may_be_written_as_in_a_command(study):
    def cost(given):
        return dispatch.solve(study, fuel_prices=given).attrs["cost_eur_per_h"]

    assert (
        cost("natural_gas=+20%") == cost(["natural_gas=+20%"]) == cost({"natural_gas": "+20%"}) > cost(None)
    )


def test_a_part_of_a_day_cannot_be_replayed(days):
    with pytest.raises(InputError, match="The number of days must be a whole number"):
        dispatch.replay(days([150] * 8), days=1.5)


def test_a_time_that_the_clocks_skip_is_called_that(days):
    times = pd.date_range("2026-03-29", periods=23, freq="h", tz="Europe/Berlin")
    profile = pd.DataFrame({"time": times.strftime("%Y-%m-%d %H:%M"), "demand_mw": 150})
    study = days([150] * 4, day={"profiles": profile, "timezone": "Europe/Berlin"})
    with pytest.raises(InputError, match="There is no '02:30' on 2026-03-29: the clocks skip it"):
        dispatch.day(study, outages="Coal=02:30-04:00")
