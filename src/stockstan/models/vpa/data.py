"""A stock as the VPA needs it, checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stockstan.arrays import Bools, Ints
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, listed, note, phrase
from stockstan.models.age_structured.biology import AgeBiology, biology_at_age
from stockstan.models.vpa import options
from stockstan.models.vpa.catch import catch_at_age
from stockstan.models.vpa.cohorts import Cohorts, widths_of
from stockstan.models.vpa.data_warnings import data_warnings
from stockstan.models.vpa.hatchery import check_hatchery
from stockstan.models.vpa.indices import Indices
from stockstan.models.vpa.last_recruits import check_last_recruits
from stockstan.models.vpa.observations import check_coverage, check_exploitable, usable_rows
from stockstan.models.vpa.recent import RecentYears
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
    notes: tuple[Message, ...]

    @property
    def last_ages(self) -> Ints:
        """Those of the last year, which has fewer than all if the plus group has narrowed."""
        return self.ages[: self.cohorts.last_width]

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
        wanted = [age for age in self.ages if chosen is None or int(age) in chosen]
        return np.isin(self.ages, np.minimum(wanted, self.last_ages[-1]))

    @property
    def recruitment_years(self) -> Bools:
        """The years whose recruits were caught, and have parents within the data."""
        chosen = self.stock.config.recruitment.years
        wanted = np.array([chosen is None or int(year) in chosen for year in self.years])
        return wanted & (self.years >= self.years[0] + self.ages[0]) & ~self.cohorts.unseen[:, 0]


def check(stock: Stock) -> list[Message]:
    data = prepare(stock)
    return [*data.notes, *data_warnings(data)]


def prepare(stock: Stock) -> Data:
    config, notes = stock.config, list[Message]()
    catch = catch_at_age(stock, notes)
    years, ages = catch.index.to_numpy(int), catch.columns.to_numpy(int)
    widths = widths_of(catch.to_numpy(float))
    rows = usable_rows(stock, years, ages, widths, notes)
    rule = options.terminal_rule(stock, rows is not None, notes)
    all_years = np.arange(years[0], max(years[-1], 0 if rows is None else rows["year"].max()) + 1)
    widths = np.pad(widths, (0, len(all_years) - len(years)), mode="edge")
    biology = biology_at_age(
        stock,
        all_years.tolist(),
        ages.tolist(),
        pope=config.vpa.catch_equation == "pope",
        optional=("weight", "maturity"),
        plus_group=config.vpa.plus_group != "none",
        widths=widths,
    )
    m = biology.by_year.natural_mortality[: len(years)]
    cohorts = Cohorts.of(catch.to_numpy(float), m, config.vpa)
    indices = (
        None if rows is None else Indices(stock, rows, ages, years[0], biology.by_year, widths)
    )
    notes += [*biology.notes, *check_hatchery(stock, years)]
    notes += check_last_recruits(stock, cohorts, years)
    data = Data(stock, years, ages, rule, cohorts, biology, indices, ())
    if indices is not None:
        check_coverage(indices, free_count(rule, cohorts.last_width) + data.estimates_next_recruits)
        check_exploitable(indices, cohorts)
    options.check_lists(stock, ages)
    RecentYears(stock, cohorts, years, data.last_ages, rule).check(data.has_ssb)
    _check_outputs(data)
    return replace(data, notes=(*notes, *_oldest_ages(data), *_assumed(data)))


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


def _oldest_ages(data: Data) -> Iterator[Message]:
    cohorts = data.cohorts
    if cohorts.options.plus_group == "none":
        yield note(
            "plus_group",
            "There is no plus group: fish leave the stock after age {age}.",
            age=data.ages[-1],
        )
    elif cohorts.absent.any():
        changes = np.flatnonzero(np.diff(cohorts.widths, prepend=0))
        starts = zip(data.ages[cohorts.widths[changes] - 1], data.years[changes], strict=True)
        groups = [phrase("{age}+ from {year}", age=age, year=year) for age, year in starts]
        yield note(
            "plus_group",
            "The plus group is {groups}. Older cells are ignored in every table, and blank in the "
            "results. Mean F, reference points and projections use the last year's ages.",
            groups=groups,
        )


def _assumed(data: Data) -> Iterator[Message]:
    cohorts = data.cohorts
    if (zero := (cohorts.catch == 0) & ~cohorts.absent).any():
        yield note("zero_catch", "A catch of 0 is taken as true: that age has F = 0 in that year.")
    untied = (zero & (np.arange(len(data.ages)) >= cohorts.widths[:, None] - 2))[:-1].any(axis=1)
    if untied.any() and cohorts.accumulates:
        yield note(
            "untied_ages",
            "One of the two oldest ages has no catch in {years}: they share the plus group's "
            "survivors by their catches over all years.",
            years=listed(data.years[:-1][untied]),
        )
    if cohorts.unseen[0].any():
        yield note(
            "unknown_numbers",
            "Numbers at age {ages} in {year} are unknown, and left out of totals.",
            ages=data.ages[cohorts.unseen[0]],
            year=data.years[0],
        )
    if data.index_only_year:
        index, mean = phrase("their index"), phrase("the recent geometric mean")
        yield note(
            "indices_only",
            "{year} has indices only. They are fitted to the survivors of {last}, with recruits "
            "from {source}; that year is reported as the forecast.",
            year=data.years[-1] + 1,
            last=data.years[-1],
            source=index if data.estimates_next_recruits else mean,
        )
    if not data.has_ssb:
        yield note(
            "no_ssb", "Without weight and maturity at age there is no SSB or reference point."
        )
    elif data.stock.config.curve is None:
        yield note(
            "no_msy", "Without a stock-recruit curve there are per-recruit reference points only."
        )
