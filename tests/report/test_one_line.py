"""On two lossless buses: coal at 20 EUR/MWh behind one line, and gas at 50 beside the 100 MW of demand."""

import numpy as np
import pytest

import dispatch
from dispatch.analysis.briefing import brief
from dispatch.analysis.case import Cap, Case
from dispatch.analysis.why import explain
from dispatch.report.common.style import LIGHT
from dispatch.report.files.html import html_report
from dispatch.report.grid.one_line import Colouring, branch_middles, one_line_figure
from dispatch.report.grid.tables import branch_table, bus_balance_table, limits_with_cap, tightness
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle

POINTS = np.array([0, 2 + 0j])


@pytest.fixture(scope="module")
def two_buses(reference):
    def build(rating_mva=0, load_scale=1):
        bundle = Bundle.from_path(reference / "cases" / "coal_and_gas.toml")
        grid = bundle.files["two_buses.m"].replace(b"0.05\t0\t0", b"0.05\t0\t%d" % rating_mva)
        document = bundle.document | {"grid": {"source": "two_buses.m", "load_scale": load_scale}}
        return build_study(Bundle(document, {"two_buses.m": grid}))

    return build


def drawn(study, explanation, colouring=Colouring.LOADING):
    """The traces by name, without their twins in the legend, and the labels on offer."""
    data = one_line_figure(study, explanation, POINTS, colouring, LIGHT)["data"]
    labels = [
        label["lines"] for trace in data if trace["mode"] == "text" for label in trace["meta"]["labels"]
    ]
    return {trace["name"]: trace for trace in data if trace["mode"] != "text" and "meta" in trace}, labels


def test_a_full_line_is_marked_and_separates_the_prices(two_buses):
    study = two_buses(rating_mva=60)
    explanation = explain(study, Case())
    traces, labels = drawn(study, explanation)

    assert tightness(study, explanation).startswith("Branch 1-2 is full.")
    assert traces["Over 90%"]["x"][:3] == [0, 1, 2]
    assert 1 in traces["Grid limit binds"]["x"]
    assert ["1-2", "full"] in labels
    assert ["Coal", "60 MW"] in labels
    prices = drawn(study, explanation, Colouring.PRICE)[0]["Buses"]["marker"]["color"]
    assert prices == pytest.approx([20, 50], abs=0.01)
    assert limits_with_cap(explanation)[0].worth_eur_per_h == pytest.approx(50 - 20, abs=0.05)


def test_the_tables_balance(two_buses):
    study = two_buses(rating_mva=60)
    explanation = explain(study, Case())
    (branch,) = branch_table(study.grid.network, explanation.solution.dispatch.state).to_dict("records")
    buses = bus_balance_table(study, explanation)

    assert (branch["loading_percent"], branch["flow_mw"]) == pytest.approx((100, 60), abs=0.01)
    assert branch["losses_mw"] == pytest.approx(0, abs=1e-9)
    assert buses.generation_mw.tolist() == pytest.approx([60, 40], abs=0.01)
    assert buses.demand_mw.tolist() == [0, 100]


@pytest.mark.parametrize(("cap", "worths"), [(70, [50]), (120, []), (30, [None])])
def test_the_cap_is_listed_only_where_it_binds(two_buses, cap, worths):
    limits = limits_with_cap(explain(two_buses(), Case(Cap(cap))))
    listed = [limit.worth_eur_per_h for limit in limits if limit.kind.endswith("CO₂ cap")]
    assert listed == pytest.approx(worths, abs=0.01)


def test_a_line_without_a_rating_has_no_loading(two_buses):
    study = two_buses()
    explanation = explain(study, Case())
    assert "No rating" in drawn(study, explanation)[0]
    assert tightness(study, explanation).startswith("No branch has a rating.")


def test_a_binding_cap_gives_a_reason_in_place_of_a_scale_of_zeros(two_buses):
    study = two_buses()
    assert "colorbar" not in drawn(study, explain(study, Case(Cap(70))), Colouring.CO2)[0]["Buses"]["marker"]
    assert "The cap binds, so" in str(dispatch.explain(study, cap=70).attrs["summary"])
    slack = drawn(study, explain(study, Case(Cap(120))), Colouring.CO2)[0]["Buses"]["marker"]
    assert slack["color"] == pytest.approx([1, 1], abs=1e-4)


def test_a_minimum_of_zero_is_not_a_limit_to_ease(two_buses):
    study = two_buses()
    assert limits_with_cap(explain(study, Case())) == ()
    sentence = "Idle, at a minimum of 0 MW that cannot be eased: Gas."
    assert sentence in dispatch.explain(study).attrs["summary"]
    assert sentence in html_report(study, brief(study, Case(), points=2)).decode()


def test_a_missed_cap_says_why_there_are_no_prices(two_buses):
    study = two_buses(rating_mva=60)
    assert "buses and limits have no price" in str(dispatch.explain(study, cap=30).attrs["summary"])


def test_an_infeasible_case_marks_the_bus_that_is_short(two_buses):
    study = two_buses(rating_mva=60, load_scale=3)  # 300 MW, against 200 of gas and 60 over the line
    traces, labels = drawn(study, explain(study, Case()), Colouring.PRICE)
    assert traces["Short or in excess"]["x"] == [2]
    assert labels[0] == ["40.0 MW short"]
    assert "colorbar" not in traces["Buses"]["marker"]


def test_parallel_branches_are_drawn_apart(study):
    branches = study.grid.network.branches
    points = np.array([complex(*study.grid.coordinates[number]) for number in range(1, 58)])
    middles = dict(zip(branches.name, branch_middles(study.grid.network, points), strict=True))
    assert middles["4-18"] != middles["4-18#2"]
    assert middles["4-18"] + middles["4-18#2"] == pytest.approx(points[3] + points[17])
    assert middles["1-2"] == (points[0] + points[1]) / 2
