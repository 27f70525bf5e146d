import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def repo():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def external():
    """Other people's data, which the project does not ship."""
    folder = os.environ.get("STOCKSTAN_EXTERNAL_DATA")
    if not folder:
        pytest.skip("STOCKSTAN_EXTERNAL_DATA is not set")
    return Path(folder)
