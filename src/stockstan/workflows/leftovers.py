"""The files that would be taken for a new fit's own, if they stayed beside it.

They are found without the folder's hidden record, which a copy may lack.
"""

import base64
from contextlib import suppress
from pathlib import Path

from stockstan.storage.json_files import read_json
from stockstan.storage.links import is_own_file
from stockstan.workflows.advice_files import ADVICE, PROJECTION
from stockstan.workflows.evaluation_files import TABLES

_PAGES = ("report.html", *(f"{kind}.html" for kind in TABLES))
_FILES = (
    *("report.xlsx", "posterior.nc", ADVICE, PROJECTION, "catch_options.csv", "kobe_matrix.csv"),
    *(f"{kind}.json" for kind in TABLES),
    *(f"{name}.csv" for names in TABLES.values() for name in names),
)


def of_an_earlier_fit(folder: Path) -> list[str]:
    found = [name for name in (*_figures(folder), *_tables(folder)) if is_own_file(folder, name)]
    return [*_PAGES, *_FILES, *found]


def _figures(folder: Path) -> list[str]:
    """A page holds its figures, which tells them from the user's own."""
    names = [f"figures/{path.name}" for path in (folder / "figures").glob("*.png")]
    with suppress(OSError):
        pages = b"".join((folder / n).read_bytes() for n in _PAGES if is_own_file(folder, n))
        images = {n: (folder / n).read_bytes() for n in names if is_own_file(folder, n)}
        return [name for name, png in images.items() if png and base64.b64encode(png) in pages]
    return []


def _tables(folder: Path) -> list[str]:
    if not is_own_file(folder, "fit.json"):
        return []
    names = [f"inputs/{path.name}" for path in (folder / "inputs").glob("scenario_[0-9]*_*.csv")]
    with suppress(OSError, ValueError, LookupError, TypeError):
        earlier = read_json(folder / "fit.json")
        names += [f"tables/{name}.csv" for name in earlier["tables"]]
        names += [f"inputs/{name}.csv" for name in earlier["stock"]["tables"]]
    return names
