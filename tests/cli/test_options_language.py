"""Which language a folder's pages are in, and that Japanese ones leave no English."""

import html
import re
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import stockstan
from stockstan import storage
from stockstan.cli import app
from stockstan.evaluation import executor
from stockstan.report import page


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Figures and workers have tests of their own."""
    monkeypatch.setattr(page, "render", lambda plots: [b"png"] * len(plots))
    monkeypatch.setattr(
        executor.LocalWorkers, "run", lambda _, tasks: enumerate(t(1) for t in tasks)
    )


@pytest.fixture
def vpa(repo):
    return repo / "configs" / "red_seabream_vpa.yaml"


def run(*arguments):
    done = CliRunner().invoke(app.build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code in (0, 3), done.output


def languages(folder):
    return {path.stem: page.language_of(path) for path in folder.glob("*.html")}


def prose(path, without=()):
    """What a reader sees, but for the title, which is the user's, and what is to be typed."""
    text = re.sub(r"(?s)<(head|h1|code)>.*?</\1>|<span class=\"file\">.*?</span>", " ", read(path))
    text = html.unescape(re.sub("<[^>]*>", " ", text))
    for said in without:
        text = text.replace(re.sub("`.*?`", " ", said), " ")
    return text


def read(path):
    return path.read_text(encoding="utf-8")


def test_a_folder_changes_language_as_a_whole_and_keeps_its_results(vpa, tmp_path):
    run("retro", vpa, "--peels", 1, "--out", tmp_path)
    assert languages(tmp_path) == {"report": "en", "retro": "en"}
    assert '<a href="./retro.html">Retrospective</a> Mohn' in read(tmp_path / "report.html")
    saved = {path: path.read_bytes() for path in tmp_path.glob("*.json")}
    run("report", tmp_path, "--language", "ja")
    assert languages(tmp_path) == {"report": "ja", "retro": "ja"}
    run("project", tmp_path, "--set", "projection.runs=100")
    assert languages(tmp_path) == {"report": "ja", "retro": "ja"}
    for term in ("親魚量", "加入量", "漁獲割合", "目標管理基準値", "retro.html"):
        assert term in read(tmp_path / "report.html")
    assert {path: path.read_bytes() for path in saved} == saved
    assert not (tmp_path / "kept").exists()


def test_the_configs_language_makes_no_other_fit_and_yields_to_the_option(vpa, tmp_path):
    run("retro", vpa, "--peels", 1, "--out", tmp_path)
    run("project", vpa, "--out", tmp_path, "--set", "language=ja")
    assert languages(tmp_path) == {"report": "ja", "retro": "ja"}
    run("fit", vpa, "--out", tmp_path, "--set", "language=ja", "--language", "en")
    assert languages(tmp_path) == {"report": "en", "retro": "en"}


@pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "vpa"])
def test_released_results_get_japanese_and_no_internal_name(repo, tmp_path, model):
    folder = shutil.copytree(repo / "tests/saved_results/format_1" / model, tmp_path / model)
    run("report", folder)
    fit = storage.load_assessment(folder)  # its messages are shown as they were saved
    stock, said = fit.stock, (*fit.warnings, *fit.notes)
    stored = [part for one in said for part in str(one).split(". ")]
    shown = re.sub(r"\S+\.(csv|yaml|xlsx)", "", prose(folder / "report.html", stored))
    theirs = [*stock.index_names, *(name for table in stock.tables.values() for name in table)]
    assert set(re.findall(r"\w+\[|\b[a-z]+_\w+", shown)) <= set(theirs)
    run("report", folder, "--language", "ja")
    assert re.findall(r"(?:[A-Za-z]{2,} ){3}[a-z]+", prose(folder / "report.html", stored)) == []


def test_python_saves_in_a_language_and_refuses_an_unknown_one(vpa, tmp_path):
    advice = stockstan.project(vpa, overrides={"projection.runs": 100})
    with pytest.raises(stockstan.InputError, match='use "en" or "ja"'):
        advice.save(tmp_path, language="jp")
    assert languages(advice.save(tmp_path, language="ja")) == {"report": "ja"}
    sheet = pd.read_excel(tmp_path / "report.xlsx", "将来予測", engine="calamine", index_col=[0, 1])
    catches = sheet.loc["漁獲量（トン）の平均値"]
    assert catches.loc["β = 1", str(advice.year)] == pytest.approx(advice.abc["estimate"])
