"""A stock with some of its data taken away."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from stockstan.inputs.idle_priors import idle_priors
from stockstan.inputs.index_checks import covariate_varies, fitted_ages
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.advice import Projection
from stockstan.inputs.schema.base import Section, Span
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_TABLES, MEAN_WEIGHT, Stock

S = TypeVar("S", bound=Section)

_LEFT_OUT = "Left out of the peel: "
_MEAN_WEIGHT_PRIORS = ("sigma_weight", "weight_bias", "weight_correlation")
_DATED_PRIOR = re.compile(r"(?:catch_scale\[|mean_recruits\[from )(\d+)\]")


def until(stock: Stock, last_year: int) -> Stock:
    """The stock as it was known at the end of `last_year`.

    Every table loses its later years, and the config what it says of them. The notes name each
    index and catchability block left empty, and each covariate left constant; the readers' notes
    and the hashes describe the whole files, and go. A second call changes nothing.
    """
    tables = {kind: _rows_until(table, last_year) for kind, table in stock.tables.items()}
    for kind in ("catch", "catch_at_age"):
        if kind in tables and tables[kind].empty:
            raise stock.table_error(kind, f"year {last_year}", "no data would be left.")
    for kind in set(CATCH_EXTRAS) & set(tables):
        if tables[kind].isna().to_numpy().all():
            del tables[kind]
    notes = [note for note in stock.notes if note.startswith(_LEFT_OUT)]
    config = _config_until(stock.config, last_year)
    if isinstance(config.vpa.last_recruits, float):
        notes.append(f"{_LEFT_OUT}`vpa.last_recruits`, which are those of a later year.")
        config = _changed(config, vpa=_changed(config.vpa, last_recruits=None))
    peeled = replace(stock, config=config, tables=tables, hashes={})
    if MEAN_WEIGHT in tables and tables[MEAN_WEIGHT].empty:
        notes.append(f"{_LEFT_OUT}the mean weight, which has no values left.")
        peeled = without_mean_weight(peeled)
    if "indices" in tables:
        ends = peeled.observations().groupby("index")["year"].max().to_dict()
        names = dict.fromkeys([*stock.index_names, *config.indices])
        emptied = [name for name in names if name not in ends]
        notes += [f"{_LEFT_OUT}index {name}, which has no values left." for name in emptied]
        peeled = _without_empty_blocks(without_indices(peeled, emptied), ends, notes)
        peeled = _without_constant_covariates(peeled, notes)
    return without_empty_plus_groups(replace(peeled, notes=tuple(notes)), stock)


def without_indices(stock: Stock, names: Collection[str]) -> Stock:
    """The stock without these indices, and without any table that they leave empty."""
    tables = dict(stock.tables)
    for kind in set(INDEX_TABLES) & set(tables):
        tables[kind] = tables[kind][~tables[kind]["index"].isin(names)].reset_index(drop=True)
        if tables[kind].empty:
            del tables[kind]
    settings = {name: index for name, index in stock.config.indices.items() if name not in names}
    # A scenario may name a dropped index, and is about the whole stock in any case.
    config = _changed(stock.config, indices=settings, sensitivity={})
    return _without_idle_priors(replace(stock, config=config, tables=tables))


def without_mean_weight(stock: Stock) -> Stock:
    """The stock without its mean weights, and without the priors of their errors."""
    tables = {kind: table for kind, table in stock.tables.items() if kind != MEAN_WEIGHT}
    given = stock.config.priors
    priors = {key: prior for key, prior in given.items() if key not in _MEAN_WEIGHT_PRIORS}
    return replace(stock, config=_changed(stock.config, priors=priors), tables=tables)


def _without_idle_priors(stock: Stock) -> Stock:
    idle = idle_priors(stock)
    priors = {key: prior for key, prior in stock.config.priors.items() if key not in idle}
    return replace(stock, config=_changed(stock.config, priors=priors))


def _rows_until(table: pd.DataFrame, last_year: int) -> pd.DataFrame:
    if "year" in table.index.names:
        return table[table.index.get_level_values("year") <= last_year]
    if "year" in table.columns:
        return table[table["year"] <= last_year].reset_index(drop=True)
    return table


def _config_until(config: Config, last_year: int) -> Config:
    def cut(span: Span) -> Span:
        opens = span.open_from is not None and span.open_from <= last_year
        listed = tuple(year for year in span.listed if year <= last_year)
        return Span(listed, span.open_from if opens else None)

    varies_from, fitted = config.fishing.season_varies_from, config.recruitment.years
    return _changed(
        config,
        indices={
            name: _changed(index, exclude_years=cut(index.exclude_years))
            for name, index in config.indices.items()
        },
        priors={
            key: prior
            for key, prior in config.priors.items()
            if not (dated := _DATED_PRIOR.fullmatch(key)) or int(dated[1]) <= last_year
        },
        fishing=_changed(
            config.fishing,
            next_year_catch=None,
            # Its default would let the season vary from an earlier year instead.
            season_varies_from=varies_from and min(varies_from, last_year + 1),
        ),
        recruitment=_changed(
            config.recruitment,
            years=fitted and cut(fitted),
            breaks=tuple(year for year in config.recruitment.breaks if year <= last_year),
        ),
        sam=_changed(config.sam, catch_scaling_years=cut(config.sam.catch_scaling_years)),
        projection=_undated(config.projection),
    )


def _undated(projection: Projection) -> Projection:
    """Without what it says of particular years, which are neither a peel's future nor its past."""
    change = projection.rule.catch_change
    change = change and _changed(change, years=None)
    return _changed(
        projection,
        **dict.fromkeys(("first_year", "beta_goal", "residual_years")),
        **{key: {} for key in ("known_recruits", "known_catches", "known_f", "weights")},
        recruits=projection.recruits if projection.recruits == "model" else None,
        rule=_changed(projection.rule, beta_by_year={}, catch_change=change),
    )


def _without_empty_blocks(stock: Stock, ends: dict[str, int], notes: list[str]) -> Stock:
    indices, priors = {}, stock.config.priors
    for name, index in stock.config.indices.items():
        breaks = index.catchability_breaks
        late = [year for year in breaks if year > ends[name]]
        notes += [f"{_LEFT_OUT}the catchability of index {name} from {year}." for year in late]
        blocks = tuple(f", from {year}]" for year in late)
        priors = {
            key: prior
            for key, prior in priors.items()
            if not (key.startswith(f"catchability[{name},") and key.endswith(blocks))
        }
        kept = tuple(year for year in breaks if year not in late)
        indices[name] = _changed(index, catchability_breaks=kept)
    return replace(stock, config=_changed(stock.config, indices=indices, priors=priors))


def _without_constant_covariates(stock: Stock, notes: list[str]) -> Stock:
    """A covariate such as a change of gear may not vary yet, and then has no effect to fit."""
    indices = {}
    for name, index in stock.config.indices.items():
        kept = [z for z in index.covariates if covariate_varies(stock, name, stock.covariate(z))]
        notes += [
            f"{_LEFT_OUT}covariate {z} of index {name}, which does not vary in the years left."
            for z in index.covariates
            if z not in kept
        ]
        indices[name] = _changed(index, covariates=tuple(kept))
    return _without_idle_priors(replace(stock, config=_changed(stock.config, indices=indices)))


def without_empty_plus_groups(stock: Stock, whole: Stock) -> Stock:
    """If an index's oldest age has no values yet, the next must not become its plus group."""
    if not any(index.plus_group for index in stock.config.indices.values()):
        return stock
    indices, notes, before = dict(stock.config.indices), list(stock.notes), fitted_ages(whole)
    for name, ages in fitted_ages(stock).items():
        if stock.index(name).plus_group and ages[-1:] != before[name][-1:]:
            notes.append(f"{_LEFT_OUT}the plus group of index {name}, which has no values left.")
            indices[name] = _changed(indices[name], plus_group=False)
    return replace(stock, config=_changed(stock.config, indices=indices), notes=tuple(notes))


def _changed(section: S, **values: object) -> S:
    """Only a value that differs is set, since models may ask which keys a config gave."""
    update = {key: value for key, value in values.items() if value != getattr(section, key)}
    return section.model_copy(update=update)


# TRANSITION: until the notes here are messages
# mypy: disable-error-code="arg-type, misc"
