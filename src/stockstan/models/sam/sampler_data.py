"""The data and starts of stan/sam.stan, which MCMC samples."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.engines.problem import Draws, Problem
from stockstan.engines.warmup.states import Preconditioner, StatePilot
from stockstan.models import priors
from stockstan.models.priors import Prior, kind_of
from stockstan.models.sam.stan_data import Layout, Name

OUTPUT = ("theta", "log_n", "log_f")
_START_SPREAD = 0.5
_MOST_AGES = 2 / 3
_OF_THE_STATES = ("rho", "sigma_f", "sigma_c", "sigma_survival")  # they set the states' scale


@dataclass(frozen=True)
class Program:
    layout: Layout

    def pilot(self) -> StatePilot:
        design, states = self.layout.design, {"log_n": ("year", "age"), "log_f": ("year", "group")}
        problem = Problem(
            program="sam",
            data=self.data(),
            start=self.start,
            dims={"theta": ("place",), **states, "parameter": ("name",), "biomass": ("year",)},
            coords={"year": design.years, "age": design.ages, "name": self._estimated},
            reported=("parameter", "biomass"),
            derive=self._reported,
        )
        total = self._traded[:1]  # which the data fix closely
        slow = [kind_of(name) in _OF_THE_STATES and name not in total for name in self._free]
        return StatePilot(problem, np.array(slow, bool))

    def data(self) -> dict[str, Any]:
        layout, parameters = self.layout, self.layout.parameters
        data = layout.data() | priors.stan_data(list(layout.theta.values()))
        del data["n_hyper"]
        data["n_free"] -= len(layout.levels)
        pairs = {name: [prior.a, prior.b] for name, prior in parameters.priors.items()}
        data["first_n_prior"] = [pairs[name] for name in parameters.initial_numbers]
        data["first_f_prior"] = [pairs[name] for name in parameters.initial_f]
        size = sum(value.size for value in self.start(np.random.default_rng(0)).values())
        data |= self._level_data() | self._guide_data(data)
        traded = [self._free.index(name) + 1 for name in self._traded]
        data |= {"n_traded": len(traded), "traded": np.array(traded, int)}
        return data | Preconditioner.none(np.ones(size)).data

    def start(self, rng: np.random.Generator) -> dict[str, Floats]:
        """Around the priors' centres and the rough reconstruction, where all else is at 0."""
        layout = self.layout
        years, ages = layout.design.catch.shape
        hyper = list(self._hyper.values())
        earlier = {name: x for name, x in layout.start.items() if name not in self._traded}
        values = [earlier.get(name, typical(prior)) for name, prior in self._hyper.items()]
        centre = priors.free_values(hyper, values)
        # On the sampler's scale, a unit spans much of a wide range about zero.
        wide = [prior.lower < -1 for prior in hyper if not prior.is_fixed]
        shapes = {
            "free_level": len(layout.levels),
            "free_entry": ages + years - 1,
            "free_f": (years, len(layout.parameters.initial_f)),
            "free_survival": (years - 1, ages - 1),
        }
        return {
            "free_hyper": rng.normal(np.array(centre), np.where(wide, 0.05, _START_SPREAD)),
            **{name: rng.standard_normal(shape) for name, shape in shapes.items()},
        }

    def _level_data(self) -> dict[str, Any]:
        layout = self.layout
        owners = np.array([*layout.design.surveys.rows["q"], *layout.parameters.slope])
        gaps = [np.flatnonzero(owners == name) + 1 for name in layout.levels]
        return {
            "n_levels": len(gaps),
            "n_gaps": sum(map(len, gaps)),
            "gap_order": np.concatenate([np.empty(0, int), *gaps]),
            "first_gap": np.cumsum([1, *map(len, gaps)]),
        }

    def _guide_data(self, data: dict[str, Any]) -> dict[str, Any]:
        design, parameters = self.layout.design, self.layout.parameters
        observed = ~np.isnan(design.catch)
        how = {"at_sd": "first", "relative_variance": "median", "known_variance": "median"}
        errors = pd.DataFrame({name: data[name][: data["n_catch"]] for name in how})
        # An unfished age has no catch for its SD to weigh.
        by_age = errors.groupby(design.catch_rows["age"]).agg(how).reindex(design.ages).bfill()
        by_age["known_variance"] = by_age["known_variance"].clip(lower=1e-12)
        return {
            "guessed_log_f": self.layout.guessed_log_f,
            "guessed_log_recruits": np.log(self.layout.guess.numbers[1:, 0]),
            "log_catch": np.log(np.where(observed, design.catch, 1.0)),
            "catch_observed": observed.astype(float),
            "at_year_scale": self.layout.at(parameters.catch_scale),
            "at_catch_sd": by_age["at_sd"].to_numpy(int),
            "catch_variance": by_age[["relative_variance", "known_variance"]].to_numpy(),
        }

    @property
    def _hyper(self) -> dict[Name, Prior]:
        layout = self.layout
        return {name: prior for name, prior in layout.theta.items() if name not in layout.levels}

    @property
    def _free(self) -> list[str]:
        return [str(name) for name, prior in self._hyper.items() if not prior.is_fixed]

    @property
    def _traded(self) -> tuple[str, ...]:
        """A catch SD and a survival SD, if they share most ages and may be of any size."""
        design, hyper = self.layout.design, self._hyper
        catch_sd = design.catch_rows.groupby("age")["sigma"].first().reindex(design.ages[1:])
        pairs = Counter(zip(catch_sd, self.layout.parameters.sigma_survival, strict=True))
        pair, ages = pairs.most_common(1)[0]
        unbounded = {n for n in self._free if (hyper[n].lower, hyper[n].upper) == (0, math.inf)}
        return pair if ages >= _MOST_AGES * len(catch_sd) and set(pair) <= unbounded else ()

    @property
    def _estimated(self) -> list[str]:
        return [name for name, prior in self.layout.parameters.priors.items() if not prior.is_fixed]

    def _reported(self, draws: Draws) -> Draws:
        named = self.layout.named(*(draws[name] for name in OUTPUT))
        weight = self.layout.design.biology.by_year.weight
        return {
            "parameter": np.column_stack([named[name] for name in self._estimated]),
            "biomass": (np.exp(draws["log_n"]) * weight).sum(axis=-1),
        }


def typical(prior: Prior) -> float:
    match prior.family:
        case "lognormal":
            return math.exp(prior.a)
        case "normal":
            return max(prior.a, prior.lower + prior.b / 2)
        case "loguniform":
            return math.sqrt(prior.a * prior.b)
        case "beta":
            return prior.a / (prior.a + prior.b)
    return (prior.a + prior.b) / 2
