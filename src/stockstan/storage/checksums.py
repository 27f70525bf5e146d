"""Check a results folder against the hashes that were recorded when it was written.

The hidden manifest has them all. A fit's own are also in a visible file, as `sha256sum` writes
them, because a copy of the folder often leaves the hidden one behind.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from stockstan.storage.links import is_own_file, refuse_links
from stockstan.storage.manifest import digest, files_of, files_under, read_manifest

CHECKSUMS = "checksums.txt"
NEEDED = ("summary.json", "fit.json", "posterior.nc")  # all that loading reads
_OF_THE_FIT = (*NEEDED, "timeseries.csv", "tables/", "inputs/")


def write_checksums(folder: Path) -> None:
    names = [name for name in files_under(folder) if name.startswith(_OF_THE_FIT)]
    lines = [f"{digest(folder / name)}  {name}\n" for name in names]
    (folder / CHECKSUMS).write_bytes("".join(lines).encode())


def edited(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of these files that are there, but are links or not what was recorded."""
    records = (files_of(read_manifest(folder)), _listed(folder))

    def is_intact(name: str) -> bool:
        recorded = {record[name] for record in records if name in record}
        return is_own_file(folder, name) and all(_matches(folder / name, x) for x in recorded)

    return [name for name in names if (folder / name).exists() and not is_intact(name)]


def verify(folder: Path) -> None:
    """Raise unless the files that loading needs are the ones that were saved."""
    refuse_links(folder, NEEDED)
    if changed := edited(folder, NEEDED):
        raise ValueError(f"{' and '.join(changed)} changed after the fit: the SHA-256 differs")


def _listed(folder: Path) -> dict[str, str]:
    if not is_own_file(folder, CHECKSUMS):
        return {}
    lines = (folder / CHECKSUMS).read_bytes().decode(errors="replace").splitlines()
    return {name: value for value, _, name in (line.partition("  ") for line in lines)}


def _matches(path: Path, recorded: str) -> bool:
    if digest(path) == recorded:
        return True
    if path.suffix == ".nc":
        return False
    # Git changes the line ends of text between Windows and other systems, which is no edit.
    unix = path.read_bytes().replace(b"\r\n", b"\n")
    forms = (unix, unix.replace(b"\n", b"\r\n"))
    return any(hashlib.sha256(form).hexdigest() == recorded for form in forms)
