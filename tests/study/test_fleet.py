import pytest

from dispatch.errors import InputError
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.load import load_study
from dispatch.study.quantity import Quantity

CURVES = {"p_min_mw": 0, "p_max_mw": 100, "cost_eur_per_h": [0, 20], "co2_t_per_h": [0, 1]}


def fleet(grid, *plants):
    entries = [CURVES | {"name": f"P{k}"} | plant for k, plant in enumerate(plants)]
    document = {"format": 1, "name": "Fleet", "grid": {"source": "grid.m"}, "plants": entries}
    return build_study(Bundle(document, {"grid.m": grid}))


def q_limits_mvar(study):
    return [study.grid.network.generators.q_max_mvar[plant.generator] for plant in study.plants]


def test_a_forgotten_plant_is_refused_by_its_bus(reference):
    with pytest.raises(InputError, match=r"forgotten_plant\.toml: .* at bus 2 .* escape the cap"):
        load_study(reference / "cases" / "forgotten_plant.toml")


def test_plants_at_one_bus_take_its_generators_in_order(grid_with):
    grid = grid_with([(2, 0, 100), (1, 0, 100), (2, 0, 100)])
    assert q_limits_mvar(fleet(grid, {"bus": 1}, {"bus": 2}, {"bus": 2})) == [20, 10, 30]


def test_a_condenser_is_passed_over_unless_there_is_a_plant_for_it(grid_with):
    grid = grid_with([(1, 0, 0), (1, 0, 100)])
    assert q_limits_mvar(fleet(grid, {"bus": 1})) == [20]
    assert q_limits_mvar(fleet(grid, {"bus": 1}, {"bus": 1})) == [10, 20]


def test_an_outage_removes_its_own_generator_and_moves_no_other_plant(grid_with):
    grid = grid_with([(1, 0, 100), (1, 0, 100), (2, 0, 100)])
    study = fleet(grid, {"bus": 1, "in_service": False}, {"bus": 2}, {"bus": 1})
    assert [plant.name for plant in study.plants] == ["P1", "P2"]
    assert q_limits_mvar(study) == [30, 20]
    assert len(study.grid.network.generators.bus) == 2


def test_some_plant_must_be_in_service(grid_with):
    with pytest.raises(InputError, match="every plant is out of service"):
        fleet(grid_with([(1, 0, 100)]), {"bus": 1, "in_service": False})


def test_a_fixed_negative_output_needs_no_plant(grid_with):
    study = fleet(grid_with([(1, 0, 200), (2, -30, -30)]), {"bus": 1})
    assert study.grid.network.generators.p_max_mw.tolist() == [200, -30]


def test_an_adjustable_load_needs_a_price_but_no_emissions(grid_with):
    grid = grid_with([(1, 0, 200), (2, -30, 0)])
    with pytest.raises(InputError, match="bus 2 is an adjustable load"):
        fleet(grid, {"bus": 1})
    load = fleet(grid, {"bus": 1}, {"bus": 2, "p_min_mw": -30, "p_max_mw": 0, "co2_t_per_h": None}).plants[1]
    assert (load.curves[Quantity.COST](-30), load.curves[Quantity.CO2](-30)) == (-600, 0)
