"""Each day planned from the last one's real end, and operated with no hindsight."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dispatch
from dispatch.analysis.day.audit import audit
from dispatch.analysis.replay.case import as_it_happened
from dispatch.analysis.replay.loop import midnights
from dispatch.analysis.replay.operation import with_shedding
from dispatch.analysis.replay.request import replay_case
from dispatch.opf import diagnosis
from tests.replay.reading import by_step, said

PEAKER = {"p_min_mw": 20, "start_cost_eur": 1000, "initial_mw": 0}
COMMIT = {"commit": True}
BATTERY = {
    "name": "Battery",
    "bus": 2,
    "charge_mw": 40,
    "discharge_mw": 40,
    "energy_mwh": 400,
    "initial_mwh": 200,
}


def test_a_surprise_is_met_from_the_real_outputs(cases):
    found = dispatch.replay(cases / "surprise.toml", steps=True)
    assert (found.attrs["cost_eur"], found.attrs["planned_cost_eur"]) == approx((47_000, 12_000), rel=1e-6)
    assert by_step(found)[1] == approx([0, 0, 60, 120], abs=1e-3)
    assert found.attrs["steps"][2]["date"] == "2026-01-14"
    assert "demand was 400 MWh above its forecast" in said(found)


def test_days_connect_and_look_ahead(cases, days):
    assert dispatch.replay(cases / "midnight.toml").attrs["cost_eur"] == approx(252_000, rel=1e-6)
    short_sighted = dispatch.replay(cases / "midnight.toml", look_ahead_h=0).attrs
    assert short_sighted["cost_eur"] == approx(261_000, rel=1e-6)
    assert replay_case(days([100] * 4, day={"look_ahead_h": 0})).each_day.look_ahead_h == 0


@pytest.mark.parametrize(("notice_h", "short_steps"), [(0, 0), (0.25, 1), (2, 2)])
def test_a_start_waits_for_its_notice_and_is_paid_once(days, notice_h, short_steps):
    study = days(
        [150] * 6, [150, 150, 300, 300, 300, 300], gas=PEAKER | {"notice_h": notice_h}, hours=1, day=COMMIT
    )
    found = dispatch.replay(study, steps=True)
    assert by_step(found)[1] == approx([0] * (2 + short_steps) + [100] * (4 - short_steps), abs=1e-3)
    fuel_eur = 20 * (300 + 800) + 50 * 100 * (4 - short_steps)
    assert found.attrs["cost_eur"] == approx(fuel_eur + 1000 + 10_000 * 100 * short_steps, rel=1e-6)
    assert (found.attrs["starts"], found.attrs["loss_of_load_h"]) == (1, short_steps)
    assert ("€10,000 a MWh is assumed" in said(found)) == bool(short_steps)


def test_minimum_times_and_ramps_cross_midnight(days):
    coal, gas = {"ramp_mw_per_min": 50 / 360}, PEAKER | {"min_up_h": 18, "start_mw": 200}
    study = days([150] * 8, [150, 150, 150, 300] + [150] * 4, coal=coal, gas=gas, day=COMMIT)
    found = dispatch.replay(study, steps=True)
    # Coal cannot fall from 200 to the 130 MW that Gas's minimum leaves, so 20 MW is in surplus.
    assert by_step(found, "on")[1, :6].tolist() == [False] * 3 + [True] * 3
    assert by_step(found)[0, 3:6] == approx([200, 150, 130], abs=1e-2)
    assert found.attrs["status"] == "infeasible"
    assert {(b["rule"], b["time"]) for b in found.attrs["breaches"]} == {
        ("surplus power", "2026-01-15T00:00")
    }
    assert sum(each["amount"] for each in found.attrs["breaches"]) == approx(20, abs=0.1)
    assert found["cost_eur"][1] == approx(6 * by_step(found)[:, 4:].sum(axis=1) @ [20, 50], rel=1e-6)
    assert found["starts"].tolist() == [1, 0]


def test_a_store_spares_shedding_and_then_returns_to_its_plan(days):
    study = days([100] * 4, [100, 430, 100, 100], hours=1, storage=[BATTERY])
    found = dispatch.replay(study, steps=True)
    assert found.attrs["unserved_mwh"] == 0
    assert by_step(found, "discharge_mw", "storage")[0, 1] >= 30 - 1e-3
    assert by_step(found, "level_mwh", "storage")[0, -1] == approx(200, abs=1e-2)


def test_an_outage_surprises_once_and_maintenance_is_prepared_for(days):
    study = days([150] * 8, gas=PEAKER | {"notice_h": 6}, day=COMMIT)
    when = "Coal=2026-01-14 12:00..2026-01-15 12:00"
    lost, planned = (
        dispatch.replay(study, steps=True, **{kind: when}) for kind in ("outages", "maintenance")
    )
    assert by_step(planned)[1] == approx([0, 0, 150, 150, 150, 150, 0, 0], abs=1e-3)
    assert by_step(lost)[1] == approx([0, 0, 0, 150, 150, 150, 0, 0], abs=1e-3)
    assert (planned.attrs["unserved_mwh"], lost.attrs["unserved_mwh"]) == approx((0, 900), abs=1e-2)


def test_the_look_ahead_knows_tomorrows_maintenance(cases):
    """Coal has no tomorrow to stay on for, so Gas takes the last 100 MW at 3,000 EUR/h in place of 3,500."""
    found = dispatch.replay(cases / "midnight.toml", maintenance="Coal=2026-01-15", days=2)
    assert found["cost_eur"][0] == approx(6 * (3 * 5500 + 3000), rel=1e-6)


def test_a_day_that_cannot_be_served_is_planned_with_shedding(days):
    found = dispatch.replay(days([100, 450, 100, 100])).attrs
    assert (found["status"], found["unserved_mwh"]) == ("optimal", approx(300, abs=1e-2))
    assert found["cost_eur"] == approx(6 * (20 * 500 + 50 * 200) + 3e6, rel=1e-6)


def test_a_failed_day_is_not_counted_as_zero(days, monkeypatch, tmp_path):
    monkeypatch.setattr(diagnosis, "nearest", lambda *_: None)
    study = days([150] * 12, [150] * 5 + [10] + [150] * 6, coal={"p_min_mw": 90})
    found = dispatch.replay(study, output=tmp_path / "out.csv")
    assert found["status"].tolist() == ["optimal", "failed"]
    assert (found.attrs["status"], found.attrs["cost_eur"], found.attrs["co2_t"]) == ("failed", None, None)
    assert "stops at 15 January 2026" in said(found)
    assert not (tmp_path / "out.csv").exists()


@pytest.fixture(scope="module")
def uneven(days):
    """Three days of a fleet with every kind of limit, from a seed and the actuals' errors."""

    def build(seed, errors_mw):
        coal = {"p_min_mw": 30, "cost_eur_per_h": [300, 18, 0.02], "ramp_mw_per_min": 0.5, "min_down_h": 6}
        coal |= {"start_cost_eur": 4000, "initial_mw": 120}
        gas = PEAKER | {"min_up_h": 9, "min_down_h": 6, "notice_h": 3, "ramp_mw_per_min": 0.5}
        demand_mw = 180 + 50 * np.sin(np.arange(24) * 0.8 + seed)
        store = BATTERY | {"charge_efficiency": 0.9}
        return days(
            demand_mw.round(1), (demand_mw + errors_mw).round(1), coal, gas, 3, COMMIT, storage=[store]
        )

    return build


@pytest.mark.parametrize("seed", range(3))
def test_later_actuals_change_nothing_earlier(uneven, seed):
    random = np.random.default_rng(seed)
    errors_mw, cut = random.normal(0, 25, 24), random.integers(5, 20)
    others_mw = np.r_[errors_mw[:cut], errors_mw[cut:] + 40]
    one, other = (
        dispatch.replay(uneven(seed, mw), allowance=11_000, steps=True) for mw in (errors_mw, others_mw)
    )
    assert one.attrs["steps"][:cut] == other.attrs["steps"][:cut]
    assert one.attrs["cost_eur"] < other.attrs["cost_eur"]


@pytest.mark.parametrize("options", [{}, {"reserve": 30}, {"allowance": "-10%"}, {"commit": False}])
def test_forecasts_that_come_true_cost_no_more_than_the_plans(uneven, options):
    found = dispatch.replay(uneven(0, 0), **options)
    assert found.attrs["status"] == "optimal"
    assert (found["cost_eur"] <= 1.0001 * found["planned_cost_eur"]).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_audit_passes_across_every_midnight(uneven, seed):
    study = uneven(seed, np.random.default_rng(seed).normal(0, 25, 24))
    passed = list(midnights(study, replay_case(study)))
    lived = [midnight.lived() for midnight in passed]
    first, *_ = each = [as_it_happened(study, day.case) for day in lived]
    rows = [name for name, field in vars(first).items() if np.ndim(field) > 1]
    whole = replace(first, **{name: np.vstack([getattr(day, name) for day in each]) for name in rows})
    schedule = (
        lived[0].actual.schedule.followed_by(lived[1].actual.schedule).followed_by(lived[2].actual.schedule)
    )
    # A store's level at the day's end is the plan's aim, which a surprise may overrule.
    found = audit(with_shedding(study), replace(whole, least_mwh=0 * whole.least_mwh), schedule)
    assert found.violations == ()
    assert found.cost_eur == approx(passed[-1].ledger.total("cost_eur"), rel=1e-8)
    assert schedule.starts.any()


@pytest.mark.parametrize("actual_mw", [150, 190, 100])
def test_each_step_is_secure_on_what_happened(days, actual_mw):
    """If Coal trips, Gas can add 60 MW in the 15 minutes."""
    study = days([150] * 2, [150, actual_mw], gas={"ramp_mw_per_min": 4}, security={"outages": ["Coal"]})
    found = dispatch.replay(study, secure_minutes=15, steps=True)
    assert by_step(found) == approx(np.array([[60, 60], [90, actual_mw - 60]]), abs=0.01)
    assert found.attrs["status"] == "optimal"
    assert found.attrs["planned_cost_eur"] == approx(12 * (20 * 60 + 50 * 90), rel=1e-4)


def test_a_step_that_cannot_be_secure_lists_its_late_outages(days):
    """Together the two plants can make up for 120 MW in the 15 minutes, and 160 MW takes them 20."""
    ramp = {"ramp_mw_per_min": 4}
    study = days([100] * 2, [100, 160], ramp, ramp, security={"outages": ["Coal", "Gas"]})
    found = dispatch.replay(study, secure_minutes=15).attrs
    assert found["status"] == "infeasible"
    assert {(each["place"], round(each["amount"], 1)) for each in found["breaches"]} == {
        ("Coal", 5),
        ("Gas", 5),
    }


def test_an_outage_that_the_actuals_make_unsolvable_is_counted_beside_the_cost(days):
    """Gas's 200 MW can make up for Coal at 150 MW of demand, but not at 250."""
    study = days([150] * 2, [150, 250], gas={"ramp_mw_per_min": 4}, security={"outages": ["Coal"]})
    found = dispatch.replay(study, secure_minutes=15).attrs
    assert found["outages_left_out"] == [{"date": "2026-01-14", "name": "Coal"}]
    assert found["summary"][0].endswith("1 outage could not be secured.")


def test_a_secure_plan_heeds_the_price_of_a_tonne(days):
    """Coal may give 60 MW at most, and the allowance is for 30."""
    study = days([150] * 12, gas={"ramp_mw_per_min": 4}, security={"outages": ["Coal"]})
    found = dispatch.replay(study, secure_minutes=15, allowance=72 * (30 + 0.4 * 120)).attrs
    assert found["status"] == "optimal"
    assert (found["cost_eur"], found["planned_cost_eur"]) == approx([72 * (20 * 30 + 50 * 120)] * 2, rel=1e-4)
