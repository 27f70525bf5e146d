"""Nothing outside a results folder is read or changed, whatever links the folder holds."""

import errno
import json
import os
from pathlib import Path

import pytest

from stockstan.errors import InputError
from stockstan.storage import claim, load_assessment
from stockstan.storage import folder as swap

pytestmark = pytest.mark.skipif(os.name == "nt", reason="making links needs a privilege")


def publish(path, names=("summary.json", "figures/a.png"), text=b"result"):
    with claim(path) as folder, folder.writing("fit") as staging:
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_bytes(text)


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture
def mine(tmp_path):
    """A neighbouring folder, which must be the same at the end."""
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_bytes(b"result")
    yield tmp_path / "mine"
    found = {path.name: path.read_bytes() for path in (tmp_path / "mine").iterdir()}
    assert found == {"notes.txt": b"result"}


def link(path, target):
    if path.exists():
        path.rename(path.with_name("moved"))
    path.parent.mkdir(exist_ok=True)
    path.symlink_to(target)


def test_a_journal_moves_nothing_through_a_link(out, mine):
    link(out / "ln", mine)
    (out / "extra.txt").write_bytes(b"x")
    moves = [[".stockstan/old/x", "ln/notes.txt"], ["ln/planted.txt", "extra.txt"]]
    (out / ".stockstan" / "journal.json").write_text(json.dumps(moves), encoding="ascii")
    publish(out)
    assert (out / "extra.txt").exists()
    assert (out / "ln").is_symlink()


def test_a_record_deletes_nothing_through_a_link(out, mine):
    link(out / "ln", mine)
    record = json.loads((out / ".stockstan" / "manifest.json").read_bytes())
    record["fit"]["ln/notes.txt"] = record["fit"]["summary.json"]
    (out / ".stockstan" / "manifest.json").write_text(json.dumps(record), encoding="ascii")
    publish(out, text=b"new")
    assert (out / "summary.json").read_bytes() == b"new"


FOLDERS = [".stockstan", ".stockstan/old", "figures", "inputs", "fits", "kept", "kept/figures"]
FILES = [f".stockstan/{name}" for name in ("run.lock", "journal.new", "manifest.json.new")]


@pytest.mark.parametrize("name", FOLDERS + FILES)
def test_a_link_where_results_go_is_refused_before_the_run(out, mine, name):
    link(out / name, mine if name in FOLDERS else mine / "notes.txt")
    with pytest.raises(InputError, match=f"{name}: this is a link"), claim(out):
        pytest.fail("the run began")


def test_a_link_in_place_of_a_stocks_folder_in_a_batch_is_refused(out, mine):
    link(out / "cod", mine)
    with claim(out) as folder, pytest.raises(InputError, match="cod: this is a link"):
        folder.subfolder("cod")


@pytest.mark.parametrize("target", ["notes.txt", "absent"])
def test_a_link_with_a_results_name_is_not_read_and_is_itself_moved_away(out, mine, target):
    link(out / "summary.json", mine / target)
    with pytest.raises(InputError, match=r"summary\.json: this is a link"):
        load_assessment(out)
    publish(out, text=b"new")
    assert (out / "summary.json").read_bytes() == b"new"
    assert (out / "kept" / "summary.json").is_symlink()


def test_the_folder_itself_may_be_reached_by_a_link(out, tmp_path):
    link(tmp_path / "shortcut", out)
    publish(tmp_path / "shortcut", text=b"new")
    assert (out / "figures" / "a.png").read_bytes() == b"new"
    assert not (out / "kept").exists()


def test_a_read_only_share_is_read_without_waiting_for_a_lock(out, monkeypatch):
    def refuse(path, *args, **kwargs):
        raise PermissionError(errno.EACCES, "Access is denied", str(path))

    monkeypatch.setattr(Path, "open", refuse)
    monkeypatch.setattr(swap, "FileLock", lambda *_, **__: pytest.fail("Windows would wait"))
    with swap.settled(out):
        assert (out / "summary.json").is_file()
