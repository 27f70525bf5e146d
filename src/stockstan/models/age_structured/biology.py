"""Biology at age by year, gathered from a stock's tables and config."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import AT_AGE, Schedule
from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.core.arrays import Floats, Ints
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, sentences
from stockstan.inputs.stock import Stock
from stockstan.models.stated_biology import fixed_m_scale

FILL_YEARS = 3

_TABLES = {name: name if name.endswith("spawning") else f"{name}_at_age" for name in AT_AGE}
_WORDS = {
    "natural_mortality": phrase("natural mortality"),
    "weight": phrase("weight"),
    "catch_weight": phrase("catch weight"),
    "maturity": phrase("maturity"),
    "f_before_spawning": phrase("F before spawning"),
    "m_before_spawning": phrase("M before spawning"),
}
_SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
_WHERE = {
    "natural_mortality": "biology.natural_mortality, data.natural_mortality_at_age",
    "weight": "data.weight_at_age",
    "maturity": "biology.maturity, data.maturity_at_age",
}


@dataclass(frozen=True)
class AgeBiology:
    """Weights are scaled so that numbers x weight is in the units of the catch."""

    by_year: Schedule  # (year, age)
    recent: Schedule  # (age): the mean of the last years that have it, for the future
    notes: tuple[Message, ...]
    ahead: Mapping[int, Schedule] = field(default_factory=dict)  # future years with their own

    def in_future(self, year: int) -> Schedule:
        return self.ahead.get(year, self.recent)


def biology_at_age(
    stock: Stock,
    years: Sequence[int],
    ages: Sequence[int],
    *,
    pope: bool = False,
    optional: Sequence[str] = (),
    plus_group: bool = True,
    widths: Ints | None = None,
) -> AgeBiology:
    """Join biology to these years and ages. An `optional` quantity that is not given is NaN.

    `widths` are how many ages each year has, if not all. Older ages repeat its plus group.
    """
    years, ages = list(years), list(ages)
    widths = np.full(len(years), len(ages)) if widths is None else widths
    notes: list[Message] = []
    by_year: dict[str, Floats] = {}
    recent: dict[str, Floats] = {}
    for name in AT_AGE:
        given = _given(stock, name, years, ages, widths, notes)
        if given is not None:
            given = given * _factor(stock, name)
            mean = _recent_mean(given, stock.config.reference_points.years)
            recent[name] = by_age(mean[: widths[-1]], len(ages))
            filled = np.where(np.isnan(given), _recent_mean(given, FILL_YEARS), given)
            by_year[name] = pooled(filled, widths)
        elif name == "catch_weight":
            by_year[name], recent[name] = by_year["weight"], recent["weight"]
        elif name in _WHERE and name not in optional:
            message = f"{name} is needed: give {_WHERE[name]}, or a column of data.biology"
            raise stock.config_error("biology", message)
        else:
            by_year[name] = np.full((len(years), len(ages)), np.nan if name in _WHERE else 0.0)
            recent[name] = by_year[name][-1]
    past, future = (Schedule(**own, pope=pope, plus_group=plus_group) for own in (by_year, recent))
    biology = AgeBiology(past, future, (*notes,))
    _check_against_config(stock, biology, ages)
    return _with_next_year(stock, biology, years[-1] + 1, ages)


def by_label(values: Floats, labels: Sequence[int], wanted: Iterable[int]) -> Floats:
    """The rows with the wanted labels, and NaN for a label that is not there."""
    place = {label: row for row, label in enumerate(labels)}
    padded = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])
    return padded[[place.get(label, -1) for label in wanted]]


def by_age(values: Sequence[float] | Floats, count: int) -> Floats:
    """A list from the youngest age, whose last value holds for older fish."""
    return np.asarray(values, float)[np.minimum(np.arange(count), len(values) - 1)]


def pooled(values: Floats, widths: Ints) -> Floats:
    """(..., year, age) with each year's plus group repeated at the ages that it holds."""
    own = np.minimum(np.arange(values.shape[-1]), widths[:, None] - 1)
    return values[..., np.arange(len(widths))[:, None], own]


def _with_next_year(stock: Stock, biology: AgeBiology, year: int, ages: list[int]) -> AgeBiology:
    """Let the year after the fit keep what the tables give for it, and say what the future uses."""
    varying = {
        name: stock.tables[table]
        for name, table in _TABLES.items()
        if table in stock.tables and len(stock.tables[table].drop_duplicates()) > 1
    }
    if not varying:
        return biology
    own: dict[str, Floats] = {}
    for name, table in varying.items():
        row = table.reindex(index=[year], columns=ages).to_numpy(float) * _factor(stock, name)
        if name.endswith("weight"):
            row[row == 0] = np.nan
        if not np.isnan(row).all():
            row = np.where(np.isnan(row), getattr(biology.recent, name), row)
            _check_cells(stock, _TABLES[name], name, row, [year], ages)
            own[name] = row[0]
    usual = note(
        "future_biology",
        "From {year}, biology at age is the mean of the last {count} fitted years that have it.",
        year=year,
        count=stock.config.reference_points.years,
    )
    said = [usual]
    if kept := [_WORDS[name] for name in own]:
        own_year = phrase("{year} keeps what the tables give for it: {kept}.", year=year, kept=kept)
        said.append(own_year)
    if any(table.index[-1] > year for table in varying.values()):
        said.append(phrase("Their rows after {year} are not used.", year=year))
    if "weight" in own and _TABLES["catch_weight"] not in stock.tables:
        own["catch_weight"] = own["weight"]
    recent = biology.recent
    ahead = replace(recent, **own, pope=recent.pope, plus_group=recent.plus_group)
    return replace(biology, notes=(*biology.notes, sentences(*said)), ahead={year: ahead})


def _factor(stock: Stock, name: str) -> float:
    if name == "natural_mortality":
        return fixed_m_scale(stock)
    return stock.config.units.biomass_factor if name.endswith("weight") else 1.0


def _recent_mean(values: Floats, years: int) -> Floats:
    return np.array([column[~np.isnan(column)][-years:].mean() for column in values.T])


def _given(
    stock: Stock, name: str, years: list[int], ages: list[int], widths: Ints, notes: list[Message]
) -> Floats | None:
    """One quantity by year and age, from the one place that gives it. Its last years may be NaN."""
    table = _TABLES[name]
    places = {
        f"data.{table}": table in stock.tables,
        "data.biology": name in stock.tables.get("biology", ()),
        f"biology.{name}": getattr(stock.config.biology, name, None) is not None,
    }
    found = [place for place, there in places.items() if there]
    if not found:
        return None
    if len(found) > 1:
        raise stock.config_error(found[1], f"{name} is also given by {found[0]}; keep one")
    if found[0] == f"biology.{name}":
        return pooled(np.tile(_from_config(stock, name, ages), (len(years), 1)), widths)
    if found[0] == "data.biology":
        table, column = "biology", stock.tables["biology"][name]
        cells = np.tile(column.to_numpy(float), (len(years), 1))
        rows, columns = years, column.index.tolist()
    else:
        frame = stock.tables[table]
        cells, rows, columns = frame.to_numpy(float), frame.index.tolist(), frame.columns.tolist()
    if extra := [age for age in columns if age > ages[-1]]:
        message = f"the catch's plus group is {ages[-1]}+; give one {name} for that whole group"
        raise stock.table_error(table, f"age {extra[0]}", message)
    values = pooled(by_label(by_label(cells, rows, years).T, columns, ages).T, widths)
    if name.endswith("weight"):
        values = _with_unweighed_filled(values, name, years, ages, notes)
    _check_cells(stock, table, name, values, years, ages)
    if filled := [years[row] for row in np.flatnonzero(np.isnan(values).any(axis=1))]:
        said = note(
            "filled_biology",
            "The {quantity} at age is missing for {years}: the mean of the last {count} years "
            "that have it is used.",
            quantity=_WORDS[name],
            years=filled,
            count=FILL_YEARS,
        )
        notes.append(said)
    return values


def _with_unweighed_filled(
    weights: Floats, name: str, years: list[int], ages: list[int], notes: list[Message]
) -> Floats:
    """A weight of 0 was not measured. A year with none at all is left empty.

    An age that is 0 in every year stays so: that is how tables leave the youngest fish out.
    """
    weighed = weights > 0
    gaps = ((weights == 0) | np.isnan(weights)) & weighed.any(axis=0)
    if not gaps.any():
        return weights
    filled = pd.DataFrame(np.where(gaps, np.nan, weights), columns=ages)
    last_years = np.logical_and.accumulate(gaps[::-1])[::-1]  # these take the recent mean
    inner = gaps & ~last_years & weighed.any(axis=1, keepdims=True)
    filled = filled.mask(inner, filled.interpolate(limit_direction="backward"))
    for age in np.flatnonzero(inner.any(axis=0)):
        template = marked(
            "The {quantity} of age {age} is 0 or empty in {years}: it is taken from the nearest "
            "years that have it."
        )
        which = listed(np.compress(inner[:, age], years))
        notes.append(note("unweighed", template, quantity=_WORDS[name], age=ages[age], years=which))
    return filled.to_numpy(float)


def _from_config(stock: Stock, name: str, ages: list[int]) -> Floats:
    values = np.atleast_1d(np.asarray(getattr(stock.config.biology, name), float))
    # A maturity ogive may stop once it is complete; a short list of M is more likely a slip.
    may_be_short = name == "maturity" or len(values) == 1
    surplus = (values[len(ages) - 1 :] != values[-1]).any() or name != "maturity"
    if (len(values) > len(ages) and surplus) or (len(values) < len(ages) and not may_be_short):
        message = f"has {len(values)} values for the {len(ages)} ages {ages[0]} to {ages[-1]}+"
        raise stock.config_error(f"biology.{name}", message)
    return by_age(values, len(ages))


def _check_cells(
    stock: Stock, table: str, name: str, values: Floats, years: list[int], ages: list[int]
) -> None:
    missing = np.isnan(values)
    only_last_years = np.logical_and.accumulate(missing[::-1])[::-1] & ~missing.all(axis=0)
    past_a_weight = np.logical_or.accumulate(values > 0, axis=1) & (name == "weight")
    faults = {
        "is missing; only the last years can be filled in": missing & ~only_last_years,
        "must not be negative": values < 0,
        "must be a share from 0 to 1": (values > 1) & (name in _SHARES),
        "must be above 0": (values == 0) & ((name == "natural_mortality") | past_a_weight),
    }
    for cause, cells in faults.items():
        if cells.any():
            row, column = np.argwhere(cells)[0]
            year = "" if table == "biology" else f"year {years[row]}, "
            raise stock.table_error(table, f"{year}age {ages[column]}", f"{name} {cause}")


def _check_against_config(stock: Stock, biology: AgeBiology, ages: list[int]) -> None:
    config = stock.config
    if config.biology.recruitment_age not in (None, ages[0]):
        message = f"must be the youngest age of the catch at age, {ages[0]}, or be left out"
        raise stock.config_error("biology.recruitment_age", message)
    if (biology.recent.maturity * biology.recent.weight == 0).all():
        raise stock.config_error("biology", "no age is mature, so there is no spawning biomass")
    mature_at_birth = ages[0] == 0 and (biology.by_year.maturity[:, 0] > 0).any()
    if mature_at_birth and config.recruitment.curve in SCALE_NAMES:
        message = "fish of age 0 cannot be mature: they would be their own parents"
        raise stock.config_error("recruitment.curve", message)
    selectivity = config.reference_points.selectivity
    if selectivity and not config.spec.state_space and config.vpa.plus_group == "changing":
        selectivity = tuple(by_age(selectivity, max(len(ages), len(selectivity))))
    if selectivity is not None and (len(selectivity) != len(ages) or not any(selectivity)):
        message = f"needs a value for each of the ages {ages[0]} to {ages[-1]}+, not all 0"
        raise stock.config_error("reference_points.selectivity", message)
    reported = config.at(config.spec.mean_f_key or "")
    if selectivity is not None and reported is not None:
        shares = [share for age, share in zip(ages, selectivity, strict=True) if age in reported]
        if shares and not any(shares):
            message = "is 0 at all of `mean_f_ages`, so every reference F would be reported as 0"
            raise stock.config_error("reference_points.selectivity", message)
