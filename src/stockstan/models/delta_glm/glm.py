"""The two GLMs, fitted by statsmodels to cells: groups of records with the same predictors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from statsmodels.base.model import LikelihoodModel
from statsmodels.genmod import families

from stockstan.arrays import Floats, Ints
from stockstan.errors import InputError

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
