"""Read the files that a config's `data` section names."""

import hashlib
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import limits, lowestoft
from stockstan.inputs.cells import fold
from stockstan.inputs.grid import Grid, grid_from_file, grid_from_frame
from stockstan.inputs.layout import find_table
from stockstan.inputs.pick import picked_values
from stockstan.inputs.schema.common import Units
from stockstan.inputs.schema.data import TableFile
from stockstan.inputs.stock import INDEX_EXTRAS, LANDINGS_TABLES
from stockstan.inputs.tables import KINDS
from stockstan.inputs.tables.indices import plus_groups
from stockstan.inputs.text import decode, listing, read_bytes
from stockstan.inputs.units import check_stated_unit

Data = Mapping[str, TableFile | tuple[TableFile, ...]]


def files_of(data: Data, kind: str) -> tuple[TableFile, ...]:
    entry = data.get(kind, ())
    return entry if isinstance(entry, tuple) else (entry,)


def taken_from_indices(data: Data, folder: Path) -> set[tuple[str, str]]:
    """Each file of indices with each heading that `columns` picks as errors or a covariate."""
    return {
        (own.file, heading)
        for own in files_of(data, "indices")
        for heading in _taken_from(own, data, folder)
    }


def _taken_from(own: TableFile, data: Data, folder: Path) -> list[str]:
    def path(options: TableFile) -> str:
        return os.path.normcase(os.path.normpath(_path(folder, options.file)))

    def is_same(other: TableFile) -> bool:
        # A workbook's sheet may go unnamed only if no other holds numbers.
        sheets = {fold(options.sheet) for options in (own, other) if options.sheet}
        apart = own.area and other.area and not own.area.overlaps(other.area)
        return path(other) == path(own) and len(sheets) < 2 and not apart

    others = (options for kind in (*INDEX_EXTRAS, "covariates") for options in files_of(data, kind))
    return [name for other in filter(is_same, others) for name in picked_values(other)]


def _path(folder: Path, name: str) -> Path:
    # A config written on Windows has backslashes, and must run elsewhere too.
    path = Path(name.replace("\\", "/"))
    return path.expanduser() if path.parts[:1] == ("~",) else folder / path


@dataclass
class Reading:
    """The tables read so far, and what was learnt on the way."""

    folder: Path
    units: Units
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    index_settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    survey_file: str = ""
    fleet_ages: dict[str, range | None] = field(default_factory=dict)  # in that file's order
    # By index: the file that marks one of its ages as a plus group, and that age.
    plus_groups: dict[str, tuple[str, int]] = field(default_factory=dict)

    def read(self, data: Data, frames: Mapping[str, pd.DataFrame], whole: Data) -> None:
        """Read these entries of the `whole` section. A DataFrame replaces the file of its kind."""
        for kind in data:
            for options in files_of(data, kind):
                if kind == "lowestoft":
                    # A file of indices adds to the fleets; any other table replaces its own.
                    self._lowestoft(options, replaced=({*data} - {"indices"}) | {*frames})
                elif kind not in frames:
                    content = self.content(options.file)
                    grid = grid_from_file(content, options.file, options, self.notes)
                    taken = _taken_from(options, whole, self.folder) if kind == "indices" else []
                    self._table(kind, grid, options, taken)
        for kind, frame in frames.items():
            self._frame(kind, frame, f"the {kind} table")
        for kind in LANDINGS_TABLES:
            if "lowestoft" in data and kind in self.tables and kind not in (*data, *frames):
                self._match_landings(kind)

    def content(self, name: str, limit: int = limits.TABLE_BYTES) -> bytes:
        """A file that the config names, with its hash recorded."""
        content = read_bytes(_path(self.folder, name), limit)
        self.hashes[name] = hashlib.sha256(content).hexdigest()
        return content

    def _frame(self, kind: str, frame: pd.DataFrame, source: str) -> None:
        self._table(kind, grid_from_frame(frame, source), TableFile(file=source))

    def _table(
        self, kind: str, grid: Grid, options: TableFile, taken: Collection[str] = ()
    ) -> None:
        sheet = find_table(grid, KINDS[kind].headings, options, self.notes, taken)
        check_stated_unit(sheet, kind, self.units)
        table = KINDS[kind].read(sheet)
        self._add(kind, table, grid.source)
        if kind == "indices":
            marked = plus_groups(sheet, table)
            self.plus_groups |= {name: (grid.source, age) for name, age in marked.items()}

    def _add(self, kind: str, table: pd.DataFrame, source: str) -> None:
        if kind in self.tables:  # only indices and their errors come in several files
            shared = sorted(set(table["index"]) & set(self.tables[kind]["index"]))
            if shared:
                raise InputError(
                    f"{source}: index {listing(shared)} is also in {self.sources[kind]}. "
                    "Rename one."
                )
            table = pd.concat([self.tables[kind], table], ignore_index=True)
            source = f"{self.sources[kind]} and {source}"
        self.tables[kind], self.sources[kind] = table, source

    def _lowestoft(self, options: TableFile, replaced: set[str]) -> None:
        if options.range is not None:
            raise InputError(f"{options.file}: Lowestoft files are read whole. Remove `range`.")
        folder = _path(self.folder, options.file)
        present = {p.name.lower(): p.name for p in folder.iterdir()} if folder.is_dir() else {}
        if "cn.dat" not in present:
            raise InputError(
                f"{folder}: `data.lowestoft` must be a folder that holds cn.dat, and any of "
                f"{listing(list(lowestoft.FILES)[1:])}."
            )
        for standard, kind in lowestoft.FILES.items():
            if standard not in present:
                continue
            name = (Path(options.file) / present[standard]).as_posix()
            if kind in replaced:
                self.notes.append(f"{name}: not used, since a {kind} table is given.")
            elif kind in LANDINGS_TABLES:
                self._landings_file(kind, name, options)
            else:
                self._lowestoft_file(kind, name, options)

    def _lowestoft_file(self, kind: str, name: str, options: TableFile) -> None:
        text = decode(self.content(name), name, options.encoding, self.notes)
        if kind == "indices":
            surveys = lowestoft.parse_surveys(text, name, self.notes)
            self.index_settings, self.fleet_ages = surveys.settings, surveys.ages
            self.survey_file = name
            self._add(kind, surveys.table, name)
        else:
            table = lowestoft.parse_table(text, name, self.notes)
            grid = grid_from_frame(table, name)
            grid.row_word, grid.lines = "year", [0, *table.index]
            self._table(kind, grid, options)

    def _landings_file(self, kind: str, name: str, options: TableFile) -> None:
        """No fit needs these files and the config does not name them, so a fault stops nothing."""
        try:
            self._lowestoft_file(kind, name, options)
        except InputError as error:
            self.notes.append(lowestoft.unused_landings(name, kind, str(error)))

    def _match_landings(self, kind: str) -> None:
        if fault := lowestoft.landings_fault(self.tables[kind], self.tables["catch_at_age"]):
            del self.tables[kind]
            self.notes.append(lowestoft.unused_landings(self.sources.pop(kind), kind, fault))
