"""A file in the wrong place is told what it is, and what is read there."""

from pathlib import Path

import pytest

import dispatch
from dispatch.folders import DATA
from dispatch.grid.load import read_grid
from dispatch.reading.archive import write_archive
from dispatch.study.plant_table.files import read_plants
from tests.grid.cim import woods
from tests.grid.raw import raw_text

PYPSA = {"buses.csv": b"name,v_nom\nNorth,380\n", "lines.csv": b"name,bus0,bus1,x\n"}
FILES = {
    "case.m": ((DATA / "examples/westland.m").read_bytes(), "a MATPOWER case"),
    "case.raw": (raw_text().encode(), "a PSS/E RAW file"),
    "net.json": (
        (Path(__file__).parents[1] / "grid/faults/tap_side_false.json").read_bytes(),
        "a pandapower",
    ),
    "set.zip": (woods().zipped(), "a CGMES grid"),
    "study.toml": ((DATA / "ieee57.toml").read_bytes(), "a study file"),
    "network.zip": (write_archive(PYPSA), "a PyPSA network"),
    "network.nc": (b"\x89HDF\r\n\x1a\n\0", "a netCDF or HDF5 file"),
}


@pytest.mark.parametrize("name", FILES)
def test_as_a_plant_table(name):
    content, what = FILES[name]
    with pytest.raises(dispatch.InputError, match=f"^{name} is {what}.*, not a table in a CSV or Excel file"):
        read_plants(name, content)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("study.toml", FILES["study.toml"][0], "is a study file, not a grid .*MATPOWER"),
        ("network.zip", FILES["network.zip"][0], "is a PyPSA network, not a grid .*MATPOWER"),
        ("plants.csv", b"name,bus\nMill,1", "is a table, not a grid"),
        ("case.txt", FILES["case.raw"][0], "is a PSS/E RAW file, so its name must end in .raw"),
        ("case.raw", FILES["case.m"][0], "is a MATPOWER case, so its name must end in .m"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_as_a_grid(name, content, message):
    with pytest.raises(dispatch.InputError, match=message):
        read_grid(name, content)


@pytest.mark.parametrize("opener", [dispatch.init_study, dispatch.load_study])
def test_a_pypsa_folder(opener, tmp_path):
    for name, content in PYPSA.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(dispatch.InputError, match=r"is a PyPSA network, not a study or a grid .*MATPOWER"):
        opener(tmp_path)


def test_a_grid_as_a_study(tmp_path):
    (tmp_path / "case.raw").write_text(raw_text(), "utf-8")
    with pytest.raises(dispatch.InputError, match=r"is a PSS/E RAW file, not a study file.*dispatch init"):
        dispatch.load_study(tmp_path / "case.raw")
