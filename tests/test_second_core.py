import os
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
import psutil
import pytest
from saved_fits import saved

from stockstan import second_core
from stockstan.engines import diagnostics
from stockstan.evaluation.findings import examine
from stockstan.language import in_language
from stockstan.report import render
from stockstan.report.assessment import Additions, _sections
from stockstan.report.blocks import Plot
from stockstan.second_core import share


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(second_core, "available_cores", lambda: 2)


@pytest.fixture
def helper():
    with second_core.second_core(None, ()):
        helper = second_core._HELPER.get()
        assert helper.idle.wait(120)
        yield helper


def offered(helper, task):
    """Share a task, and keep this process busy until the second one has had its try."""
    return share([partial(helper.idle.wait, 120), task])[1]


def test_the_second_process_takes_a_task(helper):
    assert offered(helper, os.getpid) != os.getpid()


def test_results_keep_their_order(helper):
    assert share([partial(pow, k, 2) for k in range(200)]) == [k * k for k in range(200)]


def test_an_error_or_a_warning_surfaces_here(helper):
    with pytest.raises(ZeroDivisionError):
        offered(helper, partial(divmod, 1, 0))
    with pytest.warns(UserWarning, match="no such glyph"):
        offered(helper, partial(warnings.warn, "no such glyph"))


def test_what_cannot_be_sent_or_is_lost_is_done_here(helper):
    assert share([int, lambda: 7]) == [0, 7]
    helper._process.kill()
    assert share([int, partial(abs, -3), os.getpid]) == [0, 3, os.getpid()]


def test_one_core_starts_no_process():
    with second_core.second_core(1, ()):
        assert second_core._HELPER.get() is None


@pytest.mark.parametrize("cores", [1, 2])
def test_later_imports_are_done_meanwhile_on_two_cores(cores, monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    with (
        second_core.second_core(cores, (), ("no_such_module", "colorsys")),
        second_core.importing_meanwhile(),
    ):
        pass
    assert ("colorsys" in sys.modules) == (cores == 2)


def test_figures_and_statistics_are_the_same_from_either_process(helper):
    with in_language("ja"):
        blocks = [b for s in _sections(examine(saved("yddm")), Additions()) for b in s.blocks]
        for plot in (b for b in blocks if isinstance(b, Plot) and b.name in ("kobe", "energy")):
            [png] = render.render([plot])
            wait = partial(helper.idle.wait, 120)
            assert helper.share([wait, partial(render._png, plot)])[1] == png
    draws = np.random.default_rng(1).normal(size=(4, 100, 30))
    alone = [diagnostics.rhat(draws[..., k]) for k in range(30)]
    np.testing.assert_array_equal(diagnostics.rhat(draws), alone)


def test_the_second_process_ends_with_a_killed_first():
    script = (
        "from stockstan.second_core import _Helper; helper = _Helper(()); helper.idle.wait(); "
        "print(helper._process.pid, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as first:
        second = psutil.Process(int(first.stdout.readline()))
        first.kill()
    for _ in range(600):
        if not is_alive(second):
            break
        time.sleep(0.1)
    assert not is_alive(second)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
