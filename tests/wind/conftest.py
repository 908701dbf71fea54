from pathlib import Path

import numpy as np
import pytest

from dispatch.wind.history import History
from tests.outside import FILES


@pytest.fixture(scope="session")
def real_file():
    """Name and content of one of the operators' files, which are not ours to ship."""
    folder = FILES / "wind"
    if not folder.is_dir():
        pytest.skip("the operators' real wind records are not on this machine")
    return lambda name: (Path(name).name, (folder / name).read_bytes())


@pytest.fixture(scope="session")
def history():
    """Build a history of 100 MW with bins of 10 MW."""

    def build(forecast_mw, actual_mw, **settings):
        forecast_mw, actual_mw = np.broadcast_arrays(np.array(forecast_mw, float), np.array(actual_mw, float))
        return History("H", forecast_mw, actual_mw, 100.0, 10.0, synthetic=True, source="test", **settings)

    return build
