"""Assemble a Stan model's Assessment from NumPy arrays whose first axis is the draw."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.arrays import Floats
from stockstan.engines.interface import Draws
from stockstan.engines.tree import draws_dataset
from stockstan.inputs.stock import Stock
from stockstan.messages import Message
from stockstan.models.assessment import Assessment, Scale, value_of, values_of, yearly_table
from stockstan.models.fitted import Fitted
from stockstan.models.priors import Prior, prior_table, variable_name
from stockstan.seeds import Stream

if TYPE_CHECKING:  # a Dask worker must not load Stan as it unpacks a job: see engines/embedded.py
    from stockstan.engines.sampling import Sampled

_LABELS = {"series": "str", "year": "int64", "month": "Int64", "age": "Int64"}


def assemble(
    stock: Stock,
    sampled: "Sampled",
    *,
    parameters: Draws,
    priors: Mapping[str, Prior],
    years: Sequence[int] | np.ndarray,
    yearly: Draws,
    catch: Fitted,
    index: Fitted,
    mean_weight: Fitted | None = None,
    reference_points: Draws | None = None,
    estimates: Mapping[str, Any] | None = None,
    arrays: Mapping[str, tuple[tuple[str, ...], Floats]] | None = None,
    coords: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    forecast: Mapping[str, Any] | None = None,
    probabilities: Mapping[str, float] | None = None,
    scale: Scale | None = None,
    warnings: Iterable[Message] = (),
    notes: Iterable[Message] = (),
) -> Assessment:
    """Everything is in the user's units, and only what is passed here is kept.

    `parameters` and `reference_points` are (draw,), and `yearly` is (draw, year). An estimate is
    the median, unless `estimates` has one of that name. `priors` is keyed like `parameters`.
    `arrays` are further posterior variables, as (dimension names, draws), labelled by `coords`.

    Draws without `sample_stats` surround a maximum of the likelihood. The first is that maximum,
    and gives every estimate.
    """
    estimates, arrays = estimates or {}, arrays or {}
    parameters = {variable_name(name): draws for name, draws in parameters.items()}
    priors = {variable_name(name): prior for name, prior in priors.items()}
    points = reference_points or {}
    is_posterior = "sample_stats" in sampled.tree
    shape = sampled.tree["sample_stats"]["lp"].shape if is_posterior else (1, len(catch.log_median))
    if not is_posterior:
        estimates = {name: x[0] for name, x in {**parameters, **points, **yearly}.items()}
    large = {name: (("year",), draws) for name, draws in yearly.items()} | dict(arrays)
    posterior = _dataset(
        shape,
        {**parameters, **points} | {name: _single(x) for name, (_, x) in large.items()},
        {name: dims for name, (dims, _) in large.items()},
        {"year": years, **(coords or {})},
    )
    rng = Stream.PREDICTIVE.of(stock.config.sampler.seed)
    kinds = {"catch": catch, "index": index} | ({"mean_weight": mean_weight} if mean_weight else {})
    observations, groups = _observed(kinds, shape, rng, is_posterior)
    groups["posterior"], found = posterior, {"observations": observations}
    if is_posterior:
        groups["sample_stats"] = sampled.tree["sample_stats"].to_dataset()
        groups["log_prior"] = _dataset(shape, _log_priors(parameters, priors), {}, {})
        found["priors"] = prior_table(priors)
    else:
        del groups["log_likelihood"]
    series = [
        yearly_table(years, {name: x}, partial(values_of, estimate=estimates.get(name)))
        for name, x in yearly.items()
    ]
    return Assessment(
        stock=stock,
        timeseries=pd.concat(series, ignore_index=True),
        parameters={name: value_of(x, estimates.get(name)) for name, x in parameters.items()},
        reference_points={name: value_of(x, estimates.get(name)) for name, x in points.items()},
        forecast=forecast or {},
        probabilities=probabilities or {},
        scale=scale,
        tables={**found, **(tables or {})},
        draws=xr.DataTree.from_dict(groups),
        engine=sampled.engine,
        converged=sampled.converged,
        diagnostics=sampled.diagnostics,
        warnings=(*sampled.warnings, *warnings),
        notes=(*sampled.notes, *notes),
    )


def _log_priors(parameters: Draws, priors: Mapping[str, Prior]) -> dict[str, Floats]:
    return {
        name: prior.log_density(parameters[name])
        for name, prior in priors.items()
        if name in parameters and not prior.is_fixed
    }


def _observed(
    kinds: Mapping[str, Fitted], shape: tuple[int, ...], rng: np.random.Generator, medians: bool
) -> tuple[pd.DataFrame, dict[str, xr.Dataset]]:
    """The `observations` table, and the three groups that follow its rows."""
    frames, observed, densities, replicates = [], {}, {}, {}
    dims: dict[str, tuple[str, ...]] = {kind: (f"{kind}_obs",) for kind in kinds}
    for kind, fitted in kinds.items():
        if fitted.rows.empty:
            continue
        values = fitted.rows["observed"].to_numpy(float)
        observed[kind] = xr.DataArray(values, {dims[kind][0]: np.arange(len(values))}, dims[kind])
        densities[kind] = _single(fitted.log_density())
        predicted = fitted.simulate(rng)
        replicates[kind] = _single(predicted)
        frames.append(_observation_rows(kind, fitted, predicted, slice(None if medians else 1)))
    return pd.concat(frames, ignore_index=True), {
        "observed_data": xr.Dataset(observed),
        "log_likelihood": _dataset(shape, densities, dims, {}),
        "posterior_predictive": _dataset(shape, replicates, dims, {}),
    }


def _observation_rows(kind: str, fitted: Fitted, predicted: Floats, central: slice) -> pd.DataFrame:
    """The fit is the median of the `central` draws."""
    rows = fitted.rows.reset_index(drop=True)
    log_median = np.median(fitted.log_median[central], axis=0)
    labels = rows.reindex(columns=list(_LABELS)).astype(_LABELS)
    labels.insert(0, "kind", kind)
    observed = rows["observed"].astype(float)
    table = pd.concat([labels, observed, values_of(predicted, np.exp(log_median))], axis=1).assign(
        residual=np.log(observed) - log_median,
        sigma=np.median(np.broadcast_to(fitted.sigma, predicted.shape)[central], axis=0),
        split=rows["split"].astype(bool) if "split" in rows else False,
    )
    if fitted.autocorrelation:
        errors = (np.log(observed.to_numpy()) - fitted.log_median) / fitted.sigma
        table["whitened_residual"] = np.median(fitted.autocorrelation.whitened(errors), axis=0)
    return table


def _dataset(
    shape: tuple[int, ...],
    variables: Mapping[str, np.ndarray],
    dims: Mapping[str, tuple[str, ...]],
    coords: Mapping[str, Any],
) -> xr.Dataset:
    by_chain = {name: np.reshape(x, (*shape, *x.shape[1:])) for name, x in variables.items()}
    return draws_dataset(by_chain, dims, coords)


def _single(draws: Floats) -> np.ndarray:
    """Seven digits are far more than a Monte Carlo sample has, and take half the space."""
    with np.errstate(over="ignore"):
        return np.asarray(draws, dtype=np.float32)
