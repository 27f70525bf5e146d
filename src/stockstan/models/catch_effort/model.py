"""Suda's method as a model: a Stock in, an Assessment out."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.arrays import Floats
from stockstan.engines.interface import Run
from stockstan.errors import InputError
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, warning
from stockstan.models.assessment import Assessment, point_value, value_of
from stockstan.models.catch_effort import tables
from stockstan.models.catch_effort.data import TABLE, fishery_of
from stockstan.models.catch_effort.fishery import Fishery
from stockstan.models.catch_effort.solver import Estimate, Solver, bootstrap, iterate
from stockstan.models.data_limited import timeseries_of

_FEW_YEARS = 6
_TAIL = 0.025  # with more failed replicates than this, a 95% limit is among them


class CatchEffortModel:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        fishery, table = fishery_of(stock), stock.tables[TABLE]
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
            timeseries_of(
                {name: tables.values(v).set_axis(table.index) for name, v in yearly.items()}
            ),
            {
                name: value_of(v[1:], v[0]) if _varies(v) else point_value(v[0])
                for name, v in parameters.items()
            },
            tables={
                "corrections": tables.corrections(table, fishery, found[0]),
                "observations": tables.observations(table[fishery.fitted], found[0]),
                "iterations": iterations,
                "sustainable_catch": tables.sustainable_catch(stock, parameters),
            },
            draws=_draws(parameters, yearly, table.index) if replicates else None,
            diagnostics={"draws": len(replicates), "failed_replicates": wanted - len(replicates)},
            warnings=tuple(_warnings(found, iterations, len(replicates), wanted)),
        )


def _quantities(
    fishery: Fishery, estimates: Sequence[Estimate]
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
    if first["beta"] * stock.tables[TABLE]["effort"].max() <= 1e-9 * first["alpha"]:
        cause = "CPUE does not fall as effort rises, so the data show no limit to the stock"
    elif first["alpha"] <= 0:
        cause = "the catch falls as effort rises, which would need a negative natural mortality"
    else:
        cause = (
            "once the catches are corrected for changing effort and lost recruits, no positive "
            "recruitment and natural mortality follow them better than a constant CPUE does"
        )
    return stock.table_error(
        TABLE,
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
