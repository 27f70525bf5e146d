import json
import shutil

import pandas as pd
import pytest
from aged_stocks import REPO, SEABREAM, seabream
from said import about
from typer.testing import CliRunner

import stockstan
from stockstan.cli.app import build_app
from stockstan.core.language import in_language
from stockstan.report.fit.advice import advice_sections, answer
from stockstan.report.page import Bullets, Plot
from stockstan.workflows.advice import advise_again
from stockstan.workflows.files import read_advice, write_advice

QUICK = {"projection.runs": 100, "reference_points.msy": "deterministic"}
OPTIONS = [f"--set={key}={value}" for key, value in QUICK.items()]


def run(*words):
    return CliRunner().invoke(build_app(), [str(word) for word in words])


def saved(folder):
    return json.loads((folder / "advice.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("advice")
    result = run("project", SEABREAM, "--out", out, *OPTIONS)
    assert result.exit_code == 0, result.output
    assert "ABC for 2026: 6,7" in result.output
    return out


def test_the_files_hold_the_advice(folder):
    advice = saved(folder)
    assert (advice["year"], advice["converged"]) == (2026, True)
    assert advice["abc"]["lower"] < advice["abc"]["estimate"] < advice["abc"]["upper"]
    assert advice["reference_points"]["ssb_limit"]["estimate"] == 9000
    rows = pd.read_csv(folder / "projection.csv", encoding="utf-8-sig")
    catch = rows.set_index(["scenario", "year", "quantity"])["estimate"]
    assert catch.index.is_unique
    assert catch["beta 1", 2026, "catch"] == pytest.approx(advice["abc"]["estimate"])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Catch advice", "without hatchery fish", "Hatchery fish"))


def test_a_config_a_folder_and_a_fit_give_the_same_advice(folder):
    sources = SEABREAM, folder, stockstan.Fit(seabream())
    for advice in (stockstan.project(source, overrides=QUICK) for source in sources):
        assert advice.abc == pytest.approx(saved(folder)["abc"])
        assert advice.table("catch").loc["beta 1", 2026] == advice.abc["estimate"]
        assert advice.reference_points().loc["ssb_ban", "estimate"] == 1400


def test_the_report_can_be_rebuilt_from_the_saved_advice(folder):
    advice = read_advice(seabream(), folder)
    blocks = [block for section in advice_sections(seabream(), advice) for block in section.blocks]
    assert f"{saved(folder)['abc']['estimate']:,.0f} t" in answer(seabream(), advice)[-1].text
    assert sum(isinstance(block, Plot) for block in blocks) == 3


def test_messages_are_saved_as_english_and_as_data(folder):
    advice = read_advice(seabream(), folder)
    assert saved(folder)["notes"] == list(map(str, advice.notes))
    assert about(advice.notes, "hatchery")["recruits"] == advice.hatchery_recruits
    public = stockstan.project(folder, overrides=QUICK)
    assert {type(text) for text in public.notes} == {str}
    assert about(public.messages, "current_f")["years"] == (2025,)


def test_advice_of_an_earlier_release_keeps_its_english(folder, tmp_path):
    old = {key: value for key, value in saved(folder).items() if key != "messages"}
    old["warnings"] = ["The fit has a red verdict, so this advice must not be used.", "Mine."]
    shutil.copy(folder / "projection.csv", tmp_path)
    (tmp_path / "advice.json").write_text(json.dumps(old), encoding="utf-8")
    with in_language("ja"):
        blocks = advice_sections(seabream(), read_advice(seabream(), tmp_path))[0].blocks
    (notes,) = (block.items for block in blocks if isinstance(block, Bullets))
    assert (blocks[0].text, notes) == ("Mine.", old["notes"])


def test_the_names_of_options_come_back_as_they_were_given(tmp_path):
    options = {name: {"f": 0.1} for name in ("-20%", "NA", "0.30")}
    advice = advise_again(seabream(), QUICK | {"projection.options": options})
    write_advice(advice, tmp_path)
    rows = read_advice(seabream(), tmp_path).projection
    assert rows["scenario"][rows["option"]].unique().tolist() == list(options)


def test_a_saved_fit_takes_a_new_rule_but_no_new_biology(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    refused = run("project", copy, "--set", "biology.natural_mortality_scale=2")
    assert (refused.exit_code, saved(copy)) == (2, saved(folder))
    assert "a finished fit cannot change this" in refused.output
    assert run("project", copy, "--set", "projection.rule.beta=0.5").exit_code == 0
    assert saved(copy)["abc"]["estimate"] == pytest.approx(3700, rel=0.01)
    assert (copy / "summary.json").read_bytes() == (folder / "summary.json").read_bytes()


def test_advice_from_an_unconverged_fit_is_marked_everywhere(tmp_path):
    result = run("project", SEABREAM, "--out", tmp_path, *OPTIONS, "--set=vpa.terminal_f=by_age")
    assert (result.exit_code, saved(tmp_path)["converged"]) == (3, False)
    for text in (result.output, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "NOT CONVERGED: do not use this advice" in text
    with pytest.warns(RuntimeWarning, match="must not be used"):
        stockstan.project(tmp_path)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("bigeye_catch_effort", "no stock that can be projected"),
        ("kunimasu_vpa", "needs weight and maturity"),
    ],
)
def test_a_fit_that_cannot_be_projected_is_refused(config, message, tmp_path):
    result = run("project", REPO / "configs" / f"{config}.yaml", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.output
    assert not (tmp_path / "out").exists()


def test_the_console_counts_the_notes_and_ends_with_the_answer(folder, tmp_path, no_figures):
    lines = run("project", folder, "--out", tmp_path).output.splitlines()
    notes = [*stockstan.load(folder).notes, *saved(tmp_path)["notes"]]
    assert lines[-1].startswith("ABC for 2026")
    assert not [line for line in lines if line.startswith("Note")]
    assert any(f" {len(notes)} notes " in line for line in lines)


def test_no_report_writes_the_same_advice_and_leaves_no_stale_page(folder, tmp_path, no_figures):
    fresh, copy = tmp_path / "fresh", shutil.copytree(folder, tmp_path / "copy")
    assert run("project", SEABREAM, "--out", fresh, *OPTIONS, "--no-report").exit_code == 0
    assert saved(fresh) == saved(folder)
    result = run("project", copy, "--set", "projection.rule.beta=0.5", "--no-report")
    assert f"Results: {copy}" in result.output and saved(copy)["beta"] == 0.5
    for own in (fresh, copy):
        assert not [path for path in own.rglob("*") if path.suffix in (".html", ".png", ".xlsx")]
    assert run("report", copy).exit_code == 0
    assert "at beta 0.5" in (copy / "report.html").read_text(encoding="utf-8")
