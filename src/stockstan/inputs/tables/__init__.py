"""The kinds of table, by their key in the config's `data` section."""

from stockstan.inputs.tables import records as data_limited
from stockstan.inputs.tables.at_age import at_age
from stockstan.inputs.tables.catch import CATCH
from stockstan.inputs.tables.indices import INDEX_CV, INDEX_SE, INDICES
from stockstan.inputs.tables.labels import TableKind
from stockstan.inputs.tables.records import Column, records
from stockstan.inputs.tables.yearly import COVARIATES, MEAN_WEIGHTS

KINDS: dict[str, TableKind] = {
    "catch": CATCH,
    "indices": INDICES,
    "index_se": INDEX_SE,
    "index_cv": INDEX_CV,
    "index_precision": INDEX_SE,
    "covariates": COVARIATES,
    "mean_weight": MEAN_WEIGHTS,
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
    **data_limited.KINDS,
}
