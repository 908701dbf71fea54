import csv
import io
import json
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pytest
from playwright.sync_api import expect

from dispatch.web.views.risk.view import FOLDS

OWN_SCHEDULE = "Coal\t80\nGas\t20\n"


@pytest.fixture(scope="module")
def hour(reference):
    return json.loads((reference / "day" / "hour.json").read_text())


def address(dashboard):
    return parse_qs(urlsplit(dashboard.page.url).query)


def add(dashboard, key, text):
    return dashboard.click("#events summary").type(f"#{key}-input", text)


def chips(dashboard):
    return dashboard.page.locator(".chip span").all_inner_texts()


def column(dashboard, name):
    return [row[name] for row in dashboard.rows("redispatch-table")[:-1]]


def outputs_mw(dashboard):
    return pytest.approx([float(text) for text in column(dashboard, "redispatched_mw")], abs=0.06)


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel")
def test_tripping_a_plant_shows_who_moves_in_the_page_and_its_files(dashboard, hour):
    page = dashboard.open("cap=716.7&points=3").click("#pin").page
    dashboard.click("#events summary").page.fill("#outage-input", "hard")
    dashboard.click("#outage-matches button")
    assert hour["--cap 716.7 --outage 'Hard coal'"]["p_mw"] == outputs_mw(dashboard)
    assert dashboard.text("#answer").startswith("With Hard coal lost,")
    lost = dashboard.rows("redispatch-table")[2]
    assert (lost["change_mw"], lost["limit"], lost["minutes_needed"]) == ("−62.0", "lost", "")
    assert column(dashboard, "limit")[1] == "minimum"
    assert [trace["name"] for trace in dashboard.figure("front-chart")[:2]] == [
        "As written",
        "After the events",
    ]
    assert "with these events" in dashboard.text("#cap-hint")

    row = next(csv.DictReader(io.StringIO(dashboard.download("#export-csv")[1].decode("utf-8-sig"))))
    assert (row["events"], row["pinned_case"]) == ("Hard coal lost", "Cap 716.7 t/h · wind as offered")

    assert "Did you mean 'Lignite'" in add(dashboard, "outage", "Lignate").text("#events .fault")
    dashboard.type("#outage-input", "15-1").click(".chip button >> nth=0")
    page.reload()
    assert chips(dashboard.settle()) == ["Branch 1-15 lost"]
    assert hour["--cap 716.7 --outage 1-15"]["p_mw"] == outputs_mw(dashboard)
    page.go_back()
    assert address(dashboard.settle())["outage"] == ["Hard coal", "1-15"]
    assert chips(dashboard) == ["Hard coal lost", "Branch 1-15 lost"]


@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_demand_a_window_curtailment_and_a_price_give_the_reference_answers(dashboard, hour):
    page = dashboard.open("cap=716.7&points=3").page
    add(dashboard, "demand", "1o5%")
    assert "not '1o5'" in dashboard.text("#events .fault")
    dashboard.type("#demand-input", "105%")
    assert hour["--cap 716.7 --demand 105%"]["p_mw"] == outputs_mw(dashboard)

    add(dashboard.click(".chip button").type("#deviation-input", "-93.95"), "within", "3")
    assert "no dispatch within 3 minutes" in dashboard.text("#answer")
    add(dashboard, "within", "15")
    assert hour["--cap 716.7 --wind-deviation -93.95 --within 15"]["p_mw"] == outputs_mw(dashboard)
    assert dashboard.text("#cap-hint") == "Unreachable below 718.8 t/h with these events"
    slowest = dashboard.rows("redispatch-table")[4]
    assert (slowest["limit"], slowest["minutes_needed"]) == ("ramp down", "15.0")
    page.evaluate("releasePanels()")
    dashboard.settle()
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [
        1440,
        900,
    ]

    dashboard.open("demand=70%25&deviation=200&points=3")
    assert "Curtailing wind is not allowed" in dashboard.text("#answer")
    dashboard.click("#events summary").click("#curtail-input")
    assert hour["--demand 70% --wind-deviation 200 --curtail"]["p_mw"] == outputs_mw(dashboard)
    dashboard.type("#fuel-price-input", "9,5")
    assert chips(dashboard) == ["Demand at 70 %", "Wind may be curtailed", "Natural gas at 9.5 EUR/GJ"]


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel")
def test_an_own_schedule_is_pasted_or_uploaded_or_read_back_from_an_export(dashboard, stored):
    page = dashboard.open(f"study={stored()}&cap=70&points=3").click("#events summary").page
    page.fill("#schedule-input", "Coal 80\nGaz 20")
    assert "line 2" in dashboard.click("#schedule-use").text("#events .fault")
    page.fill("#schedule-input", OWN_SCHEDULE)
    dashboard.click("#schedule-use")
    assert column(dashboard, "change_mw") == ["−30.0", "+30.0"]  # 70 t/h allows 50 MW of coal
    assert "misses the cap" in dashboard.text("#answer")

    name, content = dashboard.download("#export-xlsx")
    dashboard.type("#cap-input", "88").click("#events summary")
    page.set_input_files("#schedule-file", {"name": name, "mimeType": "application/zip", "buffer": content})
    expect(page.locator(".chip")).to_contain_text("redispatch.xlsx")
    page.reload()
    assert column(dashboard.settle(), "scheduled_mw") == ["50.0", "50.0"]
    assert column(dashboard, "change_mw") == ["+30.0", "−30.0"]


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel")
def test_an_event_that_the_study_lacks_strands_nobody(dashboard, stored):
    page = dashboard.open(f"study={stored()}&outage=Hard+coal&outage=Coal&points=3").page
    assert "no plant, wind farm or branch 'Hard coal'" in dashboard.text("#notice")
    assert "Coal lost" in dashboard.click(".chip.faulty button").text("#answer")

    dashboard.click("a[data-view=study]").page.click('#study-plants [row-index="0"] [col-id="name"]')
    page.keyboard.type("Pit")
    page.keyboard.press("Enter")
    assert "took off the event outage=Coal" in dashboard.settle().text("#notice")
    assert (chips(dashboard.click("a[data-view=what-if]")), dashboard.text("#notice")) == ([], "")
    inputs = openpyxl.load_workbook(io.BytesIO(dashboard.download("#export-xlsx")[1]))["Inputs"]
    assert ("Edit to the study", "Plant Coal renamed Pit") in inputs.values
    assert b"Plant Coal renamed Pit" in dashboard.download("#export-report")[1]


@pytest.mark.without_charts
def test_every_panel_that_solves_obeys_the_events_and_names_them(dashboard):
    folds = ",".join(fold.key for fold in FOLDS)
    dashboard.open(
        f"view=risk&cap=800&outage=Hard+coal&outage=1-15&within=60&samples=8&points=2&open={folds}"
    )
    for view in ("risk", "grid", "plants"):
        labels = dashboard.click(f"a[data-view={view}]").page.locator("#view .inputs").all_inner_texts()
        assert dashboard.text("#notice") == ""
        assert labels and all(
            "Hard coal lost · branch 1-15 lost · within 60 minutes" in each for each in labels
        )
        # Two of Risk's questions find a cap, and the window starts from the schedule under that one.
        assert sum("800 t/h" not in each for each in labels) == (2 if view == "risk" else 0)
    assert dashboard.rows("plant-table")[2]["p_mw"] == "0.0"
