"""From a Stock to the catch and the one index that a rule works on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats, Ints
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, warning
from stockstan.inputs.cells import fold
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import did_you_mean, listing
from stockstan.models.data_limited import required_table
from stockstan.models.data_limited.index_rule import rules
from stockstan.models.data_limited.index_rule.rules import Rb, Type2


@dataclass(frozen=True)
class Series:
    """Laid out as the rules take them."""

    name: str  # of the index
    years: Ints
    catch: Floats
    index: Floats

    @property
    def index_years(self) -> Ints:
        return self.years[~np.isnan(self.index)]


def check(stock: Stock) -> list[Message]:
    if stock.config.index_rule.rule is None:
        message = "give `fra_type_2` for FRA's type 2 rule, or `ices_rb` for ICES's rb rule"
        raise stock.config_error("index_rule.rule", message)
    series = series_of(stock)
    said = list(cautions(stock, series, answer_of(stock, series)))
    if "catch" not in stock.config.units.model_fields_set:
        said.append(note("default_unit", "`units.catch` is not given, so the catch is taken as t."))
    if others := [name for name in stock.index_names if name != series.name]:
        said.append(
            note(
                "other_indices",
                "The rule uses index {index}, and not {others}.",
                index=series.name,
                others=listed(others),
            )
        )
    return said


def series_of(stock: Stock, name: str | None = None) -> Series:
    """With the index that the config picks, unless one is named. Monthly catches are added up."""
    catches = required_table(stock, "catch", "the catch of each year, in weight")
    required_table(stock, "indices", "an abundance index, with a value a year")
    name = name or chosen_index(stock)
    rows = stock.observations()
    rows = rows[rows["index"] == name]
    if rows["age"].notna().any():
        message = "it is by age, and the rule needs one value a year. Give its total in weight."
        raise stock.table_error("indices", f"index {name}", message)
    index, by_year = _yearly(rows), catches["catch"].groupby(catches["year"])
    catch = by_year.sum().where(by_year.count() == by_year.size())
    dated = catch.index.union(index.index)
    years = np.arange(dated.min(), dated.max() + 1)
    return Series(name, years, *(x.reindex(years).to_numpy(float) for x in (catch, index)))


def _yearly(rows: pd.DataFrame) -> pd.Series:
    """A monthly index is averaged. A year that lacks one of its months would show the season."""
    values = rows.groupby("year")["value"]
    return values.mean()[values.size() >= rows["month"].nunique()]


def chosen_index(stock: Stock) -> str:
    names, wanted = stock.index_names, stock.config.index_rule.index
    found = [name for name in names if wanted is None or fold(name) == fold(wanted)]
    if len(found) == 1:
        return found[0]
    known = listing(names, most=20)
    if wanted is None:
        message = f"the rule takes one index, and there are {len(names)}: {known}. Name one here"
    else:
        message = f"there is no index `{wanted}`; the indices are {known}."
        message += did_you_mean(wanted, names)
    raise stock.config_error("index_rule.index", message)


def answer_of(stock: Stock, series: Series) -> Type2 | Rb:
    try:
        return rules.apply_rule(stock.config.index_rule, series.years, series.catch, series.index)
    except rules.Unusable as error:
        place = "catch" if error.table == "catch" else f"index {series.name}"
        raise stock.table_error(error.table, place, str(error)) from None


def cautions(stock: Stock, series: Series, answer: Type2 | Rb) -> Iterator[Message]:
    """What the answer assumes, and why it may not be trusted."""
    last, last_catch = series.index_years[-1], answer.year - rules.LAG
    fields = {"index": series.name, "last": last, "catch": last_catch, "year": answer.year}
    if last < last_catch:
        yield warning(
            "old_index",
            "Index {index} ends in {last}, before the last catch, of {catch}. The advice for "
            "{year} rests on that old value.",
            **fields,
        )
    if last >= answer.year:
        yield warning(
            "old_catch",
            "Index {index} runs to {last}, but the catch ends in {catch}, so the advice is for "
            "{year}. Add the later catches.",
            **fields,
        )
    yield from _month_notes(stock, series)
    if isinstance(answer, Rb):
        yield from _rb_cautions(stock, series, answer)


def _month_notes(stock: Stock, series: Series) -> Iterator[Message]:
    rows = stock.observations()
    rows = rows[(rows["index"] == series.name) & rows["month"].notna()]
    if len(rows):
        template = marked("Index {index} is the mean of each year's months.")
        yield note("monthly_index", template, index=series.name)
    if len(partial := np.setdiff1d(rows["year"], series.index_years)):
        template = marked("Index {index} lacks some of its months in {years}, which are left out.")
        yield note("partial_years", template, index=series.name, years=listed(partial))


def _rb_cautions(stock: Stock, series: Series, answer: Rb) -> Iterator[Message]:
    keys, compared = stock.config.index_rule, series.index_years[-rules.RECENT - rules.EARLIER :]
    if len(gaps := np.setdiff1d(np.arange(compared[0], compared[-1]), compared)):
        yield warning(
            "trend_across_gap",
            "Index {index} has no value in {years}, so its trend is taken over more than five "
            "years.",
            index=series.name,
            years=listed(gaps),
        )
    if keys.last_advice is None:
        yield note(
            "no_last_advice",
            "`index_rule.last_advice` is not given, so the mean catch of {years} stands in.",
            years=listed(answer.start_years),
        )
    if keys.trigger is None and keys.reference_years is None:
        yield note(
            "moving_trigger",
            "The trigger comes from the least value of the whole index. ICES fixes it when the "
            "rule is first used, so from then on give `index_rule.trigger: {trigger:.7g}`.",
            trigger=answer.trigger,
        )
