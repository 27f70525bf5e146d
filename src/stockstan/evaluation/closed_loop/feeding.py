"""Which simulated data a procedure gets and when, and whether the truth can give them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from stockstan.advice.simulations import last_catch_year
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message, listed, note, warning
from stockstan.errors import InputError
from stockstan.evaluation.closed_loop.advising import LAG
from stockstan.inputs.consistency import fitted_rows
from stockstan.inputs.stock import MEAN_WEIGHT, Stock, matched
from stockstan.inputs.text import listing
from stockstan.models.age_structured.biology import biology_at_age
from stockstan.models.extend import SERIES_KEYS, Observations, extended
from stockstan.models.vpa.cohorts import widths_of

_RECENT = 3  # the last years with values, which show an index's rhythm and its months and ages
_SAME = 0.02  # in logs; two copies of an index differ by no more than their rounding
_OTHER_CATCH = 0.1  # in logs, between two records of the recent catch
_TYPES = {"index": "str", "year": "int64", "month": "Int64", "age": "Int64"}


class Rhythm(NamedTuple):
    last: int  # the last year with a real value
    step: int  # years between values
    delay: int  # how many years its values lag behind the catch; -1 if they are a year ahead


def real_rows(stock: Stock) -> pd.DataFrame | None:
    return fitted_rows(stock) if "indices" in stock.tables else None


def rhythms(rows: pd.DataFrame | None, start: int) -> dict[str, Rhythm]:
    """Those of the indices that go on: the ones that have not missed their turn by over a year."""
    found = {}
    for name, own in (
        [] if rows is None else rows[rows["year"] <= start].groupby("index", sort=False)
    ):
        years = np.unique(own["year"])
        gaps, last = np.diff(years[-_RECENT - 1 :]), int(years[-1])
        step = int(gaps[0]) if len(gaps) == _RECENT and np.ptp(gaps) == 0 else 1
        if (delay := start - 1 - last) <= step:
            found[str(name)] = Rhythm(last, step, delay if step == 1 else min(delay, 0))
    return found


def planned_rows(rows: pd.DataFrame | None, start: int, years: range) -> pd.DataFrame:
    """The index values that the truth will give, by year. Each has a `value` of 1 for now."""
    parts = [pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)]
    for name, (last, step, _) in rhythms(rows, start).items():
        assert rows is not None
        own = rows[(rows["index"] == name) & (rows["year"] <= last)]
        recent = own[own["year"].isin(np.unique(own["year"])[-_RECENT:])]
        when = pd.DataFrame(
            {"year": [y for y in range(start, years.stop) if not (y - last) % step]}
        )
        parts.append(when.merge(recent[SERIES_KEYS].drop_duplicates(), "cross").astype(_TYPES))
    planned = pd.concat(parts).sort_values("year", kind="stable")
    return planned.reset_index(drop=True).assign(value=1.0)


@dataclass(frozen=True)
class Feed:
    """A procedure's real data, and its part of one truth's planned index values."""

    stock: Stock
    rows: pd.DataFrame
    places: Ints  # of those rows among the planned ones
    known_from: Ints  # the first year whose advice has each

    @classmethod
    def of(cls, stock: Stock, planned: pd.DataFrame, start: int) -> Self:
        real = real_rows(stock)
        going = rhythms(real, start)
        if lacking := [name for name in going if name not in set(planned["index"])]:
            raise InputError(
                f"the truth gives no more values of index {listing(lacking)}; it goes on with "
                f"{listing(list(planned['index'].unique())) or 'none'}. Give both the same "
                "index under the same name, or choose among the procedure's with `indices`"
            )
        own = planned[planned["index"].isin(going)].reset_index(names="place")
        if real is not None:
            own = own.merge(real[SERIES_KEYS].drop_duplicates().astype(own[SERIES_KEYS].dtypes))
        if unlike := [name for name in going if name not in set(own["index"])]:
            raise InputError(f"index {listing(unlike)} has other months or ages in the truth")
        last, _, delay = np.array([going[name] for name in own["index"]], int).reshape(-1, 3).T
        later = own["year"].to_numpy() > last
        known_from = (own["year"].to_numpy() + LAG + delay)[later]
        return cls(stock, own[later][planned.columns], own["place"].to_numpy()[later], known_from)

    def values(self, records: Sequence[Observations], year: int) -> tuple[Bools, Floats]:
        """Which of `rows` the advice for this year has, and their values."""
        known = self.known_from <= year
        values = np.concatenate([one.indices for one in records])[self.places[known]]
        known[known] = ~np.isnan(values)
        return known, values[~np.isnan(values)]

    def for_advice(self, records: Sequence[Observations], year: int) -> Stock:
        """All the data that the advice for this year has."""
        known, values = self.values(records, year)
        caught = [one for one in records if one.year <= year - LAG]
        return extended(self.stock, caught, self.rows[known].assign(value=values))


def check_feed(stock: Stock, truth: Stock, planned: pd.DataFrame) -> Iterator[Message]:
    """Refuse a procedure whose data the truth cannot go on with."""
    last = last_catch_year(truth)
    if stock.config.spec.by_age:
        _check_ages(stock, truth)
    if stock.fits_mean_weight and not (truth.config.spec.by_age or truth.fits_mean_weight):
        raise InputError(
            "the truth was fitted without mean weights, so their error is not known. Give it "
            "`data.mean_weight`, or `set` that key to null for this procedure"
        )
    for unit in ("catch", "numbers" * stock.config.spec.by_age, "weight" * _has_weights(stock)):
        own, true = (getattr(one.config.units, unit, None) for one in (stock, truth))
        if own != true:
            raise InputError(
                f"its `units.{unit}` is {own}, and the truth's is {true}; use the same"
            )
    if (own_last := last_catch_year(stock)) != last:
        raise InputError(f"its catch ends in {own_last}, and the truth's in {last}; use the same")
    if (rows := real_rows(stock)) is not None and len(late := rows[rows["year"] > last + 1]):
        name, year = late.iloc[0][["index", "year"]]
        raise InputError(
            f"its index {name} has a real value in {year}, which the loop simulates. Remove that "
            "value, or add the catches up to the year before"
        )
    feed = Feed.of(stock, planned, last + 1)
    _check_same_indices(stock, truth, set(feed.rows["index"]))
    yield from _on_the_catch(stock, truth)
    if "indices" in stock.tables and not rhythms(real_rows(stock), last + 1):
        raise InputError(f"none of its indices has a value since {last - 1}, so none would go on")
    if stopped := [name for name in stock.index_names if name not in set(feed.rows["index"])]:
        said = note("stopped_index", "Index {names} gets no more values.", names=listed(stopped))
        yield said


def yearly_catch(stock: Stock) -> pd.Series:
    """In weight, as the model takes it. A year with an unknown part is unknown."""
    if not stock.config.spec.by_age:
        table = stock.tables["catch"]
        by_year = table["catch"].groupby(table["year"])
        return by_year.sum().where(by_year.count() == by_year.size())
    table = stock.tables["catch_at_age"].loc[: last_catch_year(stock)]
    catch, widths = table.to_numpy(float), _widths(stock, table)
    life = biology_at_age(stock, table.index.tolist(), table.columns.tolist(), widths=widths)
    counted = (catch > 0).any(axis=0) & (np.arange(catch.shape[1]) < widths[:, None])
    return pd.Series(
        np.where(counted, catch * life.by_year.catch_weight, 0).sum(axis=1), table.index
    )


def with_total_catch(truth: Stock) -> Stock:
    """A stock of a model by age, with a table of the catch in weight that it fits."""
    if not truth.config.spec.by_age:
        return truth
    catch = yearly_catch(truth).rename_axis("year").reset_index(name="catch")
    catch.insert(1, "month", pd.array([None] * len(catch), dtype="Int64"))
    return replace(truth, tables={**truth.tables, "catch": catch})


def _has_weights(stock: Stock) -> bool:
    return not {MEAN_WEIGHT, "weight_at_age", "catch_weight_at_age"}.isdisjoint(stock.tables)


def _widths(stock: Stock, catch: pd.DataFrame) -> Ints:
    """How many ages each year has."""
    if stock.config.vpa.plus_group == "changing":
        return widths_of(catch.to_numpy(float))
    return np.full(len(catch), catch.shape[1])


def _ages(stock: Stock) -> list[int]:
    """Those of the last year, whose plus group may be younger than it once was."""
    table = stock.tables["catch_at_age"].loc[[last_catch_year(stock)]]
    return table.columns[: _widths(stock, table)[0]].tolist()


def _check_ages(stock: Stock, truth: Stock) -> None:
    own, true = _ages(stock), _ages(truth)
    if own != true:
        raise InputError(
            f"its catch has the ages {own[0]} to {own[-1]}+, and the truth's {true[0]} to "
            f"{true[-1]}+; use the same"
        )


def _check_same_indices(stock: Stock, truth: Stock, names: set[str]) -> None:
    """The simulated values go on from the truth's, so a copy on another scale would jump."""
    rows = fitted_rows(stock) if names else pd.DataFrame(columns=["index"])
    for name, own in rows[rows["index"].isin(names)].groupby("index"):
        gaps = np.abs(np.log(own["value"].to_numpy() / matched(own, fitted_rows(truth))))
        if not np.nanmax(gaps, initial=-1) >= 0 or np.nanmax(gaps) > _SAME:
            raise InputError(
                f"its index {name} has other values than the truth's of that name, so the "
                "simulated ones would not follow on. Give both the same series"
            )


def _on_the_catch(stock: Stock, truth: Stock) -> Iterator[Message]:
    both = pd.concat([yearly_catch(stock), yearly_catch(truth)], axis=1).dropna().tail(_RECENT)
    own, true = both.sum()
    if own > 0 and true > 0 and abs(np.log(own / true)) > _OTHER_CATCH:
        yield warning(
            "other_catch",
            "Its recent catch is {ratio:number} times the truth's, so its data jump where the "
            "simulated years begin.",
            ratio=own / true,
        )
