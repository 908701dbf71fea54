"""Plant tables with people's own headings and units. 1 Btu is 1.055056 kJ, and 1 lb 0.453592 kg."""

import pickle

import pytest

from dispatch.errors import InputError
from dispatch.reading.csv_text import csv_file
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.drafts.additions import with_plant_table
from dispatch.study.drafts.review import review
from dispatch.study.plant_table.columns import ColumnsUnclear
from dispatch.study.plant_table.files import read_plants
from dispatch.study.plant_table.headings import OFFERED, meaning_of, plant_heading
from dispatch.study.plant_table.rows import plant_columns, plant_to_row
from dispatch.study.plant_table.template import as_xlsx, template_rows
from dispatch.study.quantity import Quantity

AMERICAN = (
    "Plant,Unit,Bus #,Technology,Capacity (MW),Heat Rate (Btu/kWh),Fuel Price ($/MMBtu),"
    "Variable O&M ($/MWh),CO2 (lb/MMBtu)\n"
    'River,1,1,CCGT,200,"7,000",$3.50,2,117\n'
    "River,2,2,Solar,200,,,0.5,0\n"
)
BURNERS = b"Name,Bus,Fuel,Pmax,Efficiency,VOM\nA,1,gas,200,50%,3\nB,2,gas,200,40%,\n"


def read(text, mapping=None):
    return read_plants("p.csv", text.encode(), mapping)


def beside(headings, cells):
    return f"Plant,Bus,Pmax,{headings}\nA,1,200,{cells}\n"


@pytest.mark.parametrize(
    ("headings", "cells", "column", "value"),
    [
        ("Minimum MW", "50", "p_min_mw", 50),
        ("Min stable level (%)", "40", "p_min_mw", 80),
        ("Minimum", "40%", "p_min_mw", 80),
        ("Pmin [kW]", "500", "p_min_mw", 0.5),
        ("Pmin", "", "p_min_mw", 0),
        ("Marginal cost", "31", "cost_c1", 31),
        ("variable_cost_usd_per_kwh", "0.05", "cost_c1", 50),
        ("Marginal cost,VOM", "31,2", "cost_c1", 31),
        ("Fuel cost (£/MWh),VOM", "31,2", "cost_c1", 33),
        ("Heat rate MMBtu/MWh,Fuel cost $/MMBtu", "10,2.5", "cost_c1", 25),
        ("HeatRate GJ/MWh,Fuel price €/GJ", "9,3", "cost_c1", 27),
        ("Efficiency (%),Fuel price (EUR/MWh th)", "0.5,30", "cost_c1", 60),
        ("Emission factor", "0.4", "co2_c1", 0.4),
        ("Carbon intensity (gCO2/kWh)", "400", "co2_c1", 0.4),
        ("CO₂ in kg per MWh", "400", "co2_c1", 0.4),
        ("CO2 rate (lbs/MWh)", "2000", "co2_c1", 0.907185),
        ("Efficiency,Emission factor (t/TJ)", "36,95", "co2_c1", 0.95),
        ("NOx (kg/MWh)", "2", "nox_c1", 0.002),
        ("Ramp rate (MW/h)", "120", "ramp_mw_per_min", 2),
        ("Inertia (MWs)", "900", "inertia_mws", 900),
        ("Inertia [MW·s]", "900", "inertia_mws", 900),
        ("Kinetic energy MJ", "900", "inertia_mws", 900),
        ("Inertia GWs,Rating (MVA)", "0.9,250", "inertia_mws", 900),
        ("H (s),Rating (MVA)", "4,225", "inertia_mws", 900),
        ("Inertia (MJ/MVA),MBASE", "4,225", "inertia_mws", 900),
        ("Ramp (%/min)", "5", "ramp_mw_per_min", 10),
        ("Start-up cost ($/start)", "900", "start_cost_eur", 900),
        ("Start-up cost (€/MW)", "50", "start_cost_eur", 10_000),
        ("Ramp-up rate (% of capacity/min)", "5", "ramp_mw_per_min", 10),
        ("Must-run (Y/N)", "Y", "must_run", True),
        ("Initial output", "120", "initial_mw", 120),
        ("P0 (kW)", "500", "initial_mw", 0.5),
        ("Cost", "31", "cost_c1", 31),
        ("Cost per MWh", "31", "cost_c1", 31),
        ("Min up time (min)", "90", "min_up_h", 1.5),
        ("Minimum down time", "4", "min_down_h", 4),
        ("Fuel,Technology", ",PV", "fuel", "PV"),
        ("Status", "Offline", "in_service", False),
    ],
)
def test_a_heading_gives_its_figure_in_our_unit(headings, cells, column, value):
    (plant,) = read(beside(headings, cells)).plants
    assert plant_to_row(plant)[column] == pytest.approx(value)


def test_an_american_table_is_worked_out_and_says_how():
    table = read(AMERICAN)
    gas, solar = table.plants
    assert (gas["name"], gas["fuel"], table.currency) == ("River 1", "CCGT", "USD")
    assert gas["cost_eur_per_h"] == pytest.approx([0, 7 * 3.5 + 2])
    assert gas["co2_t_per_h"] == pytest.approx([0, 7 * 117 * 0.453592e-3])
    assert (solar["cost_eur_per_h"], solar["co2_t_per_h"]) == ([0, 0.5], [0, 0])
    notes = " ".join(table.notes)
    assert "'Heat Rate (Btu/kWh)' × 1.05506 to kJ/kWh" in notes
    assert "No minimum is given, so it is 0 MW: every plant." in notes
    assert "times the fuel price, plus variable O&M: River 1." in notes


def test_units_may_have_a_row_of_their_own():
    table = read("Our fleet\nUnit,Bus,Capacity,Cost,CO2\n,,MW,$/MWh,kg/MWh\nA,1,200,20,900\nB,2,100,50,400\n")
    assert [plant["co2_t_per_h"] for plant in table.plants] == [[0, 0.9], [0, 0.4]]
    (plant,) = read("Unit,Bus,Capacity,Start cost,Min up,Min down\n,,MW,$,h,h\nA,1,200,900,4,2\n").plants
    assert (plant["start_cost_eur"], plant["min_down_h"]) == (900, 2)


@pytest.mark.parametrize(
    ("headings", "cells", "unclear"),
    [
        (
            "Owner,Heat rate,CO2 (tons/MWh),Ramp",
            "X,9000,1,5",
            ["Owner", "Heat rate", "CO2 (tons/MWh)", "Ramp"],
        ),
        ("Emission factor", "117", ["Emission factor"]),
        ("Efficiency,Emission factor", "0.5,0.2", ["Emission factor"]),
        ("Efficiency,Fuel cost EUR/MWh", "0.5,30", ["Fuel cost EUR/MWh"]),
        ("Fuel price ($/MBtu),Cost ($/kW)", "3,900", ["Fuel price ($/MBtu)", "Cost ($/kW)"]),
        ("Min load (%)", "0.4", ["Min load (%)"]),
        ("Capacity", "210", ["Pmax", "Capacity"]),
        ("Cost", "4000", ["Cost"]),
        ("Ramp up MW/min,Ramp at start MW/min", "4,6", ["Ramp at start MW/min"]),
        ("Status", "OP", ["Status"]),
    ],
)
def test_all_that_is_unclear_is_asked_at_once(headings, cells, unclear):
    with pytest.raises(ColumnsUnclear) as caught:
        read(beside(headings, cells))
    assert [doubt.heading for doubt in pickle.loads(pickle.dumps(caught.value)).doubts] == unclear


@pytest.mark.parametrize(
    ("headings", "cells", "mapping", "message"),
    [
        ("Heat rate Btu/kWh", "9.5", {}, "line 2, column 'Heat rate Btu/kWh': means an efficiency of"),
        ("Fuel price $/MMBtu", "3", {}, "needs one heat rate"),
        ("Efficiency,Fuel price $/MMBtu", "0.4,#REF!", {}, "must be a number, not '#REF!'"),
        ("Efficiency,No-load cost", "0.4,100", {}, "column 'No-load cost': is only a fixed part"),
        ("Cost $/MWh,Start cost £", "3,4", {}, "mixes currencies"),
        ("HR", "9", {"HR": "Heat rate"}, "its unit is missing"),
        ("Size", "9", {"Sise": "Minimum MW"}, "has no column 'Sise'"),
    ],
)
def test_figures_that_cannot_be_meant_are_refused(headings, cells, mapping, message):
    with pytest.raises(InputError) as caught:
        read(beside(headings, cells), mapping)
    assert message in str(caught.value)


def test_every_heading_that_the_page_shows_or_offers_is_read():
    for column in plant_columns([dict.fromkeys(["so2_c2", "nox_c2", "q_cost_c2", "q_cost_point_2_mvar"])]):
        meaning = meaning_of(" ".join(plant_heading(column)))
        assert (meaning.column, meaning.factor) == (column, 1)
    assert all(map(meaning_of, OFFERED))


@pytest.mark.parametrize("write", [csv_file, as_xlsx])
@pytest.mark.parametrize("currency", ["EUR", "CAD", "zł"])
def test_the_template_comes_back_as_it_was(default_document, two_buses, write, currency):
    for plants in (default_document["plants"], two_buses.document["plants"]):
        table = read_plants("t", write(template_rows(plants, currency)), currency=currency)
        assert (table.plants, table.currency, table.notes) == (plants, currency, ())


def test_the_template_is_short_and_explained(two_buses):
    *explanation, header, _, _ = template_rows(two_buses.document["plants"], "USD")
    assert ",".join(header) == "Name,Bus,Fuel,Minimum MW,Maximum MW,Cost USD/MWh,CO₂ t/MWh,Ramp MW/min"
    assert all(heading.split()[0] in str(explanation) for heading in header)


def test_a_study_file_maps_columns_and_takes_the_currency(two_buses):
    files = {"p.csv": b"Plant,Bus,Size,Owner,Cost $/MWh,CO2 kg/MWh\nA,1,200,X,20,900\nB,2,90,Y,50,400\n"}
    files["grid.m"] = next(iter(two_buses.files.values()))

    def load(keys):
        text = f'format = 1\nname = "a"\nplant_table = "p.csv"\n{keys}\n[grid]\nsource = "grid.m"'
        return build_study(Bundle.from_upload("a.toml", text.encode(), files))

    with pytest.raises(InputError, match=r'"Size": its unit is.*"Owner": unknown column.*plant_columns ='):
        load("")
    mapping = 'plant_columns = { size = "Maximum MW", "*" = "ignore" }'
    study = load(mapping)
    assert (study.currency, study.plants[1].p_max_mw) == ("USD", 90)
    assert "p.csv. Not read: 'Owner'." in study.plant_notes
    assert load(f'{mapping}\ncurrency = "CAD"').currency == "CAD"
    with pytest.raises(InputError, match=r"currency: is EUR, but p\.csv is in USD"):
        load(f'{mapping}\ncurrency = "EUR"')


def test_one_heat_rate_burns_the_studys_fuel(two_buses, edit):
    draft, _ = with_plant_table(two_buses, ("p.csv", BURNERS), {})
    assert {fault.sheet for fault in review(draft)} == {"fuels"}
    gas = {"lhv_mj_per_kg": 50, "carbon_fraction": 0.75, "price_eur_per_gj": 10}
    study = build_study(Bundle(edit(draft.document, {"fuels.gas": gas}), draft.files))
    assert study.burning("gas") == [0, 1]
    # 7.2 and 9 GJ/MWh. A GJ is 20 kg of gas, which makes 55 kg of CO2.
    assert [plant.curves[Quantity.COST](100) for plant in study.plants] == pytest.approx([7500, 9000])
    assert study.plants[0].curves[Quantity.CO2](100) == pytest.approx(39.6)


def test_a_fuel_that_no_plant_burns_blocks_nothing(two_buses, edit):
    changes = {"fuels.coal": {}, "fuels.peat": {"carbon_fraction": 55}, "plants.0.fuel": "coal"}
    bundle = Bundle(edit(two_buses.document, changes), two_buses.files)
    assert review(bundle) == []
    assert build_study(bundle).plant_notes[0].endswith("no plant burns it: coal, peat.")


def test_a_second_table_leaves_no_empty_fuel_behind(two_buses):
    first, _ = with_plant_table(two_buses, ("p.csv", BURNERS), {})
    second, _ = with_plant_table(first, ("p.csv", AMERICAN.encode()), {})
    assert "fuels" not in second.document
    assert build_study(second).currency == "USD"
