import pytest
from refitting import InProcess, refit

from stockstan.inputs.load import read_stock


@pytest.fixture(scope="session")
def seabream_stock(repo):
    return read_stock(repo / "configs" / "red_seabream_vpa.yaml")


@pytest.fixture(scope="session")
def seabream_base(seabream_stock):
    return refit(seabream_stock).fit


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))


@pytest.fixture
def in_process(monkeypatch):
    workers = InProcess()
    monkeypatch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: workers)
    return workers
