"""The catch as it was reported, and the catch and equilibrium yield by age."""

import pandas as pd
from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import floats, from_zero, label_with_ages, stack_ages
from stockstan.report.style import INK, whole_ticks


def reported_catch(fit: Assessment) -> pd.Series:
    """The weight in each year whose whole catch is known. Empty unless the catch is fitted."""
    if "reported_catch" in fit.tables:
        return fit.tables["reported_catch"].set_index("year")["catch"].dropna()
    rows, table = fit.tables.get("observations"), fit.stock.tables.get("catch")
    if rows is None or table is None or not (rows["age"].isna() & (rows["kind"] == "catch")).any():
        return pd.Series(dtype=float)
    yearly = table["month"].isna()
    by_month = table[~yearly].groupby("year")["catch"].sum(min_count=12)
    return table[yearly].set_index("year")["catch"].combine_first(by_month).dropna()


def numbers_at_age(fit: Assessment) -> pd.DataFrame:
    """The reported catch, a row a year. Empty unless the model has the same plus group."""
    table, at_age = fit.stock.tables.get("catch_at_age"), fit.tables.get("at_age")
    if table is None or at_age is None:
        return pd.DataFrame()
    labels = {int(str(label).rstrip("+")): label for label in at_age["age"].unique()}
    if list(table.columns) != list(labels):
        return pd.DataFrame()
    return table.rename(columns=labels)


def weight_at_age(fit: Assessment) -> pd.DataFrame:
    """The estimated catch, a row a year."""
    return _by_age(fit.tables["catch_by_age"], "year")


def catch_in_numbers(fit: Assessment, ax: Axes) -> None:
    unit = unit_of(fit.stock, "numbers")
    _by_year(ax, numbers_at_age(fit), tr("Reported catch at age ({unit})", unit=unit))


def catch_in_weight(fit: Assessment, ax: Axes) -> None:
    unit = unit_of(fit.stock, "catch")
    _by_year(ax, weight_at_age(fit), tr("Estimated catch at age ({unit})", unit=unit))


def yield_by_age(fit: Assessment, against: str, ax: Axes) -> None:
    """Stacked under the yield curve, against its `fishing_mortality` or its `ssb`."""
    curve = fit.tables["yield_curve"]
    x = floats(curve[against])
    if "yield_by_age" in fit.tables:
        stack_ages(ax, x, _by_age(fit.tables["yield_by_age"], "fishing_mortality"))
    # The curve's interval holds at a given F, and would mislead against SSB.
    ax.plot(x, floats(curve["estimate"]), color=INK, linewidth=1)
    ax.set(xlabel=label_with_ages(fit, against), xlim=(0, None))
    ax.set_title(tr("Equilibrium yield ({unit})", unit=unit_of(fit.stock, "catch")))
    from_zero(ax)


def _by_age(rows: pd.DataFrame, index: str) -> pd.DataFrame:
    """Such a table has every age in turn, for each value of `index`."""
    ages = rows["age"].unique()
    values = floats(rows["estimate"]).reshape(-1, len(ages))
    return pd.DataFrame(values, rows[index].iloc[:: len(ages)], ages)


def _by_year(ax: Axes, table: pd.DataFrame, title: str) -> None:
    stack_ages(ax, table.index, table, bars=True)
    ax.set_title(title)
    from_zero(ax)
    whole_ticks(ax.xaxis)
