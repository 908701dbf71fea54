"""The Study view's edits and uploads, as a worker carries them out."""

import io
import json
import zipfile
from urllib.parse import parse_qsl, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.folders import DATA, studies_folder
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.drafts import sheets
from dispatch.study.drafts.review import review
from dispatch.study.drafts.sheets import Sheet
from dispatch.study.file.errors import StudyError
from dispatch.study.load import DEFAULT_STUDY
from dispatch.study.plant_table.rows import plant_columns
from dispatch.web import studies
from dispatch.web.address import ORIGIN, STUDY, THEME, Address
from dispatch.web.views.study.changes import Change, carry_out
from dispatch.web.views.study.columns import COLUMNS, keys_shown
from dispatch.web.views.study.view import contents

FORECASTS = b"time,MW\n2024-01-13 00:00Z,10\n2024-01-13 01:00Z,20\n2024-01-13 02:00Z,30\n"
ACTUALS = b"time,MW\n2024-01-13 00:00Z,11\n2024-01-13 01:00Z,18\n2024-01-13 02:00Z,34\n"


class Tab:
    """Follows the address as the page does."""

    def __init__(self, bundle, query=""):
        self.address = {"study": studies.add(bundle), **dict(parse_qsl(query))}

    @property
    def bundle(self):
        return studies.bundle(self.address["study"])

    def send(self, files=(), **what):
        change = Change.model_validate_json(json.dumps({"query": urlencode(self.address), "what": what}))
        answer = carry_out(change, files, None)
        merged = self.address | (answer["address"] or {})
        self.address = {key: value for key, value in merged.items() if value is not None}
        return json.dumps(answer.get("report"), ensure_ascii=False)

    def upload(self, action, files, *answers):
        return self.send(list(files.values()), action=action, names=list(files), answers=answers)

    def set(self, sheet, row, **cells):
        self.send(action="set", sheet=sheet, rows_seen=0, cells=[(row, *cell) for cell in cells.items()])

    def faults(self):
        return {(fault.sheet, fault.row, *fault.columns): fault.cause for fault in review(self.bundle)}


@pytest.fixture
def pair(reference):
    return Tab(Bundle.from_path(reference / "cases" / "coal_and_gas.toml"))


@pytest.fixture
def default():
    return Tab(Bundle.from_path(DEFAULT_STUDY), "cap=716.7&deviation=-270&pin=cap%3D700")


def test_every_fault_is_found_at_its_own_cell_and_mending_them_gives_the_study_back(default):
    original = default.address["study"]
    default.set("plants", 0, p_min_mw="500")
    default.set("plants", 2, test_2_kj_per_kwh="11,016 kJ")
    default.set("fuels", 1, carbon_fraction="49,5")
    default.set("farms", 1, bus="58")
    default.set("settings", 2, value="much")

    faults = default.faults()
    assert len(faults) == 5
    assert "above the maximum" in faults["plants", 0, "p_min_mw"]
    assert "must be a number" in faults["plants", 2, "test_2_kj_per_kwh"]
    assert "at most 1, not 49.5" in faults["fuels", 1, "carbon_fraction"]
    assert "no bus 58" in faults["farms", 1, "bus"]
    assert faults["settings", 2, "value"] == "must be a number, not 'much'."

    default.set("plants", 0, p_min_mw="110,0")
    default.set("plants", 2, test_2_kj_per_kwh="11,016")
    default.set("fuels", 1, carbon_fraction="0,495")
    default.set("farms", 1, bus="38")
    default.set("settings", 2, value="")
    assert not default.faults()
    assert studies.load(default.address["study"]).plants == studies.load(original).plants


@pytest.mark.parametrize(
    ("cells", "held"),
    [
        ({"p_max_mw": "1,000"}, [1000]),
        ({"p_max_mw": "1,182"}, [1182]),
        ({"cost_c1": "3,000"}, [3000]),
        ({"start_cost_eur": "25,125"}, [25125]),
        ({"p_max_mw": "716,7"}, [716.7]),
        ({"co2_c1": "0,375"}, [0.375]),
        # Each of these may well have a decimal comma, so it is kept as typed and asked about.
        ({"p_max_mw": "62,125"}, ["62,125"]),
        ({"cost_c1": "2,125"}, ["2,125"]),
        ({"co2_c1": "1,000"}, ["1,000"]),
        ({"ramp_mw_per_min": "1,500"}, ["1,500"]),
        # A pasted block shows its own mark.
        ({"p_min_mw": "1,250", "p_max_mw": "1.100", "co2_c1": "0,400"}, [1.25, 1100, 0.4]),
        ({"p_max_mw": "62,125", "co2_c1": "0.4"}, [62125, 0.4]),
    ],
)
def test_a_thousand_is_read_as_printed_but_never_in_place_of_a_decimal_comma(pair, cells, held):
    pair.set("plants", 0, **cells)
    row = sheets.rows(pair.bundle.document, Sheet.PLANTS)[0]
    assert [row[column] for column in cells] == held
    assert ["ambiguous" in cause for cause in pair.faults().values()] == [True] * isinstance(held[0], str)


def test_unknown_columns_are_mapped_or_ignored_one_by_one(pair):
    files = {"p.csv": b"Plant,Bus,Size,Owner,Cost,CO2 kg/MWh\nA,1,200,X,20,900\nB,2,90,Y,50,400\n"}
    question = pair.upload("plants", files)
    assert "plant column:Size" in question
    assert "plant column:Owner" in question
    report = pair.upload(
        "plants", files, ("plant column:Size", "Maximum MW"), ("plant column:Owner", "ignore")
    )
    assert "Not read: 'Owner'" in report
    assert [plant.p_max_mw for plant in build_study(pair.bundle).plants] == [200, 90]


def test_clearing_a_curve_never_leaves_a_plant_that_emits_nothing(pair):
    pair.set("plants", 0, co2_c1="")
    assert pair.faults() == {("plants", 0, "co2_c1"): "is missing."}
    pair.set("plants", 0, co2_c1="0")
    assert not pair.faults()


def test_heat_rate_tests_can_be_typed_in_any_order(pair):
    pair.send(action="add", sheet="fuels", rows_seen=0)
    pair.set("fuels", 0, name="coal", lhv_mj_per_kg="25", carbon_fraction="0,6", price_eur_per_gj="2")
    pair.set("plants", 0, fuel="coal", cost_c1="", co2_c1="", test_3_kj_per_kwh="9000", test_3_mw="100")
    assert {place[2] for place in pair.faults()} == {
        f"test_{k}_{u}" for k in (1, 2) for u in ("mw", "kj_per_kwh")
    }

    pair.set(
        "plants", 0, test_2_mw="150", test_1_mw="200", test_1_kj_per_kwh="9000", test_2_kj_per_kwh="9000"
    )
    coal = build_study(pair.bundle).plants[0]
    assert coal.curves["cost"](100) == pytest.approx(9 * 100 * 2)
    assert coal.curves["co2"](100) == pytest.approx(9 * 100 / 25 * 0.6 * 44 / 12)


def test_a_renamed_fuel_or_history_keeps_its_users_and_cannot_swallow_another(default):
    default.set("fuels", 0, name="<b>x</b>")
    default.set("histories", 0, name="=1+1")
    study = build_study(default.bundle)
    assert study.plants[0].fuel == "<b>x</b>"
    assert {farm.history for farm in study.farms} == {"=1+1", "B"}
    with pytest.raises(InputError, match="is taken"):
        default.set("fuels", 0, name="lignite")


def test_a_second_click_on_remove_does_not_take_the_next_row(default):
    default.send(action="remove", sheet="farms", row=0, rows_seen=6)
    with pytest.raises(InputError, match="just been removed"):
        default.send(action="remove", sheet="farms", row=0, rows_seen=6)
    assert len(build_study(default.bundle).farms) == 5


def test_the_address_keeps_only_what_still_fits(default):
    default.set("fuels", 0, price_eur_per_gj="8")
    assert default.address.keys() == {"study", "from", "cap", "deviation", "pin"}
    default.set("farms", 0, name="Renamed")
    assert default.address.keys() == {"study", "from", "cap", "deviation", "pin"}
    default.set("farms", 0, offer_mw="0")  # now less than 270 MW is offered
    assert default.address.keys() == {"study", "from", "cap", "pin"}
    default.upload("example", {})
    assert default.address.keys() == {"study", "pin"}


def test_a_branch_whose_loss_cuts_off_demand_is_a_fault_until_it_is_back(default):
    original = default.address["study"]
    default.send(action="switch", branch="32-33", in_service=False)
    assert "33" in default.faults()[None, None]
    default.send(action="switch", branch="32-33", in_service=True)
    assert default.address["study"] == original
    assert "from" not in default.address


def test_two_wind_files_are_never_paired_by_the_order_of_choosing(pair):
    files = {"a.csv": ACTUALS, "b.csv": FORECASTS}
    assert "Which of the two files holds the forecasts?" in pair.upload("wind", files)
    assert "histories" not in pair.bundle.document

    pair.upload("wind", files, ("forecast_file", "b.csv"), ("forecast", "MW"), ("actual", "MW"))
    pair.set("histories", 0, capacity_mw="40")
    pair.set("farms", 0, bus="2", capacity_mw="40", offer_mw="20")
    history = build_study(pair.bundle).histories["b"]
    assert history.deviation_mw.tolist() == [1, -2, 4]
    assert history.bin_width_mw == 4


def test_records_that_name_no_unit_can_be_given_one(pair):
    pair.upload("wind", {"w.csv": b"forecast,actual\n1000,1500\n2000,1000\n"})
    pair.set("histories", 0, capacity_mw="3")
    assert "check their unit" in pair.faults()["histories", 0, "capacity_mw"]
    pair.set("histories", 0, unit="kW", synthetic=True)
    pair.send(action="remove", sheet="farms", rows_seen=1)
    history = build_study(pair.bundle).histories["w"]
    assert history.deviation_mw.tolist() == [0.5, -1]
    assert history.synthetic


@pytest.mark.parametrize("source", ["farm-a", ["farm-a"]])
def test_a_built_in_history_is_ticked_as_synthetic_however_it_is_named(source):
    (row,) = sheets.rows({"histories": {"A": {"source": source}}}, sheets.Sheet.HISTORIES)
    assert row["synthetic"]


def test_a_large_file_is_stored_once_however_often_its_study_is_edited(reference):
    grid = (reference / "cases" / "two_buses.m").read_bytes() + b"% a remark\n" * 100_000
    document = Bundle.from_path(reference / "cases" / "coal_and_gas.toml").document
    tab = Tab(Bundle(document, {"two_buses.m": grid}))
    before = set(studies_folder().iterdir())
    tab.set("plants", 0, cost_c1="21")
    (added,) = set(studies_folder().iterdir()) - before
    assert sum(member.file_size for member in zipfile.ZipFile(added).infolist()) < 1000
    assert tab.bundle.read("two_buses.m") == grid


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("study.toml", text)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("action", "name", "content", "cause"),
    [
        ("grid", "grid.m", b"hello", "grid.m"),
        ("grid", "net.pkl", b"x", "pickles"),
        ("plants", "p.csv", b"name,bus,p_min_mw,p_max_mw\nA,1,0,9\n", "bus 2 can produce but has no plant"),
        ("plants", "p.csv", b"name,bus,p_min_mw,p_max_mw\nA,7,0,9\n", "no bus 7"),
        ("wind", "w.csv", b"", "w.csv"),
        ("study", "s.zip", b"PK\x03\x04 cut off", "damaged"),
        ("study", "s.toml", b"format = 1\nplants = 3", "missing"),
        ("study", "w.csv", FORECASTS, "Choose one bundle"),
    ],
)
def test_a_refused_upload_leaves_the_study_as_it_was(pair, action, name, content, cause):
    before = dict(pair.address)
    report = pair.upload(action, {name: content}, ("as_draft", "yes"))
    assert "Refused" in report
    assert cause in report
    assert pair.address == before


@pytest.mark.parametrize("is_zipped", [False, True])
def test_an_upload_cannot_name_a_file_on_the_server(pair, reference, is_zipped):
    text = (reference / "cases" / "coal_and_gas.toml").read_text()
    text = text.replace("two_buses.m", (reference / "cases" / "two_buses.m").as_posix())
    report = pair.upload("study", {"s.zip": zipped(text)} if is_zipped else {"s.toml": text.encode()})
    assert ("lies outside" if is_zipped else "not among the study's files") in report
    with pytest.raises(InputError, match="no column"):
        pair.set("histories", 0, source=str(DATA / "examples" / "westland_wind.csv"))


def test_a_faulty_study_is_refused_but_can_be_opened_as_a_draft(pair, reference):
    files = {
        name: (reference / "cases" / name).read_bytes() for name in ("forgotten_plant.toml", "two_buses.m")
    }
    assert "bus 2 can produce" in pair.upload("study", files)
    assert not pair.faults()
    pair.upload("study", files, ("as_draft", "yes"))
    assert "bus 2 can produce" in pair.faults()["plants", None]


def test_a_profile_replaces_the_assumed_day_and_follows_a_renamed_store(default):
    content = b"Date;Load;Reservoir\n03/04/2026 00:00;900;7\n03/04/2026 01:00;950;8\n"
    assert "2 steps of 1 h, on 2026-04-03" in default.upload(
        "profile", {"a.csv": content}, ("date_order", "dmy")
    )
    default.set("storage", 2, name="Lake")
    default.set("day", 0, commit=True, date="2026-04-04")
    assert "has no day 2026-04-04" in default.faults()["day", 0, "date"]
    default.set("day", 0, date="")
    study = build_study(default.bundle)
    assert (study.commit, "day" in study.assumed, list(default.bundle.files)) == (True, False, ["a.csv"])
    assert study.profile.day().inflow_mw[:, 2].tolist() == [7, 8]
    default.send(action="remove", sheet="day", rows_seen=1, row=0)
    assert build_study(default.bundle).profile is None


def test_a_profiles_series_and_unit_are_asked_for(pair):
    rows = "".join(f"2026-01-14 0{hour}:00,A,0.09\n2026-01-14 0{hour}:00,B,0.07\n" for hour in (0, 1))
    files = {"day.csv": f"Unit: GW\ntime,Model,Load\n{rows}".encode()}
    assert "Model=B" in pair.upload("profile", files)
    assert "GW appears elsewhere" in pair.upload("profile", files, ("where", "Model=B"))
    assert "only a part of a day" in pair.upload("profile", files, ("where", "Model=B"), ("unit", "GW"))
    assert build_study(pair.bundle).profile.day().load_mva.real.sum(axis=1) == pytest.approx([70, 70])


def test_a_draft_takes_a_profile_and_keeps_its_other_files(pair):
    pair.send(action="add", sheet="storage", rows_seen=0)
    pair.upload("profile", {"day.csv": b"time,demand_mw,New store\n2026-01-14 00:00,90,2\n"})
    pair.set("storage", 0, bus="2", charge_mw="0", discharge_mw="5", energy_mwh="9", initial_mwh="10")
    assert "above the size" in pair.faults()["storage", 0, "initial_mwh"]
    pair.set("storage", 0, initial_mwh="1")
    assert build_study(pair.bundle).profile.day().inflow_mw.tolist() == [[2]]


def test_the_real_fleet_opens_by_name_and_by_id_and_can_be_edited(pair):
    assert "DOE/NREL/Alliance" in pair.send(action="rts-gmlc")
    fleet = studies.load(pair.address["study"])
    assert studies.bundle(studies.id_of(fleet)).digest == fleet.digest
    pair.address["cap"] = "3400"
    pair.set("storage", 1, energy_mwh="300")
    assert Address(urlencode(pair.address), [STUDY, ORIGIN]).edits == [
        "Store 313_STORAGE_1: energy_mwh 150 → 300"
    ]


_TYPED = st.sampled_from(
    ["", "0", "-1", "2", "0,5", "150", "9000", "1e400", "1e15", "x", "=1+1", "\x00", True]
)
_STEPS = st.tuples(st.sampled_from(Sheet), st.integers(0, 9), st.integers(0, 6), st.integers(0, 40), _TYPED)


@settings(derandomize=True, database=None, deadline=None, max_examples=80)
@given(steps=st.lists(_STEPS, min_size=1, max_size=8))
def test_any_edits_give_a_draft_that_is_stored_shown_and_faulty_only_if_refused(reference, steps):
    bundle = Bundle.from_path(reference / "cases" / "coal_and_gas.toml")
    document = bundle.document
    for sheet in (Sheet.FUELS, Sheet.HISTORIES, Sheet.FARMS)[: 3 * (len(steps) % 2)]:
        document = sheets.with_new_row(document, sheet)
    for sheet, kind, row, column, cell in steps:
        keys = plant_columns() if sheet is Sheet.PLANTS else keys_shown(sheet, [], [], "usual")
        row %= len(sheets.rows(document, sheet)) or 1
        try:
            if kind < 2:
                document = (
                    sheets.without_row(document, sheet, row) if kind else sheets.with_new_row(document, sheet)
                )
            else:
                document = sheets.with_cell(document, sheet, row, keys[column % len(keys)], cell)
        except InputError:
            continue
    draft = Bundle(document, bundle.files)
    study_id = studies.add(draft)
    assert studies.bundle(study_id).document == document
    status = contents(Address(f"study={study_id}", [STUDY, COLUMNS, THEME]), None)[1]
    try:
        build_study(draft)
    except StudyError:
        assert "A draft" in str(status)
    else:
        assert "Inputs complete" in str(status)
