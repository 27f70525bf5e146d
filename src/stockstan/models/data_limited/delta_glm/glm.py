"""The two GLMs, the choice of their terms, and the index that they give together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import cho_solve, lapack
from statsmodels.base.model import LikelihoodModel
from statsmodels.genmod import families
from statsmodels.tools.eval_measures import bic

from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.errors import InputError
from stockstan.models.data_limited.delta_glm import data

# A level with only zeros, or none, has its maximum likelihood at an infinite logit. This much
# ridge stops it within about 1e-5 of a probability of 0 or 1, and leaves the rest as they are.
_RIDGE = 1e-6
_FLAT = 1e-7  # the largest score, a record, at a maximum
# Newton's method is the quicker, but can overshoot where zeros and catches are nearly separable.
_OPTIMISERS: tuple[dict[str, Any], ...] = (
    {"method": "newton", "maxiter": 40, "tol": 1e-3, "ridge_factor": 0},
    {"method": "minimize", "min_method": "trust-exact", "maxiter": 500, "gtol": 1e-9},
)


def mean_of(family: families.Family, linear: Floats) -> Floats:
    with np.errstate(over="ignore"):  # a very low logit overflows on its way to 0
        return family.fitted(linear)


class _SparseGLM(LikelihoodModel):
    """A GLM with a canonical link. statsmodels' own GLM class needs a dense design matrix,
    which for a large logbook with interactions takes gigabytes and minutes a fit."""

    def __init__(
        self, means: Floats, counts: Floats, design: sparse.csr_array, family: families.Family
    ) -> None:
        super().__init__(means)
        self.counts, self.design, self.family = counts, design, family
        self.binomial = isinstance(family, families.Binomial)
        self.ridge = _RIDGE if self.binomial else 0.0

    def maximise(self) -> Floats:
        start = np.zeros(self.design.shape[1])
        for optimiser in _OPTIMISERS:
            result = self.fit(start, disp=False, warn_convergence=False, **optimiser)
            if np.abs(self.score(result.params)).max() < _FLAT * self.counts.sum():
                return result.params
        raise InputError("a GLM did not converge; pool rare levels or use fewer terms")

    def loglike(self, params: Floats) -> float:
        """Up to a constant. On the link scale it stays exact where a probability rounds to 1."""
        linear = self.design @ params
        cumulant = np.logaddexp(0, linear) if self.binomial else linear**2 / 2
        return self.counts @ (self.endog * linear - cumulant) - self.ridge * params @ params / 2

    def score(self, params: Floats) -> Floats:
        errors = self.counts * (self.endog - self._mean(params))
        return self.design.T @ errors - self.ridge * params

    def hessian(self, params: Floats) -> Floats:
        weights = self.counts * self.family.variance(self._mean(params))
        information = (self.design.T @ (sparse.diags_array(weights) @ self.design)).toarray()
        information[np.diag_indices_from(information)] += self.ridge
        return -information

    def _mean(self, params: Floats) -> Floats:
        return mean_of(self.family, self.design @ params)


@dataclass(frozen=True)
class Response:
    """What one part of the delta model explains: presence, or log CPUE where there is a catch."""

    family: families.Family
    values: Floats  # one a record
    cell: Ints  # each record's row of the design matrix

    def fit(self, design: sparse.csr_array, weights: Floats) -> Floats:
        """The maximum-likelihood coefficients, with a weight a record."""
        counts = np.bincount(self.cell, weights).astype(float)
        means = np.bincount(self.cell, weights * self.values) / counts
        return _SparseGLM(means, counts, design, self.family).maximise()

    def fitted(self, design: sparse.csr_array, coefficients: Floats) -> Floats:
        return mean_of(self.family, design @ coefficients)[self.cell]

    def log_likelihood(self, fitted: Floats) -> float:
        if isinstance(self.family, families.Binomial):
            return float(self.family.loglike(self.values, fitted))
        variance = max(np.mean((self.values - fitted) ** 2), 1e-20)  # exact data fit exactly
        return float(self.family.loglike(self.values, fitted, scale=variance))


def design_matrix(
    cells: pd.DataFrame, terms: data.Terms, levels: Mapping[str, int]
) -> sparse.csr_array:
    """A column for every level of every term, so that no level is a reference.

    `cells` holds a code from 0 for each factor in `levels`; its other columns are covariates.
    """
    return sparse.hstack([_block(cells, term, levels) for term in terms], format="csr")


def _block(cells: pd.DataFrame, term: data.Term, levels: Mapping[str, int]) -> sparse.csr_array:
    position, value = np.zeros(len(cells), dtype=np.int64), np.ones(len(cells))
    for name in data.columns([term]):
        if name in levels:
            position = position * levels[name] + cells[name].to_numpy()
        else:
            value = value * cells[name].to_numpy()
    shape = (len(cells), prod(levels.get(name, 1) for name in term))
    return sparse.csr_array((value, position, np.arange(len(cells) + 1)), shape=shape)


@dataclass(frozen=True)
class Basis:
    """Independent columns of a design matrix, and a direction that the data say nothing about."""

    kept: Ints
    null_vector: Floats

    def determines(self, design: sparse.csr_array) -> Bools:
        """Which rows have the same prediction whatever basis is chosen."""
        return np.abs(design @ self.null_vector) < 1e-6


def basis_of(design: sparse.csr_array) -> Basis:
    gram = (design.T @ design).toarray()
    scale = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
    gram /= np.outer(scale, scale)
    factor, pivots, rank, _ = lapack.dpstrf(gram, tol=1e-10)
    kept, aliased = pivots[:rank] - 1, pivots[rank:] - 1
    # One random vector of the null space stands for all of it: a row that is not orthogonal to
    # the space is almost surely not orthogonal to the vector.
    null_vector = np.zeros(len(gram))
    null_vector[aliased] = np.random.default_rng(0).uniform(1, 2, len(aliased)) * scale[aliased]
    null_vector[kept] = -cho_solve((factor[:rank, :rank], False), (gram @ null_vector)[kept])
    return Basis(np.sort(kept).astype(np.int64), null_vector / scale)


Kind = Literal["presence", "positive"]


@dataclass(frozen=True)
class Part:
    """A GLM fitted to all records (`presence`) or to those with a catch (`positive`)."""

    kind: Kind
    terms: data.Terms
    used: Bools
    response: Response
    basis: Basis
    design: sparse.csr_array  # the basis's columns only
    coefficients: Floats

    @property
    def fitted(self) -> Floats:
        return self.response.fitted(self.design, self.coefficients)

    def refit(self, weights: Floats) -> Floats:
        """The coefficients when every record of the logbook is given a weight."""
        return self.response.fit(self.design, weights[self.used])

    def expected(self, design: sparse.csr_array, coefficients: Floats, weights: Floats) -> Floats:
        """The chance of a catch, or the mean CPUE given one, for each row of `design`."""
        if self.kind == "presence":
            return mean_of(self.response.family, design @ coefficients)
        residuals = self.response.values - self.response.fitted(self.design, coefficients)
        squares = np.average(residuals**2, weights=weights[self.used])
        variance = squares * len(residuals) / (len(residuals) - len(coefficients))
        # Half the variance is the same in every year, and only makes the index a mean CPUE.
        return np.exp(design @ coefficients + variance / 2)


def fit_part(records: data.Records, kind: Kind, terms: data.Terms) -> Part:
    caught = records.cpue > 0
    if kind == "presence":
        used, family, values = np.ones_like(caught), families.Binomial(), caught.astype(float)
    else:
        used, family, values = caught, families.Gaussian(), np.log(records.cpue[caught])
    groups = records.predictors[used].groupby(data.columns(terms))
    cells = groups.size().index.to_frame(index=False)
    response = Response(family, values, groups.ngroup().to_numpy())
    design = design_matrix(cells, terms, records.levels)
    basis = basis_of(design)
    design = design[:, basis.kept]
    coefficients = response.fit(design, np.ones(len(values)))
    return Part(kind, terms, used, response, basis, design, coefficients)


def select(records: data.Records, kind: Kind, full: data.Terms) -> tuple[Part, pd.DataFrame]:
    """The sub-model with the lowest BIC, and a row for each one tried, best first."""
    models = data.candidates(full)
    table = pd.DataFrame([_score(fit_part(records, kind, terms)) for terms in models])
    # Two formulas can spell one model, as when each vessel keeps to one area: take the shorter.
    table["delta_bic"] = (table["bic"] - table["bic"].min()).round(3)
    table = table.sort_values("delta_bic", kind="stable")
    return fit_part(records, kind, models[table.index[0]]), table.reset_index(drop=True)


def _score(part: Part) -> dict[str, object]:
    records, parameters = len(part.response.values), len(part.coefficients)
    log_likelihood = part.response.log_likelihood(part.fitted)
    # As the coefficients approach the records in number the fit becomes perfect, and BIC fails.
    eligible = records >= data.RECORDS_A_COEFFICIENT * parameters
    return {
        "part": part.kind,
        "formula": data.spell(part.terms),
        "parameters": parameters,
        "log_likelihood": log_likelihood,
        "bic": bic(log_likelihood, records, parameters) if eligible else np.nan,
    }


MAX_GRID = 2_000_000


class _Predictor:
    """One part's predictions over the grid. Where its interactions have no data, as in a month
    that was not fished one year, its main effects alone predict."""

    def __init__(self, records: data.Records, part: Part, grid: pd.DataFrame) -> None:
        self._sources: list[tuple[Part, Ints, sparse.csr_array]] = []
        self.known = np.zeros(len(grid), dtype=bool)
        self._add(records, part, grid)
        direct = self.known.copy()
        main_effects = tuple(term for term in part.terms if len(term) == 1)
        if not direct.all() and main_effects != part.terms:
            self._add(records, fit_part(records, part.kind, main_effects), grid)
        self.filled = self.known & ~direct

    def _add(self, records: data.Records, part: Part, grid: pd.DataFrame) -> None:
        design = design_matrix(grid, part.terms, records.levels)
        rows = np.flatnonzero(part.basis.determines(design) & ~self.known)
        self._sources.append((part, rows, design[rows][:, part.basis.kept]))
        self.known[rows] = True

    def predict(self, weights: Floats) -> Floats:
        values = np.full(len(self.known), np.nan)
        for part, rows, design in self._sources:
            values[rows] = part.expected(design, part.refit(weights), weights)
        return values


class Standardiser:
    """Turns the chosen parts into a yearly index. Covariates are held at their means."""

    def __init__(self, records: data.Records, parts: Sequence[Part]) -> None:
        self._records = records
        self._grid = _grid(records, tuple(term for part in parts for term in part.terms))
        self._predictors = [_Predictor(records, part, self._grid) for part in parts]
        known = self._by_year(np.logical_and.reduce([each.known for each in self._predictors]))
        # Every year must be averaged over the same combinations, or the mix would enter the trend.
        self._averaged = known.all(axis=0)
        if not self._averaged.any():
            others = [name for name in self._grid if name != "year"]
            raise InputError(
                f"the years cannot be told apart from {', '.join(others)}: no level links the "
                "catches of all years, as when a whole fleet is replaced. Leave that column out "
                "of the formula, or standardise the periods as separate indices"
            )

    def index(self, weights: Floats | None = None) -> Floats:
        """The index by year, with the records weighted equally or as given."""
        weights = np.ones_like(self._records.cpue) if weights is None else weights
        cpue = np.prod([each.predict(weights) for each in self._predictors], axis=0)
        return self._by_year(cpue)[:, self._averaged].mean(axis=1)

    def bootstrap(self, replicates: int, rng: np.random.Generator) -> Floats:
        """Refits with random weights (Rubin's bootstrap), which unlike resampling empty no cell."""
        size = len(self._records.cpue)
        return np.array([self.index(rng.exponential(size=size)) for _ in range(replicates)])

    @property
    def filled_share(self) -> Floats:
        """By year, the share of the averaged cells that main effects had to predict."""
        filled = np.logical_or.reduce([each.filled for each in self._predictors])
        return self._by_year(filled)[:, self._averaged].mean(axis=1)

    @property
    def left_out(self) -> pd.DataFrame:
        """The combinations of levels that the data cannot predict in every year."""
        cells = self._grid.iloc[np.flatnonzero(~self._averaged)]
        labels = self._records.labels
        factors = [name for name in cells if name in labels and name != "year"]
        return pd.DataFrame({name: labels[name][cells[name]] for name in factors})

    def _by_year(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self._records.levels["year"], -1)


def _grid(records: data.Records, terms: data.Terms) -> pd.DataFrame:
    """Every combination of levels, year varying slowest. A covariate stays at 0, its mean."""
    sizes = {name: records.levels.get(name, 1) for name in data.columns(terms)}
    if prod(sizes.values()) > MAX_GRID:
        raise InputError(
            f"the levels of {', '.join(sizes)} make more than {MAX_GRID:,} combinations to "
            "average over; pool some levels"
        )
    codes = np.indices(tuple(sizes.values())).reshape(len(sizes), -1)
    return pd.DataFrame(dict(zip(sizes, codes, strict=True)))
