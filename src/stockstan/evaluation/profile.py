"""The likelihood profile: how well each series fits at each value of one quantity."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, note, phrase, verbatim, warning
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation import result
from stockstan.evaluation.conclusions import INTERVAL_FALL
from stockstan.evaluation.executor import CONVERGED
from stockstan.evaluation.jobs import Job
from stockstan.evaluation.peels import last_catch_year
from stockstan.evaluation.profile_draws import Curves
from stockstan.evaluation.profile_target import SSB, Target
from stockstan.evaluation.result import BASE, EvaluationResult, Refit
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.models.components import PRIOR, REST, TOTAL
from stockstan.models.parameters import priors_of
from stockstan.models.priors import variable_name

FREE = phrase("free fit")

_MOST_VALUES = 100
_EACH_SIDE = 4
_REACH = 1.5  # of the values, over that of the free fit's 95% interval
_WIDEST, _USUAL = 3.0, 2.0  # the greatest value over the estimate; and where there is no interval
_SAME = 0.01  # log likelihoods this close are one optimum
_FOLLOWED = ("ssb", "fishing_mortality")


@dataclass(frozen=True)
class _Components:
    """The extract of a refit: its log likelihood, by component."""

    key: str = "components"

    def __call__(self, fit: Assessment) -> pd.DataFrame:
        parts = {name: float(x[0]) for name, x in _log_likelihoods(fit).items()}
        parts[TOTAL] = sum(parts.values())
        return pd.DataFrame({"component": list(parts), "log_likelihood": list(parts.values())})


def check_values(target: Target, values: Sequence[float]) -> None:
    """Refuse what can be refused before the first fit."""
    if len(values) > _MOST_VALUES or len(set(values)) == 1 or not all(map(math.isfinite, values)):
        raise InputError(f"values: give from 2 to {_MOST_VALUES} different numbers")
    for value in () if target.is_sampled else values:
        try:
            _job(target, value)
        except InputError as error:
            raise InputError(f"values: {target.quantity} cannot be {value:g}: {error}") from None


def jobs(target: Target, free: Assessment, values: Sequence[float]) -> dict[float, Job]:
    """A refit for each value."""
    found = {}
    for value in sorted(values or _around(target, free)):
        with suppress(InputError):  # a default that is out of range, as a correlation of 1.1 is
            found[float(value)] = _job(target, value, free.diagnostics.get("ridge", 0.0))
    return found


def summarise(
    target: Target,
    base: Assessment,
    free: Assessment,
    refits: dict[float, Refit],
    values: Sequence[float],
) -> EvaluationResult:
    """`free` is `base`, unless the config fixes the quantity and the model can estimate it."""
    fits = [Refit.of(phrase(BASE), base), *([Refit.of(FREE, free)] if target.free else [])]
    fits += refits.values()
    if target.is_sampled:
        table, stock, said = _from_draws(target, free, values)
    else:
        table, stock = _from_refits(target, refits)
        said = list(_better_than_free(target, free, table))
    estimate = _estimate(target, free)["estimate"]
    peak = _peak(table, with_interval=not (target.is_sampled or free.diagnostics.get("ridge")))
    # Where the model cannot estimate it, the series pull at the value that the assessment takes.
    start = target.given if estimate is None and target.given in peak["values"] else peak["best"]
    summary = {
        "over": target.quantity,
        "year": last_catch_year(target.stock),
        "objective": _objective(target, free),
        "given": target.given,
        "estimate": estimate,
        **peak,
        "pulled_from": start,
        "components": _pulls(table, start),
    }
    series = result.all_series(fits, "fit")
    tables = {"profile": table, "profile_stock": stock, "profile_timeseries": series}
    # A red fit far from the estimate is only what the profile is there to find.
    doubtful = [fit for fit in fits[1:] if fit.status != CONVERGED or fit.label == FREE]
    consequence = phrase("not to be trusted, and a held value is left out of the profile")
    warnings = [*result.refit_warnings(doubtful, consequence), *said]
    return result.against_base("profile", summary, tables, fits, warnings, _notes(target))


def _log_likelihoods(fit: Assessment) -> dict[str, Floats]:
    package = f"{models.__name__}.{fit.stock.config.spec.package}"
    return import_module(f"{package}.components").log_likelihoods(fit)


def _job(target: Target, value: float, ridge: float = 0.0) -> Job:
    stock, fitter = target.held_at(value, ridge)
    models.check(stock)
    label = verbatim(f"{target.quantity} = {value:.8g}")
    return Job(label, stock, extract=_Components(), fitter=fitter)


def _objective(target: Target, free: Assessment) -> str:
    if free.method:
        return "posterior" if target.is_sampled else "marginal_likelihood"
    return target.stock.config.vpa.objective


def _estimate(target: Target, free: Assessment) -> dict[str, float | None]:
    """The free fit's, with its interval. None where it has none."""
    found: Any = free.parameters.get(variable_name(target.key), {})
    if target.key == SSB:
        found = free.series(SSB).loc[last_catch_year(target.stock)]
    known = {key: found.get(key) for key in VALUE_COLUMNS}
    return {key: None if pd.isna(x) else x * target.factor for key, x in known.items()}


def _around(target: Target, free: Assessment) -> set[float]:
    """The estimate, the config's value, and round numbers a little beyond the interval."""
    estimate, lower, upper = _estimate(target, free).values()
    steps = np.arange(1, _EACH_SIDE + 1) / _EACH_SIDE
    if estimate is None or lower is None or upper is None or lower == upper:
        # A VPA has no intervals. Maximum likelihood lacks one only on a bound, far from the data.
        centre = (target.given if free.method else None) or estimate or target.given or 1.0
        grid = centre * _USUAL ** np.r_[-steps, 0, steps]
    elif lower > 0:
        reach = np.clip(np.array([lower, upper]) / estimate, 1e-9, 1e9) ** _REACH
        grid = estimate * np.power.outer(np.clip(reach, 1 / _WIDEST, _WIDEST), steps)
    else:
        grid = estimate + np.outer([lower - estimate, upper - estimate], _REACH * steps)
    own = {x for x in (estimate, target.given) if x is not None}
    others = (x for x in grid.ravel() if not any(math.isclose(x, y, rel_tol=1e-3) for y in own))
    return own | {float(f"{x:.4g}") for x in others}


def _from_refits(target: Target, refits: dict[float, Refit]) -> tuple[pd.DataFrame, pd.DataFrame]:
    parts, rows, year = [], [], last_catch_year(target.stock)
    for value, refit in refits.items():
        if refit.status == CONVERGED and refit.fit and refit.extract is not None:
            parts.append(refit.extract.assign(value=value))
            own = refit.fit.timeseries
            shown = (own["year"] == year) & own["quantity"].isin(_FOLLOWED)
            rows.append(own[shown].assign(value=value))
    return _tables(parts, rows)


def _from_draws(
    target: Target, free: Assessment, given: Sequence[float]
) -> tuple[pd.DataFrame, pd.DataFrame, list[Message]]:
    key, year = variable_name(target.key), last_catch_year(target.stock)
    last = {name: free.pooled(name)[:, free.series(name).index.get_loc(year)] for name in _FOLLOWED}
    curves = Curves((last[SSB] if key == SSB else free.pooled(key)) * target.factor)
    if not np.ptp(curves.ends):
        raise StockstanError(f"{target.quantity} does not vary in the draws, so it has no profile.")
    wanted = np.unique(given) if given else curves.grid()
    values, median = wanted[curves.covers(wanted)], np.median(curves.draws)
    at = np.r_[values, median]  # what is known only up to a constant is 0 at the median
    parts = {name: curves.mean(x, at) for name, x in _log_likelihoods(free).items()}
    fit_at_median = sum(x[-1] for x in parts.values())
    if prior := priors_of(free).get(key):
        own = curves.log_prior(prior.scaled(target.factor) if target.per_year else prior, at)
        parts |= {PRIOR: own - own[-1]} if np.ptp(own) > 1e-9 else {}
    density = curves.log_density(at)
    total = density - density[-1] + fit_at_median
    parts |= {REST: total - sum(parts.values()), TOTAL: total}
    frames = [
        pd.DataFrame({"value": values, "component": name, "log_likelihood": x[:-1]})
        for name, x in parts.items()
    ]
    typical = {name: np.exp(curves.mean(np.log(x), values)) for name, x in last.items() if x.all()}
    rows = [
        pd.DataFrame({"value": values, "quantity": name, "year": year, "estimate": x})
        for name, x in typical.items()
    ]
    return *_tables(frames, rows), list(_draw_warnings(target, curves, wanted))


def _tables(
    parts: Sequence[pd.DataFrame], rows: Sequence[pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = result.stacked(parts, ["value", "component", "log_likelihood"])
    stock = result.stacked(rows, ["value", "quantity", "year", "estimate"])
    return table.sort_values("value", kind="stable", ignore_index=True), stock


def _draw_warnings(target: Target, curves: Curves, wanted: Floats) -> Iterator[Message]:
    if target.stock.config.spec.state_space:
        yield warning(
            "catch_component",
            "With MCMC, the component of SAM's catch mostly follows the catch's own SD, and can "
            "show a pull where there is none. `--method ml` integrates the states out of it.",
        )
    if len(outside := wanted[~curves.covers(wanted)]):
        yield warning(
            "beyond_draws",
            "The draws reach only from {lower:number} to {upper:number}, so these values are left "
            "out: {values:number}.",
            lower=curves.ends[0],
            upper=curves.ends[1],
            values=outside,
        )


def _total(table: pd.DataFrame) -> pd.Series:
    return table[table["component"] == TOTAL].set_index("value")["log_likelihood"]


def _peak(table: pd.DataFrame, with_interval: bool) -> dict[str, Any]:
    """The best of the values, and the ends of the 95% interval around it."""
    total = _total(table)
    found: dict[str, Any] = {
        "values": list(total.index),
        "best": None,
        "lower": None,
        "upper": None,
    }
    if total.empty:
        return found
    found["best"] = best = float(total.idxmax())
    fall = total.max() - total
    found["greatest_fall"] = float(fall.max())
    for end, side in {"lower": fall.loc[:best].iloc[::-1], "upper": fall.loc[best:]}.items():
        if with_interval and (side > INTERVAL_FALL).any():
            pair = side.iloc[: int((side > INTERVAL_FALL).argmax()) + 1].tail(2)
            # The root of the fall is nearly a straight line.
            found[end] = float(np.interp(math.sqrt(INTERVAL_FALL), np.sqrt(pair), pair.index))
    return found


def _pulls(table: pd.DataFrame, start: float | None) -> dict[str, dict[str, float]]:
    """Each component's own best value, and what it gains there over the value `start`."""
    found = {}
    for name, rows in table[table["component"] != TOTAL].groupby("component", sort=False):
        own = rows.set_index("value")["log_likelihood"]
        found[str(name)] = {"best": float(own.idxmax()), "gain": float(own.max() - own.loc[start])}
    return found


def _better_than_free(target: Target, free: Assessment, table: pd.DataFrame) -> Iterator[Message]:
    total, estimate = _total(table), _estimate(target, free)["estimate"]
    # The observation that holds SAM's SSB has a density of its own, which moves the peak a little.
    if estimate is None or total.empty or (target.key == SSB and free.method):
        return
    gain = total.max() - _total(_Components()(free).assign(value=estimate)).iloc[0]
    if gain > _SAME:
        yield warning(
            "better_optimum",
            "The log likelihood at {best:number} is {gain:rough} above that of the free fit. That "
            "fit has stopped at a bound or a local optimum.",
            best=total.idxmax(),
            gain=gain,
        )


def _notes(target: Target) -> Iterator[Message]:
    if target.free:
        yield note(
            "freed",
            "The config does not estimate this quantity, so the profile rests on a second fit that "
            "does. The assessment itself is unchanged.",
        )
    elif target.given is not None:
        yield note(
            "no_estimate", "This model does not estimate the quantity, so there is no free fit."
        )
    config = (target.free or target.stock).config
    if config.spec.state_space and config.recruitment.fixed:
        yield note(
            "fixed_values",
            "`recruitment.fixed` stays the same at every value. If it was estimated from these "
            "data, the profile is too narrow.",
        )
