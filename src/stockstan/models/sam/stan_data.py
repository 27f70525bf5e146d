"""The data of stan/data/sam.stan, which both of SAM's programs read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.core.arrays import Floats
from stockstan.inputs.stock import Stock
from stockstan.models.priors import Prior, fixed
from stockstan.models.sam.design import Design, design_of
from stockstan.models.sam.observations import block_data
from stockstan.models.sam.priors import Guess, Parameters, parameters_of
from stockstan.models.stated_biology import M_SCALE

if TYPE_CHECKING:  # `stockstan check` imports this module, and must not load Stan
    from stockstan.engines.laplace import Guide

# The position in this tuple is the curve's code in Stan.
CURVES = ("random_walk", "beverton_holt", "ricker", "hockey_stick", "bent_hockey_stick", "constant")
_LINKED_VARIANCE = 0.1  # what the sampler's guide takes it for; the model has the link itself

Name = str | float  # of an element of `theta`. A number stands for a constant


@dataclass(frozen=True)
class Layout:
    stock: Stock
    design: Design
    parameters: Parameters
    # An earlier fit's states and typical values. They guide the search, and leave the priors alone.
    earlier: Guess | None = None
    start: Mapping[Name, float] = field(default_factory=dict)
    guide: "Guide | None" = None  # with it, a fit by maximum likelihood keeps an earlier curvature

    @property
    def guess(self) -> Guess:
        return self.earlier or self.parameters.guess

    @cached_property
    def levels(self) -> list[str]:
        """The catchabilities and recruitment slopes whose prior is lognormal."""
        names = dict.fromkeys([*self.design.surveys.rows["q"], *self.parameters.slope])
        return [n for n in names if n and self.parameters.priors[n].family == "lognormal"]

    @cached_property
    def theta(self) -> dict[Name, Prior]:
        """All but the first year's states, then the constants, and the levels last."""
        priors = self.parameters.priors
        apart = {*self.parameters.initial_f, *self.parameters.initial_numbers, *self.levels}
        constants = {0.0, 1.0, 2.0, *self.design.surveys.rows["fixed_power"].dropna()}
        found: dict[Name, Prior] = {n: prior for n, prior in priors.items() if n not in apart}
        found |= {x: fixed(x) for x in sorted(constants)}
        return found | {name: priors[name] for name in self.levels}

    @property
    def guessed_log_f(self) -> Floats:
        """(year, group)."""
        membership = self.design.fishing.membership
        return np.log(self.guess.fishing_mortality) @ membership.T / membership.sum(axis=1)

    def at(self, names: Iterable[Name], otherwise: float = 1.0) -> list[int]:
        """Places in `theta`. A name that the fit does not have gets a constant's."""
        place = {name: number for number, name in enumerate(self.theta, start=1)}
        return [place.get(name, place[otherwise]) for name in names]

    def named(self, theta: Floats, log_n: Floats, log_f: Floats) -> dict[str, Floats]:
        """Every parameter's draws, in the user's units."""
        values: dict[Name, Floats] = dict(zip(self.theta, theta.T, strict=True))
        values |= zip(self.parameters.initial_f, np.exp(log_f[:, 0]).T, strict=True)
        values |= zip(self.parameters.initial_numbers, np.exp(log_n[:, 0]).T, strict=True)
        for name, one in self.parameters.centred.items():
            log_factor = (values[one.exponent] - one.base) * one.log_reference
            values[name] = values[name] / np.exp(log_factor)
        return {name: values[name] for name in self.parameters.priors}

    def data(self) -> dict[str, Any]:
        design = self.design
        return {
            "Y": len(design.years),
            "A": len(design.ages),
            "G": len(design.fishing.groups),
            "n_theta": len(self.theta),
            "natural_mortality": design.biology.by_year.natural_mortality,
            "m_is_estimated": int(M_SCALE in self.theta),
            "at_m_scale": self.at([M_SCALE])[0],
            **self._state_data(),
            **self._mean_data(),
            **self._measure_data(),
            **self._variance_data(),
            **block_data(design.blocks, len(design.observations), self.at),
        }

    def _state_data(self) -> dict[str, Any]:
        design, parameters, life = self.design, self.parameters, self.design.biology.by_year
        membership, curve = design.fishing.membership, str(self.stock.config.curve)
        survival = parameters.priors[parameters.sigma_survival[0]]
        return {
            "group_of_age": membership.argmax(axis=0) + 1,
            "fished": design.is_open * membership.sum(axis=0),
            "at_f_sd": self.at(parameters.sigma_f),
            "at_rho": self.at(["rho"], 0.0)[0],
            "groups_apart": design.fishing.apart.ravel() + 1,
            "survival_errs": int(not survival.is_fixed or survival.a > 0),
            "at_survival_sd": self.at(parameters.sigma_survival),
            "curve": CURVES.index(curve),
            "spawning_weight": life.spawning_weight(np.zeros_like(design.catch)),
            "spawning_m": life.m_before_spawning * life.natural_mortality,
            "f_before_spawning": life.f_before_spawning,
            "parent_year": design.parent_year[1:] + 1,
            "at_slope": self.at(parameters.slope),
            "at_ssb_scale": self.at([SCALE_NAMES.get(curve, "")])[0],
            "at_bend": self.at(["shape"])[0],
            "at_sigma_r": self.at(["sigma_r"])[0],
        }

    def _mean_data(self) -> dict[str, Any]:
        design, rows = self.design, self.design.surveys.rows
        year, age = np.nonzero(~np.isnan(design.catch))
        powers = [a or b for a, b in zip(rows["power"], rows["fixed_power"], strict=True)]
        at_power, log_reference = self._centring(rows["q"], 0.0)
        return {
            "n_catch": len(year),
            "n_index": len(rows),
            "log_observed": np.log(design.observations["value"].to_numpy(float)),
            "catch_cell": age * len(design.years) + year + 1,
            "at_catch_scale": self.at(self.parameters.catch_scale[y] for y in year),
            "at_q": self.at(rows["q"]),
            "at_power": self.at(powers),
            "at_reference_power": at_power,
            "log_reference": log_reference,
        }

    def _measure_data(self) -> dict[str, Any]:
        surveys, years = self.design.surveys, len(self.design.years)
        is_single = (np.count_nonzero(surveys.weight, axis=1) == 1) & (surveys.counts == 0)
        single, sums = (surveys.only(np.flatnonzero(rows)) for rows in (is_single, ~is_single))
        row, age = np.nonzero(single.weight)
        return {
            "n_single": len(row),
            "single_cell": age * years + single.year + 1,
            "single_log_weight": np.log(single.weight[row, age]),
            "single_m": single.m_before[row, age],
            "single_f_share": single.f_share[row, age],
            "n_sums": len(sums.year),
            "sum_year": sums.year + 1,
            "sum_row": sums.counts * len(sums.year) + np.arange(len(sums.year)) + 1,
            "sums_need_f": int(sums.counts.any()),
            "sum_weight": sums.weight.ravel("F"),
            "sum_m": sums.m_before.ravel("F"),
            "sum_f_share": sums.f_share.ravel("F"),
            "index_order": np.argsort(np.argsort(~is_single, kind="stable")) + 1,
        }

    def _variance_data(self) -> dict[str, Any]:
        rows = self.design.observations
        is_linked = (rows["alpha"] != "").to_numpy()
        linked = rows[is_linked]
        at_beta, log_reference = self._centring(linked["alpha"], 2.0)
        return {
            "at_sd": self.at(rows["sigma"], 0.0),
            "relative_variance": rows["relative"].to_numpy(float),
            "known_variance": np.where(is_linked, _LINKED_VARIANCE, rows["known"]),
            "n_linked": len(linked),
            "linked": np.flatnonzero(is_linked) + 1,
            "at_alpha": self.at(linked["alpha"]),
            "at_beta": self.at(linked["beta"]),
            "at_reference_beta": at_beta,
            "log_link_reference": log_reference,
        }

    def _centring(self, factors: Iterable[str], base: float) -> tuple[list[int], Floats]:
        found = [self.parameters.centred.get(name) for name in factors]
        exponents = self.at(one.exponent if one else base for one in found)
        return exponents, np.array([one.log_reference if one else 0.0 for one in found])


_latest: list[Layout] = []


def layout_of(stock: Stock) -> Layout:
    """The latest is kept, as a fit's hindcast, advice and replicates each ask for it again."""
    for layout in _latest[:]:
        if layout.stock is stock:
            return layout
    design = design_of(stock)
    layout = Layout(stock, design, parameters_of(stock, design))
    _latest[:] = [layout]
    return layout
