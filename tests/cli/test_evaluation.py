import json

import pandas as pd
import pytest
import yaml
from refitting import read_config
from typer.testing import CliRunner

import stockstan
from stockstan.cli.app import build_app
from stockstan.evaluation import jobs

pytestmark = pytest.mark.usefixtures("in_process")


def command(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def read_json(path):
    return json.loads(path.read_bytes())


@pytest.fixture
def config(repo, tmp_path):
    """Write the seabream VPA's config with some sections replaced."""

    def write(name="stock.yaml", **sections):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        content = read_config(repo / "configs" / "red_seabream_vpa.yaml") | sections
        path.write_text(yaml.safe_dump(content), encoding="utf-8")
        return path

    return write


def test_each_evaluation_adds_its_page_to_the_results_folder(config, tmp_path, in_process):
    out, name = tmp_path / "out", "=<b>低い $M$"
    path = config(sensitivity={name: {"biology.natural_mortality_scale": 0.5}})
    assert command("retro", path, "--peels", 2, "--out", out).exit_code == 0
    assert command("sensitivity", path, "--out", out).exit_code == 0
    assert command("self-test", out, "--replicates", 2).exit_code == 0

    retro = read_json(out / "retro.json")
    assert list(retro["mohn_rho"]) == [
        "biomass",
        "ssb",
        "recruits",
        "fishing_mortality",
        "b_ratio",
        "f_ratio",
    ]
    assert retro["mohn_rho"]["biomass"] == pytest.approx((-0.014 - 0.079) / 2, abs=0.001)
    assert list(retro["hindcast"]["by_peel"]) == ["1", "2"]
    scenarios = read_json(out / "sensitivity.json")["scenarios"]
    assert in_process.tasks_run == 1 + 2 + len(scenarios) + 2  # the base is fitted only once
    assert stockstan.load(out).converged
    for page in ("retro", "sensitivity", "self_test"):
        assert "data:image/png" in (out / f"{page}.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;低い $M$" in (out / "sensitivity.html").read_text(encoding="utf-8")
    assert f"'{name}" in set(pd.read_csv(out / "sensitivity.csv", encoding="utf-8-sig")["scenario"])


@pytest.mark.parametrize("failing", [{2022}, {2022, 2023}])
def test_failed_peels_are_written_and_marked(config, tmp_path, monkeypatch, no_figures, failing):
    def fit(stock, run, real=jobs.models.fit):
        if stock.tables["catch_at_age"].index[-1] in failing:
            raise MemoryError("out of memory")
        return real(stock, run)

    monkeypatch.setattr(jobs.models, "fit", fit)
    result = command("retro", config(), "--peels", 2, "--out", tmp_path / "out")
    retro = read_json(tmp_path / "out" / "retro.json")
    assert result.exit_code == 3
    assert "Peel 2 failed: MemoryError: out of memory" in result.output
    assert len(retro["peels_used"]) == 2 - len(failing)
    assert (retro["mohn_rho"]["ssb"] is None) == (len(failing) == 2)


def test_bad_input_stops_an_evaluation_before_any_fit(config, repo, tmp_path, in_process):
    bigeye = repo / "configs" / "bigeye_catch_effort.yaml"
    for arguments, message in [
        (("retro", config(), "--peels", 99), "allow 1 to 36"),
        (("self-test", bigeye), "does not follow a stock through time"),
        (("compare", config()), "at least two"),
        (("compare", config(), tmp_path / "absent.yaml"), "absent.yaml"),
        (("retro", config(), "--scheduler", "x", "--set", "vpa.ridg=0"), "ridge"),
    ]:
        result = command(*arguments, "--out", tmp_path / "out")
        assert (result.exit_code, message in result.output) == (2, True), result.output
    assert in_process.tasks_run == 0
    assert not (tmp_path / "out").exists()


def test_compare_takes_a_saved_retrospective_as_it_is(config, tmp_path, in_process):
    saved, out = tmp_path / "saved", tmp_path / "out"
    command("retro", config(), "--peels", 1, "--out", saved)
    other = config("ricker.yaml", recruitment={"curve": "ricker"})
    assert command("compare", saved, other, "--peels", 1, "--out", out).exit_code == 0
    assert in_process.tasks_run == 2 + 2
    models = read_json(out / "compare.json")["models"]
    assert [model["name"] for model in models] == ["saved", "ricker"]
    assert models[0]["mse"] == read_json(saved / "retro.json")["hindcast"]["mse"]
    assert {model["mse_rank"] for model in models} == {1, 2}
    figures = {path.stem for path in (out / "figures").iterdir()}
    assert figures == {"compare_series", "compare_recruitment", "compare_kobe"}
    assert command("compare", saved, other, "--out", saved).exit_code == 2
    assert "keeps its own settings" in command("retro", saved, "--seed", 2).output


def test_a_batch_goes_on_past_a_bad_config_and_resumes(config, tmp_path, in_process, no_figures):
    out = tmp_path / "out"
    configs = [config("north/stock.yaml"), config("fits.yaml", vpa={"unknown": 1})]
    configs.append(config("south/Stock.yaml", vpa={"selectivity_years": 2}))
    result = command("batch", *configs, "--peels", 1, "--out", out)
    table = pd.read_csv(out / "batch.csv", encoding="utf-8-sig").set_index("name")
    assert result.exit_code == 2
    assert table["status"].to_dict() == {
        "north_stock": "converged",
        "fits_2": "failed",
        "south_Stock": "converged",
    }
    assert "vpa.unknown" in table.loc["fits_2", "message"]
    assert table.loc["north_stock", "biomass"] == pytest.approx(21_284, abs=1)
    assert 'href="./south_Stock/retro.html"' in (out / "report.html").read_text(encoding="utf-8")

    configs[1] = config("fits.yaml", vpa={"selectivity_years": 4})
    assert command("batch", *configs, "--peels", 1, "--out", out).exit_code == 0
    assert in_process.tasks_run == 3 * 2


def test_a_bridge_starts_from_a_folder_and_its_advice(config, tmp_path, in_process, no_figures):
    old, out = tmp_path / "old", tmp_path / "out"
    command("fit", config("old.yaml", vpa={"selectivity_years": 5}), "--out", old)
    command("project", old, "--set", "projection.rule.beta=0.7")
    new = config(vpa={"catch_equation": "baranov"})
    for _ in range(2):
        result = command("bridge", old, new, "--out", out, "--language", "ja")
        assert (result.exit_code, in_process.tasks_run) == (0, 2)  # the second run resumes
    table = pd.read_csv(out / "bridge.csv", encoding="utf-8-sig")
    abc = table[table["quantity"] == "abc"].set_index("step")["estimate"]
    settings = ["vpa.catch_equation", "vpa.selectivity_years", "projection.rule.beta"]
    assert list(abc.index) == ["old", *settings, "new"]
    assert abc["old"] == pytest.approx(read_json(old / "advice.json")["abc"]["estimate"])
    assert '<html lang="ja">' in (out / "report.html").read_text(encoding="utf-8")
    assert command("bridge", old, new, "--out", old).exit_code == 2


def test_a_profile_stays_beside_its_fit_and_resumes(config, tmp_path, in_process, no_figures):
    out, values = tmp_path / "out", "9000,14000,20000"
    for given in (config(), out):
        result = command("profile", given, "--over", "scale", "--values", values, "--out", out)
        assert (result.exit_code, in_process.tasks_run) == (0, 1 + 3)
    table = pd.read_csv(out / "profile.csv", encoding="utf-8-sig")
    assert list(table) == ["value", "component", "log_likelihood"]
    assert read_json(out / "profile.json")["best"] == 14000
    assert command("report", out, "--language", "ja").exit_code == 0
    assert 'href="./profile.html"' in (out / "report.html").read_text(encoding="utf-8")
    assert "尤度プロファイル" in (out / "profile.html").read_text(encoding="utf-8")
    assert command("profile", out, "--over", "M", "--values", "0.1-0.3").exit_code == 2
