"""Digests that say when two fits must give the same answer."""

import hashlib
import json
from functools import cache
from pathlib import Path

from stockstan.engines.programs import stan_folder
from stockstan.inputs.stock import Stock

_PACKAGE = Path(__file__).parents[2]
_PRESENTATION = ("cli", "language", "report")


def digest(*parts: str) -> str:
    """Short enough for a folder name within Windows' limit on paths."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def stock_key(stock: Stock) -> str:
    """The data and every setting of a fit, seed included; not its title, language or paths."""
    config = stock.config.model_dump_json(exclude={"name", "language", "data", "sensitivity"})
    tables = [
        name + stock.tables[name].to_csv(lineterminator="\n") for name in sorted(stock.tables)
    ]
    return digest(config, *tables)


@cache
def code_key() -> str:
    """This version's source, since two installs from git can differ under one version number."""
    modules = [
        path
        for path in _PACKAGE.rglob("*.py")
        if path.relative_to(_PACKAGE).parts[0] not in _PRESENTATION
    ]
    files = [*modules, *stan_folder().rglob("*.stan")]
    return digest(*sorted(path.read_text(encoding="utf-8") for path in files))
