"""Through an edit, the profile's columns and the other views' settings stay with their owners."""

import json
from urllib.parse import urlencode

import pytest

from dispatch.errors import InputError
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.load import DEFAULT_STUDY
from dispatch.web.address import STUDY, THEME, Address
from dispatch.web.views.study.changes import Change, carry_out
from dispatch.web.views.study.columns import COLUMNS
from dispatch.web.views.study.view import contents
from tests.web.test_study_drafts import Tab

HEADINGS = "name,bus,p_min_mw,p_max_mw,cost_c1,co2_c1\n"


@pytest.fixture
def sunny(reference):
    """The column Solar gives nothing at midnight."""
    tab = Tab(Bundle.from_path(reference / "cases" / "coal_and_gas.toml"))
    upload_plants(tab, "Lignite,1,0,200,20,1", "Solar,2,0,80,0,0")
    tab.upload("profile", {"day.csv": b"time,demand_mw,Solar\n2026-01-14 00:00,90,0\n"})
    return tab


@pytest.fixture
def default():
    return Tab(Bundle.from_path(DEFAULT_STUDY), "cap=716.7")


def upload_plants(tab, *rows):
    assert "Refused" not in tab.upload("plants", {"p.csv": (HEADINGS + "\n".join(rows)).encode()})


def dark_at_midnight(tab):
    study = build_study(tab.bundle)
    available_mw = study.profile.day().available_mw[0]
    return [plant.name for plant, mw in zip(study.plants, available_mw, strict=True) if mw == 0]


def status(tab):
    return str(contents(Address(urlencode(tab.address), [STUDY, COLUMNS, THEME]), None)[1])


def paste(tab, sheet, cells):
    tab.send(action="set", sheet=sheet, rows_seen=0, cells=cells)


@pytest.mark.parametrize(("row", "name"), [(1, "Lignite"), (1, ""), (0, "Solar")])
def test_a_name_that_would_cost_a_column_its_owner_is_refused(sunny, row, name):
    with pytest.raises(InputError, match="column 'Solar'"):
        sunny.set("plants", row, name=name)
    sunny.set("plants", 1, name="PV")
    assert dark_at_midnight(sunny) == ["PV"]


def test_a_column_follows_its_plant_through_a_reordered_table_and_a_swap_of_names(sunny):
    upload_plants(sunny, "Sun park,2,0,80,0,0", "Brown coal,1,0,200,20,1")
    assert dark_at_midnight(sunny) == ["Sun park"]
    paste(sunny, "plants", [(0, "name", "Brown coal"), (1, "name", "Sun park")])
    assert dark_at_midnight(sunny) == ["Brown coal"]  # still the plant of 80 MW


def test_a_column_whose_plant_is_in_doubt_is_shown_and_can_be_attached_again(sunny):
    upload_plants(sunny, "Unit A,2,0,150,50,0.4", "Unit B,1,0,90,0,0")
    assert dark_at_midnight(sunny) == []
    assert "attached to nothing and so not used: 'Solar'" in status(sunny)
    assert "Inputs complete" not in status(sunny)
    sunny.set("profile_columns", 0, stands_for="Unit B")
    assert dark_at_midnight(sunny) == ["Unit B"]
    assert "Inputs complete" in status(sunny)


def test_editing_a_farm_keeps_every_setting_that_still_suits(default):
    settings = {"samples": "300", "seed": "7", "bandwidth": "A:2", "co2-budget": "17000", "minutes": "20"}
    default.address |= settings
    default.set("farms", 0, bus="99")  # a draft, meanwhile
    default.set("farms", 0, bus="12")
    assert default.address.items() >= settings.items()

    what = {"action": "set", "sheet": "histories", "rows_seen": 0, "cells": [[0, "name", "North"]]}
    change = Change.model_validate_json(json.dumps({"query": urlencode(default.address), "what": what}))
    answer = carry_out(change, [], None)
    assert {key for key in settings if answer["address"].get(key, "kept") is None} == {"bandwidth"}
    assert "took off the setting bandwidth=A:2" in answer["notice"]


def test_the_chosen_plant_and_farm_stay_the_same_ones(default):
    default.address |= {"plant": "3", "farm": "6", "wind": "1,1,1,1,1,1"}
    default.set("plants", 0, in_service=False)
    default.set("farms", 5, name="Renamed")
    assert [default.address[key] for key in ("plant", "farm", "wind")] == ["2", "6", "1,1,1,1,1,1"]
    default.set("plants", 2, in_service=False)
    default.send(action="remove", sheet="farms", row=0, rows_seen=6)
    assert [default.address.get(key) for key in ("plant", "farm", "wind")] == [None, "5", None]


def test_a_corrected_capacity_takes_its_proposals_along_but_not_the_users_own_figures(sunny):
    def sizes():
        document = sunny.bundle.document
        return document["histories"]["w"]["bin_width_mw"], document["farms"][0]["capacity_mw"]

    sunny.upload("wind", {"w.csv": b"forecast MW,actual MW\n10,15\n20,10\n"})
    for typed in ("4000", "4oo", "400"):
        sunny.set("histories", 0, capacity_mw=typed)
    assert sizes() == (40, 400)
    sunny.set("histories", 0, bin_width_mw="25", capacity_mw="300")
    assert sizes() == (25, 300)


def test_a_pasted_block_longer_than_its_table_adds_rows(sunny):
    paste(sunny, "plants", [(row, "name", name) for row, name in enumerate(["PV", "Peaker", "Hydro"], 1)])
    assert [plant["name"] for plant in sunny.bundle.document["plants"]] == [
        "Lignite",
        "PV",
        "Peaker",
        "Hydro",
    ]
    assert sunny.bundle.document["day"]["columns"] == {"Solar": "PV"}
