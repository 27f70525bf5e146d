"""Find the config keys and tables that a model refuses or does not read."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache, reduce

from stockstan.inputs.schema import Config
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_ERRORS, Stock

# The sections that every model with a projection reads.
_COMMON = (
    *("name", "model", "units", "data", "indices", "biology", "recruitment", "sampler"),
    *("reference_points", "projection", "sensitivity"),
)
# The rest of `fishing` is `next_year_catch`, which the advice of every model takes.
MONTHLY_FISHING = ("fishing.yearly_catch", "fishing.season_varies_from", "fishing.monthly_shares")
_ONLY_SAM = (
    *("sampler.jitter", "recruitment.breaks", "sam.configuration", "sam.f_groups"),
    *("sam.unfished_ages", "sam.catch_correlation", "sam.catch_correlation_groups"),
    "sam.catch_variance_link_groups",
)
_ONLY_SAM_INDEX = (
    *("correlation", "correlation_groups", "power_groups", "variance_link_groups"),
    *("plus_group", "catchability_group"),
)
_ONLY_SAM_TABLES = ("index_precision", *CATCH_EXTRAS)


def is_set(config: Config, key: str) -> bool:
    """Whether a dotted key has another value than its default."""

    def at(root: object) -> object:
        return reduce(lambda part, name: getattr(part, name, None), key.split("."), root)

    return at(config) != at(_blank(config.model))


@cache
def _blank(model: str) -> Config:
    return Config(model=model)


def refuse(stock: Stock, causes: Mapping[str, str]) -> None:
    """Refuse the first of these dotted keys that is set."""
    for key, cause in causes.items():
        if is_set(stock.config, key):
            raise stock.config_error(key, f"{cause}; remove this key")


def refuse_sam_options(stock: Stock) -> None:
    """Refuse, for any other model, the keys and tables that only SAM can honour."""
    if stock.config.model == "sam":
        return
    for key, what in _sam_options(stock):
        message = f"{stock.config.model} does not have {what}; remove it, or use `model: sam`"
        raise stock.config_error(key, message)


def _sam_options(stock: Stock) -> Iterator[tuple[str, str]]:
    config = stock.config
    if config.sampler.method == "ml":
        yield "sampler.method", "the method `ml`"
    if config.recruitment.curve == "constant":
        yield "recruitment.curve", "the curve `constant`"
    yield from ((key, "this option") for key in _ONLY_SAM if is_set(config, key))
    yield from ((f"data.{kind}", "this table") for kind in _ONLY_SAM_TABLES if kind in stock.tables)
    for name, index in config.indices.items():
        if index.measures == "catch":
            yield f"indices.{name}.measures", "an index of `catch`"
        for option in _ONLY_SAM_INDEX:
            if getattr(index, option) != Index.model_fields[option].default:
                yield f"indices.{name}.{option}", "this option"


def refuse_delay_index_options(stock: Stock, model: str) -> None:
    """Refuse a given selectivity, the covariates of indices, and but for SAM their errors."""
    refuse(stock, {"fishing.selectivity": f"{model} finds selectivity from the catch at age"})
    for kind in INDEX_ERRORS:
        if kind in stock.tables and stock.config.model != "sam":
            cause = f"{model} does not weight an index's values by their errors"
            raise stock.config_error(
                f"data.{kind}", f"{cause}; remove it, or use yddm, mddm or sam"
            )
    for name, index in stock.config.indices.items():
        if index.covariates:
            cause = f"{model} has no covariates of catchability; remove them, or use yddm or mddm"
            raise stock.config_error(f"indices.{name}.covariates", cause)


def refuse_vpa_index_options(stock: Stock) -> None:
    """Refuse the settings of an index that a VPA reads, and this model would pass over."""
    model = stock.config.model
    if model == "vpa" or (model == "mixed_stock" and "catch_at_age" in stock.tables):
        return
    for name, index in stock.config.indices.items():
        if index.weight != 1:
            cause = f"only a VPA takes a weight for an index, and {model} does not; remove this key"
            raise stock.config_error(f"indices.{name}.weight", cause)
        if index.measures == "exploitable_biomass" and model not in ("sam", "yddm", "mddm"):
            cause = f"{model} has no selectivity to find it from; use `biomass` with `ages`"
            raise stock.config_error(f"indices.{name}.measures", cause)


def unread_sections(config: Config, own: Collection[str]) -> list[str]:
    """The sections that are set, but are neither common nor the model's own."""
    others = (name for name in Config.model_fields if name not in (*_COMMON, *own))
    return [name for name in others if is_set(config, name)]


def unread_tables(stock: Stock, read: Collection[str]) -> list[str]:
    return [f"data.{name}" for name in stock.tables if name not in read]
