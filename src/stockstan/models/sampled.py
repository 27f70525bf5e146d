"""A Stan model's draws as an Assessment, with their fit to the lognormal observations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.core.arrays import Floats, Ints
from stockstan.core.messages import Message
from stockstan.core.seeds import Stream
from stockstan.engines.chains import draws_dataset
from stockstan.engines.problem import Draws
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment, Scale, value_of, values_of, yearly_table
from stockstan.models.priors import Prior, prior_table, variable_name

if TYPE_CHECKING:
    from stockstan.engines.sampling import Sampled

_LABELS = {"series": "str", "year": "int64", "month": "Int64", "age": "Int64"}


@dataclass(frozen=True)
class Autocorrelation:
    """AR(1) errors of unit variance, in series that may lie between each other's rows."""

    previous: Ints  # an earlier row of the same series; the row itself where a series starts
    with_previous: Floats  # (draw, row): the correlation with that row; 0 where a series starts

    @classmethod
    def of(cls, correlation: Floats | float, gaps: Floats) -> "Autocorrelation":
        """Each row lies a gap after the row before, or with a gap of 0 starts a series."""
        with_previous = np.reshape(correlation, (-1, 1)) ** gaps * (gaps > 0)
        return cls(np.arange(len(gaps)) - (gaps > 0), with_previous)

    def in_order(self, rows: Ints) -> "Autocorrelation":
        return Autocorrelation(np.argsort(rows)[self.previous[rows]], self.with_previous[:, rows])

    @property
    def fresh(self) -> Floats:
        """The SD of each error, given the one before."""
        return np.sqrt(1 - self.with_previous**2)

    def whitened(self, errors: Floats) -> Floats:
        """What each error adds to the one before. These are independent."""
        return (errors - self.with_previous * errors[..., self.previous]) / self.fresh

    def coloured(self, independent: Floats) -> Floats:
        """The opposite of `whitened`."""
        errors = independent * self.fresh
        for row, previous in enumerate(self.previous):
            errors[:, row] += self.with_previous[:, row] * errors[:, previous]
        return errors

    def given_the_others(self, errors: Floats) -> tuple[Floats, Floats]:
        """Each error as a standard normal, and its SD, given those before and after it."""
        white, pull = self.whitened(errors), self.with_previous / self.fresh
        sd = (self.fresh**-2 + self._of_the_next(pull**2)) ** -0.5
        return (white / self.fresh - self._of_the_next(pull * white)) * sd, sd

    def _of_the_next(self, values: Floats) -> Floats:
        follows, found = self.previous < np.arange(len(self.previous)), np.zeros_like(values)
        found[:, self.previous[follows]] = values[:, follows]
        return found


@dataclass(frozen=True)
class Fitted:
    rows: pd.DataFrame  # `series`, `year`, `observed`; where they apply `month`, `age`, `split`
    log_median: Floats  # (draw, row), in the units of `observed`
    sigma: Floats  # anything that broadcasts to (draw, row)
    # Sets of rows as (set, member), and the members' correlation as (draw, member, member).
    correlated: Sequence[tuple[Ints, Floats]] = ()
    autocorrelation: Autocorrelation | None = None

    def simulate(self, rng: np.random.Generator) -> Floats:
        errors = rng.standard_normal(self.log_median.shape)
        for sets, correlation in self.correlated:
            errors[:, sets] = errors[:, sets] @ np.linalg.cholesky(correlation).transpose(0, 2, 1)
        if self.autocorrelation:
            errors = self.autocorrelation.coloured(errors)
        return np.exp(self.log_median + self.sigma * errors)

    def log_density(self) -> Floats:
        """Of each logarithm given all the others, which is what leaving one out needs."""
        sigma = np.broadcast_to(self.sigma, self.log_median.shape).copy()
        errors = (np.log(self.rows["observed"].to_numpy(float)) - self.log_median) / sigma
        for sets, correlation in self.correlated:
            precision = np.linalg.inv(correlation)
            spread = np.diagonal(precision, axis1=1, axis2=2)[:, None] ** -0.5
            errors[:, sets] = errors[:, sets] @ precision * spread
            sigma[:, sets] *= spread
        if self.autocorrelation:
            errors, spread = self.autocorrelation.given_the_others(errors)
            sigma *= spread
        return -0.5 * errors**2 - np.log(sigma) - 0.5 * np.log(2 * np.pi)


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
        free = [name for name, prior in priors.items() if name in parameters and not prior.is_fixed]
        densities = {name: priors[name].log_density(parameters[name]) for name in free}
        groups["log_prior"] = _dataset(shape, densities, {}, {})
        found["priors"] = prior_table(priors)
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


def _observed(
    kinds: Mapping[str, Fitted],
    shape: tuple[int, ...],
    rng: np.random.Generator,
    is_posterior: bool,
) -> tuple[pd.DataFrame, dict[str, xr.Dataset]]:
    """The `observations` table, and the groups that follow its rows."""
    frames, observed, densities, replicates = [], {}, {}, {}
    dims: dict[str, tuple[str, ...]] = {kind: (f"{kind}_obs",) for kind in kinds}
    for kind, fitted in kinds.items():
        if fitted.rows.empty:
            continue
        values = fitted.rows["observed"].to_numpy(float)
        observed[kind] = xr.DataArray(values, {dims[kind][0]: np.arange(len(values))}, dims[kind])
        if is_posterior:
            densities[kind] = _single(fitted.log_density())
        predicted = fitted.simulate(rng)
        replicates[kind] = _single(predicted)
        frames.append(
            _observation_rows(kind, fitted, predicted, slice(None if is_posterior else 1))
        )
    return pd.concat(frames, ignore_index=True), {
        "observed_data": xr.Dataset(observed),
        **({"log_likelihood": _dataset(shape, densities, dims, {})} if is_posterior else {}),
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
