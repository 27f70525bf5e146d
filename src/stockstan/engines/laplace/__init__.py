"""Maximum likelihood with the states integrated out by Laplace's method, from Stan's gradients.

With l(h, u) the joint log density, u* its mode in the n states u, and Q minus its Hessian there:

    objective(h) = -l(h, u*) + log det Q / 2 - n log(2 pi) / 2
"""

from stockstan.engines.laplace.mode import Guide, Latent
from stockstan.engines.laplace.optimise import Maximum, maximise

__all__ = ["Guide", "Latent", "Maximum", "maximise"]
