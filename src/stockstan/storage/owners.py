"""Whose results a folder holds, so that a default folder never serves two stocks."""

import hashlib
import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import chain, count, takewhile, tee
from pathlib import Path

from stockstan.inputs.config.schema import Config
from stockstan.storage.files import is_own_file, read_json
from stockstan.storage.folder import OWNERS

Owners = Mapping[Path, str]  # each config or saved fit, and its stock's name
_UNNAMED = Config.model_fields["name"].default


def owner_keys(owners: Owners, folder: Path) -> list[str]:
    """Hashed, as the folder may be sent on. They hold if it is moved along with its configs."""
    keys = []
    for config, name in owners.items():
        place = str(config.expanduser().resolve())
        with suppress(ValueError):  # on another drive of Windows
            place = os.path.relpath(place, folder.resolve())
        keys.append(hashlib.sha256(f"{Path(place).as_posix()}\n{name}".encode()).hexdigest())
    return keys


def own_folder(parent: Path, stem: str, owners: Owners, taken: Collection[str] = ()) -> Path:
    """The folder under `parent` that has these owners' results, or else the first free one.

    It is named from file names, and never from a stock's name, which is free text.
    """
    stem, homes = stem.strip(". ") or "fit", {path.resolve().parent.name for path in owners}
    longer = f"{homes.pop()}_{stem}".lstrip("._ ") if len(homes) == 1 else stem
    numbered = (parent / f"{longer}_{n}" for n in count(2))
    named, (earlier, later) = [parent / stem, parent / longer], tee(numbered)
    existing = chain(named, takewhile(Path.exists, earlier))
    theirs = (path for path in existing if _is_theirs(path, owners))
    free = (path for path in chain(named, later) if not _has_results(path))
    return next(path for path in chain(theirs, free) if path.name.casefold() not in taken)


def _has_results(folder: Path) -> bool:
    return any((folder / name).exists() for name in (OWNERS, "summary.json", "report.html"))


def _is_theirs(folder: Path, owners: Owners) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError):
        if is_own_file(folder, OWNERS):
            return not set(read_json(folder / OWNERS)).isdisjoint(owner_keys(owners, folder))
        # Python's `save` knows no config, and nor did earlier releases record one.
        return read_json(folder / "summary.json")["name"] in set(owners.values()) - {_UNNAMED}
    return False
