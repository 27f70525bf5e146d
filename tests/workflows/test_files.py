import json
import re
import shutil

import pytest
from refitting import InProcess, read_config, refit
from said import topics

import stockstan
from stockstan.core.language import in_language
from stockstan.errors import ResultsWarning
from stockstan.inputs.load import with_overrides
from stockstan.report.evaluation.pages import write_evaluation_page
from stockstan.storage import load_assessment
from stockstan.workflows.files import saved_evaluations

pytestmark = pytest.mark.usefixtures("no_figures")
KINDS = ["retro", "sensitivity", "self_test"]


@pytest.fixture(scope="module")
def batch(repo, tmp_path_factory):
    """Its names are ones that a CSV reader would take for a formula, a gap and a number."""
    out = tmp_path_factory.mktemp("batch")
    config = read_config(repo / "configs" / "red_seabream_vpa.yaml")
    scales = {"=<b>低い": 0.7, "NA": 1.3}
    config["sensitivity"] = {k: {"biology.natural_mortality_scale": x} for k, x in scales.items()}
    config["projection"]["runs"] = 100
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))
        patch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: InProcess())
        stockstan.batch([config], out=out, peels=2, sensitivity=True, replicates=2, progress=False)
    return out


@pytest.fixture(scope="module")
def fit(batch):
    return load_assessment(batch / "fit_1")


@pytest.fixture
def folder(batch, tmp_path):
    return shutil.copytree(batch / "fit_1", tmp_path / "copy")


def body(page):
    """Without the header, which has the date."""
    return page.read_text(encoding="utf-8").partition("</header>")[2]


def test_saved_evaluations_draw_the_same_pages(batch, fit, tmp_path):
    evaluations = saved_evaluations(fit, batch / "fit_1")
    assert [evaluation.kind for evaluation in evaluations] == KINDS
    for evaluation in evaluations:
        page = write_evaluation_page(evaluation, tmp_path)
        assert body(page) == body(batch / "fit_1" / page.name)
        assert 'href="./report.html"' in body(page)


def test_the_pages_are_in_japanese_and_show_no_keys(batch, fit, tmp_path):
    for evaluation in saved_evaluations(fit, batch / "fit_1"):
        with in_language("ja"):
            page = body(write_evaluation_page(evaluation, tmp_path))
        text = re.sub(r"<code>.*?</code>|<li>.*?</li>|figures/\w+|<[^>]*>", " ", page)
        assert "親魚量" in text
        assert re.findall(r"[a-z]+_[a-z]+|\b(?:the|of|converged|Peel|Base)\b", text) == []


def test_a_retrospective_of_an_earlier_release_gets_its_range(fit, folder, tmp_path):
    shutil.rmtree(folder / ".stockstan")
    saved = json.loads((folder / "retro.json").read_bytes())
    for key in ("pass_range", "held", "mohn_rho_last_year", "messages"):
        del saved[key]
    saved["warnings"], saved["notes"] = ["An old warning."], ["An old note."]
    saved["stock_key"] = "of a config with fewer keys"
    saved["fits"] = [{key: one[key] for key in ("name", "status")} for one in saved["fits"]]
    (folder / "retro.json").write_text(json.dumps(saved))
    page = write_evaluation_page(saved_evaluations(fit, folder)[0], tmp_path)
    assert "within the usual range of -0.15 to 0.20 for a longer-lived stock" in body(page)
    assert all(text in body(page) for text in ("An old warning.", "An old note.", "Peel 2"))


def test_messages_are_saved_as_english_and_as_data(batch, fit):
    evaluation = saved_evaluations(fit, batch / "fit_1")[1]
    saved = json.loads((batch / "fit_1" / "sensitivity.json").read_bytes())
    assert saved["notes"] == list(map(str, evaluation.notes))
    assert topics(evaluation.notes).count("same_scenario") == 2
    with in_language("ja"):
        assert evaluation.notes[0].worded() == "「M -30%」は「=<b>低い」と同じである。"


@pytest.mark.parametrize("fault", ["edited", "cannot be read"])
def test_an_evaluation_with_a_changed_table_is_left_out(fit, folder, fault):
    table = folder / "hindcast.csv"
    if fault == "edited":
        table.write_bytes(table.read_bytes().replace(b"2024", b"2025"))
    else:
        table.unlink()
    with pytest.warns(ResultsWarning, match=fault):
        assert [evaluation.kind for evaluation in saved_evaluations(fit, folder)] == KINDS[1:]


def test_the_evaluations_of_another_fit_are_left_out(fit, folder):
    other = refit(with_overrides(fit.stock, {"biology.natural_mortality_scale": 1.01})).fit
    with pytest.warns(ResultsWarning, match="another fit") as caught:
        assert saved_evaluations(other, folder) == []
    assert len(caught) == 3
