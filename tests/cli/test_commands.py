"""The commands, as a user runs them."""

import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import stockstan
from stockstan import models
from stockstan.cli import app
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.report import page
from stockstan.workflows import saving

FEW_DRAWS = ["--set", "sampler={chains: 2, iterations: 20, warmup: 10}", "--engine", "embedded"]


def run(*arguments):
    return CliRunner().invoke(app.build_app(), list(map(str, arguments)), catch_exceptions=False)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_bytes())


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(saving, "write_report", lambda *arguments: None)


@pytest.fixture
def vpa(repo):
    return repo / "configs" / "red_seabream_vpa.yaml"


@pytest.fixture
def yddm(repo):
    return repo / "configs" / "red_seabream_yddm.yaml"


@pytest.mark.parametrize("model", MODEL_SPECS)
def test_each_starter_passes_the_check_and_is_never_overwritten(model, tmp_path):
    config = tmp_path / "新しい stock" / "config.yaml"
    assert run("init", model, config.parent).exit_code == 0
    checked = run("check", config)
    assert (checked.exit_code, f"({model})" in checked.output) == (0, True)
    config.write_bytes(b"mine")
    assert run("init", model, config.parent).exit_code == 2
    assert config.read_bytes() == b"mine"


def test_init_writes_out_the_defaults_for_given_data(repo, tmp_path):
    given = repo / "configs" / "red_seabream_sam.yaml"
    assert run("init", "sam", "mine", "--from", given).exit_code == 0
    assert "1986-2024" in run("check", "mine/config.yaml").output
    assert run("init", "vpa", "other", "--from", given).exit_code == 2


def test_fit_writes_to_a_folder_named_from_the_config(vpa, tmp_path, no_report):
    name = "../[bold]:fish:[/x]"
    result = run("fit", vpa, "--set", f"name='{name}'", "--seed", 7)
    assert result.exit_code == 0
    assert name in result.output
    assert "21,284" in result.output
    summary = summary_of(tmp_path / "results" / "red_seabream_vpa")
    assert (summary["name"], summary["seed"], summary["converged"]) == (name, 7, True)


def test_report_draws_saved_results_again_with_their_advice(vpa, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render", lambda plots: [b"png"] * len(plots))
    assert run("project", vpa, "--out", "out", "--set", "projection.runs=100").exit_code == 0
    (tmp_path / "out" / "report.html").unlink()
    assert run("report", "out").exit_code == 0
    assert "ABC for 2026" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert run("fit", vpa, "--out", "out", "--set", "vpa.catch_equation=baranov").exit_code == 0
    left = {path.name for path in (tmp_path / "out").rglob("*")}
    assert not left & {"advice.json", "projection.csv", "advice_rule.png", "kept"}


def test_a_fit_that_has_not_converged_is_written_marked_and_exits_3(yddm, tmp_path, no_report):
    result = run("fit", yddm, "--out", "out", *FEW_DRAWS)
    assert (result.exit_code, "NOT CONVERGED" in result.output) == (3, True)
    assert summary_of(tmp_path / "out")["converged"] is False
    with pytest.warns(RuntimeWarning, match="has not converged"):
        stockstan.load("out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "sampler.chians=2"], "chains"),
        (["--set", "sampler.chains"], "KEY=VALUE"),
        (["--set", "name=[oops"], "not valid YAML"),
        (["--set", "data.catch=nowhere.csv"], "nowhere.csv"),
        (["--set", "sampler.iterations=4"], "draws"),
        (["--seed", "-1"], "seed"),
        (["--engine", "jags"], "jags"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(yddm, tmp_path, arguments, message):
    result = run("fit", yddm, *arguments)
    assert (result.exit_code, message in result.output) == (2, True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "arguments", [["fit", "x.yaml"], ["check", "."], ["report", "x"], ["init", "x", "y"]]
)
def test_something_that_is_not_there_exits_2(arguments, tmp_path):
    assert run(*arguments).exit_code == 2
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_ends_without_a_traceback(vpa, monkeypatch):
    def interrupted(stock, run):
        raise KeyboardInterrupt

    monkeypatch.setattr(models, "fit", interrupted)
    result = run("fit", vpa)
    assert (result.exit_code, "Interrupted" in result.output) == (130, True)


def test_the_short_commands_choose_the_model(vpa, monkeypatch):
    chosen = []

    def refuse(stock):
        chosen.append(stock.config.model)
        raise stockstan.InputError("far enough")

    monkeypatch.setattr(models, "check", refuse)
    monkeypatch.setattr(sys, "argv", ["fit", str(vpa)])
    for command in (app.fit_yddm, app.fit_mddm, app.fit_sam):
        with pytest.raises(SystemExit, match="2"):
            command()
    assert chosen == ["yddm", "mddm", "sam"]


def test_a_broken_cmdstan_is_reported_before_any_warm_up(yddm, tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    monkeypatch.delattr("stockstan.engines.embedded.load")
    result = run("fit", yddm, "--engine", "cmdstan")
    assert (result.exit_code, "--engine embedded" in result.output) == (2, True)


def test_doctor_explains_a_broken_cmdstan(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    result = run("doctor")
    assert result.exit_code == 0
    assert "Full fits use the embedded engine" in result.output
    assert "install_cmdstan" in result.output


CHECK_ALL = """
import sys
from stockstan.cli.app import _start, build_app
for config in sys.argv[1:]:
    sys.argv[1:] = ["check", config, "--set", 'name="マダイ \\\\U0001F41F \\\\e[2J"']
    try:
        _start(build_app())
    except SystemExit as stop:
        assert not stop.code
heavy = {"scipy", "xarray", "matplotlib", "stanli", "cmdstanpy", "statsmodels"} & set(sys.modules)
assert not heavy, heavy
"""


def test_check_loads_no_heavy_library_and_prints_on_a_cp932_console(repo):
    configs = sorted((repo / "configs").glob("*.yaml"))
    environment = os.environ | {"PYTHONIOENCODING": "cp932"}
    command = [sys.executable, "-c", CHECK_ALL, *configs]
    done = subprocess.run(command, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode("cp932").count("マダイ ?") == len(configs)
    assert b"\x1b[2J" not in done.stdout


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "stockstan", "--help"]
    done = subprocess.run(command, capture_output=True, check=True)
    assert all(name.encode() in done.stdout for name in app.COMMANDS)
    assert b"numpy" not in done.stderr
