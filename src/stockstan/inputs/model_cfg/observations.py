"""What a `model.cfg` says of the catch and of each index."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from stockstan.inputs.model_cfg.fields import NONE, Value
from stockstan.inputs.model_cfg.layout import Fleet, Keys, Layout
from stockstan.inputs.places import located
from stockstan.messages import note
from stockstan.quantities import ParameterId

UNIT_CATCHABILITY = f"keyLogFpar {NONE}"  # the group whose q is 1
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


def read_observations(layout: Layout) -> None:
    measures = _read_measures(layout)
    _read_plus_groups(layout)
    _read_catchabilities(layout)
    _read_powers(layout, measures)
    _read_sds(layout)
    _read_links(layout)
    _read_correlations(layout)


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
            layout.fix(ParameterId("catchability", UNIT_CATCHABILITY), 1)
            said = note(
                "catchability_of_one",
                "where {fleet} has -1, its catchability is 1.",
                fleet=fleet.title,
            )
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
        if fleet.by_age:
            layout.settings[fleet.key("sd_groups")] = groups
        else:
            layout.settings[fleet.key("sd_group")] = name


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
