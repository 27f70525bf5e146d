"""Tidy tables of an age-structured fit, for the report."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.equilibrium import steady_state
from stockstan.biology.per_recruit import Lifetime, effort_at_spr, per_recruit, unfished_spr
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.reference import Draws
from stockstan.models.assessment import VALUE_COLUMNS, labelled, values_of
from stockstan.models.recruitment_table import recruitment_table
from stockstan.models.yield_by_age import yield_by_age

# From draws on the first axis to `estimate, lower, upper`, as `values_of` does for a posterior.
Summarise = Callable[[Floats], pd.DataFrame]

_CURVE_POINTS = 101
_CURVE_DRAWS = 2000


def age_labels(history: History) -> list[str]:
    plus = "+" if history.biology.recent.plus_group else ""
    return [*map(str, history.ages[:-1]), f"{history.ages[-1]}{plus}"]


def by_year_table(
    history: History, series: Draws, summarise: Summarise = values_of
) -> pd.DataFrame:
    """`year, quantity, estimate, lower, upper` of some (draw, year) arrays."""
    values = summarise(np.stack(list(series.values()), axis=1))
    years = history.years
    return _before(
        values, year=np.tile(years, len(series)), quantity=np.repeat([*series], len(years))
    )


def at_age_table(history: History, summarise: Summarise = values_of) -> pd.DataFrame:
    peak = history.f.max(axis=-1, keepdims=True)
    arrays = {
        "biomass": history.numbers * history.biology.by_year.weight,
        "numbers": history.numbers,
        "fishing_mortality": history.f,
        "selectivity": history.f / np.where(peak > 0, peak, 1.0),
    }
    known = [name for name, array in arrays.items() if not np.isnan(array).all()]
    labels = np.meshgrid(known, history.years, age_labels(history), indexing="ij")
    quantity, year, age = (axis.ravel() for axis in labels)
    values = pd.concat([summarise(arrays[name]) for name in known], ignore_index=True)
    return _before(values, quantity=quantity, year=year, age=age)


def catch_by_age_table(history: History, summarise: Summarise = values_of) -> pd.DataFrame:
    return labelled(summarise(history.catch_at_age), year=history.years, age=age_labels(history))


def reported_catch_table(history: History, catch_at_age: pd.DataFrame) -> pd.DataFrame:
    """The data's catch at age times its weights, by year. A year with a gap has no total."""
    counted = np.isin(history.ages, catch_at_age.columns[catch_at_age.notna().any()])
    numbers = catch_at_age.reindex(index=history.years, columns=history.ages).to_numpy(float)
    weight = numbers * history.biology.by_year.catch_weight
    return pd.DataFrame({"year": history.years, "catch": weight[:, counted].sum(axis=1)})


def wild_recruitment_table(history: History, summarise: Summarise = values_of) -> pd.DataFrame:
    wild, lag = history.numbers[..., 0] * history.recruiting.wild_share, int(history.ages[0])
    curve = history.recruiting.curve
    return recruitment_table(history.years, history.ssb, wild, lag, curve, summarise=summarise)


def curve_tables(history: History, summarise: Summarise = values_of) -> dict[str, pd.DataFrame]:
    """`per_recruit`, and with a stock-recruit curve the tables of yield and recruitment."""
    history = history[:: -(-len(history.f) // _CURVE_DRAWS)]
    schedule, pattern, curve = history.recent(), history.pattern, history.recruiting.curve
    unit_f, spr0 = history.mean_f(pattern), unfished_spr(schedule)
    if not unit_f.all():
        return {}
    mean = history.recruiting.mean_curve
    lowest_spr = 0.05 * spr0 if mean is None else np.maximum(mean.collapse_spr, 0.01 * spr0)
    last_f = float(np.median(effort_at_spr(schedule, pattern, lowest_spr) * unit_f))
    f = np.linspace(
        0, 1.1 * max(last_f, np.median(history.mean_f(history.current_f))), _CURVE_POINTS
    )
    effort = f / unit_f[:, None]

    def estimate(draws: Floats) -> Floats:
        return summarise(draws)["estimate"].to_numpy()

    each = per_recruit(history.recent(axes=2), pattern[:, None], effort)
    spr = estimate(100 * each.ssb / np.reshape(spr0, (-1, 1)))
    ypr = summarise(each.catch / history.config.units.biomass_factor)
    tables = {"per_recruit": _before(ypr, fishing_mortality=f, spr=spr)}
    if curve is not None and mean is not None:
        steady = steady_state(history.on_average(axes=2), mean[:, None], pattern[:, None], effort)
        tables["yield_curve"] = _before(
            summarise(steady.catch),
            fishing_mortality=f,
            biomass=estimate(steady.biomass),
            ssb=estimate(steady.ssb),
        )
        by_age = Lifetime(history.on_average(axes=2), pattern[:, None]).catch_by_age(effort)
        typical = np.column_stack([estimate(one) for one in by_age])
        tables["yield_by_age"] = yield_by_age(tables["yield_curve"], typical, age_labels(history))
        ssb = np.linspace(0, 1.2 * estimate(history.ssb).max(), _CURVE_POINTS)
        recruits = np.broadcast_to(curve[:, None].recruits(ssb), effort.shape)
        tables["recruitment_curve"] = _before(summarise(recruits), ssb=ssb)
    return tables


def _before(values: pd.DataFrame, **columns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(columns | {name: values[name].to_numpy() for name in VALUE_COLUMNS})
