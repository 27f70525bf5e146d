import errno
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from stockstan.errors import StockstanError
from stockstan.storage import claim
from stockstan.storage.files import move
from stockstan.storage.folder import settled
from stockstan.storage.owners import own_folder

FILES = ("summary.json", "figures/a.png", "inputs/config.yaml")


def fill(folder, text, names=FILES):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def publish(path, text, names=FILES, part="fit"):
    with claim(path) as folder, folder.writing(part) as staging:
        fill(staging, text, names)
    return folder


def contents(folder):
    files = [
        path for path in folder.rglob("*") if path.is_file() and ".stockstan" not in path.parts
    ]
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


OLD, NEW = dict.fromkeys(FILES, "old"), dict.fromkeys(FILES, "new")


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", "old")
    return tmp_path / "out"


def test_a_part_replaces_its_own_files_and_no_others(out):
    publish(out, "advice", ["advice.json", "figures/rule.png"], part="advice")
    fill(out, "mine", ["notes.txt", "figures/mine.png"])
    publish(out, "new", ["summary.json"])
    assert contents(out) == {
        "summary.json": "new",
        **dict.fromkeys(["advice.json", "figures/rule.png"], "advice"),
        **dict.fromkeys(["notes.txt", "figures/mine.png"], "mine"),
    }
    assert not (out / "inputs").exists()


def test_edited_and_foreign_files_in_the_way_are_kept(out):
    fill(out, "edited", ["inputs/config.yaml", "report.html"])
    folder = publish(out, "new", [*FILES, "report.html"])
    assert folder.kept == [out / "kept/inputs/config.yaml", out / "kept/report.html"]
    fill(out, "edited again", ["report.html"])
    publish(out, "new", [*FILES, "report.html"])
    assert contents(out / "kept") == {
        "inputs/config.yaml": "edited",
        "report.html": "edited",
        "report-2.html": "edited again",
    }


def test_a_folder_with_the_users_own_inputs_is_refused_before_the_run(tmp_path):
    fill(tmp_path, "mine", ["inputs/catch.csv"])
    with pytest.raises(StockstanError, match="`inputs` folder"), claim(tmp_path):
        pytest.fail("the run began")


def test_a_record_cannot_name_files_outside_its_folder(out):
    fill(out.parent, "old", ["neighbour"])
    record = json.loads((out / ".stockstan/manifest.json").read_bytes())
    record["fit"]["../neighbour"] = record["fit"]["summary.json"]
    (out / ".stockstan/manifest.json").write_text(json.dumps(record), encoding="utf-8")
    publish(out, "new")
    assert (out.parent / "neighbour").exists()


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ZeroDivisionError])
def test_a_failed_run_changes_nothing(out, fault):
    for path in (out, out.parent / "never" / "made"):
        with pytest.raises(fault), claim(path) as folder, folder.writing("fit") as staging:
            fill(staging, "new")
            raise fault
    assert contents(out) == OLD
    assert not (out.parent / "never").exists()


def test_a_file_held_open_by_excel_keeps_both_old_and_new_results(out, monkeypatch):
    replace = Path.replace

    def windows_replace(source, target):
        if source == out / "inputs/config.yaml" and target != source:  # opened during the fit
            raise PermissionError(errno.EACCES, "in use by another process", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", windows_replace)
    monkeypatch.setattr(move.retry, "sleep", lambda seconds: None)
    with pytest.raises(StockstanError, match=r"Close any program.*The new ones are in"):
        publish(out, "new")
    (unsaved,) = out.glob("unsaved-*/results")
    assert contents(unsaved) == NEW
    assert contents(out).items() >= OLD.items()


class Killed(BaseException):
    pass


@pytest.mark.parametrize("step", range(1, 10))
def test_a_run_that_dies_between_any_two_renames_is_undone(out, monkeypatch, step):
    replace, calls = Path.replace, []

    def dying_replace(source, target):
        calls.append(source)
        if len(calls) >= step:  # from here on nothing happens, as in a dead process
            raise Killed
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "replace", dying_replace)
        publish(out, "new")
    assert contents(out) in (OLD, NEW) or not (out / "summary.json").exists()
    with settled(out):
        assert contents(out) == OLD
    assert publish(out, "new").kept == []
    assert contents(out) == NEW


HOLDER = """
import pathlib, sys
from stockstan.storage import claim
with claim(pathlib.Path(sys.argv[1])) as folder, folder.writing("fit") as staging:
    (staging / "half.json").write_bytes(b"half")
    print("writing", flush=True)
    input()
"""


def test_a_second_run_is_refused_until_the_first_is_killed(out):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, out], **pipes) as first:
        try:
            assert first.stdout.readline().strip() == b"writing"
            with pytest.raises(StockstanError, match=r"another stockstan run.*--out"):
                publish(out, "new")
            with settled(out):
                assert contents(out) == OLD
        finally:
            first.kill()
    assert contents(out) == OLD
    publish(out, "new")
    assert contents(out) == NEW


def test_a_file_in_place_of_the_folder(out):
    with pytest.raises(StockstanError, match="Move the file"), claim(out / "summary.json" / "x"):
        pytest.fail("the run began")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_an_unwritable_folder_is_refused_before_the_run(out, monkeypatch):
    monkeypatch.chdir(out)
    out.chmod(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)  # permissions do not bind root
    try:
        with pytest.raises(StockstanError, match=r"permissions.*--out"), claim(Path()):
            pytest.fail("the run began")
    finally:
        os.seteuid(user)
        out.chmod(0o755)
    assert contents(out) == OLD


def test_the_default_folder_is_named_from_the_config_file():
    assert own_folder(Path("results"), "マダイ.v2", {}) == Path("results/マダイ.v2")
    assert own_folder(Path("results"), "..", {}) == Path("results/fit")


def test_a_rename_is_tried_again_while_a_virus_scanner_holds_the_file(tmp_path, monkeypatch):
    usual, refusals = Path.replace, iter(range(2))

    def replace(source, target):
        if source.name == "a.csv" and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return usual(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with claim(tmp_path) as folder, folder.writing("fit") as staging:
        (staging / "a.csv").write_bytes(b"1")
    assert (tmp_path / "a.csv").read_bytes() == b"1" and next(refusals, None) is None


def test_a_disk_without_flock_takes_results_and_keeps_a_second_run_out(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with warnings.catch_warnings(action="ignore"), claim(tmp_path) as folder:
        with folder.writing("fit") as staging:
            (staging / "a.csv").write_bytes(b"1")
        with pytest.raises(StockstanError, match="another stockstan run"), claim(tmp_path):
            pass
    assert (tmp_path / "a.csv").is_file()


def test_a_path_that_is_too_long_is_named_as_the_cause(tmp_path):
    with (
        pytest.raises(StockstanError, match="path is too long"),
        claim(tmp_path / ("a" * 300)),
    ):
        pass
