"""The files that a config's `data` section names, and those that several tables share."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from stockstan.inputs.cells import fold
from stockstan.inputs.pick import picked_headings, picked_values
from stockstan.inputs.schema.data import TableFile
from stockstan.inputs.stock import INDEX_EXTRAS, MEAN_WEIGHT

Data = Mapping[str, TableFile | tuple[TableFile, ...]]


def files_of(data: Data, kind: str) -> tuple[TableFile, ...]:
    entry = data.get(kind, ())
    return entry if isinstance(entry, tuple) else (entry,)


def taken_from_indices(data: Data, folder: Path) -> set[tuple[str, str]]:
    """Each file of indices with each heading that `columns` picks for another table."""
    return {
        (own.file, heading)
        for own in files_of(data, "indices")
        for heading in taken_from(own, data, folder)
    }


def taken_from(own: TableFile, data: Data, folder: Path) -> list[str]:
    others = _sharing(own, data, (*INDEX_EXTRAS, "covariates", MEAN_WEIGHT), folder)
    return [name for other in others for name in picked_values(other)]


def picked_elsewhere(own: TableFile, data: Data, folder: Path) -> list[str]:
    """The headings that any table picks from this one's file."""
    return [name for other in _sharing(own, data, data, folder) for name in picked_headings(other)]


def _sharing(own: TableFile, data: Data, kinds: Iterable[str], folder: Path) -> list[TableFile]:
    def is_same(other: TableFile) -> bool:
        # A workbook's sheet may go unnamed only if no other holds numbers.
        sheets = {fold(options.sheet) for options in (own, other) if options.sheet}
        apart = own.area and other.area and not own.area.overlaps(other.area)
        same = identity(folder, other.file) == identity(folder, own.file)
        return same and len(sheets) < 2 and not apart

    return [other for kind in kinds for other in files_of(data, kind) if is_same(other)]


def identity(folder: Path, name: str) -> str:
    """The same for two spellings of one path."""
    return os.path.normcase(os.path.normpath(path_of(folder, name)))


def path_of(folder: Path, name: str) -> Path:
    # A config written on Windows has backslashes, and must run elsewhere too.
    path = Path(name.replace("\\", "/"))
    return path.expanduser() if path.parts[:1] == ("~",) else folder / path
