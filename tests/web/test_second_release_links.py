"""Links as commit 0fd155e wrote them, on a server that holds the data folder which that release left."""

import json
import os
import urllib.request
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.live import open_url
from tests.release import surface
from tests.release.surface import assert_kept

RELEASED = surface.recorded("0fd155e", "server")
IDS, CASE = RELEASED["ids"], RELEASED["case"]
STUDY = f"study={IDS['study']}"
# For each key of the address that a box checks: the values that it took, and last one that it refused.
VALUES = {
    "cap": ("110", "25%25", "none", "110,5", "x"),
    "deviation": ("-10", "-20%25", "-900"),
    "wind": ("10,5", "10,5;5", "1,2,3"),
    "outage": ("Gas", "Hill", "1-3", "Nothing"),
    "demand": ("190", "105%25", "%2B5%25", "x"),
    "fuel-price": ("coal%3D3", "coal"),
    "within": ("15", "-1"),
    "curtail": ("", "0", "1", "yes", "true", "x"),
    "emergency": ("1", "x"),
    "schedule": (IDS["schedule"], "x"),
    "cap-mode": ("at-most", "exact", "x"),
    "engine": ("auto", "batch", "ipopt", "pandapower", "x"),
    "points": ("2", "501", "1"),
    "minutes": ("20", "x"),
    "samples": ("1", "50000", "0"),
    "seed": ("3", "x"),
    "kernel": ("study", "normal", "box", "triangular", "epanechnikov", "x"),
    "bandwidth": ("hill%3A0,5", "x"),
    "bin-width": ("hill%3A20", "x"),
    "correlation": ("0.5", "records", "2"),
    "co2-budget": ("450", "50%25", "none", "x"),
    "date": ("2026-01-14", "2026-01-20"),
    "commit": ("study", "0", "1", "x"),
    "reserve": ("20", "95%25", "x"),
    "time-limit": ("1", "3600", "0"),
    "force-on": ("Gas", "Gas%3D17%3A00-19%3A00", "Nothing"),
    "force-off": ("Gas", "Nothing"),
    "day-deviation": ("-5", "-30%25", "x"),
    "day-from": ("18%3A00", "18%3A20x"),
    "cover": ("80", "x"),
    "probability": ("80", "x"),
    "budget": ("5000", "x"),
    "x": ("cost", "co2", "so2", "nox", "heat", "fuel", "x"),
    "y": ("cost", "co2", "so2", "nox", "heat", "fuel", "x"),
    "colour": ("loading", "voltage", "price", "co2", "x"),
    "columns": ("usual", "starts", "all", "x"),
}
FOLDS = ["scenarios", "reserve", "reverse", "mix", "correlation", "fronts", "sweep", "trade-offs"]
PAGES = {
    "view=day&co2-budget=450&samples=2": ["€17,998", "€1,134", "68.21"],
    "view=day&co2-budget=450&day-deviation=-30%25&day-from=18%3A00&samples=2": ["€1,153", "€19,150"],
    "view=what-if&step=18%3A00%26co2-budget%3D450&cap=128.8777&deviation=0": [
        "budget 450 t",
        "85.0",
        "112.2",
    ],
    "view=outages&cap=none&minutes=10&trip=1-3&open=secure&points=3": ["€2,475/h", "Losing branch 1-3"],
    "view=plants&cap=110&plant=2&curve=so2": ["Gas\nOutput (MW)\nSO₂ (t/h)", "3,026"],
    "view=wind&farm=2&samples=12": ["Dale offers 5 of 20 MW", "12 winds"],
}


@pytest.fixture(scope="module")
def url(server):
    folder = Path(os.environ["DISPATCH_DATA_DIR"])
    with zipfile.ZipFile(surface.RELEASES / "0fd155e" / "data_folder.zip") as left:
        left.extractall(folder)
        yield server.url
        for name in left.namelist():
            (folder / name).unlink()


@pytest.mark.parametrize("link", RELEASED["downloads"])
def test_downloads_keep_their_names_columns_and_figures(url, link):
    assert_kept(RELEASED["downloads"][link], surface.download(url, link), link)


@pytest.mark.parametrize("key", VALUES)
def test_the_address_reads_each_key_as_it_did(url, key):
    *taken, refused = (surface.get(url, f"check?{STUDY}&{key}={value}") for value in VALUES[key])
    assert not any(taken)
    assert refused


@pytest.mark.parametrize("example", RELEASED["examples"])
def test_the_examples_open_by_the_ids_that_they_had(url, example):
    """When an example changes, its old files go into data/released."""
    assert surface.download(url, f"download/plants.csv?study={RELEASED['examples'][example]}")["headings"]


def test_the_other_routes_answer(url):
    def post(route, body, content_type):
        headers = {"X-Requested-With": "dispatch", "Content-Type": content_type}
        with open_url(urllib.request.Request(url + route, body.encode(), headers)) as response:
            return json.load(response)

    def post_form(route, fields):
        parts = [
            f"--cut\r\nContent-Disposition: form-data; {head}\r\n\r\n{text}\r\n" for head, text in fields
        ]
        return post(route, "".join(parts) + "--cut--\r\n", "multipart/form-data; boundary=cut")

    assert surface.get(url, "healthz") == "ok"
    (chip,) = json.loads(surface.get(url, f"events?{STUDY}&outage=Gas"))
    assert (chip["key"], chip["value"], chip["fault"], "Gas" in chip["words"]) == ("outage", "Gas", "", True)
    listing = json.loads(surface.get(url, "cases"))
    (case,) = (each for each in listing["cases"] if each["name"] == CASE["name"])
    assert_kept(CASE, case, "case")
    assert listing["unreadable"] == 0
    again = json.dumps({"action": "save", "name": CASE["name"], "query": STUDY})
    assert post("cases", again, "application/json")["isTaken"]

    pasted = ('name="file"; filename="file"', "Coal 100\nGas 50\nPeaker 6")
    form = [('name="study"', IDS["study"]), ('name="name"', "The pasted schedule"), pasted]
    assert post_form("schedule", form) == {"schedule": IDS["schedule"]}
    edit = {"action": "set", "sheet": "plants", "rows_seen": 3, "cells": [[0, "p_max_mw", "190"]]}
    changed = post_form("study/change", [('name="change"', json.dumps({"query": STUDY, "what": edit}))])
    assert ",190" in surface.get(url, f"download/plants.csv?study={changed['address']['study']}")


@pytest.mark.without_charts
def test_the_named_case_opens_with_its_edit_its_events_its_schedule_and_its_pin(url, dashboard):
    dashboard.open(f"{CASE['query']}&points=3")
    figures = RELEASED["downloads"][f"download/redispatch.csv?{CASE['query']}"]["sheets"]["csv"]["numbers"]
    rows = dashboard.rows("redispatch-table")[:3]
    for column in ("scheduled_mw", "redispatched_mw"):
        assert [float(row[column]) for row in rows] == pytest.approx(figures[column], abs=0.06)
    for words in ("set to 1.1", "Dale lost", "vs pinned"):
        expect(dashboard.page.locator("body")).to_contain_text(words)


@pytest.mark.without_charts(but=["other-curve-chart"])
def test_links_open_on_what_they_showed(url, dashboard):
    for query, shown in PAGES.items():
        dashboard.open(f"{STUDY}&{query}")
        for words in shown:
            expect(dashboard.page.locator("#view")).to_contain_text(words, use_inner_text=True)
        assert dashboard.text("#notice") == ""


@pytest.mark.without_charts
def test_a_link_opens_the_folds_that_it_names(url, dashboard):
    page = dashboard.open(f"{STUDY}&view=risk&cap=110&samples=4&points=2&open={','.join(FOLDS)}").page
    assert page.locator("#view details[open]").count() >= len(FOLDS)
    assert dashboard.text("#notice") == ""
