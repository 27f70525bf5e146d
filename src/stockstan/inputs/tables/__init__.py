"""The kinds of table, by their key in the config's `data` section."""

from functools import partial

from stockstan.inputs.tables import catch, indices, yearly
from stockstan.inputs.tables.at_age import at_age
from stockstan.inputs.tables.labels import TableKind
from stockstan.inputs.tables.records import DATA_LIMITED_KINDS, Column, records

_TIMES = ("year", "month", "date")
_OF_INDICES = (*_TIMES, "index", "age", "value")

KINDS: dict[str, TableKind] = {
    "catch": TableKind((*_TIMES, "catch"), catch.read_catch),
    "indices": TableKind(_OF_INDICES, indices.read_indices),
    "index_se": TableKind(_OF_INDICES, indices.read_errors),
    "index_cv": TableKind(_OF_INDICES, partial(indices.read_errors, percent=True)),
    "index_precision": TableKind(_OF_INDICES, indices.read_errors),
    "covariates": TableKind(_TIMES, yearly.read_covariates),
    "mean_weight": TableKind((*_TIMES, "weight"), yearly.read_mean_weight),
    "catch_at_age": at_age(low=float("-inf")),  # each model judges zeros and negatives
    "catch_se": at_age(whole=()),
    "catch_precision": at_age(whole=()),
    "weight_at_age": at_age(),
    "catch_weight_at_age": at_age(),
    "landed_share_at_age": at_age(high=1),
    "landings_weight_at_age": at_age(),
    "maturity_at_age": at_age(high=1),
    "natural_mortality_at_age": at_age(),
    "f_before_spawning": at_age(high=1),
    "m_before_spawning": at_age(high=1),
    "biology": records(
        Column("age", "age", key=True),
        Column("weight", required=False),
        Column("natural_mortality", required=False),
        Column("maturity", "share", required=False),
        indexed=True,
    ),
    "hatchery": records(
        Column("year", "year", key=True),
        Column("released", required=False),
        Column("mixing_rate", "share", required=False),
        indexed=True,
        gaps=True,
    ),
    **DATA_LIMITED_KINDS,
}
