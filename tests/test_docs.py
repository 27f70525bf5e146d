"""Every Python example of the manual and of the public docstrings runs as it is written."""

import doctest
import inspect
import re
import shutil
import textwrap
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot
from refitting import InProcess

import stockstan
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
        runs = {"runs": 100} if stock.config.spec.dynamic else {}
        projection = stock.config.projection.model_copy(update=runs)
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


def public_functions():
    """Those of the package and of `figures`, and the methods that take arguments."""
    named = [getattr(stockstan, name) for name in stockstan.__all__]
    methods = [
        method
        for kind in filter(inspect.isclass, named)
        for name, method in vars(kind).items()
        if name[0] != "_" and inspect.isfunction(method) and method.__code__.co_argcount > 1
    ]
    figures = [getattr(stockstan.figures, name) for name in stockstan.figures.__all__]
    return [*methods, *filter(inspect.isfunction, named), *figures]


@pytest.mark.parametrize("function", public_functions(), ids=lambda one: one.__qualname__)
def test_a_public_docstring_names_each_parameter_and_has_an_example(function):
    words, prompt, _ = function.__doc__.partition(">>>")
    parameters = inspect.signature(function).parameters.keys() - {"self"}
    assert (parameters - set(re.findall(r"\w+", words)), prompt) == (set(), ">>>")


def test_the_examples_of_the_docstrings_give_their_output(checkout, recwarn):
    names = {"stockstan": stockstan, "pd": pd}
    for name, model in {"fit": "vpa", "yddm": "yddm"}.items():
        names[name] = stockstan.fit(f"configs/red_seabream_{model}.yaml")
    names["fit"].save("results/seabream")
    runner = doctest.DocTestRunner()
    for function in public_functions():
        runner.run(doctest.DocTestParser().get_doctest(function.__doc__, names, "", None, None))
    assert (runner.failures, runner.tries > len(public_functions())) == (0, True)


def test_the_links_of_the_manual_lead_somewhere():
    broken = []
    for page in [*REPO.glob("*.md"), *REPO.glob("docs/*.md"), REPO / "examples/README.md"]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (file or page.name)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
