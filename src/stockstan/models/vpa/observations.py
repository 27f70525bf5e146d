"""Abundance indices: which observations are used, what each measures, and its fit to a stock."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import Schedule
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message, note, phrase
from stockstan.core.quantities import ParameterId, element_words
from stockstan.inputs import index_meaning
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.stock import Stock
from stockstan.models.options import idle_breaks, lone_powers
from stockstan.models.priors import parameter_name, variable_name
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.terminal_f import selectivity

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
        blocks.append(
            own.within(index_meaning.since_break(stock.index(name).catchability_breaks, year)).label
        )
    return rows.assign(series=series, block=blocks).reset_index(drop=True)


def index_parameters(
    stock: Stock, values: Mapping[str, float | None], rows: pd.DataFrame
) -> Floats:
    """Log catchability, power and SD of `named_rows`, each as (1, observation)."""
    found = [
        (
            np.log(values[variable_name(parameter_name("catchability", block))] or np.nan),
            values.get(variable_name(parameter_name("power", series)), stock.index(name).power),
            values[variable_name(parameter_name("sigma_index", series))],
        )
        for name, series, block in zip(rows["index"], rows["series"], rows["block"], strict=True)
    ]
    return np.array(found, float).reshape(-1, 3).T[:, None]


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
    def settings(self) -> list[Index]:
        return [self.stock.index(name) for name in self.rows["index"]]

    @cached_property
    def year(self) -> Ints:
        return self.rows["year"].to_numpy(int) - self.first_year

    @cached_property
    def log_observed(self) -> Floats:
        return np.log(self.rows["value"].to_numpy(float))

    @cached_property
    def weight(self) -> Floats:
        return np.array([index.weight for index in self.settings])

    @cached_property
    def covered(self) -> Bools:
        return covered_ages(self.stock, self.rows, self.ages)

    @cached_property
    def exploitable(self) -> Bools:
        return np.array([index.measures == "exploitable_biomass" for index in self.settings], bool)

    @cached_property
    def exposure(self) -> tuple[Floats, Floats]:
        """What a fish at the start of the year adds to each index, and the F it meets before."""
        weights, shares = np.zeros((2, len(self.rows), len(self.ages)))
        biology = self.schedule[self.year]
        spawning = biology.spawning_weight(np.zeros(1))
        for row, (index, age) in enumerate(zip(self.settings, self.rows["age"], strict=True)):
            measure = index_meaning.measure_of(index, by_age=not pd.isna(age))
            timing = index_meaning.timing_of(self.stock.config.spec, index)
            if timing is index_meaning.Timing.SPAWNING:
                weights[row], shares[row] = spawning[row], biology.f_before_spawning[row]
            else:
                shares[row] = index_meaning.share_of_year(timing, index)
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
        (blocks, powers, given_power), sds = self._means, self.sds
        x = log_abundance - blocks.mean(log_abundance)
        power = np.broadcast_to(given_power, x.shape)
        if np.isnan(given_power).any():
            y = log_observed - blocks.mean(log_observed)
            estimated = powers.mean(x * y) / np.maximum(powers.mean(x * x), 1e-300)
            power = np.where(np.isnan(power), estimated, power)
        unscaled = log_observed - power * log_abundance
        log_q = blocks.mean(unscaled)
        residual = unscaled - log_q
        return Regression(residual, log_q, power, np.sqrt(sds.mean(residual**2) + LEAST_SIGMA**2))

    @cached_property
    def sds(self) -> "_Groups":
        """The observations that share an SD."""
        pairs = zip(self.settings, self.rows["series"], strict=True)
        return _Groups(own if s.sd_group is None else ("group", s.sd_group) for s, own in pairs)

    @cached_property
    def _means(self) -> tuple["_Groups", "_Groups", Floats]:
        """Those that share a catchability, those that share a power, and each given power."""
        pairs = zip(self.settings, self.rows["series"], strict=True)
        powers = (own if index_meaning.has_own_power(s) else ("group", s.power) for s, own in pairs)
        given = [np.nan if isinstance(s.power, str) else s.power for s in self.settings]
        return _Groups(self.rows["block"]), _Groups(powers), np.array(given)

    @property
    def residual_inflation(self) -> Floats:
        """By how much each residual understates its error, having been fitted to."""
        series = self.rows["series"]
        spare = series.map(_spare_observations(self.stock, self.rows))
        return np.sqrt(series.map(series.value_counts()) / spare).to_numpy(float)

    @property
    def spare_by_sd(self) -> Floats:
        """For each observation, how many are left to estimate its SD from."""
        codes, shares = self.sds.codes, self.residual_inflation**-2.0
        return np.bincount(codes, shares)[codes].astype(float).round()

    def check(self, cohorts: Cohorts, unknowns: int) -> None:
        """Every index must measure some fish, and together they must outnumber the unknowns."""
        stock, total = self.stock, self.exposure[0].sum(axis=1)
        for name in self.rows["index"][np.isnan(total)]:
            message = (
                "measures biomass or SSB, so give weight (and maturity) at age, or "
                "`measures: numbers`"
            )
            raise stock.config_error(f"indices.{name}", message)
        for name in self.rows["index"][total == 0]:
            message = "measures ages that have no weight or are not mature"
            raise stock.config_error(f"indices.{name}", message)
        if sum(_spare_observations(stock, self.rows).values()) <= unknowns:
            few = f"the indices have too few observations to estimate {unknowns} terminal values"
            raise stock.config_error("vpa.terminal_f", few)
        year = np.minimum(self.year, len(cohorts.catch) - 1)
        selected = selectivity(cohorts.catch[None], cohorts.options, cohorts.widths)[0, year]
        unfished = self.exploitable & ~(selected * self.covered).any(axis=1)
        for row in self.rows[unfished].to_dict("records"):
            message = (
                f"zero catches leave its ages no selectivity in {row['year']}; exclude that year, "
                "or change `vpa.selectivity_scale`"
            )
            raise stock.config_error(f"indices.{row['index']}", message)


class _Groups:
    def __init__(self, keys: Iterable[Hashable]) -> None:
        seen: dict[Hashable, int] = {}
        self.codes = np.array([seen.setdefault(key, len(seen)) for key in keys], int)
        members = self.codes[:, None] == np.arange(len(seen))
        self.averaging = members / members.sum(axis=0)

    def mean(self, values: Floats) -> Floats:
        """Each observation's group mean, along the last axis."""
        return (values @ self.averaging)[..., self.codes]


def usable_rows(
    stock: Stock, years: Ints, ages: Ints, widths: Ints, notes: list[Message]
) -> pd.DataFrame | None:
    """The observations to fit, or None. All that is left out is added to `notes`."""
    if "indices" not in stock.tables:
        return None
    rows = stock.observations()
    names = rows["index"].to_numpy()
    age, month = (rows[key].to_numpy(float, na_value=np.nan) for key in ("age", "month"))
    for name in dict.fromkeys(names):
        if np.isfinite(month[names == name]).any():
            raise stock.table_error("indices", name, "is monthly; a VPA needs one value a year")
        _check_index(stock, name, {int(a) for a in age[(names == name) & np.isfinite(age)]}, ages)
    rows, year = named_rows(stock, rows), rows["year"].to_numpy()
    outside = (year < years[0]) | (year > years[-1] + 1)
    rows = _without(rows, outside, phrase("there is no catch at age to fit them to"), notes)
    zero = rows["value"].to_numpy() <= 0
    rows = _without(rows, zero, phrase("it is 0, which has no logarithm"), notes)
    youngest = covered_ages(stock, rows, ages).argmax(axis=1)
    pooled = youngest >= widths[np.minimum(rows["year"].to_numpy(int), years[-1]) - years[0]]
    rows = _without(rows, pooled, phrase("its ages are inside a younger plus group"), notes)
    spare = _spare_observations(stock, rows)
    too_few = np.array([spare[series] < 1 for series in rows["series"]], bool)
    rows = _without(rows, too_few, phrase("there are too few values to estimate anything"), notes)
    notes += [*idle_breaks(stock, rows), *lone_powers(stock, rows)]
    grouped = any(index.sd_group for index in stock.config.indices.values())
    if grouped and stock.config.vpa.objective == "least_squares":
        said = note(
            "idle_group",
            "Least squares weighs all indices alike: `sd_group` has no say in the fit.",
        )
        notes.append(said)
    return rows if len(rows) else None


def _spare_observations(stock: Stock, rows: pd.DataFrame) -> Counter[str]:
    """Each series' observations, less its catchabilities and its own power."""
    names, series, blocks = (rows[key].tolist() for key in ("index", "series", "block"))
    spare = Counter(series)
    spare.subtract(dict(zip(blocks, series, strict=True)).values())
    of_series = dict(zip(series, names, strict=True))
    spare.subtract(
        own for own, name in of_series.items() if index_meaning.has_own_power(stock.index(name))
    )
    return spare


def _without(rows: pd.DataFrame, drop: Bools, why: Message, notes: list[Message]) -> pd.DataFrame:
    if not drop.any():  # as is usual, and a closed loop asks thousands of times
        return rows
    for series, own in rows[drop].groupby("series", sort=False):
        said = note(
            "index_years",
            "Index {index} is left out in {years}: {why}.",
            index=series_words(series),
            years=own["year"],
            why=why,
        )
        notes.append(said)
    return rows[~drop].reset_index(drop=True)


def _check_index(stock: Stock, name: str, by_age: set[int], ages: Ints) -> None:
    index = stock.index(name)
    if by_age and index.ages is not None:
        message = "the table already gives this index by age"
        raise stock.config_error(f"indices.{name}.ages", message)
    named = by_age | set(() if index.ages is None else index.ages.named)
    if beyond := sorted(named - set(ages)):
        message = f"age {beyond[0]} is not among the catch's ages, {ages[0]} to {ages[-1]}+"
        raise stock.config_error(f"indices.{name}", message)
    if index_meaning.shared_power(index) is not None:
        sharing = [other for other in stock.config.indices.values() if other.power == index.power]
        one_sd = index.sd_group is not None and all(o.sd_group == index.sd_group for o in sharing)
        if stock.config.vpa.objective == "likelihood" and not one_sd:
            message = "under the likelihood, indices that share a power must share an `sd_group`"
            raise stock.config_error(f"indices.{name}.power", message)
