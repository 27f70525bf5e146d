"""The user's cache of compiled programs. Anything in it can be deleted, and is made again."""

import gzip
import hashlib
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs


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
