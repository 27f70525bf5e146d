"""Read the files that a config's `data` section names."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import limits, lowestoft, lowestoft_names, one_column, series
from stockstan.inputs.cells import fold
from stockstan.inputs.entries import Data, files_of, identity, path_of, picked_elsewhere, taken_from
from stockstan.inputs.grid import Grid, grid_from_file, grid_from_frame
from stockstan.inputs.layout import find_table
from stockstan.inputs.places import acceptable, both, located
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.data import TableFile
from stockstan.inputs.stock import INDEX_EXTRAS, LANDINGS_TABLES
from stockstan.inputs.tables import KINDS
from stockstan.inputs.tables.indices import plainly_indices, plus_groups
from stockstan.inputs.text import decode, listing, read_bytes
from stockstan.inputs.units import check_stated_unit
from stockstan.inputs.unused import review
from stockstan.messages import Message, listed, note, phrase, verbatim, warning


@dataclass
class Reading:
    """The tables read so far, and what was learnt on the way."""

    folder: Path
    config: Config
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sources: dict[str, Message] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)
    index_settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    survey_file: str = ""
    fleet_ages: dict[str, range | None] = field(default_factory=dict)  # in that file's order
    # By index: the file that marks one of its ages as a plus group, and that age.
    plus_groups: dict[str, tuple[Message | str, int]] = field(default_factory=dict)
    _unlisted: list[series.Unlisted] = field(default_factory=list)
    _one_column: list[tuple[str, Grid, TableFile]] = field(default_factory=list)
    _folder_files: dict[str, str] = field(default_factory=dict)  # of `lowestoft`, by kind

    def read(self, data: Data, frames: Mapping[str, pd.DataFrame]) -> None:
        """Read these entries of the config's `data`. A DataFrame replaces the file of its kind."""
        for kind in data:
            for options in files_of(data, kind):
                if kind == "lowestoft":
                    # A file of indices adds to the fleets; any other table replaces its own.
                    self._lowestoft(options, replaced=({*data} - {"indices"}) | {*frames})
                elif kind not in frames:
                    self._file(kind, options)
        for kind, frame in frames.items():
            source = phrase("the {kind} table", kind=kind)
            self._grid(kind, grid_from_frame(frame, source), TableFile(file=kind))
        for kind, grid, options in self._one_column:
            catch = self.tables.get("catch_at_age")
            self._table(kind, one_column.for_every_year(grid, catch, self.notes), options)
        # A series that has errors or weights in another table is plainly meant as an index.
        described = (self.tables[kind]["index"] for kind in INDEX_EXTRAS if kind in self.tables)
        named = {*self.config.indices, *(name for names in described for name in names)}
        for table in self._unlisted:
            self.notes += series.unnamed_warnings(table, named)
        for kind in LANDINGS_TABLES:
            if "lowestoft" in data and kind in self.tables and kind not in (*data, *frames):
                self._match_landings(kind)

    def content(self, name: str, limit: int = limits.TABLE_BYTES) -> bytes:
        """A file that the config names, with its hash recorded."""
        content = read_bytes(path_of(self.folder, name), limit)
        self.hashes[name] = hashlib.sha256(content).hexdigest()
        return content

    def _file(self, kind: str, options: TableFile) -> None:
        content = self.content(options.file)
        form = None if options.range else lowestoft_names.form_of(content)
        if form is None:
            self._grid(kind, grid_from_file(content, options.file, options, self.notes), options)
        elif kind in lowestoft_names.NAMES and (form == "surveys") == (kind == "indices"):
            self._lowestoft_file(kind, options.file, options)
        else:
            key = "`indices`" if form == "surveys" else "a key such as `catch_at_age`"
            message = f"this is a Lowestoft file, which belongs under {key} and not `{kind}`."
            raise InputError(f"{options.file}: {message}")

    def _grid(self, kind: str, grid: Grid, options: TableFile) -> None:
        if kind in one_column.KINDS and one_column.age_rows(grid):
            self._one_column.append((kind, grid, options))  # it needs the years of the catch
        else:
            self._table(kind, grid, options)

    def _table(self, kind: str, grid: Grid, options: TableFile) -> None:
        data, picked = self.config.data, [*options.columns, *options.series]
        taken = taken_from(options, data, self.folder) if kind == "indices" else []
        sheet = find_table(grid, KINDS[kind].headings, options, self.notes, taken)
        sheet = replace(sheet, named=frozenset(map(fold, [*self.config.indices, *picked])))
        table = KINDS[kind].read(sheet)
        check_stated_unit(sheet, kind, self.config.units)
        review(sheet, picked_elsewhere(options, data, self.folder))
        self._add(kind, table, grid.source)
        if kind == "indices":
            marked = plus_groups(sheet, table)
            self.plus_groups |= {name: (grid.source, age) for name, age in marked.items()}
            names = list(table["index"].unique())
            if unpicked := [name for name in names if fold(name) not in map(fold, picked)]:
                plain = plainly_indices(sheet, names)
                self._unlisted.append(series.Unlisted(grid.source, unpicked, plain))

    def _add(self, kind: str, table: pd.DataFrame, source: Message) -> None:
        if kind in self.tables:  # only indices and their errors come in several files
            shared = sorted(set(table["index"]) & set(self.tables[kind]["index"]))
            if shared:
                raise InputError(
                    f"{source}: index {listing(shared)} is also in {self.sources[kind]}. "
                    "Rename one."
                )
            table = pd.concat([self.tables[kind], table], ignore_index=True)
            source = both(self.sources[kind], source)
        self.tables[kind], self.sources[kind] = table, source

    def _lowestoft(self, options: TableFile, replaced: set[str]) -> None:
        if options.range is not None:
            raise InputError(f"{options.file}: Lowestoft files are read whole. Remove `range`.")
        self._folder_files = lowestoft_names.files_in(path_of(self.folder, options.file))
        for kind, own in self._folder_files.items():
            name = (Path(options.file) / own).as_posix()
            if kind in replaced:
                said = note("replaced_file", "not used, since a {kind} table is given.", kind=kind)
                self.notes.append(located(name, said))
            elif kind in LANDINGS_TABLES:
                self._landings_file(kind, name, options)
            else:
                self._lowestoft_file(kind, name, options)

    def name_unused_files(self) -> None:
        """Those in the Lowestoft folder. Call this last, once model.cfg has had its turn."""
        for options in files_of(self.config.data, "lowestoft") if self._folder_files else ():
            folder = path_of(self.folder, options.file)
            usable, implied = lowestoft_names.other_files(folder)
            read = {identity(self.folder, name) for name in self.hashes}
            read |= {identity(folder, name) for name in self._folder_files.values()}
            source = self.sources["catch_at_age"]
            if implied:
                said = note(
                    "needless_files",
                    "not used from `{folder}`: {files}, which no model needs.",
                    folder=options.file,
                    files=listed(implied),
                )
                self.notes.append(located(source, said))
            for name in (name for name in usable if identity(folder, name) not in read):
                settings = name.lower().endswith(".cfg")
                key = "`sam.configuration`" if settings else phrase("its table's key in `data`")
                said = warning(
                    "unused_file",
                    "not used from `{folder}`: {file}. To use it, name it under {key}.",
                    folder=options.file,
                    file=name,
                    key=key,
                )
                idle = settings and not self.config.spec.state_space
                accept = ["skipped"] if idle else options.accept  # only SAM could use a model.cfg
                self.notes.append(acceptable(source, said, "skipped", accept))

    def _lowestoft_file(self, kind: str, name: str, options: TableFile) -> None:
        text = decode(self.content(name), name, options.encoding, self.notes)
        if kind == "indices":
            surveys = lowestoft.parse_surveys(text, name, self.notes)
            surveys = surveys.only(series.chosen(surveys.settings, options.series, name))
            self.index_settings |= surveys.settings
            self.fleet_ages |= surveys.ages
            self.survey_file = name
            self._add(kind, surveys.table, verbatim(name))
        else:
            table = lowestoft.parse_table(text, name, self.notes, options.accept)
            grid = grid_from_frame(table, verbatim(name))
            grid.row_word, grid.lines = "year", [0, *table.index]
            grid.is_file, grid.beside = True, [text.partition("\n")[0]]
            self._table(kind, grid, options)

    def _landings_file(self, kind: str, name: str, options: TableFile) -> None:
        """No fit needs these files and the config does not name them, so a fault stops nothing."""
        try:
            self._lowestoft_file(kind, name, options)
        except InputError as error:
            cause = str(error).removeprefix(f"{name}: ")
            self.notes.append(lowestoft.unused_landings(name, kind, cause))

    def _match_landings(self, kind: str) -> None:
        if fault := lowestoft.landings_fault(self.tables[kind], self.tables["catch_at_age"]):
            del self.tables[kind]
            self.notes.append(lowestoft.unused_landings(self.sources.pop(kind), kind, fault))
