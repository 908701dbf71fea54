import pytest

from dispatch.study.load import load_study

BUS = "{} {} {} 0 0 0 1 1 0 220 1 1.1 0.9"
GENERATOR = "{} 0 0 300 -300 1 100 1 400 0"
BRANCH = "{} {} 0 0.002 0 {} 0 0 0 0 1 -360 360"


@pytest.fixture
def lossless(tmp_path):
    """A study of short lossless lines. Plants are (name, bus, EUR/MWh, t/MWh, MW/min); bus 1 is the slack."""

    def build(demand_mw, branches, plants, more="", dc_lines=""):
        buses = [BUS.format(k, 3 if k == 1 else 1, mw) for k, mw in enumerate(demand_mw, 1)]
        tables = {
            "bus": buses,
            "gen": [GENERATOR.format(plant[1]) for plant in plants],
            "branch": [BRANCH.format(*each) for each in branches],
        } | ({"dcline": [dc_lines]} if dc_lines else {})
        case = "".join(f"mpc.{name} = [{'; '.join(rows)}];\n" for name, rows in tables.items())
        (tmp_path / "g.m").write_text(f"function mpc = g\nmpc.baseMVA = 100;\n{case}")
        fleet = "".join(
            f'[[plants]]\nname = "{name}"\nbus = {bus}\np_min_mw = 0\np_max_mw = 400\n'
            f"cost_eur_per_h = [0, {price}]\nco2_t_per_h = [0, {co2}]\n"
            + f"ramp_mw_per_min = {rate}\n"
            * (rate is not None)
            for name, bus, price, co2, rate in plants
        )
        (path := tmp_path / "s.toml").write_text(
            f'format = 1\nname = "s"\n[grid]\nsource = "g.m"\n{fleet}{more}'
        )
        return load_study(path)

    return build
