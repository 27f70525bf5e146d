"""Sparse design matrices, and which predictions the data determine."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import cho_solve, lapack

from stockstan.arrays import Bools, Floats, Ints
from stockstan.models.delta_glm.formula import Term, Terms, columns


def design_matrix(cells: pd.DataFrame, terms: Terms, levels: Mapping[str, int]) -> sparse.csr_array:
    """A column for every level of every term, so that no level is a reference.

    `cells` holds a code from 0 for each factor in `levels`; its other columns are covariates.
    """
    return sparse.hstack([_block(cells, term, levels) for term in terms], format="csr")


def _block(cells: pd.DataFrame, term: Term, levels: Mapping[str, int]) -> sparse.csr_array:
    position, value = np.zeros(len(cells), dtype=np.int64), np.ones(len(cells))
    for name in columns([term]):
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
