"""An index rule's catch: as the advice itself, or beside an ABC that rests on the priors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from stockstan.checks.verdict import judge
from stockstan.core.messages import Message, cause_of, led_by, note, phrase
from stockstan.errors import InputError
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.data_limited.index_rule import data
from stockstan.models.data_limited.index_rule.model import KEY, Record, record_of
from stockstan.models.options import unused_keys

SCENARIO = "index rule"
_NAME = phrase("Index rule")


def as_advice(fit: Assessment) -> dict[str, Any]:
    """The fields of the `CatchAdvice` of a fit that is an index rule. Nothing is projected."""
    unused_keys(fit.stock, projecting=True)
    record, config = fit.diagnostics[KEY], fit.stock.config
    abc = record["abc"]["estimate"]
    years = range(record["year"], record["last_year"] + 1)
    rows = pd.DataFrame({"scenario": SCENARIO, "year": years, "quantity": "catch", "estimate": abc})
    rows = rows.assign(lower=np.nan, upper=np.nan, median=abc, beta=np.nan, fixed_catch=abc)
    settings = config.model_dump(mode="json", include={"projection", "reference_points"})
    return {
        **{"year": record["year"], "abc": record["abc"], "abc_median": abc, "beta": None},
        **{"converged": True, "verdict": judge(fit).colour, "warnings": (), "notes": ()},
        **{"reference_points": {}, "msy_method": None, "risks": {}},
        **{"runs": 0, "draws": 0, "hatchery_recruits": 0.0},
        "settings": settings | {"seed": config.sampler.seed},
        "projection": rows.assign(hatchery=False, option=False),
        "index_rule": record,
    }


def beside(fit: Assessment) -> tuple[Record | None, list[Message]]:
    """The rule's answer for a fit whose size comes from its priors, and notes on it.

    It is only for comparison, so nothing that is wrong with it stops the advice or warns.
    """
    if fit.scale is None or fit.scale["from"] != "priors":
        return None, []
    stock, refusals = fit.stock, []
    try:
        names = list(_candidates(stock))
    except InputError as error:
        names, refusals = [], [error]
    for name in names:
        try:
            series = data.series_of(stock, name)
            answer = data.answer_of(stock, series)
        except InputError as error:
            refusals.append(error)
            continue
        said = [*_choice(stock, name), *data.cautions(stock, series, answer)]
        return record_of(stock, series, answer), [led_by(_NAME, x).as_("note") for x in said]
    cause = cause_of(refusals[0]) if refusals else phrase("there is no index")
    return None, [
        note("no_index_rule", "No index rule is shown beside the ABC: {cause}", cause=cause)
    ]


def _candidates(stock: Stock) -> Iterator[str]:
    """The config's index; or all, led by the longest that is up to date and plain."""
    if stock.config.index_rule.index is not None:
        yield data.chosen_index(stock)
    elif stock.index_names:
        years = stock.observations().groupby("index", sort=False)["year"]
        last_catch = stock.tables["catch"].dropna(subset="catch")["year"].max()
        rank = {
            name: (min(own.max(), last_catch), _is_plain(stock.index(name)), own.nunique())
            for name, own in ((str(name), own) for name, own in years)
        }
        yield from sorted(rank, key=rank.__getitem__, reverse=True)


def _is_plain(index: Index) -> bool:
    """Whether the fit too takes it as proportional to the whole stock."""
    changes = index.catchability_breaks or index.covariates or index.power != 1
    return index.ages is None and not changes


def _choice(stock: Stock, name: str) -> Iterator[Message]:
    if not _is_plain(stock.index(name)):
        yield note(
            "index_as_it_is",
            "It takes {index} as proportional to the whole stock, and ignores its ages, power, "
            "covariates and catchability breaks.",
            index=name,
        )
    if len(stock.index_names) > 1 and stock.config.index_rule.index is None:
        yield note(
            "index_chosen",
            "Of {count} indices it uses {index}. Another may give another catch: choose it with "
            "`index_rule.index`.",
            count=len(stock.index_names),
            index=name,
        )
