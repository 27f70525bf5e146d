import gc
import os
from contextlib import nullcontext
from pathlib import Path

import pytest

# Only the tests that ask for `cmdstan` see it; `auto` elsewhere then needs no compiler.
# It is kept under another name for the processes that share the tests.
CMDSTAN = os.environ.setdefault("STOCKSTAN_TEST_CMDSTAN", os.environ.pop("CMDSTAN", ""))
gc.set_threshold(200_000)  # as the commands do


@pytest.fixture(scope="session", autouse=True)
def one_core_a_command():
    """Starting a second process for every command would only slow the other tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stockstan.cli.commands._drawing_on_two_cores", lambda _: nullcontext())
        yield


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


@pytest.fixture(scope="session")
def external_configs(external):
    return sorted([*external.glob("*/*.yaml"), *external.glob("real_stocks/*/*.yaml")])


@pytest.fixture
def cmdstan(monkeypatch):
    """Make the real CmdStan visible for one test."""
    if not CMDSTAN:
        pytest.skip("CMDSTAN is not set")
    monkeypatch.setenv("CMDSTAN", CMDSTAN)
    return Path(CMDSTAN)


@pytest.fixture(params=["embedded", "cmdstan"])
def engine(request):
    """Each engine's name in turn."""
    if request.param == "cmdstan":
        request.getfixturevalue("cmdstan")
    return request.param


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))


@pytest.fixture
def in_process(monkeypatch):
    from refitting import InProcess

    workers = InProcess()
    monkeypatch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: workers)
    return workers


def pytest_collection_modifyitems(items):
    """Let `-m cmdstan` choose the tests that need it."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if "cmdstan" in item.fixturenames or parameters.get("engine") == "cmdstan":
            item.add_marker("cmdstan")
