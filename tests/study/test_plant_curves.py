import json

import numpy as np
import pytest

from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.heat_rate import HeatRateForm, fit_heat_input
from dispatch.study.load import load_study
from dispatch.study.model import HeatRateTests
from dispatch.study.quantity import Quantity


@pytest.mark.parametrize(
    ("form", "heat_rate", "gj_per_h"),
    [
        ("quadratic-cost", lambda p: 200_000 / p + 8000 + 2 * p, (200, 8, 0.002)),
        ("linear-heat-rate", lambda p: 11_000 - 3 * p, (0, 11, -0.003)),
        ("cubic-cost", lambda p: 200_000 / p + 8000 + 0.004 * p**2, (200, 8, 0, 4e-6)),
    ],
)
def test_each_form_recovers_its_own_coefficients(form, heat_rate, gj_per_h):
    p_mw = (400, 300, 200, 150)
    curve = fit_heat_input(HeatRateTests(p_mw, tuple(map(heat_rate, p_mw))), HeatRateForm(form))
    assert curve.polynomial == pytest.approx(gj_per_h)


def test_the_squares_are_those_of_the_heat_rate():
    tests = HeatRateTests((100, 200, 300), (10_000, 9_000, 8_600))
    # The line through the mean point (200, 9200) with slope (8600 − 10000) / 200.
    assert fit_heat_input(tests, HeatRateForm.LINEAR_HEAT_RATE).polynomial == pytest.approx((0, 10.6, -0.007))


def test_every_quantity_at_a_test_point_follows_by_hand(default_document, edit):
    changes = {"plants.2.unburned_fraction": 0.02, "plants.2.sulphur_removed_fraction": 0.9}
    plant = build_study(Bundle(edit(default_document, changes))).plants[2]
    # 200 MW at 10,800 kJ/kWh is 2,160 GJ/h, or 80.899 t/h of a coal with 26.7 MJ/kg.
    expected = {"heat": 2160, "fuel": 80.899, "cost": 4665.6, "co2": 208.139, "so2": 0.161798, "nox": 0.648}
    assert {quantity: curve(200) for quantity, curve in plant.curves.items()} == pytest.approx(expected, 1e-5)


def dispatches_in(value):
    if isinstance(value, dict) and {"p_mw", "cost_eur_per_h", "co2_t_per_h"} <= value.keys():
        yield value
    elif isinstance(value, dict | list):
        for child in value.values() if isinstance(value, dict) else value:
            yield from dispatches_in(child)


def test_reference_dispatches_cost_and_emit_what_the_reference_says(study, reference):
    dispatches = list(dispatches_in(json.loads((reference / "expected.json").read_text())))
    assert len(dispatches) > 20
    p_mw = np.array([dispatch["p_mw"] for dispatch in dispatches])
    for quantity in (Quantity.COST, Quantity.CO2):
        expected = [dispatch[quantity.key] for dispatch in dispatches]
        assert study.plant_rates(quantity, p_mw).sum(axis=1) == pytest.approx(expected, rel=2e-5)


def test_given_curves_match_the_published_six_unit_optimum(reference):
    study = load_study(reference / "cases" / "six_units.toml")
    p_mw = np.array([10.972, 29.977, 52.430, 101.620, 52.430, 35.971])
    assert study.plant_rates(Quantity.COST, p_mw).sum() == pytest.approx(600.1114, abs=1e-3)
    assert study.plant_rates(Quantity.CO2, p_mw).sum() == pytest.approx(0.222145, abs=1e-6)


def test_piecewise_and_reactive_costs_and_other_emissions(two_buses, edit):
    changes = {
        "plants.0.cost_eur_per_h": None,
        "plants.0.cost_points": {"p_mw": [0, 100, 150], "eur_per_h": [50, 2050, 3550]},
        "plants.0.q_cost_eur_per_h": [0, 0, 0.1],
        "plants.0.so2_t_per_h": [0, 0.002],
    }
    study = build_study(Bundle(edit(two_buses.document, changes), two_buses.files))
    coal = study.plants[0]
    assert coal.curves[Quantity.COST]([50, 120, 200]) == pytest.approx([1050, 2650, 5050])
    assert coal.q_cost_eur_per_h(-20) == pytest.approx(40)
    assert coal.curves[Quantity.SO2](100) == pytest.approx(0.2)
    assert study.quantities == (Quantity.COST, Quantity.CO2)


def points(p_mw, eur_per_h):
    return {"plants.0.cost_eur_per_h": None, "plants.0.cost_points": {"p_mw": p_mw, "eur_per_h": eur_per_h}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (points([0, 100, 200], [0, 3000, 4000]), "not convex"),
        (points([0, 200, 100], [0, 3000, 4000]), "must rise"),
        (points([0, 100, 200], [0, 3000]), "2 costs for 3 outputs"),
        (
            {"plants.0.cost_points": {"p_mw": [0, 1], "eur_per_h": [0, 1]}},
            "cannot stand beside cost_eur_per_h",
        ),
        ({"plants.0.cost_eur_per_h": None}, "cost_eur_per_h: is missing"),
        ({"plants.0.co2_t_per_h": 0.4}, "constant first"),
        ({"plants.0.co2_t_per_h": [0, -1]}, "negative CO2 at 200 MW"),
        ({"plants.0.co2_exp": [0.0002, 2.857]}, "not per unit"),
        ({"plants.0.unburned_fraction": 0.02}, "cannot stand beside unburned_fraction"),
        ({"emissions.nox_cap_t_per_h": 1}, 'nox_t_per_h of plant "Coal", nox_t_per_h of plant "Gas"'),
    ],
)
def test_faulty_curves_are_refused(two_buses, edit, refusal, changes, words):
    assert words in str(refusal(edit(two_buses.document, changes), two_buses.files))


def test_a_curve_in_kilograms_draws_a_warning(two_buses, edit):
    document = edit(two_buses.document, {"plants.1.co2_t_per_h": [0, 400]})
    assert "Gas. Is the curve in kg/h?" in build_study(Bundle(document, two_buses.files)).warnings[0]


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        ({"p_mw": [160, 120, 80], "kj_per_kwh": [11600, 11721]}, "2 heat rates for 3 outputs"),
        ({"p_mw": [160, 160, 80], "kj_per_kwh": [11600, 11721, 12244]}, "3 different outputs, not 2"),
        ({"p_mw": [1, 0.75, 0.5], "kj_per_kwh": [11600, 11721, 12244]}, "shares of full load"),
        ({"p_mw": [160e3, 120e3, 80e3], "kj_per_kwh": [11600, 11721, 12244]}, "not in kW"),
        ({"p_mw": [160, 150, 140], "kj_per_kwh": [11000, 11700, 11000]}, "negative heat input"),
    ],
)
def test_faulty_heat_rate_tests_are_refused(default_document, edit, refusal, tests, words):
    assert words in refusal(edit(default_document, {"plants.1.heat_rate": tests})).cause


@pytest.mark.parametrize(("co2", "count"), [([0, 0.8], 1), ([0], 0), ([0, 0, 0.001], 0)])
def test_exports_that_cancel_co2_draw_a_warning(two_buses, edit, co2, count):
    document = edit(two_buses.document, {"plants.0.p_min_mw": -200, "plants.0.co2_t_per_h": co2})
    warnings = build_study(Bundle(document, two_buses.files)).warnings
    assert sum("cancels other plants' CO2 under a cap: Coal." in each for each in warnings) == count
