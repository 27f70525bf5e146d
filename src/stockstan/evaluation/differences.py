"""What differs between two assessments of one stock, and the stocks that lie between them.

Each row of a table and each setting belongs to one change. A stock in between has the new rows and
settings of the changes made so far, and the old ones of the rest.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import spans_of
from stockstan.core.formats import without_folders
from stockstan.core.messages import Message, listed, phrase, verbatim
from stockstan.errors import InputError
from stockstan.evaluation.overrides import inline_yaml, needs_no_fit
from stockstan.evaluation.peels import first_catch_year, last_catch_year, last_year
from stockstan.inputs.config.data_keys import Subset
from stockstan.inputs.config.draft import Draft, plain
from stockstan.inputs.config.fields import Section, Span
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_TABLES, Stock

Path = tuple[str, ...]  # of a setting; kept whole, as the name of an index may hold dots

_LABELS = ["index", "year", "month", "age"]
_CATCHES = ("catch", "catch_at_age", *CATCH_EXTRAS)
_NO_EFFECT = ("name", "language", "data", "sensitivity", "simulation", "units")
# These speak of the years after the data, so they move on with the data.
_DATED = (
    *(("projection", key) for key in ("first_year", "known_recruits", "known_catches", "known_f")),
    *(("projection", key) for key in ("weights", "last_advice", "last_tac")),
    *(("projection", "rule", "beta_by_year"), ("fishing", "next_year_catch")),
)


@dataclass(frozen=True, order=True)
class Change:
    """Changes sort into the order in which a bridge makes them."""

    rank: int
    name: str = ""  # of an index, a table or a setting


AGES, FIRST_YEAR, CATCH, INDICES, BIOLOGY, NEW_DATA, MODEL, SAMPLER = map(
    Change, (0, 1, 2, 3, 4, 5, 7, 10)
)
_INDEX, _TABLE, _SETTING, _ADVICE = 6, 8, 9, 11  # the ranks of those that have a name


@dataclass(frozen=True)
class Differences:
    old: Stock
    new: Stock

    @cached_property
    def details(self) -> dict[Change, list[Message]]:
        """Every change, in order, with what it changes."""
        found: dict[Change, list[Message]] = {}
        for kind in self._kinds:
            for change, said in self._table_details(kind):
                found.setdefault(change, []).append(said)
        for path, change in self._settings.items():
            found.setdefault(change, []).append(self._setting_detail(path))
        return dict(sorted(found.items()))

    def label(self, change: Change) -> Message:
        if change.rank == _INDEX and change.name in self.new.index_names:
            return phrase("index {name} added", name=change.name)
        if change.rank == _INDEX:
            return phrase("index {name} removed", name=change.name)
        fixed = {
            AGES: phrase("other ages"),
            FIRST_YEAR: phrase("start in {year}", year=first_catch_year(self.new)),
            CATCH: phrase("revised catch"),
            INDICES: phrase("revised indices"),
            BIOLOGY: phrase("revised biology and other data"),
            NEW_DATA: phrase("new data to {year}", year=last_year(self.new)),
            MODEL: phrase("model {name}", name=self.new.config.model),
        }
        return fixed.get(change) or verbatim(change.name or "sampler")

    @staticmethod
    def only_advice(changes: Collection[Change]) -> bool:
        """Whether these leave the fit as it is."""
        return all(change.rank == _ADVICE for change in changes)

    def between(self, made: Collection[Change]) -> Stock:
        """The stock after these changes. Raises InputError if they do not go together."""
        tables = {kind: self._table(kind, made) for kind in self._kinds}
        return replace(
            self.new,
            config=self._config(made),
            tables={kind: table for kind, table in tables.items() if table is not None},
            table_sources={**self.old.table_sources, **self.new.table_sources},
            # What the readers said is of the whole files.
            hashes={},
            notes=(),
            warnings=(),
        )

    @cached_property
    def _kinds(self) -> list[str]:
        return list(dict.fromkeys([*self.new.tables, *self.old.tables]))

    @cached_property
    def _lone_indices(self) -> set[str]:
        return set(self.old.index_names) ^ set(self.new.index_names)

    @cached_property
    def _moves_on(self) -> bool:
        return last_catch_year(self.new) > last_catch_year(self.old)

    @cached_property
    def _other_model(self) -> bool:
        return self.old.config.model != self.new.config.model

    @cached_property
    def _other_ages(self) -> bool:
        old, new = (stock.tables.get("catch_at_age") for stock in (self.old, self.new))
        return old is not None and new is not None and list(old) != list(new)

    @cached_property
    def _rows(self) -> dict[str, list[tuple[pd.DataFrame, pd.Series] | None]]:
        """Each table in the old and the new stock, with the change that each row belongs to."""
        return {
            kind: [
                None if table is None else (table, self._owners(kind, table))
                for table in (self.old.tables.get(kind), self.new.tables.get(kind))
            ]
            for kind in self._kinds
        }

    def _owners(self, kind: str, table: pd.DataFrame) -> pd.Series:
        rows = _labels(table)
        owners = pd.Series([self._revision(kind)] * len(table), dtype=object)
        if kind not in self.old.tables or kind not in self.new.tables:
            owners[:] = MODEL if self._other_model else Change(_TABLE, f"data.{kind}")
        elif "year" in rows:
            starts = first_catch_year(self.old), first_catch_year(self.new)
            if starts[0] != starts[1]:
                owners[rows["year"] < max(starts)] = FIRST_YEAR
            elif self._moves_on:  # `data.years` also cuts the rows before the first catch
                first = min(starts[0], _labels(self.old.tables[kind])["year"].min())
                owners[rows["year"] < first] = NEW_DATA
            owners[_times(rows) > self._old_end(kind, rows)] = NEW_DATA
        if kind in INDEX_TABLES:
            for name in self._lone_indices:
                owners[rows["index"] == name] = Change(_INDEX, name)
        return owners

    def _revision(self, kind: str) -> Change:
        """Values at other ages cannot be matched, so their revision goes with the ages."""
        table = self.new.tables.get(kind, pd.DataFrame())
        by_age = kind == "biology" or pd.api.types.is_integer_dtype(table.columns)
        if self._other_ages and (by_age or ("age" in table and table["age"].notna().any())):
            return AGES
        return CATCH if kind in _CATCHES else INDICES if kind in INDEX_TABLES else BIOLOGY

    def _old_end(self, kind: str, rows: pd.DataFrame) -> Any:
        """When the old series of each row ended. Errors and weights go with their values."""
        kind = "indices" if kind in INDEX_TABLES else kind
        table = self.old.tables["catch_at_age" if kind in CATCH_EXTRAS else kind]
        known = _labels(table)[_values(table).notna().any(axis=1).to_numpy()]
        if kind == "indices":
            return rows["index"].map(_times(known).groupby(known["index"]).max())
        # Zeros after the last catch hold the place of a year that has only indices.
        end = _times(known).max()
        return min(end, 12 * last_catch_year(self.old) + 12) if kind in _CATCHES else end

    def _table(self, kind: str, made: Collection[Change]) -> pd.DataFrame | None:
        parts = []
        for is_new, own in enumerate(self._rows[kind]):
            if own is not None:
                table, owners = own
                # A row whose change is not among the details is the same in both.
                taken = [(x in made or x not in self.details) == bool(is_new) for x in owners]
                parts += [table[taken]] if any(taken) else []
        if not parts and None not in self._rows[kind] and kind not in INDEX_TABLES:
            raise InputError(f"data.{kind}: no row would be left")
        if len({frozenset(part.columns) for part in parts}) > 1:
            raise InputError(f"data.{kind}: the old and the new rows have other columns")
        return self._in_order(pd.concat(parts)) if parts else None

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        if "year" not in table:
            return table.sort_index()
        names = dict.fromkeys([*self.new.index_names, *self.old.index_names])
        rank = {name: place for place, name in enumerate(names)}
        keys = [label for label in _LABELS if label in table]
        table = table.sort_values(keys, key=lambda x: x.map(rank) if x.name == "index" else x)
        return table.reset_index(drop=True)

    def _table_details(self, kind: str) -> Iterator[tuple[Change, Message]]:
        sides = [own for own in self._rows[kind] if own is not None]
        for change in dict.fromkeys(owner for _, owners in sides for owner in owners):
            parts = [table[(owners == change).to_numpy()] for table, owners in sides]
            if (rows := _unequal(*parts)).empty:
                continue
            names = rows["index"] if "index" in rows else pd.Series("", rows.index)
            for name, own in rows.groupby(names, sort=False):
                what = f"`data.{kind}` {name}".strip()
                if "year" not in own:
                    yield change, verbatim(what)
                else:
                    yield (
                        change,
                        phrase(
                            "{table} in {years}",
                            table=what,
                            years=listed(spans_of(sorted(set(own["year"])))),
                        ),
                    )

    @cached_property
    def _settings(self) -> dict[Path, Change]:
        """Each setting that differs, and the change that it belongs to."""
        found = {}
        for path in _unequal_settings(self.old.config, self.new.config):
            key = ".".join(path)
            if path[0] == "indices" and path[1] in self._lone_indices:
                found[path] = Change(_INDEX, path[1])
            elif self._moves_on and (path in _DATED or self._is_given_recruits(path)):
                found[path] = NEW_DATA
            elif end := self._moved_end(path):
                found[path] = end
            elif needs_no_fit(key) and path[0] != "sampler":
                found[path] = Change(_ADVICE, key)
            elif self._other_model:  # one model's settings mean nothing to the other
                found[path] = MODEL
            else:
                found[path] = SAMPLER if path[0] == "sampler" else Change(_SETTING, key)
        return found

    def _moved_end(self, path: Path) -> Change | None:
        """A setting that lists years goes with the data, if it differs only where they do."""
        if not path[-1].endswith(("years", "breaks")):
            return None
        old, new = (_years_in(_setting(stock, path)) for stock in (self.old, self.new))
        if old is None or new is None or not (differing := old ^ new):
            return None
        if last_catch_year(self.old) < min(differing) <= last_year(self.new):
            return NEW_DATA
        starts = first_catch_year(self.old), first_catch_year(self.new)
        return FIRST_YEAR if starts[0] != starts[1] and max(differing) <= max(starts) else None

    def _is_given_recruits(self, path: Path) -> bool:
        given = (stock.config.vpa.last_recruits for stock in (self.old, self.new))
        return path == ("vpa", "last_recruits") and any(isinstance(x, float) for x in given)

    def _setting_detail(self, path: Path) -> Message:
        values = [_at(_given(stock.config), path) for stock in (self.old, self.new)]
        before, after = (
            phrase("not given") if x is None else inline_yaml(without_folders(x)) for x in values
        )
        return phrase("`{key}`: {before} → {after}", key=".".join(path), before=before, after=after)

    def _config(self, made: Collection[Change]) -> Config:
        values, old = plain(_given(self.new.config), ""), _given(self.old.config)
        values.pop("sensitivity", None)  # a scenario may name an index that is not there yet
        for key in Subset.model_fields:  # the tables have been cut already
            values.get("data", {}).pop(key, None)
        for (*sections, name), change in self._settings.items():
            if change not in made:
                section = values
                for part in sections:
                    section = section.setdefault(part, {})
                section[name] = _at(old, (*sections, name))
                if section[name] is None:
                    del section[name]
        for name in set(self.new.index_names) - set(self.old.index_names):
            if Change(_INDEX, name) not in made:
                values.get("indices", {}).pop(name, None)
        return Draft(values, self.new.source).validate()


def _labels(table: pd.DataFrame) -> pd.DataFrame:
    """What names each row, whether the table has it as columns or as its index."""
    if "year" in table:
        return table.filter(_LABELS).reset_index(drop=True)
    return table.index.to_frame(index=False)


def _values(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=_LABELS, errors="ignore") if "year" in table else table


def _times(rows: pd.DataFrame) -> pd.Series:
    """In months. A row for a whole year counts as its December."""
    return (12 * rows["year"] + (rows["month"].fillna(12) if "month" in rows else 12)).astype(float)


def _unequal(*parts: pd.DataFrame) -> pd.DataFrame:
    """The labels of the rows that are not the same in both of two tables, or all those of one."""
    keyed = [
        _values(part).set_axis(pd.MultiIndex.from_frame(_labels(part).fillna(-1))) for part in parts
    ]
    one, other = keyed[0].align(keyed[1] if keyed[1:] else keyed[0].iloc[:0])
    first, second = (part.to_numpy(float, na_value=np.nan) for part in (one, other))
    # A table that was saved or converted may differ in its last digits.
    same = np.isclose(first, second, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    return one.index[~same].to_frame(index=False)


def _unequal_settings(old: Config, new: Config) -> Iterator[Path]:
    for name in type(new).model_fields:
        if name == "indices":
            for index in dict.fromkeys([*new.indices, *old.indices]):
                one, other = (config.indices.get(index, Index()) for config in (old, new))
                paths = _unequal_in(one, other, (name, index))
                yield from (path for path in paths if path[-1] != "label")
        elif name == "priors":
            keys = dict.fromkeys([*new.priors, *old.priors])
            yield from ((name, key) for key in keys if old.priors.get(key) != new.priors.get(key))
        elif name not in _NO_EFFECT:
            yield from _unequal_in(getattr(old, name), getattr(new, name), (name,))


def _unequal_in(old: object, new: object, path: Path) -> Iterator[Path]:
    if isinstance(old, Section) and type(old) is type(new) and not _is_one_choice(old):
        for name, value in old:
            yield from _unequal_in(value, getattr(new, name), (*path, name))
    elif old != new:
        yield path


def _is_one_choice(section: Section) -> bool:
    """As a level is, which is either a number or a share of something."""
    return "value" in type(section).model_fields


def _setting(stock: Stock, path: Path) -> Any:
    if path[0] == "indices":
        return getattr(stock.index(path[1]), path[2])
    return stock.config.at(".".join(path))


def _years_in(value: object) -> set[int] | None:
    """None for a count of years, an open range, or a default that stands for all of them."""
    if isinstance(value, Span):
        return set(value.listed) if value.open_from is None else None
    return set(value) if isinstance(value, tuple) else None


def _given(config: Config) -> dict[str, Any]:
    return Draft.from_config(config, "").values


def _at(values: Any, path: Path) -> Any:
    for name in path:
        values = values.get(name) if isinstance(values, Mapping) else None
    return values
