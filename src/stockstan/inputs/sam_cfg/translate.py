"""A `model.cfg` as config keys: its states, its observations, and what the config overrides."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

from stockstan.core.language import marked
from stockstan.core.messages import listed, note
from stockstan.core.quantities import ParameterId
from stockstan.inputs import limits
from stockstan.inputs.config.draft import Draft, split_key
from stockstan.inputs.config.fields import Span
from stockstan.inputs.config.schema import Config
from stockstan.inputs.reading import Reading
from stockstan.inputs.sam_cfg import read
from stockstan.inputs.sam_cfg.read import NONE, Fields, Fleet, Keys, Layout, Value
from stockstan.inputs.text import decode, located

_F_CORRELATIONS: dict[Value, str] = {0: "none", 1: "constant", 2: "ar1"}
_CURVES: dict[Value, str] = {
    0: "random_walk",
    1: "ricker",
    2: "beverton_holt",
    3: "constant",
    61: "hockey_stick",
}
_UNIT_CATCHABILITY = f"keyLogFpar {NONE}"  # the group whose q is 1
_MEASURES: dict[Value, str | None] = {
    NONE: None,
    0: "ssb",
    1: "catch",
    2: "exploitable_biomass",
    5: "biomass",
    6: "numbers",
}
_WITHOUT_POWER = ("catch", "biomass", "numbers")  # R reads no power for these
_CORRELATIONS: dict[Value, str] = {"ID": "none", "AR": "ar1", "US": "unstructured"}
_FLAG: dict[Value, bool] = {0: False, 1: True}
_KEY = ("sam", "configuration")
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
        order = "its rows are the catch and then the fleets of survey.dat in their order"
        raise draft.error(_KEY, f"{order}, so give `data.lowestoft`, with cn.dat and survey.dat.")
    text = decode(reading.content(name, limits.CONFIG_BYTES), name, None, reading.notes)
    layout = _layout(read.parse_fields(text, name), reading, spelt)
    read.refuse_unsupported(layout.fields)
    _read_states(layout)
    measures = _read_measures(layout)
    _read_plus_groups(layout)
    _read_catchabilities(layout)
    _read_powers(layout, measures)
    _read_sds(layout)
    _read_links(layout)
    _read_correlations(layout)
    _check_unit_catchability(layout, settings)
    if others := [own for index, own in spelt.items() if index not in reading.fleet_ages]:
        template = marked("it has no row for {names}, from another table.")
        layout.notes.append(located(name, note("not_in_cfg", template, names=listed(others))))
    overrides = _not_overridden(layout, settings.model_dump(exclude_unset=True))
    reading.notes += layout.notes
    for fleet, ages in reading.fleet_ages.items():
        key = f"indices.{spelt.get(fleet, fleet)}.plus_group"
        if ages and overrides.get(key):
            # As with a heading `3+`, it holds only if that age is the oldest to be fitted.
            del overrides[key]
            reading.plus_groups[fleet] = (name, ages[-1])
    # Results list the indices in the config's order.
    rank: dict[object, int] = {("indices", fleet.name): n for n, fleet in enumerate(layout.fleets)}
    ordered = sorted(overrides.items(), key=lambda item: rank.get(split_key(item[0])[:2], 0))
    return draft.override(dict(ordered) | {".".join(_KEY): None})


def refuse_late(draft: Draft, settings: Config) -> None:
    """A loaded stock has the first file's keys as its own, and they would override another's."""
    if _KEY in draft.overridden or (settings.sam.configuration and settings.spec.state_space):
        remedy = "Set the keys that differ, or write a second config and compare the two."
        raise draft.error(_KEY, f"this file is read only with the config itself. {remedy}")


def _read_states(layout: Layout) -> None:
    """This leaves the catch with only its fished ages."""
    states = _f_states(layout)
    layout.fleets[0] = replace(layout.fleets[0], ages=list(states))
    unfished = [age for age in layout.ages if age not in states]
    layout.settings |= {
        "sam.f_groups": [ages for _, ages in sorted(layout.groups(states).items())],
        "sam.unfished_ages": layout.span(unfished) if unfished else None,
        "sam.f_correlation": layout.fields["corFlag"].choices(_F_CORRELATIONS, 1, off=0)[0],
        "sam.f_sd_groups": list(layout.groups(_f_sds(layout, states)).values()),
        "sam.survival_sd_groups": list(layout.groups(_survival_sds(layout)).values()),
        "sam.catch_scaling_years": Span(_scaled_years(layout)).to_yaml() or None,
    }
    _read_mean_f(layout)
    _read_recruitment(layout)


def _f_states(layout: Layout) -> Keys:
    field = layout.fields.required("keyLogFsta")
    catch, *others = layout.matrix(field.name)
    for row, keys in enumerate(others, 1):
        if set(keys.values()) != {NONE}:
            message = "stockstan has one catch fleet, so only the first row may have an F."
            raise field.error(message, row)
    states = {age: key for age, key in catch.items() if key != NONE}
    numbers = sorted(set(states.values()))
    if not numbers or numbers != list(range(len(numbers))):
        raise field.error("the groups of F must be numbered from 0, with none skipped.")
    return states


def _f_sds(layout: Layout, states: Keys) -> Keys:
    """Every age of an F group takes the key of its youngest."""
    field = layout.fields.required("keyVarF")
    keys = layout.used(field.name, [list(states), *([] for _ in layout.fleets[1:])])[0]
    youngest = {state: age for age, state in reversed(states.items())}
    if lacking := [age for age in youngest.values() if keys[age] == NONE]:
        raise field.error(f"age {min(lacking)} is fished, so it needs an SD.")
    return {age: keys[youngest[state]] for age, state in states.items()}


def _survival_sds(layout: Layout) -> Keys:
    field = layout.fields.required("keyVarLogN")
    recruits, *older = field.wholes(len(layout.ages))
    if min([recruits, *older]) < 0:
        raise field.error("every age needs an SD. To have no survival error, set `survival_sd`.")
    if recruits in older:
        raise field.error("in stockstan the recruits cannot share their SD with older ages.")
    return dict(zip(layout.ages[1:], older, strict=True))


def _scaled_years(layout: Layout) -> tuple[int, ...]:
    fields = layout.fields
    count = sum(fields["noScaledYears"].wholes(0, 1))
    years = fields["keyScaledYears"].wholes()
    if len(years) != count:
        raise fields["noScaledYears"].error(f"it is {count}, but keyScaledYears has {len(years)}.")
    if len(set(years)) < count or not all(0 < year < 3000 for year in years):
        raise fields["keyScaledYears"].error("these must be years, each given once.")
    field, seen = fields["keyParScaledYA"], {NONE}
    rows = field.matrix(count, len(layout.ages), "a row a scaled year, and a column an age")
    for n, row in enumerate(rows):
        keys = {row[layout.ages.index(age)] for age in layout.fleets[0].ages}
        if len(keys) > 1 or keys & seen:
            message = "stockstan scales a year's catch by one factor of its own, for all ages"
            raise field.error(f"{message}, which the row of {years[n]} does not.", n)
        seen |= keys
    return tuple(sorted(years))


def _read_mean_f(layout: Layout) -> None:
    field, ages = layout.fields["fbarRange"], layout.ages
    if not field.values:
        said = note("no_mean_f_ages", "not given, so `sam.mean_f_ages` sets the mean F.")
        layout.notes.append(located(field.place(), said))
        return
    first, last = field.wholes(2)
    if not ages[0] <= first <= last <= ages[-1]:
        raise field.error(f"{first} to {last} is not a range within {ages[0]} to {ages[-1]}.")
    layout.settings["sam.mean_f_ages"] = Span(tuple(range(first, last + 1))).to_yaml()


def _read_recruitment(layout: Layout) -> None:
    curve = layout.fields["stockRecruitmentModelCode"].choices(_CURVES, 1, off=0)[0]
    layout.settings["recruitment.curve"] = curve
    field = layout.fields["constRecBreaks"]
    if curve == "constant":
        ends = field.wholes()  # R gives the last year of each level
        if len(set(ends)) < len(ends):
            raise field.error("a year is given twice.")
        layout.settings["recruitment.breaks"] = [year + 1 for year in ends] or None
    elif field.values:
        said = note("unused_breaks", "not used, since recruitment is not constant.")
        layout.notes.append(located(field.place(), said))


def _grouped(
    layout: Layout, name: str, rows: Sequence[Keys]
) -> Iterator[tuple[Fleet, Any, str | None]]:
    """Each fleet's groups, and the name of the first if they need names.

    They do if one is shared with another fleet, or is the group of NONE, which a prior fixes.
    """
    fleets_with = Counter(key for keys in rows for key in set(keys.values()))
    for fleet, keys in zip(layout.fleets, rows, strict=True):
        groups = layout.groups(keys)
        if any(key == NONE or fleets_with[key] > 1 for key in groups):
            named = {f"{name} {key}": ages for key, ages in groups.items()}
            yield fleet, named, next(iter(named))
        elif fleet.ages:
            yield fleet, list(groups.values()) or None, None


def _numbered(rows: Sequence[Keys]) -> list[Keys]:
    return [{age: key for age, key in keys.items() if key != NONE} for keys in rows]


def _read_measures(layout: Layout) -> list[str | None]:
    field = layout.fields["keyBiomassTreat"]
    measures = field.choices(_MEASURES, len(layout.fleets), off=NONE)
    for fleet, measure in zip(layout.fleets, measures, strict=True):
        if fleet.ages and fleet.by_age != (measure is None):
            fault = (
                "is by age, so its code is -1" if fleet.by_age else "has no ages, so needs a code"
            )
            raise field.error(f"{fleet} {fault}. Are the fleets in the order of survey.dat?")
        if fleet.ages and measure:
            layout.settings[fleet.key("measures")] = measure
        if measure == "biomass":
            said = note(
                "biomass_time",
                "{fleet} measures biomass at its time of year; R 0.9 took the year's start.",
                fleet=fleet.title,
            )
            layout.notes.append(located(field.place(), said))
    return measures


def _read_plus_groups(layout: Layout) -> None:
    field, count = layout.fields.required("maxAgePlusGroup"), len(layout.fleets)
    given = len(field.wholes(1, count))
    flags = field.choices(_FLAG, given, off=0) + [False] * (count - given)
    if not flags[0]:
        raise field.error("in stockstan the catch's oldest age is always a plus group.")
    for fleet, flag in zip(layout.fleets[1:], flags[1:], strict=True):
        if fleet.by_age and fleet.ages and fleet.ages[-1] < layout.ages[-1]:
            layout.settings[fleet.key("plus_group")] = flag


def _read_catchabilities(layout: Layout) -> None:
    field = layout.fields.required("keyLogFpar")
    rows = layout.used(field.name, [fleet.ages if fleet.name else [] for fleet in layout.fleets])
    for fleet, groups, name in _grouped(layout, field.name, rows):
        if fleet.name and fleet.by_age:
            layout.settings[fleet.key("catchability_groups")] = groups
        elif fleet.name:
            layout.settings[fleet.key("catchability_group")] = name
    for n, (fleet, keys) in enumerate(zip(layout.fleets, rows, strict=True)):
        if NONE in keys.values():
            layout.fix(ParameterId("catchability", _UNIT_CATCHABILITY), 1)
            template = marked("where {fleet} has -1, its catchability is 1.")
            said = note("catchability_of_one", template, fleet=fleet.title)
            layout.notes.append(located(field.place(n), said))


def _read_powers(layout: Layout, measures: Sequence[str | None]) -> None:
    wanted = [
        fleet.ages if fleet.name and measure not in _WITHOUT_POWER else []
        for fleet, measure in zip(layout.fleets, measures, strict=True)
    ]
    rows = _numbered(layout.used("keyQpow", wanted))
    for fleet, groups, name in _grouped(layout, "keyQpow", rows):
        if fleet.name and fleet.by_age:
            layout.settings[fleet.key("power_groups")] = groups
        elif fleet.name:
            layout.settings[fleet.key("power")] = groups and (name or "estimate")


def _read_sds(layout: Layout) -> None:
    field = layout.fields.required("keyVarObs")
    rows = layout.used(field.name, [fleet.ages for fleet in layout.fleets])
    known = _known_variances(layout)
    for n, (fleet, keys) in enumerate(zip(layout.fleets, rows, strict=True)):
        if NONE in keys.values() and not known[n]:
            age = f" at age {min(a for a in keys if keys[a] == NONE)}" if fleet.by_age else ""
            message = f"{fleet} has no SD{age}. Are the fleets in the order of survey.dat?"
            raise field.error(message, n)
    if any(NONE in keys.values() for keys in rows):
        kind = "sigma_c" if NONE in rows[0].values() else "sigma_index"
        layout.fix(ParameterId(kind, f"{field.name} {NONE}"), 0)
    for fleet, groups, name in _grouped(layout, field.name, rows):
        key, value = ("sd_groups", groups) if fleet.by_age else ("sd_group", name)
        layout.settings[fleet.key(key)] = value


def _known_variances(layout: Layout) -> list[bool]:
    """Whether R would take each fleet's weights as variances."""
    field, count = layout.fields["fixVarToWeight"], len(layout.fleets)
    given = len(field.wholes(0, 1, count)) or 1
    known = field.choices(_FLAG, given, off=0) * (count // given)
    said = note(
        "cfg_lacks_weights",
        "this file never holds R's weights or fixed parameters. If the fit in R had any, give "
        "weights as `data.index_precision` or `data.catch_precision`, and fix parameters under "
        "`priors`.",
    )
    layout.notes.append(located(field.source, said))
    if fleets := [fleet.title for fleet, flag in zip(layout.fleets, known, strict=True) if flag]:
        said = note(
            "known_variances",
            "R's weights of {fleets} are variances. Give their square roots as `data.index_se` or "
            "`data.catch_se`, and fix the fleet's SD at 0 under `priors`.",
            fleets=fleets,
        )
        layout.notes.append(located(field.place(), said))
    return known


def _read_links(layout: Layout) -> None:
    field = layout.fields["predVarObsLink"]
    rows = _numbered(layout.used(field.name, [fleet.ages for fleet in layout.fleets]))
    for fleet, groups, name in _grouped(layout, field.name, rows):
        if name and not fleet.by_age:
            message = f"{fleet} is not by age, so in stockstan it cannot share its link."
            raise field.error(message, layout.fleets.index(fleet))
        value = groups if fleet.by_age else groups and "each"
        layout.settings[fleet.key("variance_link_groups")] = value


def _read_correlations(layout: Layout) -> None:
    field, fleets = layout.fields["keyCorObs"], layout.fleets
    forms = layout.fields["obsCorStruct"].choices(_CORRELATIONS, len(fleets), off="ID")
    steps = [f.ages[:-1] if form == "ar1" else [] for f, form in zip(fleets, forms, strict=True)]
    rows = layout.used(field.name, steps, steps=True)
    for n, (fleet, form, keys) in enumerate(zip(fleets, forms, rows, strict=True)):
        for age, key in keys.items():
            if key == NONE:
                raise field.error(f'{fleet} is "AR", but its step from age {age} has no key.', n)
            if age + 1 not in fleet.ages:
                raise field.error(f'"AR" errors cannot step over the unfished age {age + 1}.', n)
        if len(fleet.ages) > 1:  # a single age has nothing to be correlated with
            layout.settings[fleet.key("correlation")] = form
    for fleet, groups, _ in _grouped(layout, field.name, rows):
        if groups:
            layout.settings[fleet.key("correlation_groups")] = groups


def _layout(fields: Fields, reading: Reading, spelt: Mapping[str, str]) -> Layout:
    ages = [int(age) for age in reading.tables["catch_at_age"].columns]
    for name, own in (("minAge", ages[0]), ("maxAge", ages[-1])):
        if (given := fields.required(name).wholes(1)[0]) != own:
            catch = f"{reading.sources['catch_at_age']} has ages {ages[0]} to {ages[-1]}"
            raise fields[name].error(f"it is {given}, but {catch}.")
    fleets = [Fleet(None, ages)]
    for name, span in reading.fleet_ages.items():
        covered = ages[:1] if span is None else [age for age in span if age in ages]
        fleets.append(Fleet(spelt.get(name, name), covered * (name in spelt), span is not None))
    return Layout(fields, ages, fleets)


def _check_unit_catchability(layout: Layout, settings: Config) -> None:
    """R's biomass is numbers x weight as they stand, so its q of 1 is ours only in such units."""
    factor = settings.units.biomass_factor
    for row, fleet in enumerate(layout.fleets):
        is_one = layout.settings.get(fleet.key("catchability_group")) == _UNIT_CATCHABILITY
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
        section = reduce(lambda values, name: values.get(name, {}), path, given)
        stem = key.removesuffix(option)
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
    named = (own == name or (isinstance(own, dict) and name in own) for own in kept.values())
    return key.startswith("priors.") and not any(named)
