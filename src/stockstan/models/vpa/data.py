"""A stock as the VPA needs it, checked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Bools, Ints
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.age_structured.biology import AgeBiology, biology_at_age
from stockstan.models.options import refuse_delay_index_options
from stockstan.models.vpa import options
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.hatchery import check_hatchery
from stockstan.models.vpa.indices import Indices
from stockstan.models.vpa.observations import check_coverage, usable_rows
from stockstan.models.vpa.terminal import free_count

LEAST_RECRUITMENTS = 5


@dataclass(frozen=True)
class Data:
    stock: Stock
    years: Ints  # those with a catch
    ages: Ints
    rule: str
    cohorts: Cohorts
    biology: AgeBiology  # with one year more when the last has indices only
    indices: Indices | None
    notes: tuple[str, ...]

    @property
    def index_only_year(self) -> bool:
        return len(self.biology.by_year.weight) > len(self.years)

    @property
    def estimates_next_recruits(self) -> bool:
        """Whether the year of indices only has an index of the recruits alone."""
        if self.indices is None or self.rule == "recent_mean":
            return False
        seen = self.indices.exposure[0][self.indices.year == len(self.years)] > 0
        return bool((seen[:, 0] & ~seen[:, 1:].any(axis=1)).any())

    @property
    def has_ssb(self) -> bool:
        return bool(np.isfinite(self.biology.recent.weight * self.biology.recent.maturity).all())

    @property
    def mean_f_ages(self) -> Bools:
        chosen = self.stock.config.vpa.mean_f_ages
        return np.array([chosen is None or int(age) in chosen for age in self.ages])

    @property
    def recruitment_years(self) -> Bools:
        """The years whose recruits were caught, and have parents within the data."""
        chosen = self.stock.config.recruitment.years
        wanted = np.array([chosen is None or int(year) in chosen for year in self.years])
        return wanted & (self.years >= self.years[0] + self.ages[0]) & ~self.cohorts.unseen[:, 0]


def check(stock: Stock) -> list[str]:
    return list(prepare(stock).notes)


def prepare(stock: Stock) -> Data:
    refuse_delay_index_options(stock, "a VPA")
    config, notes = stock.config, options.unused(stock)
    catch = _catch_at_age(stock, notes)
    years, ages = catch.index.to_numpy(int), catch.columns.to_numpy(int)
    rows = usable_rows(stock, years, ages, notes)
    rule = options.terminal_rule(stock, rows is not None, notes)
    all_years = np.arange(years[0], max(years[-1], 0 if rows is None else rows["year"].max()) + 1)
    biology = biology_at_age(
        stock,
        all_years.tolist(),
        ages.tolist(),
        pope=config.vpa.catch_equation == "pope",
        optional=("weight", "maturity"),
    )
    m = biology.by_year.natural_mortality[: len(years)]
    cohorts = Cohorts.of(catch.to_numpy(float), m, config.vpa)
    indices = None if rows is None else Indices(stock, rows, ages, years[0], biology.by_year)
    notes += [*biology.notes, *check_hatchery(stock, years)]
    data = Data(stock, years, ages, rule, cohorts, biology, indices, ())
    if indices is not None:
        check_coverage(indices, free_count(rule, len(ages)) + data.estimates_next_recruits)
    _check_recent_catch(data)
    _check_outputs(data)
    return Data(stock, years, ages, rule, cohorts, biology, indices, (*notes, *_assumed(data)))


def _catch_at_age(stock: Stock, notes: list[str]) -> pd.DataFrame:
    if "catch_at_age" not in stock.tables:
        raise stock.config_error("data.catch_at_age", "a VPA needs the catch in numbers at age")
    catch = stock.tables["catch_at_age"]
    reported = catch.notna().any(axis=1)
    catch = catch[reported[::-1].cummax()[::-1]]
    if len(catch) and not catch.iloc[-1].fillna(0).any():
        notes.append(f"{catch.index[-1]} has a catch of 0 at every age: it is read as no data.")
        catch = catch.iloc[:-1]
    if len(catch) < 2 or catch.shape[1] < 2:
        raise stock.table_error("catch_at_age", "size", "a VPA needs two years and two ages")
    for kind, labels in (("year", catch.index), ("age", catch.columns)):
        if absent := sorted(set(range(labels[0], labels[-1])) - set(labels)):
            raise stock.table_error("catch_at_age", f"{kind} {absent[0]}", "is missing")
    missing = catch.isna().to_numpy()
    if missing.any():
        row, column = np.argwhere(missing)[0]
        cause = "is empty, and a VPA needs every catch; write 0 if there was none"
        if column > 0 and missing[row, column:].all():
            cause = (
                "is empty from this age up. A plus group that changes over time is not supported: "
                "pool every year to the youngest plus group, or write 0 if there was no catch"
            )
        place = f"year {catch.index[row]}, age {catch.columns[column]}"
        raise stock.table_error("catch_at_age", place, cause)
    for row, column in np.argwhere(catch.to_numpy() < 0):
        place = f"year {catch.index[row]}, age {catch.columns[column]}"
        raise stock.table_error("catch_at_age", place, "is negative, and a VPA needs every catch")
    for age in catch.columns[~catch.to_numpy().any(axis=0)]:
        cause = "is never caught, so a VPA cannot count it; drop the age or pool it"
        raise stock.table_error("catch_at_age", f"age {age}", cause)
    if not catch.iloc[-1].any():
        cause = "has no catch, and only one last year can be without; end the table earlier"
        raise stock.table_error("catch_at_age", f"year {catch.index[-1]}", cause)
    return catch


def _check_recent_catch(data: Data) -> None:
    """The recent years must be able to give an F to every age caught in the last."""
    if data.rule == "by_age":
        return
    stock, window = data.stock, data.stock.config.vpa.selectivity_years
    if window >= len(data.years):
        message = f"must be less than the {len(data.years)} years of catch"
        raise stock.config_error("vpa.selectivity_years", message)
    before = data.cohorts.catch[-window - 1 : -1]
    needed = (data.cohorts.catch[-1] > 0) | data.cohorts.restarts[-window - 1 :].any(axis=0)
    if data.rule == "recent_selectivity":
        before, needed = before[before[:, -1] > 0], np.append(needed[:-1], True)
    else:
        needed[-2:] = stock.config.vpa.oldest_f is None, False
    for age in data.ages[needed & ~before.any(axis=0)][::-1]:
        message = (
            f"age {age} has no catch in the {window} years before the last that could give its "
            "terminal F; use more years, pool the oldest ages, or choose another `terminal_f`"
        )
        raise stock.config_error("vpa.selectivity_years", message)


def _check_outputs(data: Data) -> None:
    stock, config = data.stock, data.stock.config
    chosen = config.vpa.mean_f_ages
    if chosen is not None and not (chosen.named and set(chosen.named) <= set(data.ages)):
        message = f"must be among the ages {data.ages[0]} to {data.ages[-1]}+"
        raise stock.config_error("vpa.mean_f_ages", message)
    uses_ssb = {
        "recruitment.curve": config.recruitment.curve,
        "vpa.ridge": config.vpa.ridge == "auto",
    }
    for key, used in uses_ssb.items():
        if used and not data.has_ssb:
            raise stock.config_error(key, "needs SSB, so give weight and maturity at age")
    options.check_recruitment(stock)
    if config.recruitment.curve and data.recruitment_years.sum() < LEAST_RECRUITMENTS:
        message = f"needs {LEAST_RECRUITMENTS} years of recruits with their parents' SSB"
        raise stock.config_error("recruitment.curve", message)
    if config.recruitment.years is not None and not data.recruitment_years.any():
        message = "none of them has recruits with their parents' SSB"
        raise stock.config_error("recruitment.years", message)


def _assumed(data: Data) -> list[str]:
    notes, cohorts = [], data.cohorts
    if not cohorts.catch.all():
        notes.append("A catch of 0 is taken as true: that age has F = 0 in that year.")
    untied = (cohorts.catch[:-1, -2:] == 0).any(axis=1)
    if untied.any() and cohorts.options.plus_group == "survivors":
        notes.append(
            f"One of the two oldest ages has no catch in {listing(data.years[:-1][untied])}: "
            "they share the plus group's survivors by their catches over all years."
        )
    if cohorts.unseen[0].any():
        ages = listing(data.ages[cohorts.unseen[0]])
        notes.append(
            f"Numbers at age {ages} in {data.years[0]} are unknown, and left out of totals."
        )
    if data.index_only_year:
        source = "their index" if data.estimates_next_recruits else "the recent geometric mean"
        notes.append(
            f"{data.years[-1] + 1} has indices only. They are fitted to the survivors of "
            f"{data.years[-1]}, with recruits from {source}; that year is reported as the forecast."
        )
    if not data.has_ssb:
        notes.append("Without weight and maturity at age there is no SSB or reference point.")
    elif data.stock.config.recruitment.curve is None:
        notes.append("Without a stock-recruit curve there are per-recruit reference points only.")
    return notes
