import csv
import io

import openpyxl
import pytest
from playwright.sync_api import expect

from dispatch import cli

PAPER_CASE = "cap=716.7&deviation=-93.95"
PAPER_ANSWER = "With 94 MW less wind, cost rises by €4,722/h: gas up 145 MW, coal down 51 MW."


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel")
def test_both_controls_lead_to_the_reference_answer_and_its_files(dashboard, tmp_path):
    dashboard.open()
    assert "Holding 717.4 t/h costs €8,045/h" in dashboard.text("#answer")

    dashboard.type("#cap-input", "716,7").type("#deviation-input", "-93.95")
    assert dashboard.text("#answer").startswith(PAPER_ANSWER)
    assert "38,938 EUR/h" in dashboard.text("#headline-figures")
    assert dashboard.text("#answer-panel-label") == "Cap 716.7 t/h · wind −93.95 MW"
    assert "agrees" in dashboard.text("#power-flow-check")
    *plants, total = dashboard.rows("redispatch-table")
    assert len(plants) == 7
    assert (total["plant"], total["cost_change_eur_per_h"]) == ("Total", "+4,722")
    columns = dashboard.page.locator("#redispatch-table .ag-center-cols-viewport")
    assert columns.evaluate("columns => columns.scrollWidth <= columns.clientWidth")

    name, content = dashboard.download("#export-csv")
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert name == "IEEE 57 with six wind farms - redispatch.csv"
    gas_mw = sum(float(row["change_mw"]) for row in rows if row["fuel"] == "natural_gas")
    assert gas_mw == pytest.approx(145.3, abs=0.1)
    assert sum(float(row["cost_change_eur_per_h"]) for row in rows) == pytest.approx(
        38938.47 - 34216.96, abs=0.5
    )
    cli.run(["redispatch", "--cap", "716.7", "--wind-deviation", "-93.95", "-o", str(tmp_path / "cli.csv")])
    assert content == (tmp_path / "cli.csv").read_bytes()

    workbook = openpyxl.load_workbook(io.BytesIO(dashboard.download("#export-xlsx")[1]))
    assert dict(workbook["Inputs"].values)["CO2 cap (t/h)"] == 716.7


@pytest.mark.without_panels("outages-line-panel", "check-panel")
def test_the_front_shows_the_cap_and_both_points_and_a_click_sets_the_cap(dashboard):
    traces = {trace.get("name"): trace for trace in dashboard.open(PAPER_CASE).figure("front-chart")}
    assert len(traces["Offered wind"]["x"]) == len(traces["Actual wind"]["x"]) == 21
    assert traces["Schedule"]["y"] == pytest.approx([34216.96], rel=1e-5)
    assert traces["Redispatch"]["y"] == pytest.approx([38938.47], rel=1e-5)
    assert "Cap 716.7 t/h" in dashboard.page.text_content("#front-chart .annotation")
    assert sum(dashboard.figure("change-chart")[0]["y"][k] for k in (0, 6)) == pytest.approx(145.3, abs=0.1)

    # Plotly takes a click only on what it already shows as hovered, and the chart may still be drawn anew.
    point = dashboard.page.locator("#front-chart .scatterlayer .trace").last.locator(".point")
    for nudge_px in range(100):
        point.hover(force=True, position={"x": 5 + nudge_px % 2, "y": 5})
        dashboard.page.wait_for_timeout(150)
        if "Best compromise" in dashboard.page.text_content("#front-chart .hoverlayer"):
            break
    dashboard.page.mouse.down()
    dashboard.page.mouse.up()
    expect(dashboard.page.locator("#cap-input")).not_to_have_value("716.7")
    cap = float(dashboard.page.input_value("#cap-input"))
    assert cap == pytest.approx(traces["Best compromise"]["x"][0], abs=0.1)


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_sliders_keyboard_back_and_reload_all_go_through_the_address(dashboard):
    page = dashboard.open(PAPER_CASE).page
    dashboard.drag("#deviation-slider", 0)
    assert "deviation=-276.42" in dashboard.settle().page.url
    assert "716.7 t/h cannot be held: the nearest dispatch emits 735.2 t/h" in dashboard.text("#answer")
    assert dashboard.text("#cap-hint") == "Unreachable below 735.2 t/h at this wind"

    page.get_by_role("slider", name="CO₂ cap").press("ArrowRight")
    assert "718 t/h cannot be held" in dashboard.settle().text("#answer")
    page.go_back()
    page.go_back()
    assert dashboard.settle().text("#answer").startswith(PAPER_ANSWER)
    assert page.input_value("#deviation-input") == "-93.95"

    dashboard.click("text=75%").click("text=As offered")
    page.reload()
    assert "Holding 869.2 t/h" in dashboard.settle().text("#answer")


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel", "check-panel")
def test_farms_and_advanced_settings(dashboard):
    page = dashboard.open("cap=716.7&deviation=0").click("#farms summary").page
    dashboard.type("#farm-4", "20,5")
    assert page.input_value("#deviation-input") == "-50"
    assert dashboard.text("#answer-panel-label") == "Cap 716.7 t/h · wind −50 MW (by farm)"

    dashboard.type("#deviation-input", "0").type("#cap-input", "930")
    assert page.input_value("#farm-4") == "70.5"
    assert "28,965 EUR/h" in dashboard.text("#headline-figures")
    dashboard.click("#advanced summary").click("input[value=exact]").type("#points-field input", "9")
    assert "cap-mode=exact" in page.url
    assert "29,785 EUR/h" in dashboard.text("#headline-figures")
    offered, dominated, *_ = dashboard.figure("front-chart")
    assert len(offered["x"]) == 9 + 1  # the cheapest dispatch lies between two of the caps
    assert min(dominated["x"]) > 905.9

    page.go_back()
    expect(page.locator("#points-field input")).to_have_value("21")


@pytest.mark.without_charts(but=["front-chart"])
@pytest.mark.without_panels("outages-line-panel")
def test_a_pinned_scenario_is_compared_with_the_present_one(dashboard, stored):
    dashboard.open(f"study={stored()}&cap=70").click("#pin").type("#cap-input", "120")
    assert "−1,500 vs pinned" in dashboard.text("#headline-figures")
    assert [row["versus_pinned_mw"] for row in dashboard.rows("redispatch-table")] == [
        "+50.0",
        "−50.0",
        "0.0",
    ]
    assert dashboard.figure("front-chart")[-1]["y"] == pytest.approx([3500])
    assert "pinned" not in dashboard.click("#pin").text("#headline-figures")


def test_the_answer_fits_a_desk_and_a_phone_in_either_scheme(new_dashboard):
    dashboard = new_dashboard(color_scheme="dark")
    requested = []
    dashboard.page.on("request", lambda request: requested.append(request.url))
    size = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    dashboard.open("cap=716.7&deviation=-276.42&cap-mode=exact&pin=cap%3D800")
    assert dashboard.page.evaluate(size) == [1440, 900]
    assert all(url.startswith(dashboard.url) for url in requested)
    dashboard.type("#cap-input", "600")
    label = dashboard.page.locator("#front-chart .annotation", has_text="Schedule,cap missed").bounding_box()
    assert label["x"] >= dashboard.page.locator("#front-chart .nsewdrag").bounding_box()["x"] - 1

    in_the_dark = dashboard.figure("front-chart")[0]["line"]["color"]
    dashboard.page.emulate_media(color_scheme="light")
    dashboard.page.set_viewport_size({"width": 390, "height": 844})
    assert dashboard.settle().figure("front-chart")[0]["line"]["color"] != in_the_dark
    dashboard.page.wait_for_function(f"{size}[0] === 390")
    assert dashboard.click("#advanced summary").page.evaluate(size)[0] == 390


@pytest.mark.without_charts
def test_the_controls_follow_the_study(dashboard, stored):
    def switch_to(study_id):
        dashboard.page.evaluate("study => dispatch.address.go({study})", study_id)
        return dashboard.settle()

    page = dashboard.open().page
    switch_to(stored("equally_clean"))
    assert dashboard.text("#study-name") == "equally_clean"
    assert "2,000 EUR/h" in dashboard.text("#headline-figures")
    assert (
        page.is_disabled("#cap-slider") and page.is_disabled("#deviation-input") and page.is_hidden("#farms")
    )

    switch_to(stored(edit=lambda document: document["grid"].update(load_scale=5)))
    assert "there is no dispatch" in dashboard.text("#answer")
    assert "100.0 MW of active power short" in dashboard.text("#answer")  # 500 MW less 400 of plants
    assert page.locator("#redispatch-table .ag-cell").count() == 0
    assert not page.get_attribute("#export-csv", "href")

    switch_to(None)
    assert "With 92 MW less wind" in dashboard.text("#answer")
    assert page.is_enabled("#cap-slider") and page.locator("#farm-boxes input").count() == 6


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b> %{y}", 'Peñarroya, "2"'])
@pytest.mark.without_panels("outages-line-panel")
def test_a_name_stays_text(dashboard, stored, name):
    def rename(document):
        document["name"] = document["plants"][0]["name"] = name
        document["farms"] = [{"name": name, "bus": 2, "capacity_mw": 30, "offer_mw": 30, "history": "A"}]
        document["histories"] = {"A": {"source": "farm-a", "capacity_mw": 13, "bin_width_mw": 1}}

    page = dashboard.open(f"study={stored(edit=rename)}&cap=none&deviation=-10").page
    assert dashboard.text("#study-name") == page.text_content("#farm-boxes label") == name
    assert f"{name} up 10 MW" in dashboard.text("#answer")
    assert dashboard.rows("redispatch-table")[0]["plant"] == name
    tick = page.locator("#change-chart .xtick").first.text_content()
    assert tick.replace(" ", "") == name.replace(" ", "")

    file_name, content = dashboard.download("#export-csv")
    assert file_name == name.translate(str.maketrans('<>/"', "____")) + " - redispatch.csv"
    cell = list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))[1][0]
    assert cell == ("'=1+1" if name == "=1+1" else name)
    cell = openpyxl.load_workbook(io.BytesIO(dashboard.download("#export-xlsx")[1]))["Redispatch"]["A2"]
    assert (cell.value, cell.data_type) == (name, "s")


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "front-panel")
def test_the_report_belongs_to_the_case_shown(dashboard, stored):
    _, content = dashboard.open(f"study={stored()}&cap=70").download("#export-report")
    assert "Holding 70 t/h costs €1,500/h" in content.decode()


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel", "check-panel")
def test_the_answer_follows_a_slider_that_is_still_held(dashboard):
    page = dashboard.open("cap=716.7&deviation=0").page
    box = page.locator("#deviation-slider").bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    for share in (0.3, 0.2):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=4)
        held = page.input_value("#deviation-input").replace("-", "−")
        expect(page.locator("#answer-panel-label")).to_contain_text(f"wind {held} MW")
    rows = dashboard.rows("redispatch-table")
    assert "deviation=0" in page.url and page.get_attribute("#front-panel", "data-state") != "current"
    page.mouse.up()
    assert f"deviation={held.replace('−', '-')}" in dashboard.settle().page.url
    assert dashboard.open(page.url.partition("?")[2]).rows("redispatch-table") == rows


@pytest.mark.without_charts
def test_a_long_wait_says_what_it_is_for(dashboard):
    dashboard.page.goto(f"{dashboard.url}?view=risk&samples=50000&seed=77")
    expect(dashboard.page.locator("#doing")).to_have_text("Solving each likely wind…")
    assert dashboard.click("#cancel").text("#doing") == ""


@pytest.mark.without_panels("outages-line-panel", "front-panel")
def test_the_proof_is_told_and_can_be_asked_for(dashboard):
    assert dashboard.open(f"{PAPER_CASE}&points=2").text("#proof") == "✓ Proved cheapest"
    assert dashboard.open("cap=none&points=2").text("#proof") == "Local optimum Prove"
    dashboard.click("#prove")
    assert dashboard.text("#proof") == "Within 0.029 % of the cheapest"
    dashboard.page.evaluate("releasePanels()")
    assert dashboard.settle().page.evaluate("document.documentElement.scrollHeight") <= 900
    assert "prove" not in dashboard.type("#deviation-input", "-10").page.url
