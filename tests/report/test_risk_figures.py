from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

from dispatch.analysis.band import cost_band
from dispatch.analysis.case import Cap, Case
from dispatch.analysis.front import sweep
from dispatch.analysis.landmarks import mix_by_shortfall
from dispatch.analysis.outlook import Outlook, outlook
from dispatch.analysis.risk import Reserve, simulate
from dispatch.analysis.sampling import Sampling, Winds
from dispatch.analysis.scenarios import Scenarios
from dispatch.report.common.style import LIGHT
from dispatch.report.risk import words as risk_words
from dispatch.report.risk.histograms import bin_edges, by_cap, histogram_figure
from dispatch.report.risk.plant_figures import mix_figure, reserve_figure
from dispatch.report.risk.scatter import scatter_figure, wind_text
from dispatch.report.risk.summary import mix_table, summary_by_cap


@pytest.fixture(scope="module")
def solved(study, reference_winds):
    risk = simulate(study, Case(), Winds(reference_winds, "test winds"), [Cap(716.7), Cap(793), Cap(869)])
    return Outlook(risk, risk.caps[0])


@pytest.fixture(scope="module")
def expected(reference):
    return [rows for _, rows in pd.read_csv(reference / "scenario_results.csv").groupby("cap_t_per_h")]


def cells(table):
    return {row.label: list(row.cells) for row in table.rows}


def numbers(texts):
    return [float(text.replace(",", "").replace("−", "-").strip("±")) for text in texts]


def test_histograms_count_the_reference_costs_and_set_apart_the_misses(solved, expected):
    bars = [
        trace for trace in histogram_figure(by_cap(solved), LIGHT, "EUR")["data"] if trace["type"] == "bar"
    ]
    for bar in bars:
        rows = expected[["y", "y2", "y3"].index(bar["yaxis"])]
        costs = rows.cost_eur_per_h[(rows.status == "optimal") == (bar["name"] == "Cap held")]
        width = bar["x"][1] - bar["x"][0]
        counts = np.histogram(costs, np.r_[bar["x"][0] - width, bar["x"]] + width / 2)[0]
        assert bar["y"] == counts.tolist()
    assert sum(sum(bar["y"]) for bar in bars) == 6000


def test_the_summary_has_the_reference_statistics(solved, expected):
    table, costs = cells(summary_by_cap(solved, "EUR")), np.sort([rows.cost_eur_per_h for rows in expected])
    assert numbers(table["Cap unreachable"]) == [(r.status == "cap_unreachable").sum() for r in expected]
    for label, values in {
        "Mean extra cost, EUR/h": costs.mean(axis=1) - [34216.962, 31574.307, 29608.774],
        "Sampling error": 1.961 * costs.std(axis=1, ddof=1) / 2000**0.5,
        "5th percentile": np.percentile(costs, 5, axis=1),
        "95th percentile": np.percentile(costs, 95, axis=1),
        "Mean of the worst 5 %": costs[:, -100:].mean(axis=1),
    }.items():
        assert numbers(table[label]) == pytest.approx(values, abs=0.6), label


def test_the_scatter_keeps_the_extremes_and_the_band_is_the_reference_percentiles(study, solved, expected):
    band = cost_band(study, Case(), solved.risk.winds, [793])
    traces = scatter_figure(solved, sweep(study, Case(), 3), band, LIGHT, "EUR")["data"]
    low, high = np.percentile(expected[1].cost_eur_per_h, [5, 95])
    assert [*traces[0]["y"], *traces[1]["y"]] == pytest.approx([low, high], rel=1e-5)
    (missed,) = (trace for trace in traces if trace.get("name") == "Missing 716.7 t/h")
    dearest = np.argmax(missed["y"])
    assert missed["customdata"][dearest] == [1998, "−276.4", "0,0,0,0,0,0"]
    assert (missed["x"][dearest], missed["meta"]) == (pytest.approx(735.23, abs=0.01), "716.7")


def test_figures_of_50000_scenarios_stay_small(study, solved):
    caps = tuple(replace(c, scenarios=Scenarios.joined([c.scenarios] * 25)) for c in solved.risk.caps)
    winds = replace(solved.risk.winds, actual_mw=np.tile(solved.risk.winds.actual_mw, (25, 1)))
    risk = replace(solved.risk, caps=caps, winds=winds, deviation_mw=np.tile(solved.risk.deviation_mw, 25))
    many = Outlook(risk, caps[0])
    assert len(to_json_plotly(histogram_figure(by_cap(many), LIGHT, "EUR"))) < 10_000
    assert len(to_json_plotly(scatter_figure(many, sweep(study, Case(), 3), (), LIGHT, "EUR"))) < 100_000


def test_the_mix_at_thirds_of_the_worst_shortfall_matches_the_reference(study):
    winds = Winds(study.offers_mw[None] * (1 - 1.5 * 93.95 / 276.42), "one wind")
    steps = mix_by_shortfall(study, Case(Cap(716.7)), winds)
    assert cells(mix_table(study, steps))["Brown coal"][::2] == ["200.1", "168.4 (−31.7)"]
    stack = [layer["y"][2] for layer in mix_figure(study, steps, LIGHT)["data"]]
    assert sorted(stack) == pytest.approx([47, 50, 62, 109.937, 168.404, 182.47, 292.349, 353.222], abs=0.1)


def test_a_large_fleet_shows_the_plants_that_hold_most(study):
    plants = tuple(replace(study.plants[0], name=f"<b>{k}") for k in range(260))
    reserve = Reserve(0.95, np.arange(260.0), np.zeros(260), 0.9)
    _, up = reserve_figure(replace(study, plants=plants), reserve, LIGHT)["data"]
    assert up["x"] == list(range(248, 260))
    assert up["customdata"][0] == "&lt;b&gt;248"


def test_the_own_cap_joins_the_usual_three_unless_it_is_one_of_them(study):
    def headings(cap):
        return summary_by_cap(outlook(study, Case(cap), Sampling(5)), "EUR").headings

    usual = ["717.4 t/h\n25 %", "793.3 t/h\n50 %", "869.2 t/h\n75 %"]
    assert headings(Cap(750)) == [usual[0], "750 t/h\nyours", *usual[1:]]
    assert headings(None) == [*usual, "No cap\nyours"]
    assert headings(Cap(25, is_percent=True)) == [f"{usual[0]} · yours", *usual[1:]]


def test_only_an_exact_cap_in_high_wind_is_called_lopsided(study):
    headroom_mw = study.capacities_mw - study.offers_mw
    winds = Winds(study.offers_mw + np.outer([0, 100], headroom_mw / headroom_mw.sum()), "two winds")

    def remark(exact, cap):
        risk = simulate(study, Case(exact=exact), winds, [Cap(cap)])
        return risk_words.odd_histogram(Outlook(risk, risk.caps[0]))

    # At +100 MW the cheapest dispatch emits 822.2 t/h.
    assert "In 1 of the winds" in remark(True, 830)
    assert "In 1 of the winds the plants cannot" in remark(True, 869)
    assert remark(True, 793) == remark(False, 869) == ""


@pytest.mark.parametrize("values", [[0.0], [2000.0, 2000.0 + 1e-9], [-5e3, 7e3], [600.11, 638.27], [1e9]])
def test_bins_hold_every_value(values):
    edges = bin_edges(np.array(values))
    assert np.histogram(values, edges)[0].sum() == len(values)
    assert len(edges) < 90


@pytest.mark.parametrize(
    ("probability", "text"),
    [(0, "0"), (1, "100"), (0.5, "50.0"), (1 / 50000, "0.002"), (1 - 1 / 50000, "99.998")],
)
def test_a_chance_is_never_rounded_to_certainty(probability, text):
    assert risk_words.chance(probability) == text


def test_a_scenario_s_link_never_passes_a_farm_s_capacity():
    assert wind_text(np.array([110.6666667, 0, 1234.5])) == "110.666,0,1234.5"
