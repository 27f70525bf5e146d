"""A stock as the VPA needs it, with what is assumed of it and the warnings about its data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stockstan.core.arrays import Bools, Floats, Ints, runs_of
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.biology import AgeBiology, biology_at_age, by_label
from stockstan.models.vpa import data_checks
from stockstan.models.vpa.cohorts import Cohorts, widths_of
from stockstan.models.vpa.observations import Indices, series_words, usable_rows
from stockstan.models.vpa.terminal_f import check_last_recruits, free_count

LEAST_RECRUITMENTS = 5
_ZERO_RUN = 3  # years
_SLOWER_DECLINE = 1.3  # of the catch into the oldest age, against that into the age before


@dataclass(frozen=True)
class Data:
    stock: Stock
    years: Ints  # those with a catch
    ages: Ints
    rule: str
    cohorts: Cohorts
    biology: AgeBiology  # with one year more when the last has indices only
    indices: Indices | None
    mixing_rates: Floats  # the share of hatchery fish among each year's recruits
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
    said = [*data.notes, *_zero_catches(data), *_zero_runs(data), *_hidden_plus_group(data)]
    if len(set(data.cohorts.widths)) > 1:
        said += [*_changing_weights(data), *_cut_by_indices(data)]
    return said


def prepare(stock: Stock) -> Data:
    config, notes = stock.config, list[Message]()
    catch = data_checks.catch_at_age(stock)
    years, ages = catch.index.to_numpy(int), catch.columns.to_numpy(int)
    widths = widths_of(catch.to_numpy(float))
    rows = usable_rows(stock, years, ages, widths, notes)
    rule = data_checks.terminal_rule(stock, rows is not None, notes)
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
    life = biology.by_year
    indices = None if rows is None else Indices(stock, rows, ages, years[0], life, widths)
    notes += biology.notes
    rates = _mixing_rates(stock, years, ages[0], notes)
    notes += check_last_recruits(stock, cohorts, years)
    data = Data(stock, years, ages, rule, cohorts, biology, indices, rates, ())
    if indices is not None:
        indices.check(cohorts, free_count(rule, cohorts.last_width) + data.estimates_next_recruits)
    data_checks.check_lists(stock, ages)
    data_checks.check_recent_years(stock, cohorts, years, rule, data.has_ssb)
    data_checks.check_recent_catch(stock, cohorts, data.last_ages, rule)
    _check_outputs(data)
    return replace(data, notes=(*notes, *_oldest_ages(data), *_assumed(data)))


def hatchery_column(stock: Stock, name: str, years: Ints) -> Floats:
    table = stock.tables["hatchery"]
    if name not in table:
        return np.full(len(years), np.nan)
    return by_label(table[name].to_numpy(float), table.index.tolist(), years)


def _check_outputs(data: Data) -> None:
    stock, config = data.stock, data.stock.config
    vpa, chosen = config.vpa, config.vpa.mean_f_ages
    if chosen is not None and not (chosen.named and set(chosen.named) <= set(data.ages)):
        message = f"must be among the ages {data.ages[0]} to {data.ages[-1]}+"
        raise stock.config_error("vpa.mean_f_ages", message)
    uses_ssb = {"recruitment.curve": config.recruitment.curve, "vpa.ridge": vpa.ridge == "auto"}
    for key, used in uses_ssb.items():
        if used and not data.has_ssb:
            raise stock.config_error(key, "needs SSB, so give weight and maturity at age")
    data_checks.check_recruitment(stock)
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


def _zero_catches(data: Data) -> Iterator[Message]:
    if len(cells := np.argwhere(data.cohorts.restarts)):
        places = [
            phrase("age {age} in {year}", age=data.ages[a], year=data.years[y]) for y, a in cells
        ]
        yield warning(
            "uncounted_survivors",
            "Zero catches leave no way to count the survivors of {places}. Each takes the F of "
            "its age in the next year with a catch. Pooling ages may avoid this.",
            places=listed(places),
        )
    unseen = data.cohorts.unseen[1:, 0].copy()
    unseen[-1] &= data.cohorts.options.last_recruits is None
    if unseen.any():
        yield warning(
            "uncaught_recruits",
            "The recruits of {years} were never caught, so they are set to the geometric mean of "
            "the years before.",
            years=listed(data.years[1:][unseen]),
        )


def _changing_weights(data: Data) -> Iterator[Message]:
    if "weight" in data.stock.tables.get("biology", ()):
        yield warning(
            "constant_weight",
            "The plus group changes, but weight at age is the same in every year. A younger plus "
            "group so has the weight of its youngest fish, which understates biomass and SSB. "
            "Give `data.weight_at_age`, with each year's mean weight of the whole group.",
        )
    # Before the plus group narrowed, the weight at its age was that of its youngest fish alone.
    count = data.stock.config.reference_points.years
    wider = data.years[-count:][data.cohorts.widths[-count:] > len(data.last_ages)]
    if data.has_ssb and wider.any() and "weight_at_age" in data.stock.tables:
        yield warning(
            "light_plus_group",
            "Reference points and projections give the plus group, {age}+, a mean biology that "
            "includes that of age {age} alone in {years}, so it may be too light. Lower "
            "`reference_points.years`, or pool those years too.",
            age=data.last_ages[-1],
            years=listed(wider),
        )


def _zero_runs(data: Data) -> Iterator[Message]:
    """Zeros that stand for fish pooled into the age before halve the stock, or worse."""
    cohorts, rows = data.cohorts, np.arange(len(data.years))
    below, oldest = (cohorts.catch[rows, cohorts.widths - back] for back in (2, 1))
    for run in runs_of(data.years[(oldest == 0) & (below > 0)]):
        if len(run) >= _ZERO_RUN:
            yield warning(
                "empty_plus_group",
                "The plus group has a catch of 0 from {first} to {last}, which is taken as true. "
                "If those fish were counted in the age before, the stock is wrong: leave the "
                "cells empty, and set `vpa.plus_group: changing`.",
                first=run[0],
                last=run[-1],
            )


def _hidden_plus_group(data: Data) -> Iterator[Message]:
    """A plus group that is taken for a true age inflates the stock more with each year back."""
    options, totals = data.cohorts.options, data.cohorts.catch.sum(axis=0)
    if options.plus_group != "none" or len(totals) < 3:
        return
    before, last = totals[-2:] / totals[-3:-1]
    if last > _SLOWER_DECLINE * max(options.plus_group_f_ratio, 1) * before:
        yield warning(
            "hidden_plus_group",
            "Age {age} has {last:.0%} of the catch of the age before, which has {before:.0%} of "
            "the one before that. If it holds older fish too, `plus_group: none` is wrong, and "
            "can make the early stock many times too large.",
            age=data.ages[-1],
            last=last,
            before=before,
        )


def _cut_by_indices(data: Data) -> Iterator[Message]:
    """Indices whose ages end inside the plus group of some of their years."""
    if (indices := data.indices) is None:
        return
    covered, widths = indices.covered[:, : data.cohorts.widths.max()], indices.widths[indices.year]
    cut = [len(set(ages[width - 1 :])) > 1 for ages, width in zip(covered, widths, strict=True)]
    for series, own in indices.rows[cut].groupby("series", sort=False):
        yield warning(
            "index_in_plus_group",
            "Index {index} is compared with the whole plus group in {years}, though it covers "
            "only its youngest fish. Exclude those years, or break its catchability.",
            index=series_words(series),
            years=listed(own["year"]),
        )


def _mixing_rates(stock: Stock, years: Ints, age: int, notes: list[Message]) -> Floats:
    if "hatchery" not in stock.tables:
        return np.zeros(len(years))
    rates = hatchery_column(stock, "mixing_rate", years)
    if np.isnan(rates).all():
        place = f"years {years[0]} to {years[-1]}"
        raise stock.table_error("hatchery", place, "no year of the catch has a mixing_rate")
    for year in years[(rates < 0) | (rates >= 1)]:
        cause = "mixing_rate must be a share from 0 to below 1, and not a percentage"
        raise stock.table_error("hatchery", f"year {year}", cause)
    stocked = (rates > 0) | (hatchery_column(stock, "released", years - age) > 0)
    before = ~np.logical_or.accumulate(stocked)
    mean = np.nanmean(rates[~before]) if (rates > 0).any() else 0.0
    if (unstated := before & np.isnan(rates)).any():
        template = marked("The recruits of {years} precede the first release, so all are wild.")
        notes.append(note("before_releases", template, years=listed(years[unstated])))
    if (missing := ~before & np.isnan(rates)).any():
        template = marked(
            "{count} years have no hatchery mixing rate: the mean of the others, {mean:.2%}, is "
            "used. Write 0 for a year without hatchery fish."
        )
        notes.append(note("missing_mixing_rate", template, count=missing.sum(), mean=mean))
    return np.where(before, 0.0, np.where(missing, mean, rates))
