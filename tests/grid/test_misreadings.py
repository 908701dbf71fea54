"""Files that are easy to misread and solve all the same, each with others of its kind."""

from pathlib import Path

import pytest
from pytest import approx

import dispatch
from dispatch.errors import InputError
from dispatch.grid.load import load_grid, read_grid
from tests.outside import FILES

FAULTS = Path(__file__).parent / "faults"
FIELD = FILES / "outside" / "field"
needs_field_files = pytest.mark.skipif(not FIELD.exists(), reason="RTS-GMLC's and Grid2Op's files are absent")
PLAIN = (FAULTS / "dc_tables.m").read_text().partition("mpc.dcpol")[0]


def answer(path):
    return dispatch.optimal_power_flow(path).attrs


@pytest.mark.parametrize(
    ("file", "cost"),
    [
        ("solved_version_1.m", 4000),
        ("voltage_placeholders.json", 3475.39),
        ("tap_side_false.json", 681.14),
        # 3,000, but for the 0.204 Mvar that each end gives the branch, out of its 30 MVA.
        ("dc_line.m", 3000 + (70 - 20) * (30 - (30**2 - 0.204**2) ** 0.5)),
        ("unit_conversion.m", 40.008),
    ],
)
def test_the_right_cost(file, cost):
    assert answer(FAULTS / file)["cost_eur_per_h"] == approx(cost, rel=1e-5)


def test_pandapowers_stand_ins_are_no_voltage_limits():
    grid = load_grid(FAULTS / "voltage_placeholders.json")
    assert set(grid.network.buses.vm_max_pu) == {1.1}
    assert "Missing voltage limits are assumed to be 0.9 and 1.1 pu: buses 0, 1, 3." in grid.notes


@pytest.mark.parametrize("file", ["converter_columns.m", "dc_tables.m"])
def test_a_dc_grid_is_refused_by_name(file):
    with pytest.raises(InputError, match=r"line \d+.* DC grids .*are not modelled"):
        load_grid(FAULTS / file)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("busdc = [1 1 0]", "DC grids"),
        ("HVDC = [2 4 100]", "DC grids"),
        ("vsc = [2 1 0]", "DC grids"),
        ("statcom = [2 -50 50]", "FACTS"),
        ("shunt = [2 0 30 1]", "outside the standard tables"),
        ("ties = [2 4 0.1; 1 3 0.1]", "mpc.ties is an unknown table that names buses"),
        ("pumps = [4 30 10]", "outside the standard tables"),
    ],
)
def test_a_table_that_changes_the_network_is_refused(table, message):
    with pytest.raises(InputError, match=f"line 22: .*{message}"):
        read_grid("g.m", f"{PLAIN}mpc.{table};".encode())


@pytest.mark.parametrize(
    "table",
    [
        "co2 = [1 0.4 0; 3 0.9 0]",
        "ne_branch = [2 4 0.1]",
        "areas = [1 2 3]",
        "dcbus = []",
        "dc_model = 'none'",
    ],
)
def test_a_table_that_only_describes_is_noted(table):
    assert f"Not used: field {table.split()[0]}." in read_grid("g.m", f"{PLAIN}mpc.{table};".encode()).notes


def test_columns_past_the_format_are_never_dropped_unseen():
    located = read_grid("g.m", PLAIN.replace("1.05 0.95;", "1.05 0.95 52.1 4.3;").encode())
    assert "Not used, being no part of the format: columns 14, 15 of mpc.bus." in located.notes
    assert not read_grid("g.m", PLAIN.replace("360;", f"360{' 0' * 24};").encode()).notes
    with pytest.raises(InputError, match="row 1: column 23 is past the format's 21"):
        read_grid("g.m", PLAIN.replace("360;", f"360{' 0' * 9} 1.02{' 0' * 14};").encode())


@pytest.mark.parametrize("version", ["mpc.version = '1';", ""])
@pytest.mark.parametrize("multipliers", ["", " 0 0"])
def test_the_results_of_version_1_are_no_limits_in_a_struct(version, multipliers):
    text = PLAIN.replace("mpc.version = '2';", version).replace("-360 360", f"-3 1 3 -1{multipliers}")
    network = read_grid("g.m", text.replace("200 0;", "200 0 5 0 0 2;").encode()).network
    assert set(network.branches.angle_max_deg) == {float("inf")}


@needs_field_files
def test_rts_gmlc_costs_no_more_than_with_its_dc_line_idle():
    found = answer(FIELD / "RTS_GMLC.m")
    assert found["cost_eur_per_h"] <= 231_536.19
    assert [line["name"] for line in found["dc_lines"]] == ["DC 113-316"]


@needs_field_files
@pytest.mark.filterwarnings("ignore:::pandapower")
def test_grid2ops_sandbox_agrees_with_runpp():
    from tests.grid.test_json_net import assert_agrees_with_runpp

    path = FIELD / "g2o_l2rpn_case14_sandbox.json"
    assert_agrees_with_runpp(load_grid(path), path.read_text())
