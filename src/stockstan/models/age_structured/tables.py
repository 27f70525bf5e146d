"""The equilibrium curves of an age-structured fit."""

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import f_multiplier_at_spr, per_recruit, unfished_spr
from stockstan.models import results
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Summarise, labelled, values_of

_CURVE_POINTS = 101
_CURVE_DRAWS = 2000


def curve_tables(history: History, values: Summarise = values_of) -> dict[str, pd.DataFrame]:
    """`per_recruit`, and with a stock-recruit curve the tables of yield and recruitment."""
    history = history[:: -(-len(history.f) // _CURVE_DRAWS)]
    schedule, selectivity = history.recent(), history.selectivity
    curve = history.recruiting.mean_curve
    unit_f, spr0 = history.mean_f(selectivity), unfished_spr(schedule)
    if not unit_f.all():
        return {}
    lowest_spr = 0.05 * spr0 if curve is None else np.maximum(curve.collapse_spr, 0.01 * spr0)
    last_f = float(np.median(f_multiplier_at_spr(schedule, selectivity, lowest_spr) * unit_f))
    current_f = np.median(history.mean_f(history.current_f))
    f = np.linspace(0, 1.1 * max(last_f, current_f), _CURVE_POINTS)
    each = per_recruit(history.recent(axes=2), selectivity[:, None], f / unit_f[:, None])
    table = labelled(values(each.catch / history.config.units.biomass_factor), fishing_mortality=f)
    table.insert(1, "spr", values(100 * each.ssb / np.reshape(spr0, (-1, 1)))["estimate"])
    if curve is None:
        return {"per_recruit": table}
    ssb = np.linspace(0, 1.2 * values(history.ssb)["estimate"].max(), _CURVE_POINTS)
    stocks = AgePopulation.of_draws(history)
    return {"per_recruit": table, **results.curve_tables(stocks, f, ssb, values)}
