"""Read the files that a config's `data` section names, and what they say of each index."""

import hashlib
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan.core.formats import without_folders
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, verbatim, warning
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.cells import fold
from stockstan.inputs.config.data_keys import TableFile
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.files import lowestoft
from stockstan.inputs.files.grid import Grid, grid_from_file, grid_from_frame
from stockstan.inputs.index_meaning import SET_TIMINGS, timing_of
from stockstan.inputs.sheet.columns import picked_headings, picked_values, review, review_catches
from stockstan.inputs.sheet.locate import find_table, is_time
from stockstan.inputs.sheet.units import check_stated_unit, fixed_by_format
from stockstan.inputs.sheet.wording import CATCHES, check_wording
from stockstan.inputs.stock import INDEX_EXTRAS, LANDINGS_TABLES, MEAN_WEIGHT, Stock
from stockstan.inputs.tables import KINDS, indices
from stockstan.inputs.text import acceptable, both, decode, listing, located, read_bytes

Data = Mapping[str, TableFile | tuple[TableFile, ...]]
_ONE_COLUMN_KINDS = (
    *("weight_at_age", "catch_weight_at_age", "landings_weight_at_age", "landed_share_at_age"),
    *("maturity_at_age", "natural_mortality_at_age", "f_before_spawning", "m_before_spawning"),
)
_SET_TIME = {
    "ssb": marked(
        "{name} measures ssb at spawning, and not at this file's time, {time:g}. Give its "
        "`time_of_year` to change that."
    ),
    "catch": marked("{name} measures catch over the year, and not at this file's time, {time:g}."),
    "exploitable_biomass": marked(
        "{name} measures exploitable_biomass at mid-year, and not at this file's time, {time:g}."
    ),
}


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
    stated_units: set[str] = field(default_factory=set)  # keys of `units` that the files settle
    survey_file: str = ""
    fleet_ages: dict[str, range | None] = field(default_factory=dict)  # in that file's order
    # By index: the file that marks one of its ages as a plus group, and that age.
    plus_groups: dict[str, tuple[Message | str, int]] = field(default_factory=dict)
    # Each table's source, its series that the config does not pick, and if they are plainly indices
    _unlisted: list[tuple[Message, list[str], bool]] = field(default_factory=list)
    _one_column: list[tuple[str, Grid, TableFile]] = field(default_factory=list)
    _offered: set[str] = field(default_factory=set)  # the series that `series` picks from, folded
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
            self._table(kind, _for_every_year(grid, catch, self.notes), options)
        for kind in [kind for kind in INDEX_EXTRAS if kind in self.tables and self._offered]:
            self._drop_unused_errors(kind)
        # A series that has errors or weights in another table is plainly meant as an index.
        described = (self.tables[kind]["index"] for kind in INDEX_EXTRAS if kind in self.tables)
        named = {*self.config.indices, *(name for names in described for name in names)}
        for source, unpicked, plain in self._unlisted:
            self.notes += indices.unnamed_warnings(source, unpicked, plain, named)
        for kind in LANDINGS_TABLES if "lowestoft" in data else ():
            if kind not in self.tables or kind in (*data, *frames):
                continue
            if fault := lowestoft.landings_fault(self.tables[kind], self.tables["catch_at_age"]):
                del self.tables[kind]
                self.notes.append(lowestoft.unused_landings(self.sources.pop(kind), kind, fault))

    def content(self, name: str, limit: int = limits.TABLE_BYTES) -> bytes:
        """A file that the config names, with its hash recorded."""
        content = read_bytes(_path_of(self.folder, name), limit)
        self.hashes[name] = hashlib.sha256(content).hexdigest()
        return content

    def _drop_unused_errors(self, kind: str) -> None:
        """Those of an index that is in its file, but is not used."""
        table = self.tables[kind]
        left_out = self._offered - set(map(fold, self.tables["indices"]["index"].unique()))
        if names := [name for name in table["index"].unique() if fold(name) in left_out]:
            template = marked("not used, since those indices are left out: {names}.")
            said = note("unused_errors", template, names=listed(names), kind=kind)
            self.notes.append(located(self.sources[kind], said))
            self.tables[kind] = table[~table["index"].isin(names)].reset_index(drop=True)
            if self.tables[kind].empty:
                del self.tables[kind], self.sources[kind]

    def _file(self, kind: str, options: TableFile) -> None:
        content = self.content(options.file)
        form = None if options.range else lowestoft.form_of(content)
        if form is None:
            self._grid(
                kind,
                grid_from_file(content, without_folders(options.file), options, self.notes),
                options,
            )
        elif kind in lowestoft.NAMES and (form == "surveys") == (kind == "indices"):
            self._lowestoft_file(kind, options.file, options)
        else:
            key = "`indices`" if form == "surveys" else "a key such as `catch_at_age`"
            message = f"this is a Lowestoft file, which belongs under {key} and not `{kind}`."
            raise InputError(f"{options.file}: {message}")

    def _grid(self, kind: str, grid: Grid, options: TableFile) -> None:
        if kind in _ONE_COLUMN_KINDS and _age_rows(grid):
            self._one_column.append((kind, grid, options))  # it needs the years of the catch
        else:
            self._table(kind, grid, options)

    def _table(self, kind: str, grid: Grid, options: TableFile) -> None:
        data, picked = self.config.files, [*options.columns, *options.series]
        taken = _taken_from(options, data, self.folder) if kind == "indices" else []
        if kind == "catch" and picked_values(options) and not options.sum_over:
            taken = _picked_indices(options, data, self.folder)  # or a note would call them unused
        sheet = find_table(grid, KINDS[kind].headings, options, self.notes, taken)
        sheet = replace(sheet, named=frozenset(map(fold, [*self.config.indices, *picked])))
        table = KINDS[kind].read(sheet)
        self.stated_units |= check_stated_unit(sheet, kind, self.config.units)
        check_wording(sheet, kind)
        if kind in CATCHES:
            review_catches(sheet)
        others = _sharing(options, data, data, self.folder)
        review(sheet, [name for other in others for name in picked_headings(other)])
        self._add(kind, table, grid.source)
        if kind == "indices":
            self._offered |= set(map(fold, indices.offered(sheet)))
            ages = indices.plus_groups(sheet, table)
            self.plus_groups |= {name: (grid.source, age) for name, age in ages.items()}
            names = list(table["index"].unique())
            if unpicked := [name for name in names if fold(name) not in map(fold, picked)]:
                plain = indices.plainly_indices(sheet, names)
                self._unlisted.append((grid.source, unpicked, plain))

    def _add(self, kind: str, table: pd.DataFrame, source: Message) -> None:
        if kind in self.tables:  # only indices and their errors come in several files
            if shared := sorted(set(table["index"]) & set(self.tables[kind]["index"])):
                message = f"index {listing(shared)} is also in {self.sources[kind]}. Rename one."
                raise InputError(f"{source}: {message}")
            table = pd.concat([self.tables[kind], table], ignore_index=True)
            source = both(self.sources[kind], source)
        self.tables[kind], self.sources[kind] = table, source

    def _lowestoft(self, options: TableFile, replaced: set[str]) -> None:
        if options.range is not None:
            raise InputError(f"{options.file}: Lowestoft files are read whole. Remove `range`.")
        self._folder_files = lowestoft.files_in(_path_of(self.folder, options.file))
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
        for options in files_of(self.config.files, "lowestoft") if self._folder_files else ():
            folder = _path_of(self.folder, options.file)
            usable, implied = lowestoft.other_files(folder)
            read = {_identity(self.folder, name) for name in self.hashes}
            read |= {_identity(folder, name) for name in self._folder_files.values()}
            source = self.sources["catch_at_age"]
            if implied:
                template = marked("not used from `{folder}`: {files}, which no model needs.")
                said = note(
                    "needless_files",
                    template,
                    folder=without_folders(options.file),
                    files=listed(implied),
                )
                self.notes.append(located(source, said))
            for name in (name for name in usable if _identity(folder, name) not in read):
                settings = name.lower().endswith(".cfg")
                key = "`sam.configuration`" if settings else phrase("its table's key in `data`")
                template = marked(
                    "not used from `{folder}`: {file}. To use it, name it under {key}."
                )
                said = warning(
                    "unused_file",
                    template,
                    folder=without_folders(options.file),
                    file=name,
                    key=key,
                )
                idle = settings and not self.config.spec.state_space
                accept = ["skipped"] if idle else options.accept  # only SAM could use a model.cfg
                self.notes.append(acceptable(source, said, "skipped", accept))

    def _lowestoft_file(self, kind: str, name: str, options: TableFile) -> None:
        content, name = self.content(name), without_folders(name)
        text = decode(content, name, options.encoding, self.notes)
        if kind == "indices":
            surveys = lowestoft.parse_surveys(text, name, self.notes)
            kept = indices.chosen(surveys.settings, options.series, name)
            self.index_settings |= {fleet: surveys.settings[fleet] for fleet in kept}
            self.fleet_ages |= {fleet: surveys.ages[fleet] for fleet in kept}
            self.survey_file = name
            self._offered |= set(map(fold, surveys.settings))
            table = indices.index_table(row for row in surveys.observations if row.name in kept)
            self._add(kind, table, verbatim(name))
        else:
            self.stated_units |= fixed_by_format(kind)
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


def files_of(data: Data, kind: str) -> tuple[TableFile, ...]:
    entry = data.get(kind, ())
    return entry if isinstance(entry, tuple) else (entry,)


def taken_headings(data: Data, folder: Path) -> set[tuple[str, str]]:
    """Each file of indices with each heading that `columns` picks for another table."""
    files = files_of(data, "indices")
    return {(own.file, heading) for own in files for heading in _taken_from(own, data, folder)}


def from_tables(settings: Config, reading: Reading, spelt: Mapping[str, str]) -> dict[str, Any]:
    """Dotted keys to set. `spelt` has the config's spelling of each index in the tables."""
    overrides: dict[str, Any] = {}
    for own, name in spelt.items():
        index = settings.indices.get(name, Index())
        found: dict[str, Any] = {}
        if own in reading.index_settings:
            found |= _survey(own, index, settings, reading)
        if own in reading.plus_groups:
            found |= _plus_group(own, index, settings, reading)
        overrides |= {f"indices.{name}.{key}": value for key, value in found.items()}
    return overrides


def retimed_notes(before: Stock, after: Config) -> Iterator[Message]:
    """Once loaded, survey.dat's time cannot be told from the config's, so it is left as it is."""
    for name, index in after.indices.items() if "lowestoft" in after.data else ():
        old = before.index(name)
        moved = _has_own_time(index, after) != _has_own_time(old, after)
        if moved and index.time_of_year == old.time_of_year and index.months is None:
            yield note(
                "time_kept",
                "Index {name} now measures {measures}, but its `time_of_year` is still {time:g}. "
                "Set that too: null is spawning time for SSB.",
                name=name,
                measures=index.measures or phrase("its default"),
                time=phrase("the default") if old.time_of_year is None else old.time_of_year,
            )


def _picked_indices(own: TableFile, data: Data, folder: Path) -> list[str]:
    picks = (
        x for other in _sharing(own, data, ("indices",), folder) for x in other.columns.items()
    )
    return [
        x for name, x in picks if isinstance(x, str) and cells.heading(name) not in cells.LABELS
    ]


def _taken_from(own: TableFile, data: Data, folder: Path) -> list[str]:
    others = _sharing(own, data, (*INDEX_EXTRAS, "covariates", MEAN_WEIGHT), folder)
    return [name for other in others for name in picked_values(other)]


def _sharing(own: TableFile, data: Data, kinds: Iterable[str], folder: Path) -> list[TableFile]:
    def is_same(other: TableFile) -> bool:
        # A workbook's sheet may go unnamed only if no other holds numbers.
        sheets = {fold(options.sheet) for options in (own, other) if options.sheet}
        apart = own.area and other.area and not own.area.overlaps(other.area)
        same = _identity(folder, other.file) == _identity(folder, own.file)
        return same and len(sheets) < 2 and not apart

    return [other for kind in kinds for other in files_of(data, kind) if is_same(other)]


def _identity(folder: Path, name: str) -> str:
    """The same for two spellings of one path."""
    return os.path.normcase(os.path.normpath(_path_of(folder, name)))


def _path_of(folder: Path, name: str) -> Path:
    # A config written on Windows has backslashes, and must run elsewhere too.
    path = Path(name.replace("\\", "/"))
    if path.parts[:1] == ("~",):
        folder, path = Path.home(), Path(*path.parts[1:])
    for part in path.parts:  # a Mac saves が as か and a mark, whereas a config is read composed
        spellings = (folder / part, folder / unicodedata.normalize("NFD", part))
        folder = next(filter(os.path.lexists, spellings), spellings[0])
    return folder


def _age_rows(grid: Grid) -> list[int]:
    """The grid's rows of an age and a value, if the table is no more than those."""
    rows = [r for r, row in enumerate(grid.rows) if cells.age(row[0]) is not None]
    if len(rows) < 2 or rows[0] == 0 or any(len(row) > 2 for row in grid.rows[rows[0] - 1 :]):
        return []
    header = grid.rows[rows[0] - 1]
    dated = any(is_time(cell) or cells.heading(cell) == "year" for cell in header)
    return [] if dated or cells.age(header[-1]) is not None else rows


def _for_every_year(grid: Grid, catch: pd.DataFrame | None, notes: list[Message]) -> Grid:
    """The grid with that column under each year of the catch at age."""
    rows = _age_rows(grid)
    ages = sorted(cells.age(grid.rows[r][0]) or 0 for r in rows)
    if catch is None or ages != list(catch.columns):
        theirs = "there is none" if catch is None else f"they are {listing(catch.columns, 20)}"
        raise InputError(
            f"{grid.source}: one column for all years needs the ages of `catch_at_age`, but "
            f"{theirs}, and its rows are labelled {listing(ages, 20)}."
        )
    wide, top = list(grid.rows), rows[0] - 1
    wide[top] = ["age", *map(str, catch.index)]
    for r in rows:
        wide[r] = wide[r][:1] + wide[r][1:] * len(catch)
    notes.append(located(grid.source, note("one_column", "its one column is used for every year.")))
    return replace(grid, rows=wide, beside=[*grid.beside, *grid.rows[top]])


def _survey(name: str, index: Index, settings: Config, reading: Reading) -> dict[str, Any]:
    stated, given = reading.index_settings[name], index.model_fields_set
    found = {key: value for key, value in stated.items() if key not in given}
    if "measures" in found:
        said = note(
            "survey_without_ages",
            "{name} has a negative age, so it measures biomass unless its `measures` in the config "
            "says `ssb`.",
            name=name,
        )
        reading.notes.append(located(reading.survey_file, said))
    if "months" in given:
        found.pop("time_of_year", None)
    elif "time_of_year" in found and _has_own_time(index, settings):
        # The format demands a time of every fleet, so here it is often a placeholder.
        said = phrase(_SET_TIME[str(index.measures)], name=name, time=found.pop("time_of_year"))
        reading.notes.append(located(reading.survey_file, said.as_("note", "survey_time")))
    return found


def _has_own_time(index: Index, settings: Config) -> bool:
    return index.measures == "ssb" or timing_of(settings.spec, index) in SET_TIMINGS


def _plus_group(name: str, index: Index, settings: Config, reading: Reading) -> dict[str, Any]:
    """`plus_group` is about the oldest age that is fitted, which must be the one so marked."""
    (source, age), table = reading.plus_groups[name], reading.tables["indices"]
    catch = reading.tables.get("catch_at_age")
    if catch is not None and age >= catch.columns[-1]:
        return {}
    rows = table[(table["index"] == name) & (table["value"] > 0)]
    fitted = rows["age"][[year not in index.exclude_years for year in rows["year"]]]
    ages = {own for own in fitted if index.ages is None or own in index.ages}
    if age not in ages:
        return {}
    if settings.spec.state_space and age == max(ages) and index.plus_group is not False:
        template = marked("index {name} at age {age}+ is fitted to that age and all older fish.")
        said = note("index_plus_group", template, name=name, age=age)
        reading.notes.append(located(source, said))
        return {"plus_group": True}
    remedy = phrase(
        "Unless it is the catch's plus group too, give it as an index of its own, with "
        "`measures: numbers` and `ages: {age}+`.",
        age=age,
    )
    if settings.spec.state_space:
        remedy = phrase(
            "For all older fish, it must be the index's oldest age, with `plus_group: true`."
        )
    template = marked(
        "index {name} at age {age}+ is fitted to that one age, and not to older fish."
    )
    reading.notes.append(
        located(source, note("index_one_age", template, name=name, age=age), remedy)
    )
    return {}
