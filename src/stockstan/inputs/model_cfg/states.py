"""What a `model.cfg` says of F, survival, recruitment and the scaling of the catch."""

from dataclasses import replace

from stockstan.inputs.model_cfg.fields import NONE, Value
from stockstan.inputs.model_cfg.layout import Keys, Layout
from stockstan.inputs.places import located
from stockstan.inputs.schema.base import Span
from stockstan.messages import note

_F_CORRELATIONS: dict[Value, str] = {0: "none", 1: "constant", 2: "ar1"}
_CURVES: dict[Value, str] = {
    0: "random_walk",
    1: "ricker",
    2: "beverton_holt",
    3: "constant",
    61: "hockey_stick",
}


def read_states(layout: Layout) -> None:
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
