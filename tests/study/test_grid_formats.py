"""From a RAW file or a CGMES set, however it is given, through `init` and a plant table to an answer."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pytest import approx

import dispatch
from dispatch import cli
from dispatch.errors import InputError
from dispatch.reading.archive import write_archive
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.load import load_study
from tests.grid.cim import woods
from tests.grid.raw import generator, raw_text, three_windings, two_terminal

FILES = woods().files()
HEADINGS = "name,bus,p_min_mw,p_max_mw,cost_c1,co2_c1\n"
PLANTS = f"{HEADINGS}Mill,1,5,300,20,1\nWeir,2,5,60,5,0\n".encode()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("woods_v1.0").mkdir()
    for name, content in FILES.items():
        Path("woods_v1.0", name).write_bytes(content)
    Path("woods.zip").write_bytes(write_archive(FILES))
    Path("plants.csv").write_bytes(PLANTS)


def study_text(source, table="plants.csv"):
    return f'format = 1\nname = "Ours"\nplant_table = "{table}"\n[grid]\nsource = {json.dumps(source)}\n'


def raw_study(plants, **sections):
    Path("ours.raw").write_text(raw_text(**sections), "utf-8")
    Path("plants.csv").write_text(plants, "utf-8")
    Path("ours.toml").write_text(study_text("ours.raw"))
    return "ours.toml"


def test_a_raw_file_leads_to_init_which_keeps_its_names(capfd):
    Path("ours.raw").write_text(raw_text(), "utf-8")
    with pytest.raises(InputError, match=r"no cost data.*dispatch init"):
        dispatch.optimal_power_flow("ours.raw")
    assert cli.run(["init", "ours.raw"]) == 0
    assert "holds no solved state" in capfd.readouterr().out
    text = Path("ours.toml").read_text("utf-8")
    assert [plant["name"] for plant in tomllib.loads(text)["plants"]] == ["NORTH, A/B G1", "Südhafen GB"]
    assert "bus = 2  # Südhafen" in text
    text = text.replace("# cost_eur_per_h = (fill in)", "cost_eur_per_h = [0, 20]", 1)
    text = text.replace("# cost_eur_per_h = (fill in)", "cost_eur_per_h = [0, 50]")
    Path("ours.toml").write_text(text.replace("# co2_t_per_h = (fill in)", "co2_t_per_h = [0, 1]"), "utf-8")
    found = dispatch.solve("ours.toml").attrs
    assert found["cost_eur_per_h"] == approx(90 * 20 + 10 * 50)
    assert [bus["name"] for bus in found["buses"]] == ["NORTH, A/B", "Südhafen", "WORKS"]


@pytest.mark.parametrize("outage", [[], ["--outage", "1-2-3:mv"]])
def test_pandapower_confirms_a_dispatch_over_three_windings_and_a_dc_line(capfd, outage):
    extras = {"transformer": three_windings().replace("-30", "-3"), "two_terminal": two_terminal("1,10,20")}
    study = raw_study(f"{HEADINGS}A,1,10,200,20,1\nB,2,10,200,50,1\n", **extras)
    assert cli.run(["solve", study, "--json", *outage]) == 0
    assert json.loads(capfd.readouterr().out)["power_flow_check"]["agrees"]


def test_plants_at_one_bus_find_their_generators_by_name_in_any_order():
    units = "\n".join(generator(33, 2, unit) for unit in "ABC")
    names = ["Südhafen GC", "Renamed", "Südhafen GA"]
    study = raw_study(HEADINGS + "".join(f"{name},2,10,200,20,1\n" for name in names), generator=units)
    assert [plant.generator for plant in load_study(study).plants] == [2, 1, 0]


@pytest.mark.parametrize("given", [["woods.zip"], ["woods_v1.0"], [f"woods_v1.0/{name}" for name in FILES]])
def test_a_cgmes_set_is_a_zip_a_folder_or_its_files_everywhere(given):
    assert cli.run(["init", *given, "-o", "starter.toml"]) == 0
    starter = tomllib.loads(Path("starter.toml").read_text("utf-8"))
    assert [plant["name"] for plant in starter["plants"]] == ["Mill", "Weir"]

    text = study_text(starter["grid"]["source"])
    Path("ours.toml").write_text(text)
    beside = {"plants.csv": PLANTS, "woods.zip": write_archive(FILES)} if given == ["woods.zip"] else FILES
    on_disk = {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    bundles = [
        Bundle.from_path("ours.toml"),
        Bundle.from_zip(Bundle.from_path("ours.toml").to_zip()),
        Bundle.from_zip(write_archive({name: on_disk[name] for name in on_disk if name != "starter.toml"})),
        Bundle.from_upload("ours.toml", text.encode(), beside | {"plants.csv": PLANTS}),
    ]
    for bundle in bundles:
        assert list(bundle.files.values()) == [write_archive(FILES)]
    assert build_study(bundles[-1]).grid.bus_names[4] == "Dørby"


def test_a_cgmes_study_runs_its_cheap_plant_flat_out():
    Path("ours.toml").write_text(study_text("woods.zip"))
    result = dispatch.solve("ours.toml")
    assert result.set_index("name").p_mw["Weir"] == approx(60, abs=1e-4)
    assert result.attrs["power_flow_check"]["agrees"]


def test_what_is_no_grid_or_no_study_says_what_it_is():
    Path("ours.toml").write_text(study_text("woods.zip"))
    Path("bundle.zip").write_bytes(Bundle.from_path("ours.toml").to_zip())
    for ask, given, message in [
        (dispatch.solve, "woods.zip", "If it is a CGMES grid, start a study"),
        (dispatch.init_study, "bundle.zip", "is a study's bundle, not a grid"),
        (dispatch.init_study, ["woods.zip", "plants.csv"], "plants.csv is not a CGMES file"),
        (dispatch.init_study, "woods_v1.0/woods_TP.xml", "Choose them together"),
    ]:
        with pytest.raises(InputError, match=message):
            ask(given)


def test_the_library_is_imported_only_by_its_readers():
    code = (
        "import sys, dispatch.api.files, dispatch.web.views.study.uploads; sys.exit('powerio' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
