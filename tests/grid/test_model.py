import pickle
import subprocess
import sys

import numpy as np
import pytest

from dispatch.errors import InputError
from dispatch.grid.load import load_grid, read_grid


def test_a_stored_grid_is_used_without_importing_pandapower(ieee57):
    script = """
import pickle, sys
import dispatch.grid.diagram.layout, dispatch.grid.load
import dispatch.grid.checks.replay, dispatch.grid.checks.runopp
grid = pickle.load(sys.stdin.buffer).scaled(2).without(["1-2"], [0])
print(round(grid.network.buses.demand_mw.sum(), 1), "pandapower" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(ieee57), capture_output=True)
    assert done.stdout.split() == [b"2501.6", b"False"], done.stderr


def test_scaling_compounds_and_covers_p_and_q(ieee57):
    buses = ieee57.scaled(3).scaled(0.5).network.buses
    assert buses.demand_mw.sum() == pytest.approx(1.5 * 1250.8)
    assert buses.demand_mvar.sum() == pytest.approx(1.5 * 336.4)


def test_scaling_leaves_static_generation_alone(substation):
    assert substation.scaled(2).network.buses.demand_mw[substation.bus_position(8)] == pytest.approx(
        2 * 0.9 * 6 - 1.5
    )


@pytest.mark.parametrize("scale", [-1, np.nan, np.inf])
def test_a_senseless_scale_is_refused(ieee57, scale):
    with pytest.raises(InputError, match="load scale"):
        ieee57.scaled(scale)


def test_outages_keep_names_and_order(ieee57):
    network = ieee57.without(["4-18"], [0, 3]).network
    assert [name for name in network.branches.name if name.startswith("4-18")] == ["4-18#2"]
    assert network.branches.rating_mva[network.branches.name.index("4-18#2")] == pytest.approx(69)
    assert list(network.buses.number[network.generators.bus]) == [2, 3, 8, 9, 12]
    assert list(network.buses.number[network.buses.is_slack]) == [1]


def test_an_outage_may_not_strand_demand(ieee57):
    with pytest.raises(InputError, match=r"without branch 32-33: the island of bus 33 has .* no slack"):
        ieee57.without(["32-33"])


def test_an_idle_bus_that_is_cut_off_is_dropped(reference):
    grid = load_grid(reference / "cases" / "six_buses.m").without(["1-3"], [2])
    assert list(grid.network.buses.number[grid.network.generators.bus]) == [1, 2, 4, 5, 6]
    assert list(grid.network.buses.number[grid.network.branches.to_bus]) == [2, 4, 5, 6]
    with pytest.raises(KeyError):
        grid.bus_position(3)


def test_an_unknown_branch_gets_a_suggestion(ieee57):
    with pytest.raises(InputError, match=r"no branch '18-4' in service\. Did you mean '4-18'"):
        ieee57.without(["18-4"])


def test_fused_buses_share_a_position_and_auxiliary_ones_have_none(substation):
    assert substation.bus_position(3) == substation.bus_position(2) != substation.bus_position(1)
    for absent in (-1, 4, 12):
        with pytest.raises(KeyError):
            substation.bus_position(absent)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("net.p", b"\x80\x04", "pickles"),
        ("case.dgs", b"0", "a grid is ieee57, a PSS/E .raw file, a CGMES set"),
        ("case.sav", b"0", "Save the case as a .raw file"),
        ("case.m", b" \n", "is empty"),
        ("case.m", b"\x00\x01\x02binary", "not a text file"),
    ],
)
def test_other_files_are_refused(name, content, message):
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        read_grid(name, content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.m does not exist"):
        load_grid(tmp_path / "nowhere.m")
