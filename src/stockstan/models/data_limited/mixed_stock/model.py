"""A mixed stock by the simplified method, a VPA or both, split by species and compared."""

from typing import Any

import pandas as pd
from scipy.stats import linregress

from stockstan import models
from stockstan.core.messages import Message, cause_of, note, phrase, warning
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.data_limited import timeseries_of
from stockstan.models.data_limited.catch_curve.model import MODEL as SIMPLIFIED
from stockstan.models.data_limited.mixed_stock import data
from stockstan.models.data_limited.mixed_stock.data import split_by_age, total_of
from stockstan.models.vpa.results import vpa_at_age

_MIXED_AGES = note("mixed_ages", "The age structure is the whole mixed stock's, from the VPA.")


class MixedStockModel:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        fits: dict[str, Any] = {}
        totals: dict[str, pd.DataFrame] = {}
        tables: dict[str, pd.DataFrame] = {}
        notes, warnings = [], []
        if data.runs_simplified(stock):
            fits["simplified"] = fit = SIMPLIFIED.fit(stock, run)
            totals["simplified"] = _split_simplified(stock, fit)
            tables |= {**fit.tables, "life_spans": _with_species(stock, fit.tables["life_spans"])}
        if data.runs_vpa(stock):
            oldest_f = None
            if data.borrows_oldest_f(stock):
                oldest_f = _last_f(stock, fits["simplified"])
                notes.append(_borrowed(oldest_f))
            vpa = data.vpa_stock(stock, oldest_f)
            fits["vpa"] = estimate = models.estimate(vpa, run)
            at_age = vpa_at_age(estimate)
            totals["vpa"], tables["species_at_age"] = _split_vpa(stock, at_age)
            tables["at_age"] = at_age
            notes.append(_MIXED_AGES)
        tables["species_split"] = pd.concat(totals, names=["method", "year"]).reset_index()
        if len(totals) == 2:
            try:
                tables["method_comparison"] = _compare(totals["vpa"], totals["simplified"])
            except InputError as error:
                warnings.append(_not_compared(cause_of(error)))
        return Assessment(
            stock,
            timeseries_of({f"species_{name}": each["species"] for name, each in totals.items()}),
            fits["simplified"].parameters if "simplified" in fits else {},
            tables=tables,
            converged=all(fit.converged for fit in fits.values()),
            warnings=(*(said for fit in fits.values() for said in fit.warnings), *warnings),
            notes=(*(said for fit in fits.values() for said in fit.notes), *notes),
        )


def _borrowed(f: float) -> Message:
    return note("borrowed_f", "The VPA's terminal F, {f:.4g}, is the simplified method's.", f=f)


def _not_compared(cause: Message) -> Message:
    return warning("no_comparison", "The methods are not compared: {cause}.", cause=cause)


def _split_simplified(stock: Stock, fit: Assessment) -> pd.DataFrame:
    mixed = fit.series("numbers")["estimate"]
    if "earlier_estimates" in stock.tables:
        mixed = mixed.combine_first(stock.tables["earlier_estimates"]["numbers"].dropna())
    share = stock.tables["species_share"]["share"].reindex(mixed.index)
    return pd.DataFrame({"mixed": mixed, "species": mixed * share})


def _with_species(stock: Stock, life_spans: pd.DataFrame) -> pd.DataFrame:
    share = life_spans["year"].map(stock.tables["species_share"]["share"])
    return life_spans.assign(share=share, species=life_spans["numbers"] * share)


def _last_f(stock: Stock, simplified: Assessment) -> float:
    year = stock.tables["catch_at_age"].index[-1]
    fishing = simplified.series("fishing_mortality")["estimate"].get(year)
    if pd.isna(fishing):
        raise stock.config_error(
            "vpa.oldest_f", f"give it: the simplified method has no F for {year}"
        )
    return float(fishing)


def _split_vpa(stock: Stock, at_age: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The yearly totals, and the species' numbers at age."""
    rows = at_age.query("quantity == 'numbers'")
    labels = {int(label.rstrip("+")): label for label in rows["age"].unique()}
    numbers = rows.pivot(index="year", columns="age", values="estimate")[list(labels.values())]
    numbers = numbers.set_axis(list(labels), axis=1)
    species = split_by_age(numbers, data.shares_at_age(stock))
    counted = [age for age in labels if age >= (stock.config.mixed_stock.from_age or 0)]
    totals = {"mixed": total_of(numbers[counted]), "species": total_of(species[counted])}
    return pd.DataFrame(totals), species.rename(columns=labels).rename_axis("year").reset_index()


def _compare(vpa: pd.DataFrame, simplified: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([{"stock": name, **regress(vpa[name], simplified[name])} for name in vpa])


MODEL = MixedStockModel()


def regress(response: pd.Series, predictor: pd.Series) -> dict[str, float]:
    """Ordinary least squares over the years that both series have."""
    pairs = pd.DataFrame({"y": response, "x": predictor}).dropna()
    years = len(pairs)
    if years < 3:
        raise InputError(
            phrase("the two methods share {count} years, and a regression needs 3", count=years)
        )
    if pairs.nunique().min() == 1:
        raise InputError(
            phrase("one method gives the same value every year, so there is no regression")
        )
    line = linregress(pairs["x"], pairs["y"])
    return {
        "years": years,
        "slope": float(line.slope),
        "intercept": float(line.intercept),
        "adjusted_r2": float(1 - (1 - line.rvalue**2) * (years - 1) / (years - 2)),
        "p_value": float(line.pvalue),
    }
