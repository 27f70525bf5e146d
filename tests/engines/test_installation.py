import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import stanli
import toy
from said import about, found

from stockstan.engines import embedded, installation, programs, sampling
from stockstan.engines.problem import Run, Settings
from stockstan.errors import StockstanError
from stockstan.inputs.config.shared_keys import Sampler


@pytest.fixture
def hollow_cmdstan(tmp_path, monkeypatch):
    """A folder that looks like CmdStan and compiles nothing."""

    def make(version):
        (tmp_path / "bin").mkdir()
        for name in ("stanc", "stanc.exe"):
            (tmp_path / "bin" / name).touch()
        (tmp_path / "makefile").write_text(f"CMDSTAN_VERSION := {version}\n", encoding="utf-8")
        monkeypatch.setenv("CMDSTAN", str(tmp_path))
        monkeypatch.setenv("STOCKSTAN_CACHE", str(tmp_path / "cache"))

    return make


def short_run(engine):
    return toy.sample(toy.problem(), engine=engine, iterations=100)


def test_without_cmdstan_auto_is_embedded_and_asking_for_it_says_how(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("CMDSTAN", "")
    sampled = short_run("auto")
    assert (sampled.engine, sampled.notes) == ("embedded", ())
    with pytest.raises(StockstanError, match=r"not installed.*install_cmdstan"):
        short_run("cmdstan")


@pytest.mark.parametrize(
    ("version", "cause", "field", "value"),
    [
        ("2.37.0", "could not compile", "folder", "cache"),
        ("2.36.0", "too old; stockstan needs 2.37", "oldest", "2.37"),
        ("unknown", "CmdStan", "path", "test_a_broken_cmdstan"),
    ],
)
def test_a_broken_cmdstan(hollow_cmdstan, version, cause, field, value):
    hollow_cmdstan(version)
    sampled = short_run("auto")
    assert sampled.engine == "embedded"
    assert value in about(sampled.notes, "unusable_cmdstan")["reason"][field]
    with pytest.raises(StockstanError, match=rf"(?s){cause}.*--engine embedded"):
        short_run("cmdstan")


def test_cmdstan_set_to_a_missing_folder_is_reported(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "gone"))
    reason = about(short_run("auto").notes, "unusable_cmdstan")["reason"]
    assert (reason["path"], set(reason.fields)) == (str(tmp_path / "gone"), {"path", "cause"})


def test_the_cache_key_follows_includes_and_the_cmdstan_version(tmp_path):
    program = shutil.copytree(toy.PROGRAM.parent, tmp_path / "stan") / toy.PROGRAM.name
    cmdstan = installation.Installation(tmp_path, (2, 37))
    first = installation.executable_path(program, cmdstan)
    assert first == installation.executable_path(toy.PROGRAM, cmdstan)
    assert first != installation.executable_path(program, replace(cmdstan, version=(2, 38)))
    (program.parent / "functions" / "shift.stan").write_text("// edited", encoding="utf-8")
    assert first != installation.executable_path(program, cmdstan)


COMPILE = """
import stanli
import toy
from stockstan.engines.installation import compiled, find_cmdstan
print(compiled(toy.PROGRAM, find_cmdstan(), lambda message: None).exe_file)
"""


def test_two_processes_mend_a_damaged_cache_at_once(cmdstan, repo, tmp_path, monkeypatch):
    monkeypatch.setenv("STOCKSTAN_CACHE", str(tmp_path / "a cache"))
    target = installation.executable_path(toy.PROGRAM, installation.find_cmdstan())
    target.parent.mkdir()
    target.write_bytes(b"half a program")
    command = [sys.executable, "-c", COMPILE]
    both = [subprocess.Popen(command, cwd=repo / "tests", stdout=subprocess.PIPE) for _ in "ab"]
    assert [process.communicate()[0].decode().strip() for process in both] == [str(target)] * 2
    built = target.stat().st_mtime_ns
    assert short_run("auto").engine == "cmdstan"
    assert target.stat().st_mtime_ns == built


PROGRAMS = sorted(path.stem for path in programs.stan_folder().glob("*.stan"))
DEPRECATION = re.compile(
    r"deprecat|will\s+be\s+(removed|disallowed)|future\s+(version|release)", re.I
)


def stanc_says(cmdstan, folder, code):
    (folder / "program.stan").write_text(code, encoding="utf-8")
    command = [cmdstan / "bin" / "stanc", "program.stan"]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stderr


@pytest.mark.parametrize("name", PROGRAMS)
def test_every_program_compiles(cmdstan, name):
    model = installation.compiled(name, installation.find_cmdstan(), print)
    assert model.exe_info()["stan_version_major"] == "2"


@pytest.mark.parametrize("name", PROGRAMS)
def test_no_program_uses_what_stan_will_remove(cmdstan, name, tmp_path):
    assert not DEPRECATION.search(stanc_says(cmdstan, tmp_path, programs.source(name)))


def test_a_deprecation_would_be_noticed(cmdstan, tmp_path):
    old = "parameters { cov_matrix[2] s; } model { s ~ lkj_cov([0, 0]', [1, 1]', 1); }"
    assert DEPRECATION.search(stanc_says(cmdstan, tmp_path, old))


def test_auto_passes_cmdstan_over_for_a_quick_run_or_a_refit(hollow_cmdstan):
    hollow_cmdstan("2.37.0")
    settings = Settings(chains=2, iterations=100, warmup=50)
    for sampler, run in ((Sampler(quick=True), Run()), (Sampler(), Run(refit=True))):
        sampled = sampling.sample(toy.problem(), settings, sampler, run)
        assert sampled.diagnostics["engine_version"] == stanli.__version__
        assert not found(sampled.notes, "unusable_cmdstan")


def test_a_failed_build_shows_the_linkers_error_and_is_not_repeated(hollow_cmdstan, monkeypatch):
    hollow_cmdstan("2.37.0")
    builds = []

    def fail(*arguments, **options):
        builds.append(arguments)
        raise ValueError(
            "ld: undefined reference to `tbb'\n" + "".join(map("{}\n".format, range(9)))
        )

    monkeypatch.setattr(installation.cmdstanpy, "compile_stan_file", fail)
    for _ in range(2):
        assert about(short_run("auto").notes, "unusable_cmdstan")
    assert len(builds) == 1
    with pytest.raises(StockstanError, match="undefined reference to `tbb'"):
        short_run("cmdstan")
    installation.forget_failures()
    short_run("auto")
    assert len(builds) == 3


def test_condas_cmdstan_brings_its_own_compiler(tmp_path):
    cmdstan = installation.Installation(tmp_path / "bin" / "cmdstan", (2, 39))
    cmdstan.path.mkdir(parents=True)
    (compiler := tmp_path / "bin" / "x86_64-conda-linux-gnu-c++").touch()
    assert cmdstan.conda_compiler is None
    (tmp_path / "conda-meta").mkdir()
    assert cmdstan.conda_compiler == compiler


def test_the_version_of_cmdstan_is_recorded(cmdstan):
    version = short_run("cmdstan").diagnostics["engine_version"]
    assert version.startswith(installation.find_cmdstan().number)


def test_a_model_that_stan_cannot_build_is_an_error_of_ours(tmp_path):
    (program := tmp_path / "needs_data.stan").write_text("data { int n; }", encoding="ascii")
    with pytest.raises(StockstanError, match="could not build"):
        embedded.load(program, {})
