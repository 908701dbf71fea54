"""Fixed starting points for maximising, which is not convex and has several local optima."""

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.formulation import Model
from dispatch.opf.variables import Unknown
from dispatch.study.model import Study

SEED = 57
START_COUNT = 8
START_COUNT_ON_LARGE_GRIDS = 2
LARGE_GRID_BUSES = 500


def is_large(study: Study) -> bool:
    return len(study.grid.network.buses.number) > LARGE_GRID_BUSES


def scattered_starts(model: Model) -> Floats:
    """The flat start, then others with each plant near one end of its range."""
    variables, random = model.variables, np.random.default_rng(SEED)
    active = variables.blocks[Unknown.ACTIVE]
    width = (variables.upper - variables.lower)[active]
    reach = np.where(np.isfinite(width), 0.45 * width, 0)
    starts = np.tile(
        variables.start, (START_COUNT_ON_LARGE_GRIDS if is_large(model.study) else START_COUNT, 1)
    )
    starts[1:, active] += reach * random.choice([-1, 1], starts[1:, active].shape)
    return starts[:, variables.is_free]
