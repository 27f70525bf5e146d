"""Every Python example of the manual runs as it is written, a page's blocks in order."""

import re
import shutil
import textwrap
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib import pyplot
from refitting import InProcess

from stockstan import models

REPO = Path(__file__).parent.parent
BLOCK = re.compile(r"^ *```py(?:thon)?\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
SHORT_CHAINS = {"chains": 2, "warmup": 10, "iterations": 30, "thin": 1, "quick": False}


def examples(page):
    """Each keeps its line numbers, so that a traceback points into the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(1)) + textwrap.dedent(found[1])
        for found in BLOCK.finditer(text)
    ]


PAGES = [p for p in sorted([*REPO.glob("README*.md"), *REPO.glob("docs/*.md")]) if examples(p)]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """The shipped configs and data, with chains too short to converge and no pages drawn."""

    def fit(stock, run, real=models.fit):
        sampler = stock.config.sampler.model_copy(update=SHORT_CHAINS)
        projection = stock.config.projection.model_copy(update={"runs": 100})
        config = stock.config.model_copy(update={"sampler": sampler, "projection": projection})
        return real(replace(stock, config=config), replace(run, cores=1))

    for folder in ("configs", "examples"):
        shutil.copytree(REPO / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(models, "fit", fit)
    monkeypatch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: InProcess())
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))
    monkeypatch.setattr("stockstan.workflows.saving.write_report", lambda *_: None)
    yield
    pyplot.close("all")


def test_the_examples_are_found():
    assert {"api.md", "advice.md", "evaluation.md", "report.md"} <= {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, checkout, recwarn):
    namespace = {}
    for code in examples(page):
        exec(compile(code, page, "exec"), namespace)
    # A refit that fails only warns, so that the others can go on.
    assert [str(w.message) for w in recwarn if " failed: " in str(w.message)] == []
