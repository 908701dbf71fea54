from dataclasses import replace

import numpy as np
import pytest

from dispatch.analysis.case import Cap, Case
from dispatch.analysis.events import Events
from dispatch.analysis.redispatch import solve
from dispatch.report.common.style import LIGHT
from dispatch.report.plants.figures import heat_rate_figure, rate_figure
from dispatch.report.plants.tables import operating_table
from dispatch.study.load import load_study
from dispatch.study.quantity import Quantity


def points(figure, part):
    (trace,) = (trace for trace in figure["data"] if trace["meta"] == part)
    return np.array([point for point in zip(trace["x"], trace["y"], strict=True) if point[0] is not None])


def test_a_heat_rate_curve_runs_through_its_tests_between_the_plants_limits(study):
    figure = heat_rate_figure(study, [1], None, LIGHT)
    curve, tests = points(figure, "curve"), points(figure, "tests")
    assert tests.tolist() == [[160, 11600], [120, 11721], [80, 12244]]
    assert curve[[0, -1], 0].tolist() == [50, 160]
    assert np.interp(tests[:, 0], *curve.T) == pytest.approx(tests[:, 1], abs=0.5)


@pytest.mark.parametrize(
    ("quantity", "at_full_load"),
    [
        (Quantity.HEAT, 1856),  # 160 MW at 11,600 kJ/kWh
        (Quantity.COST, 1856 * 1.96),
        (Quantity.FUEL, 1856 / 18.9),
        (Quantity.CO2, 1856 / 18.9 * 0.495 * 44 / 12),
        (Quantity.SO2, 1856 / 18.9 * 0.05 * 2),
        (Quantity.NOX, 1856 * 250e-6),
    ],
)
def test_the_lignite_plants_curves(study, quantity, at_full_load):
    figure = rate_figure(study, quantity, [1], None, LIGHT)
    assert points(figure, "curve")[-1] == pytest.approx([160, at_full_load])
    assert figure["layout"]["yaxis"]["title"]["text"].endswith(f"({quantity.unit})")


def test_a_plant_that_can_stop_has_a_finite_heat_rate_curve(study):
    flexible = replace(study, plants=(replace(study.plants[1], p_min_mw=0.0),))
    assert points(heat_rate_figure(flexible, [0], None, LIGHT), "curve")[:, 1].max() < 20_000


def test_permits_are_part_of_the_cost_and_the_axis_says_so(reference):
    study = replace(load_study(reference / "cases" / "coal_and_gas.toml"), permit_eur_per_t=10)
    figure = rate_figure(study, Quantity.COST, [0], None, LIGHT)
    assert points(figure, "curve")[-1] == pytest.approx([200, 200 * (20 + 10)])
    assert figure["layout"]["yaxis"]["title"]["text"] == "Cost with CO₂ permits (EUR/h)"


def test_plants_given_as_curves_have_operating_points_and_no_heat_rate(reference):
    study = load_study(reference / "cases" / "coal_and_gas.toml")
    solution = solve(study, Case(Cap(70)), replayed=False)
    table = operating_table(study, solution)

    assert table.marginal_cost_eur_per_mwh.tolist() == pytest.approx([20, 50])
    assert table.marginal_co2_t_per_mwh.tolist() == pytest.approx([1, 0.4])
    assert table.heat_rate_kj_per_kwh.isna().all()
    assert not heat_rate_figure(study, [0, 1], solution.dispatch, LIGHT)["data"]
    now = points(rate_figure(study, Quantity.COST, [1], solution, LIGHT), "now")
    assert now[0] == pytest.approx([50, 2500], rel=1e-5)


def test_a_large_fleet_has_one_line_for_each_fuel_and_keeps_every_name(study):
    plants = tuple(replace(study.plants[k % 7], name=f"<b>{k}</b>") for k in range(260))
    figure = rate_figure(replace(study, plants=plants), Quantity.CO2, range(260), None, LIGHT)
    assert len(figure["data"]) == 6
    names = {name for trace in figure["data"] for name in trace["customdata"]}
    assert names == {f"&lt;b&gt;{k}&lt;/b&gt;" for k in range(260)}


def test_a_lost_plant_costs_nothing_and_a_fuel_has_the_events_price(study):
    events = Events.of(study, outages=["Lignite"], fuel_prices={"natural_gas": 14.1})
    solution = solve(study, Case(events=events), replayed=False)
    table = operating_table(study, solution)
    assert table["cost_eur_per_h"][:2].tolist() == pytest.approx([14.1 * table["heat_gj_per_h"][0], 0])
    assert [trace["meta"] for trace in rate_figure(study, Quantity.COST, [1], solution, LIGHT)["data"]] == [
        "curve"
    ]
