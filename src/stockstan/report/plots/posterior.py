"""Priors against posteriors, and how well the chains mixed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar
from stockstan.models.priors import Prior
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import shortened
from stockstan.report.style import BLUE, INK, ORANGE, PALETTE, RED

_TRACE_POINTS = 250
_RANK_BINS = 20


def prior_density(prior: Prior, x: Floats) -> Floats:
    """The density inside the bounds, scaled to hold a mass of 1 there."""
    from scipy import stats  # slow to import, and a VPA does not need it

    match prior.family:
        case "uniform":
            whole = stats.uniform(prior.lower, prior.upper - prior.lower)
        case "loguniform":
            whole = stats.loguniform(prior.lower, prior.upper)
        case "normal":
            whole = stats.norm(prior.a, prior.b)
        case "lognormal":
            whole = stats.lognorm(prior.b, scale=np.exp(prior.a))
        case _:
            whole = stats.beta(prior.a, prior.b)
    return whole.pdf(x) / (whole.cdf(prior.upper) - whole.cdf(prior.lower))


def prior_posterior(fit: Assessment, scalar: Scalar, ax: Axes) -> None:
    draws, prior = scalar.draws.ravel(), scalar.prior
    edges, logarithmic = _bins(draws, prior)
    middles = (edges[1:] + edges[:-1]) / 2
    # On a log axis both are drawn as densities of the logarithm, so that areas stay probabilities.
    stretch = middles if logarithmic else 1.0
    heights = stretch * np.histogram(draws, edges)[0] / (len(draws) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.5, label="Posterior")
    if prior and not (prior.family.endswith("uniform") and np.isinf(prior.upper)):
        density = stretch * prior_density(prior, middles)
        ax.plot(middles, density, color=ORANGE, linewidth=2, label="Prior")
        _mark_bounds(prior, edges[0], edges[-1], ax)
    if logarithmic:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=4)
    ax.set(title=shortened(scalar.label, 36), xlabel=unit_of(fit.stock, scalar.name), yticks=[])
    ax.set_ylim(0, 1.15 * heights.max())
    ax.spines["left"].set_visible(False)


def intervals(scalars: Sequence[Scalar], ax: Axes) -> None:
    """The elements of one parameter, a row each: the median, and the 50% and 95% intervals."""
    rows = np.arange(len(scalars))
    ends = np.array([np.quantile(s.draws, (0.025, 0.25, 0.5, 0.75, 0.975)) for s in scalars]).T
    ax.hlines(rows, ends[0], ends[4], color=BLUE, linewidth=1)
    ax.hlines(rows, ends[1], ends[3], color=BLUE, linewidth=3.5)
    ax.plot(ends[2], rows, "o", color="white", mec=BLUE, markersize=5)
    if (prior := scalars[0].prior) and all(scalar.prior == prior for scalar in scalars):
        room = 0.3 * np.ptp(ends)
        _mark_bounds(prior, max(ends.min() - room, ends.min() / 20), ends.max() + room, ax)
    ax.set_yticks(rows, [shortened(str(scalar.element), 20) for scalar in scalars])
    if ends.min() > 0 and ends[2].max() > 20 * ends[2].min():
        ax.set_xscale("log")
    ax.set(title=scalars[0].name, ylim=(len(rows) - 0.4, -0.6))


def trace(scalar: Scalar, diverged: np.ndarray, ax: Axes) -> None:
    draws = scalar.draws
    kept = np.arange(0, draws.shape[1], -(-draws.shape[1] // _TRACE_POINTS))
    for k, chain in enumerate(draws):
        ax.plot(kept, chain[kept], color=_chain_color(k), linewidth=0.5, alpha=0.8)
    if diverged.any():
        ax.plot(diverged.nonzero()[1], draws[diverged], "x", color=INK, label="Divergence")
    ax.set(title=shortened(scalar.label, 48), xlabel="Draw")


def ranks(scalar: Scalar, ax: Axes) -> None:
    """Each chain's histogram of ranks among all draws, which is level if the chains agree."""
    chains, length = scalar.draws.shape
    pooled = pd.Series(scalar.draws.ravel())
    shares = (pooled.rank().to_numpy().reshape(chains, length) - 0.5) / len(pooled)
    counts = np.array([np.histogram(row, _RANK_BINS, (0, 1))[0] for row in shares])
    heights, level = 0.9 * counts / counts.max(), 0.9 * length / _RANK_BINS / counts.max()
    edges = np.linspace(0, 100, _RANK_BINS + 1)
    for k, row in enumerate(heights):
        ax.stairs(k + row, edges, baseline=k, fill=True, color=_chain_color(k), alpha=0.7)
    ax.hlines(np.arange(chains) + level, 0, 100, color=INK, linewidth=0.7, linestyle="--")
    ax.set_yticks(np.arange(chains) + 0.4, [str(k + 1) for k in range(chains)])
    ax.set(xlabel="Rank among all draws (%)", ylabel="Chain")
    ax.grid(False)


def energy(energies: Floats, ax: Axes) -> None:
    centred = energies - energies.mean(axis=1, keepdims=True)
    parts = {"Energy about its mean": centred, "Change between draws": np.diff(energies, axis=1)}
    edges = np.histogram_bin_edges(np.concatenate([x.ravel() for x in parts.values()]), 45)
    for (label, values), color in zip(parts.items(), (BLUE, ORANGE), strict=True):
        heights = np.histogram(values, edges, density=True)[0]
        ax.stairs(heights, edges, fill=True, color=color, alpha=0.5, label=label)
    ax.set(title="Energy", yticks=[])
    ax.spines["left"].set_visible(False)


def _bins(draws: Floats, prior: Prior | None) -> tuple[Floats, bool]:
    """Edges that leave room around the posterior, and whether they are on a log scale."""
    least, most = (prior.lower, prior.upper) if prior else (draws.min(), draws.max())
    low, high = np.quantile(draws, (0.002, 0.998))
    if low == high:  # a chain that hardly moved
        low, high = draws.min(), draws.max()
    if low > 0 and high > 8 * np.median(draws):
        return np.geomspace(max(least, low / 2), min(most, 2 * high), 41), True
    room = 0.4 * (high - low)
    return np.linspace(max(least, low - room), min(most, high + room), 41), False


def _mark_bounds(prior: Prior, left: float, right: float, ax: Axes) -> None:
    for bound in (prior.lower, prior.upper):
        if left <= bound <= right and (bound or prior.family != "lognormal"):
            ax.axvline(bound, color=RED, linestyle="--", linewidth=1, label="Bound of the prior")


def _chain_color(chain: int) -> str:
    return PALETTE[chain % len(PALETTE)]
