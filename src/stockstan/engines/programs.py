"""Where the Stan programs are, and their text."""

import re
from pathlib import Path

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
