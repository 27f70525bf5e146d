"""The runs that a fit is projected with, and the checks of the projection's settings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan import models
from stockstan.biology.per_recruit import MAX_F
from stockstan.core.arrays import Floats, Ints
from stockstan.core.seeds import Stream
from stockstan.errors import InputError
from stockstan.inputs.config.advice_keys import Rule
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel, Population
from stockstan.models.options import is_set, unused_keys

POINT_ESTIMATE_RUNS = 10_000
MAX_RUN_YEARS = 5_000_000  # runs x years; their random numbers are held in memory


@dataclass(frozen=True)
class Simulations:
    fit: Assessment

    @cached_property
    def draws(self) -> int:
        """How many different stocks the runs start from: 1 for a point estimate."""
        tree = self.fit.draws
        if tree is None or not dynamic_model(self.fit.stock).projects_draws(self.fit.stock):
            return 1
        return tree["posterior"].sizes["chain"] * tree["posterior"].sizes["draw"]

    @cached_property
    def runs(self) -> int:
        sampled = self.draws > 1 and "sample_stats" in (self.fit.draws or ())
        default = self.draws if sampled else max(POINT_ESTIMATE_RUNS, self.draws)
        return self.fit.stock.config.projection.runs or default

    @cached_property
    def stocks(self) -> Population:
        """A noise-free run for each different stock among the runs."""
        model = dynamic_model(self.fit.stock)
        population = model.population(self.fit, min(self.draws, self.runs), 1, None)
        return population.for_advice(self.fit.stock, steady=True)

    def by_run(self, values: Floats) -> Floats:
        """Spread a value for each of `stocks` over the runs."""
        return values[self._stock_of_run]

    @cached_property
    def _stock_of_run(self) -> Ints:
        return np.arange(self.runs) * min(self.draws, self.runs) // self.runs

    @cached_property
    def population(self) -> Population:
        years = self.fit.stock.config.projection.years
        return self._random(Stream.PROJECTION, self.runs, years, "projection.runs")

    @cached_property
    def long_run(self) -> Population:
        settings = self.fit.stock.config.reference_points
        runs, years = settings.stochastic_runs, settings.stochastic_years
        return self._random(Stream.MSY, runs, years, "reference_points.stochastic_runs")

    def _random(self, stream: Stream, runs: int, years: int, key: str) -> Population:
        stock = self.fit.stock
        if runs * years > MAX_RUN_YEARS:
            message = f"{runs:,} runs x {years} years is over the limit of {MAX_RUN_YEARS:,}"
            raise stock.config_error(key, message)
        rng = stream.of(stock.config.sampler.seed)
        population = dynamic_model(stock).population(self.fit, runs, years, rng)
        return population.for_advice(stock, steady=stream is Stream.MSY)


def has_curve(stock: Stock) -> bool:
    return stock.config.curve not in (None, "random_walk", "constant")


def has_rule(stock: Stock) -> bool:
    """Catch options can stand alone, where no rule is given and there is no MSY to make one."""
    settings = stock.config.projection
    betas = settings.beta_goal or is_set(stock.config, "projection.betas")
    return bool(settings.rule != Rule() or betas or has_curve(stock) or not settings.options)


def is_ices(stock: Stock) -> bool:
    return stock.config.projection.rule.is_ices


def known_catches(stock: Stock, start: int) -> dict[int, float]:
    """By year. `start` is the first after the last catch, so it may be that of a closure."""
    months = stock.config.fishing.next_year_catch
    closed = {
        year: 0.0
        for year in stock.closed_years
        if year >= start and year not in stock.config.projection.known_f
    }
    return closed | stock.config.projection.known_catches | ({start: sum(months)} if months else {})


def first_ruled_year(stock: Stock, start: int) -> int:
    """The first year of the rule: by default the second of the projection, after any closure."""
    return stock.config.projection.first_year or max([start, *stock.closed_years]) + 1


def check_settings(stock: Stock) -> None:
    """What can be refused before the fit."""
    unused_keys(stock, projecting=True)
    if is_ices(stock):
        _check_ices(stock)
    settings = stock.config.projection
    drawn = settings.recruitment_errors != "lognormal" or settings.recruits not in (None, "model")
    carried = stock.config.spec.carries_deviation and has_curve(stock) and not drawn
    for year, known in settings.known_recruits.items():
        if known.deviation is not None and not carried:
            message = "only a VPA with a stock-recruit curve and lognormal errors takes this key"
            raise stock.config_error(f"projection.known_recruits.{year}.deviation", message)


def last_catch_year(stock: Stock) -> int:
    """The last year of the fit that has a catch. A closure after it is part of the projection."""
    if stock.config.spec.by_age:
        catch = stock.tables["catch_at_age"]
        return int(catch.index[(catch > 0).any(axis=1)][-1])
    return int(stock.tables["catch"]["year"].max())


def check_projection(stock: Stock) -> None:
    """Refuse in a config's `projection` what advice will, as far as that shows without a fit."""
    settings = stock.config.projection
    if not (stock.config.spec.dynamic and is_set(stock.config, "projection")):
        return
    check_settings(stock)
    _check_rule(stock)
    start = last_catch_year(stock) + 1
    check_years(stock, range(start, start + settings.years), first_ruled_year(stock, start))


def no_msy(stock: Stock, key: str, why: str) -> InputError:
    return stock.config_error(
        key,
        f"with {why} there is no MSY. Give the rule an `f_target` (a number, or `{{spr: 30}}` for "
        "a %SPR), and numbers for `ssb_limit` and `ssb_ban`"
        + (". For ICES's rule, write `projection.rule: ices`" if stock.config.spec.by_age else ""),
    )


def check_years(stock: Stock, years: range, first_year: int) -> None:
    """Every year that the config names must be one in which it has an effect."""
    settings, rule = stock.config.projection, stock.config.projection.rule
    span = f"{years[0]} to {years[-1]}"
    if first_year not in years:
        key = "years" if first_year > years[-1] else "first_year"
        message = f"the rule's first year, {first_year}, is not within the projection, {span}"
        raise stock.config_error(f"projection.{key}", message)
    if (settings.options or rule.is_ices) and first_year == years[-1]:
        message = f"catch options need the SSB of {first_year + 1}; project {len(years) + 1} years"
        raise stock.config_error("projection.years", message)
    for key in ("known_recruits", "known_catches", "known_f", "weights"):
        for year in getattr(settings, key):
            if year not in years:
                message = f"is not a year of the projection, {span}"
                raise stock.config_error(f"projection.{key}.{year}", message)
    limited = rule.catch_change and rule.catch_change.years
    ruled = {
        "rule.beta_by_year": list(rule.beta_by_year),
        "rule.catch_change.years": limited.named if limited else (),
        "beta_goal.year": [settings.beta_goal.year] if settings.beta_goal else (),
    }
    for key, named in ruled.items():
        if outside := [year for year in named if not first_year <= year <= years[-1]]:
            message = f"{outside[0]} is not a year under the rule, {first_year} to {years[-1]}"
            raise stock.config_error(f"projection.{key}", message)
    _check_one_target(stock, years[0], first_year)


def dynamic_model(stock: Stock) -> DynamicModel:
    model = models.model_for(stock)
    if not isinstance(model, DynamicModel):
        known = ", ".join(name for name, spec in MODEL_SPECS.items() if spec.dynamic)
        raise stock.config_error(
            "model",
            f"{stock.config.model} does not follow a stock through time, so it has no stock that "
            f"can be projected or evaluated by refitting; that needs one of {known}",
        )
    return model


def check_advice(stock: Stock) -> None:
    """Refuse before a long fit what could give no advice after it."""
    models.check(stock)
    if stock.config.spec.is_rule:
        return
    dynamic_model(stock)
    check_settings(stock)
    _check_rule(stock)


def highest_f_multiplier(population: Population, runs: int) -> Floats:
    """That at which the model's own measure of F is MAX_F; 0 if no multiplier catches any fish."""
    unit_f = population.equilibrium(np.ones(runs)).fishing_mortality
    return MAX_F / np.where(unit_f > 0, unit_f, np.inf)


def _check_ices(stock: Stock) -> None:
    config = stock.config
    if not config.spec.by_age:
        known = " or ".join(
            f"`model: {name}`" for name, spec in MODEL_SPECS.items() if spec.by_age and spec.dynamic
        )
        message = f"ICES's rule needs numbers and F at age, which {config.model} lacks; use {known}"
        raise stock.config_error("projection.rule", message)
    if config.reference_points.ices is None:
        raise stock.config_error(
            "reference_points.ices.blim",
            "ICES's rule has no Blim. Give a number, or `break_point` to take that of a hockey "
            "stick through the fit's SSB and recruits",
        )
    for key in ("projection.betas", "projection.beta_goal", "projection.catches"):
        if is_set(config, key):
            message = "this goes with FRA's rule; with ICES's, use `projection.options`"
            raise stock.config_error(key, message)


def _check_rule(stock: Stock) -> None:
    rule = stock.config.projection.rule
    # A stock in numbers alone can have no rule, and its model will say what is missing.
    weighed = "weight_at_age" in stock.tables or "weight" in stock.tables.get("biology", ())
    if has_curve(stock) or not weighed or not has_rule(stock) or rule.is_ices:
        return
    if None in (rule.f_target, rule.ssb_limit.value, rule.ssb_ban.value):
        raise no_msy(stock, "projection.rule", "no stock-recruit curve")
    if rule.f_target and rule.f_target.yield_of_ages:
        raise no_msy(stock, "projection.rule.f_target", "no stock-recruit curve")
    if rule.ssb_target.value is None and rule.ssb_target.percent_of_msy != 100:
        message = "with no stock-recruit curve there is no MSY. Give a number, or leave it out"
        raise stock.config_error("projection.rule.ssb_target", message)


def _check_one_target(stock: Stock, start: int, first_year: int) -> None:
    settings = stock.config.projection
    setting = {
        "fishing.next_year_catch": [start] if stock.config.fishing.next_year_catch else [],
        "projection.known_catches": list(settings.known_catches),
        "projection.known_f": list(settings.known_f),
        "projection.options": [first_year] if settings.options else [],
        "projection.rule": [first_year] if settings.rule.is_ices else [],
        "projection.rule.beta_by_year": list(settings.rule.beta_by_year),
    }
    known: dict[int, str] = {}
    for key, years in setting.items():
        if both := [year for year in years if year in known]:
            message = f"`{known[both[0]]}` already sets the fishing of {both[0]}; keep one"
            raise stock.config_error(key, message)
        if key != "projection.options":  # an option and the rule are different scenarios
            known |= dict.fromkeys(years, key)
