"""Each part of the delta model, and the choice of its terms by BIC."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse
from statsmodels.genmod import families
from statsmodels.tools.eval_measures import bic

from stockstan.arrays import Bools, Floats
from stockstan.models.delta_glm.design import Basis, basis_of, design_matrix
from stockstan.models.delta_glm.formula import Terms, candidates, columns, spell
from stockstan.models.delta_glm.glm import Response, mean_of
from stockstan.models.delta_glm.records import RECORDS_A_COEFFICIENT, Records

Kind = Literal["presence", "positive"]


@dataclass(frozen=True)
class Part:
    """A GLM fitted to all records (`presence`) or to those with a catch (`positive`)."""

    kind: Kind
    terms: Terms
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


def fit_part(records: Records, kind: Kind, terms: Terms) -> Part:
    caught = records.cpue > 0
    if kind == "presence":
        used, family, values = np.ones_like(caught), families.Binomial(), caught.astype(float)
    else:
        used, family, values = caught, families.Gaussian(), np.log(records.cpue[caught])
    groups = records.predictors[used].groupby(columns(terms))
    cells = groups.size().index.to_frame(index=False)
    response = Response(family, values, groups.ngroup().to_numpy())
    design = design_matrix(cells, terms, records.levels)
    basis = basis_of(design)
    design = design[:, basis.kept]
    coefficients = response.fit(design, np.ones(len(values)))
    return Part(kind, terms, used, response, basis, design, coefficients)


def select(records: Records, kind: Kind, full: Terms) -> tuple[Part, pd.DataFrame]:
    """The sub-model with the lowest BIC, and a row for each one tried, best first."""
    models = candidates(full)
    table = pd.DataFrame([_score(fit_part(records, kind, terms)) for terms in models])
    # Two formulas can spell one model, as when each vessel keeps to one area: take the shorter.
    table["delta_bic"] = (table["bic"] - table["bic"].min()).round(3)
    table = table.sort_values("delta_bic", kind="stable")
    return fit_part(records, kind, models[table.index[0]]), table.reset_index(drop=True)


def _score(part: Part) -> dict[str, object]:
    records, parameters = len(part.response.values), len(part.coefficients)
    log_likelihood = part.response.log_likelihood(part.fitted)
    # As the coefficients approach the records in number the fit becomes perfect, and BIC fails.
    eligible = records >= RECORDS_A_COEFFICIENT * parameters
    return {
        "part": part.kind,
        "formula": spell(part.terms),
        "parameters": parameters,
        "log_likelihood": log_likelihood,
        "bic": bic(log_likelihood, records, parameters) if eligible else np.nan,
    }
