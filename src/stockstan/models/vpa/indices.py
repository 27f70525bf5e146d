"""Abundance indices: what each observation measures, and its fit to a back-calculated stock."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockstan.arrays import Bools, Floats, Ints
from stockstan.biology.per_recruit import Schedule
from stockstan.inputs.index_meaning import (
    Timing,
    has_own_power,
    measure_of,
    share_of_year,
    since_break,
    timing_of,
)
from stockstan.inputs.stock import Stock
from stockstan.messages import Message
from stockstan.models.priors import parameter_name
from stockstan.models.vpa.selectivity import selectivity
from stockstan.quantities import ParameterId, element_words

LEAST_SIGMA = 1e-6  # keeps the likelihood of an exact fit finite


class Regression(NamedTuple):
    """Each as (trial, observation)."""

    residual: Floats
    log_q: Floats
    power: Floats
    sigma: Floats


def named_rows(stock: Stock, rows: pd.DataFrame) -> pd.DataFrame:
    """Index rows with the names of their `series` (an index, or one age of it) and q `block`."""
    series, blocks = [], []
    for name, year, age in zip(rows["index"], rows["year"], rows["age"], strict=True):
        own = ParameterId("catchability", name).within("" if pd.isna(age) else f"age {age}")
        series.append(own.label)
        blocks.append(own.within(since_break(stock.index(name).catchability_breaks, year)).label)
    return rows.assign(series=series, block=blocks).reset_index(drop=True)


def series_words(series: Hashable) -> Message:
    return element_words(ParameterId.parse(parameter_name("catchability", str(series))))


def covered_ages(stock: Stock, rows: pd.DataFrame, ages: Ints) -> Bools:
    """The ages that each observation counts, as (observation, age)."""
    spans = {name: stock.index(name).ages for name in rows["index"].unique()}
    whole = {n: [span is None or int(age) in span for age in ages] for n, span in spans.items()}
    pairs = zip(rows["index"], rows["age"], strict=True)
    covered = [whole[name] if pd.isna(age) else ages == age for name, age in pairs]
    return np.array(covered, bool).reshape(-1, len(ages))


@dataclass(frozen=True)
class Indices:
    """`rows` come from `named_rows`. `schedule` and `widths` are by year from `first_year` on."""

    stock: Stock
    rows: pd.DataFrame
    ages: Ints
    first_year: int
    schedule: Schedule
    widths: Ints  # how many ages each year has

    @cached_property
    def year(self) -> Ints:
        return self.rows["year"].to_numpy(int) - self.first_year

    @cached_property
    def log_observed(self) -> Floats:
        return np.log(self.rows["value"].to_numpy(float))

    @cached_property
    def weight(self) -> Floats:
        return np.array([self.stock.index(name).weight for name in self.rows["index"]])

    @cached_property
    def covered(self) -> Bools:
        return covered_ages(self.stock, self.rows, self.ages)

    @cached_property
    def exploitable(self) -> Bools:
        measures = [self.stock.index(name).measures for name in self.rows["index"]]
        return np.array([measure == "exploitable_biomass" for measure in measures], bool)

    @cached_property
    def exposure(self) -> tuple[Floats, Floats]:
        """What a fish at the start of the year adds to each index, and the F it meets before."""
        weights, shares = np.zeros((2, len(self.rows), len(self.ages)))
        biology = self.schedule[self.year]
        spawning = biology.spawning_weight(np.zeros(1))
        for row, (name, age) in enumerate(zip(self.rows["index"], self.rows["age"], strict=True)):
            index = self.stock.index(name)
            measure = measure_of(index, by_age=not pd.isna(age))
            timing = timing_of(self.stock.config.spec, index)
            if timing is Timing.SPAWNING:
                weights[row], shares[row] = spawning[row], biology.f_before_spawning[row]
            else:
                shares[row] = share_of_year(timing, index)
                weights[row] = np.exp(-shares[row] * biology.natural_mortality[row])
                weights[row] *= 1 if measure == "numbers" else biology.weight[row]
                weights[row] *= biology.maturity[row] if measure == "ssb" else 1
        return weights * self.covered, shares

    def log_abundance(self, numbers: Floats, f: Floats) -> Floats:
        """From (trial, year, age) arrays that end in the schedule's last year."""
        weights, shares = self.exposure
        from_end = self.year - len(self.schedule.weight)
        alive = numbers[:, from_end]
        if shares.any():
            alive = alive * np.exp(-shares * f[:, from_end])
        if self.exploitable.any():
            options, widths = self.stock.config.vpa, self.widths[self.year]
            selected = selectivity(f[:, from_end], options, widths)
            alive = alive * np.where(self.exploitable[:, None], selected, 1.0)
        return np.log(np.maximum(np.einsum("toa,oa->to", alive, weights), 1e-300))

    def regress(self, log_abundance: Floats, log_observed: Floats) -> Regression:
        """Catchabilities, powers and SDs in closed form."""
        blocks, powers, sds = self._groups
        x = log_abundance - blocks.mean(log_abundance)
        power = np.broadcast_to(self._given_power, x.shape)
        if np.isnan(self._given_power).any():
            y = log_observed - blocks.mean(log_observed)
            estimated = powers.mean(x * y) / np.maximum(powers.mean(x * x), 1e-300)
            power = np.where(np.isnan(power), estimated, power)
        unscaled = log_observed - power * log_abundance
        log_q = blocks.mean(unscaled)
        residual = unscaled - log_q
        return Regression(residual, log_q, power, np.sqrt(sds.mean(residual**2) + LEAST_SIGMA**2))

    def mean_by_sd(self, values: Floats) -> Floats:
        """The mean over the observations that share each one's SD."""
        return self._groups[2].mean(values)

    @property
    def sd_codes(self) -> Ints:
        """Observations with the same code share an SD."""
        return self._groups[2].codes

    @cached_property
    def _given_power(self) -> Floats:
        powers = [self.stock.index(name).power for name in self.rows["index"]]
        return np.array([np.nan if isinstance(power, str) else power for power in powers])

    @cached_property
    def _groups(self) -> tuple["_Groups", "_Groups", "_Groups"]:
        settings = [self.stock.index(name) for name in self.rows["index"]]
        pairs = list(zip(settings, self.rows["series"], strict=True))
        return (
            _Groups(self.rows["block"]),
            _Groups(own if has_own_power(s) else ("group", s.power) for s, own in pairs),
            _Groups(own if s.sd_group is None else ("group", s.sd_group) for s, own in pairs),
        )


class _Groups:
    def __init__(self, keys: Iterable[Hashable]) -> None:
        seen: dict[Hashable, int] = {}
        self.codes = np.array([seen.setdefault(key, len(seen)) for key in keys], int)
        members = self.codes[:, None] == np.arange(len(seen))
        self.averaging = members / members.sum(axis=0)

    def mean(self, values: Floats) -> Floats:
        """Each observation's group mean, along the last axis."""
        return (values @ self.averaging)[..., self.codes]
