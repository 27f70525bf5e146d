"""Rename many files in a folder, all or none, even if the process is killed half way.

The renames are written to a journal first. Whoever next opens the folder and finds a journal
undoes them.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

from filelock import FileLock

from stockstan.errors import InputError
from stockstan.storage.json_files import read_json, write_json

WORK = ".stockstan"  # the hidden folder that holds locks, the journal and unfinished files
_JOURNAL = f"{WORK}/journal.json"

Move = tuple[str, str]  # from and to, relative to the folder, with forward slashes


def swap(folder: Path, moves: Sequence[Move]) -> None:
    journal = folder / _JOURNAL
    with _lock(folder):
        write_json(moves, journal.with_suffix(".new"))
        try:
            journal.with_suffix(".new").replace(journal)
            for source, target in moves:
                _move(folder / source, folder / target)
            journal.unlink()
        finally:
            _undo(folder)


@contextmanager
def settled(folder: Path) -> Iterator[None]:
    """Wait for a swap under way, undo a broken one, and keep others out meanwhile."""
    with ExitStack() as stack:
        if (folder / WORK).is_dir():
            with suppress(OSError):  # a read-only copy cannot be locked, and need not be
                stack.enter_context(_lock(folder))
        try:
            _undo(folder)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{folder}: a run was stopped while replacing these results, and they cannot be "
                f"put back here ({error}). Copy the whole folder to a writable place."
            ) from error
        yield


def is_inside(name: str) -> bool:
    """Whether a recorded name stays in its folder. The folder may come from someone else."""
    paths = (PurePosixPath(name), PureWindowsPath(name))
    return all(path.parts and not path.anchor and ".." not in path.parts for path in paths)


def _lock(folder: Path) -> FileLock:
    return FileLock(folder / WORK / "swap.lock")


def _undo(folder: Path) -> None:
    journal = folder / _JOURNAL
    if not journal.is_file():
        return
    for source, target in reversed(read_json(journal)):
        done = (folder / target).exists() and not (folder / source).exists()
        if done and is_inside(source) and is_inside(target):
            _move(folder / target, folder / source)
    journal.unlink()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
