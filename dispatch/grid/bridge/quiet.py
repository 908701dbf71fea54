"""Keep pandapower's advice off the terminal: whatever matters becomes a note, an error or a result."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def quiet_pandapower() -> Iterator[None]:
    # The first two are left in place, because undoing them would race with other threads.
    warnings.filterwarnings("ignore", module="pandapower")
    logging.getLogger("pandapower").setLevel(logging.CRITICAL)
    with np.errstate(all="ignore"):
        yield
