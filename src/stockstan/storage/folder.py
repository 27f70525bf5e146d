"""A user's output folder: claimed before a run starts, and changed all at once or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import Timeout

from stockstan.errors import StockstanError
from stockstan.storage import manifest
from stockstan.storage.json_files import write_json
from stockstan.storage.links import is_own_file, refuse_links
from stockstan.storage.manifest import KEPT, MANIFEST, NEW, OLD, Manifest
from stockstan.storage.swap import WORK, lock, refuse_links_in_work, settled, swap

_PROBE_BYTES = 64 * 1024
_SUBFOLDERS = ("inputs", "tables", "figures", "fits")


def default_folder(config: Path) -> Path:
    """Named from the config's file, never from the stock's name, which is free text."""
    return Path("results") / (config.stem.strip(". ") or "fit")


@dataclass
class Staging:
    """New files, out of sight until they are complete."""

    path: Path
    parts: Manifest = field(default_factory=dict)

    def label(self, part: str) -> None:
        """Record the files written since the last call as one part of the results."""
        known = manifest.files_of(self.parts)
        names = [name for name in manifest.files_under(self.path) if name not in known]
        for name in names:
            with (self.path / name).open("rb+") as file:
                os.fsync(file.fileno())  # a network drive may report a full disk only now
        self.parts[part] = {name: manifest.digest(self.path / name) for name in names}


@dataclass
class Folder:
    """A folder that this process alone may write to. `claim` gives one."""

    path: Path
    kept: list[Path] = field(default_factory=list)  # the user's files that had to be moved

    def has(self, part: str) -> bool:
        """Whether a part has been written, and all its files are still there."""
        files = manifest.read_manifest(self.path).get(part, {})
        return bool(files) and all(is_own_file(self.path, name) for name in files)

    def subfolder(self, name: str) -> Path:
        """Where further results go within this folder."""
        refuse_links(self.path, [name])
        return self.path / name

    @contextmanager
    def writing(self, part: str) -> Iterator[Path]:
        """Give an empty directory, whose files then replace this part's earlier ones."""
        with self.staging() as staging:
            yield staging.path
            staging.label(part)

    @contextmanager
    def staging(self, *, alone: bool = False, stale: Collection[str] = ()) -> Iterator[Staging]:
        """Replace several parts at once. With `alone` all other parts go, as do `stale` files."""
        staging = Staging(self.path / NEW)
        try:
            staging.path.mkdir(parents=True)
            yield staging
            self._publish(staging, alone, stale)
        except OSError as error:
            raise _cannot_write(self.path, error) from error
        finally:
            _tidy(self.path)

    def _publish(self, staging: Staging, alone: bool, stale: Collection[str]) -> None:
        earlier, incoming = manifest.read_manifest(self.path), manifest.files_of(staging.parts)
        staying = {
            part: {name: digest for name, digest in files.items() if name not in incoming}
            for part, files in earlier.items()
            if not alone and part not in staging.parts
        }
        leaving = manifest.files_of(earlier).keys() - manifest.files_of(staying).keys()
        out = manifest.clearing(self.path, {*leaving, *incoming, *stale}, earlier)
        (self.path / f"{MANIFEST}.new").unlink(missing_ok=True)
        write_json(staying | staging.parts, self.path / f"{MANIFEST}.new")
        # summary.json leaves first and arrives last, so it never stands beside a mixture.
        arrivals = sorted(incoming, key=lambda name: name == "summary.json")
        moves = [*out, *((f"{NEW}/{name}", name) for name in arrivals)]
        if (self.path / MANIFEST).exists():
            moves.append((MANIFEST, f"{OLD}/{MANIFEST}"))
        try:
            swap(self.path, [*moves, (f"{MANIFEST}.new", MANIFEST)])
        except OSError as error:
            unsaved = Path(tempfile.mkdtemp(prefix="unsaved-", dir=self.path)) / "results"
            staging.path.replace(unsaved)
            raise _cannot_write(self.path, error, f" The new ones are in {unsaved}.") from error
        self.kept += [self.path / target for _, target in out if target.startswith(f"{KEPT}/")]
        for directory in sorted({(self.path / name).parent for name in leaving}, reverse=True):
            with suppress(OSError):
                directory.rmdir()  # only if nothing is left in it


@contextmanager
def claim(path: Path) -> Iterator[Folder]:
    """Make sure that results can be written here, and keep other runs out until the end."""
    with ExitStack() as stack:
        try:
            created = [folder for folder in (path, *path.parents) if not folder.exists()]
            refuse_links_in_work(path)
            (path / WORK).mkdir(parents=True, exist_ok=True)
            running = lock(path, "run", timeout=0)
            running.acquire()
            stack.callback(_leave, path, created)
            stack.callback(running.release)
            with settled(path):
                _tidy(path)
            _check_writable(path)
        except Timeout:
            raise StockstanError(
                f"{path}: another stockstan run is writing here. Wait for it to end, or choose "
                "another folder with --out."
            ) from None
        except OSError as error:
            raise _cannot_write(path, error) from error
        yield Folder(path)


def _check_writable(path: Path) -> None:
    refuse_links(path, [*_SUBFOLDERS, KEPT, *(f"{KEPT}/{name}" for name in _SUBFOLDERS)])
    with tempfile.TemporaryFile(dir=path) as probe:
        probe.write(bytes(_PROBE_BYTES))
        probe.flush()
    ours = manifest.files_of(manifest.read_manifest(path))
    for name in ours:
        if is_own_file(path, name):
            (path / name).open("rb+").close()  # fails on Windows while Excel has it open
    inputs = [f"inputs/{name}" for name in manifest.files_under(path / "inputs")]
    if inputs and not ours and not (path / "summary.json").exists():
        raise StockstanError(
            f"{path}: it has an `inputs` folder that stockstan did not write, and results need "
            "that name. Choose another folder with --out."
        )


def _tidy(path: Path) -> None:
    """Remove what a finished or killed run left in the hidden folder."""
    if not any((path / WORK).glob("journal.json")):  # else they are needed to undo a swap
        for name in (NEW, OLD):
            shutil.rmtree(path / name, ignore_errors=True)


def _leave(path: Path, created: list[Path]) -> None:
    """After a run that wrote nothing, take away what was made for it."""
    with suppress(OSError):
        if not (path / MANIFEST).exists():
            for file in (path / WORK).glob("*.lock"):
                file.unlink()
            for folder in (path / WORK, *created):
                folder.rmdir()


def _cannot_write(path: Path, error: OSError, more: str = "") -> StockstanError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "Free some disk space"
    elif isinstance(error, FileExistsError | NotADirectoryError):
        remedy = "Move the file that stands where a folder is needed"
    else:
        remedy = "Close any program that has these files open, and check the folder's permissions"
    where = f": {error.filename}" if error.filename else ""
    return StockstanError(
        f"{path}: cannot write results here ({error.strerror or error}{where}). {remedy}, or "
        f"choose another folder with --out. Any earlier results are unchanged.{more}"
    )
