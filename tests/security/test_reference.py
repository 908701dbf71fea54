"""The 57-bus study, against reference/day/secure.json."""

import json
from pathlib import Path

import pytest
from pytest import approx

import dispatch
from dispatch import cli
from dispatch.analysis.case import Cap, Case
from dispatch.analysis.security.screening import Verdict, base_case, screen
from dispatch.analysis.security.secure import secure
from dispatch.study.conditions import Conditions

EXPECTED = json.loads((Path(__file__).parent.parent / "reference/day/secure.json").read_text())
each_case = pytest.mark.parametrize("case", EXPECTED["cases"], ids=lambda case: str(case["cap_t_per_h"]))


def answer(capsys, command, case, flag):
    cap = ["--cap", str(case["cap_t_per_h"])] if case["cap_t_per_h"] else []
    assert cli.run([command, *cap, flag, str(case["minutes"]), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def named(outages, verdict):
    return {each["name"]: each for each in outages if each["verdict"] == verdict}


@each_case
def test_verdicts(capsys, case):
    found = answer(capsys, "outages", case, "--minutes")
    assert found["cost_eur_per_h"] == approx(case["plain_cost_eur_per_h"], rel=1e-5)
    assert len(found["outages"]) == 87 and found["counts"]["failed"] == 0
    for verdict in ("islanding", "unsolvable"):
        assert set(named(found["outages"], verdict)) == set(EXPECTED[verdict])
    minutes = {name: each["minutes_needed"] for name, each in named(found["outages"], "insecure").items()}
    assert minutes == approx(case["minutes_needed_where_plain_is_insecure"], abs=0.1)
    assert all(each["evidence"] for each in found["outages"])


@each_case
def test_secure_dispatches(capsys, case):
    found, expected = answer(capsys, "solve", case, "--secure"), case["secure"]
    assert found["status"] == "optimal" and found["power_flow_check"]["agrees"]
    assert found["cost_eur_per_h"] == approx(expected["cost_eur_per_h"], rel=1e-6)
    assert found["co2_t_per_h"] == approx(expected["co2_t_per_h"], rel=1e-5)
    assert [plant["p_mw"] for plant in found["plants"]] == approx(expected["p_mw"], abs=0.2)
    extra = expected["cost_eur_per_h"] - case["plain_cost_eur_per_h"]
    assert found["security_cost_eur_per_h"] == approx(extra, abs=0.05)
    assert found["set_by"] == list(case["minutes_needed_where_plain_is_insecure"])
    left_out = {each["name"] for each in found["outages_left_out"]}
    assert left_out == {*EXPECTED["islanding"], *EXPECTED["unsolvable"]}


@each_case
def test_a_secure_dispatch_screens_clean(study, case):
    asked = Case(case["cap_t_per_h"] and Cap(case["cap_t_per_h"]))
    anew = screen(study, asked, secure(study, asked, case["minutes"]).solution, case["minutes"])
    assert anew.counts[Verdict.SECURE] == 87 - 9
    assert anew.having(Verdict.SECURE)[0].minutes == approx(case["minutes"], abs=0.002)


def test_a_steps_ramps_do_not_hold_back_its_recovery(day_case):
    from dispatch.study.assembly.build import build_study

    study = build_study(day_case("ramp_prices"))
    steps = [dispatch.day_step(study, time=f"0{hour}:00") for hour in range(3)]
    written = Conditions.of(study).p_max_mw.tolist()
    assert any(Conditions.of(step).p_max_mw.tolist() != written for step in steps)
    bases = [base_case(step, Case(), step.step.solution.dispatch) for step in steps]
    assert all(base.p_max_mw.tolist() == written for base in bases)


def test_a_screening_reports_progress_and_can_be_cancelled(study):
    def cancel(done, total):
        if done:
            raise KeyboardInterrupt(done, total)

    with pytest.raises(KeyboardInterrupt) as stop:
        dispatch.outages(study, cap=800.5, engine="ipopt", progress=cancel)
    assert 0 < stop.value.args[0] < stop.value.args[1] == 86
