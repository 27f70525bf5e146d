"""The result: estimates, and the normal approximation around them."""

from dataclasses import dataclass, field

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.engines.laplace.band import Band, solve_transposed


@dataclass(frozen=True)
class Maximum:
    """With V the parameters' covariance and J = du*/dh, the states have Q^-1 + J V J'."""

    parameters: Floats  # (H,)
    states: Floats  # (T, K)
    objective: float  # minus the log likelihood
    gradient: Floats  # (H,), 0 where a bound holds the parameter
    at_bound: Ints  # (H,): -1 lower, 0 free, 1 upper
    covariance: Floats  # (H, H), 0 where a bound holds the parameter
    positive_definite: bool  # if not, the bounds limit the covariance in the flat directions
    flat: tuple[str, ...]  # the parameters that load on those directions
    converged: bool  # positive definite, and a small part of a standard error from the optimum
    other_objectives: tuple[float, ...]  # from the jittered starts; inf for one that failed
    seconds: float
    kinked: bool  # the mode of the states is at a kink of the density, where the objective jumps
    _band: Band = field(repr=False)
    _root: Floats = field(repr=False)  # of Q
    _sensitivity: Floats = field(repr=False)  # J

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Parameters (count, H) and states (count, T, K). The normal knows nothing of bounds."""
        changes = rng.standard_normal((count, len(self.parameters))) @ self._parameter_root().T
        noise = rng.standard_normal((count, self.states.size))
        moves = solve_transposed(self._root, noise.T).T + changes @ self._sensitivity.T
        return self.parameters + changes, self.states + moves.reshape(count, *self.states.shape)

    def yearly_variance(self, slopes: Floats, direct: Floats | float = 0.0) -> Floats:
        """(Q, T), of quantities that each have slopes (Q, T, K) on their own step's states only.

        `direct` (Q, T, H) holds their slopes on the parameters, with the states held still.
        """
        spread = self._band.spread(self._root).reshape(-1, *self.states.shape)
        given_parameters = (np.einsum("qtk,vtk->qtv", slopes, spread) ** 2).sum(axis=-1)
        sensitivity = self._sensitivity.reshape(*self.states.shape, len(self.parameters))
        on_parameters = np.einsum("qtk,tkh->qth", slopes, sensitivity) + direct
        return given_parameters + ((on_parameters @ self._parameter_root()) ** 2).sum(axis=-1)

    def _parameter_root(self) -> Floats:
        free = np.ix_(self.at_bound == 0, self.at_bound == 0)
        root = np.zeros_like(self.covariance)
        root[free] = np.linalg.cholesky(self.covariance[free])
        return root
