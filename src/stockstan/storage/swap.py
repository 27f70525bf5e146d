"""Rename many files in a folder, all or none, even if the process is killed half way.

The renames are written to a journal first. Whoever next opens the folder and finds a journal
undoes them.
"""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from stockstan.errors import InputError
from stockstan.storage.json_files import read_json, write_json
from stockstan.storage.links import is_inside, refuse_links

WORK = ".stockstan"  # the hidden folder that holds locks, the journal and unfinished files
_JOURNAL = f"{WORK}/journal.json"

Move = tuple[str, str]  # from and to, relative to the folder, with forward slashes


def swap(folder: Path, moves: Sequence[Move]) -> None:
    journal = folder / _JOURNAL
    if outside := [name for move in moves for name in move if not is_inside(folder, name)]:
        raise NotADirectoryError(errno.ENOTDIR, "it lies behind a link", str(folder / outside[0]))
    with lock(folder, "swap"):
        journal.with_suffix(".new").unlink(missing_ok=True)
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
    refuse_links_in_work(folder)
    with ExitStack() as stack:
        if (folder / WORK).is_dir():
            with suppress(OSError):  # a read-only copy cannot be locked, and need not be
                stack.enter_context(lock(folder, "swap"))
        try:
            _undo(folder)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{folder}: a run was stopped while replacing these results, and they cannot be "
                f"put back here ({error}). Copy the whole folder to a writable place."
            ) from error
        yield


def refuse_links_in_work(folder: Path) -> None:
    refuse_links(folder, [WORK])
    refuse_links(folder, [f"{WORK}/{path.name}" for path in (folder / WORK).glob("*")])


def lock(folder: Path, name: str, timeout: float = -1) -> FileLock:
    """Raises OSError where a lock cannot be made."""
    path = folder / WORK / f"{name}.lock"
    # On Windows, filelock can take a refusal for a lock that is held, and wait for ever.
    path.open("ab").close()
    return FileLock(path, timeout=timeout)


def _undo(folder: Path) -> None:
    journal = folder / _JOURNAL
    if not journal.is_file():
        return
    for source, target in reversed(read_json(journal)):
        inside = is_inside(folder, source) and is_inside(folder, target)
        if inside and os.path.lexists(folder / target) and not os.path.lexists(folder / source):
            _move(folder / target, folder / source)
    journal.unlink()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
