"""SAM's parameters: which ages share each, and its prior in the user's units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.inputs.schema.priors import PriorSpec
from stockstan.inputs.stock import Stock
from stockstan.models.priors import Parameter, Prior, resolve, uniform
from stockstan.models.sam.design import Design
from stockstan.models.sam.groups import age_label, group_labels, kind_of, parameter_name
from stockstan.models.sam.guess import Guess, guess_stock

# The median and the SD of the logarithm, for the parameters that have no units.
UNITLESS = {
    "sigma_r": (0.5, 1.0),
    "sigma_f": (0.2, 1.0),
    "sigma_c": (0.3, 1.0),
    "sigma_survival": (0.1, 1.0),
    "sigma_index": (0.4, 1.0),
    "power": (1.0, 1.0),
    "shape": (1.0, 1.5),
    "catch_scale": (1.0, 0.5),
    "initial_f": (0.3, 2.0),
}
# The SD of the logarithm, for those whose median comes from the data.
_SPREAD = {"initial_numbers": 2.0, "slope": 2.0, "ssb_scale": 2.0, "catchability": 5.0}


@dataclass(frozen=True)
class Parameters:
    """Lists name the parameter of each age or year; an empty name stands for a factor of 1."""

    priors: dict[str, Prior]
    sigma_f: list[str]  # by age with an F of its own
    sigma_c: list[str]
    sigma_survival: list[str]  # from the second age
    initial_numbers: list[str]
    initial_f: list[str]
    catch_scale: list[str]
    # The prior of catchability q is that of q x reference^power. The reference is 1 unless the
    # power is estimated, when q itself has no fixed units to scale a default prior by.
    reference: dict[str, float]
    guess: Guess


def curve_of(stock: Stock) -> str:
    return stock.config.recruitment.curve or "random_walk"


def parameters_of(stock: Stock, design: Design) -> Parameters:
    guess = guess_stock(design.catch, design.biology.by_year.natural_mortality)
    shared, rows = _shared_names(stock, design), design.surveys.rows
    unitless = [
        *("sigma_r", *shared["sigma_f"], *shared["sigma_c"], *shared["sigma_survival"]),
        *(*rows["sigma"], *rows["power"], *shared["catch_scale"], *shared["initial_f"]),
    ]
    defaults = _curve_defaults(stock, design, guess) | _correlation_default(stock, design)
    defaults |= {name: _lognormal(*UNITLESS[kind_of(name)]) for name in unitless if name}
    catchability, reference = _catchability_defaults(design, guess)
    defaults |= catchability
    for name, numbers in zip(shared["initial_numbers"], guess.numbers[0], strict=True):
        defaults[name] = _lognormal(numbers, _SPREAD["initial_numbers"])
    priors = _resolved(stock, defaults, shared["sigma_survival"])
    reference |= {q: 1.0 for q in reference if priors[q] != defaults[q].default}
    return Parameters(priors=priors, reference=reference, guess=guess, **shared)


def _lognormal(median: float, spread: float) -> Parameter:
    return Parameter(Prior("lognormal", math.log(median), spread))


def _shared_names(stock: Stock, design: Design) -> dict[str, list[str]]:
    settings, ages = stock.config.sam, design.ages
    f_ages = [
        age_label([age for age, f in zip(ages, design.f_of_age, strict=True) if f == own], ages[-1])
        for own in range(design.f_of_age[-1] + 1)
    ]

    def groups(key: str, among: list[int]) -> list[str]:
        return group_labels(stock, f"sam.{key}", getattr(settings, key), among, among)

    f_groups = f_ages if settings.f_sd_groups == "each" else groups("f_sd_groups", ages)
    if len(f_groups) > len(f_ages) and f_groups[-1] != f_groups[-2]:
        message = "the two oldest ages share F, so put them in one group or set tie_oldest_f: false"
        raise stock.config_error("sam.f_sd_groups", message)
    labels = {
        "sigma_f": f_groups[: len(f_ages)],
        "sigma_c": groups("catch_sd_groups", ages),
        "sigma_survival": groups("survival_sd_groups", ages[1:]),
        "initial_numbers": [age_label([age], ages[-1]) for age in ages],
        "initial_f": f_ages,
    }
    names = {kind: [parameter_name(kind, own) for own in each] for kind, each in labels.items()}
    return names | {"catch_scale": _catch_scale_names(stock, design)}


def _catch_scale_names(stock: Stock, design: Design) -> list[str]:
    span, key = stock.config.sam.catch_scaling_years, "sam.catch_scaling_years"
    fished = np.array(design.years)[~np.isnan(design.catch).all(axis=1)].tolist()
    if unknown := [year for year in span.named if year not in fished]:
        raise stock.config_error(key, f"{unknown[0]} has no catch at age to scale")
    if all(year in span for year in fished):
        raise stock.config_error(key, "with every year scaled, nothing sets the size of the stock")
    scaled = [year for year in fished if year in span]
    return [parameter_name("catch_scale", str(y)) if y in scaled else "" for y in design.years]


def _curve_defaults(stock: Stock, design: Design, guess: Guess) -> dict[str, Parameter]:
    curve = curve_of(stock)
    if curve == "random_walk":
        return {}
    spawning_weight = design.biology.by_year.spawning_weight(guess.fishing_mortality)
    ssb = (guess.numbers * spawning_weight).sum(axis=1)
    if not ssb.all():
        year = design.years[np.argmin(ssb)]
        raise stock.config_error("recruitment.curve", f"no age is mature in {year}, so no SSB")
    slope = np.median(guess.numbers[:, 0] / ssb[design.parent_year])
    scale = _lognormal(float(np.median(ssb)), _SPREAD["ssb_scale"])
    if SCALE_NAMES[curve] == "break_point":
        # Far outside the SSB that the stock has had, the data cannot place a break point.
        low, high = float(ssb.min() / 2), float(ssb.max() * 1.5)
        scale = Parameter(Prior("loguniform", low, high, low, high))
    defaults = {"slope": _lognormal(float(slope), _SPREAD["slope"]), SCALE_NAMES[curve]: scale}
    if curve == "bent_hockey_stick":
        defaults["shape"] = _lognormal(*UNITLESS["shape"])
    return defaults


def _correlation_default(stock: Stock, design: Design) -> dict[str, Parameter]:
    form, others = stock.config.sam.f_correlation, int(design.f_of_age[-1])
    if form == "none" or not others:
        return {}
    least = -1 if form == "ar1" else -1 / others  # below it there is no such correlation matrix
    return {"rho": Parameter(uniform(0, 1), least=least, most=1)}


def _catchability_defaults(
    design: Design, guess: Guess
) -> tuple[dict[str, Parameter], dict[str, float]]:
    measured: Floats = design.surveys.log_measured(guess.numbers, guess.fishing_mortality)
    rows = design.surveys.rows.assign(measured=measured)
    defaults, reference = {}, {}
    for q, own in rows.groupby("q", sort=False):
        typical, power = own["measured"].mean(), own["fixed_power"].iloc[0]
        log_q = np.log(own["value"]).mean() - np.nan_to_num(power) * typical
        defaults[str(q)] = Parameter(Prior("lognormal", float(log_q), _SPREAD["catchability"]))
        reference[str(q)] = math.exp(typical) if np.isnan(power) else 1.0
    return defaults, reference


def _resolved(
    stock: Stock, defaults: dict[str, Parameter], survival: list[str]
) -> dict[str, Prior]:
    """A prior named by its kind alone, such as `sigma_f`, goes to each one without its own."""
    given = {**stock.config.priors, **_fixed_curve(stock, defaults)}
    kinds = {kind_of(name): parameter for name, parameter in defaults.items()}
    config = stock.config.model_copy(update={"priors": given})
    found = resolve(replace(stock, config=config), kinds | defaults)
    keys = {name: name if name in given else kind_of(name) for name in defaults}
    priors = {name: found[key if key in given else name] for name, key in keys.items()}
    for name, prior in priors.items():
        _check_prior(stock, keys[name], prior)
    if (fixed := stock.config.sam.survival_sd) != "estimate":
        if clash := [keys[name] for name in survival if keys[name] in given]:
            raise stock.config_error(f"priors.{clash[0]}", "sam.survival_sd fixes it; keep one")
        priors |= {name: Prior("fixed", *[float(fixed)] * 4) for name in survival}
    return priors


def _fixed_curve(stock: Stock, defaults: dict[str, Parameter]) -> dict[str, PriorSpec]:
    """`recruitment.fixed` as priors, so that a VPA's curve can be carried over."""
    known = {name: name for name in ("slope", "shape", *SCALE_NAMES.values()) if name in defaults}
    known["sd"] = "sigma_r"
    for key, value in stock.config.recruitment.fixed.items():
        place = f"recruitment.fixed.{key}"
        if key not in known:
            raise stock.config_error(place, f"with this curve SAM has only {', '.join(known)}")
        if known[key] in stock.config.priors:
            raise stock.config_error(place, f"priors.{known[key]} sets it too; keep one")
        if value <= 0:
            raise stock.config_error(place, "it must be above 0")
    return {known[key]: PriorSpec(fixed=x) for key, x in stock.config.recruitment.fixed.items()}


def _check_prior(stock: Stock, key: str, prior: Prior) -> None:
    if kind_of(key) in ("initial_f", "initial_numbers") and prior.family != "lognormal":
        message = "a first-year state needs {lognormal: [mean, SD]}; a small SD all but fixes it"
        raise stock.config_error(f"priors.{key}", message)
    if prior.family == "loguniform" and prior.lower <= 0:
        raise stock.config_error(f"priors.{key}", "give a range above 0, as {loguniform: [0.1, 1]}")
    if key == "rho" and prior.is_fixed and abs(prior.a) == 1:
        raise stock.config_error("priors.rho", "it must be short of 1; 0.999 is nearly separable")
