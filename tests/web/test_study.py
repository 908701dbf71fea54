"""The Study view in a browser: from files to numbers that were worked out by hand or published."""

import csv
import io
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from dispatch.analysis.case import Cap, Case
from dispatch.analysis.redispatch import solve
from dispatch.folders import DATA
from dispatch.limits import MAX_FILE_BYTES
from dispatch.study.load import load_study
from dispatch.web import studies
from tests.grid.cim import woods
from tests.grid.raw import raw_text

ODD_NAMES = ["=1+1", '<b>x</b> Peñarroya, "2"']


def cell(sheet, row, column):
    return f'#study-{sheet} .ag-row[row-id="{row}"] [col-id="{column}"]'


def type_from(dashboard, place, *texts):
    """Into a cell and those to its right, without waiting in between."""
    keyboard = dashboard.page.keyboard
    dashboard.page.click(place)
    for count, text in enumerate(texts, 1):
        dashboard.page.wait_for_selector(".ag-cell input:focus").fill(text)
        keyboard.press("Tab" if count < len(texts) else "Enter")
    return dashboard.settle()


def upload(dashboard, kind, *files):
    dashboard.page.set_input_files(f"#study-upload-{kind}", list(files))
    return dashboard.settle()


def in_memory(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def effect(dashboard):
    return [" ".join(row.split()) for row in dashboard.page.locator("#study-effect tr").all_inner_texts()]


def study_id(dashboard):
    return parse_qs(urlsplit(dashboard.page.url).query).get("study", [""])[0]


@pytest.fixture
def coal_and_gas(stored):
    """100 MW of demand. Coal costs 20 EUR/MWh and emits 1 t/MWh; gas 50 and 0.4."""
    return f"view=study&study={stored()}"


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel")
def test_from_a_grid_a_template_and_wind_records_to_an_answer_and_its_bundle(
    new_dashboard, reference, tmp_path
):
    dashboard = new_dashboard().open("view=study&cap=716.7&deviation=-93.95")
    upload(dashboard, "grid", reference / "cases" / "two_buses.m")
    assert "2 buses, 1 branch, 2 generators and 100 MW of demand" in dashboard.text("#study-report")
    assert "Fill in Cost, CO₂ for G1, G2" in dashboard.text("#study-status")

    assert 'unfinished at plant "G1"' in dashboard.click("a[data-view=what-if]").text("#notice")
    name, template = dashboard.click("text=Finish it in the Study view").download("#study-template-csv")
    plants = list(
        csv.DictReader(line for line in template.decode("utf-8-sig").splitlines() if line[0] != "#")
    )
    assert name == "two_buses - plant-template.csv"
    assert [(plant["Bus"], float(plant["Maximum MW"])) for plant in plants] == [("1", 200), ("2", 200)]
    plants[0] |= {"Name": ODD_NAMES[0], "Cost EUR/MWh": "20", "CO₂ t/MWh": "1"}
    plants[1] |= {"Name": ODD_NAMES[1], "Cost EUR/MWh": "50", "CO₂ t/MWh": "0.4"}
    filled = io.StringIO()
    csv.writer(filled).writerows([plants[0].keys(), *(plant.values() for plant in plants)])
    upload(dashboard, "plants", in_memory("=1+1 <b>.csv", filled.getvalue().encode()))
    assert "Read =1+1 <b>.csv" in dashboard.text("#study-report")
    assert [dashboard.text(cell("plants", row, "name")) for row in (0, 1)] == ODD_NAMES
    dashboard.type("#cap-input", "70")
    assert effect(dashboard)[3:5] == ["Cap of 70 t/h", "Cost, EUR/h 3,500"]

    upload(dashboard, "wind", DATA / "examples" / "westland_wind.csv").click("text=Region=Coast")
    assert "2025-01-01 00:00\t328.2\t257.2" in dashboard.text("#study-report")
    type_from(dashboard, cell("histories", 0, "capacity_mw"), "400")
    dashboard.page.click(cell("histories", 0, "kernel"))
    dashboard.page.select_option(".ag-cell select", "box")
    type_from(dashboard, cell("farms", 0, "bus"), "2", "40", "12,0")
    # Coal and gas now share 88 MW, and 70 t/h leaves coal 58 of them: 58 * 20 + 30 * 50.
    dashboard.click("#study-see-front")
    assert "2,660 EUR/h" in dashboard.text("#headline-figures")
    assert [row["plant"] for row in dashboard.rows("redispatch-table")][:2] == ODD_NAMES

    name, bundle = dashboard.click("a[data-view=study]").download("#study-download")
    (tmp_path / name).write_bytes(bundle)
    study = load_study(tmp_path / name)
    assert solve(study, Case(Cap(70))).dispatch.cost_eur_per_h == pytest.approx(2660)
    assert study.histories["Coast"].kernel == "box"
    other = upload(new_dashboard().open("view=study"), "study", tmp_path / name)
    assert study_id(other) == study_id(dashboard)


@pytest.mark.without_charts
def test_an_outage_shows_its_price_or_what_is_short_and_leaves_another_tab_alone(new_dashboard, coal_and_gas):
    dashboard, other = (new_dashboard().open(f"{coal_and_gas}&cap=70") for _ in range(2))
    dashboard.click(f"{cell('plants', 0, 'in_service')} input")
    assert effect(dashboard)[1:3] == ["Cost, EUR/h 2,000 5,000 +3,000", "CO₂, t/h 100.0 40.0 −60.0"]
    assert effect(dashboard)[4] == "Cost, EUR/h 3,500 5,000 +1,500"

    type_from(dashboard, cell("settings", 2, "value"), "2,5")
    assert effect(dashboard)[1] == "Cost, EUR/h 6,500 – –"
    assert "50.0 MW of active power short" in dashboard.text("#study-effect .danger >> nth=0")

    type_from(other, cell("settings", 3, "value"), "10")  # a permit price, on 100 t/h
    assert effect(other)[1] == "Cost, EUR/h 3,000"
    dashboard.page.go_back()
    assert effect(dashboard.settle())[1] == "Cost, EUR/h 2,000 5,000 +3,000"


@pytest.mark.without_charts
def test_refusals_leave_the_study_and_say_why(dashboard, coal_and_gas, reference, tmp_path):
    before = study_id(dashboard.open(coal_and_gas))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    assert "at most 200 MiB" in upload(dashboard, "wind", tmp_path / "huge.csv").text("#study-report")
    cases = reference / "cases"
    upload(dashboard, "study", cases / "forgotten_plant.toml", cases / "two_buses.m")
    assert "bus 2 can produce but has no plant" in dashboard.text("#study-report")
    assert study_id(dashboard) == before

    dashboard.click("text=Open it as a draft").click("#study-plants-add")
    dashboard.page.click(cell("plants", 1, "p_min_mw"))
    paste = """(text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text", text);
      document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }"""
    dashboard.page.evaluate(paste, "0\t200\t\t50\t\t\t0,4\r\n")
    type_from(dashboard.settle(), cell("plants", 1, "bus"), "2").type("#cap-input", "70")
    assert effect(dashboard)[4] == "Cost, EUR/h 3,500"


@pytest.mark.without_charts
@pytest.mark.without_panels("controls", "study-effect-panel")
def test_the_example_and_the_served_study_are_one_click_away(dashboard):
    dashboard.open("view=study&study=unknown&wind=1,2").click("#study-example")
    assert dashboard.text("#study-name") == "Westland, 120 buses (synthetic)"
    assert dashboard.text("#notice") == ""

    dashboard.click("#study-served").page.evaluate("releasePanels()")
    dashboard.type("#deviation-input", "0")
    assert study_id(dashboard) == ""
    assert effect(dashboard)[1] == "Cost, EUR/h 28,965"
    dashboard.type("[name=find]", "8-9").click(f"{cell('branches', '8-9', 'in_service')} input")
    assert "Out of service: branch 8-9." in dashboard.text("#study-effect")
    assert effect(dashboard)[1].startswith("Cost, EUR/h 28,965 ")


@pytest.mark.without_charts
def test_doubts_about_wind_records_are_shown_and_the_reader_is_overruled(
    new_dashboard, coal_and_gas, reference
):
    folder = reference / "faults" / "etc_zone"
    mislabelled = (folder / "forecast.csv").read_bytes().replace(b"Etc/GMT-1", b"UTC")
    files = in_memory("f.csv", mislabelled), in_memory("a.csv", (folder / "actual.csv").read_bytes())
    dashboard = upload(new_dashboard().open(coal_and_gas), "wind", *files).click(".answer[value='f.csv']")
    assert "match the actuals of 1 h earlier" in dashboard.text("#study-report .warning")
    type_from(dashboard, cell("reading", 0, "forecast_timezone"), "Mars")
    assert "not a time zone" in dashboard.text("[data-sheet=reading]")
    type_from(dashboard, cell("reading", 0, "forecast_timezone"), "UTC+1")
    account = dashboard.text("#study-records")
    assert "says UTC, but is read as UTC+1" in account
    assert "match the actuals" not in account


@pytest.mark.without_charts
def test_a_raw_file_and_a_cgmes_set_start_studies_with_their_own_names(new_dashboard):
    dashboard, cim = new_dashboard().open("view=study"), woods()
    upload(dashboard, "grid", in_memory("ours.raw", raw_text().encode()))
    assert dashboard.text(cell("plants", 1, "name")) == "Südhafen GB"
    upload(dashboard, "grid", *(in_memory(*file) for file in cim.files().items()))
    assert "4 buses, 5 branches, 2 generators" in dashboard.text("#study-report")
    assert "Checked against the file's solved state" in dashboard.text("#study-report")
    from_files = study_id(dashboard)
    assert study_id(upload(dashboard, "grid", in_memory("woods.zip", cim.zipped()))) == from_files

    plants = b"name,bus,p_min_mw,p_max_mw,cost_c1,co2_c1\nMill,1,5,300,20,1\nWeir,2,5,60,5,0\n"
    upload(dashboard, "plants", in_memory("plants.csv", plants))
    dashboard.open(f"view=grid&study={study_id(dashboard)}")
    assert [row["name"] for row in dashboard.rows("bus-table")] == ["Alder", "Birch", "Cedar", "Dørby"]


def test_a_store_start_data_and_a_profile_are_added(dashboard, coal_and_gas):
    dashboard.open(coal_and_gas)
    assert "This study has no day" in dashboard.text("#study-profile")
    dashboard.click("#study-storage-add")
    type_from(dashboard, cell("storage", 0, "name"), "Lake", "2", "0", "5", "40", "20", "", "90")
    assert "Efficiency in: must be at most 1, not 90" in dashboard.text("#study-storage")
    type_from(dashboard, cell("storage", 0, "charge_efficiency"), "0.9", "", "2")
    dashboard.click("#columns-field input[value=starts]")
    type_from(dashboard, cell("plants", 0, "ramp_mw_per_min"), "1.5", "400", "", "3")

    lines = dashboard.download("#study-profile-csv")[1].decode("utf-8-sig").splitlines()
    assert (lines[-25], lines[-1][11:]) == ("time,demand_mw,Lake", "23:00,100.0,2")
    upload(dashboard, "profile", in_memory("gap.csv", "\n".join(lines[:-3] + lines[-2:]).encode()))
    assert "gap.csv, line 27: there is no row for" in dashboard.text("#study-report")
    lines[-1] = lines[-1].replace("100.0", "140")
    upload(dashboard, "profile", in_memory("mine.csv", "\n".join(lines).encode()))
    assert "24 steps of 1 h" in dashboard.text("#study-report")
    assert [trace["y"][-2:] for trace in dashboard.figure("study-profile-chart")] == [[100, 140], [2, 2]]

    assert not dashboard.page.is_visible("#study-actuals")
    happened = b"time,demand_mw\n2001-01-01 00:00,90\n"
    upload(dashboard, "actuals", in_memory("other.csv", happened))
    assert "other.csv meets no step of the profile" in dashboard.text("#study-report")
    upload(dashboard, "actuals", in_memory("metered.csv", "\n".join(lines).replace("140", "92").encode()))
    assert "Demand −2.0 2.0 −48.0 +0.0" in " ".join(dashboard.text("#study-errors").split())
    assert [trace["y"][-2:] for trace in dashboard.figure("study-errors-chart")] == [[0, -48]]

    study = studies.load(study_id(dashboard))
    coal, lake = study.plants[0], study.storage[0]
    assert (coal.ramp_mw_per_min, coal.start_cost_eur, coal.min_up_h) == (1.5, 400, 3)
    assert (lake.energy_mwh, lake.final_mwh, lake.charge_efficiency) == (40, 20, 0.9)


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_the_real_fleet_is_one_click_away_with_its_notice(dashboard):
    page = dashboard.open("view=plants").page
    page.click("text=Try a real fleet")
    expect(page.locator("#answer")).to_contain_text("coal down")
    page.click("#study-about summary")
    notice = dashboard.text("#study-about")
    page.dispatch_event("#cancel", "click")  # in case it is still solving
    for words in (
        "DOE/NREL/Alliance",
        "wind is modelled",
        "notice for a start is assumed",
        "DATA USE DISCLAIMER",
    ):
        assert words in notice
