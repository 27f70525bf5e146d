"""Keep to a results folder. It may come from someone else, so no link in it is followed."""

import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath, PureWindowsPath

from stockstan.errors import InputError


def is_direct(folder: Path, name: str) -> bool:
    """Whether no part of this path in the folder is a link, or a junction of Windows."""
    return Path(os.path.realpath(folder / name)) == Path(os.path.realpath(folder), name)


def is_inside(folder: Path, name: str) -> bool:
    """Whether a recorded name stays in its folder. It may be a link, but not lie behind one."""
    paths = (PurePosixPath(name), PureWindowsPath(name))
    plain = all(path.parts and not path.anchor and ".." not in path.parts for path in paths)
    return plain and is_direct(folder, str(Path(name).parent))


def is_own_file(folder: Path, name: str) -> bool:
    """Whether a file is really here, and so may be opened."""
    return is_inside(folder, name) and is_direct(folder, name) and (folder / name).is_file()


def refuse_links(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if not is_direct(folder, name):
            raise InputError(
                f"{folder / name}: this is a link, and stockstan follows none inside a results "
                "folder. Remove the link, or put a copy of what it points to in its place."
            )
