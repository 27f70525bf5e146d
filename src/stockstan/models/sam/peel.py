"""Keep a peel the same model as the whole stock, whatever it loses with its last years."""

from dataclasses import replace
from typing import Any

from stockstan.inputs.index_checks import fitted_ages, fitted_rows
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import Stock
from stockstan.models.sam.errors import Fleet
from stockstan.models.sam.surveys import catchability_by_age
from stockstan.quantities import ParameterId


def same_model(peel: Stock, whole: Stock) -> Stock:
    """`peel` has lost its last data, but still has the config of `whole`."""
    indices, before = dict(peel.config.indices), fitted_ages(whole)
    for name, ages in fitted_ages(peel).items():
        if ages != before[name]:
            fleet = Fleet(whole, name, list(whole.tables["catch_at_age"].columns))
            indices[name] = peel.index(name).model_copy(update=_named_groups(fleet, before[name]))
    update = {"indices": indices, **_without_late_years(peel, whole)}
    return replace(peel, config=peel.config.model_copy(update=update))


def _named_groups(fleet: Fleet, ages: list[int]) -> dict[str, Any]:
    """With an age gone, default groups would tie other ages, and priors would miss their names."""
    found = {"catchability_groups": catchability_by_age(fleet, ages)}
    for option, owner, members in (
        ("sd_groups", fleet.setting("sd_group"), ages),
        ("power_groups", None, ages),
        ("variance_link_groups", None, ages),
        ("correlation_groups", None, list(range(ages[0], ages[-1]))),
    ):
        if isinstance(fleet.setting(option), tuple):
            found[option] = fleet.names("", option, members, owner, partial=True)
    named = {option: _by_label(names) for option, names in found.items() if names}
    # The names now hold those of the groups' owners.
    return named | {key: None for key in ("sd_group", "catchability_group") if f"{key}s" in named}


def _by_label(names: dict[int, str]) -> dict[str, Span]:
    return {
        ParameterId.parse(name).label: Span(tuple(age for age in names if names[age] == name))
        for name in names.values()
    }


def _without_late_years(peel: Stock, whole: Stock) -> dict[str, Any]:
    """The catch, and the model too, may end before the last index does."""
    config, catch = peel.config, peel.tables["catch_at_age"]
    caught = catch.index[(catch > 0).any(axis=1)].tolist()
    last_catch = caught[-1]
    last = last_catch + int((fitted_rows(peel)["year"] == last_catch + 1).any())
    span, breaks = config.sam.catch_scaling_years, config.recruitment.breaks
    scaled = [year for year in whole.tables["catch_at_age"].index.tolist() if year in span]
    update: dict[str, Any] = {}
    if any(year > last_catch for year in scaled):
        left = Span(tuple(year for year in scaled if year in caught))
        update["sam"] = config.sam.model_copy(update={"catch_scaling_years": left})
    if any(year > last for year in breaks):
        kept = tuple(year for year in breaks if year <= last)
        update["recruitment"] = config.recruitment.model_copy(update={"breaks": kept})
    return update
