import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.errors import InputError
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.file.errors import Location
from dispatch.study.load import DEFAULT_STUDY, load_study
from dispatch.study.quantity import Quantity

TAPS = {"ratio_min": 0.85, "ratio_max": 1.1}


def test_default_study_has_the_published_sizes_and_owns_up_to_its_origin(study):
    assert [plant.bus for plant in study.plants] == [1, 2, 3, 6, 8, 9, 12]
    assert study.grid.network.buses.demand_mw.sum() == pytest.approx(1250.8)
    assert study.offers_mw.sum() == pytest.approx(276.42)
    assert study.quantities == tuple(Quantity)
    assert all(history.synthetic for history in study.histories.values())
    assert "reconstruction" in study.note
    assert study.warnings == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plants.1.p_min_mw": 200}, 'plant "Lignite", p_min_mw: the minimum, 200 MW, is above the maximum'),
        ({"plants.1.p_min_mw": None, "plants.1.pmin_mw": 5}, 'unknown key. Did you mean "p_min_mw"?'),
        ({"plants.1.fuel": "lignit"}, 'fuel: there is no fuel "lignit". Did you mean "lignite"?'),
        ({"plants.1.bus": 58}, "the grid has no bus 58 in service. Its buses run from 1 to 57"),
        ({"plants.1.bus": 4}, "bus 4 has no generator"),
        ({"plants.1.bus": 1}, "bus 1 has more plants than generators"),
        ({"plants.1.bus": True}, "bus: must be a whole number, not true"),
        ({"plants.1.p_max_mw": True}, "must be a number, not true"),
        ({"plants.1.p_max_mw": "160"}, 'must be a number, not the text "160"'),
        ({"plants.1.p_max_mw": float("nan")}, "must be a finite number, not nan"),
        ({"plants.1.name": None}, "plant number 2, name: is missing"),
        ({"plants.1.name": " "}, "plant number 2, name: must not be empty"),
        ({"plants.1.name": "Hard coal"}, "plants 2 and 3 have the same name"),
        ({"plants.1.heat_rate.form": "cubic"}, 'Did you mean "cubic-cost"?'),
        ({"plants.1.heat_rate.fom": "cubic"}, 'heat_rate.fom: unknown key. Did you mean "form"?'),
        ({"plants.1.heat_rate": None}, "heat_rate: is missing"),
        ({"plants.1.co2_t_per_h": [0, 1]}, "co2_t_per_h: cannot stand beside heat_rate"),
        ({"plants.1": None}, "a generator at bus 2 can produce but has no plant"),
        ({"plants": {"name": "One"}}, "[[plants]], in double brackets"),
        ({"fuels.lignite.carbon_fraction": 49.5}, 'fuel "lignite", carbon_fraction: must be at most 1'),
        ({"fuels.lignite.sulphur_fraction": 0.8}, "not a percentage"),
        ({"fuels.lignite.lhv_mj_per_kg": 18900}, "must be at most 150, not 18900"),
        ({"farms.0.offer_mw": 31}, 'farm "Wind 17", offer_mw: the offer, 31 MW, is above capacity_mw'),
        ({"farms.0.bus": 0}, 'farm "Wind 17", bus: the grid has no bus 0'),
        ({"farms.0.history": "a"}, 'there is no history "a". Did you mean "A"?'),
        ({"histories.A.kernel": "epanechnikow"}, 'Did you mean "epanechnikov"?'),
        ({"histories.A.source": "farm-c"}, "the built-in histories are farm-a, farm-b"),
        ({"histories.A.forecast": "P"}, "forecast: applies only to files"),
        ({"histories.B.capacity_mw": 13}, 'history "B", capacity_mw: is 13 MW, but the forecasts'),
        ({"histories.B.capacity_mw": 46600}, "check their unit"),
        ({"histories.B.load_scale": 1.1}, "It belongs under [grid]"),
        ({"grid.load_scale": 110}, "[grid], load_scale: must be at most 20"),
        ({"grid.branches_out_of_service": ["2-1"]}, "1-2"),
        ({"grid.branches_out_of_service": ["32-33"]}, "bus 33"),
        ({"wind.correlation": 40}, "[wind], correlation: must be one number from -1 to 1"),
        ({"wind.correlation": [[1, 0.5], [0.5, 1]]}, "6 rows of 6 numbers"),
        ({"free_taps": [TAPS | {"branches": ["1-2"]}]}, '"1-2" is a line'),
        ({"free_taps": [TAPS, TAPS]}, "is freed twice"),
        ({"free_taps": [{"ratio_min": 1.1, "ratio_max": 0.9}]}, "is above ratio_max"),
        ({"format": 2, "storage": []}, "has format 2, and this version of dispatch reads format 1. Update"),
        ({"format": True}, "format: must be a whole number"),
        ({"format": None}, "Start the file with format = 1"),
    ],
)
def test_each_slip_gets_its_one_message(default_document, edit, refusal, changes, message):
    text = str(refusal(edit(default_document, changes)))
    assert text.startswith("study.toml: ")
    assert message in text
    assert "\n" not in text


def test_an_error_carries_its_cell_across_processes(default_document, edit, refusal):
    error = refusal(edit(default_document, {"plants.2.heat_rate.kj_per_kwh.1": 11.0}))
    copy = pickle.loads(pickle.dumps(error))
    assert copy.location == Location("plants", 2, "heat_rate.kj_per_kwh", "Hard coal")
    assert copy.cause.startswith("must be at least 3600, not 11.0.")
    assert str(copy) == str(error)


def test_optional_tables_reach_the_study(default_document, edit):
    changes = {
        "grid.load_scale": 1.1,
        "wind.correlation": 0.4,
        "emissions": {"co2_permit_eur_per_t": 80, "so2_cap_t_per_h": 12, "nox_cap_t_per_h": 0},
        "histories.A.kernel": "box",
        "histories.A.bandwidth_mw": 0.5,
        "free_taps": [TAPS],
    }
    study = build_study(Bundle(edit(default_document, changes)))
    assert study.grid.network.buses.demand_mw.sum() == pytest.approx(1.1 * 1250.8)
    assert np.array_equal(study.correlation, np.where(np.eye(6), 1, 0.4))
    assert study.permit_eur_per_t == 80
    assert study.other_caps_t_per_h == {Quantity.SO2: 12, Quantity.NOX: 0}
    assert (study.histories["A"].kernel, study.histories["A"].bandwidth_mw) == ("box", 0.5)
    assert len(study.free_taps) == 15


def test_a_freed_tap_is_still_the_named_one_after_outages(default_document, edit):
    changes = {
        "grid.branches_out_of_service": ["1-2", "4-18"],
        "free_taps": [TAPS | {"branches": ["4-18", "4-18#2", "13-49"]}],
    }
    study = build_study(Bundle(edit(default_document, changes)))
    names = study.grid.network.branches.name
    assert len(names) == 78
    assert [names[tap.branch] for tap in study.free_taps] == ["4-18#2", "13-49"]


def test_a_cap_never_assumes_that_a_fuel_is_free_of_sulphur(default_document, edit, refusal):
    document = edit(default_document, {"fuels.natural_gas.sulphur_fraction": None})
    assert Quantity.SO2 not in build_study(Bundle(document)).quantities
    error = refusal(edit(document, {"emissions.so2_cap_t_per_h": 10}))
    assert error.cause.endswith('Fill in sulphur_fraction of fuel "natural_gas".')


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fuels.hard_coal.price_eur_per_gj": 110}, "hard_coal. Is the price per MWh or per tonne?"),
        ({"plants.2.heat_rate.p_mw": [100, 75, 50]}, "Hard coal. Are the tests' outputs in MW?"),
        ({"free_taps": [{"ratio_min": 0.9, "ratio_max": 1.1}]}, "13-49 (0.895)"),
    ],
)
def test_doubtful_figures_load_with_a_warning(default_document, edit, changes, words):
    (warning,) = build_study(Bundle(edit(default_document, changes))).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n"), ("utf-8", "\r")]
)
def test_any_usual_encoding_gives_the_same_document(default_document, edit, encoding, newline):
    text = (
        DEFAULT_STUDY.read_text().split("[day]")[0].replace('"Lignite"', '"Peñarroya"').replace("\n", newline)
    )
    expected = edit(default_document, {"plants.1.name": "Peñarroya"})
    assert Bundle.from_upload("a.toml", text.encode(encoding)).document == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 1\nload_scale = 1,5\n", "line 2.*decimal point"),
        ("name = “Mine”\n", "straight quotes"),
        ('source = "C:\\Users\\grid.m"\n', "forward slashes"),
        ("function mpc = case9\n", "dispatch init"),
        ("# nothing\n", "is empty"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("a." * 1500 + "a = 1", "more than 20 deep"),
    ],
    ids=range(7),
)
def test_text_that_is_not_toml_gets_advice(text, words):
    with pytest.raises(InputError, match=f"^a.toml .*{words}|^a.toml {words}"):
        Bundle.from_upload("a.toml", text.encode())


def test_pasted_no_break_spaces_count_as_spaces_outside_quotes():
    text = '\u00a0name\u00a0=\u00a0"50\u00a0MW"'
    assert Bundle.from_upload("a.toml", text.encode()).document == {"name": "50\u00a0MW"}


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml does not exist"):
        load_study(tmp_path / "absent.toml")


def test_importing_the_study_modules_leaves_pandapower_alone():
    modules = "dispatch.study.load, dispatch.study.file.starter, dispatch.study.plant_table.files"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('pandapower' in sys.modules)"], check=True
    )


def paths_in(value, path=""):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield f"{path}{key}"
        yield from paths_in(child, f"{path}{key}.")


def with_one_day(content):
    """Of a file of the default study. Its four weeks take longer to read than all the rest."""
    return re.sub(rb"(?m)^2026-(?!01-14).*\n", b"", content)


NUMBERS = st.floats() | st.integers() | st.sampled_from([0, 1e-300, 1e15, 10**400])
VALUES = st.recursive(
    NUMBERS | st.booleans() | st.text(max_size=4) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(data=st.data())
def test_any_value_in_any_place_gives_finite_curves_or_our_error(edit, data):
    direct = {"name": "Direct", "bus": 2, "p_min_mw": 0, "p_max_mw": 90, "co2_t_per_h": [0, 1]}
    direct |= {"co2_exp": [0.1, 0.01], "cost_points": {"p_mw": [0, 50, 90], "eur_per_h": [0, 500, 2000]}}
    options = {"plants.1": direct, "free_taps": [TAPS], "wind.correlation": 0.2, "histories.A.kernel": "box"}
    bundle = Bundle.from_path(DEFAULT_STUDY)
    document = edit(bundle.document, options)
    path = data.draw(st.sampled_from(list(paths_in(document))))
    files = {name: with_one_day(content) for name, content in bundle.files.items()}
    try:
        study = build_study(Bundle(edit(document, {path: data.draw(st.none() | NUMBERS | VALUES)}), files))
    except InputError as error:
        assert str(error).startswith("study.toml: ")
    else:
        full_load_mw = np.array([plant.p_max_mw for plant in study.plants])
        assert all(np.isfinite(study.plant_rates(q, full_load_mw)).all() for q in study.quantities)
