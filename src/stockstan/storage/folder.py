"""A results folder: its lock, its checksums, and changes that happen whole or not at all.

A change is a list of renames, which is written to a journal first. Whoever next opens the folder
and finds a journal undoes them, so a kill in that instant costs nothing.

The hidden manifest has every checksum. A fit's own are also in a visible file, as `sha256sum`
writes them, because a copy of the folder often leaves the hidden one behind. A folder that has
neither opens unchecked.
"""

import errno
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from stockstan.core.workers import file_lock
from stockstan.errors import InputError, StockstanError
from stockstan.storage.files import (
    is_inside,
    is_own_file,
    move,
    read_json,
    refuse_links,
    write_json,
)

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
            move(journal.with_suffix(".new"), journal)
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
    return file_lock(folder / WORK / f"{name}.lock", timeout)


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
    move(source, target)


OWNERS = f"{WORK}/owners.json"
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


_PROBE_BYTES = 64 * 1024
_FULL_BYTES = 1024 * 1024
_LONGEST_FOLDER = 190  # letters; with the names inside it, a longer one can pass Windows's 260
_SUBFOLDERS = ("inputs", "tables", "figures", "fits")


@dataclass
class Staging:
    """New files, out of sight until they are complete."""

    path: Path
    parts: Manifest = field(default_factory=dict)

    def label(self, part: str) -> None:
        """Record the files written since the last call as one part of the results."""
        known = files_of(self.parts)
        names = [name for name in files_under(self.path) if name not in known]
        for name in names:
            with (self.path / name).open("rb+") as file:
                os.fsync(file.fileno())  # a network drive may report a full disk only now
        self.parts[part] = {name: digest(self.path / name) for name in names}


@dataclass
class Folder:
    """A folder that this process alone may write to. `claim` gives one."""

    path: Path
    kept: list[Path] = field(default_factory=list)  # the user's files that had to be moved
    owners: list[str] = field(default_factory=list)  # keys of the configs that it is written for
    fits_in_use: set[str] = field(default_factory=set)  # of those that evaluations keep in it

    def has(self, part: str) -> bool:
        """Whether a part has been written, and all its files are still there."""
        files = read_manifest(self.path).get(part, {})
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
        earlier, incoming = read_manifest(self.path), files_of(staging.parts)
        staying = {
            part: {name: digest for name, digest in files.items() if name not in incoming}
            for part, files in earlier.items()
            if not alone and part not in staging.parts
        }
        leaving = files_of(earlier).keys() - files_of(staying).keys()
        out = clearing(self.path, {*leaving, *incoming, *stale}, earlier)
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
            move(staging.path, unsaved)
            raise _cannot_write(self.path, error, f" The new ones are in {unsaved}.") from error
        if self.owners or alone:
            (self.path / OWNERS).unlink(missing_ok=True)
        if self.owners:
            write_json(self.owners, self.path / OWNERS)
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
    ours = files_of(read_manifest(path))
    for name in ours:
        if is_own_file(path, name):
            (path / name).open("rb+").close()
            move(path / name, path / name)  # fails on Windows while any program has it open
    inputs = [f"inputs/{name}" for name in files_under(path / "inputs")]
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


def _is_past_windows_limit(path: Path) -> bool:
    """Windows reports a path that is too long as one that is not there."""
    return sys.platform == "win32" and len(str(path.absolute())) > _LONGEST_FOLDER


def _cannot_write(path: Path, error: OSError, more: str = "") -> StockstanError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy, temporary = "Free some disk space", tempfile.gettempdir()
        if shutil.disk_usage(temporary).free < _FULL_BYTES:
            remedy += f" in the temporary folder {temporary}"
    elif error.errno == errno.ENAMETOOLONG or _is_past_windows_limit(path):
        remedy = "The path is too long. Move the work to a folder with a shorter one"
    elif isinstance(error, FileExistsError | NotADirectoryError):
        remedy = "Move the file that stands where a folder is needed"
    else:
        remedy = "Close any program that has these files open, and check the folder's permissions"
    where = f": {error.filename}" if error.filename else ""
    return StockstanError(
        f"{path}: cannot write results here ({error.strerror or error}{where}). {remedy}, or "
        f"choose another folder with --out. Any earlier results are unchanged.{more}"
    )
