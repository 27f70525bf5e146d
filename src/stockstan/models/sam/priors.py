"""SAM's parameters and their priors, which a rough reconstruction of the stock scales."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import Schedule
from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.core.arrays import Floats
from stockstan.inputs.config.shared_keys import PriorSpec
from stockstan.inputs.stock import Stock
from stockstan.models.priors import (
    Parameter,
    Prior,
    fixed,
    kind_of,
    lognormal,
    loguniform,
    parameter_name,
    resolve,
    uniform,
)
from stockstan.models.sam.design import Design
from stockstan.models.sam.groups import Grouping
from stockstan.models.sam.observations import in_block
from stockstan.models.stated_biology import M_SCALE

_LAST_YEAR_F = 0.4
_FIRST_YEAR = (
    "a first-year state needs {lognormal: {median: ..., cv: ...}}; a small cv all but fixes it"
)
# The median and the SD of the logarithm, for the parameters that have no units.
_UNITLESS = {
    "sigma_r": (0.5, 1.0),
    "sigma_f": (0.2, 1.0),
    "sigma_c": (0.3, 1.0),
    "sigma_survival": (0.1, 1.0),
    "sigma_index": (0.4, 1.0),
    "power": (1.0, 1.0),
    "shape": (1.0, 1.5),
    "catch_scale": (1.0, 0.5),
    "initial_f": (0.3, 2.0),
    "distance": (1.0, 1.5),
    "link_alpha": (0.1, 1.5),  # the squared CV of a typical value
}
LEAST_SD = 0.001  # the floor of a search by maximum likelihood
_LINK_BETA = Parameter(Prior("lognormal", math.log(2), 0.25, 1), least=1)
_CHOLESKY = Parameter(Prior("normal", 0, 1.5, -20, 20), least=-20, most=20)
# The SD of the logarithm, for those whose median comes from the data.
_SPREAD = {"initial_numbers": 2.0, "slope": 2.0, "ssb_scale": 2.0, "catchability": 5.0}


@dataclass(frozen=True)
class Guess:
    numbers: Floats  # (year, age)
    fishing_mortality: Floats

    def ssb(self, life: Schedule) -> Floats:
        return (self.numbers * life.spawning_weight(self.fishing_mortality)).sum(axis=1)

    def in_years(self, first_year: int, years: list[int]) -> "Guess":
        """Moved from the years that start with `first_year`. A new year repeats the nearest."""
        rows = np.clip(np.array(years) - first_year, 0, len(self.numbers) - 1)
        f = self.fishing_mortality[rows]
        return Guess(self.numbers[rows], np.where(f > 0, f, 1e-3))  # an unfished age needs a log


@dataclass(frozen=True)
class Centring:
    """`theta` holds a factor times reference^(exponent - base), as that has fixed units.

    The factor is a catchability whose power is estimated, or the alpha of a variance link. Its
    default prior is of that product, and so moves with the exponent.
    """

    exponent: str
    log_reference: float
    base: float = 0.0


@dataclass(frozen=True)
class Parameters:
    """Lists name the parameter of each age or year; an empty name stands for a factor of 1."""

    priors: dict[str, Prior]  # that of a centred factor is of what `theta` holds
    sigma_f: list[str]  # by group of F
    sigma_survival: list[str]  # from the second age
    initial_numbers: list[str]
    initial_f: list[str]
    catch_scale: list[str]
    slope: list[str]  # of the curve, or the level of constant recruitment; from the second year
    centred: dict[str, Centring]
    guess: Guess


def parameters_of(stock: Stock, design: Design) -> Parameters:
    guess = _guess_stock(design.catch, design.biology.by_year.natural_mortality)
    shared, rows = _shared_names(stock, design), design.surveys.rows
    unitless = [
        *("sigma_r", *shared["sigma_f"], *design.catch_rows["sigma"], *shared["sigma_survival"]),
        *(*rows["sigma"], *rows["power"], *shared["catch_scale"], *shared["initial_f"]),
    ]
    defaults = _curve_defaults(stock, design, guess, shared["slope"])
    form, others = stock.config.sam.f_correlation, len(design.fishing.groups) - 1
    if form != "none" and others:
        least = -1 if form == "ar1" else -1 / others  # below it there is no such correlation matrix
        defaults["rho"] = Parameter(uniform(0, 1), least=least, most=1)
    defaults |= {
        name: _lognormal(*_UNITLESS[kind_of(name)]) for name in dict.fromkeys(unitless) if name
    }
    centred: dict[str, Centring] = {}
    defaults |= _catchability_defaults(design, guess, centred)
    defaults |= _error_defaults(design, defaults, centred)
    for name, numbers in zip(shared["initial_numbers"], guess.numbers[0], strict=True):
        defaults[name] = _lognormal(numbers, _SPREAD["initial_numbers"])
    priors = _resolved(stock, defaults | {M_SCALE: Parameter(fixed(1.0))}, shared["sigma_survival"])
    if priors[M_SCALE].is_fixed:  # the design's M already holds it
        del priors[M_SCALE]
    centred = {name: one for name, one in centred.items() if priors[name] == defaults[name].default}
    return Parameters(priors=priors, centred=centred, guess=guess, **shared)


def _guess_stock(catch: Floats, natural_mortality: Floats) -> Guess:
    """Pope's cohort analysis, with the last year's F at each age near its mean before that."""
    by_year = pd.DataFrame(np.log(catch)).interpolate(limit_direction="both")
    # An unfished age gets a trace of a catch, which keeps every cohort above zero.
    filled = np.exp(by_year.fillna(by_year.bfill(axis=1) - 4).to_numpy())
    last_f = np.full(catch.shape[1], _LAST_YEAR_F)
    for _ in range(2):
        numbers = _back_calculate(filled, natural_mortality, last_f)
        f = -np.log1p(-np.minimum(filled * np.exp(natural_mortality / 2) / numbers, 0.99))
        last_f = np.clip(f[-6:-1].mean(axis=0), 0.01, 2)
    return Guess(numbers, f)


def _back_calculate(catch: Floats, natural_mortality: Floats, last_f: Floats) -> Floats:
    numbers = catch * np.exp(natural_mortality / 2)
    numbers[-1] /= -np.expm1(-last_f)
    for year in range(len(catch) - 2, -1, -1):
        later, oldest = numbers[year + 1], catch[year, -2:]
        survivors = np.r_[later[1:-1], later[-1] * oldest / oldest.sum()]
        numbers[year] += survivors * np.exp(natural_mortality[year])
    return numbers


def _resolved(
    stock: Stock, defaults: dict[str, Parameter], survival: list[str]
) -> dict[str, Prior]:
    """A prior named by its kind alone, such as `sigma_f`, goes to each one without its own."""
    given = {**stock.config.priors, **_fixed_curve(stock, defaults)}
    for key, spec in given.items():
        lognormal = not isinstance(spec, str) and spec.family == "lognormal"
        if kind_of(key) in ("initial_f", "initial_numbers") and not lognormal:
            raise stock.config_error(f"priors.{key}", _FIRST_YEAR)
    # A kind's prior must suit all its members, so the strictest stands for it.
    by_strictness = sorted(defaults.items(), key=lambda item: not item[1].may_be_zero)
    kinds = {kind_of(name): parameter for name, parameter in by_strictness}
    config = stock.config.model_copy(update={"priors": given})
    found = resolve(replace(stock, config=config), kinds | defaults)
    keys = {name: name if name in given else kind_of(name) for name in defaults}
    priors = {name: found[key if key in given else name] for name, key in keys.items()}
    for name, prior in priors.items():
        if prior.family == "loguniform" and prior.lower <= 0:
            message = "give a range above 0, as {loguniform: [0.1, 1]}"
            raise stock.config_error(f"priors.{keys[name]}", message)
        if keys[name] == "rho" and prior.is_fixed and abs(prior.a) == 1:
            message = "it must be short of 1; 0.999 is nearly separable"
            raise stock.config_error("priors.rho", message)
    if (sd := stock.config.sam.survival_sd) != "estimate":
        if clash := [keys[name] for name in survival if keys[name] in given]:
            raise stock.config_error(f"priors.{clash[0]}", "sam.survival_sd fixes it; keep one")
        priors |= dict.fromkeys(survival, fixed(float(sd)))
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


def _lognormal(median: float, spread: float) -> Parameter:
    return Parameter(lognormal(median, spread))


def _shared_names(stock: Stock, design: Design) -> dict[str, list[str]]:
    ages, groups = design.ages, stock.config.sam.survival_sd_groups
    older = Grouping(stock, ages[1:])
    survival = older.names("sigma_survival", "sam.survival_sd_groups", groups, ages[1:])
    slope = {"random_walk": "", "constant": "mean_recruits"}.get(str(stock.config.curve), "slope")
    breaks = stock.config.recruitment.breaks
    return {
        "sigma_f": design.fishing.sd_names(stock),
        "sigma_survival": [survival[age] for age in ages[1:]],
        "initial_numbers": [Grouping(stock, ages).name("initial_numbers", [age]) for age in ages],
        "initial_f": design.fishing.names("initial_f"),
        "catch_scale": _catch_scale_names(stock, design),
        "slope": [in_block(slope, breaks, year) for year in design.years[1:]],
    }


def _catch_scale_names(stock: Stock, design: Design) -> list[str]:
    span, key = stock.config.sam.catch_scaling_years, "sam.catch_scaling_years"
    fished = np.array(design.years)[~np.isnan(design.catch).all(axis=1)].tolist()
    if unknown := [year for year in span.named if year not in fished]:
        raise stock.config_error(key, f"{unknown[0]} has no catch at age to scale")
    if all(year in span for year in fished):
        raise stock.config_error(key, "with every year scaled, nothing sets the size of the stock")
    scaled = [year for year in fished if year in span]
    return [parameter_name("catch_scale", str(y)) if y in scaled else "" for y in design.years]


def _curve_defaults(
    stock: Stock, design: Design, guess: Guess, slopes: list[str]
) -> dict[str, Parameter]:
    curve = str(stock.config.curve)
    if curve == "random_walk":
        return {}
    if curve == "constant":
        return dict.fromkeys(slopes, _lognormal(np.median(guess.numbers[:, 0]), _SPREAD["slope"]))
    ssb = guess.ssb(design.biology.by_year)
    if not ssb.all():
        year = design.years[np.argmin(ssb)]
        raise stock.config_error("recruitment.curve", f"no age is mature in {year}, so no SSB")
    slope = np.median(guess.numbers[:, 0] / ssb[design.parent_year])
    scale = _lognormal(float(np.median(ssb)), _SPREAD["ssb_scale"])
    if SCALE_NAMES[curve] == "break_point":
        # Far outside the SSB that the stock has had, the data cannot place a break point.
        scale = Parameter(loguniform(float(ssb.min() / 2), float(ssb.max() * 1.5)))
    defaults = {"slope": _lognormal(float(slope), _SPREAD["slope"]), SCALE_NAMES[curve]: scale}
    if curve == "bent_hockey_stick":
        defaults["shape"] = _lognormal(*_UNITLESS["shape"])
    return defaults


def _catchability_defaults(
    design: Design, guess: Guess, centred: dict[str, Centring]
) -> dict[str, Parameter]:
    measured: Floats = design.surveys.log_measured(guess.numbers, guess.fishing_mortality)
    rows, defaults = design.surveys.rows.assign(measured=measured), {}
    for q, own in rows.groupby("q", sort=False):
        typical, power = own["measured"].mean(), own["fixed_power"].iloc[0]
        log_q = np.log(own["value"]).mean() - np.nan_to_num(power) * typical
        defaults[str(q)] = Parameter(Prior("lognormal", float(log_q), _SPREAD["catchability"]))
        if np.isnan(power):
            centred[str(q)] = Centring(own["power"].iloc[0], float(typical))
    return defaults


def _error_defaults(
    design: Design, sds: dict[str, Parameter], centred: dict[str, Centring]
) -> dict[str, Parameter]:
    rows, defaults = design.observations, {}
    for sigma, own in rows[rows["sigma"] != ""].groupby("sigma", sort=False):
        if (own["known"] > 0).all():
            defaults[str(sigma)] = replace(sds[str(sigma)], may_be_zero=True)
    for alpha, own in rows[rows["alpha"] != ""].groupby("alpha", sort=False):
        defaults[str(alpha)] = _lognormal(*_UNITLESS["link_alpha"])
        centred[str(alpha)] = Centring(own["beta"].iloc[0], np.log(own["value"]).mean(), 2.0)
        defaults |= dict.fromkeys(own["beta"], _LINK_BETA)
    for correlation in design.correlations.values():
        own_default = _lognormal(*_UNITLESS["distance"]) if correlation.distances else _CHOLESKY
        defaults |= dict.fromkeys(correlation.names, own_default)
    return defaults
