"""Compare each value of a table with its neighbours, and the config with the stock's history.

A slip is a factor of 10 or more. So a number is questioned only if it is several times off, and
further off than the stock's own numbers are from each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from stockstan.biology.recruitment import SCALE_NAMES, Curve
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, listed, phrase, warning
from stockstan.core.quantities import FISH, MASS, unit_words
from stockstan.inputs.consistency import odd_value
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import located
from stockstan.models import stated_biology
from stockstan.models.age_structured.biology import by_age
from stockstan.models.stated_biology import Stated
from stockstan.models.vpa.cohorts import widths_of

_FACTOR = 4.0  # the least by which a slip stands out, as the true value may lean the other way
_IN_A_SERIES = 5.0  # a cut in the quota has lowered a catch 4.5 times in a year
_STEPS = 4.0  # how many of a series' usual steps a value may lie from its neighbours
_USUAL_STEP = 0.8  # the quantile; a few slips do not move it
_NEIGHBOURS = 4
_SMALL_SHARE = 0.05  # smaller shares differ by large factors, to no effect
_SHARES = ("maturity_at_age", "landed_share_at_age", "f_before_spawning", "m_before_spawning")
_START_SMALL = ("catch", "catch_at_age", "catch_numbers", "catch_effort", "hatchery")
# Single records, small samples, and numbers that are not sizes.
_ANY_SIZE = (
    *("covariates", "logbook", "length_frequency", "age_length_key", "age_composition"),
    *("species_share", "species_share_at_age", "catch_precision", "index_precision"),
)

_STOCK_OVER_CATCH = (1.0, 50.0)  # for a stock with no catch at age
_USUAL_SPR = (20.0, 60.0)
_LEAST_F = 0.05
_RECENT_YEARS = 10
_FIXED = "recruitment.fixed"


def outlier_warnings(stock: Stock) -> list[Message]:
    alike = _of_like_ages(stock)
    return [*_in_tables(alike), *_between_ages(alike), *_in_config(stock)]


def _of_like_ages(stock: Stock) -> Stock:
    """Where the plus group changes, keep the cells whose age means what it does in the end."""
    catch = stock.tables.get("catch_at_age")
    if catch is None or stock.config.vpa.plus_group != "changing" or catch.isna().all(axis=None):
        return stock
    catch = catch.dropna(how="all")
    past_plus = np.arange(1, catch.shape[1] + 1) - widths_of(catch.to_numpy(float))[:, None]
    like = np.where(past_plus[-1] == 0, past_plus == 0, past_plus < 0)
    keep = pd.DataFrame(like, catch.index, catch.columns)
    at_age = {
        kind: own.where(keep) for kind, own in stock.tables.items() if kind.endswith("at_age")
    }
    return replace(stock, tables={**stock.tables, **at_age})


def _in_tables(stock: Stock) -> Iterator[Message]:
    for kind in (kind for kind in stock.tables if kind not in _ANY_SIZE):
        every = _series(stock, kind)
        found = [cell for series in every for cell in _far_cells(series, kind in _START_SMALL)]
        if found:
            said = warning(
                "outlier",
                "{cells}. Check for a slip in the digits or the unit.",
                cells=listed(found[::-1], semicolons=True),  # the latest matter most
            )
            yield odd_value(stock, kind, said)


@dataclass(frozen=True)
class _Series:
    """`values` has a row a year, and its columns are what `across` says."""

    values: pd.DataFrame
    across: str = ""  # "age", "month", or nothing for a single column
    name: str = ""
    counts_fish: bool = False  # if so, a year class is strong or weak at each of its ages
    least: float = 0.0

    def place(self, row: int, column: int) -> Message:
        year, label = self.values.index[row], self.values.columns[column]
        place = phrase("year {year}", year=year)
        if self.across == "age":
            place = phrase("year {year}, age {age}", year=year, age=label)
        elif self.across == "month":
            place = phrase("year {year}, month {month}", year=year, month=label)
        return phrase("{name}, {place}", name=self.name, place=place) if self.name else place


def _series(stock: Stock, kind: str) -> Iterator[_Series]:
    table = stock.observations() if kind == "indices" else stock.tables[kind]
    if kind == "catch":
        yield from _by_period(table.rename(columns={"catch": "value"}))
    elif "index" in table:
        for name, rows in table.groupby("index", sort=False):
            breaks = sorted(stock.index(str(name)).catchability_breaks)
            for _, part in rows.groupby(np.searchsorted(breaks, rows["year"], side="right")):
                yield from _by_period(part, str(name))
    elif table.index.name == "year" and pd.api.types.is_integer_dtype(table.columns):
        least = _SMALL_SHARE * (kind in _SHARES)
        yield _Series(table, "age", counts_fish=kind == "catch_at_age", least=least)
    elif table.index.name == "year" or ("year" in table and table["year"].is_unique):
        yearly = table.set_index("year") if "year" in table else table
        yearly = yearly.filter(["catch", "effort"]) if kind == "catch_effort" else yearly
        for name, column in yearly.select_dtypes("number").items():
            yield _Series(column.to_frame(), name=str(name))


def _by_period(rows: pd.DataFrame, name: str = "") -> Iterator[_Series]:
    """A month is compared with the same month of other years, because of the season."""
    for across in (label for label in ("age", "month") if label in rows):
        own, rows = rows[rows[across].notna()], rows[rows[across].isna()]
        if len(own):
            values = own.groupby(["year", across])["value"].mean().unstack()
            yield _Series(values, across, name, counts_fish=across == "age")
    if len(rows):
        yield _Series(rows.set_index("year")[["value"]], name=name)


def _far_cells(series: _Series, starts_small: bool) -> Iterator[Message]:
    values = series.values.to_numpy(float, na_value=np.nan)
    logs = np.log(np.where(values > 0, np.maximum(values, series.least), np.nan))
    off, jump, step = np.stack([_against_neighbours(column) for column in logs.T], axis=-1)
    size = np.minimum(np.abs(off), jump)
    if series.counts_fish:
        size = np.minimum(size, np.abs(off) - _shared_by_cohort(series.values, off))
    if starts_small:
        size[(off < 0) & (np.isfinite(logs).cumsum(axis=0) <= _NEIGHBOURS // 2)] = 0
    for row, column in np.argwhere(size > np.maximum(np.log(_IN_A_SERIES), _STEPS * step)):
        yield phrase(
            "{place} is {value:number}, and the years around it have about {usual:number}",
            place=series.place(row, column),
            value=values[row, column],
            usual=np.exp(logs[row, column] - off[row, column]),
        )


def _against_neighbours(logs: Floats) -> Floats:
    """Each value's distance from its neighbours' median; its larger jump; and the usual jump."""
    found, known = np.zeros((3, len(logs))), np.isfinite(logs)
    own, count = logs[known], known.sum()
    if count <= _NEIGHBOURS:
        return found
    place = np.arange(count)
    first = np.clip(place - _NEIGHBOURS // 2, 0, count - _NEIGHBOURS - 1)
    windows = sliding_window_view(own, _NEIGHBOURS + 1)[first]
    others = windows[np.arange(_NEIGHBOURS + 1) != (place - first)[:, None]]
    steps = np.abs(np.diff(own))
    found[0, known] = own - np.median(others.reshape(count, -1), axis=1)
    found[1, known] = np.maximum(np.append(steps, 0), np.append(0, steps))
    found[2, known] = np.quantile(np.sort(steps)[:-2], _USUAL_STEP)  # a slip makes two itself
    return found


def _shared_by_cohort(table: pd.DataFrame, off: Floats) -> Floats:
    """How far the same year class is off in the same direction, a year before or after."""
    frame, shared = pd.DataFrame(off, table.index, table.columns), np.zeros_like(off)
    for lag in (-1, 1):
        kin = frame.reindex(index=table.index + lag, columns=table.columns + lag, fill_value=0.0)
        shared = np.maximum(shared, kin.to_numpy() * np.sign(off))
    return shared


def _between_ages(stock: Stock) -> Iterator[Message]:
    """Biology that is the same in every year has only its other ages to be compared with."""
    for quantity, stated, fall, rise in _by_age(stock):
        values = stated.values.where(stated.values > 0).median().dropna()
        ages, ratios = values.index.to_numpy(float), values.to_numpy()[1:] / values.to_numpy()[:-1]
        # Weight grows at most as the cube of age, and M falls at most as fast as length grows.
        older = ages[1:] / np.maximum(ages[:-1], 1e-3)
        odd = (ratios < older ** -fall[1] / fall[0]) | (ratios > rise[0] * older ** rise[1])
        steps = [
            phrase(
                "{one:number} at age {age:g} and {other:number} at age {next:g}",
                one=values.iloc[i],
                age=ages[i],
                other=values.iloc[i + 1],
                next=ages[i + 1],
            )
            for i in np.flatnonzero(odd)
        ]
        if steps:
            said = warning(
                "age_outlier",
                "{quantity} is {steps}. Check for a slip in the digits or the unit.",
                quantity=quantity,
                steps=listed(steps, semicolons=True),
            )
            kind = str(stated.key).split()[0].removeprefix("data.")
            in_table = kind in stock.tables
            yield odd_value(stock, kind, said) if in_table else located(stated.key, said)


_Limit = tuple[float, float]  # a factor, and the power of the ratio of ages that multiplies it


def _by_age(stock: Stock) -> Iterator[tuple[Message, Stated, _Limit, _Limit]]:
    """Each quantity with how far it may fall, and rise, from one age to the next."""
    for stated in stated_biology.weights(stock):
        yield phrase("weight"), stated, (2, 0), (2.5, 3)
    if mortality := stated_biology.natural_mortality(stock):
        yield phrase("natural mortality"), mortality, (3, 1), (_FACTOR, 0)
    if maturity := stated_biology.maturity(stock):
        yield phrase("maturity"), maturity, (2, 0), (np.inf, 0)


def yearly_catches(stock: Stock, stated: list[Stated]) -> dict[str, pd.Series]:
    """In `units.catch`, by the key of each table that gives them. That at age is approximate."""
    catches = {}
    if "catch" in stock.tables:
        catches["data.catch"] = stock.tables["catch"].groupby("year")["catch"].sum()
    if "catch_at_age" in stock.tables and stated:
        products = stock.tables["catch_at_age"].clip(lower=0) * stated[0].at_age
        catches["data.catch_at_age"] = products.sum(axis=1) * stock.config.units.biomass_factor
    return catches


@dataclass(frozen=True)
class _Own:
    """Rough values of the stock's history, which need no fit. Any of them may be empty."""

    catch: Floats
    recruits: Floats
    ssb: Floats
    f_at_age: Floats

    @classmethod
    def of(cls, stock: Stock) -> "_Own":
        weights, none = stated_biology.weights(stock), np.array([])
        mortality = stated_biology.natural_mortality(stock)
        catch = next((x.to_numpy(float) for x in yearly_catches(stock, weights).values()), none)
        catch, factor = catch[catch > 0], stock.config.units.biomass_factor
        table = stock.tables.get("catch_at_age", pd.DataFrame()).clip(lower=0)
        if not (weights and len(catch)):
            return cls(catch, none, np.outer(catch, _STOCK_OVER_CATCH).ravel(), none)
        if table.shape[1] < 2 or mortality is None or mortality.at_age.empty:
            biomass, weight = np.outer(catch, _STOCK_OVER_CATCH), weights[0].at_age * factor
            recruits = biomass / [weight.max(), weight.mean()]
            return cls(catch, recruits.ravel(), biomass.ravel(), none)

        def at_ages(stated: Stated | None) -> Floats:
            if stated is None or stated.at_age.empty:
                return np.ones(table.shape[1])
            return stated.at_age.reindex(table.columns, method="nearest").to_numpy(float)

        caught = table.fillna(0).to_numpy(float)
        mean = caught.mean(axis=0)
        steady = _steady_numbers(mean, at_ages(mortality))
        numbers = steady * np.where(caught > 0, caught / mean, 1)
        ssb = numbers @ (at_ages(weights[0]) * at_ages(stated_biology.maturity(stock))) * factor
        return cls(catch, numbers[:, 0], ssb, -np.log1p(-np.minimum(mean / steady, 0.9)))


def _steady_numbers(catch: Floats, m: Floats) -> Floats:
    """The numbers at age that would give this catch for ever: each is the sum of its later deaths.

    The size of the plus group's catch, beside that of the age before, gives its mortality.
    """
    f = np.clip(np.nan_to_num(np.log1p(catch[-2] / catch[-1]) - m[-1]), _LEAST_F, 1)
    deaths = np.append((catch * np.exp(m / 2))[:-1], catch[-1] * (f + m[-1]) / f)
    survival = np.exp(m - np.cumsum(m))
    numbers = np.cumsum((deaths / survival)[::-1])[::-1] * survival
    return np.append(numbers[:-1], numbers[-1] / -np.expm1(-f - m[-1]))


@dataclass(frozen=True)
class _Scale:
    """What a number is compared with, and by what factors it may lie below and above it."""

    words: Message
    values: Floats
    unit: Message | str = ""
    below: float = _FACTOR
    above: float = _FACTOR

    def within(self, below: float, above: float = _FACTOR) -> "_Scale":
        return _Scale(self.words, self.values, self.unit, below, above)

    def amount(self, low: float, high: float) -> Message:
        said = phrase("{low:number}", low=low)
        if high > low:
            said = phrase("{low:number} to {high:number}", low=low, high=high)
        return phrase("{amount} {unit}", amount=said, unit=self.unit) if self.unit else said


_Number = tuple[str | Message, float | None, _Scale]


def _in_config(stock: Stock) -> Iterator[Message]:
    with np.errstate(all="ignore"):  # an age that is never caught leaves a gap, which is dropped
        own = _Own.of(stock)
        numbers = [*_of_advice(stock, own), *_of_curve(stock, own), *_at_age(stock, own)]
    for key, value, scale in numbers:
        known = scale.values[np.isfinite(scale.values) & (scale.values > 0)]
        if not (value and len(known)):
            continue
        if not known.min() / scale.below <= value <= known.max() * scale.above:
            yield warning(
                "far_from_stock",
                "{key}: this is {given}, far from {what} (roughly {usual}). Check for a slip in "
                "the digits or the unit.",
                key=key,
                given=scale.amount(value, value),
                what=scale.words,
                usual=scale.amount(*(float(f"{x:.2g}") for x in (known.min(), known.max()))),
            )


def _recruits(stock: Stock, own: _Own) -> _Scale:
    unit = unit_words(FISH.unit, stock.config.units)
    return _Scale(phrase("the stock's recruits"), own.recruits, unit)


def _ssb(stock: Stock, own: _Own) -> _Scale:
    return _Scale(phrase("the stock's SSB"), own.ssb, unit_words(MASS.unit, stock.config.units))


def _of_advice(stock: Stock, own: _Own) -> Iterator[_Number]:
    config, settings, rule = stock.config, stock.config.projection, stock.config.projection.rule
    ssb, recruits = _ssb(stock, own), _recruits(stock, own)
    catch = _Scale(phrase("the recent catches"), own.catch[-_RECENT_YEARS:], ssb.unit)
    trial = _Scale(phrase("the stock's catches"), own.catch, ssb.unit, below=30)
    fished = own.f_at_age[own.f_at_age > np.nanmax(own.f_at_age, initial=0) / 2]
    f = _Scale(phrase("the stock's F"), fished)
    for year, known in settings.known_catches.items():
        yield f"projection.known_catches.{year}", known, catch
    yield "fishing.next_year_catch", sum(config.fishing.next_year_catch or ()), catch
    if tried := sorted(filter(None, settings.catches)):  # they may well start small
        yield "projection.catches", tried[-1], trial
        yield "projection.catches", tried[0], trial.within(300)
    for year, given in settings.known_recruits.items():
        yield f"projection.known_recruits.{year}", given.value, recruits
    if isinstance(config.vpa.last_recruits, float):
        yield "vpa.last_recruits", config.vpa.last_recruits, recruits
    yield "projection.hatchery_recruits", settings.hatchery_recruits, recruits.within(1e4, 1)
    for year, known in settings.known_f.items():
        yield f"projection.known_f.{year}", known, f
    if rule.f_target:
        usual = _Scale(phrase("the usual targets"), np.array(_USUAL_SPR), above=1.3)
        yield "projection.rule.f_target", rule.f_target.value, f.within(20)
        yield "projection.rule.f_target.spr", rule.f_target.spr, usual
    # A stock may have been far below its target, or above its ban, in all its years.
    yield "projection.rule.ssb_target", rule.ssb_target.value, ssb.within(5, 8)
    yield "projection.rule.ssb_limit", rule.ssb_limit.value, ssb.within(10)
    yield "projection.rule.ssb_ban", rule.ssb_ban.value, ssb.within(100)
    for key in ("last_advice", "last_tac"):
        yield f"projection.{key}", getattr(settings, key), trial
    for key, value in config.reference_points.ices or ():
        if isinstance(value, float) and key in ("blim", "bpa", "btrigger", "f_msy"):
            scale = f.within(20) if key == "f_msy" else ssb.within(10, 8)
            yield f"reference_points.ices.{key}", value, scale
    for name, option in settings.options.items():
        yield f"projection.options.{name}.catch", option.catch, trial
        yield f"projection.options.{name}.next_ssb", option.next_ssb, ssb.within(10, 8)


def _of_curve(stock: Stock, own: _Own) -> Iterator[_Number]:
    name, fixed, key = stock.config.recruitment.curve, stock.config.recruitment.fixed, _FIXED
    if name not in SCALE_NAMES or not len(own.f_at_age):
        return
    ssb, recruits, scale = _ssb(stock, own), _recruits(stock, own), SCALE_NAMES[name]
    unit = phrase("{fish} per {mass}", fish=recruits.unit, mass=ssb.unit)
    slope = _Scale(phrase("the stock's recruits per SSB"), own.recruits / own.ssb, unit)
    # A hockey stick bends among the data. A smooth curve may bend far from them.
    reach = _FACTOR if scale == "break_point" else 200
    yield f"{key}.slope", fixed.get("slope"), slope.within(_FACTOR, reach)
    yield f"{key}.{scale}", fixed.get(scale), ssb.within(reach, reach)
    if scale != "break_point" and {"slope", scale} <= set(fixed):
        typical = float(Curve(name, fixed["slope"], fixed[scale]).recruits(np.nanmedian(own.ssb)))
        words = phrase("the recruits of {key}.slope and {key}.{scale}", key=key, scale=scale)
        yield words, typical, recruits
    spread = np.log(own.recruits).std(keepdims=True)
    words = phrase("the log SD of the stock's recruits")
    yield f"{key}.sd", fixed.get("sd"), _Scale(words, spread, below=np.inf, above=2.5)


def _at_age(stock: Stock, own: _Own) -> Iterator[_Number]:
    config, weights = stock.config, stated_biology.weights(stock)
    if "catch_at_age" not in stock.tables:
        return
    ages = stock.tables["catch_at_age"].columns
    for year, given in config.projection.weights.items() if weights else ():
        for age, weight in zip(ages, by_age(given, len(ages)), strict=True):
            past = weights[0].values.reindex(columns=[age]).to_numpy(float).ravel()
            words = phrase("the stock's weights at age {age}", age=age)
            unit = phrase(config.units.weight)
            yield f"projection.weights.{year}", weight, _Scale(words, past, unit)
    alike = _Scale(phrase("an equal F at the two oldest ages"), np.ones(1))
    yield "vpa.plus_group_f_ratio", config.vpa.plus_group_f_ratio, alike
    for key in ("reference_points.selectivity", "vpa.selectivity"):
        if not (config.at(key) and len(own.f_at_age)):
            continue
        values = by_age(config.at(key), len(ages))
        # Only the shape counts, and hardly at an age that is little fished in both.
        shape = own.f_at_age * np.median(values) / np.nanmedian(own.f_at_age)
        least = _SMALL_SHARE * np.nanmax(shape)
        for age, value, past in zip(ages, values, shape, strict=True):
            if max(value, past) > 2 * least:
                words = phrase("the stock's selectivity at age {age}", age=age)
                yield key, value, _Scale(words, np.array([past]), below=5, above=5)
