import shutil
import subprocess
import sys
from dataclasses import replace

import cmdstanpy
import pytest
import toy

from stockstan.engines import installation, programs
from stockstan.errors import StockstanError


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
    ("version", "cmdstanpy_version", "cause"),
    [
        ("2.38.0", "1.3.0", "could not compile"),
        ("2.21.0", "1.3.0", "too old; stockstan needs 2.27"),
        ("2.27.0", "2.0.0", "too old for cmdstanpy 2.0.0"),
        ("unknown", "1.3.0", "CmdStan"),
    ],
)
def test_a_broken_cmdstan(hollow_cmdstan, monkeypatch, version, cmdstanpy_version, cause):
    hollow_cmdstan(version)
    monkeypatch.setattr(cmdstanpy, "__version__", cmdstanpy_version)
    sampled = short_run("auto")
    assert sampled.engine == "embedded"
    assert cause in sampled.notes[0]
    with pytest.raises(StockstanError, match=rf"(?s){cause}.*--engine embedded"):
        short_run("cmdstan")


def test_cmdstan_set_to_a_missing_folder_is_reported(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "gone"))
    assert "gone, which is no usable CmdStan" in short_run("auto").notes[0]


def test_the_cache_key_follows_includes_and_the_cmdstan_version(tmp_path):
    program = shutil.copytree(toy.PROGRAM.parent, tmp_path / "stan") / toy.PROGRAM.name
    cmdstan = installation.Installation(tmp_path, (2, 27))
    first = installation.executable_path(program, cmdstan)
    assert first == installation.executable_path(toy.PROGRAM, cmdstan)
    assert first != installation.executable_path(program, replace(cmdstan, version=(2, 38)))
    (program.parent / "functions" / "shift.stan").write_text("// edited", encoding="utf-8")
    assert first != installation.executable_path(program, cmdstan)


COMPILE = """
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
EMBEDDED_ONLY = ["sam_laplace"]  # a minute of C++ would build a program that nothing runs


@pytest.mark.parametrize("name", [name for name in PROGRAMS if name not in EMBEDDED_ONLY])
def test_every_sampled_program_compiles(cmdstan, name):
    model = installation.compiled(name, installation.find_cmdstan(), print)
    assert model.exe_info()["stan_version_major"] == "2"


@pytest.mark.parametrize("name", EMBEDDED_ONLY)
def test_the_other_programs_pass_stanc(cmdstan, name, tmp_path):
    program = tmp_path / f"{name}.stan"
    program.write_text(programs.source(name), encoding="utf-8")
    subprocess.run([cmdstan / "bin" / "stanc", program], check=True)
    assert program.with_suffix(".hpp").stat().st_size
