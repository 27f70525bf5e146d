"""Find CmdStan, and compile programs with it into the user's cache."""

import hashlib
import os
import platform
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import cmdstanpy

from stockstan.core.messages import Message, phrase
from stockstan.core.workers import file_lock
from stockstan.engines.programs import cache_folder, program_path, source
from stockstan.errors import StockstanError

HOW_TO_INSTALL = "python -m cmdstanpy.install_cmdstan" + (
    " --compiler" if platform.system() == "Windows" else ""
)
FROM_CONDA = "conda install -c conda-forge cmdstan"
_FAILED = ".failed"  # the suffix of the log of a build that is not worth repeating
_BUILD = "stockstan_build_"
_OLDEST = (2, 37)  # cmdstanpy needs it


class CmdStanUnusable(StockstanError):
    """CmdStan is there, but does not work. Raise it with a phrase that says why, then any log."""

    def __str__(self) -> str:
        return ":\n".join(map(str, self.args))


@dataclass(frozen=True)
class Installation:
    path: Path
    version: tuple[int, ...]

    @property
    def words(self) -> Message:
        return phrase("CmdStan {version} at {path}", version=self.number, path=self.path)

    @property
    def number(self) -> str:
        return _dotted(self.version)

    @property
    def conda_compiler(self) -> Path | None:
        """Its libraries link only with this, which an environment that is not active hides."""
        prefix = self.path.parent.parent
        compilers = prefix.glob("bin/*-c++") if (prefix / "conda-meta").is_dir() else ()
        return min(compilers, default=None)


def find_cmdstan() -> Installation | None:
    """The CmdStan that `CMDSTAN` names, else the newest in ~/.cmdstan; None if there is none."""
    with cmdstanpy.disable_logging():
        try:
            path, version = Path(cmdstanpy.cmdstan_path()), cmdstanpy.cmdstan_version()
        except (ValueError, RuntimeError, OSError) as error:
            if not os.environ.get("CMDSTAN"):
                return None
            reason = phrase(
                "CMDSTAN is {path}, which is no usable CmdStan: {cause}",
                path=os.environ["CMDSTAN"],
                cause=str(error).rstrip("."),
            )
            raise CmdStanUnusable(reason) from error
    if version is None:
        raise CmdStanUnusable(phrase("the makefile in {path} names no CmdStan version", path=path))
    found = Installation(path, version)
    if version < _OLDEST:
        reason = phrase(
            "{cmdstan} is too old; stockstan needs {oldest} or later",
            cmdstan=found.words,
            oldest=_dotted(_OLDEST),
        )
        raise CmdStanUnusable(reason)
    return found


def executable_path(program: str | Path, cmdstan: Installation) -> Path:
    # An executable links to libraries inside its CmdStan, so the key holds that path too.
    key = hashlib.sha256(f"{cmdstan.words}\n{platform.machine()}\n{source(program)}".encode())
    name = f"{program_path(program).stem}_{key.hexdigest()[:16]}"
    return cache_folder() / (f"{name}.exe" if platform.system() == "Windows" else name)


def compiled(
    program: str | Path, cmdstan: Installation, announce: Callable[[str], None], again: bool = True
) -> cmdstanpy.CmdStanModel:
    """The program from the cache, compiled first if it is not there or does not run.

    A build may take minutes to fail. Without `again`, one that has failed is not repeated.
    """
    target = executable_path(program, cmdstan)
    log = target.with_suffix(_FAILED)
    reason = phrase(
        "{cmdstan} could not compile the model into {folder}",
        cmdstan=cmdstan.words,
        folder=target.parent,
    )
    with cmdstanpy.disable_logging():
        if model := _working(target):
            return model
        if log.is_file() and not again:
            raise CmdStanUnusable(reason, log.read_text(encoding="utf-8"))
        try:
            return _compile_once(program, cmdstan, target, announce)
        except (ValueError, RuntimeError, OSError) as error:
            detail = _errors_in(str(error)) + _path_hint(target.parent)
            with suppress(OSError):
                log.write_text(detail, encoding="utf-8")
            raise CmdStanUnusable(reason, detail) from error


def forget_failures() -> None:
    for log in cache_folder().glob(f"*{_FAILED}"):
        log.unlink(missing_ok=True)


def _errors_in(log: str) -> str:
    """The compiler's or linker's own words come first. The last lines only say that make failed."""
    lines = [line for line in log.splitlines() if line.strip()]
    errors = [x for x in lines if re.search(r"\berror:|undefined |cannot find|not found", x, re.I)]
    return "\n".join(line[:300] for line in dict.fromkeys([*errors[:4], *lines[-3:]]))


def _path_hint(cache: Path) -> str:
    if re.fullmatch(r"[\w/\\:.-]+", str(cache), re.ASCII):
        return ""
    return "\nmake may not cope with that folder's name: set STOCKSTAN_CACHE to a plain ASCII path."


def _working(executable: Path) -> cmdstanpy.CmdStanModel | None:
    if not executable.is_file():
        return None
    try:
        model = cmdstanpy.CmdStanModel(exe_file=executable)
        return model if model.exe_info() else None
    except (ValueError, RuntimeError, OSError):
        return None


def _compile_once(
    program: str | Path, cmdstan: Installation, target: Path, announce: Callable[[str], None]
) -> cmdstanpy.CmdStanModel:
    announce("Compiling the model with CmdStan. This takes a minute or two, the first time only.")
    target.parent.mkdir(parents=True, exist_ok=True)
    compiler = None if os.environ.get("CXX") else cmdstan.conda_compiler
    options = {"CXX": str(compiler)} if compiler else {}
    # One lock for all programs, because a first build also writes inside CmdStan itself.
    with file_lock(target.parent / "compile.lock"):
        if model := _working(target):  # another process was first
            return model
        for leftover in target.parent.glob(f"{_BUILD}*"):  # of a killed run
            shutil.rmtree(leftover, ignore_errors=True)
        with tempfile.TemporaryDirectory(
            prefix=_BUILD, dir=target.parent, ignore_cleanup_errors=True
        ) as work:
            stan_file = Path(work) / f"{target.stem}.stan"
            stan_file.write_text(source(program), encoding="ascii", errors="replace")
            built = cmdstanpy.compile_stan_file(stan_file, cpp_options=options)
            Path(built).replace(target)
    if model := _working(target):
        return model
    raise RuntimeError("the compiled program does not start")


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
