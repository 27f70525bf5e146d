import pytest
from refitting import refit

from stockstan.inputs.load import read_stock


@pytest.fixture(scope="session")
def seabream_stock(repo):
    return read_stock(repo / "configs" / "red_seabream_vpa.yaml")


@pytest.fixture(scope="session")
def seabream_base(seabream_stock):
    return refit(seabream_stock).fit
