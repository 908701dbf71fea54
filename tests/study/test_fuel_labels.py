import pytest

from dispatch.analysis.events import priced_fuels
from dispatch.report.common.style import DARK, LIGHT, fuel_colours
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.fuel_family import fuel_family
from dispatch.study.quantity import Quantity

GAS = {"lhv_mj_per_kg": 48, "carbon_fraction": 0.734, "price_eur_per_gj": 7}


def test_a_fuel_beside_curves_is_a_label_that_no_price_reaches(two_buses, edit):
    changes = {"plants.0.fuel": "Solar PV", "plants.1.fuel": "gas", "fuels.gas": GAS}
    study = build_study(Bundle(edit(two_buses.document, changes), two_buses.files))
    assert study.plants[1].curves[Quantity.COST](100) == 5000
    assert priced_fuels(study) == []
    assert fuel_colours(study, LIGHT)["Solar PV"] == LIGHT.fuels["solar"][0]


def test_a_label_does_not_stand_in_for_emissions(two_buses, edit, refusal):
    document = edit(two_buses.document, {"plants.0.fuel": "solar", "plants.0.co2_t_per_h": None})
    assert "emissions are never assumed" in str(refusal(document, two_buses.files))


def test_names_find_their_family():
    families = {"gas_oil": "oil", "Biogas": "biomass", "NaturalGas": "gas", "CCGT": "gas", "Hydrogen": None}
    families |= {"Pumped hydro": "storage", "Sub-bituminous": "coal", "Run-of-river": "hydro", "Boiler": None}
    assert {name: fuel_family(name) for name in families} == families


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_fuels_of_one_family_differ_in_colour(default_document, theme):
    colours = fuel_colours(build_study(Bundle(default_document)), theme)
    assert len(set(colours.values())) == len(colours) == 7
