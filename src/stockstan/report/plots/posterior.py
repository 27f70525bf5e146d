"""Priors against posteriors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from stockstan.arrays import Floats
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar
from stockstan.models.priors import LOG_T_FREEDOM, Prior
from stockstan.quantities import element_words, title
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import shortened
from stockstan.report.style import BLUE, ORANGE, RED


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
        case "log_t":  # which has no bounds
            positive = np.maximum(x, 1e-300)
            return stats.t(LOG_T_FREEDOM, prior.a, prior.b).pdf(np.log(positive)) / positive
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
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.5, label=tr("Posterior"))
    if prior and not (prior.family.endswith("uniform") and np.isinf(prior.upper)):
        density = stretch * prior_density(prior, middles)
        ax.plot(middles, density, color=ORANGE, linewidth=2, label=tr("Prior"))
        _mark_bounds(prior, edges[0], edges[-1], ax)
    if logarithmic:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=4)
    ax.set_title(shortened(title(scalar.label), 48), fontsize=9)
    ax.set(xlabel=unit_of(fit.stock, scalar.name), yticks=[])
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
    ax.set_yticks(rows, [shortened(element_words(one.key).worded(), 20) for one in scalars])
    if ends.min() > 0 and ends[2].max() > 20 * ends[2].min():
        ax.set_xscale("log")
    ax.set(title=title(scalars[0].name), ylim=(len(rows) - 0.4, -0.6))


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
        if left <= bound <= right and (bound or not prior.is_of_log):
            ax.axvline(
                bound, color=RED, linestyle="--", linewidth=1, label=tr("Bound of the prior")
            )
