"""Most tests use two buses and one farm, where `cost` gives every scenario's answer by arithmetic."""

import csv
import io
import re
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from dispatch.analysis.sampling import Sampling, draw
from dispatch.web import studies

ODD_NAME = '</script><b>x</b> {{ 1 }} Peñarroya, "2"'
FOLDS = "scenarios,reserve,reverse,mix,correlation,fronts,sweep,trade-offs"


def with_a_farm(document):
    document["name"] = document["plants"][0]["name"] = ODD_NAME
    document["farms"] = [{"name": ODD_NAME, "bus": 2, "capacity_mw": 60, "offer_mw": 30, "history": "B"}]
    document["histories"] = {"B": {"source": "farm-b", "capacity_mw": 46.6, "bin_width_mw": 4}}


def coal_mw(wind_mw, cap):
    """Coal emits 1 t/MWh and gas 0.4. Demand is 100 MW."""
    return np.clip((cap - 0.4 * (100 - wind_mw)) / 0.6, 0, 100 - wind_mw)


def cost(wind_mw, cap):
    """Coal costs 20 EUR/MWh and gas 50."""
    return 50 * (100 - wind_mw) - 30 * coal_mw(wind_mw, cap)


@pytest.fixture(scope="module")
def windy(stored):
    return stored(edit=with_a_farm)


def drawn_mw(study_id, **settings):
    return draw(studies.load(study_id), Sampling(**settings)).actual_mw[:, 0]


def numbers(text):
    return [float(n.replace(",", "")) for n in re.findall(r"-?\d[\d,]*\.?\d*", text.replace("−", "-"))]


def table(dashboard, place):
    lines = dashboard.page.eval_on_selector_all(
        f"{place} tr", "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {label: [numbers(cell) for cell in cells] for label, *cells in lines}


def saved(dashboard, link):
    return list(csv.DictReader(io.StringIO(dashboard.download(link)[1].decode("utf-8-sig"))))


@pytest.mark.without_charts(but=["extra-cost-histograms"])
def test_the_summary_and_the_histograms_follow_the_cap_and_the_sampling(dashboard, windy):
    dashboard.open(f"view=risk&study={windy}&cap=50&samples=400&seed=7").type("#cap-input", "29")
    wind_mw = drawn_mw(windy, samples=400, seed=7)
    missed = int((0.4 * (100 - wind_mw) > 29).sum())
    caps = [29, 38.5, 49, 59.5]  # CO2 ranges from 28 to 70 t/h at the offer
    costs = np.sort([cost(wind_mw, cap) for cap in caps])

    summary = table(dashboard, "#risk-summary")
    assert [heading[0] for heading in summary["CO₂ cap"]] == caps
    assert summary["Cap unreachable"][0] == [missed]
    for label, values in {
        "Mean extra cost, EUR/h": costs.mean(axis=1) - [cost(30, cap) for cap in caps],
        "95th percentile": np.percentile(costs, 95, axis=1),
        "Mean of the worst 5 %": costs[:, -20:].mean(axis=1),
    }.items():
        assert np.ravel(summary[label]) == pytest.approx(values, abs=0.02), label
    assert f"The cap is missed in {missed} of 400" in dashboard.text("#risk-answer")
    assert list(summary)[1] == "Mean extra cost, EUR/h" and "Failed" not in summary
    outcomes = np.percentile(costs[0] - cost(30, 29), [5, 95])
    assert numbers(dashboard.text("#risk-figures .stat-note"))[2:] == pytest.approx(outcomes, abs=0.02)
    assert "Synthetic wind" in dashboard.text("#risk-origin")
    bars = [bar for bar in dashboard.figure("extra-cost-histograms") if bar["type"] == "bar"]
    assert [sum(bar["y"]) for bar in bars[:2]] == [400 - missed, missed]

    rows = saved(dashboard, "#scenarios-csv")
    assert len(rows) == 1600
    assert [float(row["cost_eur_per_h"]) for row in rows[:400]] == pytest.approx(cost(wind_mw, 29), abs=0.02)


@pytest.mark.without_charts
def test_a_fold_computes_only_once_open_and_the_reserve_exports(dashboard, windy):
    dashboard.open(f"view=risk&study={windy}&cap=50&samples=400")
    assert dashboard.page.text_content("#reserve-answer") == ""
    dashboard.click("[data-fold=reserve] > summary").type("#cover-field input", "90")
    assert "open=reserve" in dashboard.page.url

    change_mw = np.sort(coal_mw(drawn_mw(windy, samples=400), 50) - coal_mw(30, 50))
    up_mw, down_mw = change_mw[-21], -change_mw[20]
    assert np.ravel(table(dashboard, "#reserve-table")[ODD_NAME][:2]) == pytest.approx(
        [up_mw, down_mw], abs=0.06
    )
    coal = saved(dashboard, "#reserve-csv")[0]
    assert (coal["plant"], float(coal["up_mw"])) == (ODD_NAME, pytest.approx(up_mw, abs=0.001))


@pytest.mark.without_charts(but=["scenario-chart"])
@pytest.mark.without_panels("outages-line-panel", "front-panel", "check-panel")
def test_a_click_opens_a_scenario_in_what_if_and_back_returns(dashboard, windy):
    dashboard.open(f"view=risk&study={windy}&cap=45&deviation=5&samples=50&points=3&open=scenarios")
    wind_mw = drawn_mw(windy, samples=50)
    assert "MW" not in dashboard.text("#risk-panel-label")  # the deviation plays no part
    low, high, *_ = dashboard.figure("scenario-chart")
    assert [low["y"][1], high["y"][1]] == pytest.approx(np.percentile(cost(wind_mw, 49), [5, 95]), abs=0.02)

    traces = dashboard.figure("scenario-chart")
    half = next(k for k, trace in enumerate(traces) if trace.get("meta") == "50%")
    dots = dashboard.page.locator("#scenario-chart .scatterlayer .trace").nth(half).locator(".point")
    dots.nth(int(np.argmax(traces[half]["y"]))).click(force=True)
    expect(dashboard.page.locator("#answer")).to_contain_text("49 t/h")
    address = dict(parse_qsl(urlsplit(dashboard.page.url).query))
    assert (address["cap"], float(address["wind"])) == ("50%", pytest.approx(wind_mw.min(), abs=0.001))
    assert numbers(dashboard.text("#headline-figures"))[0] == pytest.approx(cost(wind_mw.min(), 49), abs=0.6)

    dashboard.page.go_back()
    expect(dashboard.page.locator("#scenario-actions")).to_contain_text("Dearest")


@pytest.mark.without_charts
def test_the_reverse_questions(dashboard, windy):
    dashboard.open(f"view=risk&study={windy}&cap=33.02&samples=400&open=reverse&budget=2400")
    dashboard.type("#probability-field input", "90")
    tightest = np.sort(0.4 * (100 - drawn_mw(windy, samples=400)))[359]
    assert 0 <= numbers(dashboard.text("#tightest-cap p"))[1] - tightest < 0.0101
    assert "is 50 t/h" in dashboard.text("#least-co2")  # cost(30, 50) is 2,400
    assert "a shortfall of 12.5 MW" in dashboard.text("#largest-shortfall")  # 33.02 / 0.4 − 70 = 12.55
    dashboard.click("#tightest-cap button")
    assert table(dashboard, "#risk-summary")["Optimal"][0][0] >= 360


@pytest.mark.without_charts(but=["four-fronts-chart", "sweep-chart"])
def test_the_paper_s_figures_on_the_default_study(dashboard):
    dashboard.open("view=risk&cap=716.7&samples=300&correlation=0.6&open=mix,correlation,fronts,sweep")
    assert table(dashboard, "#risk-summary")["Schedule"][0] == [34217]
    assert table(dashboard, "#mix-table")["Combined cycle 1"][0] == [222.8]
    _, offered, _, calm = dashboard.figure("four-fronts-chart")
    assert [offered["x"][0], offered["y"][-1], calm["x"][0]] == pytest.approx(
        [641.506, 28965.2, 735.235], 1e-5
    )
    front, dominated = dashboard.figure("sweep-chart")
    # Of 21 caps from 641.5 to 945.1 t/h, three lie beyond the cheapest dispatch's 905.9.
    assert (front["y"].count(None), dominated["x"]) == (3, pytest.approx([914.7, 929.9, 945.1], abs=0.1))
    assert min(filter(None, front["y"])) == pytest.approx(28965.2, abs=0.1)
    assert min(dominated["y"]) > 28965.2
    (independent,), (correlated,) = table(dashboard, "#correlation-table")["Mean of the worst 5 %"]
    assert correlated == table(dashboard, "#risk-summary")["Mean of the worst 5 %"][0][0] > independent
    assert numbers(dashboard.text("#correlation-answer"))[-1] == pytest.approx(
        correlated - independent, abs=1
    )

    dashboard.open("view=risk&cap=716.7&samples=300&cap-mode=exact")
    assert "Why the histogram at 75 % is lopsided" in dashboard.text("#risk-remarks")


@pytest.mark.without_charts(but=["trade-off-chart"])
def test_the_axes_can_be_swapped_on_a_study_without_farms(dashboard, stored):
    dashboard.open(f"view=risk&study={stored()}&cap=70&points=3&open=trade-offs")
    assert dashboard.text("#risk-answer").endswith("Under a cap of 70 t/h, the cost is €3,500/h.")
    dashboard.click("#x-field input[value=cost]").click("#y-field input[value=co2]")
    front = dashboard.figure("trade-off-chart")[0]
    assert [*front["x"], *front["y"]] == pytest.approx([2000, 3500, 5000, 100, 70, 40], rel=1e-4)


def test_when_no_wind_can_be_served_every_fold_says_so(dashboard, stored):
    def overload(document):
        with_a_farm(document)
        document["farms"].append(document["farms"][0] | {"name": "Second"})
        document["grid"]["load_scale"] = 6

    dashboard.open(f"view=risk&study={stored(edit=overload)}&cap=25%25&samples=5&open={FOLDS}")
    assert dashboard.text("#notice") == ""
    assert dashboard.text("#risk-answer").startswith("None of the 5 likely winds has a dispatch.")
    assert table(dashboard, "#risk-summary")["Infeasible"] == [[5]]
    assert "solved with no cap" in dashboard.text("#risk-remarks")
    assert "5 have no dispatch" in dashboard.text("#tightest-cap")


@pytest.mark.without_charts
def test_a_refusal_and_a_cancelled_run_never_look_like_an_answer(dashboard, windy):
    dashboard.open(f"view=risk&study={windy}&cap=50&engine=pandapower")
    assert "The pandapower engine cannot serve 2,000 solves" in dashboard.text("#notice")
    expect(dashboard.page.locator("#risk-summary")).to_be_hidden()

    dashboard.page.goto(f"{dashboard.url}?view=risk&cap=716.7&samples=50000&engine=ipopt")
    expect(dashboard.page.locator("#risk-panel-progress")).to_have_attribute("value", re.compile(r"0\.\d+"))
    dashboard.click("#cancel")
    assert dashboard.page.get_attribute("#risk-panel", "data-state") == "cancelled"
    answer, link = dashboard.page.locator("#risk-answer"), dashboard.page.locator("#scenarios-csv")
    assert answer.evaluate("answer => getComputedStyle(answer, '::before').content") == "none"
    click = "new MouseEvent('click', { bubbles: true, cancelable: true })"  # as Enter sends
    assert not link.evaluate(f"link => link.dispatchEvent({click})")


def test_the_report_opens_offline_with_its_charts_and_keeps_names_as_text(new_dashboard, windy, tmp_path):
    dashboard = new_dashboard().open(f"view=risk&study={windy}&cap=50&deviation=-10&samples=50&points=3")
    (tmp_path / "report.html").write_bytes(dashboard.download("#risk-report")[1])
    page, requests = new_dashboard(offline=True).page, []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("figure .cartesianlayer")).to_have_count(5)
    assert requests == [page.url]
    assert "cost rises by €700/h" in page.inner_text(".answer")  # cost(20, 50) − cost(30, 50)
    assert page.inner_text("h1") == page.inner_text("#moves tbody th >> nth=0") == ODD_NAME
    assert page.text_content("#reserve .ytick >> nth=0").startswith("</script><b>x</b>")
