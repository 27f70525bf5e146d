"""A delay-difference fit's draws, and the stock's history that follows from each."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stockstan.biology import delay
from stockstan.biology.delay import Life, Opening, Processes, Year, run_year
from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Floats, Ints
from stockstan.core.seeds import Stream
from stockstan.engines.problem import Draws
from stockstan.models.assessment import Assessment
from stockstan.models.delay.design import Design, Terms
from stockstan.models.delay.guesses import catch_shares
from stockstan.models.delay.priors import SWITCHED_OFF, catchability_name, is_integrated, shape_name
from stockstan.models.delay.stan_data import hyperpriors
from stockstan.models.delay.surveys import Surveys
from stockstan.models.priors import variable_name
from stockstan.models.sampled import Autocorrelation
from stockstan.models.stated_biology import M_SCALE

_CHUNK = 1000  # draws whose monthly states are in memory at once


@dataclass(frozen=True)
class History:
    """The first axis is the draw, the second the year."""

    step_biomass: Floats  # (draw, year, step), at the start of the step
    step_catch: Floats
    ssb: Floats
    biomass_at_age: Floats  # (draw, year, age), the mean over the year's steps
    catch_at_age: Floats  # (draw, year, age), in weight
    numbers_caught: Floats
    weighted_f: Floats  # the F of all recruited fish, each weighted by its biomass
    measured: Floats  # (draw, observation): what each index observation sees
    closing_state: Floats
    closing_ssb: Floats

    @property
    def biomass(self) -> Floats:
        return self.step_biomass.mean(axis=2)

    @property
    def catch(self) -> Floats:
        return self.step_catch.sum(axis=2)

    @property
    def closing(self) -> Opening:
        return Opening(self.closing_state, self.closing_ssb)


def history_of(life: Life, terms: Terms, years: list[Year], f: Floats) -> History:
    states = np.stack([year.states for year in years], axis=1)
    biomass = np.stack([year.step_biomass for year in years], axis=1)
    exploitable = np.einsum("...se,se->...s", states, life.by_step("exploitable_biomass"))
    caught = states * life[:, None].caught_share(f)
    by_step = states.reshape(len(states), -1, states.shape[-1])
    return History(
        step_biomass=biomass,
        step_catch=np.stack([year.step_catch for year in years], axis=1),
        ssb=np.stack([year.ssb for year in years], axis=1),
        biomass_at_age=by_age(life, states, "biomass") / life.steps,
        catch_at_age=by_age(life, caught, "biomass"),
        numbers_caught=np.tensordot(caught, life.by_step("numbers"), axes=2),
        weighted_f=(f * exploitable / biomass).sum(axis=2),
        measured=terms.measured(by_step, life.mortality(f.reshape(len(states), -1))),
        closing_state=years[-1].closing.state,
        closing_ssb=years[-1].closing.past_ssb,
    )


def by_age(life: Life, states: Floats, measure: str) -> Floats:
    """A measure of (..., step, element) states, summed over the steps, as (..., age).

    Ages change at New Year, so before the recruitment month each class is a year older.
    """
    weights = np.zeros((life.steps, life.classes + 2, life.classes + 1))
    elements = np.arange(life.classes + 2)
    for step in range(life.steps):
        ages = np.minimum(elements + (step < life.recruitment_step), life.classes)
        weights[step, elements, ages] = life.measures[measure][life.phase(step)]
    return np.tensordot(states, weights, axes=2)


def age_labels(life: Life) -> list[str]:
    youngest = life.recruitment_delay // life.steps
    return [*map(str, range(youngest, youngest + life.classes)), f"{youngest + life.classes}+"]


@dataclass(frozen=True)
class Posterior:
    design: Design
    parameters: Mapping[str, Floats]  # (draw,)
    recruits: Floats  # (draw, year)
    f: Floats  # (draw, year, step); 0 where there was no fishing
    survival_deviation: Floats  # (draw, year)

    @classmethod
    def from_stan(cls, design: Design, draws: Draws) -> "Posterior":
        priors, named = design.priors, design.priors.named
        names = [*priors.productivity, *hyperpriors(design)]
        values = np.hstack([draws["productivity"], draws["hyper"]]).T
        parameters = {
            name: x * design.unit_of(str(name))
            for name, x in zip(names, values, strict=True)
            if name in named
        }
        parameters["initial_f"] = draws["initial_f"]
        fished = design.catches.fished
        f = np.exp(draws["log_f"]).reshape(-1, *fished.shape) * fished
        recruits = np.exp(draws["log_recruits"]) * design.numbers_unit
        posterior = cls(design, parameters, recruits, f, draws["survival_deviation"])
        parameters |= posterior._integrated_catchability()
        return posterior

    @classmethod
    def of(cls, fit: Assessment) -> "Posterior":
        design = Design.of(fit.stock)
        names = [*design.priors.named, "initial_f"]
        parameters = {name: fit.pooled(variable_name(name)) for name in names}
        f = fit.pooled("monthly_f" if design.calendar.monthly else "fishing_mortality")
        recruits, varies = fit.pooled("recruits"), "sigma_survival" in parameters
        deviations = fit.pooled("survival_deviation") if varies else np.zeros_like(recruits)
        return cls(design, parameters, recruits, np.atleast_3d(f), deviations)

    def __len__(self) -> int:
        return len(self.f)

    def __getitem__(self, draws: Ints | slice) -> "Posterior":
        return self._mapped(lambda x: x[draws])

    @cached_property
    def medians(self) -> "Posterior":
        """One draw made of the posterior medians, from which the published estimates follow."""
        return self._mapped(median)

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Posterior":
        parameters = {name: change(x) for name, x in self.parameters.items()}
        yearly = map(change, (self.recruits, self.f, self.survival_deviation))
        return Posterior(self.design, parameters, *yearly)

    def optional(self, name: str) -> Floats:
        """The draws of a parameter that may be switched off."""
        return self.parameters.get(name, np.full(len(self), SWITCHED_OFF[name]))

    @cached_property
    def life(self) -> Life:
        """With each draw's own M."""
        life, scale = self.design.life, self.parameters.get(M_SCALE, 1)
        return replace(life, natural_mortality=life.natural_mortality * scale)

    @cached_property
    def curve(self) -> Curve:
        stock = self.design.stock
        ssb0, shape = self.parameters["ssb0"], self.parameters[shape_name(stock)]
        return delay.curve_of(self.life, stock.config.curve, ssb0, shape)

    @property
    def opening(self) -> Opening:
        ssb = self.parameters["ssb0"] * self.parameters["initial_depletion"]
        scale, f = self.optional("initial_numbers_scale"), self.parameters["initial_f"]
        recruits = scale * self.curve.recruits(ssb)
        return delay.equilibrium_opening(self.life, recruits, f, scale * ssb)

    @cached_property
    def history(self) -> History:
        opening, starts = self.opening, range(0, len(self), _CHUNK)
        parts = [vars(self._history(slice(i, i + _CHUNK), opening)) for i in starts]
        return History(**{name: np.concatenate([x[name] for x in parts]) for name in parts[0]})

    def _history(self, draws: slice, of_all: Opening) -> History:
        life, f, years = self.life[draws], self.f[draws], []
        opening = Opening(of_all.state[draws], of_all.past_ssb[draws])
        recruits, deviations = self.recruits[draws], self.survival_deviation[draws]
        for year in range(f.shape[1]):
            processes = Processes(None, recruits[:, year], survival_deviation=deviations[:, year])
            years.append(run_year(life, opening, f[:, year], processes))
            opening = years[-1].closing
        return history_of(life, self.design.terms, years, f)

    def series(self) -> dict[str, Floats]:
        """The yearly quantities that need no reference point, as (draw, year)."""
        history = self.history
        return {
            "biomass": history.biomass,
            "ssb": history.ssb,
            "recruits": self.recruits,
            "fishing_mortality": self.f.sum(axis=2),
            "catch": history.catch,
            "exploitation_rate": history.catch / history.biomass,
        }

    def typical(self) -> dict[str, float]:
        """The medians, for another fit to start from. F is averaged as in `f_over_m`."""
        f = self.f_over_m * self.life.natural_mortality
        draws = {**self.parameters, "fishing_mortality": f}
        return {name: float(np.median(x)) for name, x in draws.items()}

    @property
    def f_over_m(self) -> Floats:
        """The geometric mean F of all recruited fish, with the catches as weights, over M."""
        weights = self.design.catches.weights
        log_f = np.log(self.history.weighted_f[:, weights > 0])
        return np.exp(log_f @ weights[weights > 0]) / self.life.natural_mortality

    @property
    def last_deviation(self) -> Floats:
        """That of the last log recruits from their median on the curve."""
        parents = np.hstack([self.opening.past_ssb, self.history.ssb])[:, self.f.shape[1] - 1]
        bias = self.parameters["sigma_r"] ** 2 / 2
        return np.log(self.recruits[:, -1] / self.curve.recruits(parents)) + bias

    @cached_property
    def season(self) -> Floats:
        """Each step's share of the recent F, as (draw, step); after a closure, of the catches."""
        recent = self.f[:, -self.design.stock.config.reference_points.years :].sum(axis=1)
        if not recent.any():
            return np.tile(catch_shares(self.design), (len(self), 1))
        return recent / recent.sum(axis=1, keepdims=True)

    def log_mean_weight(self, catch: Floats, numbers: Floats) -> Floats:
        """The log median of the observed mean weight of a catch, as (draw, year)."""
        weight = catch / numbers / self.design.stock.config.units.biomass_factor
        return np.log(weight) + self.optional("weight_bias")[:, None]

    @property
    def index_errors(self) -> Autocorrelation:
        return Autocorrelation.of(self.optional("index_correlation"), self.design.surveys.gaps)

    def by_observation(self, names: Iterable[str | float]) -> Floats:
        """A column for each parameter named, or number given."""
        own, size = self.parameters, len(self)
        columns = [own[x] if isinstance(x, str) else np.full(size, x) for x in names]
        return np.reshape(columns, (-1, len(self))).T

    def index_sigma(self, surveys: Surveys) -> Floats:
        return np.hypot(self.by_observation(surveys.responses.sigma), surveys.responses.errors)

    def log_index(self, surveys: Surveys, measured: Floats) -> Floats:
        """The log median of each observation."""
        q = self.by_observation(map(catchability_name, surveys.rows["block"]))
        return np.log(q) + self._log_response(surveys, measured)

    def _log_response(self, surveys: Surveys, measured: Floats) -> Floats:
        responses = surveys.responses
        shift = self.by_observation(responses.effects) @ responses.covariates.T
        return self.by_observation(responses.power) * np.log(measured) + shift

    def block_evidence(self) -> dict[str, tuple[Floats, Floats]]:
        """What the index alone says of each integrated log q: its mean and variance."""
        surveys, found = self.design.surveys, {}
        residual = surveys.log_values - self._log_response(surveys, self.history.measured)
        errors, sigma = self.index_errors, self.index_sigma(surveys)
        residual, slope = errors.whitened(residual / sigma), errors.whitened(1 / sigma)
        for block, rows in surveys.rows.groupby("block", sort=False):
            if is_integrated(self.design.priors.catchability[str(block)]):
                variance = 1 / (slope[:, rows.index] ** 2).sum(axis=1)
                mean = variance * (slope[:, rows.index] * residual[:, rows.index]).sum(axis=1)
                found[str(block)] = mean, variance
        return found

    def _integrated_catchability(self) -> dict[str, Floats]:
        """Draw each q that Stan integrated out. It is lognormal given the rest."""
        rng = Stream.CATCHABILITY.of(self.design.stock.config.sampler.seed)
        drawn = {}
        for block, (mean, variance) in self.block_evidence().items():
            tilt = self.design.priors.catchability[block].family == "uniform"
            q = rng.lognormal(mean + tilt * variance, np.sqrt(variance))
            drawn[catchability_name(block)] = q
        return drawn


def median(draws: Floats) -> Floats:
    """As a single draw."""
    return np.median(draws, axis=0, keepdims=True)
