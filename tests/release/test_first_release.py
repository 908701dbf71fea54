"""Programs and files from the first release keep working. Its folder was written by that release."""

import json
import zipfile
from pathlib import Path

import pytest

import dispatch
from dispatch.study.bundle import Bundle
from dispatch.web import studies
from dispatch.web.address import STUDY, THEME, Address
from dispatch.web.views.study.changes import Change, carry_out
from dispatch.web.views.study.columns import COLUMNS
from dispatch.web.views.study.view import contents
from tests.release import surface
from tests.release.surface import assert_kept

RELEASE = Path(__file__).parent / "6793115"
SURFACE = json.loads((RELEASE / "surface.json").read_text())
STUDIES = json.loads((RELEASE / "studies.json").read_text())
CALLS = {
    "solve": {},
    "redispatch": {"wind_deviation_mw": -50},
    "compare": {"pinned": {"cap": 800}},
    "front": {"points": 3},
    "explain": {},
    "montecarlo": {"caps": [800], "samples": 20},
    "band": {"points": 2, "samples": 20},
    "reserve": {"samples": 20},
    "correlation_effect": {"samples": 20},
    "tightest_cap": {"samples": 20},
    "cleanest_within": {"budget_eur_per_h": 33000},
    "largest_shortfall": {"cap": 800},
    "plant_curves": {},
    "wind_model": {"samples": 20},
    "optimal_power_flow": {"grid": "ieee57"},
    "fit_wind": {"file": RELEASE / "study" / "wind.csv"},
}


@pytest.mark.parametrize("name", SURFACE["functions"])
def test_functions_keep_their_arguments(name):
    surface.assert_arguments_kept(name, SURFACE["functions"][name])


def test_commands_keep_their_flags():
    for command, names in SURFACE["flags"].items():
        for flag in (name for name in names if name.startswith("-")):
            assert surface.takes(command, [flag] if flag == "--json" else [flag, "1"]), (command, flag)


@pytest.mark.parametrize("line", SURFACE["answers"])
def test_answers_keep_their_keys_numbers_and_headings(line):
    present = surface.answer(RELEASE.name, line.replace("WIND_FILE", "study/wind.csv"))
    assert_kept(SURFACE["answers"][line], present, line)


@pytest.mark.parametrize("name", SURFACE["columns"])
def test_tables_keep_their_columns_in_place(name):
    assert_kept(SURFACE["columns"][name], list(getattr(dispatch, name)(**CALLS[name]).columns), name)


def assert_same_numbers(study, released):
    found = dispatch.redispatch(study, cap="25%", wind_deviation_mw=-10).attrs
    assert found["cost_eur_per_h"] == pytest.approx(released["cost_eur_per_h"], rel=1e-6)
    (risk,) = dispatch.montecarlo(study, caps=["25%"], samples=50).attrs["caps"]
    assert risk["mean_cost_eur_per_h"] == pytest.approx(released["mean_cost_eur_per_h"], rel=1e-6)


@pytest.mark.parametrize("path", ["study/study.toml", "bundle.zip"])
def test_a_study_file_and_its_bundle_open_under_their_old_id(path):
    assert studies.id_of(Bundle.from_path(RELEASE / path)) == STUDIES["stored"]["id"]
    assert_same_numbers(dispatch.load_study(RELEASE / path), STUDIES["stored"])


@pytest.mark.parametrize("name", STUDIES)
def test_stored_studies_and_the_examples_open_by_their_old_ids(name, tmp_path, monkeypatch):
    zipfile.ZipFile(RELEASE / "stored_studies.zip").extractall(tmp_path)
    monkeypatch.setenv("DISPATCH_DATA_DIR", str(tmp_path))
    study = studies.load(STUDIES[name]["id"])
    assert studies.id_of(study) == STUDIES[name]["id"]
    assert_same_numbers(study, STUDIES[name])


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("grid.m", b"mpc.branch", b"mpc.dcbus = [1 1 0 1];\nmpc.branch", "DC grids"),
        ("wind.csv", b"forecast_mw", b"forecast [kVA]", "not understood as a unit"),
    ],
    ids=["grid", "wind"],
)
def test_a_stored_study_that_was_misread_opens_as_a_whole_draft(file, old, new, cause, tmp_path, monkeypatch):
    monkeypatch.setenv("DISPATCH_DATA_DIR", str(tmp_path))
    sound = Bundle.from_path(RELEASE / "bundle.zip")
    misread = Bundle(sound.document, {**sound.files, file: sound.files[file].replace(old, new)})
    query = f"study={studies.add(misread)}"
    content, status, *_ = contents(Address(query, [STUDY, COLUMNS, THEME]), None)
    assert "A draft" in str(status)
    assert cause in str(status)
    assert [row["name"] for row in content["tables"]["plants"]["rows"]] == ["Coal", "Gas"]
    edit = {"action": "set", "sheet": "plants", "rows_seen": 2, "cells": [[0, "p_max_mw", "190"]]}
    answer = carry_out(Change.model_validate_json(json.dumps({"query": query, "what": edit})), [], None)
    assert studies.bundle(answer["address"]["study"]).files == misread.files
