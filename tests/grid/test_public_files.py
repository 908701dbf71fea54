"""Other people's RAW and CGMES files: each is matched to a solved state, found stale, or refused by name."""

import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

from dispatch.grid.bridge.to_net import to_net
from dispatch.grid.cgmes.files import xml_files
from dispatch.grid.cgmes.read import read_cgmes
from dispatch.grid.checks.saved_state import is_stale
from dispatch.grid.load import load_grid, read_grid
from tests.grid.states import idle_state
from tests.outside import FILES

FOLDER = FILES / "outside"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public grid files are not on this machine")


def raw(name):
    return (FOLDER / "psse" / f"{name}.raw").read_text()


def misses(grid):
    """In MW and Mvar, where the state is not stale."""
    found = re.search(r"within ([\d.]+) MW and ([\d.]+) Mvar at every bus\.", " ".join(grid.notes))
    return tuple(map(float, found.groups()))


def power_flow(grid, p_mw, vm_pu, slack_deg):
    """pandapower's, given each generating bus's output and voltage. Returns complex voltages by bus."""
    net = to_net(grid, idle_state(grid.network))
    net.gen = net.gen.drop_duplicates("bus")
    net.gen = net.gen.assign(p_mw=net.gen.bus.map(p_mw), vm_pu=net.gen.bus.map(vm_pu))
    slack = net.ext_grid.bus[0]
    net.ext_grid = net.ext_grid.assign(vm_pu=vm_pu[slack], va_degree=slack_deg[slack])
    pp.runpp(net, numba=False)
    return net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))


@pytest.mark.parametrize("name", ["ieee14", "ieee118"])
def test_a_power_flow_gives_psses_own_voltages(name):
    sheets = pd.read_excel(FOLDER / "psse" / f"{name}_solved.xlsx", ["Vabs", "Vang"], index_col=0)
    vm_pu, va_rad = (sheet[0].rename(int) for sheet in sheets.values())
    block = re.search(r"BEGIN GENERATOR DATA\n(.*?)\n *0 /", raw(name), re.S | re.I)[1]
    machines = pd.DataFrame([line.split(",") for line in block.splitlines()])[[0, 2, 6]].astype(float)
    by_bus = machines.groupby(machines[0].astype(int))
    grid = read_grid(f"{name}.raw", raw(name).encode())
    found = power_flow(grid, by_bus[2].sum(), by_bus[6].first(), np.degrees(va_rad))
    assert len(found) == len(vm_pu)
    assert abs(found - vm_pu * np.exp(1j * va_rad)).max(skipna=False) < 1e-5


def test_rts_gmlc_gives_psses_printed_voltages():
    report = (FOLDER / "psse" / "rts_gmlc_solved.txt").read_text()
    rows = re.findall(r"BUS +(\d+) .*?([\d.]+)PU +(\S+).*\n(?: +FROM GENERATION +(\S+))?", report)
    printed = pd.DataFrame(rows).replace("", "0").astype(float).set_index(0).rename(int)
    grid = load_grid(FOLDER / "psse" / "rts_gmlc.raw")
    found = power_flow(grid, printed[3], printed[1], printed[2])[printed.index]
    assert (len(found), grid.bus_names[101], grid.origin.generator_names[0]) == (73, "ABEL", "ABEL G1")
    assert abs(found).to_numpy() == approx(printed[1].to_numpy(), abs=1e-4)
    assert np.angle(found, deg=True) == approx(printed[2].to_numpy(), abs=0.02)


@pytest.mark.parametrize(
    ("path", "within_mva"),
    [
        ("psse/ieee14.raw", 0.02),
        ("psse/ieee14_v35.raw", 0.02),
        ("psse/TwoWindingsTransformerPhase.raw", 0.02),
        ("cgmes/SmallGrid.zip", 0.2),
        ("cgmes/MicroGrid.zip", 0.4),
    ],
)
def test_a_file_matches_the_state_that_it_holds(path, within_mva):
    assert max(misses(load_grid(FOLDER / path))) <= within_mva


@pytest.mark.parametrize(
    ("name", "undone"),
    [
        ("case3_2wtf_vmon0", {"1.20000E-1,    100.00": "1.20000E-1, 60"}),
        (
            "case4_3wtf_vnom0_cw2",
            {
                "30.0, 0.0, -30.0": "30.0, 0.0, -150.0",
                "GENERATOR DATA\n": "GENERATOR DATA\n2, 'G', 5.0, 0.0\n",
            },
        ),
    ],
)
def test_a_file_edited_since_it_was_solved_matches_once_the_edits_are_undone(name, undone):
    text = raw(name)
    assert is_stale(read_grid("now.raw", text.encode()))
    for now, then in undone.items():
        text = text.replace(now, then)
    assert misses(read_grid("then.raw", text.encode()))[0] < 0.05


@pytest.mark.parametrize(
    ("name", "branch", "y_ff_pu"),
    [
        ("two_winding_mag_test", "2-1", 1 / (0.00297 + 0.0297j) / 1.05**2 + 0.005 + 0.00674j),
        ("three_winding_mag_test", "1001-1002-1003:hv", 1 / (0.00225 + 0.05j) / 1.1**2 + 0.005 + 0.00674j),
        ("SwitchedShunt", "1-4", 1 / 0.00641j),
    ],
)
def test_a_file_whose_state_solves_nothing_loads_with_a_warning(name, branch, y_ff_pu):
    grid = read_grid(f"{name}.raw", raw(name).encode())
    assert is_stale(grid)
    assert grid.network.branches.y_ff_pu[grid.network.branches.name.index(branch)] == approx(y_ff_pu)


def test_loads_of_constant_current_load_with_a_note():
    notes = " ".join(load_grid(FOLDER / "psse" / "IEEE_14_buses_zip_load.raw").notes)
    assert "at nominal voltage: load '1' at bus 2" in notes


def test_a_set_without_its_ssh_file_says_what_stands_in():
    files = xml_files("all.zip", (FOLDER / "cgmes" / "MicroGrid.zip").read_bytes())
    for kept, demand_mw in ((files, 987), ({k: v for k, v in files.items() if "_SSH" not in k}, 989.265)):
        grid = read_cgmes("set.zip", kept)
        assert grid.load_mva.real.sum() == approx(demand_mw)
        assert any("No SSH file" in note for note in grid.notes) == (kept is not files)
