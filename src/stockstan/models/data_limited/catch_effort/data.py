"""From a Stock to the fishery that Suda's method fits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Floats
from stockstan.core.messages import Message, listed, note
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.data_limited import (
    constant_natural_mortality,
    required_table,
)


@dataclass(frozen=True)
class EarlierCatch:
    """Fish taken by another fishery `lag` years before they would have been recruited."""

    numbers: Floats
    lag: float

    def recruit_loss(self, natural_mortality: Floats) -> Floats:
        """Those that would have survived, shared between the two years on either side of `lag`."""
        years = np.arange(len(self.numbers))
        arriving = np.interp(years - self.lag, np.r_[-1, years], np.r_[0, self.numbers])
        return np.exp(-natural_mortality * self.lag) * arriving


@dataclass(frozen=True)
class Dynamics:
    """A fishery's history at some values of M/q. The last axis is the year."""

    natural_mortality: Floats
    catchability: Floats
    fishing_mortality: Floats
    recruit_loss: Floats
    x: Floats  # the catch as a share of the equilibrium catch, had no recruit been lost
    lost: Floats  # Suda's Y times R

    @property
    def total_mortality(self) -> Floats:
        return self.natural_mortality + self.fishing_mortality

    def catch_ratio(self, recruitment: float | Floats) -> Floats:
        """Suda's X - Y: the catch as a share of the equilibrium catch at the same effort."""
        return self.x - self.lost / recruitment

    def numbers(self, recruitment: float | Floats) -> Floats:
        """Fish at the start of each year, with its recruits."""
        return recruitment * self.catch_ratio(recruitment) / -np.expm1(-self.total_mortality)

    def catch(self, recruitment: float | Floats) -> Floats:
        equilibrium = recruitment * self.fishing_mortality / self.total_mortality
        return equilibrium * self.catch_ratio(recruitment)


@dataclass(frozen=True)
class Fishery:
    """Consecutive years of effort on a stock that was unfished before the first.

    Total mortality is known to be `known_mortality` at `known_effort`. A known M is the case
    of no effort, so both kinds of extra information take the same path.
    """

    effort: Floats
    fitted: Bools  # the years of the regression
    known_mortality: float
    known_effort: float
    recruit_loss: Floats | EarlierCatch

    def dynamics(self, m_over_q: float | Floats) -> Dynamics:
        ratio = np.asarray(m_over_q, dtype=float)[..., None]
        catchability = self.known_mortality / (self.known_effort + ratio)
        natural = ratio * catchability
        fishing = catchability * self.effort
        loss = self.recruit_loss
        if isinstance(loss, EarlierCatch):
            loss = loss.recruit_loss(natural)
        loss = np.broadcast_to(loss, fishing.shape)
        survival = np.exp(-natural - fishing)
        arrivals = np.stack([np.ones_like(fishing), loss])
        arrivals[0, ..., :1] = -1 / np.expm1(-natural)
        x, lost = (1 - survival) * _accumulate(arrivals, survival)
        return Dynamics(natural, catchability, fishing, loss, x, lost)


def _accumulate(arrivals: Floats, survival: Floats) -> Floats:
    """Each year's arrivals plus the survivors of all earlier ones."""
    total = arrivals.copy()
    for year in range(1, total.shape[-1]):
        total[..., year] += total[..., year - 1] * survival[..., year - 1]
    return total


TABLE = "catch_effort"
_LEAST_YEARS = 3


def check(stock: Stock) -> list[Message]:
    fitted = fishery_of(stock).fitted
    table, loss = stock.tables[TABLE], _loss_column(stock)
    years = table.index
    notes = [
        note(
            "unfished_start",
            "The stock is taken to have been unfished before {year}.",
            year=years[0],
        )
    ]
    if not fitted.all():
        notes.append(
            note(
                "unfitted_years",
                "Not in the regression: {years}. Their effort still thins the stock.",
                years=listed(years[~fitted]),
            )
        )
    if loss and len(empty := years[table[loss].isna()]):
        notes.append(
            note(
                "empty_loss",
                "An empty {column} is taken as 0: {years}.",
                column=loss,
                years=listed(empty),
            )
        )
    notes += [
        note(
            "unused_column",
            "The {column} column is not used, because {loss} gives the lost recruits.",
            column=column,
            loss=loss,
        )
        for column in ("recruit_loss", "surface_catch")
        if column in table and column != loss
    ]
    _check_growth(stock)
    return notes


def fishery_of(stock: Stock) -> Fishery:
    table = required_table(stock, TABLE, "year, effort, and catch in numbers")
    effort = table["effort"].reindex(range(table.index[0], table.index[-1] + 1))
    if effort.isna().any():
        raise stock.table_error(
            TABLE,
            listing(effort.index[effort.isna()]),
            "no effort. Each year's effort thins the later stock, so give it, or 0 for no fishing",
        )
    unexplained = table.index[(table["effort"] == 0) & (table["catch"] > 0)]
    if len(unexplained):
        raise stock.table_error(TABLE, listing(unexplained), "a catch with no effort")
    return Fishery(
        effort.to_numpy(dtype=float),
        _fitted(stock, table),
        *_known_mortality(stock),
        _recruit_loss(stock, table),
    )


def recruitment_age(stock: Stock) -> float | None:
    age = stock.config.catch_effort.recruitment_age
    return stock.config.biology.recruitment_age if age is None else age


def _fitted(stock: Stock, table: pd.DataFrame) -> Bools:
    fitted = (table["catch"] > 0).to_numpy()
    if (span := stock.config.catch_effort.fit_years) is not None:
        chosen = [year for year in table.index if year in span]
        if lacking := sorted({*chosen, *span.named}.difference(table.index[fitted])):
            raise stock.config_error(
                "catch_effort.fit_years",
                f"there is no catch, and so no CPUE, in {listing(lacking)}",
            )
        fitted = table.index.isin(chosen)
    effort = table["effort"][fitted]
    if len(effort) < _LEAST_YEARS:
        raise stock.table_error(
            TABLE, "catch", f"{len(effort)} years to fit, and the method needs {_LEAST_YEARS}"
        )
    if np.allclose(effort, effort.mean(), rtol=1e-6, atol=0):
        raise stock.table_error(
            TABLE,
            "effort",
            "the same in every fitted year. The method reads the stock's size from how CPUE "
            "changes with effort, so it needs years of low and of high effort",
        )
    return fitted


def _known_mortality(stock: Stock) -> tuple[float, float]:
    """A total mortality, and the effort at which it holds."""
    natural, total = constant_natural_mortality(stock), stock.config.catch_effort.total_mortality
    if natural is not None and total is None:
        return natural, 0.0
    if natural is None and total is not None:
        return total.value, total.at_effort
    raise stock.config_error(
        "catch_effort.total_mortality",
        "give either this or biology.natural_mortality, and only one: catch and effort fix the "
        "ratio of M to catchability, and one more fact separates them",
    )


def _loss_column(stock: Stock) -> str | None:
    if stock.config.catch_effort.earlier_fishery:
        return "surface_catch"
    return "recruit_loss" if "recruit_loss" in stock.tables[TABLE] else None


def _recruit_loss(stock: Stock, table: pd.DataFrame) -> Floats | EarlierCatch:
    key, earlier = "catch_effort.earlier_fishery", stock.config.catch_effort.earlier_fishery
    column = _loss_column(stock)
    if column is None:
        if "surface_catch" in table:
            raise stock.config_error(
                key, "give mean_weight and years_before_recruitment to use the surface_catch column"
            )
        return np.zeros(len(table))
    if column not in table:
        raise stock.config_error(key, f"data.{TABLE} has no {column} column")
    values = table[column].fillna(0).to_numpy(dtype=float)
    if earlier is None:
        return values
    numbers = values / (earlier.mean_weight * stock.config.units.biomass_factor)
    return EarlierCatch(numbers, earlier.years_before_recruitment)


def _check_growth(stock: Stock) -> None:
    growth, age = stock.config.biology.growth, recruitment_age(stock)
    if growth is None or growth.weights:
        return
    if growth.von_bertalanffy is None:
        raise stock.config_error("biology.growth", "this method takes von_bertalanffy or weights")
    if age is None or age <= growth.von_bertalanffy.t0:
        raise stock.config_error(
            "catch_effort.recruitment_age",
            "yield in weight needs the age at recruitment, above the growth curve's t0",
        )
