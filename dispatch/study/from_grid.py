"""A study of cost alone, on a grid file's own cost data."""

import hashlib
from pathlib import Path

from dispatch.curve import Curve
from dispatch.errors import InputError
from dispatch.grid.load import BUILT_IN, load_grid, read_grid
from dispatch.grid.model import Grid
from dispatch.grid.sources import GridSource, grid_file, paths_of
from dispatch.study.file.errors import listing
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity


def load_grid_study(source: GridSource) -> Study:
    """The study of a grid file, or of the built-in grid."""
    if paths_of(source) == [BUILT_IN]:
        return study_from_grid(load_grid(BUILT_IN), BUILT_IN, BUILT_IN)
    path, content = grid_file(source)
    return study_from_grid(read_grid(path, content), path, hashlib.sha256(content).hexdigest())


def study_from_grid(grid: Grid, name: str, digest: str) -> Study:
    """One plant a generator, with the grid's limits and costs. `digest` stands for the grid's content."""
    generators = grid.network.generators
    buses = grid.network.buses.number[generators.bus[grid.network.own_generators]].tolist()
    is_adjustable = generators.p_min_mw < generators.p_max_mw
    if grid.origin.generator_names and not any(generators.cost_eur_per_h):
        raise InputError(
            f"{name} has no cost data, as PSS/E and CGMES files hold none. "
            "Start a study with `dispatch init`, and give the costs there or in a plant table."
        )
    if not any(generators.cost_eur_per_h):
        raise InputError(
            f"{name} has no cost data (mpc.gencost in MATPOWER, poly_cost or pwl_cost in pandapower). "
            "Add them, or start a study with `dispatch init` and give the costs there."
        )
    if unpriced := [k for k, cost in enumerate(generators.cost_eur_per_h) if not cost and is_adjustable[k]]:
        where = listing(buses[k] for k in unpriced)
        raise InputError(f"{name} has no cost for the generators at these buses: {where}. None is assumed.")
    plants = tuple(
        Plant(
            name=plant_name(grid, k),
            bus=bus,
            generator=k,
            p_min_mw=float(generators.p_min_mw[k]),
            p_max_mw=float(generators.p_max_mw[k]),
            curves={Quantity.COST: generators.cost_eur_per_h[k] or Curve()},
            q_cost_eur_per_h=generators.q_cost_eur_per_h[k],
        )
        for k, bus in enumerate(buses)
    )
    return Study(Path(name).name, digest, grid, plants)


def plant_name(grid: Grid, generator: int) -> str:
    names = grid.origin.generator_names
    return names[generator] if names else f"G{generator + 1}"
