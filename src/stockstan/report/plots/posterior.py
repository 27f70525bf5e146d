"""Priors against posteriors, and how well the chains mixed."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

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
    low, high = np.quantile(draws, (0.002, 0.995))
    least, most = (prior.lower, prior.upper) if prior else (draws.min(), draws.max())
    left, right = max(least, low - 0.4 * (high - low)), min(most, high + 0.4 * (high - low))
    if left == right:  # a chain that hardly moved
        left, right = draws.min(), draws.max()
    counts, edges = np.histogram(draws, 40, (left, right))
    heights = counts / (len(draws) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.5, label="Posterior")
    if prior and not (prior.family.endswith("uniform") and np.isinf(prior.upper)):
        x = np.linspace(left, right, 202)[1:-1]
        ax.plot(x, prior_density(prior, x), color=ORANGE, linewidth=2, label="Prior")
        _mark_bounds(prior, left, right, ax)
    ax.set(title=shortened(scalar.label, 36), xlabel=unit_of(fit.stock, scalar.name), yticks=[])
    ax.set_ylim(0, 1.15 * heights.max())
    ax.locator_params(axis="x", nbins=4)
    ax.spines["left"].set_visible(False)


def intervals(scalars: Sequence[Scalar], ax: Axes) -> None:
    """The elements of one parameter, a row each: the median, and the 50% and 95% intervals."""
    rows = np.arange(len(scalars))
    ends = np.array([np.quantile(s.draws, (0.025, 0.25, 0.5, 0.75, 0.975)) for s in scalars]).T
    ax.hlines(rows, ends[0], ends[4], color=BLUE, linewidth=1)
    ax.hlines(rows, ends[1], ends[3], color=BLUE, linewidth=3.5)
    ax.plot(ends[2], rows, "o", color="white", mec=BLUE, markersize=5)
    if prior := scalars[0].prior:
        room = 0.3 * np.ptp(ends)
        _mark_bounds(prior, ends.min() - room, ends.max() + room, ax)
    ax.set_yticks(rows, [shortened(str(scalar.element), 20) for scalar in scalars])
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
    shares = (stats.rankdata(scalar.draws).reshape(chains, length) - 0.5) / scalar.draws.size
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


def _mark_bounds(prior: Prior, left: float, right: float, ax: Axes) -> None:
    for bound in (prior.lower, prior.upper):
        if left <= bound <= right:
            ax.axvline(bound, color=RED, linestyle="--", linewidth=1, label="Bound of the prior")


def _chain_color(chain: int) -> str:
    return PALETTE[chain % len(PALETTE)]
