"""Results folders that were damaged, edited, copied or moved, through the commands."""

import base64
import json
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import stockstan
from stockstan import InputError
from stockstan.cli.app import build_app
from stockstan.evaluation import executor
from stockstan.evaluation.sensitivity import scenarios
from stockstan.storage import load_assessment
from stockstan.workflows import saving

CONFIG = """
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: index.csv}
recruitment: {curve: hockey_stick}
reference_points: {msy: deterministic}
projection: {runs: 100, rule: {f_target: {spr: 30}}}
sensitivity: {nominal: {data.indices: index_nominal.csv}}
"""


def run(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def draw(folder, page, figure, text=""):
    """Real pages take seconds. Like them, this one holds its figure."""
    (folder / "figures").mkdir(exist_ok=True)
    png = f"picture of {figure}".encode()
    (folder / "figures" / f"{figure}.png").write_bytes(png)
    (folder / page).write_bytes(base64.b64encode(png) + text.encode())


@pytest.fixture(scope="module", autouse=True)
def quick():
    def write_report(fit, folder, advice, evaluations, findings=None):
        draw(folder, "report.html", "history", " advice" * bool(advice))

    def write_evaluation_page(result, folder):
        draw(folder, f"{result.kind}.html", result.kind)

    def in_this_process(self, tasks):
        return enumerate(task(1) for task in tasks)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(saving, "write_report", write_report)
        patch.setattr(saving, "write_evaluation_page", write_evaluation_page)
        patch.setattr(executor.LocalWorkers, "run", in_this_process)
        yield


@pytest.fixture(scope="module")
def made(quick, repo, tmp_path_factory):
    """Advice in `r`, and in `a` and `b` two fits with draws. The scenario's file is then edited."""
    home = shutil.copytree(repo / "examples" / "red_seabream", tmp_path_factory.mktemp("f") / "s")
    config = home / "config.yaml"
    config.write_text(CONFIG, encoding="utf-8")
    assert run("project", config, "--out", home / "r").exit_code == 0
    for name, scale in (("a", 1), ("b", 1.3)):
        overrides = {"vpa.bootstrap": 30, "biology.natural_mortality_scale": scale}
        stockstan.fit(config, overrides=overrides).save(home / name)
    shutil.copy(home / "index.csv", home / "index_nominal.csv")
    return home


def copy(source, target, hidden=True):
    return shutil.copytree(source, target, ignore=None if hidden else shutil.ignore_patterns(".*"))


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("hidden", [True, False])
@pytest.mark.parametrize("name", ["posterior.nc", "fit.json", "summary.json"])
def test_a_file_of_another_fit_is_refused(made, tmp_path, name, hidden):
    folder = copy(made / "a", tmp_path / "a", hidden)
    shutil.copy(made / "b" / name, folder)
    result = run("project", folder)
    assert result.exit_code == 2
    assert f"damaged or incomplete ({name} changed" in result.output
    assert "ABC" not in result.output


def test_zeroed_bytes_are_found_in_a_folder_that_has_only_the_hidden_record(made, tmp_path):
    folder = copy(made / "a", tmp_path / "a")
    (folder / "checksums.txt").unlink()
    assert stockstan.load(folder).posterior is not None
    content = (folder / "posterior.nc").read_bytes()
    (folder / "posterior.nc").write_bytes(content[:-1024] + bytes(512) + content[-512:])
    with pytest.raises(InputError, match=r"posterior\.nc changed"):
        stockstan.load(folder)


def test_saving_the_same_fit_again_mends_a_damaged_folder(made, tmp_path):
    folder = copy(made / "r", tmp_path / "r")
    edit(folder / "summary.json", b'"converged": true', b'"converged": false')
    assert run("project", made / "r", "--out", folder).exit_code == 0
    assert stockstan.load(folder).converged


@pytest.mark.filterwarnings("error")
def test_edits_that_loading_does_not_need_and_new_line_ends_pass_in_silence(made, tmp_path):
    folder = copy(made / "r", tmp_path / "r")
    (folder / "timeseries.csv").write_bytes(b"mine")
    shutil.rmtree(folder / "tables")
    for name in ("summary.json", "fit.json", "inputs/config.yaml", "checksums.txt"):
        edit(folder / name, b"\n", b"\r\n")
    assert stockstan.load(folder).timeseries.equals(stockstan.load(made / "r").timeseries)


@pytest.mark.parametrize("hidden", [True, False])
def test_an_edited_input_is_named_as_not_used(made, tmp_path, hidden):
    folder = copy(made / "r", tmp_path / "r", hidden)
    edit(folder / "inputs" / "config.yaml", b"spr: 30", b"spr: 40")
    with pytest.warns(RuntimeWarning, match=r"inputs/config\.yaml: edited.*not used"):
        stockstan.load(folder)
    result = run("project", folder)
    assert result.exit_code == 0
    assert result.stdout.count("inputs/config.yaml: edited after the fit") == 1
    now, before = (json.loads((f / "advice.json").read_bytes()) for f in (folder, made / "r"))
    assert now["abc"] == before["abc"]


def test_edited_advice_stays_out_of_the_report(made, tmp_path):
    folder = copy(made / "r", tmp_path / "r")
    assert run("report", folder).exit_code == 0
    assert (folder / "report.html").read_bytes().endswith(b"advice")
    edit(folder / "projection.csv", b"2026", b"2062")
    result = run("report", folder)
    assert (result.exit_code, "projection.csv: edited" in result.stdout) == (0, True)
    assert not (folder / "report.html").read_bytes().endswith(b"advice")


def test_a_scenario_reads_the_folders_own_table_also_after_saving_again(made, repo, tmp_path):
    expected = pd.read_csv(repo / "examples" / "red_seabream" / "index_nominal.csv").iloc[:, -1]
    again = stockstan.load(made / "r").save(tmp_path / "again")
    for folder in (made / "r", again.rename(tmp_path / "moved")):
        nominal = scenarios(load_assessment(folder).stock)[0][0]
        assert nominal.stock.tables["indices"]["value"].tolist() == expected.tolist()


@pytest.mark.filterwarnings("ignore:.*edited after the fit")
@pytest.mark.parametrize("spoil", [lambda p: p.unlink(), lambda p: edit(p, b"2010", b"1990")])
def test_a_scenario_whose_copy_is_spoilt_is_refused(made, tmp_path, spoil):
    folder = copy(made / "r", tmp_path / "r")
    spoil(folder / "inputs" / "scenario_1_indices.csv")
    stock = load_assessment(folder).stock
    with pytest.raises(InputError, match=r"sensitivity\.nominal.*give the config"):
        scenarios(stock)


def test_a_new_fit_in_a_bare_copy_leaves_nothing_of_the_earlier_one(made, tmp_path):
    folder = copy(made / "r", tmp_path / "r")
    for words in (("retro", "--peels", 1), ("sensitivity",), ("self-test", "--replicates", 1)):
        assert run(*words, folder).exit_code == 0
    assert (folder / "advice.json").exists()  # they joined the fit, and did not replace it
    bare, mine = copy(folder, tmp_path / "bare", hidden=False), {"retro.R", "figures/retro2.png"}
    for name in mine:
        (bare / name).write_bytes(b"mine")
    shutil.rmtree(bare / "fits")
    for out in (bare, tmp_path / "fresh"):
        result = run("fit", made / "config.yaml", "--out", out, "--set", "sensitivity=null")
        assert result.exit_code == 0, result.output

    def files(path):
        return {p.relative_to(path).as_posix() for p in path.rglob("*") if p.is_file()}

    left = {name for name in files(bare) if not name.startswith("kept/")}
    assert left == files(tmp_path / "fresh") | mine
    assert {"retro.html", "hindcast.csv", "figures/sensitivity.png"} <= files(bare / "kept")
