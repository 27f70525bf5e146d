"""The priors of parameters that went with some of a stock's indices."""

import re
from collections import defaultdict
from collections.abc import Iterator

from stockstan.inputs.index_checks import fitted_ages
from stockstan.inputs.index_meaning import power_of
from stockstan.inputs.schema.base import Groups, parse_span
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import INDEX_ERRORS, Stock

# A stock may have none of these, and then not even a prior for the whole kind.
_OPTIONAL = ("power", "distance", "cholesky", "link_alpha", "link_beta")
_KINDS = ("catchability", "sigma_index", "covariate_effect", *_OPTIONAL)
_AGES = re.compile(r", age ((?:\d{1,3}(?:\+|-\d{1,3})? ?)+)")

Ages = list[int | None]  # [None] for an index that is not by age


def idle_priors(stock: Stock) -> set[str]:
    """A model refuses a prior such as `catchability[survey, age 2]` once its data are gone."""
    owners: dict[str, dict[str, set[int | None]]] = {kind: defaultdict(set) for kind in _KINDS}
    for name, index, ages in _fleets(stock):
        for kind, owner, age in _parameters(stock, name, index, ages):
            owners[kind][owner].add(age)
    # With no covariate named, a key stands for all those of its index.
    wholes = {f"covariate_effect[{n}]" for n in stock.index_names if stock.index(n).covariates}

    def is_idle(key: str) -> bool:
        kind, bracket, label = key.partition("[")
        if not bracket:
            return kind in _OPTIONAL and not owners[kind]
        return kind in owners and not any(_names(label, *own) for own in owners[kind].items())

    return set(filter(is_idle, stock.config.priors)) - wholes


def _names(label: str, owner: str, ages: set[int | None]) -> bool:
    """Whether a label, such as `survey, age 2-3]`, is the owner's and at ages that it has."""
    if not label.startswith((f"{owner}]", f"{owner},")):
        return False
    try:
        spans = [parse_span(text.split()) for text in _AGES.findall(label.removeprefix(owner))]
    except ValueError:
        return True  # mistyped, which the model will say
    return all(any(age is None or age in span for age in ages) for span in spans)


def _fleets(stock: Stock) -> Iterator[tuple[str, Index, Ages]]:
    """Each index with the ages that it has left, and the catch in the same form."""
    for name, ages in fitted_ages(stock).items():
        yield name, stock.index(name), [*ages] or [None]
    if stock.config.spec.state_space and "catch_at_age" in stock.tables:
        keys = ("sd_groups", "correlation", "correlation_groups", "variance_link_groups")
        catch = {key: getattr(stock.config.sam, f"catch_{key}") for key in keys}
        yield "catch", Index().model_copy(update=catch), list(stock.tables["catch_at_age"])


def _parameters(
    stock: Stock, name: str, index: Index, ages: Ages
) -> Iterator[tuple[str, str, int | None]]:
    """The kind and owner of each parameter of a fleet, with each age that it serves."""
    has_errors = any(kind in stock.tables for kind in INDEX_ERRORS)
    for age in ages:
        q = _owner(index.catchability_groups, age, index.catchability_group or name)
        sd = _owner(index.sd_groups, age, index.sd_group or name)
        linked = _covers(index.variance_link_groups, age)
        yield "catchability", q, age
        yield from (("covariate_effect", f"{name}, {z}", age) for z in index.covariates)
        if has_errors or not linked:
            yield "sigma_index", sd, age
        if linked:
            yield "link_alpha", sd, age
            yield "link_beta", _owner(index.variance_link_groups, age, name), age
        if isinstance(power := power_of(index, name), str):
            yield "power", power, age
        if _covers(index.power_groups, age):
            yield "power", _owner(index.power_groups, age, name), age
    known = [age for age in ages if age is not None]
    for step in range(min(known, default=0), max(known, default=0)):
        if index.correlation == "ar1":
            yield "distance", _owner(index.correlation_groups, step, name), step
        if index.correlation == "unstructured":
            yield from (("cholesky", name, age) for age in (step, step + 1))


def _owner(groups: Groups, age: int | None, unnamed: str) -> str:
    if not isinstance(groups, dict) or age is None:
        return unnamed
    return next((name for name, span in groups.items() if age in span), unnamed)


def _covers(groups: Groups, age: int | None) -> bool:
    if groups is None or groups == "each" or age is None:
        return groups is not None
    return any(age in span for span in (groups.values() if isinstance(groups, dict) else groups))
