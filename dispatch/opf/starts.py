"""Fixed starting points for maximising, which is not convex and has several local optima."""

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.components.generators import ACTIVE
from dispatch.opf.formulation import Formulation
from dispatch.study.model import Study

SEED = 57
START_COUNT = 8
START_COUNT_ON_LARGE_GRIDS = 2
LARGE_GRID_BUSES = 500


def is_large(study: Study) -> bool:
    return len(study.grid.network.buses.number) > LARGE_GRID_BUSES


def scattered_starts(model: Formulation) -> Floats:
    """The flat start, then others with each plant near one end of its range."""
    active, random = model.snapshot.variables[ACTIVE], np.random.default_rng(SEED)
    width = active.upper - active.lower
    reach = np.where(np.isfinite(width), 0.45 * width, 0)
    count = START_COUNT_ON_LARGE_GRIDS if is_large(model.study) else START_COUNT
    moves = reach * random.choice([-1, 1], (count - 1, len(reach)))
    starts = np.tile(model.problem.start, (count, 1))
    starts[1:, active.positions[active.is_free]] += moves[:, active.is_free]
    return starts
