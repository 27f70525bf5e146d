import os
import time

import loky
import pytest
from saved_fits import saved

from stockstan.core import workers
from stockstan.core.language import in_language
from stockstan.report.fit.page import write_report

pytestmark = pytest.mark.skipif(loky.cpu_count() < 2, reason="there is only one core")


def when_ready():
    workers._SPARE.get()[1].result()


def test_the_last_task_goes_to_the_second_core_and_the_order_holds(tmp_path):
    def first():
        while not (tmp_path / "done").exists():
            time.sleep(0.01)
        return "first", os.getpid()

    def last():
        (tmp_path / "done").touch()
        return "last", os.getpid()

    with workers.second_core(2):
        when_ready()
        found = workers.shared([first, last])
    assert [(name, pid == os.getpid()) for name, pid in found] == [("first", True), ("last", False)]


def test_the_work_of_a_worker_that_dies_is_done_here():
    here = os.getpid()
    with workers.second_core(2):
        when_ready()
        tasks = [lambda: time.sleep(0.2), lambda: 2 if os.getpid() == here else os._exit(1)]
        assert workers.shared(tasks) == [None, 2]


def test_a_japanese_page_has_the_same_figures_on_two_cores(tmp_path):
    def figures(folder):
        folder.mkdir()
        write_report(saved("catch_effort"), folder)
        return {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}

    with in_language("ja"), workers.second_core(2, "stockstan.report.fit.page"):
        when_ready()
        shared = figures(tmp_path / "two")
    with in_language("ja"):
        assert len(shared) > 1
        assert shared == figures(tmp_path / "one")
