"""Suda's method as a model: its estimates, their bootstrap and the tables of results.

The paper iterates, which can oscillate for a hundred steps, or diverge although an estimate
exists. Given M/q the correction is linear in 1/R, so the line has a closed form, and the fixed
point is a root in M/q alone. `Solver` brackets every such root.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq
from scipy.special import hyp2f1, ndtri

from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, warning
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.inputs.config.model_keys import VonBertalanffy
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import INTERVAL, Assessment, point_value, value_of, values_of
from stockstan.models.data_limited import timeseries_of
from stockstan.models.data_limited.catch_effort import data

_F_OVER_M = np.geomspace(1e3, 1e-4, 400)  # the range searched, at the mean effort
_MAX_ITERATIONS = 500
_SETTLED = 1e-6


@dataclass(frozen=True)
class Estimate:
    recruitment: float
    m_over_q: float
    residuals: Floats  # log observed - log predicted catch, in the fitted years


class Solver:
    """Finds the fixed points of one fishery for any series of catches."""

    def __init__(self, fishery: data.Fishery) -> None:
        self._fishery = fishery
        self._effort = fishery.effort[fishery.fitted]
        self._least_squares = _least_squares(self._effort)
        self._grid = self._effort.mean() / _F_OVER_M
        self._on_grid = fishery.dynamics(self._grid)

    def solve(self, catch: Floats) -> list[Estimate]:
        """The fixed points that have a positive stock and follow the fitted years' `catch` better
        than a constant CPUE does, closest first."""
        weights = self._least_squares * (self._effort / catch)[:, None]

        def gap(ratio: float) -> float:
            return float(self._gap(self._fishery.dynamics(ratio), ratio, weights))

        positive = self._gap(self._on_grid, self._grid, weights) > 0
        roots = [
            brentq(gap, *self._grid[i : i + 2], xtol=1e-14 * self._grid[i])
            for i in np.flatnonzero(positive[:-1] != positive[1:])
        ]
        found = [self._estimate(root, weights, catch) for root in roots]
        return sorted(filter(None, found), key=lambda each: each.residuals @ each.residuals)

    def _lines(self, dynamics: data.Dynamics, weights: Floats) -> tuple[Floats, ...]:
        """Intercept and slope of the two parts of the corrected 1/CPUE, (x - lost / R) f / C."""
        fitted = self._fishery.fitted
        return (*(dynamics.x[..., fitted] @ weights).T, *(dynamics.lost[..., fitted] @ weights).T)

    def _gap(self, dynamics: data.Dynamics, ratio: float | Floats, weights: Floats) -> Floats:
        """alpha - beta M/q, times the denominator of beta so that it has no pole."""
        intercept, slope, lost_intercept, lost_slope = self._lines(dynamics, weights)
        return intercept * (1 + lost_slope) - slope * (lost_intercept + ratio)

    def _estimate(self, ratio: float, weights: Floats, catch: Floats) -> Estimate | None:
        dynamics = self._fishery.dynamics(ratio)
        _, slope, _, lost_slope = self._lines(dynamics, weights)
        if slope * (1 + lost_slope) <= 0:
            return None
        recruitment = float((1 + lost_slope) / slope)
        if (dynamics.catch_ratio(recruitment) <= 0).any():
            return None
        predicted = dynamics.catch(recruitment)[self._fishery.fitted]
        residuals = np.log(catch / predicted)
        # Data with no sign of depletion can still have a root, at an absurdly small stock.
        if residuals.var() >= np.log(catch / self._effort).var():
            return None
        return Estimate(recruitment, ratio, residuals)


def bootstrap(
    solver: Solver, catch: Floats, best: Estimate, replicates: int, rng: np.random.Generator
) -> list[Estimate]:
    """Refits to catches with resampled log residuals; a refit with no estimate is left out."""
    years = len(catch)
    # Two parameters were fitted, which makes the residuals smaller than the errors.
    errors = (best.residuals - best.residuals.mean()) * np.sqrt(years / (years - 2))
    predicted = catch * np.exp(-best.residuals)
    refits = (
        solver.solve(predicted * np.exp(rng.choice(errors, years))) for _ in range(replicates)
    )
    return [found[0] for found in refits if found]


def iterate(fishery: data.Fishery, catch: Floats) -> pd.DataFrame:
    """The paper's successive approximations, until they settle or leave the valid range."""
    effort = fishery.effort[fishery.fitted]
    least_squares = _least_squares(effort)
    catch_ratio, previous = np.ones_like(effort), np.full(2, np.nan)
    rows = []
    for iteration in range(1, _MAX_ITERATIONS + 1):
        alpha, beta = line = (catch_ratio * effort / catch) @ least_squares
        if alpha <= 0 or beta <= 0:
            rows.append((iteration, alpha, beta, np.nan, np.nan, np.nan))
            break
        dynamics = fishery.dynamics(alpha / beta)
        rates = dynamics.natural_mortality.item(), dynamics.catchability.item()
        rows.append((iteration, alpha, beta, 1 / beta, *rates))
        catch_ratio = dynamics.catch_ratio(1 / beta)[fishery.fitted]
        if (catch_ratio <= 0).any() or np.allclose(line, previous, rtol=_SETTLED, atol=0):
            break
        previous = line
    columns = ["iteration", "alpha", "beta", "recruitment", "natural_mortality", "catchability"]
    return pd.DataFrame(rows, columns=columns)


def _least_squares(effort: Floats) -> Floats:
    """The matrix that turns a series into its intercept and slope on effort."""
    centred = effort - effort.mean()
    slope = centred / (centred @ centred)
    return np.column_stack([1 / len(effort) - effort.mean() * slope, slope])


_FEW_YEARS = 6
_TAIL = 0.025  # with more failed replicates than this, a 95% limit is among them


class CatchEffortModel:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        fishery, table = data.fishery_of(stock), stock.tables[data.TABLE]
        catch = table["catch"].to_numpy(dtype=float)[fishery.fitted]
        solver, iterations = Solver(fishery), iterate(fishery, catch)
        found = solver.solve(catch)
        if not found:
            raise _why_no_estimate(stock, iterations)
        wanted = stock.config.catch_effort.bootstrap
        rng = np.random.default_rng(stock.config.sampler.seed)
        replicates = bootstrap(solver, catch, found[0], wanted, rng)
        # In every array the first row is the estimate, and the others are its replicates.
        parameters, yearly = _quantities(fishery, [found[0], *replicates])
        return Assessment(
            stock,
            timeseries_of({name: values(v).set_axis(table.index) for name, v in yearly.items()}),
            {
                name: value_of(v[1:], v[0]) if _varies(v) else point_value(v[0])
                for name, v in parameters.items()
            },
            tables={
                "corrections": corrections(table, fishery, found[0]),
                "observations": observations(table[fishery.fitted], found[0]),
                "iterations": iterations,
                "sustainable_catch": sustainable_catch(stock, parameters),
            },
            draws=_draws(parameters, yearly, table.index) if replicates else None,
            diagnostics={"draws": len(replicates), "failed_replicates": wanted - len(replicates)},
            warnings=tuple(_warnings(found, iterations, len(replicates), wanted)),
        )


def _quantities(
    fishery: data.Fishery, estimates: Sequence[Estimate]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    recruitment = np.array([[each.recruitment] for each in estimates])
    dynamics = fishery.dynamics(np.array([each.m_over_q for each in estimates]))
    parameters = {
        "recruitment": recruitment[:, 0],
        "natural_mortality": dynamics.natural_mortality[:, 0],
        "catchability": dynamics.catchability[:, 0],
    }
    numbers = dynamics.numbers(recruitment)
    yearly = {
        "numbers": numbers,
        "recruits": recruitment - dynamics.recruit_loss,
        "fishing_mortality": dynamics.fishing_mortality,
        "exploitation_rate": dynamics.catch(recruitment) / numbers,
    }
    return parameters, yearly


def _varies(runs: Floats) -> bool:
    """False without a bootstrap, and for a natural mortality that was given."""
    return not np.allclose(runs, runs[0], rtol=1e-12, atol=0)


def _draws(
    parameters: dict[str, Floats], yearly: dict[str, Floats], years: pd.Index
) -> xr.DataTree:
    dims = ("chain", "draw", "year")
    variables = {
        name: (dims[: v.ndim + 1], v[None, 1:]) for name, v in (parameters | yearly).items()
    }
    return xr.DataTree.from_dict({"posterior": xr.Dataset(variables, {"year": years.to_numpy()})})


def _why_no_estimate(stock: Stock, iterations: pd.DataFrame) -> InputError:
    first = iterations.iloc[0]
    # A constant CPUE leaves a slope that is rounding error, of either sign.
    if first["beta"] * stock.tables[data.TABLE]["effort"].max() <= 1e-9 * first["alpha"]:
        cause = "CPUE does not fall as effort rises, so the data show no limit to the stock"
    elif first["alpha"] <= 0:
        cause = "the catch falls as effort rises, which would need a negative natural mortality"
    else:
        cause = (
            "once the catches are corrected for changing effort and lost recruits, no positive "
            "recruitment and natural mortality follow them better than a constant CPUE does"
        )
    return stock.table_error(
        data.TABLE,
        "no estimate",
        f"{cause}. Check the columns and their units, and keep catch_effort.fit_years to a period "
        "of steady recruitment and gear in which effort varied widely",
    )


def _warnings(
    found: Sequence[Estimate], iterations: pd.DataFrame, replicates: int, wanted: int
) -> Iterator[Message]:
    best, *others = found
    if others:
        yield warning(
            "several_solutions",
            "The method has {count} solutions for these data. The one closest to the catches is "
            "reported; recruitment could also be {others:.4g}.",
            count=len(found),
            others=[each.recruitment for each in others],
        )
    if not np.isclose(iterations["recruitment"].iloc[-1], best.recruitment, rtol=1e-3, atol=0):
        yield warning(
            "iteration",
            "Suda's iteration does not reach this solution, which was solved for directly. "
            "That happens when the correction, more than the raw CPUE, decides the estimate.",
        )
    if wanted - replicates > _TAIL * wanted:
        yield warning(
            "failed_replicates",
            "{failed} of {count} bootstrap replicates gave no estimate. The intervals leave them "
            "out and are too narrow: the data barely limit the stock's size.",
            failed=wanted - replicates,
            count=wanted,
        )
    if (count := len(best.residuals)) < _FEW_YEARS:
        yield warning(
            "few_years", "Only {count} years are fitted: too few to judge the error.", count=count
        )


MODEL = CatchEffortModel()


def mean_weight_on_curve(total_mortality: Floats, curve: VonBertalanffy, age: float) -> Floats:
    """Beverton and Holt's yield integral from `age` on, for any length-weight exponent."""
    shape = total_mortality / curve.k
    still_to_grow = np.exp(-curve.k * (age - curve.t0))
    return curve.a * curve.length_inf**curve.b * hyp2f1(-curve.b, shape, shape + 1, still_to_grow)


def mean_weight_by_age(total_mortality: Floats, weights: Floats) -> Floats:
    """From the weights in the catch by age since recruitment; the last holds for older fish."""
    reaching = np.exp(-total_mortality[..., None] * np.arange(len(weights)))
    return reaching @ np.diff(weights, prepend=0)


_CURVE_POINTS = 61
_CURVE_REACH = 2.0  # times the highest effort seen


def values(runs: Floats) -> pd.DataFrame:
    """Estimates and intervals, from a first row of estimates and then their replicates."""
    if len(runs) > 1:
        return values_of(runs[1:], runs[0])
    return pd.DataFrame({"estimate": runs[0], "lower": np.nan, "upper": np.nan})


def observations(fitted: pd.DataFrame, best: Estimate) -> pd.DataFrame:
    """The fitted years' CPUE, laid out as any model's index so that its residuals are checked."""
    cpue = (fitted["catch"] / fitted["effort"]).to_numpy()
    expected = cpue * np.exp(-best.residuals)
    sigma = np.sqrt(best.residuals @ best.residuals / (len(cpue) - 2))
    lower, upper = expected * np.exp(sigma * ndtri(INTERVAL))[:, None]
    table = pd.DataFrame({"kind": "index", "series": "CPUE", "year": fitted.index.to_numpy()})
    absent = pd.array([pd.NA] * len(table), dtype="Int64")
    table = table.assign(month=absent, age=absent, observed=cpue, estimate=expected)
    return table.assign(lower=lower, upper=upper, residual=best.residuals, sigma=sigma, split=False)


def corrections(table: pd.DataFrame, fishery: data.Fishery, best: Estimate) -> pd.DataFrame:
    dynamics, recruitment = fishery.dynamics(best.m_over_q), best.recruitment
    lost_catch = dynamics.lost * dynamics.fishing_mortality / dynamics.total_mortality
    columns = {
        "fitted": fishery.fitted,
        "recruit_loss": dynamics.recruit_loss,
        "x": dynamics.x,
        "y": dynamics.lost / recruitment,
        "correction": 1 / dynamics.catch_ratio(recruitment),
        "predicted_catch": dynamics.catch(recruitment),
        "catch_without_loss": table["catch"] + lost_catch,
    }
    return table[["effort", "catch"]].assign(**columns).rename_axis("year").reset_index()


def sustainable_catch(stock: Stock, parameters: dict[str, Floats]) -> pd.DataFrame:
    """The equilibrium catch by effort with no earlier fishery, in `numbers` and in `weight`."""
    effort = np.linspace(0, _CURVE_REACH * stock.tables[data.TABLE]["effort"].max(), _CURVE_POINTS)
    fishing = parameters["catchability"][:, None] * effort
    total = fishing + parameters["natural_mortality"][:, None]
    curves = {"numbers": parameters["recruitment"][:, None] * fishing / total}
    if (mean_weight := _mean_weight(stock, total)) is not None:
        curves["weight"] = curves["numbers"] * mean_weight * stock.config.units.biomass_factor
    frames = {name: values(runs).set_axis(effort) for name, runs in curves.items()}
    return pd.concat(frames, names=["measure", "effort"]).reset_index()


def _mean_weight(stock: Stock, total_mortality: Floats) -> Floats | None:
    growth, age = stock.config.biology.growth, data.recruitment_age(stock)
    if growth and growth.weights:
        return mean_weight_by_age(total_mortality, np.array(growth.weights))
    if growth and growth.von_bertalanffy and age is not None:
        return mean_weight_on_curve(total_mortality, growth.von_bertalanffy, age)
    return None
