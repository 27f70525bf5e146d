"""A stock with some of its data taken away."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from stockstan import models
from stockstan.core.language import marked
from stockstan.core.messages import Message, note, phrase
from stockstan.errors import InputError
from stockstan.inputs.config.advice_keys import Projection
from stockstan.inputs.config.fields import Section, Span
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import PRESET
from stockstan.inputs.consistency import covariate_varies, fitted_ages
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_TABLES, MEAN_WEIGHT, Stock

S = TypeVar("S", bound=Section)
_LOST_BLOCK = marked("the catchability of index {index} from {year}")
_LOST_COVARIATE = marked(
    "covariate {covariate} of index {index}, which does not vary in the years left"
)
_LOST_PLUS_GROUP = marked("the plus group of index {index}, which has no values left")


def until(stock: Stock, last_year: int, whole: Stock | None = None) -> Stock:
    """The stock as it was known at the end of `last_year`. It may already be a part of `whole`.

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
    config, lost = _config_until(stock.config, last_year), []
    if isinstance(config.vpa.last_recruits, float):
        lost.append(phrase("`vpa.last_recruits`, which are those of a later year"))
        config = _changed(config, vpa=_changed(config.vpa, last_recruits=None))
    if MEAN_WEIGHT in tables and tables[MEAN_WEIGHT].empty:
        lost.append(phrase("the mean weight, which has no values left"))
        del tables[MEAN_WEIGHT]
    peeled = replace(stock, config=config, tables=tables, hashes={})
    if "indices" in tables:
        peeled = _with_indices_left(peeled, whole or stock, lost)
    notes = [said for said in stock.notes if said.topic == "peel"]
    notes += [note("peel", "Left out of the peel: {what}.", what=what) for what in lost]
    return _without_lost_priors(replace(peeled, notes=tuple(notes)), whole or stock)


def without_indices(stock: Stock, names: Collection[str]) -> Stock:
    """The stock without these indices and their priors."""
    return _without_lost_priors(_without_series(stock, names), stock)


def without_mean_weight(stock: Stock) -> Stock:
    """The stock without its mean weights, and without the priors of their errors."""
    tables = {kind: table for kind, table in stock.tables.items() if kind != MEAN_WEIGHT}
    return _without_lost_priors(replace(stock, tables=tables), stock)


def _without_series(stock: Stock, names: Collection[str]) -> Stock:
    tables = dict(stock.tables)
    for kind in set(INDEX_TABLES) & set(tables):
        tables[kind] = tables[kind][~tables[kind]["index"].isin(names)].reset_index(drop=True)
        if tables[kind].empty:
            del tables[kind]
    settings = {name: index for name, index in stock.config.indices.items() if name not in names}
    # A scenario may name a dropped index, and is about the whole stock in any case.
    config = _changed(stock.config, indices=settings, sensitivity={})
    return replace(stock, config=config, tables=tables)


def _without_lost_priors(part: Stock, whole: Stock) -> Stock:
    """A model refuses a prior such as `catchability[survey, age 2]` once its data are gone."""
    given = part.config.priors
    try:
        lost = models.prior_keys(whole) - models.prior_keys(part) if given.keys() - {PRESET} else ()
    except InputError:  # it cannot be fitted, and its check will say why
        return part
    priors = {key: prior for key, prior in given.items() if key not in lost}
    return replace(part, config=_changed(part.config, priors=priors))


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
    # Its default would let the season vary from an earlier year instead.
    varies_from = varies_from and min(varies_from, last_year + 1)
    breaks = tuple(year for year in config.recruitment.breaks if year <= last_year)
    indices, points = config.indices.items(), config.reference_points
    if points.ices:  # a range of which nothing is left takes its default
        spans = {key: cut(x) for key, x in points.ices if isinstance(x, Span)}
        left = {key: x if x.named else None for key, x in spans.items()}
        points = _changed(points, ices=_changed(points.ices, **left))
    return _changed(
        config,
        indices={name: _changed(x, exclude_years=cut(x.exclude_years)) for name, x in indices},
        fishing=_changed(config.fishing, next_year_catch=None, season_varies_from=varies_from),
        recruitment=_changed(config.recruitment, years=fitted and cut(fitted), breaks=breaks),
        sam=_changed(config.sam, catch_scaling_years=cut(config.sam.catch_scaling_years)),
        projection=_undated(config.projection),
        reference_points=points,
    )


def _undated(projection: Projection) -> Projection:
    """Without what it says of particular years, which are neither a peel's future nor its past."""
    change = projection.rule.catch_change
    change = change and _changed(change, years=None)
    return _changed(
        projection,
        **dict.fromkeys(("first_year", "beta_goal", "residual_years", "last_advice", "last_tac")),
        **{key: {} for key in ("known_recruits", "known_catches", "known_f", "weights")},
        recruits=projection.recruits if projection.recruits == "model" else None,
        rule=_changed(projection.rule, beta_by_year={}, catch_change=change),
    )


def _with_indices_left(stock: Stock, whole: Stock, lost: list[Message]) -> Stock:
    """Without the indices, catchability blocks, covariates and plus groups that have no data."""
    ends = stock.observations().groupby("index")["year"].max().to_dict()
    names = dict.fromkeys([*whole.index_names, *stock.config.indices])
    emptied = [name for name in names if name not in ends]
    lost += [phrase("index {index}, which has no values left", index=name) for name in emptied]
    stock = _without_series(stock, emptied)
    ages, before, indices = fitted_ages(stock), fitted_ages(whole), {}
    for name, index in stock.config.indices.items():
        breaks = tuple(year for year in index.catchability_breaks if year <= ends[name])
        late = [year for year in index.catchability_breaks if year not in breaks]
        lost += [phrase(_LOST_BLOCK, index=name, year=year) for year in late]
        # A covariate such as a change of gear may not vary yet, and then has no effect to fit.
        named = index.covariates
        idle = [z for z in named if not covariate_varies(stock, name, stock.covariate(z))]
        lost += [phrase(_LOST_COVARIATE, covariate=z, index=name) for z in idle]
        kept = tuple(z for z in named if z not in idle)
        if index.plus_group and ages[name][-1:] != before[name][-1:]:  # the next age is not one
            lost.append(phrase(_LOST_PLUS_GROUP, index=name))
            index = _changed(index, plus_group=False)
        indices[name] = _changed(index, catchability_breaks=breaks, covariates=kept)
    return replace(stock, config=_changed(stock.config, indices=indices))


def _changed(section: S, **values: object) -> S:
    """Only a value that differs is set, since models may ask which keys a config gave."""
    update = {key: value for key, value in values.items() if value != getattr(section, key)}
    return section.model_copy(update=update)
