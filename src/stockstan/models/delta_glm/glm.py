"""The two GLMs, fitted by statsmodels to cells: groups of records with the same predictors."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from statsmodels.base.model import LikelihoodModel
from statsmodels.genmod import families

from stockstan.arrays import Floats, Ints
from stockstan.errors import InputError

# A level with only zeros, or none, has its maximum likelihood at an infinite logit. This much
# ridge stops it within about 1e-5 of a probability of 0 or 1, and leaves the rest as they are.
_RIDGE = 1e-6


class _SparseGLM(LikelihoodModel):
    """A GLM with a canonical link. statsmodels' own GLM class needs a dense design matrix,
    which for a large logbook with interactions takes gigabytes and minutes a fit."""

    def __init__(
        self, means: Floats, counts: Floats, design: sparse.csr_array, family: families.Family
    ) -> None:
        super().__init__(means)
        self.counts, self.design, self.family = counts, design, family
        self.ridge = _RIDGE if isinstance(family, families.Binomial) else 0.0

    def loglike(self, params: Floats) -> float:
        deviance = self.family.deviance(self.endog, self._mean(params), var_weights=self.counts)
        return -(deviance + self.ridge * params @ params) / 2

    def score(self, params: Floats) -> Floats:
        errors = self.counts * (self.endog - self._mean(params))
        return self.design.T @ errors - self.ridge * params

    def hessian(self, params: Floats) -> Floats:
        weights = self.counts * self.family.variance(self._mean(params))
        information = (self.design.T @ (sparse.diags_array(weights) @ self.design)).toarray()
        information[np.diag_indices_from(information)] += self.ridge
        return -information

    def _mean(self, params: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.family.fitted(self.design @ params)


@dataclass(frozen=True)
class Response:
    """What one part of the delta model explains: presence, or log CPUE where there is a catch."""

    family: families.Family
    values: Floats  # one a record
    cell: Ints  # each record's row of the design matrix

    def fit(self, design: sparse.csr_array, weights: Floats) -> Floats:
        """The maximum-likelihood coefficients, with a weight a record."""
        counts = np.bincount(self.cell, weights)
        means = np.bincount(self.cell, weights * self.values) / counts
        result = _SparseGLM(means, counts, design, self.family).fit(
            np.zeros(design.shape[1]),
            method="newton",
            tol=1e-4,  # on the step; the error left is about its square
            ridge_factor=0,
            disp=False,
            warn_convergence=False,
        )
        if not result.mle_retvals["converged"] or not np.isfinite(result.params).all():
            raise InputError("a GLM did not converge; pool rare levels or use fewer terms")
        return result.params

    def fitted(self, design: sparse.csr_array, coefficients: Floats) -> Floats:
        return self.family.fitted(design @ coefficients)[self.cell]

    def log_likelihood(self, fitted: Floats) -> float:
        if isinstance(self.family, families.Binomial):
            return float(self.family.loglike(self.values, fitted))
        variance = max(np.mean((self.values - fitted) ** 2), 1e-20)  # exact data fit exactly
        return float(self.family.loglike(self.values, fitted, scale=variance))
