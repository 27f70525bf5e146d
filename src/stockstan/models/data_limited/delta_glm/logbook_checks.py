"""Find what a logbook's index would take for a change in the stock, although it is none."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from stockstan.core.messages import Message, warning

_KNOWN = ("year", "month", "date", "catch", "effort", "cpue")
_DRIFT = 0.2  # of an unused column's yearly mean, as a share of its mean size
_CERTAIN = 4.5  # standard errors; a logbook is tested in many places
_APART = 5  # a code's distance from the other values, over the widest gap among those
_REPEATS = 3
_WINDOW = 3  # years on each side of a change in logging
_ODDS = 6  # the least change in the odds of an empty trip


def unused_numbers(logbook: pd.DataFrame, used: Collection[str]) -> Iterator[Message]:
    """Columns of numbers that change over the years, as an effort under another name does."""
    for name, column in logbook.select_dtypes("number").items():
        if name in (*_KNOWN, *used) or _is_label(column, logbook[[n for n in used if n != "year"]]):
            continue
        years = column.groupby(logbook["year"]).agg(["mean", "sem"]).dropna()
        if len(years) < 2:
            continue
        least, most = years["mean"].idxmin(), years["mean"].idxmax()
        low, high = years["mean"][[least, most]]
        chance = _CERTAIN * np.hypot(*years["sem"][[least, most]])
        if high - low > max(_DRIFT * column.abs().mean(), chance):
            yield warning(
                "unused_numbers",
                "the column `{name}` is not used, but its mean is {low:number} in {least} and "
                "{high:number} in {most}. If it is the effort, name it with "
                "`columns: {{effort: HEADING}}`. If it affects the catch, add it to the formula.",
                **{"name": name, "low": low, "high": high, "least": least, "most": most},
            )


def record_warnings(
    records: pd.DataFrame, used: Collection[str], covariates: Collection[str]
) -> Iterator[Message]:
    """`records` are those that are fitted, with their `cpue`."""
    for name in (*sorted(covariates), "effort", "catch" if "catch" in records else "cpue"):
        if name in records:
            yield from _codes(records[name].dropna(), skewed=name in ("catch", "cpue"))
    for name in used:
        if name != "year" and (year := _confounded_from(records, name, name in covariates)):
            yield warning(
                "confounded_term",
                "the effect of `{name}` cannot be told from that of the year, so the index from "
                "{year} on cannot be compared with the years before. Make two indices, or give "
                "this one a catchability break there.",
                name=name,
                year=year,
            )
    yield from _empty_trips(records)


def _is_label(column: pd.Series, terms: pd.DataFrame) -> bool:
    """A number for each record, or another name for the levels of a term, such as a licence."""
    if column.is_unique and not (column % 1).any():
        return True
    factors = (term for _, term in terms.items() if term.nunique() < len(term) / _REPEATS)
    return any(column.groupby(term).nunique().max() <= 1 for term in factors)


def _codes(column: pd.Series, skewed: bool) -> Iterator[Message]:
    """A value that is repeated far outside all the others stands for something else."""
    counts = (column[column > 0] if skewed else column).value_counts().sort_index()
    places = np.log(counts.index) if skewed else counts.index
    gaps = np.diff(places)
    if len(gaps) < _REPEATS:
        return
    trimmed = max(len(gaps) // 20, 1)  # any tail has wide gaps
    inner = gaps[trimmed:-trimmed]
    for end in (0, -1):
        if counts.iloc[end] >= _REPEATS and gaps[end] > max(_APART * inner.max(), inner.sum() / 4):
            yield warning(
                "missing_code",
                "`{name}` is {value:g} in {count:,} records, which is far from all its other "
                "values. If that means unknown, empty those cells. If it means no catch, write 0.",
                name=column.name,
                value=counts.index[end],
                count=counts.iloc[end],
            )


def _confounded_from(records: pd.DataFrame, name: str, is_covariate: bool) -> int | None:
    """The first year that no chain of shared levels joins to the first year of all."""
    pairs = records[["year", name]].drop_duplicates()
    if is_covariate and pairs["year"].duplicated().any():
        return None  # it varies within a year
    joined = pairs["year"]
    while True:
        wider = joined.groupby(pairs[name]).transform("min").groupby(pairs["year"]).transform("min")
        if wider.equals(joined):
            apart = pairs["year"][joined > joined.min()]
            return int(apart.min()) if len(apart) else None
        joined = wider


def _empty_trips(records: pd.DataFrame) -> Iterator[Message]:
    """A step in the share of empty trips. A real one shows in the other trips' catches too."""
    cpue, year, found = records["cpue"], records["year"], []
    for first in np.sort(year.unique())[1:]:
        sides = [cpue[(year - first).between(*s)] for s in ((-_WINDOW, -1), (0, _WINDOW - 1))]
        if not all((side > 0).any() for side in sides):
            continue
        empty, trips = np.array([[(side == 0).sum(), len(side)] for side in sides]).T
        shares, whole = empty / trips, empty.sum() / trips.sum()
        z = abs(np.diff(shares)[0]) / np.sqrt(whole * (1 - whole) * (1 / trips).sum() + 1e-12)
        step = np.diff(np.log((empty + 0.5) / (trips - empty + 0.5)))[0]
        fall = -np.diff([np.log(side[side > 0]).mean() for side in sides])[0]
        if z > _CERTAIN and abs(step) > np.log(_ODDS) and np.sign(step) * fall < np.log(2):
            found.append((z, first, *shares))
    if found:
        _, first, before, after = max(found)
        yield warning(
            "empty_trips",
            "the share of records with no catch goes from {before:percent} to {after:percent} in "
            "{year}, and the other catches change far less. If empty trips were logged in another "
            "way from then, make two indices, or leave those trips out in every year.",
            year=first,
            before=before,
            after=after,
        )
