"""Replace `sam.configuration` with the config keys that its file stands for."""

from collections.abc import Mapping
from typing import Any

from stockstan.inputs import limits
from stockstan.inputs.config import Draft, split_key
from stockstan.inputs.model_cfg.fields import Fields, parse_fields
from stockstan.inputs.model_cfg.layout import Fleet, Layout
from stockstan.inputs.model_cfg.observations import UNIT_CATCHABILITY, read_observations
from stockstan.inputs.model_cfg.states import read_states
from stockstan.inputs.model_cfg.unsupported import refuse_unsupported
from stockstan.inputs.places import located
from stockstan.inputs.reading import Reading
from stockstan.inputs.schema import Config
from stockstan.inputs.text import decode
from stockstan.messages import listed, note
from stockstan.quantities import ParameterId

KEY = ("sam", "configuration")
# Another key of the same section, which in the config also overrides the file's.
_RIVALS = {"f_groups": "tie_oldest_f", "power_groups": "power"}
# Keys that go when the config chooses another form than the one they describe.
_PARTS = {
    "breaks": "curve",
    "correlation_groups": "correlation",
    "catch_correlation_groups": "catch_correlation",
}


def expand(draft: Draft, settings: Config, reading: Reading, spelt: Mapping[str, str]) -> Draft:
    """`spelt` has the config's spelling of each index in the tables."""
    name = settings.sam.configuration
    assert name is not None
    if "catch_at_age" not in reading.tables or not reading.fleet_ages:
        message = (
            "its rows are the catch and then the fleets of survey.dat in their order, so give "
            "`data.lowestoft`, with cn.dat and survey.dat."
        )
        raise draft.error(KEY, message)
    text = decode(reading.content(name, limits.CONFIG_BYTES), name, None, reading.notes)
    layout = _layout(parse_fields(text, name), reading, spelt)
    refuse_unsupported(layout.fields)
    read_states(layout)
    read_observations(layout)
    _check_unit_catchability(layout, settings)
    if others := [own for index, own in spelt.items() if index not in reading.fleet_ages]:
        said = note(
            "not_in_cfg", "it has no row for {names}, from another table.", names=listed(others)
        )
        layout.notes.append(located(name, said))
    overrides = _not_overridden(layout, settings.model_dump(exclude_unset=True))
    reading.notes += layout.notes
    for fleet, ages in reading.fleet_ages.items():
        key = f"indices.{spelt.get(fleet, fleet)}.plus_group"
        if ages and overrides.get(key):
            # As with a heading `3+`, it holds only if that age is the oldest to be fitted.
            del overrides[key]
            reading.plus_groups[fleet] = (name, ages[-1])
    return draft.override(_in_fleet_order(overrides, layout) | {".".join(KEY): None})


def _in_fleet_order(overrides: dict[str, Any], layout: Layout) -> dict[str, Any]:
    """Results list the indices in the config's order."""
    rank: dict[object, int] = {("indices", fleet.name): n for n, fleet in enumerate(layout.fleets)}
    return dict(sorted(overrides.items(), key=lambda item: rank.get(split_key(item[0])[:2], 0)))


def refuse_late(draft: Draft, settings: Config) -> None:
    """A loaded stock has the first file's keys as its own, and they would override another's."""
    if KEY in draft.overridden or (settings.sam.configuration and settings.spec.state_space):
        message = (
            "this file is read only with the config itself. Set the keys that differ, or write "
            "a second config and compare the two."
        )
        raise draft.error(KEY, message)


def _layout(fields: Fields, reading: Reading, spelt: Mapping[str, str]) -> Layout:
    ages = [int(age) for age in reading.tables["catch_at_age"].columns]
    for name, own in (("minAge", ages[0]), ("maxAge", ages[-1])):
        if (given := fields.required(name).wholes(1)[0]) != own:
            catch = reading.sources["catch_at_age"]
            raise fields[name].error(
                f"it is {given}, but {catch} has ages {ages[0]} to {ages[-1]}."
            )
    fleets = [Fleet(None, ages)]
    for name, span in reading.fleet_ages.items():
        covered = ages[:1] if span is None else [age for age in span if age in ages]
        fleets.append(Fleet(spelt.get(name, name), covered * (name in spelt), span is not None))
    return Layout(fields, ages, fleets)


def _check_unit_catchability(layout: Layout, settings: Config) -> None:
    """R's biomass is numbers x weight as they stand, so its q of 1 is ours only in such units."""
    factor = settings.units.biomass_factor
    for row, fleet in enumerate(layout.fleets):
        is_one = layout.settings.get(fleet.key("catchability_group")) == UNIT_CATCHABILITY
        weighed = layout.settings.get(fleet.key("measures")) != "numbers"
        if is_one and weighed and abs(factor - 1) > 1e-9:
            raise layout.fields["keyLogFpar"].error(
                f"{fleet} has a catchability of 1, so `units.catch` must be the unit of numbers x "
                "weight, as t is of thousand x kg.",
                row,
            )


def _not_overridden(layout: Layout, given: dict[str, Any]) -> dict[str, Any]:
    """The file's keys that are on, and that the config does not give itself."""
    kept, overriding = {}, []
    for key, value in layout.settings.items():
        *path, option = split_key(key)
        section, stem = _section(given, path), key.removesuffix(option)
        rivals = [stem + name for name in (option, _RIVALS.get(option, "")) if name in section]
        form = _PARTS.get(option)
        other_form = form in section and section[form] != layout.settings[f"{stem}{form}"]
        overriding += rivals
        if value is not None and not rivals and not other_form:
            kept[key] = value
    if overriding:
        keys = [f"`{key}`" for key in overriding]
        said = note("cfg_overridden", "the config overrides it in {keys}.", keys=keys)
        layout.notes.append(located(layout.fields.source, said))
    return {key: value for key, value in kept.items() if not _is_orphan(key, kept)}


def _is_orphan(key: str, kept: dict[str, Any]) -> bool:
    """Whether this is the prior of a named group that the config has replaced everywhere."""
    name = ParameterId.parse(key.removeprefix("priors.")).label
    has_group = (
        value == name or (isinstance(value, dict) and name in value) for value in kept.values()
    )
    return key.startswith("priors.") and not any(has_group)


def _section(values: dict[str, Any], path: list[str]) -> dict[Any, Any]:
    for name in path:
        values = values.get(name, {})
    return values
