"""Which index observations a VPA can use."""

from collections import Counter

import numpy as np
import pandas as pd

from stockstan.arrays import Bools, Floats, Ints
from stockstan.inputs.index_meaning import has_own_power, shared_power
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note, phrase
from stockstan.models.index_notes import idle_breaks, lone_powers
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.indices import Indices, covered_ages, named_rows, series_words
from stockstan.models.vpa.selectivity import selectivity


def usable_rows(
    stock: Stock, years: Ints, ages: Ints, widths: Ints, notes: list[Message]
) -> pd.DataFrame | None:
    """The observations to fit, or None. All that is left out is added to `notes`."""
    if "indices" not in stock.tables:
        return None
    rows = stock.observations()
    names = rows["index"].to_numpy()
    age, month = (rows[key].to_numpy(float, na_value=np.nan) for key in ("age", "month"))
    for name in dict.fromkeys(names):
        if np.isfinite(month[names == name]).any():
            raise stock.table_error("indices", name, "is monthly; a VPA needs one value a year")
        _check_index(stock, name, {int(a) for a in age[(names == name) & np.isfinite(age)]}, ages)
    rows, year = named_rows(stock, rows), rows["year"].to_numpy()
    outside = (year < years[0]) | (year > years[-1] + 1)
    rows = _without(rows, outside, phrase("there is no catch at age to fit them to"), notes)
    zero = rows["value"].to_numpy() <= 0
    rows = _without(rows, zero, phrase("it is 0, which has no logarithm"), notes)
    youngest = covered_ages(stock, rows, ages).argmax(axis=1)
    pooled = youngest >= widths[np.minimum(rows["year"].to_numpy(int), years[-1]) - years[0]]
    rows = _without(rows, pooled, phrase("its ages are inside a younger plus group"), notes)
    spare = _spare_observations(stock, rows)
    too_few = np.array([spare[series] < 1 for series in rows["series"]], bool)
    rows = _without(rows, too_few, phrase("there are too few values to estimate anything"), notes)
    notes += [*idle_breaks(stock, rows), *lone_powers(stock, rows)]
    grouped = any(index.sd_group for index in stock.config.indices.values())
    if grouped and stock.config.vpa.objective == "least_squares":
        notes.append(
            note(
                "idle_group",
                "Least squares weighs all indices alike: `sd_group` has no say in the fit.",
            )
        )
    return rows if len(rows) else None


def _spare_observations(stock: Stock, rows: pd.DataFrame) -> Counter[str]:
    """Each series' observations, less its catchabilities and its own power."""
    names, series, blocks = (rows[key].tolist() for key in ("index", "series", "block"))
    spare = Counter(series)
    spare.subtract(dict(zip(blocks, series, strict=True)).values())
    of_series = dict(zip(series, names, strict=True))
    spare.subtract(own for own, name in of_series.items() if has_own_power(stock.index(name)))
    return spare


def residual_inflation(indices: Indices) -> Floats:
    """By how much each residual understates its error, having been fitted to."""
    series = indices.rows["series"]
    spare = series.map(_spare_observations(indices.stock, indices.rows))
    return np.sqrt(series.map(series.value_counts()) / spare).to_numpy(float)


def spare_by_sd(indices: Indices) -> Floats:
    """For each observation, how many are left to estimate its SD from."""
    shares = residual_inflation(indices) ** -2.0
    return np.bincount(indices.sd_codes, shares)[indices.sd_codes].astype(float).round()


def _without(rows: pd.DataFrame, drop: Bools, why: Message, notes: list[Message]) -> pd.DataFrame:
    if not drop.any():
        return rows
    for series, own in rows[drop].groupby("series", sort=False):
        notes.append(
            note(
                "index_years",
                "Index {index} is left out in {years}: {why}.",
                index=series_words(series),
                years=own["year"],
                why=why,
            )
        )
    return rows[~drop].reset_index(drop=True)


def _check_index(stock: Stock, name: str, by_age: set[int], ages: Ints) -> None:
    index = stock.index(name)
    if by_age and index.ages is not None:
        raise stock.config_error(
            f"indices.{name}.ages", "the table already gives this index by age"
        )
    named = by_age | set(() if index.ages is None else index.ages.named)
    if beyond := sorted(named - set(ages)):
        message = f"age {beyond[0]} is not among the catch's ages, {ages[0]} to {ages[-1]}+"
        raise stock.config_error(f"indices.{name}", message)
    if shared_power(index) is not None:
        sharing = [other for other in stock.config.indices.values() if other.power == index.power]
        one_sd = index.sd_group is not None and all(o.sd_group == index.sd_group for o in sharing)
        if stock.config.vpa.objective == "likelihood" and not one_sd:
            message = "under the likelihood, indices that share a power must share an `sd_group`"
            raise stock.config_error(f"indices.{name}.power", message)


def check_exploitable(indices: Indices, cohorts: Cohorts) -> None:
    """An index of exploitable biomass needs a selectivity above 0 at some age that it covers."""
    if not indices.exploitable.any():
        return
    year = np.minimum(indices.year, len(cohorts.catch) - 1)
    selected = selectivity(cohorts.catch[None], cohorts.options, cohorts.widths)[0, year]
    unfished = indices.exploitable & ~(selected * indices.covered).any(axis=1)
    for row in indices.rows[unfished].to_dict("records"):
        message = (
            f"zero catches leave its ages no selectivity in {row['year']}; exclude that year, or "
            "change `vpa.selectivity_scale`"
        )
        raise indices.stock.config_error(f"indices.{row['index']}", message)


def check_coverage(indices: Indices, unknowns: int) -> None:
    """Every index must measure some fish, and together they must outnumber the unknowns."""
    stock, total = indices.stock, indices.exposure[0].sum(axis=1)
    faults = {
        "measures biomass or SSB, so give weight (and maturity) at age, or `measures: numbers`": (
            np.isnan(total)
        ),
        "measures ages that have no weight or are not mature": total == 0,
    }
    for cause, rows in faults.items():
        if rows.any():
            raise stock.config_error(f"indices.{indices.rows['index'][rows].iloc[0]}", cause)
    spare = sum(_spare_observations(stock, indices.rows).values())
    if spare <= unknowns:
        message = f"the indices have too few observations to estimate {unknowns} terminal values"
        raise stock.config_error("vpa.terminal_f", message)
