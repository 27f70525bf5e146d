"""The record of which files in a folder stockstan wrote. No other file is ever deleted."""

import hashlib
import os
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path, PurePosixPath

from stockstan.storage.json_files import read_json
from stockstan.storage.links import is_inside, is_own_file
from stockstan.storage.swap import WORK, Move

MANIFEST = f"{WORK}/manifest.json"
NEW, OLD = f"{WORK}/new", f"{WORK}/old"
KEPT = "kept"  # where a file of the user's goes when a result needs its name

Manifest = dict[str, dict[str, str]]  # by part (fit, report, advice, ...), each file's SHA-256


def read_manifest(folder: Path) -> Manifest:
    """Without a readable record every file counts as the user's."""
    if not is_own_file(folder, MANIFEST):
        return {}
    try:
        return {
            part: {name: digest for name, digest in files.items() if is_inside(folder, name)}
            for part, files in read_json(folder / MANIFEST).items()
        }
    except (OSError, ValueError, AttributeError):
        return {}


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_of(manifest: Manifest) -> dict[str, str]:
    return {name: digest for files in manifest.values() for name, digest in files.items()}


def files_under(folder: Path) -> Iterator[str]:
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            yield path.relative_to(folder).as_posix()


def clearing(folder: Path, names: Collection[str], earlier: Manifest) -> list[Move]:
    """Moves that free these names: our own files are dropped, and edited or foreign ones kept."""
    ours, moves = files_of(earlier), []
    for name in sorted(names, key=lambda name: (name != "summary.json", name)):
        path = folder / name
        if is_own_file(folder, name) and ours.get(name) == digest(path):
            moves.append((name, f"{OLD}/{name}"))
        elif os.path.lexists(path):
            moves.append((name, _free_name(folder, PurePosixPath(KEPT, name))))
    return moves


def _free_name(folder: Path, wanted: PurePosixPath) -> str:
    names = (wanted.with_stem(f"{wanted.stem}-{n}") if n > 1 else wanted for n in count(1))
    return str(next(name for name in names if not os.path.lexists(folder / name)))
