"""The draws of a delay-difference fit, in the user's units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.biology.delay import Opening, equilibrium_opening
from stockstan.biology.delay_equilibrium import curve_of
from stockstan.biology.recruitment import Curve
from stockstan.engines.interface import Draws
from stockstan.models.assessment import Assessment
from stockstan.models.delay.design import Design
from stockstan.models.delay.guesses import catch_shares
from stockstan.models.delay.history import History, history_of
from stockstan.models.delay.parameters import (
    IN_CATCH_UNITS,
    catchability_name,
    curve_name,
    is_integrated,
    shape_name,
)
from stockstan.models.delay.stan_data import hyperpriors
from stockstan.models.delay.surveys import Surveys
from stockstan.models.sampled import variable_name

_CATCHABILITY_STREAM = 3


@dataclass(frozen=True)
class Posterior:
    design: Design
    parameters: Mapping[str, Floats]  # (draw,)
    recruits: Floats  # (draw, year)
    f: Floats  # (draw, year, step); 0 where there was no fishing

    @classmethod
    def from_stan(cls, design: Design, draws: Draws) -> "Posterior":
        priors, named = design.priors, design.priors.named
        names = [*priors.productivity, *hyperpriors(design)]
        values = np.hstack([draws["productivity"], draws["hyper"]]).T
        parameters = {
            name: x * design.biomass_unit if name in IN_CATCH_UNITS else x
            for name, x in zip(names, values, strict=True)
            if name in named
        }
        parameters["initial_f"] = draws["initial_z"] - design.life.natural_mortality
        fished = design.catches.fished
        f = np.exp(draws["log_f"]).reshape(-1, *fished.shape) * fished
        posterior = cls(design, parameters, np.exp(draws["log_recruits"]) * design.numbers_unit, f)
        parameters |= posterior._integrated_catchability()
        return posterior

    @classmethod
    def of(cls, fit: Assessment) -> "Posterior":
        design = Design.of(fit.stock)
        names = [*design.priors.named, "initial_f"]
        parameters = {name: fit.pooled(variable_name(name)) for name in names}
        f = fit.pooled("monthly_f" if design.calendar.monthly else "fishing_mortality")
        return cls(design, parameters, fit.pooled("recruits"), np.atleast_3d(f))

    def __len__(self) -> int:
        return len(self.f)

    def __getitem__(self, draws: Ints | slice) -> "Posterior":
        parameters = {name: x[draws] for name, x in self.parameters.items()}
        return Posterior(self.design, parameters, self.recruits[draws], self.f[draws])

    @cached_property
    def medians(self) -> "Posterior":
        """One draw made of the posterior medians, from which the published estimates follow."""
        parameters = {name: median(x) for name, x in self.parameters.items()}
        return replace(
            self, parameters=parameters, recruits=median(self.recruits), f=median(self.f)
        )

    @cached_property
    def curve(self) -> Curve:
        stock = self.design.stock
        ssb0, shape = self.parameters["ssb0"], self.parameters[shape_name(stock)]
        return curve_of(self.design.life, curve_name(stock), ssb0, shape)

    @property
    def opening(self) -> Opening:
        ssb = self.parameters["ssb0"] * self.parameters["initial_depletion"]
        recruits, f = self.curve.recruits(ssb), self.parameters["initial_f"]
        return equilibrium_opening(self.design.life, recruits, f, ssb)

    @cached_property
    def history(self) -> History:
        return history_of(self.design.life, self.design.terms, self.opening, self.recruits, self.f)

    @cached_property
    def pattern(self) -> Floats:
        """Each step's share of the recent F, as (draw, step); after a closure, of the catches."""
        recent = self.f[:, -self.design.stock.config.reference_points.years :].sum(axis=1)
        if not recent.any():
            return np.tile(catch_shares(self.design), (len(self), 1))
        return recent / recent.sum(axis=1, keepdims=True)

    def recruitment_factor(self, normal: Floats | float) -> Floats:
        """Recruits over the curve's, for a standard normal deviate. Its mean is 1."""
        sigma = self.parameters["sigma_r"]
        return np.exp(sigma * normal - sigma**2 / 2)

    def by_observation(self, names: Iterable[str | float]) -> Floats:
        """A column for each parameter named, or number given."""
        columns = [
            self.parameters[x] if isinstance(x, str) else np.full(len(self), x) for x in names
        ]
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
        weights = self.index_sigma(surveys) ** -2
        for block, rows in surveys.rows.groupby("block", sort=False):
            if is_integrated(self.design.priors.catchability[str(block)]):
                weight = weights[:, rows.index]
                mean = np.average(residual[:, rows.index], axis=1, weights=weight)
                found[str(block)] = mean, 1 / weight.sum(axis=1)
        return found

    def _integrated_catchability(self) -> dict[str, Floats]:
        """Draw each q that Stan integrated out. It is lognormal given the rest."""
        rng = np.random.default_rng([self.design.stock.config.sampler.seed, _CATCHABILITY_STREAM])
        drawn = {}
        for block, (mean, variance) in self.block_evidence().items():
            tilt = self.design.priors.catchability[block].family == "uniform"
            drawn[catchability_name(block)] = rng.lognormal(
                mean + tilt * variance, np.sqrt(variance)
            )
        return drawn


def median(draws: Floats) -> Floats:
    """As a single draw."""
    return np.median(draws, axis=0, keepdims=True)
