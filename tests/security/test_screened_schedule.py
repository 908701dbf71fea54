"""The operator's own schedule is what outages meet, unless it does not fit what has happened since."""

import pandas as pd
import pytest
from pytest import approx

import dispatch

CALM = {"cap": "25%", "wind_deviation_mw": -93.95}


def test_with_no_other_event_it_is_screened_and_not_the_cheapest(study):
    clean = dispatch.outages(study, cap=716.7)
    own = dispatch.outages(study, schedule=dispatch.solve(study, cap=716.7))
    assert own.attrs["counts"] == clean.attrs["counts"]
    assert abs(own["minutes_needed"].max() - dispatch.outages(study)["minutes_needed"].max()) > 1
    assert own["minutes_needed"].max() == approx(clean["minutes_needed"].max(), abs=1e-3)
    assert own.attrs["status"] == "given"
    assert own.attrs["summary"][1].startswith("Your schedule needs")


@pytest.mark.parametrize("case", [{}, CALM, {"demand": "+2%", "outages": "1-15"}])
def test_an_exported_secure_dispatch_screens_as_secure(study, case, tmp_path):
    dispatch.redispatch(study, secure_minutes=15, output=tmp_path / "secure.csv", **case)
    assert dispatch.outages(study, **case).attrs["counts"]["insecure"] > 0
    assert dispatch.outages(study, schedule=tmp_path / "secure.csv", **case).attrs["counts"]["insecure"] == 0


def test_after_an_event_that_it_does_not_fit_the_redispatch_is_screened(study):
    own = dispatch.solve(study)
    screened = dispatch.outages(study, schedule=own, **CALM)
    assert screened.attrs["cost_eur_per_h"] == approx(dispatch.solve(study, **CALM).attrs["cost_eur_per_h"])
    assert screened.attrs["summary"][1].startswith("This dispatch")


def test_a_secure_export_says_that_it_misses_the_cap(study, tmp_path):
    dispatch.redispatch(study, secure_minutes=15, output=tmp_path / "missed.csv", **CALM)
    assert "against a cap of 717.4 t/h" in pd.read_csv(tmp_path / "missed.csv")["cap_missed"][0]
    dispatch.redispatch(study, secure_minutes=15, output=tmp_path / "held.csv", cap=2000)
    assert "cap_missed" not in pd.read_csv(tmp_path / "held.csv")


def test_outages_that_cannot_be_secured_head_the_answer(study):
    summary = dispatch.redispatch(study, secure_minutes=18).attrs["summary"]
    assert summary[0] == "9 of 87 outages cannot be secured."
