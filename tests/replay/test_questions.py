"""Periods, resuming, comparing, exports and the command."""

import itertools
import json
import shutil

import pandas as pd
import pytest
from pytest import approx

import dispatch
from dispatch import cli, options
from dispatch.analysis.day import searches
from dispatch.analysis.replay import loop
from dispatch.analysis.replay.ledger import Sums
from dispatch.analysis.replay.request import replay_case
from dispatch.api.arguments import ReplayOptions
from dispatch.errors import InputError
from dispatch.report.replay import words
from tests.day.uc_cases import case as uc_case
from tests.day.uc_cases import saved, thermal
from tests.replay.reading import by_step, said

FORECAST, ACTUAL = [150, 250, 180, 120] * 3, [160, 230, 210, 150, 140, 280, 170, 100, 150, 240, 200, 130]
SLOW = {"ramp_mw_per_min": 0.25, "p_min_mw": 10, "min_up_h": 12}
BATTERY = {
    "name": "Battery",
    "bus": 2,
    "charge_mw": 20,
    "discharge_mw": 20,
    "energy_mwh": 300,
    "initial_mwh": 150,
}


@pytest.fixture(scope="module")
def study(days):
    return days(FORECAST, ACTUAL, SLOW, storage=[BATTERY])


@pytest.mark.parametrize("asked", [{}, {"allowance": 10_000}])
def test_a_cancelled_replay_goes_on_to_the_same_numbers(study, monkeypatch, new_cache, asked):
    whole = dispatch.replay(study, **asked)
    monkeypatch.setenv("DISPATCH_CACHE_DIR", str(new_cache))
    lived, live = [], loop._live
    monkeypatch.setattr(loop, "_live", lambda *known: lived.append(known[1].on.day) or live(*known))

    def cancel(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dispatch.replay(study, progress=cancel, **asked)
    shutil.rmtree(new_cache / "results")  # as a long replay's plans do to each other
    assert dispatch.replay(study, **asked).attrs == whole.attrs
    assert lived == [14, 15, 16]


def test_a_day_whose_search_was_cut_short_is_planned_again_when_asked_again(days, monkeypatch):
    """With both plants on, Gas's minimum of 20 MW costs 30 EUR/MWh more than Coal would."""
    study, ticks = days([100, 102], gas={"p_min_mw": 20}, day={"commit": True}), itertools.count()
    monkeypatch.setattr(searches, "working_time_s", lambda: next(ticks))  # each look at it takes a second
    case = replay_case(study, time_limit_s=2.5)
    first = loop.replay(study, case)
    assert first.total("cost_eur") == approx(6 * (20 * 202 + 30 * 40), rel=1e-6)
    assert words.sentences(study, first)[0].startswith("The search was cut short on 14 January")
    assert "may mean little" in words.comparison(first.sums(study), first.sums(study), "itself")[-1]

    monkeypatch.setattr(searches, "working_time_s", lambda: 0)
    shown = loop.lived_on(study, case, case.dates[0])  # by the same asking, as the morning after is
    assert shown.actual.schedule.cost_eur == first.total("cost_eur")
    again = dispatch.replay(study, time_limit_s=2.5).attrs
    assert (again["cost_eur"], again["was_cut_short"]) == (approx(6 * 20 * 202, rel=1e-6), False)


def test_an_extended_replay_lives_only_its_new_days(days, monkeypatch):
    study = days(FORECAST, ACTUAL)
    short, lived, live = dispatch.replay(study, days=2), [], loop._live
    monkeypatch.setattr(loop, "_live", lambda *known: lived.append(known[1].on.day) or live(*known))
    assert dispatch.replay(study).attrs["days"][:2] == short.attrs["days"]
    assert lived == [16]


@pytest.mark.parametrize(("name", "long"), [("a.csv", False), ("a.xlsx", False), ("b.csv", True)])
def test_a_day_or_a_replay_starts_where_an_export_ends(study, tmp_path, name, long):
    whole = dispatch.replay(study, steps=True)
    dispatch.replay(study, days=2, output=tmp_path / name, long=long)
    end = replay_case(study, after=tmp_path / name).each_day.after
    assert end.p_mw == approx(by_step(whole)[:, 7], abs=1e-3)
    assert end.level_mwh == approx(by_step(whole, "level_mwh", "storage")[:, 7], abs=1e-3)
    planned = dispatch.day(study, after=tmp_path / name).attrs
    assert (planned["date"], planned["cost_eur"]) == (
        "2026-01-16",
        approx(whole["planned_cost_eur"][2], rel=1e-6),
    )
    assert dispatch.replay(study, after=tmp_path / name)["date"].tolist() == ["2026-01-16"]


def test_the_long_table_adds_up_and_counts_moves_from_the_plan(days):
    found = dispatch.replay(days([150] * 8, [150, 450] + [150] * 6), long=True)
    assert found["cost_eur"].sum() == approx(found.attrs["cost_eur"])
    assert found.groupby("name")["change_mw"].sum()[["Coal", "Gas"]].tolist() == approx([50, 200], abs=1e-2)
    assert pd.to_datetime(found["time"]).nunique() == 8


def test_a_pinned_replay_shows_what_a_battery_saves(days):
    without = dispatch.replay(days([150, 250, 150, 150]))
    found = dispatch.replay(days([150, 250, 150, 150], storage=[BATTERY]), pinned=without)
    assert found.attrs["difference"]["cost_eur"] == approx(-30 * 20 * 6, rel=1e-4)
    assert "Against the pinned replay, it costs €3,600 less" in said(found)
    assert "other days" in said(dispatch.replay(days(FORECAST), pinned=without))
    with pytest.raises(InputError, match="earlier replay"):
        dispatch.replay(days(FORECAST), pinned=pd.DataFrame())


@pytest.mark.parametrize(("cost_eur", "is_noise"), [(10_150, True), (10_250, False)])
def test_a_difference_within_the_searches_gaps_is_called_that(cost_eur, is_noise):
    own, other = (Sums(None, 3, "EUR", eur, 500, 0, 100) for eur in (cost_eur, 10_000))
    last = words.comparison(own, other, "the pinned replay")[-1]
    assert "€200" in last
    assert ("may be only noise" in last) == is_noise


@pytest.mark.parametrize(("begins", "is_inside"), [("06:00", False), ("07:00", True)])
def test_a_time_inside_a_step_takes_the_whole_step_and_says_so(days, begins, is_inside):
    found = dispatch.replay(days([150] * 4), outages=f"Coal=2026-01-14 {begins}-12:00")
    assert found.attrs["cost_eur"] == approx(6 * 150 * (3 * 20 + 50), rel=1e-6)
    assert ("the whole of each step" in said(found)) == is_inside


def test_a_few_days_are_given_their_range_and_no_percentiles(days):
    times = ["2026-01-14 00:00", "2026-01-14 06:00"] * 2
    own = pd.DataFrame({"scenario": [*"aabb"], "time": times, "demand_mw": [100, 100, 200, 200]})
    found = dispatch.day_risk(days([150] * 2), scenarios=own)
    assert "the cheapest costs €24,000 and the dearest €48,000" in said(found)


def test_a_study_without_co2_is_given_none(tmp_path):
    path = saved(tmp_path, uc_case([60, 70], {"Base": thermal([(20, 300), (100, 1100)], on=60, must_run=1)}))
    found = dispatch.replay(path, pinned=dispatch.replay(path))
    assert (found.attrs["cost_eur"], found.attrs["co2_t"]) == (approx(700 + 800, abs=0.01), None)
    assert found["co2_t"].isna().all() and "emit" not in said(found)
    assert dispatch.day_risk(path)["co2_t"].isna().all()
    assert dispatch.montecarlo(path, samples=2)[["cap_t_per_h", "co2_t_per_h"]].isna().all(axis=None)


def test_only_an_allowance_gives_a_price_for_each_tonne_saved(days):
    """Losing Coal for a step moves 900 MWh to Gas, which also costs more and emits less."""
    study = days([150] * 4)
    found = dispatch.replay(study, outages="Coal=2026-01-14 06:00-12:00", pinned=dispatch.replay(study))
    assert "it costs €27,000 more and emits 540 t less." in said(found)


def test_days_without_actuals_are_named(days):
    assert "The actuals lack 16 January" in said(dispatch.replay(days(FORECAST, ACTUAL[:8])))
    assert "no actuals" in said(dispatch.replay(days(FORECAST)))


def test_assumed_actuals_are_called_that(days):
    assert "not measured: the actuals." in said(
        dispatch.replay(days([150] * 2, [160] * 2, assumed=["actuals"]))
    )


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"days": 4}, "no day on 2026-01-17, so a replay from 2026-01-14 can have at most 3 days"),
        ({"days": 0}, "at least 1 day"),
        ({"start": "2026-02-01"}, "2026-02-01"),
        ({"outages": "Coal=08:00-12:00"}, "needs dates"),
        ({"outages": "Cole=2026-01-14"}, "Cole"),
        ({"outages": "Coal=2026-01-32"}, "does not exist"),
        ({"maintenance": "Coal=2026-01-16..2026-01-14"}, "must end after it begins"),
        ({"maintenance": "Coal=2027-01-16"}, "outside the replay"),
    ],
)
def test_a_slip_is_named(study, asked, message):
    with pytest.raises(InputError, match=message):
        dispatch.replay(study, **asked)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2026-01-15", 24),
        ("2026-01-14..2026-01-15", 48),
        ("2026-01-14 08:00-16:00", 8),
        ("2026-01-14T08:00/2026-01-15T06:00", 22),
        ("2026-01-14 08:00-2026-01-15 24:00", 40),
    ],
)
def test_the_ways_to_write_a_span(study, text, hours):
    (span,) = replay_case(study, maintenance=f"Coal={text}").maintenance
    assert (span.end - span.start).total_seconds() == 3600 * hours


def test_the_command(cases, capsys):
    assert {row.name for row in options.REPLAY} == set(ReplayOptions.__annotations__)
    assert cli.run(["replay", str(cases / "surprise.toml"), "--days", "1", "--steps", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    keys = {"cost_eur", "planned_cost_eur", "co2_t", "unserved_mwh", "starts"}
    assert keys | {"status", "steps"} <= set(facts)
    assert keys | {"date", "co2_price_eur_per_t"} <= set(facts["days"][0])
    assert cli.run(["replay", str(cases / "surprise.toml")]) == 0
    assert "€35,000 more than planned" in capsys.readouterr().out
