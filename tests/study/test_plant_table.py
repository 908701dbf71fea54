import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.study.bundle import Bundle
from dispatch.study.file.errors import Location, StudyError
from dispatch.study.plant_table.files import plant_table_csv, plant_table_xlsx, read_plant_table
from dispatch.study.plant_table.rows import columns_at, plant_columns, row_to_plant

HEADER = "name,bus,p_min_mw,p_max_mw,cost_c1,co2_c1"
COAL = {"name": "Coal", "bus": 1, "p_min_mw": 0, "p_max_mw": 1200.5}
COAL |= {"cost_eur_per_h": [0, 20], "co2_t_per_h": [0, 0.95]}
AWKWARD_NAMES = ["=1+1", "<b>x</b>", 'Peñarroya, "2"', "-", "007", "#1", "@home", "http://a.example", "{=1}"]


def read(text):
    return read_plant_table("plants.csv", text.encode())


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\nCoal,1,0,1200.5,20,0.95\n",
        "Fleet\n\nBus;Name;P min [MW];P max (MW);Cost c1;CO2 c1;Notes\r\n1;Coal;0;1.200,5;20;0,95;old\r\n",
        f"{HEADER}\n,,MW,MW,,\nCoal,1,0,1200.5,20,0.95\nTotal,,0,1200.5,,\n",
        f",{HEADER},fuel,co2_c2\n0,Coal,1.0,0,1200.5,20,0.95,-,n/a\n,,,,,,,,\n",
    ],
)
def test_tables_as_people_write_them(text):
    assert read(text) == [COAL]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\n", "must list from 1"),
        (f"{HEADER},ful\nCoal,1,0,200,20,1,gas\n", '"ful": unknown column. Did you mean "Fuel"?'),
        (f"{HEADER.replace('max_mw', 'max_hp')}\nCoal,1,0,200,20,1\n", '"p_max_hp": unknown column'),
        (f"{HEADER},Bus\nCoal,1,0,200,20,1,2\n", "more than one column for bus"),
        ("name,bus,p_min_mw\nCoal,1,200\n", "lacks these columns: Maximum MW"),
        (f"{HEADER}\nCoal,1,0,200,20,1\n\nGas,2,0,,20,1\n", "line 4, column 'p_max_mw': is missing"),
        (f"{HEADER}\nCoal,1.5,0,200,20,1\n", "line 2, column 'bus': must be a whole number"),
        (f"{HEADER}\nCoal,1,0,200,#REF!,1\n", "line 2, column 'cost_c1'"),
        (f"{HEADER},test_1_mw\nCoal,1,0,200,,,200\n", "test_1_kj_per_kwh: is empty"),
        (f"{HEADER},in_service\nCoal,1,0,200,20,1,maybe\n", 'must be yes or no, not "maybe"'),
        (f"{HEADER}\nCoal,1,0,200,20,1\nCoal,2,0,200,20,1\n", "line 3, column 'name': plants 1 and 2"),
    ],
)
def test_faults_name_their_line_and_column(text, message):
    with pytest.raises(InputError, match=r"^plants\.csv") as caught:
        read(text)
    assert message in str(caught.value)


@pytest.mark.parametrize("write", [plant_table_csv, plant_table_xlsx])
def test_the_default_fleet_and_awkward_names_come_back_unchanged(default_document, write):
    plants = default_document["plants"] + [COAL | {"name": name} for name in AWKWARD_NAMES]
    assert read_plant_table("plants", write(plants)) == plants


def test_a_plant_called_total_is_kept_and_a_wrapped_name_is_one_line():
    plants = read(f'{HEADER}\n"Old\nCoal",1,0,200,20,1\nTotal,2,0,150,50,0.4\n')
    assert [plant["name"] for plant in plants] == ["Old Coal", "Total"]


def test_text_is_never_a_formula():
    plants = [COAL | {"name": name, "p_min_mw": -5} for name in AWKWARD_NAMES]
    assert plant_table_csv(plants).decode().startswith("\ufeffname,bus,")
    assert "\r\n'=1+1,1,,-5,1200.5," in plant_table_csv(plants).decode()
    names = openpyxl.load_workbook(io.BytesIO(plant_table_xlsx(plants))).active["A"][1:]
    assert [(c.value, c.data_type, c.hyperlink) for c in names] == [(n, "s", None) for n in AWKWARD_NAMES]


def test_the_template_can_be_filled_in():
    template = plant_table_csv().decode()
    (plant,) = read(template + "Gas,2,no,50,200,gas,200,7000,100,8000,,,linear-heat-rate\n")
    assert plant["heat_rate"] == {"p_mw": [200, 100], "kj_per_kwh": [7000, 8000], "form": "linear-heat-rate"}
    assert plant["in_service"] is False


def test_a_study_file_can_name_a_plant_table():
    files = {"plants.csv": f"{HEADER}\nCoal,1,0,1200.5,20,0.95\n".encode()}
    assert Bundle.from_upload("a.toml", b'plant_table = "plants.csv"', files).document == {"plants": [COAL]}
    with pytest.raises(InputError, match="cannot stand beside"):
        Bundle.from_upload("a.toml", b'plant_table = "plants.csv"\n[[plants]]', files)


def test_typed_cells_and_their_errors_find_their_columns():
    assert row_to_plant({"name": 7.0, "p_max_mw": "12,5", "fuel": ""}, 0) == {"name": "7", "p_max_mw": 12.5}
    with pytest.raises(StudyError) as caught:
        row_to_plant({"name": "Gas", "cost_c1": "cheap"}, 3)
    assert caught.value.location == Location("plants", 3, "cost_c1", "Gas")
    assert columns_at(caught.value.location, plant_columns()) == ["cost_c1"]
    assert columns_at(Location(key="heat_rate.p_mw"), plant_columns()) == [f"test_{k}_mw" for k in (1, 2, 3)]
    assert len(columns_at(Location(key="heat_rate"), plant_columns())) == 7


NUMBERS = st.floats(-1e9, 1e9, allow_subnormal=False).map(lambda number: float(f"{number:.15g}"))
POLYNOMIALS = st.lists(NUMBERS, min_size=1, max_size=5)
PAIRS = st.lists(NUMBERS, min_size=2, max_size=2)
PLANTS = st.fixed_dictionaries(
    {
        "name": st.text('ab 1=+-@#,;"é€', min_size=1, max_size=6).map(str.strip).filter(bool),
        "bus": st.integers(0, 10**6),
        "p_min_mw": NUMBERS,
        "p_max_mw": NUMBERS,
    },
    optional={
        "in_service": st.booleans(),
        "cost_points": st.fixed_dictionaries({"p_mw": PAIRS, "eur_per_h": PAIRS}),
        "q_cost_points": st.fixed_dictionaries({"q_mvar": PAIRS, "eur_per_h": PAIRS}),
        "co2_exp": PAIRS,
        **dict.fromkeys(["cost_eur_per_h", "co2_t_per_h", "so2_t_per_h", "q_cost_eur_per_h"], POLYNOMIALS),
    },
)


@pytest.mark.parametrize("write", [plant_table_csv, plant_table_xlsx])
@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(plants=st.lists(PLANTS, min_size=1, max_size=3, unique_by=lambda plant: plant["name"]))
def test_writing_then_reading_changes_nothing(write, plants):
    assert read_plant_table("plants", write(plants)) == plants


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(cut=st.integers(0, 70), junk=st.binary(max_size=4) | st.text(',;"\n-e19.', max_size=4).map(str.encode))
def test_any_table_gives_plants_or_our_error(cut, junk):
    content = f"{HEADER}\nCoal,1,0,1200.5,20,0.95\n".encode()
    try:
        plants = read_plant_table("plants.csv", content[:cut] + junk + content[cut:])
    except InputError as error:
        assert "plants.csv" in str(error)
    else:
        assert all(isinstance(plant["bus"], int) for plant in plants)
