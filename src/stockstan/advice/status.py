"""A fit as people are shown it: against one MSY, that of the advice, and with one future.

A fit's own MSY is an equilibrium. Near a hockey stick's break no stock that varies can hold it,
and a Kobe plot against it is too hopeful.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.levels import Levels
from stockstan.advice.simulations import Simulations
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Value, scaled, value_of
from stockstan.models.results import kobe_probabilities

MSY_POINTS = ("msy", "b_msy", "ssb_msy", "f_msy", "spr_msy")
EQUILIBRIUM = "equilibrium_"  # before the name of a fit's own point, once another has its place
_SAME = 0.02  # a smaller difference is only that between an estimate and a median of draws
_DIVIDED_BY = {
    "f_ratio": "f_msy",
    "f_over_f_msy": "f_msy",
    "f_over_f_msy_spr": "f_msy",
    "f_current_over_f_msy": "f_msy",
    "b_over_b_msy": "b_msy",
    "ssb_over_ssb_msy": "ssb_msy",
}
# The summary, the report and the console all ask, and the long runs can take a second.
_SIMULATED: WeakKeyDictionary[Assessment, tuple[str | None, dict[str, Value]]] = WeakKeyDictionary()


def as_shown(fit: Assessment, advice: CatchAdvice | None = None) -> Assessment:
    """Never save this in place of the fit. With advice, the projection is the only forecast."""
    if "msy_method" in fit.diagnostics:
        return fit
    shown = replace(fit, forecast={}) if advice else fit
    if advice and advice.ices:
        return _without_own_msy(shown)
    if not all(_own(fit, name) for name in MSY_POINTS):
        return shown
    method, points = _msy_of_advice(fit, advice)
    factors = {name: (points[name]["estimate"] or 0) / _own(fit, name) for name in points}
    same = method != "stochastic" and all(abs(x - 1) < _SAME for x in factors.values())
    if same or not all(factors.values()):
        return shown
    shown = replace(shown, diagnostics={**fit.diagnostics, "msy_method": method})
    return _against(shown, points, factors)


def has_other_msy(shown: Assessment) -> bool:
    return f"{EQUILIBRIUM}msy" in shown.reference_points


def is_stochastic(shown: Assessment) -> bool:
    return shown.diagnostics.get("msy_method") == "stochastic"


def is_by_ices(shown: Assessment) -> bool:
    return shown.diagnostics.get("msy_method") == "ices"


def latest_status(shown: Assessment) -> dict[str, Value]:
    """The MSY levels, and the last year's ratios to them. Empty without an MSY."""
    found = {name: x for name, x in shown.reference_points.items() if name in MSY_POINTS}
    for name in ("b_ratio", "f_ratio"):
        if len(rows := shown.series(name).dropna(subset="estimate")):
            estimate, lower, upper = rows.iloc[-1]
            found[name] = Value(estimate=estimate, lower=lower, upper=upper)
    return found


def status_summary(fit: Assessment) -> dict[str, Any]:
    """The keys of summary.json that say which MSY is which."""
    if "msy" not in fit.reference_points:
        return {}
    shown = as_shown(fit)
    method = "stochastic" if is_stochastic(shown) else "deterministic"
    basis = "equilibrium at the posterior medians" if is_plug_in(fit) else "equilibrium"
    status = {"msy_method": method, **latest_status(shown), **shown.probabilities}
    return {"reference_points_basis": basis, "status": status}


def is_plug_in(fit: Assessment) -> bool:
    """Is the fit's own estimate of MSY something other than the median of its draws?"""
    points = fit.reference_points
    if fit.method != "mcmc" or fit.draws is None or "msy" not in points:
        return False
    estimate = points.get(f"{EQUILIBRIUM}msy", points["msy"])["estimate"] or 0
    return not np.isclose(estimate, np.median(fit.pooled("msy")), 1e-9, 0)


def _own(fit: Assessment, name: str) -> float:
    """What the fit's ratios are centred on; 0 if it has no such point."""
    if name not in fit.reference_points:
        return 0.0
    if fit.method == "mcmc":
        return float(np.median(fit.pooled(name)))
    return fit.reference_points[name]["estimate"] or 0.0


def _msy_of_advice(
    fit: Assessment, advice: CatchAdvice | None
) -> tuple[str | None, dict[str, Value]]:
    if advice and set(MSY_POINTS) <= set(advice.reference_points):
        return advice.msy_method, {name: advice.reference_points[name] for name in MSY_POINTS}
    if fit not in _SIMULATED:
        levels = Levels(Simulations(fit))
        draws = levels.msy_points()
        points = {name: value_of(draws[name]) for name in MSY_POINTS if name in draws}
        _SIMULATED[fit] = levels.method, points
    return _SIMULATED[fit]


def _without_own_msy(fit: Assessment) -> Assessment:
    """ICES judges a stock by its own points, and has no Bmsy for a Kobe plot."""
    own, gone = fit.reference_points, [*MSY_POINTS, *_DIVIDED_BY, "b_ratio"]
    points = {name: value for name, value in own.items() if name not in gone}
    points |= {f"{EQUILIBRIUM}{name}": own[name] for name in MSY_POINTS[:-1] if name in own}
    tables = dict(fit.tables)
    if "status" in tables:
        tables["status"] = tables["status"][~tables["status"]["quantity"].isin(gone)]
    timeseries = fit.timeseries[~fit.timeseries["quantity"].isin(gone)]
    fit = replace(fit, reference_points=points, timeseries=timeseries, tables=tables)
    return replace(fit, probabilities={}, diagnostics={**fit.diagnostics, "msy_method": "ices"})


def _against(
    fit: Assessment, points: Mapping[str, Value], factors: Mapping[str, float]
) -> Assessment:
    """One factor serves every year and draw, as one multiplier of Fmsy does in the advice."""
    stock = "ssb_msy" if fit.stock.config.reference_points.kobe == "spr" else "b_msy"
    ratios = {name: 1 / factors[x] for name, x in (_DIVIDED_BY | {"b_ratio": stock}).items()}
    own, scale = fit.reference_points, {**factors, **ratios}
    values = {name: scaled(value, scale.get(name, 1)) for name, value in own.items()}
    if fit.method == "mcmc":  # other runs leave out the parameters' errors, and are too narrow
        values |= points
    values |= {f"{EQUILIBRIUM}{name}": own[name] for name in MSY_POINTS[:-1]}
    tables = dict(fit.tables)
    if "status" in tables:
        tables["status"] = _scaled_rows(tables["status"], ratios)
    timeseries = _scaled_rows(fit.timeseries, ratios)
    fit = replace(fit, reference_points=values, timeseries=timeseries, tables=tables)
    return _with_scaled_draws(fit, ratios)


def _with_scaled_draws(fit: Assessment, ratios: Mapping[str, float]) -> Assessment:
    names = ("b_ratio", "f_ratio")
    if fit.draws is None or not set(names) <= set(fit.draws["posterior"].data_vars):
        return fit
    draws = fit.draws.copy()
    for name in names:
        draws["posterior"][name] = draws["posterior"][name] * ratios[name]
    fit = replace(fit, draws=draws)
    return replace(fit, probabilities=kobe_probabilities({x: fit.pooled(x) for x in names}))


def _scaled_rows(table: pd.DataFrame, ratios: Mapping[str, float]) -> pd.DataFrame:
    factor = table["quantity"].map(ratios).fillna(1.0)
    return table.assign(**{name: table[name] * factor for name in VALUE_COLUMNS})
