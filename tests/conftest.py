import os
import tempfile
from pathlib import Path

import pytest

REFERENCE = Path(__file__).parent / "reference"


def pytest_configure(config):
    """Keep the suite away from the user's own cache and stored studies."""
    scratch = tempfile.TemporaryDirectory(prefix="dispatch-tests-", ignore_cleanup_errors=True)
    config.add_cleanup(scratch.cleanup)
    os.environ["DISPATCH_CACHE_DIR"] = os.environ.get("DISPATCH_TEST_CACHE_DIR") or f"{scratch.name}/cache"
    os.environ["DISPATCH_DATA_DIR"] = f"{scratch.name}/studies"


@pytest.fixture(scope="session")
def reference():
    """Expected values that were computed without this package."""
    return REFERENCE


@pytest.fixture(scope="session")
def study():
    from dispatch.study.load import load_study

    return load_study()
