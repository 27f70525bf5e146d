"""No command loses a result without a word, or leaves in a folder what should not be sent on."""

import errno
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from stockstan.cli import app
from stockstan.inputs.load import read_stock
from stockstan.storage import folder as folders
from stockstan.workflows import batch, saving

HERE = Path(__file__).parent
QUICK = ("--set", "projection.runs=50")
FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def case(tmp_path, monkeypatch, no_figures, in_process):
    def enter(name):
        shutil.copytree(HERE / name, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)

    return enter


def run(*arguments, status=0):
    done = CliRunner().invoke(app.build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return " ".join(done.output.split())


def saved(path):
    return json.loads(Path(path).read_bytes())


def holding(text):
    files = (path for path in Path("results").rglob("*") if path.is_file())
    return [path for path in files if text.encode() in path.read_bytes()]


def test_two_stocks_never_share_a_default_folder(case):
    case("default_folder_shared")
    for stock in ("cod", "hake", "cod"):
        run("fit", f"{stock}/config.yaml")
    names = {
        path.parent.name: saved(path)["name"] for path in Path("results").glob("*/summary.json")
    }
    cod, hake = (read_stock(Path(stock, "config.yaml")).config.name for stock in ("cod", "hake"))
    assert names == {"config": cod, "hake_config": hake}


def test_a_retrospective_keeps_advice_under_another_rule_and_says_so(case):
    case("retro_deletes_advice")
    run("project", "config.yaml", "--set", "projection.rule.beta=0.7", *QUICK)
    assert "projection.rule" in run("retro", "config.yaml", "--peels", 1)
    assert saved("results/config/advice.json")["beta"] == 0.7


def test_a_new_rule_keeps_the_evaluations_and_a_new_fit_names_them(case):
    case("new_rule_deletes_evaluations")
    run("retro", "config.yaml", "--peels", 1, "--out", "res")
    run("project", "beta_08.yaml", "--out", "res", *QUICK)
    assert "retro.html" in Path("res/report.html").read_text(encoding="utf-8")
    said = run("fit", "config.yaml", "--out", "res", "--set", "biology.natural_mortality_scale=1.1")
    assert "removed: advice, retro" in said


def test_a_folder_holds_no_withdrawn_value_or_absolute_path(case, tmp_path):
    case("old_data_stay_in_fits")
    withdrawn = f"data.indices={tmp_path / 'index_withdrawn.csv'}"
    scenario = f"sensitivity={{other: {{data.indices: '{tmp_path / 'index.csv'}'}}}}"
    run("retro", tmp_path / "config.yaml", "--peels", 1, "--set", withdrawn, "--set", scenario)
    assert holding("9.87654")
    assert not holding(tmp_path.name)
    run("fit", "config.yaml")
    assert not holding("9.87654")


def test_an_interrupted_batch_says_what_it_replaced(case, monkeypatch):
    case("batch_interrupt_says_unchanged")
    run("batch", "config.yaml", "baranov.yaml")
    save = batch._save

    def interrupted(plan, *arguments):
        if plan.source.name == "baranov":
            raise KeyboardInterrupt
        save(plan, *arguments)

    monkeypatch.setattr(batch, "_save", interrupted)
    scaled = ("--set", "biology.natural_mortality_scale=1.3")
    said = run("batch", "config.yaml", "baranov.yaml", *scaled, status=130)
    assert "Replaced so far: config." in said
    assert "unchanged" not in said
    assert not Path("results/batch/batch.csv").exists()


def test_a_full_disk_leaves_no_half_starter_and_is_named(case, monkeypatch):
    case("retro_deletes_advice")

    def fail(*arguments):
        Path(arguments[1]).touch()
        raise FULL

    with monkeypatch.context() as full:
        full.setattr(shutil, "copyfile", fail)
        run("init", "vpa", "new", status=2)
    run("init", "vpa", "new")
    monkeypatch.setattr(saving, "write_report", fail)
    monkeypatch.setattr(folders.shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    assert "in the temporary folder" in run("fit", "config.yaml", status=2)


def test_a_red_verdict_exits_with_3_though_the_fit_converged(case, monkeypatch):
    from stockstan.checks import verdict
    from stockstan.checks.check import Check
    from stockstan.core.messages import verbatim

    case("retro_deletes_advice")
    failed = Check("Catches", "fail", verbatim("Made up."))
    monkeypatch.setattr(verdict, "plausibility_checks", lambda fit: [failed])
    run("project", "config.yaml", *QUICK, status=3)
    assert saved("results/config/summary.json")["converged"]


def test_too_many_replicates_are_refused(case):
    case("retro_deletes_advice")
    assert "limit is 2,000" in run("self-test", "config.yaml", "--replicates", 10**8, status=2)


def test_a_name_in_euc_jp_is_read(case):
    case("euc_jp_read_as_cp932")
    stock = read_stock(Path("config.yaml"), overrides={"data.indices": "index_euc_jp.csv"})
    assert list(stock.index_names) == ["まき網"]
