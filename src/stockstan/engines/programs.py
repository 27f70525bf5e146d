"""Where the Stan programs are, and their text."""

import gzip
import hashlib
import os
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+["<]?([^\s">]+)[">]?.*$""", re.MULTILINE)


def stan_folder() -> Path:
    """`stockstan/stan` in an installed wheel, `stan/` in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "stan" if (package / "stan").is_dir() else package.parent.parent / "stan"


def program_path(program: str | Path) -> Path:
    return program if isinstance(program, Path) else stan_folder() / f"{program}.stan"


def source(program: str | Path) -> str:
    """A program as one text, with its includes written out."""
    path = program_path(program)
    return _expanded(path, path.parent)


def _expanded(path: Path, root: Path) -> str:
    text = path.read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: _expanded(root / match[1], root), text)


def cache_folder() -> Path:
    chosen = os.environ.get("STOCKSTAN_CACHE")
    return Path(chosen or platformdirs.user_cache_path("stockstan", appauthor=False)).absolute()


def remembered(key: str, make: Callable[[], str]) -> str:
    """The text that was made for this key. A damaged or read-only cache costs only time."""
    path = cache_folder() / "embedded" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.gz"
    with suppress(OSError, EOFError, zlib.error):
        if text := gzip.decompress(path.read_bytes()).decode():  # gzip checks its own checksum
            return text
    text = make()
    with suppress(OSError):  # an entry that is read half written fails that checksum
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text.encode(), compresslevel=1))
    return text
