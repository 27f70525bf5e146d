"""The data and starts of stan/sam.stan, and its draws under the parameters' own names."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.engines.interface import Draws, Problem
from stockstan.inputs.stock import Stock
from stockstan.models import priors
from stockstan.models.priors import Prior
from stockstan.models.sam.design import Design
from stockstan.models.sam.parameters import Parameters, curve_of

# The position in this tuple is the curve's code in Stan.
CURVES = ("random_walk", "beverton_holt", "ricker", "hockey_stick", "bent_hockey_stick")
_START_SPREAD = 0.5


@dataclass(frozen=True)
class Program:
    """A stock as sam.stan sees it. In `hyper`, a number stands for a constant."""

    stock: Stock
    design: Design
    parameters: Parameters

    def problem(self) -> Problem:
        by_age = ("year", "age")
        return Problem(
            program="sam",
            data=self.data(),
            start=self.start,
            dims={
                **{"hyper": ("place",), "log_level": ("level",), "log_n": by_age, "log_f": by_age},
                **{"parameter": ("name",), "biomass": ("year",)},
            },
            coords={"year": self.design.years, "age": self.design.ages, "name": self._estimated},
            reported=("parameter", "biomass"),
            derive=self._reported,
        )

    def data(self) -> dict[str, Any]:
        design, life = self.design, self.design.biology.by_year
        observed, parameters = ~np.isnan(design.catch), self.parameters
        first_f = [parameters.priors[name] for name in parameters.initial_f]
        first_n = [parameters.priors[name] for name in parameters.initial_numbers]
        return {
            "Y": len(design.years),
            "A": len(design.ages),
            "n_f": len(first_f),
            "f_of_age": design.f_of_age + 1,
            "log_catch": np.log(np.where(observed, design.catch, 1.0)),
            "catch_observed": observed.astype(float),
            "natural_mortality": life.natural_mortality,
            "spawning_weight": life.spawning_weight(np.zeros_like(design.catch)),
            "f_before_spawning": life.f_before_spawning,
            "curve": CURVES.index(curve_of(self.stock)),
            "parent_year": design.parent_year[1:] + 1,
            "correlation_form": 2 if self.stock.config.sam.f_correlation == "constant" else 1,
            "guessed_log_f": np.log(parameters.guess.fishing_mortality[:, : len(first_f)]),
            "guessed_log_recruits": np.log(parameters.guess.numbers[1:, 0]),
            "first_n_prior": [[prior.a, prior.b] for prior in first_n],
            "first_f_prior": [[prior.a, prior.b] for prior in first_f],
            **self._index_data(),
            **self._level_data(),
            **priors.stan_data(list(self.hyper.values())),
            **{f"at_{role}": self._places(names) for role, names in self._roles.items()},
        }

    def start(self, rng: np.random.Generator) -> dict[str, Floats]:
        """Around the priors' centres and the rough reconstruction, where all else is at 0."""
        (years, ages), hyper = self.design.catch.shape, list(self.hyper.values())
        centre = priors.free_values(hyper, [_typical(prior) for prior in hyper])
        shapes = {
            "free_level": len(self._free_levels),
            "free_entry": ages + years - 1,
            "free_f": (years, len(self.parameters.initial_f)),
            "free_survival": (years - 1, ages - 1),
        }
        return {
            "free_hyper": rng.normal(np.array(centre), _START_SPREAD),
            **{name: rng.standard_normal(shape) for name, shape in shapes.items()},
        }

    def named(self, draws: Draws) -> dict[str, Floats]:
        """Every parameter's draws, in the user's units."""
        values = dict(zip(self.hyper, draws["hyper"].T, strict=True))
        values |= zip(self.parameters.initial_f, np.exp(draws["log_f"][:, 0]).T, strict=False)
        values |= zip(self.parameters.initial_numbers, np.exp(draws["log_n"][:, 0]).T, strict=True)
        power_of = dict(zip(self.design.surveys.rows["q"], self._roles["power"], strict=True))
        for name, log_level in zip(self._levels, draws["log_level"].T, strict=True):
            values[name] = np.exp(log_level)
            if name in power_of:
                values[name] /= self.parameters.reference[name] ** values[power_of[name]]
        return {name: values[name] for name in self.parameters.priors}

    @cached_property
    def hyper(self) -> dict[str | float, Prior]:
        """What `hyperparameters_lp` holds: all but the first year's states and the free levels."""
        apart = {*self.parameters.initial_f, *self.parameters.initial_numbers, *self._free_levels}
        constants = {0.0, 1.0, *self.design.surveys.rows["fixed_power"].dropna()}
        named = [(name, p) for name, p in self.parameters.priors.items() if name not in apart]
        return dict([*named, *((x, Prior("fixed", x, x, x, x)) for x in sorted(constants))])

    @cached_property
    def _roles(self) -> dict[str, Any]:
        """What in `hyper` each of the program's `at_` variables points to."""
        parameters, rows = self.parameters, self.design.surveys.rows

        def or_constant(name: str, constant: float) -> str | float:
            return name if name in parameters.priors else constant

        return {
            "f_sd": parameters.sigma_f,
            "catch_sd": parameters.sigma_c,
            "survival_sd": parameters.sigma_survival,
            "catch_scale": [name or 1.0 for name in parameters.catch_scale],
            "index_sd": list(rows["sigma"]),
            "power": [a or b for a, b in zip(rows["power"], rows["fixed_power"], strict=True)],
            "rho": or_constant("rho", 0.0),
            "sigma_r": "sigma_r",
            "ssb_scale": or_constant(SCALE_NAMES.get(curve_of(self.stock), ""), 1.0),
            "bend": or_constant("shape", 1.0),
        }

    def _places(self, names: Any) -> Any:
        place = {name: number for number, name in enumerate(self.hyper, start=1)}
        return [place[name] for name in names] if isinstance(names, list) else place[names]

    @cached_property
    def _levels(self) -> list[Any]:
        """The catchabilities and then the slope, which a random walk has at 1."""
        slope = "slope" if "slope" in self.parameters.priors else 1.0
        return [*self.design.surveys.rows["q"].unique(), slope]

    @cached_property
    def _free_levels(self) -> dict[str, Prior]:
        known = {name: self.parameters.priors.get(name) for name in self._levels}
        return {name: p for name, p in known.items() if p and p.family == "lognormal"}

    def _level_data(self) -> dict[str, Any]:
        free, unused = self._free_levels, Prior("lognormal", 0.0, 1.0)
        sizes = [
            *self.design.surveys.rows.groupby("q", sort=False).size(),
            len(self.design.years) - 1,
        ]
        level_priors = [free.get(name, unused) for name in self._levels]
        return {
            "n_levels": len(self._levels),
            "n_free_levels": len(free),
            "first_gap": np.cumsum([1, *sizes]),
            "at_level": [0 if name in free else self._places(name) for name in self._levels],
            "level_prior": [[prior.a, prior.b] for prior in level_priors],
        }

    def _index_data(self) -> dict[str, Any]:
        surveys = self.design.surveys
        reference = surveys.rows["q"].map(self.parameters.reference).to_numpy(float)
        return {
            "n_obs": len(surveys.rows),
            "log_index": np.log(surveys.rows["value"].to_numpy(float)),
            "index_year": surveys.year + 1,
            "index_weight": surveys.weight / reference[:, None],
            "f_before_index": surveys.f_share,
        }

    @property
    def _estimated(self) -> list[str]:
        return [name for name, prior in self.parameters.priors.items() if not prior.is_fixed]

    def _reported(self, draws: Draws) -> Draws:
        named = self.named(draws)
        return {
            "parameter": np.column_stack([named[name] for name in self._estimated]),
            "biomass": (np.exp(draws["log_n"]) * self.design.biology.by_year.weight).sum(axis=-1),
        }


def _typical(prior: Prior) -> float:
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
